"""The task of predicting one class for each row."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import AsvdError
from ...notices import DroppedRowsWarning, warn
from ..data.dataset import Dataset
from ..data.table import TableView
from ..data.task import ColumnTest, Fold, FoldPredictions, Selection, SingleLabelTask, Target
from ..stats.class_tests import by_class
from ..stats.distributions import correlation_matrix
from ..stats.information import gain_ratio
from ..stats.metrics import fold_deviation, fold_scores, in_blocks, mean_of_defined, roc_area

MAX_CLASSES = 300
_MAX_PAIRS = 1_000_000


class Classification(SingleLabelTask):
    """`y` is the index of each row's class."""

    name = "classification"
    has_classes = True
    ranking_learner = "naive-bayes"
    merit_key = "gain_ratio"
    tie_key = "balanced_accuracy"
    alone_keys = ("accuracy", "balanced_accuracy")

    def select(self, view: TableView, target: Target, rows: np.ndarray, min_class: int | None) -> Selection:
        y = target.y[rows]
        sizes = np.bincount(y, minlength=len(target.names))
        is_kept = sizes >= (min_class or 1)
        new_codes = np.cumsum(is_kept) - 1
        return Selection(
            rows[is_kept[y]],
            new_codes[y[is_kept[y]]],
            names=list(itertools.compress(target.names, is_kept)),
            left_out=list(itertools.compress(target.names, ~is_kept & (sizes > 0))),
            counts={"in_small_classes": int(sizes[~is_kept].sum())} if min_class else {},
        )

    def require_variety(self, table_name: str, data: Dataset) -> None:
        if len(data.names) < 2:
            found = f"only one class, {data.names[0]!r}" if data.names else "no usable rows"
            raise AsvdError(
                f"{table_name} has {found}, and this needs at least two classes. Labels are folder names, "
                "unless --label names another column or --labels a list"
            )

    def group_labels(self, y: np.ndarray, group_means: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return np.rint(group_means(y.astype(float))).astype(y.dtype)  # A group lies within one class.

    def column_test(self, data: Dataset, pairs: bool | None) -> ColumnTest:
        count = len(data.names)
        if count > MAX_CLASSES:
            raise AsvdError(f"there are {count:,} labels, past the limit of {MAX_CLASSES} for comparing all pairs")
        if count == data.counts["used"]:
            raise AsvdError("every class has one row, so there is no spread to compare their means with")
        if count == len(data.y):
            warn("There are too few artists or files for an honest test: every class has only one.")
        total = count * (count - 1) // 2 * len(data.columns)
        if pairs is None and total > _MAX_PAIRS:
            advice = "Choose fewer features, or pass --pairs."
            warn(f"The {total:,} pairs of labels are counted, but not listed. {advice}", DroppedRowsWarning)
            pairs = False
        return functools.partial(by_class, classes=data.names, lists_pairs=pairs is not False)

    def comparison(self, data: Dataset, tests: dict[str, Any]) -> dict[str, Any]:
        return {
            "labels": data.names,
            "descriptors": tests,
            "correlations": correlation_matrix(data.columns, data.values),
        }

    def adapt_for_saving(self, estimator: Any, y: np.ndarray, names: list[str]) -> Any:
        from sklearn.calibration import CalibratedClassifierCV

        if hasattr(estimator, "predict_proba"):
            return estimator
        sizes = np.bincount(y)
        if sizes.min() < 2:
            raise AsvdError(f"the class {names[sizes.argmin()]!r} has one row; its probabilities need two")
        return CalibratedClassifierCV(estimator, cv=int(min(sizes.min(), 5)), ensemble=False)

    def predict(self, fitted: Any, values: np.ndarray, y_true: np.ndarray, label_count: int) -> FoldPredictions:
        scores = in_blocks(lambda block: _scores_of_all_classes(fitted, block, label_count), values)
        return FoldPredictions(y_true, in_blocks(fitted.predict, values), scores, hasattr(fitted, "predict_proba"))

    def prediction_columns(self, fold: FoldPredictions, names: list[str]) -> dict[str, pa.Array]:
        classes = pa.array(names)
        columns = {"label": classes.take(fold.y_true), "predicted": classes.take(fold.y_pred)}
        return columns | fold.probability_columns(names)

    def measure(self, folds: list[FoldPredictions], names: list[str]) -> dict[str, Any]:
        y_true = np.concatenate([fold.y_true for fold in folds])
        confusion = np.zeros((len(names), len(names)), int)
        np.add.at(confusion, (y_true, np.concatenate([fold.y_pred for fold in folds])), 1)
        sizes = confusion.sum(axis=1)
        area = 0.0
        for code in np.flatnonzero(sizes):  # Each class against the rest, weighted by its size, as WEKA reports it.
            area += sizes[code] * roc_area(y_true == code, np.concatenate([fold.scores[:, code] for fold in folds]))
        by_fold = [np.mean(fold.y_true == fold.y_pred) for fold in folds]
        return {"confusion": confusion, "roc_area": area / len(y_true), "by_fold": by_fold}

    def summarise(self, repeats: list[dict[str, Any]], names: list[str]) -> dict[str, Any]:
        confusion = np.sum([each["confusion"] for each in repeats], axis=0)
        by_repeat = [each["confusion"].trace() / each["confusion"].sum() for each in repeats]
        recall = confusion.diagonal() / confusion.sum(axis=1)
        return {
            "accuracy": np.mean(by_repeat),
            "accuracy_std": fold_deviation(repeats),
            "accuracy_by_repeat": by_repeat,
            "accuracy_by_fold": fold_scores(repeats),
            "balanced_accuracy": mean_of_defined(recall),
            "roc_area": np.mean([each["roc_area"] for each in repeats]),
            "recall": dict(zip(names, recall)),
            "confusion": confusion,
        }

    def baseline(self, y: np.ndarray, folds: list[Fold]) -> dict[str, Any]:
        sizes = np.bincount(np.concatenate([y[test] for _, test in folds]))
        return {"chance": sizes.max() / sizes.sum(), "balanced_chance": 1 / np.count_nonzero(sizes)}

    def prediction(self, names: list[str], output: Any) -> dict[str, Any]:
        if output is None:
            return dict.fromkeys(("label", "probability", "probabilities"))
        probabilities = dict(zip(names, output))
        label = max(probabilities, key=probabilities.__getitem__)
        return {"label": label, "probability": probabilities[label], "probabilities": probabilities}

    def is_valid(self, y: np.ndarray, label_count: int) -> bool:
        return y.dtype.kind in "iu" and y.ndim == 1 and np.array_equal(np.unique(y), range(label_count))

    def merit(self, values: np.ndarray, y: np.ndarray) -> float:
        return gain_ratio(values, y)

    def scores_alone(self, y: np.ndarray, fits: list[tuple[Fold, Any, np.ndarray]]) -> tuple[float, float]:
        y_true = np.concatenate([y[test] for (_, test), _, _ in fits])
        by_fold = [_predictions_with_fixed_priors(fitted, values, y, train) for (train, _), fitted, values in fits]
        y_pred, y_pred_balanced = np.concatenate(by_fold, axis=1)
        recall = np.bincount(y_true, y_pred_balanced == y_true) / np.bincount(y_true)
        return np.mean(y_pred == y_true), recall.mean()


CLASSIFICATION = Classification()


def _scores_of_all_classes(fitted: Any, values: np.ndarray, class_count: int) -> np.ndarray:
    """A column of scores for each class, also for those that the classifier never saw."""
    from ..steps import class_scores

    scores = np.full((len(values), class_count), -np.inf, values.dtype)
    scores[:, fitted.classes_] = class_scores(fitted, values)
    return scores


def _predictions_with_fixed_priors(fitted: Any, values: np.ndarray, y: np.ndarray, train: np.ndarray) -> list:
    """The predicted classes with the priors of all rows, and with equal priors.

    The fold's own priors are not used. A group that is held out makes its own class rarer in training, which would
    outweigh the evidence of a single descriptor.
    """
    if not hasattr(fitted, "predict_proba"):
        return [np.ravel(fitted.predict(values))] * 2
    sizes = np.bincount(y)
    evidence = _scores_of_all_classes(fitted, values, len(sizes)) / np.bincount(y[train], minlength=len(sizes))
    return [(evidence * sizes).argmax(axis=1), evidence.argmax(axis=1)]
