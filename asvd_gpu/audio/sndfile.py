"""Decoding with libsndfile."""

import os
import re

import numpy as np
import soundfile

from ..storage.local import LocalFile
from ..storage.source import ByteSource, Cursor
from .headers import Claim, check_flac, check_mp3, check_ogg

# Integers are read as they are and scaled while mixing, several times faster than libsndfile does it.
_DTYPES = {
    **dict.fromkeys(("PCM_S8", "PCM_U8", "PCM_16", "ULAW", "ALAW"), "int16"),
    **dict.fromkeys(("PCM_24", "PCM_32"), "int32"),
    "DOUBLE": "float64",
}
_CHECKS = {"FLAC": check_flac, "MP3": check_mp3, "OGG": check_ogg}
_CHUNK_SIZE_NOTE = re.compile(r"^\s*(?:data|SSND|Data Size|riff|Riff size)\s*: (\d+) \(should be (\d+)\)", re.M)
_STREAMED_SIZE = 0x7FFF0000  # Writers to a pipe put a size at least this large in place of the unknown one.


class _SoundFile(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks after every read, which restarts compressed decoders.
        return False


class SndfileDecoder:
    def __init__(self, source: ByteSource) -> None:
        # Never a name: libsndfile guesses from it and may open the files beside it. A descriptor is the fastest.
        self._file = _SoundFile(os.dup(source.descriptor) if isinstance(source, LocalFile) else Cursor(source))
        self.rate: int = self._file.samplerate
        self.channels: int = self._file.channels
        self.length: int = self._file.frames
        self.truncated = self.damaged = False
        subtype = self._file.subtype
        self._dtype = _DTYPES.get(subtype, "float32")
        self._position = 0
        if check := _CHECKS.get(self._file.format):
            self.claim = check(source)
        elif subtype.startswith("MPEG"):
            self.claim = Claim.UNCONFIRMED
        else:  # Uncompressed: libsndfile has limited the length to the file's size, and noted that.
            self.claim = Claim.CONFIRMED
            notes = _CHUNK_SIZE_NOTE.findall(self._file.extra_info)
            self.truncated = any(int(held) + 8 < int(said) < _STREAMED_SIZE for said, held in notes)
        if self.claim is Claim.CONFIRMED and not 0 < self.length < 2**62:
            self.claim = Claim.UNCONFIRMED

    def read(self, position: int, count: int) -> np.ndarray:
        if position != self._position:
            self._file.seek(position)
        samples = self._file.read(out=np.empty((count, self.channels), self._dtype))
        self._position = position + len(samples)
        return samples

    def close(self) -> None:
        self._file.close()
