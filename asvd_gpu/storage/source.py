"""The interface through which all audio is read, and its simplest forms."""

import io
import re
from typing import Any, Protocol

from ..errors import Unreachable


class ByteSource(Protocol):
    """Bytes without a name, so that only their content can decide how they are decoded."""

    size: int

    def read(self, offset: int, count: int) -> bytes:
        """`count` bytes from `offset`, and fewer only at the end. Neither argument is negative."""


class InMemory:
    """Bytes in memory as a source."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self.size = len(content)

    def read(self, offset: int, count: int) -> bytes:
        return self._content[offset : offset + count]


class Part:
    """The bytes of a source from `start` up to `end`."""

    def __init__(self, source: ByteSource, start: int, end: int) -> None:
        self._source = source
        self.start = start
        self.end = min(end, source.size)
        self.size = max(self.end - start, 0)

    def read(self, offset: int, count: int) -> bytes:
        count = min(count, self.size - offset)
        return self._source.read(self.start + offset, count) if count > 0 else b""


class Cursor:
    """A source as the file object that decoding libraries take."""

    def __init__(self, source: ByteSource) -> None:
        self._source = source
        self._position = 0

    def read(self, count: int) -> bytes:
        try:
            data = self._source.read(self._position, count)
        except Unreachable:  # libsndfile would only print it. Whoever opened the source raises it afterwards.
            return b""
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = offset + {io.SEEK_CUR: self._position, io.SEEK_END: self._source.size}.get(whence, 0)
        if target < 0:
            return -1
        self._position = target
        return target

    def tell(self) -> int:
        return self._position


class _File(io.RawIOBase):
    """A source as a raw file object."""

    def __init__(self, source: ByteSource) -> None:
        self._source = source
        self._cursor = Cursor(source)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if (position := self._cursor.seek(offset, whence)) < 0:
            raise OSError("this is before the file's start")
        return position

    def read(self, count: int = -1) -> bytes:
        data = self._source.read(self._cursor.tell(), self._source.size if count < 0 else count)
        self._cursor.seek(len(data), io.SEEK_CUR)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def as_file(source: ByteSource, buffer_size: int = 0) -> Any:
    """A source as the file object that Python's own libraries take."""
    return io.BufferedReader(_File(source), buffer_size) if buffer_size else _File(source)


def find_all(source: ByteSource, pattern: re.Pattern[bytes]) -> list[int]:
    """Where a pattern of at most 64 bytes starts. The whole source is read, a little at a time."""
    starts = range(0, source.size, 1 << 20)
    found = ((start, match) for start in starts for match in pattern.finditer(source.read(start, starts.step + 64)))
    return [start + match.start() for start, match in found if match.start() < starts.step]


def tail(source: ByteSource, count: int) -> bytes:
    """The last `count` bytes, or all of a smaller source."""
    return source.read(max(source.size - count, 0), count)
