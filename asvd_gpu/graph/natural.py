"""The kernels that build the natural visibility graph of evenly spaced points. Importing this module loads Numba.

Most edges are short, and finding them one by one is slow because each test is a branch that cannot be predicted. So
the short edges of 16 nodes are found at once in float32. Where rounding could matter, exact integers decide.
"""

import numpy as np
from numpy import uint64 as index  # Unsigned indices spare Numba its checks for negative ones.

from ..system.jit import inline_kernel, kernel
from ..system.simd import LANES, absolute, load, maximum, ones, select, splat, store

_NEAR = 24  # A float32 holds so many bits exactly.
_TOLERANCE = 2.0**-20  # Of the highest point. Rounding moves the difference of two slopes by half of that at most.
_LINEAR_SEARCH = 24  # Up to so many neighbours, trying each is faster than bisection.


def near_neighbours(heights: np.ndarray) -> np.ndarray:
    """For each node, which of the 24 before it are visible: bit 0 for the nearest. 0 where that is not certain."""
    masks = np.zeros(len(heights) + LANES, np.float32)
    if heights.dtype != object:
        padded = np.zeros(len(masks), np.float32)
        padded[: len(heights)] = heights
        find_near_neighbours(padded, masks)
    return masks


@inline_kernel
def find_near_neighbours(heights: np.ndarray, masks: np.ndarray) -> None:
    """Fills the `masks` of `near_neighbours`. Both arrays are float32, and `LANES` longer than the series."""
    for first in range(_NEAR, len(heights) - LANES, LANES):
        own, previous = load(heights, first), load(heights, first - 1)
        steepest = previous - own
        highest = maximum(absolute(own), absolute(previous))
        mask = splat(1.0)
        for distance in range(2, _NEAR + 1):
            other = load(heights, first - distance)
            slope = (other - own) * (1 / distance)
            highest = maximum(highest, absolute(other))
            is_certain = absolute(slope - steepest) > highest * _TOLERANCE
            mask += select(is_certain, select(slope > steepest, 1 << distance - 1, 0), -np.inf)
            steepest = maximum(steepest, slope)
        store(masks, first, maximum(mask, splat(0.0)))


@kernel
def link_natural(y: np.ndarray, offsets: np.ndarray, left: np.ndarray, near: np.ndarray) -> bool:
    """Fills the lists of left neighbours in O(m log d), starting from the `near_neighbours`. False if `left` is full.

    If b sees a, the next point that b sees is the nearest left neighbour of a above the line b-a.
    Those neighbours rise ever more steeply from a, so the farthest tells whether there is one.
    """
    one = index(1)
    filled = index(0)
    for b in range(1, len(y)):
        a = index(b - 1)
        top = y[index(b)]
        mask = int(near[index(b)])
        if mask > 1 and filled + index(_NEAR) <= index(len(left)):
            while mask := mask & mask - 1:
                left[filled] = a
                filled += one
                a = index(b - ones(mask ^ mask - 1))  # That counts the bits up to the lowest one that is set.
        while True:
            if filled == index(len(left)):
                return False
            left[filled] = a
            filled += one
            if a == 0:
                break
            base, at = y[a], np.int64(a)
            rise, run = base - top, int(b - at)
            low, high = index(offsets[a]), index(offsets[a + one]) - one
            c = left[high]
            if (y[c] - base) * run <= rise * int(at - c):
                break
            while high - low > _LINEAR_SEARCH:
                middle = (low + high) >> one
                c = left[middle]
                above = (y[c] - base) * run > rise * int(at - c)
                high = middle if above else high
                low = low if above else middle + one
            c = left[low]
            while (y[c] - base) * run <= rise * int(at - c):
                low += one
                c = left[low]
            a = index(c)
        offsets[index(b + 1)] = filled
    return True
