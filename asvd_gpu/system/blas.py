"""Keeps BLAS to one thread while the caller's own process computes rows, as it is in the workers.

With more, the last bits of a value would depend on the number of cores, and the matrices are too small to gain.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

_lock = threading.Lock()
_user_count = 0
_limit = contextlib.ExitStack()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context in which BLAS has one thread. The setting is the process's, so the last thread to leave restores it."""
    global _user_count
    with _lock:
        if not _user_count:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _user_count += 1
    try:
        yield
    finally:
        with _lock:
            _user_count -= 1
            if not _user_count:
                _limit.close()


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
