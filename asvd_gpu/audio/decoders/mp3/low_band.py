"""An excerpt's mono signal at a low rate: what decoding all of it, mixing and soxr give, to float32's rounding."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import soxr

from ....dsp.envelope import BOX_ROUNDING, BOXES_A_SECOND, box_deviations
from ....dsp.resampling.blocks import LOW_RATES
from ....dsp.resampling.lengths import resampled_length
from .bands import bands_at
from .polarity import may_cancel
from .side_info import read_side_info
from .stream import Stream
from .stretch import Stretch, plan_stretches
from .subbands import RecentSubbands, subband_samples
from .synthesis import SOXR_REACH, SUBBANDS
from .treble import box_slots, treble_powers

_PIECE_SECONDS = 40
_END = 2 * SOXR_REACH
_GAP = 4096  # Between the ends, it keeps each one's rounding noise out of the other.


class Piece(NamedTuple):
    """Consecutive seconds of the signal. Only the last piece has a fraction of one."""

    signals: dict[int, np.ndarray]
    """By their rate."""
    envelope: np.ndarray
    """As `Excerpt.full_band_envelope` defines it, if it was asked for."""


class PiecePlan(NamedTuple):
    """How a piece that starts at this `second` is decoded."""

    second: int
    stretches: list[Stretch]
    """For each rate, rising. They have the same frames."""
    lead: int
    """The piece starts so many of the source's samples into its subbands' samples."""

    def box_slots(self) -> np.ndarray:
        """The slots between which its complete boxes of 10 ms lie."""
        stretch = self.stretches[-1]
        count = int(stretch.length / (stretch.rate / BOXES_A_SECOND) + BOX_ROUNDING)
        return box_slots(self.lead + np.arange(count + 1) * (stretch.header.rate / BOXES_A_SECOND))


class LowBand:
    """Our reader of `length` samples from `start`, which the stream must hold.

    Readers that have the same `recent` share their decoding. Any method may raise `UnsupportedFrames`.
    """

    def __init__(self, stream: Stream, start: int, length: int, recent: RecentSubbands | None = None) -> None:
        self._stream = stream
        self._recent = recent
        self._origin = stream.skip + start
        self._length = length
        self._source_rate = stream.header.rate
        self._resampled_ends: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def exceeds(self, level: float) -> bool:
        """Whether the lowest band reaches `level`. For most music the ends, or a moment of the middle, settle it."""
        return any(np.abs(signal).max() > level for signal in self._probes(LOW_RATES[0]))

    def pieces(self, rates: Sequence[int], with_envelope: bool = False) -> Iterator[Piece]:
        """The signal at each of `rates`, which are among `LOW_RATES`. The frames are decoded once.

        The envelope needs the higher of those rates, and has to decode the rest of each spectrum.
        """
        for plan in self.plan_pieces(rates):
            subbands = SUBBANDS if with_envelope else max(stretch.bank.channels for stretch in plan.stretches)
            samples, first = (self._recent or RecentSubbands()).samples(plan.stretches[0], subbands)
            signals = {stretch.rate: _synthesise(stretch, samples, first) for stretch in plan.stretches}
            for rate, signal in signals.items():
                head, tail = self._ends(rate)
                if not plan.second:
                    signal[: len(head)] = head
                if plan.second * rate + len(signal) == self._count(rate):
                    signal[-len(tail) :] = tail
            yield Piece(signals, _envelope(plan, signals, samples[:, first:]) if with_envelope else np.empty(0))

    def plan_pieces(self, rates: Sequence[int]) -> Iterator[PiecePlan]:
        """The plans of those `pieces`."""
        starts = range(0, self._length // self._source_rate, _PIECE_SECONDS)
        for start, end in itertools.zip_longest(starts, starts[1:]):
            spans = {rate: range(start * rate, end * rate if end else self._count(rate)) for rate in rates}
            stretches = plan_stretches(self._stream, self._origin, spans)
            yield PiecePlan(
                start, stretches, self._origin + start * self._source_rate - SUBBANDS * stretches[0].first_slot
            )

    def plan(self, rate: int, first: int, last: int) -> Stretch:
        """The stretch for the samples `first` up to `last` of the signal at `rate`."""
        return plan_stretches(self._stream, self._origin, {rate: range(first, last)})[0]

    def plan_ends(self) -> tuple[Stretch, Stretch]:
        """The stretches for the excerpt's two ends, with all bands. soxr sees zeros outside the excerpt, and that cut
        spreads treble into the low band.
        """
        tail_start = _END + _GAP + self._left_out
        return self.plan(self._source_rate, 0, _END), self.plan(self._source_rate, tail_start, self._length)

    def _count(self, rate: int) -> int:
        return resampled_length(self._length, self._source_rate, rate)

    def _probes(self, rate: int) -> Iterator[np.ndarray]:
        """Parts of the signal, the cheapest first, and at last all of it."""
        head, tail = self._ends(rate)
        yield from (head[len(head) // 2 :], tail[: len(tail) // 2])  # Away from the cuts, which spread the treble.
        count = self._count(rate)
        size = _PIECE_SECONDS * rate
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
        """How many samples of the middle are left out when the ends are resampled together.

        It is a whole number at each lower rate too.
        """
        middle = self._length - 2 * _END - _GAP
        return middle - middle % (self._source_rate // math.gcd(self._source_rate, *LOW_RATES))


def channels_may_cancel(stretch: Stretch) -> bool:
    """Whether the channels may cancel, in a stretch that a GPU is to decode. The library then decodes both of them."""
    header = stretch.header
    bands = bands_at(header.rate)
    granules, main_data = read_side_info(stretch.data, stretch.edges, header.channels, bands)
    return may_cancel(granules[2 * stretch.lead_in :], main_data, bands)


def _envelope(plan: PiecePlan, signals: dict[int, np.ndarray], samples: np.ndarray) -> np.ndarray:
    """The envelope of a piece, from its signals and its subbands' `samples`."""
    rate = LOW_RATES[-1]
    low = box_deviations([signals[rate]], rate / BOXES_A_SECOND)
    return np.sqrt(low * low + treble_powers(samples, plan.box_slots(), rate / plan.stretches[0].header.rate))


def _decode(stretch: Stretch) -> np.ndarray:
    """The stretch's signal."""
    return _synthesise(stretch, subband_samples(stretch, stretch.bank.channels), 0)


def _synthesise(stretch: Stretch, samples: np.ndarray, first_slot: int) -> np.ndarray:
    """The stretch's signal, from subband `samples` in which its own start at `first_slot`."""
    bank = stretch.bank
    end = stretch.skipped + stretch.length
    return bank.apply(samples, first_slot + stretch.period_slot, math.ceil(end / bank.outputs))[stretch.skipped : end]
