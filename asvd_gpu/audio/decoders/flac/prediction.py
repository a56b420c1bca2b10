"""Turns residuals into samples.

Within a subframe each sample needs the one before, but subframes are independent. So 16 of them run side by side, one
in each lane of a vector.
"""

from typing import NamedTuple

import numpy as np

from ....system.integer_simd import add_prediction
from ....system.jit import kernel
from ....system.simd import LANES, empty_aligned, load, store, transpose
from .subframes import COEFFICIENTS, MAX_ORDER, ORDER, PREDICTOR_SIZE, SHIFT

_STEPS = 256  # So many samples of each lane are in the first-level cache at once.
_PAST = MAX_ORDER * LANES


class Batch(NamedTuple):
    """Room for 16 subframes. All arrays are int32."""

    rows: np.ndarray
    """Of each subframe, the residuals and then the samples."""
    predictors: np.ndarray
    history: np.ndarray
    """Samples by time and lane: those that the predictors still need, and then some steps."""
    weights: np.ndarray
    """The coefficients by tap and lane."""
    shifts: np.ndarray

    @classmethod
    def empty(cls, max_block_size: int) -> "Batch":
        # Rows that lie a power of two apart would compete for the same places in the cache.
        width = max_block_size + -max_block_size % _STEPS + LANES
        shapes = (LANES, width), (LANES, PREDICTOR_SIZE), (_PAST + _STEPS * LANES,), (_PAST,), (LANES,)
        return cls(*(empty_aligned(*shape).view(np.int32) for shape in shapes))


@kernel
def predict(batch: Batch, count: int, length: int) -> None:
    """Runs the predictors of the first `count` subframes over `length` samples. What lies past a row's end is junk."""
    rows, predictors, history, weights, shifts = batch
    order = 0
    for lane in range(LANES):
        own_order = predictors[lane, ORDER] if lane < count else 0
        order = max(order, own_order)
        shifts[lane] = predictors[lane, SHIFT] if lane < count else 0
        for tap in range(MAX_ORDER):
            weights[tap * LANES + lane] = predictors[lane, COEFFICIENTS + tap] if tap < own_order else 0
            history[tap * LANES + lane] = 0
    width = rows.shape[1]
    for first in range(0, length if order else 0, _STEPS):
        steps = min(_STEPS, length - first)
        for tile in range(0, steps, LANES):
            for lane in range(LANES):
                store(history, _PAST + (tile + lane) * LANES, load(rows, lane * width + first + tile))
            transpose(history, _PAST + tile * LANES)
        for step in range(steps):
            add_prediction(history, _PAST + step * LANES, weights, order, shifts)
        for position in range(0, _PAST, LANES):
            store(history, position, load(history, position + _STEPS * LANES))
        for tile in range(0, steps, LANES):
            transpose(history, _PAST + tile * LANES)
            for lane in range(LANES):
                store(rows, lane * width + first + tile, load(history, _PAST + (tile + lane) * LANES))
