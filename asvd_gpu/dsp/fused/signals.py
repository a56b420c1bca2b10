"""`Operations` with kernels."""

import numpy as np

from ...system.jit import inline_kernel
from ...system.simd import (
    LANES,
    aligned,
    binary_exponent,
    empty_aligned,
    lane_sum,
    load,
    maximum,
    power_of_two,
    select,
    splat,
    square_root,
    store,
)
from ..envelope import two_way_smooth
from ..operations import Operations
from ..spectrogram import Framing, Spectrogram
from .autocorrelation import autocorrelations, long_autocorrelation
from .fft import Plan, load_frames, make_plan, transform, untangle
from .gammatone import rectified_sums
from .onsets import onset_curves
from .periods import strongest_lags
from .spectrogram import FusedSpectrogram


class FusedOperations(Operations):
    """`Operations` as kernels. Frames that are shorter than a vector are left to the plain form."""

    def spectrogram(self, samples: np.ndarray, starts: np.ndarray, framing: Framing) -> Spectrogram:
        if framing.size < LANES:
            return super().spectrogram(samples, starts, framing)
        _check_frames(samples, starts, framing.size)
        groups = empty_aligned(_group_count(starts), framing.fft_size // 2 + 1, LANES)
        buffer = empty_aligned(framing.fft_size * LANES)
        _magnitudes(samples, starts, framing.window, make_plan(framing.fft_size), buffer, groups)
        return FusedSpectrogram(groups, len(starts))

    def as_spectrogram(self, curves: np.ndarray) -> Spectrogram:
        whole_groups = np.pad(curves, ((0, -len(curves) % LANES), (0, 0)), "edge").reshape(-1, LANES, curves.shape[1])
        return FusedSpectrogram(aligned(whole_groups.transpose(0, 2, 1)), len(curves))

    def onset_curves(self, samples: np.ndarray, starts: np.ndarray, framing: Framing) -> np.ndarray:
        _check_frames(samples, starts, framing.size)
        return onset_curves(samples, starts, framing)

    def energies(self, samples: np.ndarray, starts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        _check_frames(samples, starts, len(weights))
        _energies(samples, starts, weights, energies := np.empty(len(starts), np.float32))
        return energies

    def zero_crossings(self, samples: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
        _check_frames(samples, starts, size)
        _zero_crossings(samples, starts, size, counts := np.empty(len(starts), np.float32))
        return counts

    def rectified_sums(self, signals: np.ndarray, sections: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.stack([rectified_sums(signal, sections, weights) for signal in signals])

    def two_way_smooth(
        self, sums: np.ndarray, before: np.ndarray, turn: float, decay: float, gain: float
    ) -> np.ndarray:
        return two_way_smooth(sums, before, turn, decay, gain)

    def autocorrelations(self, curve: np.ndarray, starts: np.ndarray, size: int, lags: int) -> np.ndarray:
        if lags < LANES or (len(starts) == 1 and size < 8 * lags):  # Most lanes would idle.
            return super().autocorrelations(curve, starts, size, lags)
        _check_frames(curve, starts, size)
        if len(starts) == 1:
            correlations = long_autocorrelation(curve[starts[0] :][:size], lags)[None]
        else:
            correlations = autocorrelations(curve, starts, size, lags, without_mean=True)
        return correlations / correlations[:, :1]

    def strongest_lags(self, correlations: np.ndarray, first_lag: int) -> np.ndarray:
        if correlations.shape[1] < LANES:
            return super().strongest_lags(correlations.astype(np.float64), first_lag)
        return strongest_lags(correlations, first_lag)


def _group_count(starts: np.ndarray) -> int:
    return -(-len(starts) // LANES)


def _check_frames(samples: np.ndarray, starts: np.ndarray, size: int) -> None:
    """Asserts what the kernels do not check: the type, and that the rising `starts` lie within the samples."""
    assert samples.dtype == np.float32 and samples.flags.c_contiguous
    assert not len(starts) or (starts[0] >= 0 and starts[-1] + size <= len(samples))


@inline_kernel
def _magnitudes(
    samples: np.ndarray, starts: np.ndarray, window: np.ndarray, plan: Plan, buffer: np.ndarray, groups: np.ndarray
) -> None:
    bins = groups.shape[1]
    for group in range(len(groups)):
        peak = load_frames(samples, starts, group * LANES, window, buffer)
        transform(buffer, plan)
        # Scaled by a power of two, which is exact, the squares neither overflow nor vanish.
        exponent = maximum(binary_exponent(peak), splat(-100.0))
        down, up = power_of_two(0 - exponent), power_of_two(exponent - 1)
        for k in range(bins // 2 + 1):
            low_real, low_imag, high_real, high_imag = untangle(buffer, plan, k)
            real, imag = low_real * down, low_imag * down
            store(groups, (group * bins + k) * LANES, square_root(real * real + imag * imag) * up)
            real, imag = high_real * down, high_imag * down
            store(groups, (group * bins + bins - 1 - k) * LANES, square_root(real * real + imag * imag) * up)


@inline_kernel
def _energies(samples: np.ndarray, starts: np.ndarray, weights: np.ndarray, energies: np.ndarray) -> None:
    whole = len(weights) - len(weights) % (2 * LANES)
    for frame in range(len(starts)):
        start = starts[frame]
        even = odd = splat(0.0)  # Two sums, so that no addition waits for the one before.
        for at in range(0, whole, 2 * LANES):
            one, other = load(samples, start + at), load(samples, start + at + LANES)
            even += one * one * load(weights, at)
            odd += other * other * load(weights, at + LANES)
        total = lane_sum(even + odd)
        for at in range(whole, len(weights)):
            sample = samples[np.uint64(start + at)]
            total += sample * sample * weights[np.uint64(at)]
        energies[frame] = total


@inline_kernel
def _zero_crossings(samples: np.ndarray, starts: np.ndarray, size: int, counts: np.ndarray) -> None:
    whole = (size - 1) // LANES * LANES
    for frame in range(len(starts)):
        start, in_lanes = starts[frame], splat(0.0)
        for at in range(start, start + whole, LANES):
            one, other = load(samples, at), load(samples, at + 1)
            in_lanes += select((one > 0) & (other < 0) | (one < 0) & (other > 0), 1, 0)
        count = 0
        for at in range(start + whole, start + size - 1):
            count += np.float64(samples[np.uint64(at)]) * samples[np.uint64(at + 1)] < 0
        counts[frame] = lane_sum(in_lanes) + count
