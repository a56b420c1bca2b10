"""Sorts groups of candidates in worker processes, since a decoder may crash or hang."""

import os
import queue
from collections.abc import Sequence

from ..audio.decoders.guard import set_timeout
from ..errors import AsvdError
from ..system.files import true_name
from ..system.process import ChildDied, ChildProcess
from .sorting import Candidate, Verdict, sort_out

_TIMEOUT_SECONDS = 120


class SortingWorkers:
    """Each thread that calls `sort_out` borrows a process. `preferred` are folders, from the first choice on."""

    def __init__(self, preferred: Sequence[str]) -> None:
        self._preferred = preferred
        self._idle: queue.SimpleQueue[ChildProcess] = queue.SimpleQueue()
        self._started: list[ChildProcess] = []

    def sort_out(self, candidates: list[Candidate]) -> list[Verdict]:
        if not any(os.path.isfile(true_name(each.path)) for each in candidates):
            return sort_out(candidates, self._preferred)
        try:
            child = self._borrow()
            verdicts = child.call(sort_out, candidates, self._preferred)
        except (AsvdError, ChildDied) as error:
            return [Verdict(None, False, f"its group could not be read ({error})")] * len(candidates)
        self._idle.put(child)
        return verdicts

    def close(self) -> None:
        for child in self._started:
            child.kill()

    def _borrow(self) -> ChildProcess:
        try:
            return self._idle.get_nowait()
        except queue.Empty:
            self._started.append(child := ChildProcess())
            child.call(set_timeout, _TIMEOUT_SECONDS)
            return child
