"""Measures over the peaks of spectra (..., bins), given as a mask."""

import numpy as np

from ..system.jit import kernel
from .frames import as_rows

CONTRAST = 0.01
# Plomp and Levelt's curve after Sethares (1998), tabulated up to where it falls below a millionth.
_STEPS_PER_UNIT = 2048
_DISTANCES = np.arange(4 * _STEPS_PER_UNIT + 2) / _STEPS_PER_UNIT
_DISSONANCE = np.exp(-3.51 * _DISTANCES) - np.exp(-5.75 * _DISTANCES)


def roughness(spectra: np.ndarray, is_peak: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The dissonance of all pairs of peaks, weighted by their amplitudes."""
    return _roughness(as_rows(spectra), as_rows(is_peak), frequencies, _DISSONANCE).reshape(spectra.shape[:-1])


def irregularity(spectra: np.ndarray, is_peak: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Jensen's (1999) irregularity: the squared steps between peaks over their squares; NaN without peaks."""
    return _irregularity(as_rows(spectra), as_rows(is_peak), frequencies).reshape(spectra.shape[:-1])


@kernel
def _list_peaks(spectrum: np.ndarray, is_peak: np.ndarray, frequencies: np.ndarray, peaks: np.ndarray) -> int:
    count = 0
    for point in range(len(spectrum)):
        if is_peak[point]:
            peaks[0, count], peaks[1, count] = frequencies[point], spectrum[point]
            count += 1
    return count


@kernel
def _roughness(spectra: np.ndarray, is_peak: np.ndarray, frequencies: np.ndarray, curve: np.ndarray) -> np.ndarray:
    totals = np.zeros(len(spectra))
    peaks = np.empty((2, len(frequencies)))
    for row in range(len(spectra)):
        count = _list_peaks(spectra[row], is_peak[row], frequencies, peaks)
        for low in range(count):
            scale, total = 0.24 * _STEPS_PER_UNIT / (0.0207 * peaks[0, low] + 18.96), 0.0
            for high in range(np.uint64(low + 1), np.uint64(count)):
                index = (peaks[0, high] - peaks[0, low]) * scale
                if index >= len(curve) - 1:
                    break
                step = int(index)
                below, above = curve[np.uint64(step)], curve[np.uint64(step + 1)]
                total += peaks[1, high] * (below + (index - step) * (above - below))
            totals[row] += peaks[1, low] * total
    return totals


@kernel
def _irregularity(spectra: np.ndarray, is_peak: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Return each spectrum's irregularity: the squared steps between neighbouring peaks over their squared heights."""
    values = np.empty(len(spectra))
    peaks = np.empty((2, len(frequencies)))
    semitone = 2 ** (1 / 12)
    for row in range(len(spectra)):
        count = _list_peaks(spectra[row], is_peak[row], frequencies, peaks)
        steps = squares = previous = 0.0
        for peak in range(count):
            frequency, height = peaks[0, peak], peaks[1, peak]
            below, above = peak - 1, peak + 1
            while below >= 0 and peaks[0, below] * semitone > frequency and peaks[1, below] < height:
                below -= 1
            if below >= 0 and peaks[0, below] * semitone > frequency:
                continue  # A stronger peak lies within a semitone.
            while above < count and peaks[0, above] < frequency * semitone and peaks[1, above] <= height:
                above += 1
            if above < count and peaks[0, above] < frequency * semitone:
                continue
            steps += (height - previous) ** 2 if squares else 0.0
            squares += height * height
            previous = height
        values[row] = steps / squares
    return values
