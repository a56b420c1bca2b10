"""The length of AAC in ADTS frames (ISO/IEC 13818-7, 6.2), which state only their own size."""

import numpy as np

from ...storage.source import ByteSource
from ...system.jit import kernel
from .stated_length import StatedLength
from .tag_edges import is_padding

_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350)
_HEADER_BYTES = 7
_MAX_FRAME = 8191
_BYTES_AT_ONCE = 1 << 18


def is_adts(head: bytes) -> bool:
    return len(head) >= _HEADER_BYTES and head[0] == 0xFF and head[1] & 0xF6 == 0xF0 and head[2] >> 2 & 15 < len(_RATES)


def check_adts(audio: ByteSource) -> StatedLength:
    """The length of an ADTS stream, from following its frames to the end. That is many times faster than FFmpeg."""
    kind = audio.read(2, 1)[0] & 0xFC
    position = 0
    frames = 0
    while True:
        count, size = _follow(np.frombuffer(audio.read(position, _BYTES_AT_ONCE), np.uint8), kind)
        position = position + size
        frames = frames + count
        if not count:
            break
    if is_padding(audio, position):
        return StatedLength(1024 * frames, rate=_RATES[kind >> 2 & 15])
    return StatedLength(is_chained=audio.size - position > _MAX_FRAME)


@kernel
def _follow(data: np.ndarray, kind: int) -> tuple[int, int]:
    """How many whole frames of this profile and rate, of one block each, `data` starts with, and their size."""
    count = position = 0
    while position + _HEADER_BYTES <= len(data):
        header = data[position : position + _HEADER_BYTES]
        size = (header[3] & 3) << 11 | header[4] << 3 | header[5] >> 5
        is_alike = header[0] == 0xFF and header[1] & 0xF6 == 0xF0 and header[2] & 0xFC == kind and not header[6] & 3
        if not is_alike or size < _HEADER_BYTES or position + size > len(data):
            break
        count, position = count + 1, position + size
    return count, position
