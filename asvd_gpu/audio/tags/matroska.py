"""The tags of Matroska and WebM (RFC 9559). Each tag says at which level it applies: the track's or the album's."""

from collections.abc import Iterator
from typing import NamedTuple

from ...storage.source import ByteSource, Part
from .items import MAX_ITEMS, MAX_VALUE_BYTES, Items, utf8_or_legacy

_SEGMENT = 0x18538067
_CLUSTER = 0x1F43B675
_SEEK_HEAD = 0x114D9B74
_SEEK = 0x4DBB
_SEEK_ID = 0x53AB
_SEEK_POSITION = 0x53AC
_INFO = 0x1549A966
_TITLE = 0x7BA9
_TAGS = 0x1254C367
_TAG = 0x7373
_TARGETS = 0x63C0
_LEVEL = 0x68CA
_CHAPTER = 0x63C4
_ATTACHMENT = 0x63C6
_SIMPLE_TAG = 0x67C8
_NAME = 0x45A3
_LANGUAGE = 0x447A
_IS_DEFAULT = 0x4484
_STRING = 0x4487
_TRACK_LEVEL = 30
_ALBUM_LEVEL = 50
_MAX_TOP_ELEMENTS = 64


class _Tag(NamedTuple):
    """One Tag element, with the level of what it describes, such as a track or an album."""

    level: int
    """0 if none is stated, as FFmpeg writes all tags."""
    is_of_a_part: bool
    """It describes a chapter or an attachment."""
    items: list[tuple[str, str | bytes]]


def matroska_items(audio: ByteSource) -> Items:
    """Yield the names and values of a Matroska file's tags. The track's tags go before the album's."""
    top = [element for segment in _children(audio, _SEGMENT, limit=4) for element in _top_elements(segment)]
    titles = [_text(title) for kind, info in top if kind == _INFO for title in _children(info, _TITLE)]
    tags = [_read_tag(tag) for kind, body in top if kind == _TAGS for tag in _children(body, _TAG)]
    has_tracks = any(tag.level == _TRACK_LEVEL for tag in tags)
    of_track: list[tuple[str, str | bytes]] = []
    of_album: list[tuple[str, str | bytes]] = []
    for tag in (tag for tag in tags if not tag.is_of_a_part):
        if tag.level == _TRACK_LEVEL:
            of_track += tag.items
        elif tag.level in (0, _ALBUM_LEVEL):
            # A film has its own title at the album's level.
            is_album = has_tracks or (tag.level and titles and ("title", titles[0]) not in tag.items)
            renamed = {"title": "album", "artist": "album artist"} if is_album else {}
            of_album += [(renamed.get(name, name), value) for name, value in tag.items]
    yield from of_track
    names = {name for name, _ in of_track}
    yield from (item for item in of_album if item[0] not in names)
    yield from (("title", title) for title in titles)


def _top_elements(segment: Part) -> list[tuple[int, Part]]:
    """The elements before the audio, and the later ones that their index points to."""
    found: dict[int, tuple[int, Part]] = {}
    for kind, body in _elements(segment, limit=_MAX_TOP_ELEMENTS):
        if kind == _CLUSTER:
            break
        found[body.start] = kind, body
    indexes = [body for kind, body in found.values() if kind == _SEEK_HEAD]
    while indexes and len(found) < _MAX_TOP_ELEMENTS:
        for seek in map(dict, map(_elements, _children(indexes.pop(), _SEEK, limit=_MAX_TOP_ELEMENTS))):
            if _number(seek.get(_SEEK_ID)) not in (_SEEK_HEAD, _INFO, _TAGS):
                continue
            for kind, body in _elements(segment, _number(seek.get(_SEEK_POSITION)), limit=1):
                if kind == _SEEK_HEAD and body.start not in found:
                    indexes.append(body)
                found[body.start] = kind, body
    return list(found.values())


def _read_tag(tag: Part) -> _Tag:
    """One Tag element.

    Of a name in several languages, only the default one's values are kept, or else the first one's.
    """
    targets = dict(element for body in _children(tag, _TARGETS) for element in _elements(body))
    simple_tags = [dict(_elements(body)) for body in _children(tag, _SIMPLE_TAG)]
    simple_tags.sort(key=lambda fields: _IS_DEFAULT in fields and not _number(fields[_IS_DEFAULT]))
    languages: dict[str, str | bytes] = {}
    items = []
    for fields in simple_tags:
        name = _text(fields.get(_NAME))
        language = _text(fields.get(_LANGUAGE)) or "und"
        if isinstance(name, str) and languages.setdefault(name, language) == language:
            items.append((name.lower(), _text(fields.get(_STRING))))
    is_of_a_part = bool(_number(targets.get(_CHAPTER)) or _number(targets.get(_ATTACHMENT)))
    return _Tag(_number(targets.get(_LEVEL)), is_of_a_part, items)


def _elements(parent: ByteSource, position: int = 0, limit: int = MAX_ITEMS) -> Iterator[tuple[int, Part]]:
    """The ID and the body of each element. The leading zeros of an ID or a size tell how many bytes it has."""
    for _ in range(limit):
        header = parent.read(position, 12).ljust(12, b"\0")
        id_bytes = 9 - header[0].bit_length()
        if id_bytes > 4 or not header[id_bytes]:
            return
        size_bytes = 9 - header[id_bytes].bit_length()
        unknown = (1 << 7 * size_bytes) - 1
        size = int.from_bytes(header[id_bytes : id_bytes + size_bytes]) & unknown
        start = position + id_bytes + size_bytes
        position = parent.size if size == unknown else start + size
        yield int.from_bytes(header[:id_bytes]), Part(parent, start, position)


def _children(parent: ByteSource, wanted: int, limit: int = MAX_ITEMS) -> Iterator[Part]:
    return (body for kind, body in _elements(parent, limit=limit) if kind == wanted)


def _number(body: Part | None) -> int:
    return int.from_bytes(body.read(0, 8)) if body else 0


def _text(body: Part | None) -> str | bytes:
    return utf8_or_legacy(body.read(0, MAX_VALUE_BYTES).rstrip(b"\0")) if body else ""
