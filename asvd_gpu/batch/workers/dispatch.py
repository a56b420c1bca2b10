"""Hands tasks to workers in chunks, with a bounded amount in flight."""

import collections
import math
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Protocol

from ...errors import AsvdError, ErrorCode
from ..plan.planner import Planner
from ..tasks import FileResult, Task, WorkItem, error_rows
from .pool import ChunkResult, WorkerCrash

_MAX_CHUNK_FILES = 512
_CHUNK_BYTES = 1 << 24
_MAX_HELD_BYTES = 1 << 29  # Of content that travels with the tasks.
_ENOUGH_REMOTE = 32  # A chunk of fewer remote files leaves its worker waiting for the network.
_SPARE_TASKS = 256  # Asking the planner costs as much for one as for dozens.
# For each worker: one that waits for a GPU, one under way, and the next.
_CHUNKS_IN_FLIGHT = 3
# Starting a GPU takes a core for some seconds, in which it gives nothing.
_LONG_RUN_SECONDS = 30.0
_MIN_MEASURE_SECONDS = 2.0


class Workers(Protocol):
    """Where chunks run: on this machine or on a cluster."""

    @property
    def count(self) -> int: ...

    def submit(self, item: WorkItem) -> Future[ChunkResult]: ...

    def close(self) -> None: ...


def dispatch(workers: Workers, packed_spec: bytes, planner: Planner, timeout: float) -> Iterator[list[FileResult]]:
    """Runs the planner's tasks and yields the files' results, in any order.

    It yields at least once a second, so that the caller can save.
    """
    waiting: collections.deque[Task] = collections.deque()
    suspects: collections.deque[Task] = collections.deque()
    running: dict[Future, tuple[list[Task], bool]] = {}
    finished_count = 0
    held_bytes = 0
    size = 32
    pace = _Pace()
    while planner.has_more or waiting or suspects or running:
        max_in_flight = _CHUNKS_IN_FLIGHT * workers.count
        left = planner.total - finished_count
        count = max_in_flight * size + _SPARE_TASKS - len(waiting) if len(waiting) < max_in_flight * size else 0
        chunk_bytes = min(_CHUNK_BYTES, _MAX_HELD_BYTES // max_in_flight)
        byte_budget = max_in_flight * chunk_bytes - held_bytes
        waiting += (taken := planner.take(count, byte_budget))
        held_bytes += _held_bytes(taken)
        while (waiting or suspects) and len(running) < max_in_flight:
            share = math.ceil((planner.total - finished_count) / max_in_flight)
            is_retry = bool(suspects)
            chunk = [suspects.popleft()] if is_retry else _next_chunk(waiting, size, share, chunk_bytes)
            spare_cores = 0 if running or finished_count else workers.count - 1
            item = WorkItem(packed_spec, chunk, timeout, pace.is_long(left), spare_cores)
            running[workers.submit(item)] = chunk, is_retry
        if not finished_count:
            yield []  # So that the caller can show that work has begun.
        finished = []
        is_starved = planner.has_more and len(running) < max_in_flight and byte_budget > 0
        for future in wait(running, 0 if is_starved else 1, FIRST_COMPLETED).done:
            chunk, is_retry = running.pop(future)
            done = _result(future)
            if not isinstance(done, WorkerCrash):
                waiting.extendleft(reversed(chunk[len(done) :]))
                size = min(max(2 * len(done), size // 2, 2), _MAX_CHUNK_FILES)
                finished += done
                held_bytes -= _held_bytes(chunk[: len(done)])
                pace.note(len(done), workers.count)
            elif is_retry:
                code = ErrorCode.TIMED_OUT if done.has_hung else ErrorCode.CRASHED
                rows = error_rows(chunk[0].source, done.cause, code)
                finished.append(FileResult(rows, is_unreachable=done.has_hung))
                held_bytes -= _held_bytes(chunk)
            else:  # Each file is tried once more and alone, so that only a culprit fails.
                suspects += chunk
        finished_count += len(finished)
        yield finished


def _next_chunk(waiting: collections.deque[Task], size: int, share: int, byte_budget: int) -> list[Task]:
    """Takes a chunk of up to `size` tasks from the queue.

    `share` limits it towards the end of a run, so that the workers finish together.
    """
    min_count = min(size // 4, _ENOUGH_REMOTE) if waiting[0].is_remote else 0
    count = min(size, max(share, min_count, 2), len(waiting))
    chunk: list[Task] = []
    while len(chunk) < count and byte_budget > 0:
        chunk.append(waiting.popleft())
        byte_budget -= chunk[-1].source.held_bytes
    return chunk


def _held_bytes(tasks: list[Task]) -> int:
    return sum(task.source.held_bytes for task in tasks)


class _Pace:
    """The run's rate in files a second, which tells whether starting a GPU pays.

    It is measured after each worker's first chunk, since that includes its start.
    """

    def __init__(self) -> None:
        self._chunks = self._files = 0
        self._since = self._until = 0.0

    def note(self, files: int, workers: int) -> None:
        self._chunks = self._chunks + 1
        self._until = time.monotonic()
        if self._chunks <= workers:
            self._since = self._until
            self._files = 0
        else:
            self._files += files

    def is_long(self, files_left: int) -> bool:
        seconds = self._until - self._since
        return seconds > _MIN_MEASURE_SECONDS and files_left * seconds > _LONG_RUN_SECONDS * self._files


def _result(future: Future[ChunkResult]) -> ChunkResult:
    try:
        return future.result()
    except AsvdError:
        raise
    except (Exception, CancelledError) as error:
        if type(error).__name__ == "KilledWorker":
            return WorkerCrash("the worker crashed (Dask's workers kept dying on this file)")
        raise AsvdError(
            f"the workers failed ({type(error).__name__}: {error}); the same command goes on where it stopped"
        ) from None
