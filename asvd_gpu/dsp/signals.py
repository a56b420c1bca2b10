"""Signals of different lengths in one array, so that one call of array code handles them all."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from .arrays import Array, beside, maxima_by_group, numbers_within, offsets, row_products, sums_by_group
from .envelope import BOX_ROUNDING
from .frames import cut
from .rounding_noise import NOISE_BELOW, NOISE_BOX

_GAP = 4096  # No front end pads a signal with more zeros.


class Signals(NamedTuple):
    """Signals that lie in the float32 `samples`: each from its entry of `firsts`, for its entry of `lengths`."""

    samples: Array
    firsts: np.ndarray
    lengths: np.ndarray

    @classmethod
    def zeros(cls, lengths: np.ndarray, like: Array, gap: int = _GAP) -> Signals:
        """Silent signals on the device that holds `like`, with at least `gap` zeros before and after each."""
        gap += -gap % NOISE_BOX
        borders = gap + offsets(lengths + -lengths % NOISE_BOX + gap)
        return cls(np.zeros(int(borders[-1]), np.float32, like=like), borders[:-1], lengths)

    def signal(self, number: int) -> Array:
        """A view of one signal."""
        first = int(self.firsts[number])
        return self.samples[first : first + int(self.lengths[number])]

    def select(self, numbers: np.ndarray | list[int] | slice) -> Signals:
        """Some of the signals, in the same samples."""
        return Signals(self.samples, self.firsts[numbers], self.lengths[numbers])

    def frame_counts(self, size: int, hop: float, padding: int = 0) -> np.ndarray:
        """How many complete frames each signal has, with `padding` zeros before and after it."""
        return np.maximum(np.floor((self.lengths + 2 * padding - size) / hop).astype(np.int64) + 1, 0)

    def frame_starts(self, size: int, hop: float, padding: int = 0) -> np.ndarray:
        """Where those frames begin in the samples, signal after signal."""
        counts = self.frame_counts(size, hop, padding)
        return np.repeat(self.firsts - padding, counts) + (numbers_within(counts) * hop).astype(np.int64)

    def box_counts(self, size: float) -> np.ndarray:
        """How many complete boxes of `size` samples each signal has."""
        return (self.lengths / size + BOX_ROUNDING).astype(np.int64)

    def box_deviations(self, size: float, samples_at_once: int) -> Array:
        """`envelope.box_deviations` in float32, signal after signal."""
        counts = self.box_counts(size)
        if not counts.any():
            return self.samples[:0]
        numbers = numbers_within(counts)
        starts = (numbers * size + BOX_ROUNDING).astype(np.int64)
        sizes = ((numbers + 1) * size + BOX_ROUNDING).astype(np.int64) - starts
        starts += np.repeat(self.firsts, counts)
        step = max(int(samples_at_once / size), 1)
        parts = (slice(first, first + step) for first in range(0, len(starts), step))
        return np.concatenate([_deviations(self.samples, starts[part], sizes[part]) for part in parts])

    def energies(self) -> Array:
        """Each signal's sum of squares, in float64. The signals must be those of `zeros`."""
        boxes = self.samples.reshape(-1, NOISE_BOX)
        return sums_by_group(self._signal_of_box(), row_products(boxes, boxes), len(self.firsts))

    def remove_rounding_noise(self) -> None:
        """Makes digital silence exactly 0 again, as `without_rounding_noise` does, by each signal's own peak.

        The signals must be those of `zeros`.
        """
        boxes = self.samples.reshape(-1, NOISE_BOX)
        owners = self._signal_of_box()
        peaks = np.abs(boxes).max(axis=1)
        boxes *= (peaks >= NOISE_BELOW * maxima_by_group(owners, peaks, len(self.firsts))[owners])[:, None]

    def _signal_of_box(self) -> Array:
        """The signal to which each box of the samples belongs. A gap belongs to the signal before it."""
        starts = np.arange(0, len(self.samples), NOISE_BOX, like=self.samples)
        return np.maximum(np.searchsorted(beside(starts, self.firsts), starts, "right") - 1, 0)


def split_runs(values: Array, counts: np.ndarray) -> list[Array]:
    """Views of consecutive runs of these lengths."""
    return [values[first:end] for first, end in itertools.pairwise(offsets(counts).tolist())]


def cut_boxes(values: Array, starts: np.ndarray, sizes: np.ndarray) -> tuple[Array, Array]:
    """Runs of different `sizes` as the rows of one array, and which of its cells lie within them."""
    width = int(sizes.max())
    return cut(values, starts, width), np.arange(width, like=values) < beside(values, sizes)[:, None]


def _deviations(samples: Array, starts: np.ndarray, sizes: np.ndarray) -> Array:
    boxes, is_inside = cut_boxes(samples, starts, sizes)
    counts = beside(samples, sizes.astype(np.float32))
    # Measured from the box's first sample, an offset costs no precision.
    boxes = (boxes - boxes[:, :1]) * is_inside
    boxes = (boxes - (boxes.sum(axis=1) / counts)[:, None]) * is_inside
    return np.sqrt(row_products(boxes, boxes) / (counts - 1))
