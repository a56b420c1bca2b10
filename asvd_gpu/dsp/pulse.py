"""MIRtoolbox's measures of rhythm: onset curves, tempo, pulse clarity and fluctuation."""

import functools

import numpy as np
import scipy

from .autocorrelation import autocorrelate, enhance, tempo_resonance
from .bands import Bands, bark_bands
from .envelope import Smoother, frame_energies
from .filterbank import gammatone, gammatone_sections
from .frames import frame_starts, joined
from .peaks import highest_peaks, peak_mask
from .spectrum import decibels, frame_window, frequencies, next_power_of_two, spectra

TEMPO_FRAME, CLARITY_FRAME = (3.0, 0.1), (5.0, 0.1)
SLOWEST, FASTEST = 40.0, 200.0
ENVELOPE_SECONDS, ENVELOPE_STEP = 0.02, 16
SPECTRAL_FRAME, SPECTRAL_RATE = (0.1, 0.1), 100.0
SPECTRAL_START = 1 / SPECTRAL_RATE - SPECTRAL_FRAME[0] / 2
"""The middle of the first frame of `spectral_powers`, in seconds."""
_FLUCTUATION_RATE, _LEVEL_SECONDS = 80, 0.023


def gammatone_envelopes(signal: np.ndarray, rate: float, count: int) -> np.ndarray:
    """The `smooth_envelope` of up to 16 gammatone filters' outputs, in one pass over a float32 signal."""
    from .biquads import rectified_sums

    smoother = Smoother(rate, ENVELOPE_SECONDS, ENVELOPE_STEP)
    sums = rectified_sums(signal, gammatone_sections(rate, count), smoother.weights)
    return smoother.join(sums, gammatone(signal[:4], rate, count), len(signal))


def spectral_powers(signal: np.ndarray, rate: float) -> np.ndarray:
    """The spectral envelope summed over its bins, at `SPECTRAL_RATE`. The first frame holds only one hop of sound."""
    size, hop = int(SPECTRAL_FRAME[0] * rate), rate / SPECTRAL_RATE
    signal = np.concatenate([np.zeros(size - int(hop), np.float32), signal], dtype=np.float32)
    return frame_energies(signal, frame_starts(len(signal), size, hop), frame_window("hann", size))


def periodicity(curves: np.ndarray, rate: float, slowest: float, fastest: float) -> tuple[np.ndarray, np.ndarray]:
    """The autocorrelation over the periods of those tempi, weighted by resonance; and the periods."""
    first, last = int(60 / fastest * rate), min(int(np.ceil(60 / slowest * rate)), curves.shape[-1] // 2)
    periods = np.arange(first, last + 1) / rate
    return autocorrelate(curves, last + 1)[..., first:] * tempo_resonance(periods), periods


def tempi(correlations: np.ndarray, periods: np.ndarray, count: int) -> np.ndarray:
    """The best `count` tempi in BPM, shape (..., count)."""
    enhanced = enhance(correlations, periods)
    return 60 / highest_peaks(enhanced, peak_mask(enhanced, 0.1, local=True, interior=True), periods, count)[0]


def fluctuation_resonance(hertz: np.ndarray) -> np.ndarray:
    """The strength with which modulation is felt (Pampalk et al. 2002); 1 at 4 Hz."""
    return np.maximum(np.minimum(hertz / 4, 1 - 0.05 * (hertz - 4)), 0)


def bark_levels(signal: np.ndarray, rate: float) -> np.ndarray:
    """The level in dB of each Bark band after the outer ear and masking, (bands, frames)."""
    size = int(_LEVEL_SECONDS * rate)
    fft_size = next_power_of_two(size)
    ear, bands = _ear(fft_size, rate)
    blocks = spectra([signal], frame_window("hamming", size), rate / _FLUCTUATION_RATE, fft_size)
    powers = joined(bands(np.abs(block) ** 2 * ear) for block in blocks).T
    distance = np.subtract.outer(*[np.arange(len(powers))] * 2) + 0.474
    masking = 10 ** ((15.81 + 7.5 * distance - 17.5 * np.sqrt(1 + distance**2)) / 10)
    return decibels(masking @ powers, is_power=True)


def fluctuation(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The spectrum of each band's level from 0 to 10 Hz, and its frequencies.

    As in MIRtoolbox, the levels' mean stays in and leaks over all frequencies, so the values depend on the gain.
    """
    count, rate = levels.shape[-1], _FLUCTUATION_RATE
    fft_size = next_power_of_two(max(count, 100 * rate))
    hertz = frequencies(fft_size, rate)
    hertz = hertz[hertz <= 10]
    magnitudes = np.abs(scipy.fft.rfft(levels, fft_size)[..., : len(hertz)])
    return magnitudes / ((count - 1) / rate + _LEVEL_SECONDS) * fluctuation_resonance(hertz), hertz


@functools.lru_cache(4)
def _ear(fft_size: int, rate: float) -> tuple[np.ndarray, Bands]:
    hertz = frequencies(fft_size, rate)
    khz = hertz[1:] / 1000
    gain = -3.64 * khz**-0.8 + 6.5 * np.exp(-0.6 * (khz - 3.3) ** 2) - 0.001 * khz**4
    return np.r_[0, 10 ** (gain / 10)].astype(np.float32), bark_bands(hertz)
