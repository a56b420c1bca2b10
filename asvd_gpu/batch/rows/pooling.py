"""Joins the rows of a file's windows into the one row that `--pool` gives."""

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


def pooled_row(rows: list[Row], sets: Sequence[FeatureSet]) -> Row:
    """One row from those of a file's windows, and perhaps one of the whole file. It fails only if all windows have."""
    windows = [row for row in rows if not row.get(IS_WHOLE_FILE)]
    whole = next((row for row in rows if row.get(IS_WHOLE_FILE)), None)
    readable = [row for row in windows if row["status"] == "ok"]
    if not readable:
        return rows[0]
    if failure := next((row for row in windows if row.get("error_code") in _WORTH_RETRYING), None):
        return failure
    loudest = max(row[SOUND].level for row in readable)
    sounding = [row for row in readable if row[SOUND].level >= QUIET_BELOW * loudest]
    fullest = max(sounding, key=lambda row: row[SOUND].seconds)
    pooled = fullest | {"start_s": 0.0, "analysed_s": _covered_seconds(readable), "unfinished_sets": []}
    pooled["backend"] = max(row["backend"] for row in readable)
    pooled["community_engine"] = max(row.get("community_engine") or "" for row in readable) or None
    names = {each.name for each in sets}
    warnings = [warning for row in rows if SOUND in row for warning in row[SOUND].file_warnings]
    warnings += [warning for warning in fullest["warnings"] if warning.partition(":")[0] not in names]
    if failed := [row for row in windows if row["status"] != "ok"]:
        warnings.append(
            f"{counted(len(failed), 'window')} failed, from {failed[0]['start_s']:g} s: {failed[0]['error']}"
        )
    pooled["warnings"] = list(dict.fromkeys(warnings))
    for feature_set in sets:
        if whole and feature_set.pools_whole_file:
            _copy_set(pooled, feature_set, whole)
        elif lacking := next((row for row in sounding if feature_set.name in row["unfinished_sets"]), None):
            _copy_set(pooled, feature_set, lacking)
        else:
            _pool_set(pooled, feature_set, sounding, fullest)
    return pooled


def _pool_set(pooled: Row, feature_set: FeatureSet, rows: list[Row], fullest: Row) -> None:
    columns = feature_set.named_columns
    windows = [
        Window(
            {column.name: row.get(name) for name, column in columns.items()},
            row[SOUND].seconds,
            is_full=row[SOUND].seconds > _FULL_SHARE * fullest[SOUND].seconds,
        )
        for row in rows
    ]
    values = means(windows, feature_set.columns)
    if feature_set.pool:
        values.update(feature_set.pool(windows))
    pooled |= {name: values[column.name] for name, column in columns.items()}
    # A value is null only if it is in every window, and so a warning that some window lacks no longer holds.
    if all(_warnings_of(feature_set, row) for row in rows):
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


def _covered_seconds(rows: list[Row]) -> float:
    """How long the windows last, with their overlaps counted once."""
    total = end = 0.0
    for row in rows:
        total += max(row["start_s"] + row["analysed_s"] - max(row["start_s"], end), 0)
        end = row["start_s"] + row["analysed_s"]
    return round(total, 9)
