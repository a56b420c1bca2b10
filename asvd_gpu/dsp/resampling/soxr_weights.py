"""soxr's response as a table of weights, for a resampler that makes each sample by itself."""

import functools
import math
from typing import NamedTuple

import numpy as np
import soxr

from ..envelope import RATE

REACH = {11025: 0, 16000: 640, 22050: 384, 24000: 220, 32000: 290, 44100: 400, 48000: 442, 88200: 807, 96000: 895}
"""From each of these rates the response repeats exactly, and lasts for so many of the source's samples on each side."""
START_SAMPLES = 128
_SPACING = 8192  # Keeps each impulse's rounding noise out of the next one's response.


class Polyphase(NamedTuple):
    """soxr's response as weights for the GPU. Sample n is the sum over t of weights[t, n % outputs] * source[n * inputs
    // outputs - reach + t].
    """

    outputs: int
    inputs: int
    reach: int
    weights: np.ndarray
    start_weights: np.ndarray
    """soxr works in stages, and each drops what rings before time 0. So source[t] adds [t, n] to sample n too."""


@functools.cache
def polyphase(source_rate: int) -> Polyphase:
    """The weights from this rate to the envelope's."""
    common = math.gcd(source_rate, RATE)
    reach = REACH[source_rate]
    outputs = RATE // common
    inputs = source_rate // common
    # An impulse on each of a period's inputs.
    spacing = _SPACING - _SPACING % inputs
    indices = spacing + np.arange(inputs) * (spacing + 1)
    impulses = np.zeros(indices[-1] + spacing, np.float32)
    impulses[indices] = 1
    phases = np.arange(outputs)
    sources = phases * inputs // outputs - reach + np.arange(2 * reach + 2)[:, None]
    periods = (indices[sources % inputs] - sources) // inputs
    weights = _resample(impulses, source_rate)[phases + periods * outputs]

    early = np.arange(START_SAMPLES)
    taps = np.arange(reach + 1)[:, None] - early * inputs // outputs + reach
    in_the_middle = np.where(taps >= 0, weights[np.maximum(taps, 0), early % outputs], 0)
    each_in_a_channel = np.eye(_SPACING // 4, reach + 1, dtype=np.float32)
    at_the_start = _resample(each_in_a_channel, source_rate)[:START_SAMPLES].T
    return Polyphase(outputs, inputs, reach, weights, np.ascontiguousarray(at_the_start - in_the_middle))


def _resample(samples: np.ndarray, source_rate: int) -> np.ndarray:
    return samples if source_rate == RATE else soxr.resample(samples, source_rate, RATE, "HQ")
