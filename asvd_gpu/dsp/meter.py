"""Measures the technical quality of all channels of a recording, in one pass."""

from collections.abc import Sequence

import numpy as np

from ..system.jit import vector_kernel
from . import loudness
from .bandwidth import Bandwidth
from .clipping import Ceiling
from .true_peak import TruePeak

_BLOCK_SAMPLES = 1 << 18
_MAX_BLOCK_SECONDS = 4


class Meter:
    """Takes frames in pieces of any size, and gives the same measurements however they were cut.

    Read its attributes after `finish`.
    """

    def __init__(self, rate: int, channels: int, speakers: Sequence[str]) -> None:
        self.rate = rate
        self.frame_count = 0
        self.bandwidth = Bandwidth(rate)
        self.true_peaks = [TruePeak(rate) for _ in range(channels)]
        self.ceilings = [(Ceiling(), Ceiling()) for _ in range(channels)]
        """Of each channel, and of its negative."""
        self._weights = loudness.channel_weights(channels, speakers)
        self._biquads = loudness.k_weighting(max(rate, loudness.MIN_RATE))
        self._filter_states = np.zeros((channels, 6))
        self._sums = np.zeros((channels, 2))  # Of the samples and of their squares.
        self._front_product = 0.0
        self._powers: list[np.ndarray] = []
        self._variances: list[np.ndarray] = []
        # A block has whole seconds, and so whole boxes.
        self._block = np.empty((channels, rate * min(max(_BLOCK_SAMPLES // rate, 1), _MAX_BLOCK_SECONDS)), np.float32)
        self._filled = 0

    def add(self, frames: np.ndarray, scale: float) -> None:
        """Takes frames of the shape (frames, channels), which `scale` takes to the range from -1 to 1."""
        while len(frames):
            part = frames[: self._block.shape[1] - self._filled]
            for channel, plane in enumerate(self._block):
                # A stream may change to fewer channels on the way.
                np.multiply(
                    part[:, channel % part.shape[1]],
                    np.float32(scale),
                    plane[self._filled :][: len(part)],
                    casting="unsafe",
                )
            self._filled += len(part)
            frames = frames[len(part) :]
            if self._filled == self._block.shape[1]:
                self.finish()

    def finish(self) -> None:
        """Measures the frames that have not been measured yet."""
        if not self._filled:
            return
        planes = self._block[:, : self._filled]
        box_count = -(-self._filled * loudness.BOXES_A_SECOND // self.rate)
        borders = np.minimum(np.arange(box_count + 1) * self.rate // loudness.BOXES_A_SECOND, self._filled)
        energies, sums, squares = np.empty((3, len(planes), box_count))
        for channel, samples in enumerate(planes):
            loudness.weighted_energies(samples, borders, self._biquads, self._filter_states[channel], energies[channel])
            _box_sums(samples, borders, sums[channel], squares[channel])
            self.true_peaks[channel].add(samples)
            for ceiling, signal in zip(self.ceilings[channel], (samples, -samples)):
                ceiling.add(signal)
        sizes = np.diff(borders)
        self._powers.append(self._weights @ energies / sizes)
        self._variances.append((squares / sizes - (sums / sizes) ** 2).max(axis=0))
        self._sums += np.column_stack([sums.sum(axis=1), squares.sum(axis=1)])
        if len(planes) > 1:
            self._front_product += _product_sum(planes[0], planes[1])
        self.bandwidth.add(planes)
        self.frame_count += self._filled
        self._filled = 0

    @property
    def weighted_powers(self) -> np.ndarray:
        """The K-weighted power of all channels together, in each complete box of 10 ms."""
        return np.concatenate(self._powers)[: self.frame_count * loudness.BOXES_A_SECOND // self.rate]

    @property
    def box_variances(self) -> np.ndarray:
        """The variance of the loudest channel in each box."""
        return np.concatenate(self._variances)

    @property
    def means(self) -> np.ndarray:
        return self._sums[:, 0] / self.frame_count

    @property
    def variances(self) -> np.ndarray:
        """Each channel's variance, which is exactly 0 for a constant one."""
        is_constant = [upper.level == -lower.level for upper, lower in self.ceilings]
        return np.where(is_constant, 0, np.maximum(self._sums[:, 1] / self.frame_count - self.means**2, 0))

    @property
    def front_covariance(self) -> float:
        """The covariance of the first two channels."""
        return self._front_product / self.frame_count - self.means[0] * self.means[1]


@vector_kernel
def _box_sums(samples: np.ndarray, borders: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> None:
    """Writes the sum of the samples between each two `borders`, and the sum of their squares."""
    for box in range(len(sums)):
        part = samples[borders[box] : borders[box + 1]]
        total = square_total = 0.0
        for position in range(len(part)):
            value = np.float64(part[position])
            total += value
            square_total += value * value
        sums[box] = total
        squares[box] = square_total


@vector_kernel
def _product_sum(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for position in range(len(first)):
        total += np.float64(first[position]) * np.float64(second[position])
    return total
