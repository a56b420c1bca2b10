"""An excerpt's mono signal at a low rate: what decoding all of it, mixing and soxr give, to float32's rounding."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np
import soxr

from ..rates import resampled_length
from . import huffman, hybrid, scale_factors, stereo
from .bands import LINES, bands_at, lines_needed
from .side_info import Irregular, read_side_info
from .stream import Stream
from .stretch import Stretch, plan_stretch
from .synthesis import SOXR_REACH, SUBBANDS

_PIECE_SECONDS = 40
_END = 2 * SOXR_REACH
_GAP = 4096  # Between the ends, it keeps each one's rounding noise out of the other.


class LowBand:
    """Of `length` samples from `start`, which the stream must hold. Any method may raise `Irregular`."""

    rates = (11025, 22050)

    def __init__(self, stream: Stream, start: int, length: int) -> None:
        self._stream, self._origin, self._length = stream, stream.skip + start, length
        self._source_rate = stream.header.rate
        self._resampled_ends: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def exceeds(self, level: float) -> bool:
        """Whether the lowest band reaches `level`. For most music the ends, which are needed anyway, settle it."""
        rate = self.rates[0]
        head, tail = self._ends(rate)
        away_from_cuts = head[len(head) // 2 :], tail[: len(tail) // 2]
        pieces = (_decode(self.plan(rate, *piece)) for piece in self._pieces(rate))
        return any(np.abs(signal).max() > level for signal in itertools.chain(away_from_cuts, pieces))

    def blocks(self, rate: int) -> Iterator[np.ndarray]:
        """The signal at one of `rates`."""
        head, tail = self._ends(rate)
        for start, end in self._pieces(rate):
            signal = _decode(self.plan(rate, start, end))
            if start == 0:
                signal[: len(head)] = head
            if end == self._count(rate):
                signal[-len(tail) :] = tail
            yield signal

    def plan(self, rate: int, first: int, last: int) -> Stretch:
        return plan_stretch(self._stream, self._origin, rate, first, last)

    def plan_ends(self) -> tuple[Stretch, Stretch]:
        """soxr sees zeros outside the excerpt. That cut spreads treble into the low band, so ends need all bands."""
        tail_start = _END + _GAP + self._left_out
        return self.plan(self._source_rate, 0, _END), self.plan(self._source_rate, tail_start, self._length)

    def _count(self, rate: int) -> int:
        return resampled_length(self._length, self._source_rate, rate)

    def _pieces(self, rate: int) -> list[tuple[int, int]]:
        count = self._count(rate)
        borders = np.linspace(0, count, math.ceil(count / (_PIECE_SECONDS * rate)) + 1).astype(int)
        return list(itertools.pairwise(borders.tolist()))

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
        return most - most % (self._source_rate // math.gcd(self._source_rate, *self.rates))


def _decode(stretch: Stretch) -> np.ndarray:
    """The stretch's signal."""
    header, bank, bands = stretch.header, stretch.bank, bands_at(stretch.header.rate)
    granules, main_data = read_side_info(stretch.data, stretch.edges, header.channels, bands)
    granules = granules[2 * stretch.lead_in :]
    needed = lines_needed(header.rate, bank.channels)
    # Where intensity stereo begins is only seen from the top of the spectrum.
    decoded = (LINES,) * 3 if (granules["intensity_stereo"] & granules["ms_stereo"]).any() else needed
    factors = scale_factors.read_scale_factors(granules, main_data)
    lines = huffman.decode_lines(granules, main_data, decoded)
    stereo.mix(granules, factors, lines, bands, needed)
    if granules["is_irregular"].any():
        raise Irregular
    samples = np.zeros((bank.channels, stretch.slots), np.float32)
    hybrid.add_subbands(granules, lines, bands, samples, stretch.granule_slot)
    end = stretch.skipped + stretch.length
    signal = bank.apply(samples, stretch.period_slot, -(-end // bank.outputs))
    return signal[stretch.skipped : end]
