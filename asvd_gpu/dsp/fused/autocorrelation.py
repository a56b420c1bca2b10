"""Linear autocorrelations, each times a factor that depends only on the size of the transform."""

import numpy as np

from ...system.jit import inline_kernel
from ...system.simd import LANES, empty_aligned, load, splat, store, transpose
from ..spectrum import next_power_of_two
from .fft import Plan, load_frames, make_plan, transform, untangle


def autocorrelations(curve: np.ndarray, starts: np.ndarray, size: int, lags: int, without_mean: bool) -> np.ndarray:
    """The autocorrelations of the frames of `size` points at `starts`, in the shape (frames, lags)."""
    return _of_frames(curve, starts, size, lags, without_mean, next_power_of_two(size + lags + LANES))


def long_autocorrelation(curve: np.ndarray, lags: int) -> np.ndarray:
    """The autocorrelation of one curve without its mean, from overlapping segments side by side.

    Two points less than `lags` apart lie together in one segment, or in two and their overlap.
    """
    fft_size = next_power_of_two(3 * (lags + LANES))
    size = fft_size - lags - LANES
    starts = np.arange(0, len(curve), size - lags)
    padded = np.zeros(starts[-1] + size, np.float32)
    padded[: len(curve)] = curve - curve.mean()
    segments = _of_frames(padded, starts, size, lags, False, fft_size)
    overlaps = _of_frames(padded, starts[1:], lags, lags, False, fft_size)
    return segments.sum(axis=0) - overlaps.sum(axis=0)


def _of_frames(
    curve: np.ndarray, starts: np.ndarray, size: int, lags: int, without_mean: bool, fft_size: int
) -> np.ndarray:
    correlations = empty_aligned(len(starts) + -len(starts) % LANES, lags + -lags % LANES)
    buffers = empty_aligned(fft_size * LANES), empty_aligned((fft_size // 2 + 1) * LANES)
    _autocorrelate(curve, starts, np.ones(size, np.float32), without_mean, make_plan(fft_size), *buffers, correlations)
    return correlations[: len(starts), :lags]


@inline_kernel
def _autocorrelate(
    curve: np.ndarray,
    starts: np.ndarray,
    window: np.ndarray,
    without_mean: bool,
    plan: Plan,
    buffer: np.ndarray,
    powers: np.ndarray,
    correlations: np.ndarray,
) -> None:
    """Fills `correlations` by two FFTs.

    The power spectrum is real and even, so its forward transform is also its inverse.
    """
    half, lags = len(plan.positions) - 1, correlations.shape[1]
    for first in range(0, len(starts), LANES):
        load_frames(curve, starts, first, window, buffer)
        total = splat(0.0)
        for sample in range(len(window)):
            total += load(buffer, sample * LANES)
        mean = total * (without_mean / len(window))
        for sample in range(len(window)):
            store(buffer, sample * LANES, load(buffer, sample * LANES) - mean)
        transform(buffer, plan)
        for k in range(half // 2 + 1):
            low_real, low_imag, high_real, high_imag = untangle(buffer, plan, k)
            store(powers, k * LANES, low_real * low_real + low_imag * low_imag)
            store(powers, (half - k) * LANES, high_real * high_real + high_imag * high_imag)
        for k in range(2 * half):
            store(buffer, k * LANES, load(powers, (k if k <= half else 2 * half - k) * LANES))
        transform(buffer, plan)
        for tile in range(0, lags, LANES):
            for lag in range(LANES):
                store(powers, lag * LANES, untangle(buffer, plan, tile + lag)[0])
            transpose(powers, 0)
            for lane in range(LANES):
                store(correlations, (first + lane) * lags + tile, load(powers, lane * LANES))
