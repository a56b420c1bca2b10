"""Opening and reading files, with what POSIX offers where it is there."""

import errno
import os
import threading

from .paths import StrPath

_pread = getattr(os, "pread", None)
_NO_FOLLOW = getattr(os, "O_NOFOLLOW", 0)
# A named pipe must not block, and Windows would otherwise translate line ends.
_READING = os.O_RDONLY | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)
_seeking = threading.Lock()

CAN_LEND = _pread is not None
"""Whether a C library may read through a copy of a descriptor. On Windows each library has its own."""


def open_to_read(path: str) -> int:
    try:
        return os.open(path, _READING)
    except PermissionError:
        if os.path.isdir(path):  # As Windows has it.
            raise OSError("this is a folder, not a regular file") from None
        raise


def open_no_link(path: StrPath, flags: int) -> int:
    if not _NO_FOLLOW and os.path.islink(path):
        raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))
    return os.open(path, flags | _NO_FOLLOW, 0o666)


def read_at(descriptor: int, offset: int, count: int) -> bytes:
    """The bytes at an offset. Any thread may call it, since the descriptor's position stays where it is."""
    if _pread:
        return _pread(descriptor, count, offset)
    with _seeking:
        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        try:
            os.lseek(descriptor, offset, os.SEEK_SET)
            return os.read(descriptor, count)
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)
