"""Fills a row from an excerpt."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, cast

import numpy as np

from ...audio.excerpt import Excerpt, select
from ...audio.recording import Recording
from ...audio.silence import long_pauses
from ...audio.windows import windows
from ...backends.backend import Backend
from ...backends.client import PendingRequest
from ...backends.requests import GraphRequest, Request
from ...collection.lists.segments import span_of
from ...dsp.clips import FrontEnd
from ...dsp.envelope import BOX, RATE
from ...errors import AsvdError, AudioError
from ...features.base import Clip, Deferred, FeatureSet, Values
from ...features.shared.envelope import box_deviations, is_surely_audible, pause_envelope
from ...settings import DEFAULT_DURATION
from ...table import Row
from ..spec import ExtractionSpec
from ..tasks import failure
from .pooling import IS_WHOLE_FILE, SOUND, Sound, pooled_row
from .steps import Steps, WaitingSteps
from .values import enter, enter_failure, enter_graph, enter_origin

_SEGMENT_SLACK_SECONDS = 0.5
_FROM_START_TO_END = "0-"  # A segment, as the column segment_s would have it.


class RowBuilder:
    """Fills rows with the values of the feature sets.

    A set whose requests went to a GPU is left among the `waiting` steps, which the caller runs later.
    """

    def __init__(self, spec: ExtractionSpec, backend: Backend, waiting: WaitingSteps) -> None:
        self._spec = spec
        self._backend = backend
        self._waiting = waiting

    def begin(
        self, recording: Recording, file: Row, sets: Sequence[FeatureSet], segments: Sequence[str] = ()
    ) -> Iterator[tuple[Row, Excerpt | None, Sequence[FeatureSet]]]:
        """Each row of a file, still without values, with its excerpt and its sets.

        A row that has already failed has no excerpt. With `--pool`, these are the rows that `finish` joins.
        """
        settings = self._spec.settings
        file = file | {"sample_rate": recording.rate, "channels": recording.channels}
        file |= {"duration_s": recording.length / recording.rate}
        if segments:
            yield from ((*self._begin_segment(recording, file, segment), sets) for segment in segments)
            return
        if not settings.window:
            excerpt = select(recording, settings.offset, settings.duration)
            yield file | {"start_s": excerpt.start / excerpt.rate}, excerpt, sets
            return
        whole_sets = [each for each in sets if settings.pool and each.pools_whole_file]
        window_sets = [each for each in sets if each not in whole_sets]
        # The windows also give the row's own cells and warnings, which must not depend on the sets.
        for excerpt in windows(recording, settings.window, settings.hop):
            yield file | {"start_s": excerpt.start / excerpt.rate}, excerpt, window_sets
        if whole_sets:
            yield *self._begin_segment(recording, file | {IS_WHOLE_FILE: True}, _FROM_START_TO_END), whole_sets

    def finish(self, rows: list[Row], sets: Sequence[FeatureSet]) -> list[Row]:
        """A file's rows for the table, from those of `begin` once they are filled."""
        return [pooled_row(rows, sets)] if self._spec.settings.pool else rows

    def _begin_segment(self, recording: Recording, file: Row, segment: str) -> tuple[Row, Excerpt | None]:
        row = file | {"segment_s": segment or None}
        try:
            start, end = span_of(segment) if segment else (0.0, DEFAULT_DURATION)
            excerpt = select(recording, start, "all" if end is None else round(end - start, 6))
        except AudioError as error:
            return row | failure(str(error), error.code), None
        return row | {"start_s": excerpt.start / excerpt.rate}, excerpt

    def fill(
        self, row: Row, excerpt: Excerpt, sets: Sequence[FeatureSet], results: Mapping[FrontEnd, Any] | None = None
    ) -> None:
        """Computes the sets and enters their values and warnings. Audio that cannot be read fails the row.

        `results` are those of the sets' front ends, if a GPU has run them.
        """
        begun = row.copy()
        clip = Clip(excerpt, self._spec.settings)
        if results and is_surely_audible(results[box_deviations]):
            clip.memory |= {(front_end,): result for front_end, result in results.items()}
        is_from_gpu = bool(clip.memory)
        row |= {"status": "ok", "warnings": [], "unfinished_sets": [], "backend": "cuda" if is_from_gpu else "cpu"}
        try:
            on_cpu = [each for each in sets if not (is_from_gpu and each.front_ends)]
            _load(excerpt, on_cpu, with_envelope_rate=not is_from_gpu)
            silent = not is_from_gpu and excerpt.is_silent()
            for feature_set in sets:
                if feature_set.reads_meter or feature_set.reads_channels or not silent:
                    self._compute(row, feature_set, clip)
            boxes = np.empty(0) if silent else pause_envelope(clip)
        except AudioError as error:
            row.clear()
            row |= begun | failure(str(error), error.code)
            return
        row["analysed_s"] = clip.seconds
        pauses = long_pauses(boxes)
        row["warnings"][:0] = (
            audio_warnings(excerpt, silent) + _pause_warnings(pauses, excerpt) + _segment_warnings(row)
        )
        if self._spec.settings.pool:
            seconds = clip.seconds - sum(count for _, count in pauses) * BOX / RATE
            row[SOUND] = Sound(float(boxes.max(initial=0)), seconds, file_warnings(excerpt.recording))

    def fill_saved(self, row: Row) -> None:
        """Fills a row of saved graphs from its envelope."""
        if row["graph_envelope"] is None:
            return
        row |= {"backend": "cpu", "community_engine": None}
        (feature_set,) = self._spec.sets

        def compute() -> Deferred:
            assert feature_set.saved_graph
            if not np.isfinite(row["graph_envelope"]).all():
                raise AsvdError("the saved envelope is damaged")
            return feature_set.saved_graph.compute(row["graph_envelope"], self._spec.settings)

        self._enter_set(row, feature_set, compute)

    def _compute(self, row: Row, feature_set: FeatureSet, clip: Clip) -> None:
        def compute() -> Values | Deferred:
            values = feature_set.compute(clip)
            if feature_set.saved_graph and self._spec.saves_graphs:
                row["graph_envelope"] = feature_set.saved_graph.series(clip)
            return values

        self._enter_set(row, feature_set, compute)
        row["warnings"] += [f"{feature_set.name}: {note}" for note in clip.notes]
        clip.notes.clear()

    def _enter_set(self, row: Row, feature_set: FeatureSet, compute: Callable[[], Values | Deferred]) -> None:
        """Enters what `compute` gives, or its failure. An AudioError is the whole row's, and so is raised."""
        on_error = functools.partial(enter_failure, row, feature_set, len(self._spec.sets) == 1)
        try:
            with np.errstate(all="ignore"):
                values = compute()
                if isinstance(values, Deferred):
                    self._submit(row, feature_set, values, Steps(self._waiting, on_error))
                else:
                    enter(row, feature_set, values)
        except AudioError:
            raise
        except Exception as error:
            on_error(error)

    def _submit(self, row: Row, feature_set: FeatureSet, deferred: Deferred, steps: Steps) -> None:
        """Submits a set's requests, with a step for each result and a last one that enters the values."""
        saves_graph = feature_set.saved_graph is not None and "graph_envelope" in row
        requests, finish, reduce = deferred
        results: list[Any] = []

        def collect(request: Request, pending: PendingRequest | None) -> None:
            if row["status"] != "error":
                result = self._backend.result(request, pending)
                enter_origin(row, result)
                results.append(reduce(result))

        def enter_values() -> None:
            if row["status"] != "error":
                enter(row, feature_set, finish(results))
                if saves_graph:
                    enter_graph(row, feature_set, results[0])

        for request in requests:
            if saves_graph:
                request = cast(GraphRequest, request)._replace(wants_edges=True)
            pending = self._backend.submit(request)
            steps.add(functools.partial(collect, request, pending), pending)
        steps.add(enter_values)


def _load(excerpt: Excerpt, sets: Sequence[FeatureSet], with_envelope_rate: bool) -> None:
    """Makes in one pass all that the sets will read, and perhaps the signal in which pauses are sought."""
    rates = {RATE} if with_envelope_rate else set()
    for each in sets:
        rates.update([excerpt.rate] if each.rates is None else each.rates)
    if rates:
        excerpt.load(
            rates,
            with_envelope=any(each.reads_full_band_envelope for each in sets),
            with_meter=any(each.reads_meter for each in sets),
            with_channels=any(each.reads_channels for each in sets),
        )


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
    """The warnings about a file and about its excerpt's sound. Ask after the excerpt has been read."""
    warnings = file_warnings(excerpt.recording)
    if excerpt.channels_cancel():
        left = "nothing" if silent else "almost nothing, and the values describe that rest"
        warnings.append(f"the channels cancel (opposite phase), so their mean holds {left}")
    elif silent:
        warnings.append("the clip is silent" if excerpt.length > 1 else "the clip is too short: one sample")
    return warnings


def _pause_warnings(pauses: list[tuple[int, int]], excerpt: Excerpt) -> list[str]:
    """A warning about the longest of the envelope's long pauses, if it has any."""
    if not pauses:
        return []
    start, seconds = (count * BOX / RATE for count in max(pauses, key=lambda pause: pause[1]))
    words = f"the excerpt has {seconds:.1f} s of silence from {excerpt.start / excerpt.rate + start:.1f} s"
    advice = "; --offset sound skips leading silence" if start < 0.1 else ""
    return [f"{words}, which skews its values{advice}"]


def _segment_warnings(row: Row) -> list[str]:
    end = span_of(row["segment_s"])[1] if row.get("segment_s") else None
    is_cut = end is not None and end > row["duration_s"] + _SEGMENT_SLACK_SECONDS
    return [f"the segment ends at {end:g} s, but the file at {row['duration_s']:.3f} s"] if is_cut else []
