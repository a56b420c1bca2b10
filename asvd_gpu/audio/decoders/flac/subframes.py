"""Reads one channel of a frame: its predictor and its residuals.

Positions count bits. Each function checks them against `limit`, after which there are still `PADDING_BYTES`, and
returns `FAILED` for anything that is cut off or breaks the standard.
"""

import numpy as np
from numpy import uint64

from ....system.bits import field, signed, window
from ....system.integer_simd import leading_zeros
from ....system.jit import inline_kernel, kernel

FAILED = -1
MAX_ORDER = 32
# The fields of a predictor, before its coefficients.
ORDER = 0
SHIFT = 1
WASTED_BITS = 2
COEFFICIENTS = 3
PREDICTOR_SIZE = COEFFICIENTS + MAX_ORDER

_FIXED = np.array([[0, 0, 0, 0], [1, 0, 0, 0], [2, -1, 0, 0], [3, -3, 1, 0], [4, -6, 4, -1]], np.int32)
_WINDOW_BITS = 56


@kernel
def read_subframe(
    data: np.ndarray, position: int, limit: int, bits: int, row: np.ndarray, predictor: np.ndarray
) -> int:
    """Fills `predictor`, and `row` with what it must be added to. Returns the position after the subframe.

    A constant or verbatim subframe gets the order 0, and so is no special case later.
    """
    header = window(data, position)
    kind = field(header, 0, 7)
    wasted = signed(leading_zeros(header << uint64(8))) + 1 if field(header, 7, 1) else 0
    position += 8 + wasted
    bits -= wasted
    order = kind - 31 if kind >= 32 else max(kind - 8, 0)
    if not (kind <= 1 or 8 <= kind <= 12 or 32 <= kind < 64) or bits <= 0 or order > len(row):
        return FAILED
    predictor[ORDER], predictor[SHIFT], predictor[WASTED_BITS] = order, 0, wasted
    position = _read_plain(data, position, limit, bits, row, 0, len(row) if kind == 1 else 1 if kind == 0 else order)
    if position == FAILED or kind == 1:
        return position
    if kind == 0:
        for sample in range(1, len(row)):
            row[sample] = row[0]
        return position
    if kind >= 32:
        word = window(data, position)
        precision, shift = field(word, 0, 4) + 1, field(word, 4, 5)
        position = _read_plain(data, position + 9, limit, precision, predictor, COEFFICIENTS, COEFFICIENTS + order)
        if position == FAILED or precision > 15 or shift > 15:
            return FAILED
        predictor[SHIFT] = shift
    else:
        for tap in range(order):
            predictor[COEFFICIENTS + tap] = _FIXED[order, tap]
    _make_warm_up_residual(row, predictor)
    return _read_residuals(data, position, limit, row, order)


@inline_kernel
def _make_warm_up_residual(row: np.ndarray, predictor: np.ndarray) -> None:
    """Takes from the first samples what the predictor gives after silence, so that it can start at the first."""
    for sample in range(predictor[ORDER] - 1, 0, -1):
        total = 0
        for tap in range(sample):
            total += signed(predictor[COEFFICIENTS + tap]) * row[sample - 1 - tap]
        row[sample] -= total >> predictor[SHIFT]


@inline_kernel
def _read_plain(
    data: np.ndarray, position: int, limit: int, bits: int, values: np.ndarray, start: int, end: int
) -> int:
    """Reads signed numbers of so many bits, perhaps none, into `values` from `start` to `end`."""
    if position + bits * (end - start) > limit:
        return FAILED
    for index in range(start, end):
        values[uint64(index)] = signed(window(data, position)) >> 64 - bits if bits else 0
        position += bits
    return position


@inline_kernel
def _read_residuals(data: np.ndarray, position: int, limit: int, row: np.ndarray, order: int) -> int:
    word = window(data, position)
    method, partition_order = field(word, 0, 2), field(word, 2, 4)
    position += 6
    size = len(row) >> partition_order
    if method > 1 or size << partition_order != len(row) or size < order:
        return FAILED
    parameter_bits = 4 + method
    for first in range(0, len(row), size):
        word = window(data, position)
        parameter = field(word, 0, parameter_bits)
        position += parameter_bits
        start, end = max(first, order), first + size
        if parameter == (1 << parameter_bits) - 1:
            position = _read_plain(data, position + 5, limit, field(word, parameter_bits, 5), row, start, end)
        else:
            position = _read_rice(data, position, limit, parameter, row[start:end])
        if position == FAILED:
            return FAILED
    return position


@inline_kernel
def _read_rice(data: np.ndarray, position: int, limit: int, parameter: int, values: np.ndarray) -> int:
    done = 0
    while done < len(values):
        # As many codes at a time as nearly always fit into a window. Each constant gets its own unrolled loop.
        if parameter <= 10:
            position, done = _read_short_codes(data, position, limit, parameter, values, done, 4)
        elif parameter <= 15:
            position, done = _read_short_codes(data, position, limit, parameter, values, done, 3)
        elif parameter <= 24:
            position, done = _read_short_codes(data, position, limit, parameter, values, done, 2)
        if done < len(values):
            position = _read_any_code(data, position, limit, parameter, values, done)
            done += 1
        if position == FAILED or position > limit:
            return FAILED
    for index in range(len(values)):
        values[index] = values[index] >> 1 ^ -(values[index] & 1)
    return position


@inline_kernel
def _read_short_codes(
    data: np.ndarray, position: int, limit: int, parameter: int, values: np.ndarray, done: int, group: int
) -> tuple[int, int]:
    """Reads groups of Rice codes, until one is too long for a window. Returns the position and the codes done.

    The buffer is refilled from a byte that is known a group ahead, so that no code waits for memory.
    """
    low_bits = uint64(parameter)
    fixed_bits = low_bits + uint64(1)
    buffer = window(data, position)
    next_byte = uint64((position >> 3) + 7)
    held = uint64(_WINDOW_BITS - (position & 7))
    while done + group <= len(values) and next_byte <= uint64(limit >> 3):
        buffer |= window(data, next_byte << uint64(3)) >> held
        next_byte += (uint64(63) - held) >> uint64(3)
        held |= uint64(_WINDOW_BITS)
        used = uint64(group) * fixed_bits
        for code in range(group):
            zeros = leading_zeros(buffer)
            # What is shifted down has the bit that ends the zeros, which stands in for one of them.
            shifted = buffer >> (uint64(63) - low_bits - zeros & uint64(63))
            values[uint64(done + code)] = shifted + (zeros - uint64(1) << low_bits)
            buffer = buffer << fixed_bits << (zeros & uint64(63))
            used += zeros
        if used > held:
            break
        held -= used
        done += group
    return signed((next_byte << uint64(3)) - held), done


@inline_kernel
def _read_any_code(data: np.ndarray, position: int, limit: int, parameter: int, values: np.ndarray, index: int) -> int:
    """Reads one Rice code of any length."""
    start = position
    zeros = _WINDOW_BITS
    while zeros == _WINDOW_BITS:
        if position > limit:
            return FAILED
        zeros = min(signed(leading_zeros(window(data, position))), _WINDOW_BITS)
        position += zeros
    value = position - start << parameter | field(window(data, position), 1, parameter)
    values[index] = value
    return position + 1 + parameter if value < 1 << 31 else FAILED
