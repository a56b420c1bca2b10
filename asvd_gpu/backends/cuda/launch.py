"""Starts kernels."""

import functools
from typing import Any

import cupy
import numpy as np

from .sources import OPTIONS, kernel_source


@functools.cache
def kernel(file: str, name: str) -> Any:
    return cupy.RawKernel(kernel_source(file), name, options=OPTIONS)


def starts(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
