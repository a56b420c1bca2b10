"""Reads the scale factors at the start of each granule's main data."""

from typing import Any

import numpy as np

from ....system.bits import field, window
from ....system.jit import inline_kernel, kernel
from .bands import LONG, MAX_BANDS

# The bits of a factor in the lower and the upper bands, by scalefac_compress.
SLEN = np.array([[0, 0, 0, 0, 3, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4], [0, 1, 2, 3, 0, 1, 2, 3, 1, 2, 3, 1, 2, 3, 2, 3]])
# For each layout, the bands in four groups: two lower and two upper. Those of a long block are scfsi's.
GROUPS = np.array([[0, 6, 11, 16, 21], [0, 9, 18, 27, 36], [0, 8, 17, 26, 35]])


@kernel
def read_scale_factors(granules: np.ndarray, main_data: np.ndarray) -> np.ndarray:
    """The scale factors, in the shape (granules, channels, bands). It also sets each granule's `huffman_position`."""
    factors = np.zeros((len(granules), granules.shape[1], MAX_BANDS), np.uint8)
    for number in range(len(granules)):
        for channel in range(granules.shape[1]):
            granule, shared = granules[number, channel], 0
            if granule.end == granule.start:
                granule.huffman_position = granule.end
                continue
            if granule.scfsi and granule.layout == LONG:
                # These are read again from the frame's first granule, so that no granule waits for another.
                first, shared = granules[number - 1, channel], granule.scfsi
                _read(first, 0, main_data, factors, number, channel)
                granule.is_irregular |= first.layout != LONG
            granule.huffman_position = _read(granule, shared, main_data, factors, number, channel)
    return factors


@inline_kernel
def _read(granule: Any, shared: int, main_data: np.ndarray, factors: np.ndarray, number: int, channel: int) -> int:
    """Reads the groups that are not `shared`, and returns the position after them."""
    position = granule.start
    for group in range(4):
        if not shared & 8 >> group:
            size, word = SLEN[group // 2, granule.scalefac_compress], window(main_data, position)
            first, end = GROUPS[granule.layout, group], GROUPS[granule.layout, group + 1]
            for band in range(first, end):
                factors[number, channel, band] = field(word, size * (band - first), size)
            position += size * (end - first)
    return position
