"""Whole runs on emulated GPUs."""

import logging
import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest
import soundfile

from asvd_gpu.backends import pool
from asvd_gpu.batch.rows.agreement import TOLERANCE, difference
from asvd_gpu.batch.workers import dispatch
from asvd_gpu.features import resolve
from tests import sounds
from tests.asvd_only import extract
from tests.audio.decoders.mp3 import writer
from tests.audio.decoders.mp3.test_low_band import lame, song
from tests.conftest import COMMAND
from tests.waiting import is_gone, wait_until

pytestmark = pytest.mark.usefixtures("emulated_gpu")
OUR_ENGINE = {"backend": "cuda", "community_engine": "cpu"}


def assert_alike(gpu, cpu):
    """All is equal but the values, which agree to a GPU's rounding, and the column that says where they are from."""
    assert gpu.schema.equals(cpu.schema, check_metadata=True)
    descriptors = [name for each in resolve("all") for name in each.named_columns if name in cpu.column_names]
    assert gpu.drop_columns(["backend", *descriptors]).equals(cpu.drop_columns(["backend", *descriptors]))
    pairs = (pair for name in descriptors for pair in zip(gpu[name].to_pylist(), cpu[name].to_pylist()))
    differences = np.array([difference(*pair) for pair in pairs])
    assert np.mean(differences > TOLERANCE) < 0.01 and differences.max() < 0.2


def on_cpu(folder, **options):
    return extract(folder, backend="cpu", jobs=1, **options)


def copies(folder, count, seconds=3.0):
    for seed in range(count):
        sounds.write(folder / f"{seed:03}.wav", sounds.music(seconds, seed))
    return folder


@pytest.fixture
def launches(tmp_path, monkeypatch):
    monkeypatch.setenv("EMULATED_LOG", str(log := tmp_path / "log"))
    return lambda: [line.split() for line in log.read_text().splitlines()] if log.exists() else []


@pytest.fixture
def fault(monkeypatch):
    def on_long_clips(kind):
        """Of 17 s, which take the kernel `mix` more blocks than the self-check does."""
        monkeypatch.setenv("EMULATED_FAULT", kind)
        monkeypatch.setenv("EMULATED_FAULT_ABOVE_BLOCKS", "1000")

    return on_long_clips


@pytest.fixture
def awkward(tmp_path):
    """Files whose names say where their rows are computed."""
    folder, sound, pause = tmp_path / "awkward", song(2.5), np.zeros((30000, 2))
    sounds.write(folder / "cuda-plain.wav", sound, 44100)
    sounds.write(folder / "cuda-pause.flac", np.r_[pause, sound], 48000, subtype="PCM_24")
    sounds.write(folder / "cuda-odd-rate.wav", sound, 37800)
    sounds.write(folder / "cuda-doubles.wav", sound, 44100, subtype="DOUBLE")
    sounds.write(folder / "cuda-quiet.wav", sound / 1000, 44100)
    sounds.write(folder / "cuda-cancelled.wav", sound[:, :1] * [1, -0.9995], 44100, subtype="FLOAT")
    sounds.write(folder / "cpu-silent.wav", 0 * sound, 44100)
    sounds.write(folder / "none-nan.wav", np.where(sound == sound.max(), np.nan, sound), 44100, subtype="FLOAT")
    sounds.encode(folder / "cuda-planar.m4a", (sound * 20000).astype(np.int16), 44100, "aac")
    cut, frames = lame(song(4), header=False), writer.stream(1)
    contents = {
        "cuda-cut.wav": (folder / "cuda-plain.wav").read_bytes()[:-99_999],
        "cuda-plain.mp3": lame(sound),
        "cuda-pauses.mp3": lame(np.r_[pause, sound, pause, sound[:9999], pause]),
        "cuda-mono-pause.mp3": lame(np.r_[sound, pause, sound][:, :1], 48000),
        "cuda-mpeg2.mp3": lame(sound, 22050, b="64k"),
        "cuda-cut.mp3": cut[cut.index(b"\xff\xfb\x92", 9000) : -2200],
        "cuda-forbidden.mp3": frames + frames[:8] + b"\xff" * 2 + frames[10:],
        "cuda-broken.mp3": cut[:30000] + bytes(999) + cut[30000:],
        "none-text.mp3": b"no sound",
    }
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    return folder


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"offset": 0.3, "communities": "leiden", "seed": 2},
        {"window": 1.2, "features": "asvd,dfa,tonal"},
        {"window": 1.5, "hop": 1.1, "pool": True, "features": "asvd,quality,fingerprint"},
    ],
    ids=str,
)
def test_whole_clips_give_a_laptops_table(awkward, launches, options):
    gpu, cpu = extract(awkward, **OUR_ENGINE, **options), on_cpu(awkward, **options)
    assert_alike(gpu, cpu)
    if "window" not in options:
        assert all(os.path.basename(row["path"]).startswith(row["backend"] or "none") for row in gpu.to_pylist())
    assert {"decode_lines", "mix"} <= {name for _, name, _ in launches()[len(launches()) // 2 :]}


@pytest.mark.slow
def test_real_songs_give_a_laptops_table(data, tmp_path):
    for path in (data / "songs").iterdir():
        samples = soundfile.read(path, 12 * 44100)[0]
        (tmp_path / f"{path.stem}.mp3").write_bytes(lame(samples))
        sounds.write(tmp_path / f"{path.stem}.wav", samples, 48000)
    features = "recommended,dfa,spectral,rhythm"
    gpu = extract(tmp_path, features, **OUR_ENGINE)
    assert set(gpu["backend"].to_pylist()) == {"cuda"}
    assert_alike(gpu, on_cpu(tmp_path, features=features))


def test_several_sets_give_a_laptops_table(collection):
    sounds.write(collection / "silent.wav", [0.0] * 5000)
    sounds.write(collection / "tone.wav", sounds.tone(440))
    options = {"features": "asvd,multiscale,recurrence,beat", "duration": 0.7}
    gpu = extract(collection, **OUR_ENGINE, **options)
    assert gpu["backend"].to_pylist() == ["cuda"] * 6 + ["cpu", "cuda"]
    assert_alike(gpu, on_cpu(collection, **options))


@pytest.mark.slow
def test_sets_without_front_ends_still_read_the_audio_that_the_gpu_took(tmp_path):
    sounds.write(tmp_path / "a.wav", song(4), 44100)
    (tmp_path / "b.mp3").write_bytes(lame(song(4)))
    options = {"features": "aspd,tonal,mirfeatures,structure", "key_method": "toolbox"}
    gpu = extract(tmp_path, **OUR_ENGINE, **options)
    assert gpu["backend"].to_pylist() == ["cuda"] * 2
    assert_alike(gpu, on_cpu(tmp_path, **options))


@pytest.mark.slow
def test_a_clip_that_does_not_fit_the_card_costs_no_row(tmp_path, monkeypatch):
    monkeypatch.setenv("EMULATED_LARGEST_ARRAY", str(5 << 20))
    for name, seconds in (("a", 2), ("b", 70), ("c", 3)):
        sounds.write(tmp_path / f"{name}.wav", sounds.music(seconds))
    gpu = extract(tmp_path, **OUR_ENGINE)
    assert_alike(gpu, on_cpu(tmp_path))


@pytest.mark.slow
def test_cugraph_parts_the_graphs_of_multiscale(collection):
    ours, theirs = (
        extract(collection, "multiscale", backend="cuda", community_engine=each) for each in ("cpu", "auto")
    )
    assert set(ours["community_engine"].to_pylist()) == {"cpu"} and set(theirs["community_engine"].to_pylist()) == {
        "cugraph"
    }
    for name in (name for name in ours.column_names if name.startswith("multiscale")):
        assert theirs[name].to_pylist() == pytest.approx(
            ours[name].to_pylist(), abs=0.1 if name.endswith("modularity") else 0.01
        )


@pytest.mark.slow
def test_a_cugraph_run_is_recorded_and_can_be_checked_without_a_gpu(asvd, collection, tmp_path):
    options = "--save-graphs", "graphs.parquet", "--communities", "leiden", "--backend", "cuda"
    asvd("extract", collection, "-o", "gpu.parquet", *options)
    asvd("extract", "graphs.parquet", "-o", "cpu.parquet", "--backend", "cpu")
    cpu, gpu = (pq.read_table(tmp_path / name).to_pydict() for name in ("cpu.parquet", "gpu.parquet"))
    assert set(gpu["community_engine"]) == {"cugraph"} and set(cpu["community_engine"]) == {"cpu"}
    assert cpu["asvd_edges"] == gpu["asvd_edges"] and not any(cpu["warnings"])
    assert cpu["asvd_modularity"] == pytest.approx(gpu["asvd_modularity"], abs=0.05)


@pytest.mark.slow
def test_auto_resumes_a_table_with_its_engine(asvd, collection, tmp_path, launches, monkeypatch):
    asvd("extract", collection, "-o", "t.parquet", "--backend", "cuda")
    before = launches()
    asvd("extract", collection, "-o", "t.parquet")
    assert launches() == before, "with nothing to do, no device is started"
    copies(collection, 1)
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("EMULATED_DEVICES", "0")
        assert "this table's engine is cuGraph" in asvd("extract", collection, "-o", "t.parquet", status=2).stderr
        asvd("extract", collection, "-o", "t.parquet", "--features", "dfa")
    asvd("extract", collection, "-o", "t.parquet")
    assert pq.read_table(tmp_path / "t.parquet")["community_engine"].to_pylist() == ["cugraph"] * 7


def test_auto_starts_no_device_for_a_short_run(asvd, collection, tmp_path, launches):
    assert "No GPU was started" in asvd("extract", collection, "-o", "t.parquet").stderr
    table = pq.read_table(tmp_path / "t.parquet")
    assert not launches() and set(table["backend"].to_pylist() + table["community_engine"].to_pylist()) == {"cpu"}


def long_auto_run(folder, caplog, monkeypatch, words, may_end=lambda: True, features="asvd"):
    """It is held up halfway, until the start of the GPU has ended with these words."""
    for name, value in (("_LONG_RUN_SECONDS", 0), ("_MIN_MEASURE_SECONDS", 0), ("_MAX_CHUNK_FILES", 2)):
        monkeypatch.setattr(dispatch, name, value)
    caplog.set_level(logging.INFO)

    def hold_up(done, total):
        wait_until(lambda: (done < 110 or words in caplog.text) and (done < total or may_end()), 300)

    return extract(folder, features, jobs=1, progress=hold_up)


@pytest.mark.slow
def test_auto_joins_a_long_run_of_the_recommended_sets_with_cupy_alone(tmp_path, caplog, monkeypatch, launches):
    def has_had_a_clip():
        return sum(name == "mix" for _, name, _ in launches()) > 2  # The self-check has two.

    (only_cupy := tmp_path / "modules").mkdir()
    (only_cupy / "cupy").symlink_to(sys.path[0] + "/cupy")
    monkeypatch.setattr(sys, "path", [str(only_cupy), *sys.path[1:]])
    folder = copies(tmp_path / "music", 200, 1)
    table = long_auto_run(folder, caplog, monkeypatch, "Using the GPU", has_had_a_clip, "recommended")
    assert_alike(table, on_cpu(folder, features="recommended"))


@pytest.mark.slow
def test_auto_does_not_wait_for_a_device_that_never_answers(tmp_path, fault):
    fault("hang")
    table = extract(folder := copies(tmp_path / "music", 12, 17), device=0)
    assert_alike(table, on_cpu(folder))


@pytest.mark.parametrize(
    ("variable", "value", "reason"),
    [
        ("DEVICES", "0", "no CUDA device or driver"),
        ("REMOVED", "horizon = from_lane(steepest, WARP - 1);#0", "edges differ"),
    ],
)
@pytest.mark.slow
def test_auto_says_why_it_uses_the_cpu_and_cuda_refuses(asvd, tmp_path, caplog, monkeypatch, variable, value, reason):
    monkeypatch.setenv(f"EMULATED_{variable}", value)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    table = long_auto_run(folder := copies(tmp_path / "music", 200, 0.1), caplog, monkeypatch, "Using the CPU")
    (line,) = [line for line in caplog.messages if "CPU" in line]
    assert reason in line and set(table["backend"].to_pylist()) == {"cpu"}
    message = asvd("extract", folder, "-o", "u.parquet", "--backend", "cuda", status=2).stderr
    assert reason in message and "pip install" in message and not list(tmp_path.glob("*u.parquet*"))


@pytest.mark.parametrize(("device", "used"), [(None, {"0", "1"}), (1, {"1"})])
@pytest.mark.slow
def test_all_devices_work_unless_some_are_picked(asvd, tmp_path, monkeypatch, launches, device, used):
    monkeypatch.setenv("EMULATED_DEVICES", "2")
    extract(copies(tmp_path / "long", 8, 10), device=device, **OUR_ENGINE)
    assert {number for number, name, blocks in launches() if (name, blocks) == ("mix", "1723")} == used
    assert "no CUDA device 2" in asvd("extract", "long", "-o", "u.parquet", "--device", 2, status=2).stderr


@pytest.mark.parametrize(
    ("kind", "kernel", "blocks", "cause"),
    [("crash", "count_edges", 350, "Aborted"), ("hang", "mix", 1000, "no answer for 3 s")],
)
@pytest.mark.slow
def test_a_failing_device_is_restarted_and_then_given_up(
    tmp_path, fault, caplog, monkeypatch, kind, kernel, blocks, cause
):
    fault(kind)
    monkeypatch.setenv("EMULATED_FAULT_IN", kernel)
    monkeypatch.setenv("EMULATED_FAULT_ABOVE_BLOCKS", str(blocks))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(pool, "_MIN_TIMEOUT", 3)
    monkeypatch.setattr(dispatch, "_CHUNKS_IN_FLIGHT", 1)
    monkeypatch.setattr(dispatch, "_MAX_CHUNK_FILES", 2)
    caplog.set_level(logging.INFO)
    first = sounds.write(tmp_path / "music" / "0.wav", sounds.music(17, rate=11025), 11025)
    for number in range(1, 60):
        shutil.copy(first, first.with_stem(str(number)))

    def let_the_failure_be_seen(done, total):
        time.sleep(0.2)

    table = extract(first.parent, jobs=1, timeout=3, progress=let_the_failure_be_seen, **OUR_ENGINE)
    assert_alike(table, on_cpu(first.parent))
    failures = [line for line in caplog.messages if line.startswith(f"Device 0 failed ({cause})")]
    assert len(failures) == 3 and "from now on" in failures[-1]
    log = Path(re.search(r"its log: (.*)\)", failures[0])[1]).read_text()
    assert "Self-check of rows: passed" in log and ("in _inject_fault" in log) == (kind == "crash")


def named_shared_memory(processes):
    """Only theirs, since other programs use /dev/shm too. By inode, since a semaphore is named after it is mapped."""
    lines = [line for each in processes for line in Path(f"/proc/{each.pid}/maps").read_text().splitlines()]
    inodes = {int(line.split()[4]) for line in lines if " /dev/shm/" in line}
    return [entry.name for entry in os.scandir("/dev/shm") if entry.inode() in inodes]


@pytest.mark.slow
def test_a_kill_leaves_no_process_and_no_shared_memory(tmp_path, fault, launches):
    fault("hang")
    options = "--features", "asvd", "--backend", "cuda", "--community-engine", "cpu"
    run = psutil.Popen([*COMMAND, "extract", copies(tmp_path / "music", 4, 17), "-o", tmp_path / "t.parquet", *options])
    try:
        wait_until(lambda: any(name == "mix" and int(blocks) > 1000 for _, name, blocks in launches()), 300)
        children = run.children()
        assert len(children) >= 2 and named_shared_memory([run, *children]) == []
    finally:
        run.kill()
        run.wait()
    wait_until(lambda: all(map(is_gone, children)))


@pytest.mark.slow
def test_dask_workers_use_their_gpus(collection):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster, Client(cluster) as client:
        table = extract(collection, scheduler=client, **OUR_ENGINE)
    assert set(table["backend"].to_pylist()) == {"cuda"}
    assert_alike(table, on_cpu(collection))


def test_the_method_can_be_varied_on_a_gpu(tmp_path):
    folder = copies(tmp_path / "music", 3)
    options = {"features": "asvd,multiscale", "box": 25, "graph": "horizontal"}
    table = extract(folder, **OUR_ENGINE, **options)
    assert set(table["backend"].to_pylist()) == {"cuda"}
    assert_alike(table, on_cpu(folder, **options))
