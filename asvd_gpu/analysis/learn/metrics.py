"""From the guesses in each fold to the figures that are reported."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from sklearn.metrics import average_precision_score, mean_absolute_error, r2_score

from ..data.dataset import Dataset
from ..data.targets import CLASSIFICATION, REGRESSION


class FoldPredictions(NamedTuple):
    """Of the tested rows of one fold. `scores` has a column for each class or tag, and is None for numbers."""

    y: np.ndarray
    guesses: np.ndarray | None
    scores: np.ndarray | None


def measure(folds: list[FoldPredictions], data: Dataset) -> dict[str, Any]:
    """Of one repeat, whose folds are pooled."""
    y = np.concatenate([fold.y for fold in folds])
    if data.task == REGRESSION:
        guesses = np.concatenate([fold.guesses for fold in folds])
        by_fold = [_r2(fold.y, fold.guesses) for fold in folds]
        return {"r2": _r2(y, guesses), "error": mean_absolute_error(y, guesses), "by_fold": by_fold}

    def scores_of(place: int | slice) -> np.ndarray:
        return np.concatenate([fold.scores[:, place] for fold in folds])  # type: ignore[index]

    if data.task != CLASSIFICATION:
        areas = [_areas(y[:, place], scores_of(place)) for place in range(len(data.names))]
        return {"areas": areas, "micro": _micro_areas(y, scores_of(slice(None))), "counts": y.sum(axis=0)}
    confusion = np.zeros((len(data.names),) * 2, int)
    np.add.at(confusion, (y, np.concatenate([fold.guesses for fold in folds])), 1)
    sizes = confusion.sum(axis=1)
    # Each class against the rest, weighted by its size, as WEKA reports it.
    area = sum(sizes[code] * _roc_area(y == code, scores_of(code)) for code in np.flatnonzero(sizes).tolist())
    by_fold = [np.mean(fold.y == fold.guesses) for fold in folds]
    return {"confusion": confusion, "roc_area": area / len(y), "by_fold": by_fold}


def summarise(repeats: list[dict[str, Any]], data: Dataset) -> dict[str, Any]:
    """From what `measure` gave for each repeat."""

    def mean(key: str) -> Any:
        return np.mean([each[key] for each in repeats], axis=0)

    by_fold = [value for each in repeats for value in each.get("by_fold", ()) if not np.isnan(value)]
    spread = np.std(by_fold, ddof=1) if len(by_fold) > 1 else None
    if data.task == REGRESSION:
        by_repeat = [each["r2"] for each in repeats]
        return {"r2": mean("r2"), "r2_std": spread, "r2_by_repeat": by_repeat, "mean_absolute_error": mean("error")}
    if data.task != CLASSIFICATION:
        areas, (roc, precision) = mean("areas"), mean("micro")
        by_tag = zip(data.names, repeats[0]["counts"], areas)
        return {
            "roc_area": _mean_of_defined(areas[:, 0]),
            "pr_area": _mean_of_defined(areas[:, 1]),
            "micro_roc_area": roc,
            "micro_pr_area": precision,
            "by_tag": {name: {"n": count, "roc_area": own[0], "pr_area": own[1]} for name, count, own in by_tag},
        }
    confusion = np.sum([each["confusion"] for each in repeats], axis=0)
    by_repeat = [each["confusion"].trace() / each["confusion"].sum() for each in repeats]
    recall = confusion.diagonal() / confusion.sum(axis=1)
    return {
        "accuracy": np.mean(by_repeat),
        "accuracy_std": spread,
        "accuracy_by_repeat": by_repeat,
        "balanced_accuracy": _mean_of_defined(recall),
        "roc_area": mean("roc_area"),
        "recall": dict(zip(data.names, recall)),
        "confusion": confusion,
    }


def baseline(data: Dataset, folds: Iterable[tuple[np.ndarray, np.ndarray]]) -> dict[str, Any]:
    """What the tested rows give without any descriptor."""
    folds = list(folds)
    tested = data.y[np.concatenate([test for _, test in folds])]
    if data.task == CLASSIFICATION:
        sizes = np.bincount(tested)
        return {"chance": sizes.max() / len(tested), "balanced_chance": 1 / np.count_nonzero(sizes)}
    if data.task == REGRESSION:
        means = np.concatenate([np.full(len(test), data.y[train].mean()) for train, test in folds])
        return {"baseline_mean_absolute_error": mean_absolute_error(tested, means)}
    shares = tested.mean(axis=0)
    return {"baseline_pr_area": _mean_of_defined(np.where((shares > 0) & (shares < 1), shares, np.nan))}


def _r2(y: np.ndarray, guesses: Any) -> float:
    return r2_score(y, guesses) if np.ptp(y) else np.nan


def _roc_area(is_true: np.ndarray, scores: np.ndarray) -> float:
    hits = int(is_true.sum())
    wins = stats.rankdata(scores)[is_true].sum(dtype=float) - hits * (hits + 1) / 2
    return wins / (hits * (len(scores) - hits)) if 0 < hits < len(scores) else np.nan


def _areas(is_true: np.ndarray, scores: np.ndarray) -> tuple[float, float]:
    """Under the ROC curve, and under that of precision over recall."""
    roc = _roc_area(is_true, scores)
    return roc, np.nan if np.isnan(roc) else average_precision_score(is_true, scores)


def _micro_areas(is_true: np.ndarray, scores: np.ndarray) -> tuple[float, float]:
    """Of all pairs of a row and a tag. They may be tens of millions, so only the scores are sorted."""
    hits, misses = scores[is_true], scores[~is_true]
    if not (len(hits) and len(misses)):
        return np.nan, np.nan
    hits.sort()
    misses.sort()
    below, not_above = np.searchsorted(misses, hits), np.searchsorted(misses, hits, "right")
    found = len(hits) - np.searchsorted(hits, hits)
    return np.mean(below + not_above) / 2 / len(misses), np.mean(found / (found + len(misses) - below))


def _mean_of_defined(values: np.ndarray) -> float:
    return float(np.mean(values[~np.isnan(values)])) if not np.isnan(values).all() else np.nan
