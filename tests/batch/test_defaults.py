"""Without options, a row describes its whole recording with the recommended sets."""

import json
import tracemalloc

import numpy as np
import pyarrow.parquet as pq
import pytest
import soundfile

from asvd_gpu import AsvdError, analysis, describe, extract, merge, read_graphs, toolbox
from asvd_gpu.features import RECOMMENDED, resolve
from tests import sounds
from tests.audio.decoders.mp3.test_low_band import lame, song
from tests.conftest import computed
from tests.sounds import RATE


def tune(bpm, tonic, seconds):
    return 0.7 * sounds.house(bpm, seconds) + np.resize(sounds.cadence(tonic, minor=False), seconds * RATE) / 4


def sets_of(table):
    return list(json.loads(table.schema.metadata[b"asvd"])["feature_sets"])


@pytest.fixture
def library(tmp_path):
    """A clip, and a song whose intro has a pause, and another tempo and key."""
    intro = np.r_[np.zeros(4 * RATE), tune(100, 2, 26) / 10]
    sounds.write(tmp_path / "music" / "clip.wav", tune(110, 0, 8))
    sounds.write(tmp_path / "music" / "song.wav", np.r_[intro, tune(126, 7, 47)])
    return tmp_path / "music"


def as_format_6(path):
    """Rewrites a table as the last release stamped it."""
    table = pq.read_table(path)
    metadata = json.loads(table.schema.metadata[b"asvd"]) | {"format": 6}
    del metadata["has_former_default"]
    table = table.append_column("mine", [range(len(table))])
    pq.write_table(table.replace_schema_metadata({"asvd": json.dumps(metadata)}), path)


def test_a_song_is_heard_whole_and_a_clip_as_one_excerpt(library):
    table = extract(library)
    clip, whole = table.to_pylist()
    assert sets_of(table) == list(RECOMMENDED) and table["extracted_with"].null_count == 2
    assert (whole["analysed_s"], whole["asvd_nodes"], whole["tonal_key"]) == (77, 3000, "G major")
    assert not whole["warnings"]
    assert whole["beat_bpm"] == pytest.approx(126, abs=0.1) and whole["beat_times"][-1] > 76
    assert describe(library / "song.wav").items() <= whole.items()
    assert describe(library / "clip.wav", duration=30).items() <= clip.items()
    assert describe(library / "song.wav", offset=0)["beat_bpm"] == pytest.approx(100, abs=0.1)


def test_overlapping_windows_vote_by_the_time_that_they_stand_for():
    """Two windows hear each tempo, but the second tempo fills only a third of the song."""
    row = describe(np.r_[tune(100, 2, 60), tune(120, 7, 31)], RATE, "beat,tonal")
    assert (round(row["beat_bpm"]), row["tonal_key"]) == (100, "D major")


@pytest.mark.parametrize("name", ["a.mp3", "a.flac", "a.m4a"])
@pytest.mark.parametrize("rate", [44100, 48000])
def test_each_pooled_window_is_exactly_its_excerpt(tmp_path, name, rate):
    samples, path = np.tile(song(13, rate=rate), (8, 1))[:-777], tmp_path / name
    if name == "a.mp3":
        path.write_bytes(lame(samples, rate=rate))
    else:
        sounds.encode(path, np.int16(samples * 30000), rate, "flac" if name == "a.flac" else "alac")
    row = describe(path, features="recommended,quality")
    starts = 0, 30, 60, row["duration_s"] - 30
    windows = [describe(path, features="asvd,timbre,multiscale", offset=start) for start in starts]
    for column in (column for each in resolve("asvd,timbre,multiscale") for column in each.descriptors):
        mean = np.mean([each[column] for each in windows])
        assert row[column] == pytest.approx(round(mean) if column == "asvd_communities" else mean, rel=1e-12), column
    whole = describe(path, features="fingerprint,quality", duration="all")
    assert whole.items() <= row.items()


def test_a_recording_may_be_longer_than_an_excerpt_and_its_sound_is_not_kept(monkeypatch):
    monkeypatch.setattr("asvd_gpu.audio.excerpt.MAX_HOURS", 0.01)
    minute = np.int16(20000 * song(60, rate=44100))
    describe(minute, 44100, "recommended,quality")  # It loads all code.
    peaks = []
    for samples in (np.tile(minute, (count, 1)) for count in (3, 12)):
        tracemalloc.start()
        row = describe(samples, 44100, "recommended,quality")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert row["analysed_s"] == 720 and row["quality_lufs"] and len(row["fingerprint_code"]) > 25 * 719
    assert peaks[1] - peaks[0] < 9 * 60 * 11025  # A quarter of what the signal takes at the lowest rate.


def test_long_segments_and_cue_tracks_are_pooled(library, tmp_path):
    samples = soundfile.read(library / "song.wav")[0]
    sheet = 'FILE "song.wav" WAVE\nTRACK 01 AUDIO\nINDEX 01 00:00:00\nTRACK 02 AUDIO\nINDEX 01 00:12:00\n'
    (library / "song.cue").write_text(sheet)
    first, second = extract(library / "song.cue", save_graphs=tmp_path / "g.parquet").to_pylist()
    alone = describe(samples[12 * RATE :], RATE)
    assert (first["analysed_s"], second["start_s"], second["analysed_s"]) == (12, 12, 65)
    assert all(second[name] == alone[name] for name in ("asvd_edges", "beat_bpm", "fingerprint_code"))
    assert second["beat_times"] == pytest.approx(np.add(alone["beat_times"], 12))
    assert [graph.row["start_s"] for graph in read_graphs(tmp_path / "g.parquet")] == [0, 12, 42, 47]
    assert extract(tmp_path / "g.parquet")["asvd_degree"].to_pylist() == [first["asvd_degree"], second["asvd_degree"]]
    assert extract(library / "song.cue", "asvd", duration="all")["asvd_nodes"].to_pylist() == [1200, 6500]


def test_the_saved_graphs_are_those_of_the_means(library, tmp_path):
    options = {"output": tmp_path / "t.parquet", "save_graphs": tmp_path / "g.parquet"}
    table = extract(library, **options)
    graphs = list(read_graphs(tmp_path / "g.parquet"))
    assert [graph.row["start_s"] for graph in graphs] == [0, 30, 47]  # The song's first window has a pause.
    assert all(graph.edge_count == graph.row["asvd_edges"] for graph in graphs)
    names = ["path", *resolve("asvd")[0].named_columns]
    assert extract(tmp_path / "g.parquet").select(names).equals(table.select(names))
    assert computed(library, **options)[1] == 0


def test_an_existing_table_keeps_its_own_sets(library, tmp_path):
    extract(library, "tonal", output=(path := tmp_path / "t.parquet"), key_method="toolbox")
    sounds.write(library / "new.wav", tune(120, 5, 4))
    assert extract(library, output=path).equals(extract(library, "tonal", key_method="toolbox"))
    assert sets_of(extract(library, output=path, overwrite=True)) == list(RECOMMENDED)
    extract(library, [toolbox.feature_set("level", {"rms": toolbox.rms})], output=path, overwrite=True)
    with pytest.raises(AsvdError, match="only sets of your own"):
        extract(library, output=path)


@pytest.mark.parametrize("is_merged", [False, True])
def test_a_table_of_the_former_default_becomes_one_of_whole_recordings(library, tmp_path, is_merged):
    first = extract(library, "asvd,beat", output=(path := tmp_path / "t.parquet"), duration=30)
    assert "silence" in first["warnings"][1][0].as_py()
    with pytest.raises(AsvdError, match="with --duration 30"):  # Here it was asked for.
        extract(library, output=path)
    as_format_6(path)
    if is_merged:
        merge([path], path := tmp_path / "merged.parquet")
    table, count = computed(library, output=path)
    assert count == 1 and table["mine"].to_pylist() == [0, 1]
    assert table.drop_columns("mine").equals(extract(library, "asvd,beat"))
    assert computed(library, output=path)[1] == 0


def test_a_song_that_is_away_meanwhile_is_heard_whole_when_it_is_back(library, tmp_path):
    (library / "drive").mkdir()
    (library / "song.wav").rename(library / "drive" / "song.wav")
    first = extract(library, "asvd", output=(path := tmp_path / "t.parquet"), duration=30)
    as_format_6(path)
    (library / "drive").rename(tmp_path / "unplugged")
    table = extract(library, output=path)
    assert table["unfinished_sets"].to_pylist() == [[], ["asvd"]] and table["asvd_edges"].equals(first["asvd_edges"])
    (tmp_path / "unplugged").rename(library / "drive")
    assert extract(library, output=path).drop_columns("mine").equals(extract(library, "asvd"))


def test_earlier_pooled_rows_are_computed_again_and_a_named_excerpt_stays(library, tmp_path):
    for options, count in (({"window": 30, "pool": True}, 1), ({"duration": 30}, 0)):
        extract(library, "asvd", output=(path := tmp_path / "t.parquet"), overwrite=True, **options)
        as_format_6(path)
        assert computed(library, output=path, **options)[1] == count


def test_predict_and_similar_hear_a_new_song_whole(tmp_path):
    for seed in range(6):
        sounds.write(tmp_path / "clips" / "notes" / f"{seed}.wav", sounds.music(30, seed))
        sounds.write(tmp_path / "clips" / "noise" / f"{seed}.wav", sounds.noise(30, seed))
    path = sounds.write(tmp_path / "song.wav", np.r_[sounds.noise(30, 9), np.tile(sounds.music(30, 9), 4)])
    table = extract(tmp_path / "clips", "asvd", output=tmp_path / "t.parquet")
    assert "notes" in analysis.similar(table, path, 1)["matches"][0]["path"]
    extract(tmp_path / "clips", "asvd", output=tmp_path / "old.parquet", duration=30)
    as_format_6(tmp_path / "old.parquet")
    for each in (table, tmp_path / "old.parquet"):
        analysis.train(each, model := tmp_path / "m.skops", "asvd", overwrite=True)
        assert analysis.predict(model, path)["predictions"][0]["label"] == "notes"
        assert analysis.predict(model, table) == analysis.predict(model, tmp_path / "old.parquet")
