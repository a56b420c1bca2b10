"""The highest level of a signal between its samples (ITU-R BS.1770, annex 2)."""

import functools

import numpy as np

from ..system.jit import inline_kernel
from ..system.simd import LANES, absolute, lane_max, load, maximum, multiply_add, splat

_TAPS = 32
_KAISER_BETA = 8
_OVERSAMPLED_RATE = 176_400
_MAX_OVERSAMPLING = 8
_STEP = 4 * LANES
_BEFORE = _TAPS // 2 - 1  # The tap of the sample before the interpolated position.
HISTORY = _STEP + _TAPS - 1
"""How many samples `true_peak` needs at least. With so many from the block before, no position is left out."""


def true_peak(samples: np.ndarray, rate: int, known: float) -> float:
    """The largest magnitude between the float32 samples, or the `known` peak if that is higher.

    Nothing is assumed before the first sample or after the last, since a cut into silence would overshoot.
    """
    oversampling = min(-(-_OVERSAMPLED_RATE // rate), _MAX_OVERSAMPLING)
    if len(samples) < HISTORY or oversampling == 1:
        return known
    return float(_interpolated_peak(samples, _filters(oversampling), _overshoot(oversampling), np.float32(known)))


@functools.cache
def _filters(oversampling: int) -> np.ndarray:
    """A windowed sinc for each position between two samples, in the shape (positions, taps)."""
    distances = np.arange(_TAPS) - _BEFORE - np.arange(1, oversampling)[:, None] / oversampling
    filters = np.sinc(distances) * np.i0(_KAISER_BETA * np.sqrt(1 - (2 * distances / _TAPS) ** 2))
    return (filters / filters.sum(axis=1, keepdims=True)).astype(np.float32)


@functools.cache
def _overshoot(oversampling: int) -> np.float32:
    """How far a filter's output can exceed its two nearest samples, as a share of the largest second difference.

    A filter is a straight line between those samples, plus a weighted sum of second differences. Summing its taps
    twice gives these weights.
    """
    curved = _filters(oversampling).astype(np.float64)
    shares = curved @ (np.arange(_TAPS) - _BEFORE)
    curved[:, _BEFORE] -= 1 - shares
    curved[:, _BEFORE + 1] -= shares
    return np.float32(np.abs(curved.cumsum(axis=1).cumsum(axis=1)).sum(axis=1).max())


@inline_kernel
def _interpolated_peak(samples: np.ndarray, filters: np.ndarray, overshoot: float, peak: float) -> float:
    """Raises the `peak` to the largest magnitude that the filters give. It skips all that cannot reach it."""
    last = len(samples) - HISTORY
    for step in range(0, last + _STEP, _STEP):
        first = min(step, last)
        level = bend = splat(0)
        for offset in range(0, HISTORY, LANES):
            at = first + min(offset, HISTORY - 2 - LANES)
            middle = load(samples, at + 1)
            level = maximum(level, absolute(middle))
            bend = maximum(bend, absolute((load(samples, at) - middle) + (load(samples, at + 2) - middle)))
        if lane_max(level) + overshoot * lane_max(bend) <= peak:
            continue
        highest = splat(peak)
        for position in range(len(filters)):
            a = b = c = d = splat(0)
            for tap in range(_TAPS):
                weight = splat(filters[position, tap])
                a = multiply_add(weight, load(samples, first + tap), a)
                b = multiply_add(weight, load(samples, first + tap + LANES), b)
                c = multiply_add(weight, load(samples, first + tap + 2 * LANES), c)
                d = multiply_add(weight, load(samples, first + tap + 3 * LANES), d)
            highest = maximum(highest, maximum(maximum(absolute(a), absolute(b)), maximum(absolute(c), absolute(d))))
        peak = lane_max(highest)
    return peak
