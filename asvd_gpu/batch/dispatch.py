"""Hands tasks to workers in chunks, with a bounded amount in flight."""

import collections
import math
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Protocol

from ..errors import AsvdError
from .crew import ChunkResult, Death
from .planner import Planner
from .tasks import Outcome, Task, error_row

_LARGEST_CHUNK = 512


class Workers(Protocol):
    has_gpu: bool

    @property
    def count(self) -> int: ...

    def submit(self, packed_recipe: bytes, tasks: list[Task], timeout: float) -> Future[ChunkResult]: ...

    def close(self) -> None: ...


def dispatch(workers: Workers, packed_recipe: bytes, planner: Planner, timeout: float) -> Iterator[list[Outcome]]:
    """Yields finished files, in any order; at least once a second, so the caller can save."""
    waiting: collections.deque[Task] = collections.deque()
    suspects: collections.deque[Task] = collections.deque()
    running: dict[Future, tuple[list[Task], bool]] = {}
    finished_count, size = 0, 32
    while planner.has_more or waiting or suspects or running:
        waiting += planner.take(max(2 * workers.count * size - len(waiting), 0))
        while (waiting or suspects) and len(running) < 2 * workers.count:
            share = max(math.ceil((planner.total - finished_count) / (2 * workers.count)), 2)
            is_retry = bool(suspects)
            chunk = (
                [suspects.popleft()] if is_retry else [waiting.popleft() for _ in range(min(size, share, len(waiting)))]
            )
            running[workers.submit(packed_recipe, chunk, timeout)] = chunk, is_retry
        if not finished_count:
            yield []  # So that the caller can show that work has begun.
        finished = []
        is_starved = planner.has_more and len(running) < 2 * workers.count
        for future in wait(running, 0 if is_starved else 1, FIRST_COMPLETED).done:
            (chunk, is_retry), done = running.pop(future), _result(future)
            if not isinstance(done, Death):
                waiting.extendleft(reversed(chunk[len(done) :]))
                size = min(max(2 * len(done), size // 2, 2), _LARGEST_CHUNK)
                finished += done
            elif is_retry:
                finished.append(Outcome([error_row(chunk[0].source, done.cause)], is_unreachable=done.has_hung))
            else:  # Each file is tried once more and alone, so that only a culprit fails.
                suspects += chunk
        finished_count += len(finished)
        yield finished


def _result(future: Future[ChunkResult]) -> ChunkResult:
    try:
        return future.result()
    except AsvdError:
        raise
    except (Exception, CancelledError) as error:
        if type(error).__name__ == "KilledWorker":
            return Death("the worker crashed (Dask's workers kept dying on this file)")
        raise AsvdError(
            f"the workers failed ({type(error).__name__}: {error}); the same command goes on where it stopped"
        ) from None
