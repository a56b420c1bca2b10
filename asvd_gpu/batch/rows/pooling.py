"""Joins the rows of a recording's windows into one."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from ...audio.silence import QUIET_BELOW
from ...errors import ErrorCode, counted
from ...features.base import FeatureSet, Window
from ...features.shared.pooling import means
from ...table import Row

SOUND = "_sound"
"""The key under which a row has its `Sound`. It is no column."""
IS_WHOLE_FILE = "_is_whole_file"
"""The key that marks the row of the sets that are computed once for the whole recording."""
_WORTH_RETRYING = (ErrorCode.OUT_OF_MEMORY, ErrorCode.SET_FAILED)
_FULL_SHARE = 0.9  # Of the seconds of sound in the fullest window.


class Sound(NamedTuple):
    """How much sound an excerpt holds."""

    level: float
    """Of its loudest 10 ms."""
    seconds: float
    """Without its long pauses."""
    file_warnings: list[str]


class _WindowRow(NamedTuple):
    """The row of a window that has sound. The other two are as in `Window`."""

    row: Row
    seconds: float
    is_full: bool


def pooled_row(rows: list[Row], sets: Sequence[FeatureSet]) -> Row:
    """One row from those of a file's windows, and perhaps one of the whole file. It fails only if all windows have."""
    if len(rows) == 1:
        return rows[0]
    if failure := _failure(rows):
        return failure
    whole = rows[-1] if rows[-1].get(IS_WHOLE_FILE) else None
    readable = _readable(rows)
    sounding = _sounding(readable)
    fullest = max((each.row for each in sounding), key=lambda row: row[SOUND].seconds)
    rate = fullest["sample_rate"]
    covered_seconds = round(sum(_own_seconds(readable)) * rate) / rate
    pooled: Row = fullest | {"start_s": rows[0]["start_s"], "analysed_s": covered_seconds, "unfinished_sets": []}
    pooled["backend"] = "cuda" if any(row["backend"] == "cuda" for row in readable) else "cpu"
    pooled["community_engine"] = max(row.get("community_engine") or "" for row in readable) or None
    names = {each.name for each in sets}
    warnings = [warning for row in rows if SOUND in row for warning in row[SOUND].file_warnings]
    warnings += [warning for warning in fullest["warnings"] if warning.partition(":")[0] not in names]
    if failed := [row for row in rows if row["status"] != "ok" and row is not whole]:
        warnings.append(
            f"{counted(len(failed), 'window')} failed, from {failed[0]['start_s']:g} s: {failed[0]['error']}"
        )
    pooled["warnings"] = list(dict.fromkeys(warnings))
    for feature_set in sets:
        if whole and feature_set.pools_whole_file:
            _copy_set(pooled, feature_set, whole)
        elif lacking := [each.row for each in sounding if feature_set.name in each.row["unfinished_sets"]]:
            _copy_set(pooled, feature_set, lacking[0])
        elif len(readable) == 1:
            _copy_set(pooled, feature_set, fullest)
        else:
            _pool_set(pooled, feature_set, sounding, fullest)
    return pooled


def averaged_windows(rows: list[Row]) -> list[Row]:
    """The rows over which `pooled_row` takes its means, or the one that fails it."""
    if len(rows) == 1:
        return rows
    if failure := _failure(rows):
        return [failure]
    return [each.row for each in _sounding(_readable(rows)) if each.is_full]


def _failure(rows: list[Row]) -> Row | None:
    """The row that fails the pooled one: the first if no window could be read, or one that a rerun may mend."""
    if not _readable(rows):
        return rows[0]
    return next((row for row in rows if row.get("error_code") in _WORTH_RETRYING and not row.get(IS_WHOLE_FILE)), None)


def _readable(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["status"] == "ok" and not row.get(IS_WHOLE_FILE)]


def _sounding(readable: list[Row]) -> list[_WindowRow]:
    """The windows that are not far quieter than the loudest."""
    loudest = max(row[SOUND].level for row in readable)
    pairs = zip(readable, _own_seconds(readable))
    sounding = [(row, seconds) for row, seconds in pairs if row[SOUND].level >= QUIET_BELOW * loudest]
    least = _FULL_SHARE * max(row[SOUND].seconds for row, _ in sounding)
    return [
        _WindowRow(row, seconds * row[SOUND].seconds / row["analysed_s"], row[SOUND].seconds > least)
        for row, seconds in sounding
    ]


def _own_seconds(rows: list[Row]) -> list[float]:
    """How long a part of the recording each window stands for. Two that overlap part in the middle of the overlap."""
    seconds = [row["analysed_s"] for row in rows]
    for number, (row, following) in enumerate(itertools.pairwise(rows)):
        overlap = max(row["start_s"] + row["analysed_s"] - following["start_s"], 0)
        seconds[number] -= overlap / 2
        seconds[number + 1] -= overlap / 2
    return seconds


def _pool_set(pooled: Row, feature_set: FeatureSet, sounding: list[_WindowRow], fullest: Row) -> None:
    names = list(feature_set.named_columns)
    short_names = [column.name for column in feature_set.columns]
    windows = [
        Window(dict(zip(short_names, map(row.get, names))), seconds, is_full) for row, seconds, is_full in sounding
    ]
    values = means(windows, feature_set.columns)
    if feature_set.pool:
        values.update(feature_set.pool(windows))
    pooled.update(zip(names, map(values.get, short_names)))
    # A value is null only if it is in every window, and so a warning that some window lacks no longer holds.
    if all(_warnings_of(feature_set, each.row) for each in sounding):
        pooled["warnings"] += _warnings_of(feature_set, fullest)


def _copy_set(pooled: Row, feature_set: FeatureSet, row: Row) -> None:
    pooled |= {name: row.get(name) for name in feature_set.named_columns}
    pooled["warnings"] += _warnings_of(feature_set, row)
    if row["status"] != "ok":
        pooled["warnings"].append(f"{feature_set.name}: {row['error']}")
    if feature_set.name in row["unfinished_sets"] or row.get("error_code") in _WORTH_RETRYING:
        pooled["unfinished_sets"].append(feature_set.name)


def _warnings_of(feature_set: FeatureSet, row: Row) -> list[str]:
    return [warning for warning in row["warnings"] if warning.startswith(f"{feature_set.name}: ")]
