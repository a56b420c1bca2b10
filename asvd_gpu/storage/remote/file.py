"""A stretch of a remote file as a source of bytes, fetched in ranges as they are needed or announced."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import NamedTuple

from ...system.alarm import renew_alarm
from . import RemoteError, rate_limits, read
from .service import CONNECTIONS

_MIN_FETCH_BYTES = 1 << 15
_MAX_REQUEST_BYTES = 1 << 23
_MAX_READ_AHEAD_BYTES = 1 << 25
_MAX_HELD_BYTES = 1 << 26
_MAX_RANGES = 64
_POLL_SECONDS = 0.2
_requests = ThreadPoolExecutor(CONNECTIONS, "asvd-fetch")


class _Range(NamedTuple):
    """Some bytes that were fetched, or are on their way."""

    start: int
    end: int
    data: Future[bytes]


class RemoteFile:
    """A range of a remote file, for one thread at a time.

    After one failure every read fails, since a decoder may have passed over it.
    """

    def __init__(self, url: str, start: int, end: int, validator: str = "") -> None:
        self._validator = validator
        self._url = url
        self._start = start
        self.size = end - start
        self._ranges: list[_Range] = []  # From the oldest.
        self._step = _MIN_FETCH_BYTES
        self.failure: RemoteError | None = None

    def read(self, offset: int, count: int) -> bytes:
        pieces = []
        end = min(offset + count, self.size)
        while offset < end:
            if self.failure:
                raise self.failure
            if not (held := self._holding(offset)):
                # A reader that goes straight on is likely to go further, so each fetch is twice the last.
                goes_on = self._holding(offset - 1) is not None
                self._step = min(2 * self._step, _MAX_READ_AHEAD_BYTES) if goes_on else _MIN_FETCH_BYTES
                self.expect(offset, offset + min(max(end - offset, self._step), _MAX_READ_AHEAD_BYTES))
                continue
            try:
                pieces.append(memoryview(_result(held.data))[offset - held.start : end - held.start])
            except RemoteError as error:
                self.failure = error
            else:
                offset = held.end
        return b"".join(pieces)

    def expect(self, start: int, end: int) -> None:
        """Starts to fetch those of these bytes that are not yet held, and does not wait."""
        start, end = max(start, 0), min(end, self.size, start + _MAX_READ_AHEAD_BYTES)
        while start < end:
            if not (held := self._holding(start)):
                # A small range on the way is fetched again, which is cheaper than another request.
                later = (each.start for each in self._ranges if start < each.start < each.end - _MIN_FETCH_BYTES)
                stop = min(end, start + _MAX_REQUEST_BYTES, *later)
                held = _Range(
                    start,
                    stop,
                    _requests.submit(read, self._url, self._start + start, self._start + stop, self._validator),
                )
                self._ranges.append(held)
            start = held.end
        while len(self._ranges) > _MAX_RANGES or sum(each.end - each.start for each in self._ranges) > _MAX_HELD_BYTES:
            del self._ranges[0]

    def holds(self, start: int, end: int) -> bool:
        while start < min(end, self.size) and (held := self._holding(start)):
            start = held.end
        return start >= min(end, self.size)

    def wait(self) -> None:
        """Waits until all that was expected has come, or failed."""
        wait([each.data for each in self._ranges])

    def close(self) -> None:
        for each in self._ranges:
            each.data.cancel()
        self._ranges = []

    def _holding(self, offset: int) -> _Range | None:
        for each in reversed(self._ranges):
            if each.start <= offset < each.end:
                return each
        return None


def _result(fetch: Future[bytes]) -> bytes:
    """Waits for a fetch. The time for which a server holds requests back does not count against a decoder's timeout."""
    while True:
        try:
            return fetch.result(_POLL_SECONDS)
        except TimeoutError:
            if rate_limits.is_waiting():
                renew_alarm()
