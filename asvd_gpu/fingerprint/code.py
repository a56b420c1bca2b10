"""A recording's fingerprint as text, with one character for each frame of 40 ms.

A character holds six bits, one for each pair of neighbouring bands. The ratio of their powers is a series, and the bit
says whether its point sees more points to the left than to the right. Gain and equalisation only add a constant to the
ratio's logarithm, which changes no visibility. A drum that is struck in all bands at once hardly changes the ratio, so
different songs at one tempo stay apart.
"""

import string

import numpy as np

from ..errors import Undefined
from ..graph.grid import to_grid
from ..graph.visibility import natural_graph
from ..system.jit import kernel

RATE = 11025
HOP = 441
FRAME_SECONDS = HOP / RATE
BITS = 6
BLANK = 64
MIN_FRAMES = 150
# Base 64, but for the plus sign, with which a spreadsheet would see a formula. The last character is a blank frame.
ALPHABET = f"{string.ascii_uppercase}{string.ascii_lowercase}{string.digits}._~".encode()

_SMOOTHING = np.array([1, 2, 3, 4, 3, 2, 1])  # So that it hardly matters where in a frame a copy starts.
_FLOOR = 1e-7
# A frame is blank unless so many bands are within this ratio of its loudest, and change by this share.
_MIN_BANDS = 3
_HEARD_ABOVE = 1e-4
_MIN_CHANGE = 0.03


def encode(powers: np.ndarray) -> str:
    """The fingerprint of band powers in the shape (frames, bands).

    Raises `Undefined` if they could not tell one recording from another.
    """
    if len(powers) < MIN_FRAMES:
        raise Undefined(f"the clip is too short: it takes over {MIN_FRAMES * FRAME_SECONDS:g} s")
    floor = _FLOOR * powers.mean()
    is_telling = _is_telling(powers, floor)
    if is_telling.sum() < MIN_FRAMES:
        raise Undefined(f"under {MIN_FRAMES * FRAME_SECONDS:g} s of the clip are more than silence or a tone")
    levels = np.log([np.convolve(band, _SMOOTHING, "same") for band in powers.T + floor])
    symbols = sum(_looks_back(ratio) << bit for bit, ratio in enumerate(np.diff(levels, axis=0)))
    return np.frombuffer(ALPHABET, np.uint8)[np.where(is_telling, symbols, BLANK)].tobytes().decode()


@kernel
def _is_telling(powers: np.ndarray, floor: float) -> np.ndarray:
    """Whether each frame can tell recordings apart.

    Silence and tones, also those that sweep, sound alike wherever they come from.
    """
    changing = np.zeros(len(powers), np.int64)
    for frame in range(len(powers)):
        before, after = powers[max(frame - 1, 0)], powers[min(frame + 1, len(powers) - 1)]
        lowest = max(_HEARD_ABOVE * powers[frame].max(), floor)
        for band, power in enumerate(powers[frame]):
            change = max(abs(before[band] - power), abs(after[band] - power))
            changing[frame] += power > lowest and change > _MIN_CHANGE * power
    return changing >= _MIN_BANDS


def _looks_back(series: np.ndarray) -> np.ndarray:
    """1 where a point sees more points to the left, or as many and the series rises."""
    graph = natural_graph(to_grid(series))
    balance = 2 * (graph.left_degrees - graph.right_degrees)
    balance[1:-1] += series[2:] > series[:-2]
    return (balance > 0).astype(np.uint8)
