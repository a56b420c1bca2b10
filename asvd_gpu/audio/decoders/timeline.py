"""Holds a stream's timestamps against the samples that were decoded."""

import math
from collections.abc import Iterable, Iterator

from ..formats.stated_length import StatedLength
from .demuxing import Batch, Demuxer

# How far timestamps may jump without a gap. An MP4's index leaves no frame to be skipped unnoticed.
_JITTER_SECONDS = {"flac": 0, "mov": math.inf}
_OTHER_JITTER_SECONDS = 0.05


class Timeline:
    """What has been seen so far. Trust in the timestamps is only ever lost."""

    def __init__(self, demuxer: Demuxer, first: Batch, stated_length: StatedLength) -> None:
        self._rate = first.rate
        self._tolerance = first.rate * _JITTER_SECONDS.get(demuxer.format, _OTHER_JITTER_SECONDS)
        self.origin = first.opening_time or 0.0
        self.is_usable = first.opening_time is not None and not stated_length.is_chained
        """The timestamps say about how much came before."""
        counts_samples = (1 / (demuxer.tick * first.rate)).denominator == 1
        self.is_exact = self.is_usable and counts_samples and not stated_length.has_break
        """They say it to the sample."""
        self.has_gap = False
        self.rates = {first.rate}

    def watch(self, batches: Iterable[Batch], seconds: float) -> Iterator[Batch]:
        """The same batches, whose timestamps it checks.

        One that jumps ahead shows a gap, and one that falls back another stream.
        """
        last_drift = 0
        for batch in batches:
            self.rates.add(batch.rate)
            if batch.time is not None and self.is_usable:
                drift = round((batch.time - self.origin - seconds) * self._rate)
                self.is_usable = last_drift - drift < self._rate and len(self.rates) == 1
                self.has_gap |= self.is_usable and drift - last_drift > self._tolerance
                self.is_exact &= self.is_usable and not drift
                last_drift = drift
            seconds += len(batch.samples) / batch.rate
            yield batch
