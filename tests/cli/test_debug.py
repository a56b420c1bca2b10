"""With --debug or ASVD_DEBUG, every process shows where it failed."""

import os
import subprocess
import sys

import pytest

from tests.conftest import COMMAND

FAULTY_SET = """
import ctypes, sys, asvd_gpu, asvd_gpu.toolbox as tb

def faulty_descriptor(audio):
    return {fault}

table = asvd_gpu.extract(sys.argv[1], tb.feature_set("mine", {{"x": faulty_descriptor}}))
assert table["mine_x"].to_pylist() == [None]
"""


def stderr_of(command, **environment):
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True).stderr


@pytest.mark.parametrize("arguments", [["--debug", "describe", "none.wav"], ["describe", "none.wav", "--debug"]])
def test_an_error_comes_with_its_first_cause(arguments):
    said = stderr_of([*COMMAND, *arguments])
    assert "FileNotFoundError" in said and said.endswith("no such file or folder\n")


def test_a_worker_shows_why_a_file_failed(collection, tmp_path):
    (collection / "bad.mp3").write_text("no audio")
    command = [*COMMAND, "extract", collection, "-o", tmp_path / "t.parquet"]
    assert "open_file.py" in stderr_of([*command, "--debug"])
    assert "Traceback" not in stderr_of(command, ASVD_DEBUG="0")


@pytest.mark.parametrize("fault", ["1 / 0", "ctypes.string_at(0)"])
def test_an_exception_and_a_crash_in_a_worker_show_their_line(collection, fault):
    command = [sys.executable, "-c", FAULTY_SET.format(fault=fault), collection / "rock" / "0.wav"]
    assert "in faulty_descriptor" in stderr_of(command, ASVD_DEBUG="1")
    assert stderr_of(command) == ""


def test_the_device_process_shows_why_it_failed(emulated_gpu, collection, tmp_path, monkeypatch):
    (tmp_path / "cudf.py").write_text("raise RuntimeError('a broken installation')")
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}{os.pathsep}{os.environ['PYTHONPATH']}")
    said = stderr_of([*COMMAND, "extract", collection, "-o", tmp_path / "t.parquet", "--backend", "cuda", "--debug"])
    assert "in set_up" in said and "RuntimeError: a broken installation" in said
