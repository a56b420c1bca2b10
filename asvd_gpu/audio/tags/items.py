"""What the readers of all kinds of tags have in common."""

import functools
from collections.abc import Iterable
from pathlib import Path

Items = Iterable[tuple[str, str | bytes]]
"""A tag's names and values. A value is bytes where the tag does not say in which code page it is written."""

MAX_ITEMS = 10_000
"""Of one tag, so that a walk through nonsense ends."""
MAX_VALUE_BYTES = 1 << 13
"""No more of a value is read."""


def utf8_or_legacy(text: bytes) -> str | bytes:
    """A value that should be UTF-8, although some programs write their system's code page."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text


def numbered_genre(number: int) -> str:
    """The genre that ID3v1, as Winamp extended it, gives this number; empty if there is none."""
    return _genres()[number] if 0 <= number < len(_genres()) else ""


@functools.cache
def _genres() -> list[str]:
    return Path(__file__).with_name("genres.txt").read_text("ascii").splitlines()
