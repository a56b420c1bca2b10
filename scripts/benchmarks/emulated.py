"""Values and instruction counts from the tests' emulator, which needs g++. Nothing here is timed."""

import collections
import functools
import os
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import soxr

from asvd_gpu.audio.excerpt import select
from asvd_gpu.audio.recording import FileRecording
from asvd_gpu.backends import clips
from asvd_gpu.backends.backend import Backend
from asvd_gpu.batch.rows.agreement import TOLERANCE, difference
from asvd_gpu.batch.rows.builder import RowBuilder
from asvd_gpu.batch.spec import ExtractionSpec
from asvd_gpu.dsp.envelope import BOX, RATE, box_deviations
from asvd_gpu.features import resolve
from asvd_gpu.graph.community import CommunityOptions, detect
from asvd_gpu.graph.grid import to_grid
from asvd_gpu.graph.visibility import natural_graph
from asvd_gpu.settings import Settings
from asvd_gpu.storage.source import InMemory

from .common import table
from .songs import FORMATS, MP3S, songs_as, stereo_clips, write_as


@functools.cache
def _cuda(bench):
    os.environ["EMULATED_BUILD"] = str(bench.work)
    with mock.patch.object(sys, "path", [str(Path(__file__).parents[2] / "tests/emulation/modules"), *sys.path]):
        import cugraph  # noqa: F401

        import asvd_gpu.batch.rows.selfcheck
    return asvd_gpu.backends.cuda


def _spec(features):
    return ExtractionSpec(resolve(features), Settings(community_engine="cpu"))


def _excerpt(path):
    return select(FileRecording(InMemory(path.read_bytes())), 0, 30)


def _emulated_row(bench, spec, path, backend):
    cuda, work = _cuda(bench), spec.front_end_work(spec.sets)
    excerpt, request = clips.prepare(_excerpt(path), work)
    (answer,) = cuda.batches.compute([cuda.jobs.Job(request, spec.method)]) if request else [None]
    RowBuilder(spec, backend, {}).fill(row := {}, excerpt, spec.sets, dict(zip(work.front_ends, answer or ())))
    return row


def agreement(bench):
    spec, names = _spec("recommended"), ["WAV", MP3S[0], "WAV, 48 kHz", "FLAC"]
    differences, left_out = collections.defaultdict(list), 0
    _cuda(bench)  # It sets variables that must outlast the patch below.
    for number, clip in enumerate(stereo_clips(bench)):
        kind = FORMATS[names[number % len(names)]]
        write_as(path := bench.work / f"clip.{kind.suffix}", clip, kind)
        with mock.patch.dict(os.environ, EMULATED_FFT_NOISE="1e-6"):
            found = _emulated_row(bench, spec, path, Backend(spec.method))
        left_out += found["backend"] != "cuda"
        RowBuilder(spec, Backend(spec.method), {}).fill(expected := {}, _excerpt(path), spec.sets)
        for each in spec.sets:
            differences[each.name].append(
                {name: difference(found.get(name), expected.get(name)) for name in each.named_columns}
            )
    rows = []
    for name, own in differences.items():
        values = np.array([list(row.values()) for row in own])
        beyond, worst = values > TOLERANCE, list(own[0])[values.max(axis=0).argmax()]
        largest = f"{values.max():.1e}, `{worst}`" if values.any() else "0"
        rows.append(
            (
                f"`{name}`",
                f"{values.size:,}",
                f"{np.median(values):.0e}",
                beyond.sum(),
                beyond.any(axis=1).sum(),
                largest,
            )
        )
    header = ["Set", "Values", "Median difference", "Beyond 0.1%", "In so many clips", "Largest"]
    return f"{table(header, rows)}\n\n{left_out} of the {len(own)} clips were left to the CPU."


def instructions(bench):
    columns = {}
    for features, name in (("asvd", MP3S[0]), ("asvd", "WAV"), ("recommended", MP3S[0]), ("recommended", "WAV")):
        spec = _spec(features)
        _cuda(bench)
        backend, statistics = (
            sys.modules["asvd_gpu.batch.rows.selfcheck"].DirectBackend(spec.method),
            sys.modules["cupy"].statistics,
        )
        statistics.clear()
        with mock.patch.dict(os.environ, EMULATED_COUNT="1"):
            _emulated_row(bench, spec, songs_as(bench, name)[1], backend)
            backend.answer_all()
        columns[f"`{features}`, {name.partition(',')[0]}"] = statistics.copy()
    kernels = dict.fromkeys(key[1] for each in columns.values() for key in each if key[0] == "instructions")
    rows = [
        (f"`{kernel}`", *(f"{each['instructions', kernel] / 1e6:.2f}" for each in columns.values()))
        for kernel in kernels
    ]
    for title, kind in (("All our kernels", "instructions"), ("Of those, in float64", "float64")):
        rows.append(
            (title, *(f"{sum(each[kind, kernel] for kernel in kernels) / 1e6:.2f}" for each in columns.values()))
        )
    ratios = [(each["instructions", "synthesise"], each["multiply-adds", "synthesise"]) for each in columns.values()]
    rows.append(("`synthesise`, instructions a multiply-add", *(f"{a / b:.2f}" if b else "" for a, b in ratios)))
    for title, key in (
        ("Launches of our kernels", "launches"),
        ("CuPy's operations", "work"),
        ("Waits for the device", "waits"),
    ):
        rows.append((title, *(f"{each[key]:,}" for each in columns.values())))
    return table(["Millions of warp instructions", *columns], rows)


def cugraph_batches(bench):
    cuda, options = _cuda(bench), CommunityOptions()
    heights = [to_grid(box_deviations([soxr.resample(clip, 22050, RATE)], BOX)[:3000]) for clip in bench.clips]

    def in_batches_of(size):
        for first in range(0, len(heights), size):
            series = cuda.graphs.Series.of(heights[first : first + size])
            graphs = cuda.graphs.write_edges(series, *cuda.graphs.count_edges(series))
            yield from cuda.partition.finish_communities(graphs, cuda.rapids.find_labels(graphs, options), options)

    found = {f"The imitation, batches of {size}": list(in_batches_of(size)) for size in (1, 10, len(heights))}
    found["Our Louvain, in any batch"] = [detect(natural_graph(each), options) for each in heights]
    values = {name: np.array([(each.modularity, each.count) for each in own]).T for name, own in found.items()}
    alone, rows = next(iter(values.values())), []
    for name, (qualities, counts) in values.items():
        most_q, most_count = np.abs([qualities, counts] - alone).max(axis=1)
        spread = f"{counts.mean():.1f} ± {counts.std():.1f}"
        rows.append(
            (
                name,
                f"{qualities.mean():.4f}",
                spread,
                np.count_nonzero(counts != alone[1]),
                f"{most_count:.0f}",
                f"{most_q:.4f}",
            )
        )
    header = [
        f"{len(heights)} clips",
        "Mean Q",
        "Nc",
        "Clips whose Nc differs from the first row's",
        "By at most",
        "And Q by",
    ]
    return table(header, rows)
