"""What all decoders have in common."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

Allocate = Callable[[int], np.ndarray | None]
"""Gives so many bytes, if it has them."""


class Decoder(Protocol):
    """A decoder on one open file. `length` counts frames."""

    rate: int
    channels: int
    length: int
    codec: str
    """FFmpeg's name for it."""
    bit_rate: int | None
    """The sound's mean bits a second, without tags and pictures; None if the file does not tell."""
    is_lossless: bool
    understated: bool

    @property
    def truncated(self) -> bool: ...

    @property
    def damaged(self) -> bool: ...

    def read(self, position: int, count: int, allocate: Allocate | None = None) -> Iterator[np.ndarray]:
        """Up to `count` frames, in pieces of shape (frames, channels): floats, or integers at full scale.

        With `allocate`, uncompressed samples may come as one piece in the bytes that it gives.
        """

    def close(self) -> None: ...


def pieces(position: int, count: int, channels: int) -> Iterator[tuple[int, int]]:
    """Positions and counts of so few samples that they can be mixed while they are in the processor's cache."""
    size = max((1 << 18) // channels, 1)
    return ((first, min(size, position + count - first)) for first in range(position, position + count, size))


def full_scale(samples: np.ndarray) -> float:
    """The factor that takes a decoder's samples to the range from -1 to 1."""
    return 1.0 if samples.dtype.kind == "f" else 2.0 ** (1 - 8 * samples.itemsize)
