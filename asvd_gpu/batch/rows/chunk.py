"""The work on one chunk of tasks, inside a worker."""

import functools
from collections.abc import Sequence

from ...audio.excerpt import Excerpt
from ...audio.recording import Recording
from ...backends.backend import Backend
from ...backends.client import DeviceClient, PendingRequest
from ...backends.clips import FrontEndWork, prepare
from ...errors import AudioError
from ...features.base import FeatureSet
from ...table import Row
from ..spec import ExtractionSpec
from ..tasks import FileResult, Task, failure
from .builder import RowBuilder
from .open_file import OpenFile
from .steps import Steps, WaitingSteps

_SAME_DURATION_SECONDS = 0.01


class Chunk:
    """Takes tasks one by one, and at the end gives their results. `client` and `waiting` belong to the worker."""

    def __init__(self, spec: ExtractionSpec, client: DeviceClient, waiting: WaitingSteps) -> None:
        self._spec = spec
        self._waiting = waiting
        self.backend = Backend(spec.method, client)
        self._builder = RowBuilder(spec, self.backend, waiting)
        self._files: list[OpenFile] = []

    def add(self, task: Task) -> None:
        """Makes a file's rows, except for what waits for a GPU."""
        file = OpenFile(task.source)
        self._files.append(file)
        if task.source.saved_rows:
            from ...table.saved_graphs import read_saved_rows  # Arrow would cost every worker 40 MB.

            file.sets = list(self._spec.sets)
            for row in read_saved_rows(task.source.path, task.source.saved_rows, self._spec.settings.graph):
                file.result.rows.append(row)
                self._builder.fill_saved(row)
                self._run_ready()
            return
        # Reading can change the decoder and the warnings for all that follows, so the excerpts are read in order.
        reading = Steps(self._waiting, file.fail)
        try:
            self._add_rows(task, file, reading)
        except Exception as error:
            reading.fail(error)
        reading.add(file.close)

    def finish(self) -> list[FileResult]:
        """The result of each task, once the GPU has answered or its requests have been taken back."""
        while self.backend.settle_one():
            self._run_ready()
        results = [self._result(file) for file in self._files]
        # So that the order does not depend on when a GPU answered.
        order = {each.name: number for number, each in enumerate(self._spec.sets)}
        for row in (row for result in results for row in (*result.rows, *result.graph_rows) if row["warnings"]):
            for notes in (row["warnings"], row["unfinished_sets"]):
                notes.sort(key=lambda note: order.get(note.partition(":")[0], -1))
        return results

    def _result(self, file: OpenFile) -> FileResult:
        rows = file.result.rows
        graph_rows = self._builder.graph_rows(rows) if self._spec.saves_graphs else []
        return file.result._replace(rows=self._builder.finish(rows, file.sets), graph_rows=graph_rows)

    def _add_rows(self, task: Task, file: OpenFile, reading: Steps) -> None:
        recording = file.open(task.source.content, self._spec.encoding)
        has_changed = _has_changed(task, file.about, recording)
        rows: list[Row] = []
        file.result = FileResult(rows, has_changed)
        file.sets = [each for each in self._spec.sets if has_changed or each.name in task.sets]
        may_use_gpu = self._may_send_audio(recording)
        parts = self._builder.begin(recording, file.about, file.sets, task.source.segments, may_use_gpu)
        for row, excerpt, sets in parts:
            if reading.has_failed:
                return
            rows.append(row)
            if excerpt and may_use_gpu and self.backend.has_room() and (work := self._spec.front_end_work(sets)):
                self._send_audio(reading, row, excerpt, sets, work)
            elif excerpt:
                reading.add(functools.partial(self._builder.fill, row, excerpt, sets))
            self._run_ready()

    def _may_send_audio(self, recording: Recording) -> bool:
        if not (self._spec.gains_from_gpu and self.backend.has_room()):
            return False
        # Windows past a break would be read here and now, before the earlier ones have had their turn.
        return not (self._spec.settings.window and recording.mp3 and not recording.mp3.holds(recording.length))

    def _send_audio(
        self, reading: Steps, row: Row, excerpt: Excerpt, sets: Sequence[FeatureSet], work: FrontEndWork
    ) -> None:
        try:
            excerpt, request = prepare(excerpt, work, self.backend.allocate)
        except AudioError as error:
            row |= failure(str(error), error.code)
            return

        def fill(pending: PendingRequest) -> None:
            self._builder.fill(row, excerpt, sets, dict(zip(work.front_ends, pending.take_answer() or ())))

        if request and (pending := self.backend.send(request)):
            steps = reading if request.needs_file else Steps(self._waiting, reading.fail)
            steps.add(functools.partial(fill, pending), pending)
        else:
            reading.add(functools.partial(self._builder.fill, row, excerpt, sets))

    def _run_ready(self) -> None:
        """Runs whatever has been answered, also of the worker's previous chunk. That frees its shared memory."""
        for steps in list(self._waiting):
            steps.run_ready()


def _has_changed(task: Task, about: Row, recording: Recording) -> bool:
    """Whether the file is no longer the one that its stored rows describe."""
    if task.expected is None:
        return False
    return (
        task.expected.stamp != (about["file_size"], about["file_modified_ns"])
        or task.expected.digest not in ("", about["file_digest"])
        # Its length also changes when a release reads the file better.
        or abs(task.expected.seconds - recording.length / recording.rate) > _SAME_DURATION_SECONDS
    )
