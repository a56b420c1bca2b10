"""A recording that can be read at any position, whichever decoder it needs."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from numbers import Real
from typing import Any, Protocol

import numpy as np

from ..errors import AsvdError, AudioError, ErrorCode
from ..storage.source import ByteSource, Part
from .decoders.base import Allocate, Decoder, pieces
from .decoders.choice import open_decoder, open_ffmpeg
from .decoders.guard import TimedSource, decoding
from .decoders.mp3.stream import Stream, find_stream
from .decoders.sndfile import SndfileDecoder, SndfileError
from .formats.stated_length import StatedLength
from .formats.tag_edges import without_tags

NOTHING_DECODED = "no audio could be decoded at this offset; the file is damaged or cut short"
MIN_RATE = 100
MAX_RATE = 4_000_000
ENCODING_COLUMNS = ("file_codec", "file_bit_rate")


class Recording(Protocol):
    """Sound that can be read at any position, from a file or from an array."""

    rate: int
    channels: int
    length: int
    truncated: bool
    damaged: bool
    understated: bool
    """It is longer than its header says."""
    mp3: Stream | None
    """Its frames, if it is an MP3 whose every sample they account for."""

    def read(self, position: int, count: int, allocate: Allocate | None = None) -> Iterator[np.ndarray]:
        """Up to `count` frames, in pieces of shape (frames, channels): floats, or integers at full scale.

        With `allocate`, uncompressed samples may come as one piece in the bytes that it gives.
        """

    def speakers(self) -> tuple[str, ...]:
        """FFmpeg's names of more than two channels, such as FL and LFE; empty if they are not known."""


def check_rate(rate: Any) -> int:
    if not (isinstance(rate, Real) and MIN_RATE <= float(rate) <= MAX_RATE and rate % 1 == 0):
        raise AsvdError(f"samples need a whole sample_rate from {MIN_RATE} to {MAX_RATE:,} Hz, not {rate!r}")
    return int(float(rate))


def require_finite(samples: np.ndarray, position: int, rate: int) -> None:
    """Raises AudioError if any of the samples or frames, which start at `position`, is NaN or infinite."""
    if not (is_finite := np.isfinite(samples)).all():
        second = (position + np.nonzero(~is_finite)[0][0]) / rate
        raise AudioError(f"the audio has NaN or infinite samples, first at {second:.3f} s")


def as_array(samples: Any) -> np.ndarray:
    """The samples as an array.

    What cannot be one, such as rows of different lengths, comes back as an array without numbers.
    """
    try:
        return np.asarray(samples)
    except (TypeError, ValueError):
        return np.asarray(None)


class ArrayRecording:
    """A `Recording` of samples in memory. The shorter side of a 2-D array is its channels."""

    truncated = damaged = understated = False
    mp3: Stream | None = None

    def __init__(self, samples: Any, rate: Any) -> None:
        self.rate = check_rate(rate)
        array = as_array(samples)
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
        self.length, self.channels = array.shape

    def read(self, position: int, count: int, allocate: Allocate | None = None) -> Iterator[np.ndarray]:
        for first, size in pieces(position, count, self.channels):
            yield self._samples[first : first + size]

    def speakers(self) -> tuple[str, ...]:
        return ()


class FileRecording:
    """A `Recording` of a file. FFmpeg takes over wherever libsndfile fails."""

    def __init__(self, source: ByteSource) -> None:
        self.source = source
        self._decoder: Decoder | None = None
        self.truncated = self.damaged = self.understated = False
        with decoding:
            self._audio = without_tags(source)
        self.audio_start = self._audio.start
        """The bytes of the tags before it."""
        stream = find_stream(TimedSource(self._audio), source.size - self._audio.end)
        if stream and not stream.is_empty and stream.whole_size < self._audio.size:
            self._audio = Part(source, self.audio_start, self.audio_start + stream.whole_size)
            stream = find_stream(TimedSource(self._audio), source.size - self._audio.end)
        self._stream = stream
        if not self._audio.size or (stream and stream.is_empty):
            raise AudioError("the file has tags but no audio" if source.size else "the file is empty", ErrorCode.EMPTY)
        # A library would only count the frames again, or read the same header and the cover with it.
        if stream and stream.length and stream.length > 0:
            self.rate = stream.header.rate
            self.channels = stream.header.channels
            self.length = stream.length
            self.codec = "mp3"
            self.bit_rate: int | None = stream.bit_rate
        else:
            decoder = self._open_decoder()
            self.rate = decoder.rate
            self.channels = decoder.channels
            self.length = decoder.length
            self.codec = decoder.codec
            self.bit_rate = decoder.bit_rate
            self.truncated = decoder.truncated
            self.damaged = decoder.damaged
            self.understated = decoder.understated
        self.mp3 = stream if stream and stream.length == self.length else None

    def read(self, position: int, count: int, allocate: Allocate | None = None) -> Iterator[np.ndarray]:
        end = position + count
        decoder = self._decoder or self._open_decoder()
        if isinstance(decoder, SndfileDecoder) and self._stream and not self._stream.holds(end):
            decoder = self._change_to_ffmpeg()  # libsndfile would pass over a short break in silence.
        remaining = decoder.read(position, count, allocate)
        while position < end:
            try:
                with decoding:
                    piece = next(remaining, None)
            except SndfileError:
                decoder = self._change_to_ffmpeg()
                remaining = decoder.read(position, end - position)
                continue
            if piece is None:
                break
            position += len(piece)
            yield piece
        self.damaged |= decoder.damaged
        self.truncated |= not self.damaged and (decoder.truncated or decoder.length < self.length - self.rate // 20)

    def mix(self, position: int, mono: np.ndarray, first_kept: int, step: int) -> np.ndarray | None:
        """`FlacDecoder.mix`, if the decoder can mix while it decodes; otherwise None."""
        if not (mix := getattr(self._decoder, "mix", None)):
            return None
        with decoding:
            return mix(position, mono, first_kept, step)

    def speakers(self) -> tuple[str, ...]:
        if self.channels <= 2:
            return ()
        from .decoders.demuxing import read_speakers

        with decoding:
            return read_speakers(self._audio)

    def encoding_cells(self) -> dict[str, Any]:
        """The cells of ENCODING_COLUMNS."""
        return dict(zip(ENCODING_COLUMNS, (self.codec, self.bit_rate)))

    def close(self) -> None:
        if self._decoder:
            self._decoder.close()
            self._decoder = None

    def _open_decoder(self) -> Decoder:
        with decoding:
            self._decoder = open_decoder(self.source, self._audio, self._stream)
        return self._decoder

    def _change_to_ffmpeg(self) -> Decoder:
        self.close()
        with decoding:
            self._decoder = decoder = open_ffmpeg(self._audio, StatedLength())
            decoder.resample_to(self.rate)  # It decodes all Opus at 48 kHz.
        return decoder


@contextlib.contextmanager
def open_recording(file: ByteSource) -> Iterator[FileRecording]:
    """A file's recording. Raises AudioError with the cause in plain words."""
    with contextlib.closing(FileRecording(file)) as recording:
        if not MIN_RATE <= recording.rate <= MAX_RATE:
            raise AudioError(
                f"the sample rate of {recording.rate} Hz is outside {MIN_RATE} to {MAX_RATE:,} Hz",
                ErrorCode.UNSUPPORTED,
            )
        yield recording
