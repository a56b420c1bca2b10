"""The space in which tracks are near or far: for neighbours, the map and the outliers."""

import numpy as np

from ...features import RECOMMENDED
from ..data.table import TableView

INFORMATIVE_SETS = ("multiscale", "spectral", "timbre")
"""With any of these, the other recommended sets help, and the rest do not."""
_MAX_DEVIATIONS = 4
# One more coordinate that is the same for all. Among many it counts for nothing; with a few, where a direction would
# say little, it lets the size of the values count.
_ANCHOR = 2
_BLOCK = 8192


def default_columns(view: TableView) -> list[str]:
    if view.sets.keys().isdisjoint(INFORMATIVE_SETS):
        return view.descriptors
    return [column for name in RECOMMENDED for column in view.sets.get(name, ())]


def standardise(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Standardises the columns in place, with nulls at the mean. Returns each column's mean and deviation."""
    blocks = [values[start : start + _BLOCK] for start in range(0, len(values), _BLOCK)]
    nulls = [np.nonzero(np.isnan(block)) for block in blocks]
    counts = np.maximum(len(values) - np.bincount(np.concatenate([own for _, own in nulls]), None, values.shape[1]), 1)
    for block, indices in zip(blocks, nulls):
        block[indices] = 0
    means = (values.sum(axis=0, dtype=float) / counts).astype(values.dtype)
    values -= means
    for block, indices in zip(blocks, nulls):
        block[indices] = 0
    deviations = np.sqrt(np.einsum("ij,ij->j", values, values, dtype=float) / counts).astype(values.dtype)
    deviations[deviations <= 1e-12 * np.abs(means)] = np.inf  # A constant column tells nothing.
    values /= deviations
    return means, deviations


def scaled(values: np.ndarray, means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    result = (values - means) / deviations
    result[np.isnan(result)] = 0
    return result


def directions(standardised: np.ndarray) -> np.ndarray:
    """The rows as vectors of length 1, whose products are cosines.

    Values are clipped, so that no single one decides.
    """
    vectors = np.full((len(standardised), standardised.shape[1] + 1), _ANCHOR, np.float32)
    np.clip(standardised, -_MAX_DEVIATIONS, _MAX_DEVIATIONS, out=vectors[:, 1:])
    vectors /= np.sqrt(np.vecdot(vectors, vectors))[:, None]
    return vectors
