"""Tar archives. In a plain one a member is a range of bytes; a compressed one can only be passed through."""

import bz2
import gzip
import lzma
import tarfile
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from ..errors import AudioError
from .locations import ByteRange, StreamMember
from .members import Member, SequentialSource
from .source import ByteSource, Part, as_file

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_FAULTS = (tarfile.TarError, EOFError, OSError, zlib.error, lzma.LZMAError, OverflowError, RecursionError, ValueError)
_MAX_HEADER_BYTES = 1 << 20
_PIECE = 1 << 20


def tar_members(archive: ByteSource, whole: ByteRange) -> Iterator[Member]:
    """A tar's files and links. Raises AudioError after the last member before any damage."""
    head = archive.read(0, 262)
    openers = [opener for mark, opener in _OPENERS.items() if head.startswith(mark) and not head.endswith(b"ustar")]
    file = _Forwards(openers[0](as_file(archive, _PIECE)) if openers else as_file(archive), is_packed=bool(openers))
    listing = file.checked(lambda: tarfile.TarFile(fileobj=file))  # type: ignore[arg-type]
    for number, entry in enumerate(iter(lambda: file.checked(listing.next), None)):
        listing.members.clear()
        if not (entry.isreg() or entry.issym() or entry.islnk()):
            continue
        size = min(max(entry.size, 0), 2**62)
        facts: dict[str, Any] = {"size": size, "modified": whole.modified, "version": str(entry.mtime)}
        facts |= {"container_size": whole.size, "validator": whole.validator}
        content: ByteSource
        if openers:
            location = StreamMember(number=number, **facts).refused_if_too_large()
            content = SequentialSource(size, file.read_content)
        else:
            end = entry.offset_data + entry.size
            if end > archive.size and not entry.issparse():
                raise AudioError("the archive is cut short")
            location = ByteRange(start=entry.offset_data, end=end, **facts)
            content = Part(archive, entry.offset_data, end)
        if entry.issparse():
            location = location.refused("the member is stored as a sparse file, which is not supported; unpack it")
        link = f"{entry.name}/../{entry.linkname}" if entry.issym() else entry.linkname if entry.islnk() else None
        yield Member(entry.name, location, content, link)
    file.check_end()


class _Forwards:
    """The file object that `tarfile` reads.

    It guards that library, which takes a bad header for the end and would read a header of any size.
    """

    def __init__(self, file: Any, is_packed: bool) -> None:
        self._file = file
        self._is_packed = is_packed
        self._last = b""
        self._has_header = False
        self.tell = file.tell

    def seek(self, position: int) -> None:
        if position < self.tell() - 1:
            raise tarfile.ReadError
        self._file.seek(position)

    def read(self, count: int) -> bytes:
        if not 0 <= count <= _MAX_HEADER_BYTES:
            raise tarfile.ReadError
        self._last = self._file.read(count)
        return self._last

    def read_content(self, count: int) -> bytes:
        return self.checked(lambda: self._file.read(count))

    def check_end(self) -> None:
        if len(self._last) < tarfile.BLOCKSIZE or self._last.strip(b"\0"):
            raise AudioError(
                "the archive is damaged" if len(self._last) == tarfile.BLOCKSIZE else "the archive is cut short"
            )
        if self._is_packed:  # The checksum comes after the padding.
            self.read_content(_PIECE)

    def checked(self, read: Callable[[], Any]) -> Any:
        """The result of `read`, with the libraries' errors turned into AudioError."""
        try:
            result = read()
        except AudioError:
            raise
        except _FAULTS as error:
            is_cut = isinstance(error, EOFError) or "unexpected end" in str(error)
            why = "cut short" if is_cut else "damaged" if self._has_header else "damaged, or no tar file"
            raise AudioError(f"the archive is {why}") from None
        self._has_header = True
        return result
