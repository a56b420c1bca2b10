"""One machine's worker processes and GPUs."""

import collections
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from ...backends.client import DeviceAccess
from ...backends.pool import DevicePool, GpuPolicy
from ...errors import AsvdError
from ...system import alarm
from ...system.process import ChildDied, ChildProcess
from ..tasks import FileResult, WorkItem
from .worker import finish_chunks, run_chunk


class WorkerCrash(NamedTuple):
    """The result of a chunk whose worker process ended. Any of its files may be the cause."""

    cause: str
    has_hung: bool = False


ChunkResult = list[FileResult] | WorkerCrash


class WorkerPool:
    """The worker processes and GPUs of one machine. Each thread that calls `run` borrows a process."""

    def __init__(self, gpu_use: GpuPolicy | None) -> None:
        self.pool = DevicePool(gpu_use) if gpu_use else None
        self._idle: list[ChildProcess] = []
        self._all: set[ChildProcess] = set()
        self._lock = threading.Lock()
        self._closed = False
        self._last_used = time.monotonic()

    def run(self, first: WorkItem, more: Callable[[], WorkItem | None] = lambda: None) -> Iterator[ChunkResult]:
        """Runs work items in one process, and yields for each the results of as many tasks as it took.

        While a GPU or the network has yet to answer, the worker goes on with what `more` gives.
        """
        child = self._borrow()
        unfinished = 0
        item: WorkItem | None = first
        try:
            while item or unfinished:
                if item:
                    unfinished += 1
                    finished = child.call(
                        run_chunk, item, self.pool.access(item.is_long_run) if self.pool else DeviceAccess()
                    )
                else:
                    finished = child.call(finish_chunks)
                unfinished -= len(finished)
                yield from finished
                item = more() if unfinished and not first.runs_alone else None
        except ChildDied as error:
            with self._lock:
                self._all.discard(child)
            yield from [_crash(error, first.timeout)] * unfinished
            return
        with self._lock:
            self._idle.append(child)
            self._last_used = time.monotonic()

    def idle_seconds(self) -> float:
        """For how long no worker has been busy."""
        with self._lock:
            return time.monotonic() - self._last_used if self._all <= set(self._idle) else 0.0

    def close(self) -> None:
        with self._lock:
            self._closed = True
            children = self._all
            self._all = set()
        for child in children:
            child.kill()
        if self.pool:
            self.pool.close()

    def _borrow(self) -> ChildProcess:
        with self._lock:
            if self._closed:
                raise AsvdError("the run has ended")
            self._last_used = time.monotonic()
            while self._idle:
                if (child := self._idle.pop()).is_alive():
                    return child
                self._all.discard(child)
            child = ChildProcess()
            self._all.add(child)
            return child


def _crash(error: ChildDied, timeout: float) -> WorkerCrash:
    if error.status == alarm.EXIT_STATUS:
        return WorkerCrash(f"timed out: the decoder made no progress for {timeout:g} s (--timeout)", has_hung=True)
    return WorkerCrash(f"the worker crashed ({error})")


class LocalWorkers:
    """`Workers` on this machine, with a thread for each process."""

    def __init__(self, jobs: int, gpu_use: GpuPolicy | None) -> None:
        self._pool = WorkerPool(gpu_use)
        self.count = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._queue: collections.deque[tuple[WorkItem, Future[ChunkResult]]] = collections.deque()
        self._lock = threading.Lock()

    def submit(self, item: WorkItem) -> Future[ChunkResult]:
        future: Future[ChunkResult] = Future()
        self._queue.append((item, future))
        self._threads.submit(self._work)
        return future

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._pool.close()
        self._threads.shutdown()

    def _work(self) -> None:
        """Runs the next work item, unless a thread has already taken it to overlap with its own."""
        futures: collections.deque[Future[ChunkResult]] = collections.deque()

        def take() -> WorkItem | None:
            with self._lock:
                if not self._queue or (futures and self._queue[0][0].runs_alone):
                    return None
                item, future = self._queue.popleft()
            futures.append(future)
            return item

        try:
            for result in self._pool.run(item, take) if (item := take()) else ():
                futures.popleft().set_result(result)
        except Exception as error:
            for future in futures:
                future.set_exception(error)
