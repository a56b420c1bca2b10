"""Lists in Excel's .xlsx."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from ...audio.formats.file_types import has_audio_suffix
from ...errors import AsvdError
from ...notices import DroppedRowsWarning, warn
from ...storage.locations import MAX_IN_MEMORY_BYTES
from .columns import Entry, PathColumn, as_text
from .grids import HEADER_WITHIN, Row, find_header, trimmed, with_header, without_header


def workbook_entries(content: bytes, wanted: PathColumn, is_file: Callable[[str], bool]) -> Iterator[Entry]:
    """The entries of a workbook's first sheet that names files."""
    sheets = _sheets(content)
    for title, rows in sheets.items():
        header = find_header(rows[:HEADER_WITHIN], wanted)
        if header or (not wanted.name and any(has_audio_suffix(cells[0]) for _, cells in rows[:HEADER_WITHIN])):
            if len(sheets) > 1:
                warn(f"Reading the sheet {title!r} only, the first that names files.", DroppedRowsWarning)
            return with_header(iter(rows), header) if header else without_header(iter(rows), is_file)
    first = next(iter(sheets.values()), [])
    if wanted.name:
        raise wanted.not_found(first[0][1] if first else [])
    return without_header(iter(first), is_file)


def _sheets(content: bytes) -> dict[str, list[Row]]:
    """The visible ones that are not empty."""
    import openpyxl

    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_IN_MEMORY_BYTES:
            raise AsvdError(
                f"the workbook expands past the limit of {MAX_IN_MEMORY_BYTES / 1e9:g} GB; save the list as CSV"
            )
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
            return {sheet.title: rows for sheet in visible if (rows := list(_rows(sheet)))}
    except (AsvdError, MemoryError):
        raise
    except Exception:  # A damaged workbook can raise nearly anything.
        raise AsvdError("this is not an .xlsx workbook, or it is damaged or has a password") from None


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    numbered = zip(itertools.count(1), (trimmed([_shown(cell) for cell in row]) for row in sheet.iter_rows()))
    return ((line, cells) for line, cells in numbered if cells)


def _shown(cell: Any) -> str:
    """A cell's value, with times as they are shown.

    Excel takes a typed 1:30 for an hour and a half, and goes on showing 1:30.
    """
    value = cell.value
    pattern = (cell.number_format or "").lower()
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds() / (1 if "s" in pattern else 60), 3), 60)
        return f"{minutes:.0f}:{seconds:06.3f}".rstrip("0").rstrip(".")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    text = as_text(value) or ""
    return text.zfill(len(pattern)) if text.isdecimal() and re.fullmatch("0+", pattern) else text
