"""`asvd doctor` on emulated GPUs."""

import json
import re
import subprocess
import sys

import pytest

pytestmark = [pytest.mark.usefixtures("emulated_gpu"), pytest.mark.slow]
SMALL_DOCTOR = """
from asvd_gpu import cli, doctor, trial
doctor.CLIPS = doctor.FRAMES = doctor.MIXED_CLIPS = 1
doctor.SECONDS = trial.SECONDS = 2
trial.FILES_A_CORE = dict.fromkeys(trial.FILES_A_CORE, {"cpu": 1, "cuda": 1})
{}
cli.main()
"""


def doctor(folder, *arguments, change=""):
    command = [sys.executable, "-c", SMALL_DOCTOR.replace("{}", change), "doctor", *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder)


def test_each_engine_is_judged_apart_and_one_file_has_it_all(tmp_path, monkeypatch):
    monkeypatch.setenv("EMULATED_WEIGHTS", "dropped")
    done = doctor(tmp_path, "--json")
    report = json.loads(done.stdout)
    *ours, theirs = report["devices"][0]["checks"].values()
    assert len(ours) == 3 and all(each["fault"] is None and each["gpu_seconds"] > 0 for each in ours)
    assert "cuGraph's Louvain" in theirs["fault"] and done.returncode == 1 and "cuGraph failed" in done.stderr
    for runs in (report["runs"], report["recommended_runs"]):
        ways = [(run["backend"], run["community_engine"], run["format"], run["fault"]) for run in runs]
        assert ways == [(backend, "cpu", kind, None) for backend in ("cpu", "cuda") for kind in ("MP3", "WAV")]
        assert all(run["files"] == report["cores"] and run["files_a_second"] > 0 for run in runs)
    (file,) = tmp_path.glob("asvd-doctor-*.md")
    for words in ("numba", "WRONG: cuGraph's", "| recommended | cuda", "compute capability 8.0", "Self-check of rows"):
        assert words in file.read_text()


@pytest.mark.parametrize(
    ("variable", "value", "reason", "status"),
    [
        ("DEVICES", "0", "no CUDA device or driver", 0),
        ("REMOVED", "horizon = from_lane(steepest, WARP - 1);#0", "WRONG", 1),
    ],
)
def test_it_says_what_is_wrong_and_still_times_the_cpu(tmp_path, monkeypatch, variable, value, reason, status):
    monkeypatch.setenv(f"EMULATED_{variable}", value)
    done = doctor(tmp_path)
    assert done.returncode == status and reason in done.stdout and len(list(tmp_path.iterdir())) == status
    assert re.search(r"-:\|\n\| asvd +\| cpu +\| our Louvain \| MP3 +\| +[\d,]+ \|\n(.*\| cpu .*\n){3}$", done.stdout)


def test_a_timed_run_with_other_values_fails(monkeypatch):
    from asvd_gpu import trial

    def spoilt(folder, features, backend, *others):
        run, rows = time_run(folder, features, backend, *others)
        is_spoilt = backend == "cuda" and folder.suffix == ".wav"
        return run, [row | {"asvd_degree": row["asvd_degree"] + is_spoilt} for row in rows]

    time_run = trial._time_run
    monkeypatch.setattr(trial, "_time_run", spoilt)
    monkeypatch.setattr(trial, "SECONDS", 10)
    monkeypatch.setattr(trial, "FILES_A_CORE", {"asvd": {"cpu": 2, "cuda": 2}})
    *sound, last = (run["fault"] for run in trial.time_runs("asvd", 1, {"cugraph": [0]}))
    assert sound == [None] * 3 and "asvd_degree" in last
