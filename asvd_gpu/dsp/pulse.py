"""MIRtoolbox's measures of rhythm: onset curves, tempo, pulse clarity and fluctuation."""

import functools

import numpy as np

from .arrays import Array, beside
from .autocorrelation import autocorrelate, strongest_periods, tempo_resonance
from .bands import Bands, bark_bands
from .envelope import Smoother
from .filterbank import gammatone_sections, gammatone_start
from .frames import frame_starts, starts_in_rows
from .operations import Operations
from .spectrogram import Framing
from .spectrum import decibels, frame_window, next_power_of_two

TEMPO_FRAME = (3.0, 0.1)
CLARITY_FRAME = (5.0, 0.1)
SLOWEST = 40.0
FASTEST = 200.0
ENVELOPE_SECONDS = 0.02
ENVELOPE_STEP = 16
SPECTRAL_FRAME = (0.1, 0.1)
SPECTRAL_RATE = 100.0
SPECTRAL_START = 1 / SPECTRAL_RATE - SPECTRAL_FRAME[0] / 2
"""The middle of the first frame of `spectral_powers`, in seconds."""
_FLUCTUATION_RATE = 80
_LEVEL_SECONDS = 0.023


def gammatone_envelope(signals: Array, rate: float, count: int, operations: Operations) -> Array:
    """The sum of the `smooth_envelope` of `count` gammatone filters' outputs, for float32 (signals, samples)."""
    smoother = Smoother(rate, ENVELOPE_SECONDS, ENVELOPE_STEP)
    sums = operations.rectified_sums(signals, gammatone_sections(rate, count), smoother.weights)
    first_outputs = beside(signals, gammatone_start(rate, count).reshape(-1, 4)) @ signals[:, :4].T
    first_samples = np.abs(first_outputs).reshape(count, 4, -1).sum(axis=0).T
    return smoother.join(sums, first_samples, signals.shape[1], operations.two_way_smooth)


def spectral_powers(signals: Array, rate: float, operations: Operations) -> Array:
    """The spectral envelope of (..., samples) summed over its bins, at `SPECTRAL_RATE`.

    By Parseval's theorem, that is in proportion to each windowed frame's energy. The first frame holds only one hop of
    sound.
    """
    size = int(SPECTRAL_FRAME[0] * rate)
    hop = rate / SPECTRAL_RATE
    zeros = np.zeros((*signals.shape[:-1], size - int(hop)), np.float32, like=signals)
    signals = np.concatenate([zeros, signals], axis=-1, dtype=np.float32)
    starts = frame_starts(signals.shape[-1], size, hop)
    energies = operations.energies(signals.ravel(), starts_in_rows(signals, starts), frame_window("hann", size) ** 2)
    return energies.astype(np.float64).reshape(*signals.shape[:-1], len(starts))


def tempo_lags(rate: float, slowest: float, fastest: float, size: int) -> range:
    """The lags of those tempi in a curve at `rate`, as far as half of its `size`."""
    return range(int(60 / fastest * rate), min(int(np.ceil(60 / slowest * rate)), size // 2) + 1)


def periodicity(curves: np.ndarray, rate: float, slowest: float, fastest: float) -> tuple[np.ndarray, np.ndarray]:
    """The autocorrelation over the periods of those tempi, weighted by resonance; and the periods."""
    lags = tempo_lags(rate, slowest, fastest, curves.shape[-1])
    periods = np.arange(lags.start, lags.stop) / rate
    return autocorrelate(curves, lags.stop)[..., lags.start :] * tempo_resonance(periods), periods


def tempi(correlations: np.ndarray, periods: np.ndarray, count: int) -> np.ndarray:
    """The best `count` tempi in BPM, shape (..., count)."""
    return 60 / strongest_periods(correlations, periods, count)


def fluctuation_resonance(frequencies: np.ndarray) -> np.ndarray:
    """The strength with which modulation is felt (Pampalk et al. 2002); 1 at 4 Hz."""
    return np.maximum(np.minimum(frequencies / 4, 1 - 0.05 * (frequencies - 4)), 0)


def bark_levels(signals: Array, rate: float, operations: Operations) -> Array:
    """The level in dB of each Bark band after the outer ear and masking, in the shape (..., bands, frames)."""
    size = int(_LEVEL_SECONDS * rate)
    framing = Framing(rate, "hamming", size, rate / _FLUCTUATION_RATE, next_power_of_two(size))
    starts = starts_in_rows(signals, frame_starts(signals.shape[-1], size, framing.hop))
    spectra = operations.spectrograms(signals.astype(np.float32, copy=False).ravel(), starts, framing)
    powers = np.concatenate([block.band_sums(_ear(framing), squared=True) for block in spectra], axis=1)
    distance = np.subtract.outer(*[np.arange(len(powers))] * 2) + 0.474
    masking = 10 ** ((15.81 + 7.5 * distance - 17.5 * np.sqrt(1 + distance**2)) / 10)
    levels = decibels(beside(powers, masking.astype(np.float32)) @ powers, is_power=True)
    return np.moveaxis(levels.reshape(len(levels), *signals.shape[:-1], -1), 0, -2)


def fluctuation(levels: Array, operations: Operations) -> tuple[Array, np.ndarray]:
    """The spectrum of each band's level from 0 to 10 Hz, and its frequencies.

    As in MIRtoolbox, the levels' mean stays in and leaks over all frequencies, so the values depend on the gain.
    """
    count = levels.shape[-1]
    rate = _FLUCTUATION_RATE
    framing = Framing(rate, "rectangular", count, count, next_power_of_two(max(count, 100 * rate)))
    frequencies = framing.frequencies[framing.frequencies <= 10]
    starts = starts_in_rows(levels, np.zeros(1, np.int64))
    magnitudes = operations.spectrogram(levels.astype(np.float32).ravel(), starts, framing).lowest(len(frequencies))
    weights = fluctuation_resonance(frequencies) / ((count - 1) / rate + _LEVEL_SECONDS)
    return magnitudes.reshape(*levels.shape[:-1], -1) * beside(levels, weights), frequencies


@functools.lru_cache(4)
def _ear(framing: Framing) -> Bands:
    """Bark bands whose bins are weighted by the outer ear's gain in power."""
    khz = framing.frequencies[1:] / 1000
    gain = -3.64 * khz**-0.8 + 6.5 * np.exp(-0.6 * (khz - 3.3) ** 2) - 0.001 * khz**4
    return Bands(bark_bands(framing.frequencies).matrix(len(khz) + 1) * np.r_[0, 10 ** (gain / 10)])
