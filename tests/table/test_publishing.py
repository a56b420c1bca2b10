import collections
import errno
import fcntl
import itertools
import os
import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from asvd_gpu import AsvdError, analysis, extract
from asvd_gpu.table import publishing
from asvd_gpu.table.gathering import gather
from asvd_gpu.table.reading import read_table
from tests import sounds
from tests.conftest import computed


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(publishing, "PART_ROWS", 2)


def inodes(folder):
    return {path.name[5:10]: path.stat().st_ino for path in folder.iterdir()}


def test_only_the_parts_that_change_are_written(collection, tmp_path, small_parts):
    folder = tmp_path / "parts"
    (collection / "z.wav").touch()  # It fails again in every run.

    def written():
        before = inodes(folder) if folder.exists() else {}
        assert extract(collection, output=f"{folder}/").equals(expected := extract(collection))
        assert pd.read_parquet(folder)["path"].tolist() == expected["path"].to_pylist()
        return sorted(int(name) for name, inode in inodes(folder).items() if before.get(name) != inode)

    assert written() == [0, 1, 2, 3] and written() == []
    sounds.write(collection / "jazz" / "3.wav", sounds.music())
    assert written() == [1]
    for name in ("0.wav", "1.wav"):
        (collection / "jazz" / name).unlink()
    assert written() == [] and len(inodes(folder)) == 3
    for name in "abc":
        sounds.write(collection / "rock" / f"{name}.wav", sounds.music())
    assert written() == [3, 4]


def test_a_new_label_rewrites_its_part_alone(collection, tmp_path, small_parts):
    lines = [f"{path},old\n" for path in sorted(collection.glob("*/*"))]
    (tmp_path / "list.csv").write_text("".join(lines))
    extract(tmp_path / "list.csv", output=tmp_path / "parts")
    before = inodes(tmp_path / "parts")
    (tmp_path / "list.csv").write_text("".join(lines).replace("0.wav,old", "0.wav,new", 1))
    assert extract(tmp_path / "list.csv", output=tmp_path / "parts")["label"].to_pylist() == ["new"] + ["old"] * 5
    assert [before[name] == inode for name, inode in sorted(inodes(tmp_path / "parts").items())] == [False, True, True]


class Killed(BaseException):
    pass


@pytest.mark.parametrize("name", ["parts", "t.parquet"])
def test_a_kill_at_any_step_shows_the_old_table_or_the_new_or_asks_for_a_rerun(
    collection, tmp_path, small_parts, monkeypatch, name
):
    (tmp_path / "old").mkdir()
    old = extract(collection, output=tmp_path / "old" / name)
    for file in ("jazz/0.wav", "jazz/1.wav", "rock/0.wav"):
        (collection / file).unlink()
    (collection / "rock" / "2.wav").rename(collection / "rock" / "3.wav")
    new, seen = extract(collection), set()
    for last_step in itertools.count():
        path, steps = shutil.copytree(tmp_path / "old", tmp_path / f"{last_step}") / name, itertools.count()

        def dying(function, steps=steps, last_step=last_step):
            def step(*arguments, **options):
                if str(tmp_path) in str(arguments[0]) and next(steps) >= last_step:
                    raise Killed
                return function(*arguments, **options)

            return step

        try:
            with monkeypatch.context() as patch:
                for function in ("replace", "unlink", "rmdir"):
                    patch.setattr(os, function, dying(getattr(os, function)))
                patch.setattr(fcntl, "flock", lambda *arguments: None)  # A real kill would free the lock.
                extract(collection, output=path)
            break
        except Killed:
            pass
        try:
            seen.add({old.num_rows: "old", new.num_rows: "new"}[(found := read_table(path)).num_rows])
            assert found.equals(old) or found.equals(new)
        except AsvdError as error:
            seen.add("rerun")
            assert "run it again" in str(error)
            with pytest.raises(AsvdError, match="run it again"):
                analysis.compare(path)
        assert computed(collection, output=path) == (new, 0)
        assert not list(path.parent.rglob("*unfinished"))
    assert seen == ({"old", "new", "rerun"} if name == "parts" else {"old", "new"})


def test_a_dataset_that_format_1_left_half_moved(collection, tmp_path, small_parts):
    folder = tmp_path / "parts"
    extract(collection, output=folder)
    (collection / "rock" / "2.wav").unlink()
    (collection / "rock" / "1.wav").unlink()
    new = extract(collection, output=tmp_path / "new")
    shutil.copytree(tmp_path / "new", folder / "_unfinished" / "ready")
    with pytest.raises(AsvdError, match="half replaced"):
        read_table(folder)
    assert computed(collection, output=folder) == (new, 0) and len(os.listdir(folder)) == 2


@pytest.mark.parametrize("seed", range(20))
def test_rows_are_gathered_in_any_order_and_each_batch_is_read_once(tmp_path, seed):
    random, reads = np.random.default_rng(seed), collections.Counter()
    wanted = np.zeros(random.integers(1, 99), [("batch", "i4"), ("row", "i4")])
    wanted["batch"], wanted["row"] = random.integers(7, size=(2, len(wanted)))
    ends = np.sort([*random.integers(len(wanted), size=8), len(wanted)])

    def read(stored_batch):
        reads[stored_batch] += 1
        return pa.table({"name": [f"{stored_batch} {row}" for row in range(7)]})

    groups = [group["name"].to_pylist() if group else [] for group in gather(read, wanted, ends, tmp_path)]
    assert groups == [[f"{stored_batch} {row}" for stored_batch, row in part] for part in np.split(wanted, ends[:-1])]
    assert set(reads.values()) == {1} and not os.listdir(tmp_path)


def refusing(number):
    def refuse(*arguments, **options):
        raise OSError(number, os.strerror(number))

    return refuse


def test_storage_without_locks_or_folder_renames(collection, tmp_path, monkeypatch, caplog):
    expected, replace = extract(collection), os.replace
    monkeypatch.setattr(fcntl, "flock", refusing(errno.ENOLCK))
    monkeypatch.setattr(os, "fsync", refusing(errno.EINVAL))
    for name in ("rename", "replace"):
        monkeypatch.setattr(
            os, name, lambda old, new: (refusing(errno.EPERM) if os.path.isdir(old) else replace)(old, new)
        )
    with caplog.at_level("INFO", "asvd_gpu"):
        assert extract(collection, output=tmp_path / "parts").equals(expected)
    assert "has no locks" in caplog.text


def test_storage_without_any_renames_is_refused_before_the_work(collection, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "replace", refusing(errno.ENOSYS))
    with pytest.raises(AsvdError, match="appended to and renamed"):
        extract(collection, output=tmp_path / "t.parquet", progress=lambda *counts: pytest.fail("work has begun"))
    assert os.listdir(tmp_path) == ["music"]
