"""The matches of a glob, on disk or in a bucket."""

import glob
import os
from collections.abc import Iterator

from ...audio.formats.file_types import is_audio
from ...storage.archives import is_archive, parquet_kind
from ...system.addresses import is_on_web, is_url
from ...system.paths import absolute
from ..lists.columns import Entry
from ..lists.reading import is_list
from . import buckets
from .expansion import PathExpander


def is_pattern(path: str) -> bool:
    """Whether the path is a glob. A name that exists is taken as it is, such as "Album [live]"."""
    if not glob.has_magic(path) or is_on_web(path):
        return False
    return "*" in path or not buckets.exists(path) if is_url(path) else not os.path.lexists(path)


def matches(pattern: str, expander: PathExpander) -> Iterator[tuple[Entry, bool]]:
    """A glob's audio, folders and archives, and its lists if it ends like one. Each comes with whether it is a list."""
    if is_url(pattern):
        found = buckets.matches(pattern, expander.file_filter)
    else:
        found = ((Entry(absolute(path), {}), False) for path in expander.walker.matches(pattern))
    for entry, is_known_audio in found:
        path, _, location = entry
        if is_known_audio or os.path.isdir(path) or is_archive(path, location):
            yield entry, False
        elif is_list(pattern):
            if parquet_kind(path, location) != "ours":  # Such as the output, from an earlier run.
                yield entry, True
        elif not location and is_audio(path):
            yield entry, False
