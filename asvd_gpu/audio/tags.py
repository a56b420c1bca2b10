"""A file's title, artist, album, genre, year and tempo, read without its covers."""

import contextlib
import re
import struct
from collections.abc import Iterator
from typing import Any

from ..storage.source import ByteSource, Cursor, InMemory, Part
from .chunks import find_chunk
from .ogg import comment_packet
from .tag_edges import ape_items, without_tags

TAG_COLUMNS = ("tag_title", "tag_artist", "tag_album", "tag_genre", "tag_year", "tag_bpm", "file_has_tags")

Pairs = Iterator[tuple[str, str]]

_FIELDS = {
    **{name: name for name in ("title", "artist", "album", "genre", "year", "bpm")},
    **dict.fromkeys(("date", "date_recorded", "date_released", "wm/year", "recorded date"), "year"),
    **dict.fromkeys(("tbpm", "tbp", "tmpo", "tempo"), "bpm"),
    **dict.fromkeys(("albumartist", "album_artist", "album artist"), "album artist"),
    "author": "artist",
}
_MAY_BE_SEVERAL = ("artist", "genre")
_LONGEST_TEXT, _LONGEST_READ, _MOST_ITEMS = 1000, 1 << 14, 1000
_KNOWN_TO_TINYTAG = re.compile(rb"fLaC|RIFF....WAVE|FORM....AIF|....ftyp(?!qt)|0&\xb2u", re.DOTALL)
_KNOWN_TO_FFMPEG = re.compile(
    rb"\x1aE\xdf\xa3|caff|\.snd|FLV|\.RMF|\.ra\xfd|FRM8|RIFF....AVI |RF64|BW64|RIFX|riff|OggS|....ftyp", re.DOTALL
)
_UNSYNCHRONISED, _EXTENDED, _LARGEST_REWRITTEN_TAG = 0x80, 0x40, 1 << 20


def read_tags(source: ByteSource) -> dict[str, Any]:
    """The cells of TAG_COLUMNS. Where a file has tags of several kinds, the one that holds text best wins."""
    found: dict[str, list[str]] = {}
    for read in (_id3v2, _container, _ape, _id3v1):
        own: dict[str, list[str]] = {}
        with contextlib.suppress(Exception):  # What a bad tag gave before its fault is kept.
            for name, value in read(source):
                if (field := _FIELDS.get(name.lower())) and (text := _cleaned(value)):
                    own.setdefault(field, []).append(text)
        found = own | found
    found.setdefault("artist", found.get("album artist", []))
    cells: dict[str, Any] = {}
    for field in ("title", "artist", "album", "genre"):
        values = list(dict.fromkeys(found.get(field, ())))
        cells[f"tag_{field}"] = ";".join(values if field in _MAY_BE_SEVERAL else values[:1])[:_LONGEST_TEXT] or None
    year = re.search(r"(?<!\d)[12]\d{3}", found.get("year", [""])[0], re.ASCII)
    bpm = re.match(r"\d{1,3}([.,]\d+)?(?!\d)", found.get("bpm", [""])[0], re.ASCII)
    cells["tag_year"] = int(year[0]) if year else None
    cells["tag_bpm"] = (float(bpm[0].replace(",", ".")) or None) if bpm else None
    return cells | {"file_has_tags": any(cells.values())}


def _cleaned(text: str) -> str:
    text = text.partition("\0")[0].replace("\ufeff", "").strip()
    if not text.isascii():
        with contextlib.suppress(UnicodeError):  # Many programs write UTF-8 where the tag says Latin-1.
            return text.encode("latin-1").decode()
    return text.encode(errors="replace").decode()


def _id3v2(source: ByteSource) -> Pairs:
    """At the start of any file, in a chunk of WAV or AIFF, or where DSF's header points."""
    head, start = source.read(0, 28), 0
    if head.startswith(b"DSD "):
        start = min(int.from_bytes(head[20:], "little"), source.size)
    elif chunk := find_chunk(source, (b"id3 ", b"ID3 ")):
        start = chunk[0]
    if len(header := source.read(start, 10)) == 10 and header.startswith(b"ID3"):
        tag = Part(source, start, start + without_tags(Part(source, start, source.size)).start)
        if not header[5] & (_UNSYNCHRONISED | _EXTENDED):
            yield from _by_tinytag(tag)
        else:
            yield from _by_ffmpeg(source) if header[3] > 3 else _by_tinytag(_plain_id3v2(header, tag))


def _plain_id3v2(header: bytes, tag: ByteSource) -> ByteSource:
    """A tag before version 2.4, without the two features that both libraries misread."""
    body = tag.read(10, _LARGEST_REWRITTEN_TAG)
    body = body.replace(b"\xff\0", b"\xff") if header[5] & _UNSYNCHRONISED else body
    body = body[4 + int.from_bytes(body[:4]) :] if header[5] & _EXTENDED else body
    return InMemory(header[:5] + b"\0" + header[6:] + body)


def _container(source: ByteSource) -> Pairs:
    audio = without_tags(source) if source.read(0, 3) == b"ID3" else source
    head = audio.read(0, 12)
    if head.startswith(b"OggS") and (packet := comment_packet(audio)):
        yield from _vorbis_comments(packet)
    elif _KNOWN_TO_TINYTAG.match(head):
        pairs = list(_by_tinytag(audio))
        # It takes the text of WAV's own tags for UTF-8, where Windows writes its code page.
        is_misread = head.startswith(b"RIFF") and any("\ufffd" in value for _, value in pairs)
        yield from _by_ffmpeg(audio) if is_misread else pairs
    elif _KNOWN_TO_FFMPEG.match(head):
        yield from _by_ffmpeg(audio)


def _ape(source: ByteSource) -> Pairs:
    items, position = ape_items(source), 0
    for _ in range(_MOST_ITEMS):
        if position >= items.size:
            break
        size, flags = struct.unpack("<II", (header := items.read(position, 264))[:8])
        name = header[8 : header.index(0, 8)]
        position += 9 + len(name) + size
        if not flags & 6:  # Text, rather than a picture.
            for value in items.read(position - size, min(size, _LONGEST_READ)).split(b"\0"):
                yield name.decode("latin-1"), _decoded(value)


def _id3v1(source: ByteSource) -> Pairs:
    if source.size > 128 and (tag := source.read(source.size - 128, 128)).startswith(b"TAG"):
        yield from _by_tinytag(InMemory(b"\xff\xfb".ljust(32, b"\0") + tag))  # It looks for one behind MP3 only.


def _vorbis_comments(packet: ByteSource) -> Pairs:
    """Both libraries would load a cover, which is one of the comments."""
    position = 8 + int.from_bytes(packet.read(0, 4), "little")
    for _ in range(min(int.from_bytes(packet.read(position - 4, 4), "little"), _MOST_ITEMS)):
        size = int.from_bytes(packet.read(position, 4), "little")
        name, _, value = packet.read(position + 4, min(size, 4 * _LONGEST_TEXT)).partition(b"=")
        yield name.decode("latin-1"), _decoded(value)
        position += 4 + size


def _decoded(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def _by_tinytag(source: ByteSource) -> Pairs:
    from tinytag import TinyTag

    file: Any = _Skimming(source)
    for name, values in TinyTag.get(file_obj=file, duration=False).as_dict().items():
        if isinstance(values, list):
            yield from ((name, value) for value in values)


def _by_ffmpeg(source: ByteSource) -> Pairs:
    from .demuxing import read_metadata

    for name, value in read_metadata(source):
        yield name, _decoded(value.encode(errors="surrogateescape"))


class _Skimming(Cursor):
    """Gives only the start of anything too large to be text, and ends a walk through nonsense."""

    _reads = 0

    def read(self, count: int) -> bytes:
        self._reads += 1
        if self._reads > 2 * _MOST_ITEMS:
            return b""
        data = super().read(min(max(count, 0), _LONGEST_READ))
        self.seek(max(count - _LONGEST_READ, 0), 1)
        return data
