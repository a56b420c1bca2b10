"""A request on its way to the GPU."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Hashable
from typing import Any

import cupy
import numpy as np

from ...dsp.arrays import Array, offsets
from ..requests import DeviceRequest, Method
from . import device
from .launch import wait

_AHEAD_SHARE = 0.25  # Of a batch's memory.
_uploads: weakref.WeakKeyDictionary[Job, int] = weakref.WeakKeyDictionary()


class Job:
    """A request with its arrays on the device. Keep it until its answer is fetched, since their memory is then free."""

    def __init__(self, request: DeviceRequest, method: Method) -> None:
        self.request: Any = request
        self.method = method

    @property
    def kind(self) -> Hashable:
        return self.request.batch_key(), self.method

    def upload_ahead(self) -> Job:
        """Uploads the arrays now if there is room, so that the copy overlaps the batch before. Returns the job."""
        size = sum(array.nbytes for array in self.request.arrays())
        if size and size + sum(_uploads.values()) <= _AHEAD_SHARE * device.batch_bytes():
            try:
                _uploads[self] = len(self.uploaded[0])
            except Exception as error:
                if not device.is_out_of_memory(error):
                    raise
        return self

    @functools.cached_property
    def uploaded(self) -> tuple[Array, np.ndarray]:
        """The joined bytes of the request's arrays on the device, and where each starts.

        They are copied straight from the worker's memory, on a stream that does not wait for the kernels.
        """
        arrays = self.request.arrays()
        firsts = offsets([array.nbytes + -array.nbytes % 16 for array in arrays])
        with _upload_stream():
            joined = cupy.empty(int(firsts[-1]), dtype=np.uint8)
            for first, array in zip(firsts.tolist(), arrays):
                joined[first : first + array.nbytes].set(array.ravel("K").view(np.uint8))
            wait()
        return joined, firsts[:-1]


@functools.cache
def _upload_stream() -> Any:
    return cupy.cuda.Stream(non_blocking=True)
