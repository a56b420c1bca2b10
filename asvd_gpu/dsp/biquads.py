"""Sixteen cascades of four biquads side by side: a recursive filter cannot be vectorised along time."""

import numpy as np

from ..system.jit import inline_kernel, kernel
from ..system.simd import LANES, load, multiply_add, splat, store

_TILE = 128


def filter_bank(signals: np.ndarray, sections: np.ndarray) -> np.ndarray:
    """The outputs of cascades of biquads, from float32 (rows, samples) to (channels, rows, samples).

    `sections` is (channels, 4, 6), as in SciPy, with no third numerator coefficient.
    """
    channels = np.empty((len(sections), *signals.shape), np.float32)
    for first in range(0, len(sections), LANES):
        _filter(signals, _coefficients(sections[first : first + LANES]), channels[first : first + LANES])
    return channels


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
