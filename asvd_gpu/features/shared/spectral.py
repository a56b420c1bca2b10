"""The series that the set spectral summarises."""

import numpy as np

from ...dsp.clips import Clips
from ...dsp.curve_descriptors import NAMES, describe_curves
from ...dsp.spectrogram import Framing

RATE = 22050
_FRAMES = Framing(RATE, "blackmanharris", size=4096, hop=2048, fft_size=4096)


def spectral_series(clips: Clips) -> list[np.ndarray]:
    """`describe_curves` of the spectra without their highest bin, in the shape (41, frames)."""
    blocks = [describe_curves(block, _FRAMES.fft_size // 2, _FRAMES.bin_width) for block in clips.stft(_FRAMES)]
    return clips.split(np.concatenate(blocks, axis=1) if blocks else np.empty((len(NAMES), 0), np.float32), _FRAMES)
