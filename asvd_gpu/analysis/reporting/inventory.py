"""What a table holds, and what went wrong in it."""

import collections
import os
import re
from typing import Any

import numpy as np

from ...system.addresses import file_name
from ..data.table import TableView
from ..data.task import Target

_MAX_CAUSES = 20


def inventory(view: TableView, target: Target) -> dict[str, Any]:
    """The counts of the files that could be read. One with several rows counts once in each of their classes."""
    rows = np.flatnonzero(~view.failed())
    files = view.files()
    firsts = rows[np.unique(files[rows], return_index=True)[1]]
    paths = view.text("path")[firsts] if "path" in view.names else ()
    formats = collections.Counter(os.path.splitext(file_name(path))[1][1:8].upper() or "other" for path in paths)
    classes: collections.Counter[str] = collections.Counter()
    if target.task.has_classes:
        known = rows[target.is_known[rows]]
        classes.update(target.names[code] for code, _ in sorted(set(zip(target.y[known], files[known]))))
    seconds = view.numbers("duration_s")[firsts]
    return {
        "tracks": len(firsts),
        "failed": len(np.unique(files[view.failed()])),
        "hours": None if np.isnan(seconds).all() else np.nansum(seconds) / 3600,
        "formats": dict(formats.most_common()),
        "classes": dict(classes.most_common()),
    }


def causes(view: TableView, column: str) -> list[dict[str, Any]]:
    """The commonest messages of a column. Messages that differ only in their numbers are one cause."""
    if not {column, "path"} <= set(view.table.column_names):
        return []
    found = collections.defaultdict(list)
    for path, cell in zip(view.table["path"].to_pylist(), view.table[column].to_pylist()):
        for message in filter(None, cell if isinstance(cell, list) else [cell]):
            found[re.sub(r"\d[\d.,]*", "", message)].append((message, path))
    commonest = sorted(found.values(), key=len, reverse=True)[:_MAX_CAUSES]
    return [{"cause": each[0][0], "count": len(each), "examples": [path for _, path in each[:5]]} for each in commonest]
