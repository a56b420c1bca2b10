"""Finds where a file's audio lies between the tags that programs put before and after any format."""

import re
from collections.abc import Iterator

from ...storage.source import ByteSource, Part, tail

_ID3V1_BYTES = 128
_ID3V1_EXTENSION_BYTES = 227
_ID3V2_EDGE_BYTES = 10
APE_FOOTER_BYTES = 32
_LYRICS3V1_BYTES = 5120
_MAX_TAGS = 64
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f\x7f]")
_MIN_NOTE = 16
MAX_PADDING_BYTES = 1 << 18
"""More filler than this at the end of a file is rather what is missing from a download."""


def without_tags(source: ByteSource) -> Part:
    """The part of a file between the ID3v2 tags at its start and the ID3, APE and Lyrics3 tags at its end."""
    start = max(
        (tag.start + _id3v2_size(tag.read(0, _ID3V2_EDGE_BYTES), b"ID3") for tag in first_tags(source)), default=0
    )
    return Part(source, start, min((tag.start for tag in last_tags(source, start)), default=source.size))


def first_tags(source: ByteSource) -> Iterator[Part]:
    """The ID3v2 tags with which a file starts."""
    start = 0
    for _ in range(_MAX_TAGS):
        if not (size := _id3v2_size(source.read(start, _ID3V2_EDGE_BYTES), b"ID3")):
            break
        yield Part(source, start, start + size)
        start += size


def last_tags(source: ByteSource, start: int = 0) -> Iterator[Part]:
    """The tags with which a file ends, from the last. None begins before `start`."""
    end = source.size
    for _ in range(_MAX_TAGS):
        if not 0 < (size := _last_tag_size(Part(source, start, end))) <= end - start:
            break
        yield Part(source, end - size, end)
        end -= size


def syncsafe(number: bytes) -> int:
    """A number that ID3v2 writes with seven bits in each byte."""
    return sum(byte << 7 * index for index, byte in enumerate(reversed(number)))


def is_padding(audio: ByteSource, position: int) -> bool:
    """Whether nothing follows `position` but some filler, or a note in text such as shops append."""
    if audio.size - position > MAX_PADDING_BYTES:
        return False
    rest = audio.read(position, MAX_PADDING_BYTES).strip(b"\0\xff")
    return not rest or _is_note(rest)


def padding_size(audio: ByteSource) -> int:
    """How many bytes at a file's end are such filler, or at least such a note; 0 if they are too many."""
    ending = tail(audio, MAX_PADDING_BYTES + 1)
    rest = ending.rstrip(b"\0\xff" if ending.endswith(b"\xff" * _MIN_NOTE) else b"\0")
    size = len(ending) - len(rest) + _MIN_NOTE * _is_note(rest[-_MIN_NOTE:])
    return size if size <= MAX_PADDING_BYTES else 0


def _is_note(data: bytes) -> bool:
    """Whether the bytes are text, which has no control characters and few letters of an old code page.

    Compressed sound soon has both.
    """
    text = data.decode(errors="replace")
    return len(data) >= _MIN_NOTE and not _CONTROL.search(text) and text.count("\ufffd") < len(text) / 8


def _id3v2_size(edge: bytes, mark: bytes) -> int:
    """An ID3v2 tag's size, from its header or from its footer, whose mark is reversed."""
    if len(edge) < _ID3V2_EDGE_BYTES or not edge.startswith(mark):
        return 0
    has_footer = bool(edge[5] & 16)
    return syncsafe(edge[6:10]) + _ID3V2_EDGE_BYTES * (1 + has_footer)


def _last_tag_size(source: ByteSource) -> int:
    ending = tail(source, _ID3V1_BYTES + _ID3V1_EXTENSION_BYTES)
    if len(ape := ending[-APE_FOOTER_BYTES:]) == APE_FOOTER_BYTES and ape.startswith(b"APETAGEX"):
        has_header = bool(ape[23] & 128)
        return int.from_bytes(ape[12:16], "little") + APE_FOOTER_BYTES * has_header
    if ending.endswith(b"LYRICS200") and ending[-15:-9].isdigit():
        return int(ending[-15:-9]) + 15
    if ending.endswith(b"LYRICSEND"):  # The first version states no size.
        lyrics = tail(source, _LYRICS3V1_BYTES)
        return len(lyrics) - lyrics.rfind(b"LYRICSBEGIN") if b"LYRICSBEGIN" in lyrics else 0
    if ending[-_ID3V1_BYTES:].startswith(b"TAG"):
        return _ID3V1_BYTES + _ID3V1_EXTENSION_BYTES * ending[:-_ID3V1_BYTES].startswith(b"TAG+")
    return _id3v2_size(ending[-_ID3V2_EDGE_BYTES:], b"3DI")
