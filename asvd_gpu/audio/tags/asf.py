"""The tags of WMA and WMV, which lie in the objects of their header."""

from collections.abc import Iterator
from uuid import UUID

from ...storage.source import ByteSource, Part
from .items import MAX_ITEMS, MAX_VALUE_BYTES, Items

_DESCRIPTION = UUID("75b22633-668e-11cf-a6d9-00aa0062ce6c").bytes_le
_EXTENDED_DESCRIPTION = UUID("d2d0a440-e307-11d2-97f0-00a0c95ea850").bytes_le
_HEADER_EXTENSION = UUID("5fbf03b5-a92e-11cf-8ee3-00c00c205365").bytes_le
_METADATA = UUID("c5f8cbea-5baf-4877-8467-aa8c44fa4cca").bytes_le
_METADATA_LIBRARY = UUID("44231c94-9498-49d1-a141-1d134e457054").bytes_le
_TEXT = 0
_INTEGERS = (3, 4, 5)


def asf_items(audio: ByteSource) -> Items:
    objects = dict(_objects(Part(audio, 30, _number(audio, 16, 8))))
    if body := objects.get(_DESCRIPTION):
        title_bytes = _number(body, 0, 2)
        yield "title", _value(body, 10, title_bytes, _TEXT)
        yield "author", _value(body, 10 + title_bytes, _number(body, 2, 2), _TEXT)
    if body := objects.get(_EXTENDED_DESCRIPTION):
        yield from _extended_items(body)
    if body := objects.get(_HEADER_EXTENSION):
        for kind, inner in _objects(Part(body, 22, body.size)):
            if kind in (_METADATA, _METADATA_LIBRARY):  # They hold the second and later values of a name.
                yield from _metadata_items(inner)


def _objects(parent: ByteSource) -> Iterator[tuple[bytes, Part]]:
    position = 0
    for _ in range(MAX_ITEMS):
        if (size := _number(parent, position + 16, 8)) < 24:
            return
        yield parent.read(position, 16), Part(parent, position + 24, position + size)
        position += size


def _extended_items(body: Part) -> Items:
    position = 2
    for _ in range(min(_number(body, 0, 2), MAX_ITEMS)):
        name_bytes = _number(body, position, 2)
        start = position + 6 + name_bytes
        kind = _number(body, start - 4, 2)
        size = _number(body, start - 2, 2)
        yield _value(body, position + 2, name_bytes, _TEXT), _value(body, start, size, kind)
        position = start + size


def _metadata_items(body: Part) -> Items:
    position = 2
    for _ in range(min(_number(body, 0, 2), MAX_ITEMS)):
        name_bytes = _number(body, position + 4, 2)
        kind = _number(body, position + 6, 2)
        start = position + 12 + name_bytes
        size = _number(body, position + 8, 4)
        yield _value(body, position + 12, name_bytes, _TEXT), _value(body, start, size, kind)
        position = start + size


def _value(body: Part, start: int, size: int, kind: int) -> str:
    """An attribute's text or number, as text; empty for anything else, such as a picture."""
    if kind == _TEXT:
        return body.read(start, min(size, MAX_VALUE_BYTES)).decode("utf-16-le", "replace").rstrip("\0")
    return str(_number(body, start, min(size, 8))) if kind in _INTEGERS else ""


def _number(source: ByteSource, position: int, size: int) -> int:
    return int.from_bytes(source.read(position, size), "little")
