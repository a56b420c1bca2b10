"""Decoding with libsndfile."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import soundfile

from ...storage.local import LocalFile
from ...storage.source import ByteSource, Cursor, Part
from ...system.descriptors import CAN_LEND
from .base import Allocate, pieces
from .guard import silence

# Integers are read as they are and scaled while mixing, several times faster than libsndfile does it.
_DTYPES = {
    **dict.fromkeys(("PCM_S8", "PCM_U8", "PCM_16", "ULAW", "ALAW"), "int16"),
    **dict.fromkeys(("PCM_24", "PCM_32"), "int32"),
    "DOUBLE": "float64",
}
_SAMPLE_BYTES = {
    **dict.fromkeys(("PCM_S8", "PCM_U8", "ULAW", "ALAW"), 1),
    **{"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8},
}
# FFmpeg's names, where they are not libsndfile's in lower case. "{}" stands for the byte order.
_CODECS = {
    **{"PCM_S8": "pcm_s8", "PCM_16": "pcm_s16{}", "PCM_24": "pcm_s24{}", "PCM_32": "pcm_s32{}"},
    **{"FLOAT": "pcm_f32{}", "DOUBLE": "pcm_f64{}", "ULAW": "pcm_mulaw", "ALAW": "pcm_alaw"},
    **{"MPEG_LAYER_I": "mp1", "MPEG_LAYER_II": "mp2", "MPEG_LAYER_III": "mp3"},
    **{"IMA_ADPCM": "adpcm_ima_wav", "MS_ADPCM": "adpcm_ms", "GSM610": "gsm_ms"},
    **dict.fromkeys(("ALAC_16", "ALAC_20", "ALAC_24", "ALAC_32"), "alac"),
}
_MAX_BYTES_AT_ONCE = 1 << 24  # A read shows no progress until it ends.
_BIG_ENDIAN_FORMATS = ("AIFF", "AU", "CAF")


class SndfileError(Exception):
    """libsndfile cannot open the file, or gave less than it promised."""


class _SoundFile(soundfile.SoundFile):
    """soundfile's reader, without its seek after every read."""

    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every read, which restarts compressed decoders.
        return False


class SndfileDecoder:
    """The `Decoder` of libsndfile. `raw` describes samples without a header, in soundfile's keywords."""

    def __init__(self, source: ByteSource, **raw: Any) -> None:
        # Never a name: libsndfile guesses from it and may open the files beside it. A descriptor is the fastest.
        file = _descriptor_at_start(source) if CAN_LEND and isinstance(source, LocalFile) else Cursor(source)
        try:
            with silence:
                self._file = _SoundFile(file, **raw)
        except RuntimeError:
            raise SndfileError from None
        self.rate: int = self._file.samplerate
        self.channels: int = self._file.channels
        self.length: int = self._file.frames
        self.format: str = self._file.format
        self.subtype: str = self._file.subtype
        self.is_lossless = self.frame_bytes > 0
        self.codec = _CODECS.get(self.subtype, self.subtype.lower()).format("be" if self._endian == "BIG" else "le")
        self.bit_rate: int | None = 8 * self.frame_bytes * self.rate
        if self.format == "FLAC":
            self.codec = "flac"
        if self.format == "FLAC" or not self.frame_bytes:
            self.bit_rate = round(8 * source.size * self.rate / self.length) if self.length else None
        self.truncated = self.damaged = self.understated = False
        self._position = 0

    @property
    def frame_bytes(self) -> int:
        """The size of one frame in the file; 0 if the samples are compressed."""
        return _SAMPLE_BYTES.get(self.subtype, 0) * self.channels

    def read(self, position: int, count: int, allocate: Allocate | None = None) -> Iterator[np.ndarray]:
        count = min(count, self.length - position)
        kind = np.dtype(_DTYPES.get(self.subtype, "float32"))
        is_quick = 0 < count * self.frame_bytes <= _MAX_BYTES_AT_ONCE
        buffer = allocate(count * self.channels * kind.itemsize) if allocate and is_quick else None
        for first, size in pieces(position, count, self.channels) if buffer is None else [(position, count)]:
            try:
                with silence if self.subtype.startswith("MPEG") else contextlib.nullcontext():
                    if first != self._position:
                        self._file.seek(first)
                    samples = self._file.read(out=np.ndarray((size, self.channels), kind, buffer))
            except RuntimeError:
                raise SndfileError from None
            if len(samples) < size:
                raise SndfileError
            self._position = first + size
            self.damaged |= self.format == "OGG" and "reports a hole" in self._file.extra_info
            yield samples

    def without_header(self, samples: Part) -> "SndfileDecoder":
        """A decoder for these bytes, which are samples of this file's kind."""
        kind = {"samplerate": self.rate, "channels": self.channels, "subtype": self.subtype, "endian": self._endian}
        return SndfileDecoder(samples, format="RAW", **kind)

    def close(self) -> None:
        self._file.close()

    @property
    def _endian(self) -> str:
        if self._file.endian != "FILE":
            return self._file.endian
        return "BIG" if self.format in _BIG_ENDIAN_FORMATS else "LITTLE"


def _descriptor_at_start(file: LocalFile) -> int:
    os.lseek(file.descriptor, 0, os.SEEK_SET)
    return os.dup(file.descriptor)
