"""Opens any file: on disk, remote, or a member of an archive."""

import contextlib
from collections.abc import Iterator

from ..errors import Unreachable
from ..system.addresses import is_url, split_member
from . import remote
from .local import LocalFile, cannot_open_because
from .locations import Location, digest_of_facts
from .remote.file import RemoteFile
from .source import ByteSource, InMemory, Part


def location_of_object(info: remote.ObjectInfo) -> Location:
    """Its digest is made of what the server knows, which saves ten requests."""
    digest = digest_of_facts(info.size, info.version) if info.version else ""
    return Location("range", info.size, info.modified, 0, info.size, info.size, digest=digest, validator=info.validator)


def remote_range(path: str, location: Location) -> RemoteFile:
    return RemoteFile(split_member(path)[0], location.start, location.end, location.validator)


@contextlib.contextmanager
def open_whole(path: str, location: Location | None = None) -> Iterator[tuple[ByteSource, Location]]:
    """A file on disk or a remote one, with its size and time. A `location` from a listing saves a request."""
    if is_url(path):
        location = location or location_of_object(remote.info(path))
        location.check()
        with _watching(RemoteFile(path, 0, location.size, location.validator)) as fetched:
            yield fetched, location
        return
    try:
        file = LocalFile(path)
    except (OSError, ValueError) as error:
        raise Unreachable(cannot_open_because(path, error)) from None
    with contextlib.closing(file):
        yield file, Location("range", file.size, file.modified, 0, file.size, file.size)


@contextlib.contextmanager
def open_file(path: str, location: Location | None, held: bytes | RemoteFile | None = None) -> Iterator[ByteSource]:
    """`held` is the content, or the file's `remote_range` with what has been fetched. Raises AudioError."""
    if location:
        location.check()
    with contextlib.ExitStack() as stack:
        if isinstance(held, bytes):
            file: ByteSource = InMemory(held)
        elif not location:
            file = stack.enter_context(open_whole(path))[0]
        elif is_url(path):
            file = stack.enter_context(_watching(held or remote_range(path, location)))
        else:
            archive = stack.enter_context(open_whole(split_member(path)[0]))[0]
            if archive.size != location.container_size:
                raise Unreachable("the archive has changed during the run")
            file = Part(archive, location.start, location.end)
        yield file if isinstance(held, bytes) else unpacked(file, location)


def unpacked(file: ByteSource, location: Location | None) -> ByteSource:
    if not location or location.kind != "zip":
        return file
    from .zips import open_member

    return open_member(file, location)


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
