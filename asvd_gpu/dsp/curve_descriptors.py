"""The 41 values by which Serrà et al. (2011) describe a spectrum or a recurrence histogram."""

import functools

import numpy as np

from .arrays import beside
from .bands import Bands, mfcc, slaney_mel_bands
from .chroma import Folding, scaled_to_one, wrapped
from .spectrogram import Spectrogram

RANKS = range(1, 21)
NAMES = (
    *(f"mfcc_{rank}" for rank in RANKS),
    *(f"chroma_{number}" for number in range(12)),
    *("brightness", "rolloff", "centroid", "spread", "flatness"),
    *("value_mean", "value_variance", "value_skewness", "value_kurtosis"),
)
# Histograms have empty bins, whose logarithm would swamp all else; they count as this share of the mean.
_FLOOR = 1e-4
_ROLLOFF_SHARE = 0.8
_BRIGHT_ABOVE_HZ = 3000
MEAN = NAMES.index("value_mean")


def describe_curves(curves: Spectrogram, bins: int, bin_width: float) -> np.ndarray:
    """The values of `NAMES` in the shape (41, frames), of the lowest `bins`. A curve of zeros has only a mean."""
    mel_bands, mel_areas, folding, bright_from = _scales(bins, bin_width)
    shape = curves.shape(bins, _ROLLOFF_SHARE, bright_from, _FLOOR)
    mel = curves.band_sums(mel_bands) / shape.mean + beside(shape.mean, _FLOOR * mel_areas)
    notes = curves.top_20_db(bins, _FLOOR * shape.mean).band_sums(folding.unwrapped)
    return np.vstack(
        [
            mfcc(np.maximum(mel, _FLOOR / bin_width).T, RANKS).T,
            scaled_to_one(wrapped(notes.T, folding.notes)).T,
            shape.brightness,
            shape.rolloff * bin_width,
            shape.centroid * bin_width,
            shape.spread * bin_width,
            shape.flatness,
            shape.mean,
            shape.value_variance * shape.mean * shape.mean,
            shape.value_skewness,
            shape.value_kurtosis,
        ],
        dtype=np.float32,
    )


@functools.lru_cache(8)
def _scales(bins: int, bin_width: float) -> tuple[Bands, np.ndarray, Folding, int]:
    """The mel bands and the sum of each one's weights, the folding onto notes, and the first bright bin."""
    frequencies = np.arange(bins) * bin_width
    mel_bands = slaney_mel_bands(frequencies, 50)
    bright_from = int(np.searchsorted(frequencies, _BRIGHT_ABOVE_HZ, "right"))
    return mel_bands, mel_bands.matrix(bins).sum(axis=1, keepdims=True), Folding(frequencies, 100), bright_from
