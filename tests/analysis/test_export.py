"""Exporting some rows in some order, as Parquet, JSON Lines or a playlist."""

import json
import shutil

import numpy as np
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from asvd_gpu import AsvdError, DroppedRowsWarning, analysis, extract
from tests import sounds
from tests.conftest import computed, values

READERS = {
    "csv": pandas.read_csv,
    "parquet": pandas.read_parquet,
    "jsonl": lambda path: pandas.read_json(path, lines=True),
}


@pytest.fixture
def tracks():
    random = np.random.default_rng(0)
    return pa.table(
        {
            "path": [f"/music/{number}.mp3" for number in range(500)],
            "label": random.choice(["a", "b"], 500),
            "beat_bpm": random.integers(120, 132, 500).astype(float),
            "tonal_camelot": random.choice(["8A", "10A", "1B"], 500),
            "quality_lufs": pa.array(random.normal(-12, 3, 500), mask=random.random(500) < 0.1),
        }
    )


@pytest.mark.parametrize("suffix", READERS)
def test_rows_are_picked_and_sorted_as_by_pandas(tracks, tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("asvd_gpu.analysis.data.reader._BATCH_CELLS", 100)
    analysis.export(tracks, tmp_path / f"a.{suffix}", where="beat_bpm=124..128,131", sort="beat_bpm,-quality_lufs")
    frame = tracks.to_pandas().query("124 <= beat_bpm <= 128 or beat_bpm == 131")
    expected = frame.sort_values(["beat_bpm", "quality_lufs"], ascending=[True, False]).reset_index(drop=True)
    pandas.testing.assert_frame_equal(READERS[suffix](tmp_path / f"a.{suffix}"), expected, check_dtype=False)


def test_a_set_list_is_one_command(tracks, tmp_path, asvd):
    pq.write_table(tracks, tmp_path / "t.parquet")
    conditions = "--where", "beat_bpm=124..128", "--where", "tonal_camelot=8A"
    asvd("export", "t.parquet", "-o", "set.m3u", *conditions, "--sort", "-quality_lufs")
    frame = tracks.to_pandas().query("124 <= beat_bpm <= 128 and tonal_camelot == '8A'")
    expected = frame.sort_values("quality_lufs", ascending=False, kind="stable")["path"].tolist()
    assert (tmp_path / "set.m3u").read_text().splitlines()[2::2] == expected


def test_numbers_in_text_sort_as_numbers_and_arff_is_sorted_too(tracks, tmp_path):
    analysis.export(tracks, tmp_path / "a.parquet", sort="tonal_camelot")
    assert pq.read_table(tmp_path / "a.parquet")["tonal_camelot"].unique().to_pylist() == ["1B", "8A", "10A"]
    analysis.export(tracks, tmp_path / "a.arff", "beat_bpm", sort="-beat_bpm")
    lines = (tmp_path / "a.arff").read_text().partition("@data\n")[2].splitlines()
    assert [float(line.split(",")[0]) for line in lines] == sorted(tracks["beat_bpm"].to_pylist(), reverse=True)


def test_a_real_table_survives_and_a_playlist_has_each_readable_file_once(collection, tmp_path):
    (collection / "broken.wav").write_bytes(b"RIFF")
    table = extract(collection, "asvd,dfa", output=tmp_path / "t.parquet", window=1)
    for name in ("a.jsonl", "a.parquet", "a.m3u8"):
        analysis.export(tmp_path / "t.parquet", tmp_path / name)
    assert list(map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines())) == table.to_pylist()
    assert computed(collection, output=tmp_path / "a.parquet", window=1)[1] == 1, "it is still a table of ours"
    assert extract(tmp_path / "a.m3u8")["status"].to_pylist() == ["ok"] * 6
    for options, words in [
        ({"sort": "dfa_slopes"}, "lists"),
        ({"sort": "x"}, "no column"),
        ({"where": "dfa_alpha=2..1"}, "range"),
    ]:
        with pytest.raises(AsvdError, match=words):
            analysis.export(table, tmp_path / "b.csv", **options)
    with pytest.raises(AsvdError, match="also the input"):
        analysis.export(tmp_path / "t.parquet", tmp_path / "t.parquet", overwrite=True)


def test_cue_tracks_are_entries_with_their_own_times_and_titles(tmp_path):
    sounds.write(tmp_path / "album.flac", sounds.music(6))
    tracks = (f'TRACK 0{n + 1} AUDIO\nTITLE "Part {n}"\nINDEX 01 00:0{2 * n}:00\n' for n in range(3))
    (tmp_path / "album.cue").write_text('PERFORMER "Ana"\nFILE "album.flac" WAVE\n' + "".join(tracks))
    table = extract(tmp_path / "album.cue")
    assert analysis.export(table, tmp_path / "a.m3u8", where="track=1,3")["rows"] == 2
    assert (tmp_path / "a.m3u8").read_text().count("#EXTINF:2,Ana - Part") == 2
    again = extract(tmp_path / "a.m3u8", segments="start_time,stop_time")
    assert values(again) == values(table.take([0, 2]))


def test_a_playlist_leaves_out_and_counts_what_no_player_could_open(collection, web, tmp_path):
    sound = (collection / "jazz" / "0.wav").read_bytes()
    web.files |= dict.fromkeys(("/0.wav", "/1.wav?id=7", "/2.wav?X-Amz-Signature=1", "/3.wav?token=1"), sound)
    packed = shutil.make_archive(tmp_path / "packed", "zip", collection / "rock")
    table = extract([collection / "jazz", packed, *(web.url + name for name in web.files)])
    (collection / "jazz" / "1.wav").unlink()
    with pytest.warns(DroppedRowsWarning, match="Left out 7 tracks"):
        assert analysis.export(table, tmp_path / "a.m3u8")["rows"] == 3
    assert extract(tmp_path / "a.m3u8", allow_remote=True)["status"].to_pylist() == ["ok"] * 3


def test_a_lists_signed_numbers_stay_numbers_in_csv(tmp_path):
    texts = ["-0.5", "+2", "-1e-3", "-1+1", "-A1", "=1"]
    analysis.export({"valence": texts}, tmp_path / "a.csv")
    assert pandas.read_csv(tmp_path / "a.csv")["valence"].tolist() == [*texts[:3], *(f"'{each}" for each in texts[3:])]
