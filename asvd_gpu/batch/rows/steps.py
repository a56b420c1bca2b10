"""Work that waits for a GPU's answer. This is the only way in which a row or a file stays unfinished."""

import collections
from collections.abc import Callable

import numpy as np

from ...backends.client import PendingRequest


class Steps:
    """Functions that run in their order, each as soon as the request that it waits for is done.

    Without a GPU nothing waits, and so each runs at once. An exception goes to `on_error`, and ends the sequence.
    """

    def __init__(self, waiting: "WaitingSteps", on_error: Callable[[Exception], None]) -> None:
        self._waiting = waiting
        self._on_error = on_error
        self._queue: collections.deque[tuple[Callable[[], None], PendingRequest | None]] = collections.deque()
        self.has_failed = False

    def add(self, function: Callable[[], None], after: PendingRequest | None = None) -> None:
        if not self.has_failed:
            self._queue.append((function, after))
            self.run_ready()

    def fail(self, error: Exception) -> None:
        """Reports the error, and drops all functions that are left or are added later."""
        self.has_failed = True
        self._queue.clear()
        self._on_error(error)

    def run_ready(self) -> None:
        """Runs the functions up to the first that must wait."""
        while self._queue:
            function, pending = self._queue[0]
            if pending and not pending.is_done:
                self._waiting[self] = None
                return
            self._queue.popleft()
            try:
                with np.errstate(all="ignore"):
                    function()
            except Exception as error:
                self.fail(error)
        self._waiting.pop(self, None)


WaitingSteps = dict[Steps, None]
"""The sequences of a worker that have functions left, from the oldest."""
