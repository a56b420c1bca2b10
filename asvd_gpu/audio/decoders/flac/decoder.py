"""Reads a FLAC stream from any position, and hands it over to a library at the first frame that fails."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ....storage.source import ByteSource
from ..base import Allocate, Decoder, pieces
from ..guard import report_progress, untimed
from .frames import Output, decode_frames
from .headers import PADDING_BYTES, StreamInfo, find_frame
from .prediction import Batch

_SEEK_BEYOND_SECONDS = 3
_NEAR_BLOCKS = 4
_MAX_SEEK_STEPS = 64
_MAX_READ_BYTES = 1 << 22
_NO_MONO = np.empty(0, np.float32)


class _Frame(NamedTuple):
    """Where a frame starts."""

    byte: int
    sample: int


class FlacDecoder:
    """Our `Decoder` for a stream of `length` samples. `open_library` gives the one that takes over."""

    codec = "flac"
    is_lossless = True
    understated = False

    def __init__(self, audio: ByteSource, info: StreamInfo, length: int, open_library: Callable[[], Decoder]) -> None:
        self._audio = audio
        self._info = info
        self._open_library = open_library
        self._library: Decoder | None = None
        self.rate = info.rate
        self.channels = info.channels
        self.length = length
        self._bytes_a_sample = (audio.size - info.first_frame) / length
        self.bit_rate: int | None = round(8 * self._bytes_a_sample * info.rate)
        self._sample_type = np.dtype(np.int16 if info.bits == 16 else np.int32)
        self._batch = Batch.empty(info.max_block_size)
        self._next = _Frame(info.first_frame, 0)
        self._run = range(0)
        """The samples that have been read without a jump."""

    @property
    def damaged(self) -> bool:
        return bool(self._library and self._library.damaged)

    @property
    def truncated(self) -> bool:
        return bool(self._library and self._library.truncated)

    def has_first_frame(self) -> bool:
        """Whether the stream starts at its first sample. Otherwise it was cut or damaged, and its length is less."""
        return self.mix(0, np.empty(1, np.float32), 1, 1) is not None

    def read(self, position: int, count: int, allocate: Allocate | None = None) -> Iterator[np.ndarray]:
        end = position + count
        count = min(count, self.length - position)
        frame_bytes = self.channels * self._sample_type.itemsize
        buffer = allocate(count * frame_bytes) if allocate and count > 0 and not self._library else None
        for first, size in pieces(position, count, self.channels) if buffer is None else [(position, count)]:
            frames = np.empty(size * frame_bytes, np.uint8) if buffer is None else buffer
            if not self._decode(Output(first, first + size, _NO_MONO, frames, first, 1)):
                yield from self._read_by_library(first, end)
                return
            yield frames.view(self._sample_type).reshape(size, self.channels)

    def mix(self, position: int, mono: np.ndarray, first_kept: int, step: int) -> np.ndarray | None:
        """Fills `mono` with the mean of the channels. Returns every `step`-th frame from the sample `first_kept` on.

        None means that `read` has to give these samples.
        """
        end = position + len(mono)
        frames = np.empty((len(range(first_kept, end, step)), self.channels), self._sample_type)
        output = Output(position, end, mono, frames.reshape(-1).view(np.uint8), first_kept, step)
        return frames if end <= self.length and self._decode(output) else None

    def close(self) -> None:
        if self._library:
            self._library.close()

    def _decode(self, output: Output) -> bool:
        """Fills the output, unless a frame fails or one has failed before."""
        if self._library:
            return False
        if output.start != self._run.stop:
            self._run = range(output.start, output.start)
        if not 0 <= output.start - self._next.sample <= _SEEK_BEYOND_SECONDS * self.rate:
            self._next = self._frame_before(output.start)
        is_stuck = False
        while True:
            byte, sample = self._next
            expected = int(1.05 * self._bytes_a_sample * (output.end - sample + self._info.max_block_size))
            data = self._data(byte, 2 * self._max_frame_bytes if is_stuck else min(expected, _MAX_READ_BYTES))
            with untimed:
                reached, used, next_sample = decode_frames(data, sample, self._info, self._batch, output)
            self._next = _Frame(byte + used, next_sample)
            if reached == output.end:
                self._run = range(self._run.start, output.end)
                return True
            if is_stuck and not used:
                return False
            is_stuck = not used

    def _read_by_library(self, position: int, end: int) -> Iterator[np.ndarray]:
        if not self._library:
            self._library = self._open_library()
            # It passes over a bad frame unnoticed right after a seek, so it must come the way that we came.
            for _ in self._library.read(self._run.start, position - self._run.start) if self._run else ():
                report_progress()
        yield from self._library.read(position, end - position)

    @property
    def _max_frame_bytes(self) -> int:
        """The size of a frame whose samples are stored as they are, with room for its headers."""
        return self._info.max_block_size * self.channels * (self._info.bits + 1) // 8 + 64

    def _data(self, start: int, count: int) -> np.ndarray:
        """So many bytes of the stream, and then the kernels' padding."""
        data = self._audio.read(start, count + PADDING_BYTES)
        is_at_end = start + len(data) >= self._audio.size
        return np.frombuffer(data + bytes(PADDING_BYTES) if is_at_end else data, np.uint8)

    def _frame_before(self, sample: int) -> _Frame:
        """A frame that starts at this sample or shortly before it. If it is no true frame, decoding it will fail."""
        block_size = self._info.max_block_size
        low = _Frame(self._info.first_frame, 0)
        high = _Frame(self._audio.size, self.length)
        for step in range(_MAX_SEEK_STEPS if sample > _SEEK_BEYOND_SECONDS * self.rate else 0):
            if sample - low.sample <= _NEAR_BLOCKS * block_size or high.byte - low.byte < 2:
                break
            # Interpolation is quick where the bit rate is even, and halving wherever it is not.
            share = 0.5 if step % 3 == 2 else (sample - 2 * block_size - low.sample) / (high.sample - low.sample)
            guess = max(low.byte + int(share * (high.byte - low.byte)), low.byte + 1)
            data = self._data(guess, self._max_frame_bytes)
            with untimed:
                offset, found = find_frame(data, self._info)
            if low.sample < found <= sample:
                low = _Frame(guess + offset, found)
            else:
                high = _Frame(guess, found if sample < found < high.sample else high.sample)
        return low
