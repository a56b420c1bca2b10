"""Loudness envelopes."""

from collections.abc import Callable

import numpy as np

from ..system.jit import vector_kernel
from .arrays import Array
from .frames import Blocks, as_rows

RATE = 11025
"""Of the signal behind the visibility descriptor's envelope."""
BOX = 110
"""The samples in one of the paper's boxes of 10 ms."""
BOXES_A_SECOND = 100
FLOOR = 1e-5
"""-100 dB. A box under this share of the loudest one counts as 0."""
BOX_ROUNDING = 1e-6
"""With it, a hundred boxes of 220.51 samples end on sample 22,051, and not just before it."""


def box_samples(milliseconds: float) -> int:
    """How many whole samples fit into a box of this length."""
    return int(RATE * milliseconds / 1000)


def max_boxes(seconds: float, box_milliseconds: float) -> int:
    """How many boxes the envelope of an excerpt of this requested length has at most. 30 s give the paper's 3,000."""
    return round(1000 / box_milliseconds * seconds)


def floored(envelope: np.ndarray) -> np.ndarray:
    """The envelope with 0 for each box under `FLOOR`. Several envelopes may be the rows of one array.

    A resampler fills digital silence with its rounding noise, which would have a visibility graph like any music.
    """
    return np.where(envelope < FLOOR * envelope.max(axis=-1, keepdims=True, initial=0), 0, envelope)


def box_deviations(blocks: Blocks, size: float) -> np.ndarray:
    """The sample standard deviation (n - 1) of each complete box, in float64. Box t starts at floor(t * size)."""
    parts = [np.empty(0)]
    held = np.empty(0, np.float32)
    origin = done = 0
    for block in blocks:
        held = np.concatenate([held, block]) if len(held) else block
        count = int((origin + len(held)) / size + BOX_ROUNDING)
        edges = np.minimum((np.arange(done, count + 1) * size + BOX_ROUNDING).astype(np.int64) - origin, len(held))
        parts.append(_deviations(held, edges))
        held = held[edges[-1] :]
        origin = origin + int(edges[-1])
        done = count
    return np.concatenate(parts)


@vector_kernel
def _deviations(samples: np.ndarray, edges: np.ndarray) -> np.ndarray:
    deviations = np.empty(len(edges) - 1)
    for box in range(len(deviations)):
        first, size = np.uint64(edges[box]), edges[box + 1] - edges[box]
        # Measured from the box's first sample, an offset costs one pass no precision.
        origin = np.float64(samples[first])
        total = squares = 0.0
        for sample in range(size):
            value = samples[first + np.uint64(sample)] - origin
            total += value
            squares += value * value
        deviations[box] = np.sqrt(max(squares - total * total / size, 0.0) / (size - 1))
    return deviations


def smooth_envelope(signals: np.ndarray, rate: float, time_constant: float, step: int) -> np.ndarray:
    """|x| through a one-pole low-pass, forward and backward; every `step`th value of (..., samples)."""
    smoother = Smoother(rate, time_constant, step)
    sums = _weighted_sums(rows := as_rows(signals), smoother.weights.astype(signals.dtype))
    return smoother.join(sums, rows[:, :4], rows.shape[1], two_way_smooth).reshape(*signals.shape[:-1], -1)


class Smoother:
    """A one-pole low-pass, run forward and backward.

    That is a convolution with pole**|n|, which splits into a sum over each side. Each side advances a whole step at a
    time, as a dot product.
    """

    def __init__(self, rate: float, time_constant: float, step: int) -> None:
        self._pole = np.exp(-1 / (time_constant * rate))
        self._step = step
        self.weights = self._pole ** np.array([np.arange(step), step - np.arange(step)])
        """Shape (2, step): what the samples of a box add to its start, and to its end."""

    def join(self, sums: Array, first_samples: Array, length: int, smooth: Callable[..., Array]) -> Array:
        """Return the envelopes, (rows, boxes), from the boxes' two weighted sums of |x|, (rows, boxes, 2).

        The ends are those of `filtfilt`, which MIRtoolbox uses. Before the signal stands the fourth of `first_samples`
        mirrored about the first, and after its `length` the forward pass's last value. `smooth` is a form of
        `Operations.two_way_smooth`.
        """
        pole = self._pole
        heights = np.abs(first_samples).astype(np.float64)
        before = (2 * heights[:, 0] - heights[:, -1]) * pole / (1 - pole)
        turn = 1 / max(pole ** (2 * (-length % self._step) + 1), 1e-100)  # Undoes the decay in the last box's padding.
        return smooth(sums, before, turn, pole**self._step, (1 - pole) / (1 + pole))


@vector_kernel
def _weighted_sums(signals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    step = weights.shape[1]
    sums = np.empty((len(signals), -(-signals.shape[1] // step), 2), signals.dtype)
    for row in range(len(signals)):
        for box in range(sums.shape[1]):
            samples = signals[row, box * step : (box + 1) * step]
            toward_start = toward_end = weights[0, 0] - weights[0, 0]
            for position in range(len(samples)):
                toward_start += weights[0, position] * abs(samples[position])
                toward_end += weights[1, position] * abs(samples[position])
            sums[row, box, 0], sums[row, box, 1] = toward_start, toward_end
    return sums


@vector_kernel
def two_way_smooth(sums: np.ndarray, before: np.ndarray, turn: float, decay: float, gain: float) -> np.ndarray:
    """`Operations.two_way_smooth` as a kernel."""
    rows, count, _ = sums.shape
    smooth = np.empty((rows, count))
    for row in range(rows):
        past = before[row]
        for box in range(count):
            smooth[row, box] = past
            past = decay * past + sums[row, box, 1] + 1e-200
        future = turn * past
        for box in range(count - 1, -1, -1):
            future = decay * future + sums[row, box, 0] + 1e-200
            smooth[row, box] = max(gain * (smooth[row, box] + future), 0.0)
    return smooth
