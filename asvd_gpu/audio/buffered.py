"""Samples as they were decoded, kept so that they need not be decoded again."""

import collections
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from .decoders.base import Allocate
from .decoders.mp3.stream import Stream
from .recording import Recording


class BufferedRecording:
    """A `Recording` of `count` decoded frames from `start`, or as many as there were. Ask for no others."""

    mp3: Stream | None = None

    def __init__(self, recording: Recording, start: int, count: int, allocate: Allocate) -> None:
        self._pieces: list[np.ndarray] = []
        self._start = start
        self.count = 0
        self.samples: np.ndarray | None = None
        """All of them, in the allocated bytes; None if there was no room, or their type or channels change."""
        allocate = functools.cache(allocate)  # The decoder may already have read into the same bytes.
        for piece in recording.read(start, count, allocate):
            if not self._pieces:
                self.samples = _like(piece, count, allocate)
            if self.samples is not None and (piece.dtype, piece.shape[1]) == (
                self.samples.dtype,
                self.samples.shape[1],
            ):
                self._pieces.append(self.samples[self.count : self.count + len(piece)])
                if not np.may_share_memory(piece, self.samples):
                    self._pieces[-1][...] = piece
            else:
                self.samples = None
                self._pieces.append(piece.copy("K"))
            self.count += len(piece)
        self.rate = recording.rate
        self.channels = recording.channels
        self.length = recording.length
        self.truncated = recording.truncated
        self.damaged = recording.damaged
        self.understated = recording.understated
        self._speakers = recording.speakers()

    def read(self, position: int, count: int, allocate: Allocate | None = None) -> Iterator[np.ndarray]:
        first = position - self._start
        for piece in self._pieces:
            if len(part := piece[max(first, 0) : max(first + count, 0)]):
                yield part
            first -= len(piece)

    def speakers(self) -> tuple[str, ...]:
        return self._speakers


class RecentPieces:
    """Remembers what `read` has given, so that it is not read again. Call `forget_before` to bound the memory.

    `read` takes a position and a count, and gives consecutive pieces.
    """

    def __init__(self, read: Callable[[int, int], Iterable[np.ndarray]]) -> None:
        self._read = read
        self._pieces: collections.deque[tuple[int, np.ndarray]] = collections.deque()
        """Consecutive ones, each with its position."""
        self._end = 0
        self._needed_from = 0

    def read(self, position: int, count: int) -> Iterator[np.ndarray]:
        end = position + count
        if not (self._pieces and self._pieces[0][0] <= position <= self._end):
            self._pieces.clear()
            self._end = position
        for first, piece in list(self._pieces):
            if len(part := piece[max(position - first, 0) : max(end - first, 0)]):
                yield part
        for piece in self._read(self._end, end - self._end) if end > self._end else ():
            if self._end + len(piece) > self._needed_from:
                self._pieces.append((self._end, piece))
            self._end += len(piece)
            yield piece

    def forget_before(self, position: int) -> None:
        self._needed_from = position
        while self._pieces and self._pieces[0][0] + len(self._pieces[0][1]) <= position:
            self._pieces.popleft()


class RecentFrames:
    """A `Recording` that remembers the frames of all channels that were read.

    Some formats can only go back by starting over, which would take quadratic time for windows that overlap.
    """

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self.pieces = RecentPieces(recording.read)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._recording, name)

    def read(self, position: int, count: int, allocate: Allocate | None = None) -> Iterator[np.ndarray]:
        return self.pieces.read(position, count)


def _like(piece: np.ndarray, count: int, allocate: Allocate) -> np.ndarray | None:
    """An empty array for `count` frames, interleaved or planar as the piece is; None if there is no room."""
    buffer = allocate(count * piece.shape[1] * piece.itemsize)
    if buffer is None:
        return None
    return buffer.view(piece.dtype).reshape(count, -1, order="C" if piece.flags.c_contiguous else "F")
