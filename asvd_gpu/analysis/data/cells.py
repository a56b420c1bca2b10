"""A column as text or as numbers, however a table has it stored."""

import math
import re
import unicodedata

import numpy as np
import pyarrow as pa

from ...collection.lists.columns import as_text

_NUMBER = re.compile(
    r"[-+]?(\d+(\.\d*)?|\.\d+|\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII
)
# A mark parts thousands beyond doubt if it is repeated, is no decimal mark, or another starts the decimals.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?:(?P<mark>[,.' ])\d{3}(?:(?P=mark)\d{3})*(?!(?P=mark))[.,]\d+"
    r"|(?P<repeated>[' ]|[,.](?=\d{3}[,.]))\d{3}(?:(?P=repeated)\d{3})*)",
    re.ASCII,
)
_INFINITE_FROM = 1e38  # Programs write the largest float in place of infinity, and its square cannot be summed.
_NO_NUMBER = re.compile(
    r"|nan|n/?a|null|none|-|\?|-?inf(inity)?|#(n/a|[a-z/0]+[!?])", re.IGNORECASE
)  # Also Excel's errors.


def is_number(kind: pa.DataType) -> bool:
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)


def texts_of(column: pa.ChunkedArray) -> np.ndarray:
    """A column's cells as text in Unicode's composed form, with "" for null."""
    cells = (cell if isinstance(cell, str) else as_text(cell) or "" for cell in column.to_pylist())
    return np.array([cell if cell.isascii() else unicodedata.normalize("NFC", cell) for cell in cells], object)


def folded(text: str) -> str:
    """The text without capitals and spaces, by which people do not tell names apart."""
    return "".join(text.casefold().split())


def numbers_of(column: pa.ChunkedArray) -> np.ndarray | None:
    """A column's cells as numbers, with NaN for null and infinity.

    None if a cell is no number, as 1,234 is, which has two readings.
    """
    if is_number(column.type) or pa.types.is_boolean(column.type) or pa.types.is_null(column.type):
        values = column.cast(pa.float64(), safe=False).to_numpy()
        return np.where(np.abs(values) < _INFINITE_FROM, values, np.nan)
    if pa.types.is_nested(column.type):
        return None
    parsed: dict[str, float] = {}
    for text in (texts := texts_of(column)):
        if text not in parsed:
            if (number := number_in(text)) is None:
                return None
            parsed[text] = number
    return np.array([parsed[text] for text in texts], float)


def number_in(text: str) -> float | None:
    """The number that a text stands for; NaN for words such as "n/a", and None for anything else."""
    text = unicodedata.normalize("NFKC", text).strip().replace("\u2212", "-")
    if _NO_NUMBER.fullmatch(text):
        return math.nan
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped["mark"] or grouped["repeated"], "")
    number = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.inf
    return None if math.isinf(number) else number if abs(number) < _INFINITE_FROM else math.nan
