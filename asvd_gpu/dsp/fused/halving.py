"""A sharp low-pass that keeps every second sample, by overlap-save with 16 segments at once.

A segment's even samples are the real parts of a complex signal, and its odd samples the imaginary parts. The output is
the sum of both, each filtered at the lower rate: the real part of that signal after one complex filter.
"""

import numpy as np

from ...system.jit import inline_kernel
from ...system.simd import LANES, empty_aligned, load, store, transpose
from .fft import POINT, Plan, load_frames, make_plan, transform

POINTS = 1024
REACH = 112
"""For how many outputs the filter's response may last on each side."""
_SEGMENT_OUTPUTS = POINTS - 2 * REACH
_UNWEIGHTED = np.ones(2 * POINTS, np.float32)


class Halver:
    """The filter with these real `gains`, at the frequencies of `numpy.fft.fftfreq(POINTS)` times the lower rate."""

    outputs = LANES * _SEGMENT_OUTPUTS
    """In a period, as `PolyphaseFilter` has them."""
    inputs = 2 * outputs

    def __init__(self, gains: np.ndarray) -> None:
        half_sample_delay = np.exp(-1j * np.pi * np.fft.fftfreq(POINTS))
        factors = gains * (1 - 1j * half_sample_delay) / (2 * POINTS)
        self._factors = np.column_stack([factors.real, factors.imag]).astype(np.float32)

    def inputs_for(self, periods: int) -> range:
        """The inputs that so many periods read, counted from the first one's start."""
        return range(-2 * REACH, periods * self.inputs + 2 * REACH)

    def apply(self, samples: np.ndarray, first: int, periods: int) -> np.ndarray:
        """So many periods of output, from input `first` of contiguous `samples` in the shape (1, inputs)."""
        read = self.inputs_for(periods)
        assert first + read.start >= 0 and first + read.stop <= samples.shape[1]
        starts = first + read.start + np.arange(periods * LANES) * (2 * _SEGMENT_OUTPUTS)
        signal = empty_aligned(periods * self.outputs)
        forward, backward = empty_aligned(2, POINTS * POINT)
        _halve(samples[0], starts, _UNWEIGHTED, make_plan(2 * POINTS), self._factors, forward, backward, signal)
        return signal


@inline_kernel
def _halve(
    samples: np.ndarray,
    starts: np.ndarray,
    window: np.ndarray,
    plan: Plan,
    factors: np.ndarray,
    forward: np.ndarray,
    backward: np.ndarray,
    signal: np.ndarray,
) -> None:
    """Halve the sample rate by filtering in the frequency domain, with one segment of the signal in each lane."""
    for first in range(0, len(starts), LANES):
        load_frames(samples, starts, first, window, forward)
        transform(forward, plan)
        # The forward transform of the conjugate has the same real part as the inverse transform.
        for k in range(POINTS):
            real, imag = load(forward, plan.positions[k]), load(forward, plan.positions[k] + LANES)
            store(backward, k * POINT, real * factors[k, 0] - imag * factors[k, 1])
            store(backward, k * POINT + LANES, real * -factors[k, 1] - imag * factors[k, 0])
        transform(backward, plan)
        for tile in range(0, _SEGMENT_OUTPUTS, LANES):
            for sample in range(LANES):
                store(forward, sample * LANES, load(backward, plan.positions[REACH + tile + sample]))
            transpose(forward, 0)
            for lane in range(LANES):
                store(signal, (first + lane) * _SEGMENT_OUTPUTS + tile, load(forward, lane * LANES))
