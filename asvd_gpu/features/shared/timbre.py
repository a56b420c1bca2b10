"""The series that the set timbre summarises."""

import numpy as np

from ...dsp import partials
from ...dsp.arrays import Array
from ...dsp.clips import Clips
from ...dsp.spectrogram import Shape
from .short_frames import RATE, SHORT_FRAMES, highest_magnitudes

_ROLLOFF_SHARE = 0.85
_BRIGHT_ABOVE_HZ = 1500
_LOG_FLOOR = 1e-9  # Of a frame's mean: far under the FFT's rounding.
_FRAMES_AT_ONCE = 2048


def timbre_series(clips: Clips) -> list[dict[str, np.ndarray]]:
    """Each descriptor's value in every short frame, and the RMS of the frame's spectrum as "level"."""
    series = _spectral_series(clips) | _waveform_series(clips)
    results = [dict(zip(series, own)) for own in clips.split(np.stack(list(series.values())), SHORT_FRAMES)]
    return [own | {"flux": own["flux"][1:]} for own in results]  # A clip's first frame follows none of its own.


def _spectral_series(clips: Clips) -> dict[str, Array]:
    frequencies = SHORT_FRAMES.frequencies
    bin_width = SHORT_FRAMES.bin_width
    bright_from = int(np.searchsorted(frequencies, _BRIGHT_ABOVE_HZ, "right"))
    contrasts = (partials.CONTRAST * highest_magnitudes(clips).astype(np.float64)).astype(np.float32)
    shapes = []
    fluxes = []
    of_peaks = []
    previous = None
    done = 0
    for block in clips.stft(SHORT_FRAMES, keep=True):
        shapes.append(block.shape(len(frequencies), _ROLLOFF_SHARE, bright_from, _LOG_FLOOR))
        fluxes.append(block.flux(previous))
        of_peaks.append(block.roughness_and_irregularity(contrasts[done : done + len(block)], bin_width))
        done += len(block)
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
        "flux": np.concatenate(fluxes),
        "roughness": roughness,
        "irregularity": irregularity,
    }


def _waveform_series(clips: Clips) -> dict[str, Array]:
    size = SHORT_FRAMES.size
    powers = []
    crossings = []
    weights = np.full(size, 1 / size, np.float32)
    for samples, starts in clips.spans(SHORT_FRAMES, _FRAMES_AT_ONCE):
        powers.append(clips.operations.energies(samples, starts, weights))
        crossings.append(clips.operations.zero_crossings(samples, starts, size))
    return {"rms": np.sqrt(np.concatenate(powers)), "zero_crossings": np.concatenate(crossings) * (RATE / (2 * size))}
