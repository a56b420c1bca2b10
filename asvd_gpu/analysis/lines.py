"""Rows as lines of CSV, ARFF or JSON. Nearly all cells are floats, which orjson writes four times as fast as Arrow."""

import codecs
import itertools
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import orjson
import pyarrow as pa

from ..system.files import replacing
from ..system.paths import StrPath

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"[-+](\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_JSON_ROWS = 256  # As Python objects, rows take ten times their size.


def write_csv(path: StrPath, header: list[str], rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as temporary, open(temporary, "wb") as file:
        file.write(csv_header(header))
        file.writelines(joined([map(csv_cell, row)], b"\r\n") for row in rows)


def csv_header(names: list[str]) -> bytes:
    """The first line, with a byte-order mark, without which Excel misreads accents."""
    return codecs.BOM_UTF8 + joined([map(csv_cell, names)], b"\r\n")


def csv_cell(value: Any) -> bytes:
    """A value as a CSV cell.

    Text is quoted, so that it stays one cell even where a spreadsheet splits at semicolons.
    """
    if value is None or isinstance(value, int | float | Decimal):
        return b"" if value is None else str(value).encode()
    text = "; ".join("" if item is None else str(item) for item in value) if isinstance(value, list) else str(value)
    is_formula = _FORMULA.match(text) and not _NUMBER.fullmatch(text)
    return b'"%s%s"' % (b"'" if is_formula else b"", text.replace('"', '""').encode())


def csv_lines(batch: pa.Table) -> bytes:
    pieces: list[list[bytes]] = []
    for are_floats, run in itertools.groupby(batch.columns, lambda column: pa.types.is_float64(column.type)):
        columns = list(run)
        values = np.array([column.to_numpy() for column in columns]).T if are_floats else None
        pieces += (
            [float_rows(values, b"")] if values is not None and not np.isinf(values).any() else map(_cells, columns)
        )
    return joined(zip(*pieces), b"\r\n")


def json_lines(batch: pa.Table) -> bytes:
    """An object for each row. What JSON lacks becomes null if it is a number, and otherwise text."""
    options = orjson.OPT_APPEND_NEWLINE | orjson.OPT_NON_STR_KEYS
    parts = (part.to_pylist() for part in batch.to_batches(_JSON_ROWS))
    return b"".join(orjson.dumps(row, str, options) for rows in parts for row in rows)


def float_rows(values: np.ndarray, null: bytes) -> list[bytes]:
    """Each row of a matrix, with commas between the shortest digits that read back as the same values."""
    text = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    rows = [row[2:] for row in text.split(b"]")[: len(values)]]  # Each starts with "[[" or ",[".
    for row in np.flatnonzero(np.isnan(values).any(axis=1)).tolist():
        rows[row] = rows[row].replace(b"null", null)
    return rows


def joined(rows: Iterable[Iterable[bytes]], ending: bytes) -> bytes:
    return ending.join([*map(b",".join, rows), b""])


def _cells(column: pa.ChunkedArray) -> list[bytes]:
    cells = column.to_pylist()
    if pa.types.is_list(column.type) and pa.types.is_float64(column.type.value_type):
        texts = (b"" if cell is None else orjson.dumps(cell)[1:-1].replace(b"null", b"") for cell in cells)
        return [b'"%s%s"' % (b"'" if text.startswith(b"-") else b"", text.replace(b",", b"; ")) for text in texts]
    if pa.types.is_nested(column.type):
        return list(map(csv_cell, cells))
    return list(map({cell: csv_cell(cell) for cell in set(cells)}.__getitem__, cells))  # Most repeat a few values.
