"""A file on its way to an outcome."""

import collections
import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

from ..audio.recording import Recording, open_recording
from ..errors import Unreachable
from ..table import Row
from .tasks import Outcome, failure
from .values import explain


class OpenFile:
    """It stays open while a GPU has excerpts that may come back to be read.

    Those are finished in their order, because reading can change the decoder and the warnings for all that follows.
    """

    def __init__(self, about: Row, rows: list[Row]) -> None:
        self._about, self.outcome = about, Outcome(rows)
        self._closing, self._users = contextlib.ExitStack(), 0
        self._turns: collections.deque[list[Callable[[], None]]] = (
            collections.deque()
        )  # Each is empty until it can run.

    def open(self, path: str) -> Recording:
        return self._closing.enter_context(open_recording(path))

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """An error within the block replaces all the file's rows."""
        self._users += 1
        try:
            yield
        except Exception as error:
            is_unreachable = isinstance(error, Unreachable | OSError)
            self.outcome = Outcome([self._about | failure(explain(error))], is_unreachable=is_unreachable)
        self._users -= 1
        if not self._users and not self._turns:
            with contextlib.suppress(OSError):  # All has been read.
                self._closing.close()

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
