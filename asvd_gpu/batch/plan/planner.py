"""Turns the inputs into tasks, batch by batch.

While the search goes on, a batch holds the files that it has just found. The last batch holds all the inputs, since
only then can moved and deleted files be told. Every batch becomes tasks in the same way.
"""

import logging

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...collection.discovery.search import FileSearch
from ...collection.discovery.streams import StreamReader
from ...collection.files import Source
from ...collection.inputs import Inputs
from ...storage.members import ArchiveOptions
from ...table.index import ALL_SETS
from ..tasks import Task
from .update import MissingWork, TableUpdate

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05


class Planner:
    """The tasks that a run's outputs need. `dispatch` takes them as the workers have room.

    `found` is a search that may still be running, or inputs that are already complete.
    """

    def __init__(self, found: FileSearch | Inputs, updates: list[TableUpdate]) -> None:
        self._found = found
        self._updates = updates
        self._streams = StreamReader(found.archive_options if isinstance(found, FileSearch) else ArchiveOptions())
        self._batch: Inputs | None = None
        self._work: list[MissingWork] = []
        """What each output lacks of the batch."""
        self._waiting = np.empty(0, int)
        """The batch's files that have yet to become tasks."""
        self._started: set[str] = set()
        """The paths that became tasks before the last batch."""
        self.inputs: Inputs | None = None
        """All the inputs, once the search has ended. Only then is `total` final."""
        self.total = 0

    @property
    def has_more(self) -> bool:
        return self.inputs is None or len(self._waiting) > 0

    def take(self, count: int, byte_budget: int) -> list[Task]:
        """Up to `count` more tasks, perhaps none. It stops once the content sent with them fills `byte_budget`."""
        wants_tasks = count > 0 and byte_budget > 0
        if self.inputs is None:
            self._next_batch(wants_tasks)
        if not (wants_tasks and self._batch and len(self._waiting)):
            return []
        files = self._waiting[:count]
        tasks: list[Task] = []
        taken = 0
        for file, path, source in zip(files, self._batch.paths.take(files).to_pylist(), self._batch.sources(files)):
            taken += 1
            if path in self._started:
                continue
            if self.inputs is None:
                self._started.add(path)
                self.total += 1
            tasks.append(self._task(file, path, self._streams.with_content(source)))
            byte_budget -= tasks[-1].source.held_bytes
            if byte_budget <= 0:
                break
        self._waiting = self._waiting[taken:]
        return tasks

    def _next_batch(self, wants_tasks: bool) -> None:
        """Goes on to the last batch if the search has ended, and otherwise to its new files if none are waiting."""
        search = self._found
        if not isinstance(search, FileSearch):
            self._plan_all(search)
            return
        is_waiting = len(self._waiting) > 0
        has_ended = search.wait(_POLL_SECONDS if wants_tasks and not is_waiting else 0)
        # Members that are at hand go first. Otherwise their archive would have to be read again.
        if has_ended and not search.queue and not (is_waiting and self._batch and self._batch.has_content().any()):
            inputs = search.inputs()
            if search.missing:  # A folder that is away gets no error row beside the rows that are kept for it.
                inputs = inputs.without(self._updates[0].stored_folders(search.missing))
            self._plan_all(inputs)
        elif not is_waiting and (batch := search.new_inputs()):
            # A file's segments are known only once the whole list is.
            may_start = not search.has_segments and all(update.may_start_early for update in self._updates)
            if may_start:
                self._begin(batch, [update.plan_early(batch) for update in self._updates])

    def _plan_all(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self._begin(inputs, [update.plan(inputs) for update in self._updates])
        is_started = pc.is_in(inputs.paths, pa.array(self._started, pa.string())).to_numpy(zero_copy_only=False)
        self._waiting = self._waiting[~is_started[self._waiting]]
        self.total += len(self._waiting)
        incomplete = int(np.count_nonzero(self._work[0].sets[self._waiting] != ALL_SETS))
        if incomplete or self.total < len(inputs.paths):
            lacking = f", and {incomplete:,} lack a set" if incomplete else ""
            log.info(
                f"{len(inputs.paths) - self.total:,} of {len(inputs.paths):,} files are already done; "
                f"{self.total - incomplete:,} are new, changed or failed{lacking}."
            )

    def _begin(self, batch: Inputs, work: list[MissingWork]) -> None:
        self._batch = batch
        self._work = work
        is_needed = np.any([each.sets for each in work], axis=0) & np.all([each.is_final for each in work], axis=0)
        self._waiting = batch.in_stream_order(self._updates[0].in_stored_order(np.flatnonzero(is_needed), work[0]))

    def _task(self, file: int, path: str, source: Source) -> Task:
        sets: set[str] = set()
        expected = None
        for update, work in zip(self._updates, self._work):
            if work.sets[file]:
                names, state = update.request(path, int(work.stored[file]), work.sets[file])
                sets.update(names)
                expected = expected or state
        return Task(source, frozenset(sets), expected)
