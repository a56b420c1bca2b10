"""The polyphase synthesis filter bank and soxr's resampling, as one short matrix.

Both are linear, and together they repeat after a few slots: a period. So each subband's filter is sent through
soxr once, and the responses are the weights with which subband samples add up to the resampled signal.
"""

import functools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from ...system.jit import kernel
from ...system.simd import LANES, aligned, load, multiply_add, splat, store

SUBBANDS = 32
"""Also the number of samples that each slot, one sample of every subband, stands for."""
SOXR_REACH = 512
"""For how many of the source's samples soxr's response lasts on each side, at the rates used here."""
_FILTER_LENGTH = 512
_NEGLIGIBLE = 1e-6  # Smaller weights add less than the subbands that are left out.
_PERIODS_AT_ONCE = 6  # As many sums as AVX2 has registers for.


class Bank(NamedTuple):
    """A period's outputs are made in tiles of 16. Each tile sums over taps, which are subband samples."""

    subbands: int
    slots: int
    """In a period."""
    outputs: int
    """In a period."""
    reach: tuple[int, int]
    """The first slot that a period reads and the one after its last, counted from its own first."""
    tile_ends: np.ndarray
    """Where each tile's taps end."""
    tap_subbands: np.ndarray
    tap_slots: np.ndarray
    weights: np.ndarray
    """Shape (taps, 16)."""

    def slots_for(self, periods: int) -> range:
        """The slots that so many periods read, counted from the first one's start."""
        return range(self.reach[0], (_whole_groups(periods) - 1) * self.slots + self.reach[1])


@functools.lru_cache(128)
def bank(source_rate: int, rate: int, phase: int) -> Bank:
    """For a signal at `rate` that starts `phase` samples into a slot. At the source's own rate soxr has no part."""
    # A subband's filter reaches half a subband past each of its edges.
    subbands = min(math.ceil(SUBBANDS * rate / source_rate + 0.5), SUBBANDS)
    slots = source_rate // math.gcd(source_rate, SUBBANDS * rate)
    slots *= math.ceil(LANES / (slots * SUBBANDS * rate // source_rate))
    period, outputs = slots * SUBBANDS, slots * SUBBANDS * rate // source_rate
    before, after = math.ceil((SOXR_REACH + phase) / period), math.ceil((_FILTER_LENGTH + SOXR_REACH) / period)
    impulses = np.zeros((subbands, slots, (before + 1 + after) * period), np.float32)
    for slot in range(slots):
        impulses[:, slot, before * period + slot * SUBBANDS - phase :][:, :_FILTER_LENGTH] = _filters()[:subbands]
    responses = impulses if rate == source_rate else soxr.resample(impulses.ravel(), source_rate, rate, "HQ")
    # What a slot adds to later periods is what earlier slots add to one period.
    weights = responses.reshape(subbands, slots, -1, outputs)[:, :, ::-1].swapaxes(1, 2).reshape(subbands, -1, outputs)
    tiles = np.array([weights[..., min(first, outputs - LANES) :][..., :LANES] for first in range(0, outputs, LANES)])
    kept = np.square(tiles).mean(axis=-1) > _NEGLIGIBLE**2
    _, tap_subbands, tap_slots = np.nonzero(kept)
    tap_slots -= after * slots
    reach = int(tap_slots.min()), int(tap_slots.max()) + 1
    tile_ends = np.cumsum(kept.sum(axis=(1, 2)))
    return Bank(subbands, slots, outputs, reach, tile_ends, tap_subbands, tap_slots, aligned(tiles[kept]))


def synthesise(bank: Bank, samples: np.ndarray, first: int, periods: int) -> np.ndarray:
    """So many periods of the signal, from slot `first` of `samples`, whose shape is (subbands, slots)."""
    read = bank.slots_for(periods)
    assert len(samples) == bank.subbands and first + read.start >= 0 and first + read.stop <= samples.shape[1]
    signal = np.empty((_whole_groups(periods), bank.outputs), np.float32)
    taps = (bank.tap_subbands * samples.shape[1] + bank.tap_slots + first).astype(np.uint64)
    _sum_taps(samples.reshape(-1), np.uint64(bank.slots), bank.tile_ends, taps, bank.weights, signal)
    return signal[:periods].reshape(-1)


def _whole_groups(periods: int) -> int:
    return periods + -periods % _PERIODS_AT_ONCE


@functools.cache
def _filters() -> np.ndarray:
    """Shape (32, 512). window.txt has half of Table B.3's window, times 65,536 and without its sign changes."""
    half = np.array(Path(__file__).with_name("window.txt").read_text().split(), float) / 65536
    angles = np.outer(2 * np.arange(SUBBANDS) + 1, np.arange(_FILTER_LENGTH) + 16) * np.pi / 64
    return np.r_[half, half[-2:0:-1]] * np.cos(angles)


@kernel
def _sum_taps(
    samples: np.ndarray, step: int, tile_ends: np.ndarray, taps: np.ndarray, weights: np.ndarray, signal: np.ndarray
) -> None:
    periods, outputs = signal.shape
    for period in range(0, periods, _PERIODS_AT_ONCE):
        for tile in range(len(tile_ends)):
            a = b = c = d = e = f = splat(np.float32(0))
            for tap in range(tile_ends[tile - 1] if tile else 0, tile_ends[tile]):
                weight, slot = load(weights, tap * LANES), taps[np.uint64(tap)] + np.uint64(period) * step
                a = multiply_add(splat(samples[slot]), weight, a)
                b = multiply_add(splat(samples[slot + step]), weight, b)
                c = multiply_add(splat(samples[slot + np.uint64(2) * step]), weight, c)
                d = multiply_add(splat(samples[slot + np.uint64(3) * step]), weight, d)
                e = multiply_add(splat(samples[slot + np.uint64(4) * step]), weight, e)
                f = multiply_add(splat(samples[slot + np.uint64(5) * step]), weight, f)
            first = period * outputs + min(tile * LANES, outputs - LANES)
            for number, total in enumerate((a, b, c, d, e, f)):
                store(signal, first + number * outputs, total)
