"""Autocorrelation of curves (..., points), and the cepstrum."""

from collections.abc import Callable

import numpy as np
import scipy

from .arrays import Array, beside
from .frames import as_rows
from .peaks import highest_peaks, mask_above, peak_mask
from .spectrum import window

NORMALISATIONS = ("coefficient", "biased", "unbiased", "none")
PeakScan = Callable[[Array, Array, Array, bool], Array]
_CONTRAST = 0.1
_FAINT_CONTRAST = 0.01
_STEEPENING_DROPS = np.r_[0, np.cumsum(1.1 ** np.arange(1, 700))]  # In first slopes; each step is a tenth steeper.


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
    enhanced = enhanced_at(correlations, lags)
    return highest_peaks(enhanced, peak_mask(enhanced, _CONTRAST, local=True, interior=True), lags, count)[0]


def enhanced_at(correlations: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """`enhance` in float64, for curves (..., points) at any evenly spaced `lags`."""
    first_lag = float(lags[0] / (lags[1] - lags[0])) if len(lags) > 1 else 0.0
    return enhance(as_rows(correlations).astype(np.float64), first_lag, mask_above).reshape(correlations.shape)


def enhance(correlations: Array, first_lag: float, find_peaks: PeakScan) -> Array:
    """The curves (rows, lags) without the peaks at 2 to 10 times the lag of another. NaN counts as 0.

    As in MIRtoolbox, heights count from the highest valley that lies below all peaks. `find_peaks` is a form of
    `peaks.mask_above`.
    """
    curves = np.where(np.isnan(correlations), 0, correlations)
    if curves.shape[1] <= 2:
        return curves
    is_peak = _interior_peaks(curves, _FAINT_CONTRAST, find_peaks)
    lowest_peak = np.where(is_peak, curves, np.inf).min(axis=1, keepdims=True)
    is_valley = _interior_peaks(-curves, _FAINT_CONTRAST, find_peaks) & (curves < lowest_peak)
    valley = np.where(is_valley, curves, -np.inf).max(axis=1, keepdims=True)
    levels = np.where(np.isfinite(lowest_peak) & np.isfinite(valley), valley, 0)
    return _without_multiples(curves - levels, first_lag) + levels


def highest_peak(curves: Array, find_peaks: PeakScan) -> Array:
    """The fractional position of the highest peak of each of (rows, points), or NaN."""
    if curves.shape[1] <= 2:
        return np.full(len(curves), np.nan, like=curves)
    is_peak = _interior_peaks(curves, _CONTRAST, find_peaks)[:, 1:-1]
    # The vertex of the parabola through each point and its neighbours.
    slopes = curves[:, :-2] - curves[:, 2:]
    bends = curves[:, :-2] - 2 * curves[:, 1:-1] + curves[:, 2:]
    offsets = np.where(bends < 0, slopes / np.where(bends < 0, 2 * bends, 1), 0)
    best = np.where(is_peak, curves[:, 1:-1] - slopes * offsets / 4, -np.inf).argmax(axis=1)
    return np.where(is_peak.any(axis=1), 1 + best + offsets[np.arange(len(curves), like=curves), best], np.nan)


def _interior_peaks(curves: Array, contrast: float, find_peaks: PeakScan) -> Array:
    """The peaks that stand out by this share of their curve's range."""
    lowest = curves.min(axis=1)
    dips = contrast * (curves.max(axis=1) - lowest)
    return find_peaks(curves, lowest + dips, dips, True)


def _without_multiples(curves: Array, first_lag: float) -> Array:
    """The curves less their copies that are stretched by 2 to 10, and at least 0."""
    lead_in = max(int(first_lag + 1e-6), 0)
    extended, firsts = _from_lag_0(curves, lead_in)
    origin = first_lag - lead_in
    points = np.arange(extended.shape[1])
    lags = beside(curves, np.where(points > 0, origin + points, -1))
    for factor in range(2, 11):
        positions = np.maximum((origin + points) / factor - origin, 0)
        below = beside(curves, positions.astype(np.int64))
        lower = extended[:, below]
        stretched = lower + beside(curves, (positions % 1).astype(curves.dtype)) * (extended[:, below + 1] - lower)
        extended -= np.maximum(stretched, 0) * (lags >= (origin + firsts) * factor)
    return np.maximum(extended[:, lead_in:], 0)


def _from_lag_0(curves: Array, lead_in: int) -> tuple[Array, Array]:
    """The curves after `lead_in` more points, with zeros before each one's first rise; and where those rises start.

    The fall from lag 0 is no peak. The first rise is continued down to zero, ever more steeply, or stretching would
    carve a step into it.
    """
    count = len(curves)
    extended = np.concatenate([np.zeros((count, lead_in), curves.dtype, like=curves), curves], axis=1)
    rises = curves[:, 1:] > curves[:, :-1]
    rises[:, -1] = True
    turns = lead_in + rises.argmax(axis=1)[:, None]
    rows = np.arange(count, like=curves)[:, None]
    heights = extended[rows, turns]
    slopes = extended[rows, turns + 1] - heights
    points = np.arange(extended.shape[1], like=curves)
    drops = beside(curves, _STEEPENING_DROPS.astype(curves.dtype))
    continued = heights - slopes * drops[np.minimum(np.maximum(turns - points, 0), len(drops) - 1)]
    firsts = turns - ((points > 0) & (points <= turns) & (continued > 0) & (slopes > 0)).sum(axis=1, keepdims=True)
    extended = np.where(points < turns, continued, extended)
    return np.where(points < firsts + (firsts > 0), 0, extended), firsts


def tempo_resonance(periods: np.ndarray) -> np.ndarray:
    """How readily a period in seconds is heard as a pulse (Toiviainen and Snyder 2003); 1 at half a second."""
    return np.maximum(1 - np.log2(np.maximum(periods, 1e-9) / 0.5) ** 2 / 4, 0)


def cepstrum(magnitudes: np.ndarray) -> np.ndarray:
    """The cepstrum of spectra that run from 0 to half the rate. Point q is at q samples."""
    size = 2 * (magnitudes.shape[-1] - 1)
    return np.abs(scipy.fft.irfft(np.log(magnitudes + 1e-12))[..., : size // 2 + 1]) * size
