"""From a list to its files, which lie where it says or anywhere below a root."""

import os
import re
import shlex
from collections.abc import Iterator

from ...audio.formats.file_types import has_audio_suffix
from ...errors import AsvdError, ErrorCode, counted
from ...notices import DroppedRowsWarning, warn
from ...redaction import without_grants
from ...storage.archives import is_archive
from ...storage.locations import Location, Refused, Unavailable
from ...system.addresses import MEMBER, is_on_disk, is_on_web, is_url, origin, split_member
from ...system.files import printable
from ...system.paths import absolute
from ..lists.columns import MAY_BE_COMMENT, MAY_BE_TITLE, Entry
from ..lists.matching import NameMatcher
from ..lists.reading import Frame, ListOptions, locator, name_of, read_list
from ..lists.segments import likely_columns
from . import buckets
from .archives import Wants
from .expansion import PathExpander

_LOOKED_UP_AT_ONCE = 256
_NOT_ALLOWED = Unavailable(
    problem="a URL in a list is fetched only with --allow-remote", error_code=ErrorCode.UNREACHABLE
)


def listed_files(listed: str | Frame, options: ListOptions, expander: PathExpander) -> Iterator[Entry]:
    """The files that a list names, each with the cells of its row."""
    entries = read_list(listed, options, may_hold_ids=bool(options.root))
    if not options.segments:
        entries = _offering_segments(entries, name_of(listed))
    if options.root:
        if written := list(entries):
            yield from _below_root(name_of(listed), written, absolute(options.root), expander)
        return
    locate = locator(listed)
    located = (
        Entry(path, cells)
        for name, cells, location in entries
        if (path := locate(name)) and (not location or os.path.isfile(path))
    )
    for entry in located:
        if is_on_disk(entry.path):
            yield from expander.expand(entry)
        else:  # Knowing all the rest lets one pass through an archive serve them.
            own = origin(listed) if isinstance(listed, str) and is_url(listed) else None
            yield from _elsewhere([entry, *located], own, options.allow_remote, expander)


def _offering_segments(entries: Iterator[Entry], name: str) -> Iterator[Entry]:
    """The entries, with a notice at the first one that has columns like a start and an end."""
    columns_seen: set[str] = set()
    for entry in entries:
        yield entry
        if columns_seen.issuperset(entry.cells):
            continue
        columns_seen.update(entry.cells)
        if names := likely_columns(entry.cells):
            warn(
                f"The columns {names[0]} and {names[1]} of {name} are not applied to the audio. "
                f"--segments {shlex.quote(','.join(names))} gives each row its own excerpt."
            )
            break
    yield from entries


def _elsewhere(entries: list[Entry], own: str | None, allow_remote: bool, expander: PathExpander) -> Iterator[Entry]:
    """The files of entries that may be in archives or remote.

    A remote list may name files on its `own` host or bucket.
    """
    paths = {entry.path.rstrip("/") for entry in entries}

    def wants(path: str) -> bool:
        """Whether the list names this member, its archive, or a folder above it."""
        return any(path[: part.start()] in paths for part in re.finditer(f"/|{MEMBER}|$", path))

    for start in range(0, len(entries), _LOOKED_UP_AT_ONCE):
        batch = entries[start : start + _LOOKED_UP_AT_ONCE]
        locations: dict[str, Location] = {}
        files = []
        for url in (entry.path for entry in batch if is_url(entry.path)):
            if not (allow_remote or origin(url) == own):
                locations[url] = _NOT_ALLOWED
                continue
            expander.missing_sources.note_input(url)
            if split_member(url)[1] is None and (is_on_web(url) or has_audio_suffix(url)):
                files.append(url)
        locations |= buckets.look_up_all(files)
        for entry in batch:
            yield from expander.expand(entry._replace(location=locations.get(entry.path)), wants)


def _below_root(name: str, entries: list[Entry], root: str, expander: PathExpander) -> Iterator[Entry]:
    """The files below the root that the entries match by path, name or id."""
    matcher = NameMatcher(entry.path for entry in entries)
    files = {entry.path: entry for entry in _root_files(root, matcher.may_match, expander)}
    try:
        found = matcher.match(files, root)
    except AsvdError as error:
        raise AsvdError(f"{name}: {error}") from None
    if not found:
        raise AsvdError(
            f"no entry of {name}, such as {printable(entries[0].path)}, is among the "
            f"{counted(len(files), 'audio file')} below {printable(root)}; check --root and --path-column"
        )
    missing = Refused(
        problem=f"no audio file below {printable(root)} has this path, name or id", error_code=ErrorCode.NOT_FOUND
    )
    above = root + MEMBER if is_archive(root) else root.rstrip("/") + "/"
    left_out: list[str] = []
    has_begun = False
    for entry in entries:
        if entry.path in found:
            file = files[found[entry.path]]
            has_begun = True
            yield file._replace(cells=file.cells | entry.cells)
        elif entry.location == MAY_BE_COMMENT or (entry.location == MAY_BE_TITLE and not has_begun):
            left_out.append(entry.path)
        else:
            yield Entry(above + without_grants(printable(entry.path)).lstrip("/"), entry.cells, missing)
    if left_out:
        warn(
            f"Took {counted(len(left_out), 'line')} of {name} for comments or titles, "
            f"such as {printable(left_out[0])!r}, since no audio file matches.",
            DroppedRowsWarning,
        )


def _root_files(root: str, wants: Wants, expander: PathExpander) -> Iterator[Entry]:
    """All audio below the root.

    One that cannot be read whole ends the run, since an entry might match the wrong file.
    """
    if is_url(root):
        expander.missing_sources.note_input(root)
    elif not os.path.exists(split_member(root)[0]):
        raise AsvdError(f"{printable(root)}: no such folder or archive")
    for entry in expander.expand(Entry(root, {}), wants):
        if entry.location and entry.location.is_temporary_problem:
            raise AsvdError(f"{printable(root)}: {entry.location.problem}")
        yield entry
