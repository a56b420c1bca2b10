"""Time, beside the peers'."""

import functools
import importlib.metadata
import itertools
import platform
import time

import numpy as np
import soxr

import asvd_gpu
from asvd_gpu import toolbox
from asvd_gpu.features import NAMES
from asvd_gpu.system.cores import processor_name, usable_cores

from . import peers
from .common import milliseconds, table


def machine(bench):
    packages = [
        "numba",
        "numpy",
        "av",
        "soundfile",
        "soxr",
        "ts2vg",
        "pyrustygraph",
        "igraph",
        "networkit",
        "essentia",
        "librosa",
        "sonara",
    ]
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages)
    hardware = f"{processor_name()}, {usable_cores()} cores; back end {bench.backend}"
    return f"{hardware}. Python {platform.python_version()}, {versions}."


def _ours(series):
    return asvd_gpu.communities(asvd_gpu.visibility_graph(series))


def graphs(bench):
    envelopes = [peers.envelope(soxr.resample(clip, 22050, 11025)) for clip in bench.clips]
    builders = {"ts2vg": peers.ts2vg_edges, "pyrustygraph": peers.rustygraph_edges}
    finders = {"igraph": peers.igraph_louvain, "NetworKit": peers.networkit_louvain}
    functions = {"asvd-gpu": _ours} | {
        f"{builder} + {finder}": lambda series, build=builders[builder], find=finders[finder]: find(
            len(series), build(series)
        )
        for builder, finder in itertools.product(builders, finders)
    }
    times = milliseconds(functions, envelopes, 6)
    rows = [(name, f"{ms:.2f}", f"{ms / times['asvd-gpu']:.1f}") for name, ms in times.items()]
    steps = np.arange(10**6)
    worst = max(
        milliseconds({"": asvd_gpu.visibility_graph}, [each], 2)[""] for each in (0 * steps, steps, -(steps**2))
    )
    return table(["Series to Q and Nc", "ms a clip", "Times ours"], rows) + (
        f"\n\nThe graph of a million flat, rising or concave points takes at most {worst:.0f} ms."
    )


def series(bench):
    def peer(batch):
        return [peers.igraph_louvain(len(each), peers.ts2vg_edges(each)) for each in batch]

    random = np.random.default_rng(0)
    batches = {"100 envelopes of 3,000 points": [asvd_gpu.envelope(clip, 22050) for clip in bench.clips]}
    for length in (100, 1000, 10_000):
        noise = random.normal(size=(200_000 // length, length))
        batches[f"{len(noise):,} series of {length:,} points: noise"] = noise
        batches[f"{len(noise):,} series of {length:,} points: random walks"] = noise.cumsum(axis=1)
    on_all_cores = functools.partial(asvd_gpu.describe_series)
    on_all_cores.clock = time.perf_counter
    functions = {"peer": peer, "one": functools.partial(asvd_gpu.describe_series, jobs=1), "all": on_all_cores}
    rows = []
    for name, batch in batches.items():
        times = milliseconds(functions, [batch], 4)
        ratios = (f"{times['peer'] / times[each]:.1f}" for each in ("one", "all"))
        rows.append((name, f"{1000 * times['one'] / len(batch):,.0f}", *ratios))
    return table(["`describe_series` on", "µs a series", "Times as fast, one core", f"{usable_cores()} cores"], rows)


def sets(bench):
    clips = bench.clips[::10]
    together = {
        "aspd,beat,dfa": ("Essentia", lambda clip: peers.essentia_sets(soxr.resample(clip, 22050, 44100))),
        "timbre,tonal": ("librosa's timbre and chroma", lambda clip: peers.librosa_sets(clip, False)),
        "timbre,tonal,rhythm,structure": ("librosa", peers.librosa_sets),
    }
    ours = {
        name: functools.partial(asvd_gpu.describe, sample_rate=22050, features=name)
        for name in (*NAMES, "multiscale,motifs", *together, "all")
    }
    times = milliseconds(ours | dict(together.values()), clips, 3)
    rows = [
        (
            f"`{name}`",
            f"{times[name]:.1f}",
            *((f"{peer[0]}, {times[peer[0]]:.0f}", f"{times[peer[0]] / times[name]:.1f}") if peer else ("", "")),
        )
        for name, peer in ((name, together.get(name)) for name in ours)
    ]
    frames = np.lib.stride_tricks.sliding_window_view(clips[0], 2048)[::1024]
    functions = {m: lambda _, m=m: toolbox.recurrence_histogram(clips[0], 22050, m=m) for m in (3, 12)}
    functions["cdist"] = lambda _: [peers.cdist_histogram(frame, 3) for frame in frames[:43]]
    counting = milliseconds(functions, [None], 5)
    peer = counting.pop("cdist") * len(frames) / 43
    pairs = {m: len(frames) * (states := 2048 - (m - 1) * 7 - 31) * (states + 1) / 2 for m in counting}
    recurrence = [
        (f"m = {m}", f"{ms:.0f}", f"{pairs[m] / ms / 1e6:.1f}", f"{peer / ms:.0f}" if m == 3 else "")
        for m, ms in counting.items()
    ]
    recurrence.append(
        ("SciPy `cdist`, m = 3 (43 of 644 frames, scaled)", f"{peer:.0f}", f"{pairs[3] / peer / 1e6:.2f}", 1)
    )
    return "\n\n".join(
        [
            table(["Samples to values", "ms a clip", "Peer, ms", "Times faster"], rows),
            table(["Recurrence histograms", "ms a clip", "Billion pairs/s", "Times faster"], recurrence),
        ]
    )
