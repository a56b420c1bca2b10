"""Onsets as Essentia's OnsetRate finds them."""

from collections.abc import Iterator

import numpy as np

from ...dsp.frames import joined, padded
from ...dsp.onsets import ComplexNovelty, pick_onsets
from ...dsp.spectrum import frame_window, frequencies, spectra
from ..base import Clip

RATE, _SIZE, _HOP = 44100, 1024, 512


def onset_times(clip: Clip) -> np.ndarray:
    """In seconds from the excerpt's start."""
    hertz = frequencies(_SIZE, RATE).astype(np.float32)
    novelty, tail = ComplexNovelty(len(hertz)), _HOP - 1 + max(_SIZE - int(clip.seconds * RATE), 0)

    def curves() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for block in spectra(padded(clip.blocks(RATE), 0, tail), frame_window("hann", _SIZE, 2), _HOP):
            magnitudes = np.abs(block)
            yield magnitudes @ hertz, novelty(block, magnitudes)

    return pick_onsets(*map(joined, zip(*curves()))) / (RATE / _HOP)
