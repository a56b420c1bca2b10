"""Which columns name artists, and which artists a cell names."""

import re
from collections.abc import Iterable

from .cells import folded

_COLUMN = re.compile(r"(tag|list|track|album|main)?(artist|performer)s?(name|(?P<id>id|mbid|uri))?s?")
_SURE_SEPARATOR = re.compile(r";|\||[\s(\[](?:feat\.?|ft\.?|featuring)\s", re.IGNORECASE)
_POSSIBLE_SEPARATOR = re.compile(r"[,/&+]|\s(?:and|with|x|vs\.?)\s", re.IGNORECASE)
_NOBODY = re.compile(r"(unknown|various)(artists?)?|v\.?a\.?|n/a|none|null|nan|[-?]*")


def is_artist_column(name: str) -> bool:
    return bool(_column_parts(name))


def holds_ids(name: str) -> bool:
    """Whether a column of artists has their ids in place of their names."""
    return bool((parts := _column_parts(name)) and parts["id"])


def artists_by_cell(cells: Iterable[str]) -> dict[str, set[str]]:
    """The artists of each distinct cell, spelled so that equal ones are equal.

    "A & B" may be one band or two artists, so A counts only if some cell names A alone.
    """
    credits = {cell: _SURE_SEPARATOR.split(cell) for cell in set(cells)}
    known = {name for own in credits.values() for name in map(_spelled, own) if not _NOBODY.fullmatch(name)}
    found = {}
    for cell, own in credits.items():
        members = [member for credit in own for member in _POSSIBLE_SEPARATOR.split(credit)]
        found[cell] = known.intersection(map(_spelled, [*own, *members]))
    return found


def _column_parts(name: str) -> re.Match[str] | None:
    return _COLUMN.fullmatch(re.sub(r"[\s_.()-]", "", name.lower()))


def _spelled(name: str) -> str:
    return folded(re.sub(r"(?i)^the\s|,\s*the$", "", name.strip(" ()[]<>'\"")))
