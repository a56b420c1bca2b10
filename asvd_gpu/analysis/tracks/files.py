"""The files of one or two tables, each with one fingerprint on its own time line."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from ...fingerprint.code import BLANK, FRAME_SECONDS
from ...fingerprint.index import Fingerprints
from ...fingerprint.matching import symbols_of
from ...fingerprint.stretches import MAX_FRAMES, sound_frames
from ..data.table import FINGERPRINT, TableView

_MAX_GAP_FRAMES = 50  # A longer gap between a file's rows is shortened to this.
_WHOLE_WITHIN_SECONDS = 0.05


def as_codes(cells: pa.ChunkedArray) -> list[bytes]:
    """Each row's fingerprint as bytes; empty for a row without one."""
    return [cell.encode() if isinstance(cell, str) else b"" for cell in cells.to_pylist()]


class FingerprintedFiles:
    """The files, numbered table after table. The fingerprints of a file's windows or segments are joined.

    `of_rows` has the file of each row, and every other array an item for each file.
    """

    def __init__(self, views: Sequence[TableView]) -> None:
        self._views = views
        numbers = [view.files() for view in views]
        counts = [int(each.max(initial=-1)) + 1 for each in numbers]
        self.of_rows = np.concatenate([own + first for own, first in zip(numbers, np.cumsum([0, *counts]))])
        self.tables = np.repeat(np.arange(len(views)), counts)
        self._first_rows = np.unique(self.of_rows, return_index=True)[1]
        self.row_counts = np.bincount(self.of_rows)
        self.is_readable = np.bincount(self.of_rows, ~np.concatenate([view.failed() for view in views])) > 0
        self.paths = self.texts("path")
        self.durations = self.numbers("duration_s")
        self.sizes = self.numbers("file_size")
        self.analysed = np.fmin(np.bincount(self.of_rows, np.nan_to_num(self._of_rows("analysed_s"))), self.durations)
        self.is_whole = self.analysed >= self.durations - _WHOLE_WITHIN_SECONDS
        self._read_fingerprints()

    def __len__(self) -> int:
        return len(self.tables)

    def texts(self, name: str) -> np.ndarray:
        """A column's cell in each file's first row, as it is stored; "" where there is none."""
        columns = (view.column(name).to_pylist() if name in view.names else [None] * len(view) for view in self._views)
        return np.array([str(cell or "") for column in columns for cell in column], object)[self._first_rows]

    def numbers(self, name: str) -> np.ndarray:
        """The largest of a column's numbers in each file's rows; NaN where there is none."""
        largest = np.full(len(self), np.nan)
        np.fmax.at(largest, self.of_rows, self._of_rows(name))
        return largest

    @functools.cached_property
    def sound_frames(self) -> np.ndarray:
        return np.array([sound_frames(self.prints.at(file)) for file in range(len(self))], np.int64)

    def seconds_at(self, file: int, frame: int) -> float:
        """When a frame of a file's fingerprint comes in the file."""
        position = self.prints.starts[file] + frame
        row = np.searchsorted(self._positions, position, "right") - 1
        return float(self._start_seconds[row] + (position - self._positions[row]) * FRAME_SECONDS)

    def first_second(self, file: int) -> float:
        """When a file's fingerprint starts; 0 if it has none."""
        return self.seconds_at(file, 0) if len(self.prints.at(file)) else 0.0

    def trimmed_seconds(self, file: int) -> float:
        """A file's duration without the silence that its fingerprint shows at its start and its end."""
        if not len(frames := np.flatnonzero(self.prints.at(file) < BLANK)):
            return float(self.durations[file])
        trailing = len(self.prints.at(file)) - 1 - frames[-1] if self.is_whole[file] else 0
        return float(self.durations[file] - (frames[0] + trailing) * FRAME_SECONDS)

    def _of_rows(self, name: str) -> np.ndarray:
        return np.concatenate([view.numbers(name) for view in self._views])

    def _read_fingerprints(self) -> None:
        """Lays the rows' fingerprints out. The column is read twice, so that it is never held twice."""
        lengths = np.concatenate([np.empty(0, np.int64), *map(_lengths, self._cells())])
        self.rows_with_fingerprint = int(np.count_nonzero(lengths))
        starts = np.nan_to_num(self._of_rows("start_s")).clip(0, 1e9)
        rows = np.lexsort((starts, self.of_rows))
        rows = rows[lengths[rows] > 0]
        files = self.of_rows[rows]
        is_first = np.diff(files, prepend=-1) != 0
        steps = np.diff(np.rint(starts[rows] / FRAME_SECONDS).astype(np.int64), prepend=0)
        offsets = np.cumsum(np.minimum(steps, np.roll(lengths[rows], 1) + _MAX_GAP_FRAMES) * ~is_first)
        offsets -= offsets[is_first][np.cumsum(is_first) - 1]
        file_lengths = np.zeros(len(self), np.int64)
        np.maximum.at(file_lengths, files, offsets + lengths[rows])
        self.prints = Fingerprints.blank(file_lengths)
        self._positions = self.prints.starts[files] + offsets
        self._start_seconds = starts[rows]
        positions = np.zeros(len(lengths), np.int64)
        positions[rows] = self._positions
        codes = (code for cells in self._cells() for code in as_codes(cells))
        for code, position, length in zip(codes, positions.tolist(), lengths.tolist()):
            self.prints.symbols[position : position + length] = symbols_of(code)[:length]

    def _cells(self) -> Iterator[pa.ChunkedArray]:
        return (batch[0] for view in self._views for batch in view.batches([FINGERPRINT]))


def _lengths(cells: pa.ChunkedArray) -> np.ndarray:
    return np.array([min(len(code), MAX_FRAMES) for code in as_codes(cells)], np.int64)
