"""An excerpt's mono signal at a low rate: what decoding all of it, mixing and soxr give, to float32's rounding."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np
import soxr

from ..resampling import resampled_length
from . import huffman, hybrid, scale_factors, stereo, synthesis
from .bands import LINES, bands_at, lines_needed
from .mending import SOXR_BLOCK, Reader, Reference, uncertain_stretches
from .side_info import read_side_info
from .stream import Stream
from .stretch import Stretch, plan_stretch
from .synthesis import SOXR_REACH, SUBBANDS

_PIECE_SECONDS = 40
_END = 2 * SOXR_REACH
_GAP = SOXR_BLOCK  # Between the ends, it keeps each one's rounding noise out of the other.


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
        pieces = (_decode(self.plan(rate, *piece))[0] for piece in self._pieces(rate))
        return any(np.abs(signal).max() > level for signal in itertools.chain(away_from_cuts, pieces))

    def blocks(self, rate: int, read: Reader) -> Iterator[np.ndarray]:
        """`read` gives the excerpt's samples from a decoding library, for the few stretches that need them."""
        reference = Reference(read, self._length, self._source_rate, rate, self._stream.header.channels == 1)
        count, margin = self._count(rate), 2 * SOXR_BLOCK * rate // self._source_rate
        head, tail = self._ends(rate)
        for start, end in self._pieces(rate):
            first, last = max(start - margin, 0), min(end + margin, count)
            signal, granules = _decode(stretch := self.plan(rate, first, last))
            if first == 0:
                signal[: len(head)] = head
            if last == count:
                signal[-len(tail) :] = tail
            for low, high in uncertain_stretches(signal, rate, self._source_rate, granules, stretch.origin):
                low, high = max(first + low, start), min(first + high, end)
                if low < high:
                    signal[low - first : high - first] = reference.between(low, high)
            yield signal[start - first : end - first]

    def plan(self, rate: int, first: int, last: int) -> Stretch:
        return plan_stretch(self._stream, self._origin, rate, first, last)

    def plan_ends(self) -> tuple[Stretch, Stretch]:
        """soxr sees zeros outside the excerpt. That cut spreads treble into the low band, so ends need all bands."""
        tail_start = _END + _GAP + self._left_out
        return self.plan(self._source_rate, 0, _END), self.plan(self._source_rate, tail_start, self._length)

    def _count(self, rate: int) -> int:
        return resampled_length(self._length, self._source_rate, rate)

    def _pieces(self, rate: int) -> list[tuple[int, int]]:
        count, size = self._count(rate), _PIECE_SECONDS * rate
        return [(start, min(start + size, count)) for start in range(0, count, size)]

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
        head, tail = (_decode(stretch)[0] for stretch in self.plan_ends())
        return np.concatenate([head, np.zeros(_GAP, np.float32), tail, np.zeros(SUBBANDS, np.float32)])

    @property
    def _left_out(self) -> int:
        """Of the middle, when the ends are resampled together: a whole number of samples at each lower rate too."""
        most = self._length - 2 * _END - _GAP
        return most - most % (self._source_rate // math.gcd(self._source_rate, *self.rates))


def _decode(stretch: Stretch) -> tuple[np.ndarray, np.ndarray]:
    """The signal and its granules."""
    header, bank, bands = stretch.header, stretch.bank, bands_at(stretch.header.rate)
    granules, main_data = read_side_info(stretch.data, stretch.edges, header.channels, bands)
    granules = granules[2 * stretch.lead_in :]
    needed = lines_needed(header.rate, bank.subbands)
    # Where intensity stereo begins is only seen from the top of the spectrum.
    decoded = (LINES,) * 3 if (granules["intensity_stereo"] & granules["ms_stereo"]).any() else needed
    factors = scale_factors.read_scale_factors(granules, main_data)
    lines = huffman.decode_lines(granules, main_data, decoded)
    stereo.mix(granules, factors, lines, bands, needed)
    samples = np.zeros((bank.subbands, stretch.slots), np.float32)
    hybrid.add_subbands(granules, lines, bands, samples, stretch.granule_slot)
    granules["is_doubtful"][-1] |= stretch.ends_in_doubt
    end = stretch.skipped + stretch.length
    signal = synthesis.synthesise(bank, samples, stretch.period_slot, -(-end // bank.outputs))
    return signal[stretch.skipped : end], granules
