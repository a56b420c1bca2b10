"""Passages anywhere in whole recordings, pairs across tables, and the file to keep."""

import csv
import json
import re
import shutil
import tarfile

import numpy as np
import pyarrow.parquet as pq
import pytest
import soundfile
import soxr

from asvd_gpu import analysis, extract
from tests import sounds
from tests.sounds import RATE

SONGS = [sounds.music(70, seed) for seed in range(4)]


def whole(inputs, features="fingerprint", **options):
    rate = {"sample_rate": RATE} if isinstance(inputs, dict) else {}
    return extract(inputs, features, jobs=1, **rate, **(options or {"duration": "all"}))


def cut(song, start, end):
    return song[round(start * RATE) : round(end * RATE)]


def names(groups):
    return [[path.rpartition("/")[2] for path in group["paths"]] for group in groups]


@pytest.mark.parametrize(
    "options", [{"duration": "all"}, {"window": 15}, {"window": 20, "hop": 9}, {"window": 30, "pool": True}]
)
def test_a_clip_is_found_anywhere_in_its_song(options):
    table = whole({"song": SONGS[0], "other": SONGS[1], "clip": cut(SONGS[0], 53.3, 63.3) / 3}, **options)
    result = analysis.duplicates(table)
    (pair,) = result["overlaps"]
    assert pair["paths"] == ["song", "clip"] and not result["groups"]
    assert pair["starts"] + pair["ends"] == pytest.approx([53.3, 0, 63.3, 10], abs=0.6)
    assert pair["shared"] == pytest.approx([1 / 7, 1], abs=0.07)


def test_a_jingle_is_no_copy_even_where_it_is_a_file(tmp_path):
    jingle = sounds.music(11, 9)
    clips = {
        f"episode {number}": np.r_[cut(song, 0, 5 * number), jingle, cut(song, 20, 60)]
        for number, song in enumerate(SONGS[:3])
    }
    result = analysis.duplicates(whole(clips), output=tmp_path / "a.txt")
    assert not result["groups"] and len(result["overlaps"]) == 3 and not (tmp_path / "a.txt").read_text()
    (last,) = (each for each in result["overlaps"] if each["paths"] == ["episode 1", "episode 2"])
    assert last["starts"] + last["ends"] == pytest.approx([5, 10, 16, 21], abs=0.6)
    assert last["shared"] == pytest.approx([11 / 56, 11 / 61], abs=0.02)
    result = analysis.duplicates(whole(clips | {"jingle": jingle}))
    assert not result["groups"] and ["episode 0", "jingle"] in names(result["overlaps"])


def test_only_pairs_across_the_tables_are_reported(tmp_path, asvd):
    train = {
        "a": SONGS[0],
        "a again": SONGS[0] + sounds.noise(70) / 20,
        "b": SONGS[1],
        "b again": SONGS[1] / 2,
        "c": SONGS[2],
    }
    test = {
        "leak": cut(SONGS[0], 40, 50),
        "old": SONGS[1] / 3,
        "new": SONGS[3],
        "new again": SONGS[3],
        "mix": np.r_[sounds.music(30, 8), cut(SONGS[2], 9, 19)],
    }
    for name, clips in (("train", train), ("test", test)):
        pq.write_table(whole(clips), tmp_path / f"{name}.parquet")
    result = json.loads(asvd("duplicates", "train.parquet", "test.parquet", "--json").stdout)
    assert [(each["paths"], each["tables"]) for each in result["groups"]] == [(["b", "b again", "old"], [0, 0, 1])]
    assert sorted(names(result["overlaps"])) == [["a", "leak"], ["a again", "leak"], ["c", "mix"]]
    shown = asvd("duplicates", "train.parquet", "test.parquet").stdout
    assert re.search(r"0:00-0:10 +leak\n", shown) and re.search(r"0:(09|10)-0:1[89] +c\n", shown)


def test_a_file_that_is_in_both_tables_is_reported_but_never_listed(tmp_path):
    table = whole({"a": SONGS[0]})
    assert names(analysis.duplicates(table, table, output=tmp_path / "a.txt")["groups"]) == [["a", "a"]]
    assert not (tmp_path / "a.txt").read_text()


def test_identical_files_are_found_however_short_and_wherever_they_lie(tmp_path):
    folder = tmp_path / "clips"
    for name, sound in {"word": sounds.music(0.4), "tone": sounds.tone(440, 40) / 2, "hush": np.zeros(99)}.items():
        shutil.copy(sounds.write(folder / f"{name}.wav", sound), folder / f"{name} 2.wav")
    sounds.write(folder / "other.wav", sounds.music(0.4, 1))
    sounds.write(folder / "word.flac", soundfile.read(folder / "word.wav", dtype="int16")[0])
    for name in ("empty.wav", "empty 2.wav"):
        (folder / name).touch()
    for number in (1, 2):  # They differ only where neither the excerpt nor the file's digest looks.
        sounds.write(
            folder / f"stem {number}.wav", np.r_[np.zeros(36 * RATE), sounds.music(1, number), np.zeros(3 * RATE)]
        )
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        archive.add(folder / "word.wav", "packed.wav")
    groups = analysis.duplicates(extract([folder, tmp_path / "a.tar"], "fingerprint"))["groups"]
    expected = [
        ["word 2.wav", "word.flac", "word.wav", "a.tar::packed.wav"],
        ["hush 2.wav", "hush.wav"],
        ["tone 2.wav", "tone.wav"],
    ]
    assert names(groups) == expected and groups[0]["shared"] == groups[0]["scores"] == [1] * 4


@pytest.mark.parametrize("speed", [0.97, 0.985, 1.022, 1.03])
def test_copies_at_another_speed_are_found_on_request(data, speed):
    song, rate = soundfile.read(data / "songs" / "lets-go-fishin.ogg")
    song = soxr.resample(song.mean(axis=1), rate, RATE)
    table = whole({"song": song, "other": SONGS[0], "fast": soxr.resample(song, RATE * speed, RATE)})
    (group,) = analysis.duplicates(table, any_speed=True)["groups"]
    assert group["paths"] == ["song", "fast"] and group["speeds"] == pytest.approx([1, speed], abs=1e-3)
    assert min(group["shared"]) > 0.9


def test_the_file_to_keep_and_the_list_of_the_others(tmp_path, asvd):
    songs = [np.column_stack([sounds.music(14, seed, 44100)] * 2) for seed in range(3)]
    lossy = sounds.encode(tmp_path / "1 lossy.mp3", np.int16(32767 * songs[0]), 44100, "libmp3lame")
    files = {
        "1 fake.flac": soundfile.read(lossy)[0],
        "2 clipped.wav": (4 * songs[1]).clip(-1, 1),
        "2 true.ogg": songs[1],
        "3 short.wav": songs[2][: 10 * 44100],
        "3 true.mp3": songs[2],
    }
    for name, samples in files.items():
        with soundfile.SoundFile(tmp_path / name, "w", 44100, 2) as file:
            for part in np.array_split(samples, 50):
                file.write(part)
    sounds.encode(tmp_path / "1 true.mp3", np.int16(32767 * songs[0]), 44100, "libmp3lame", bit_rate=320_000)
    whole(tmp_path, output=tmp_path / "t.parquet")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    groups = json.loads(asvd("duplicates", "t.parquet", "-o", "others.txt", "--json").stdout)["groups"]
    assert [(each["keep"].rpartition("/")[2], each["reason"].partition(" (")[0]) for each in groups] == [
        ("1 true.mp3", "wider bandwidth"),
        ("2 true.ogg", "less clipping"),
    ]
    others = [str(tmp_path / name) for name in ("1 fake.flac", "1 lossy.mp3", "2 clipped.wav")]
    assert (tmp_path / "others.txt").read_text().splitlines() == others
    analysis.duplicates(tmp_path / "t.parquet", output=tmp_path / "others.csv")
    assert [
        row["path"] for row in csv.DictReader((tmp_path / "others.csv").read_text("utf-8-sig").splitlines())
    ] == others
    assert all(path.read_bytes() == content for path, content in before.items())
