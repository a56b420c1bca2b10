"""`Operations.strongest_lags`, with one frame's autocorrelation in each lane. `dsp.autocorrelation` has the method."""

import numpy as np

from ...system.jit import inline_kernel
from ...system.simd import LANES, Vector, empty_aligned, load, maximum, select, splat, store
from .fft import load_frames

_INFINITY = np.float32(np.inf)


def strongest_lags(correlations: np.ndarray, first_lag: int) -> np.ndarray:
    """See `Operations.strongest_lags`. There must be at least 16 lags."""
    frames, count = correlations.shape
    curves = empty_aligned(first_lag + count, LANES)
    lags = np.empty(frames + -frames % LANES, np.float32)
    rows = correlations.astype(np.float32, copy=False).ravel()  # A frame of NaN passes no comparison, so has no peak.
    _strongest_lags(
        rows, count * np.arange(frames), np.ones(count, np.float32), curves, curves[first_lag:].ravel(), lags
    )
    return lags[:frames]


@inline_kernel
def _strongest_lags(
    rows: np.ndarray, starts: np.ndarray, window: np.ndarray, curves: np.ndarray, given: np.ndarray, lags: np.ndarray
) -> None:
    """Fills `lags`. `curves` has a vector for each lag from 0, and `given` is its part from the first lag on."""
    first_lag = len(curves) - len(window)
    for first in range(0, len(starts), LANES):
        load_frames(rows, starts, first, window, given)
        # Heights count from the highest valley that lies below all peaks.
        contrast = 0.01 * _extent(given)
        lowest_peak = _lowest_peak(given, splat(1.0), contrast, splat(-_INFINITY))
        valley = 0 - _lowest_peak(given, splat(-1.0), contrast, 0 - lowest_peak)
        level = select((lowest_peak < _INFINITY) & (valley > -_INFINITY), valley, 0)
        for at in range(0, first_lag * LANES, LANES):
            store(curves, at, splat(0.0))
        for at in range(0, len(given), LANES):
            store(given, at, load(given, at) - level)
        for lane in range(LANES):
            _start_from_zero(curves, first_lag, lane)
        _subtract_stretched(curves)
        store(lags, first, first_lag + _highest_peak(given, 0.1 * _extent(given)))


@inline_kernel
def _extent(curves: np.ndarray) -> Vector:
    highest = negated_lowest = splat(-_INFINITY)
    for at in range(0, len(curves), LANES):
        highest, negated_lowest = maximum(highest, load(curves, at)), maximum(negated_lowest, 0 - load(curves, at))
    return highest + negated_lowest


@inline_kernel
def _follow(value: Vector, extreme: Vector, direction: Vector, contrast: Vector) -> tuple[Vector, Vector, Vector]:
    """One step of picking peaks by contrast, in a rise (+1) or a fall (-1) whose `extreme` is known so far.

    Returns where that extreme has proved to be a peak, where `value` is the new extreme, and the new direction.
    """
    change = (value - extreme) * direction
    turns = (change < 0) & (change + contrast <= 0)
    return turns & (direction > 0), turns | (change > 0), select(turns, 0 - direction, direction)


@inline_kernel
def _lowest_peak(curves: np.ndarray, sign: Vector, contrast: Vector, above: Vector) -> Vector:
    """The height of the lowest inner peak of `sign` times the curves that lies over `above`, or infinity."""
    extreme, direction, lowest = sign * load(curves, 0), splat(-1.0), splat(_INFINITY)
    for at in range(LANES, len(curves), LANES):
        value = sign * load(curves, at)
        is_peak, moves, direction = _follow(value, extreme, direction, contrast)
        lowest = select(is_peak & (extreme > above) & (extreme < lowest), extreme, lowest)
        extreme = select(moves, value, extreme)
    return lowest


@inline_kernel
def _highest_peak(curves: np.ndarray, contrast: Vector) -> Vector:
    """The position of the highest inner peak, by the parabola through it and its neighbours; NaN without one."""
    extreme, direction = load(curves, 0), splat(-1.0)
    position = height = best_position = splat(np.nan)
    best_height = splat(-_INFINITY)
    last = len(curves) // LANES - 1
    for point in range(1, last + 1):
        before, value = load(curves, (point - 1) * LANES), load(curves, point * LANES)
        after = load(curves, (point + (point < last)) * LANES)
        is_peak, moves, direction = _follow(value, extreme, direction, contrast)
        is_best = is_peak & (height > best_height)
        best_position, best_height = select(is_best, position, best_position), select(is_best, height, best_height)
        offset = (before - after) / (2 * ((before - value) + (after - value)))
        position = select(moves, point + offset, position)
        height = select(moves, value - (before - after) * offset * 0.25, height)
        extreme = select(moves, value, extreme)
    return best_position


@inline_kernel
def _start_from_zero(curves: np.ndarray, first: int, lane: int) -> None:
    """Drops the fall from lag 0, and continues the first rise down to zero, ever more steeply."""
    while first < len(curves) - 2 and curves[first + 1, lane] <= curves[first, lane]:
        first += 1
    slope = np.float64(curves[first + 1, lane]) - curves[first, lane]
    while first and slope > 0 and curves[first, lane] > 0:
        slope *= 1.1
        first -= 1
        curves[first, lane] = curves[first + 1, lane] - slope
    for lag in range(first + (first > 0)):
        curves[lag, lane] = 0


@inline_kernel
def _subtract_stretched(curves: np.ndarray) -> None:
    """Subtracts each curve stretched by 2 to 10, backwards so that it reads values not yet changed, and clips at 0."""
    zero = splat(0.0)
    for factor in range(2, 11):
        below, rest = divmod(len(curves) - 1, factor)
        for lag in range(len(curves) - 1, 0, -1):
            low, high = load(curves, below * LANES), load(curves, (below + 1) * LANES)
            stretched = low + (high - low) * (rest * (1 / factor))
            store(curves, lag * LANES, load(curves, lag * LANES) - maximum(stretched, zero))
            below, rest = (below, rest - 1) if rest else (below - 1, factor - 1)
    for at in range(0, curves.size, LANES):
        store(curves, at, maximum(load(curves, at), zero))
