"""Lists of files: CSV, TSV, plain text, M3U and Marsyas collections."""

import csv
import io
import itertools
import os
import re
import unicodedata
import urllib.parse
from collections.abc import Iterator
from typing import NamedTuple

from ..audio.kinds import has_audio_suffix
from ..errors import AsvdError
from ..system.files import printable
from .text import read_text

LIST_SUFFIXES = (".csv", ".tsv", ".txt", ".m3u", ".m3u8", ".mf")
_PATH_NAMES = ("path", "filepath", "file", "filename", "audiopath", "audiofile", "audio", "location")
_LABEL_NAMES = ("label", "genre", "class")
_HEADER_WITHIN = 50

Rows = Iterator[tuple[int, list[str]]]


class Entry(NamedTuple):
    """`cells` holds the other columns by lower-case name, with `label` if the list has one."""

    path: str
    cells: dict[str, str | None]


def is_list(path: str) -> bool:
    return path.lower().endswith(LIST_SUFFIXES)


def read_list(path: str, encoding: str | None = None) -> Iterator[Entry]:
    """Entries with absolute paths; relative ones start from the list's folder."""
    folder, suffix = os.path.dirname(absolute(path)), os.path.splitext(path)[1].lower()

    def files_found(text: str) -> int:
        try:
            names: list[str] = []
            for name, cells in _entries(text, suffix, folder):
                "".join([*cells, *filter(None, cells.values())]).encode()  # Only a path may hold raw bytes.
                if not name.isascii() and len(names) < 200:
                    names.append(name)
            return sum(os.path.exists(_locate(name, folder)) for name in names)
        except (AsvdError, csv.Error, UnicodeEncodeError):
            return 0

    try:
        for name, cells in _entries(read_text(path, encoding, files_found), suffix, folder):
            yield Entry(_locate(name, folder), cells)
    except (AsvdError, csv.Error) as error:
        raise AsvdError(f"{printable(path)}: {error}") from None


def absolute(path: str) -> str:
    """Links keep their names, except where `..` has to climb out of one."""
    parts = path.split("/")
    if ".." not in parts:
        return os.path.abspath(path)
    end = len(parts) - parts[::-1].index("..")
    return os.path.normpath(os.path.join(os.path.realpath("/".join(parts[:end])), *parts[end:]))


def _locate(name: str, folder: str) -> str:
    if name.lower().startswith("file://"):
        name = urllib.parse.unquote(name[7:].removeprefix("localhost"), errors="surrogateescape")
    elif re.match(r"[a-zA-Z][\w+.-]+://", name):
        return name
    if name.isascii() and "\\" not in name and name[0] != "~":
        return absolute(os.path.join(folder, name))
    slashed = os.path.expanduser(name.replace("\\", "/"))
    spellings = name, slashed, unicodedata.normalize("NFC", slashed), unicodedata.normalize("NFD", slashed)
    paths = [absolute(os.path.join(folder, _as_file_name(spelling))) for spelling in spellings]
    return next(filter(os.path.lexists, paths), paths[1])


def _as_file_name(text: str) -> str:
    """Under an ASCII locale too, names on disk are UTF-8."""
    return os.fsdecode(text.encode("utf-8", "surrogateescape"))


def _entries(text: str, suffix: str, folder: str) -> Iterator[Entry]:
    if suffix.startswith(".m3u"):
        lines = (line.strip() for line in text.split("\n"))
        return (Entry(_unquoted(line), {}) for line in lines if line and not line.startswith("#"))
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    delimiters = declared[1] if declared else ",;\t|"
    if declared:
        text = text[declared.end() - 1 :]
    headers = {delimiter: _find_header(text, delimiter) for delimiter in delimiters}
    if found := {delimiter: header for delimiter, header in headers.items() if header}:
        delimiter = max(found, key=lambda each: len(found[each][1]))
        line, names, path_column = found[delimiter]
        if len(names) == 1:  # One column has no delimiter, so commas belong to the names.
            return _without_header(_rows(text, "\t"), folder, after=line)
        return _with_header(_rows(text, delimiter), line, names, path_column)
    if suffix in (".txt", ".mf") and not re.search(r"\.\w{2,4}\"?[,;]", text[:4096]):
        delimiters = "\t"
    delimiter = max(delimiters[::-1], key=lambda each: _audio_rows(text, each))
    return _without_header(_rows(text, delimiter), folder)


def _unquoted(line: str) -> str:
    return line[1:-1] if len(line) > 2 and line[0] == line[-1] == '"' else line


def _rows(text: str, delimiter: str) -> Rows:
    """Line numbers and trimmed cells, without blank rows and empty cells at the end."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    previous = 0
    for row in reader:
        if reader.line_num > previous + 1 and any(re.search(r"\n.*\.\w{2,4}($|[,;\t\n])", cell) for cell in row):
            raise AsvdError(f"line {previous + 1} opens a quote that swallows the lines after it")
        previous = reader.line_num
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield reader.line_num, cells


def _first_rows(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    rows = []
    try:
        for row in itertools.islice(_rows(text[: 1 << 17], delimiter), _HEADER_WITHIN):
            rows.append(row)
    except (AsvdError, csv.Error):  # A wrong delimiter can make nonsense of the quotes.
        pass
    return rows


def _audio_rows(text: str, delimiter: str) -> tuple[int, int]:
    """How well a delimiter fits: rows that start with an audio name, and the cells they have at least."""
    widths = [len(cells) for _, cells in _first_rows(text, delimiter) if has_audio_suffix(cells[0])]
    return len(widths), min(widths, default=0)


def _find_header(text: str, delimiter: str) -> tuple[int, list[str], int] | None:
    """The header's line, its names and the path's column: by name, else by where the audio names are."""
    found = above = None
    for line, cells in _first_rows(text, delimiter):
        audio = [column for column, cell in enumerate(cells) if has_audio_suffix(cell)]
        if audio:
            if not found and above and len(cells) > 1 and len(above[1]) >= len(cells):
                return *above, audio[0]
            break
        names = [cell.lower() for cell in cells]
        keys = [re.sub(r"[\s_#-]", "", name) for name in names]
        known = [keys.index(name) for name in _PATH_NAMES if name in keys]
        if known and (not found or len(names) > len(found[1])):
            found = line, names, known[0]
        above = line, names
    return found


def _with_header(rows: Rows, header_line: int, names: list[str], path_column: int) -> Iterator[Entry]:
    header = list(names)
    if repeated := [name for name in names if name and names.count(name) > 1]:
        raise AsvdError(f"line {header_line} has two columns named {repeated[0]!r}")
    if label := next((name for name in _LABEL_NAMES if name in names), None):
        names = ["label" if name == label else name for name in names]
    columns = [(column, name) for column, name in enumerate(names) if name and column != path_column]
    for line, cells in rows:
        if line <= header_line or (cells[0].startswith("#") and not any(map(has_audio_suffix, cells))):
            continue
        if len(cells) > len(names):
            raise AsvdError(
                f"line {line} has {len(cells)} cells but the header has {len(names)}; "
                "put quotes around a value that holds the delimiter"
            )
        cells += [""] * (len(names) - len(cells))
        if not cells[path_column]:
            raise AsvdError(f"line {line} has nothing in the column {header[path_column]!r}")
        if cells[path_column].lower() != header[path_column]:  # Joined lists repeat their header.
            yield Entry(cells[path_column], {name: cells[column] or None for column, name in columns})


def _without_header(rows: Rows, folder: str, after: int = 0) -> Iterator[Entry]:
    """A path and perhaps a label on each line."""
    started = False
    for line, cells in rows:
        if line <= after:
            continue
        cells = cells if cells[0] else cells[cells.index(next(filter(None, cells))) :]
        name = cells[0]
        if name.startswith("#") and not os.path.lexists(_locate(name, folder)):
            continue
        if not (started or has_audio_suffix(name) or os.path.lexists(_locate(name, folder))):
            continue  # A title.
        if len(cells) > 2:
            raise AsvdError(f"line {line} has {len(cells)} cells, but no header names them; add one like path,label")
        started = True
        yield Entry(name, {"label": cells[1]} if len(cells) > 1 else {})
