"""The tags of MP4 and QuickTime: iTunes' items, items named by a list of keys, and the older user data."""

from collections.abc import Iterator

from ...storage.source import ByteSource, Part
from .fields import USER
from .items import MAX_ITEMS, MAX_VALUE_BYTES, Items, numbered_genre, utf8_or_legacy

_ITEM_NAMES = {
    b"\xa9nam": "title",
    b"\xa9ART": "artist",
    b"\xa9aut": "author",
    b"aART": "album artist",
    b"\xa9alb": "album",
    b"\xa9gen": "genre",
    b"gnre": "numbered genre",
    b"\xa9day": "date",
    b"tmpo": "tmpo",
}
_3GPP_NAMES = {b"titl": "title", b"perf": "artist", b"auth": "author", b"albm": "album", b"gnre": "genre"}
_UTF8 = 1
_UTF16 = 2


def mp4_items(audio: ByteSource) -> Items:
    for movie in _boxes_named(audio, b"moov"):
        user_data = list(_boxes_named(movie, b"udta"))
        listed = [
            item
            for parent in (*user_data, movie)
            for meta in _boxes_named(parent, b"meta")
            for item in _meta_items(meta)
        ]
        yield from listed
        names = {name for name, _ in listed}
        yield from (item for box in user_data for item in _user_data_items(box) if item[0] not in names)
        return


def _boxes(parent: ByteSource) -> Iterator[tuple[bytes, Part]]:
    """The type and the body of each box in `parent`."""
    position = 0
    for _ in range(MAX_ITEMS):
        if len(header := parent.read(position, 16)) < 8:
            return
        size = int.from_bytes(header[:4])
        header_bytes = 8
        if size == 1:
            size = int.from_bytes(header[8:])
            header_bytes = 16
        size = size or parent.size - position
        if size < header_bytes:
            return
        yield header[4:8], Part(parent, position + header_bytes, position + size)
        position += size


def _boxes_named(parent: ByteSource, kind: bytes) -> Iterator[Part]:
    return (body for name, body in _boxes(parent) if name == kind)


def _meta_items(meta: Part) -> Items:
    if meta.read(0, 4) == bytes(4):  # MP4 has a version here, and QuickTime has none.
        meta = Part(meta, 4, meta.size)
    names = dict(_ITEM_NAMES)
    for keys in _boxes_named(meta, b"keys"):
        for number, (_, key) in enumerate(_boxes(Part(keys, 8, keys.size)), 1):
            names[number.to_bytes(4)] = key.read(0, 100).decode("latin-1").removeprefix("com.apple.quicktime.")
    for items in _boxes_named(meta, b"ilst"):
        for kind, item in _boxes(items):
            name = _own_name(item) if kind == b"----" else names.get(kind)
            if name:
                yield from ((name, _value(name, data)) for data in _boxes_named(item, b"data"))


def _own_name(item: Part) -> str:
    return USER + b"".join(name.read(4, 100) for name in _boxes_named(item, b"name")).decode("latin-1")


def _value(name: str, data: Part) -> str | bytes:
    kind = int.from_bytes(data.read(1, 3))
    value = data.read(8, MAX_VALUE_BYTES)
    if kind == _UTF16:
        return value.decode("utf-16-be", "replace")
    if kind == _UTF8 or name not in ("numbered genre", "tmpo"):
        return utf8_or_legacy(value)
    number = int.from_bytes(value[:8])
    return str(number) if name == "tmpo" else numbered_genre(number - 1)


def _user_data_items(user_data: Part) -> Items:
    for kind, body in _boxes(user_data):
        if kind in _3GPP_NAMES:  # After a version and a language.
            text = body.read(6, MAX_VALUE_BYTES)
            is_utf16 = text.startswith((b"\xfe\xff", b"\xff\xfe"))
            yield _3GPP_NAMES[kind], text.decode("utf-16", "replace") if is_utf16 else utf8_or_legacy(text)
        elif kind == b"yrrc":
            yield "year", str(int.from_bytes(body.read(4, 2)))
        elif kind.startswith(b"\xa9") and kind in _ITEM_NAMES:  # After a size and a language.
            value = utf8_or_legacy(body.read(4, min(int.from_bytes(body.read(0, 2)), MAX_VALUE_BYTES)))
            yield _ITEM_NAMES[kind], value if isinstance(value, str) else value.decode("mac_roman")
