"""Fits learners in every fold, on all cores."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import AsvdError
from ..data.dataset import Dataset
from ..data.targets import CLASSIFICATION, REGRESSION
from ..progress import counting, in_parallel, working
from .folds import Fold
from .learners import Learner, fitting, make_preparation, row_blocks, scores_of
from .metrics import FoldPredictions, measure, summarise


def score(
    data: Dataset,
    columns: list[str],
    learners: list[Learner],
    splits: list[list[Fold]],
    selection: str = "none",
    seed: int = 0,
    validation: np.ndarray | None = None,
) -> list[dict[str, Any]]:
    """A result for each learner. `splits` has the folds of each repeat; a single fold may have `validation` rows."""
    places = np.array([data.columns.index(name) for name in columns])
    validated: list[FoldPredictions] = []

    def run(fold: Fold) -> list[FoldPredictions]:
        (train, test), outcomes = fold, []
        unseen = test if validation is None else np.concatenate([test, validation])
        known, unknown = prepared(data, (train, unseen), places, selection)
        for learner in learners:
            with learner.blamed():
                fitted = learner.make(data.task, selection, seed, len(train)).fit(known, data.y[train])
                outcomes.append(_outcome(fitted, unknown[: len(test)], data.y[test], data))
                if validation is not None:
                    validated.append(_outcome(fitted, unknown[len(test) :], data.y[validation], data))
        return outcomes

    def summary(learner: Learner, repeats: list[dict[str, Any]]) -> dict[str, Any]:
        return learner.about | {"columns": len(columns)} | summarise(repeats, data)

    folds = [fold for repeat in splits for fold in repeat]
    # A fold holds its rows, and a learner some arrays with a column for each class.
    size = len(data.rows) * (len(columns) + 5 * len(data.names) * (data.task == CLASSIFICATION)) * data.values.itemsize
    measured: list[list[dict[str, Any]]] = [[] for _ in learners]
    with fitting(), np.errstate(all="ignore"), working("Fitting folds", len(folds)) as advance:
        results = in_parallel(run, folds, size)
        for repeat in splits:
            outcomes = list(counting(itertools.islice(results, len(repeat)), advance))
            for own, by_fold in zip(measured, zip(*outcomes)):
                own.append(measure(list(by_fold), data))
            del outcomes, by_fold
        results.close()
        summaries = list(map(summary, learners, measured))
        for result, learner, outcome in zip(summaries, learners, validated):
            result["validation"] = summary(learner, [measure([outcome], data)])
        return summaries


def prepared(data: Dataset, fold: Fold, places: np.ndarray, selection: str) -> tuple[np.ndarray, np.ndarray]:
    """The columns at `places` of the rows to learn from and of those to test, scaled as the former say."""
    train, test = fold
    if data.task == CLASSIFICATION and not np.ptp(data.y[train]):
        raise AsvdError("a fold has only one class to learn from; there are too few groups")
    preparation = make_preparation(selection, (len(train), len(places)), in_place=True)
    known = preparation.fit_transform(_taken(data.values, train, places), data.y[train])
    return known, preparation.transform(_taken(data.values, test, places))


def _taken(values: np.ndarray, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    return values[rows] if np.array_equal(places, np.arange(values.shape[1])) else values[np.ix_(rows, places)]


def _outcome(fitted: Any, values: np.ndarray, y: np.ndarray, data: Dataset) -> FoldPredictions:
    def in_blocks(answer: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return np.concatenate([answer(block) for block in row_blocks(values)])

    if data.task == REGRESSION:
        return FoldPredictions(y, in_blocks(fitted.predict).ravel(), None)
    if data.task != CLASSIFICATION:
        return FoldPredictions(y, None, in_blocks(fitted.predict_proba))
    return FoldPredictions(
        y, in_blocks(fitted.predict), in_blocks(lambda block: scores_of(fitted, block, len(data.names)))
    )
