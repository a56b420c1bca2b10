"""The content of members that can only be reached by passing through their archive."""

import collections
import threading
from collections.abc import Iterator

from ...errors import AudioError
from ...storage.archives import members
from ...storage.locations import Location, place_of_error
from ...storage.members import ArchiveOptions, Member
from ...system.addresses import split_member
from ..files import Source

_MAX_QUEUED_BYTES = 1 << 26


class MemberQueue:
    """What the search passes on its way, so that the archive need not be read again. The search waits for room."""

    def __init__(self) -> None:
        self._sources: collections.deque[Source] = collections.deque()
        self._change = threading.Condition()
        self._bytes, self._is_closed = 0, False

    def __bool__(self) -> bool:
        return bool(self._sources)

    def put(self, source: Source) -> None:
        with self._change:
            self._change.wait_for(lambda: self._bytes < _MAX_QUEUED_BYTES or self._is_closed)
            if self._is_closed:
                raise InterruptedError
            self._bytes += source.held_bytes
            self._sources.append(source)

    def get(self) -> Source:
        with self._change:
            source = self._sources.popleft()
            self._bytes -= source.held_bytes
            self._change.notify()
        return source

    def close(self) -> None:
        with self._change:
            self._is_closed = True
            self._change.notify()


class StreamReader:
    """For members that were not taken when they were offered. Asked in their order, it reads each archive once."""

    def __init__(self, options: ArchiveOptions) -> None:
        self._options = options
        self._archive, self._number, self._content = "", -1, b""
        self._members: Iterator[Member] = iter(())
        self._fault: Location | None = None

    def with_content(self, source: Source) -> Source:
        archive, location = split_member(source.path)[0], source.location
        if not location or location.kind != "stream":
            return source
        if archive != self._archive:
            self._archive, self._members, self._number, self._fault = (
                archive,
                members(archive, None, self._options),
                -1,
                None,
            )
        try:
            if not self._fault and location.start != self._number:  # A link comes with the number of its target.
                self._content, self._number = self._read(location), location.start
        except AudioError as error:
            self._fault = place_of_error(error)
        return source._replace(location=self._fault) if self._fault else source._replace(content=self._content)

    def _read(self, location: Location) -> bytes:
        member = next((each for each in self._members if each.location.start == location.start), None)
        if not member or member.location != location._replace(digest=""):
            raise AudioError("the archive has changed during the run")
        return member.content.read(0, location.size)
