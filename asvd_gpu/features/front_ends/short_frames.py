"""MIRtoolbox's default frames (50 ms, half overlapping) at 22,050 Hz, shared by its sets."""

import functools
from collections.abc import Iterable

import numpy as np

from ...dsp.bands import Bands, mfcc, slaney_mel_bands
from ...dsp.frames import joined
from ...dsp.spectrum import frame_window, frequencies, spectra
from ...errors import Undefined
from ..base import Clip, shared

RATE = 22050
SIZE, HOP, FFT_SIZE = int(0.05 * RATE), 0.025 * RATE, 2048
HERTZ = frequencies(FFT_SIZE, RATE)
RANKS = range(1, 14)


def magnitudes(clip: Clip) -> Iterable[np.ndarray]:
    """Blocks of shape (frames, bins)."""
    if clip.seconds * RATE < SIZE + 1:
        raise Undefined("the clip is too short: one frame takes 50 ms")
    taper = frame_window("hamming", SIZE)
    return clip.keep("short frames", lambda: map(np.abs, spectra(clip.blocks(RATE), taper, HOP, FFT_SIZE)))


@shared
def mfccs(clip: Clip) -> np.ndarray:
    """Shape (frames, 13)."""
    return joined(mfcc(_mel_bands()(block), RANKS).astype(np.float32) for block in magnitudes(clip))


@functools.cache
def _mel_bands() -> Bands:
    return slaney_mel_bands(HERTZ, 40)
