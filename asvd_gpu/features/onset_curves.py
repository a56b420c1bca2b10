"""One pass of short spectra at 44.1 kHz, shared by every set that needs onsets."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..dsp.bands import htk_mel_bands
from ..dsp.dynamics import energy
from ..dsp.frames import joined, padded
from ..dsp.onsets import BandRise, ComplexNovelty, pick_onsets
from ..dsp.spectrum import frame_window, frequencies, spectra
from .base import Clip, shared

RATE, SIZE, HOP = 44100, 1024, 512
FRAME_RATE = RATE / HOP
_BANDS = 80
_GROUPING = np.repeat(np.eye(8, dtype=np.float32), 10, axis=0) / 10
# Levels are logarithmic down to this share of the clip's RMS, so gain changes nothing.
_FLOOR = 1 / 2000


class OnsetCurves(NamedTuple):
    high_frequency: np.ndarray
    complex_domain: np.ndarray
    band_rises: np.ndarray
    """The rise in level over three frames, in eight groups of bands: shape (groups, frames)."""


@shared
def total_energy(clip: Clip, rate: int) -> float:
    return sum(energy(block) for block in clip.blocks(rate))


@shared
def onset_curves(clip: Clip) -> OnsetCurves:
    gain = np.float32(1 / (_FLOOR * _deviation(clip, RATE)))
    hertz = frequencies(SIZE, RATE).astype(np.float32)
    mel_bands = htk_mel_bands(SIZE, RATE, _BANDS, 11000)
    novelty, rise = ComplexNovelty(len(hertz)), BandRise(3)

    def curves() -> Iterator[tuple[np.ndarray, ...]]:
        tail = HOP - 1 + max(SIZE - int(clip.seconds * RATE), 0)
        for block in spectra(padded(clip.blocks(RATE), 0, tail), frame_window("hann", SIZE, 2), HOP):
            magnitudes = np.abs(block)
            levels = np.log(1 + gain * mel_bands(magnitudes))
            yield magnitudes @ hertz, novelty(block, magnitudes), rise(levels) @ _GROUPING

    high_frequency, complex_domain, band_rises = map(joined, zip(*curves()))
    return OnsetCurves(high_frequency, complex_domain, band_rises.T)


def onset_times(clip: Clip) -> np.ndarray:
    """In seconds from the excerpt's start, as Essentia's OnsetRate finds them."""
    curves = onset_curves(clip)
    return pick_onsets(curves.high_frequency, curves.complex_domain) / FRAME_RATE


@shared
def is_steady(clip: Clip, rate: int) -> bool:
    """Whether the sound is a held tone or even noise, whose ripple in short frames would pass for a pulse.

    In frames of 0.19 s, noise rises by about 0.33 nepers at most, and the calmest music by more.
    `rate` is 44,100 or 22,050, whichever the caller needs anyway.
    """
    size, gain, rise = 8192 * rate // RATE, 500 / _deviation(clip, rate), BandRise(2)
    mel_bands = htk_mel_bands(size, rate, _BANDS, 11000)
    changes = 0
    for block in spectra(clip.blocks(rate), frame_window("hann", size, 2), size // 2):
        rises = rise(np.log(1 + gain * mel_bands(np.abs(block)))) @ _GROUPING
        changes += (rises.max(axis=1) > 0.4).sum()
        if changes >= 3:
            return False
    return True


def _deviation(clip: Clip, rate: int) -> float:
    return max(math.sqrt(total_energy(clip, rate) / max(clip.seconds * rate, 1)), 1e-30)
