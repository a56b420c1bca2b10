"""Finds the copies among many fingerprints, in time that grows with their number and not with that of their pairs.

Every frame starts a key of 38 bits, taken from the second that follows. Keys are sorted, and each is compared with the
next few only. A copy has a sixth of its bits wrong at worst, but it has hundreds of keys, and one that is right far
enough to be sorted beside its twin will do. Sixty more bits tell such twins from neighbours by chance, and then the
whole fingerprints decide.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..system.jit import inline_kernel, kernel
from ..system.simd import ones
from .code import BITS, BLANK
from .matching import is_copy_at, symbols_of

STEPS = BLANK
"""The keys are sorted in this many parts, by their first symbol."""
_STRIDE = 5  # Frames that are closer than this have much the same bits.
_KEY_FRAMES = 6
_CHECK_FRAMES = 10
_MAX_WRONG = 14
_GAP = _STRIDE * (_KEY_FRAMES + _CHECK_FRAMES)
_NEIGHBOURS = 24


class Fingerprints(NamedTuple):
    """Many fingerprints in one array, end to end with blanks between them."""

    symbols: np.ndarray
    starts: np.ndarray

    @classmethod
    def of(cls, codes: Iterable[bytes]) -> "Fingerprints":
        joined = bytearray()
        starts = [0]
        gap = bytes([BLANK] * _GAP)
        for code in codes:
            joined += symbols_of(code).tobytes() + gap
            starts.append(len(joined))
        symbols = np.frombuffer(joined, np.uint8)
        # Blanks get bits by chance, so that their keys are not all alike.
        noise = np.random.default_rng(0).integers(BLANK, size=1_000_003, dtype=np.uint8)
        for start in range(0, len(symbols), len(noise)):
            part = symbols[start : start + len(noise)]
            part |= noise[: len(part)] * (part == BLANK)
        return cls(symbols, np.array(starts))

    @property
    def filled(self) -> int:
        return int(np.count_nonzero(np.diff(self.starts) > _GAP))

    def at(self, print_number: int) -> np.ndarray:
        return self.symbols[self.starts[print_number] : self.starts[print_number + 1] - _GAP]


def find_links(
    prints: Fingerprints, owners: np.ndarray, advance: Callable[[int], None]
) -> tuple[np.ndarray, np.ndarray]:
    """Just enough pairs of copies to connect each group, in the shape (links, 2); and the first file of each's group.

    `owners` numbers the file of each fingerprint from 0; those of one file count as connected already.
    """
    parents = np.arange(owners.max(initial=-1) + 1)
    links = np.empty((len(parents), 2), np.int64)
    count = 0
    for symbol in range(STEPS):
        positions = np.flatnonzero(prints.symbols == symbol)
        keys, checks, print_numbers = _entries(prints.symbols, prints.starts, positions)
        keys.sort()
        order = keys.astype(np.uint32)
        found = checks[order], print_numbers[order], positions[order]
        count += _link(prints.symbols, prints.starts, *found, owners, parents, links[count:])
        advance(1)
    while (parents != parents[parents]).any():
        parents = parents[parents]
    return links[:count], parents


@kernel
def _entries(symbols: np.ndarray, starts: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each position: its key above its number, the bits that check it, and whose fingerprint it is in."""
    keys, checks = np.empty(len(positions), np.uint64), np.empty(len(positions), np.int64)
    print_numbers, print_number = np.empty(len(positions), np.int32), 0
    for number, position in enumerate(positions):
        while starts[print_number + 1] <= position:
            print_number += 1
        following, key, check = symbols[position + _STRIDE :], 0, 0
        for frame in range(_KEY_FRAMES):
            key = key << BITS | following[_STRIDE * frame] & BLANK - 1
        for frame in range(_KEY_FRAMES, _KEY_FRAMES + _CHECK_FRAMES):
            check = check << BITS | following[_STRIDE * frame] & BLANK - 1
        keys[number], checks[number], print_numbers[number] = (
            key >> BITS * _KEY_FRAMES - 32 << 32 | number,
            check,
            print_number,
        )
    return keys, checks, print_numbers


@kernel
def _link(
    symbols: np.ndarray,
    starts: np.ndarray,
    checks: np.ndarray,
    print_numbers: np.ndarray,
    positions: np.ndarray,
    owners: np.ndarray,
    parents: np.ndarray,
    links: np.ndarray,
) -> int:
    """Links the entries that turn out to be copies.

    Each entry is tried with one neighbour at most, which bounds the work however alike all the music is.
    """
    count = 0
    for entry in range(len(checks)):
        check, following = checks[entry], checks[entry + 1 : entry + 1 + _NEIGHBOURS]
        for step in range(len(following)):
            if ones(check ^ following[step]) > _MAX_WRONG:
                continue
            other = entry + 1 + step
            a, b = print_numbers[entry], print_numbers[other]
            root_a, root_b = _root(parents, owners[a]), _root(parents, owners[b])
            if root_a == root_b:
                continue
            first, second = symbols[starts[a] : starts[a + 1] - _GAP], symbols[starts[b] : starts[b + 1] - _GAP]
            if is_copy_at(first, second, positions[other] - starts[b] - positions[entry] + starts[a]):
                parents[max(root_a, root_b)] = min(root_a, root_b)
                links[count, 0], links[count, 1] = a, b
                count += 1
            break
    return count


@inline_kernel
def _root(parents: np.ndarray, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
