"""Test files, timing and tables."""

import ctypes
import functools
import itertools
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import soundfile

import asvd_gpu
from asvd_gpu.features import NAMES

MUSICAL_SETS = tuple(name for name in NAMES if name != "quality")
describe_first_excerpt = functools.partial(asvd_gpu.describe, features="asvd", duration=30)


class Run(NamedTuple):
    seconds: float
    megabytes: float
    """The largest process's peak."""
    parent_seconds: float
    """Its CPU time."""
    output: bytes


@dataclass(frozen=True)
class Bench:
    data: Path
    work: Path
    backend: str
    file_count: int

    @functools.cached_property
    def clips(self):
        return [soundfile.read(path, 661_500, dtype="float32")[0] for path in sorted(self.data.glob("gtzan/*/*.flac"))]

    def folder(self, name, count, signals):
        """`count` files: the signals, and then links to them."""
        folder = self.work / name
        for number in range(0 if folder.exists() else count):
            path = folder / f"{number // 1000:03}" / f"{number % 1000:03}.wav"
            path.parent.mkdir(parents=True, exist_ok=True)
            if number < len(signals):
                soundfile.write(path, signals[number], 22050)
            else:
                os.link(folder / "000" / f"{number % len(signals):03}.wav", path)
        return folder

    def links(self, name, count, originals):
        """A folder of `count` links, to each of the files in turn."""
        folder = self.work / name
        if not folder.exists():
            folder.mkdir(parents=True)
            for number, original in zip(range(count), itertools.cycle(originals)):
                os.link(original, folder / f"{number}{original.suffix}")
        return folder

    def extract(self, inputs, *options, again=False):
        """The set asvd of the first 30 s, unless the options say otherwise."""
        excerpt = [] if "--window" in options else ["--duration", 30]
        return self.extract_plainly(inputs, "--features", "asvd", *excerpt, *options, again=again)

    def extract_plainly(self, inputs, *options, again=False):
        output = ["-o", self.work / "out.parquet", *([] if again else ["--overwrite"])]
        return run("-m", "asvd_gpu", "extract", inputs, *output, "--backend", self.backend, *options)


def keep_freed_memory():
    """Give the peers, here and in child processes, the allocator settings that our workers choose."""
    os.environ |= {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
    if hasattr(library := ctypes.CDLL(None), "mallopt"):
        library.mallopt(-3, 32 << 20)
        library.mallopt(-1, 128 << 20)


def run(*arguments):
    """A whole Python command, start-up included."""
    start = time.perf_counter()
    process = psutil.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        cwd=Path(__file__).parent.parent,
    )
    peak = parent = 0
    while True:
        try:
            output, errors = process.communicate(timeout=0.1)
            break
        except subprocess.TimeoutExpired:
            parent = sum(process.cpu_times()[:2])
            peak = max(peak, *map(_peak_megabytes, [process, *process.children()]))
    assert process.returncode == 0, errors.decode()
    return Run(time.perf_counter() - start, peak, parent, output)


def _peak_megabytes(process):
    try:
        return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    except (OSError, IndexError):
        return 0


def milliseconds(functions, items, rounds):
    """CPU time: the mean over items of the best round. The functions take turns, so noise hits them alike."""
    times = np.empty((rounds, len(functions), len(items)))
    for function in functions.values():
        function(items[0])
    for turn, which, item in np.ndindex(times.shape):
        function = list(functions.values())[which]
        clock = getattr(function, "clock", time.process_time)
        start = clock()
        function(items[item])
        times[turn, which, item] = clock() - start
    return dict(zip(functions, 1000 * times.min(axis=0).mean(axis=1)))


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
