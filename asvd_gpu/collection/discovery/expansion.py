"""From a path to the files that it stands for: itself, or those in a folder, an archive or a bucket."""

import glob
import os
from collections.abc import Iterable, Iterator

from ...audio.formats.file_types import has_audio_suffix
from ...notices import GuessWarning, warn
from ...storage.archives import is_archive, tidy
from ...storage.locations import Location
from ...storage.members import ArchiveOptions
from ...system.addresses import MEMBER, is_on_web, is_parquet_name, is_url, origin, split_member
from ..files import Source
from ..lists.columns import Cells, Entry
from . import buckets
from .archives import Listing, OnContent, Wants, list_archive
from .filters import FileFilter, fits, hidden_part
from .missing import MissingSources
from .streams import StreamReader
from .walk import FolderWalker


class PathExpander:
    """Turns a path into its files. It remembers archives' listings, and what it skipped."""

    def __init__(self, missing_sources: MissingSources, on_content: OnContent, options: ArchiveOptions) -> None:
        self.missing_sources = missing_sources
        self._on_content = on_content
        self._options = options
        self._notices: set[str] = set()
        self.file_filter = FileFilter()
        self.walker = FolderWalker(self.file_filter)
        self.opened_archives: set[str] = set()
        self._listings: dict[str, Listing] = {}

    def expand(self, entry: Entry, wants: Wants | None = None) -> Iterator[Entry]:
        """The files that an entry stands for, each with its cells.

        A caller that will ask again says what it `wants` of an archive in all.
        """
        path, cells, location = entry
        archive, member = split_member(path)
        if location and location.problem:
            yield entry
        elif member is not None:
            yield from _with_cells(self._in_archive(archive, tidy(member), wants), cells)
        elif os.path.isdir(path):
            yield from (Entry(file, cells) for file in self.walker.walk(path))
        elif is_archive(path, location):
            yield from _with_cells(self.whole_archive(path, location, wants), cells)
        elif is_url(path) and not location:
            yield from _with_cells(self._remote(path), cells)
        else:
            yield entry

    def _remote(self, url: str) -> Iterator[Entry]:
        is_folder = not is_on_web(url) and (url.endswith("/") or url == origin(url))
        location = None if is_folder else buckets.look_up(url)
        if not ((location and not location.problem) or is_on_web(url) or has_audio_suffix(url)):
            for entry in buckets.audio_below(url, self.file_filter):
                is_folder = True
                yield entry
        if not is_folder:
            yield Entry(url, {}, location)

    def whole_archive(
        self, archive: str, location: Location | None = None, wants: Wants | None = None
    ) -> Iterator[Entry]:
        """The audio in a path that is known to be an archive.

        Checking that again would cost a read of a Parquet footer.
        """
        listing = self._listing(archive, location, wants or _is_visible)
        yield from self._audio_in(listing, "", listing.files)
        if not wants:  # Whatever audio it has is among the inputs, so its names need not be kept.
            del self._listings[archive]
            self.missing_sources.note_archive(archive, None if listing.fault else ())

    def _in_archive(self, archive: str, name: str, wants: Wants | None) -> Iterator[Entry]:
        """The entries for a member, a folder of members, or a glob."""
        parts = [] if name == "." else name.split("/")
        start = len(archive + MEMBER)

        def is_meant(other: str) -> bool:
            return f"{other}/".startswith(f"{name}/") or fits(parts, other.split("/")) is not None

        listing = self._listing(archive, None, wants or (lambda path: is_meant(path[start:]) and _is_visible(path)))
        entry = listing.entry(name)
        is_glob = glob.has_magic(name)
        if entry.path[start:] in listing.files or (has_audio_suffix(name) and not is_glob):
            yield entry
        elif names := list(filter(is_meant, listing.files)):
            yield from self._audio_in(listing, "" if is_glob or not parts else f"{name}/", names)
        elif listing.fault or wants or not is_glob:
            yield entry

    def _audio_in(self, listing: Listing, folder: str, names: Iterable[str]) -> Iterator[Entry]:
        """The entries of the audio among these names, sorted as in a folder. A table's rows keep their order."""
        is_table = is_parquet_name(listing.archive)
        above = f"{listing.archive}{MEMBER}{folder}"
        for name in names if is_table else sorted(names, key=lambda name: name.split("/")):
            if is_table or self.file_filter.takes(above, name[len(folder) :], listing.files[name].is_audio):
                yield listing.entry(name)
        if listing.fault:
            yield Entry(listing.archive, {}, listing.fault)

    def _listing(self, archive: str, location: Location | None, wants: Wants) -> Listing:
        if archive not in self._listings:
            self.opened_archives.add(archive)
            listing = self._listings[archive] = list_archive(archive, location, self._options, wants, self._on_content)
            for notice in sorted(listing.notices - self._notices):
                warn(notice, GuessWarning)
            self._notices |= listing.notices
            self.missing_sources.note_archive(archive, None if listing.fault else listing.files)
        return self._listings[archive]


def single_file(path: str, options: ArchiveOptions) -> Source:
    """A member or a remote file that was named by itself, ready to be opened."""
    archive, member = split_member(path)
    if member is None:
        return Source(path, buckets.look_up(path))
    passed: list[Source] = []
    entry = list_archive(archive, None, options, path.__eq__, passed.append).entry(tidy(member))
    return passed[0] if passed else StreamReader(options).with_content(Source(entry.path, entry.location))


def _is_visible(path: str) -> bool:
    return hidden_part(split_member(path)[1] or "") is None


def _with_cells(entries: Iterable[Entry], cells: Cells) -> Iterator[Entry]:
    return (entry._replace(cells=entry.cells | cells) if cells else entry for entry in entries)
