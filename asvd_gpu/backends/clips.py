"""A whole clip as a request: the host's share of the way from a file to the graph of its envelope."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..audio.buffered import BufferedRecording
from ..audio.decoders.base import Allocate
from ..audio.decoders.mp3.side_info import UnsupportedFrames
from ..audio.excerpt import Excerpt
from ..audio.mixing import PROBE_STEP, are_opposite
from ..dsp.envelope import BOX, RATE, max_boxes
from ..dsp.resampling.lengths import resampled_length
from ..dsp.resampling.soxr_weights import REACH
from .requests import BYTES_PER_NODE

if TYPE_CHECKING:
    from ..audio.decoders.mp3.stretch import Stretch

SAMPLE_TYPES = np.int16, np.int32, np.float32
_MIN_SECONDS = 1
_BYTES_PER_FRAME = 14_000  # On the device, for the lines of an MP3 frame.
_MAX_SAMPLES = 1 << 24  # Of all channels, which are held unmixed.


@dataclass(frozen=True)
class ClipRequest:
    """Asks for the graph and the communities of a clip's envelope, which has so many `boxes`."""

    source_rate: int
    source_length: int
    boxes: int

    needs_file: ClassVar[bool]
    """Whether the file must be read again if the GPU does not answer."""

    def answer_bytes(self) -> int:
        return 4 * self.boxes


@dataclass(frozen=True)
class Mp3Clip(ClipRequest):
    """A clip as MP3 frames. The stretches are the low band, and the full band at each end."""

    needs_file = True
    stretches: tuple[Stretch, Stretch, Stretch]

    def batch_key(self) -> tuple[str, Hashable]:
        return "mp3 clips", self.source_rate

    def device_bytes(self) -> int:
        return BYTES_PER_NODE * self.boxes + _BYTES_PER_FRAME * sum(len(each.edges) for each in self.stretches)


@dataclass(frozen=True)
class SampleClip(ClipRequest):
    """A clip as decoded `samples`, in the shape (frames, channels), of which the first `source_length` are filled."""

    needs_file = False
    samples: np.ndarray

    def batch_key(self) -> tuple[str, Hashable]:
        return "sample clips", self.source_rate

    def device_bytes(self) -> int:
        return BYTES_PER_NODE * self.boxes + self.samples.nbytes + 8 * self.source_length


def _private_bytes(count: int) -> np.ndarray:
    return np.empty(count, np.uint8)


def prepare(excerpt: Excerpt, allocate: Allocate = _private_bytes) -> tuple[Excerpt, Mp3Clip | SampleClip | None]:
    """The excerpt to go on with, and a request if a GPU can take it. That excerpt holds whatever had to be decoded."""
    if not excerpt.is_short or excerpt.length < _MIN_SECONDS * excerpt.rate:
        return excerpt, None
    if low_band := excerpt.untried_low_band():
        from ..audio.decoders.mp3.low_band import channels_may_cancel

        try:
            whole = low_band.plan(RATE, 0, resampled_length(excerpt.length, excerpt.rate, RATE))
            if channels_may_cancel(whole):
                return excerpt, None
            return excerpt, Mp3Clip(*_sizes(excerpt), (whole, *low_band.plan_ends()))
        except UnsupportedFrames:
            return excerpt, None
    if excerpt.rate not in REACH or excerpt.length * excerpt.recording.channels > _MAX_SAMPLES:
        return excerpt, None
    held = BufferedRecording(excerpt.recording, excerpt.start, excerpt.length, allocate)
    excerpt = Excerpt(held, excerpt.start, held.count, excerpt.seconds)
    if held.samples is None or held.samples.dtype not in SAMPLE_TYPES or held.count < _MIN_SECONDS * held.rate:
        return excerpt, None
    if are_opposite(held.samples[: held.count : PROBE_STEP]):  # The CPU warns of that.
        return excerpt, None
    return excerpt, SampleClip(*_sizes(excerpt), held.samples)


def _sizes(excerpt: Excerpt) -> tuple[int, int, int]:
    whole_boxes = resampled_length(excerpt.length, excerpt.rate, RATE) // BOX
    return excerpt.rate, excerpt.length, min(whole_boxes, max_boxes(excerpt.seconds))
