"""MIRtoolbox's default frames (50 ms, half overlapping) at 22,050 Hz, shared by its sets."""

import functools
from collections.abc import Iterable

import numpy as np

from ...dsp.bands import Bands, mfcc, slaney_mel_bands
from ...dsp.spectrogram import Framing, Spectrogram, is_silent
from ...errors import Undefined
from ..base import Clip, shared

RATE = 22050
SHORT_FRAMES = Framing(RATE, "hamming", size=int(0.05 * RATE), hop=0.025 * RATE, fft_size=2048)
COEFFICIENTS = range(1, 14)


def short_spectra(clip: Clip) -> Iterable[Spectrogram]:
    """The clip's spectrogram in these frames, block by block."""
    if clip.seconds * RATE < SHORT_FRAMES.size + 1:
        raise Undefined("the clip is too short: one frame takes 50 ms")
    return clip.stft(SHORT_FRAMES, keep=True)


def mfccs(clip: Clip) -> np.ndarray:
    """The coefficients of `COEFFICIENTS`, in the shape (frames, 13)."""
    return _first_pass(clip)[0]


def highest_magnitude(clip: Clip) -> float:
    """The highest value of the whole spectrogram."""
    return _first_pass(clip)[1]


@shared
def _first_pass(clip: Clip) -> tuple[np.ndarray, float]:
    blocks = [(_mfccs_of(block), block.maxima()) for block in short_spectra(clip)]
    coefficients, maxima = map(np.concatenate, zip(*blocks))
    coefficients[is_silent(maxima)] = 0
    return coefficients, float(maxima.max())


def _mfccs_of(block: Spectrogram) -> np.ndarray:
    return mfcc(block.band_sums(_mel_bands()).T, COEFFICIENTS).astype(np.float32)


@functools.cache
def _mel_bands() -> Bands:
    return slaney_mel_bands(SHORT_FRAMES.frequencies, 40)
