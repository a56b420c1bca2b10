"""Magnitude spectra of consecutive frames, and what is measured on each frame, as plain float32 array code.

This form defines the results. `fused.spectrogram` gives the same with kernels, and its tests hold it against this one.
A GPU runs this form with CuPy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from . import partials
from .arrays import Array, beside, row_products
from .bands import Bands
from .peaks import mask_above
from .spectrum import frame_window, frequencies

PEAK_REACH = 15
"""A peak is compared with the mean of so many bins on each side, and itself."""
_SILENT_BELOW = 1e-6  # -120 dB, which is under the dither of 16 bits.


class Framing(NamedTuple):
    """How a signal at `rate` is cut and transformed. Frame t starts at floor(t * hop), and is padded to `fft_size`."""

    rate: float
    window_name: str
    size: int
    hop: float
    fft_size: int
    window_sum: float | None = None
    """What the window is scaled to sum to, if anything."""
    padding: int = 0
    """How many zeros `stft` puts before and after the signal."""

    @property
    def window(self) -> np.ndarray:
        return frame_window(self.window_name, self.size, self.window_sum)

    @property
    def frequencies(self) -> np.ndarray:
        """The bins' frequencies in Hz."""
        return frequencies(self.fft_size, self.rate)

    @property
    def bin_width(self) -> float:
        """The distance between two bins in Hz."""
        return self.rate / self.fft_size


class Shape(NamedTuple):
    """For each frame, the shape of its spectrum. Positions are in bins. Only the mean holds for a frame of zeros."""

    mean: np.ndarray
    centroid: np.ndarray
    spread: np.ndarray
    skewness: np.ndarray
    kurtosis: np.ndarray
    flatness: np.ndarray
    entropy: np.ndarray
    rolloff: np.ndarray
    brightness: np.ndarray
    value_variance: np.ndarray
    """Of the bins' values over their mean, like the next two."""
    value_skewness: np.ndarray
    value_kurtosis: np.ndarray


class Peaks(NamedTuple):
    """Peaks that stand out of spectra. Those of one frame are in rising order."""

    frames: np.ndarray
    bins: np.ndarray
    neighbourhoods: np.ndarray
    """Shape (3, peaks): the magnitudes below, at and above each."""
    excesses: np.ndarray
    """The height above twice the mean around it."""


class Spectrogram:
    """A block of frames. `magnitudes` has the shape (frames, bins); results have the frames as their last axis."""

    def __init__(self, magnitudes: Array) -> None:
        self._magnitudes = magnitudes

    def __len__(self) -> int:
        return len(self._magnitudes)

    @property
    def magnitudes(self) -> np.ndarray:
        return self._magnitudes

    def lowest(self, bins: int) -> np.ndarray:
        """The magnitudes of the lowest `bins`."""
        return self.magnitudes[:, :bins]

    def maxima(self) -> np.ndarray:
        """Each frame's highest magnitude."""
        return self.magnitudes.max(axis=1)

    def band_sums(self, bands: Bands, squared: bool = False) -> np.ndarray:
        """The weighted sums of the magnitudes, or of their squares, in the shape (bands, frames)."""
        values = np.square(self.magnitudes) if squared else self.magnitudes
        return beside(values, bands.matrix(values.shape[1])) @ values.T

    def flux(self, previous: Spectrogram | None) -> np.ndarray:
        """Each frame's Euclidean distance from the one before. Before the first is the last of `previous`, or zeros."""
        before = previous.magnitudes[-1:] if previous else np.zeros_like(self.magnitudes[:1])
        changes = self.magnitudes - np.concatenate([before, self.magnitudes[:-1]])
        return np.sqrt(row_products(changes, changes))

    def shape(self, bins: int, rolloff_share: float, bright_from: int, floor: float) -> Shape:
        """The shape of the lowest `bins`, read as a distribution.

        The roll-off is the first bin up to which `rolloff_share` lies, and the brightness is the share from bin
        `bright_from` on. Before a logarithm, each bin is raised by the share `floor` of the mean.
        """
        values = self.magnitudes[:, :bins]
        positions = np.arange(bins, dtype=np.float32, like=values)
        mean = values.mean(axis=1)
        relative = values / np.where(mean > 0, mean, 1)[:, None]
        centroid = relative @ positions / bins
        distances = positions - centroid[:, None]
        deviations = relative - 1
        logs = np.log(relative + floor)
        second = relative * distances * distances
        third = relative * distances * distances * distances
        squares = deviations * deviations
        sums = [
            *(each.sum(axis=1) for each in (second, third)),
            row_products(third, distances),
            logs.sum(axis=1),
            row_products(relative, logs),
            (relative.cumsum(axis=1) < rolloff_share * bins).sum(axis=1, dtype=np.float32),
            relative[:, bright_from:].sum(axis=1),
            squares.sum(axis=1),
            row_products(squares, deviations),
            row_products(squares, squares),
        ]
        return shape_from_sums(mean, centroid, np.stack(sums), bins, floor)

    def top_20_db(self, bins: int, offsets: np.ndarray) -> Spectrogram:
        """How many dB each of the lowest `bins` lies above a line 20 dB under the highest of them, or 0.

        Each frame's magnitudes are first raised by its offset.
        """
        raised = self.magnitudes[:, :bins] + offsets[:, None]
        return Spectrogram(10 * np.log10(np.maximum(100 * raised / raised.max(axis=1, keepdims=True), 1)))

    def roughness_and_irregularity(self, contrasts: Array, bin_width: float) -> Array:
        """Both measures of the peaks that stand their frame's contrast above their valleys: (2, frames)."""
        frequencies = bin_width * np.arange(self.magnitudes.shape[1])
        peaks = self.magnitudes, mask_above(self.magnitudes, contrasts, contrasts, False), frequencies
        return np.stack([partials.roughness(*peaks), partials.irregularity(*peaks)]).astype(np.float32)

    def prominent_peaks(self, first: int, end: int) -> Peaks:
        """The peaks from bin `first` up to `end` that exceed twice the mean around them."""
        below, at, above = (self.magnitudes[:, first + step : end + step] for step in (-1, 0, 1))
        around = sum(self.magnitudes[:, first + step : end + step] for step in range(-PEAK_REACH, PEAK_REACH + 1))
        excesses = at - around * (2 / (2 * PEAK_REACH + 1))
        found = np.nonzero((excesses > 0) & (at > below) & (at >= above) & (below > 0) & (above > 0))
        return Peaks(found[0], found[1] + first, np.stack([below[found], at[found], above[found]]), excesses[found])


def shape_from_sums(mean: np.ndarray, centroid: np.ndarray, sums: np.ndarray, bins: int, floor: float) -> Shape:
    """The last step of `Spectrogram.shape`, from its ten sums over the bins."""
    second, third, fourth, log, weighted_log, below, bright, square, cube, fourth_power = sums / np.float32(bins)
    spread = np.sqrt(second)
    deviation = np.sqrt(square)
    return Shape(
        mean,
        centroid,
        spread,
        skewness=third / (second * spread),
        kurtosis=fourth / (second * second),
        flatness=np.exp(log) / (1 + floor),
        entropy=1 - weighted_log / np.log(np.float32(bins)),
        rolloff=np.minimum(np.rint(below * bins), bins - 1),
        brightness=bright,
        value_variance=square,
        value_skewness=cube / (square * deviation),
        value_kurtosis=fourth_power / (square * square),
    )


def is_silent(levels: np.ndarray) -> np.ndarray:
    """Which frames are so far under the clip's loudest that they count as digital silence.

    At the edge of such silence, a frame may hold nothing but the end of a resampler's ringing, and its rounding noise.
    """
    return levels < _SILENT_BELOW * levels.max(initial=0)
