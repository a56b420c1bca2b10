"""The K-weighting of ITU-R BS.1770: a shelf that lifts the treble, and a high-pass. Importing this loads Numba.

A recursive filter cannot be vectorised from sample to sample. So a block is cut into 16 stretches, one for each lane,
and each stretch's filters start early enough to have forgotten that they started from rest. They are state-variable
filters, which have the standard's response, but unlike its biquads stay precise in float32 at high rates.
"""

import math

import numpy as np

from ..system.jit import inline_kernel
from ..system.simd import LANES, empty_aligned, load, splat, store, transpose

# The analogue prototypes that give the standard's coefficients at 48 kHz, as a frequency in Hz and a quality.
_SHELF = 1681.974450955533, 0.7071752369554196
_HIGH_PASS = 38.13547087602444, 0.5003270373238773
_TREBLE_GAIN = 10 ** (3.999843853973347 / 20)
_MIDDLE_GAIN = _TREBLE_GAIN**0.4996667741545416
_FORGOTTEN_AFTER_SECONDS = 0.07  # The high-pass's response has then fallen to a millionth.
_NOT_SUBNORMAL = 1e-25  # Added to a filter, it keeps silence out of the slow subnormal numbers.


class KWeighting:
    """The filter at one rate, for blocks of up to `block_size` samples."""

    def __init__(self, rate: int, block_size: int) -> None:
        self.lead_in = _whole_vectors(_FORGOTTEN_AFTER_SECONDS * rate)
        """How many samples of what came before each block it reads."""
        self.room = self.lead_in + LANES * _whole_vectors(block_size / LANES)
        """How many samples it may read in all."""
        self._coefficients = _coefficients(rate)
        self._tile = empty_aligned(LANES * LANES)
        self._output = empty_aligned(self.room - self.lead_in)

    def apply(self, samples: np.ndarray, count: int) -> np.ndarray:
        """The `count` samples that follow the `lead_in`, weighted. The next call overwrites them."""
        assert len(samples) >= self.room and count <= len(self._output)
        _filter(samples, self.lead_in, _whole_vectors(count / LANES), self._coefficients, self._tile, self._output)
        return self._output[:count]


def _whole_vectors(count: float) -> int:
    return LANES * math.ceil(count / LANES)


def _coefficients(rate: int) -> np.ndarray:
    """For the shelf and the high-pass: the four weights of the states' changes, and the two of the output."""
    g, damping, gain = _prototype(*_SHELF, rate)
    # The shelf is the input, plus shares of the filter's high-pass and band-pass.
    high_pass = gain * np.array([-(damping + g), 1])
    band_pass = gain * np.array([1, g])
    shelf = [*_changes(g, damping, gain), *(_TREBLE_GAIN - 1) * high_pass + (_MIDDLE_GAIN - 1) * damping * band_pass]
    # The standard leaves its high-pass without that gain.
    g, damping, gain = _prototype(*_HIGH_PASS, rate)
    return np.array([shelf, [*_changes(g, damping, gain), -(damping + g), 1]], np.float32)


def _prototype(hertz: float, quality: float, rate: int) -> tuple[float, float, float]:
    """The integrators' gain g, the damping, and the gain that solves the loop without delay."""
    g = math.tan(math.pi * hertz / rate)
    return g, 1 / quality, 1 / (1 + g / quality + g * g)


def _changes(g: float, damping: float, gain: float) -> list[float]:
    """What the first state, and the input less the second, add to the first state and then to the second."""
    return [-2 * g * (damping + g) * gain, 2 * g * gain, 2 * g * gain, 2 * g * g * gain]


@inline_kernel
def _filter(
    samples: np.ndarray, lead_in: int, stretch: int, weights: np.ndarray, tile: np.ndarray, output: np.ndarray
) -> None:
    """Filters 16 consecutive stretches of so many samples, 16 samples of each at a time."""
    shelf_band = shelf_low = band = low = splat(0.0)
    for first in range(0, lead_in + stretch, LANES):
        for lane in range(LANES):
            store(tile, lane * LANES, load(samples, lane * stretch + first))
        transpose(tile, 0)
        for at in range(0, len(tile), LANES):
            sample = load(tile, at)
            rest = sample - shelf_low
            lifted = sample + shelf_band * weights[0, 4] + rest * weights[0, 5]
            shelf_low = shelf_low + shelf_band * weights[0, 2] + rest * weights[0, 3]
            shelf_band = shelf_band + (shelf_band * weights[0, 0] + _NOT_SUBNORMAL) + rest * weights[0, 1]
            rest = lifted - low
            store(tile, at, band * weights[1, 4] + rest)
            low = low + band * weights[1, 2] + rest * weights[1, 3]
            band = band + (band * weights[1, 0] + _NOT_SUBNORMAL) + rest * weights[1, 1]
        if first >= lead_in:
            transpose(tile, 0)
            for lane in range(LANES):
                store(output, lane * stretch + first - lead_in, load(tile, lane * LANES))
