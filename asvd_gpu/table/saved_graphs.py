"""A table written by `--save-graphs`, as the input of another run."""

import functools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..collection.files import Source, stamp_of
from ..collection.inputs import SEGMENT, Inputs
from ..errors import AsvdError, cause
from ..system.files import printable
from ..system.paths import absolute
from . import Row
from .metadata import metadata_of
from .migration import StoredLayout
from .reading import open_part, part_versions, whole_parts
from .schema import FILE_COLUMNS, GRAPH_COLUMNS

_OF_ANOTHER_SET = re.compile(r"(?!asvd:)\w+: ")
_STATE = pa.schema(
    map(FILE_COLUMNS.field, ("path", "start_s", "segment_s", "file_size", "file_modified_ns", "file_digest"))
)
_SAVED = pa.schema([*FILE_COLUMNS, *GRAPH_COLUMNS])


class SavedGraphs(Inputs):
    """The rows of a table of graphs, as the inputs of a run."""

    has_audio = False

    def __init__(self, argument: str) -> None:
        self._path = absolute(argument)
        name = printable(argument)
        states = []
        cells = []
        for part in whole_parts(argument):
            layout = _layout(part, name)
            try:
                states.append(layout.migrate(part.read, _STATE))
                carried = part.read(["path", *(field.name for field in layout.carried)])
                cells.append(carried.cast(pa.schema((each, pa.string()) for each in carried.column_names)))
            except (OSError, pa.ArrowException) as error:
                raise AsvdError(f"{name} is damaged ({cause(error)})") from None
        self.settings: dict[str, Any] = layout.contents.settings
        self.has_former_default = layout.contents.has_former_default
        self.set_names = list(layout.contents.sets)
        rows = pa.concat_tables(states)
        if not len(rows) or rows["path"].null_count:
            raise AsvdError(f"{name} has no rows, or rows without a path")
        # An input's windows are consecutive rows with rising starts.
        paths = pc.index_in(rows["path"], pc.unique(rows["path"])).to_numpy()
        starts = pc.fill_null(rows["start_s"], 0.0).to_numpy()
        has_segments = rows["segment_s"].null_count < len(rows)
        segments = pc.index_in(rows["segment_s"], pc.unique(rows["segment_s"])).to_numpy()
        firsts = np.flatnonzero(np.r_[True, (np.diff(paths) != 0) | (np.diff(starts) <= 0) | (np.diff(segments) != 0)])
        table = pa.concat_tables(cells, promote_options="default").take(firsts)
        super().__init__(table.append_column(SEGMENT, rows["segment_s"].take(firsts)) if has_segments else table)
        once = np.unique(paths[firsts], return_index=True)[1]
        spans = np.column_stack([firsts, np.r_[firsts[1:], len(rows)]])
        self._rows = spans[once]
        self._states = rows.take(firsts[once])
        self._segment_rows = (
            dict(zip(zip(paths[firsts].tolist(), self.segments.to_pylist()), spans.tolist())) if self.segments else {}
        )

    def sources(self, files: np.ndarray) -> list[Source]:
        sources = []
        for file, segments in zip(files.tolist(), self.segments_of(files)):
            of_segments = [row for segment in segments for row in range(*self._segment_rows[file, segment])]
            rows = of_segments or range(*self._rows[file])
            sources.append(Source(self._path, segments=segments, saved_rows=rows, audio_path=self.paths[file].as_py()))
        return sources

    def stamps(self, files: np.ndarray) -> np.ndarray:
        states = self._states.take(files)
        return np.column_stack(
            [pc.fill_null(states[name], -1).to_numpy() for name in ("file_size", "file_modified_ns")]
        )

    def digests(self, files: np.ndarray) -> list[str | None]:
        return self._states["file_digest"].take(files).to_pylist()


def _layout(part: Any, name: str) -> StoredLayout:
    metadata = metadata_of(part.schema_arrow, name)
    has_graphs = metadata and metadata["kind"] == "graphs" and "asvd" in metadata["feature_sets"]
    if not (metadata and has_graphs and (layout := StoredLayout.of(metadata, part.schema_arrow))):
        raise AsvdError(
            f"{name} is a table of descriptors and holds no graphs, so it cannot be an input. To update it, name its "
            "audio as the input and the table after -o. --save-graphs writes a table that can be an input"
        )
    return layout


def read_saved_rows(path: str, rows: Sequence[int], kind: str) -> Iterator[Row]:
    """The saved rows with these numbers. They keep their edges and communities if their graphs are of this `kind`."""
    groups, firsts = _row_groups(path, stamp_of(path))
    for number in rows:
        group = int(np.searchsorted(firsts, number, "right")) - 1
        table, saved_kind = _read_group(*groups[group])
        saved = table.slice(number - firsts[group], 1)
        row = saved.select(FILE_COLUMNS.names).to_pylist()[0]
        row["warnings"] = [each for each in row["warnings"] or () if each and not _OF_ANOTHER_SET.match(each)]
        row["unfinished_sets"] = []
        for name in GRAPH_COLUMNS.names if saved_kind == kind else ["graph_envelope"]:
            values = saved[name][0].values
            row[name] = None if values is None else values.to_numpy()
        yield row


@functools.lru_cache(1)
def _row_groups(path: str, stamp: Any) -> tuple[list[tuple[str, Any, int]], np.ndarray]:
    groups = []
    sizes = [0]
    for part in part_versions(path) or ():
        metadata = open_part(part).metadata
        groups += [(part, stamp, group) for group in range(metadata.num_row_groups)]
        sizes += [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
    return groups, np.cumsum(sizes)


@functools.lru_cache(1)
def _read_group(path: str, stamp: Any, group: int) -> tuple[pa.Table, str]:
    """A row group, and the kind of its graphs."""
    part = open_part(path)
    read = functools.partial(part.read_row_group, group, use_threads=False)
    layout = _layout(part, printable(path))
    return layout.migrate(read, _SAVED), layout.contents.settings["graph"]
