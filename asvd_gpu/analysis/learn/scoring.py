"""Fits and scores learners in every fold, on all cores."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import AsvdError
from ..data.dataset import Dataset
from ..data.task import Fold, FoldPredictions
from ..progress import counting, in_parallel, working
from .learners import Learner, fitting, make_preparation

OnRepeat = Callable[[Learner, int, list[np.ndarray], list[FoldPredictions]], None]
"""Takes a learner, the number of a repeat, and for each of its folds the held-out rows and their predictions."""


def score(
    data: Dataset,
    columns: list[str],
    learners: list[Learner],
    splits: list[list[Fold]],
    selection: str = "none",
    seed: int = 0,
    validation: np.ndarray | None = None,
    on_repeat: OnRepeat | None = None,
) -> list[dict[str, Any]]:
    """The figures of each learner. `splits` has the folds of each repeat; a single fold may have `validation` rows."""
    task = data.task
    indices = np.array([data.columns.index(name) for name in columns])
    validated: list[FoldPredictions] = []

    def run(fold: Fold) -> list[FoldPredictions]:
        train, test = fold
        unseen = test if validation is None else np.concatenate([test, validation])
        train_values, unseen_values = prepared(data, (train, unseen), indices, selection)
        test_values, validation_values = np.split(unseen_values, [len(test)])
        predictions = []
        for learner in learners:
            with learner.blamed():
                fitted = learner.make(task, selection, seed, len(train)).fit(train_values, data.y[train])
                predictions.append(task.predict(fitted, test_values, data.y[test], len(data.names)))
                if validation is not None:
                    validated.append(task.predict(fitted, validation_values, data.y[validation], len(data.names)))
        return predictions

    def summary(learner: Learner, repeats: list[dict[str, Any]]) -> dict[str, Any]:
        return learner.about | {"columns": len(columns)} | task.summarise(repeats, data.names)

    folds = [fold for repeat in splits for fold in repeat]
    # A fold holds its rows, and a classifier some arrays with a column for each class.
    class_columns = 5 * len(data.names) if task.has_classes else 0
    fold_bytes = len(data.rows) * (len(columns) + class_columns) * data.values.itemsize
    measured: list[list[dict[str, Any]]] = [[] for _ in learners]
    with fitting(), np.errstate(all="ignore"), working("Fitting folds", len(folds)) as advance:
        results = in_parallel(run, folds, fold_bytes)
        for number, repeat in enumerate(splits):
            by_learner = zip(*counting(itertools.islice(results, len(repeat)), advance))
            for learner, repeats, by_fold in zip(learners, measured, by_learner):
                if on_repeat:
                    on_repeat(learner, number, [test for _, test in repeat], list(by_fold))
                repeats.append(task.measure(list(by_fold), data.names))
            del by_learner, by_fold  # They may be large, and the next repeat is already under way.
        results.close()
        summaries = list(map(summary, learners, measured))
        for result, learner, predictions in zip(summaries, learners, validated):
            result["validation"] = summary(learner, [task.measure([predictions], data.names)])
            if on_repeat and validation is not None:
                on_repeat(learner, 0, [validation], [predictions])
        return summaries


def fit_folds(data: Dataset, learner: Learner, folds: list[Fold]) -> list[tuple[Fold, Any, np.ndarray]]:
    """Each fold, with the estimator that was fitted to it and its prepared test values."""
    fits = []
    for train, test in folds:
        train_values, test_values = prepared(data, (train, test), np.arange(len(data.columns)), "none")
        with learner.blamed():
            fitted = learner.make(data.task, "none", 0, len(train)).fit(train_values, data.y[train])
        fits.append(((train, test), fitted, test_values))
    return fits


def prepared(data: Dataset, fold: Fold, indices: np.ndarray, selection: str) -> tuple[np.ndarray, np.ndarray]:
    """These columns of the fold's training and test rows, imputed and scaled as the training rows say."""
    train, test = fold
    if data.task.has_classes and not np.ptp(data.y[train]):
        raise AsvdError("a fold has only one class to learn from; there are too few groups")
    preparation = make_preparation(selection, (len(train), len(indices)), in_place=True)
    train_values = preparation.fit_transform(_submatrix(data.values, train, indices), data.y[train])
    return train_values, preparation.transform(_submatrix(data.values, test, indices))


def _submatrix(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return values[rows] if np.array_equal(columns, np.arange(values.shape[1])) else values[np.ix_(rows, columns)]
