"""Loudness envelopes."""

import numpy as np

from ..jit import vector_kernel
from .frames import Blocks


def box_deviations(blocks: Blocks, size: int) -> np.ndarray:
    """The sample standard deviation (n - 1) of each complete box of `size` samples, in float64."""
    parts = [np.empty(0)]
    rest = np.empty(0, np.float32)
    for block in blocks:
        samples = np.concatenate([rest, block]) if len(rest) else block
        whole = len(samples) // size * size
        parts.append(_row_deviations(samples[:whole].reshape(-1, size)))
        rest = samples[whole:]
    return np.concatenate(parts)


@vector_kernel
def _row_deviations(boxes: np.ndarray) -> np.ndarray:
    count, size = boxes.shape
    deviations = np.empty(count)
    for box in range(count):
        # Measured from the box's first sample, an offset costs one pass no precision.
        origin = np.float64(boxes[box, 0])
        total = squares = 0.0
        for sample in range(size):
            value = boxes[box, sample] - origin
            total += value
            squares += value * value
        deviations[box] = np.sqrt(max(squares - total * total / size, 0.0) / (size - 1))
    return deviations
