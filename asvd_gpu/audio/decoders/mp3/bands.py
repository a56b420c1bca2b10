"""The scale-factor bands of MPEG-1 (Table B.8), in the order in which a granule's lines are coded."""

import functools
from typing import NamedTuple

import numpy as np

LINES = 576
SUBBAND_LINES = 18
# How a granule is laid out. A mixed one is long in the two lowest subbands, and short above them.
LONG, SHORT, MIXED = range(3)
MIXED_LONG_BANDS = 8
MIXED_FIRST_SHORT_BAND = 3
MAX_BANDS = 39
NO_WINDOW = 3

_LONG_EDGES = {
    44100: (0, 4, 8, 12, 16, 20, 24, 30, 36, 44, 52, 62, 74, 90, 110, 134, 162, 196, 238, 288, 342, 418, 576),
    48000: (0, 4, 8, 12, 16, 20, 24, 30, 36, 42, 50, 60, 72, 88, 106, 128, 156, 190, 230, 276, 330, 384, 576),
    32000: (0, 4, 8, 12, 16, 20, 24, 30, 36, 44, 54, 66, 82, 102, 126, 156, 194, 240, 296, 364, 448, 550, 576),
}
_SHORT_EDGES = {
    44100: (0, 4, 8, 12, 16, 22, 30, 40, 52, 66, 84, 106, 136, 192),
    48000: (0, 4, 8, 12, 16, 22, 28, 38, 50, 64, 80, 100, 126, 192),
    32000: (0, 4, 8, 12, 16, 22, 30, 42, 58, 78, 104, 138, 180, 192),
}


class Bands(NamedTuple):
    """The scale factor bands at one sample rate.

    Each array has a row for each layout. Each of a short band's three windows counts as a band.
    """

    edges: np.ndarray
    """The first line of each band, and 576 after the last."""
    windows: np.ndarray
    """Which short window each band belongs to, or NO_WINDOW."""
    order: np.ndarray
    """The coded line behind each of the hybrid filter's inputs, where short windows take turns line by line."""


@functools.cache
def bands_at(rate: int) -> Bands:
    long = np.array(_LONG_EDGES[rate])
    short = np.array(_SHORT_EDGES[rate])
    bands = Bands(
        np.full((3, MAX_BANDS + 1), LINES),
        np.full((3, MAX_BANDS), NO_WINDOW, np.uint8),
        np.tile(np.arange(LINES, dtype=np.uint16), (3, 1)),
    )
    bands.edges[LONG, : len(long)] = long
    bands.edges[MIXED, :MIXED_LONG_BANDS] = long[:MIXED_LONG_BANDS]
    for layout, band, edges in ((SHORT, 0, short), (MIXED, MIXED_LONG_BANDS, short[MIXED_FIRST_SHORT_BAND:])):
        for start, width in zip(3 * edges, np.diff(edges)):
            bands.edges[layout, band : band + 3] = start + width * np.arange(3)
            bands.windows[layout, band : band + 3] = range(3)
            bands.order[layout, start : start + 3 * width] = start + np.arange(3 * width).reshape(3, width).T.ravel()
            band += 3
    return bands


@functools.cache
def lines_needed(rate: int, subbands: int) -> tuple[int, int, int]:
    """For each layout, how many coded lines the lowest subbands need. Alias reduction reaches 8 lines higher."""
    order = bands_at(rate).order
    inputs = SUBBAND_LINES * subbands
    return min(inputs + 8, LINES), int(order[SHORT, :inputs].max()) + 1, int(order[MIXED, :inputs].max()) + 1
