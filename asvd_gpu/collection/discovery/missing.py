"""Whether a file that is not among the inputs, or cannot be opened, is really gone."""

import contextlib
import os
from collections.abc import Container
from typing import Literal

from ...storage import remote
from ...system.addresses import is_on_web, is_url, origin, split_member
from ...system.files import printable
from ...system.paths import is_absolute

Presence = Literal["there", "deleted", "away"]


class MissingSources:
    """Tells a file that was deleted from one whose storage is away. It looks at each folder once.

    A stored path may come from anyone, so only buckets that the run's inputs name are asked, and no web server is.
    """

    def __init__(self) -> None:
        self._is_living: dict[str, bool] = {}
        self._archives: dict[str, Container[str] | None] = {}
        self._buckets: set[str] = set()
        self._objects: dict[str, set[str]] = {}

    def note_archive(self, archive: str, names: Container[str] | None) -> None:
        """Records an archive's listing.

        `names` has at least those of its members that are no inputs; None means that it cannot be read whole.
        """
        self._archives[printable(archive)] = names

    def note_input(self, url: str) -> None:
        if not is_on_web(url):
            self._buckets.add(origin(url))

    def is_deleted(self, path: str) -> bool:
        return self.presence(path) == "deleted"

    def presence(self, path: str) -> Presence:
        """Whether a file is there, deleted or away.

        It is deleted if its folder or archive exists and has other entries.
        """
        archive, member = split_member(path)
        if (
            member is not None
            and (name := archive if archive in self._archives else printable(archive)) in self._archives
        ):
            names = self._archives[name]
            return "away" if names is None else "there" if member in names else "deleted"
        if is_url(archive):
            return self._in_bucket(archive) if origin(archive) in self._buckets else "there"
        return self._on_disk(archive) if is_absolute(archive) else "there"  # An array has only a name.

    def _on_disk(self, path: str) -> Presence:
        """The presence of a file on disk. For a link, the target's folder counts."""
        try:
            os.stat(path)
        except (FileNotFoundError, NotADirectoryError):
            folder = os.path.dirname(os.path.realpath(path) if os.path.islink(path) else path)
            if folder not in self._is_living:
                self._is_living[folder] = _has_entries(folder)
            return "deleted" if self._is_living[folder] else "away"
        except (OSError, ValueError):
            return "away"
        return "there"

    def _in_bucket(self, url: str) -> Presence:
        folder = url.rpartition("/")[0] + "/"
        if folder not in self._objects:
            try:
                self._objects[folder] = {each.url for each in remote.listing(folder, is_deep=False)} - {folder}
            except remote.RemoteError:
                self._objects[folder] = set()
        return "there" if url in self._objects[folder] else "deleted" if self._objects[folder] else "away"


def _has_entries(folder: str) -> bool:
    """Whether a folder has any visible entry. A mount point may hold hidden files of its own, such as .DS_Store."""
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        return any(not entry.name.startswith(".") or not entry.name[1:2].isalpha() for entry in entries)
    return False
