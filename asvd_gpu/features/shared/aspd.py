"""The series whose means are among the set aspd."""

from typing import NamedTuple

import numpy as np

from ...dsp.bands import htk_mel_bands
from ...dsp.dynamics import sign_changes
from ...dsp.frames import padded, spans
from ...dsp.spectrogram import Framing
from ..base import Clip
from .onsets import RATE

SIZE = 2048
_HOP = 1024
BANDS = 40
_FRAMES = Framing(RATE, "hann", SIZE, _HOP, SIZE, window_sum=2)
_FRAMES_AT_ONCE = 128


class FrameSums(NamedTuple):
    """Sums over the frames, which stay small however long the clip is."""

    frames: int
    levels: np.ndarray
    """Of each mel band, in dB."""
    flux: float
    sign_changes: int


def frame_sums(clip: Clip) -> FrameSums:
    """The sums over the clip's frames.

    The first frame is centred on the first sample, and the last at or after the end.
    """
    mel_bands = htk_mel_bands(SIZE, RATE, BANDS, 11000)
    blocks = padded(clip.blocks(RATE), SIZE // 2, SIZE // 2 + _HOP - 1)
    count = 0
    levels = np.zeros(BANDS)
    flux = 0.0
    changes = 0
    previous = None
    for samples, starts in spans(blocks, SIZE, _HOP, _FRAMES_AT_ONCE):
        block = clip.operations.spectrogram(samples, starts, _FRAMES)
        powers = np.maximum(block.band_sums(mel_bands, squared=True), 1e-10)
        levels += 20 * np.log10(powers).sum(axis=1, dtype=np.float64)
        flux += block.flux(previous).sum(dtype=np.float64)
        changes += sign_changes(samples, starts, SIZE)
        count = count + len(block)
        previous = block
    return FrameSums(count, levels, flux, changes)
