"""How many samples of a signal have been cut off at a ceiling."""

import numpy as np

_MIN_RUN = 3
# A smooth peak can round to equal samples too, but then its neighbours differ by only a few steps of 16 bits.
_MIN_CORNER = 8 / 32768


class Ceiling:
    """The highest sample of a signal that comes in blocks, and the samples that are clipped there.

    The ceiling need not be full scale, since clipped audio may have been turned down since. With a `sign` of -1, it is
    that of the signal's negative.
    """

    def __init__(self, sign: int) -> None:
        self._sign = sign
        self.level = -np.inf
        self._at_level = 0
        self._is_flat = False
        self._beyond_full_scale = 0

    def add(self, samples: np.ndarray) -> None:
        extreme = samples.max() if self._sign > 0 else samples.min()
        highest = self._sign * float(extreme)
        if highest > 1:
            self._beyond_full_scale += int(np.count_nonzero(samples > 1 if self._sign > 0 else samples < -1))
        if highest > self.level:
            self.level = highest
            self._at_level = 0
            self._is_flat = False
        if highest == self.level > 0:
            positions = np.flatnonzero(samples == extreme)
            self._at_level += len(positions)
            self._is_flat = self._is_flat or _has_flat_top(samples, positions)

    @property
    def clipped_count(self) -> int:
        """The samples at the ceiling if the signal is flat there, or else those that playback will clip."""
        return max(self._at_level if self._is_flat else 0, self._beyond_full_scale)


def _has_flat_top(samples: np.ndarray, positions: np.ndarray) -> bool:
    """Whether the samples at these rising positions form a run that ends in a corner."""
    reach = _MIN_RUN - 1
    ends = positions[reach:][positions[reach:] - positions[:-reach] == reach]
    following = samples[np.minimum(ends + 1, len(samples) - 1)]
    return bool((np.abs(samples[ends] - following) > _MIN_CORNER).any())
