"""ID3 tags, of versions 1 and 2.2 to 2.4."""

import contextlib
import re
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from ...storage.source import ByteSource, InMemory, Part, tail
from ..formats.tag_edges import first_tags, last_tags, syncsafe
from .fields import USER
from .items import MAX_ITEMS, MAX_VALUE_BYTES, Items, numbered_genre, utf8_or_legacy

_FRAME_NAMES = {
    **dict.fromkeys((b"TIT2", b"TT2"), "title"),
    **dict.fromkeys((b"TPE1", b"TP1"), "artist"),
    **dict.fromkeys((b"TPE2", b"TP2"), "album artist"),
    **dict.fromkeys((b"TALB", b"TAL"), "album"),
    **dict.fromkeys((b"TCON", b"TCO"), "genre"),
    **dict.fromkeys((b"TYER", b"TYE"), "year"),
    **dict.fromkeys((b"TBPM", b"TBP"), "bpm"),
    **dict.fromkeys((b"TXXX", b"TXX"), USER),
    b"TDRC": "date",
    b"TDRL": "date_released",
}
_FRAME_ID = re.compile(rb"[A-Z][A-Z0-9]{2}[A-Z0-9 \0]?")  # Some programs pad version 2.2's names in later tags.
_HEADER_BYTES = 10
_UNSYNCHRONISED = 0x80
_HAS_EXTENDED_HEADER = 0x40
_MAX_UNSYNCHRONISED_BYTES = 1 << 26
_GENRE_REFERENCE = r"\((\d{1,3}|RX|CR)\)"
_GENRE_WORDS = {"RX": "Remix", "CR": "Cover"}


class _Frame(NamedTuple):
    """One frame of an ID3v2 tag."""

    name: bytes
    flags: int
    body: Part


def id3v1_items(source: ByteSource) -> Items:
    for part in last_tags(source):
        if (tag := tail(part, 128)).startswith(b"TAG") and len(tag) == 128:
            yield from zip(("title", "artist", "album", "year"), (tag[3:33], tag[33:63], tag[63:93], tag[93:97]))
            if any(tag[3:]):  # In a blank tag, the 0 does not stand for Blues.
                yield "genre", numbered_genre(tag[127])
            return


def id3v2_tags(source: ByteSource) -> Iterator[Items]:
    """The tags before the audio, those after it, and the one to which a DSF file's header points."""
    yield from map(id3v2_items, [*first_tags(source), *last_tags(source)])
    if (head := source.read(0, 28)).startswith(b"DSD "):
        yield id3v2_items(Part(source, int.from_bytes(head[20:], "little"), source.size))


def id3v2_items(source: ByteSource) -> Items:
    """The items of the tag with which `source` starts, if it starts with one."""
    header = source.read(0, _HEADER_BYTES)
    if len(header) < _HEADER_BYTES or not header.startswith(b"ID3") or header[3] not in (2, 3, 4):
        return
    version = header[3]
    is_unsynchronised = bool(header[5] & _UNSYNCHRONISED)
    body: ByteSource = Part(source, _HEADER_BYTES, _HEADER_BYTES + syncsafe(header[6:]))
    if is_unsynchronised and version < 4:  # From 2.4 on, that applies to each frame by itself.
        body = InMemory(_resynchronised(body.read(0, _MAX_UNSYNCHRONISED_BYTES)))
    start = 0
    if header[5] & _HAS_EXTENDED_HEADER and not _FRAME_ID.fullmatch(size := body.read(0, 4)):
        start = syncsafe(size) if version == 4 else 4 + int.from_bytes(size)
    for frame in _frames(body, start, version):
        if not (name := _FRAME_NAMES.get(frame.name)):
            continue
        values = _texts(_content(frame, version, is_unsynchronised))
        if name == USER and values:
            description = values.pop(0)
            name += description if isinstance(description, str) else description.decode("latin-1")
        for value in values:
            yield from ((name, each) for each in (_genres(value) if name == "genre" else [value]))


def _frames(body: ByteSource, start: int, version: int) -> list[_Frame]:
    """The frames of a tag.

    Version 2.4 writes sizes with seven bits a byte, but iTunes did not. The reading that gets further is taken.
    """
    frames, is_whole = _walk(body, start, version, has_syncsafe_sizes=version == 4)
    if version == 2 or (is_whole and all(frame.body.size < 128 for frame in frames)):
        return frames
    others, others_are_whole = _walk(body, start, version, has_syncsafe_sizes=version != 4)
    return others if (len(others), others_are_whole) > (len(frames), is_whole) else frames


def _walk(body: ByteSource, position: int, version: int, has_syncsafe_sizes: bool) -> tuple[list[_Frame], bool]:
    """The frames from `position` on, and whether they lead exactly to the padding or the tag's end."""
    id_bytes, header_bytes = (3, 6) if version == 2 else (4, 10)
    frames: list[_Frame] = []
    for _ in range(MAX_ITEMS):
        header = body.read(position, header_bytes)
        if len(header) < header_bytes or not _FRAME_ID.fullmatch(header[:id_bytes]):
            return frames, position <= body.size and not any(header)
        size = header[id_bytes : 2 * id_bytes]
        start = position + header_bytes
        position = start + (syncsafe(size) if has_syncsafe_sizes else int.from_bytes(size))
        frames.append(
            _Frame(header[:id_bytes].rstrip(b" \0"), header[9] if version > 2 else 0, Part(body, start, position))
        )
    return frames, False


def _content(frame: _Frame, version: int, is_unsynchronised: bool) -> bytes:
    """A frame's body without what its flags have added; empty if it is encrypted or damaged."""
    content = frame.body.read(0, MAX_VALUE_BYTES)
    if version == 4:
        has_group, is_compressed, is_encrypted, has_length = (frame.flags & bit for bit in (0x40, 0x08, 0x04, 0x01))
        if is_unsynchronised or frame.flags & 0x02:
            content = _resynchronised(content)
    else:
        has_group, is_compressed, is_encrypted, has_length = (frame.flags & bit for bit in (0x20, 0x80, 0x40, 0x80))
    content = content[bool(has_group) + 4 * bool(has_length) :]
    if not is_compressed and not is_encrypted:
        return content
    with contextlib.suppress(zlib.error):
        return b"" if is_encrypted else zlib.decompressobj().decompress(content, MAX_VALUE_BYTES)
    return b""


def _resynchronised(data: bytes) -> bytes:
    return data.replace(b"\xff\0", b"\xff")


def _texts(content: bytes) -> list[str | bytes]:
    """The values of a text frame, whose first byte names their encoding."""
    encoding = content[:1]
    text = content[1:]
    if encoding == b"\0":  # The standard says Latin-1.
        return list(text.split(b"\0"))
    if encoding == b"\3":
        return list(map(utf8_or_legacy, text.split(b"\0")))
    if encoding not in (b"\1", b"\2"):
        return []
    codec = "utf-16-le" if encoding == b"\1" else "utf-16-be"
    values: list[str | bytes] = []
    text = text + b"\0" if len(text) % 2 and text[-1] else text[: len(text) // 2 * 2]
    for value in re.findall(rb"(?s)((?:(?!\0\0)..)*)(?:\0\0|\Z)", text):
        codec = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(value[:2], codec)
        values.append(value.decode(codec, "replace").lstrip("\ufeff"))
    return values


def _genres(value: str | bytes) -> list[str | bytes]:
    """The genres in a value: a name, a number, or numbers in brackets that a name may follow."""
    text = value if isinstance(value, str) else value.decode("latin-1")
    bare = text.strip()
    if re.fullmatch(r"\d{1,3}|RX|CR", bare, re.ASCII) and (bare in _GENRE_WORDS or int(bare) < 256):
        return [_genre_of(bare)]
    references = re.match(rf"(?:{_GENRE_REFERENCE})*", text, re.ASCII)
    assert references
    end = references.end() + text.startswith("((", references.end())  # A name's own bracket is doubled.
    return [*map(_genre_of, re.findall(_GENRE_REFERENCE, references[0])), value[end:]]


def _genre_of(reference: str) -> str:
    return _GENRE_WORDS.get(reference) or numbered_genre(int(reference))
