"""The rectified sum of a gammatone filter bank, one channel in each lane. The filters' outputs are never stored."""

import numpy as np

from ...system.jit import inline_kernel
from ...system.simd import LANES, Vector, absolute, aligned, empty_aligned, lane_sum, load, splat, store


def rectified_sums(signal: np.ndarray, sections: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """See `Operations.rectified_sums`."""
    # Each biquad is scaled to a first coefficient of 1, and all their gains are applied to the input.
    coefficients, gains = np.zeros((4, 3, LANES)), np.zeros(LANES)
    zeros = sections[..., 1] / sections[..., 0]
    coefficients[..., : len(sections)] = np.transpose([zeros, -sections[..., 4], -sections[..., 5]], (2, 0, 1))
    gains[: len(sections)] = sections[..., 0].prod(axis=1)
    box = weights.shape[1]
    sums = np.empty((-(-len(signal) // box), 2), np.float32)
    halfway = empty_aligned(box * LANES)
    _filter_and_sum(signal, aligned(gains), aligned(coefficients), weights.astype(np.float32), halfway, sums)
    return sums


@inline_kernel
def _biquad(value: Vector, before: Vector, outputs: tuple, coefficients: np.ndarray, stage: int) -> tuple:
    """The two newest outputs, in direct form I. Only the last step has to wait for the output before."""
    at = stage * 3 * LANES
    ready = value + load(coefficients, at) * before + load(coefficients, at + 2 * LANES) * outputs[1]
    return ready + load(coefficients, at + LANES) * outputs[0], outputs[0]


@inline_kernel
def _filter_and_sum(
    signal: np.ndarray,
    gains: np.ndarray,
    coefficients: np.ndarray,
    weights: np.ndarray,
    halfway: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Two biquads at a time, since the states of four do not fit AVX2's registers."""
    step, gain = weights.shape[1], load(gains, 0)
    last_input = last_halfway = splat(0.0)
    first = second = third = fourth = splat(0.0), splat(0.0)
    for box in range(len(sums)):
        start = box * step
        count = step if start + step <= len(signal) else len(signal) - start
        for position in range(count):
            # The tiny constant keeps silence out of the slow subnormal numbers.
            value = gain * signal[np.uint64(start + position)] + 1e-34
            first, last_input = _biquad(value, last_input, first, coefficients, 0), value
            second = _biquad(first[0], first[1], second, coefficients, 1)
            store(halfway, position * LANES, second[0])
        toward_start = toward_end = splat(0.0)
        for position in range(count):
            value = load(halfway, position * LANES)
            third, last_halfway = _biquad(value, last_halfway, third, coefficients, 2), value
            fourth = _biquad(third[0], third[1], fourth, coefficients, 3)
            toward_start += absolute(fourth[0]) * weights[0, position]
            toward_end += absolute(fourth[0]) * weights[1, position]
        sums[box, 0], sums[box, 1] = lane_sum(toward_start), lane_sum(toward_end)
