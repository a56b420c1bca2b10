"""Knows stored files again under other paths."""

import bisect
import collections
import itertools
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from ..collection.files import WHOLLY_DIGESTED

_MAX_FOLDER_MOVES = 50

FolderMove = tuple[str, str]
"""An old folder and the new one, each with a slash at its end."""


class FileRecord(NamedTuple):
    """What identifies a file. `number` is its position among the stored files, or among the inputs."""

    number: int
    path: str
    size: int
    modified: int
    digest: str
    """Empty for a file that was stored in format 1."""


class MoveCandidates:
    """Stored files that are no longer where they were. Each gives its rows to one file at most."""

    def __init__(self, files: Iterable[FileRecord]) -> None:
        self._by_content: dict[Hashable, list[FileRecord]] = collections.defaultdict(list)
        self._used: set[int] = set()
        for file in files:
            for key in [file.digest] if file.digest else _keys_without_digest(file):
                self._by_content[key].append(file)
        for alike in self._by_content.values():
            alike.sort(key=_backwards)

    def take(self, file: FileRecord) -> tuple[FileRecord, bool] | None:
        """The stored file that this one is, and whether that is certain. Among equals, the path's end decides."""
        for key in (file.digest, *_keys_without_digest(file)):
            alike = self._by_content.get(key, [])
            # Sorted from their ends, the paths most like this one are its neighbours, however many are alike.
            middle = bisect.bisect(alike, _backwards(file), key=_backwards)
            near = range(max(middle - 2, 0), min(middle + 2, len(alike)))
            likeness = {
                position: (_shared_ending(alike[position].path, file.path), alike[position].modified == file.modified)
                for position in near
                if alike[position].number not in self._used
            }
            best = [position for position in likeness if likeness[position] == max(likeness.values())]
            if best and (key == file.digest or len(best) == 1):
                stored_file = alike.pop(best[0])
                self._used.add(stored_file.number)
                return stored_file, len(best) == 1 or file.size <= WHOLLY_DIGESTED
        return None


def _keys_without_digest(file: FileRecord) -> list[Hashable]:
    """The keys by which a file without a digest is known.

    One that was moved keeps its name, and one that was renamed its time.
    """
    return [(file.size, file.path.rpartition("/")[2]), (file.size, file.modified)]


def _backwards(file: FileRecord) -> str:
    return file.path[::-1]


def _shared_ending(first: str, second: str) -> int:
    """How many names the two paths end in alike."""
    alike = map(str.__eq__, reversed(first.split("/")), reversed(second.split("/")))
    return sum(itertools.takewhile(bool, alike))


def folder_move(old: str, new: str) -> FolderMove:
    """The folders that differ in the two paths."""
    count = max(_shared_ending(old, new), 1)
    first, second = (path.rsplit("/", count)[0] + "/" for path in (old, new))
    return first, second


def follow_folders(left_behind: list[str], moves: collections.Counter[FolderMove]) -> dict[str, tuple[str, FolderMove]]:
    """New paths for files that were not known again, with the move that most of the files around them made."""
    followed: dict[str, tuple[str, FolderMove]] = {}
    for (old, new), count in sorted(moves.most_common(_MAX_FOLDER_MOVES), key=lambda move: -len(move[0][0])):
        below = [path for path in left_behind if path.startswith(old) and path not in followed]
        if old != new and count > len(below):
            followed |= {path: (new + path[len(old) :], (old, new)) for path in below}
    return followed
