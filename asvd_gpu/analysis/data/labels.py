"""Joins a list's columns to a table."""

import collections
import logging
import os
from collections.abc import Collection
from typing import Any

import pyarrow as pa

from ...collection.arguments import Arrays, as_arguments, is_frame
from ...collection.inputs import SEGMENT
from ...collection.lists.columns import Entry, safe_cells
from ...collection.lists.matching import NameMatcher
from ...collection.lists.reading import Frame, ListOptions, locator, name_of, read_list
from ...errors import AsvdError
from ...notices import DroppedRowsWarning, warn
from ...system.addresses import MEMBER
from ...system.files import printable
from ...system.paths import absolute

log = logging.getLogger(__name__)


def join_labels(
    table: pa.Table, listed: Any, options: ListOptions, several: bool, computed: Collection[str]
) -> pa.Table:
    """The table with the list's columns, which replace its own of the same name, unless those are `computed`.

    With `several`, a file that is listed more than once gets all its values, joined by semicolons.
    """
    if not (is_frame(listed) or isinstance(listed, str | os.PathLike)):
        raise AsvdError(f"labels must be the path of a list, or a data frame, not {type(listed).__name__}")
    path = as_arguments(listed)[0]
    assert not isinstance(path, Arrays)
    name = name_of(path)
    if "path" not in table.column_names:
        raise AsvdError(f"the table has no column 'path' to join {name} by")
    paths = table["path"].to_pylist()
    known = set(paths)
    entries = _matched(path, options, known - {None})
    columns: dict[str, dict[str, list[str]]] = collections.defaultdict(dict)
    for file, cells, _ in entries:
        for column, value in safe_cells(cells).items():
            values = columns[column].setdefault(file, [])
            if value is not None and value not in values:
                values.append(value)
            if len(values) > 1 and not several:
                raise AsvdError(f"{name} gives {file} both {values[0]!r} and {value!r} as its {column}")
    if not entries:
        raise AsvdError(
            f"none of the files in {name} is in the table, whose paths look like {next(iter(paths), '')}; "
            "--path-column names the column to join by"
        )
    if not columns:
        raise AsvdError(f"{name} has paths but no labels; give it a header such as path,label")
    log.info(f"{name} covers {len({entry.path for entry in entries}):,} of the table's {len(known):,} files.")
    if ignored := [column for column in columns if column in computed]:
        warn(
            f"The table keeps its own {ignored[0]}{f' and {len(ignored) - 1} more' if ignored[1:] else ''}; "
            f"to use such a column of {name}, rename it.",
            DroppedRowsWarning,
        )
    for column in (column for column in columns if column not in computed):
        joined = pa.array([";".join(columns[column].get(file, ())) or None for file in paths], pa.string())
        if column in table.column_names:
            table = table.set_column(table.column_names.index(column), column, joined)
        else:
            table = table.append_column(column, joined)
    return table


def _matched(path: str | Frame, options: ListOptions, known: set[str]) -> list[Entry]:
    """The entries that are in the table, under the table's paths.

    Those of a list that lies elsewhere are matched by name.
    """
    entries = list(read_list(path, options, may_hold_ids=True))
    root = ""
    if any(SEGMENT in entry.cells for entry in entries):
        raise AsvdError(f"{name_of(path)} is a cue sheet; give it to `asvd extract`, whose table then has its columns")
    if options.root:
        root = printable(absolute(options.root)).rstrip("/")
        known = {each for each in known if each.startswith((f"{root}/", root + MEMBER))}
    else:
        locate = locator(path)
        located = (entry._replace(path=printable(locate(entry.path))) for entry in entries)
        if in_place := [entry for entry in located if entry.path in known]:
            return in_place
    try:
        found = NameMatcher(printable(entry.path) for entry in entries).match(known, root)
    except AsvdError as error:
        raise AsvdError(f"{name_of(path)}: {error}") from None
    return [entry._replace(path=found[name]) for entry in entries if (name := printable(entry.path)) in found]
