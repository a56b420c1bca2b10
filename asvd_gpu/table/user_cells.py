"""Keeps the cells of users' own columns with their recordings when a table is written again.

The cells of a window or segment that its file no longer has are set aside in the metadata, until the row is back.
"""

import base64
import collections
import contextlib
import io
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..errors import AsvdError, counted
from ..notices import DroppedRowsWarning, warn
from .gathering import gather_or_null
from .index import Index, matching_rows
from .migration import StoredLayout, with_schema
from .schema import FILE_COLUMNS
from .store import Store

_ROW_KEY = pa.schema(map(FILE_COLUMNS.field, ("path", "segment_s", "start_s")))
MAX_SET_ASIDE_BYTES = 8 << 20  # The footer holds them several times, and Arrow reads no footer over 100 MB.


class UserCells:
    """The cells of the user's columns for the `rows` of a new table, which are rows of the `index`.

    `kept` are the files that stay although they are no inputs. With `prune`, nothing is set aside.
    """

    def __init__(
        self, store: Store, index: Index, rows: np.ndarray, kept: np.ndarray, schema: pa.Schema, prune: bool
    ) -> None:
        self._store = store
        self._index = index
        self._schema = schema
        self._work = store.destination.work
        self._hop = store.contents.window_hop
        self._had_segments = bool(index.table_rows["segment"].any())
        self._earlier, earlier_rows = self._read_set_aside()
        self._old = np.concatenate([index.table_rows, earlier_rows])
        sources = _source_files(index, np.unique(rows["file"]), kept)[rows["file"]]
        old_keys = self._keys(self._old["file"], self._old)
        new_keys = self._keys(sources, rows)
        self._origins = matching_rows(new_keys, old_keys)
        is_gone = np.isin(self._old["file"], sources) & ~np.isin(old_keys, new_keys) & (not prune)
        self._set_aside, self._owner_rows = self._collect(np.flatnonzero(is_gone), sources, rows["file"])

    def groups(self, chosen: np.ndarray, ends: np.ndarray) -> Iterator[pa.Table]:
        """The cells of the `chosen` rows of the new table, in groups that stop at `ends`."""
        return gather_or_null(self._read, self._old, self._origins[chosen], ends, self._schema, self._work)

    def set_aside(self, start: int, end: int) -> str:
        """What the part with the rows from `start` to `end` keeps in its metadata; empty if there is nothing."""
        cells = self._set_aside.filter((start <= self._owner_rows) & (self._owner_rows < end))
        return set_aside_text(cells, self._store.name)

    def _keys(self, files: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Numbers that are equal for the same window or segment of the same file."""
        if self._hop:
            positions = np.rint(np.nan_to_num(rows["start"] / self._hop).clip(0, 2**31)).astype(np.int64)
        else:
            positions = rows["segment"].astype(np.int64) * self._had_segments
        return (files.astype(np.int64) << 32) + positions

    def _read(self, stored_batch: int) -> pa.Table:
        """The user's columns of a stored batch. The number after the last batch's stands for the cells set aside."""
        if stored_batch == len(self._store.batches):
            return self._earlier.select(self._schema.names)
        return self._store.read_uncomputed(stored_batch, self._schema)

    def _read_set_aside(self) -> tuple[pa.Table, np.ndarray]:
        """What earlier runs have set aside for files that the table still has, and its rows as the index has rows."""
        store = self._store
        table_rows = self._index.table_rows
        parts = (read_set_aside(layout, self._schema, store.name) for layout in store.parts.values())
        cells = pa.concat_tables(parts)
        if not len(cells):
            return cells, table_rows[:0]
        batches = np.unique(table_rows["batch"]).tolist()
        paths = pa.concat_tables(
            store.read(stored_batch, pa.schema([_ROW_KEY.field("path")])) for stored_batch in batches
        )["path"]
        owners = pc.fill_null(pc.index_in(cells["path"], paths.combine_chunks()), -1).to_numpy()
        cells = cells.filter(owners >= 0)
        rows = table_rows[owners[owners >= 0]]
        rows["batch"], rows["row"] = len(store.batches), np.arange(len(rows))
        rows["start"] = pc.fill_null(cells["start_s"], 0.0).to_numpy()
        segments = pc.index_in(pc.fill_null(cells["segment_s"], ""), self._index.segments)
        rows["segment"] = pc.fill_null(segments, len(self._index.segments)).to_numpy()
        return cells, rows

    def _collect(self, gone: np.ndarray, sources: np.ndarray, files: np.ndarray) -> tuple[pa.Table, np.ndarray]:
        """The filled cells of the `gone` old rows under their files' new paths, and the first new row of each file."""
        schema = self._earlier.schema

        def read(stored_batch: int) -> pa.Table:
            if stored_batch == len(self._store.batches):
                return self._earlier
            columns = [*self._store.read(stored_batch, _ROW_KEY).columns, *self._read(stored_batch).columns]
            return pa.table(columns, schema=schema)

        (cells,) = gather_or_null(read, self._old, gone, np.array([len(gone)]), schema, self._work)
        is_filled = np.any([pc.is_valid(cells[name]).to_numpy() for name in self._schema.names], axis=0)
        gone = gone[is_filled]
        cells = cells.filter(is_filled)
        if count := np.count_nonzero(gone < len(self._index.table_rows)):
            warn(
                f"Set aside your cells of {counted(int(count), 'row')} whose windows or segments are gone. "
                "They come back with those rows, and --prune forgets them.",
                DroppedRowsWarning,
            )
        distinct, first_rows = np.unique(sources, return_index=True)
        owner_rows = first_rows[np.searchsorted(distinct, self._old["file"][gone])]
        return cells.set_column(0, schema.field("path"), self._index.paths.take(files[owner_rows])), owner_rows


def _source_files(index: Index, files: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """For each file of the index, the file of the finished table whose cells it gets, or -1.

    `files` are those of the new table. A recording is known by its digest. One whose digest is new was edited in place,
    and keeps the cells of its path, unless the recording that they describe has gone to another path.
    """
    old = np.zeros(len(index.paths), index.table_rows.dtype)
    old[index.table_rows["file"][::-1]] = index.table_rows[::-1]
    was_stored = np.isin(np.arange(len(old)), index.table_rows["file"])
    digests = index.of_files("digest")
    # Unreadable files are often alike, as all empty ones are, so their digests name no recording.
    is_readable = index.any_row(~index.rows["failed"])
    was_readable = np.isin(np.arange(len(old)), index.table_rows["file"][~index.table_rows["failed"]])
    sources = np.full(len(old), -1)
    is_same = was_stored[files] & ((old["digest"][files] == digests[files]) | (old["digest"][files] == b""))
    sources[files[is_same]] = files[is_same]
    is_free = was_stored.copy()
    is_free[np.setdiff1d(files[is_same], kept)] = False
    changed = files[~is_same]
    is_known = is_readable[changed] & np.isin(digests[changed], old["digest"][was_readable])

    def take_by_digest(takers: np.ndarray, givers: np.ndarray) -> None:
        by_digest: dict[bytes, collections.deque[int]] = collections.defaultdict(collections.deque)
        for giver in givers[np.isin(old["digest"][givers], digests[takers])].tolist():
            by_digest[old["digest"][giver]].append(giver)
        for taker in takers.tolist():
            if by_digest[digests[taker]]:
                sources[taker] = by_digest[digests[taker]].popleft()
                is_free[sources[taker]] = False

    take_by_digest(changed[is_known], np.flatnonzero(is_free & was_readable))
    is_copy = is_known & was_readable[changed]
    edited = changed[(sources[changed] < 0) & is_free[changed] & ~is_copy]
    sources[edited] = edited
    is_free[edited] = False
    unreadable = changed[(sources[changed] < 0) & ~is_readable[changed] & (digests[changed] != b"")]
    take_by_digest(unreadable, np.flatnonzero(is_free))
    return sources


def set_aside_text(cells: pa.Table, name: str) -> str:
    """Cells as the metadata of the table `name` keeps them; empty if there are none."""
    if not len(cells):
        return ""
    content = io.BytesIO()
    pq.write_table(cells, content, compression="zstd")
    if content.tell() > MAX_SET_ASIDE_BYTES:
        raise AsvdError(
            f"{name} has your cells for {len(cells):,} windows or segments that are gone, such as "
            f"those of {cells['path'][0]}. Restore the audio, or pass --prune to forget them"
        )
    return base64.b64encode(content.getvalue()).decode()


def read_set_aside(layout: StoredLayout, own: pa.Schema, name: str) -> pa.Table:
    """The cells of the `own` columns that a part of the table `name` has set aside, after the keys of their rows.

    Those of a column that has since been replaced by another type are null.
    """
    if not (text := layout.metadata["set_aside"]):
        return pa.schema([*_ROW_KEY, *own]).empty_table()
    try:
        cells = pq.read_table(pa.BufferReader(base64.b64decode(text)))
        table = with_schema(cells, _ROW_KEY).replace_schema_metadata()
    except (OSError, ValueError, KeyError, pa.ArrowException):
        raise AsvdError(f"{name}: its metadata is damaged") from None
    for field in own:
        column = pa.nulls(len(cells), field.type)
        with contextlib.suppress(KeyError, pa.ArrowException):
            column = cells[layout.stored_names.get(field.name, field.name)].cast(field.type)
        table = table.append_column(field, column)
    return table
