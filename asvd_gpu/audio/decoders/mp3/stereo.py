"""Requantises the lines and mixes the channels, which all later steps allow because they are linear."""

import math
from typing import Any

import numpy as np

from ....system.jit import inline_kernel
from ....system.simd import LANES, load, multiply_add, splat, store
from .bands import LINES, LONG, MAX_BANDS, MIXED, NO_WINDOW, Bands

PRETAB = np.array([0] * 11 + [1, 1, 1, 1, 2, 2, 3, 3, 3, 2] + [0] * (MAX_BANDS - 21))
# Gains go in steps of 2^(1/4), and are 1 at a global_gain of 210. Scale factors take up to 128 steps off.
_LOWEST_STEP = -128
GAINS = (2 ** ((np.arange(_LOWEST_STEP, 256) - 210) / 4)).astype(np.float32)
_MID = math.sqrt(0.5)
_NO_INTENSITY = 7


def mix(granules: np.ndarray, factors: np.ndarray, lines: np.ndarray, bands: Bands, needed: tuple[int, ...]) -> None:
    """Turns `lines` into spectra whose sum, after the hybrid filter, is the channels' mean.

    A granule whose channels are alike is left with one spectrum, in its first row.
    """
    scratch = np.zeros(2 * LINES, np.float32), np.empty(MAX_BANDS, np.float32)
    _mix(granules, factors, lines, bands.edges, bands.windows, needed, *scratch)


@inline_kernel
def _mix(
    granules: np.ndarray,
    factors: np.ndarray,
    lines: np.ndarray,
    edges: np.ndarray,
    windows: np.ndarray,
    needed: tuple[int, ...],
    gains: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Scale the frequency lines by their bands' gains, and mix the channels to mono where their block types allow."""
    count, channels, width = lines.shape
    for number in range(count):
        left, right = granules[number, 0], granules[number, channels - 1]
        # With mid and side the mean is mid / √2. Intensity stereo only shares the first channel out between the two.
        is_mid = left.ms_stereo and left.is_alike
        for band in range(MAX_BANDS):
            shares[band] = _MID if is_mid else 1 / channels
        if is_mid and left.intensity_stereo:
            _halve_intensity_bands(right, factors[number, 1], lines[number, 1], edges, windows, shares)
        row = number * channels * width
        for channel in range(1 if is_mid else channels):
            granule, source = granules[number, channel], row + channel * width
            layout, is_added = granule.layout, channel and left.is_alike
            _line_gains(
                granule, factors[number, channel], edges[layout], windows[layout], shares, needed[layout], gains
            )
            for line in range(0, needed[layout], LANES):
                total = load(lines, row + line) if is_added else splat(np.float32(0))
                total = multiply_add(load(lines, source + line), load(gains, line), total)
                store(lines, (row if is_added else source) + line, total)
        if not left.is_alike:
            lines_match = left.layout == right.layout
            left.is_irregular |= left.intensity_stereo or (left.ms_stereo and not lines_match)
            for line in range(needed[left.layout] if left.ms_stereo and lines_match else 0):
                mid, side = lines[number, 0, line], lines[number, 1, line]
                lines[number, 0, line], lines[number, 1, line] = (mid + side) * _MID, (mid - side) * _MID


@inline_kernel
def _line_gains(granule: Any, factors: Any, edges: Any, windows: Any, shares: Any, count: int, gains: Any) -> None:
    preflag, shift = granule.preflag * (granule.layout == LONG), 1 + granule.scalefac_scale
    global_gain = granule.global_gain - _LOWEST_STEP
    for band in range(MAX_BANDS):
        if edges[band] >= count:
            break
        factor = factors[band] + preflag * PRETAB[band]
        step = global_gain - 8 * granule.subblock_gain[windows[band]] - (factor << shift)
        gain = splat(GAINS[np.uint64(step)] * shares[band])
        store(gains, edges[band], gain)  # What spills over the band's end is overwritten by the next band.
        for line in range(edges[band] + LANES, edges[band + 1], LANES):
            store(gains, line, gain)


@inline_kernel
def _halve_intensity_bands(
    right: Any, positions: Any, lines: Any, all_edges: Any, all_windows: Any, shares: Any
) -> None:
    """Sets the `shares` of the bands that use intensity stereo.

    Above its last line that is not 0, in each window, the right channel's scale factors are positions in space.
    """
    edges, windows = all_edges[right.layout], all_windows[right.layout]
    with_sound = 0  # A bit for each window.
    for band in range(MAX_BANDS - 1, -1, -1):
        for line in range(edges[band], edges[band + 1]):
            with_sound |= (lines[line] != 0) << windows[band]
        is_long = windows[band] == NO_WINDOW
        if edges[band] < LINES and not (with_sound if is_long else with_sound >> windows[band] & 1):
            step = 1 if is_long else 3
            is_top = edges[min(band + step, MAX_BANDS)] == LINES  # It has no scale factor, and takes the one below.
            position = positions[band - step if is_top else band]
            shares[band] = _MID if position == _NO_INTENSITY else 0.5
            right.is_irregular |= position > _NO_INTENSITY
    right.is_irregular |= right.layout == MIXED
