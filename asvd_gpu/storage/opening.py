"""Opens any file: on disk, remote, or a member of an archive."""

import contextlib
from collections.abc import Iterator

from ..errors import ErrorCode, Unreachable
from ..system.addresses import is_url, split_member
from . import remote
from .local import LocalFile, cannot_open_because
from .locations import ByteRange, Location, digest_of_facts
from .remote.file import RemoteFile
from .source import ByteSource, InMemory, Part


def location_of_object(info: remote.ObjectInfo) -> ByteRange:
    """The location of a whole remote object. Its digest is made of what the server knows, which saves ten requests."""
    digest = digest_of_facts(info.size, info.version) if info.version else ""
    return _whole(info.size, info.modified, digest, info.validator)


def remote_range(path: str, location: Location) -> RemoteFile:
    """The bytes of a remote file or member, which are fetched as they are read."""
    where = location.byte_range()
    return RemoteFile(split_member(path)[0], where.start, where.end, where.validator)


@contextlib.contextmanager
def open_whole(path: str, location: Location | None = None) -> Iterator[tuple[ByteSource, ByteRange]]:
    """A file on disk or a remote one, with its size and time. A `location` from a listing saves a request."""
    if is_url(path):
        whole = location.byte_range() if location else location_of_object(remote.info(path))
        with _watching(remote_range(path, whole)) as fetched:
            yield fetched, whole
        return
    try:
        file = LocalFile(path)
    except (OSError, ValueError) as error:
        code = ErrorCode.NOT_FOUND if isinstance(error, FileNotFoundError) else ErrorCode.UNREACHABLE
        raise Unreachable(cannot_open_because(path, error), code) from None
    with contextlib.closing(file):
        yield file, _whole(file.size, file.modified)


@contextlib.contextmanager
def open_file(path: str, location: Location | None, content: bytes | RemoteFile | None = None) -> Iterator[ByteSource]:
    """Any file as a source of bytes. Raises AudioError.

    `content` is the file's bytes if they are at hand, or its `remote_range` with what has been fetched so far.
    """
    if isinstance(content, bytes):
        yield InMemory(content)
    elif not location:
        with open_whole(path) as (file, _):
            yield file
    elif is_url(path):
        with _watching(content or remote_range(path, location)) as fetched:
            yield location.byte_range().unpack(fetched)
    else:
        where = location.byte_range()
        with open_whole(split_member(path)[0]) as (archive, _):
            if archive.size != where.container_size:
                raise Unreachable("the archive has changed during the run")
            yield where.unpack(Part(archive, where.start, where.end))


def _whole(size: int, modified: int, digest: str = "", validator: str = "") -> ByteRange:
    return ByteRange(size=size, modified=modified, digest=digest, end=size, container_size=size, validator=validator)


@contextlib.contextmanager
def _watching(file: RemoteFile) -> Iterator[RemoteFile]:
    """Raises the error of any read that failed. A decoder takes such a read for the end of the file."""
    try:
        yield file
    except Exception:
        if not file.failure:
            raise
    finally:
        file.close()
    if file.failure:
        raise file.failure
