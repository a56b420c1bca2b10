"""The members of any archive, under names that are tidy and unique."""

import posixpath
from collections.abc import Generator
from typing import Literal

from ..errors import AudioError, ErrorCode, cause
from ..system.addresses import ARCHIVE_SUFFIXES, file_name, is_parquet_name, is_url, split_member
from .locations import MAX_IN_MEMORY_BYTES, Location
from .members import ArchiveOptions, Member
from .opening import open_whole
from .source import ByteSource

NO_MEMBER = "the archive has no such member"


def is_archive(path: str, location: Location | None = None) -> bool:
    """Whether the path is an archive, by its name. A Parquet file is one if it holds audio."""
    is_named_so = file_name(path).lower().endswith(ARCHIVE_SUFFIXES) and split_member(path)[1] is None
    return is_named_so or parquet_kind(path, location) == "audio"


def parquet_kind(path: str, location: Location | None = None) -> Literal["audio", "ours", "other"] | None:
    """Whether a Parquet file holds audio, a table of ours or something else. None if it is no readable Parquet file."""
    if not is_parquet_name(path) or split_member(path)[1] is not None:
        return None
    from .parquets import holds_audio, metadata_text, open_parquet

    try:
        with open_whole(path, location) as (file, _), open_parquet(file) as table:
            return "audio" if holds_audio(table) else "other" if metadata_text(table.schema_arrow) is None else "ours"
    except AudioError:
        return None


def members(
    path: str, location: Location | None = None, options: ArchiveOptions = ArchiveOptions()
) -> Generator[Member, None, None]:
    """An archive's members in their order. A name that comes again gets `#2` and so on. Raises AudioError."""
    from .tars import tar_members
    from .zips import zip_members

    seen: dict[str, int] = {}
    with open_whole(path, location) as (archive, whole):
        if (kind := file_name(path).lower().rpartition(".")[2]) == "parquet":
            from .parquets import parquet_members

            found = parquet_members(archive, whole, options.audio_column)
        else:
            found = zip_members(archive, whole, options.encoding) if kind == "zip" else tar_members(archive, whole)
        for member in found:
            name = first = tidy(member.name)
            while name in seen:
                seen[first] += 1
                stem, suffix = posixpath.splitext(first)
                name = f"{stem}#{seen[first]}{suffix}"
            seen[name] = 1
            yield member._replace(name=name, link=member.link and tidy(member.link))


def tidy(name: str) -> str:
    """A member's name without leading slashes and needless dots."""
    return posixpath.normpath(name.lstrip("/") or ".")


def read_whole(path: str, encoding: str | None = None) -> bytes:
    """All of a file, wherever it is. `encoding` is that of a ZIP file's names. Raises AudioError."""
    container, name = split_member(path)
    if name is None and not is_url(path):
        try:
            with open(path, "rb") as local:  # It may be a pipe.
                return local.read()
        except (OSError, ValueError) as error:
            raise AudioError(cause(error)) from None
    if name is None:
        with open_whole(path) as (file, _):
            return _all_of(file)
    for member in members(container, None, ArchiveOptions(encoding)):
        if member.name == tidy(name):
            member.location.check()
            return _all_of(member.content)
    raise AudioError(NO_MEMBER, ErrorCode.NOT_FOUND)


def _all_of(file: ByteSource) -> bytes:
    if file.size > MAX_IN_MEMORY_BYTES:
        raise AudioError(
            f"the file has {file.size / 1e9:,.1f} GB, past the limit of {MAX_IN_MEMORY_BYTES / 1e9:g} GB",
            ErrorCode.TOO_LARGE,
        )
    return file.read(0, file.size)
