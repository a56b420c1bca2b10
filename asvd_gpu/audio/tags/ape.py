"""APE tags, which follow the audio of any format."""

from ...storage.source import ByteSource, Part, tail
from ..formats.tag_edges import APE_FOOTER_BYTES, last_tags
from .items import MAX_ITEMS, MAX_VALUE_BYTES, Items, utf8_or_legacy

_NOT_TEXT = 6  # The flags of a picture or a link.


def ape_items(source: ByteSource) -> Items:
    for tag in last_tags(source):
        if (footer := tail(tag, APE_FOOTER_BYTES)).startswith(b"APETAGEX"):
            start = tag.end - int.from_bytes(footer[12:16], "little")
            yield from _items(Part(source, start, tag.end - APE_FOOTER_BYTES))


def _items(body: ByteSource) -> Items:
    position = 0
    for _ in range(MAX_ITEMS):
        header = body.read(position, 8 + 256)
        name, has_end, _rest = header[8:].partition(b"\0")
        if not has_end:
            return
        start = position + 9 + len(name)
        size = int.from_bytes(header[:4], "little")
        if not header[4] & _NOT_TEXT:
            for value in body.read(start, min(size, MAX_VALUE_BYTES)).split(b"\0"):
                yield name.decode("latin-1"), utf8_or_legacy(value)
        position = start + size
