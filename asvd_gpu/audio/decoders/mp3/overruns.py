"""Passes over the big values that `huffman` has left, since damage shows only when they run past their granule's end.

Each code's position depends on the one before. So four granules are followed at once, several codes at a time.
"""

import functools
from typing import Any

import numpy as np
from numpy import uint64

from ....system.bits import window
from ....system.jit import inline_kernel
from .codebooks import SECOND_BITS, SECOND_START, Codebooks, codebooks

_INDEX_BITS = 11
# An entry has the length of the first pair, and then the length and the number of the pairs in its run.
_RUN_LENGTH = 6
_RUN_PAIRS = 12
_LENGTH_MASK = 63
_TOGETHER = 4


def flag_overruns(granules: np.ndarray, main_data: np.ndarray, decoded: tuple[int, int, int]) -> None:
    """Sets `is_irregular` where that happens, after `huffman.decode_lines` has decoded so many lines of each layout."""
    _pass_over(granules, main_data, decoded, codebooks(), _runs(), np.empty((3, _TOGETHER), np.int64))


@functools.cache
def _runs() -> np.ndarray:
    """An entry for each table_select and each value of the next bits; 0 where the first code is longer than those."""
    books = codebooks()
    words = np.arange(1 << _INDEX_BITS)
    runs = np.ones((len(books.starts), len(words)), np.uint16)
    for select in np.flatnonzero(books.index_bits):
        entries = books.pairs[books.starts[select] :]
        bits = int(books.index_bits[select])
        lengths = (entries[words >> _INDEX_BITS - bits] & 255).astype(np.int64)
        used = lengths.copy()
        pairs = np.ones(len(words), np.int64)
        for _ in range(_INDEX_BITS):
            following = lengths[(words << used) % len(words)]
            fits = (following > 0) & (used + following <= _INDEX_BITS)
            used += following * fits
            pairs += fits
        runs[select] = (lengths + (used << _RUN_LENGTH) + (pairs << _RUN_PAIRS)) * (lengths > 0)
    return runs.ravel()


@inline_kernel
def _pass_over(
    granules: np.ndarray, data: np.ndarray, decoded: Any, books: Codebooks, runs: np.ndarray, state: np.ndarray
) -> None:
    positions, counts, selects = state[0], state[1], state[2]
    for channel in range(granules.shape[1]):
        for first in range(0, len(granules), _TOGETHER):
            size = min(_TOGETHER, len(granules) - first)
            for region in range(3):
                for lane in range(_TOGETHER):
                    granule = granules[first + min(lane, size - 1), channel]
                    positions[lane], selects[lane] = granule.huffman_position, granule.table_select[region]
                    counts[lane] = _pairs_left(granule, region, decoded, books)
                _follow_four(data, books, runs, positions, counts, selects)
                for lane in range(size):
                    granule = granules[first + lane, channel]
                    granule.huffman_position = positions[lane]
                    granule.is_irregular |= positions[lane] > granule.end


@inline_kernel
def _pairs_left(granule: Any, region: int, decoded: Any, books: Codebooks) -> int:
    wanted = 0 if granule.is_unneeded else decoded[granule.layout]
    start = max(wanted + wanted % 2, granule.region_ends[region - 1] if region else 0)
    count, select = max(granule.region_ends[region] - start, 0) // 2, granule.table_select[region]
    if books.index_bits[select]:
        return count
    granule.is_irregular |= count > 0 and select > 0  # Tables 4 and 14 do not exist.
    return 0


@inline_kernel
def _follow_four(
    data: np.ndarray, books: Codebooks, runs: np.ndarray, positions: Any, counts: Any, selects: Any
) -> None:
    a, b, c, d = (
        (positions[0], counts[0]),
        (positions[1], counts[1]),
        (positions[2], counts[2]),
        (positions[3], counts[3]),
    )
    while a[1] | b[1] | c[1] | d[1]:
        a = _step(data, books, runs, selects[0], a)
        b = _step(data, books, runs, selects[1], b)
        c = _step(data, books, runs, selects[2], c)
        d = _step(data, books, runs, selects[3], d)
    positions[0], positions[1], positions[2], positions[3] = a[0], b[0], c[0], d[0]


@inline_kernel
def _step(data: np.ndarray, books: Codebooks, runs: np.ndarray, select: int, state: tuple[int, int]) -> tuple[int, int]:
    """The position and the number of pairs left after one more run. With none left, they stay."""
    position, count = state
    word = window(data, position)
    entry = int(runs[(uint64(select) << uint64(_INDEX_BITS)) + (word >> uint64(64 - _INDEX_BITS))])
    if not entry and count:
        return position + _long_pair_length(word, books, select), count - 1
    # Masks of all ones or all zeros, since a branch would often be mispredicted.
    pairs = entry >> _RUN_PAIRS
    too_many, any_left = count - pairs >> 63, -count >> 63
    length = entry >> (_RUN_LENGTH & ~too_many) & _LENGTH_MASK & any_left
    return position + length, count - (pairs & ~too_many | 1 & too_many & any_left)


@inline_kernel
def _long_pair_length(word: uint64, books: Codebooks, select: int) -> int:
    start, index_bits, byte = books.starts[select], books.index_bits[select], uint64(255)
    link = uint64(books.pairs[start + (word >> uint64(64) - index_bits)])
    index = word << index_bits >> uint64(64) - (link >> uint64(SECOND_BITS) & byte)
    return int(books.pairs[start + (link >> uint64(SECOND_START)) + index]) & 255
