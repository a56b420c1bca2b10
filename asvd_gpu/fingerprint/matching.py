"""Whether two fingerprints are of one recording. The kernels take symbols from 0 to 63, and above that blanks."""

import math
from typing import NamedTuple

import numpy as np

from ..system.jit import inline_kernel, kernel
from ..system.simd import ones
from .code import ALPHABET, BITS, BLANK, FRAME_SECONDS, MIN_FRAMES

MIN_SCORE = 0.5
# Chance correlations grow as the overlap shrinks, so under this many frames the least score does too.
_AMPLE_FRAMES = 300
# Songs that share only a beat match about as well a beat earlier or later. Of what the best such rival shift leaves to
# a perfect score, a copy must have this share.
_NEAREST_RIVAL = 6
_FARTHEST_RIVAL = 33
_LEAD = 0.35

_SYMBOLS = bytes(ALPHABET.index(byte) if byte in ALPHABET else BLANK for byte in range(256))
_MAX_FRAMES = 1000  # A table may come from anyone.


class Match(NamedTuple):
    """How well two fingerprints correlate, and at which shift in seconds."""

    score: float
    """The correlation of the bits, from -1 to 1."""
    shift: float
    """How many seconds later the same sound comes in the second."""


def symbols_of(code: bytes) -> np.ndarray:
    """A fingerprint's text as numbers. Any character that is none of ours is a blank."""
    return np.frombuffer(bytearray(code[:_MAX_FRAMES]).translate(_SYMBOLS), np.uint8)


def match(first: np.ndarray, second: np.ndarray) -> Match | None:
    """The match of two fingerprints at the best of all shifts; None if they are not copies."""
    score, shift = _best_shift(first, second)
    return Match(score, shift * FRAME_SECONDS) if score else None


@kernel
def _best_shift(first: np.ndarray, second: np.ndarray) -> tuple[float, int]:
    """The best of the shifts at which they are copies; a score of 0 if there is none."""
    best, found = 0.0, 0
    for shift in range(MIN_FRAMES - len(first), len(second) - MIN_FRAMES + 1):
        score = correlation(first, second, shift)[0]
        is_better = score > best or (score == best and abs(shift) < abs(found))
        if score >= MIN_SCORE and is_better and is_copy_at(first, second, shift):
            best, found = score, shift
    return best, found


@kernel
def is_copy_at(first: np.ndarray, second: np.ndarray, shift: int) -> bool:
    score, frames = correlation(first, second, shift)
    overlap = min(len(first), len(second) - shift) - max(-shift, 0)
    if frames < MIN_FRAMES or 3 * overlap < min(len(first), len(second)):
        return False
    if score < MIN_SCORE * math.sqrt(max(_AMPLE_FRAMES / frames, 1)):
        return False
    for distance in range(_NEAREST_RIVAL, _FARTHEST_RIVAL + 1):
        for other in (shift - distance, shift + distance):
            rival = correlation(first, second, other)[0]
            if score - rival < _LEAD * (1 - rival):
                return False
    return True


@inline_kernel
def correlation(first: np.ndarray, second: np.ndarray, shift: int) -> tuple[float, int]:
    """The correlation of frame t with frame t + `shift` where neither is blank, and the number of such frames."""
    start = max(-shift, 0)
    count = max(min(len(first), len(second) - shift) - start, 0)
    own, other = first[start:], second[start + shift :]
    frames = wrong = np.uint16(0)
    for frame in range(count):
        is_sound = np.uint8((own[frame] | other[frame]) < BLANK)
        frames = np.uint16(frames + is_sound)
        wrong = np.uint16(wrong + (ones(np.uint8(own[frame] ^ other[frame])) if is_sound else np.uint8(0)))
    return (1 - 2 * wrong / (BITS * frames) if frames else 0.0), int(frames)
