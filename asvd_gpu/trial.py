"""Whole runs on a made-up song, timed by the clock."""

import contextlib
import logging
import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import soundfile

from .audio.synthetic import as_mp3, song
from .backends import pool
from .batch.extract import extract
from .batch.rows.agreement import disagreement
from .errors import AsvdError
from .features import resolve
from .table import Row

SECONDS = 30
RATE = 44100
FILES_A_CORE = {"asvd": {"cpu": 200, "cuda": 800}, "recommended": {"cpu": 40, "cuda": 160}}


def time_runs(features: str, cores: int, devices: Mapping[str, list[int]]) -> Iterator[dict[str, Any]]:
    """Times whole runs on the CPU, and with each engine on its `devices`. A GPU's values must be the CPU's."""
    ways = [("cpu", "cpu"), *(("cuda", engine) for engine, numbers in devices.items() if numbers)]
    samples = song(SECONDS, RATE)
    expected: dict[Path, Row] = {}
    with tempfile.TemporaryDirectory(prefix="asvd-") as name:
        mp3 = Path(name, "song.mp3")
        wav = Path(name, "song.wav")
        mp3.write_bytes(as_mp3(samples, RATE))
        soundfile.write(wav, samples, RATE, "PCM_16")
        for backend, engine in ways:
            for original in (mp3, wav):
                folder = _repeated(original, FILES_A_CORE[features][backend] * cores)
                about = {"backend": backend, "community_engine": engine, "format": original.suffix[1:].upper()}
                numbers = devices[engine] if backend == "cuda" else None
                with _device_logs() as logs:
                    run, rows = _time_run(folder, features, backend, engine, numbers)
                if rows and not run["fault"]:
                    ours = expected.setdefault(original, rows[0])
                    run["fault"] = disagreement(rows, [ours] * len(rows), resolve(features), of_one_clip=True)
                yield about | run | {"log": "".join(logs)}


@contextlib.contextmanager
def _device_logs() -> Iterator[list[str]]:
    """The logs of the device processes that fail meanwhile."""
    logs: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        logs.append(getattr(record, "device_log", ""))
        return True

    pool.log.addFilter(keep)
    try:
        yield logs
    finally:
        pool.log.removeFilter(keep)


def _repeated(original: Path, count: int) -> Path:
    folder = original.with_name(f"{count} of {original.name}")
    if not folder.exists():
        folder.mkdir()
        for number in range(count):
            os.symlink(original, folder / f"{number}{original.suffix}")
    return folder


def _time_run(
    folder: Path, features: str, backend: str, engine: str, devices: list[int] | None
) -> tuple[dict[str, Any], list[Row]]:
    """The run's figures and its rows. The rate leaves out the start, which a long run pays only once."""
    marks: list[tuple[int, float]] = []
    began = time.perf_counter()
    try:
        table = extract(
            folder,
            features,
            backend=backend,
            community_engine=engine,
            device=devices,
            progress=lambda done, _: marks.append((done, time.perf_counter())),
        )
    except AsvdError as error:
        return {"fault": str(error)}, []
    ended = time.perf_counter()
    done, since = next((mark for mark in marks if len(table) / 4 <= mark[0] < len(table)), (0, began))
    elsewhere = sum(each != backend for each in table["backend"].to_pylist())
    figures = {
        "fault": f"{elsewhere} of {len(table)} files failed or were left to the CPU" if elsewhere else None,
        "files": len(table),
        "seconds": ended - began,
        "files_a_second": (len(table) - done) / (ended - since),
    }
    return figures, table.to_pylist()
