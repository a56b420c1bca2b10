"""Autocorrelation of curves (..., points), and the cepstrum."""

import numpy as np
import scipy

from ..system.jit import kernel
from .frames import as_rows
from .spectrum import window

NORMALISATIONS = ("coefficient", "biased", "unbiased", "none")


def autocorrelate(
    curves: np.ndarray, lags: int, normalisation: str = "coefficient", taper: str = "rectangular", boersma: bool = False
) -> np.ndarray:
    """Linear, for the lags 0 to `lags` - 1, after removing the mean. Boersma (1993) undoes the window's decay."""
    size = curves.shape[-1]
    weights = window(taper, size)
    correlation = _linear(_centred(curves) * weights, lags)
    divisor = {"coefficient": correlation[..., :1], "biased": size, "unbiased": size - np.arange(lags), "none": 1}
    correlation = correlation / divisor[normalisation]
    if boersma:
        own = _linear(weights, lags)
        correlation *= own[0] / own
    return correlation


def generalised(curves: np.ndarray, lags: int, exponent: float, taper: str) -> np.ndarray:
    """IDFT(|DFT|**exponent), circular and unnormalised (Tolonen and Karjalainen 2000)."""
    size = curves.shape[-1]
    magnitudes = np.abs(scipy.fft.rfft(_centred(curves) * window(taper, size)))
    return scipy.fft.irfft(magnitudes**exponent, size)[..., :lags]


def _centred(curves: np.ndarray) -> np.ndarray:
    return curves - curves.mean(axis=-1, keepdims=True, dtype=np.float64)


def _linear(curves: np.ndarray, lags: int) -> np.ndarray:
    size = scipy.fft.next_fast_len(curves.shape[-1] + lags, real=True)
    return scipy.fft.irfft(np.abs(scipy.fft.rfft(curves, size)) ** 2, size)[..., :lags]


def enhance(correlations: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Remove the peaks at 2 to 10 times the lag of another, by subtracting the curve stretched so."""
    curves = np.fmax(as_rows(correlations), 0, dtype=np.float64)
    if len(lags) > 1:
        _enhance(curves, float(lags[0] / (lags[1] - lags[0])))
    return curves.reshape(correlations.shape)


@kernel
def _enhance(curves: np.ndarray, first_lag: float) -> None:
    for curve in curves:
        valley = 0
        while valley < len(curve) - 1 and curve[valley + 1] <= curve[valley]:
            valley += 1
        level = curve[valley] if valley else 0.0
        for point in range(len(curve)):
            curve[point] = max(curve[point] - level, 0.0) if point >= valley else 0.0
        # A curve that begins on a slope is continued down to zero, or stretching would carve a step into it.
        slope = max(curve[1] - curve[0], 0.0)
        for factor in range(2, 11):
            for point in range(len(curve) - 1, -1, -1):  # Backwards, so that it reads values not yet changed.
                place = (first_lag + point) / factor - first_lag
                below = int(max(place, 0.0))
                step = slope if place < 0 else curve[below + 1] - curve[below]
                curve[point] = max(curve[point] - max(curve[below] + (place - below) * step, 0.0), 0.0)
        for point in range(len(curve)):
            curve[point] += level


def tempo_resonance(periods: np.ndarray) -> np.ndarray:
    """How readily a period in seconds is heard as a pulse (Toiviainen and Snyder 2003); 1 at half a second."""
    return np.maximum(1 - np.log2(np.maximum(periods, 1e-9) / 0.5) ** 2 / 4, 0)


def cepstrum(magnitudes: np.ndarray) -> np.ndarray:
    """From spectra that run from 0 to half the rate; point q is at q samples."""
    size = 2 * (magnitudes.shape[-1] - 1)
    return np.abs(scipy.fft.irfft(np.log(magnitudes + 1e-12))[..., : size // 2 + 1]) * size
