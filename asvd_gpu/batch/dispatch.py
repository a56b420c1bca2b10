"""Hands files to workers in chunks, with a bounded amount in flight."""

import collections
import math
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from typing import Protocol

import numpy as np

from ..collection.files import Source
from ..collection.inputs import Inputs
from ..errors import AsvdError
from ..table.schema import Row
from .crew import ChunkResult

_LARGEST_CHUNK = 512


class Workers(Protocol):
    has_gpu: bool

    @property
    def count(self) -> int: ...

    def submit(self, packed_recipe: bytes, sources: list[Source], timeout: float) -> Future[ChunkResult]: ...

    def close(self) -> None: ...


def dispatch(
    workers: Workers, packed_recipe: bytes, inputs: Inputs, files: np.ndarray, timeout: float
) -> Iterator[list[list[Row]]]:
    """Yields finished files' rows, in any order; at least once a second, so the caller can save."""
    waiting = collections.deque([files] if len(files) else [])
    suspects: collections.deque[np.ndarray] = collections.deque()
    running: dict[Future, np.ndarray] = {}
    unfinished, size = len(files), 32
    while unfinished:
        while (waiting or suspects) and len(running) < 2 * workers.count:
            share = max(math.ceil(unfinished / (2 * workers.count)), 2)
            chunk = suspects.popleft() if suspects else _take(waiting, min(size, share))
            running[workers.submit(packed_recipe, inputs.sources(chunk), timeout)] = chunk
        finished = []
        for future in wait(running, 1, FIRST_COMPLETED).done:
            chunk, done = running.pop(future), _result(future)
            if done is None:  # Try the files one by one, so that only the culprit fails.
                suspects += np.split(chunk, len(chunk))
                continue
            if len(done) < len(chunk):
                waiting.appendleft(chunk[len(done) :])
            size = min(max(2 * len(done), size // 2, 2), _LARGEST_CHUNK)
            unfinished -= len(done)
            finished += done
        yield finished


def _take(waiting: collections.deque[np.ndarray], count: int) -> np.ndarray:
    parts = []
    while waiting and count:
        files = waiting.popleft()
        if len(files) > count:
            waiting.appendleft(files[count:])
        parts.append(files[:count])
        count -= len(parts[-1])
    return np.concatenate(parts)


def _result(future: Future[ChunkResult]) -> ChunkResult:
    try:
        return future.result()
    except AsvdError:
        raise
    except (Exception, CancelledError) as error:
        if type(error).__name__ == "KilledWorker":  # Dask gave up on a chunk whose machines kept dying.
            return None
        raise AsvdError(
            f"the workers failed ({type(error).__name__}: {error}); the same command goes on where it stopped"
        ) from None
