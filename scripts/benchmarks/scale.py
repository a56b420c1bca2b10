"""Time and memory as collections and recordings grow."""

import numpy as np
import soundfile
import soxr

from asvd_gpu.features import NAMES

from .common import table
from .songs import long_mp3


def _cells(run):
    return f"{run.seconds:.1f}", f"{run.megabytes:.0f}"


def many_files(bench):
    rows, parent = [], []
    for count in (10_000, 100_000):
        folder = bench.folder(f"short-{count}", count, [clip[:11025] for clip in bench.clips])
        first = bench.extract(folder)
        again = bench.extract(folder, again=True)
        moved = bench.extract(folder.rename(f"{folder}-moved"), again=True)
        rows.append((f"{count:,}", *(" / ".join(_cells(run)) for run in (first, again, moved))))
        parent.append(first.parent_seconds)
    return table(["Files of 0.5 s: seconds / peak MB", "First run", "Rerun", "After a move"], rows) + (
        f"\n\nThe parent process, the only serial part, "
        f"spends {(parent[1] - parent[0]) / 0.09:.0f} µs on each further file."
    )


def _recording(bench, minutes):
    path = bench.work / f"{minutes}-minutes.wav"
    with soundfile.SoundFile(path, "w", 44100, 2) as file:
        for number in range(2 * minutes):
            signal = soxr.resample(bench.clips[number % len(bench.clips)], 22050, 44100)
            file.write(np.column_stack([signal, signal]) * 0.7)
    return path


def long_files(bench):
    recordings = {minutes: _recording(bench, minutes) for minutes in (120, 65)}
    cases = [(120, "--duration all"), (120, "--window 30"), (120, "--duration all --features dfa")]
    cases += [(65, f"--duration all --features {name}") for name in ("beat", "structure")]
    rows = [
        (f"{minutes} min, WAV", f"`{options}`", *_cells(bench.extract(recordings[minutes], *options.split())))
        for minutes, options in cases
    ]
    mp3 = long_mp3(bench, 120)
    rows += [
        ("120 min, MP3", f"`{options}`", *_cells(bench.extract(mp3, *options.split()))) for _, options in cases[:2]
    ]
    for name, path in (("WAV", recordings[120]), ("MP3", mp3)):
        rows.append((f"120 min, {name}", "none: the plain command", *_cells(bench.extract_plainly(path))))
    return table(["44.1 kHz stereo", "Options", "Seconds", "Peak MB"], rows)


def growth(bench):
    few, many = (bench.folder(f"clips-{count}", count, bench.clips[:10]) for count in (10, 100))
    long = bench.folder("five-minutes", 1, [np.concatenate(bench.clips[:10])])
    cases = [few], [long, "--duration", "all"], [many]
    rows = [
        (
            f"`{name}`",
            *(
                " / ".join(_cells(bench.extract(*case, "--features", name, "--jobs", 1 + (case == [many]))))
                for case in cases
            ),
        )
        for name in NAMES
    ]
    return table(["Seconds / peak MB", "10 clips, 1 job", "Those as one 5-minute file", "100 clips, 2 jobs"], rows)
