"""The kernels for points at any times, and for lines of sight that may pass through some points.

Both fill the lists of left neighbours as `natural.link_natural` does, and return False if `left` is too small.
"""

import numpy as np

from ..system.jit import kernel
from ..system.simd import product_exceeds


@kernel
def link_uneven(y: np.ndarray, offsets: np.ndarray, left: np.ndarray, x: np.ndarray) -> bool:
    """Links points at any times, by the same search as for even ones."""
    filled = 0
    for b in range(1, len(y)):
        a, is_seen = np.int64(b - 1), True
        while is_seen:
            if filled == len(left):
                return False
            left[filled] = a
            filled += 1
            low, high = np.int64(offsets[a]), np.int64(offsets[a + 1])
            while low < high:
                middle = (low + high) // 2
                c = left[middle]
                is_above = product_exceeds(y[c] - y[a], x[b] - x[a], y[a] - y[b], x[a] - x[c])
                low, high = (low, middle) if is_above else (middle + 1, high)
            is_seen = low < offsets[a + 1]
            a = np.int64(left[low]) if is_seen else a
        offsets[b + 1] = filled
    return True


@kernel
def link_penetrating(
    y: np.ndarray, offsets: np.ndarray, left: np.ndarray, x: np.ndarray, limit: int, is_natural: bool
) -> bool:
    """Looks left from each point, and keeps the `limit` + 1 points that block most, until they hide all the rest."""
    blocking, highest, filled = np.empty(limit + 1, np.int64), y.copy(), 0
    for b in range(1, len(y)):
        highest[b], count = max(highest[b - 1], y[b]), 0
        for a in range(b - 1, -1, -1):
            index = count
            while index:
                c = blocking[index - 1]
                if not (
                    product_exceeds(y[a] - y[b], x[b] - x[c], y[c] - y[b], x[b] - x[a]) if is_natural else y[a] > y[c]
                ):
                    break
                if index <= limit:
                    blocking[index] = c
                index -= 1
            if index > limit:
                c = blocking[limit]
                if y[c] >= y[b] and not product_exceeds(highest[a] - y[b], x[b] - x[c], y[c] - y[b], x[b] - x[a]):
                    break
                continue
            if filled == len(left):
                return False
            left[filled], blocking[index], count = a, a, min(count + 1, limit + 1)
            filled += 1
            if not is_natural and count > limit and y[blocking[limit]] >= y[b]:
                break
        offsets[b + 1] = filled
    return True
