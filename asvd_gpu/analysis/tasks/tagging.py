"""The task of predicting any number of tags for each row."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import AsvdError
from ..data.dataset import Dataset
from ..data.table import TableView
from ..data.task import ColumnTest, Fold, FoldPredictions, Selection, Target, Task
from ..stats.metrics import fold_scores, in_blocks, mean_of_defined, micro_areas, roc_and_pr_areas, roc_area
from ..stats.tag_tests import by_tag

_MIN_TRACKS_OF_A_TAG = 5
_LIKELY = 0.5  # From this probability on, a tag is predicted.


class Tagging(Task):
    """`y` has the shape (rows, tags), with a flag for each tag."""

    name = "tags"
    label_noun = "tag"
    compares_unlabelled_rows = True  # A tag is tested against the whole collection.

    def select(self, view: TableView, target: Target, rows: np.ndarray, min_class: int | None) -> Selection:
        rows, y = _merge_repeated_tracks(view, rows, target.y[rows])
        min_tracks = min_class or _MIN_TRACKS_OF_A_TAG
        is_kept = y.sum(axis=0) >= min_tracks
        if not is_kept.any():
            raise AsvdError(f"no tag has {min_tracks} tracks; --min-class sets that number")
        names = list(itertools.compress(target.names, is_kept))
        return Selection(rows, y[:, is_kept], names, list(itertools.compress(target.names, ~is_kept)), counts={})

    def require_variety(self, table_name: str, data: Dataset) -> None:
        """Any tags will do. One that all rows have gets undefined figures."""

    def group_labels(self, y: np.ndarray, group_means: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        # A group has a tag if half of its tracks do. Counting any one track would favour large groups.
        return np.column_stack([group_means(flags.astype(float)) >= 0.5 for flags in y.T])

    def column_test(self, data: Dataset, pairs: bool | None) -> ColumnTest:
        return functools.partial(by_tag, tags=data.names)

    def comparison(self, data: Dataset, tests: dict[str, Any]) -> dict[str, Any]:
        tested = {name: each for name, each in tests.items() if each}
        return {"tags": data.names, "rare_tags": data.left_out, "descriptors": tested}

    def adapt(self, estimator: Any, name: str) -> Any:
        from ..steps import EachTag

        return EachTag(estimator)

    def predict(self, fitted: Any, values: np.ndarray, y_true: np.ndarray, label_count: int) -> FoldPredictions:
        return FoldPredictions(y_true, np.empty(0), in_blocks(fitted.predict_proba, values), has_probabilities=True)

    def prediction_columns(self, fold: FoldPredictions, names: list[str]) -> dict[str, pa.Array]:
        def as_tags(flags: np.ndarray) -> pa.Array:
            return pa.array([list(itertools.compress(names, row)) for row in flags.tolist()], pa.list_(pa.string()))

        columns = {"label": as_tags(fold.y_true), "predicted": as_tags(fold.scores >= _LIKELY)}
        return columns | fold.probability_columns(names)

    def measure(self, folds: list[FoldPredictions], names: list[str]) -> dict[str, Any]:
        y_true = np.concatenate([fold.y_true for fold in folds])
        scores = np.concatenate([fold.scores for fold in folds])
        areas = list(map(roc_and_pr_areas, y_true.T, scores.T))
        by_fold = [mean_of_defined(np.array(list(map(roc_area, fold.y_true.T, fold.scores.T)))) for fold in folds]
        return {"areas": areas, "micro": micro_areas(y_true, scores), "counts": y_true.sum(axis=0), "by_fold": by_fold}

    def summarise(self, repeats: list[dict[str, Any]], names: list[str]) -> dict[str, Any]:
        roc_areas, pr_areas = np.mean([each["areas"] for each in repeats], axis=0).T
        micro_roc_area, micro_pr_area = np.mean([each["micro"] for each in repeats], axis=0)
        tags = zip(names, repeats[0]["counts"], roc_areas, pr_areas)
        return {
            "roc_area": mean_of_defined(roc_areas),
            "roc_area_by_fold": fold_scores(repeats),
            "pr_area": mean_of_defined(pr_areas),
            "micro_roc_area": micro_roc_area,
            "micro_pr_area": micro_pr_area,
            "by_tag": {name: {"n": count, "roc_area": roc, "pr_area": pr} for name, count, roc, pr in tags},
        }

    def baseline(self, y: np.ndarray, folds: list[Fold]) -> dict[str, Any]:
        shares = np.concatenate([y[test] for _, test in folds]).mean(axis=0)
        return {"baseline_pr_area": mean_of_defined(np.where((shares > 0) & (shares < 1), shares, np.nan))}

    def prediction(self, names: list[str], output: Any) -> dict[str, Any]:
        if output is None:
            return dict.fromkeys(("tags", "probabilities"))
        probabilities = dict(zip(names, output))
        return {"tags": [tag for tag in names if probabilities[tag] >= _LIKELY], "probabilities": probabilities}

    def is_valid(self, y: np.ndarray, label_count: int) -> bool:
        return y.dtype.kind == "b" and y.shape[1:] == (label_count,)


TAGGING = Tagging()


def _merge_repeated_tracks(view: TableView, rows: np.ndarray, flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and their flags, where a track that is listed once for each tag counts once, with all of them."""
    if "path" not in view.names:
        return rows, flags
    keys = zip(*(view.text(name)[rows] for name in ("path", "start_s", "segment_s") if name in view.names))
    firsts: dict[tuple, int] = {}
    first_of = np.array([firsts.setdefault(key if key[0] else (index,), index) for index, key in enumerate(keys)], int)
    repeats = np.flatnonzero(first_of != np.arange(len(rows)))
    np.logical_or.at(flags, first_of[repeats], flags[repeats])
    return np.delete(rows, repeats), np.delete(flags, repeats, axis=0)
