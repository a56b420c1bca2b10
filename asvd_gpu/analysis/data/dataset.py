"""A table's usable rows, as numbers and what is true of them."""

import dataclasses
import logging
from dataclasses import dataclass, field

import numpy as np

from ...errors import AsvdError, counted
from ...notices import DroppedRowsWarning, warn
from .checks import check_whole
from .table import TableView
from .targets import CLASSIFICATION, REGRESSION, TAGS, Target

log = logging.getLogger(__name__)

_MIN_TRACKS_OF_A_TAG = 5
_BLOCK = 4096


@dataclass(frozen=True)
class Dataset:
    """`y` is as a `Target` has it, for the classes or tags in `names`; `rows` are the places in the study."""

    task: str
    columns: list[str]
    values: np.ndarray
    names: list[str]
    y: np.ndarray
    rows: np.ndarray
    counts: dict[str, int]
    left_out: list[str] = field(default_factory=list)
    """The classes or tags that have too few rows."""

    def of_columns(self, columns: list[str]) -> "Dataset":
        places = [self.columns.index(name) for name in columns]
        return dataclasses.replace(self, columns=columns, values=self.values[:, places])


def dataset(
    view: TableView, target: Target, columns: list[str], min_class: int | None = None, *, keeps_untagged: bool = False
) -> Dataset:
    """The rows that have a label and a value, with a message about those left out."""
    check_whole("min_class", min_class, 1, may_lack=True)
    if both := [name for name in target.columns if name in columns]:
        raise AsvdError(f"the label {both[0]!r} is among the features; choose the others with --features")
    if min_class and target.task == REGRESSION:
        raise AsvdError("--min-class is for classes and tags; pass --task classification if these are classes")
    values, failed = view.values(columns), view.failed()
    nulls = np.concatenate([np.isnan(values[at : at + _BLOCK]).sum(axis=1) for at in range(0, len(values) + 1, _BLOCK)])
    empty = ~failed & (nulls == len(columns))
    unlabelled = ~failed & ~empty & ~target.is_known & (not keeps_untagged)
    rows = np.flatnonzero(~(failed | empty | unlabelled))
    counts = {"errors": int(failed.sum()), "without_values": int(empty.sum()), "without_label": int(unlabelled.sum())}
    names, y, left_out = target.names, target.y[rows], []
    if target.task == CLASSIFICATION:
        sizes = np.bincount(y, minlength=len(names))
        is_kept = sizes >= (min_class or 1)
        left_out = [name for name, size, kept in zip(names, sizes, is_kept) if size and not kept]
        counts |= {"in_small_classes": int(sizes[~is_kept].sum())} if min_class else {}
        rows, y = rows[is_kept[y]], (np.cumsum(is_kept) - 1)[y[is_kept[y]]]
    elif target.task == TAGS:
        rows, y = _by_track(view, rows, y)
        is_kept = y.sum(axis=0) >= (min_class or _MIN_TRACKS_OF_A_TAG)
        left_out, y = [name for name, kept in zip(names, is_kept) if not kept], y[:, is_kept]
        if not is_kept.any():
            raise AsvdError(f"no tag has {min_class or _MIN_TRACKS_OF_A_TAG} tracks; --min-class sets that number")
    names = [] if target.task == REGRESSION else [name for name, kept in zip(names, is_kept) if kept]
    counts = {"total": len(view), "used": len(rows), **counts, "with_some_nulls": int((nulls[rows] > 0).sum())}
    if len(rows) < len(view):
        warn(describe_counts(counts), DroppedRowsWarning)
    else:
        log.info(describe_counts(counts))
    if left_out:
        kind = counted(len(left_out), "tag" if target.task == TAGS else "label")
        warn(
            f"Left out {kind} with too few rows, such as {left_out[0]!r}; --min-class sets the number.",
            DroppedRowsWarning,
        )
    return Dataset(target.task, columns, _kept_in_place(values, rows), names, y, rows, counts, left_out)


def require_variety(view: TableView, data: Dataset) -> None:
    if data.task == CLASSIFICATION and len(data.names) < 2:
        found = f"only one class, {data.names[0]!r}" if data.names else "no usable rows"
        raise AsvdError(
            f"{view.name} has {found}, and this needs at least two classes. Labels are folder names, "
            "unless --label names another column or --labels a list"
        )
    if data.task == REGRESSION and len(np.unique(data.y)) < 2:
        raise AsvdError(f"{view.name} has {'only one value of the label' if len(data.rows) else 'no usable rows'}")


def describe_counts(counts: dict[str, int]) -> str:
    reasons = {"errors": "with an error", "without_values": "with only nulls", "without_label": "without a label"}
    reasons["in_small_classes"] = "in small classes"
    left_out = ", ".join(f"{counts[key]:,} {words}" for key, words in reasons.items() if counts.get(key))
    return (
        f"Using {counts['used']:,} of {counts['total']:,} rows"
        + (f"; left out: {left_out}" if left_out else "")
        + (f"; {counts['with_some_nulls']:,} of those used have some nulls" if counts["with_some_nulls"] else "")
        + "."
    )


def _by_track(view: TableView, rows: np.ndarray, flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A track that is listed once for each tag counts once, with all of them."""
    if "path" not in view.names:
        return rows, flags
    keys = zip(*(view.text(name)[rows] for name in ("path", "start_s", "segment_s") if name in view.names))
    firsts: dict[tuple, int] = {}
    first_of = np.array([firsts.setdefault(key if key[0] else (at,), at) for at, key in enumerate(keys)], int)
    repeats = np.flatnonzero(first_of != np.arange(len(rows)))
    np.logical_or.at(flags, first_of[repeats], flags[repeats])
    return np.delete(rows, repeats), np.delete(flags, repeats, axis=0)


def _kept_in_place(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`values[rows]` for rising rows, without a second copy."""
    for start in range(0, len(rows) if len(rows) < len(values) else 0, _BLOCK):
        some = rows[start : start + _BLOCK]
        values[start : start + len(some)] = values[some]
    return values[: len(rows)]
