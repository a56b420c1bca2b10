"""How closely the values from a GPU must agree with the CPU's.

A GPU rounds differently. So nearly all values agree to `TOLERANCE`, but one that rests on a choice between near equals,
such as an edge or a peak, can move further. docs/figures.md has the measurements behind these limits.
"""

import collections
import math
from collections.abc import Sequence
from typing import Any

from ...features.base import FeatureSet
from ...table import Row

TOLERANCE = 1e-3
_SMALLEST_SCALE = 0.1  # The differences of smaller values count as shares of this.
_MAX_SHARE_BEYOND = 0.1
_GROSS = 0.05
_CUGRAPH_TOLERANCE = 0.15  # Its Louvain is another heuristic than ours.


def difference(found: Any, expected: Any) -> float:
    """How far a value is from the expected one, as a share of that. For a text, it is the share of its characters."""
    if found is None or expected is None:
        return 0.0 if found is expected else math.inf
    if isinstance(expected, str | list):
        if len(found) != len(expected):
            return math.inf
        if isinstance(expected, str):
            return sum(map(str.__ne__, found, expected)) / max(len(expected), 1)
        return max(map(difference, found, expected), default=0.0)
    return abs(found - expected) / max(abs(expected), _SMALLEST_SCALE)


def disagreement(
    rows: Sequence[Row], expected: Sequence[Row], sets: Sequence[FeatureSet], of_one_clip: bool = False
) -> str | None:
    """In what a GPU's rows differ from the CPU's by more than rounding explains; None if they agree.

    That is so if many values of one row are beyond the tolerance, or one value is in most rows. Rows `of_one_clip`
    all make the same choices, so there that one value must be far beyond it.
    """
    # One edge can change the number of communities by a quarter.
    names = [name for each in sets for name in each.named_columns if not name.endswith("_communities")]
    counts: collections.Counter[str] = collections.Counter()
    for row, ours in zip(rows, expected, strict=True):
        differences = {name: difference(row.get(name), ours.get(name)) for name in names}
        if row.get("community_engine") == "cugraph":
            close = (name for name in names if name.endswith("_modularity") and differences[name] < _CUGRAPH_TOLERANCE)
            differences |= dict.fromkeys(close, 0.0)
        beyond = [name for name in names if differences[name] > TOLERANCE]
        if len(beyond) > max(_MAX_SHARE_BEYOND * len(names), 3):
            return f"{len(beyond)} of a clip's values differ from the CPU's, such as {_example(beyond[0], row, ours)}"
        for name in beyond:
            counts[name] += differences[name] > (_GROSS if of_one_clip else TOLERANCE)
            if counts[name] > len(rows) * 2 / 3:
                return f"a value differs from the CPU's in most clips: {_example(name, row, ours)}"
    return None


def _example(name: str, row: Row, expected: Row) -> str:
    return f"{name}, with {str(row.get(name))[:24]} for {str(expected.get(name))[:24]}"
