"""Which files are stored, in what state, and where their newest rows lie."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .schema import FILE_COLUMNS
from .store import MOVED_FROM, Store

ALL_SETS = np.uint64(2**64 - 1)
_NAMES = ("path", "status", "warnings", "start_s", "file_size", "file_modified_ns", "file_digest", "unfinished_sets")
_SCHEMA = pa.schema(
    [*map(FILE_COLUMNS.field, (*_NAMES, "duration_s", "analysed_s", "segment_s", "file_has_tags")), MOVED_FROM]
)
_ROW = np.dtype(
    [
        ("file", "i4"),
        ("batch", "i4"),
        ("row", "i4"),
        ("failed", "?"),
        ("warned", "?"),
        ("lacks_tags", "?"),  # They were never read, or by an earlier release or with another encoding.
        ("unfinished", "u8"),  # A bit for each set.
        ("segment", "i4"),
        ("start", "f8"),
        ("duration", "f8"),
        ("analysed", "f4"),
        ("stamp", "2i8"),
        ("digest", "S16"),
    ]
)
_NO_ROWS = np.empty(0, _ROW)


def set_bits(names: list[str]) -> dict[str, np.uint64]:
    """A bit for each set. Sets past the 64th share one, and so are computed together."""
    return {name: np.uint64(1 << min(number, 63)) for number, name in enumerate(names)}


def runs(firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """So many consecutive numbers from each of `firsts`, end to end."""
    return np.arange(counts.sum()) + np.repeat(firsts - (np.cumsum(counts) - counts), counts)


def matching_rows(new_keys: np.ndarray, old_keys: np.ndarray) -> np.ndarray:
    """For each new row, the old one with the same key, or -1. Rows that share a key are paired in their order."""
    old_order, new_order = (np.argsort(keys, kind="stable") for keys in (old_keys, new_keys))
    old = old_keys[old_order]
    new = new_keys[new_order]
    indices = np.searchsorted(old, new) + np.arange(len(new)) - np.searchsorted(new, new)
    origins = np.empty(len(new), np.int64)
    origins[new_order] = np.r_[old_order, -1][np.where(indices < np.searchsorted(old, new, "right"), indices, -1)]
    return origins


class Index:
    """Where the newest rows of each stored file lie.

    A file's number is its position in `paths`. `rows` has the newest rows, by file, segment and start, and `firsts` the
    first of each file. `table_rows` has every row of the finished table in its order, with the number of the file that
    it now belongs to. A row's segment is its position in `segments`, where 0 is none.
    """

    def __init__(self, store: Store) -> None:
        self.bits = set_bits(list(store.contents.sets))
        self.batch_count = len(store.batches)
        paths = []
        segments = []
        parts = [np.empty(0, _ROW)]
        moves = {}
        for number, stored_batch in enumerate(store.batches):
            table = store.read(number, _SCHEMA)
            paths.append(pa.concat_arrays(pc.fill_null(table["path"], "").chunks or [pa.array([], pa.string())]))
            segments += pc.fill_null(table["segment_s"], "").chunks
            parts.append(self._rows_of(table, number, stored_batch.layout.lacks(store.contents)))
            if not stored_batch.layout.has_current_tags(store.encoding):
                parts[-1]["lacks_tags"] = ~parts[-1]["failed"]
            if table[MOVED_FROM.name].null_count < len(table):
                moves[number] = pa.concat_arrays(table[MOVED_FROM.name].chunks)
        rows = np.concatenate(parts)
        stored = pa.chunked_array(paths, pa.string())
        del parts
        self.segments = pc.unique(pa.chunked_array([[""], *segments], pa.string())).sort()
        rows["segment"] = pc.index_in(pa.chunked_array(segments, pa.string()), self.segments).to_numpy()
        names = pc.unique(stored)
        rows["file"] = pc.index_in(stored, names).to_numpy()
        in_table = sum(stored_batch.part is not None for stored_batch in store.batches)
        _follow_moves(rows, names, moves)
        age = np.maximum(rows["batch"] - in_table + 1, 0)
        newest = np.full(len(names), -1, age.dtype)
        np.maximum.at(newest, rows["file"], age)
        is_current = age == newest[rows["file"]]
        self.paths = names.filter(newest >= 0)
        rows["file"] = (np.cumsum(newest >= 0) - 1)[rows["file"]]
        fields = ["file", "batch", "row", "segment", "start", "digest", "failed"]
        self.table_rows = np.array(rows[fields][age == 0], [(name, _ROW[name]) for name in fields])
        order = np.flatnonzero(is_current)
        order = order[np.lexsort((rows["start"][order], rows["segment"][order], rows["file"][order]))]
        is_repeat = (np.diff(rows["file"][order], prepend=-1) == 0) & (np.diff(rows["start"][order], prepend=0) == 0)
        is_repeat &= np.diff(rows["segment"][order], prepend=0) == 0
        self.rows = rows[order[~is_repeat]]
        self.counts = np.bincount(self.rows["file"], minlength=len(self.paths))
        self.firsts = np.cumsum(self.counts) - self.counts

    def of_files(self, field: str) -> np.ndarray:
        """A field of each file's first row."""
        return self.rows[field][self.firsts]

    def any_row(self, values: np.ndarray) -> np.ndarray:
        """Flags or bits of `rows`, joined for each file."""
        return np.bitwise_or.reduceat(values, self.firsts) if len(values) else values

    def seconds_of(self, files: np.ndarray) -> tuple[float, float]:
        """How long these files last together, and how much of that their rows describe. Failed ones do not count."""
        is_good = ~self.rows["failed"]
        analysed = np.bincount(self.rows["file"], self.rows["analysed"] * is_good, len(self.paths))[files]
        durations = self.of_files("duration")[files] * self.any_row(is_good)[files]
        return float(durations.sum()), float(np.minimum(analysed, durations).sum())

    def find(self, paths: pa.Array) -> np.ndarray:
        """The numbers of these files, or -1."""
        return pc.fill_null(pc.index_in(paths, self.paths), -1).to_numpy()

    def rows_of(self, files: np.ndarray) -> np.ndarray:
        """The positions in `rows` of these files' rows, file after file."""
        return runs(self.firsts[files], self.counts[files])

    def rows_of_file(self, file: int) -> np.ndarray:
        """One file's part of `rows`; empty for the number -1."""
        return self.rows[self.firsts[file] :][: self.counts[file]].copy() if file >= 0 else _NO_ROWS

    def segments_of(self, file: int) -> tuple[str, ...]:
        return tuple(self.segments[code].as_py() for code in dict.fromkeys(self.rows_of_file(file)["segment"]))

    def rows_of_segments(self, files: np.ndarray, segments: pa.ChunkedArray) -> tuple[np.ndarray, np.ndarray]:
        """For one segment of each of these files: the position in `rows` of its first row, and its number of rows."""
        keys = self.keys(self.rows)
        wanted = files * np.int64(len(self.segments)) + pc.index_in(segments, self.segments).to_numpy()
        firsts = np.searchsorted(keys, wanted)
        return firsts, np.searchsorted(keys, wanted, "right") - firsts

    def keys(self, rows: np.ndarray) -> np.ndarray:
        """Numbers that are equal for rows of the same file and segment."""
        return rows["file"] * np.int64(len(self.segments)) + rows["segment"]

    def _rows_of(self, table: pa.Table, stored_batch: int, lacking: dict[str, str]) -> np.ndarray:
        """Return the index's records for one stored batch of rows."""
        rows = np.zeros(len(table), _ROW)
        rows["batch"] = stored_batch
        rows["row"] = np.arange(len(table))
        rows["failed"] = pc.fill_null(pc.not_equal(table["status"], "ok"), True).to_numpy()
        rows["warned"] = pc.fill_null(pc.list_value_length(table["warnings"]), 0).to_numpy() + len(lacking) > 0
        rows["lacks_tags"] = pc.is_null(table["file_has_tags"]).to_numpy() & ~rows["failed"]
        rows["start"] = pc.fill_null(table["start_s"], 0.0).to_numpy()
        rows["duration"] = pc.fill_null(table["duration_s"], 0.0).to_numpy()
        rows["analysed"] = pc.fill_null(table["analysed_s"], 0.0).to_numpy()
        rows["digest"] = pc.fill_null(table["file_digest"], "").cast(pa.binary()).to_numpy()
        for position, name in enumerate(("file_size", "file_modified_ns")):
            rows["stamp"][:, position] = pc.fill_null(table[name], -1).to_numpy()
        unfinished = table["unfinished_sets"]
        for row, name in zip(pc.list_parent_indices(unfinished).to_pylist(), pc.list_flatten(unfinished).to_pylist()):
            rows["unfinished"][row] |= self.bits.get(name, np.uint64(0))
        for name in lacking:
            rows["unfinished"] |= self.bits[name]
        rows["unfinished"][rows["failed"]] = 0
        return rows


def _follow_moves(rows: np.ndarray, names: pa.Array, moves: dict[int, pa.Array]) -> None:
    """Give the rows that were stored before a move to the file's new place, where newer ones outrank them."""
    if not moves:
        return
    sources = pc.fill_null(pc.index_in(pa.chunked_array(moves.values()), names), -1).to_numpy()
    ends = np.searchsorted(rows["batch"], np.arange(rows["batch"][-1] + 2))
    final_file = np.arange(len(names), dtype=np.int32)  # Where what a path held before the batch at hand is in the end.
    for stored_batch in range(len(ends) - 2, -1, -1):
        files = rows["file"][ends[stored_batch] : ends[stored_batch + 1]]
        files[:] = final_file[files]
        if stored_batch in moves:
            sources, own = sources[: -len(files)], sources[-len(files) :]
            final_file[own[own >= 0]] = files[own >= 0]
