"""A table follows its library, and loses no row to a drive that is away."""

import json
import os
import shutil
import threading

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from asvd_gpu import AsvdError
from asvd_gpu.collection import files
from asvd_gpu.collection.discovery import search, walk
from tests import sounds
from tests.asvd_only import extract
from tests.conftest import computed
from tests.waiting import wait_until


def copied(folder, to):
    return shutil.copytree(folder, to, copy_function=shutil.copyfile, dirs_exist_ok=True)


def as_list(collection):
    listing = collection.parent / "list.csv"
    listing.write_text(
        "path,label,artist\n" + "".join(f"{path},x,{path.stem}\n" for path in sorted(collection.glob("*/*")))
    )
    return listing


INPUTS = {
    "a folder": lambda music: music,
    "folders": lambda music: [music / "jazz", music / "rock"],
    "globs": lambda music: [music / "jazz" / "*.wav", music / "rock" / "*.wav"],
    "a list": as_list,
}


@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize("away", [["jazz"], ["rock"], ["jazz", "rock"]])
@pytest.mark.parametrize("leaves_a_mount_point", [True, False])
def test_rows_stay_while_their_drive_is_away(collection, tmp_path, kind, away, leaves_a_mount_point):
    inputs, path = INPUTS[kind](collection), tmp_path / "t.parquet"
    table, before = extract(inputs, output=path, jobs=1), path.read_bytes()
    for name in away:
        (collection / name).rename(tmp_path / name)
        if leaves_a_mount_point:
            (collection / name).mkdir()
            (collection / name / ".DS_Store").touch()
    assert computed(inputs, output=path) == (table, 0) and path.read_bytes() == before
    for name in away:
        shutil.rmtree(collection / name, ignore_errors=True)
        (tmp_path / name).rename(collection / name)
    assert computed(inputs, output=path) == (table, 0)


def test_kept_rows_are_announced_keep_their_place_and_go_with_prune(asvd, collection, tmp_path):
    command = "extract", collection, "-o", "t.parquet", "--json"
    asvd(*command)
    shutil.rmtree(collection / "jazz")
    (collection / "rock" / "1.wav").unlink()
    sounds.write(collection / "a" / "new.wav", sounds.music(1))
    done = asvd(*command)
    assert "Kept the rows of 3 files" in done.stderr and "--prune" in done.stderr
    assert [json.loads(done.stdout)[key] for key in ("unreachable_files", "dropped_files", "rows")] == [3, 1, 6]
    assert pq.read_table(tmp_path / "t.parquet")["label"].to_pylist() == [*["jazz"] * 3, "a", "rock", "rock"]
    assert json.loads(asvd(*command, "--prune").stdout)["dropped_files"] == 3
    assert pq.read_table(tmp_path / "t.parquet").equals(extract(collection, "recommended"))


def test_a_listed_file_that_was_deleted_gets_an_error_row(collection, tmp_path):
    listing = as_list(collection)
    extract(listing, output=tmp_path / "t.parquet")
    (collection / "rock" / "0.wav").unlink()
    assert extract(listing, output=tmp_path / "t.parquet").equals(extract(listing))


def test_a_good_row_outlives_a_file_that_cannot_be_opened(collection, tmp_path):
    path, link, piped = tmp_path / "t.parquet", collection / "rock" / "link.wav", collection / "rock" / "0.wav"
    link.symlink_to(sounds.write(tmp_path / "drive" / "a.wav", sounds.music()))
    table = extract(collection, output=path)
    shutil.rmtree(tmp_path / "drive")
    piped.unlink()
    os.mkfifo(piped)  # It can be seen but not opened; modes do not stop root.
    assert extract(collection, output=path).equals(table)
    assert extract(collection, output=path, prune=True).equals(extract(collection))


def rename_everything(collection, to):
    for number, path in enumerate(sorted(collection.glob("*/*"))):
        (to / f"album {number % 2}").mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, to / f"album {number % 2}" / f"track {9 - number}.wav")
    return to


def copy_in_place(collection, to):
    copied(collection.rename(to), collection)
    return collection


@pytest.mark.parametrize("move", [lambda old, new: old.rename(new), copied, rename_everything, copy_in_place])
@pytest.mark.parametrize("seconds", [2, 9])
def test_a_library_is_known_again_without_decoding(tmp_path, move, seconds):
    for seed in range(5):  # All of one size, and two alike.
        sounds.write(tmp_path / "music" / f"{seed // 3}" / f"{seed % 3}.wav", sounds.music(seconds, seed))
    shutil.copyfile(tmp_path / "music/0/0.wav", tmp_path / "music/1/2.wav")
    outputs = {"output": tmp_path / "t.parquet", "save_graphs": tmp_path / "g.parquet", "window": 1}
    extract(tmp_path / "music", **outputs)
    moved = move(tmp_path / "music", tmp_path / "elsewhere")
    table, count = computed(moved, **outputs)
    # Two large files with one digest and no likeness of name cannot be told apart.
    assert count == ((move, seconds) == (rename_everything, 9))
    assert table.equals(extract(moved, window=1)) and extract(tmp_path / "g.parquet").equals(table)


@pytest.mark.parametrize("move", [lambda old, new: old.rename(new), copied])
def test_files_that_changed_or_went_on_the_way(collection, tmp_path, move):
    extract(collection, output=tmp_path / "t.parquet")
    moved = move(collection, tmp_path / "elsewhere")
    (moved / "jazz" / "0.wav").unlink()
    sounds.write(moved / "rock" / "0.wav", sounds.music(3, 50))
    assert computed(moved, output=tmp_path / "t.parquet") == (extract(moved), 1)


def test_copies_of_a_few_files_are_not_the_library(collection, tmp_path):
    table = extract(collection, output=tmp_path / "t.parquet")
    (tmp_path / "best").mkdir()
    shutil.copy(collection / "rock" / "0.wav", tmp_path / "best")
    with pytest.raises(AsvdError, match=r"5 files.*would be lost"):
        extract(tmp_path / "best", output=tmp_path / "t.parquet")
    assert computed(collection, output=tmp_path / "t.parquet") == (table, 0)


def test_an_edit_that_the_digest_does_not_see_is_computed(collection, tmp_path):
    samples = sounds.music(20)
    edited = sounds.write(collection / "long.wav", samples)
    before, _ = files.digest_of(files.Source(str(edited))), extract(collection, output=tmp_path / "t.parquet")
    samples[300_000:310_000] = 0
    assert files.digest_of(files.Source(str(sounds.write(edited, samples)))) == before
    assert computed(collection, output=tmp_path / "t.parquet") == (extract(collection), 1)


def test_the_digest_is_cheap_and_stays_what_tables_have_stored():
    source = sounds.Memory(np.arange(10**6, dtype="<u4").tobytes())
    assert files.digest(source) == "07dc30a298869e84" and source.bytes_read == 65536


def test_work_starts_while_the_search_goes_on(collection, tmp_path, monkeypatch, caplog):
    expected, has_rows, real_walk = extract(collection), threading.Event(), walk.FolderWalker.walk

    def slow_walk(walker, root):
        for number, path in enumerate(real_walk(walker, root)):
            if number == 4:
                assert has_rows.wait(60)
                wait_until(lambda: "Looking for audio files: 4 so far." in caplog.text, 60)
            yield path

    monkeypatch.setattr(walk.FolderWalker, "walk", slow_walk)
    monkeypatch.setattr(search, "_PART_ROWS", 2)
    with caplog.at_level("INFO", "asvd_gpu"):
        table = extract(collection, progress=lambda done, total: done and has_rows.set())
    assert table.equals(expected)


def test_rows_of_an_unfinished_run_outlive_their_drive_too(collection, tmp_path, monkeypatch):
    expected = extract(collection)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("asvd_gpu.table.publishing.TableWriter.publish", lambda *_: 1 / 0)
        extract(collection, output=tmp_path / "t.parquet")
    shutil.rmtree(collection / "rock")
    table, count = computed(collection, output=tmp_path / "t.parquet")
    assert count == 0 and table.sort_by("path").equals(expected)


@pytest.mark.parametrize("copy", [shutil.copy, shutil.copy2, shutil.move])
@pytest.mark.parametrize("names_both", [True, False])
def test_tracks_that_were_not_copied_home_stay_when_the_drive_is_unplugged(tmp_path, copy, names_both):
    drive, home, output = tmp_path / "drive" / "album", tmp_path / "home" / "album", tmp_path / "t.parquet"
    for seed in range(5):
        sounds.write(drive / f"{seed}.wav", sounds.music(1 + seed / 8, seed))
    home.mkdir(parents=True)
    before = extract([drive.parent, home.parent][: 1 + names_both], output=output)
    for seed in range(3):
        copy(drive / f"{seed}.wav", home)
    shutil.rmtree(drive.parent)
    inputs = [drive.parent, home.parent][1 - names_both :]
    table, count = computed(inputs, output=output)
    assert count == 0 and table["asvd_edges"] == before["asvd_edges"]
    assert extract(inputs, output=output, prune=True).equals(extract(home))


def test_only_files_whose_status_has_changed_are_read_again(collection, tmp_path, monkeypatch):
    table, read = extract(collection, output=tmp_path / "t.parquet"), []
    monkeypatch.setattr("asvd_gpu.collection.inputs.digest_of", lambda each: read.append(each) or files.digest_of(each))
    (collection / "jazz" / "1.wav").chmod(0o600)
    for _ in range(2):
        assert computed(collection, output=tmp_path / "t.parquet") == (table, 0)
    assert [each.path for each in read] == [str(collection / "jazz" / "1.wav")]


def test_cells_that_were_set_aside_survive_pandas_and_a_move_but_not_prune(collection, tmp_path, caplog):
    options, path = {"output": tmp_path / "t.parquet", "window": 1}, collection / "jazz" / "0.wav"
    table, content = extract(collection, **options), path.read_bytes()
    pq.write_table(table.append_column("number", pa.array(range(len(table)))), options["output"])
    for prune, second_cell in (False, 1), (True, None):
        path.write_bytes(b"")
        with caplog.at_level("INFO", "asvd_gpu"):
            assert (
                extract(collection, **options, prune=prune).drop_columns("number").equals(extract(collection, window=1))
            )
        pd.read_parquet(options["output"]).to_parquet(options["output"])
        path = path.rename(path.with_name(f"0{prune}.wav"))
        extract(collection, **options)
        path.write_bytes(content)
        assert extract(collection, **options)["number"].to_pylist()[:3] == [0, second_cell, 2]
    assert caplog.text.count("Set aside your cells of 1 row ") == 1


def test_a_folder_takes_the_name_of_another_whose_files_have_the_same_sizes_and_times(tmp_path):
    music, outputs = tmp_path / "music", {"output": tmp_path / "t.parquet", "save_graphs": tmp_path / "g.parquet"}
    for seed in range(4):
        os.utime(sounds.write(music / f"{seed // 2}/disc/{seed % 2}.wav", sounds.music(1 + seed % 2, seed)), (1, 1))
    extract(music, **outputs)
    extract(tmp_path / "g.parquet", output=tmp_path / "again.parquet")
    shutil.rmtree(music / "0")
    (music / "1").rename(music / "0")
    assert extract(music, **outputs, prune=True).equals(extract(music))
    assert extract(tmp_path / "g.parquet", output=tmp_path / "again.parquet", prune=True).equals(extract(music))
