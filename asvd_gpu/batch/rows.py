"""Files to rows: the work that a worker does."""

from collections.abc import Sequence

import numpy as np

from ..audio.excerpt import Excerpt, select, windows
from ..audio.guard import decoding
from ..audio.recording import Recording, open_recording
from ..backends.base import Backend, GraphResult
from ..collection.files import digest_of, stamp_of
from ..errors import AsvdError, AudioError, Unreachable
from ..features.base import AfterGraphs, Clip, FeatureSet
from ..graph.visibility import TooManyEdges
from ..system.files import printable
from ..table import Row
from .recipe import Recipe
from .tasks import Outcome, Task, failure
from .values import as_warning, enter, enter_graph, explain

_SAME_DURATION_SECONDS = 0.01


class RowMaker:
    """Rows are complete only after `finish`, because graphs are computed in batches."""

    def __init__(self, recipe: Recipe, backend: Backend) -> None:
        self._recipe, self._backend = recipe, backend
        self._waiting: list[tuple[Row, FeatureSet, AfterGraphs]] = []
        self._waiting_nodes = 0

    def from_task(self, task: Task) -> Outcome:
        source = task.source
        if source.saved_rows:
            from ..table.saved_graphs import read_saved_rows  # Arrow would cost every worker 40 MB.

            return Outcome([self._from_saved(row) for row in read_saved_rows(source.path, source.saved_rows)])
        with decoding:  # Before reading: a change meanwhile must show.
            (size, modified), digest = stamp_of(source.path) or (None, None), digest_of(source.path)
        file = {"path": printable(source.path), "file_size": size, "file_modified_ns": modified, "file_digest": digest}
        try:
            with open_recording(source.path) as recording:
                # Its length also changes when a release reads the file better.
                has_changed = task.expected is not None and (
                    task.expected.stamp != (size, modified)
                    or abs(task.expected.seconds - recording.length / recording.rate) > _SAME_DURATION_SECONDS
                )
                sets = [each for each in self._recipe.sets if has_changed or each.name in task.sets]
                return Outcome(self.from_recording(recording, file, sets), has_changed)
        except Exception as error:
            return Outcome([file | failure(explain(error))], is_unreachable=isinstance(error, Unreachable | OSError))

    def from_recording(self, recording: Recording, file: Row, sets: Sequence[FeatureSet]) -> list[Row]:
        settings = self._recipe.settings
        file = file | {"sample_rate": recording.rate, "channels": recording.channels}
        file["duration_s"] = recording.length / recording.rate
        if settings.window:
            return [self._from_excerpt(excerpt, file, sets) for excerpt in windows(recording, settings.window)]
        return [self._from_excerpt(select(recording, settings.offset, settings.duration), file, sets)]

    def finish(self) -> None:
        waiting, self._waiting, self._waiting_nodes = self._waiting, [], 0
        requests = [request for _, _, later in waiting for request in later.requests]
        if not requests:
            return
        outcomes = iter(self._backend.graphs(requests, self._recipe.settings.community_options))
        for row, feature_set, later in waiting:
            mine = [next(outcomes) for _ in later.requests]
            with as_warning(row, feature_set, self._recipe):
                results = [outcome for outcome in mine if isinstance(outcome, GraphResult)]
                if len(results) < len(mine):
                    raise TooManyEdges
                if any(result.backend == "cuda" for result in results):
                    row["backend"] = "cuda"
                if row.get("community_engine") != "cugraph":
                    row["community_engine"] = max(result.engine for result in results)
                enter(row, feature_set, later.finish(results))
                if feature_set.saved_graph and "graph_envelope" in row:
                    enter_graph(row, feature_set, results[0])

    def _from_excerpt(self, excerpt: Excerpt, file: Row, sets: Sequence[FeatureSet]) -> Row:
        file = file | {"start_s": excerpt.start / excerpt.rate}
        row: Row = file | {"status": "ok", "warnings": [], "unfinished_sets": [], "backend": "cpu"}
        clip = Clip(excerpt, self._recipe.settings, self._backend)
        try:
            silent = excerpt.is_silent()
            for feature_set in () if silent else sets:
                self._compute(row, feature_set, clip)
        except AudioError as error:
            self._waiting = [waiting for waiting in self._waiting if waiting[0] is not row]
            return file | failure(str(error))
        row["analysed_s"] = clip.seconds
        row["warnings"][:0] = audio_warnings(excerpt, silent)
        if clip.used_gpu:
            row["backend"] = "cuda"
        del clip
        self._finish_if_full()
        return row

    def _compute(self, row: Row, feature_set: FeatureSet, clip: Clip) -> None:
        with as_warning(row, feature_set, self._recipe):
            values = feature_set.compute(clip)
            if not isinstance(values, AfterGraphs):
                enter(row, feature_set, values)
            else:
                if feature_set.saved_graph and self._recipe.saves_graphs:
                    row["graph_envelope"] = feature_set.saved_graph.series(clip)
                self._wait(row, feature_set, values)
        row["warnings"] += [f"{feature_set.name}: {note}" for note in clip.notes]
        clip.notes.clear()

    def _from_saved(self, row: Row) -> Row:
        if row["graph_envelope"] is not None:
            row["backend"], row["community_engine"] = "cpu", None
            (feature_set,) = self._recipe.sets
            assert feature_set.saved_graph
            with as_warning(row, feature_set, self._recipe):
                if not np.isfinite(row["graph_envelope"]).all():
                    raise AsvdError("the saved envelope is damaged")
                self._wait(row, feature_set, feature_set.saved_graph.compute(row["graph_envelope"]))
            self._finish_if_full()
        return row

    def _wait(self, row: Row, feature_set: FeatureSet, later: AfterGraphs) -> None:
        if feature_set.saved_graph and "graph_envelope" in row:
            later = later._replace(requests=[later.requests[0]._replace(wants_edges=True)])
        self._waiting.append((row, feature_set, later))
        self._waiting_nodes += sum(len(request.heights) for request in later.requests)

    def _finish_if_full(self) -> None:
        if self._waiting_nodes > self._backend.batch_nodes:
            self.finish()


def audio_warnings(excerpt: Excerpt, silent: bool) -> list[str]:
    warnings = []
    if excerpt.recording.truncated:
        warnings.append("the file is truncated: it holds less audio than its header says")
    elif excerpt.recording.damaged:
        warnings.append("the file is damaged: parts that could not be decoded were skipped")
    if excerpt.recording.understated:
        warnings.append("the file's header understates its length; the audio after the stated end was read too")
    if excerpt.channels_cancel():
        left = "nothing" if silent else "almost nothing"
        warnings.append(f"the channels cancel (opposite phase), so their mean holds {left}")
    elif silent:
        warnings.append("the clip is silent" if excerpt.length > 1 else "the clip is too short: one sample")
    return warnings
