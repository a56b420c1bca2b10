"""Seeks a probe, which is a short piece of one fingerprint, at every position of another."""

import numpy as np

from ..system.jit import inline_kernel, kernel
from ..system.simd import ones
from .code import BITS, BLANK
from .stretches import MAX_FRAMES, correlation, is_match, stretch_around

PROBE_FRAMES = 126
_STRIDE = 3  # So that a probe's wrong bits can be counted in a byte.
_MIN_SYMBOLS = 12
_MAX_WRONG_SHARE = 0.3
_MAX_TRIED_SHIFTS = 32


@kernel
def best_stretch(
    first: np.ndarray, second: np.ndarray, probe: int, frame: int, likely_shift: int
) -> tuple[int, int, int, int, float]:
    """The start, end, alignment score, shift and correlation of the best match around a frame; all 0 without one.

    It tries the `likely_shift`, and those at which the first's probe from the frame `probe` on fits best. In music that
    repeats, several fit there, and only the true one reaches far.
    """
    wrong_bits = np.empty(len(second) - PROBE_FRAMES + 1, np.uint8)
    symbol_count = _count_wrong_bits(first[probe : probe + PROBE_FRAMES], second, wrong_bits)
    limit = int(_MAX_WRONG_SHARE * BITS * symbol_count) if symbol_count >= _MIN_SYMBOLS else -1
    while _count_up_to(wrong_bits, limit) > _MAX_TRIED_SHIFTS and _count_up_to(wrong_bits, limit - 1):
        limit -= 1
    shift = likely_shift
    start, end, alignment_score = stretch_around(first, second, shift, frame, MAX_FRAMES)
    tries_left = min(_count_up_to(wrong_bits, limit), _MAX_TRIED_SHIFTS)
    for position in range(len(wrong_bits) if tries_left else 0):
        if wrong_bits[position] <= limit and tries_left:
            tries_left -= 1
            found = stretch_around(first, second, position - probe, frame, MAX_FRAMES)
            if found[2] > alignment_score:
                start, end, alignment_score = found
                shift = position - probe
    if not alignment_score or not is_match(first, second, shift, start, end):
        return 0, 0, 0, 0, 0.0
    return start, end, alignment_score, shift, correlation(first[start:end], second, start + shift)[0]


@inline_kernel
def _count_wrong_bits(probe: np.ndarray, symbols: np.ndarray, wrong_bits: np.ndarray) -> int:
    """Writes how many bits differ with the probe at each position. Returns how many of its symbols were compared."""
    for position in range(len(wrong_bits)):
        wrong_bits[position] = 0
    count = 0
    for frame in range(0, len(probe), _STRIDE):
        symbol, following = probe[frame], symbols[frame:]
        if symbol < BLANK:
            count += 1
            for position in range(len(wrong_bits)):
                wrong_bits[position] += ones(np.uint8((following[position] ^ symbol) & BLANK - 1))
    return count


@inline_kernel
def _count_up_to(values: np.ndarray, limit: int) -> int:
    count = 0
    for position in range(len(values)):
        count += values[position] <= limit
    return count
