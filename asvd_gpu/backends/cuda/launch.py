"""Starts kernels, which are named as "file.kernel", and moves their data."""

import functools
from collections.abc import Sequence
from typing import Any

import cupy
import numpy as np

from .sources import OPTIONS, kernel_source

DeviceArray = Any
_THREADS = 128


def launch(name: str, grid: tuple[int, ...], threads: int, *arguments: DeviceArray | int | float) -> None:
    """Starts a kernel. Python's integers become C's `int`, and its floats `double`; CuPy checks no argument."""
    file, kernel = name.split(".")
    typed = (
        np.int32(each) if isinstance(each, int) else np.float64(each) if isinstance(each, float) else each
        for each in arguments
    )
    _module(file).get_function(kernel)(grid, (threads,), tuple(typed))


def thread_per_item(name: str, counts: Sequence[int] | np.ndarray, *arguments: DeviceArray | int | float) -> None:
    """Starts a kernel with a thread for each item of each job.

    `counts` has the number of items in each job. The kernel finds its own with `job_number` and `item_number`.
    """
    launch(name, (max(-(-int(np.max(counts)) // _THREADS), 1), len(counts)), _THREADS, *arguments)


def warp_per_job(name: str, count: int, *arguments: DeviceArray | int | float) -> None:
    launch(name, (1, count), 32, *arguments)


def structs(*fields: Sequence[int] | np.ndarray) -> DeviceArray:
    """An array of C structs that consist of `long long`, from each field's values in the order of its declaration."""
    return cupy.asarray(np.stack(fields, axis=1, dtype=np.int64))


def starts(counts: Sequence[int] | np.ndarray) -> np.ndarray:
    """Where each of some stretches starts if they are laid end to end, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def upload(arrays: Sequence[np.ndarray]) -> tuple[DeviceArray, np.ndarray]:
    """Copies contiguous arrays to the device, each in one copy. Returns their joined bytes, and where each starts."""
    firsts = starts([array.nbytes + -array.nbytes % 16 for array in arrays])
    joined = cupy.empty(int(firsts[-1]), dtype=np.uint8)
    for first, array in zip(firsts.tolist(), arrays):
        joined[first : first + array.nbytes].set(array.ravel("K").view(np.uint8))
    return joined, firsts[:-1]


def fetch(array: DeviceArray) -> np.ndarray:
    """Copies an array to the host.

    It sleeps until the device is done, since a plain copy would spin and take a core from the workers.
    """
    done = cupy.cuda.Event(block=True, disable_timing=True)
    done.record()
    done.synchronize()
    return cupy.asnumpy(array)


@functools.cache
def _module(file: str) -> Any:
    return cupy.RawModule(code=kernel_source(file), options=OPTIONS)
