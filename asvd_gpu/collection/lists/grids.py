"""Rows of cells to entries: finds the header among titles, and joins one that has several rows."""

import itertools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...errors import AsvdError
from ...notices import GuessWarning, warn
from ...system.addresses import is_url
from .columns import MAY_BE_COMMENT, MAY_BE_TITLE, Entry, PathColumn, carried, names_audio, tell_guess

HEADER_WITHIN = 50
_MAX_ROWS_ABOVE = 3
_HOLDS_SEVERAL = re.compile(r"(.*[\s_-])?(tags?|labels|genres|classes|moods|keywords|instruments|categories)")
_NUMBER = re.compile(r"[-+]?[\d.,:]+")

Row = tuple[int, list[str]]
"""A line's number and its trimmed cells, without empty ones at the end."""


class Header(NamedTuple):
    """A list's column names, where they end, and which column names the files."""

    last_line: int
    names: list[str]
    path_column: int
    is_guessed: bool = False


def find_header(rows: list[Row], wanted: PathColumn) -> Header | None:
    """The header among a list's first rows.

    The path's column is known by its name, or else by where the audio names are.
    """
    named: list[Header] = []
    guessed: list[Header] = []
    has_index = False
    for at, (_, cells) in enumerate(rows):
        if audio := [column for column, cell in enumerate(cells) if names_audio(cell)]:
            if not (named or wanted.name) and at and len(cells) > 1:
                header = _joined(rows, at - 1, audio[0])
                may_run_on = header.names and _HOLDS_SEVERAL.fullmatch(header.names[-1])
                return header if len(header.names) >= (audio[0] + 2 if may_run_on else len(cells)) else None
            guessed = []
            break
        names = [cell.lower() for cell in cells]
        if (column := wanted.among(names)) is not None:
            named.append(_joined(rows, at, column))
        elif (column := wanted.guess_among(names)) is not None:
            header = _joined(rows, at, column)._replace(is_guessed=True)
            is_index = len(names) == 1 < len(header.names)
            guessed, has_index = ([header], True) if is_index else ([*guessed, header], has_index)
    # Above an index's own row, a name such as "location" belongs to some other column.
    found = guessed if guessed and (has_index or not named) else named
    return max(found, key=lambda header: len(header.names), default=None)


def _joined(rows: list[Row], at: int, path_column: int) -> Header:
    """The header of which row `at` names the path's column."""
    line = rows[at][0]
    names = [cell.lower() for cell in rows[at][1]]

    def is_part(row: Row) -> bool:
        return not "".join(row[1][path_column : path_column + 1])

    before = rows[max(at - _MAX_ROWS_ABOVE, 0) : at][::-1]
    if sum(map(bool, names)) == 1 and (above := list(itertools.takewhile(is_part, before))):
        # As pandas writes columns of several levels: the index's name has a row of its own.
        levels = _stacked([cells for _, cells in above[::-1]])
        return Header(
            line, [own or joined for own, joined in itertools.zip_longest(names, levels, fillvalue="")], path_column
        )
    below = rows[at + 1 : at + 3]
    if len(below) == 2 and is_part(below[0]) and not any(map(_NUMBER.fullmatch, below[0][1])):
        line, second = below[0]
        if _repeated(names) or "" in names[1:] or len(second) > len(names):
            return Header(line, _stacked([names, second]), path_column)
        if any(unit and _NUMBER.fullmatch(value) for unit, value in zip(second, below[1][1])):
            return Header(line, names, path_column)
        line = rows[at][0]
    if (repeated := _repeated(names)) and before and len(before[0][1]) > 1:
        stacked = _stacked([before[0][1], names])
        names = [joined if own in repeated else own for own, joined in zip(names, stacked)]
    return Header(line, names, path_column)


def _stacked(levels: list[list[str]]) -> list[str]:
    """Names like `track_title`, from a header of several rows. A merged cell stands in its first column only."""
    width = max(map(len, levels))
    *upper, last = (cells + [""] * (width - len(cells)) for cells in levels)
    filled: list[Iterator[str]] = [itertools.accumulate(cells, lambda left, own: own or left) for cells in upper]
    return ["_".join(filter(None, parts)).lower() for parts in zip(*filled, last)]


def _repeated(names: list[str]) -> list[str]:
    return [name for name in names if name and names.count(name) > 1]


def with_header(rows: Iterator[Row], header: Header, has_tabs: bool = False) -> Iterator[Entry]:
    """The entries of the rows below a header.

    Extra cells belong to the last column, if it can hold several values or no value can hold the delimiter.
    """
    header_line, names, path_column, is_guessed = header
    if repeated := _repeated(names):
        raise AsvdError(f"line {header_line} has two columns named {repeated[0]!r}")
    if is_guessed:
        tell_guess(names[path_column])
    columns = carried(names, path_column)
    last = len(names) - 1
    has_told = False
    may_run_on = path_column < last and (has_tabs or _HOLDS_SEVERAL.fullmatch(names[last]))
    for line, cells in rows:
        may_be_comment = cells[0].startswith("#") and not any(map(names_audio, cells))
        has_no_path = not "".join(cells[path_column : path_column + 1])
        if line <= header_line or (may_be_comment and (has_no_path or (len(cells) > len(names) and not may_run_on))):
            continue
        if len(cells) > len(names):
            if not may_run_on or any(map(names_audio, cells[path_column + 1 : path_column + 2])):
                raise AsvdError(
                    f"line {line} has {len(cells)} cells but the header has {len(names)}; "
                    "put quotes around a value that holds the delimiter"
                )
            if not has_told:
                warn(
                    f"The last column, {names[last]!r}, runs on from line {line}; its values are joined by ';'.",
                    GuessWarning,
                )
            cells[last:] = [";".join(filter(None, cells[last:]))]
            has_told = True
        cells += [""] * (len(names) - len(cells))
        if not cells[path_column]:
            raise AsvdError(f"line {line} has nothing in the column {names[path_column]!r}")
        if cells[path_column].lower() != names[path_column]:  # Joined lists repeat their header.
            by_name = {name: cells[column] or None for column, name in columns}
            yield Entry(cells[path_column], by_name, MAY_BE_COMMENT if may_be_comment else None)


def without_header(rows: Iterator[Row], is_file: Callable[[str], bool], after: int = 0) -> Iterator[Entry]:
    """A path and perhaps a label on each line."""
    started = False
    for line, cells in rows:
        if line <= after:
            continue
        cells = cells if cells[0] else cells[cells.index(next(filter(None, cells))) :]
        name = cells[0]
        may_be_title = not (started or names_audio(name) or is_url(name))
        if (name.startswith("#") or may_be_title) and not is_file(name):
            if len(cells) <= 2:
                doubt = MAY_BE_COMMENT if name.startswith("#") else MAY_BE_TITLE
                yield Entry(name, {"label": cells[1]} if len(cells) > 1 else {}, doubt)
            continue
        if len(cells) > 2:
            raise AsvdError(f"line {line} has {len(cells)} cells, but no header names them; add one like path,label")
        started = True
        yield Entry(name, {"label": cells[1]} if len(cells) > 1 else {})


def trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
