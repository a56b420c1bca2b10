"""Turns the inputs into tasks: new files while the search goes on, and all the rest once it has ended."""

import collections
import logging

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...collection.discovery.search import FileSearch
from ...collection.discovery.streams import StreamReader
from ...collection.files import Source
from ...collection.inputs import Inputs
from ...storage.members import ArchiveOptions
from ...system.files import printable
from ...table.index import ALL_SETS
from ..tasks import Task
from .update import Request, TableUpdate

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05


class Planner:
    def __init__(self, found: FileSearch | Inputs, updates: list[TableUpdate]) -> None:
        self._found, self._updates = found, updates
        self._early: collections.deque[tuple[str, Source]] = collections.deque()
        self._started: set[str] = set()
        self._files = np.empty(0, int)
        self._passage = StreamReader(found.archive_options if isinstance(found, FileSearch) else ArchiveOptions())
        self.inputs: Inputs | None = None
        """Known once the search has ended; only then is `total` final."""
        self.total = 0

    @property
    def has_more(self) -> bool:
        return self.inputs is None or len(self._files) > 0

    def take(self, count: int, room: int) -> list[Task]:
        """Up to `count` more tasks, and no further one once their content has filled `room` bytes; perhaps none yet."""
        count = count if room > 0 else 0
        if self.inputs is None:
            search = self._found
            if isinstance(search, FileSearch):
                has_ended = search.wait(_POLL_SECONDS if count and not search.offers else 0)
                if search.offers or not has_ended:
                    tasks = self._take_offers(search, count, room) if search.offers else self._take_early(search, count)
                    self.total = len(self._started)
                    return tasks
            self.inputs = self._all_inputs()
            self._plan(self.inputs)
        if not count or not len(self._files):
            return []
        files, tasks = self._files[:count], []
        for file, path, source in zip(
            files.tolist(), self.inputs.paths.take(files).to_pylist(), self.inputs.sources(files)
        ):
            asked = [update.ask(file, path, missing[file]) for update, missing in zip(self._updates, self._missing)]
            tasks.append(_task(self._passage.with_content(source), asked))
            if (room := room - tasks[-1].source.held_bytes) <= 0:
                break
        self._files = self._files[len(tasks) :]
        return tasks

    def _take_offers(self, search: FileSearch, count: int, room: int) -> list[Task]:
        """One that is let go is read again if the plan should need it."""
        tasks: list[Task] = []
        while search.offers and len(tasks) < count and room > 0:
            source = search.offers.get()
            if (path := printable(source.path)) in self._started or not self._may_start(search):
                continue
            assert source.location
            lacking = [update.lacks_of_offered(path, source.location) for update in self._updates]
            if None not in lacking and any(lacking):
                asked = [
                    update.ask_offered(path, bits) if bits else None for update, bits in zip(self._updates, lacking)
                ]
                self._started.add(path)
                tasks.append(_task(source, asked))
                room -= source.held_bytes
        return tasks

    def _take_early(self, search: FileSearch, count: int) -> list[Task]:
        if self._may_start(search) and len(self._early) < count and (some := search.some()):
            is_new = np.all([update.surely_new(some) for update in self._updates], axis=0)
            new = np.flatnonzero(is_new & ~np.isin(some.of_places("kind", ""), ("stream", "samples", "away")))
            self._early += zip(some.paths.take(new).to_pylist(), some.sources(new))
        tasks: list[Task] = []
        while self._early and len(tasks) < count:
            path, source = self._early.popleft()
            if path not in self._started:
                self._started.add(path)
                tasks.append(_task(source, [update.ask(None, path, ALL_SETS) for update in self._updates]))
        return tasks

    def _may_start(self, search: FileSearch) -> bool:
        """A file's segments are known only once the whole list is."""
        return not search.has_segments and all(update.may_start_early for update in self._updates)

    def _all_inputs(self) -> Inputs:
        if not isinstance(self._found, FileSearch):
            return self._found
        inputs = self._found.inputs()
        # A folder that is away gets no error row of its own beside the rows that are kept for it.
        return inputs.without(self._updates[0].stored_folders(self._found.missing)) if self._found.missing else inputs

    def _plan(self, inputs: Inputs) -> None:
        self._missing = [update.plan(inputs) for update in self._updates]
        is_started = pc.is_in(inputs.paths, pa.array(self._started, pa.string())).to_numpy(zero_copy_only=False)
        files = np.flatnonzero(np.any(self._missing, axis=0) & ~is_started)
        self._files = inputs.in_passing_order(self._updates[0].order(files))
        self.total = len(self._started) + len(self._files)
        lacking = int(np.count_nonzero(self._missing[0][self._files] != ALL_SETS))
        if lacking or self.total < len(inputs.paths):
            log.info(
                f"{len(inputs.paths) - self.total:,} of {len(inputs.paths):,} files are already done; "
                f"{self.total - lacking:,} are new, changed or failed"
                + f", and {lacking:,} lack a set" * (lacking > 0)
                + "."
            )


def _task(source: Source, asked: list[Request | None]) -> Task:
    requests = list(filter(None, asked))
    expected = next((state for _, state in requests if state), None)
    return Task(source, frozenset(name for names, _ in requests for name in names), expected)
