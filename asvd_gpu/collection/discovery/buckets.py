"""The remote files that a URL stands for."""

import contextlib
import glob
import itertools
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

from ...audio.formats.file_types import HEAD_BYTES, has_audio_suffix, may_be_audio, starts_like_audio
from ...errors import AsvdError
from ...storage import remote
from ...storage.locations import Location, Unavailable
from ...storage.opening import location_of_object
from ...system.addresses import file_name, origin
from ...system.files import printable
from ..lists.columns import Entry
from .filters import FileFilter, fits, hidden_part

_AT_ONCE = 16
_BATCH = 256


def look_up(url: str) -> Location:
    """The location of a remote file; `Unavailable` if the server does not give it."""
    try:
        return location_of_object(remote.info(url))
    except remote.RemoteError as error:
        return Unavailable(problem=str(error), error_code=error.code)


def look_up_all(urls: Iterable[str]) -> dict[str, Location]:
    """The location of each URL. Several are asked for at once, since each takes a round trip."""
    unique = list(dict.fromkeys(urls))
    with ThreadPoolExecutor(_AT_ONCE) as threads:
        return dict(zip(unique, threads.map(look_up, unique)))


def audio_below(prefix: str, file_filter: FileFilter) -> Iterator[Entry]:
    folder = prefix.removesuffix("/") + "/"
    for entry, is_audio in _classified(_listing(folder, prefix)):
        if file_filter.takes(folder, entry.path[len(folder) :], is_audio, entry.location):
            yield entry


def matches(pattern: str, file_filter: FileFilter) -> Iterator[tuple[Entry, bool]]:
    """The objects that a glob matches and the audio below a folder that it matches, each with whether it is audio."""
    if glob.has_magic(bucket := origin(pattern)):
        raise AsvdError(f"{printable(pattern)}: a bucket's name cannot be a pattern")
    wanted = pattern[len(bucket) + 1 :].rstrip("/").split("/")
    start = re.split(r"[*?\[]", pattern)[0]
    folder = start[: start.rindex("/") + 1]

    def parts_left(url: str) -> int | None:
        parts = url[len(bucket) + 1 :].split("/")
        return None if (count := fits(wanted, parts)) is None else len(parts) - count

    for entry, is_audio in _classified(each for each in _listing(start, pattern) if parts_left(each.url) is not None):
        if is_audio or parts_left(entry.path):
            if file_filter.takes(folder, entry.path[len(folder) :], is_audio, entry.location):
                yield entry, True
        elif hidden_part(entry.path[len(folder) :]) is None:
            yield entry, False


def exists(url: str) -> bool:
    """Whether the URL names an object or a folder, although it may look like a glob."""
    objects = _listing(url, url, is_deep=False)
    return any(each.url.removesuffix("/") == url or url.endswith("/") for each in objects)


def _classified(objects: Iterator[remote.ObjectInfo]) -> Iterator[tuple[Entry, bool]]:
    """Each object's entry, with whether it is audio. Those whose names do not say are looked into, several at once."""
    with ThreadPoolExecutor(_AT_ONCE) as threads:
        while batch := list(itertools.islice(objects, _BATCH)):
            unknown = [each for each in batch if not has_audio_suffix(each.url) and may_be_audio(file_name(each.url))]
            sniffed = dict(zip(unknown, threads.map(_starts_like_audio, unknown)))
            for each in batch:
                yield Entry(each.url, {}, location_of_object(each)), sniffed.get(each, has_audio_suffix(each.url))


def _starts_like_audio(info: remote.ObjectInfo) -> bool:
    with contextlib.suppress(remote.RemoteError):
        return starts_like_audio(remote.read(info.url, 0, min(info.size, HEAD_BYTES), info.validator))
    return False


def _listing(prefix: str, argument: str, is_deep: bool = True) -> Iterator[remote.ObjectInfo]:
    """The objects below a prefix. A listing that fails ends the run, since files would be missing without a trace."""
    try:
        yield from (each for each in remote.listing(prefix, is_deep=is_deep) if not (is_deep and each.url[-1] == "/"))
    except remote.RemoteError as error:
        raise AsvdError(f"cannot list {printable(argument)}: {error}") from None
