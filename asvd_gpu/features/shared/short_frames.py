"""MIRtoolbox's default frames (50 ms, half overlapping) at 22,050 Hz, shared by its sets."""

import functools

import numpy as np

from ...dsp.arrays import Array, beside, maxima_by_group
from ...dsp.bands import Bands, mfcc, slaney_mel_bands
from ...dsp.clips import Clips
from ...dsp.spectrogram import Framing, is_silent
from ...errors import Undefined
from ..base import Clip, shared
from .one_clip import result_of

RATE = 22050
SHORT_FRAMES = Framing(RATE, "hamming", size=int(0.05 * RATE), hop=0.025 * RATE, fft_size=2048)
COEFFICIENTS = range(1, 14)


def require_a_frame(clip: Clip) -> None:
    if clip.seconds * RATE < SHORT_FRAMES.size + 1:
        raise Undefined("the clip is too short: one frame takes 50 ms")


@shared
def mfccs(clip: Clip) -> np.ndarray:
    """The coefficients of `COEFFICIENTS`, in the shape (frames, 13). Those of digital silence are 0."""
    require_a_frame(clip)
    coefficients, maxima = result_of(mfccs_and_maxima, clip)
    return np.where(is_silent(maxima)[:, None], 0, coefficients)


def mfccs_and_maxima(clips: Clips) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each frame's coefficients, and its highest magnitude."""
    coefficients, maxima = _first_pass(clips)
    borders = clips.first_frames(SHORT_FRAMES)[1:]
    return list(zip(np.split(clips.result(coefficients), borders), clips.split(maxima, SHORT_FRAMES)))


def highest_magnitudes(clips: Clips) -> Array:
    """For each frame, the highest value of its clip's whole spectrogram."""
    maxima = _first_pass(clips)[1]
    owners = beside(maxima, clips.locate(SHORT_FRAMES, 0, len(maxima))[0])
    return maxima_by_group(owners, maxima, clips.count)[owners]


@shared
def _first_pass(clips: Clips) -> tuple[Array, Array]:
    coefficients = []
    maxima = []
    for block in clips.stft(SHORT_FRAMES, keep=True):
        coefficients.append(mfcc(block.band_sums(_mel_bands()).T, COEFFICIENTS).astype(np.float32))
        maxima.append(block.maxima())
    return np.concatenate(coefficients), np.concatenate(maxima)


@functools.cache
def _mel_bands() -> Bands:
    return slaney_mel_bands(SHORT_FRAMES.frequencies, 40)
