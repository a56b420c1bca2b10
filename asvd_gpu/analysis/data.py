"""A table's usable rows as numbers and labels."""

import fnmatch
import logging
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from ..collection.lists import ListOptions
from ..errors import AsvdError, require_choice
from ..features import resolve
from ..system.files import StrPath, printable
from ..table.metadata import Metadata, metadata_of
from ..table.reading import read_table
from ..table.schema import FILE_COLUMNS
from .labels import join_labels
from .naming import find_column, label_advice

log = logging.getLogger(__name__)

Features = str | Iterable[str] | None


class Study:
    """A table, with the columns of a list of labels joined to it."""

    def __init__(
        self,
        table: Any,
        labels: StrPath | None = None,
        encoding: str | None = None,
        root: StrPath | None = None,
        path_column: str | None = None,
        several: bool = False,
    ) -> None:
        if labels is None and (root is not None or path_column is not None):
            raise AsvdError("--root and --path-column are for the list that --labels names")
        is_path = isinstance(table, str | os.PathLike)
        self.name = printable(os.fspath(table)) if is_path else "the table"
        self.table: pa.Table = read_table(os.path.expanduser(table)) if is_path else pa.table(table)
        self.metadata: Metadata | None = metadata_of(self.table.schema, self.name)
        self._numeric = [field.name for field in self.table.schema if _is_number(field.type)]
        self.sets = self._find_sets()
        if labels is not None:
            self.table = join_labels(self.table, labels, ListOptions.of(encoding, root, path_column), several)

    @property
    def descriptors(self) -> list[str]:
        return [column for columns in self.sets.values() for column in columns]

    def columns(self, features: Features) -> list[str]:
        items = ["all"] if features is None else [features] if isinstance(features, str) else features
        chosen: list[str] = []
        for name in (part.strip() for item in items for part in item.replace("+", ",").split(",") if part.strip()):
            if name == "all":
                chosen += self.descriptors
            elif name.lower() in self.sets:
                chosen += self.sets[name.lower()]
            elif matches := [name] if name in self._numeric else fnmatch.filter(self.descriptors, name):
                chosen += matches
            elif name in self.table.column_names:
                raise AsvdError(f"{self.name}: the column {name!r} does not hold single numbers")
            elif name in (each.name for each in resolve("all")):
                raise AsvdError(f"{self.name} lacks the set {name}; extract it with --features {name}")
            else:
                require_choice("feature set or column", name, [*self.sets, *self._numeric])
        if not chosen:
            raise AsvdError(f"{self.name} has no descriptors to work on")
        return list(dict.fromkeys(chosen))

    def values(self, columns: list[str]) -> np.ndarray:
        """Shape (rows, columns); NaN for null."""
        values = np.empty((len(self.table), len(columns)))
        for number, name in enumerate(columns):
            values[:, number] = self.table[name].cast(pa.float64(), safe=False).to_numpy()
        values[np.isinf(values)] = np.nan
        return values

    def text(self, column: str) -> np.ndarray:
        """As objects; "" for null."""
        column = find_column(self.table, self.name, column)
        cells = self.table[column].to_pylist()
        return np.array(
            [
                ""
                if cell is None or cell != cell
                else ";".join(map(str, cell))
                if isinstance(cell, list)
                else str(cell)
                for cell in cells
            ],
            object,
        )

    def failed(self) -> np.ndarray:
        return (
            self.text("status") == "error" if "status" in self.table.column_names else np.zeros(len(self.table), bool)
        )

    def dataset(self, columns: list[str], label: str, fewest_classes: int = 2) -> "Dataset":
        """The rows that have a label and a value, with a message about those left out."""
        if label in columns:
            raise AsvdError(f"the label {label!r} is among the features; choose the others with --features")
        values, labels, failed = self.values(columns), self.text(label), self.failed()
        empty = ~failed & np.isnan(values).all(axis=1)
        unlabelled = ~failed & ~empty & (labels == "")
        rows = np.flatnonzero(~(failed | empty | unlabelled))
        counts = {
            "total": len(labels),
            "used": len(rows),
            "errors": int(failed.sum()),
            "without_values": int(empty.sum()),
            "without_label": int(unlabelled.sum()),
            "with_some_nulls": int(np.isnan(values[rows]).any(axis=1).sum()),
        }
        log.info(describe_counts(counts))
        if advice := label_advice(self.table, label):
            log.info(advice)
        classes, codes = np.unique(labels[rows], return_inverse=True)
        if len(classes) < fewest_classes:
            found = f"only one class, {classes[0]!r}" if len(classes) else "no usable rows"
            raise AsvdError(
                f"{self.name} has {found}, and this needs at least two classes. Labels are folder names, "
                "unless --label names another column or --labels a list"
            )
        return Dataset(columns, values[rows], classes.tolist(), codes, rows, counts)

    def _find_sets(self) -> dict[str, list[str]]:
        """From the metadata; in a table that has lost it, by the columns' names; else all numbers."""
        declared = (
            self.metadata["descriptors"]
            if self.metadata
            else {
                each.name: [name for name, column in each.named_columns.items() if column.descriptor]
                for each in resolve("all")
            }
        )
        numeric = set(self._numeric)
        sets = {
            name: present
            for name, columns in declared.items()
            if (present := [each for each in columns if each in numeric])
        }
        others = [name for name in self._numeric if name not in (*FILE_COLUMNS.names, "label", "__index_level_0__")]
        return sets or ({"numbers": others} if others else {})


@dataclass(frozen=True)
class Dataset:
    """`codes` index `classes`; `rows` are the places in the table."""

    columns: list[str]
    values: np.ndarray
    classes: list[str]
    codes: np.ndarray
    rows: np.ndarray
    counts: dict[str, int]


def describe_counts(counts: dict[str, int]) -> str:
    reasons = {"errors": "with an error", "without_values": "with only nulls", "without_label": "without a label"}
    left_out = ", ".join(f"{counts[key]:,} {words}" for key, words in reasons.items() if counts[key])
    return (
        f"Using {counts['used']:,} of {counts['total']:,} rows"
        + (f"; left out: {left_out}" if left_out else "")
        + (f"; {counts['with_some_nulls']:,} of those used have some nulls" if counts["with_some_nulls"] else "")
        + "."
    )


def plain(value: Any) -> Any:
    """As JSON holds it: Python's own types, and None for what is not finite."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind)
