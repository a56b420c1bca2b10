"""Files to outcomes: the work that a worker does."""

import functools
from collections.abc import Sequence

from ...audio.excerpt import Excerpt
from ...audio.recording import Recording
from ...backends.backend import Backend
from ...backends.client import DeviceClient
from ...backends.clips import SampleClip, prepare
from ...errors import AudioError
from ...features.base import FeatureSet
from ...table import Row
from ..spec import ExtractionSpec
from ..tasks import FileResult, Task, failure
from .builder import RowBuilder
from .open_file import OpenFile

_SAME_DURATION_SECONDS = 0.01


class Chunk:
    def __init__(self, spec: ExtractionSpec, client: DeviceClient) -> None:
        self._spec, self.backend = spec, Backend(spec.method, client)
        self._builder = RowBuilder(spec, self.backend)
        self._files: list[OpenFile] = []

    def add(self, task: Task) -> None:
        source = task.source
        if source.saved_rows:
            from ...table.saved_graphs import read_saved_rows  # Arrow would cost every worker 40 MB.

            self._files.append(OpenFile(source, list(read_saved_rows(source.path, source.saved_rows))))
            for row in self._files[-1].result.rows:
                self._builder.fill_saved(row)
            return
        rows: list[Row] = []
        self._files.append(file := OpenFile(source, rows))
        with file.in_use():
            recording = file.open(source.content, self._spec.encoding)
            # Its length also changes when a release reads the file better.
            has_changed = task.expected is not None and (
                task.expected.stamp != (file.about["file_size"], file.about["file_modified_ns"])
                or task.expected.digest not in ("", file.about["file_digest"])
                or abs(task.expected.seconds - recording.length / recording.rate) > _SAME_DURATION_SECONDS
            )
            file.result = FileResult(rows, has_changed)
            sets = [each for each in self._spec.sets if has_changed or each.name in task.sets]
            for row, excerpt in self._builder.begin(recording, file.about, source.segments):
                rows.append(row)
                if not excerpt:
                    continue
                if self._may_hand_over(recording, sets):
                    self._hand_over(file, row, excerpt, sets[0])
                else:
                    file.in_turn(functools.partial(self._builder.fill, row, excerpt, sets))

    def finish(self) -> list[FileResult]:
        self.backend.finish()
        results = [file.result for file in self._files]
        # So that the order does not depend on when a GPU answered.
        order = {each.name: number for number, each in enumerate(self._spec.sets)}
        for row in (row for result in results for row in result.rows if row["warnings"]):
            for notes in (row["warnings"], row["unfinished_sets"]):
                notes.sort(key=lambda note: order.get(note.partition(":")[0], -1))
        return results

    def _may_hand_over(self, recording: Recording, sets: Sequence[FeatureSet]) -> bool:
        if not (self._spec.gpu_takes_audio(sets) and self.backend.has_room()):
            return False
        # Windows past a break would be read here and now, before the earlier ones have had their turn.
        return not (self._spec.settings.window and recording.mp3 and not recording.mp3.holds(recording.length))

    def _hand_over(self, file: OpenFile, row: Row, excerpt: Excerpt, feature_set: FeatureSet) -> None:
        try:
            excerpt, request = prepare(excerpt, self.backend.allocate)
        except AudioError as error:
            row |= failure(str(error))
            return
        fill = functools.partial(self._builder.fill_from_gpu, row, excerpt, feature_set)
        if isinstance(request, SampleClip):  # Its samples are held, so it needs the file no more.
            self.backend.send(request, lambda answer: file.now(functools.partial(fill, answer)))
        elif request:
            self.backend.send(request, file.keep_turn(fill))
        else:
            file.in_turn(functools.partial(fill, None))
