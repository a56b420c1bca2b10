"""The shape of non-negative curves (..., points). A curve that is all zero gives NaN."""

from typing import NamedTuple

import numpy as np

from ..system.jit import kernel, vector_kernel
from .frames import as_rows

# A frame whose RMS is under this share of the loudest frame's has no shape worth reporting.
QUIET_BELOW = {
    **dict.fromkeys(("centroid", "entropy", "rolloff", "brightness"), 0.005),
    **dict.fromkeys(("spread", "skewness", "kurtosis", "flatness"), 0.01),
}


class Moments(NamedTuple):
    """The first four moments of a distribution."""

    centroid: np.ndarray
    spread: np.ndarray
    skewness: np.ndarray
    kurtosis: np.ndarray


def moments(curves: np.ndarray, positions: np.ndarray) -> Moments:
    """The moments of each curve, read as a distribution over `positions`. A normal one has kurtosis 3."""
    return Moments(*_moments(as_rows(curves), positions.astype(np.float64)).reshape(4, *curves.shape[:-1]))


@vector_kernel
def _moments(curves: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the centroid, spread, skewness and kurtosis of each curve, as four rows."""
    result = np.empty((4, len(curves)))
    for row in range(len(curves)):
        total = first = second = third = fourth = 0.0
        for point in range(len(positions)):
            total += curves[row, point]
            first += curves[row, point] * positions[point]
        centre = first / total
        for point in range(len(positions)):
            distance = positions[point] - centre
            weighted = curves[row, point] * distance * distance
            second += weighted
            third += weighted * distance
            fourth += weighted * distance * distance
        variance = second / total
        result[0, row], result[1, row] = centre, np.sqrt(variance)
        result[2, row], result[3, row] = third / total / variance**1.5, fourth / total / variance**2
    return result


def flatness(curves: np.ndarray) -> np.ndarray:
    """The geometric mean over the arithmetic one."""
    return np.exp(np.log(curves).mean(axis=-1)) / curves.mean(axis=-1)


def entropy(curves: np.ndarray) -> np.ndarray:
    """Shannon's entropy of each curve, as a share of that of a flat curve."""
    shares = curves * (1 / curves.sum(axis=-1, keepdims=True))
    logs = shares + 1e-12
    return -np.vecdot(shares, np.log(logs, out=logs)) / np.log(curves.shape[-1])


def brightness(curves: np.ndarray, positions: np.ndarray, cutoff: float) -> np.ndarray:
    return curves[..., np.searchsorted(positions, cutoff, "right") :].sum(axis=-1) / curves.sum(axis=-1)


def rolloff(curves: np.ndarray, positions: np.ndarray, share: float) -> np.ndarray:
    """The first position up to which `share` of the curve lies."""
    totals = curves.sum(axis=-1, dtype=np.float64)
    points = _first_reaching(as_rows(curves), np.ravel(share * totals)).reshape(totals.shape)
    return np.where(totals > 0, positions[points], np.nan)


@kernel
def _first_reaching(curves: np.ndarray, targets: np.ndarray) -> np.ndarray:
    points = np.zeros(len(curves), np.int64)
    for row in range(len(curves)):
        total, point = np.float64(curves[row, 0]), 0
        while total < targets[row] and point < curves.shape[1] - 1:
            point += 1
            total += curves[row, point]
        points[row] = point
    return points


def unless_quiet(values: np.ndarray, levels: np.ndarray, share: float) -> np.ndarray:
    """The values, with NaN for the frames (the last axis) whose level is under `share` of the highest."""
    return np.where(levels < share * np.fmax.reduce(levels, axis=-1, keepdims=True), np.nan, values)
