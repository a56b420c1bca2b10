"""Restores the digital silence that a resampler has filled with its rounding noise."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from ..system.jit import kernel

NOISE_BELOW = 1e-6  # -120 dB. A resampler's rounding noise peaks near -134 dB.
NOISE_BOX = 64
_WITHOUT_SIGN = 0x7FFF_FFFF


def without_rounding_noise(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """A resampler's blocks, in which digital silence is exactly 0 again. They are changed in place.

    An FFT spreads rounding noise from a sound into the silence beside it, and a descriptor that ignores the level
    would describe that noise. So a box of samples becomes 0 if it lies 120 dB under the peak of its own and the
    neighbouring blocks, each of which lasts for some seconds.
    """
    with_peaks = ((block, _box_peaks(block.view(np.int32)).view(np.float32)) for block in blocks)
    nothing = np.empty(0, np.float32)
    peak_before = 0.0
    for (block, peaks), (_, peaks_after) in itertools.pairwise(itertools.chain(with_peaks, [(nothing, nothing)])):
        peak = peaks.max()
        is_noise = peaks < NOISE_BELOW * max(peak_before, peak, peaks_after.max(initial=0))
        if is_noise.any():
            block[np.repeat(is_noise, NOISE_BOX)[: len(block)]] = 0
        yield block
        peak_before = peak


@kernel
def _box_peaks(samples: np.ndarray) -> np.ndarray:
    """The largest magnitude in each box. The float32 come and go as int32, which sort alike and can be vectorised."""
    peaks = np.empty(-(-len(samples) // NOISE_BOX), np.int32)
    for box in range(len(peaks)):
        first = np.uint64(box * NOISE_BOX)
        peak = np.int32(0)
        for offset in range(min(NOISE_BOX, len(samples) - box * NOISE_BOX)):
            peak = max(peak, np.int32(samples[first + np.uint64(offset)] & _WITHOUT_SIGN))
        peaks[box] = peak
    return peaks
