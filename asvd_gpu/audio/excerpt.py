"""A stretch of a recording, mixed to mono and resampled block by block."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..errors import AudioError
from .mixing import AUDIBLE, Mixer
from .mp3.side_info import Irregular
from .recording import Recording
from .resampling import resample
from .silence import start_of_sound

if TYPE_CHECKING:
    from .mp3.low_band import LowBand

MAX_HOURS = 8
# Up to both limits an excerpt is decoded once and kept; a longer one is decoded for each pass over it.
_KEEP_SECONDS, _KEEP_SAMPLES = 330, 1 << 24
_BLOCK = 1 << 20
_SHORTEST_LOW_BAND_SECONDS = 1  # Below this, its fixed costs exceed what it saves.


class Excerpt:
    """`seconds` is the length that was asked for; a short file gives less."""

    def __init__(self, recording: Recording, start: int, length: int, seconds: float) -> None:
        if length > MAX_HOURS * 3600 * recording.rate:
            raise AudioError(
                f"the excerpt lasts {length / recording.rate / 3600:.1f} hours, past the limit of "
                f"{MAX_HOURS}; use --window or --duration"
            )
        self.recording, self.start, self.length, self.seconds = recording, start, length, seconds
        self.rate = recording.rate
        self.is_short = length <= min(_KEEP_SECONDS * self.rate, _KEEP_SAMPLES)
        self._mixer = Mixer(recording)
        self._kept: dict[int, list[np.ndarray]] = {}

    def blocks(self, rate: int) -> Iterable[np.ndarray]:
        """The float32 signal at `rate` (soxr, quality HQ), in blocks that depend on nothing else that was asked for."""
        if rate in self._kept:
            return self._kept[rate]
        blocks = self._decode() if rate == self.rate else self._resample(rate)
        if self.is_short:
            return self._kept.setdefault(rate, list(blocks))
        return blocks

    def is_silent(self) -> bool:
        """Every sample has the same value. However quiet, anything else is sound."""
        if self._low_band:
            return False
        level = None
        for block in self.blocks(self.rate):
            level = block[0] if level is None else level
            if block[len(block) // 2] != level or (block != level).any():
                return False
        return True

    def channels_cancel(self) -> bool:
        """Whether mixing left (almost) nothing of channels that do hold sound. Ask after a pass."""
        return not self._low_band and self._mixer.channels_cancel()

    def untried_low_band(self) -> LowBand | None:
        """The reader, if this is the kind of excerpt that it takes. Nothing has been decoded to see whether it can."""
        stream = self.recording.mp3
        if not stream or not stream.header.is_mpeg1 or self.length < _SHORTEST_LOW_BAND_SECONDS * self.rate:
            return None
        from .mp3.low_band import LowBand

        return LowBand(stream, self.start, self.length) if stream.holds(self.start + self.length) else None

    @functools.cached_property
    def _low_band(self) -> LowBand | None:
        """Only where that band has sound, which shows that the excerpt is not silent and its channels do not cancel."""
        with contextlib.suppress(Irregular):
            if (low_band := self.untried_low_band()) and low_band.exceeds(AUDIBLE):
                return low_band
        return None

    def _resample(self, rate: int) -> Iterator[np.ndarray]:
        """The way is chosen for each rate alone, so that no set's values depend on which others were asked for."""
        done = 0
        if self._low_band and rate in self._low_band.rates:
            with contextlib.suppress(Irregular):
                for block in self._low_band.blocks(rate):
                    done += len(block)
                    yield block
                return
        for block in resample(self.blocks(self.rate), self.rate, rate):
            if done < len(block):
                yield block[done:]
            done = max(done - len(block), 0)

    def _decode(self) -> Iterator[np.ndarray]:
        size = min(_BLOCK, 48 * self.rate)
        done = 0
        while done < self.length:
            wanted = min(size, self.length - done)
            block = self._mixer.read(self.start + done, wanted)
            done += len(block)
            if len(block) < wanted:
                self.length = done
            if len(block):
                yield block
        if not done:
            raise AudioError("no audio could be decoded at this offset; the file is damaged or cut short")


def select(recording: Recording, offset: float | str, duration: float | str) -> Excerpt:
    """`offset` in seconds, "middle" or "sound"; `duration` in seconds or "all"."""
    rate, total = recording.rate, recording.length
    wanted = total if isinstance(duration, str) else max(round(duration * rate), 1)
    if isinstance(offset, str):
        start = start_of_sound(recording) if offset == "sound" else max(total - wanted, 0) // 2
    else:
        start = round(offset * rate)
    if start >= total:
        raise AudioError(f"the offset of {offset:g} s is past the end of the file ({total / rate:.3f} s)")
    length = min(wanted, total - start)
    return Excerpt(recording, start, length, length / rate if isinstance(duration, str) else duration)


def windows(recording: Recording, seconds: float) -> Iterator[Excerpt]:
    """Consecutive excerpts. A rest under both a second and a tenth of the window is left out."""
    rate, total = recording.rate, recording.length
    number = start = 0
    while not number or total - start >= min(1, seconds / 10) * rate:
        yield Excerpt(recording, start, min(max(round(seconds * rate), 1), total - start), seconds)
        number += 1
        start = round(number * seconds * rate)
