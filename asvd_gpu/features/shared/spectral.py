"""The series that the set spectral summarises."""

import numpy as np

from ...dsp.curve_descriptors import NAMES, describe_curves
from ...dsp.spectrogram import Framing, is_silent
from ..base import Clip

RATE = 22050
_FRAMES = Framing(RATE, "blackmanharris", size=4096, hop=2048, fft_size=4096)


def spectral_series(clip: Clip) -> np.ndarray:
    """`describe_curves` of the spectra without their highest bin, in the shape (41, frames that are not silent)."""
    blocks = [describe_curves(block, _FRAMES.fft_size // 2, _FRAMES.bin_width) for block in clip.stft(_FRAMES)]
    series = np.concatenate([np.empty((len(NAMES), 0), np.float32), *blocks], axis=1)
    return series[:, ~is_silent(series[NAMES.index("value_mean")])]
