"""The hybrid filter: reordering, alias reduction, and the inverse MDCT with its window and overlap."""

import functools

import numpy as np

from ....system.jit import inline_kernel
from ....system.simd import LANES, aligned, load, multiply_add, reverse_lanes, splat, store
from .bands import LINES, LONG, MIXED, SUBBAND_LINES, Bands

SLOTS = 18
"""The samples that a granule has in each subband."""
_OUTPUTS = 3 * LANES  # A transform's 36, in whole vectors.
_ALIAS = np.array([-0.6, -0.535, -0.33, -0.185, -0.095, -0.041, -0.0142, -0.0037])
CS, CA = ((each / np.hypot(1, _ALIAS)).astype(np.float32) for each in (1, _ALIAS))
_OWN_WEIGHTS = np.r_[CS[::-1], CS]
_MIRROR_WEIGHTS = np.r_[-CA[::-1], CA]


def add_subbands(granules: np.ndarray, lines: np.ndarray, bands: Bands, samples: np.ndarray, first: int) -> None:
    """Adds the granules' sound to `samples`, of shape (subbands, slots), from slot `first` on.

    A granule's transform overlaps the next one's, and needs room for 48 slots.
    """
    assert first >= 0 and first + SLOTS * (len(granules) - 1) + _OUTPUTS <= samples.shape[1]
    _transform(granules, lines, bands.order, transform_matrices(), samples, first, np.empty(LINES, np.float32))


@functools.cache
def transform_matrices() -> np.ndarray:
    """All that follows alias reduction as one matrix, in the shape (block type, odd subband, input, output)."""
    long, short = (np.sin(np.pi / size * (np.arange(size) + 0.5)) for size in (36, 12))
    start = np.r_[long[:18], np.ones(6), short[6:], np.zeros(6)]
    matrices = np.zeros((4, 2, SUBBAND_LINES, _OUTPUTS))
    for block_type, window in ((0, long), (1, start), (3, start[::-1])):
        matrices[block_type, :, :, :36] = _imdct(36) * window
    for number in range(3):
        matrices[2, :, number::3, 6 + 6 * number : 18 + 6 * number] = _imdct(12) * short
    matrices[:, 1, :, 1::2] *= -1  # The polyphase filter bank mirrors the frequencies of odd subbands.
    return aligned(matrices)


def _imdct(size: int) -> np.ndarray:
    return np.cos(np.pi / (2 * size) * np.outer(2 * np.arange(size // 2) + 1, 2 * np.arange(size) + 1 + size // 2))


@inline_kernel
def _transform(
    granules: np.ndarray,
    lines: np.ndarray,
    order: np.ndarray,
    matrices: np.ndarray,
    samples: np.ndarray,
    first: int,
    inputs: np.ndarray,
) -> None:
    """Turn each granule's frequency lines into subband samples: reordering, alias reduction and the inverse MDCT."""
    subbands, slots = samples.shape
    for number in range(len(granules)):
        for channel in range(1 if granules[number, 0].is_alike else 2):
            granule, spectrum = granules[number, channel], lines[number, channel]
            if granule.layout == LONG:
                _reduce_aliases(spectrum, min(subbands, 31))
            else:
                for line in range(np.uint64(subbands * SUBBAND_LINES)):
                    inputs[line] = spectrum[order[granule.layout, line]]
                spectrum = inputs
                _reduce_aliases(spectrum, 1 if granule.layout == MIXED else 0)
            for subband in range(subbands):
                block_type = 0 if granule.mixed_block_flag and subband < 2 else granule.block_type
                matrix = (2 * block_type + subband % 2) * SUBBAND_LINES * _OUTPUTS
                early = middle = late = splat(np.float32(0))
                for line in range(SUBBAND_LINES):
                    value, row = splat(spectrum[np.uint64(subband * SUBBAND_LINES + line)]), matrix + line * _OUTPUTS
                    early = multiply_add(value, load(matrices, row), early)
                    middle = multiply_add(value, load(matrices, row + LANES), middle)
                    late = multiply_add(value, load(matrices, row + 2 * LANES), late)
                slot, one = subband * slots + first + number * SLOTS, splat(np.float32(1))
                store(samples, slot, multiply_add(early, one, load(samples, slot)))
                store(samples, slot + LANES, multiply_add(middle, one, load(samples, slot + LANES)))
                store(samples, slot + 2 * LANES, multiply_add(late, one, load(samples, slot + 2 * LANES)))


@inline_kernel
def _reduce_aliases(spectrum: np.ndarray, borders: int) -> None:
    """Reduces aliases in place. The eight butterflies at a border between subbands fill one vector."""
    own_weights, mirror_weights = load(_OWN_WEIGHTS, 0), load(_MIRROR_WEIGHTS, 0)
    for border in range(1, borders + 1):
        first = SUBBAND_LINES * border - LANES // 2
        lines = load(spectrum, first)
        store(spectrum, first, multiply_add(lines, own_weights, reverse_lanes(lines) * mirror_weights))
