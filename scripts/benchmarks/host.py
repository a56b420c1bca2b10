"""What the host would still pay beside a GPU, with a stand-in for the device. None of this times a GPU."""

import contextlib
import functools
import itertools
import os
import pickle
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import psutil
import pyarrow.parquet as pq

from asvd_gpu.audio.excerpt import select
from asvd_gpu.audio.recording import open_recording
from asvd_gpu.backends.clips import prepare
from asvd_gpu.batch.resources import Resources
from asvd_gpu.batch.run import run
from asvd_gpu.batch.spec import ExtractionSpec
from asvd_gpu.features import NAMES, resolve
from asvd_gpu.features.base import Clip
from asvd_gpu.features.shared.one_clip import result_of
from asvd_gpu.settings import Settings
from asvd_gpu.storage.opening import open_file

from .common import table
from .idle_device.prepared_answers import key_of
from .songs import MP3S, songs_as

_FORMATS = MP3S[0], MP3S[2], "WAV", "WAV, 48 kHz", "FLAC"
_CALL_SECONDS = 1e-5  # An assumption about what CuPy and the driver spend on starting a kernel.


class Cost(NamedTuple):
    """Milliseconds a file, once all processes have started."""

    clock: float
    host: float
    parent: float


def _library(bench, name, count):
    return bench.links(f"{count} of {name.replace('/', '')}", count, songs_as(bench, name))


@functools.cache
def _answers(bench, folder, features, duration):
    """A file with what a GPU would answer for each of the folder's different clips."""
    spec = ExtractionSpec(resolve(features), Settings(duration=duration))
    answers = {}
    for path in (
        {os.path.realpath(each) for each in folder.rglob("*.*")} if (work := spec.front_end_work(spec.sets)) else ()
    ):
        with open_file(path, None) as file, open_recording(file) as recording:
            excerpt, request = prepare(select(recording, 0, duration), work)
            clip = Clip(excerpt, spec.settings)
            with np.errstate(all="ignore"):
                answers[key_of(request)] = tuple(result_of(front_end, clip) for front_end in work.front_ends)
    path = folder.with_name(f"{folder.name} {features} {duration}.pickle")
    path.write_bytes(pickle.dumps(answers))
    return path


@contextlib.contextmanager
def _stand_in(answers, seconds_a_clip):
    path = [str(Path(__file__).with_name("idle_device")), *sys.path]
    variables = {"IDLE_ANSWERS": answers, "IDLE_SECONDS_A_CLIP": seconds_a_clip, "IDLE_CALL_SECONDS": _CALL_SECONDS}
    with mock.patch.object(sys, "path", path), mock.patch.dict(os.environ, {k: str(v) for k, v in variables.items()}):
        yield


def _cost(bench, folder, features="asvd", duration=30, seconds_a_clip=0, **resources):
    """From a fifth of the files to the last. The parent's share includes writing the table."""
    marks = []

    def mark(done, total, is_final):
        if is_final and (done == total or (done > total / 5 and not marks)):
            children = sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())
            marks.append(np.array([done, time.monotonic(), children, time.process_time()]))

    with _stand_in(_answers(bench, folder, features, duration), seconds_a_clip):
        output, settings = bench.work / "host.parquet", Settings(duration=duration, community_engine="cpu")
        run([str(folder)], output, features, settings, Resources(**resources), overwrite=True, progress=mark)
    ended = time.process_time()
    rows = pq.read_table(output, columns=["status", "unfinished_sets"]).to_pylist()
    assert all(row == {"status": "ok", "unfinished_sets": []} for row in rows), "a set that fails costs too little"
    files, clock, children, parent = marks[-1] - marks[0]
    parent = parent / files + (ended - marks[-1][3]) / marks[-1][0]
    return Cost(1000 * clock / files, 1000 * (children / files + parent), 1000 * parent)


def _best(rounds, **runs):
    """They take turns, so that noise hits them alike."""
    costs = [[each() for each in runs.values()] for _ in range(rounds)]
    return dict(zip(runs, itertools.starmap(Cost, np.min(costs, axis=0))))


def _ceiling_row(bench, title, name, features, counts, duration=30):
    few, many = (_library(bench, name, count) for count in counts)
    costs = _best(
        2,
        cpu=lambda: _cost(bench, few, features, duration, backend="cpu"),
        idle=lambda: _cost(bench, many, features, duration, backend="cuda"),
    )
    cpu, idle = costs["cpu"].host, costs["idle"].host
    return title, f"{cpu:.1f}", f"{idle:.2f}", f"{idle / cpu:.2f}", f"{costs['idle'].parent:.2f}"


def ceiling(bench):
    rows = []
    for name in _FORMATS:
        rows.append(_ceiling_row(bench, f"`recommended`, {name}", name, "recommended", (300, 900)))
    rows.append(_ceiling_row(bench, "The same, whole songs as MP3", MP3S[0], "recommended", (60, 200), "all"))
    for name in _FORMATS:
        rows.append(_ceiling_row(bench, f"`asvd`, {name}", name, "asvd", (200, 600) if name == "FLAC" else (600, 3000)))
    return table(["Host CPU, ms a file", "CPU back end", "Beside an idle device", "Share", "Of that, the parent"], rows)


def parent(bench):
    """Saving costs about as much a second however few rows there are, and short excerpts stand in for many cores."""
    rows = [
        (
            title,
            *(
                f"{_cost(bench, _library(bench, MP3S[0], count), name, seconds, backend='cuda').parent:.2f}"
                for name in NAMES
            ),
        )
        for title, seconds, count in (("Excerpts of 30 s", 30, 300), ("Of 2 s, so that rows come fast", 2, 2000))
    ]
    return table(["The parent, ms a file", *(f"`{name}`" for name in NAMES)], rows)


def slow_device(bench):
    rows = []
    for name, features, count in ((MP3S[0], "recommended", 400), ("WAV", "recommended", 400), (MP3S[0], "asvd", 2000)):
        cost = functools.partial(_cost, bench, _library(bench, name, count), features)
        runs = {str(seconds): functools.partial(cost, seconds_a_clip=seconds, device=[0]) for seconds in (0.02, 0.2, 2)}
        cpu, *others = _best(3, cpu=functools.partial(cost, backend="cpu"), **runs).values()
        rows.append((f"`{features}`, {name}", *(f"{cpu.clock / each.clock:.2f}" for each in others)))
    return table(["Files/s under `auto` over the CPU's", "The device takes 20 ms a clip", "200 ms", "2 s"], rows)
