"""Chooses each column's value among the items of a file's tags."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from ...storage.code_pages import decode_legacy
from .items import Items

TEXT_COLUMNS = ("tag_title", "tag_artist", "tag_album", "tag_genre")
TAG_COLUMNS = (*TEXT_COLUMNS, "tag_year", "tag_bpm", "file_has_tags")

USER = "user:"
"""Starts the name of an item that a program has defined itself, as in ID3's TXXX."""
# The items that can give a field, the best first.
_NAMES = {
    "title": ("title", "wm/title", f"{USER}title"),
    "artist": ("artist", "author", "artists", "wm/artists", f"{USER}artist", f"{USER}artists"),
    "album artist": ("album artist", "albumartist", "album_artist", "wm/albumartist", f"{USER}album artist"),
    "album": ("album", "wm/albumtitle", f"{USER}album"),
    "genre": ("genre", "wm/genre", "numbered genre", f"{USER}genre"),
    "year": (
        "date",
        "year",
        "wm/year",
        "date_recorded",
        "recorded date",
        "date_released",
        f"{USER}date",
        f"{USER}year",
    ),
    "bpm": ("bpm", "tbpm", "wm/beatsperminute", f"{USER}bpm", f"{USER}tbpm", "tmpo", "tempo", f"{USER}tempo"),
}
_WANTED = {name for names in _NAMES.values() for name in names}
_MAX_CHARACTERS = 1000


def tag_cells(tags: Iterable[Items], encoding: str | None) -> dict[str, Any]:
    """The cells of TAG_COLUMNS. Each comes from the first of the `tags` that has a usable value for it."""
    texts = [by_name for items in tags if (by_name := _texts_by_name(items, encoding))]

    def best(field: str, parse: Callable[[list[str]], Any]) -> Any:
        values = (parse(by_name[name]) for by_name in texts for name in _NAMES[field] if name in by_name)
        return next(filter(None, values), None)

    cells = {
        "tag_title": best("title", _first),
        "tag_artist": best("artist", _joined) or best("album artist", _joined),
        "tag_album": best("album", _first),
        "tag_genre": best("genre", _joined),
        "tag_year": best("year", _year),
        "tag_bpm": best("bpm", _tempo),
    }
    return cells | {"file_has_tags": any(cells.values())}


def _texts_by_name(items: Items, encoding: str | None) -> dict[str, list[str]]:
    wanted = [(name.lower(), value) for name, value in items if name.lower() in _WANTED]
    # One tag has one code page, which shows better in all its text than in a single word.
    legacy = iter(
        decode_legacy([value.partition(b"\0")[0] for _, value in wanted if isinstance(value, bytes)], encoding)
    )
    texts: dict[str, list[str]] = {}
    for name, value in wanted:
        text = next(legacy) if isinstance(value, bytes) else value.partition("\0")[0]
        if text := text.replace("\ufeff", "").strip():
            texts.setdefault(name, []).append(text)
    return texts


def _first(texts: list[str]) -> str:
    return texts[0][:_MAX_CHARACTERS]


def _joined(texts: list[str]) -> str:
    return ";".join(dict.fromkeys(texts))[:_MAX_CHARACTERS]


def _year(texts: list[str]) -> int | None:
    match = re.search(r"(?<!\d)[12]\d{3}", " ".join(texts), re.ASCII)
    return int(match[0]) if match else None


def _tempo(texts: list[str]) -> float | None:
    matches = (re.match(r"0*(\d{1,3}([.,]\d+)?)(?!\d)", text, re.ASCII) for text in texts)
    return next(filter(None, (float(match[1].replace(",", ".")) for match in matches if match)), None)
