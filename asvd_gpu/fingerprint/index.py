"""Finds the fingerprints that share a passage, in time that grows with their length and not with their pairs.

Every frame starts a key of 38 bits, taken from the second that follows. Keys are sorted, and each is compared with the
next few only. A copy has a sixth of its bits wrong at worst, but it has hundreds of keys, and one that is right far
enough to be sorted beside its twin will do. Sixty more bits tell such twins from neighbours by chance, and then the
fingerprints around them decide.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..system.jit import inline_kernel, kernel
from ..system.simd import ones
from .code import BITS, BLANK
from .matching import slowed
from .stretches import MAX_FRAMES, are_equally_long, is_match, makes_a_copy, sound_frames, stretch_around

STEPS = BLANK
"""The keys are sorted in this many parts, by their first symbol."""
_STRIDE = 5  # Frames that are closer than this have much the same bits.
_KEY_FRAMES = 6
_CHECK_FRAMES = 10
_MAX_WRONG = 14
_GAP = _STRIDE * (_KEY_FRAMES + _CHECK_FRAMES)
_NEIGHBOURS = 24
_REACH = 400  # Frames on either side of a key, which are enough to tell a match.
_REGION_BITS = 6
_MAX_PAIRS_A_PASSAGE = 4  # A jingle that thousands of files have must not give millions of pairs.
_HASH_FACTOR = 0x5851F42D4C957F2D
_ORIGINAL_GROUP = 1 << 8
_SLOWED_GROUP = 1 << 9


class Fingerprints(NamedTuple):
    """Many fingerprints in one array, end to end with blanks between them."""

    symbols: np.ndarray
    starts: np.ndarray

    @classmethod
    def blank(cls, lengths: np.ndarray) -> Fingerprints:
        """Fingerprints of these lengths, whose symbols the caller then writes."""
        starts = np.r_[0, np.cumsum(lengths + _GAP)].astype(np.int64)
        return cls(np.full(starts[-1], BLANK, np.uint8), starts)

    def at(self, number: int) -> np.ndarray:
        return self.symbols[self.starts[number] : self.starts[number + 1] - _GAP]

    def scramble_blanks(self) -> None:
        """Gives the blanks bits by chance, so that their keys are not all alike."""
        noise = np.random.default_rng(0).integers(BLANK, size=1_000_003, dtype=np.uint8)
        for start in range(0, len(self.symbols), len(noise)):
            part = self.symbols[start : start + len(noise)]
            part |= noise[: len(part)] * (part == BLANK)


class _Entries(NamedTuple):
    """Keys in their sorted order."""

    checks: np.ndarray
    """The bits that follow each key."""
    numbers: np.ndarray
    """Whose fingerprint it is in."""
    positions: np.ndarray


class _Search(NamedTuple):
    """What the search knows so far. `owners` and `group_masks` have an item for each fingerprint."""

    owners: np.ndarray
    """Its file."""
    group_masks: np.ndarray
    parents: np.ndarray
    """A forest of the files that are known to be copies."""
    relatives: np.ndarray
    """A forest of the files that the pairs link."""
    known_pairs: np.ndarray
    """A hash table. A pair that is pushed out of it is only found again."""
    pair_counts: np.ndarray
    """For each region of the symbols, in how many pairs it is."""


def find_pairs(prints: Fingerprints, group_masks: np.ndarray, advance: Callable[[int], None]) -> np.ndarray:
    """Pairs of fingerprints that share a passage, as rows of their two numbers and a frame of each in it.

    Each bit of a fingerprint's entry in `group_masks` puts it into a group, such as a table, within which no pairs are
    sought. Among many copies of one recording, or many files with one jingle, only enough pairs are given to link
    them all.
    """
    return _find(prints, np.arange(len(group_masks)), group_masks, advance)


def find_pairs_at_speed(
    prints: Fingerprints, group_masks: np.ndarray, factor: float, advance: Callable[[int], None]
) -> np.ndarray:
    """Like `find_pairs`, for those of which either runs about `factor` times as fast as the other."""
    lengths = np.diff(prints.starts) - _GAP
    both = Fingerprints.blank(np.r_[lengths, (lengths * factor).astype(np.int64)])
    both.symbols[: len(prints.symbols)] = prints.symbols
    for number in np.flatnonzero(lengths).tolist():
        both.at(len(lengths) + number)[:] = slowed(prints.at(number), factor)
    both.scramble_blanks()
    owners = np.tile(np.arange(len(lengths)), 2)
    pairs = _find(both, owners, np.r_[group_masks | _ORIGINAL_GROUP, group_masks | _SLOWED_GROUP], advance)
    numbers, frames = pairs[:, :2], pairs[:, 2:]
    return np.c_[owners[numbers], np.where(numbers < len(lengths), frames, np.rint(frames / factor).astype(int))]


def _find(
    prints: Fingerprints, owners: np.ndarray, group_masks: np.ndarray, advance: Callable[[int], None]
) -> np.ndarray:
    known_pairs = np.full(64 * len(owners) + 1021, -1, np.int64)
    pair_counts = np.zeros((len(prints.symbols) >> _REGION_BITS) + 1, np.uint8)
    parents, relatives = np.arange(len(owners)), np.arange(len(owners))
    search = _Search(owners, group_masks.astype(np.int64), parents, relatives, known_pairs, pair_counts)
    found = []
    for symbol in range(STEPS):
        entries = _sorted_entries(prints, symbol)
        pairs = np.empty((len(entries.checks), 4), np.int32)
        found.append(pairs[: _pair_up(prints, entries, search, pairs)].copy())
        del entries, pairs
        advance(1)
    joined = np.concatenate(found)
    return joined[np.unique(joined[:, :2], axis=0, return_index=True)[1]]


def _sorted_entries(prints: Fingerprints, symbol: int) -> _Entries:
    """The keys that start with this symbol."""
    step = 1 << 22
    parts = range(0, len(prints.symbols) + 1, step)
    positions = np.concatenate(
        [start + np.flatnonzero(prints.symbols[start : start + step] == symbol) for start in parts]
    )
    keys, checks, numbers = _keys(prints.symbols, prints.starts, positions)
    keys.sort()
    order = keys.astype(np.uint32)
    del keys
    return _Entries(checks[order], numbers[order], positions[order])


@kernel
def _keys(symbols: np.ndarray, starts: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each position: its key above its index, the bits that check it, and whose fingerprint it is in."""
    keys = np.empty(len(positions), np.uint64)
    checks = np.empty(len(positions), np.int64)
    numbers = np.empty(len(positions), np.int32)
    number = 0
    for index, position in enumerate(positions):
        while starts[number + 1] <= position:
            number += 1
        following = symbols[position + _STRIDE :]
        key = check = 0
        for frame in range(_KEY_FRAMES):
            key = key << BITS | following[_STRIDE * frame] & BLANK - 1
        for frame in range(_KEY_FRAMES, _KEY_FRAMES + _CHECK_FRAMES):
            check = check << BITS | following[_STRIDE * frame] & BLANK - 1
        keys[index] = key >> BITS * _KEY_FRAMES - 32 << 32 | index
        checks[index] = check
        numbers[index] = number
    return keys, checks, numbers


@kernel
def _pair_up(prints: Fingerprints, entries: _Entries, search: _Search, pairs: np.ndarray) -> int:
    """Writes the new pairs among neighbouring entries, and returns their number.

    Each entry is tried with one neighbour at most, which bounds the work however alike all the music is.
    """
    checks, numbers, positions = entries
    owners, group_masks, parents, _, known_pairs, _ = search
    count = 0
    for entry in range(len(checks)):
        check = checks[entry]
        for other in range(entry + 1, min(entry + 1 + _NEIGHBOURS, len(checks))):
            if ones(check ^ checks[np.uint64(other)]) > _MAX_WRONG:
                continue
            first, second = (entry, other) if owners[numbers[entry]] < owners[numbers[other]] else (other, entry)
            a, b = numbers[first], numbers[second]
            pair = owners[a] * len(owners) + owners[b]
            slot = (pair * _HASH_FACTOR >> 16) % len(known_pairs)
            if (
                group_masks[a] & group_masks[b]
                or known_pairs[slot] == pair
                or _root(parents, owners[a]) == _root(parents, owners[b])
            ):
                continue
            frame = positions[first] - prints.starts[a] + _GAP // 2
            other_frame = positions[second] - prints.starts[b] + _GAP // 2
            if _try_pair(prints, search, a, b, other_frame - frame, frame):
                known_pairs[slot] = pair
                pairs[count, 0], pairs[count, 1], pairs[count, 2], pairs[count, 3] = a, b, frame, other_frame
                count += 1
            break
    return count


@kernel
def _try_pair(prints: Fingerprints, search: _Search, a: int, b: int, shift: int, frame: int) -> bool:
    """Whether two fingerprints match around a frame, and are worth a pair. If so, the search takes note of that."""
    symbols, starts = prints
    first, second = symbols[starts[a] : starts[a + 1] - _GAP], symbols[starts[b] : starts[b + 1] - _GAP]
    counts = search.pair_counts
    regions = (starts[a] + frame) >> _REGION_BITS, (starts[b] + frame + shift) >> _REGION_BITS
    roots = _root(search.relatives, search.owners[a]), _root(search.relatives, search.owners[b])
    is_common = roots[0] == roots[1] and min(counts[regions[0]], counts[regions[1]]) >= _MAX_PAIRS_A_PASSAGE
    start, end, _ = stretch_around(first, second, shift, frame, MAX_FRAMES if is_common else _REACH)
    if is_common and (
        4 * (end - start) < min(len(first), len(second))
        or not makes_a_copy(first, second, shift, sound_frames(first[start:end]))
    ):
        return False
    if not is_match(first, second, shift, start, end):
        return False
    search.relatives[roots[1]] = roots[0]
    start, end, _ = stretch_around(first, second, shift, frame, MAX_FRAMES)
    for origin in (starts[a], starts[b] + shift):
        for region in range((origin + start) >> _REGION_BITS, ((origin + end) >> _REGION_BITS) + 1):
            counts[region] = min(counts[region] + 1, _MAX_PAIRS_A_PASSAGE)
    is_copy = makes_a_copy(first, second, shift, sound_frames(first[start:end]))
    if is_copy and are_equally_long(sound_frames(first), sound_frames(second)):
        search.parents[_root(search.parents, search.owners[b])] = _root(search.parents, search.owners[a])
    return True


@inline_kernel
def _root(parents: np.ndarray, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
