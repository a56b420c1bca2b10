"""The stretches of an excerpt that only a decoding library and soxr can give as they always have.

Beside sound, soxr fills digital silence with the rounding noise of its FFT, and a visibility graph sees that noise as
well as any music: a second of leading silence changes the edge count by up to 1.5%. Those stretches, and granules
on which decoders differ, are therefore computed the long way.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import soxr

from ...system.jit import inline_kernel, vector_kernel
from .bands import LINES
from .side_info import Irregular

SOXR_BLOCK = 4096
"""Rounding noise spreads over at most so many of the source's samples."""
Reader = Callable[[int, int], np.ndarray]
"""From a position in the excerpt and a count to mono samples."""

_MOST_FED = 1 << 17
_BOXES_A_SECOND = 200
_FEWEST_FAINT_BOXES = 5  # In under three boxes of the envelope, noise decides no edge.
_FAINT_BESIDE = 1e-4**2  # Of the power nearby.
_FAINT = 3e-5**2  # Here the subbands that were left out may leak more than the low band holds.
_DOUBT_SPREADS = 5 * LINES  # Over the rest of the frame, a cut frame after it, the overlap and the filters.


def uncertain_stretches(
    signal: np.ndarray, rate: int, source_rate: int, granules: np.ndarray, origin: float
) -> list[tuple[int, int]]:
    """Pairs of first and last sample. The first granule is loudest `origin` of the source's samples into the signal."""
    size = rate // _BOXES_A_SECOND
    powers = _powers(signal, size)
    is_uncertain = np.zeros(len(powers) + 2, bool)
    _mark(powers, powers.max(), size * source_rate / rate, granules, origin, is_uncertain[1:-1])
    runs = np.flatnonzero(is_uncertain[1:] != is_uncertain[:-1]).reshape(-1, 2)
    return [(size * first, min(size * last, len(signal))) for first, last in runs.tolist()]


class Reference:
    """soxr's output for chosen stretches of an excerpt, which must be asked for in order.

    The noise depends on where soxr's blocks fall, so it is fed from the excerpt's start, if only with zeros.
    """

    def __init__(self, read: Reader, length: int, source_rate: int, rate: int, is_mono: bool) -> None:
        self._may_seek = not is_mono  # After a seek, libsndfile rounds mono in another way.
        self._read, self._length, self._rates = read, length, (source_rate, rate)
        self._stream: soxr.ResampleStream | None = None
        self._fed = self._made = 0
        self._latest = np.empty(0, np.float32)

    def between(self, first: int, last: int) -> np.ndarray:
        ratio = self._rates[0] / self._rates[1]
        while self._may_seek and (gap := int(first * ratio) - 2 * SOXR_BLOCK - self._fed) > 0:
            self._feed(np.zeros(min(gap, _MOST_FED), np.float32), first)
        while self._made < last:
            count = min(max(int(last * ratio) - self._fed, 0) + SOXR_BLOCK, self._length - self._fed, _MOST_FED)
            if len(samples := self._read(self._fed, count)) < count:
                raise Irregular
            self._feed(samples, first)
        return self._latest[first - self._made + len(self._latest) :][: last - first]

    def _feed(self, samples: np.ndarray, keep_from: int) -> None:
        self._stream = self._stream or soxr.ResampleStream(*self._rates, 1, dtype="float32", quality="HQ")
        self._fed += len(samples)
        made = self._stream.resample_chunk(samples, last=self._fed == self._length)
        self._made += len(made)
        latest = np.concatenate([self._latest, made])
        self._latest = latest[max(keep_from - self._made + len(latest), 0) :]


@inline_kernel
def _mark(powers: np.ndarray, peak: float, box_length: float, granules: Any, origin: float, is_uncertain: Any) -> None:
    for number in range(len(granules)):
        if granules[number, 0].is_doubtful or granules[number, -1].is_doubtful:
            first, last = (origin + number * LINES - _DOUBT_SPREADS), (origin + number * LINES + _DOUBT_SPREADS)
            is_uncertain[max(int(first / box_length), 0) : max(int(last / box_length) + 1, 0)] = True
    reach, ceiling, faint_boxes = round(SOXR_BLOCK / box_length), max(_FAINT_BESIDE * peak, _FAINT), 0
    for box in range(len(powers)):
        is_faint = False
        if powers[box] < ceiling:
            granule = granules[min(max(round((box * box_length - origin) / LINES), 0), len(granules) - 1), 0]
            is_faint = powers[box] < _FAINT and granule.end > granule.huffman_start
            for near in range(max(box - reach, 0), min(box + reach + 1, len(powers))):
                is_faint |= powers[box] < _FAINT_BESIDE * powers[near]
        faint_boxes = faint_boxes + 1 if is_faint else 0
        if faint_boxes >= _FEWEST_FAINT_BOXES:
            is_uncertain[max(box - _FEWEST_FAINT_BOXES - 1, 0) : box + 3] = True


@vector_kernel
def _powers(signal: np.ndarray, size: int) -> np.ndarray:
    powers = np.empty(-(-len(signal) // size), np.float32)
    for number in range(len(powers)):
        count, total = min(size, len(signal) - number * size), np.float32(0)
        for sample in range(count):
            total += signal[np.uint64(number * size + sample)] ** 2
        powers[number] = total / count
    return powers
