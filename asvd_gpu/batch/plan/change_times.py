"""When files on disk were last renamed, replaced or written. Their size and modification time need not show that."""

import functools
import itertools
import os
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...collection.inputs import Inputs, in_parts
from ...system.addresses import MEMBER, is_url, split_member
from ...system.files import true_name
from ...table.index import Index


class ChangeTimes(NamedTuple):
    """Nanoseconds for each file, by the clock of its drive; 0 where there is no such time, as in a bucket."""

    own: np.ndarray
    """The status change time of the file, or of its archive."""
    with_folders: np.ndarray
    """The same, or the time of one of its folders, if that could have put a file of the same size and time here."""


def change_times(inputs: Inputs, files: np.ndarray, index: Index, stored: np.ndarray) -> ChangeTimes:
    """The change times of these `files` of the `inputs`, whose numbers in the `index` are `stored`."""
    if not inputs.has_audio:  # Saved graphs have no times, but their digests cost nothing to compare.
        return ChangeTimes(np.zeros(len(files), np.int64), np.full(len(files), np.iinfo(np.int64).max))
    archive_time = functools.cache(change_time)
    own = np.fromiter(
        (
            archive_time(split_member(source.path)[0]) if source.location else change_time(source.path)
            for part in in_parts(files)
            for source in inputs.sources(part)
        ),
        np.int64,
        len(files),
    )
    is_elsewhere = pc.match_substring_regex(index.paths, f"{MEMBER}|://").to_numpy(zero_copy_only=False)
    is_lookalike = _is_repeated(index.of_files("stamp")) & ~is_elsewhere
    with_folders = own.copy()
    if len(lookalikes := np.flatnonzero(is_lookalike[stored])):
        root = _common_folder(index.paths.filter(is_lookalike))
        with_folders[lookalikes] = np.maximum(own[lookalikes], _folder_times(inputs, files[lookalikes], root))
    return ChangeTimes(own, with_folders)


def change_time(path: str) -> int:
    """The status change time of a file or folder; 0 if it is not on a disk."""
    if is_url(path) or not os.path.isabs(path):
        return 0
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return 0
    # On Windows, st_ctime is the time of creation. There only the folder's modification time shows a rename.
    return max(status.st_ctime_ns, status.st_mtime_ns) if os.name == "nt" else status.st_ctime_ns


def _is_repeated(stamps: np.ndarray) -> np.ndarray:
    """A mask of the rows that occur more than once."""
    order = np.lexsort(stamps.T)
    equals_next = (np.diff(stamps[order], axis=0) == 0).all(axis=1)
    is_repeated = np.zeros(len(stamps), bool)
    is_repeated[order[:-1][equals_next]] = True
    is_repeated[order[1:][equals_next]] = True
    return is_repeated


def _common_folder(paths: pa.Array) -> str:
    """The deepest folder that holds all the `paths`. It is that of the first and the last in sorted order."""
    first, last = (path.as_py().split("/")[:-1] for path in pc.min_max(paths).values())
    return true_name(
        "/".join(name for name, _ in itertools.takewhile(lambda pair: pair[0] == pair[1], zip(first, last)))
    )


def _folder_times(inputs: Inputs, files: np.ndarray, root: str) -> np.ndarray:
    """For each file, the latest time of its folders up to `root`.

    Renaming a folder changes the time of none of the files in it.
    """
    numbers: dict[str, int] = {}
    sources = (source for part in in_parts(files) for source in inputs.sources(part))
    folder_numbers = [numbers.setdefault(os.path.dirname(source.path), len(numbers)) for source in sources]

    @functools.cache
    def latest(folder: str) -> int:
        parent = os.path.dirname(folder)
        is_top = len(folder) <= len(root) or parent == folder
        return max(change_time(folder), 0 if is_top else latest(parent))

    return np.array([latest(folder) for folder in numbers], np.int64)[np.array(folder_numbers, int)]
