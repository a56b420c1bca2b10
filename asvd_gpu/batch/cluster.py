"""The same chunks on Dask distributed. Each Dask worker thread drives one worker process of ours."""

import contextlib
import logging
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import Any

from .. import __version__
from ..errors import AsvdError
from .crew import ChunkResult, Crew
from .tasks import Task

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 15
_IDLE_SECONDS = 20
_crews: dict[str, Crew] = {}
_crews_lock = threading.Lock()


class ClusterWorkers:
    def __init__(self, scheduler: Any, backend: str, devices: Sequence[int] | None, needs_cugraph: bool) -> None:
        try:
            import distributed
        except ImportError:
            raise AsvdError('a scheduler needs Dask: from the project\'s folder, pip install ".[cluster]"') from None
        self._owns_client = isinstance(scheduler, str)
        try:
            self._client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS) if self._owns_client else scheduler
        except (OSError, ValueError) as error:
            raise AsvdError(f"cannot reach the scheduler at {scheduler}: {error}") from None
        self._crew_id, self._crew_options = uuid.uuid4().hex, (backend, devices, needs_cugraph)
        self._executor = self._client.get_executor(pure=False)
        self._counted = self._count = 0.0
        try:
            if not self._client.nthreads():
                log.info("Waiting for a worker to join the scheduler.")
                self._client.wait_for_workers(1)
            starts = [
                self._client.submit(
                    _start, self._crew_id, self._crew_options, workers=[address], pure=False, allow_other_workers=True
                )
                for address in self._client.nthreads()
            ]
            versions, gpus = zip(*self._client.gather(starts))
            if others := set(versions) - {__version__}:
                raise AsvdError(f"a worker has asvd-gpu {others.pop()}, but this is {__version__}")
        except BaseException:
            self.close()
            raise
        self.has_gpu = any(gpus)

    @property
    def count(self) -> int:
        """Workers may join and leave during a run."""
        if time.monotonic() - self._counted > 5:
            with self._reporting():
                self._count, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return max(int(self._count), 1)

    def submit(self, packed_recipe: bytes, tasks: list[Task], timeout: float) -> Future[ChunkResult]:
        # In a closure, so that Dask does not search every task for keys.
        crew = self._crew_id, self._crew_options
        with self._reporting():
            return self._executor.submit(lambda: _crew(*crew).run(packed_recipe, tasks, timeout))

    def close(self) -> None:
        with contextlib.suppress(Exception):  # The scheduler may be what has gone.
            self._executor.shutdown(wait=False)
            self._client.run(_stop, self._crew_id, on_error="ignore")
        if self._owns_client:
            self._client.close()

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise AsvdError(f"lost the scheduler ({error}); the same command goes on where it stopped") from None


def _crew(crew_id: str, options: tuple) -> Crew:
    with _crews_lock:
        if crew_id not in _crews:
            _crews[crew_id] = Crew(*options)
            threading.Thread(target=_stop_when_idle, args=(crew_id,), daemon=True).start()
        return _crews[crew_id]


def _stop_when_idle(crew_id: str) -> None:
    """A client that was killed outright cannot end its workers."""
    while True:
        time.sleep(1)
        with _crews_lock:
            if _crews[crew_id].idle_seconds() > _IDLE_SECONDS:
                _crews.pop(crew_id).close()
                return


def _start(crew_id: str, options: tuple) -> tuple[str, bool]:
    return __version__, _crew(crew_id, options).pool is not None


def _stop(crew_id: str) -> None:
    # It stays known, as closed, so that a chunk still on its way starts no new process.
    if crew := _crews.get(crew_id):
        crew.close()
