"""Decoding with FFmpeg, through PyAV."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import av
import numpy as np

from ..errors import AudioError
from ..storage.source import ByteSource, Cursor
from .guard import report_progress
from .headers import Claim

# Only containers that hold their own sound, and no protocol: nothing else can be opened from inside.
_OPTIONS = {
    "format_whitelist": "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,iff,loas,matroska,mov,"
    "mp3,mpc,mpc8,mpeg,mpegts,nistsphere,ogg,rm,shn,tak,truehd,tta,voc,w64,wav,wv,xwma",
    "protocol_whitelist": "none",
}
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless told otherwise.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
_DTYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
_ESTIMATED_LENGTH = {"aac", "ac3", "amr", "dts", "eac3", "loas", "mp3", "mpeg", "mpegts", "wav"}
_SEEK_BEYOND_SECONDS = 5
_LEAD_IN_SECONDS = 1  # Lossy decoders need some frames before their output is right.


class FfmpegDecoder:
    def __init__(self, source: ByteSource, claim: Claim) -> None:
        self._source = source
        self._container: Any = None
        self.damaged = False
        try:
            self._rewind()
            if self._frame is None:
                raise AudioError("the file holds no audio samples that can be decoded")
            self.rate: int = self._frame.sample_rate
            self.channels: int = self._frame.layout.nb_channels
            self._origin = self._time(self._frame)
            self._seekable = claim is not Claim.CHAINED and self._origin is not None and self._can_seek()
            claimed = self._claimed_length()
            self.length = self._measure(claimed)
        except BaseException:
            self.close()
            raise
        missing = claimed - self.length > max(self.rate / 4, claimed / 1000)
        estimated = self._format in _ESTIMATED_LENGTH
        self.truncated = claim is Claim.TRUNCATED or (missing and not estimated)

    def read(self, position: int, count: int) -> np.ndarray:
        self._go_near(position)
        pieces = []
        while self._frame is not None and self._position < position + count:
            if self._position + self._frame.samples > position:
                wanted = slice(max(position - self._position, 0), position + count - self._position)
                pieces.append(self._samples(self._frame)[wanted])
            if self._position + self._frame.samples > position + count:
                break
            self._advance()
        if not pieces:
            return np.empty((0, self.channels), np.float32)
        samples = np.ascontiguousarray(np.concatenate(pieces))
        return (samples.astype(np.int16) - 128) << 8 if samples.dtype == np.uint8 else samples

    def close(self) -> None:
        if self._container is not None:
            self._container.close()

    def _rewind(self) -> None:
        self.close()
        file: Any = Cursor(self._source)
        self._container = av.open(file, "r", container_options=_OPTIONS, **_LENIENT_TAGS)
        self._format: str = self._container.format.name
        streams = self._container.streams
        if not streams.audio:
            raise AudioError("the file is a video without sound" if streams.video else "the file has no sound")
        self._stream = streams.best("audio") or streams.audio[0]
        if self._stream.codec_context is None:
            raise AudioError("the sound is in an unsupported or protected encoding")
        self._stream.codec_context.thread_count = 1
        self._restart_frames()
        self._position = 0

    def _restart_frames(self) -> None:
        self._frames = self._decode()
        self._frame = next(self._frames, None)

    def _advance(self) -> None:
        assert self._frame is not None
        self._position += self._frame.samples
        self._frame = next(self._frames, None)

    def _decode(self) -> Iterator[Any]:
        try:
            for packet in self._container.demux(self._stream):
                report_progress()
                try:
                    yield from packet.decode()
                except av.FFmpegError:
                    # Tags between or after MP3 frames reach the decoder too, and are no damage.
                    self.damaged |= not any(tag in bytes(packet) for tag in (b"TAG", b"ID3"))
        except av.FFmpegError:
            self.damaged = True

    def _time(self, frame: Any) -> Fraction | None:
        return None if frame.pts is None else frame.pts * self._stream.time_base

    def _can_seek(self) -> bool:
        """Matroska and ASF count milliseconds: too coarse to find a lossless stream's exact sample."""
        exact = (1 / (self._stream.time_base * self.rate)).denominator == 1
        return exact or not self._stream.codec_context.codec.lossless

    def _claimed_length(self) -> int:
        is_alone = len(self._container.streams) == 1
        if self._stream.duration and (is_alone or self._format != "asf"):  # ASF gives every stream the longest's.
            return round(self._stream.duration * self._stream.time_base * self.rate)
        if not is_alone:  # The container's length may be the picture's.
            return 0
        return round((self._container.duration or 0) / av.time_base * self.rate)

    def _measure(self, claimed: int) -> int:
        """Decode the end; the claim only says where to start looking."""
        self._go_near(claimed or round((self._container.duration or 0) / av.time_base * self.rate))
        while self._frame is not None:
            self._advance()
        return self._position

    def _go_near(self, position: int) -> None:
        """Stand at or before `position`, and close to it if the file allows."""
        far = _SEEK_BEYOND_SECONDS * self.rate
        if 0 <= position - self._position <= far:
            return
        if self._seekable and position > far:
            if not self._seek(position):
                self._rewind()
        elif position < self._position:
            self._rewind()

    def _seek(self, position: int) -> bool:
        assert self._origin is not None
        damaged = self.damaged
        time = self._origin + Fraction(position, self.rate) - _LEAD_IN_SECONDS
        try:
            self._container.seek(int(time / self._stream.time_base), stream=self._stream)
        except (av.FFmpegError, OverflowError):
            return False
        self._restart_frames()
        for _ in range(2):  # The first frames after a seek may carry a wrong time or length.
            self._frame = next(self._frames, None)
        self.damaged = damaged
        if self._frame is None or (reached := self._time(self._frame)) is None:
            return False
        self._position = round((reached - self._origin) * self.rate)
        return 0 <= self._position <= position

    def _samples(self, frame: Any) -> np.ndarray:
        """Shape (samples, channels)."""
        if frame.sample_rate != self.rate:
            raise AudioError(f"the sample rate changes from {self.rate} to {frame.sample_rate} Hz in mid-file")
        dtype, channels = _DTYPES[frame.format.packed.name], frame.layout.nb_channels
        if frame.format.is_planar:
            samples = np.array([np.frombuffer(plane, dtype, frame.samples) for plane in frame.planes]).T
        else:
            samples = np.frombuffer(frame.planes[0], dtype, frame.samples * channels).reshape(-1, channels)
        if channels != self.channels:
            return np.repeat(samples.mean(axis=1, keepdims=True).astype(dtype), self.channels, axis=1)
        return samples
