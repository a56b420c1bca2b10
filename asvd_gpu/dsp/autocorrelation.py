"""Autocorrelation of curves (..., points), and the cepstrum."""

import numpy as np
import scipy

from ..system.jit import kernel
from .frames import as_rows
from .peaks import highest_peaks, peak_mask
from .spectrum import window

NORMALISATIONS = ("coefficient", "biased", "unbiased", "none")


def autocorrelate(
    curves: np.ndarray,
    lags: int,
    normalisation: str = "coefficient",
    window_name: str = "rectangular",
    boersma: bool = False,
) -> np.ndarray:
    """The linear autocorrelation without the mean, at the lags 0 to `lags` - 1.

    Boersma's (1993) correction undoes the window's decay.
    """
    size = curves.shape[-1]
    weights = window(window_name, size)
    correlation = _linear(_centred(curves) * weights, lags)
    divisor = {"coefficient": correlation[..., :1], "biased": size, "unbiased": size - np.arange(lags), "none": 1}
    correlation = correlation / divisor[normalisation]
    return correlation / _decay(weights, lags) if boersma else correlation


def generalised(curves: np.ndarray, lags: int, exponent: float, window_name: str, boersma: bool = False) -> np.ndarray:
    """Tolonen and Karjalainen's (2000) autocorrelation IDFT(|DFT|**exponent), circular and unnormalised."""
    weights = window(window_name, curves.shape[-1])
    magnitudes = np.abs(scipy.fft.rfft(_centred(curves) * weights))
    correlation = scipy.fft.irfft(magnitudes**exponent, len(weights))[..., :lags]
    return correlation / _decay(weights, lags) if boersma else correlation


def _decay(weights: np.ndarray, lags: int) -> np.ndarray:
    own = _linear(weights, lags)
    return own / own[0]


def _centred(curves: np.ndarray) -> np.ndarray:
    return curves - curves.mean(axis=-1, keepdims=True, dtype=np.float64)


def _linear(curves: np.ndarray, lags: int) -> np.ndarray:
    size = scipy.fft.next_fast_len(curves.shape[-1] + lags, real=True)
    return scipy.fft.irfft(np.abs(scipy.fft.rfft(curves, size)) ** 2, size)[..., :lags]


def strongest_periods(correlations: np.ndarray, lags: np.ndarray, count: int) -> np.ndarray:
    """The lags of the `count` highest peaks that `enhance` leaves, in the shape (..., count), or NaN."""
    enhanced = enhance(correlations, lags)
    return highest_peaks(enhanced, peak_mask(enhanced, 0.1, local=True, interior=True), lags, count)[0]


def enhance(correlations: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Remove the peaks at 2 to 10 times the lag of another, by subtracting the curve stretched so.

    As in MIRtoolbox, heights count from the highest valley that lies below all peaks.
    """
    curves = np.nan_to_num(as_rows(correlations).astype(np.float64))
    if len(lags) > 2:
        is_peak, is_valley = (peak_mask(each, 0.01, local=True, interior=True) for each in (curves, -curves))
        is_valley &= curves < curves.min(axis=1, keepdims=True, where=is_peak, initial=np.inf)
        is_valley &= is_peak.any(axis=1, keepdims=True)
        levels = np.where(is_valley.any(axis=1), curves.max(axis=1, where=is_valley, initial=-np.inf), 0)[:, None]
        curves -= levels
        _enhance(curves, float(lags[0] / (lags[1] - lags[0])))
        curves += levels
    return curves.reshape(correlations.shape)


@kernel
def _enhance(curves: np.ndarray, first_lag: float) -> None:
    """Remove the peaks at multiples of a period, in place, by subtracting stretched copies of each curve."""
    lead_in = max(int(first_lag + 1e-6), 0)
    origin, extended = first_lag - lead_in, np.empty(lead_in + curves.shape[1])
    for curve in curves:
        extended[:lead_in], extended[lead_in:], first = 0, curve, lead_in
        while first < len(extended) - 2 and extended[first + 1] <= extended[first]:  # The fall from lag 0 is no peak.
            first += 1
        # The first rise is continued down to zero, ever more steeply, or stretching would carve a step into it.
        slope = extended[first + 1] - extended[first]
        while first and slope > 0 and extended[first] > 0:
            slope *= 1.1
            first -= 1
            extended[first] = extended[first + 1] - slope
        extended[: first + (first > 0)] = 0
        for factor in range(2, 11):
            # Backwards, so that it reads values not yet changed.
            for point in range(len(extended) - 1, max(int(np.ceil((origin + first) * factor - origin)), 1) - 1, -1):
                position = max((origin + point) / factor - origin, 0.0)
                below = int(position)
                stretched = extended[below] + (position - below) * (extended[below + 1] - extended[below])
                extended[point] -= max(stretched, 0.0)
        curve[:] = np.maximum(extended[lead_in:], 0)


def tempo_resonance(periods: np.ndarray) -> np.ndarray:
    """How readily a period in seconds is heard as a pulse (Toiviainen and Snyder 2003); 1 at half a second."""
    return np.maximum(1 - np.log2(np.maximum(periods, 1e-9) / 0.5) ** 2 / 4, 0)


def cepstrum(magnitudes: np.ndarray) -> np.ndarray:
    """The cepstrum of spectra that run from 0 to half the rate. Point q is at q samples."""
    size = 2 * (magnitudes.shape[-1] - 1)
    return np.abs(scipy.fft.irfft(np.log(magnitudes + 1e-12))[..., : size // 2 + 1]) * size
