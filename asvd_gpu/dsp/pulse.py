"""MIRtoolbox's measures of rhythm: onset curves, tempo, pulse clarity and fluctuation."""

import functools

import numpy as np
import scipy

from .autocorrelation import autocorrelate, enhance, tempo_resonance
from .bands import Bands, bark_bands
from .envelope import Smoother, frame_energies, smooth_envelope
from .filterbank import gammatone_sections
from .frames import frame_starts, joined
from .peaks import highest_peaks, peak_mask
from .spectrum import decibels, frame_window, frequencies, next_power_of_two, spectra

TEMPO_FRAME, CLARITY_FRAME = (3.0, 0.1), (5.0, 0.1)
SLOWEST, FASTEST = 40.0, 200.0
ENVELOPE_SECONDS = 0.02
SPECTRAL_FRAME = (0.1, 0.1)
# The envelopes hold little above 8 Hz, so nothing is lost at this rate.
_CURVE_RATE = 345
_FLUCTUATION_RATE = 80


def channel_envelopes(channels: np.ndarray, rate: float) -> tuple[np.ndarray, float]:
    step = _curve_step(rate)
    return smooth_envelope(channels, rate, ENVELOPE_SECONDS, step), rate / step


def gammatone_envelopes(signal: np.ndarray, rate: float, count: int) -> tuple[np.ndarray, float]:
    """The `channel_envelopes` of up to 16 gammatone filters' outputs, in one pass over a float32 signal."""
    from .biquads import rectified_sums

    step = _curve_step(rate)
    smoother = Smoother(rate, ENVELOPE_SECONDS, step)
    return smoother.join(rectified_sums(signal, gammatone_sections(rate, count), smoother.weights)), rate / step


def _curve_step(rate: float) -> int:
    return max(round(rate / _CURVE_RATE), 1)


def rises(envelopes: np.ndarray) -> np.ndarray:
    """Half-wave rectified differences, as in the 2007 paper."""
    return np.maximum(np.diff(envelopes, prepend=envelopes[..., :1]), 0)


def power_changes(signal: np.ndarray, rate: float) -> tuple[np.ndarray, float]:
    """The spectral envelope, differenced and summed over its bins, with its rate."""
    size, hop = int(SPECTRAL_FRAME[0] * rate), SPECTRAL_FRAME[0] * SPECTRAL_FRAME[1] * rate
    energies = frame_energies(signal, frame_starts(len(signal), size, hop), frame_window("hann", size))
    return np.diff(energies, prepend=energies[:1]), rate / hop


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
    size = int(0.023 * rate)
    fft_size = next_power_of_two(size)
    ear, bands = _ear(fft_size, rate)
    blocks = spectra([signal], frame_window("hamming", size), rate / _FLUCTUATION_RATE, fft_size)
    powers = joined(bands(np.abs(block) ** 2 * ear) for block in blocks).T
    distance = np.subtract.outer(*[np.arange(len(powers))] * 2) + 0.474
    masking = 10 ** ((15.81 + 7.5 * distance - 17.5 * np.sqrt(1 + distance**2)) / 10)
    return decibels(masking @ powers, is_power=True)


def fluctuation(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The spectrum of each band's level from 0 to 10 Hz, and its frequencies."""
    count, rate = levels.shape[-1], _FLUCTUATION_RATE
    fft_size = next_power_of_two(max(count, 100 * rate))
    hertz = frequencies(fft_size, rate)
    hertz = hertz[hertz <= 10]
    # Left in, the mean would leak over all frequencies once the levels are padded with zeros.
    magnitudes = np.abs(scipy.fft.rfft(levels - levels.mean(axis=-1, keepdims=True), fft_size)[..., : len(hertz)])
    return magnitudes / (count / rate) * fluctuation_resonance(hertz), hertz


@functools.lru_cache(4)
def _ear(fft_size: int, rate: float) -> tuple[np.ndarray, Bands]:
    hertz = frequencies(fft_size, rate)
    khz = hertz[1:] / 1000
    gain = -3.64 * khz**-0.8 + 6.5 * np.exp(-0.6 * (khz - 3.3) ** 2) - 0.001 * khz**4
    return np.r_[0, 10 ** (gain / 10)].astype(np.float32), bark_bands(hertz)
