"""A recording that can be read at any position, whichever decoder it needs."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from numbers import Real
from typing import Any, Protocol

import numpy as np

from ..errors import AsvdError, AudioError, cause
from ..storage.local import LocalFile, cannot_open_because
from ..storage.source import ByteSource
from .guard import decoding
from .headers import Claim
from .kinds import not_audio_because, unreadable_because

MIN_RATE, MAX_RATE = 100, 4_000_000
_PIECE_SAMPLES = 1 << 17  # Few enough to be mixed while they are in the processor's cache.


class Recording(Protocol):
    rate: int
    channels: int
    length: int
    truncated: bool
    damaged: bool

    def read(self, position: int, count: int) -> Iterator[np.ndarray]:
        """Up to `count` frames, in pieces of shape (frames, channels): floats, or integers at their type's full scale."""


class ArrayRecording:
    truncated = damaged = False

    def __init__(self, samples: Any, rate: Any) -> None:
        if not (isinstance(rate, Real) and MIN_RATE <= float(rate) <= MAX_RATE and rate % 1 == 0):
            raise AsvdError(f"samples need a whole sample_rate from {MIN_RATE} to {MAX_RATE:,} Hz, not {rate!r}")
        array = np.asarray(samples)
        if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
            raise AsvdError("samples must be real numbers of shape (samples,) or (samples, channels)")
        if not array.size:
            raise AsvdError("there are no samples")
        if array.ndim == 1:
            array = array[:, None]
        elif array.shape[0] < array.shape[1]:
            array = array.T
        if array.dtype.kind == "u" and array.itemsize <= 2:
            array = (array.astype(np.float64) / 2 ** (8 * array.itemsize - 1)) - 1
        elif array.dtype not in (np.int8, np.int16, np.int32, np.float32):
            array = array.astype(np.float64, copy=False)
        self._samples = array
        self.rate = int(float(rate))
        self.length, self.channels = array.shape

    def read(self, position: int, count: int) -> Iterator[np.ndarray]:
        for first, size in _pieces(position, count, self.channels):
            yield self._samples[first : first + size]


class FileRecording:
    """libsndfile where it can vouch for the length, FFmpeg for the rest and wherever libsndfile fails."""

    def __init__(self, source: ByteSource) -> None:
        from .sndfile import SndfileDecoder

        if not source.size:
            raise AudioError("the file is empty")
        self._source = source
        self._decoder: Any = None
        claim = Claim.UNCONFIRMED
        with decoding, contextlib.suppress(RuntimeError):
            self._decoder = SndfileDecoder(source)
            claim = self._decoder.claim
        if claim is not Claim.CONFIRMED:
            self._use_ffmpeg(claim)
        self.rate, self.channels = self._decoder.rate, self._decoder.channels
        self.length, self.truncated = self._decoder.length, self._decoder.truncated
        self.damaged = self._decoder.damaged
        self._on_ffmpeg = claim is not Claim.CONFIRMED

    def read(self, position: int, count: int) -> Iterator[np.ndarray]:
        for first, size in _pieces(position, count, self.channels):
            yield self._read(first, size)

    def _read(self, position: int, count: int) -> np.ndarray:
        if not self._on_ffmpeg:
            with decoding, contextlib.suppress(RuntimeError):
                samples = self._decoder.read(position, count)
                if len(samples) == count:
                    return samples
            self._use_ffmpeg(Claim.UNCONFIRMED)
            self._on_ffmpeg = True
        with decoding:
            samples = self._decoder.read(position, count)
        self.damaged = self._decoder.damaged
        if len(samples) < count:  # Coarse timestamps leave a measured length a few milliseconds off.
            self.truncated |= self.length - position - len(samples) > self.rate // 20
        return samples

    def close(self) -> None:
        if self._decoder is not None:
            self._decoder.close()
            self._decoder = None

    def _use_ffmpeg(self, claim: Claim) -> None:
        self.close()
        head = self._source.read(0, 2048)
        if reason := not_audio_because(head):
            raise AudioError(reason)
        import av

        from .ffmpeg import FfmpegDecoder

        try:
            with decoding:
                self._decoder = FfmpegDecoder(self._source, claim)
        except av.FFmpegError as error:
            raise AudioError(unreadable_because(head, cause(error))) from None


def _pieces(position: int, count: int, channels: int) -> Iterator[tuple[int, int]]:
    size = max(_PIECE_SAMPLES // channels, 1)
    return ((first, min(size, position + count - first)) for first in range(position, position + count, size))


@contextlib.contextmanager
def open_recording(path: str) -> Iterator[Recording]:
    """Raises AudioError with the cause in plain words."""
    try:
        with decoding:
            file = LocalFile(path)
    except (OSError, ValueError) as error:
        raise AudioError(cannot_open_because(path, error)) from None
    with contextlib.closing(file), contextlib.closing(FileRecording(file)) as recording:
        if not MIN_RATE <= recording.rate <= MAX_RATE:
            raise AudioError(f"the sample rate of {recording.rate} Hz is outside {MIN_RATE} to {MAX_RATE:,} Hz")
        yield recording
