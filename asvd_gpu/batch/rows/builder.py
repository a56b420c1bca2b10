"""Excerpts to rows."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ...audio.excerpt import Excerpt, select, windows
from ...audio.recording import Recording
from ...audio.silence import long_pause
from ...backends.backend import Backend
from ...backends.requests import GraphRequest, GraphResult, Result
from ...collection.lists.segments import span_of
from ...dsp.envelope import BOX, RATE
from ...errors import AsvdError, AudioError
from ...features.asvd import envelope
from ...features.base import Clip, Deferred, FeatureSet
from ...settings import DEFAULT_DURATION
from ...table import Row
from ..spec import ExtractionSpec
from ..tasks import failure
from .values import as_warning, enter, enter_graph, enter_origin

_SEGMENT_SLACK_SECONDS = 0.5


class RowBuilder:
    """With a GPU, rows are complete only after the back end's `finish`."""

    def __init__(self, spec: ExtractionSpec, backend: Backend) -> None:
        self._spec, self._backend = spec, backend

    def begin(
        self, recording: Recording, file: Row, segments: Sequence[str] = ()
    ) -> Iterator[tuple[Row, Excerpt | None]]:
        """Each row of a file, still without values. One without an excerpt has already failed."""
        settings = self._spec.settings
        file = file | {"sample_rate": recording.rate, "channels": recording.channels}
        file |= {"duration_s": recording.length / recording.rate}
        if segments:
            yield from (self._begin_segment(recording, file, segment) for segment in segments)
            return
        for excerpt in (
            windows(recording, settings.window)
            if settings.window
            else [select(recording, settings.offset, settings.duration)]
        ):
            yield file | {"start_s": excerpt.start / excerpt.rate}, excerpt

    def _begin_segment(self, recording: Recording, file: Row, segment: str) -> tuple[Row, Excerpt | None]:
        row = file | {"segment_s": segment or None}
        try:
            start, end = span_of(segment) if segment else (0.0, DEFAULT_DURATION)
            excerpt = select(recording, start, "all" if end is None else round(end - start, 6))
        except AudioError as error:
            return row | failure(str(error)), None
        return row | {"start_s": excerpt.start / excerpt.rate}, excerpt

    def fill(self, row: Row, excerpt: Excerpt, sets: Sequence[FeatureSet]) -> None:
        begun, clip = row.copy(), Clip(excerpt, self._spec.settings)
        row |= {"status": "ok", "warnings": [], "unfinished_sets": [], "backend": "cpu"}
        try:
            rates = {RATE}.union(*(each.rates or [excerpt.rate] for each in sets))
            excerpt.load(rates, any(each.reads_full_band_envelope for each in sets))
            silent = excerpt.is_silent()
            for feature_set in () if silent else sets:
                self._compute(row, feature_set, clip)
            pause = [] if silent else _pause_warnings(envelope(clip), excerpt)
        except AudioError as error:
            row.clear()
            row |= begun | failure(str(error))
            return
        row["analysed_s"] = clip.seconds
        row["warnings"][:0] = audio_warnings(excerpt, silent) + pause + _segment_warnings(row)

    def fill_from_gpu(self, row: Row, excerpt: Excerpt, feature_set: FeatureSet, answer: GraphResult | None) -> None:
        """From the answer to a whole clip, which the GPU only gives if the sound is neither silent nor cancelled."""
        if answer is None:
            self.fill(row, excerpt, [feature_set])
            return
        row |= {"status": "ok", "warnings": file_warnings(excerpt.recording), "unfinished_sets": [], "backend": "cuda"}
        row["analysed_s"], row["warnings"] = excerpt.length / excerpt.rate, row["warnings"] + _segment_warnings(row)
        assert feature_set.from_graph
        enter_origin(row, answer)
        enter(row, feature_set, feature_set.from_graph([answer]))

    def fill_saved(self, row: Row) -> None:
        if row["graph_envelope"] is not None:
            row["backend"], row["community_engine"] = "cpu", None
            (feature_set,) = self._spec.sets
            assert feature_set.saved_graph
            with as_warning(row, feature_set, self._spec):
                if not np.isfinite(row["graph_envelope"]).all():
                    raise AsvdError("the saved envelope is damaged")
                self._submit(row, feature_set, feature_set.saved_graph.compute(row["graph_envelope"]))

    def _compute(self, row: Row, feature_set: FeatureSet, clip: Clip) -> None:
        with as_warning(row, feature_set, self._spec):
            values = feature_set.compute(clip)
            if not isinstance(values, Deferred):
                enter(row, feature_set, values)
            else:
                if feature_set.saved_graph and self._spec.saves_graphs:
                    row["graph_envelope"] = feature_set.saved_graph.series(clip)
                self._submit(row, feature_set, values)
        row["warnings"] += [f"{feature_set.name}: {note}" for note in clip.notes]
        clip.notes.clear()

    def _submit(self, row: Row, feature_set: FeatureSet, later: Deferred) -> None:
        waiting = _Waiting(row, feature_set, later._replace(requests=()), self._spec)
        for request in later.requests:
            if isinstance(request, GraphRequest) and waiting.saves_graph:
                request = request._replace(wants_edges=True)
            self._backend.submit(request, waiting.expect())
        waiting.close()


class _Waiting:
    """One set's results for one row. They may arrive in any order, and in the middle of another row's work."""

    def __init__(self, row: Row, feature_set: FeatureSet, later: Deferred, spec: ExtractionSpec) -> None:
        self._row, self._set, self._later, self._spec = row, feature_set, later, spec
        self.saves_graph = feature_set.saved_graph is not None and "graph_envelope" in row
        self._results: list[Any] = []
        self._missing = 1  # Until `close`. A failure leaves it above 0 for good.
        self._has_failed = False

    def expect(self) -> Callable[[Callable[[], Result]], None]:
        self._missing += 1
        self._results.append(None)
        return functools.partial(self._arrive, len(self._results) - 1)

    def close(self) -> None:
        """No more requests follow."""
        with as_warning(self._row, self._set, self._spec):
            self._count_down()

    def _arrive(self, place: int, get: Callable[[], Result]) -> None:
        if self._has_failed or self._row["status"] == "error":
            return
        self._has_failed = True
        with as_warning(self._row, self._set, self._spec):
            enter_origin(self._row, result := get())
            self._results[place], self._has_failed = self._later.reduce(result), False
            self._count_down()

    def _count_down(self) -> None:
        self._missing -= 1
        if not self._missing:
            enter(self._row, self._set, self._later.finish(self._results))
            if self.saves_graph:
                enter_graph(self._row, self._set, self._results[0])


def file_warnings(recording: Recording) -> list[str]:
    warnings = []
    if recording.truncated:
        warnings.append("the file is truncated: it holds less audio than its header says")
    elif recording.damaged:
        warnings.append("the file is damaged: parts that could not be decoded were skipped")
    if recording.understated:
        warnings.append("the file's header understates its length; the audio after the stated end was read too")
    return warnings


def audio_warnings(excerpt: Excerpt, silent: bool) -> list[str]:
    warnings = file_warnings(excerpt.recording)
    if excerpt.channels_cancel():
        left = "nothing" if silent else "almost nothing, and the values describe that rest"
        warnings.append(f"the channels cancel (opposite phase), so their mean holds {left}")
    elif silent:
        warnings.append("the clip is silent" if excerpt.length > 1 else "the clip is too short: one sample")
    return warnings


def _pause_warnings(boxes: np.ndarray, excerpt: Excerpt) -> list[str]:
    """A GPU leaves every clip that may have one to the CPU."""
    if not (pause := long_pause(boxes)):
        return []
    start, seconds = (count * BOX / RATE for count in pause)
    words = f"the excerpt has {seconds:.1f} s of silence from {excerpt.start / excerpt.rate + start:.1f} s"
    return [f"{words}, which skews its values{'; --offset sound skips leading silence' * (start < 0.1)}"]


def _segment_warnings(row: Row) -> list[str]:
    end = span_of(row["segment_s"])[1] if row.get("segment_s") else None
    is_cut = end is not None and end > row["duration_s"] + _SEGMENT_SLACK_SECONDS
    return [f"the segment ends at {end:g} s, but the file at {row['duration_s']:.3f} s"] if is_cut else []
