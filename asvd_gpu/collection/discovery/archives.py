"""The files in an archive, as entries."""

import contextlib
import dataclasses
import os
import unicodedata
import urllib.parse
from collections.abc import Callable
from typing import NamedTuple

from ...audio.formats.file_types import HEAD_BYTES, has_audio_suffix, may_be_audio, starts_like_audio
from ...errors import AudioError, ErrorCode
from ...storage.archives import NO_MEMBER, members
from ...storage.locations import Location, Refused, Unavailable, digest_of_facts
from ...storage.members import ArchiveOptions, Member
from ...storage.source import InMemory
from ...system.addresses import MEMBER, TAR_SUFFIXES, file_name, is_on_disk, is_parquet_name, is_url
from ..files import Source, digest
from ..lists.columns import Cells, Entry, cells_of
from ..lists.locating import PathResolver
from .filters import is_audio_name
from .sidecars import Sidecars, is_sidecar

OnContent = Callable[[Source], None]
Wants = Callable[[str], bool]
"""Whether the member with this path is likely to become an input."""

# Fetching so much of a remote tar costs less than the wait for the next header would.
_MAX_READ_WHILE_LISTING_BYTES = 1 << 22
_MAX_LINKS = 8


class File(NamedTuple):
    """One file in an archive's listing."""

    location: Location
    cells: Cells
    is_audio: bool
    outside: str | None = None
    """The file on disk to which a table's row refers."""


class Listing(NamedTuple):
    """An archive's files by name: all of them, or those before a `fault`."""

    archive: str
    files: dict[str, File]
    fault: Location | None
    notices: frozenset[str]

    def entry(self, name: str) -> Entry:
        spellings = (name, urllib.parse.unquote(name), *(unicodedata.normalize(form, name) for form in ("NFC", "NFD")))
        name = next((each for each in spellings if each in self.files), name)
        missing = self.fault or Refused(problem=NO_MEMBER, error_code=ErrorCode.NOT_FOUND)
        file = self.files.get(name) or File(missing, {}, True)
        if file.outside:
            return Entry(file.outside, file.cells)
        return Entry(f"{self.archive}{MEMBER}{name}", file.cells, file.location)


def list_archive(
    archive: str, location: Location | None, options: ArchiveOptions, wants: Wants, on_content: OnContent
) -> Listing:
    """Lists an archive.

    Where passing a member costs as much as reading it, a wanted one goes to `on_content` with its bytes.
    """
    files: dict[str, File] = {}
    links: dict[str, str] = {}
    notices: set[str] = set()
    sidecars = Sidecars(archive)
    locate = PathResolver(archive) if is_on_disk(archive) else None
    fault = None
    is_tar = file_name(archive).lower().endswith(TAR_SUFFIXES)
    is_table = is_parquet_name(archive)
    try:
        for member in members(archive, location, options):
            notices.update(filter(None, [member.notice]))
            if member.link:
                links[member.name] = member.link
            elif is_tar and is_sidecar(member.name):
                sidecars.read(member)
                files[member.name] = File(member.location, {}, is_audio=False)
            elif member.outside and locate and os.path.isfile(path := locate(member.outside)):
                files[member.name] = File(member.location, cells_of(member.cells or {}), True, outside=path)
            elif is_table or _is_audio(member):
                source = _source(archive, member)
                assert source.location
                files[member.name] = File(source.location, cells_of(member.cells or {}), is_audio=True)
                if source.content is not None and wants(source.path):
                    on_content(source)
            else:
                files[member.name] = File(member.location, {}, is_audio=False)
    except AudioError as error:
        fault = Unavailable(problem=str(error), error_code=error.code)
    files |= _linked(links, files)
    for name, cells in sidecars.cells_by_audio(name for name, file in files.items() if file.is_audio).items():
        files[name].cells.update(cells)
    return Listing(archive, files, fault, frozenset(notices))


def _is_audio(member: Member) -> bool:
    name = member.name.rpartition("/")[2]
    if has_audio_suffix(name) or member.location.problem or not may_be_audio(name):
        return is_audio_name(name)
    with contextlib.suppress(AudioError):  # If the archive itself is at fault, that shows again at the next member.
        return starts_like_audio(member.content.read(0, HEAD_BYTES))
    return False


def _source(archive: str, member: Member) -> Source:
    """A member as a source, with its content if listing has to pass over that anyway."""
    location = member.location
    path = f"{archive}{MEMBER}{member.name}"
    is_remote_tar = is_url(archive) and not (location.digest or location.problem)  # A ZIP file lists its digests.
    if location.needs_content or (is_remote_tar and location.size <= _MAX_READ_WHILE_LISTING_BYTES):
        content = member.content.read(0, location.size)
        return Source(path, dataclasses.replace(location, digest=digest(InMemory(content), location.version)), content)
    if is_remote_tar:
        facts = location.size, location.version, location.modified, member.name
        location = dataclasses.replace(location, digest=digest_of_facts(*facts))
    return Source(path, location)


def _linked(links: dict[str, str], files: dict[str, File]) -> dict[str, File]:
    """The files that links stand for. A link leads to another member or nowhere, never out of the archive."""
    found = {}
    for name, target in links.items():
        for _ in range(_MAX_LINKS):
            target = links.get(target, target)
        nowhere = Refused(
            problem="the member is a link to a file that is not in the archive", error_code=ErrorCode.NOT_FOUND
        )
        file = files.get(target) or File(nowhere, {}, is_audio_name(name.rpartition("/")[2]))
        found[name] = file._replace(cells={})
    return found
