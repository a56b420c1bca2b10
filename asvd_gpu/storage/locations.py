"""Where a file lies that is not simply on disk: in an archive, in a bucket, on the web or in memory.

A listing records a location for each such file, so that a worker can open it without listing again.
"""

from __future__ import annotations

import hashlib
import os
from dataclasses import dataclass
from typing import ClassVar

from ..errors import AudioError, ErrorCode, Unreachable
from .source import ByteSource

MAX_IN_MEMORY_BYTES = 10**9
"""A compressed member is unpacked into memory, up to this size."""


@dataclass(frozen=True, kw_only=True)
class Location:
    """The base class of all locations. `size` and `modified` are -1 where they are not known."""

    size: int = -1
    modified: int = -1
    """The time of the object, or of the whole archive, since many archives give every member the same time."""
    digest: str = ""
    """Empty unless the listing gives one."""
    version: str = ""
    """What an archive records of a member's content: its checksum or its time."""
    problem: str = ""
    """Why the file cannot be opened; empty if it can."""
    error_code: str = ErrorCode.UNSUPPORTED
    """The `ErrorCode` of that problem."""

    KINDS: ClassVar[dict[str, type[Location]]] = {}
    """The subclasses by name, for reading locations back from a table."""
    is_temporary_problem: ClassVar[bool] = False
    needs_content: ClassVar[bool] = False
    """Whether a worker cannot open the file itself, so that its content must be sent along."""

    def __init_subclass__(cls) -> None:
        Location.KINDS[cls.__name__] = cls

    def check(self) -> None:
        """Raises AudioError if the file cannot be opened."""
        if self.problem:
            raise (Unreachable if self.is_temporary_problem else AudioError)(self.problem, ErrorCode(self.error_code))

    def byte_range(self) -> ByteRange:
        """The bytes that hold the file. Raises AudioError if they cannot be read directly."""
        self.check()
        raise AudioError("the file cannot be read by itself", ErrorCode.UNSUPPORTED)

    def refused(self, problem: str, code: ErrorCode = ErrorCode.UNSUPPORTED) -> Location:
        """The location of the same file, which cannot be opened for this reason."""
        return Refused(
            size=self.size,
            modified=self.modified,
            digest=self.digest,
            version=self.version,
            problem=problem,
            error_code=code,
        )

    def refused_if_too_large(self) -> Location:
        """This location, unless the file is too large to be unpacked into memory."""
        if self.size <= MAX_IN_MEMORY_BYTES:
            return self
        return self.refused(
            f"the member expands to {self.size / 1e9:,.1f} GB, past the limit of {MAX_IN_MEMORY_BYTES / 1e9:g} GB; "
            "unpack it, or store it without compression",
            ErrorCode.TOO_LARGE,
        )


@dataclass(frozen=True, kw_only=True)
class ByteRange(Location):
    """The bytes from `start` to `end` of a remote object or of a plain tar."""

    start: int = 0
    end: int
    container_size: int
    validator: str = ""
    """Names the version of the remote object that was listed."""

    @property
    def is_compressed(self) -> bool:
        return self.end - self.start < self.size

    def byte_range(self) -> ByteRange:
        return self

    def unpack(self, packed: ByteSource) -> ByteSource:
        """The file, from the bytes of this range."""
        return packed


@dataclass(frozen=True, kw_only=True)
class StreamMember(Location):
    """A member of a compressed tar or a Parquet file, which is reached only by reading those before it."""

    needs_content = True
    number: int
    container_size: int
    validator: str = ""


class InMemoryArray(Location):
    """An array of samples that the caller passed."""

    needs_content = True


class Refused(Location):
    """A file that can never be opened, such as an encrypted member."""


class Unavailable(Location):
    """A file that cannot be reached just now, as when its server is down."""

    is_temporary_problem = True


def digest_of_facts(*facts: object) -> str:
    """A digest for a file whose content is not read, from what its listing says."""
    return hashlib.blake2b(os.fsencode("\0".join(map(str, facts))), digest_size=8).hexdigest()
