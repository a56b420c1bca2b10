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
_FRAMES_AT_ONCE = 90_000  # An hour. The graphs of a longer recording are cut there, which bounds their memory.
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
    floor = _FLOOR * powers.mean(dtype=np.float64)
    starts = range(0, len(powers) - MIN_FRAMES + 1, _FRAMES_AT_ONCE)
    symbols = np.concatenate([_symbols(part, floor) for part in np.split(powers, starts[1:])])
    if np.count_nonzero(symbols != BLANK) < MIN_FRAMES:
        raise Undefined(f"under {MIN_FRAMES * FRAME_SECONDS:g} s of the clip are more than silence or a tone")
    return np.frombuffer(ALPHABET, np.uint8)[symbols].tobytes().decode()


def _symbols(powers: np.ndarray, floor: float) -> np.ndarray:
    """Each frame's six bits, or `BLANK`."""
    bands = np.ascontiguousarray(powers.T, np.float64)
    if not (is_telling := _is_telling(bands, floor)).any():
        return np.full(len(powers), BLANK, np.uint8)
    levels = np.log([np.convolve(band, _SMOOTHING, "same") for band in bands + floor])
    bits = sum(_looks_back(ratio) << bit for bit, ratio in enumerate(np.diff(levels, axis=0)))
    return np.where(is_telling, bits, np.uint8(BLANK))


def _is_telling(bands: np.ndarray, floor: float) -> np.ndarray:
    """Whether each frame can tell recordings apart, from powers in the shape (bands, frames).

    Silence and tones, also those that sweep, sound alike wherever they come from.
    """
    steps = np.abs(np.diff(bands, prepend=bands[:, :1], append=bands[:, -1:]))
    is_changing = np.maximum(steps[:, :-1], steps[:, 1:]) > _MIN_CHANGE * bands
    is_heard = bands > np.maximum(_HEARD_ABOVE * bands.max(axis=0), floor)
    return (is_changing & is_heard).sum(axis=0) >= _MIN_BANDS


def _looks_back(series: np.ndarray) -> np.ndarray:
    """1 where a point sees more points to the left, or as many and the series rises."""
    graph = natural_graph(to_grid(series))
    balance = 2 * (graph.left_degrees - graph.right_degrees)
    balance[1:-1] += series[2:] > series[:-2]
    return (balance > 0).astype(np.uint8)
