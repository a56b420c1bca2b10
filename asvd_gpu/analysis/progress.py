"""Long work says how far it is, and independent pieces of it share the cores."""

import collections
import contextlib
import logging
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from ..system.cores import usable_cores

log = logging.getLogger(__name__)

_FIRST_NOTICE_SECONDS = 2
_NOTICE_SECONDS = 10
_WORKING_BYTES = 1_100_000_000
_LARGE_PIECE_BYTES = 1 << 26  # Below this, BLAS's own threads only wait.

Item = TypeVar("Item")
Result = TypeVar("Result")


@contextlib.contextmanager
def working(what: str, total: int = 0) -> Iterator[Callable[[int], None]]:
    """Reports long work from a thread, since one step may take a minute.

    It gives a function that counts what is done.
    """
    has_ended = threading.Event()
    began = time.monotonic()
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count

    def tell() -> None:
        pause = _FIRST_NOTICE_SECONDS
        while not has_ended.wait(pause):
            share = f"{done:,} of {total:,}, " if total else ""
            log.info(f"{what}: {share}{time.monotonic() - began:.0f} s so far.")
            pause = _NOTICE_SECONDS

    threading.Thread(target=tell, daemon=True).start()
    try:
        yield advance
    finally:
        has_ended.set()


def counting(items: Iterable[Item], advance: Callable[[int], None]) -> Iterator[Item]:
    for item in items:
        advance(1)
        yield item


def in_parallel(
    function: Callable[[Item], Result], items: Iterable[Item], bytes_each: int = 0
) -> Generator[Result, None, None]:
    """`function` of each item, in order. Only as many run at once as fit in memory, and those share the other cores."""
    cores = usable_cores()
    count = int(np.clip(_WORKING_BYTES // max(bytes_each, 1), 1, cores))

    def quietly(item: Item) -> Result:
        with np.errstate(all="ignore"):  # Each thread has its own.
            return function(item)

    threads = ThreadPoolExecutor(count)
    pending: collections.deque[Future[Result]] = collections.deque()
    try:
        with threadpool_limits(cores // count if bytes_each > _LARGE_PIECE_BYTES else 1):
            for item in items:
                pending.append(threads.submit(quietly, item))
                if len(pending) > 2 * count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
