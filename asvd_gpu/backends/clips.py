"""A whole clip as a request: the host's share of the way from a file to the series of its front ends."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from ..audio.buffered import BufferedRecording
from ..audio.decoders.base import Allocate
from ..audio.decoders.mp3.side_info import UnsupportedFrames
from ..audio.excerpt import Excerpt
from ..audio.mixing import PROBE_STEP, are_opposite
from ..dsp.clips import FrontEnd
from ..dsp.resampling.spectral import SOURCE_RATES

if TYPE_CHECKING:
    from ..audio.decoders.mp3.low_band import PiecePlan
    from ..audio.decoders.mp3.stretch import Stretch

SAMPLE_TYPES = np.int16, np.int32, np.float32
_MIN_SECONDS = 1
# The worker holds what it sends until the GPU has answered. Either limit keeps that under 300 MB.
_MAX_MP3_SECONDS = 7200
_MAX_SAMPLES = 1 << 26  # Of all channels.
_SERIES_BYTES_A_SECOND = 4096  # A generous mean of the front ends. An answer that is larger is left to the CPU.
_SIGNAL_BYTES_A_SECOND = 400_000  # On the device: the signals at both rates, and the passes over all of them.


class FrontEndWork(NamedTuple):
    """What a GPU is to compute from a clip's audio."""

    front_ends: tuple[FrontEnd, ...]
    rates: tuple[int, ...]
    """Those of `LOW_RATES` that the front ends read."""
    needs_full_band_envelope: bool
    settings: Any


@dataclass(frozen=True)
class ClipRequest:
    """Asks for the result of each front end. The answer is None for a clip that the CPU has to judge."""

    work: FrontEndWork
    source_rate: int
    source_length: int

    needs_file: ClassVar[bool]
    """Whether the file must stay open until the row is filled."""

    @property
    def seconds(self) -> float:
        return self.source_length / self.source_rate

    def batch_key(self) -> tuple[str, Hashable]:
        return "clips", self.work

    def arrays(self) -> list[np.ndarray]:
        raise NotImplementedError

    def device_bytes(self) -> int:
        return 4 * sum(each.nbytes for each in self.arrays()) + round(_SIGNAL_BYTES_A_SECOND * (self.seconds + 2))

    def answer_bytes(self) -> int:
        return round(_SERIES_BYTES_A_SECOND * len(self.work.front_ends) * (self.seconds + 2))


@dataclass(frozen=True)
class Mp3Clip(ClipRequest):
    """A clip as MP3 frames: the `pieces` of its low band, and the full band at its two `ends`."""

    needs_file = True
    pieces: tuple[PiecePlan, ...]
    ends: tuple[Stretch, Stretch]

    def arrays(self) -> list[np.ndarray]:
        return [stretch.data for stretch in (*(piece.stretches[0] for piece in self.pieces), *self.ends)]


@dataclass(frozen=True)
class SampleClip(ClipRequest):
    """A clip as decoded `samples`, in the shape (frames, channels), of which the first `source_length` are filled."""

    needs_file = False
    samples: np.ndarray

    def arrays(self) -> list[np.ndarray]:
        return [self.samples]


def _private_bytes(count: int) -> np.ndarray:
    return np.empty(count, np.uint8)


def prepare(
    excerpt: Excerpt, work: FrontEndWork, allocate: Allocate = _private_bytes
) -> tuple[Excerpt, Mp3Clip | SampleClip | None]:
    """The excerpt to go on with, and a request if a GPU can take it. That excerpt holds whatever had to be decoded."""
    if not _MIN_SECONDS * excerpt.rate <= excerpt.length <= _MAX_MP3_SECONDS * excerpt.rate:
        return excerpt, None
    if low_band := excerpt.untried_low_band():
        from ..audio.decoders.mp3.low_band import channels_may_cancel

        try:
            pieces = tuple(low_band.plan_pieces(work.rates))
            if any(channels_may_cancel(piece.stretches[0]) for piece in pieces):
                return excerpt, None
            return excerpt, Mp3Clip(work, excerpt.rate, excerpt.length, pieces, low_band.plan_ends())
        except UnsupportedFrames:
            return excerpt, None
    if excerpt.rate not in SOURCE_RATES or excerpt.length * excerpt.recording.channels > _MAX_SAMPLES:
        return excerpt, None
    held = BufferedRecording(excerpt.recording, excerpt.start, excerpt.length, allocate)
    excerpt = Excerpt(held, excerpt.start, held.count, excerpt.seconds)
    if held.samples is None or held.samples.dtype not in SAMPLE_TYPES or held.count < _MIN_SECONDS * held.rate:
        return excerpt, None
    if are_opposite(held.samples[: held.count : PROBE_STEP]):  # The CPU warns of that.
        return excerpt, None
    return excerpt, SampleClip(work, excerpt.rate, excerpt.length, held.samples)
