"""One machine's worker processes and GPUs."""

import signal
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from ..backends.devices import open_pool
from ..errors import AsvdError
from ..system.process import Child, Died
from .tasks import Outcome, Task
from .worker import run_chunk


class Death(NamedTuple):
    """The worker ended in mid-chunk, and any of the files may be why."""

    cause: str
    has_hung: bool = False


ChunkResult = list[Outcome] | Death


class Crew:
    """Each thread that calls `run` borrows a worker process."""

    def __init__(self, backend: str, devices: Sequence[int] | None, needs_cugraph: bool) -> None:
        self.pool = open_pool(backend, devices, needs_cugraph)
        self._idle: list[Child] = []
        self._all: set[Child] = set()
        self._lock = threading.Lock()
        self._closed = False
        self._last_used = time.monotonic()

    def run(self, packed_recipe: bytes, tasks: list[Task], timeout: float) -> ChunkResult:
        """The outcomes of the first few tasks."""
        child = self._borrow()
        answer = self.pool.send if self.pool else None
        try:
            done = child.call(run_chunk, packed_recipe, tasks, timeout, bool(self.pool), answer=answer)
        except Died as death:
            with self._lock:
                self._all.discard(child)
            if death.status == -signal.SIGALRM:
                return Death(f"timed out: the decoder made no progress for {timeout:g} s (--timeout)", has_hung=True)
            return Death(f"the worker crashed ({death})")
        with self._lock:
            self._idle.append(child)
            self._last_used = time.monotonic()
        return done

    def idle_seconds(self) -> float:
        with self._lock:
            return time.monotonic() - self._last_used if self._all <= set(self._idle) else 0.0

    def close(self) -> None:
        with self._lock:
            self._closed = True
            children, self._all = self._all, set()
        for child in children:
            child.kill()
        if self.pool:
            self.pool.close()

    def _borrow(self) -> Child:
        with self._lock:
            if self._closed:
                raise AsvdError("the run has ended")
            self._last_used = time.monotonic()
            while self._idle:
                if (child := self._idle.pop()).is_alive():
                    return child
                self._all.discard(child)
            child = Child()
            self._all.add(child)
            return child


class LocalWorkers:
    def __init__(self, jobs: int, backend: str, devices: Sequence[int] | None, needs_cugraph: bool) -> None:
        self._crew = Crew(backend, devices, needs_cugraph)
        gpus = len(self._crew.pool.devices) if self._crew.pool else 0
        self.has_gpu = gpus > 0
        # One more for each GPU, so that the cores go on decoding while a worker waits for its graphs.
        self.count = jobs + gpus
        self._threads = ThreadPoolExecutor(self.count)

    def submit(self, packed_recipe: bytes, tasks: list[Task], timeout: float) -> Future[ChunkResult]:
        return self._threads.submit(self._crew.run, packed_recipe, tasks, timeout)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._crew.close()
        self._threads.shutdown()
