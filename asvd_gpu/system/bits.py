"""Kernels that read bits, highest first."""

from typing import Any

import numpy as np
from numpy import uint64

from .jit import inline_kernel

signed: Any = np.int64
"""Makes a number a plain integer. Within a kernel, `int` would leave it unsigned."""


@inline_kernel
def window(data: np.ndarray, position: int) -> uint64:
    """At least 57 bits from bit `position`, in the top of a word. Reads eight bytes, which become one load."""
    first, word = uint64(position) >> uint64(3), uint64(0)
    for byte in range(8):
        word |= uint64(data[first + uint64(byte)]) << uint64(56 - 8 * byte)
    return word << (uint64(position) & uint64(7))


@inline_kernel
def field(word: uint64, start: int, count: int) -> int:
    """`count` bits, perhaps none, from bit `start` of a window."""
    return signed(word << uint64(start) >> uint64(1) >> uint64(63 - count))
