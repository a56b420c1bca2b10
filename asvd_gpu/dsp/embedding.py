"""Delay embedding and what follows from its recurrences (Serrà et al. 2011), for any back end."""

import functools
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import scipy

from ..errors import AsvdError
from ..system.jit import kernel

RATE = 22050
FRAME = 2048
MAX_DIMENSION = 32


@dataclass(frozen=True)
class Embedding:
    """The parameters of a delay embedding: dimension, delay, recurrence threshold and Theiler window."""

    m: int = 12
    tau: int = 7
    p: float = 0.7
    theiler: int = 30

    def __post_init__(self) -> None:
        for name, lowest, highest in (("m", 1, MAX_DIMENSION), ("tau", 1, FRAME), ("theiler", 0, FRAME)):
            value = getattr(self, name)
            if not (isinstance(value, Integral) and lowest <= int(value) <= highest):
                raise AsvdError(f"recurrence {name} must be a whole number from {lowest} to {highest}, not {value!r}")
        if not (isinstance(self.p, Real) and 0 < self.p <= 100):
            raise AsvdError(f"recurrence p must be above 0 and at most 100, not {self.p!r}")

    def states(self, frame_size: int) -> int:
        count = frame_size - (self.m - 1) * self.tau
        if count < self.theiler + 2:
            raise AsvdError(
                f"with m={self.m}, tau={self.tau} and theiler={self.theiler}, "
                f"a frame of {frame_size} samples has no lag left to count"
            )
        return count


def delay_vectors(frames: np.ndarray, embedding: Embedding) -> np.ndarray:
    """The states, in the shape (..., states, m). Each runs from its newest sample back."""
    span = (embedding.m - 1) * embedding.tau + 1
    return np.lib.stride_tricks.sliding_window_view(frames, span, axis=-1)[..., :: -embedding.tau]


def recurrence_matrix(frame: np.ndarray, embedding: Embedding) -> np.ndarray:
    """Which states recur, in the shape (states, states). It is for pictures; histograms are counted without it."""
    distances = scipy.spatial.distance.pdist(delay_vectors(frame.astype(np.float64), embedding), "sqeuclidean")
    return scipy.spatial.distance.squareform(distances) <= embedding.p * distances.mean()


def prepare(frames: np.ndarray, embedding: Embedding) -> tuple[np.ndarray, np.ndarray]:
    """Frames centred and scaled for float32, and p times each one's mean squared distance of states."""
    embedding.states(frames.shape[1])
    return _prepare(np.ascontiguousarray(frames), embedding.m, embedding.tau, float(embedding.p))


@kernel
def _prepare(frames: np.ndarray, m: int, tau: int, p: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the frames scaled to a range of 1, and each frame's threshold for a recurrence."""
    count, size = frames.shape
    states = size - (m - 1) * tau
    prepared = np.empty((count, size), np.float32)
    thresholds = np.empty(count, np.float32)
    sums, squares = np.zeros(size + 1), np.zeros(size + 1)
    for frame in range(count):
        lowest = highest = np.float64(frames[frame, 0])
        for sample in frames[frame]:
            lowest, highest = min(lowest, sample), max(highest, sample)
        middle = (lowest + highest) / 2
        gain = 1 / (highest - lowest) if highest > lowest else 0.0
        total = square = 0.0
        for position in range(size):
            value = (frames[frame, position] - middle) * gain
            prepared[frame, position] = value
            total += value
            square += value * value
            sums[position + 1], squares[position + 1] = total, square
        # The mean squared distance between N points is twice the sum of their coordinates' variances.
        variance = 0.0
        for first in range(0, m * tau, tau):
            total = sums[first + states] - sums[first]
            variance += (squares[first + states] - squares[first] - total * total / states) / (states - 1)
        thresholds[frame] = 2 * p * max(variance, 0.0)
    return prepared, thresholds


def time_histograms(counts: np.ndarray) -> np.ndarray:
    """The share of each diagonal that recurs, for the lags 1..N-1, from the counts by lag 0..N-1."""
    states = counts.shape[-1]
    return counts[..., 1:] / np.arange(states - 1, 0, -1, dtype=np.float32)


def frequency_histograms(by_lag: np.ndarray, frame_size: int, theiler: int) -> np.ndarray:
    """The recurrences by frequency.

    Bin l, at l * rate / (2 * frame_size) Hz, is the mean over the lags k with rate / k nearest to it.
    """
    bins, firsts, sizes = _lag_bins(by_lag.shape[-1], frame_size, theiler)
    histograms = np.zeros((*by_lag.shape[:-1], frame_size), np.float32)
    histograms[..., bins] = np.add.reduceat(by_lag, firsts, axis=-1) / sizes
    return histograms


@functools.lru_cache(8)
def _lag_bins(lag_count: int, frame_size: int, theiler: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lags = np.arange(theiler + 1, lag_count + 1)
    nearest = np.minimum(np.rint(2 * frame_size / lags).astype(int), frame_size - 1)
    bins, firsts, sizes = np.unique(nearest, return_index=True, return_counts=True)
    return bins[::-1], firsts[::-1] + theiler, sizes[::-1]
