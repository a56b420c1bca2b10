"""Restores the digital silence that a resampler has filled with its rounding noise."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

NOISE_BELOW = 1e-6  # -120 dB. A resampler's rounding noise peaks near -134 dB.
NOISE_BOX = 64


def without_rounding_noise(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """A resampler's blocks, in which digital silence is exactly 0 again. They are changed in place.

    An FFT spreads rounding noise from a sound into the silence beside it, and a descriptor that ignores the level
    would describe that noise. So a box of samples becomes 0 if it lies 120 dB under the peak of its own and the
    neighbouring blocks, each of which lasts for some seconds.
    """
    with_peaks = ((block, max(block.max(), -block.min())) for block in blocks)
    peak_before = 0.0
    for (block, peak), (_, peak_after) in itertools.pairwise(itertools.chain(with_peaks, [(np.empty(0), 0.0)])):
        floor = NOISE_BELOW * max(peak_before, peak, peak_after)
        if len(starts := NOISE_BOX * np.flatnonzero(np.abs(block[::NOISE_BOX]) < floor)):
            boxes = np.minimum(starts[:, None] + np.arange(NOISE_BOX), len(block) - 1)
            block[boxes[np.abs(block[boxes]).max(axis=1) < floor]] = 0
        yield block
        peak_before = peak
