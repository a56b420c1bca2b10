"""`Spectrogram` with kernels."""

from __future__ import annotations

import numpy as np

from ...system.simd import LANES, empty_aligned
from ..bands import Bands
from ..spectrogram import PEAK_REACH, Peaks, Shape, Spectrogram, shape_from_sums
from . import descriptors, peaks


class FusedSpectrogram(Spectrogram):
    """A `Spectrogram` with one frame in each lane.

    `groups` has the shape (groups, bins, 16), and holds `count` frames. The lanes after them repeat the last.
    """

    def __init__(self, groups: np.ndarray, count: int) -> None:
        self._groups = groups
        self._count = count

    def __len__(self) -> int:
        return self._count

    @property
    def magnitudes(self) -> np.ndarray:
        return self.lowest(self._groups.shape[1])

    def lowest(self, bins: int) -> np.ndarray:
        return self._groups[:, :bins].transpose(0, 2, 1).reshape(-1, bins)[: self._count]

    def maxima(self) -> np.ndarray:
        descriptors.maxima(self._groups, self._groups.shape[1], maxima := self._series(1))
        return maxima[0, : self._count]

    def band_sums(self, bands: Bands, squared: bool = False) -> np.ndarray:
        assert bands.bin_count <= self._groups.shape[1]
        sums = self._series(len(bands))
        descriptors.band_sums(self._groups, bands.firsts, bands.offsets, bands.weights, squared, sums)
        return sums[:, : self._count]

    def flux(self, previous: Spectrogram | None) -> np.ndarray:
        assert previous is None or isinstance(previous, FusedSpectrogram)
        before = previous._groups[-1] if previous else np.zeros_like(self._groups[0])
        descriptors.flux(self._groups, before, distances := self._series(1))
        return distances[0, : self._count]

    def shape(self, bins: int, rolloff_share: float, bright_from: int, floor: float) -> Shape:
        assert bins <= self._groups.shape[1]
        descriptors.shape_sums(self._groups, bins, rolloff_share * bins, bright_from, floor, sums := self._series(12))
        sums = sums[:, : self._count]
        return shape_from_sums(sums[0], sums[1], sums[2:], bins, floor)

    def top_20_db(self, bins: int, offsets: np.ndarray) -> Spectrogram:
        assert bins <= self._groups.shape[1]
        maxima = self._series(1)
        levels = empty_aligned(len(self._groups), bins, LANES)
        descriptors.maxima(self._groups, bins, maxima)
        descriptors.top_20_db(self._groups, self._padded(offsets), maxima, levels)
        return FusedSpectrogram(levels, self._count)

    def roughness_and_irregularity(self, contrasts: np.ndarray, bin_width: float) -> np.ndarray:
        lists = empty_aligned(3, self._groups.shape[1], LANES)
        results = self._series(2)
        counts = np.empty(LANES, np.int64)
        peaks.roughness_and_irregularity(self._groups, self._padded(contrasts), bin_width, *lists, counts, results)
        return results[:, : self._count]

    def prominent_peaks(self, first: int, end: int) -> Peaks:
        assert PEAK_REACH <= first <= end <= self._groups.shape[1] - PEAK_REACH
        capacity = self._count * (end - first + 1) // 2 + LANES
        positions = np.empty((2, capacity), np.int64)
        values = np.empty((4, capacity), np.float32)
        count = peaks.prominent_peaks(self._groups, self._count, first, end, PEAK_REACH, positions, values)
        return Peaks(positions[0, :count], positions[1, :count], values[:3, :count], values[3, :count])

    def _padded(self, values: np.ndarray) -> np.ndarray:
        """A value for each frame, as one series."""
        series = self._series(1)
        series[0, : self._count] = values
        series[0, self._count :] = values[-1]
        return series

    def _series(self, count: int) -> np.ndarray:
        return np.empty((count, len(self._groups) * LANES), np.float32)
