"""ZIP archives (PKWARE's APPNOTE). One process lists them, and any other opens a member by its place alone."""

import bz2
import contextlib
import lzma
import re
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from ..errors import AudioError
from .code_pages import is_code_page
from .locations import ByteRange, Location, digest_of_facts
from .members import Member
from .source import ByteSource, InMemory, Part, as_file, tail

_LOCAL_HEADER = struct.Struct("<4s4xH16xHH")
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_ENCRYPTED = 1
_UTF8 = 1 << 11
_PIECE = 1 << 20
_MAX_LINK_BYTES = 4096
_UNICODE_PATH = 0x7075
# DOS's code page has its lines and its Greek letters where other code pages have their alphabets.
_NOT_IN_NAMES = re.compile("[\u0391-\u03c9\u2219-\u25a0\u0192\u20a7]|[^\0-\x7f]{4}")
_ASKS_FOR_ENCODING = (
    "Some names in a ZIP file seem to be in an old code page that is not Western. "
    "--encoding names it, such as cp866 for Russian or cp932 for Japanese."
)
_DAMAGED = "the member is damaged in the archive"


def zip_members(archive: ByteSource, whole: ByteRange, encoding: str | None) -> Iterator[Member]:
    """A ZIP file's members in their order. `encoding` is that of the names which are not Unicode."""
    if _is_split(archive):
        raise AudioError(
            "the archive is split into several files; join them first, as `zip -s 0 A.zip --out B.zip` does"
        )
    try:
        with zipfile.ZipFile(as_file(archive)) as listing:
            entries = sorted(listing.infolist(), key=lambda entry: entry.header_offset)
            ends = [*(entry.header_offset for entry in entries[1:]), listing.start_dir]
    except AudioError:
        raise
    except (zipfile.BadZipFile, NotImplementedError, ValueError, struct.error):
        raise AudioError("the archive is cut short, damaged or no ZIP file: its index cannot be read") from None
    for entry, end in zip(entries, ends):
        if (name := _name(entry, encoding)).endswith("/"):
            continue
        member = _member_range(entry, end, whole)
        location = _checked(member, entry)
        content = _Packed(Part(archive, member.start, member.end), location)
        is_link = stat.S_ISLNK(entry.external_attr >> 16) and location.size < _MAX_LINK_BYTES and not location.problem
        target = content.read(0, location.size).decode(errors="surrogateescape") if is_link else None
        is_in_dos_code_page = not entry.flag_bits & _UTF8 and set(name) <= {"/", *entry.orig_filename}
        notice = _ASKS_FOR_ENCODING if is_in_dos_code_page and _NOT_IN_NAMES.search(name) else None
        yield Member(name, location, content, target and f"{name}/../{target}", notice=notice)


class ZipMember(ByteRange):
    """A member of a ZIP file. Its range begins with its local header."""

    def unpack(self, packed: ByteSource) -> ByteSource:
        method, data = _body(packed)
        if method == zipfile.ZIP_STORED and data.size >= self.size:
            return Part(data, 0, self.size)
        content = _unpack(method, data, self.size)
        if f"{zlib.crc32(content):08x}" != self.version:
            raise AudioError(f"{_DAMAGED}: its checksum is wrong")
        return InMemory(content)


def _member_range(entry: zipfile.ZipInfo, end: int, whole: ByteRange) -> ZipMember:
    checksum = f"{entry.CRC:08x}"
    size = min(entry.file_size, 2**62)
    return ZipMember(
        size=size,
        modified=whole.modified,
        digest=digest_of_facts(size, checksum, _name_as_marked(entry)),  # The same with any encoding.
        version=checksum,
        start=min(max(entry.header_offset, 0), whole.size),
        end=min(max(end, 0), whole.size),
        container_size=whole.size,
        validator=whole.validator,
    )


def _checked(member: ZipMember, entry: zipfile.ZipInfo) -> Location:
    """The member, or its refusal if it cannot be unpacked."""
    if entry.flag_bits & _ENCRYPTED:
        return member.refused("the member is encrypted; unpack the archive with its password")
    if entry.compress_type not in _METHODS:
        method = zipfile.compressor_names.get(entry.compress_type, entry.compress_type)  # type: ignore[attr-defined]
        return member.refused(f"the member's compression ({method}) is not supported; unpack the archive")
    is_read_in_place = entry.compress_type == zipfile.ZIP_STORED and not member.is_compressed
    return member if is_read_in_place else member.refused_if_too_large()


def _is_split(archive: ByteSource) -> bool:
    """Whether the record at its end counts other files before this one."""
    ending = tail(archive, 1 << 16)
    record = ending.rfind(b"PK\5\6")
    if record < 0:
        return False
    if record >= 20 and ending.startswith(b"PK\6\7", record - 20):  # ZIP64 has the number of files here.
        return int.from_bytes(ending[record - 4 : record], "little") > 1
    comment_bytes = int.from_bytes(ending[record + 20 : record + 22], "little")
    return record + 22 + comment_bytes == len(ending) and any(ending[record + 4 : record + 6])


def _name(entry: zipfile.ZipInfo, encoding: str | None) -> str:
    """A member's name: in Unicode where the entry has that, and else in the `encoding` or in DOS's code page."""
    if not entry.flag_bits & _UTF8:
        raw = entry.orig_filename.encode("cp437")
        attempts = [(_unicode_path(entry.extra, raw), "utf-8"), (raw, "utf-8")]
        for name, codec in [*attempts, (raw, encoding)] if encoding and is_code_page(encoding) else attempts:
            with contextlib.suppress(UnicodeError):
                if name:  # Decoded first, since the second byte of a Japanese letter may equal a backslash.
                    return name.decode(codec).partition("\0")[0].replace("\\", "/")
        if _NOT_IN_NAMES.search(entry.orig_filename):
            return re.sub(r"(?<![^\0-\x7f])\\", "/", entry.orig_filename.partition("\0")[0])
    return _name_as_marked(entry)


def _name_as_marked(entry: zipfile.ZipInfo) -> str:
    """A member's name by its UTF-8 flag alone. macOS and Linux write UTF-8 without the flag, and some Windows programs
    write backslashes.
    """
    name = entry.orig_filename.partition("\0")[0].replace("\\", "/")
    with contextlib.suppress(UnicodeError):
        return name if entry.flag_bits & _UTF8 else name.encode("cp437").decode()
    return name


def _unicode_path(extra: bytes, raw_name: bytes) -> bytes:
    """The name in Info-ZIP's Unicode Path field; empty if there is none, or the entry has since been renamed."""
    position = 0
    while position + 4 <= len(extra):
        kind, size = struct.unpack_from("<HH", extra, position)
        field = extra[position + 4 : position + 4 + size]
        if kind == _UNICODE_PATH and field[:5] == struct.pack("<BI", 1, zlib.crc32(raw_name)):
            return field[5:]
        position += 4 + size
    return b""


def _body(packed: ByteSource) -> tuple[int, ByteSource]:
    """A member's compression method, and its data after the local header."""
    mark, method, *lengths = _LOCAL_HEADER.unpack(packed.read(0, _LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size))
    if mark != b"PK\3\4" or method not in _METHODS:
        raise AudioError(_DAMAGED)
    return method, Part(packed, _LOCAL_HEADER.size + sum(lengths), packed.size)


class _Packed:
    """A compressed member, of which only the start may be wanted. Each read unpacks from there."""

    def __init__(self, packed: ByteSource, location: Location) -> None:
        self._packed = packed
        self._location = location
        self.size = location.size

    def read(self, offset: int, count: int) -> bytes:
        self._location.check()
        if count >= self.size:
            return self._location.byte_range().unpack(self._packed).read(offset, count)
        return _unpack(*_body(self._packed), min(offset + count, self.size))[offset:]


def _unpack(method: int, data: ByteSource, count: int) -> bytes:
    """The first `count` bytes. `zipfile` would let bzip2 and LZMA expand past any size that the index states."""
    pieces = []
    position = 0
    left = count
    try:
        if method == zipfile.ZIP_STORED:
            return data.read(0, count)
        unpacker, position = _unpacker(method, data, count)
        while left and not unpacker.eof and (packed := data.read(position, min(left + 4096, _PIECE))):
            pieces.append(unpacker.decompress(packed, left))
            position = position + len(packed)
            left = left - len(pieces[-1])
    except (zlib.error, lzma.LZMAError, OSError, struct.error):
        raise AudioError(_DAMAGED) from None
    return b"".join(pieces)


def _unpacker(method: int, data: ByteSource, count: int) -> tuple[Any, int]:
    """A decompressor for `count` bytes, and where its input starts."""
    if method != zipfile.ZIP_LZMA:
        return zlib.decompressobj(-15) if method == zipfile.ZIP_DEFLATED else bz2.BZ2Decompressor(), 0
    bits, size = struct.unpack("<4xBI", data.read(0, 9))
    size = min(size, max(count, 4096))  # The dictionary is allocated at once, and never needs more than the output.
    settings = {"id": lzma.FILTER_LZMA1, "dict_size": size, "lc": bits % 9, "lp": bits // 9 % 5, "pb": bits // 45}
    return lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[settings]), 9
