"""The set quality beside FFmpeg's `ebur128`, and the tempo and key of songs that start with something else."""

import functools
import re
import resource
import subprocess

import numpy as np
import soundfile

import asvd_gpu

from .common import milliseconds, table
from .songs import MP3S, songs_as
from .tempo import is_right

_RATE = 22050


def _ebur128(path, options="peak=true:framelog=verbose"):
    command = ["ffmpeg", "-nostats", "-threads", "1", "-i", path, "-af", f"ebur128={options}", "-f", "null", "-"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stderr


def _children_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def quality(bench):
    soundfile.write(short := bench.work / "short.wav", np.zeros((100, 2)), 44100)
    theirs, start_up = functools.partial(_ebur128), functools.partial(lambda _: _ebur128(short))
    theirs.clock = start_up.clock = _children_seconds
    ours = functools.partial(asvd_gpu.describe, features="quality", duration="all")
    rows = []
    for name in ("WAV", "WAV, 48 kHz", "FLAC", MP3S[1]):
        times = milliseconds({"ours": ours, "theirs": theirs, "start": start_up}, songs_as(bench, name), 5)
        ffmpeg = times["theirs"] - times["start"]
        rows.append((name, f"{times['ours']:.0f}", f"{ffmpeg:.0f}", f"{ffmpeg / times['ours']:.1f}"))
    differences = []
    for path in [*songs_as(bench, "WAV"), *sorted(bench.data.glob("gtzan/*/*.flac"))]:
        said, row = _ebur128(path, "peak=true:metadata=1,ametadata=print"), ours(path)
        lufs, spread, peak = (float(re.findall(rf"r128\.{key}=(\S+)", said)[-1]) for key in ("I", "LRA", "true_peak"))
        found = row["quality_lufs"], row["quality_loudness_range"], row["quality_true_peak"]
        differences.append(np.abs(np.subtract(found, (lufs, spread, 20 * np.log10(peak)))))
    return table(["Whole songs", "Ours, ms", "FFmpeg, ms", "Times as fast"], rows) + (
        "\n\nOn those songs and 100 clips, the largest differences from FFmpeg are {:.2f} LU in the loudness, "
        "{:.2f} LU in its range, and {:.2f} dB in the true peak."
    ).format(*np.max(differences, axis=0))


def intros(bench):
    """Each song is a labelled clip, three times from different starts, after a clip of another genre."""
    clips = asvd_gpu.extract(bench.data / "gtzan" / "labels.csv", "beat,tonal").to_pylist()
    songs = []
    for number, clip in enumerate(clips):
        intro, body = (
            soundfile.read(each["path"], 30 * _RATE)[0] for each in (clips[(number + 35) % len(clips)], clip)
        )
        songs.append(np.concatenate([intro, body[2 * _RATE :], body, body[: 20 * _RATE]]))
    ways = {"The clip alone": clips}
    for title, options in {
        "The default": {},
        "`--duration 30`": {"duration": 30},
        "`--offset middle`": {"offset": "middle"},
        "`--duration all`": {"duration": "all"},
    }.items():
        ways[title] = asvd_gpu.extract(songs, "beat,tonal", sample_rate=_RATE, **options).to_pylist()
    rows = []
    for title, found in ways.items():
        pairs = list(zip(found, clips))
        tempi = sum(is_right(row["beat_bpm"] or 0, float(clip["bpm"])) for row, clip in pairs)
        keys = [row["tonal_key"] == clip["key"] for row, clip in pairs if clip["key"]]
        rows.append((title, f"{tempi} of {len(pairs)}", f"{sum(keys)} of {len(keys)}"))
    return table(["Excerpt", "Tempo right", "Key right"], rows)
