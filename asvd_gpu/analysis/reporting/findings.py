"""What the report finds out about the label."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from ...errors import AsvdError
from ...notices import DroppedRowsWarning, warn
from ..comparison import column_tests
from ..data.cells import number_in
from ..data.dataset import Dataset
from ..data.groups import Grouping, find_groups, independent, with_equal_rows
from ..data.table import TableView
from ..data.task import Fold, SingleLabelTask
from ..json_values import plain
from ..learn.folds import cross_validation, testable
from ..learn.learners import Learner, fitting
from ..learn.ranking import ranking
from ..learn.scoring import fit_folds, score
from ..tasks.targets import MAX_USUAL_CLASS_IDS
from ..tracks.finder import DuplicateFinder

# What a page can show, and compute in a minute.
_MAX_LABELS = 30
_MAX_ROWS = 10_000
_RANKED = 20
_DRAWN = 8
_FOLDS = 5
_REPEATS = 3


class Findings(NamedTuple):
    """What the report says about the label, with the rows behind it."""

    content: dict[str, Any]
    data: Dataset
    """The rows that they rest on."""
    means: Dataset
    """The independent ones among those."""
    y_pred: np.ndarray | None
    """In regression, each row's prediction by a model that had not seen it."""


def _manageable(data: Dataset) -> tuple[Dataset, list[str]]:
    """As many classes and rows as a page can show and compute, with notes on what was left out."""
    is_unlabelled = data.names == [""] or bool(np.isnan(data.y).any())
    notes = []
    kept = np.arange(0 if is_unlabelled else len(data.rows))
    if len(kept) and data.task.has_classes:
        if len(data.names) > MAX_USUAL_CLASS_IDS and all(number_in(name) is not None for name in data.names):
            notes.append("The labels are whole numbers, taken for classes. For a quantity, pass --task regression.")
        sizes = np.bincount(data.y, minlength=len(data.names))
        shown = np.argsort(-sizes, kind="stable")[:_MAX_LABELS]
        if (sizes >= _FOLDS).sum() >= 2:
            shown = shown[sizes[shown] >= _FOLDS]
        kept = np.flatnonzero(np.isin(data.y, shown))
        if len(shown) < len(sizes):
            notes.append(
                f"The {len(sizes) - len(shown):,} smallest labels, "
                f"with {len(data.rows) - len(kept):,} rows, are left out of the tests and classifiers."
            )
    counts = dict(data.counts)
    if 0 < len(kept) < len(data.rows):
        counts["in_small_classes"] = counts.get("in_small_classes", 0) + len(data.rows) - len(kept)
    if len(kept) > _MAX_ROWS:
        kept = np.sort(np.random.default_rng(0).choice(kept, _MAX_ROWS, replace=False))
        notes.append(f"The tests and models take a random {_MAX_ROWS:,} of the rows.")
    names = data.names
    y = data.y[kept]
    if data.task.has_classes:
        present, y = np.unique(y, return_inverse=True)
        names = [names[code] for code in present]
    values = data.values[kept]
    if 0 < len(kept) < len(data.rows):
        counts |= {"used": len(kept), "with_some_nulls": int(np.isnan(values).any(axis=1).sum())}
        warn(f"The tests and models take {len(kept):,} of those rows; the page says why.", DroppedRowsWarning)
    return dataclasses.replace(data, values=values, names=names, y=y, rows=data.rows[kept], counts=counts), notes


def findings_of(
    view: TableView, task: SingleLabelTask, data: Dataset, grouping: Grouping, copies: DuplicateFinder | None
) -> Findings:
    """The cross-validation, the ranking and the tests for the page. A part that cannot be made gets a note."""
    data, notes = _manageable(data)
    groups = find_groups(view, data, grouping, copies.recordings(grouping.has_passages) if copies else None)
    means, units = independent(view, data, grouping, groups)
    content: dict[str, Any] = {"labels": data.names, "units": units, "notes": notes}
    content |= {"ranking": [], "evaluations": [], "folds": None, "chance": None}
    content["distributions"] = dict.fromkeys(data.columns[:_DRAWN] if data.names else ())
    if len(np.unique(data.y)) < 2:
        return Findings(content, data, means, None)
    groups = with_equal_rows(view, data, groups)
    smallest_class = np.bincount(data.y).min() if task.has_classes else len(groups)
    # Fewer folds suit a small collection, but do not make up for a lack of artists.
    folds = int(np.clip(min(smallest_class, _FOLDS if grouping.name else groups.max() + 1), 2, _FOLDS))
    learner = Learner(task.default_learner)
    y_pred = None
    try:
        tested, is_kept = testable(data, groups, folds, grouping)
        if not is_kept.all():
            lone = ", ".join(name for name in data.names if name not in tested.names)
            notes.append(f"Labels with only one {grouping.name or 'recording'} cannot be scored: {lone}.")
            data = tested
            means, units = independent(view, data, grouping, groups[is_kept])
            content |= {"labels": data.names, "units": units}
        splits = cross_validation(data, groups[is_kept], folds, _REPEATS, 0)
        results = [
            {"features": name} | score(data, columns, [learner], splits)[0]
            for name, columns in _choices(view, data.columns).items()
        ]
        content |= plain({"evaluations": results, "folds": folds} | task.baseline(data.y, splits[0]))
        if not task.has_classes:
            y_pred = _held_out_predictions(data, learner, splits[0])
    except AsvdError as error:
        notes.append(f"No classifier was evaluated: {error}.")
        splits = [[]]
    content["ranking"] = ranking(task, data, means, Learner(task.ranking_learner), splits[0], _RANKED)
    best = [entry["column"] for entry in content["ranking"][:_DRAWN]] if data.names else []
    content["distributions"] = dict.fromkeys(best)
    if best and len(means.rows) > len(means.names):
        content["distributions"] |= zip(best, column_tests(means.of_columns(best)))
    return Findings(content, data, means, y_pred)


def _choices(view: TableView, columns: list[str]) -> dict[str, list[str]]:
    """All the columns, and then those of each set."""
    sets = {name: own for name, of_set in view.sets.items() if (own := [each for each in of_set if each in columns])}
    return sets if list(sets.values()) == [columns] else {"all together": columns} | sets


def _held_out_predictions(data: Dataset, learner: Learner, folds: list[Fold]) -> np.ndarray:
    y_pred = np.empty(len(data.rows))
    with fitting():
        for (_, test), fitted, values in fit_folds(data, learner, folds):
            y_pred[test] = fitted.predict(values)
    return y_pred
