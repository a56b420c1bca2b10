"""Picks rows by conditions such as `subset=small` or `tag_year>=1990`."""

import math
import operator
import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from ...errors import AsvdError
from .cells import folded, number_in, numbers_of, texts_of

_CONDITION = re.compile(r"\s*([^<>=!]+?)\s*(<=|>=|!=|==|=|<|>)\s*(.*?)\s*", re.DOTALL)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_VALUE = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]*?))\s*(?:,|$)""")
_TEMPO_COLUMN = re.compile(r"(?i)(.*[\s_])?(bpm|tempo)")
_GENRE_COLUMN = re.compile(r"(?i)(.*[\s_])?(genre|style|mood|tag)s?")
_KEY_COLUMN = re.compile(r"(?i)(.*[\s_])?key")
_KEY = re.compile(r"([a-g])-?(?:(#|♯|sharp)|(b|♭|flat))?(?:(m|min|minor)|maj|major)?")
_NATURALS = dict(zip("cdefgab", (0, 2, 4, 5, 7, 9, 11)))


def rows_where(condition: str, column_named: Callable[[str], pa.ChunkedArray]) -> np.ndarray:
    """A mask of the rows that meet a condition.

    `=` and `!=` take several values with commas, or one in quotes; an empty value stands for null. For
    numbers, a value may be a range such as 124..128, which includes its ends.
    """
    if not (parts := _CONDITION.fullmatch(condition)):
        raise AsvdError(f"cannot read the condition {condition!r}; write it like subset=small or tag_year>=1990")
    name, relation, given = parts.groups()
    column = column_named(name)
    numbers = numbers_of(column)

    def compared(relation: Callable[[np.ndarray, float], np.ndarray], text: str) -> np.ndarray:
        """A measured tempo is never exact, so it is rounded to the decimals of the text."""
        limit = number_in(text)
        assert numbers is not None and limit is not None
        decimals = len(re.sub(r"^[^.,]*[.,]?", "", text.strip()))
        return relation(numbers.round(decimals) if _TEMPO_COLUMN.fullmatch(name) else numbers, limit)

    if relation in _ORDERS:
        limit = number_in(given)
        if numbers is None or limit is None or math.isnan(limit):
            which = f"the column {name!r} holds text" if numbers is None else f"{given!r} is no number"
            raise AsvdError(f"{relation} in {condition!r} compares numbers, but {which}")
        return compared(_ORDERS[relation], given)
    given = unicodedata.normalize("NFC", given)
    wanted = {"".join(each.groups("")) for each in _VALUE.finditer(given) if each[0]} or {""}
    if numbers is None:
        wanted.add(given)  # Text may hold a comma itself.
    is_equal = _has_text(name, texts_of(column), wanted)
    for text in wanted if numbers is not None else ():
        if ends := _range_in(text):
            is_equal |= compared(operator.ge, ends[0]) & compared(operator.le, ends[1])
        elif number_in(text) is not None:
            is_equal |= compared(operator.eq, text)
    return ~is_equal if relation == "!=" else is_equal


def _has_text(name: str, cells: np.ndarray, wanted: set[str]) -> np.ndarray:
    """Whether each cell of a column, or one of its several values, is among the wanted ones."""
    if name.lower() == "path":
        return np.array([cell in wanted for cell in cells], bool)
    spelled = _key_spelled if _KEY_COLUMN.fullmatch(name) else folded
    separator = "[;|,/]" if _GENRE_COLUMN.fullmatch(name) else "[;|]"
    spellings = set(map(spelled, wanted))
    matching = {
        cell
        for cell in set(cells)
        if not spellings.isdisjoint(map(spelled, [cell, *filter(str.strip, re.split(separator, cell))]))
    }
    return np.array([cell in matching for cell in cells], bool)


def _key_spelled(text: str) -> str:
    """One spelling for all names of a key, such as "Bb minor", "A♯ min" and "Bbm". Without a mode it is major."""
    if not (parts := _KEY.fullmatch(folded(text))):
        return folded(text)
    letter, sharp, flat, minor = parts.groups()
    return f"{(_NATURALS[letter] + bool(sharp) - bool(flat)) % 12} {'minor' if minor else 'major'}"


def _range_in(text: str) -> tuple[str, str] | None:
    """The two ends of a range, as they are written."""
    first, dots, second = text.partition("..")
    if not dots:
        return None
    low, high = number_in(first), number_in(second)
    if low is None or high is None or not low <= high:
        raise AsvdError(f"cannot read the range {text!r}; write it like 124..128, the lower number first")
    return first, second
