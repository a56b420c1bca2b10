"""Measures the technical quality of all channels of a recording, in one pass."""

from collections.abc import Sequence

import numpy as np

from ..system.jit import vector_kernel
from . import loudness
from .bandwidth import Bandwidth
from .clipping import Ceiling
from .envelope import BOXES_A_SECOND
from .k_weighting import KWeighting
from .true_peak import HISTORY, true_peak

_BLOCK_SAMPLES = 1 << 18
_MAX_BLOCK_SECONDS = 4


class Meter:
    """Takes frames in pieces of any size, and gives the same measurements however they were cut.

    Read its attributes after `finish`. A box of 10 ms is quiet if every channel's deviation is under `quiet_below`.
    """

    def __init__(self, rate: int, channels: int, speakers: Sequence[str], quiet_below: float) -> None:
        self.rate = rate
        self.frame_count = 0
        self.box_count = 0
        self.quiet_box_count = 0
        self.true_peak = 0.0
        """The largest magnitude of any channel, at its samples or between them."""
        self.bandwidth = Bandwidth(rate)
        self.ceilings = [(Ceiling(1), Ceiling(-1)) for _ in range(channels)]
        """Of each channel, and of its negative."""
        self._quiet_below = quiet_below
        self._weights = loudness.channel_weights(channels, speakers)
        self._sums = np.zeros((channels, 2))  # Of the samples and of their squares.
        self._front_product = 0.0
        self._powers: list[np.ndarray] = []
        # A block has whole seconds, and so whole boxes and steps.
        size = rate * min(max(_BLOCK_SAMPLES // rate, 1), _MAX_BLOCK_SECONDS)
        self._weighting = KWeighting(max(rate, loudness.MIN_RATE), size)
        self._planes = np.zeros((channels, self._weighting.room), np.float32)
        """Each channel's block, after the end of the one before."""
        self._start = self._weighting.lead_in
        self._block = self._planes[:, self._start : self._start + size]
        self._filled = 0

    def add(self, frames: np.ndarray, scale: float) -> None:
        """Takes frames of the shape (frames, channels), which `scale` takes to the range from -1 to 1."""
        while len(frames):
            part = frames[: self._block.shape[1] - self._filled]
            planes = [plane[self._filled : self._filled + len(part)] for plane in self._block]
            if part.shape[1] == len(planes) == 2 and part.flags.c_contiguous:
                _split_stereo(part.reshape(-1), np.float32(scale), *planes)
            else:
                for channel, plane in enumerate(planes):  # A stream may change to fewer channels on the way.
                    np.multiply(part[:, channel % part.shape[1]], np.float32(scale), plane, casting="unsafe")
            self._filled += len(part)
            frames = frames[len(part) :]
            if self._filled == self._block.shape[1]:
                self.finish()

    def finish(self) -> None:
        """Measures the frames that have not been measured yet."""
        if not self._filled:
            return
        block = self._block[:, : self._filled]
        self._measure_loudness()
        self._measure_moments(block)
        self._measure_peaks(block)
        self.bandwidth.add(block)
        self._planes[:, : self._start] = self._planes[:, self._filled : self._filled + self._start]
        self.frame_count += self._filled
        self._filled = 0

    def _measure_loudness(self) -> None:
        step_count = self._filled * loudness.STEPS_A_SECOND // self.rate
        borders = np.arange(step_count + 1) * self.rate // loudness.STEPS_A_SECOND
        sums, energies = np.empty((2, len(self._planes), step_count))
        for channel, samples in enumerate(self._planes):
            _box_sums(self._weighting.apply(samples, self._filled), borders, sums[channel], energies[channel])
        self._powers.append(self._weights @ energies / np.diff(borders))

    def _measure_moments(self, block: np.ndarray) -> None:
        box_count = -(-self._filled * BOXES_A_SECOND // self.rate)
        borders = np.minimum(np.arange(box_count + 1) * self.rate // BOXES_A_SECOND, self._filled)
        sums, squares = np.empty((2, len(block), box_count))
        for channel, samples in enumerate(block):
            _box_sums(samples, borders, sums[channel], squares[channel])
        sizes = np.diff(borders)
        variances = (squares / sizes - (sums / sizes) ** 2).max(axis=0)
        self.box_count += box_count
        self.quiet_box_count += int(np.count_nonzero(variances < self._quiet_below**2))
        self._sums += np.column_stack([sums.sum(axis=1), squares.sum(axis=1)])
        if len(block) > 1:
            self._front_product += _product_sum(block[0], block[1])

    def _measure_peaks(self, block: np.ndarray) -> None:
        for ceilings, samples in zip(self.ceilings, block):
            for ceiling in ceilings:
                ceiling.add(samples)
                self.true_peak = max(self.true_peak, ceiling.level)
        first = self._start - min(HISTORY, self.frame_count)
        for samples in self._planes:
            self.true_peak = true_peak(samples[first : self._start + self._filled], self.rate, self.true_peak)

    @property
    def weighted_powers(self) -> np.ndarray:
        """The K-weighted power of all channels together, in each complete step of 100 ms."""
        return np.concatenate(self._powers)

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
def _split_stereo(samples: np.ndarray, scale: float, left: np.ndarray, right: np.ndarray) -> None:
    """Writes interleaved samples, scaled, to the two channels."""
    for frame in range(len(left)):
        left[frame] = samples[2 * frame] * scale
        right[frame] = samples[2 * frame + 1] * scale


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
