"""A table's usable rows, as descriptors and labels."""

import dataclasses
import itertools
import logging
from dataclasses import dataclass, field

import numpy as np

from ...errors import AsvdError, counted
from ...notices import DroppedRowsWarning, warn
from .table import TableView
from .task import Target, Task

log = logging.getLogger(__name__)

_BLOCK = 4096


@dataclass(frozen=True)
class Dataset:
    """The rows that an analysis uses: their descriptors in `values`, and their labels in `y` as a `Target` has them."""

    task: Task
    columns: list[str]
    values: np.ndarray
    names: list[str]
    y: np.ndarray
    rows: np.ndarray
    """Their indices in the table."""
    counts: dict[str, int]
    left_out: list[str] = field(default_factory=list)
    """The classes or tags that have too few rows."""

    def of_columns(self, columns: list[str]) -> "Dataset":
        indices = [self.columns.index(name) for name in columns]
        return dataclasses.replace(self, columns=columns, values=self.values[:, indices])

    def of_classes(self, is_kept: np.ndarray) -> "Dataset":
        """The rows of some classes. Their values take the place of this data's."""
        rows = np.flatnonzero(is_kept[self.y])
        values = _kept_in_place(self.values, rows)
        small = self.counts.get("in_small_classes", 0) + len(self.rows) - len(rows)
        nulls = int(np.isnan(values).any(axis=1).sum())
        return dataclasses.replace(
            self,
            values=values,
            names=list(itertools.compress(self.names, is_kept)),
            y=(np.cumsum(is_kept) - 1)[self.y[rows]],
            rows=self.rows[rows],
            counts=self.counts | {"used": len(rows), "in_small_classes": small, "with_some_nulls": nulls},
        )


def dataset(
    view: TableView, target: Target, columns: list[str], min_class: int | None = None, *, keeps_unlabelled: bool = False
) -> Dataset:
    """The rows that have a label and a value, with a message about those left out."""
    if both := [name for name in target.columns if name in columns]:
        raise AsvdError(f"the label {both[0]!r} is among the features; choose the others with --features")
    values = view.values(columns)
    failed = view.failed()
    nulls = np.concatenate(
        [np.isnan(values[position : position + _BLOCK]).sum(axis=1) for position in range(0, len(values) + 1, _BLOCK)]
    )
    empty = ~failed & (nulls == len(columns))
    unlabelled = ~failed & ~empty & ~target.is_known & (not keeps_unlabelled)
    rows = np.flatnonzero(~(failed | empty | unlabelled))
    counts = {"errors": int(failed.sum()), "without_values": int(empty.sum()), "without_label": int(unlabelled.sum())}
    kept = target.task.select(view, target, rows, min_class)
    rows = kept.rows
    counts |= kept.counts
    counts = {"total": len(view), "used": len(rows), **counts, "with_some_nulls": int((nulls[rows] > 0).sum())}
    if len(rows) < len(view):
        warn(describe_counts(counts), DroppedRowsWarning)
    else:
        log.info(describe_counts(counts))
    if left_out := kept.left_out:
        kind = counted(len(left_out), target.task.label_noun)
        warn(
            f"Left out {kind} with too few rows, such as {left_out[0]!r}; --min-class sets the number.",
            DroppedRowsWarning,
        )
    return Dataset(target.task, columns, _kept_in_place(values, rows), kept.names, kept.y, rows, counts, left_out)


def describe_counts(counts: dict[str, int]) -> str:
    """The sentence that says how many rows are used, and why the others are not."""
    reasons = {"errors": "with an error", "without_values": "with only nulls", "without_label": "without a label"}
    reasons["in_small_classes"] = "in small classes"
    left_out = ", ".join(f"{counts[key]:,} {words}" for key, words in reasons.items() if counts.get(key))
    return (
        f"Using {counts['used']:,} of {counts['total']:,} rows"
        + (f"; left out: {left_out}" if left_out else "")
        + (f"; {counts['with_some_nulls']:,} of those used have some nulls" if counts["with_some_nulls"] else "")
        + "."
    )


def _kept_in_place(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`values[rows]` for rising rows, without a second copy."""
    for start in range(0, len(rows) if len(rows) < len(values) else 0, _BLOCK):
        subset = rows[start : start + _BLOCK]
        values[start : start + len(subset)] = values[subset]
    return values[: len(rows)]
