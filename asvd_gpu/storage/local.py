"""A file on this machine as a source of bytes."""

import os
import stat

from ..errors import cause
from ..system.descriptors import open_to_read, read_at


class LocalFile:
    """A regular file on this machine. Opening anything else raises OSError."""

    def __init__(self, path: str) -> None:
        self.descriptor = open_to_read(path)
        status = os.fstat(self.descriptor)
        self.size = status.st_size
        self.modified = status.st_mtime_ns
        if not stat.S_ISREG(status.st_mode):
            self.close()
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or device"
            raise OSError(f"this is {kind}, not a regular file")

    def read(self, offset: int, count: int) -> bytes:
        count = min(count, self.size - offset)
        return read_at(self.descriptor, offset, count) if count > 0 else b""

    def close(self) -> None:
        os.close(self.descriptor)


def cannot_open_because(path: str, error: Exception) -> str:
    if not isinstance(error, FileNotFoundError):
        return cause(error)
    if os.path.islink(path):
        return "the link is dangling: its target does not exist"
    return "no such file or folder"
