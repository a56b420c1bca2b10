"""Decoding with FFmpeg: the length of a file's sound, and its samples from any position."""

import itertools
from collections.abc import Callable, Iterable, Iterator

import av
import numpy as np

from ...dsp.resampling.blocks import resample
from ...errors import AudioError, ErrorCode
from ...storage.source import ByteSource, Part
from ..formats.stated_length import StatedLength
from .base import Allocate, full_scale
from .demuxing import Batch, Demuxer
from .timeline import Timeline

_ESTIMATED_LENGTH = {"aac", "ac3", "amr", "avi", "dts", "eac3", "loas", "mp3", "mpeg", "mpegts", "spdif", "voc", "wav"}
_SEEK_BEYOND_SECONDS = 3
_LEAD_IN_SECONDS = 0.75  # Lossy decoders need some frames before their output is right; Opus needs the most.
_END_SECONDS = 0.2


class FfmpegDecoder:
    """The `Decoder` of FFmpeg.

    Positions count the decoded samples. Timestamps are used to seek only where they count the very same.

    `container` is FFmpeg's name for the format, if that is not to be guessed.
    """

    def __init__(self, source: ByteSource, stated_length: StatedLength, container: str | None = None) -> None:
        self._links = [Part(source, *span) for span in itertools.pairwise((0, *stated_length.links, source.size))]
        self._options = container, stated_length.runs_past_header
        self._demuxer = Demuxer(self._links[0], *self._options)
        self._pieces: Iterator[np.ndarray] = iter(())
        self._piece: np.ndarray | None = None
        self._position = 0  # Of that piece.
        self._was_damaged = False
        self.codec = self._demuxer.codec_name
        self.is_lossless = self._demuxer.is_lossless
        self.understated = stated_length.runs_past_header
        self.on_close: Callable[[], None] = lambda: None
        try:
            batches = self._all_batches()
            if not (first := next(batches, None)):
                code = ErrorCode.EMPTY if self._demuxer.first_packet_position is None else ErrorCode.DAMAGED
                raise AudioError("the file holds no audio samples that can be decoded", code)
            sound_bytes = source.size - (self._demuxer.first_packet_position or 0)
            self.rate = first.rate
            self.channels = first.samples.shape[1]
            self._timeline = Timeline(self._demuxer, first, stated_length)
            self._begin(itertools.chain([first], batches), 0)
            # A FLAC file that was cut from a longer one may keep that one's header and frame numbers.
            self._is_confirmed = bool(stated_length.length) and not (
                self._demuxer.format == "flac" and self._timeline.origin
            )
            if stated_length.length and self._is_confirmed:
                self.length = stated_length.length * self.rate // (stated_length.rate or self.rate)
                self.truncated = False
            else:
                self.length, self.truncated = self._check_length(stated_length)
            self.bit_rate = self._demuxer.stated_bit_rate
            if self._demuxer.size_tells_bit_rate and self.length:
                self.bit_rate = round(8 * sound_bytes * self.rate / self.length)
        except BaseException:
            self.close()
            raise

    @property
    def damaged(self) -> bool:
        return self._was_damaged or self._demuxer.damaged or self._timeline.has_gap

    def read(self, position: int, count: int, allocate: Allocate | None = None) -> Iterator[np.ndarray]:
        self._go_near(position)
        end = position + count
        while self._piece is not None and self._position < end:
            if len(part := self._piece[max(position - self._position, 0) : end - self._position]):
                yield part
            if self._position + len(self._piece) >= end:
                break
            self._advance()
        if self._piece is None and self._position < self.length:
            self.truncated |= self._is_confirmed and not self.damaged

    def resample_to(self, rate: int) -> None:
        if rate != self.rate:
            self.length = self.length * rate // self.rate
            self._change_rate(rate)

    def counts_from_zero(self, samples: int) -> bool:
        """Whether the timestamps still count the decoded samples once so many have been passed. Ask before reading."""
        held = []
        while self._piece is not None and self._timeline.is_exact and self._position <= samples:
            held.append(self._piece)
            self._advance()
        self._pieces = itertools.chain(held, [] if self._piece is None else [self._piece], self._pieces)
        self._position, self._piece = 0, next(self._pieces, None)
        return self._timeline.origin == 0 and self._timeline.is_exact

    def close(self) -> None:
        self._pieces = iter(())  # The generators refer to this object, and would wait for the garbage collector.
        self._demuxer.close()
        self.on_close()

    def _check_length(self, stated_length: StatedLength) -> tuple[int, bool]:
        """The measured length, and whether the file is cut short."""
        claimed = max(round(self._demuxer.claimed_seconds * self.rate), stated_length.at_least)
        promised = (
            stated_length.at_least if self._demuxer.format in _ESTIMATED_LENGTH or stated_length.is_chained else claimed
        )
        length = self._measure(claimed, promised)
        is_short = promised - length > max(self.rate / 4, promised / 1000)
        return length, stated_length.is_cut or (is_short and not self._timeline.has_gap and not self._demuxer.gave_up)

    def _measure(self, claimed: int, promised: int) -> int:
        """The number of samples.

        It decodes the very end if the timestamps say how much came before, and otherwise everything.
        """
        timeline = self._timeline
        if timeline.is_exact and (end := self._demuxer.indexed_seconds):
            return round((end - timeline.origin) * self.rate)
        if timeline.is_exact or (timeline.is_usable and not self.is_lossless):
            length = self._end_near(claimed or round(self._demuxer.container_seconds * self.rate))
            # FFmpeg stamps an MP3 by counting its frames, so there a header is wrong if it disagrees.
            is_borne_out = not promised or abs(length - promised) < self.rate or self._demuxer.format == "mp3"
            if length and is_borne_out and timeline.is_usable and len(timeline.rates) == 1:
                return length
            if self._position:
                self._rewind()
        length = self._finish()
        if len(timeline.rates) == 1:
            return length
        self._change_rate(max(timeline.rates))
        return self._finish()

    def _change_rate(self, rate: int) -> None:
        """Starts over at another rate.

        Timestamps are then of no use, since they do not say where a resampled sample lies.
        """
        self.rate = rate
        self._timeline.is_usable = self._timeline.is_exact = False
        self._rewind()

    def _end_near(self, guess: int) -> int:
        """Where the sound ends by its timestamps; 0 if there was no seeking to it."""
        stretch = round(_END_SECONDS * self.rate)
        for _ in range(2):  # A guess past the end leads to the last frame, which alone says too little.
            if guess - stretch <= _SEEK_BEYOND_SECONDS * self.rate or not self._seek(guess - stretch):
                return 0
            start = self._position
            guess = self._finish()
            if guess - start > stretch / 2:
                break
        return guess

    def _finish(self) -> int:
        while self._piece is not None:
            self._advance()
        return self._position

    def _go_near(self, position: int) -> None:
        """Moves to `position` or before it, and close to it if the file allows."""
        far = _SEEK_BEYOND_SECONDS * self.rate
        if 0 <= position - self._position <= far:
            return
        if self._timeline.is_exact and position > far:
            lead_in = round(_LEAD_IN_SECONDS * self.rate) if self._demuxer.needs_lead_in else 0
            self._seek(position - lead_in - 1)
        if position < self._position:
            self._rewind()

    def _rewind(self) -> None:
        self._open(self._links[0])
        self._begin(self._all_batches(), 0)

    def _open(self, link: Part) -> None:
        before = self._demuxer
        self._demuxer = Demuxer(link, *self._options)
        self._was_damaged |= before.damaged
        before.close()

    def _all_batches(self) -> Iterator[Batch]:
        """The batches of all chained streams.

        Each is opened as a file of its own, since FFmpeg would go on with the first one's headers.
        """
        yield from self._demuxer.batches()
        for link in self._links[1:]:
            try:
                self._open(link)
            except (av.FFmpegError, AudioError):
                self._was_damaged = True
            else:
                yield from self._demuxer.batches()

    def _seek(self, position: int) -> bool:
        """Seeks to about `position`. If that fails, it rewinds and returns False."""
        self._was_damaged |= self._demuxer.damaged
        batches = (
            self._demuxer.batches() if self._demuxer.seek(self._timeline.origin + position / self.rate) else iter(())
        )
        first = next(batches, None)
        self._demuxer.forget_failures()
        if not first or first.time is None or first.time < self._timeline.origin:
            self._rewind()
            return False
        self._begin(itertools.chain([first], batches), round((first.time - self._timeline.origin) * self.rate))
        return True

    def _begin(self, batches: Iterator[Batch], position: int) -> None:
        self._pieces = self._at_one_rate(self._timeline.watch(batches, position / self.rate))
        self._position, self._piece = position, next(self._pieces, None)

    def _advance(self) -> None:
        assert self._piece is not None
        self._position += len(self._piece)
        self._piece = next(self._pieces, None)

    def _at_one_rate(self, batches: Iterable[Batch]) -> Iterator[np.ndarray]:
        for rate, alike in itertools.groupby(batches, lambda batch: batch.rate):
            if rate == self.rate:
                yield from (batch.samples for batch in alike)
            else:
                yield from (mono[:, None] for mono in resample(map(_mono, alike), rate, self.rate))


def _mono(batch: Batch) -> np.ndarray:
    return (batch.samples.mean(axis=1) * full_scale(batch.samples)).astype(np.float32)
