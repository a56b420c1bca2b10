"""What array code needs to run on NumPy's arrays and on CuPy's alike.

NumPy's functions hand CuPy's arrays on to CuPy. So such code only has to move its constants to where its data is, and
to avoid what CuPy lacks.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

Array = Any
"""An array on the host or on a GPU."""


def is_on_host(array: Array) -> bool:
    return isinstance(array, np.ndarray)


def beside(array: Array, constant: np.ndarray) -> Array:
    """The host's `constant`, on the device that holds `array`."""
    return constant if is_on_host(array) else np.asarray(constant, like=array)


def on_host(array: Array) -> np.ndarray:
    """The array's values on the host. For a GPU's array, this waits until the GPU has done all its work."""
    return array if is_on_host(array) else array.get()


def row_products(one: Array, other: Array) -> Array:
    """The dot products along the last axis."""
    return np.vecdot(one, other) if is_on_host(one) else (one * other).sum(axis=-1)


def sums_by_group(groups: Array, values: Array, count: int) -> Array:
    """The float64 sum of the `values` in each of `count` groups. `groups` has each value's group."""
    if is_on_host(values):
        return np.bincount(groups, values, count)
    sums = np.zeros(count, np.float64, like=values)  # CuPy's bincount would wait for the device.
    np.add.at(sums, groups, values.astype(np.float64))
    return sums


def maxima_by_group(groups: Array, values: Array, count: int) -> Array:
    """The highest of the `values` in each of `count` groups, and at least 0."""
    maxima = np.zeros(count, values.dtype, like=values)
    np.maximum.at(maxima, groups, values)
    return maxima


def offsets(counts: Sequence[int] | np.ndarray) -> np.ndarray:
    """Where each of some runs starts if they are laid end to end, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def numbers_within(counts: np.ndarray) -> np.ndarray:
    """Each item's number within its run, for runs of these lengths that are laid end to end."""
    return np.arange(counts.sum()) - np.repeat(offsets(counts)[:-1], counts)
