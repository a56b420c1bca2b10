"""The same chunks on Dask distributed. Each Dask worker thread drives one worker process of ours."""

import contextlib
import functools
import logging
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any

from ... import __version__
from ...backends.pool import GpuPolicy
from ...errors import AsvdError
from ..tasks import WorkItem
from .pool import ChunkResult, WorkerPool

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 15
_IDLE_SECONDS = 20
_pools: dict[str, WorkerPool] = {}
_pools_lock = threading.Lock()


class ClusterWorkers:
    """`Workers` on a Dask cluster. Each Dask worker gets a `WorkerPool` of its own."""

    def __init__(self, scheduler: Any, gpu_use: GpuPolicy | None) -> None:
        try:
            import distributed
        except ImportError:
            raise AsvdError('a scheduler needs Dask: from the project\'s folder, pip install ".[cluster]"') from None
        self._owns_client = isinstance(scheduler, str)
        try:
            self._client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS) if self._owns_client else scheduler
        except (OSError, ValueError) as error:
            raise AsvdError(f"cannot reach the scheduler at {scheduler}: {error}") from None
        self._pool_id = uuid.uuid4().hex
        self._gpu_use = gpu_use
        self._executor = self._client.get_executor(pure=False)
        self._counted = self._count = 0.0
        try:
            if not self._client.nthreads():
                log.info("Waiting for a worker to join the scheduler.")
                self._client.wait_for_workers(1)
            start = functools.partial(_start, self._pool_id, gpu_use)
            starts = [
                self._client.submit(start, workers=[address], pure=False, allow_other_workers=True)
                for address in self._client.nthreads()
            ]
            if others := set(self._client.gather(starts)) - {__version__}:
                raise AsvdError(f"a worker has asvd-gpu {others.pop()}, but this is {__version__}")
        except BaseException:
            self.close()
            raise

    @property
    def count(self) -> int:
        """The number of worker threads, which may change during a run."""
        if time.monotonic() - self._counted > 5:
            with self._reporting():
                self._count = sum(self._client.nthreads().values())
                self._counted = time.monotonic()
        return max(int(self._count), 1)

    def submit(self, item: WorkItem) -> Future[ChunkResult]:
        # In a closure, so that Dask does not search every task for keys.
        pool = self._pool_id, self._gpu_use

        def run() -> ChunkResult:
            (result,) = _pool(*pool).run(item)
            return result

        with self._reporting():
            return self._executor.submit(run)

    def close(self) -> None:
        with contextlib.suppress(Exception):  # The scheduler may be what has gone.
            self._executor.shutdown(wait=False)
            self._client.run(_stop, self._pool_id, on_error="ignore")
        if self._owns_client:
            self._client.close()

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise AsvdError(f"lost the scheduler ({error}); the same command goes on where it stopped") from None


def _pool(pool_id: str, gpu_use: GpuPolicy | None) -> WorkerPool:
    with _pools_lock:
        if pool_id not in _pools:
            _pools[pool_id] = WorkerPool(gpu_use)
            threading.Thread(target=_stop_when_idle, args=(pool_id,), daemon=True).start()
        return _pools[pool_id]


def _stop_when_idle(pool_id: str) -> None:
    """Closes a pool that is no longer used. A client that was killed cannot do that itself."""
    while True:
        time.sleep(1)
        with _pools_lock:
            if _pools[pool_id].idle_seconds() > _IDLE_SECONDS:
                _pools.pop(pool_id).close()
                return


def _start(pool_id: str, gpu_use: GpuPolicy | None) -> str:
    _pool(pool_id, gpu_use)
    return __version__


def _stop(pool_id: str) -> None:
    # It stays known, as closed, so that a chunk still on its way starts no new process.
    if pool := _pools.get(pool_id):
        pool.close()
