"""What a table holds, and what went wrong in it."""

import collections
import re
from typing import Any

from .study import Study

_MOST_CAUSES = 20


def causes(study: Study, column: str) -> list[dict[str, Any]]:
    """Messages that differ only in their numbers are one cause."""
    if not {column, "path"} <= set(study.table.column_names):
        return []
    found = collections.defaultdict(list)
    for path, cell in zip(study.table["path"].to_pylist(), study.table[column].to_pylist()):
        for message in filter(None, cell if isinstance(cell, list) else [cell]):
            found[re.sub(r"\d[\d.,]*", "", message)].append((message, path))
    commonest = sorted(found.values(), key=len, reverse=True)[:_MOST_CAUSES]
    return [{"cause": each[0][0], "count": len(each), "examples": [path for _, path in each[:5]]} for each in commonest]
