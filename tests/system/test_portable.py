"""The branches for Windows: with the POSIX names removed, and on Windows' paths."""

import ntpath
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest

from asvd_gpu import extract
from asvd_gpu.collection.lists.reading import locator
from asvd_gpu.system import files, paths
from asvd_gpu.system.addresses import file_name, folder_name
from tests import sounds
from tests.conftest import COMMAND, ROOT
from tests.waiting import is_gone, wait_until


@pytest.fixture
def without_posix():
    folders = [ROOT] if sys.platform == "win32" else [Path(__file__).with_name("without_posix"), ROOT]
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}


@pytest.mark.parametrize("output", ["t.parquet", "t/"])
def test_a_table_is_made_and_updated(asvd, collection, tmp_path, without_posix, output):
    asvd("extract", collection, "-o", output, "--jobs", 1, env=without_posix)
    sounds.encode(collection / "a.mp3", np.int16(20000 * np.c_[sounds.music(), sounds.music()]), 44100, "libmp3lame")
    sounds.write(collection / "b.flac", sounds.music())
    assert "Computed 2 files" in asvd("extract", collection, "-o", output, "--jobs", 1, env=without_posix).stderr
    assert pq.read_table(tmp_path / output).equals(extract(collection))
    assert not list(tmp_path.rglob("*unfinished"))


@pytest.mark.slow
def test_a_hang_a_second_run_and_a_killed_parent(asvd, collection, tmp_path, without_posix):
    script = """
        import os, pathlib, time
        import asvd_gpu
        from asvd_gpu.audio.decoders import guard

        def misbehave(sound):
            if sound.shape[0] / sound.rate == 2:
                with guard.decoding:
                    time.sleep(600)
            if sound.shape[0] / sound.rate > 3.2 and not os.path.exists("stuck"):
                pathlib.Path("stuck").touch()
                time.sleep(600)
            return 1

        odd = asvd_gpu.toolbox.feature_set("odd", {"one": misbehave})
        print(asvd_gpu.extract("music", [odd], output="t.parquet", timeout=1, jobs=1)["error"].to_pylist())
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    with subprocess.Popen(command, cwd=tmp_path, env=without_posix) as run:
        try:
            wait_until((tmp_path / "stuck").exists)
            workers = psutil.Process(run.pid).children()
            assert "another run" in asvd("extract", collection, "-o", "t.parquet", status=2, env=without_posix).stderr
        finally:
            run.kill()
    wait_until(lambda: workers and all(map(is_gone, workers)))
    errors = subprocess.check_output(command, cwd=tmp_path, env=without_posix, text=True)
    assert errors.startswith("['timed out") and errors.count("None") == 5


def test_the_names_are_really_gone(without_posix):
    code = "from asvd_gpu.system import alarm, descriptors, locks\n"
    code += "print(alarm.EXIT_STATUS, descriptors.CAN_LEND, locks.fcntl)"
    assert subprocess.check_output([COMMAND[0], "-c", code], env=without_posix).split() == [b"142", b"False", b"None"]


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(paths, "native", ntpath)
    monkeypatch.setenv("USERPROFILE", r"C:\Users\me")


@pytest.mark.parametrize(
    ("written", "kept"),
    [
        (r"C:\Music\xtra\a.mp3", "C:/Music/xtra/a.mp3"),
        (r"C:\Music\.\jazz\..\xtra\\a.mp3", "C:/Music/xtra/a.mp3"),
        (r"~\xtra/a.mp3", "C:/Users/me/xtra/a.mp3"),
        (r"\\server\share\xtra\a.mp3", "//server/share/xtra/a.mp3"),
        (r"D:\clips.zip::xtra\a.mp3", "D:/clips.zip::xtra/a.mp3"),
        ("s3://bucket/xtra/a.mp3", "s3://bucket/xtra/a.mp3"),
    ],
)
def test_windows_paths_are_kept_with_slashes(windows, written, kept):
    assert paths.absolute(paths.given(written)) == files.true_name(files.printable(kept)) == kept
    assert (folder_name(kept), file_name(kept)) == ("xtra", "a.mp3")


def test_lists_globs_and_playlists_on_windows(windows):
    locate = locator("C:/Music/list.csv")
    for name in (r"jazz\é.mp3", r"..\Music\jazz/é.mp3", r"C:\Music\jazz\é.mp3", "file:///C:/Music/jazz/%C3%A9.mp3"):
        assert locate(name) == "C:/Music/jazz/é.mp3"
    assert (locate(r"E:\a.mp3"), locate("file://server/share/a.mp3")) == ("E:/a.mp3", "//server/share/a.mp3")
    assert paths.as_file_url("C:/Music/a b.mp3") == "file:///C:/Music/a%20b.mp3"
    assert paths.as_file_url("//server/share/a.mp3") == "file://server/share/a.mp3"
    assert paths.split_root("C:/Music/*.mp3") == ("C:/", "Music/*.mp3")
    assert paths.split_root("//server/share/**") == ("//server/share/", "**")
    assert paths.below("C:/", "Music") == "C:/Music" and paths.is_absolute("C:/Music") > paths.is_absolute("array-0")


def test_replacing_waits_for_a_program_that_has_the_file_open(tmp_path, monkeypatch):
    refusal, attempts = PermissionError(), []
    refusal.winerror = 32

    def replace(*names):
        attempts.append(names)
        if len(attempts) != 3:
            raise refusal

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    files.replace("a", "b")
    assert len(attempts) == 3
    with pytest.raises(PermissionError, match="Another program has it open"):
        files.replace("a", "b")
