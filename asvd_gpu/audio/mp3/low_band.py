"""An excerpt's mono signal at a low rate: what decoding all of it, mixing and soxr give, to float32's rounding."""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import soxr

from ..rates import resampled_length
from ..resampling import LOW_RATES
from . import huffman, hybrid, scale_factors, stereo
from .bands import LINES, bands_at, lines_needed
from .side_info import Irregular, read_side_info
from .stream import Stream
from .stretch import Stretch, plan_stretches
from .synthesis import SOXR_REACH, SUBBANDS

_PIECE_SECONDS = 40
_END = 2 * SOXR_REACH
_GAP = 4096  # Between the ends, it keeps each one's rounding noise out of the other.


class LowBand:
    """Of `length` samples from `start`, which the stream must hold. Any method may raise `Irregular`."""

    def __init__(self, stream: Stream, start: int, length: int) -> None:
        self._stream, self._origin, self._length = stream, stream.skip + start, length
        self._source_rate = stream.header.rate
        self._resampled_ends: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def exceeds(self, level: float) -> bool:
        """Whether the lowest band reaches `level`. For most music the ends, or a moment of the middle, settle it."""
        return any(np.abs(signal).max() > level for signal in self._probes(LOW_RATES[0]))

    def pieces(self, rates: Sequence[int]) -> Iterator[list[np.ndarray]]:
        """The signal's next block at each of `rates`, which are among `LOW_RATES`. The frames are decoded once."""
        count = math.ceil(self._length / (_PIECE_SECONDS * self._source_rate))
        lengths = {rate: self._count(rate) for rate in rates}
        for number in range(count):
            samples = {rate: range(n * number // count, n * (number + 1) // count) for rate, n in lengths.items()}
            signals = _decode_each(plan_stretches(self._stream, self._origin, samples))
            for rate, signal in zip(rates, signals):
                head, tail = self._ends(rate)
                if number == 0:
                    signal[: len(head)] = head
                if number == count - 1:
                    signal[-len(tail) :] = tail
            yield signals

    def plan(self, rate: int, first: int, last: int) -> Stretch:
        """Samples `first` up to `last` of the signal at `rate`."""
        return plan_stretches(self._stream, self._origin, {rate: range(first, last)})[0]

    def plan_ends(self) -> tuple[Stretch, Stretch]:
        """soxr sees zeros outside the excerpt. That cut spreads treble into the low band, so ends need all bands."""
        tail_start = _END + _GAP + self._left_out
        return self.plan(self._source_rate, 0, _END), self.plan(self._source_rate, tail_start, self._length)

    def _count(self, rate: int) -> int:
        return resampled_length(self._length, self._source_rate, rate)

    def _probes(self, rate: int) -> Iterator[np.ndarray]:
        """Parts of the signal, the cheapest first, and at last all of it."""
        head, tail = self._ends(rate)
        yield from (head[len(head) // 2 :], tail[: len(tail) // 2])  # Away from the cuts, which spread the treble.
        count, size = self._count(rate), _PIECE_SECONDS * rate
        yield _decode(self.plan(rate, count // 2, count // 2 + rate // 10))
        for first in range(0, count, size):
            yield _decode(self.plan(rate, first, min(first + size, count)))

    def _ends(self, rate: int) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last samples at `rate`."""
        if rate not in self._resampled_ends:
            resampled = soxr.resample(self._full_ends, self._source_rate, rate, "HQ")
            count = SOXR_REACH * rate // self._source_rate
            last = self._count(rate) - self._left_out * rate // self._source_rate
            self._resampled_ends[rate] = resampled[:count], resampled[last - count : last]
        return self._resampled_ends[rate]

    @functools.cached_property
    def _full_ends(self) -> np.ndarray:
        head, tail = (_decode(stretch) for stretch in self.plan_ends())
        return np.concatenate([head, np.zeros(_GAP, np.float32), tail, np.zeros(SUBBANDS, np.float32)])

    @property
    def _left_out(self) -> int:
        """Of the middle, when the ends are resampled together: a whole number of samples at each lower rate too."""
        most = self._length - 2 * _END - _GAP
        return most - most % (self._source_rate // math.gcd(self._source_rate, *LOW_RATES))


def _decode(stretch: Stretch) -> np.ndarray:
    """The stretch's signal."""
    return _decode_each([stretch])[0]


def _decode_each(stretches: Sequence[Stretch]) -> list[np.ndarray]:
    """The signals of stretches that have the same frames. Only the last step, the synthesis, is done for each."""
    samples = _subband_samples(stretches[0], max(stretch.bank.channels for stretch in stretches))
    signals = []
    for stretch in stretches:
        bank, end = stretch.bank, stretch.skipped + stretch.length
        signals.append(bank.apply(samples, stretch.period_slot, math.ceil(end / bank.outputs))[stretch.skipped : end])
    return signals


def _subband_samples(stretch: Stretch, subbands: int) -> np.ndarray:
    """Shape (subbands, slots), of the channels' mean."""
    header, bands = stretch.header, bands_at(stretch.header.rate)
    granules, main_data = read_side_info(stretch.data, stretch.edges, header.channels, bands)
    granules = granules[2 * stretch.lead_in :]
    needed = lines_needed(header.rate, subbands)
    # Where intensity stereo begins is only seen from the top of the spectrum.
    decoded = (LINES,) * 3 if (granules["intensity_stereo"] & granules["ms_stereo"]).any() else needed
    factors = scale_factors.read_scale_factors(granules, main_data)
    lines = huffman.decode_lines(granules, main_data, decoded)
    stereo.mix(granules, factors, lines, bands, needed)
    if granules["is_irregular"].any():
        raise Irregular
    samples = np.zeros((subbands, stretch.slots), np.float32)
    hybrid.add_subbands(granules, lines, bands, samples, stretch.granule_slot)
    return samples
