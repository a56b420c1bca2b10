"""Overlapping windows, and one row for a file from all of its windows."""

import dataclasses

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asvd_gpu import AsvdError, analysis, describe, extract
from asvd_gpu.audio.excerpt import Span
from asvd_gpu.audio.recording import ArrayRecording
from asvd_gpu.audio.windows import fewest_windows, pooled_windows, windows
from asvd_gpu.features import resolve
from tests import sounds
from tests.audio import samples
from tests.conftest import computed
from tests.sounds import RATE

POOLED = {"window": 8, "pool": True}


def part(bpm, tonic, seconds):
    return sounds.house(bpm, seconds) + np.resize(sounds.cadence(tonic, minor=False), seconds * RATE) / 3


@given(st.integers(1, 3000), st.floats(0.05, 12), st.floats(0.05, 15))
def test_windows_cover_the_file_and_the_planner_knows_how_many(length, seconds, hop):
    found = list(windows(ArrayRecording(np.zeros(length), 100), seconds, hop))
    assert [each.start for each in found] == [round(100 * hop * number) for number in range(len(found))]
    assert all(each.length == round(100 * seconds) for each in found[:-1]) or hop > seconds
    assert length - found[-1].start - found[-1].length <= 100 * (min(1, seconds / 10) + max(hop - seconds, 0)) + 2
    assert 0 <= len(found) - fewest_windows(np.array([length / 100]), seconds, hop)[0] <= 1


@given(st.integers(0, 50), st.integers(1, 3000), st.integers(5, 1200), st.integers(5, 1200))
def test_pooled_windows_have_one_length_and_end_with_the_recording(start, length, size, hop):
    found = list(pooled_windows(Span(start, length, length / 100), 100, size / 100, hop / 100))
    assert {each.length for each in found} == {min(size, length)} and found[0].start == start
    steps = np.diff([each.start for each in found])
    assert (steps[:-1] == hop).all() and ((steps > 0) & (steps <= hop)).all()
    left_out = start + length - found[-1].start - found[-1].length
    assert left_out == 0 or (len(found) == 1 and left_out < size / 60)


@pytest.mark.parametrize("name", ["a.flac", "a.mp3", "a.wv"])
def test_an_overlapping_window_is_the_excerpt_at_its_start(tmp_path, name):
    (path := tmp_path / name).write_bytes(samples.content(name))
    rows = extract(path, "asvd,quality", window=4, hop=1.5).to_pylist()
    assert [row["start_s"] for row in rows] == [0, 1.5, 3, 4.5, 6]
    for row in rows:
        alone = describe(path, features="asvd,quality", offset=row["start_s"], duration=4)
        assert (row["asvd_edges"], row["quality_lufs"]) == (alone["asvd_edges"], pytest.approx(alone["quality_lufs"]))


def test_the_means_leave_out_silence_and_pauses():
    hiss, paused = sounds.noise(8) / 1e4, np.r_[sounds.music(4, 5), np.zeros(4 * RATE)]
    song = np.r_[sounds.music(16), np.zeros(8 * RATE), hiss, paused, sounds.music(8, 1), sounds.music(3, 2)]
    table = pa.Table.from_pylist([describe(song, RATE, "all", offset=start, duration=8) for start in (0, 8, 40, 43)])
    (row,) = extract([song], "all", sample_rate=RATE, **POOLED).to_pylist()
    for name in (name for each in resolve("asvd,dfa,timbre,multiscale,tonal") for name in each.descriptors):
        mean = table[name].to_numpy().mean()
        assert row[name] == pytest.approx(round(mean) if isinstance(row[name], int) else mean), name
    assert row["dfa_slopes"] == pytest.approx(np.mean(table["dfa_slopes"].to_pylist(), axis=0))
    assert (row["start_s"], row["analysed_s"]) == (0, 51) and not [each for each in row["warnings"] if "silen" in each]
    whole = describe(song, RATE, "quality,fingerprint", duration="all")
    assert all(row[name] == value for name, value in whole.items() if name.startswith(("quality", "fingerprint")))
    assert all(row[name] == value for name, value in describe(song, RATE, "all", **POOLED).items() if name != "path")


@pytest.mark.parametrize("seconds", [24, 13])
def test_the_tempo_and_key_are_those_of_most_of_the_song(seconds):
    row = describe(np.r_[part(100, 2, 8), part(126, 7, seconds)], RATE, "beat,tonal,rhythm", **POOLED)
    assert row["beat_bpm"] == pytest.approx(126, abs=0.5) and abs(row["beat_peak1_bpm"] - 126) <= 2
    assert (row["tonal_key"], row["tonal_camelot"]) == ("G major", "9B") and not row["warnings"]
    assert row["rhythm_tempo"] == pytest.approx(describe(part(126, 7, 8), RATE, "rhythm")["rhythm_tempo"], rel=0.02)


def test_a_null_keeps_its_reason_and_a_short_file_is_its_one_window():
    assert describe(sounds.tone(440, 20), RATE, "beat", **POOLED)["warnings"] == [
        "beat: there is no pulse: the sound is steady"
    ]
    assert describe(np.zeros(20 * RATE), RATE, **POOLED)["warnings"] == ["the clip is silent"]
    pooled, plain = (describe(sounds.music(7), RATE, "all", **options) for options in (POOLED, {"duration": 8}))
    assert pooled == plain


def test_a_window_that_fails_is_named_and_a_set_that_fails_is_tried_again():
    song = sounds.music(24)
    song[10 * RATE] = np.nan
    row = describe(song, RATE, "asvd,quality", **POOLED)
    assert row["asvd_degree"] and row["analysed_s"] == 16 and row["quality_lufs"] is None
    assert (
        row["warnings"][0].startswith("1 window failed, from 8 s")
        and "quality: the audio has NaN" in row["warnings"][1]
    )

    def compute(clip):
        return {"lufs": 1 / (clip.excerpt.start - 8 * RATE)}

    (quality,) = resolve("quality")
    own = dataclasses.replace(quality, name="own", columns=quality.columns[:1], compute=compute, pools_whole_file=False)
    (row,) = extract([sounds.music(24)], ["asvd", own], sample_rate=RATE, **POOLED).to_pylist()
    assert row["unfinished_sets"] == ["own"] and row["own_lufs"] is None and row["asvd_degree"]


def test_a_pooled_table_is_updated_like_any_other(collection, tmp_path):
    options = {"output": tmp_path / "t.parquet", "window": 1, "hop": 0.5, "pool": True}
    pq.write_table(extract(collection, "asvd", **options).append_column("mine", [range(6)]), options["output"])
    assert computed(collection, **options)[1] == 0
    added = extract(collection, "quality,tonal", **options)
    assert added.drop_columns("mine").equals(extract(collection, "asvd,quality,tonal", **options | {"output": None}))
    assert added["mine"].to_pylist() == [*range(6)]
    with pytest.raises(AsvdError, match="with --pool"):
        extract(collection, **options | {"pool": False})


@pytest.mark.parametrize("options", [{"pool": True, "duration": 5}, {"hop": 1}, {"window": 1, "hop": 0}])
def test_wrong_combinations_are_refused(collection, options):
    with pytest.raises(AsvdError, match=r"pool|hop"):
        extract(collection, **options)


def test_a_model_of_clips_predicts_whole_songs(tmp_path):
    for seed in range(6):
        sounds.write(tmp_path / "clips" / "notes" / f"{seed}.wav", sounds.music(3, seed))
        sounds.write(tmp_path / "clips" / "noise" / f"{seed}.wav", sounds.noise(3, seed))
    sounds.write(tmp_path / "clips" / "notes" / "long.wav", sounds.music(20))
    trained = analysis.train(extract(tmp_path / "clips", "asvd"), model := tmp_path / "m.skops")
    song = sounds.write(tmp_path / "song.wav", np.r_[sounds.noise(3, 9), sounds.music(19, 9)])

    def label(inputs, **options):
        return analysis.predict(model, inputs, **options)["predictions"][0]["label"]

    assert label(song) == label(song, pool=True) == label(extract(song, window=3, hop=1, pool=True)) == "notes"
    assert label(extract(song, duration=3)) == "noise"
    assert trained["clip_seconds"] == 3
    assert analysis.predict(model, song) == analysis.predict(model, extract(song, window=3, pool=True))
    windows = analysis.predict(model, song, pool=False)["predictions"]
    assert [(row["start_s"], row["label"]) for row in windows[:2]] == [(0, "noise"), (3, "notes")]
    for options in ({}, {"window": 5, "pool": True}, {"duration": 2}):
        with pytest.raises(AsvdError, match="clips of 3 s"):
            label(extract(song, **options))
