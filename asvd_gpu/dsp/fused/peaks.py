"""The kernels behind `FusedSpectrogram`'s measures of peaks."""

import numpy as np
from numpy import uint64 as index

from ...system.jit import inline_kernel
from ...system.simd import LANES, Vector, lane_bits, load, ones, select, splat, store
from .elementary import exp

_SEMITONE = 2 ** (1 / 12)


@inline_kernel
def prominent_peaks(
    spectra: np.ndarray, count: int, first: int, end: int, reach: int, positions: np.ndarray, values: np.ndarray
) -> int:
    """Lists the peaks of `count` frames that exceed twice the mean around them, and returns how many there are.

    `positions` gets the frames and the bins, and `values` the three magnitudes and the excesses, each as a row.
    """
    found = 0
    for group in range(len(spectra)):
        frames = (1 << count - group * LANES) - 1 if count < (group + 1) * LANES else -1
        for k in range(first, end):
            at, around = (group * spectra.shape[1] + k) * LANES, splat(0.0)
            for near in range(at - reach * LANES, at + (reach + 1) * LANES, LANES):
                around += load(spectra, near)
            below, value, above = load(spectra, at - LANES), load(spectra, at), load(spectra, at + LANES)
            excess = value - around * (2 / (2 * reach + 1))
            lanes = frames & lane_bits((excess > 0) & (value > below) & (value >= above) & (below > 0) & (above > 0))
            store(values, values.size - LANES, excess)  # Where no list reaches.
            while lanes:
                lane = ones((lanes & -lanes) - 1)
                positions[0, found], positions[1, found] = group * LANES + lane, k
                for row in range(3):
                    values[row, found] = spectra[group, k - 1 + row, lane]
                values[3, found] = values[3, lane - LANES]
                found += 1
                lanes &= lanes - 1
    return found


@inline_kernel
def roughness_and_irregularity(
    spectra: np.ndarray,
    contrasts: np.ndarray,
    bin_width: float,
    bins: np.ndarray,
    heights: np.ndarray,
    is_masked: np.ndarray,
    counts: np.ndarray,
    results: np.ndarray,
) -> None:
    """Fills `results` as `dsp.partials` defines them.

    The three arrays of the shape (bins, 16), and `counts`, are working memory.
    """
    for group in range(len(spectra)):
        longest = _list_peaks(spectra, group, load(contrasts, group * LANES), bins, heights, counts)
        for peak in range(longest):
            store(is_masked, peak * LANES, splat(0.0))
        roughness = steps = squares = previous = splat(0.0)
        for low in range(0, longest * LANES, LANES):
            position, height, total = load(bins, low), load(heights, low), splat(0.0)
            # Plomp and Levelt's curve after Sethares (1998), up to where it falls below a millionth.
            scale = 0.24 * bin_width / (0.0207 * bin_width * position + 18.96)
            is_kept = (height > 0) & (load(is_masked, low) < 1)
            for high in range(low + LANES, longest * LANES, LANES):
                other_position, other_height = load(bins, high), load(heights, high)
                distance = (other_position - position) * scale
                is_near = (distance < 4) & (other_height > 0)
                if not lane_bits(is_near):
                    break
                distance = select(is_near, distance, 0)
                total += other_height * (exp(distance * -3.51) - exp(distance * -5.75))
                # Within a semitone, the stronger peak masks the weaker.
                is_close = is_near & (other_position < position * _SEMITONE)
                is_kept = is_kept & ~(is_close & (other_height > height))
                store(is_masked, high, select(is_close & (other_height <= height), 1, load(is_masked, high)))
            roughness += height * total
            step = select(is_kept & (squares > 0), height - previous, 0)
            steps += step * step
            squares += select(is_kept, height * height, 0)
            previous = select(is_kept, height, previous)
        store(results, group * LANES, roughness)
        store(results, results.shape[1] + group * LANES, steps / squares)


@inline_kernel
def _list_peaks(
    spectra: np.ndarray, group: int, contrast: Vector, bins: np.ndarray, heights: np.ndarray, counts: np.ndarray
) -> int:
    """Lists each lane's peaks as `peaks.mask_above` finds them, and then zeros. Returns the longest list's length."""
    size = spectra.shape[1]
    for lane in range(LANES):
        counts[lane] = 0
    # The highest point of the rise or the lowest of the fall that each lane is in, and +1 or -1 for which that is.
    value = extreme = load(spectra, group * size * LANES)
    summit, direction = splat(0.0), splat(1.0)
    for k in range(1, size):
        value = load(spectra, (group * size + k) * LANES)
        change = (value - extreme) * direction
        turns = change <= 0 - contrast
        _append(lane_bits(turns & (direction > 0)), summit, extreme, bins, heights, counts)
        moves = turns | (change > 0)
        extreme, summit = select(moves, value, extreme), select(moves, k, summit)
        direction = select(turns, 0 - direction, direction)
    # The end counts as a valley without bottom, unless the spectrum is flat.
    is_peak = (direction > 0) & (extreme >= contrast) & ((summit > 0) | (value < extreme))
    _append(lane_bits(is_peak), summit, extreme, bins, heights, counts)
    longest = 0
    for lane in range(LANES):
        longest = counts[lane] if counts[lane] > longest else longest
    for lane in range(LANES):
        for peak in range(counts[lane], longest):
            bins[peak, lane] = heights[peak, lane] = 0
    return longest


@inline_kernel
def _append(
    lanes: int, summit: Vector, height: Vector, bins: np.ndarray, heights: np.ndarray, counts: np.ndarray
) -> None:
    """Adds a peak to the list of each lane whose bit is set. The last row, which no list reaches, holds the vectors."""
    last = index(len(bins) - 1)
    store(bins, last * index(LANES), summit)
    store(heights, last * index(LANES), height)
    while lanes:
        lane = index(ones((lanes & -lanes) - 1))
        row = index(counts[lane])
        bins[row, lane], heights[row, lane] = bins[last, lane], heights[last, lane]
        counts[lane] += 1
        lanes &= lanes - 1
