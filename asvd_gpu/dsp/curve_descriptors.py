"""The 41 values by which Serrà et al. (2011) describe a spectrum or a recurrence histogram."""

import functools

import numpy as np

from . import shape
from .bands import Bands, mfcc, slaney_mel_bands
from .chroma import Folding, scaled_to_one

RANKS = range(1, 21)
NAMES = (
    *(f"mfcc_{rank}" for rank in RANKS),
    *(f"chroma_{number}" for number in range(12)),
    *("brightness", "rolloff", "centroid", "spread", "flatness"),
    *("value_mean", "value_variance", "value_skewness", "value_kurtosis"),
)
# Histograms have empty bins, whose logarithm would swamp all else; they count as this share of the mean.
_FLOOR = 1e-4


def describe_curves(curves: np.ndarray, bin_hertz: float) -> np.ndarray:
    """From (frames, bins), read as spectra from 0 Hz, to (frames, 41). Curves that are all zero are dropped."""
    curves = curves[curves.any(axis=1)].astype(np.float32, copy=False)
    hertz, mel_bands, folding = _scales(curves.shape[1], bin_hertz)
    means = curves.mean(axis=1, keepdims=True)
    relative = curves / means
    floored = relative + np.float32(_FLOOR)
    moments = shape.moments(curves, hertz)
    deviations = relative - 1
    squares = deviations * deviations
    variance = squares.mean(axis=1)
    return np.column_stack(
        [
            mfcc(np.maximum(mel_bands(floored), _FLOOR / bin_hertz), RANKS),
            scaled_to_one(folding(_top_20_db(floored))),
            shape.brightness(curves, hertz, 3000),
            shape.rolloff(curves, hertz, 0.8),
            moments.centroid,
            moments.spread,
            shape.flatness(floored),
            means,
            variance * means[:, 0].astype(np.float64) ** 2,
            np.vecdot(squares, deviations) / len(hertz) / variance**1.5,
            np.vecdot(squares, squares) / len(hertz) / variance**2,
        ]
    ).astype(np.float32)


def _top_20_db(curves: np.ndarray) -> np.ndarray:
    """The level above a line 20 dB under each curve's peak. Few bins reach it, and logarithms are slow."""
    peaks, levels = curves.max(axis=1), np.zeros(curves.shape, curves.dtype)
    near = np.flatnonzero(curves > 0.0099 * peaks[:, None])
    levels.ravel()[near] = np.maximum(10 * np.log10(curves.ravel()[near] / peaks[near // curves.shape[1]]) + 20, 0)
    return levels


@functools.lru_cache(8)
def _scales(bins: int, bin_hertz: float) -> tuple[np.ndarray, Bands, Folding]:
    hertz = np.arange(bins) * bin_hertz
    return hertz, slaney_mel_bands(hertz, 50), Folding(hertz, 100)
