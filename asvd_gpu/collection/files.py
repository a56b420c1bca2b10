"""One input file, and how a change to it shows."""

import os
from typing import NamedTuple


class Source(NamedTuple):
    """An audio file; or, with `saved_rows`, one file's rows in the table of graphs at `path`."""

    path: str
    saved_rows: range | None = None
    audio_path: str | None = None


def stamp_of(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns
