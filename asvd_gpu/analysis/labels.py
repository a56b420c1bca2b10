"""Joins a list's columns to a table."""

import collections
import logging
import os

import pyarrow as pa

from ..collection.lists import Entry, absolute, read_list
from ..errors import AsvdError
from ..system.files import printable

log = logging.getLogger(__name__)


def join_labels(table: pa.Table, path: str, encoding: str | None, several: bool) -> pa.Table:
    """The list's columns replace the table's text columns of the same name.

    With `several`, a file that is listed more than once gets all its values, joined by semicolons.
    """
    name = printable(path)
    if "path" not in table.column_names:
        raise AsvdError(f"the table has no column 'path' to join {name} by")
    paths = table["path"].to_pylist()
    entries = [Entry(printable(entry.path), entry.cells) for entry in read_list(path, encoding)]
    known = set(paths)
    if known.isdisjoint(entry.path for entry in entries):
        entries = _relocated(entries, known, name, printable(os.path.dirname(absolute(path))))
    columns: dict[str, dict[str, list[str]]] = collections.defaultdict(dict)
    for file, cells in entries:
        for column, value in cells.items():
            values = columns[column].setdefault(file, [])
            if value is not None and value not in values:
                values.append(value)
            if len(values) > 1 and not several and file in known:
                raise AsvdError(f"{name} gives {file} both {values[0]!r} and {value!r} as its {column}")
    if not (matched := known.intersection(entry.path for entry in entries)):
        raise AsvdError(f"none of the files in {name} is in the table, whose paths look like {next(iter(paths), '')}")
    if not columns:
        raise AsvdError(f"{name} has paths but no labels; give it a header such as path,label")
    log.info(f"{name} covers {len(matched):,} of the table's {len(known):,} files.")
    for column, by_file in columns.items():
        joined = pa.array([";".join(by_file.get(file, ())) or None for file in paths], pa.string())
        if column not in table.column_names:
            table = table.append_column(column, joined)
        elif column not in ("status", "error") and not pa.types.is_floating(table[column].type):
            table = table.set_column(table.column_names.index(column), column, joined)
    return table


def _relocated(entries: list[Entry], known: set[str], name: str, folder: str) -> list[Entry]:
    """For a list that does not lie with the music: a relative path matches the one file that ends in it."""
    by_name = collections.defaultdict(list)
    for file in known:
        by_name[os.path.basename(file)].append(file)
    relocated = []
    for file, cells in entries:
        ending = "/" + file.removeprefix(folder).lstrip("/")
        matches = sorted(other for other in by_name[os.path.basename(file)] if f"/{other}".endswith(ending))
        if len(matches) > 1:
            raise AsvdError(f"{name}: {ending[1:]} is ambiguous; it could be {matches[0]} or {matches[1]}")
        relocated += [Entry(match, cells) for match in matches]
    return relocated
