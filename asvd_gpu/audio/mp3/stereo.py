"""Requantises the lines and mixes the channels, which all later steps allow because they are linear."""

import math
from typing import Any

import numpy as np

from ...dsp.simd import LANES, load, multiply_add, splat, store
from ...jit import inline_kernel, kernel
from .bands import LINES, LONG, MIXED, MOST_BANDS, NO_WINDOW, Bands

_PRETAB = np.array([0] * 11 + [1, 1, 1, 1, 2, 2, 3, 3, 3, 2] + [0] * (MOST_BANDS - 21))
# Gains go in steps of 2^(1/4), and are 1 at a global_gain of 210. Scale factors take up to 128 steps off.
_LOWEST_STEP = -128
_GAINS = (2 ** ((np.arange(_LOWEST_STEP, 256) - 210) / 4)).astype(np.float32)
_MID = math.sqrt(0.5)
_NO_INTENSITY = 7


@kernel
def mix(granules: np.ndarray, factors: np.ndarray, lines: np.ndarray, bands: Bands, needed: Any) -> np.ndarray:
    """Turns `lines` into spectra whose sum, after the hybrid filter, is the channels' mean.

    Returns how many spectra each granule has: one, or two if its channels' windows differ.
    """
    count, channels, width = lines.shape
    spectra = np.ones(count, np.uint8)
    gains, shares = np.zeros(2 * LINES, np.float32), np.empty(MOST_BANDS, np.float32)
    for number in range(count):
        left, right = granules[number, 0], granules[number, channels - 1]
        is_alike = left.is_alike
        # With mid and side the mean is mid / √2. Intensity stereo only shares the first channel out between the two.
        is_mid = left.ms_stereo and is_alike
        shares[:] = _MID if is_mid else 1 / channels
        if is_mid and left.intensity_stereo:
            _halve_intensity_bands(right, factors[number, 1], lines[number, 1], bands, shares)
        row = number * channels * width
        for channel in range(1 if is_mid else channels):
            granule = granules[number, channel]
            _line_gains(granule, factors[number, channel], bands, shares, needed[granule.layout], gains)
            source = row + channel * width
            for line in range(0, needed[granule.layout], LANES):
                total = load(lines, row + line) if channel and is_alike else splat(np.float32(0))
                total = multiply_add(load(lines, source + line), load(gains, line), total)
                store(lines, (row if is_alike else source) + line, total)
        if not is_alike:
            spectra[number] = 2
            lines_match = left.layout == right.layout
            left.is_doubtful |= left.intensity_stereo or (left.ms_stereo and not lines_match)
            for line in range(needed[left.layout] if left.ms_stereo and lines_match else 0):
                mid, side = lines[number, 0, line], lines[number, 1, line]
                lines[number, 0, line], lines[number, 1, line] = (mid + side) * _MID, (mid - side) * _MID
    return spectra


@inline_kernel
def _line_gains(granule: Any, factors: np.ndarray, bands: Bands, shares: np.ndarray, count: int, gains: Any) -> None:
    layout, band = granule.layout, 0
    while bands.edges[layout, band] < count:
        factor = factors[band] + (_PRETAB[band] if granule.preflag and layout == LONG else 0)
        step = granule.global_gain - 8 * granule.subblock_gain[bands.windows[layout, band]]
        step -= factor * (4 if granule.scalefac_scale else 2)
        gain = splat(_GAINS[step - _LOWEST_STEP] * shares[band])
        for line in range(bands.edges[layout, band], bands.edges[layout, band + 1], LANES):
            store(gains, line, gain)  # What spills over the band's end is overwritten by the next band.
        band += 1


@kernel
def _halve_intensity_bands(right: Any, positions: np.ndarray, lines: np.ndarray, bands: Bands, shares: Any) -> None:
    """Above its last line that is not 0, in each window, the right channel's scale factors are positions in space."""
    edges, windows = bands.edges[right.layout], bands.windows[right.layout]
    with_sound = 0  # A bit for each window.
    for band in range(MOST_BANDS - 1, -1, -1):
        for line in range(edges[band], edges[band + 1]):
            with_sound |= (lines[line] != 0) << windows[band]
        is_long = windows[band] == NO_WINDOW
        if edges[band] < LINES and not (with_sound if is_long else with_sound >> windows[band] & 1):
            step = 1 if is_long else 3
            is_top = edges[min(band + step, MOST_BANDS)] == LINES  # It has no scale factor, and takes the one below.
            position = positions[band - step if is_top else band]
            shares[band] = _MID if position == _NO_INTENSITY else 0.5
            right.is_doubtful |= position > _NO_INTENSITY
    right.is_doubtful |= right.layout == MIXED
