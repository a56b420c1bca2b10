"""DTS and AC-3 that pass for 16-bit stereo, as on a DTS CD. Read as samples, they are noise."""

import numpy as np

from ...errors import AudioError
from ..formats.stated_length import StatedLength
from .base import Decoder

# The two samples that start a frame, and FFmpeg's name for the format: DTS in 16 and in 14 bits, and IEC 61937.
_SYNC_WORDS = {
    (0x7FFE, 0x8001): "dts",
    (0xFE7F, 0x0180): "dts",
    (0x1FFF, 0xE800): "dts",
    (0xFF1F, 0x00E8): "dts",
    (0xF872, 0x4E1F): "spdif",
}
_SEARCHED_SAMPLES = 1 << 13


class _SampleBytes:
    """The decoded samples as a source of bytes."""

    def __init__(self, carrier: Decoder) -> None:
        self._carrier = carrier
        self.size = 4 * carrier.length

    def read(self, offset: int, count: int) -> bytes:
        count = max(min(count, self.size - offset), 0)
        pieces = self._carrier.read(offset // 4, (offset % 4 + count + 3) // 4) if count else ()
        return b"".join(piece.astype("<i2").tobytes() for piece in pieces)[offset % 4 :][:count]


def unwrapped(carrier: Decoder, file_size: int) -> Decoder:
    """A decoder for the stream that the samples are made of, which then owns `carrier`; or else `carrier` itself."""
    if carrier.channels != 2 or not carrier.is_lossless:
        return carrier
    # A disc may start with silence. Seeking has a cost, though, and a file that is well compressed holds no noise.
    position = carrier.length // 2 if file_size > 0.8 * 4 * carrier.length else 0
    if not (container := _format_of(next(carrier.read(position, _SEARCHED_SAMPLES), None))):
        return carrier
    import av

    from .ffmpeg import FfmpegDecoder

    try:
        decoder = FfmpegDecoder(_SampleBytes(carrier), StatedLength(is_cut=carrier.truncated), container)
    except (av.FFmpegError, AudioError):
        return carrier
    decoder.on_close = carrier.close
    return decoder


def _format_of(samples: np.ndarray | None) -> str | None:
    if samples is None or samples.dtype != np.int16:
        return None
    words = np.ascontiguousarray(samples, "<i2").view("<u4")
    for (left, right), container in _SYNC_WORDS.items():
        if np.count_nonzero(words == left | right << 16) >= 2:
            return container
    return None
