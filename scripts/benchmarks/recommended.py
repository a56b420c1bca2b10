"""The plain command: its speed and its first run beside the last release's, and its peers."""

import contextlib
import functools
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import soundfile

import asvd_gpu
from asvd_gpu.analysis import Descriptors
from asvd_gpu.features import RECOMMENDED
from asvd_gpu.system.cores import usable_cores

from . import peers, release
from .common import milliseconds, table
from .songs import MP3S, long_songs_as, songs_as

_FORMATS = MP3S[1], "FLAC", "AAC, 256 kbit/s", "WAV"
_POOLED = {"window": 30, "pool": True}
_AVX2_ALONE = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+lzcnt,+popcnt,+movbe",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Haswell",
}


def rows(bench):
    limited = _AVX2_ALONE | {"NUMBA_CACHE_DIR": str(bench.work / "avx2")}
    lines = [_beside_the_release(bench, name, name, with_sonara=True) for name in _FORMATS]
    lines += [_beside_the_release(bench, f"{name}, with `quality`", name, ",quality") for name in _FORMATS]
    lines += [_beside_the_release(bench, f"{name}, AVX2 alone", name, environment=limited) for name in _FORMATS]
    peer_names = [f"{release.REVISION}, nine sets", f"{release.REVISION}, these six", "sonara"]
    return table(["A song of four minutes", "ms", *(f"Times as fast as {name}" for name in peer_names)], lines)


def _beside_the_release(bench, title, name, more="", environment=None, with_sonara=False):
    ways = {
        "ours": (release.ROOT, {"features": f"recommended{more}"}),
        "nine": (release.checked_out(bench), {"features": f"recommended{more}", **_POOLED}),
        "six": (release.checked_out(bench), {"features": ",".join(RECOMMENDED) + more, **_POOLED}),
    }
    with contextlib.ExitStack() as stack:
        functions = {key: stack.enter_context(release.describing(*way, environment)) for key, way in ways.items()}
        functions |= {"sonara": peers.sonara_sets} if with_sonara else {}
        times = milliseconds(functions, long_songs_as(bench, name), 7)
    ratios = (f"{times[key] / times['ours']:.1f}" if key in times else "" for key in ("nine", "six", "sonara"))
    return title, f"{times['ours']:.0f}", *ratios


def arrays(bench):
    """It is timed by the clock, which includes any workers."""
    lines = []
    for features in ("recommended", "asvd"):
        options = {"features": features, "sample_rate": 22050}
        for title, count, function in (
            ("`extract`", 10, functools.partial(asvd_gpu.extract, **options)),
            ("`Descriptors`", 40, Descriptors(**options).transform),
        ):
            functions = {"ours": functools.partial(function), "loop": functools.partial(_describe_each, **options)}
            functions["ours"].clock = functions["loop"].clock = time.perf_counter
            ours, loop = milliseconds(functions, [bench.clips[:count]], 7).values()
            lines.append((f"{title} on {count} clips, `{features}`", f"{ours:.0f}", f"{ours / loop:.1f}"))
    return table(["Arrays in memory", "ms", "Over a loop of `describe`"], lines)


def _describe_each(clips, **options):
    return [asvd_gpu.describe(clip, **options) for clip in clips]


def beside_peers(bench):
    """sonara takes files; librosa and Essentia get the mean of the channels."""
    mp3s = songs_as(bench, MP3S[1], 30)
    stereo = [soundfile.read(path, dtype="float32")[0] for path in songs_as(bench, "WAV", 30)]
    contests = {
        "timbre,tonal,beat": ("MP3", mp3s, {}, "sonara", peers.sonara_sets),
        "timbre,tonal": ("samples", stereo, {"sample_rate": 44100}, "librosa", peers.librosa_of_stereo),
        "aspd,beat,dfa": ("samples", stereo, {"sample_rate": 44100}, "Essentia", peers.essentia_of_stereo),
    }
    lines = []
    for features, (source, items, options, name, peer) in contests.items():
        functions = {"ours": functools.partial(asvd_gpu.describe, features=features, **options), name: peer}
        ours, theirs = milliseconds(functions, items, 7).values()
        lines.append((f"`{features}`, from {source}", f"{ours:.1f}", f"{name}, {theirs:.0f}", f"{theirs / ours:.1f}"))
    return table(["30 s of stereo at 44.1 kHz", "ms", "Peer, ms", "Times as fast"], lines)


def command(bench):
    count, cores = bench.file_count // 10, usable_cores()
    folder = bench.links("recommended/album", count, long_songs_as(bench, MP3S[1]))
    bench.extract_plainly(long_songs_as(bench, MP3S[1])[0])  # Compiles.
    runs = [bench.extract_plainly(folder) for _ in range(2)]
    rate = count / min(run.seconds for run in runs)
    text = (
        f"`asvd extract` takes {rate:.1f} MP3s of four minutes a second on {cores} cores, start-up included, "
        f"and its largest process peaks at {max(run.megabytes for run in runs):.0f} MB."
    )
    ways = {release.ROOT: [], release.checked_out(bench): ["--features", "recommended", "--window", "30", "--pool"]}
    lines = []
    for name in _FORMATS:
        few = bench.links(f"first run/{name[:3]}", 4, long_songs_as(bench, name))
        seconds = np.min([[_first_run(bench, root, few, *ways[root]) for root in ways] for _ in range(2)], axis=0)
        lines.append((name, *(f"{each:.1f}" for each in seconds)))
    return f"{text}\n\n" + table(["A first run on four songs", "Seconds", f"At {release.REVISION}"], lines)


def _first_run(bench, root, folder, *options):
    shutil.rmtree(cache := bench.work / "empty cache", ignore_errors=True)
    output = ["-o", bench.work / "first.parquet", "--overwrite"]
    arguments = [sys.executable, "-m", "asvd_gpu", "extract", folder, *output, *options]
    started = time.perf_counter()
    subprocess.run(
        arguments, cwd=root, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}, check=True, capture_output=True
    )
    return time.perf_counter() - started
