"""Finds where a file's audio lies between the tags that programs put before and after any format."""

from collections.abc import Iterator

from ..storage.source import ByteSource, Part, tail

_ID3V1_BYTES, _ID3V1_EXTENSION_BYTES = 128, 227
_ID3V2_EDGE_BYTES, _APE_EDGE_BYTES = 10, 32
_MOST_TAGS = 64
MOST_PADDING = 1 << 18
"""More zeros than this at the end of a file are rather what is missing from a download."""


def without_tags(source: ByteSource) -> Part:
    """Without ID3v2 tags at the start, and ID3, APE and Lyrics3 tags at the end."""
    start = 0
    for _ in range(_MOST_TAGS):
        if not (size := _id3v2_size(source.read(start, _ID3V2_EDGE_BYTES), b"ID3")):
            break
        start += size
    return Part(source, start, min((tag.start for tag in _last_tags(source, start)), default=source.size))


def ape_items(source: ByteSource) -> Part:
    """The items of an APE tag, or nothing."""
    for tag in _last_tags(source, 0):
        if (footer := tail(tag, _APE_EDGE_BYTES)).startswith(b"APETAGEX"):
            return Part(source, tag.end - int.from_bytes(footer[12:16], "little"), tag.end - _APE_EDGE_BYTES)
    return Part(source, 0, 0)


def _last_tags(source: ByteSource, start: int) -> Iterator[Part]:
    end = source.size
    for _ in range(_MOST_TAGS):
        count = max(min(end - start, _ID3V1_BYTES + _ID3V1_EXTENSION_BYTES), 0)
        if not 0 < (size := _last_tag_size(source.read(end - count, count))) <= end - start:
            break
        yield Part(source, end - size, end)
        end -= size


def is_padding(audio: ByteSource, position: int) -> bool:
    """Whether nothing but a few zeros, or none, follow `position`."""
    return audio.size - position <= MOST_PADDING and not audio.read(position, MOST_PADDING).strip(b"\0")


def _id3v2_size(edge: bytes, mark: bytes) -> int:
    """From the tag's header, or from its footer, whose mark is reversed."""
    if len(edge) < _ID3V2_EDGE_BYTES or not edge.startswith(mark):
        return 0
    has_footer = bool(edge[5] & 16)
    return (edge[6] << 21 | edge[7] << 14 | edge[8] << 7 | edge[9]) + _ID3V2_EDGE_BYTES * (1 + has_footer)


def _last_tag_size(ending: bytes) -> int:
    if len(ape := ending[-_APE_EDGE_BYTES:]) == _APE_EDGE_BYTES and ape.startswith(b"APETAGEX"):
        has_header = bool(ape[23] & 128)
        return int.from_bytes(ape[12:16], "little") + _APE_EDGE_BYTES * has_header
    if ending.endswith(b"LYRICS200") and ending[-15:-9].isdigit():
        return int(ending[-15:-9]) + 15
    if ending[-_ID3V1_BYTES:].startswith(b"TAG"):
        return _ID3V1_BYTES + _ID3V1_EXTENSION_BYTES * ending[:-_ID3V1_BYTES].startswith(b"TAG+")
    return _id3v2_size(ending[-_ID3V2_EDGE_BYTES:], b"3DI")
