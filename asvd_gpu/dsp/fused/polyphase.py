"""A filter whose weights repeat after a fixed number of inputs and outputs: a period."""

from typing import NamedTuple

import numpy as np

from ...system.jit import inline_kernel
from ...system.simd import LANES, aligned, load, multiply_add, splat, store

PERIODS_AT_ONCE = 6  # As many sums as AVX2 has registers for.


class PolyphaseFilter(NamedTuple):
    """A resampling filter.

    A period's outputs are made in tiles of 16. Each tile sums over taps, which are samples of some channels.
    """

    channels: int
    inputs: int
    """In a period."""
    outputs: int
    """In a period."""
    reach: tuple[int, int]
    """The first input that a period reads and the one after its last, counted from its own first."""
    tile_ends: np.ndarray
    """Where each tile's taps end."""
    tap_channels: np.ndarray
    tap_offsets: np.ndarray
    weights: np.ndarray
    """Shape (taps, 16)."""

    def inputs_for(self, periods: int) -> range:
        """The inputs that so many periods read, counted from the first one's start."""
        return range(self.reach[0], (_whole_groups(periods) - 1) * self.inputs + self.reach[1])

    def apply(self, samples: np.ndarray, first: int, periods: int) -> np.ndarray:
        """So many periods of output, from input `first` of contiguous `samples` in the shape (channels, inputs)."""
        read = self.inputs_for(periods)
        assert len(samples) >= self.channels and first + read.start >= 0 and first + read.stop <= samples.shape[1]
        signal = np.empty((_whole_groups(periods), self.outputs), np.float32)
        taps = (self.tap_channels * samples.shape[1] + self.tap_offsets + first).astype(np.uint64)
        _sum_taps(samples.reshape(-1), np.uint64(self.inputs), self.tile_ends, taps, self.weights, signal)
        return signal[:periods].reshape(-1)


def polyphase_filter(weights: np.ndarray, first_offset: int, inputs: int, negligible: float) -> PolyphaseFilter:
    """A filter from the weights of one period, in the shape (channels, offsets, outputs), with at least 16 outputs.

    The offsets count up from `first_offset`. A tile leaves out the taps whose weights' RMS is `negligible` or less.
    """
    channels, _, outputs = weights.shape
    # The last tile ends with the period, and so overlaps the one before.
    tiles = np.array([weights[..., min(first, outputs - LANES) :][..., :LANES] for first in range(0, outputs, LANES)])
    kept = np.square(tiles).mean(axis=-1) > negligible**2
    _, tap_channels, tap_offsets = np.nonzero(kept)
    tap_offsets += first_offset
    reach = int(tap_offsets.min()), int(tap_offsets.max()) + 1
    tile_ends = np.cumsum(kept.sum(axis=(1, 2)))
    return PolyphaseFilter(channels, inputs, outputs, reach, tile_ends, tap_channels, tap_offsets, aligned(tiles[kept]))


def _whole_groups(periods: int) -> int:
    return periods + -periods % PERIODS_AT_ONCE


@inline_kernel
def _sum_taps(
    samples: np.ndarray, step: int, tile_ends: np.ndarray, taps: np.ndarray, weights: np.ndarray, signal: np.ndarray
) -> None:
    """Apply the polyphase filter to six periods at a time, with one output sample in each lane."""
    periods, outputs = signal.shape
    for period in range(0, periods, PERIODS_AT_ONCE):
        for tile in range(len(tile_ends)):
            a = b = c = d = e = f = splat(0.0)
            for tap in range(tile_ends[tile - 1] if tile else 0, tile_ends[tile]):
                weight, at = load(weights, tap * LANES), taps[np.uint64(tap)] + np.uint64(period) * step
                a = multiply_add(splat(samples[at]), weight, a)
                b = multiply_add(splat(samples[at + step]), weight, b)
                c = multiply_add(splat(samples[at + np.uint64(2) * step]), weight, c)
                d = multiply_add(splat(samples[at + np.uint64(3) * step]), weight, d)
                e = multiply_add(splat(samples[at + np.uint64(4) * step]), weight, e)
                f = multiply_add(splat(samples[at + np.uint64(5) * step]), weight, f)
            first = period * outputs + min(tile * LANES, outputs - LANES)
            for number, total in enumerate((a, b, c, d, e, f)):
                store(signal, first + number * outputs, total)
