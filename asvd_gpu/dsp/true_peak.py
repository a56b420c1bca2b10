"""The highest level of a signal between its samples (ITU-R BS.1770, annex 2)."""

import functools

import numpy as np

from ..system.jit import inline_kernel
from ..system.simd import LANES, absolute, load, maximum, multiply_add, splat, store

_TAPS = 32
_KAISER_BETA = 8
_OVERSAMPLED_RATE = 176_400
_MAX_OVERSAMPLING = 8
_STEP = 4 * LANES


class TruePeak:
    """The true peak of one channel that comes in blocks.

    Nothing is assumed before the first sample or after the last, since a cut into silence would overshoot.
    """

    def __init__(self, rate: int) -> None:
        self._filters = _filters(min(-(-_OVERSAMPLED_RATE // rate), _MAX_OVERSAMPLING))
        self._held = np.empty(0, np.float32)
        self._peaks = np.zeros(LANES, np.float32)

    def add(self, samples: np.ndarray) -> None:
        joined = np.concatenate([self._held, samples])
        if len(joined) >= _STEP + _TAPS - 1:
            _interpolated_peaks(joined, self._filters, self._peaks)
            joined = joined[1 - _TAPS :].copy()
        self._held = joined

    @property
    def between_samples(self) -> float:
        """The largest magnitude so far, not counting the samples themselves."""
        return float(self._peaks.max())


@functools.cache
def _filters(oversampling: int) -> np.ndarray:
    """A windowed sinc for each position between two samples, in the shape (positions, taps)."""
    distances = np.arange(_TAPS) - (_TAPS // 2 - 1) - np.arange(1, oversampling)[:, None] / oversampling
    filters = np.sinc(distances) * np.i0(_KAISER_BETA * np.sqrt(1 - (2 * distances / _TAPS) ** 2))
    return (filters / filters.sum(axis=1, keepdims=True)).astype(np.float32)


@inline_kernel
def _interpolated_peaks(samples: np.ndarray, filters: np.ndarray, peaks: np.ndarray) -> None:
    """Raises the lanes of `peaks` to the largest magnitudes that the filters give."""
    last = len(samples) - _TAPS + 1 - _STEP
    highest = load(peaks, 0)
    for step in range(0, last + _STEP, _STEP):
        first = min(step, last)
        for position in range(len(filters)):
            a = b = c = d = splat(0)
            for tap in range(_TAPS):
                weight = splat(filters[position, tap])
                a = multiply_add(weight, load(samples, first + tap), a)
                b = multiply_add(weight, load(samples, first + tap + LANES), b)
                c = multiply_add(weight, load(samples, first + tap + 2 * LANES), c)
                d = multiply_add(weight, load(samples, first + tap + 3 * LANES), d)
            highest = maximum(highest, maximum(maximum(absolute(a), absolute(b)), maximum(absolute(c), absolute(d))))
    store(peaks, 0, highest)
