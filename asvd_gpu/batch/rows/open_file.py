"""A file on its way to an outcome."""

import collections
import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

from ...audio.decoders.guard import decoding
from ...audio.recording import ArrayRecording, Recording, open_recording
from ...audio.tags import read_tags
from ...collection.files import Samples, Source
from ...errors import Unreachable
from ...storage.opening import open_file
from ...system.files import printable
from ...table import Row
from ..tasks import FileResult, error_rows
from .values import explain


class OpenFile:
    """It stays open while a GPU has excerpts that may come back to be read.

    Those are finished in their order, because reading can change the decoder and the warnings for all that follows.
    """

    def __init__(self, source: Source, rows: list[Row]) -> None:
        self._source, self.result = source._replace(content=None), FileResult(rows)
        self.about: Row = {"path": printable(source.path)}
        """The cells that all its rows have."""
        self._closing, self._users = contextlib.ExitStack(), 0
        self._turns: collections.deque[list[Callable[[], None]]] = (
            collections.deque()
        )  # Each is empty until it can run.

    def open(self, content: Any, encoding: str) -> Recording:
        """`content` is the source's, and `encoding` that of old tags."""
        path, location = self._source[:2]
        with decoding:  # Before reading: a change meanwhile must show.
            self.about["file_size"], self.about["file_modified_ns"] = self._source.stamp() or (None, None)
            if isinstance(content, Samples):
                self.about |= {"file_digest": self._source.listed_digest(), "file_has_tags": False}
                return ArrayRecording(*content)
            file = self._closing.enter_context(open_file(path, location, content))
            self.about |= {"file_digest": self._source.digest_from(file), **read_tags(file, encoding)}
        return self._closing.enter_context(open_recording(file))

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """An error within the block replaces all the file's rows."""
        self._users += 1
        try:
            yield
        except Exception as error:
            self._fail(error)
        self._users -= 1
        if not self._users and not self._turns:
            try:
                with contextlib.suppress(OSError):  # All has been read.
                    self._closing.close()
            except Unreachable as error:
                self._fail(error)

    def now(self, work: Callable[[], None]) -> None:
        with self.in_use():
            work()

    def in_turn(self, work: Callable[[], None]) -> None:
        if self._turns:
            self._turns.append([work])
        else:
            work()

    def keep_turn(self, work: Callable[[Any], None]) -> Callable[[Any], None]:
        """Returns what takes the answer."""
        turn: list[Callable[[], None]] = []
        self._turns.append(turn)

        def take(answer: Any) -> None:
            turn.append(functools.partial(work, answer))
            while self._turns and self._turns[0]:
                self.now(self._turns.popleft()[0])

        return take

    def _fail(self, error: Exception) -> None:
        rows = error_rows(self._source, explain(error), self.about)
        self.result = FileResult(rows, is_unreachable=isinstance(error, Unreachable | OSError))
