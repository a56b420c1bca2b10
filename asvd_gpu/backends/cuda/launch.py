"""Starts kernels, which are named as "file.kernel", and moves their data."""

import functools
from collections.abc import Sequence
from typing import Any

import cupy
import numpy as np

from ...dsp.arrays import Array
from .sources import OPTIONS, kernel_source

_THREADS = 128


def launch(name: str, grid: tuple[int, ...], threads: int, *arguments: Array | int | float) -> None:
    """Starts a kernel. Python's integers become C's `int`, and its floats `double`; CuPy checks no argument."""
    file, kernel = name.split(".")
    typed = (
        np.int32(each) if isinstance(each, int) else np.float64(each) if isinstance(each, float) else each
        for each in arguments
    )
    _module(file).get_function(kernel)(grid, (threads,), tuple(typed))


def thread_per_item(name: str, counts: Sequence[int] | np.ndarray, *arguments: Array | int | float) -> None:
    """Starts a kernel with a thread for each item of each job.

    `counts` has the number of items in each job. The kernel finds its own with `job_number` and `item_number`.
    """
    launch(name, (max(-(-int(np.max(counts)) // _THREADS), 1), len(counts)), _THREADS, *arguments)


def warp_per_job(name: str, count: int, *arguments: Array | int | float) -> None:
    launch(name, (1, count), 32, *arguments)


def structs(*fields: Sequence[int] | np.ndarray) -> Array:
    """An array of C structs that consist of `long long`, from each field's values in the order of its declaration."""
    return cupy.asarray(np.stack(fields, axis=1, dtype=np.int64))


def wait() -> None:
    """Sleeps until the current stream's work is done. CuPy's own waits spin, and would take a core from the workers."""
    done = cupy.cuda.Event(block=True, disable_timing=True)
    done.record()
    done.synchronize()


def fetch(array: Array) -> np.ndarray:
    """Copies an array to the host."""
    wait()
    return array.get()


@functools.cache
def _module(file: str) -> Any:
    return cupy.RawModule(code=kernel_source(file), options=OPTIONS)
