"""The kernels behind `FusedSpectrogram`'s measures of whole spectra. Each fills its last argument."""

import math

import numpy as np
from numpy import uint64 as index

from ...system.jit import inline_kernel
from ...system.simd import LANES, load, maximum, select, shift_lanes, splat, square_root, store
from .elementary import log

_DB_PER_NEPER = 10 / math.log(10)


@inline_kernel
def maxima(spectra: np.ndarray, bins: int, result: np.ndarray) -> None:
    for group in range(len(spectra)):
        highest = splat(0.0)
        for k in range(bins):
            highest = maximum(highest, load(spectra, (group * spectra.shape[1] + k) * LANES))
        store(result, group * LANES, highest)


@inline_kernel
def band_sums(
    spectra: np.ndarray, firsts: np.ndarray, offsets: np.ndarray, weights: np.ndarray, squared: bool, sums: np.ndarray
) -> None:
    for group in range(len(spectra)):
        for band in range(len(firsts)):
            at, total = (group * spectra.shape[1] + firsts[band]) * LANES, splat(0.0)
            for tap in range(offsets[band], offsets[band + 1]):
                value = load(spectra, at)
                total += (value * value if squared else value) * weights[index(tap)]
                at += LANES
            store(sums, band * sums.shape[1] + group * LANES, total)


@inline_kernel
def flux(spectra: np.ndarray, before: np.ndarray, distances: np.ndarray) -> None:
    size = before.size
    for group in range(len(spectra)):
        total = splat(0.0)
        for at in range(0, size, LANES):
            value = load(spectra, group * size + at)
            change = value - shift_lanes(load(spectra, (group - 1) * size + at) if group else load(before, at), value)
            total += change * change
        store(distances, group * LANES, square_root(total))


@inline_kernel
def shape_sums(
    spectra: np.ndarray, bins: int, rolloff: float, bright_from: int, floor: float, sums: np.ndarray
) -> None:
    """The mean, the centroid and the ten sums of `Spectrogram.shape`. No loop has more sums than AVX2 has registers."""
    for group in range(len(spectra)):
        first = group * spectra.shape[1] * LANES
        total = moment = splat(0.0)
        for k in range(bins):
            value = load(spectra, first + k * LANES)
            total += value
            moment += value * k
        mean = total / bins
        scale = select(mean > 1e-37, 1 / mean, 0)
        centroid = moment * scale / bins

        second = third = fourth = cumulative = below = splat(0.0)
        for k in range(bins):
            relative, distance = load(spectra, first + k * LANES) * scale, k - centroid
            weighted = relative * distance * distance
            second += weighted
            third += weighted * distance
            fourth += weighted * distance * distance
            cumulative += relative
            below += select(cumulative < rolloff, 1, 0)

        logs = weighted_logs = splat(0.0)
        for k in range(bins):
            relative = load(spectra, first + k * LANES) * scale
            logarithm = log(relative + floor)
            logs += logarithm
            weighted_logs += relative * logarithm

        bright = squares = cubes = fourth_powers = splat(0.0)
        for k in range(bins):
            relative = load(spectra, first + k * LANES) * scale
            deviation = relative - 1
            square = deviation * deviation
            bright += relative * (1.0 if k >= bright_from else 0.0)
            squares += square
            cubes += square * deviation
            fourth_powers += square * square

        all_sums = (
            mean,
            centroid,
            second,
            third,
            fourth,
            logs,
            weighted_logs,
            below,
            bright,
            squares,
            cubes,
            fourth_powers,
        )
        for row in range(len(all_sums)):
            store(sums, row * sums.shape[1] + group * LANES, all_sums[row])


@inline_kernel
def top_20_db(spectra: np.ndarray, offsets: np.ndarray, highest: np.ndarray, levels: np.ndarray) -> None:
    bins = levels.shape[1]
    for group in range(len(spectra)):
        offset = load(offsets, group * LANES)
        scale = 100 / (load(highest, group * LANES) + offset)
        for k in range(bins):
            ratio = (load(spectra, (group * spectra.shape[1] + k) * LANES) + offset) * scale
            store(levels, (group * bins + k) * LANES, log(maximum(ratio, splat(1.0))) * _DB_PER_NEPER)
