"""Rows of a table as an M3U playlist in UTF-8."""

import math
import os
from collections.abc import Sequence

import pyarrow as pa

from ...collection.lists.segments import span_of
from ...errors import counted
from ...notices import DroppedRowsWarning, warn
from ...system.addresses import file_name, is_on_disk, is_on_web, split_member
from ...system.files import replacing, true_name
from ...system.paths import StrPath, as_file_url
from ..data.naming import track_names
from ..data.table import TableView

PLAYLIST_SUFFIXES = (".m3u8", ".m3u")
_COLUMNS = ("path", "segment_s", "file_size", "file_needs_secret")


def write_playlist(output: StrPath, view: TableView, rows: Sequence[int], with_segments: bool) -> int:
    """Writes an entry for each row that a player can open, and returns their number.

    The entry of a cue track or a segment has its times, or without `with_segments` stands for its whole file.
    """
    known = view.table.select([name for name in _COLUMNS if name in view.table.column_names])
    cells = known.take(pa.array(rows, pa.int64())).to_pylist()
    durations = view.numbers("duration_s")[list(rows)]
    entries = []
    for row, name, duration in zip(cells, track_names(view.table, rows), durations):
        if not _can_be_played(row):
            continue
        segment = row.get("segment_s")
        start, end = span_of(segment) if segment and with_segments else (0, None)
        if segment and not with_segments:
            name = file_name(row["path"])
        entries.append(_entry(row["path"], name, start, end, (end or duration) - start))
    if left_out := len(rows) - len(entries):
        warn(
            f"Left out {counted(left_out, 'track')} that a player could not open: gone, in an archive or a bucket, "
            "or at a URL that the table does not keep whole.",
            DroppedRowsWarning,
        )
    with replacing(output) as temporary:
        temporary.write_text("\n".join(["#EXTM3U", *entries, ""]), encoding="utf-8", newline="")
    return len(entries)


def _can_be_played(row: dict) -> bool:
    path = row["path"]
    if not path or split_member(path)[1] is not None:
        return False
    if is_on_web(path):
        return "?" not in path and not row.get("file_needs_secret")
    # A row without a size was not read from a file, so its path may be meant for another machine.
    return is_on_disk(path) and (row.get("file_size") is None or os.path.isfile(true_name(path)))


def _entry(path: str, name: str, start: float, end: float | None, seconds: float) -> str:
    title = " ".join("".join(each if each.isprintable() else " " for each in name).split())
    lines = [f"#EXTINF:{-1 if math.isnan(seconds) else round(seconds)},{title}"]
    if start or end:
        lines.append(f"#EXTVLCOPT:start-time={start:.3f}")
    if end:
        lines.append(f"#EXTVLCOPT:stop-time={end:.3f}")
    return "\n".join([*lines, as_line(path)])


def as_line(path: str) -> str:
    """A path as a line of a list. A name that would not survive as a line of text becomes a URL."""
    name = true_name(path)
    if name.isprintable() and name == name.strip() and not name.startswith("#"):
        return name
    return as_file_url(name)
