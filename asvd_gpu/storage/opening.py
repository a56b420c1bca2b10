"""Opens any file: on disk, remote, or a member of an archive."""

import contextlib
from collections.abc import Iterator

from ..errors import Unreachable
from ..system.addresses import is_url, split_member
from . import remote
from .local import LocalFile, cannot_open_because
from .place import Location, digest_of_facts
from .remote.file import RemoteFile
from .source import ByteSource, InMemory, Part


def place_of_object(info: remote.ObjectInfo) -> Location:
    """Its digest is made of what the server knows, which saves ten requests."""
    digest = digest_of_facts(info.size, info.version) if info.version else ""
    return Location("range", info.size, info.modified, 0, info.size, info.size, digest=digest, validator=info.validator)


def remote_range(path: str, place: Location) -> RemoteFile:
    return RemoteFile(split_member(path)[0], place.start, place.end, place.validator)


@contextlib.contextmanager
def open_whole(path: str, place: Location | None = None) -> Iterator[tuple[ByteSource, Location]]:
    """A file on disk or a remote one, with its size and time. A `place` from a listing saves a request."""
    if is_url(path):
        place = place or place_of_object(remote.info(path))
        place.check()
        with _watching(RemoteFile(path, 0, place.size, place.validator)) as fetched:
            yield fetched, place
        return
    try:
        file = LocalFile(path)
    except (OSError, ValueError) as error:
        raise Unreachable(cannot_open_because(path, error)) from None
    with contextlib.closing(file):
        yield file, Location("range", file.size, file.modified, 0, file.size, file.size)


@contextlib.contextmanager
def open_file(path: str, place: Location | None, held: bytes | RemoteFile | None = None) -> Iterator[ByteSource]:
    """`held` is the content, or the file's `remote_range` with what has been fetched. Raises AudioError."""
    if place:
        place.check()
    with contextlib.ExitStack() as stack:
        if isinstance(held, bytes):
            file: ByteSource = InMemory(held)
        elif not place:
            file = stack.enter_context(open_whole(path))[0]
        elif is_url(path):
            file = stack.enter_context(_watching(held or remote_range(path, place)))
        else:
            archive = stack.enter_context(open_whole(split_member(path)[0]))[0]
            if archive.size != place.container_size:
                raise Unreachable("the archive has changed during the run")
            file = Part(archive, place.start, place.end)
        yield file if isinstance(held, bytes) else unpacked(file, place)


def unpacked(file: ByteSource, place: Location | None) -> ByteSource:
    if not place or place.kind != "zip":
        return file
    from .zips import open_member

    return open_member(file, place)


@contextlib.contextmanager
def _watching(file: RemoteFile) -> Iterator[RemoteFile]:
    """A decoder takes a read that fails for the end of the file, so nothing that it made of it may stand."""
    try:
        yield file
    except Exception:
        if not file.failure:
            raise
    finally:
        file.close()
    if file.failure:
        raise file.failure
