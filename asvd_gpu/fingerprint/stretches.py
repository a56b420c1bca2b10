"""Whether two fingerprints agree around a frame, and how far.

The kernels take symbols from 0 to 63, and above that blanks. With a `shift`, frame t of the first fingerprint stands
against frame t + shift of the second.
"""

import math

import numpy as np

from ..system.jit import inline_kernel, kernel
from ..system.simd import ones
from .code import BITS, BLANK, MIN_FRAMES

MAX_FRAMES = 1 << 20
"""More than the longest excerpt has. A table may come from anyone."""
MIN_SCORE = 0.5
# Chance correlations grow as the overlap shrinks, so under this many frames the least score does too.
_AMPLE_FRAMES = 300
# Songs that share only a beat match about as well a beat earlier or later. Of what the best such rival shift leaves to
# a perfect score, a copy must have this share.
_NEAREST_RIVAL = 6
_FARTHEST_RIVAL = 33
_LEAD = 0.35
# Each frame adds this number, less its wrong bits, to a stretch's alignment score. Unrelated frames have three wrong.
_EVEN_WRONG_BITS = 2
_X_DROP = 60  # As in BLAST, a stretch stops growing once its alignment score is so far under its best.
_COPY_SHARE = 2 / 3
_FILLS_SHARE = 0.8
_SAME_LENGTH_SHARE = 0.75


@inline_kernel
def stretch_around(first: np.ndarray, second: np.ndarray, shift: int, frame: int, reach: int) -> tuple[int, int, int]:
    """The start, end and alignment score of the best stretch around a frame, within `reach` frames of it."""
    low = max(0, -shift, frame - reach)
    high = min(len(first), len(second) - shift, frame + reach)
    middle = max(min(frame, high), low)
    before, score_before = _extend(first, second, shift, middle - 1, low - 1, -1)
    after, score_after = _extend(first, second, shift, middle, high, 1)
    return middle - before, middle + after, score_before + score_after


@inline_kernel
def _extend(first: np.ndarray, second: np.ndarray, shift: int, start: int, stop: int, step: int) -> tuple[int, int]:
    """How many frames from `start` towards `stop` have the best alignment score, and that score."""
    alignment_score = best_score = best_count = 0
    for count in range((stop - start) * step):
        frame = start + count * step
        own, other = first[frame], second[frame + shift]
        if own | other < BLANK:
            alignment_score += _EVEN_WRONG_BITS - int(ones(np.int64(own ^ other)))
            if alignment_score > best_score:
                best_score = alignment_score
                best_count = count + 1
            elif alignment_score < best_score - _X_DROP:
                break
    return best_count, best_score


@kernel
def is_match(first: np.ndarray, second: np.ndarray, shift: int, start: int, end: int) -> bool:
    """Whether the first's frames from `start` to `end` are the same sound as the second's."""
    stretch = first[start:end]
    score, frames = correlation(stretch, second, start + shift)
    if frames < MIN_FRAMES or score < MIN_SCORE * math.sqrt(max(_AMPLE_FRAMES / frames, 1)):
        return False
    for distance in range(_NEAREST_RIVAL, _FARTHEST_RIVAL + 1):
        for other in (shift - distance, shift + distance):
            rival = correlation(stretch, second, start + other)[0]
            if score - rival < _LEAD * (1 - rival):
                return False
    return True


@kernel
def makes_a_copy(first: np.ndarray, second: np.ndarray, shift: int, shared_frames: int) -> bool:
    """Whether so many shared frames of sound make one a copy of the other, and not just a passage that both have.

    That takes most of the shorter one; or a third of it, and nearly all that the two overlap at their main `shift`.
    """
    shorter = min(sound_frames(first), sound_frames(second))
    overlap = correlation(first, second, shift)[1]
    return shared_frames >= _COPY_SHARE * shorter or (
        3 * overlap >= shorter and shared_frames >= _FILLS_SHARE * overlap
    )


@inline_kernel
def are_equally_long(first_frames: int, second_frames: int) -> bool:
    """Whether copies with so many frames of sound are of the same thing, and one is not just a part of the other."""
    return min(first_frames, second_frames) >= _SAME_LENGTH_SHARE * max(first_frames, second_frames)


@inline_kernel
def sound_frames(symbols: np.ndarray) -> int:
    count = np.uint32(0)
    for frame in range(len(symbols)):
        count = np.uint32(count + (symbols[frame] < BLANK))
    return int(count)


@inline_kernel
def correlation(first: np.ndarray, second: np.ndarray, shift: int) -> tuple[float, int]:
    """The correlation of the bits where neither frame is blank, and the number of such frames."""
    start = max(-shift, 0)
    count = max(min(len(first), len(second) - shift) - start, 0)
    own, other = first[start:], second[start + shift :]
    frames = wrong = np.uint32(0)
    for frame in range(count):
        is_sound = np.uint8((own[frame] | other[frame]) < BLANK)
        frames = np.uint32(frames + is_sound)
        wrong = np.uint32(wrong + (ones(np.uint8(own[frame] ^ other[frame])) if is_sound else np.uint8(0)))
    return (1 - 2 * wrong / (BITS * frames) if frames else 0.0), int(frames)
