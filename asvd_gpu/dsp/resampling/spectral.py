"""A resampler of FFTs and one matrix product, for many signals at once on a GPU. It has soxr's response.

Each block of the source is transformed once. For each wanted rate, its spectrum is multiplied by soxr's gains, cut or
extended to that rate, and transformed back. The margins of the blocks overlap, and are dropped.
"""

import functools
import math
from collections.abc import Mapping

import numpy as np
import soxr

from ..arrays import Array, beside, numbers_within, offsets
from ..frames import cut
from ..operations import Operations
from ..signals import Signals
from ..spectrum import next_power_of_two
from .blocks import LOW_RATES
from .response import START_SAMPLES, soxr_gains

SOURCE_RATES = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000, 176400, 192000)
"""From these, soxr's response repeats exactly after a few samples."""
# A unit lasts a whole number of samples at each rate, and so many or more at the lowest.
_UNIT_SAMPLES = 128
_MARGIN_UNITS = 2
_BLOCK_UNITS = 64


def source_gap(source_rate: int) -> int:
    """How many zeros `resample_batch` needs around each signal."""
    return _BLOCK_UNITS * _unit(source_rate)


def resample_batch(sources: Signals, source_rate: int, targets: Mapping[int, Signals], operations: Operations) -> None:
    """Writes each of the `sources` into the same one of the `targets`, which are by their rate among `LOW_RATES`.

    Each signal must last 20 ms, and 50 ms if it is to get more samples.
    """
    unit = _unit(source_rate)
    size = _BLOCK_UNITS * unit
    margin = _MARGIN_UNITS * unit
    hop = size - 2 * margin
    counts = -(-sources.lengths // hop)
    starts = np.repeat(sources.firsts - margin, counts) + hop * numbers_within(counts)
    blocks: dict[int, list[Array]] = {rate: [] for rate in targets if rate != source_rate}
    step = max(operations.samples_at_once // size, 1)
    for first in range(0, len(starts) if blocks else 0, step):
        spectra = operations.rfft(cut(sources.samples, starts[first : first + step], size), size)
        for rate, own in blocks.items():
            gains = _gains(source_rate, rate)
            outputs = operations.irfft(spectra[:, : len(gains)] * beside(spectra, gains), size * rate // source_rate)
            own.append(outputs[:, margin * rate // source_rate :][:, : hop * rate // source_rate])
    for rate, target in targets.items():
        if rate == source_rate:
            _copy(sources, target)
        else:
            firsts = offsets(counts)[:-1] * (hop * rate // source_rate)
            _copy(Signals(np.concatenate(blocks.pop(rate)).ravel(), firsts, target.lengths), target)
            _start_as_soxr(sources, source_rate, target, rate)


def _copy(sources: Signals, targets: Signals) -> None:
    for number in range(len(sources.firsts)):
        targets.signal(number)[...] = sources.signal(number)


def _start_as_soxr(sources: Signals, source_rate: int, targets: Signals, rate: int) -> None:
    """Replaces each signal's first samples, which soxr makes differently."""
    weights = beside(sources.samples, _start_weights(source_rate, rate))
    beginnings = cut(sources.samples, sources.firsts, len(weights)) @ weights
    targets.samples[targets.firsts[:, None] + np.arange(weights.shape[1])] = beginnings


def _unit(source_rate: int) -> int:
    """The length of a unit in samples of the source."""
    common = math.gcd(source_rate, LOW_RATES[0])
    return source_rate // common * next_power_of_two(_UNIT_SAMPLES / (LOW_RATES[0] // common))


@functools.cache
def _gains(source_rate: int, rate: int) -> np.ndarray:
    """The gain of each bin that the spectra at both rates have."""
    size = _BLOCK_UNITS * _unit(source_rate)
    points = size * rate // source_rate
    reach = _MARGIN_UNITS * points // _BLOCK_UNITS
    gains = soxr_gains(source_rate, rate, points, reach)[: min(size, points) // 2 + 1]
    return (gains * rate / source_rate).astype(np.float32)


@functools.cache
def _start_weights(source_rate: int, rate: int) -> np.ndarray:
    """What each of a source's first samples adds to each of the first outputs."""
    outputs = START_SAMPLES * (rate // source_rate + 1)
    inputs = math.ceil(outputs * source_rate / rate) + _MARGIN_UNITS * _unit(source_rate)
    # soxr is far quicker with a few channels at a time.
    impulses = np.split(np.eye(inputs, dtype=np.float32), range(64, inputs, 64), axis=1)
    return np.concatenate(
        [soxr.resample(np.ascontiguousarray(each), source_rate, rate)[:outputs].T for each in impulses]
    )
