"""Duplicates and similar tracks."""

import json
import logging
import os
import shutil

import numpy as np
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.spatial import distance

from asvd_gpu import AsvdError, analysis
from asvd_gpu.analysis.data.dataset import dataset
from asvd_gpu.analysis.data.groups import Grouping
from asvd_gpu.analysis.data.table import TableView
from asvd_gpu.analysis.options import Options
from asvd_gpu.analysis.tasks.targets import find_target
from asvd_gpu.analysis.tracks.related_rows import related_rows
from tests import sounds
from tests.asvd_only import extract
from tests.sounds import RATE


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """Three songs and three noises; the first song has two copies, and the tone one."""
    folder = tmp_path_factory.mktemp("library")
    for seed in range(3):
        sounds.write(folder / "a" / f"song{seed}.wav", sounds.music(14, seed))
        sounds.write(folder / "b" / f"noise{seed}.wav", sounds.noise(8, seed))
    sounds.write(folder / "b" / "early.ogg", sounds.music(14)[2 * RATE :] / 2)
    sounds.write(folder / "b" / "late.flac", np.r_[np.zeros(RATE), sounds.music(14)])
    for name in ("tone.wav", "tone.flac"):
        sounds.write(folder / "b" / name, sounds.tone(440, 8) / 2)
    (folder / "b" / "broken.wav").write_bytes(b"RIFF")
    extract(folder, "asvd,multiscale,fingerprint", output=folder / "t.parquet", jobs=1)
    return folder


def names(paths):
    return [os.path.basename(each["path"] if isinstance(each, dict) else each) for each in paths]


def test_duplicates(library, asvd):
    done = asvd("duplicates", library / "t.parquet", "--json")
    (group,) = (result := json.loads(done.stdout))["groups"]
    assert names(group["paths"]) == ["song0.wav", "late.flac"] and min(group["scores"]) > 0.6
    assert group["shifts"] == [0, 1] and group["durations"] == [14, 15]
    assert all("early.ogg" in names(each["paths"]) for each in result["overlaps"]) and result["overlaps"]
    assert group["sizes"] == list(map(os.path.getsize, group["paths"])) and "3 rows without" in done.stderr
    table = pq.read_table(library / "t.parquet")
    assert analysis.duplicates(polars.from_arrow(table)) == result
    assert analysis.duplicates(pa.concat_tables([table, table]))["groups"] == [group], "a file is not its own copy"
    assert analysis.duplicates(table, where="label=a")["groups"] == analysis.duplicates(table[:0])["groups"] == []
    with pytest.raises(AsvdError, match="--features fingerprint"):
        analysis.duplicates(table.drop_columns("fingerprint_code"))


def test_windows_give_the_times_of_passages():
    song = sounds.music(44)
    parts = {"a": song[: 24 * RATE], "b": song[12 * RATE : 36 * RATE], "c": song[24 * RATE :]}
    table = extract(parts, "fingerprint", sample_rate=RATE, window=12, jobs=1)
    pairs = sorted(analysis.duplicates(table)["overlaps"], key=lambda each: each["paths"])
    assert [each["paths"] for each in pairs] == [[*"ab"], [*"bc"]]
    assert [start for each in pairs for start in each["starts"]] == pytest.approx([12, 0] * 2, abs=0.5)


def test_copies_share_a_fold_and_the_fingerprint_is_no_descriptor(library):
    view = TableView(library / "t.parquet")
    data = dataset(view, find_target(view, Options()), view.columns(None))
    groups = dict(zip(names(view.text("path")[data.rows]), related_rows(view, data, Grouping(None, [], False))))
    assert groups["song0.wav"] == groups["early.ogg"] == groups["late.flac"]
    assert len({group for name, group in groups.items() if "tone" not in name}) == 6
    assert not [name for name in data.columns if "fingerprint" in name]
    with pytest.raises(AsvdError, match="no descriptors"):
        view.columns("fingerprint")


def test_similar_leaves_out_the_file_and_its_copies(library, tmp_path, asvd):
    inside = analysis.similar(library / "t.parquet", library / "a" / "song0.wav", 50)
    assert sorted(names(inside["matches"])[:2]) == ["song1.wav", "song2.wav"] and len(inside["matches"]) == 7
    assert sorted(names(inside["copies"])) == ["early.ogg", "late.flac"]
    shutil.copy(library / "a" / "song0.wav", tmp_path / "new.wav")
    outside = json.loads(asvd("similar", library / "t.parquet", "new.wav", "--top", 3, "-o", "a.m3u8", "--json").stdout)
    assert outside["matches"] == inside["matches"][:3] and len(outside["copies"]) == 3
    assert extract(tmp_path / "a.m3u8", jobs=1)["path"].to_pylist() == [each["path"] for each in outside["matches"]]


def test_a_file_that_has_changed_is_heard_again_and_one_that_is_away_is_not_needed(library, tmp_path):
    table = pq.read_table(library / "t.parquet")
    table = table.set_column(0, "path", [[str(tmp_path / "x.wav"), *table["path"].to_pylist()[1:]]])
    assert "song" in names(analysis.similar(table, tmp_path / "x.wav", 1)["matches"])[0]
    sounds.write(tmp_path / "x.wav", sounds.noise(8, 9))
    assert "noise" in names(analysis.similar(table, tmp_path / "x.wav", 1)["matches"])[0]
    sounds.write(tmp_path / "x.wav", np.zeros(RATE))
    with pytest.raises(AsvdError, match=r"x\.wav: the clip is silent"):
        analysis.similar(table, tmp_path / "x.wav")
    with pytest.raises(AsvdError, match=r"y\.wav: no such file"):
        analysis.similar(table, tmp_path / "y.wav")


def test_similar_takes_the_mean_of_a_tracks_windows(library, tmp_path):
    table = extract([library / "a", library / "b" / "noise0.wav"], "multiscale", window=7, jobs=1)
    found = analysis.similar(table, sounds.write(tmp_path / "x.wav", sounds.music(14, 7)))["matches"]
    assert len(found) == 4 and names(found)[-1] == "noise0.wav"


def test_a_table_of_asvd_alone_gives_neighbours(labelled):
    found = analysis.similar(labelled, "/music/0.wav", features=None)["matches"]
    assert len(found) == 10 and found == sorted(found, key=lambda each: each["distance"])
    by_one = analysis.similar(labelled[:9], "/music/0.wav", 1, features="asvd_density")["matches"]
    gaps = np.abs(labelled["asvd_density"].to_numpy()[1:9] - labelled["asvd_density"][0].as_py())
    assert names(by_one) == [f"{gaps.argmin() + 1}.wav"]


def test_a_condition_changes_no_distance(labelled):
    everyone = analysis.similar(labelled, "/music/0.wav", 100)["matches"]
    for where in ("label=a", "label=b", "asvd_density>0"):
        picked = analysis.similar(labelled, "/music/0.wav", 100, where=where)["matches"]
        assert 20 < len(picked) < 60 and picked == [each for each in everyone if each in picked]


def test_neighbours_share_a_genre_at_least_as_often_as_by_plain_cosines():
    random, genres = np.random.default_rng(0), np.arange(150) % 5
    values = (random.normal(size=(5, 40))[genres] + random.normal(0, 2.2, (150, 40))) * 10 ** random.normal(size=40)
    table = pa.table({"path": list(map(str, range(150))), **{f"x{n}": each for n, each in enumerate(values.T)}})
    ours = [[int(each["path"]) for each in analysis.similar(table, str(row), 5)["matches"]] for row in range(150)]
    plain = distance.squareform(distance.pdist((values - values.mean(0)) / values.std(0), "cosine")).argsort()[:, 1:6]
    assert (genres[ours] == genres[:, None]).mean() > (genres[plain] == genres[:, None]).mean() > 0.4


def test_names_stay_single_lines_of_a_playlist(labelled, tmp_path):
    odd = ["/a\n/etc/passwd", "/b\\xe9.wav", "#EXTINF", "/e\u0301 .wav"]
    table = labelled[:5].set_column(0, "path", [["/0", *odd]]).append_column("tag_title", [["x\r\n/y\u2028z"] * 5])
    analysis.similar(table, "/0", output=tmp_path / "a.m3u8")
    header, *lines = (tmp_path / "a.m3u8").read_text().splitlines()
    assert header == "#EXTM3U" and set(lines[::2]) == {"#EXTINF:-1,x /y z"}
    assert {"file:///a%0A/etc/passwd", "file:///b%E9.wav", odd[3]} < {each for each in lines if each[0] != "#"}
    with pytest.raises(AsvdError, match="--overwrite"):
        analysis.similar(table, "/0", output=tmp_path / "a.m3u8")


def test_a_recommended_table_without_beat_serves_as_before_and_gains_it(collection, tmp_path, caplog):
    """Earlier releases' recommended sets lacked it."""
    path, earlier = tmp_path / "t.parquet", "asvd,timbre,tonal,multiscale,fingerprint"
    extract(collection, earlier, output=path)
    with caplog.at_level(logging.INFO, "asvd_gpu"):
        assert TableView(path).columns("recommended") == TableView(path).descriptors
    assert "lacks the recommended set beat" in caplog.text
    analysis.train(path, tmp_path / "model.skops", features="recommended")
    before = analysis.predict(tmp_path / "model.skops", path)
    assert extract(collection, "recommended", output=path).equals(extract(collection, "recommended"))
    assert "beat_bpm" in TableView(path).columns("recommended")
    assert analysis.predict(tmp_path / "model.skops", path) == before
