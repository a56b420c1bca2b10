"""Picks rows by conditions such as `subset=small` or `tag_year>=1990`."""

import math
import operator
import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from ...errors import AsvdError
from .cells import number_in, numbers_of, texts_of

_CONDITION = re.compile(r"\s*([^<>=!]+?)\s*(<=|>=|!=|==|=|<|>)\s*(.*?)\s*", re.DOTALL)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_VALUE = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,]*?))\s*(?:,|$)""")


def rows_where(condition: str, column_named: Callable[[str], pa.ChunkedArray]) -> np.ndarray:
    """A mask of the rows that meet a condition.

    `=` and `!=` take several values with commas, or one in quotes; an empty value stands for null. For
    numbers, a value may be a range such as 124..128, which includes its ends.
    """
    if not (parts := _CONDITION.fullmatch(condition)):
        raise AsvdError(f"cannot read the condition {condition!r}; write it like subset=small or tag_year>=1990")
    name, relation, given = parts.groups()
    column = column_named(name)
    if relation in _ORDERS:
        numbers = numbers_of(column)
        limit = number_in(given)
        if numbers is None or limit is None or math.isnan(limit):
            which = f"the column {name!r} holds text" if numbers is None else f"{given!r} is no number"
            raise AsvdError(f"{relation} in {condition!r} compares numbers, but {which}")
        return _ORDERS[relation](numbers, limit)
    given = unicodedata.normalize("NFC", given)
    wanted = {"".join(each.groups("")) for each in _VALUE.finditer(given) if each[0]} or {""}
    if (numbers := numbers_of(column)) is None:
        wanted.add(given)  # Text may hold a comma itself.
    if pa.types.is_boolean(column.type):
        wanted = {each.capitalize() for each in wanted}
    is_equal = np.array([text in wanted for text in texts_of(column)], bool)
    if numbers is not None:
        is_equal |= np.isin(numbers, [each for text in wanted if (each := number_in(text)) is not None])
        for low, high in filter(None, map(_range_in, wanted)):
            is_equal |= (low <= numbers) & (numbers <= high)
    return ~is_equal if relation == "!=" else is_equal


def _range_in(text: str) -> tuple[float, float] | None:
    first, dots, second = text.partition("..")
    if not dots:
        return None
    low, high = number_in(first), number_in(second)
    if low is None or high is None or not low <= high:
        raise AsvdError(f"cannot read the range {text!r}; write it like 124..128, the lower number first")
    return low, high
