"""A table as the analysis sees it: with a list's columns joined, some rows picked, and its descriptors known."""

import fnmatch
import logging
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ...collection.lists.reading import ListOptions
from ...errors import AsvdError, counted, require_choice
from ...features import NAMES, RECOMMENDED, built_in
from ...notices import DroppedRowsWarning, warn
from ...storage.parquets import metadata_text, with_metadata_text
from ...table.metadata import Metadata, metadata_of
from ...table.provenance import EXTRACTED_WITH, recovered_metadata
from ...table.schema import FILE_COLUMNS, GRAPH_COLUMNS
from ..checks import as_names
from ..options import Options
from ..progress import working
from .cells import is_number, numbers_of, texts_of
from .filters import rows_where
from .labels import join_labels
from .naming import find_column
from .reader import TableReader

log = logging.getLogger(__name__)

Features = str | Iterable[str] | None
_MAX_CELLS_IN_DOUBLES = 1 << 25
_COLUMNS_AT_ONCE = 64
FINGERPRINT = "fingerprint_code"
_SERIES = pa.list_(pa.float64())  # Such as the beats' times, which can outweigh all descriptors.
_NEVER_REPLACED = ("status", "error", "duration_s", "start_s", "analysed_s", EXTRACTED_WITH)
_NEVER_FEATURES = (*FILE_COLUMNS.names, "label", "__index_level_0__")


class TableView:
    """A table with the options `labels` and `where` applied.

    `table` has the columns that describe the rows; the descriptors stay in the source until they are asked for.
    """

    def __init__(self, table: Any, options: Options | None = None) -> None:
        options = options or Options()
        reader = self._reader = TableReader(table)
        self.name = reader.name
        self._numeric = [field.name for field in reader.schema if is_number(field.type)]
        self.metadata: Metadata | None = metadata_of(reader.schema, self.name)
        self.lacks_metadata = not self.metadata and EXTRACTED_WITH not in reader.schema.names
        """The table no longer says how it was extracted."""
        if not self.metadata:
            cells = reader.read([EXTRACTED_WITH])[0].unique().to_pylist() if not self.lacks_metadata else []
            self.metadata = recovered_metadata(cells, self._numeric, self.name)
        self.sets = self._find_sets()
        series = [field.name for field in reader.schema if field.type == _SERIES]
        self._unread = {*self.descriptors, *series, *GRAPH_COLUMNS.names, FINGERPRINT}.intersection(reader.schema.names)
        if len(self._unread) == len(reader.schema):  # One column is needed to count the rows.
            self._unread -= set(reader.schema.names[:1])
        self.table = reader.read([name for name in reader.schema.names if name not in self._unread])
        self._kept: np.ndarray | None = None
        self._found: dict[str, str] = {}
        if options.labels is not None:
            self._join(
                options.labels, ListOptions.of(options.encoding, options.root, options.path_column), options.tags
            )
        self.names = list(dict.fromkeys([*reader.schema.names, *self.table.column_names]))
        if conditions := as_names("where", options.where):
            self._kept = self.rows_where(conditions)
            self.table = self.table.filter(self._kept)

    def __len__(self) -> int:
        return len(self.table)

    @property
    def descriptors(self) -> list[str]:
        return [column for columns in self.sets.values() for column in columns]

    @property
    def learnable(self) -> str:
        """The features that models take by default. Loudness and bandwidth often only betray where a file came from."""
        others = [name for name in self.sets if name != "quality"]
        return ",".join(others) if 0 < len(others) < len(self.sets) else "all"

    def find(self, name: str) -> str:
        """The column that a name stands for."""
        if name not in self._found:
            self._found[name] = name if name in self.names else find_column(self.table, self.name, name)
        return self._found[name]

    def column(self, name: str) -> pa.ChunkedArray:
        if (name := self.find(name)) not in self._unread:
            return self.table[name]
        column = self._reader.read([name])[0]
        return column if self._kept is None else column.filter(self._kept)

    def text(self, name: str) -> np.ndarray:
        return texts_of(self.column(name))

    def numbers(self, name: str) -> np.ndarray:
        """One of our own columns as numbers; NaN where the table lacks it."""
        values = numbers_of(self.column(name)) if name in self.names else None
        return np.full(len(self), np.nan) if values is None else values

    def has_fingerprints(self) -> bool:
        version = self.metadata["feature_sets"].get("fingerprint") if self.metadata else None
        if FINGERPRINT not in self.names or "fingerprint" in self.sets:  # The second is a user's own set.
            return False
        if version is not None and version > built_in("fingerprint").version:  # Version 1 only ended after 36 s.
            raise AsvdError(f"{self.name} has version {version} of the set fingerprint; upgrade asvd-gpu to use it")
        return True

    def require_paths(self) -> None:
        if "path" not in self.names:
            raise AsvdError(f"{self.name} has no column 'path' to name its tracks by")

    def files(self) -> np.ndarray:
        """A number for each row's file, from 0 in the order of their first rows. A row without a path has its own."""
        numbers: dict[Any, int] = {}
        paths = self.column("path").to_pylist() if "path" in self.names else [None] * len(self)
        return np.array([numbers.setdefault(path or (row,), len(numbers)) for row, path in enumerate(paths)], np.int64)

    def source_rows(self) -> np.ndarray:
        """Each row's number in the table as it was given, before `where` picked some."""
        return np.arange(len(self)) if self._kept is None else np.flatnonzero(self._kept)

    def failed(self) -> np.ndarray:
        cells = self.column("status").to_numpy() if "status" in self.names else np.zeros(len(self))
        return cells == "error"

    def columns(self, features: Features, apart: Iterable[str | None] = (), *, any_type: bool = False) -> list[str]:
        """The columns that `features` name, which must hold numbers unless `any_type` is set.

        `apart` are columns that serve otherwise, such as the label. They count only where they are named.
        """
        items = ["all"] if features is None else as_names("features", features)
        excluded = {self.find(name) for name in apart if name}
        chosen = []
        for name in (name for item in items for name in self._split(item, ",+")):
            named = self._columns_named(name, any_type)
            chosen += named if len(named) == 1 and name != "all" else [each for each in named if each not in excluded]
        if not chosen:
            raise AsvdError(f"{self.name} has no descriptors to work on")
        if self.lacks_metadata and "all" in items and (others := self._other_numbers(excluded.union(chosen))):
            warn(
                f"The table no longer says which columns are descriptors. Left out of all: {', '.join(others[:5])}"
                f"{f' and {len(others) - 5} more' if len(others) > 5 else ''}; name them with --features to use them.",
                DroppedRowsWarning,
            )
        return list(dict.fromkeys(chosen))

    def schema(self, names: list[str]) -> pa.Schema:
        """The schema of these columns, with our metadata."""
        source = self._reader.schema
        fields = [(source if name in self._unread else self.table.schema).field(name) for name in names]
        text = metadata_text(source)
        if text is None:
            return pa.schema(fields)
        return with_metadata_text(pa.schema(fields), text.decode() if isinstance(text, bytes) else text)

    def batches(self, names: list[str]) -> Iterator[pa.Table]:
        unread = [name for name in names if name in self._unread]
        start = first = 0
        for batch in self._reader.batches(unread or self._reader.schema.names[:1]):
            end = start + len(batch)
            batch = batch if self._kept is None else batch.filter(self._kept[start:end])
            rest = self.table.slice(first, len(batch))
            yield pa.Table.from_arrays([(batch if name in self._unread else rest)[name] for name in names], names)
            start = end
            first = first + len(batch)

    def blocks(self, columns: list[str]) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Slices of the rows and of `columns`, each with its values.

        Arrow takes megabytes for each open column, so a few are read at a time.
        """
        starts = range(0, len(columns), _COLUMNS_AT_ONCE)
        with working(f"Reading the columns of {self.name}", len(columns)) as advance:
            for indices in (slice(start, start + _COLUMNS_AT_ONCE) for start in starts):
                first = 0
                for batch in self.batches(columns[indices]):
                    yield slice(first, first + len(batch)), indices, np.array(list(map(numbers_of, batch.columns))).T
                    first += len(batch)
                advance(len(columns[indices]))

    def values(self, columns: list[str], max_doubles: int | None = None) -> np.ndarray:
        """The columns' values, in the shape (rows, columns). More than `max_doubles` are held in float32."""
        kind = np.float32 if len(self) * len(columns) > (max_doubles or _MAX_CELLS_IN_DOUBLES) else np.float64
        values = np.empty((len(self), len(columns)), kind)
        largest = float(np.finfo(kind).max)
        for rows, indices, block in self.blocks(columns):
            values[rows, indices] = block.clip(-largest, largest)
        return values

    def _split(self, item: str, separators: str) -> list[str]:
        """The names in an item of `features`. A column's own name may hold a separator."""
        if item in self.names or item.lower() in self.names or not separators:
            return [item] if item else []
        return [name for part in item.split(separators[0]) for name in self._split(part.strip(), separators[1:])]

    def _columns_named(self, name: str, any_type: bool) -> list[str]:
        """Return the columns that a name stands for: a feature set, one column or a wildcard pattern."""
        if name == "all" or name.lower() in self.sets:
            return self.descriptors if name == "all" else self.sets[name.lower()]
        if own := [each for each in (name, name.lower()) if each in self.names]:
            is_known_to_fit = any_type or own[0] in self._unread.intersection(self._numeric)
            if not is_known_to_fit and numbers_of(self.column(own[0])) is None:
                raise AsvdError(f"{self.name}: the column {name!r} does not hold single numbers")
            return own[:1]
        if name.lower() == "recommended":
            return self._recommended_columns()
        if name in NAMES and not built_in(name).descriptors:
            raise AsvdError(f"the set {name} has no descriptors; it serves `asvd duplicates`")
        if name in NAMES:
            raise AsvdError(f"{self.name} lacks the set {name}; extract it with --features {name}")
        others = [each for each in fnmatch.filter(self.table.column_names, name) if each not in _NEVER_FEATURES]
        matches = fnmatch.filter(self.descriptors, name) or [
            each for each in others if numbers_of(self.table[each]) is not None
        ]
        if not matches:
            require_choice("feature set or column", name, [*self.sets, *self._numeric])
        return matches

    def _recommended_columns(self) -> list[str]:
        """The descriptors of the recommended sets. `beat` may be missing, as it is from tables of earlier releases."""
        for name in RECOMMENDED:
            if name in self.sets or not built_in(name).descriptors:
                continue
            if name != "beat":
                raise AsvdError(f"{self.name} lacks the set {name}; extract it with --features recommended")
            warn(f"{self.name} lacks the recommended set beat; `asvd extract --features recommended` adds it.")
        return [column for name in RECOMMENDED for column in self.sets.get(name, ())]

    def _other_numbers(self, used: set[str]) -> list[str]:
        ours = tuple(f"{name}_" for name in self.sets)
        return [name for name in self._numeric if name not in (*used, *_NEVER_FEATURES) and not name.startswith(ours)]

    def _find_sets(self) -> dict[str, list[str]]:
        """The descriptors of each set. A table that has none of ours gets one set of all its numbers."""
        numeric = set(self._numeric)
        declared = self.metadata["descriptors"] if self.metadata else {}
        sets = {
            name: own for name, columns in declared.items() if (own := [each for each in columns if each in numeric])
        }
        others = [name for name in self._numeric if name not in _NEVER_FEATURES]
        return sets or ({"numbers": others} if others else {})

    def _join(self, labels: Any, options: ListOptions, several: bool) -> None:
        """Joins a list's columns.

        In a table that is not ours, a column that the list replaces is no longer taken for a descriptor.
        """
        computed = {*_NEVER_REPLACED, *(self._unread if self.metadata else ())}
        self.table = join_labels(self.table, labels, options, several, computed)
        replaced = self._unread.intersection(self.table.column_names)
        self._unread -= replaced
        self.sets = {
            name: kept for name, own in self.sets.items() if (kept := [each for each in own if each not in replaced])
        }

    def rows_where(self, conditions: list[str]) -> np.ndarray:
        """A mask of the rows that meet all of one or more conditions."""
        kept = np.all([rows_where(each, self.column) for each in conditions], axis=0)
        if not kept.any():
            raise AsvdError(f"no row of {self.name} has {' and '.join(conditions)}")
        log.info(f"--where keeps {int(kept.sum()):,} of {counted(len(kept), 'row')}.")
        return kept


def first_of_each_file(rows: np.ndarray, files: np.ndarray) -> np.ndarray:
    """The first of `rows` from each file, in the order of `rows`. `files` is what `TableView.files` returns."""
    _, positions = np.unique(files[rows], return_index=True)
    return rows[np.sort(positions)]
