"""How the values of a file's windows become one row."""

import collections
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ...dsp.beats import SAME_TEMPO_WITHIN
from ..base import Column, Values, Window


def means(windows: Sequence[Window], columns: Iterable[Column]) -> dict[str, Any]:
    """Each column's mean over the full windows; for text, its commonest value.

    The other windows stand in only where no full one has a value.
    """
    full = [each.values for each in windows if each.is_full]
    pooled = {}
    for column in columns:
        values = [value for each in full if (value := each[column.name]) is not None]
        values = values or [value for each in windows if (value := each.values[column.name]) is not None]
        pooled[column.name] = _mean(values, column) if values else None
    return pooled


def at_main_tempo(windows: Sequence[Window], name: str, trust: Callable[[Values], float] = lambda _: 1) -> list[Window]:
    """The windows whose column `name` has the tempo that lasts longest. `trust` weights each one's seconds."""
    timed = sorted((each for each in windows if each.values[name]), key=lambda each: each.values[name])
    if not timed:
        return []
    tempi = np.array([each.values[name] for each in timed])
    totals = np.cumsum([0, *(each.seconds * trust(each.values) for each in timed)])
    firsts = np.searchsorted(tempi, tempi / (1 + SAME_TEMPO_WITHIN))
    ends = np.searchsorted(tempi, tempi * (1 + SAME_TEMPO_WITHIN), "right")
    best = np.argmax(totals[ends] - totals[firsts])
    return timed[firsts[best] : ends[best]]


def median_of(windows: Sequence[Window], name: str) -> float | None:
    """The value of the column `name` that half of the windows' seconds lie below. It is one that a window has."""
    ordered = sorted(windows, key=lambda each: each.values[name])
    totals = np.cumsum([each.seconds for each in ordered])
    return ordered[np.searchsorted(totals, totals[-1] / 2)].values[name] if ordered else None


def _mean(values: list, column: Column) -> Any:
    if column.kind == "text":
        return collections.Counter(values).most_common(1)[0][0]
    if column.kind == "floats":
        longest = max(map(len, values))
        items = np.array([each for each in values if len(each) == longest], float).mean(axis=0)
        return [None if np.isnan(item) else item for item in items.tolist()]
    mean = sum(values) / len(values)
    return round(mean) if column.kind == "int" else mean
