"""Locks that end with their process, on storage that has them."""

import contextlib
import errno
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .descriptors import open_no_link

fcntl: Any
try:
    import fcntl
except ImportError:
    fcntl = None

_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)


def locked(path: Path, *, wait: bool) -> contextlib.AbstractContextManager[bool]:
    """Holds a lock on this file.

    Gives False if the storage has no locks. Without `wait`, raises BlockingIOError if another process has the lock.

    Raises FileNotFoundError if the file's folder is gone, or if the last holder has just removed the file.
    """
    return _with_flock(path, wait) if fcntl else _with_filelock(path, wait)


def remove_held(path: Path, release: Callable[[], None]) -> None:
    """Remove a lock's file while nobody else can hold it. Windows removes no open file, so there that is afterwards."""
    if fcntl:
        path.unlink()
    else:
        release()
        path.unlink(missing_ok=True)


@contextlib.contextmanager
def _with_flock(path: Path, wait: bool) -> Iterator[bool]:
    """Locks with flock. filelock would do this too, but it refuses storage without locks, and takes long to import."""
    descriptor = open_no_link(path, os.O_RDWR | os.O_CREAT)
    has_locks = True
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
            has_locks = False
        if has_locks and not os.path.samestat(os.fstat(descriptor), os.stat(path)):
            raise FileNotFoundError
        yield has_locks
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def _with_filelock(path: Path, wait: bool) -> Iterator[bool]:
    with warnings.catch_warnings(action="ignore"):
        import filelock

    # The lock of a process that was killed may take a moment to go.
    lock = filelock.FileLock(path, timeout=-1 if wait else 0.5, thread_local=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise BlockingIOError from None
    try:
        yield True
    finally:
        lock.release()
