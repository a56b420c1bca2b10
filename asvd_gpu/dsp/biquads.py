"""Sixteen cascades of four biquads side by side: a recursive filter cannot be vectorised along time."""

import numpy as np

from ..system.jit import inline_kernel, kernel
from ..system.simd import LANES, absolute, load, multiply_add, splat, store

_TILE = 128


def filter_bank(signals: np.ndarray, sections: np.ndarray) -> np.ndarray:
    """From float32 (rows, samples) to (channels, rows, samples). `sections` is (channels, 4, 6), as in
    SciPy, with no third numerator coefficient."""
    channels = np.empty((len(sections), *signals.shape), np.float32)
    for first in range(0, len(sections), LANES):
        _filter(signals, _coefficients(sections[first : first + LANES]), channels[first : first + LANES])
    return channels


def rectified_sums(signal: np.ndarray, sections: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Two weighted sums of |output| for each box of samples, (channels, boxes, 2), of up to 16 channels.

    `weights` is (2, box). The outputs are never stored, which is most of what `filter_bank` costs.
    """
    sums = np.empty((-(-len(signal) // weights.shape[1]), 2, LANES), np.float32)
    _filter_and_sum(signal, _coefficients(sections), weights.astype(np.float32), sums)
    return np.ascontiguousarray(sums[..., : len(sections)].transpose(2, 0, 1))


def _coefficients(sections: np.ndarray) -> np.ndarray:
    coefficients = np.zeros((4, 4, LANES), np.float32)
    coefficients[..., : len(sections)] = (sections[..., [0, 1, 4, 5]] * [1, 1, -1, -1]).transpose(1, 2, 0)
    return coefficients.ravel()


@inline_kernel
def _biquad(value: object, state: tuple, coefficients: np.ndarray, stage: int) -> tuple:
    at = stage * 4 * LANES
    out = multiply_add(load(coefficients, at), value, state[0])
    forward = multiply_add(load(coefficients, at + LANES), value, state[1])
    next_first = multiply_add(load(coefficients, at + 2 * LANES), out, forward)
    # The tiny constant keeps silence out of the slow subnormal numbers.
    return out, (next_first, multiply_add(load(coefficients, at + 3 * LANES), out, splat(1e-30)))


@kernel
def _filter(signals: np.ndarray, coefficients: np.ndarray, channels: np.ndarray) -> None:
    tile = np.empty(_TILE * LANES, np.float32)
    for row in range(len(signals)):
        first = second = third = fourth = splat(0.0), splat(0.0)
        for start in range(0, signals.shape[1], _TILE):
            samples = signals[row, start : start + _TILE]
            for position in range(len(samples)):
                value, first = _biquad(splat(samples[position]), first, coefficients, 0)
                value, second = _biquad(value, second, coefficients, 1)
                value, third = _biquad(value, third, coefficients, 2)
                value, fourth = _biquad(value, fourth, coefficients, 3)
                store(tile, position * LANES, value)
            for lane in range(len(channels)):
                channel = channels[lane, row, start:]
                for position in range(len(samples)):
                    channel[position] = tile[np.uint64(position * LANES + lane)]


@kernel
def _filter_and_sum(signal: np.ndarray, coefficients: np.ndarray, weights: np.ndarray, sums: np.ndarray) -> None:
    """Two biquads at a time, since the states of four do not fit AVX2's registers."""
    step = weights.shape[1]
    halfway = np.empty(step * LANES, np.float32)
    first = second = third = fourth = splat(0.0), splat(0.0)
    for box in range(len(sums)):
        count, toward_start, toward_end = min(step, len(signal) - box * step), splat(0.0), splat(0.0)
        for position in range(count):
            value, first = _biquad(splat(signal[np.uint64(box * step + position)]), first, coefficients, 0)
            value, second = _biquad(value, second, coefficients, 1)
            store(halfway, position * LANES, value)
        for position in range(count):
            value, third = _biquad(load(halfway, position * LANES), third, coefficients, 2)
            value, fourth = _biquad(value, fourth, coefficients, 3)
            toward_start = multiply_add(splat(weights[0, position]), absolute(value), toward_start)
            toward_end = multiply_add(splat(weights[1, position]), absolute(value), toward_end)
        store(sums, 2 * box * LANES, toward_start)
        store(sums, (2 * box + 1) * LANES, toward_end)
