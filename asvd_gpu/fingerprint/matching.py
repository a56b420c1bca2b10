"""All that two fingerprints have in common."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .code import ALPHABET, BLANK
from .probes import PROBE_FRAMES, best_stretch
from .stretches import MAX_FRAMES, makes_a_copy, sound_frames

SPEED_STEPS = (1.01, 1.02, 1.03)
"""A copy at any speed up to the last is close enough to one of these to be noticed."""

_SYMBOLS = bytes(ALPHABET.index(byte) if byte in ALPHABET else BLANK for byte in range(256))
_MIN_PROBE_HOP = 50
# Between long fingerprints the probes lie further apart, so that so many positions are tried in all.
_POSITIONS_A_PAIR = 300_000
_MIN_PROBES = 24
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
    alignment_score: int
    """It grows with both the length and the agreement, and so ranks passages."""


class Match(NamedTuple):
    """What two fingerprints share."""

    longest: Stretch
    shares: tuple[float, float]
    """How much of each one's sound lies in a shared passage."""
    is_copy: bool
    speed: float = 1.0
    """How many times as fast the second runs as the first."""

    def swapped(self) -> Match:
        (a, b), (c, d), score, alignment_score = self.longest
        return Match(
            Stretch((b, a), (d, c), score, alignment_score),
            (self.shares[1], self.shares[0]),
            self.is_copy,
            1 / self.speed,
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
    longest = max(stretches, key=lambda stretch: stretch.alignment_score)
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

    def alignment_score(speed: float) -> float:
        if speed not in tried:
            tried[speed] = match(first, slowed(second, speed), hint and (hint[0], round(hint[1] * speed)))
        found = tried[speed]
        return found.longest.alignment_score / (1 if speed == 1 else _SPEED_ADVANTAGE) if found else 0

    best = max((1.0, *SPEED_STEPS, *(1 / each for each in SPEED_STEPS)), key=alignment_score)
    step = SPEED_STEPS[0] - 1
    for _ in range(_SPEED_REFINEMENTS if tried[best] else 0):
        step /= 2
        best = max((best, best - step, best + step), key=alignment_score)
    if not (found := tried[best]):
        return None
    starts, ends = ((own, round(other / best)) for own, other in found.longest[:2])
    return found._replace(longest=found.longest._replace(starts=starts, ends=ends), speed=best)


def _shared_stretches(first: np.ndarray, second: np.ndarray, hint: Hint | None) -> list[Stretch]:
    """The passages of the first that the second has too."""
    last_probe = len(first) - PROBE_FRAMES
    if last_probe < 0:
        return []
    stretches = []
    if hint:
        frame = min(hint[0], len(first) - 1)
        probe = min(max(frame - PROBE_FRAMES // 2, 0), last_probe)
        stretches.append(_stretch_at(first, second, probe, frame, hint[1] - hint[0]))
    max_hop = max(min(len(first) * len(second) // _POSITIONS_A_PAIR, len(first) // _MIN_PROBES), _MIN_PROBE_HOP)
    probe = 0
    hop = _MIN_PROBE_HOP
    while probe <= last_probe:
        if stretch := _stretch_at(first, second, probe, probe + PROBE_FRAMES // 2, 0):
            stretches.append(stretch)
            hop = _MIN_PROBE_HOP  # After a cut, the next passage is near.
            probe = max(probe + hop, stretch.ends[0] - hop)
        else:
            probe += hop
            hop = min(2 * hop, max_hop)
    return list(filter(None, stretches))


def _stretch_at(first: np.ndarray, second: np.ndarray, probe: int, frame: int, likely_shift: int) -> Stretch | None:
    start, end, alignment_score, shift, score = best_stretch(first, second, probe, frame, likely_shift)
    return Stretch((start, start + shift), (end, end + shift), score, alignment_score) if alignment_score else None
