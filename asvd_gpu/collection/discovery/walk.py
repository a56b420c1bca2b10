"""The audio files below a folder, or of a glob."""

import collections
import contextlib
import fnmatch
import glob
import itertools
import os
from collections.abc import Iterator

from ...audio.formats.file_types import is_audio
from ...system import paths
from .filters import FileFilter, is_audio_name, is_skipped

_MAX_ENTRIES_COUNTED = 50_000


class FolderWalker:
    """Walks folders and globs on disk. It remembers what it skips: hidden entries, bins and system folders."""

    def __init__(self, file_filter: FileFilter) -> None:
        self._file_filter = file_filter
        self.skipped: set[str] = set()

    def walk(self, root: str) -> Iterator[str]:
        """The audio files below a folder, sorted by name.

        A folder that cannot be read is yielded too, to get its error row.

        A link to a folder is followed unless it leads into the root, above it, or somewhere already seen.
        """
        real_root = paths.below(paths.real(root), "")
        seen: set[object] = set()

        def below(folder: str) -> Iterator[str]:
            """Yield the audio files below a folder, following each link once.

            An unreadable folder is yielded itself.
            """
            try:
                status = os.stat(folder)
                # Some network drives number no files.
                if (identity := (status.st_dev, status.st_ino or paths.real(folder))) in seen:
                    return
                seen.add(identity)
                listing = self._listing(folder)
            except OSError:
                yield folder
                return
            for path, kind in listing:
                if kind == "file":
                    if is_audio(path):
                        yield path
                    else:
                        self._file_filter.note_other(path)
                elif kind == "folder":
                    yield from below(path)
                else:
                    target = paths.below(paths.real(path), "")
                    if not (target.startswith(real_root) or real_root.startswith(target)):
                        yield from below(path)

        return below(root)

    def matches(self, pattern: str) -> Iterator[str]:
        """The paths that a glob matches, sorted. As in a shell, `**` follows no links, whose loops would never end."""
        root, rest = paths.split_root(pattern)
        return self._matches(root, {tuple(rest.split("/"))})

    def skipped_audio(self) -> collections.Counter[str]:
        """How many audio files each such place holds, by their names. Counting stops early in a huge cache."""
        entries = ((path, name) for path in sorted(self.skipped) for name in _names_in(path))
        counted = itertools.islice(entries, _MAX_ENTRIES_COUNTED)
        return collections.Counter(path for path, name in counted if is_audio_name(name))

    def _matches(self, path: str, patterns: set[tuple[str, ...]]) -> Iterator[str]:
        """The matches at or below `path`. `patterns` are all that may be left of the pattern there."""
        below: dict[str, set[tuple[str, ...]]] = collections.defaultdict(set)
        patterns |= {tuple(itertools.dropwhile("**".__eq__, parts)) for parts in patterns}
        if () in patterns and os.path.lexists(path or "."):
            yield path or "."
        for parts in filter(None, patterns):
            if not glob.has_magic(parts[0]):
                below[paths.below(path, parts[0])].add(parts[1:])
                continue
            with contextlib.suppress(OSError):
                for child, kind in self._listing(path, parts[0]):
                    if parts[0] != "**" or kind == "folder":
                        below[child].add(parts if parts[0] == "**" else parts[1:])
        for child in sorted(below):
            yield from self._matches(child, below[child])

    def _listing(self, folder: str, pattern: str = "*") -> list[tuple[str, str]]:
        """A folder's paths with their kinds. A pattern that starts with a dot asks for hidden entries."""
        with os.scandir(folder or ".") as entries:
            named = sorted(
                (entry.name, _kind(entry))
                for entry in entries
                if pattern == "*" or fnmatch.fnmatch(entry.name, pattern)
            )
        listing = []
        for name, kind in named:
            if pattern.startswith(".") or not is_skipped(name, kind == "file"):
                listing.append((paths.below(folder, name), kind))
            elif kind == "folder" or is_audio_name(name):
                self.skipped.add(paths.absolute(paths.below(folder, name)))
        return listing


def _names_in(path: str) -> Iterator[str]:
    """The name of a file, or of all files below a folder. Each folder adds an empty name, so that it counts as work."""
    if not os.path.isdir(path):
        yield os.path.basename(path)
    for _, _, names in os.walk(path):
        yield from ("", *names)


def _kind(entry: os.DirEntry) -> str:
    try:
        return ("link" if entry.is_symlink() else "folder") if entry.is_dir() else "file"
    except OSError:  # A link that leads to itself.
        return "file"
