"""What the pages of an Ogg file say of its streams (RFC 3533)."""

import itertools
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from ...storage.source import ByteSource, Part, find_all, tail
from .stated_length import StatedLength
from .tag_edges import MAX_PADDING_BYTES

_HEADER = struct.Struct("<5sBqII4xB")
_CAPTURE = b"OggS\0"
_MAX_PAGE_BYTES = 65307
_BEGINS = 2
_ENDS = 4
_OPUS_LOW_RATES = range(1, 24001)
_LONG_VORBIS_PACKET = 1024


class Page(NamedTuple):
    """The header of one Ogg page."""

    flags: int
    granule: int
    serial: int
    number: int
    body: int
    end: int
    packets: int


class Ogg(NamedTuple):
    """What an Ogg file's first and last pages say."""

    stated_length: StatedLength
    """It has a length only for a single Vorbis or Opus stream, and that assumes a start at sample 0."""
    first_page_samples: int = 0
    is_vorbis: bool = False
    is_low_rate_opus: bool = False
    """Its header names an original rate of at most 24 kHz."""


def inspect_ogg(audio: ByteSource) -> Ogg:
    """Return what the first and last pages tell about an Ogg file: its length, and whether it is cut or chained."""
    opening = list(itertools.takewhile(lambda page: page.flags & _BEGINS, _pages_from(audio, 0)))
    last = _last_page(audio)
    if not opening or not last:
        return Ogg(StatedLength(is_cut=bool(opening) and not tail(audio, 64).strip(b"\0")))
    if _is_chained(audio, {page.serial for page in opening}, last):
        return Ogg(StatedLength(is_chained=True, links=_links(audio)))
    if last.end > audio.size or not last.flags & _ENDS:
        return Ogg(StatedLength(is_cut=True))
    codec = audio.read(opening[0].body, 16)
    is_opus = codec.startswith(b"OpusHead")
    if len(opening) > 1 or not (is_opus or codec.startswith(b"\x01vorbis")):
        return Ogg(StatedLength())
    skipped, original_rate = struct.unpack("<HI", codec[10:].ljust(6)) if is_opus else (0, 0)
    first = next((page for page in _pages_from(audio, 0) if page.granule > 0), last)
    length = last.granule - skipped if first.granule <= last.granule > skipped else None
    # Vorbis that was cut has more samples on its first page than that page counts.
    first_page_samples = first.granule if is_opus else max(first.granule, first.packets * _LONG_VORBIS_PACKET)
    return Ogg(StatedLength(length), first_page_samples, not is_opus, original_rate in _OPUS_LOW_RATES)


def comment_packet(audio: ByteSource) -> ByteSource | None:
    """The tags of a single Vorbis or Opus stream, after the packet's mark. They start its second page."""
    pages = itertools.islice(_pages_from(audio, 0), 1, None)
    if not (first := next(pages, None)) or not (mark := re.match(rb"\x03vorbis|OpusTags", audio.read(first.body, 8))):
        return None
    return _Bodies(audio, itertools.chain([first._replace(body=first.body + mark.end())], pages))


class _Bodies:
    """The bodies of pages as one source, which can only be read forwards."""

    def __init__(self, audio: ByteSource, pages: Iterator[Page]) -> None:
        self._audio = audio
        self._pages = pages
        self.size = audio.size
        self._body = Part(audio, 0, 0)
        self._start = 0

    def read(self, offset: int, count: int) -> bytes:
        data = self._body.read(offset - self._start, count)
        while len(data) < count and (page := next(self._pages, None)):
            self._body, self._start = Part(self._audio, page.body, page.end), self._start + self._body.size
            data += self._body.read(offset + len(data) - self._start, count - len(data))
        return data


def _page(data: bytes, position: int) -> Page | None:
    """The page that `data` starts with, which lies at `position` in the file."""
    if len(data) < _HEADER.size or not data.startswith(_CAPTURE):
        return None
    _, flags, granule, serial, number, segments = _HEADER.unpack_from(data)
    body = position + _HEADER.size + segments
    sizes = data[_HEADER.size :][:segments]
    return Page(flags, granule, serial, number, body, body + sum(sizes), segments - sizes.count(255))


def _pages_from(audio: ByteSource, position: int) -> Iterator[Page]:
    while page := _page(audio.read(position, _HEADER.size + 255), position):
        yield page
        position = page.end


def _page_after(audio: ByteSource, position: int) -> Page | None:
    for count in (1 << 13, _MAX_PAGE_BYTES + len(_CAPTURE)):
        if (found := audio.read(position, count).find(_CAPTURE)) >= 0:
            return next(_pages_from(audio, position + found), None)
    return None


def _last_page(audio: ByteSource) -> Page | None:
    for count in (_MAX_PAGE_BYTES, _MAX_PAGE_BYTES + MAX_PADDING_BYTES):
        start = max(audio.size - count, 0)
        if (found := audio.read(start, count).rfind(_CAPTURE, 0, len(_CAPTURE) - _HEADER.size)) >= 0:
            return next(_pages_from(audio, start + found), None)
    return None


def _is_chained(audio: ByteSource, serials: set[int], last: Page) -> bool:
    """Whether several streams follow each other.

    A later stream may even have the first one's serial number, but it counts its pages from 0 again.

    Each look is 1.5 times as far into the file as the one before. So the first look past the first stream finds
    a lower page number than the look before it, and the file need not be read through.
    """
    positions = itertools.takewhile(lambda position: position < audio.size, (int(4096 * 1.5**n) for n in range(99)))
    latest = dict.fromkeys(serials, Page(0, 0, 0, 0, 0, 0, 0))
    for page in filter(None, (*(_page_after(audio, position) for position in positions), last)):
        before = latest.get(page.serial)
        if not before or (
            page.body > before.body and (page.number <= before.number or 0 <= page.granule < before.granule)
        ):
            return True
        latest[page.serial] = page
    return False


def _links(audio: ByteSource) -> tuple[int, ...]:
    """Where the later streams of a chained file start. Each starts with a first page for each of its tracks."""
    starts = find_all(audio, re.compile(_CAPTURE + bytes([_BEGINS])))
    ends = {page.end for start in starts for page in itertools.islice(_pages_from(audio, start), 1)}
    return tuple(start for start in starts if start and start not in ends)
