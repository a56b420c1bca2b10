"""The audio files below a folder."""

import glob
import os
from collections.abc import Iterator

from ..audio.kinds import is_audio


def walk(root: str) -> Iterator[str]:
    """Sorted by name, without hidden entries. A folder that cannot be read is yielded, to get its error row.

    A link to a folder is followed unless it leads into the root, above it, or somewhere already seen.
    """
    real_root = os.path.join(os.path.realpath(root), "")
    seen: set[tuple[int, int]] = set()

    def below(folder: str) -> Iterator[str]:
        try:
            status = os.stat(folder)
            if (status.st_dev, status.st_ino) in seen:
                return
            seen.add((status.st_dev, status.st_ino))
            with os.scandir(folder) as entries:
                listing = sorted((entry.name, _kind(entry)) for entry in entries if entry.name[0] != ".")
        except OSError:
            yield folder
            return
        for name, kind in listing:
            path = os.path.join(folder, name)
            if kind == "file":
                if is_audio(path):
                    yield path
            elif kind == "folder":
                yield from below(path)
            else:
                target = os.path.join(os.path.realpath(path), "")
                if not (target.startswith(real_root) or real_root.startswith(target)):
                    yield from below(path)

    return below(root)


def matches(pattern: str) -> set[str]:
    """Like `glob.glob`, but as in a shell `**` follows no links, whose loops would keep it busy for ever."""
    parts = pattern.split("/")
    if "**" not in parts:
        return set(glob.glob(pattern))
    split = parts.index("**")
    found: set[str] = set()
    for root in glob.glob("/".join([*parts[:split], ""]) or "./"):
        for folder, below, _ in os.walk(root):
            below[:] = [name for name in below if name[0] != "."]
            found |= matches(os.path.join(glob.escape(folder), *parts[split + 1 :]))
    return found


def _kind(entry: os.DirEntry) -> str:
    try:
        return ("link" if entry.is_symlink() else "folder") if entry.is_dir() else "file"
    except OSError:  # A link that leads to itself.
        return "file"
