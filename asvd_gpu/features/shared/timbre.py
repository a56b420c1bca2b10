"""The series that the set timbre summarises."""

import numpy as np

from ...dsp import partials
from ...dsp.frames import spans
from ...dsp.spectrogram import Shape
from ..base import Clip
from .short_frames import COEFFICIENTS, RATE, SHORT_FRAMES, highest_magnitude, mfccs, short_spectra

_ROLLOFF_SHARE = 0.85
_BRIGHT_ABOVE_HZ = 1500
_LOG_FLOOR = 1e-9  # Of a frame's mean: far under the FFT's rounding.
_FRAMES_AT_ONCE = 2048


def timbre_series(clip: Clip) -> dict[str, np.ndarray]:
    """Each descriptor's value in every short frame, and the RMS of the frame's spectrum as "level"."""
    coefficients = {f"mfcc_{number}": values for number, values in zip(COEFFICIENTS, mfccs(clip).T)}
    return coefficients | _spectral_series(clip) | _waveform_series(clip)


def _spectral_series(clip: Clip) -> dict[str, np.ndarray]:
    """Return the series of each spectral descriptor, with one value for each short frame."""
    frequencies = SHORT_FRAMES.frequencies
    bin_width = SHORT_FRAMES.bin_width
    bright_from = int(np.searchsorted(frequencies, _BRIGHT_ABOVE_HZ, "right"))
    contrast = partials.CONTRAST * highest_magnitude(clip)
    shapes = []
    fluxes = []
    of_peaks = []
    previous = None
    for block in short_spectra(clip):
        shapes.append(block.shape(len(frequencies), _ROLLOFF_SHARE, bright_from, _LOG_FLOOR))
        fluxes.append(block.flux(previous))
        of_peaks.append(block.roughness_and_irregularity(contrast, bin_width))
        previous = block
    shape = Shape(*map(np.concatenate, zip(*shapes)))
    roughness, irregularity = np.concatenate(of_peaks, axis=1)
    return {
        "level": shape.mean * np.sqrt(1 + shape.value_variance),
        "centroid": shape.centroid * bin_width,
        "spread": shape.spread * bin_width,
        "skewness": shape.skewness,
        "kurtosis": shape.kurtosis,
        "flatness": shape.flatness,
        "entropy": shape.entropy,
        "rolloff": shape.rolloff * bin_width,
        "brightness": shape.brightness,
        "flux": np.concatenate(fluxes)[1:],
        "roughness": roughness,
        "irregularity": irregularity,
    }


def _waveform_series(clip: Clip) -> dict[str, np.ndarray]:
    size = SHORT_FRAMES.size
    powers = []
    crossings = []
    weights = np.full(size, 1 / size, np.float32)
    for samples, starts in spans(clip.blocks(RATE), size, SHORT_FRAMES.hop, _FRAMES_AT_ONCE):
        powers.append(clip.operations.energies(samples, starts, weights))
        crossings.append(clip.operations.zero_crossings(samples, starts, size))
    return {"rms": np.sqrt(np.concatenate(powers)), "zero_crossings": np.concatenate(crossings) * (RATE / (2 * size))}
