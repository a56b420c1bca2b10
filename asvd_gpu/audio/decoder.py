"""What all decoders have in common."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

Allocate = Callable[[int], np.ndarray | None]
"""Gives so many bytes, if it has them."""


class Decoder(Protocol):
    rate: int
    channels: int
    length: int
    is_lossless: bool
    truncated: bool
    understated: bool

    @property
    def damaged(self) -> bool: ...

    def read(self, position: int, count: int) -> Iterator[np.ndarray]:
        """Up to `count` frames, in pieces of shape (frames, channels): floats, or integers at full scale."""

    def close(self) -> None: ...


class Claim(NamedTuple):
    """What a file's headers and last bytes say of its length, before anything is decoded."""

    length: int | None = None
    """In samples, where the file's own structure bears it out."""
    rate: int = 0
    """The rate at which `length` is counted, if the decoder's may be a multiple of it."""
    at_least: int = 0
    """The samples that a header promises, unchecked."""
    is_cut: bool = False
    is_chained: bool = False
    """Several streams follow each other, whose timestamps each start anew."""
    links: tuple[int, ...] = ()
    """Where each later stream starts, if it has headers of its own."""
    has_break: bool = False
    """Something lies between the frames, so timestamps may count one that is not decoded."""
    runs_past_header: bool = False
    """The sound goes on after the end that the header gives."""


def pieces(position: int, count: int, channels: int) -> Iterator[tuple[int, int]]:
    """Positions and counts of so few samples that they can be mixed while they are in the processor's cache."""
    size = max((1 << 18) // channels, 1)
    return ((first, min(size, position + count - first)) for first in range(position, position + count, size))


def full_scale(samples: np.ndarray) -> float:
    """The factor that takes a decoder's samples to the range from -1 to 1."""
    return 1.0 if samples.dtype.kind == "f" else 2.0 ** (1 - 8 * samples.itemsize)
