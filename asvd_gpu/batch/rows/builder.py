"""Fills a row from an excerpt."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ...audio.excerpt import SHORT_SAMPLES, Excerpt, Span, locate
from ...audio.recording import Recording
from ...audio.shared_decoding import SharedDecoding
from ...audio.silence import long_pauses
from ...audio.windows import pooled_windows, windows
from ...backends.backend import Backend
from ...backends.client import PendingRequest
from ...backends.requests import GraphRequest, Request
from ...collection.lists.segments import span_of
from ...dsp.clips import FrontEnd
from ...dsp.envelope import BOX, RATE
from ...errors import AsvdError, AudioError
from ...features.base import Clip, Deferred, FeatureSet, Values
from ...features.shared.envelope import box_deviations, is_surely_audible, pause_envelope
from ...settings import Settings
from ...table import Row
from ..spec import ExtractionSpec
from ..tasks import failure
from .audio_warnings import audio_warnings, file_warnings, pause_warnings, segment_warnings
from .pooling import IS_WHOLE_FILE, SOUND, Sound, averaged_windows, pooled_row
from .steps import Steps, WaitingSteps
from .values import enter, enter_failure, enter_graph, enter_origin
from .whole import WholeRecording


class Part(NamedTuple):
    """A row, and the excerpt and the sets from which to fill it. One that has failed or is filled has no excerpt."""

    row: Row
    excerpt: Excerpt | None
    sets: Sequence[FeatureSet]


class RowBuilder:
    """Fills rows with the values of the feature sets.

    A set whose requests went to a GPU is left among the `waiting` steps, which the caller runs later.
    """

    def __init__(self, spec: ExtractionSpec, backend: Backend, waiting: WaitingSteps) -> None:
        self._spec = spec
        self._backend = backend
        self._waiting = waiting

    def begin(
        self,
        recording: Recording,
        file: Row,
        sets: Sequence[FeatureSet],
        segments: Sequence[str] = (),
        may_use_gpu: bool = False,
    ) -> Iterator[Part]:
        """Each row of a file, or of its `segments`, with the excerpt and the sets from which it is to be filled.

        For pooled rows, these are the ones that `finish` joins. Fill each before taking the next, unless a GPU may.
        """
        settings = self._spec.settings
        file = file | {"sample_rate": recording.rate, "channels": recording.channels}
        file |= {"duration_s": recording.length / recording.rate}
        for segment in segments or [""]:
            row = file | {"segment_s": segment or None}
            try:
                span = _segment_span(recording, segment) if segment else _span(recording, settings)
                if settings.window:
                    yield from self._begin_windows(recording, row, span, sets, may_use_gpu)
                else:
                    yield _part(row, Excerpt(recording, *span), sets)
            except AudioError as error:
                if not segments:
                    raise
                yield Part(row | failure(str(error), error.code), None, sets)

    def finish(self, rows: list[Row], sets: Sequence[FeatureSet]) -> list[Row]:
        """A file's rows for the table, from those of `begin` once they are filled."""
        return [pooled_row(own, sets) for own in _by_segment(rows)] if self._spec.settings.pool else rows

    def graph_rows(self, rows: list[Row]) -> list[Row]:
        """A file's rows for the table of saved graphs, from those of `begin` once they are filled."""
        if not self._spec.settings.pool:
            return rows
        return [row for own in _by_segment(rows) for row in averaged_windows(own)]

    def _begin_windows(
        self, recording: Recording, row: Row, span: Span, sets: Sequence[FeatureSet], may_use_gpu: bool
    ) -> Iterator[Part]:
        """The row of each window in the span, and then that of the sets that a pooled row takes from all of it."""
        settings = self._spec.settings
        assert settings.window
        if settings.pool:
            spans = pooled_windows(span, recording.rate, settings.window, settings.hop)
        else:
            spans = windows(recording, settings.window, settings.hop)
        if span.length <= round(settings.window * recording.rate):
            yield from (_part(row, Excerpt(recording, *window), sets) for window in spans)
            return
        whole_sets = [each for each in sets if settings.pool and each.pools_whole_file]
        window_sets = [each for each in sets if each not in whole_sets]
        shared = _shared_decoding(recording, settings, window_sets, may_use_gpu)
        recording = shared.recording if shared else recording
        whole = WholeRecording(recording, span, whole_sets, settings, shared)
        # The windows also give the row's own cells and warnings, which must not depend on the sets.
        for window in spans:
            if shared:
                if not may_use_gpu:  # A GPU's windows are read past the shared decoding.
                    whole.read_up_to(window.start)
                shared.forget_before(window.start)
            yield _part(row, Excerpt(recording, *window, shared), window_sets)
        if whole_sets and may_use_gpu:
            yield _part(row | {IS_WHOLE_FILE: True}, whole.clip.excerpt, whole_sets)
        elif whole_sets:
            whole.read_up_to(math.inf)
            yield Part(self._whole_row(row, whole.clip, whole_sets), None, whole_sets)

    def _whole_row(self, row: Row, clip: Clip, sets: Sequence[FeatureSet]) -> Row:
        """The filled row of the sets that a pooled row takes from its whole recording."""
        row = row | {IS_WHOLE_FILE: True, "status": "ok", "warnings": [], "unfinished_sets": [], "backend": "cpu"}
        try:
            for feature_set in sets:
                if feature_set.reads_meter or not clip.excerpt.is_silent():
                    self._compute(row, feature_set, clip)
        except AudioError as error:
            return row | failure(str(error), error.code)
        return row | {SOUND: Sound(0, 0, file_warnings(clip.excerpt.recording))}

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
        row["warnings"][:0] = audio_warnings(excerpt, silent) + pause_warnings(pauses, excerpt) + segment_warnings(row)
        if self._spec.settings.pool:
            seconds = clip.seconds - sum(count for _, count in pauses) * BOX / RATE
            row[SOUND] = Sound(float(boxes.max(initial=0)), seconds, file_warnings(excerpt.recording))

    def fill_saved(self, row: Row) -> None:
        """Fills a row of saved graphs from its envelope."""
        if row["graph_envelope"] is None:
            return
        row |= {"backend": "cpu", "community_engine": None, SOUND: Sound(1, row["analysed_s"], [])}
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


def row_of(recording: Recording, file: Row, spec: ExtractionSpec) -> Row:
    """The one row of a recording, computed here and now on the CPU. `file` has the cells that it starts with."""
    builder = RowBuilder(spec, Backend(spec.method), {})
    rows = []
    for row, excerpt, sets in builder.begin(recording, file, spec.sets):
        rows.append(row)
        if excerpt:
            builder.fill(row, excerpt, sets)
    (row,) = builder.finish(rows, spec.sets)
    return row


def _part(row: Row, excerpt: Excerpt, sets: Sequence[FeatureSet]) -> Part:
    return Part(row | {"start_s": excerpt.start / excerpt.rate}, excerpt, sets)


def _span(recording: Recording, settings: Settings) -> Span:
    """The span that the settings take of a recording."""
    if settings.window:
        return Span(0, recording.length, math.inf)
    return locate(recording, settings.offset, settings.duration)


def _segment_span(recording: Recording, segment: str) -> Span:
    start, end = span_of(segment)
    return locate(recording, start, "all" if end is None else round(end - start, 6))


def _by_segment(rows: list[Row]) -> Iterator[list[Row]]:
    return (list(own) for _, own in itertools.groupby(rows, lambda row: row.get("segment_s")))


def _shared_decoding(
    recording: Recording, settings: Settings, sets: Sequence[FeatureSet], may_use_gpu: bool
) -> SharedDecoding | None:
    """The decoding for windows with these sets. None if nothing overlaps, or a window is too long to keep."""
    assert settings.window
    keeps_channels = may_use_gpu or any(each.reads_meter or each.reads_channels for each in sets)
    samples = settings.window * recording.rate * (recording.channels if keeps_channels else 1)
    overlaps = (settings.hop or settings.window) < settings.window
    is_useful = overlaps or (settings.pool and not may_use_gpu)
    return SharedDecoding(recording, keeps_channels) if is_useful and samples <= SHORT_SAMPLES else None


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
