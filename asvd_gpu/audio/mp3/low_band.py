"""An excerpt's mono signal at a low rate: what decoding all of it, mixing and soxr give, to float32's rounding."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np
import soxr

from . import huffman, hybrid, scale_factors, stereo, synthesis
from .bands import LINES, bands_at, lines_needed
from .hybrid import SLOTS
from .mending import SOXR_BLOCK, Reader, Reference, uncertain_stretches
from .side_info import Irregular, read_side_info
from .stream import Stream
from .synthesis import SOXR_REACH, SUBBANDS

_PIECE_SECONDS = 40
# Main data may start 511 bytes before its frame, and the smallest frame holds 58.
_LEAD_IN_FRAMES = 9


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
        signals = itertools.chain(away_from_cuts, (self._decode(rate, *piece)[0] for piece in self._pieces(rate)))
        return any(np.abs(signal).max() > level for signal in signals)

    def blocks(self, rate: int, read: Reader) -> Iterator[np.ndarray]:
        """`read` gives the excerpt's samples from a decoding library, for the few stretches that need them."""
        reference = Reference(read, self._length, self._source_rate, rate, self._stream.header.channels == 1)
        count, margin = self._count(rate), 2 * SOXR_BLOCK * rate // self._source_rate
        head, tail = self._ends(rate)
        for start, end in self._pieces(rate):
            first, last = max(start - margin, 0), min(end + margin, count)
            signal, granules, origin = self._decode(rate, first, last)
            if first == 0:
                signal[: len(head)] = head
            if last == count:
                signal[-len(tail) :] = tail
            for low, high in uncertain_stretches(signal, rate, self._source_rate, granules, origin):
                low, high = max(first + low, start), min(first + high, end)
                if low < high:
                    signal[low - first : high - first] = reference.between(low, high)
            yield signal[start - first : end - first]

    def _count(self, rate: int) -> int:
        return int(self._length / (self._source_rate / rate) + 0.5)  # As soxr rounds.

    def _pieces(self, rate: int) -> list[tuple[int, int]]:
        count, size = self._count(rate), _PIECE_SECONDS * rate
        return [(start, min(start + size, count)) for start in range(0, count, size)]

    def _ends(self, rate: int) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last samples at `rate`.

        soxr sees zeros outside the excerpt. That cut spreads treble into the low band, so the ends need the full band.
        """
        if rate not in self._resampled_ends:
            left_out, samples = self._full_ends
            resampled = soxr.resample(samples, self._source_rate, rate, "HQ")
            count = SOXR_REACH * rate // self._source_rate
            last = self._count(rate) - left_out * rate // self._source_rate
            self._resampled_ends[rate] = resampled[:count], resampled[last - count : last]
        return self._resampled_ends[rate]

    @functools.cached_property
    def _full_ends(self) -> tuple[int, np.ndarray]:
        """How many samples are left out of the middle, a whole number at each lower rate too; and the rest."""
        kept, gap = 2 * SOXR_REACH, SOXR_BLOCK  # The gap keeps each end's rounding noise out of the other.
        left_out = self._length - 2 * kept - gap
        left_out -= left_out % (self._source_rate // math.gcd(self._source_rate, *self.rates))
        samples = np.zeros(self._length - left_out + SUBBANDS, np.float32)
        samples[:kept] = self._decode(self._source_rate, 0, kept)[0]
        samples[kept + gap : -SUBBANDS] = self._decode(self._source_rate, kept + gap + left_out, self._length)[0]
        return left_out, samples

    def _decode(self, rate: int, first: int, last: int) -> tuple[np.ndarray, np.ndarray, float]:
        """Samples `first` up to `last` at `rate`, their granules, and the `origin` that `uncertain_stretches` takes."""
        bank = synthesis.bank(self._source_rate, rate, self._origin % SUBBANDS)
        period, skipped = divmod(first, bank.outputs)
        periods = -(-last // bank.outputs) - period
        slot, reach = self._origin // SUBBANDS + period * bank.slots, bank.slots_for(periods)
        # A granule's sound lies in its own slots and in those of the next.
        lowest, highest = (slot + reach.start) // SLOTS - 1, (slot + reach.stop) // SLOTS
        frames = range(lowest // 2, highest // 2 + 1)
        samples = np.zeros((bank.subbands, SLOTS * (2 * len(frames) + 2)), np.float32)
        number, granules = self._add_frames(frames, samples)
        signal = synthesis.synthesise(bank, samples, slot - 2 * SLOTS * frames.start, periods)
        origin = LINES * (number + 1.5) - self._origin - first * self._source_rate / rate
        return signal[skipped : skipped + last - first], granules, origin

    def _add_frames(self, wanted: range, samples: np.ndarray) -> tuple[int, np.ndarray]:
        """Adds the sound of those frames that exist. Returns the first granule's number, and the granules."""
        frames, header, bands = self._stream.frames, self._stream.header, bands_at(self._source_rate)
        frames.reach(wanted.stop)
        first, last = min(max(wanted.start, 0), frames.count - 1), min(wanted.stop, frames.count)
        if first < wanted.start:
            raise Irregular
        lead_in = min(first, _LEAD_IN_FRAMES)
        granules, main_data = read_side_info(*frames.read(first - lead_in, last), header.channels, bands)
        granules = granules[2 * lead_in :]
        needed = lines_needed(header.rate, len(samples))
        # Where intensity stereo begins is only seen from the top of the spectrum.
        decoded = (LINES,) * 3 if (granules["intensity_stereo"] & granules["ms_stereo"]).any() else needed
        factors = scale_factors.read_scale_factors(granules, main_data)
        lines = huffman.decode_lines(granules, main_data, decoded)
        stereo.mix(granules, factors, lines, bands, needed)
        hybrid.add_subbands(granules, lines, bands, samples, 2 * SLOTS * (first - wanted.start))
        granules["is_doubtful"][-1] |= last < wanted.stop and self._stream.ends_in_cut_frame
        return 2 * first, granules
