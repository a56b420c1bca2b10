"""ZIP archives (PKWARE's APPNOTE). One process lists them, and any other opens a member by its place alone."""

import bz2
import contextlib
import lzma
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from ..errors import AudioError
from .members import Member
from .place import Place, digest_of_facts
from .source import ByteSource, InMemory, Part, as_file

_LOCAL_HEADER = struct.Struct("<4s4xH16xHH")
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_ENCRYPTED, _UTF8 = 1, 1 << 11
_PIECE, _LONGEST_LINK = 1 << 20, 4096
_DAMAGED = "the member is damaged in the archive"


def zip_members(archive: ByteSource, whole: Place) -> Iterator[Member]:
    try:
        with zipfile.ZipFile(as_file(archive)) as listing:
            entries = sorted(listing.infolist(), key=lambda entry: entry.header_offset)
            ends = [*(entry.header_offset for entry in entries[1:]), listing.start_dir]
    except AudioError:
        raise
    except (zipfile.BadZipFile, NotImplementedError, ValueError, struct.error):
        raise AudioError("the archive is cut short, damaged or no ZIP file: its index cannot be read") from None
    for entry, end in zip(entries, ends):
        if (name := _name(entry)).endswith("/"):
            continue
        place = _place(entry, name, end, whole)
        content = _Packed(Part(archive, place.start, place.end), place)
        is_link = stat.S_ISLNK(entry.external_attr >> 16) and place.size < _LONGEST_LINK and not place.problem
        target = content.read(0, place.size).decode(errors="surrogateescape") if is_link else None
        yield Member(name, place, content, target and f"{name}/../{target}")


def open_member(packed: ByteSource, place: Place) -> ByteSource:
    """`packed` is the member's range of the archive."""
    method, data = _body(packed)
    if method == zipfile.ZIP_STORED and data.size >= place.size:
        return Part(data, 0, place.size)
    content = _unpack(method, data, place.size)
    if f"{zlib.crc32(content):08x}" != place.version:
        raise AudioError(f"{_DAMAGED}: its checksum is wrong")
    return InMemory(content)


def _place(entry: zipfile.ZipInfo, name: str, end: int, whole: Place) -> Place:
    checksum, size = f"{entry.CRC:08x}", min(entry.file_size, 2**62)
    start, end = (min(max(each, 0), whole.size) for each in (entry.header_offset, end))
    place = Place("zip", size, whole.modified, start, end, whole.size, checksum, digest_of_facts(size, checksum, name))
    if entry.flag_bits & _ENCRYPTED:
        return place.refused("the member is encrypted; unpack the archive with its password")
    if entry.compress_type not in _METHODS:
        method = zipfile.compressor_names.get(entry.compress_type, entry.compress_type)  # type: ignore[attr-defined]
        return place.refused(f"the member's compression ({method}) is not supported; unpack the archive")
    return place if entry.compress_type == zipfile.ZIP_STORED and size <= end - start else place.if_it_fits()


def _name(entry: zipfile.ZipInfo) -> str:
    """macOS and Linux write UTF-8 without saying so, and some programs on Windows write backslashes."""
    name = entry.filename.replace("\\", "/")
    with contextlib.suppress(UnicodeError):
        return name if entry.flag_bits & _UTF8 else name.encode("cp437").decode()
    return name


def _body(packed: ByteSource) -> tuple[int, ByteSource]:
    mark, method, *lengths = _LOCAL_HEADER.unpack(packed.read(0, _LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size))
    if mark != b"PK\3\4" or method not in _METHODS:
        raise AudioError(_DAMAGED)
    return method, Part(packed, _LOCAL_HEADER.size + sum(lengths), packed.size)


class _Packed:
    """A member of which only the start may be wanted. Each read unpacks from there."""

    def __init__(self, packed: ByteSource, place: Place) -> None:
        self._packed, self._place, self.size = packed, place, place.size

    def read(self, offset: int, count: int) -> bytes:
        self._place.check()
        if count >= self.size:
            return open_member(self._packed, self._place).read(offset, count)
        return _unpack(*_body(self._packed), min(offset + count, self.size))[offset:]


def _unpack(method: int, data: ByteSource, count: int) -> bytes:
    """The first `count` bytes. `zipfile` would let bzip2 and LZMA expand past any size that the index states."""
    pieces, position, left = [], 0, count
    try:
        if method == zipfile.ZIP_STORED:
            return data.read(0, count)
        unpacker, position = _unpacker(method, data)
        while left and not unpacker.eof and (packed := data.read(position, min(left + 4096, _PIECE))):
            pieces.append(unpacker.decompress(packed, left))
            position, left = position + len(packed), left - len(pieces[-1])
    except (zlib.error, lzma.LZMAError, OSError, struct.error):
        raise AudioError(_DAMAGED) from None
    return b"".join(pieces)


def _unpacker(method: int, data: ByteSource) -> tuple[Any, int]:
    """And where its input starts."""
    if method != zipfile.ZIP_LZMA:
        return zlib.decompressobj(-15) if method == zipfile.ZIP_DEFLATED else bz2.BZ2Decompressor(), 0
    bits, size = struct.unpack("<4xBI", data.read(0, 9))
    settings = {"id": lzma.FILTER_LZMA1, "dict_size": size, "lc": bits % 9, "lp": bits // 9 % 5, "pb": bits // 45}
    return lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[settings]), 9
