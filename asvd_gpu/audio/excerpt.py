"""A stretch of a recording, mixed to mono and resampled block by block."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..dsp.envelope import BOXES_A_SECOND, box_deviations
from ..dsp.resampling.blocks import LOW_RATES, resample, resample_to_each
from ..dsp.rounding_noise import without_rounding_noise
from ..errors import AudioError, ErrorCode
from .decoders.mp3.side_info import UnsupportedFrames
from .feed import FrameFeed
from .mixing import AUDIBLE, Mixer
from .recording import NOTHING_DECODED, Recording
from .shared_decoding import SharedDecoding
from .silence import QUIET_BELOW, start_of_sound

if TYPE_CHECKING:
    from ..dsp.meter import Meter
    from .decoders.mp3.low_band import LowBand

MAX_HOURS = 8
# Up to both limits an excerpt is short: it is kept at any rate, and so are its intermediates.
_SHORT_SECONDS = 330
SHORT_SAMPLES = 1 << 24
_KEEP_LOW_RATES_SECONDS = 720  # Both together then take 95 MB.
_BLOCK = 1 << 18  # It is mixed and resampled while it is still in the processor's cache.
_MIN_LOW_BAND_SECONDS = 1  # Below this, its fixed costs exceed what it saves.


class Span(NamedTuple):
    """`length` samples of a recording from `start`. `seconds` is the length that was asked for, which may be more."""

    start: int
    length: int
    seconds: float


class Excerpt:
    """The sound in a `Span` of a recording. Excerpts that have the same `shared` decoding decode each sample once.

    A signal that is too long to keep is decoded again for each pass over it. An excerpt that `streams` keeps none, and
    may have any length.
    """

    def __init__(
        self,
        recording: Recording,
        start: int,
        length: int,
        seconds: float,
        shared: SharedDecoding | None = None,
        streams: bool = False,
    ) -> None:
        if length > MAX_HOURS * 3600 * recording.rate and not streams:
            raise AudioError(
                f"the excerpt lasts {length / recording.rate / 3600:.1f} hours, past the limit of {MAX_HOURS}",
                ErrorCode.TOO_LARGE,
            )
        self.recording = recording
        self.start = start
        self.length = length
        self.seconds = seconds
        self.rate = recording.rate
        self.is_short = not streams and length <= min(_SHORT_SECONDS * self.rate, SHORT_SAMPLES)
        self._keeps_low_rates = not streams and length <= _KEEP_LOW_RATES_SECONDS * self.rate
        self._shared = shared
        self._mixer = shared.mixer if shared else Mixer(recording)
        self._block_size = self.rate * min(max(_BLOCK // self.rate, 1), 48)
        self._kept: dict[int, list[np.ndarray]] = {}
        self._envelope: np.ndarray | None = None
        self._planes: list[np.ndarray] = []
        self._has_sound = False

    def load(
        self, rates: Iterable[int], with_envelope: bool = False, with_meter: bool = False, with_channels: bool = False
    ) -> None:
        """Makes and keeps the signal at these rates, the `full_band_envelope`, `meter` and `channels`, in one pass.

        It only saves time: the other methods give the same without it.
        """
        if with_meter:
            self._mixer.feeds.append(self._meter_feed)
        if with_channels:
            self._mixer.feeds.append(self._channel_feed)
        wanted = {rate for rate in rates if self._can_keep(rate) and rate not in self._kept}
        if (low_rates := sorted(wanted.intersection(LOW_RATES))) and self._low_band:
            wanted.difference_update(low_rates)
            with contextlib.suppress(UnsupportedFrames):  # Each may still get further alone.
                self._load_low_band(self._low_band, low_rates, with_envelope and LOW_RATES[-1] in low_rates)
        if wanted:
            self._load_decoded(wanted, with_envelope and not self._low_band and self.rate >= LOW_RATES[-1])

    def blocks(self, rate: int) -> Iterable[np.ndarray]:
        """The float32 signal at `rate`, in blocks that depend on nothing else that was asked for."""
        if rate not in self._kept:
            blocks = self._decode() if rate == self.rate else without_rounding_noise(self._resample(rate))
            if not self._can_keep(rate):
                return blocks
            self._keep(rate, blocks)
        return self._kept[rate]

    def full_band_envelope(self) -> np.ndarray:
        """The standard deviation of each complete box of 10 ms, with the treble that the low rates leave out."""
        rate = LOW_RATES[-1]
        if self._envelope is None and self._low_band:
            with contextlib.suppress(UnsupportedFrames):
                self._envelope = np.concatenate([piece.envelope for piece in self._low_band.pieces([rate], True)])
        if self._envelope is None:
            # At a lower rate, a box would have too few samples.
            blocks = self._source_blocks() if self.rate >= rate else self.blocks(rate)
            self._envelope = box_deviations(blocks, max(self.rate, rate) / BOXES_A_SECOND)
        return self._envelope

    def meter(self) -> Meter:
        """The measurements of all channels at the recording's own rate."""
        self._meter_feed.finish(self.start + self.length)
        self._meter.finish()
        return self._meter

    def channels(self) -> np.ndarray:
        """The float32 samples at the recording's own rate, in the shape (channels, samples)."""
        self._channel_feed.finish(self.start + self.length)
        if len(self._planes) > 1:
            self._planes[:] = [np.concatenate(self._planes, axis=1)]
        return self._planes[0]

    def is_silent(self) -> bool:
        """Whether every sample has the same value. Anything else is sound, however quiet."""
        return not (self._low_band or self._has_sound or any(self._has_sound for _ in self.blocks(self.rate)))

    def channels_cancel(self) -> bool:
        """Whether mixing left (almost) nothing of channels that do hold sound. Ask after a pass."""
        return self._mixer.channels_cancel(self.start, self.start + self.length)

    def untried_low_band(self) -> LowBand | None:
        """Our MP3 reader, if it takes this kind of excerpt. Nothing has been decoded yet to see whether it can."""
        stream = self.recording.mp3
        if not stream or not stream.header.is_mpeg1 or self.length < _MIN_LOW_BAND_SECONDS * self.rate:
            return None
        from .decoders.mp3.low_band import LowBand

        recent = self._shared.subbands if self._shared else None
        return LowBand(stream, self.start, self.length, recent) if stream.holds(self.start + self.length) else None

    @functools.cached_property
    def _meter(self) -> Meter:
        from ..dsp.meter import Meter

        return Meter(self.rate, self.recording.channels, self.recording.speakers(), QUIET_BELOW)

    @functools.cached_property
    def _meter_feed(self) -> FrameFeed:
        return FrameFeed(self.recording, self.start, self.start + self.length, self._meter.add)

    @functools.cached_property
    def _channel_feed(self) -> FrameFeed:
        # It must not refer to this excerpt, whose samples would then wait for the garbage collector.
        keep = functools.partial(_keep_planes, self._planes, self.recording.channels)
        return FrameFeed(self.recording, self.start, self.start + self.length, keep)

    @functools.cached_property
    def _low_band(self) -> LowBand | None:
        """Our MP3 reader, if it applies and the low band has sound. That also shows that the excerpt is not silent."""
        with contextlib.suppress(UnsupportedFrames):
            if (low_band := self.untried_low_band()) and low_band.exceeds(AUDIBLE):
                return low_band
        return None

    def _load_low_band(self, low_band: LowBand, rates: list[int], with_envelope: bool) -> None:
        pieces = list(low_band.pieces(rates, with_envelope))
        for rate in rates:
            self._keep(rate, without_rounding_noise(piece.signals.pop(rate) for piece in pieces))
        if with_envelope:
            self._envelope = np.concatenate([piece.envelope for piece in pieces])

    def _load_decoded(self, rates: set[int], with_envelope: bool) -> None:
        signals: dict[float, list[np.ndarray]] = {rate: [] for rate in rates}
        envelope = []
        # At the source's own rate, the blocks come as they are: whole seconds, and so whole boxes.
        for each, block in resample_to_each(self._source_blocks(), self.rate, rates | {self.rate}):
            if each in rates:
                signals[each].append(block)
            if each == self.rate and with_envelope:
                envelope.append(box_deviations([block], self.rate / BOXES_A_SECOND))
        for rate in rates:
            self._keep(rate, signals.pop(rate) if rate == self.rate else without_rounding_noise(signals.pop(rate)))
        if with_envelope:
            self._envelope = np.concatenate(envelope)

    def _can_keep(self, rate: int) -> bool:
        return self.is_short or (rate in LOW_RATES and self._keeps_low_rates)

    def _keep(self, rate: int, blocks: Iterable[np.ndarray]) -> None:
        """Stores the signal at a rate.

        A short one is joined, since frames are cut fastest from one block; a long one would be held twice meanwhile.
        """
        kept = list(blocks)
        self._kept[rate] = [np.concatenate(kept)] if self.is_short and len(kept) > 1 else kept

    def _resample(self, rate: int) -> Iterator[np.ndarray]:
        """The signal at a rate.

        The way is chosen for each rate alone, so that no set's values depend on which others were asked for.
        """
        done = 0
        if self._low_band and rate in LOW_RATES:
            with contextlib.suppress(UnsupportedFrames):
                for piece in self._low_band.pieces([rate]):
                    done += len(piece.signals[rate])
                    yield piece.signals[rate]
                return
        for block in resample(self._source_blocks(keep=True), self.rate, rate):
            if done < len(block):
                yield block[done:]
            done = max(done - len(block), 0)

    def _source_blocks(self, keep: bool = False) -> Iterator[np.ndarray]:
        """The blocks as they were decoded, even if they have since been joined: rounding noise is judged by block."""
        size = self._block_size
        for block in self.blocks(self.rate) if keep or self.rate in self._kept else self._decode():
            yield from (block[first : first + size] for first in range(0, len(block), size))

    def _decode(self) -> Iterator[np.ndarray]:
        done = 0
        level = None
        while done < self.length:
            wanted = min(self._block_size, self.length - done)
            block = (self._shared or self._mixer).read(self.start + done, wanted)
            done += len(block)
            if len(block) < wanted:
                self.length = done
            if len(block):
                level = block[0] if level is None else level
                self._has_sound = self._has_sound or block[len(block) // 2] != level or bool((block != level).any())
                yield block
        if not done:
            raise AudioError(NOTHING_DECODED)


def _keep_planes(planes: list[np.ndarray], channel_count: int, frames: np.ndarray, scale: float) -> None:
    channels = np.arange(channel_count) % frames.shape[1]  # A stream may change to fewer channels on the way.
    planes.append(np.multiply(frames.T[channels], scale, dtype=np.float32, order="C"))


def select(recording: Recording, offset: float | str, duration: float | str) -> Excerpt:
    """The excerpt at `offset`, in seconds or "middle" or "sound", that lasts `duration` seconds or "all"."""
    return Excerpt(recording, *locate(recording, offset, duration))


def locate(recording: Recording, offset: float | str, duration: float | str) -> Span:
    """The span of the excerpt that `select` gives."""
    rate = recording.rate
    total = recording.length
    wanted = total if isinstance(duration, str) else max(round(duration * rate), 1)
    if isinstance(offset, str):
        start = start_of_sound(recording) if offset == "sound" else max(total - wanted, 0) // 2
    else:
        start = round(offset * rate)
    if start >= total:
        raise AudioError(
            f"the offset of {offset:g} s is past the end of the file ({total / rate:.3f} s)", ErrorCode.BAD_EXCERPT
        )
    length = min(wanted, total - start)
    return Span(start, length, length / rate if isinstance(duration, str) else duration)
