"""A table written by `--save-graphs`, as the input of another run."""

import functools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..collection.files import Source, stamp_of
from ..collection.inputs import Inputs
from ..collection.lists import absolute
from ..errors import AsvdError
from ..system.files import printable
from .schema import FILE_COLUMNS, GRAPH_COLUMNS, Row, metadata_of, open_part, parts_of

_OF_ANOTHER_SET = re.compile(r"(?!asvd:)\w+: ")


def is_table(argument: str) -> bool:
    path = Path(argument)
    return bool(parts_of(path)) if path.is_dir() else path.suffix.lower() == ".parquet"


class SavedGraphs(Inputs):
    def __init__(self, argument: str) -> None:
        self._path = absolute(argument)
        parts = [open_part(part) for part in parts_of(argument)]
        schema = parts[0].schema_arrow
        metadata = metadata_of(schema, printable(argument))
        if not metadata or metadata["kind"] != "graphs":
            raise AsvdError(f"{printable(argument)} holds no graphs; write them with --save-graphs")
        self.settings: dict[str, Any] = metadata["settings"]
        carried = schema.names[: schema.names.index("status")]
        wanted = [*carried, "start_s", "file_size", "file_modified_ns"]
        rows = pa.concat_tables([part.read(wanted) for part in parts])
        # An input's windows are consecutive rows with rising starts.
        paths = pc.index_in(rows["path"], pc.unique(rows["path"])).to_numpy()
        starts = pc.fill_null(rows["start_s"], 0.0).to_numpy()
        firsts = np.flatnonzero(np.r_[True, (np.diff(paths) != 0) | (np.diff(starts) <= 0)])
        super().__init__(rows.select(carried).take(firsts), [self._path])
        once = np.unique(paths[firsts], return_index=True)[1]
        self._rows = np.column_stack([firsts, np.r_[firsts[1:], len(rows)]])[once]
        stamps = [pc.fill_null(rows[name], -1).to_numpy() for name in ("file_size", "file_modified_ns")]
        self._stamps = np.column_stack(stamps)[firsts[once]]

    def sources(self, files: Iterable[int]) -> list[Source]:
        return [Source(self._path, range(*self._rows[file]), self.paths[file].as_py()) for file in files]

    def stamps(self, files: Iterable[int]) -> list[tuple[int, int]]:
        return [tuple(self._stamps[file]) for file in files]


def read_saved_rows(path: str, rows: range) -> Iterator[Row]:
    groups, firsts = _row_groups(path, stamp_of(path))
    for number in rows:
        group = int(np.searchsorted(firsts, number, "right")) - 1
        saved = _read_group(*groups[group]).slice(number - firsts[group], 1)
        row = saved.select(FILE_COLUMNS.names).to_pylist()[0]
        row["warnings"] = [each for each in row["warnings"] if not _OF_ANOTHER_SET.match(each)]
        for name in GRAPH_COLUMNS.names:
            values = saved[name][0].values
            row[name] = None if values is None else values.to_numpy()
        yield row


@functools.lru_cache(1)
def _row_groups(path: str, stamp: Any) -> tuple[list[tuple[Any, int]], np.ndarray]:
    groups = [(part, group) for part in map(open_part, parts_of(path)) for group in range(part.num_row_groups)]
    return groups, np.cumsum([0] + [part.metadata.row_group(group).num_rows for part, group in groups])


@functools.lru_cache(1)
def _read_group(part: Any, group: int) -> pa.Table:
    return part.read_row_group(group, FILE_COLUMNS.names + GRAPH_COLUMNS.names, use_threads=False)
