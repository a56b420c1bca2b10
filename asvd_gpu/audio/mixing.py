"""The mean of a recording's channels."""

import numpy as np

from ..errors import AudioError
from ..system.jit import kernel
from .decoder import full_scale
from .recording import Recording

_CANCELLED_BELOW = 1e-3
AUDIBLE = 4 * _CANCELLED_BELOW
"""A mean with this peak has not cancelled, unless the channels lie far beyond full scale."""


class Mixer:
    """Reads mono samples, and watches whether the channels cancel."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._mono_peak = self._channel_peak = 0.0

    def read(self, position: int, count: int) -> np.ndarray:
        """Up to `count` float32 samples."""
        mono, done = np.empty(count, np.float32), 0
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
            if piece.shape[1] > 1 and len(piece) and (self._mono_peak < AUDIBLE or self.channels_cancel()):
                self._mono_peak = max(self._mono_peak, float(np.abs(part).max()))
                self._channel_peak = max(self._channel_peak, scale * max(float(piece.max()), -float(piece.min())))
            done += len(piece)
        return mono[:done]

    def channels_cancel(self) -> bool:
        """Whether mixing has left (almost) nothing of channels that do hold sound."""
        return self._mono_peak < _CANCELLED_BELOW * self._channel_peak


@kernel
def _mix_interleaved(samples: np.ndarray, channels: int, scale: float, mono: np.ndarray) -> None:
    """The mean is rounded once, so that integer and float files give the same samples."""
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
