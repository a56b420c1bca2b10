"""The whole command on emulated GPUs."""

import json
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from tests import sounds

pytestmark = pytest.mark.usefixtures("emulated_gpu")


def test_cuda_with_the_cpu_engine_gives_a_laptops_table(asvd, collection, tmp_path):
    sounds.write(collection / "silent.wav", [0.0] * 5000)
    options = "--features", "asvd,multiscale,recurrence", "--duration", 0.7
    asvd("extract", collection, "-o", "cpu.parquet", "--backend", "cpu", *options)
    asvd("extract", collection, "-o", "gpu.parquet", "--backend", "cuda", "--community-engine", "cpu", *options)
    cpu, gpu = (pq.read_table(tmp_path / name) for name in ("cpu.parquet", "gpu.parquet"))
    assert gpu["backend"].to_pylist() == ["cuda"] * 6 + ["cpu"]
    assert gpu.drop_columns("backend").equals(cpu.drop_columns("backend"), check_metadata=True)


def test_a_gpu_run_is_recorded_and_can_be_checked_without_one(asvd, collection, tmp_path):
    asvd("extract", collection, "-o", "gpu.parquet", "--save-graphs", "graphs.parquet", "--communities", "leiden")
    asvd("extract", "graphs.parquet", "-o", "cpu.parquet", "--backend", "cpu")
    cpu, gpu = (pq.read_table(tmp_path / name).to_pydict() for name in ("cpu.parquet", "gpu.parquet"))
    assert set(gpu["community_engine"]) == {"cugraph"} and set(cpu["community_engine"]) == {"cpu"}
    assert cpu["asvd_edges"] == gpu["asvd_edges"] and not any(cpu["warnings"])
    assert cpu["asvd_modularity"] == pytest.approx(gpu["asvd_modularity"], abs=0.02)


@pytest.mark.parametrize(("options", "used"), [((), {"0", "1"}), (("--device", "1"), {"1"})])
def test_all_devices_work_unless_some_are_picked(asvd, tmp_path, monkeypatch, options, used):
    for seed in range(12):
        sounds.write(tmp_path / "long" / f"{seed}.wav", sounds.music(10, seed))
    monkeypatch.setenv("EMULATED_DEVICES", "2")
    monkeypatch.setenv("EMULATED_LOG", str(tmp_path / "log"))
    asvd("extract", "long", "-o", "t.parquet", *options)
    launches = [line.split() for line in (tmp_path / "log").read_text().splitlines()]
    assert {device for device, _, blocks in launches if int(blocks) % 126 == 0} == used
    assert "no CUDA device 2" in asvd("extract", "long", "-o", "u.parquet", "--device", 2, status=2).stderr


@pytest.mark.parametrize(
    ("variable", "value", "reason"),
    [
        ("DEVICES", "0", "no CUDA device or driver"),
        ("REMOVED", "horizon = from_lane(steepest, WARP - 1);#0", "edges differ"),
    ],
)
def test_auto_says_why_it_uses_the_cpu_and_cuda_refuses(
    asvd, collection, tmp_path, monkeypatch, variable, value, reason
):
    monkeypatch.setenv(f"EMULATED_{variable}", value)
    (line,) = [line for line in asvd("extract", collection, "-o", "t.parquet").stderr.splitlines() if "CPU" in line]
    assert line.startswith("Using the CPU") and reason in line
    assert set(pq.read_table(tmp_path / "t.parquet")["backend"].to_pylist()) == {"cpu"}
    message = asvd("extract", collection, "-o", "u.parquet", "--backend", "cuda", status=2).stderr
    assert reason in message and "pip install" in message
    assert reason in asvd("doctor", status=0 if variable == "DEVICES" else 1).stdout


def test_a_device_that_crashes_loses_no_row(asvd, tmp_path, monkeypatch):
    sounds.write(tmp_path / "long.wav", sounds.music(20))
    monkeypatch.setenv("EMULATED_FAULT", "crash")
    monkeypatch.setenv("EMULATED_FAULT_ABOVE_BLOCKS", "200")
    assert "the CPU computes that batch" in asvd("extract", "long.wav", "-o", "t.parquet").stderr
    (row,) = pq.read_table(tmp_path / "t.parquet").to_pylist()
    assert (row["backend"], row["community_engine"], row["asvd_nodes"]) == ("cpu", "cpu", 2004)


def test_doctor_compares_and_times_both_back_ends():
    code = "from asvd_gpu import cli, doctor; doctor.CLIPS = doctor.FRAMES = 1; cli.main()"
    report = json.loads(subprocess.check_output([sys.executable, "-c", code, "doctor", "--json"]))
    graphs, recurrences = report["devices"][0]["checks"].values()
    assert graphs["fault"] is recurrences["fault"] is None
    assert graphs.keys() == recurrences.keys() == {"fault", "gpu_seconds", "cpu_seconds"}
