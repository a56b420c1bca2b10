"""Holds a GPU against the CPU in all that a run will ask of it. This runs in the device's process."""

import collections
import functools
import sys
import time
from collections.abc import Callable, Iterator

import numpy as np

from ...audio.excerpt import Excerpt, select
from ...audio.recording import ArrayRecording, FileRecording
from ...audio.synthetic import as_mp3, song
from ...backends.backend import Backend
from ...backends.client import PendingRequest
from ...backends.clips import prepare
from ...backends.cuda.batches import compute
from ...backends.cuda.jobs import Job
from ...backends.cuda.selfcheck import Check, check_graphs, check_multiplexes, check_recurrences
from ...backends.requests import DeviceRequest, Method
from ...features import resolve
from ...features.base import Clip
from ...features.shared.envelope import box_deviations
from ...features.shared.one_clip import result_of
from ...settings import Settings
from ...storage.source import InMemory
from ...table import Row
from ..spec import ExtractionSpec
from .agreement import disagreement
from .builder import RowBuilder
from .steps import WaitingSteps

_ENVELOPE_TOLERANCE = 1e-5  # Of its peak.
_FORMATS = (("MP3", 44100), (np.int16, 44100), (np.float32, 48000), ("MP3", 48000))
_ENVELOPE_SECONDS = 1.5
_SERIES_SECONDS = 7  # Every set has values from this length on.


def self_check(names: tuple[str, ...], settings: Settings) -> str | None:
    """What is wrong with the GPU's answers on a few small inputs, if anything, for a run of these built-in sets."""
    for name, check in _small_checks(ExtractionSpec(resolve(names) if names else (), settings)):
        fault = check().fault
        print(f"Self-check of {name}: {fault or 'passed'}.", file=sys.stderr)
        if fault:
            return fault
    return None


def _small_checks(spec: ExtractionSpec) -> Iterator[tuple[str, Callable[[], Check]]]:
    names = {each.name for each in spec.sets}
    if "asvd" in names:
        yield "graphs", functools.partial(check_graphs, spec.method, kind=spec.settings.graph)
    if "multiscale" in names:
        yield "multiplexes", functools.partial(check_multiplexes, spec.method)
    if "recurrence" in names:
        yield "recurrences", functools.partial(check_recurrences, spec.settings.embedding)
    if taken := tuple(each.name for each in spec.sets if each.front_ends):
        seconds = _ENVELOPE_SECONDS if taken == ("asvd",) else _SERIES_SECONDS
        yield "rows", functools.partial(check_rows, taken, spec.settings, 3, seconds)


def check_rows(names: tuple[str, ...], settings: Settings, count: int, seconds: float) -> Check:
    """Compares the rows of one batch of `count` clips, which differ in format, rate, start and length."""
    spec = ExtractionSpec(resolve(names), settings)
    work = spec.front_end_work(spec.sets)
    assert work
    prepared = [prepare(excerpt, work) for excerpt in _excerpts(count, seconds)]
    rows: list[Row] = [{} for _ in prepared]
    start = time.perf_counter()
    answers = compute([Job(request, spec.method) for _, request in prepared if request])
    if len(answers) < count or None in answers:
        return Check("it left ordinary clips to the CPU", 0, 0)
    results = [dict(zip(work.front_ends, answer)) for answer in answers]
    gpu_seconds = time.perf_counter() - start
    backend = DirectBackend(spec.method)
    waiting: WaitingSteps = {}
    for row, (excerpt, _), own in zip(rows, prepared, results):
        RowBuilder(spec, backend, waiting).fill(row, excerpt, spec.sets, own)
    start = time.perf_counter()
    backend.answer_all()
    gpu_seconds += time.perf_counter() - start
    for steps in list(waiting):
        steps.run_ready()

    expected: list[Row] = [{} for _ in prepared]
    excerpts = list(_excerpts(count, seconds))
    start = time.perf_counter()
    for row, excerpt in zip(expected, excerpts):
        RowBuilder(spec, Backend(spec.method), {}).fill(row, excerpt, spec.sets)
    cpu_seconds = time.perf_counter() - start
    faults = (_envelope_fault(own[box_deviations], Clip(each, settings)) for own, each in zip(results, excerpts))
    return Check(next(filter(None, faults), None) or disagreement(rows, expected, spec.sets), gpu_seconds, cpu_seconds)


def _excerpts(count: int, seconds: float) -> Iterator[Excerpt]:
    """The first starts with digital silence, and every third is a little shorter."""
    sources: dict[tuple, np.ndarray | bytes] = {}
    for kind, rate in _FORMATS[:count]:
        samples = np.concatenate([np.zeros((rate // 4, 2), np.float32), song(seconds + 1, rate)])
        if kind == "MP3":
            sources[kind, rate] = as_mp3(samples, rate)
        else:
            sources[kind, rate] = (samples * (32767 if kind is np.int16 else 1)).astype(kind)
    for number in range(count):
        kind, rate = _FORMATS[number % len(_FORMATS)]
        source = sources[kind, rate]
        recording = FileRecording(InMemory(source)) if isinstance(source, bytes) else ArrayRecording(source, rate)
        yield select(recording, number * 0.37 % 1, seconds - 0.1 * (number % 3 == 2))


def _envelope_fault(found: np.ndarray, clip: Clip) -> str | None:
    expected = result_of(box_deviations, clip)
    if found.shape == expected.shape and np.abs(found - expected).max() <= _ENVELOPE_TOLERANCE * expected.max():
        return None
    return f"its envelope of {'an MP3' if clip.excerpt.recording.mp3 else 'decoded samples'} differs from the CPU's"


class DirectBackend(Backend):
    """A `Backend` whose requests this process's GPU answers, once it is told to."""

    def __init__(self, method: Method) -> None:
        super().__init__(method)
        self._jobs: dict[object, dict[PendingRequest, Job]] = collections.defaultdict(dict)

    def has_room(self) -> bool:
        return True

    def send(self, request: DeviceRequest) -> PendingRequest:
        job = Job(request, self._method)
        pending = PendingRequest([], 0)
        self._jobs[job.kind][pending] = job
        return pending

    def answer_all(self) -> None:
        for jobs in self._jobs.values():
            for pending, answer in zip(jobs, compute(list(jobs.values()))):
                pending.finish(answer)
