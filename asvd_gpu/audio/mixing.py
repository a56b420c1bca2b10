"""The mean of a recording's channels."""

from collections.abc import Callable

import numpy as np

from ..errors import AudioError
from ..system.jit import kernel
from .decoders.base import full_scale
from .recording import FileRecording, Recording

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
        self._probes: list[np.ndarray] = []
        self._step = PROBE_STEP if recording.length > 64 * PROBE_STEP else 1
        self._next_probe = 0
        self.listeners: list[Callable[[np.ndarray, int], None]] = []
        """Each gets the frames of all channels as they are read, with their position."""

    def read(self, position: int, count: int) -> np.ndarray:
        """Up to `count` float32 samples."""
        mono = np.empty(count, np.float32)
        if isinstance(self._recording, FileRecording) and not self.listeners:
            first = max(self._next_probe, position)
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
            if piece.dtype.kind == "f" and not np.isfinite(part).all():
                second = (position + done + np.argmin(np.isfinite(part))) / self._recording.rate
                raise AudioError(f"the audio has NaN or infinite samples, first at {second:.3f} s")
            first = max(self._next_probe, position + done)
            self._keep_probes(piece[first - position - done :: self._step], first)
            for listener in self.listeners:
                listener(piece, position + done)
            done += len(piece)
        return mono[:done]

    def channels_cancel(self) -> bool:
        """Whether mixing has left (almost) nothing of channels that do hold sound."""
        return bool(self._probes) and are_opposite(np.concatenate(self._probes))

    def _keep_probes(self, frames: np.ndarray, first: int) -> None:
        """Keeps every so many frames, from the position `first` on."""
        if len(frames) and frames.shape[1] == self._recording.channels > 1:
            self._probes.append(frames * np.float32(full_scale(frames)))
            self._next_probe = first + self._step * len(frames)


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
