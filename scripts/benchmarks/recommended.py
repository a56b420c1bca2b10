"""The recommended sets: their speed and their first run beside the last release's, and their peers."""

import functools
import os
import shutil
import subprocess
import sys

import numpy as np
import soundfile

import asvd_gpu
from asvd_gpu.system.cores import usable_cores

from . import peers, release
from .common import milliseconds, table
from .songs import MP3S, songs_as

_FEATURES = "recommended,beat"  # The release's recommended sets lack beat.
_AVX2_ALONE = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+lzcnt,+popcnt,+movbe",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Haswell",
}


def rows(bench):
    formats = [MP3S[1], MP3S[2], "WAV", "WAV, 48 kHz", "FLAC", "AAC, 256 kbit/s"]
    lines = [_beside_the_release(bench, name, name) for name in formats]
    lines.append(_beside_the_release(bench, f"{MP3S[1]}, whole songs", MP3S[1], duration="all"))
    limited = _AVX2_ALONE | {"NUMBA_CACHE_DIR": str(bench.work / "avx2")}
    lines += [_beside_the_release(bench, f"{name}, AVX2 alone", name, limited) for name in (MP3S[1], "WAV")]
    return table(["File to the recommended row", "ms", f"At {release.REVISION}, ms", "Times as fast"], lines)


def _beside_the_release(bench, title, name, environment=None, duration=30):
    options = {"features": _FEATURES, "duration": duration}
    with (
        release.describing(release.ROOT, options, environment) as ours,
        release.describing(release.checked_out(bench), options, environment) as theirs,
    ):
        now, before = milliseconds({"ours": ours, "theirs": theirs}, songs_as(bench, name), 7).values()
    return title, f"{now:.1f}", f"{before:.0f}", f"{before / now:.1f}"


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
    originals = [path for name in MP3S[:3] for path in songs_as(bench, name)]
    folder, cores = bench.links("recommended/album", bench.file_count // 2, originals), usable_cores()
    bench.extract(originals[0], "--features", "recommended")  # Compiles.
    runs = [bench.extract(folder, "--features", "recommended") for _ in range(2)]
    rate = bench.file_count // 2 / min(run.seconds for run in runs)
    text = (
        f"`asvd extract --features recommended` takes {rate:.0f} MP3s a second on {cores} cores, start-up included, "
        f"and its largest process peaks at {max(run.megabytes for run in runs):.0f} MB."
    )
    lines = []
    for features, name in [
        (_FEATURES, MP3S[1]),
        (_FEATURES, "WAV"),
        ("asvd", MP3S[1]),
        ("asvd", "WAV"),
        ("asvd", "FLAC"),
    ]:
        roots, path = (release.ROOT, release.checked_out(bench)), songs_as(bench, name)[0]
        seconds = np.min([[_first_run(bench, root, path, features) for root in roots] for _ in range(2)], axis=0)
        lines.append((f"`{features}`, {name}", *(f"{each:.1f}" for each in seconds)))
    return f"{text}\n\n" + table(["A first run, which compiles", "CPU seconds", f"At {release.REVISION}"], lines)


def _first_run(bench, root, path, features):
    shutil.rmtree(cache := bench.work / "empty cache", ignore_errors=True)
    arguments = [sys.executable, "-m", "asvd_gpu", "describe", path, "--features", features]
    before = sum(os.times()[2:4])
    subprocess.run(
        arguments, cwd=root, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}, check=True, capture_output=True
    )
    return sum(os.times()[2:4]) - before
