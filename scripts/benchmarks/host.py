"""What the host would still pay beside a GPU, with a stand-in for the device. None of this times a GPU."""

import contextlib
import itertools
import os
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import psutil

from asvd_gpu.batch.resources import Resources
from asvd_gpu.batch.run import run
from asvd_gpu.features import NAMES
from asvd_gpu.settings import Settings

from .common import table
from .songs import MP3S, songs_as

_FORMATS = *MP3S[:3], "WAV", "WAV, 48 kHz", "FLAC"


class Cost(NamedTuple):
    """Milliseconds a file, once all processes have started."""

    clock: float
    host: float
    parent: float


def _library(bench, name, count):
    return bench.links(f"{count} of {name.replace('/', '')}", count, songs_as(bench, name))


@contextlib.contextmanager
def _stand_in(seconds_a_clip):
    path = [str(Path(__file__).with_name("idle_device")), *sys.path]
    with mock.patch.object(sys, "path", path), mock.patch.dict(os.environ, IDLE_SECONDS_A_CLIP=str(seconds_a_clip)):
        yield


def _cost(bench, folder, features="asvd", duration=30, seconds_a_clip=0, **resources):
    """From a fifth of the files to the last. The parent's share includes writing the table."""
    marks = []

    def mark(done, total, is_final):
        if is_final and (done == total or (done > total / 5 and not marks)):
            children = sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())
            marks.append(np.array([done, time.monotonic(), children, time.process_time()]))

    with _stand_in(seconds_a_clip):
        output, settings = bench.work / "host.parquet", Settings(duration=duration, community_engine="cpu")
        run([str(folder)], output, features, settings, Resources(**resources), overwrite=True, progress=mark)
    files, clock, children, parent = marks[-1] - marks[0]
    parent = parent / files + (time.process_time() - marks[-1][3]) / marks[-1][0]
    return Cost(1000 * clock / files, 1000 * (children / files + parent), 1000 * parent)


def _best(rounds, **runs):
    """They take turns, so that noise hits them alike."""
    costs = [[each() for each in runs.values()] for _ in range(rounds)]
    return dict(zip(runs, itertools.starmap(Cost, np.min(costs, axis=0))))


def ceiling(bench):
    rows = []
    for name in _FORMATS:
        few, many = (_library(bench, name, count // (8 if name == "FLAC" else 1)) for count in (600, 3000))
        costs = _best(
            2,
            cpu=lambda few=few: _cost(bench, few, backend="cpu"),
            idle=lambda many=many: _cost(bench, many, backend="cuda"),
        )
        cpu, idle = costs["cpu"].host, costs["idle"].host
        rows.append((name, f"{cpu:.1f}", f"{idle:.2f}", f"{idle / cpu:.2f}", f"{costs['idle'].parent:.2f}"))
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
    for name in (MP3S[0], "WAV"):
        folder = _library(bench, name, 1000)
        runs = {
            str(seconds): lambda seconds=seconds, folder=folder: _cost(
                bench, folder, seconds_a_clip=seconds, device=[0]
            )
            for seconds in (0.02, 0.2, 2)
        }
        cpu, *others = _best(3, cpu=lambda folder=folder: _cost(bench, folder, backend="cpu"), **runs).values()
        rows.append((name, *(f"{cpu.clock / each.clock:.2f}" for each in others)))
    return table(["Files/s under `auto` over the CPU's", "The device takes 20 ms a clip", "200 ms", "2 s"], rows)
