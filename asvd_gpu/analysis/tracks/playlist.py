"""Rows of a table as an M3U playlist in UTF-8."""

import numpy as np

from ...errors import counted
from ...notices import warn
from ...system.addresses import is_on_disk, is_on_web
from ...system.files import replacing, true_name
from ...system.paths import StrPath, as_file_url
from ..data.naming import track_names
from ..data.table import TableView

PLAYLIST_SUFFIXES = (".m3u8", ".m3u")


def write_playlist(output: StrPath, view: TableView, rows: list[int]) -> None:
    paths = view.column("path").take(rows).to_pylist() if rows else []  # As they are, since a player opens them.
    lines = ["#EXTM3U"]
    for path, name, seconds in zip(paths, track_names(view.table, rows), view.numbers("duration_s")[rows]):
        title = " ".join("".join(each if each.isprintable() else " " for each in name).split())
        lines += [f"#EXTINF:{-1 if np.isnan(seconds) else round(seconds)},{title}", as_line(path or "")]
    if count := sum(not (is_on_disk(path) or is_on_web(path)) for path in filter(None, paths)):
        warn(f"The playlist has {counted(count, 'track')} in archives or buckets, which players cannot open.")
    with replacing(output) as temporary:
        temporary.write_text("\n".join([*lines, ""]), encoding="utf-8", newline="")


def as_line(path: str) -> str:
    """A path as a line of a list. A name that would not survive as a line of text becomes a URL."""
    name = true_name(path)
    if name.isprintable() and name == name.strip() and not name.startswith("#"):
        return name
    return as_file_url(name)
