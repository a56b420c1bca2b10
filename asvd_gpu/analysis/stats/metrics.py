"""Metrics of predictions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

_ROWS_AT_ONCE = 4096


def in_blocks(predict: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """`predict(values)`, a block of rows at a time."""
    return np.concatenate([predict(block) for block in row_blocks(values)])


def row_blocks(values: np.ndarray) -> list[np.ndarray]:
    """The rows in blocks. Some learners hold the distance from each row that they predict to every training row."""
    return np.array_split(values, len(values) // _ROWS_AT_ONCE + 1)


def fold_scores(repeats: list[dict[str, Any]]) -> list[float]:
    """The scores `by_fold`, repeat after repeat."""
    return [score for each in repeats for score in each["by_fold"]]


def fold_deviation(repeats: list[dict[str, Any]]) -> float | None:
    """The standard deviation of the repeats' scores `by_fold`; None for a single fold."""
    scores = [score for score in fold_scores(repeats) if not np.isnan(score)]
    return float(np.std(scores, ddof=1)) if len(scores) > 1 else None


def r2(y_true: np.ndarray, y_pred: np.ndarray) -> float:
    """The coefficient of determination; NaN if the truth is constant."""
    if not np.ptp(y_true):
        return np.nan
    return 1 - np.sum((y_true - y_pred) ** 2) / np.sum((y_true - y_true.mean()) ** 2)


def mean_absolute_error(y_true: np.ndarray, y_pred: np.ndarray) -> float:
    return float(np.mean(np.abs(y_true - y_pred)))


def roc_area(is_true: np.ndarray, scores: np.ndarray) -> float:
    hits = int(is_true.sum())
    wins = stats.rankdata(scores)[is_true].sum(dtype=float) - hits * (hits + 1) / 2
    return wins / (hits * (len(scores) - hits)) if 0 < hits < len(scores) else np.nan


def roc_and_pr_areas(is_true: np.ndarray, scores: np.ndarray) -> tuple[float, float]:
    """The areas under the ROC curve and under the precision-recall curve."""
    from sklearn.metrics import average_precision_score

    roc = roc_area(is_true, scores)
    return roc, np.nan if np.isnan(roc) else average_precision_score(is_true, scores)


def micro_areas(is_true: np.ndarray, scores: np.ndarray) -> tuple[float, float]:
    """The same areas over all pairs of a row and a tag. Those may be tens of millions, so only scores are sorted."""
    hits = scores[is_true]
    misses = scores[~is_true]
    if not (len(hits) and len(misses)):
        return np.nan, np.nan
    hits.sort()
    misses.sort()
    below = np.searchsorted(misses, hits)
    not_above = np.searchsorted(misses, hits, "right")
    found = len(hits) - np.searchsorted(hits, hits)
    return np.mean(below + not_above) / 2 / len(misses), np.mean(found / (found + len(misses) - below))


def mean_of_defined(values: np.ndarray) -> float:
    return float(np.mean(values[~np.isnan(values)])) if not np.isnan(values).all() else np.nan
