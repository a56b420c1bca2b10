"""Decodes the lowest lines of each granule. The side information says where the next granule starts."""

import functools
from typing import Any

import numpy as np
from numpy import uint64

from ....system.bits import window
from ....system.jit import inline_kernel, kernel
from ....system.simd import LANES, splat, store
from .bands import LINES
from .codebooks import QUAD_BITS, SECOND_BITS, SECOND_START, X_BITS, X_VALUE, Y_BITS, Y_VALUE, Codebooks, codebooks

_MAX_VALUE = 15 + 2**13 - 1


def decode_lines(granules: np.ndarray, main_data: np.ndarray, needed: tuple[int, int, int]) -> np.ndarray:
    """sign(q) |q|^(4/3) of the quantised values q, in their coded order: shape (granules, channels, lines).

    `needed` counts the lines for each layout. What lies past it, and the row of an unneeded channel, is undefined.
    """
    width = (max(needed) + 3) // LANES * LANES + 2 * LANES  # Rows are written and read in whole vectors.
    lines = np.empty((*granules.shape, width), np.float32)
    _decode(granules.reshape(-1), main_data, needed, codebooks(), signed_powers(), lines.reshape(-1))
    return lines


@functools.cache
def signed_powers() -> np.ndarray:
    """sign(q) |q|^(4/3), indexed by twice the magnitude of q plus its sign bit."""
    return np.outer(np.arange(_MAX_VALUE + 1) ** (4 / 3), [1, -1]).astype(np.float32).ravel()


@kernel
def _decode(
    granules: np.ndarray, data: np.ndarray, needed: Any, books: Codebooks, powers: np.ndarray, lines: Any
) -> None:
    """Decode the Huffman codes of every granule into its row of `lines`, as far as the needed frequency line."""
    width = len(lines) // len(granules)
    for number in range(len(granules)):
        granule, row = granules[number], number * width
        if granule.is_unneeded:
            continue
        wanted = needed[granule.layout]
        for line in range(0, wanted + LANES, LANES):
            store(lines, row + line, splat(np.float32(0)))
        position, line = np.int64(granule.huffman_position), 0
        for region in range(3):
            end, select = min(granule.region_ends[region], wanted + wanted % 2), granule.table_select[region]
            if line < end:
                if books.index_bits[select]:
                    start, bits = books.starts[select], books.index_bits[select]
                    position = _pairs(data, position, books.pairs, start, bits, powers, lines, row + line, row + end)
                elif select:  # Tables 4 and 14 do not exist.
                    granule.is_irregular = True
                line = end
        while line < wanted and line + 4 <= LINES and position < granule.end:
            index = window(data, position) >> uint64(64 - QUAD_BITS)
            position += books.quad_lengths[granule.count1table_select, index]
            for value in range(4):
                lines[uint64(row + line + value)] = books.quads[granule.count1table_select, index, value]
            line += 4
        granule.huffman_position = position
        granule.is_irregular |= position > granule.end


@inline_kernel
def _pairs(
    data: np.ndarray,
    position: int,
    entries: np.ndarray,
    start: uint64,
    index_bits: uint64,
    powers: np.ndarray,
    lines: np.ndarray,
    first: int,
    end: int,
) -> int:
    """Decodes one region of big values into lines[first:end], and returns the position after it.

    Numbers are unsigned, since Numba would test every signed index for counting from the end.
    """
    one, nibble, byte, size = uint64(1), uint64(15), uint64(255), uint64(64)
    ahead = window(data, position)
    for line in range(uint64(first), uint64(end), uint64(2)):
        # A word has at most 36 bits, so the window before holds this index and the look-up need not wait for a load.
        entry, word = uint64(entries[start + (ahead >> size - index_bits)]), window(data, position)
        if not entry & byte:
            index = word << index_bits >> size - (entry >> uint64(SECOND_BITS) & byte)
            entry = uint64(entries[start + (entry >> uint64(SECOND_START)) + index])
        length = entry & byte
        position, ahead = position + int(length), word << length
        # Linbits add to the value and are followed by its sign, so together they add to the index of its power.
        rest, x_bits, y_bits = word >> size - length, entry >> uint64(X_BITS) & nibble, entry >> uint64(Y_BITS) & nibble
        lines[line] = powers[(entry >> uint64(X_VALUE) & byte) + (rest >> y_bits & (one << x_bits) - one)]
        lines[line + one] = powers[(entry >> uint64(Y_VALUE)) + (rest & (one << y_bits) - one)]
    return position
