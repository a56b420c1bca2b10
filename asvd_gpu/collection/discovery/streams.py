"""The content of members that can only be reached by passing through their archive."""

import collections
import dataclasses
import threading
from collections.abc import Iterator

from ...errors import AudioError, ErrorCode
from ...storage.archives import members
from ...storage.locations import Location, Unavailable
from ...storage.members import ArchiveOptions, Member
from ...system.addresses import split_member
from ..files import Source

_MAX_QUEUED_BYTES = 1 << 25


class MemberQueue:
    """The members that the search has read while listing, which the planner takes.

    The search waits while it is full.
    """

    def __init__(self) -> None:
        self._sources: collections.deque[Source] = collections.deque()
        self._change = threading.Condition()
        self._bytes = 0
        self._is_closed = False

    def __bool__(self) -> bool:
        return bool(self._sources)

    def put(self, source: Source) -> None:
        with self._change:
            self._change.wait_for(lambda: self._bytes < _MAX_QUEUED_BYTES or self._is_closed)
            if self._is_closed:
                raise InterruptedError
            self._bytes += source.held_bytes
            self._sources.append(source)

    def take_all(self) -> list[Source]:
        with self._change:
            sources = list(self._sources)
            self._sources.clear()
            self._bytes = 0
            self._change.notify()
        return sources

    def close(self) -> None:
        with self._change:
            self._is_closed = True
            self._change.notify()


class StreamReader:
    """Reads the members that were not taken from the queue. Asked in their order, it reads each archive once."""

    def __init__(self, options: ArchiveOptions) -> None:
        self._options = options
        self._archive = ""
        self._members: Iterator[Member] = iter(())
        self._fault: Location | None = None
        self._last_location: Location | None = None
        self._last_content = b""

    def with_content(self, source: Source) -> Source:
        """The source with the content that a worker could not read itself, or with the reason why there is none."""
        if not source.location or not source.location.needs_content or source.content is not None:
            return source
        archive = split_member(source.path)[0]
        if archive != self._archive:
            self._archive = archive
            self._members = members(archive, None, self._options)
            self._fault = self._last_location = None
        try:
            if not self._fault and source.location != self._last_location:  # A link has the location of its target.
                self._last_content = self._read(source.location)
                self._last_location = source.location
        except AudioError as error:
            self._fault = Unavailable(problem=str(error), error_code=error.code)
        return source._replace(location=self._fault) if self._fault else source._replace(content=self._last_content)

    def _read(self, location: Location) -> bytes:
        as_listed = dataclasses.replace(location, digest="")
        for member in self._members:
            if member.location == as_listed:
                return member.content.read(0, location.size)
        raise AudioError("the archive has changed during the run", ErrorCode.UNREACHABLE)
