"""Our resampler for the usual rates. It has the response of soxr's quality HQ, to float32's rounding.

A short polyphase filter takes the signal to twice the wanted rate. It only has to keep the wanted band free of aliases.
The sharp filter, whose gains are measured from soxr, then halves the rate.
"""

import functools
import math

import numpy as np
import soxr

from ...system.simd import LANES
from ..fused import halving
from ..fused.polyphase import PolyphaseFilter, polyphase_filter
from .lengths import resampled_length
from .response import START_SAMPLES, soxr_gains

_ATTENUATION_DB = 140


class TwoStageResampler:
    """A resampler that takes a signal's blocks in order. Its output does not depend on where they were cut."""

    def __init__(self, source_rate: int, rate: int) -> None:
        self._source_rate = source_rate
        self._rate = rate
        self._stages = [_Stage(_sharp_filter(source_rate, rate))]
        if source_rate != 2 * rate:
            self._stages.insert(0, _Stage(_short_filter(source_rate, rate)))
        self._start = np.empty(0, np.float32)
        self._taken = self._given = 0

    def feed(self, block: np.ndarray, is_last: bool = False) -> np.ndarray:
        """The output that this block of float32 samples completes; after the last one, all the rest."""
        if (missing := 2 * START_SAMPLES * self._source_rate // self._rate - self._taken) > 0:
            self._start = np.concatenate([self._start, block[:missing]])
        self._taken += len(block)
        for stage in self._stages:
            block = stage.feed(block, is_last)
        if is_last:
            block = block[: resampled_length(self._taken, self._source_rate, self._rate) - self._given]
        if len(block) and not self._given and len(self._stages) > 1:
            block[:START_SAMPLES] = soxr.resample(self._start, self._source_rate, self._rate)[:START_SAMPLES]
        self._given += len(block)
        return block


class _Stage:
    """Runs a filter over a stream, with zeros before and after it."""

    def __init__(self, periodic: PolyphaseFilter | halving.Halver) -> None:
        self._filter = periodic
        self._history = -periodic.inputs_for(1).start
        self._held = np.zeros(self._history, np.float32)

    def feed(self, block: np.ndarray, is_last: bool) -> np.ndarray:
        step = self._filter.inputs
        count = len(self._held) + len(block)
        if is_last:  # Until the response to the last sample has ended.
            periods = math.ceil(count / step)
            zeros = np.zeros(self._history + self._filter.inputs_for(periods).stop - count, np.float32)
        else:
            periods = max(count - self._history - self._filter.inputs_for(1).stop + step, 0) // step
            zeros = np.empty(0, np.float32)
        samples = np.concatenate([self._held, block, zeros])
        self._held = samples[periods * step :]
        return self._filter.apply(samples[None], self._history, periods) if periods else samples[:0]


@functools.cache
def _short_filter(source_rate: int, rate: int) -> PolyphaseFilter:
    """A sinc under a Kaiser window that passes up to half of `rate`, and stops from 1.5 times `rate`."""
    common = math.gcd(source_rate, 2 * rate)
    repeats = math.ceil(LANES / (2 * rate // common))
    inputs = repeats * source_rate // common
    outputs = repeats * 2 * rate // common
    # Kaiser's formulas for the window's length and shape.
    half_length = (_ATTENUATION_DB - 8) / (2.285 * 4 * np.pi) * source_rate / rate
    beta = 0.1102 * (_ATTENUATION_DB - 8.7)
    offsets = np.arange(-math.ceil(half_length), inputs + math.ceil(half_length))
    distances = offsets[:, None] - np.arange(outputs) * (inputs / outputs)
    is_inside = np.abs(distances) < half_length
    window = np.zeros(distances.shape)
    window[is_inside] = np.i0(beta * np.sqrt(1 - (distances[is_inside] / half_length) ** 2)) / np.i0(beta)
    weights = window * np.sinc(distances * outputs / inputs) * outputs / inputs
    return polyphase_filter(weights[None], int(offsets[0]), inputs, negligible=1e-9)


@functools.cache
def _sharp_filter(source_rate: int, rate: int) -> halving.Halver:
    return halving.Halver(soxr_gains(source_rate, rate, halving.POINTS, halving.REACH))
