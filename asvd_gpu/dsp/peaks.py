"""Peak picking by threshold and contrast (Lartillot and Toiviainen 2007)."""

import numpy as np

from ..system.jit import kernel
from .frames import as_rows


def peak_mask(
    curves: np.ndarray, contrast: float, threshold: float = 0.0, *, local: bool = False, interior: bool = False
) -> np.ndarray:
    """Which points of curves (..., points) are peaks. NaN points never are.

    Both limits are shares of the range of all the curves, or with `local` of each one. A peak stands
    `contrast` above the valleys that part it from its neighbouring peaks.
    """
    rows = as_rows(curves)
    axis = 1 if local else None
    lowest = np.fmin.reduce(rows, axis=axis) + np.zeros(len(rows))
    height = np.fmax.reduce(rows, axis=axis) - lowest
    return mask_above(rows, lowest + max(contrast, threshold) * height, contrast * height, interior).reshape(
        curves.shape
    )


@kernel
def mask_above(curves: np.ndarray, floors: np.ndarray, dips: np.ndarray, interior: bool) -> np.ndarray:
    """Peaks of each curve that reach its floor and are parted by at least its dip."""
    mask = np.zeros(curves.shape, np.bool_)
    for row in range(len(curves)):
        curve, floor, dip = curves[row], floors[row], dips[row]
        # An open end counts as a valley without bottom, unless peaks must lie inside.
        valley = np.inf if interior else -np.inf
        top, summit, rising = -np.inf, np.int64(-1), not interior
        point, end = np.uint64(0), np.uint64(len(curve))
        while point < end:
            # Each stretch of rise or fall is a loop without branches, but for the one that ends it.
            while not rising and point < end:
                value = curve[point]
                rising = (value > valley) & (value - valley >= dip)
                valley = value if value < valley else valley
                top, summit = value, np.int64(point)
                point += np.uint64(1)
            while rising and point < end:
                value = curve[point]
                rising = not ((value < top) & (top - value >= dip))
                summit = np.int64(point) if value > top else summit
                top = value if value > top else top
                valley = value
                point += np.uint64(1)
            if not rising and point > np.uint64(summit + 1):
                mask[row, summit] = top >= floor
        if rising and not interior and summit >= 0 and (summit > 0 or curve[-1] < top):
            mask[row, summit] = top >= floor
    return mask


def parabola(curves: np.ndarray, *indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offset and height of the vertex of the parabola through each indexed point and its neighbours."""
    *rows, points = indices
    last = curves.shape[-1] - 1
    before, at, after = (curves[*rows, np.clip(points + step, 0, last)].astype(np.float64) for step in (-1, 0, 1))
    bend = before - 2 * at + after
    usable = (bend < 0) & (points > 0) & (points < last)
    offsets = np.where(usable, (before - after) / np.where(usable, 2 * bend, 1), 0)
    return offsets, np.where(usable, at - (before - after) * offsets / 4, at)


def highest_peaks(
    curves: np.ndarray, is_peak: np.ndarray, positions: np.ndarray, count: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Refined positions and heights, highest first, of shape (..., count); NaN where a curve has fewer."""
    count = count or max(int(is_peak.sum(axis=-1).max(initial=0)), 1)
    rows, points = np.nonzero(as_rows(is_peak))
    offsets, tops = parabola(as_rows(curves), rows, points)
    order = np.lexsort((-tops, rows))
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    best = order[ranks < count]
    slots = (rows[ranks < count], ranks[ranks < count])
    peak_positions, heights = np.full((2, curves[..., 0].size, count), np.nan)
    peak_positions[slots] = np.interp((points + offsets)[best], np.arange(len(positions)), positions)
    heights[slots] = tops[best]
    return peak_positions.reshape(*curves.shape[:-1], count), heights.reshape(*curves.shape[:-1], count)
