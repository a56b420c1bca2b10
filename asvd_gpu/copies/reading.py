"""All channels of a file, as samples and as spectra that can be compared whatever the sample rate."""

import contextlib
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..audio.decoders.base import full_scale
from ..audio.recording import FileRecording, open_recording, require_finite
from ..storage.opening import open_file

BLOCK_SECONDS = 4
FRAMES_A_SECOND = 25
"""It is also the width of a bin in hertz."""
BAND_BINS = 20
BAND_HERTZ = BAND_BINS * FRAMES_A_SECOND
LOW_BANDS = 6
"""Codecs keep the waveform up to 3 kHz, and above that perhaps only each band's level."""


@contextlib.contextmanager
def opened(path: str) -> Iterator[FileRecording]:
    with open_file(path, None) as file, open_recording(file) as recording:
        yield recording


def samples_at(recording: FileRecording, start: float, seconds: int) -> np.ndarray:
    """So many seconds from `start`, in the shape (channels, samples). Before and after the recording they are 0."""
    samples = np.zeros((recording.channels, seconds * recording.rate), np.float32)
    first = round(start * recording.rate)
    position = max(first, 0)
    end = min(first + samples.shape[1], recording.length)
    for piece in recording.read(position, end - position) if position < end else ():
        require_finite(piece, position, recording.rate)
        channels = np.arange(recording.channels) % piece.shape[1]  # A stream may change to fewer channels on the way.
        part = samples[:, position - first : position - first + len(piece)]
        np.multiply(piece.T[channels], np.float32(full_scale(piece)), part, casting="unsafe")
        position += len(piece)
    return samples


def spectra_of(samples: np.ndarray, rate: int, step: int = 1) -> np.ndarray:
    """The spectrum of every `step`-th frame, in the shape (channels, frames, bins).

    The squares of a frame's bins sum to half its mean power.
    """
    size = rate // FRAMES_A_SECOND
    starts = np.arange(0, samples.shape[1] * FRAMES_A_SECOND // rate, step) * rate // FRAMES_A_SECOND
    window = np.hanning(size)
    frames = sliding_window_view(samples, size, axis=1)[:, starts]
    frames *= (window / np.linalg.norm(window) / np.sqrt(size)).astype(np.float32)
    return fft.rfft(frames)


def band_powers(powers: np.ndarray) -> np.ndarray:
    """The sums over each complete band of bins, along the last axis."""
    count = powers.shape[-1] // BAND_BINS
    return powers[..., : count * BAND_BINS].reshape(*powers.shape[:-1], count, BAND_BINS).sum(axis=-1)
