"""The correlations of onset curves from which `metre` takes a tempo, as array code for the host or a GPU.

The curves have the shape (sections, 10, frames), at `rate` frames a second.
"""

import functools

import numpy as np

from .arrays import Array, beside, row_products
from .frames import starts_in_rows
from .operations import Operations
from .spectrogram import Framing
from .spectrum import next_power_of_two

BANDS, KICK, SNARE = slice(8), 8, 9
"""The rows of the curves: the rise in level of eight groups of bands, and in amplitude of two drums' ranges."""
OVERSAMPLING = 4
"""A correlation has so many lags for each frame, since sharp onsets give peaks narrower than a frame."""

_WINDOW_FFT_SIZE = 2048
_WINDOW_SECONDS = 9
# Blurring evens out where in its frame an onset happens to fall.
_BLUR_FRAMES = 1.2
_DRUM_BLUR_FRAMES = 1.5


def without_trend(curves: Array, rate: float) -> Array:
    """The curves less their moving mean over a second, which is what the other functions take."""
    reach = round(rate / 2)
    sums = np.pad(curves, ((0, 0), (0, 0), (reach + 1, reach)), "reflect").astype(np.float64).cumsum(axis=2)
    return (curves - (sums[..., 2 * reach + 1 :] - sums[..., : -2 * reach - 1]) / (2 * reach + 1)).astype(np.float32)


def pulse_correlations(curves: Array, rate: float, operations: Operations) -> Array:
    """The autocorrelation of the bands' sum, in the shape (sections, lags)."""
    return _plain(curves[:, BANDS].sum(axis=1, keepdims=True), rate, operations)


def metrical_correlations(curves: Array, rate: float, operations: Operations) -> Array:
    """The generalised autocorrelations of the bands and of the kick, and the correlation of the kick with the snare.

    The shape is (sections, 3, lags).
    """
    of_bands = _generalised(curves[:, BANDS], rate, operations)
    of_kick = _generalised(curves[:, KICK:SNARE], rate, operations)
    return np.stack([of_bands, of_kick, _plain(curves[:, KICK:], rate, operations)], axis=1)


def _lag_count(curves: Array, rate: float) -> int:
    return min(round(_WINDOW_SECONDS * rate), curves.shape[-1])


def _generalised(curves: Array, rate: float, operations: Operations) -> Array:
    """The generalised autocorrelation, summed over the rows so that a bass line and a hi-hat each keep their period."""
    size = _lag_count(curves, rate)
    windows = np.arange(0, curves.shape[-1] - size + 1, max(size // 6, 1))
    framing = Framing(rate, "rectangular", size, size, _WINDOW_FFT_SIZE)
    spectra = operations.spectrogram(curves.ravel(), starts_in_rows(curves, windows), framing).magnitudes
    magnitudes = spectra.reshape(*curves.shape[:2], len(windows), -1).sum(axis=1)
    magnitudes *= beside(curves, _blur(_BLUR_FRAMES, _WINDOW_FFT_SIZE))
    # Each window's correlation is scaled by that at lag 0, which is the sum of its spectrum. Quiet windows then
    # count as much as loud ones, but those of near silence do not.
    fft_size = _WINDOW_FFT_SIZE * OVERSAMPLING
    at_lag_0 = (2 * magnitudes.sum(axis=2) - magnitudes[..., 0]) / fft_size
    weights = 1 / np.maximum(at_lag_0, 0.05 * at_lag_0.max(axis=1, keepdims=True) + 1e-30) / len(windows)
    return operations.irfft((weights[:, None] @ magnitudes)[:, 0], fft_size)[:, : size * OVERSAMPLING]


def _plain(curves: Array, rate: float, operations: Operations) -> Array:
    """The correlation of each section's first row with its last, whichever comes earlier."""
    length = curves.shape[-1]
    lag_count = _lag_count(curves, rate)
    size = next_power_of_two(length + lag_count)
    centred = curves - curves.mean(axis=2, keepdims=True)
    deviations = np.sqrt(row_products(centred, centred) / length)[..., None]
    spectra = operations.rfft(centred / np.where(deviations > 0, deviations, 1), size)
    spectra *= beside(curves, _blur(_DRUM_BLUR_FRAMES, size))
    sums = operations.irfft((spectra[:, 0] * spectra[:, -1].conj()).real, size * OVERSAMPLING)
    return sums[:, : lag_count * OVERSAMPLING] * OVERSAMPLING / length


@functools.lru_cache(8)
def _blur(frames: float, size: int) -> np.ndarray:
    return np.exp(-0.5 * (frames * np.linspace(0, np.pi, size // 2 + 1, dtype=np.float32)) ** 2)
