"""Takes rows from stored batches in any order, reading each batch once and in bounded memory."""

import collections
import contextlib
import functools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from ..system.descriptors import read_at


def gather(
    read: Callable[[int], pa.Table], wanted: np.ndarray, ends: np.ndarray, folder: Path
) -> Iterator[pa.Table | None]:
    """The rows `wanted`, each a batch and a row in it, in groups that stop at `ends`; None for an empty group.

    What a batch holds for groups after the next waits in a temporary file in `folder`.
    """
    by_batch = np.argsort(wanted["batch"], kind="stable")
    batches, firsts = np.unique(wanted["batch"][by_batch], return_index=True)
    unread = dict(zip(batches.tolist(), np.split(by_batch, firsts[1:])))
    waiting: dict[int, list[tuple[np.ndarray, pa.Table | _Spans]]] = collections.defaultdict(list)
    with _SpillFile(folder) as spill_file:
        for group, (start, end) in enumerate(zip([0, *ends], ends)):
            for stored_batch in unread.keys() & set(np.unique(wanted["batch"][start:end]).tolist()):
                indices = unread.pop(stored_batch)
                table = read(stored_batch).take(wanted["row"][indices])
                groups, starts = np.unique(np.searchsorted(ends, indices, "right"), return_index=True)
                for later, first, last in zip(groups.tolist(), starts, [*starts[1:], len(indices)]):
                    rows = table[first:last]
                    if later > group:  # A slice would keep the whole batch in memory.
                        rows = spill_file.put(rows) if later > group + 1 else rows.take(np.arange(len(rows)))
                    waiting[later].append((indices[first:last], rows))
            if not (fragments := waiting.pop(group, None)):
                yield None
                continue
            tables = [rows if isinstance(rows, pa.Table) else spill_file.get(rows) for _, rows in fragments]
            yield pa.concat_tables(tables).take(np.argsort(np.concatenate([indices for indices, _ in fragments])))


def gather_or_null(
    read: Callable[[int], pa.Table],
    stored: np.ndarray,
    wanted: np.ndarray,
    ends: np.ndarray,
    schema: pa.Schema,
    folder: Path,
) -> Iterator[pa.Table]:
    """Like `gather`, for the rows with the numbers `wanted` among `stored`. The number -1 gives a row of nulls."""
    is_stored = wanted >= 0
    stored_ends = np.r_[0, np.cumsum(is_stored)][ends]
    for rows, start, end in zip(gather(read, stored[wanted[is_stored]], stored_ends, folder), [0, *ends], ends):
        numbers = pa.array(np.cumsum(is_stored[start:end]) - 1, mask=~is_stored[start:end])
        yield (schema.empty_table() if rows is None else rows).take(numbers)


_Spans = list[tuple[int, int]]


class _SpillFile(contextlib.ExitStack):
    """A temporary file for rows that were read before their turn."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._end = 0

    @functools.cached_property
    def _file(self) -> IO[bytes]:
        return self.enter_context(tempfile.TemporaryFile(dir=self._folder))

    def put(self, table: pa.Table) -> _Spans:
        self._schema = table.schema
        spans = []
        for batch in table.to_batches():
            spans.append((self._end, self._file.write(batch.serialize())))
            self._end += spans[-1][1]
        return spans

    def get(self, spans: _Spans) -> pa.Table:
        self._file.flush()
        contents = (pa.py_buffer(read_at(self._file.fileno(), *span)) for span in spans)
        return pa.Table.from_batches([pa.ipc.read_record_batch(each, self._schema) for each in contents])
