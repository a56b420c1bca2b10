"""Where a file lies that is not simply on disk: in an archive, in a bucket or on the web."""

import hashlib
import os
from typing import Literal, NamedTuple

from ..errors import AudioError, Unreachable

MAX_IN_MEMORY_BYTES = 10**9
"""A compressed member is unpacked into memory, up to this size."""


class Location(NamedTuple):
    """What a listing has found out, so that a worker can open the file without another.

    A "range" is the bytes from `start` to `end` of an object or a tar. In a "zip" those begin with the member's
    header. A member of a "stream" can only be reached by passing those before it, and `start` is its number.
    "samples" are an array in memory. The last two kinds cannot be opened, for good or just now, and `problem` says why.
    """

    kind: Literal["range", "zip", "stream", "samples", "refused", "away"]
    size: int = -1
    modified: int = -1
    """Of the object, or of the whole archive, since many archives give every member the same time."""
    start: int = 0
    end: int = 0
    container_size: int = -1
    version: str = ""
    """What the archive records of the member's content: its checksum or its time."""
    digest: str = ""
    """Where the listing gives one."""
    problem: str = ""
    validator: str = ""
    """Names the version of the remote object that was listed."""

    def check(self) -> None:
        if self.problem:
            raise (Unreachable if self.kind == "away" else AudioError)(self.problem)

    def refused(self, problem: str) -> "Location":
        return self._replace(kind="refused", problem=problem)

    def if_it_fits(self) -> "Location":
        if self.size <= MAX_IN_MEMORY_BYTES:
            return self
        return self.refused(
            f"the member expands to {self.size / 1e9:,.1f} GB, past the limit of {MAX_IN_MEMORY_BYTES / 1e9:g} GB; "
            "unpack it, or store it without compression"
        )


def place_of_error(error: Exception) -> Location:
    return Location("away", problem=str(error))


def digest_of_facts(*facts: object) -> str:
    return hashlib.blake2b(os.fsencode("\0".join(map(str, facts))), digest_size=8).hexdigest()
