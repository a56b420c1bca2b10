"""Whole runs on a made-up song, timed by the clock."""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import soundfile

from .audio.synthetic import as_mp3, song
from .batch.extract import extract
from .errors import AsvdError

SECONDS = 30
RATE = 44100
FILES_A_CORE = {"cpu": 200, "cuda": 800}


def time_runs(cores: int, devices: list[int], has_cugraph: bool) -> Iterator[dict[str, Any]]:
    """Times whole runs on the CPU, and on these devices with each engine."""
    ways = [("cpu", "cpu"), *[("cuda", "cpu"), ("cuda", "cugraph")][: bool(devices) * (1 + has_cugraph)]]
    samples = song(SECONDS, RATE)
    with tempfile.TemporaryDirectory(prefix="asvd-") as name:
        mp3 = Path(name, "song.mp3")
        wav = Path(name, "song.wav")
        mp3.write_bytes(as_mp3(samples, RATE))
        soundfile.write(wav, samples, RATE, "PCM_16")
        for backend, engine in ways:
            for original in (mp3, wav):
                folder = _repeated(original, FILES_A_CORE[backend] * cores)
                about = {"backend": backend, "community_engine": engine, "format": original.suffix[1:].upper()}
                yield about | _time_run(folder, backend, engine, devices if backend == "cuda" else None)


def _repeated(original: Path, count: int) -> Path:
    folder = original.with_name(f"{count} of {original.name}")
    if not folder.exists():
        folder.mkdir()
        for number in range(count):
            os.symlink(original, folder / f"{number}{original.suffix}")
    return folder


def _time_run(folder: Path, backend: str, engine: str, devices: list[int] | None) -> dict[str, Any]:
    """The rate leaves out the start, which a long run pays only once."""
    marks: list[tuple[int, float]] = []
    began = time.perf_counter()
    try:
        table = extract(
            folder,
            backend=backend,
            community_engine=engine,
            device=devices,
            progress=lambda done, _: marks.append((done, time.perf_counter())),
        )
    except AsvdError as error:
        return {"fault": str(error)}
    ended = time.perf_counter()
    done, since = next((mark for mark in marks if len(table) / 4 <= mark[0] < len(table)), (0, began))
    elsewhere = sum(each != backend for each in table["backend"].to_pylist())
    return {
        "fault": f"{elsewhere} of {len(table)} files failed or were left to the CPU" if elsewhere else None,
        "files": len(table),
        "seconds": ended - began,
        "files_a_second": (len(table) - done) / (ended - since),
    }
