"""All that two fingerprints have in common."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..system.jit import inline_kernel
from ..system.simd import ones
from .code import ALPHABET, BITS, BLANK
from .stretches import correlation, is_match, makes_a_copy, sound_frames, stretch_around

MAX_FRAMES = 1 << 20
"""More than the longest excerpt has. A table may come from anyone."""
SPEED_STEPS = (1.01, 1.02, 1.03)
"""A copy at any speed up to the last is close enough to one of these to be noticed."""

_SYMBOLS = bytes(ALPHABET.index(byte) if byte in ALPHABET else BLANK for byte in range(256))
# A probe is a piece of the shorter fingerprint, which is sought at every position of the longer.
_PROBE_FRAMES = 126
_PROBE_STRIDE = 3  # So that its wrong bits can be counted in a byte.
_MIN_PROBE_HOP = 50
# Between long fingerprints the probes lie further apart, so that so many positions are tried in all.
_POSITIONS_A_PAIR = 300_000
_MIN_PROBES = 24
_MIN_PROBE_SYMBOLS = 12
_MAX_WRONG_SHARE = 0.3
_MAX_TRIED_SHIFTS = 32
_SPEED_REFINEMENTS = 5
_SPEED_ADVANTAGE = 1.05  # Another speed must be clearly better than the same.

Hint = tuple[int, int]
"""A frame of either fingerprint, which are known to be the same sound."""


class Stretch(NamedTuple):
    """One passage that two fingerprints share. Its `starts` and `ends` are frames of the first and of the second."""

    starts: tuple[int, int]
    ends: tuple[int, int]
    score: float
    """The correlation of the bits, from 0.5 to 1."""
    points: int


class Match(NamedTuple):
    """What two fingerprints share."""

    longest: Stretch
    shares: tuple[float, float]
    """How much of each one's sound lies in a shared passage."""
    is_copy: bool
    speed: float = 1.0
    """How many times as fast the second runs as the first."""

    def swapped(self) -> Match:
        (a, b), (c, d), score, points = self.longest
        return Match(
            Stretch((b, a), (d, c), score, points), (self.shares[1], self.shares[0]), self.is_copy, 1 / self.speed
        )


def symbols_of(code: bytes) -> np.ndarray:
    """A fingerprint's text as numbers. Any character that is none of ours is a blank."""
    return np.frombuffer(bytearray(code[:MAX_FRAMES]).translate(_SYMBOLS), np.uint8)


def slowed(symbols: np.ndarray, factor: float) -> np.ndarray:
    """About the fingerprint of the same sound if it lasted `factor` times as long."""
    return symbols[(np.arange(int(len(symbols) * factor)) / factor + 0.5).astype(int).clip(max=len(symbols) - 1)]


def match(first: np.ndarray, second: np.ndarray, hint: Hint | None = None) -> Match | None:
    """What two fingerprints share at the same speed, if anything.

    Between two that are longer than songs, a short passage may be missed unless the `hint` lies in it.
    """
    if len(first) > len(second):
        found = match(second, first, hint and (hint[1], hint[0]))
        return found and found.swapped()
    if not (stretches := _shared_stretches(first, second, hint)):
        return None
    longest = max(stretches, key=lambda stretch: stretch.points)
    counts = []
    for side, symbols in enumerate((first, second)):
        is_shared = np.zeros(len(symbols), bool)
        for stretch in stretches:
            is_shared[stretch.starts[side] : stretch.ends[side]] = True
        counts.append(int(np.count_nonzero(is_shared & (symbols < BLANK))))
    shares = counts[0] / sound_frames(first), counts[1] / sound_frames(second)
    return Match(longest, shares, makes_a_copy(first, second, longest.starts[1] - longest.starts[0], min(counts)))


def match_at_any_speed(first: np.ndarray, second: np.ndarray, hint: Hint | None = None) -> Match | None:
    """Like `match`, at the speed at which the longest passage agrees best."""
    tried = {1.0: match(first, second, hint)}

    def points(speed: float) -> float:
        if speed not in tried:
            tried[speed] = match(first, slowed(second, speed), hint and (hint[0], round(hint[1] * speed)))
        found = tried[speed]
        return found.longest.points / (1 if speed == 1 else _SPEED_ADVANTAGE) if found else 0

    best = max((1.0, *SPEED_STEPS, *(1 / each for each in SPEED_STEPS)), key=points)
    step = SPEED_STEPS[0] - 1
    for _ in range(_SPEED_REFINEMENTS if tried[best] else 0):
        step /= 2
        best = max((best, best - step, best + step), key=points)
    if not (found := tried[best]):
        return None
    starts, ends = ((own, round(other / best)) for own, other in found.longest[:2])
    return found._replace(longest=found.longest._replace(starts=starts, ends=ends), speed=best)


def _shared_stretches(first: np.ndarray, second: np.ndarray, hint: Hint | None) -> list[Stretch]:
    """The passages of the first that the second has too."""
    last_probe = len(first) - _PROBE_FRAMES
    if last_probe < 0:
        return []
    stretches = []
    if hint:
        probe = min(max(hint[0] - _PROBE_FRAMES // 2, 0), last_probe)
        shifts = [hint[1] - hint[0], *_likely_shifts(first, second, probe)]
        stretches.append(_best_stretch(first, second, min(hint[0], len(first) - 1), shifts))
    max_hop = max(min(len(first) * len(second) // _POSITIONS_A_PAIR, len(first) // _MIN_PROBES), _MIN_PROBE_HOP)
    probe = 0
    hop = _MIN_PROBE_HOP
    while probe <= last_probe:
        shifts = _likely_shifts(first, second, probe)
        if shifts and (stretch := _best_stretch(first, second, probe + _PROBE_FRAMES // 2, [0, *shifts])):
            stretches.append(stretch)
            hop = _MIN_PROBE_HOP  # After a cut, the next passage is near.
            probe = max(probe + hop, stretch.ends[0] - hop)
        else:
            probe += hop
            hop = min(2 * hop, max_hop)
    return list(filter(None, stretches))


def _likely_shifts(first: np.ndarray, second: np.ndarray, probe: int) -> list[int]:
    """The shifts at which the first's probe that starts at this frame fits the second best, if it fits at all."""
    wrong_bits = np.empty(len(second) - _PROBE_FRAMES + 1, np.uint8)
    symbol_count = _count_wrong_bits(first[probe : probe + _PROBE_FRAMES], second, wrong_bits)
    if symbol_count < _MIN_PROBE_SYMBOLS:
        return []
    positions = np.flatnonzero(wrong_bits <= int(_MAX_WRONG_SHARE * BITS * symbol_count))
    return (positions[np.argsort(wrong_bits[positions], kind="stable")[:_MAX_TRIED_SHIFTS]] - probe).tolist()


def _best_stretch(first: np.ndarray, second: np.ndarray, frame: int, shifts: list[int]) -> Stretch | None:
    """The stretch around a frame at the best of these shifts. In music that repeats, several fit nearby."""
    candidates = [(*stretch_around(first, second, shift, frame, MAX_FRAMES), shift) for shift in shifts]
    start, end, points, shift = max(candidates, key=lambda each: (each[2], -abs(each[3])))
    if not points or not is_match(first, second, shift, start, end):
        return None
    score = correlation(first[start:end], second, start + shift)[0]
    return Stretch((start, start + shift), (end, end + shift), score, points)


@inline_kernel
def _count_wrong_bits(probe: np.ndarray, symbols: np.ndarray, wrong_bits: np.ndarray) -> int:
    """Writes how many bits differ with the probe at each position. Returns how many of its symbols were compared."""
    for position in range(len(wrong_bits)):
        wrong_bits[position] = 0
    count = 0
    for frame in range(0, len(probe), _PROBE_STRIDE):
        symbol, following = probe[frame], symbols[frame:]
        if symbol < BLANK:
            count += 1
            for position in range(len(wrong_bits)):
                wrong_bits[position] += ones(np.uint8((following[position] ^ symbol) & BLANK - 1))
    return count
