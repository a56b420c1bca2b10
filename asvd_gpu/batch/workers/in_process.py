"""Computes arrays in the caller's own process, as long as that is quicker than starting workers."""

import time
from concurrent.futures import Future

from ...backends.client import DeviceClient
from ...collection.files import Samples
from ...system.blas import one_blas_thread
from ..rows.chunk import Chunk
from ..spec import ExtractionSpec
from ..tasks import WorkItem
from .dispatch import Workers
from .pool import ChunkResult

WORKERS_START_SECONDS = 1.0


class InProcessFirst:
    """`Workers` that compute arrays here, until that has taken as long as the `others` need to start.

    Files always go to the others, since a decoder may crash or hang.
    """

    def __init__(self, others: Workers, spec: ExtractionSpec) -> None:
        self._others = others
        self._spec = spec
        self._seconds_left = WORKERS_START_SECONDS

    @property
    def count(self) -> int:
        return self._others.count

    def submit(self, item: WorkItem) -> Future[ChunkResult]:
        if self._seconds_left <= 0 or not all(isinstance(task.source.content, Samples) for task in item.tasks):
            return self._others.submit(item)
        deadline = time.monotonic() + self._seconds_left
        chunk = Chunk(self._spec, DeviceClient(), {})
        with one_blas_thread():
            for task in item.tasks:
                chunk.add(task)
                if time.monotonic() > deadline:
                    break
            future: Future[ChunkResult] = Future()
            future.set_result(chunk.finish())
        self._seconds_left = deadline - time.monotonic()
        return future

    def close(self) -> None:
        self._others.close()
