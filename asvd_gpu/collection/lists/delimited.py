"""Lists in text: CSV, TSV, plain lines and Marsyas collections."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator

from ...errors import AsvdError
from .columns import Entry, PathColumn, names_audio
from .grids import HEADER_WITHIN, Row, find_header, trimmed, with_header, without_header


def text_entries(text: str, suffix: str, wanted: PathColumn, is_file: Callable[[str], bool]) -> Iterator[Entry]:
    """The entries of a CSV, TSV or plain list, with their names as they are written."""
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiters = declared[1] if declared else ",;\t|"
    if declared:
        text = text[declared.end() - 1 :]
    headers = {delimiter: find_header(_first_rows(text, delimiter), wanted) for delimiter in delimiters}
    if found := {delimiter: header for delimiter, header in headers.items() if header}:
        delimiter = max(found, key=lambda each: (not found[each].is_guessed, len(found[each].names)))
        if len(found[delimiter].names) == 1:  # One column has no delimiter, so commas belong to the names.
            return without_header(_rows(text, "\t"), is_file, after=found[delimiter].last_line)
        return with_header(_rows(text, delimiter), found[delimiter], has_tabs=delimiter == "\t")
    if wanted.name:
        raise wanted.not_found(text.lstrip()[:300].split("\n")[:1])
    if suffix in (".txt", ".mf") and not re.search(r"\.\w{2,4}\"?[,;]", text[:4096]):
        delimiters = "\t"
    delimiter = max(delimiters[::-1], key=lambda each: _fit(text, each, is_file))
    return without_header(_rows(text, delimiter), is_file)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The text's rows, without blank ones and the fences around a list that was copied from Markdown."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    previous = 0
    for row in reader:
        if reader.line_num > previous + 1 and _swallows_entries(row):
            raise AsvdError(f"line {previous + 1} opens a quote that swallows the lines after it")
        previous = reader.line_num
        if (cells := trimmed(row)) and not re.fullmatch(r"```\w*", cells[0]):
            yield reader.line_num, cells


def _swallows_entries(row: list[str]) -> bool:
    """Whether a cell's later lines name audio. A description of several lines may well end one with a web address."""
    pieces = (piece for cell in row for piece in re.split(r"[,;\t\n|]", cell.partition("\n")[2]))
    return any(names_audio(piece.strip(' "')) and "://" not in piece for piece in pieces)


def _first_rows(text: str, delimiter: str) -> list[Row]:
    rows = []
    try:
        for row in itertools.islice(_rows(text[: 1 << 17], delimiter), HEADER_WITHIN):
            rows.append(row)
    except (AsvdError, csv.Error):  # A wrong delimiter can make nonsense of the quotes.
        pass
    return rows


def _fit(text: str, delimiter: str, is_file: Callable[[str], bool]) -> tuple[int, int, int, int]:
    """How well a delimiter fits: the rows that start with an audio name, the cells that they have at least, the rows
    with an id, and those with two cells."""
    rows = [cells for _, cells in _first_rows(text, delimiter)]
    widths = [len(cells) for cells in rows if names_audio(cells[0])]
    return (
        len(widths),
        min(widths, default=0),
        0 if widths else sum(bool(cells[0]) and is_file(cells[0]) for cells in rows),
        0 if widths else sum(len(cells) == 2 for cells in rows),
    )
