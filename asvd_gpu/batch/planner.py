"""Turns the inputs into tasks: new files while the search goes on, and all the rest once it has ended."""

import collections
import logging

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..collection.files import Source
from ..collection.inputs import Inputs
from ..collection.search import Search
from ..table.index import ALL_SETS
from .tasks import Task
from .update import Update

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05


class Planner:
    def __init__(self, found: Search | Inputs, updates: list[Update]) -> None:
        self._found, self._updates = found, updates
        self._early: collections.deque[tuple[str, Source]] = collections.deque()
        self._started: set[str] = set()
        self._files = np.empty(0, int)
        self.inputs: Inputs | None = None
        """Known once the search has ended; only then is `total` final."""
        self.total = 0

    @property
    def has_more(self) -> bool:
        return self.inputs is None or len(self._files) > 0

    def take(self, count: int) -> list[Task]:
        """Up to `count` more tasks; perhaps none yet."""
        if self.inputs is None:
            if isinstance(self._found, Search) and not self._found.wait(_POLL_SECONDS if count else 0):
                return self._take_early(self._found, count)
            self.inputs = self._all_inputs()
            self._plan(self.inputs)
        if not count or not len(self._files):
            return []
        files, self._files = self._files[:count], self._files[count:]
        paths, sources = self.inputs.paths.take(files).to_pylist(), self.inputs.sources(files)
        return [self._task(*each) for each in zip(files.tolist(), paths, sources)]

    def _take_early(self, search: Search, count: int) -> list[Task]:
        may_start = all(update.may_start_early for update in self._updates)
        if may_start and len(self._early) < count and (some := search.some()):
            new = np.flatnonzero(np.all([update.surely_new(some) for update in self._updates], axis=0))
            self._early += zip(some.paths.take(new).to_pylist(), some.sources(new))
        tasks: list[Task] = []
        while self._early and len(tasks) < count:
            path, source = self._early.popleft()
            if path not in self._started:
                self._started.add(path)
                tasks.append(self._task(None, path, source))
        self.total = len(self._started)
        return tasks

    def _all_inputs(self) -> Inputs:
        if not isinstance(self._found, Search):
            return self._found
        inputs = self._found.inputs()
        # A folder that is away gets no error row of its own beside the rows that are kept for it.
        return inputs.without(self._updates[0].stored_folders(self._found.missing)) if self._found.missing else inputs

    def _plan(self, inputs: Inputs) -> None:
        self._missing = [update.plan(inputs) for update in self._updates]
        is_started = pc.is_in(inputs.paths, pa.array(self._started, pa.string())).to_numpy(zero_copy_only=False)
        self._files = self._updates[0].order(np.flatnonzero(np.any(self._missing, axis=0) & ~is_started))
        self.total = len(self._started) + len(self._files)
        lacking = int(np.count_nonzero(self._missing[0][self._files] != ALL_SETS))
        if lacking or self.total < len(inputs.paths):
            log.info(
                f"{len(inputs.paths) - self.total:,} of {len(inputs.paths):,} files are already done; "
                f"{self.total - lacking:,} are new, changed or failed"
                + f", and {lacking:,} lack a set" * (lacking > 0)
                + "."
            )

    def _task(self, file: int | None, path: str, source: Source) -> Task:
        sets: set[str] = set()
        expected = None
        for number, update in enumerate(self._updates):
            if bits := ALL_SETS if file is None else self._missing[number][file]:
                names, state = update.ask(file, path, bits)
                sets, expected = sets.union(names), expected or state
        return Task(source, frozenset(sets), expected)
