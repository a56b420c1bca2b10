"""The mean of a recording's channels."""

import math

import numpy as np

from ..system.jit import kernel
from .decoders.base import full_scale
from .feed import FrameFeed
from .recording import FileRecording, Recording, require_finite

AUDIBLE = 4e-3
"""A mean with this peak is sound, rather than what rounding has left of silence."""
PROBE_STEP = 211
"""Whether channels cancel is judged on every so many frames. It is a prime, so that no tone keeps in step with it."""
_CANCELLED_BELOW = 0.1  # For two channels of one level, that is a correlation of -0.9.
_MIN_PROBES = 16


def are_opposite(frames: np.ndarray) -> bool:
    """Whether the sum of the channels has far less power than that of unrelated ones, in frames of (any, channels)."""
    if len(frames) < _MIN_PROBES:
        return False
    with np.errstate(all="ignore"):
        channels = np.array(frames.T, np.float64, order="C")
        channels -= channels.mean(axis=1, keepdims=True)
        total = channels.sum(axis=0)
        return bool(np.vdot(total, total) < _CANCELLED_BELOW * np.vdot(channels, channels))


class Mixer:
    """Reads mono samples, and watches whether the channels cancel."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._step = PROBE_STEP if recording.length > 64 * PROBE_STEP else 1
        self._probes: dict[int, np.ndarray] = {}
        """Runs of every so many frames, by the position of their first."""
        self.feeds: list[FrameFeed] = []
        """Each gets the frames of all channels as they are read."""

    def read(self, position: int, count: int) -> np.ndarray:
        """Up to `count` float32 samples."""
        mono = np.empty(count, np.float32)
        if isinstance(self._recording, FileRecording) and not self.feeds:
            first = self._probe_from(position)
            if (probes := self._recording.mix(position, mono, first, self._step)) is not None:
                self._keep_probes(probes, first)
                return mono
        done = 0
        for piece in self._recording.read(position, count):
            part = mono[done : done + len(piece)]
            scale = full_scale(piece)
            if piece.flags.c_contiguous:
                _mix_interleaved(piece.reshape(-1), piece.shape[1], scale, part)
            else:
                _mix_planar(np.ascontiguousarray(piece.T), scale, part)
            if piece.dtype.kind == "f":
                require_finite(part, position + done, self._recording.rate)
            first = self._probe_from(position + done)
            self._keep_probes(piece[first - position - done :: self._step], first)
            for feed in self.feeds:
                feed.take(piece, position + done)
            done += len(piece)
        return mono[:done]

    def channels_cancel(self, start: int, end: int) -> bool:
        """Whether mixing has left (almost) nothing of channels that do hold sound, in what was read of this span."""
        probes = []
        for first, frames in self._probes.items():
            low, high = (max(math.ceil((position - first) / self._step), 0) for position in (start, end))
            probes.append(frames[low:high])
        return bool(probes) and are_opposite(np.concatenate(probes))

    def forget_before(self, position: int) -> None:
        """Drops the probes and the feeds that end before this sample."""
        self._probes = {
            first: frames for first, frames in self._probes.items() if first + self._step * len(frames) > position
        }
        self.feeds = [feed for feed in self.feeds if feed.end > position]

    def _probe_from(self, position: int) -> int:
        """The first frame at or after this position that is a probe."""
        return position + -position % self._step

    def _keep_probes(self, frames: np.ndarray, first: int) -> None:
        if len(frames) and frames.shape[1] == self._recording.channels > 1:
            self._probes[first] = frames * np.float32(full_scale(frames))


@kernel
def _mix_interleaved(samples: np.ndarray, channels: int, scale: float, mono: np.ndarray) -> None:
    """Writes the channels' mean to `mono`.

    It is rounded once, so that integer and float files give the same samples.
    """
    gain = scale / channels
    if channels == 1:
        for frame in range(len(mono)):
            mono[frame] = np.float32(samples[frame]) * np.float32(gain)
    elif channels == 2:
        half = np.float32(gain)  # A power of two. Numba widens the products to float64 only for wider samples.
        for frame in range(len(mono)):
            mono[frame] = samples[2 * frame] * half + samples[2 * frame + 1] * half
    else:
        for frame in range(len(mono)):
            total = 0.0
            for channel in range(channels):
                total += samples[frame * channels + channel]
            mono[frame] = total * gain


@kernel
def _mix_planar(planes: np.ndarray, scale: float, mono: np.ndarray) -> None:
    gain = scale / len(planes)
    if len(planes) == 2:
        half = np.float32(gain)
        for frame in range(len(mono)):
            mono[frame] = planes[0, frame] * half + planes[1, frame] * half
    else:
        for frame in range(len(mono)):
            total = 0.0
            for channel in range(len(planes)):
                total += planes[channel, frame]
            mono[frame] = total * gain
