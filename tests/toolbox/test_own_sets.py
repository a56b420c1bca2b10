"""Users' own sets: lists and text, all channels, and their names on the command line."""

import json

import numpy as np
import pyarrow.parquet as pq
import pytest
import soundfile

from asvd_gpu import AsvdError, analysis, describe, extract
from asvd_gpu import toolbox as tb
from asvd_gpu.audio.recording import FileRecording
from tests import sounds
from tests.conftest import computed
from tests.sounds import RATE

MINE = tb.feature_set(
    "mine",
    {"rms": tb.rms, "key": tb.key, "ends": lambda sound: sound.data[[0, -1]], "onsets": tb.onsets},
    kinds={"key": "text", "ends": "list", "onsets": "times"},
)
CHANNELS = tb.feature_set("all2", {"samples": lambda sound: sound.data}, kinds={"samples": "list"}, mono=False)
MODULE = """
from pathlib import Path
from asvd_gpu import toolbox as tb

Path("imported").touch()

def peak(sound):
    return sound.data.max()

PEAK = tb.feature_set("peak", {"level": peak, "word": lambda sound: "loud"}, kinds={"word": "text"})
BOTH = [PEAK, tb.feature_set("other", {"rms": tb.rms})]
"""


@pytest.fixture
def music(tmp_path):
    for number in range(4):
        sounds.write(tmp_path / "music" / "aabb"[number] / f"{number}.wav", sounds.music(1, number) / (1 + number))
    return tmp_path / "music"


def test_lists_and_text_reach_the_table_but_no_classifier(tmp_path):
    song = sounds.cadence(7, minor=False).astype(np.float32)
    table = extract([song, -song], [MINE], sample_rate=RATE)
    assert table["mine_key"].to_pylist() == [str(tb.key(song, RATE))] * 2
    assert table["mine_ends"].to_pylist() == [[song[0], song[-1]], [-song[0], -song[-1]]]
    assert table["mine_onsets"][0].as_py() == tb.onsets(song, RATE).data.tolist()
    assert analysis.train(table.append_column("y", [["a", "b"]]), tmp_path / "m", label="y")["columns"] == ["mine_rms"]


@pytest.mark.parametrize("hop", [None, 1.5])
def test_pooling_averages_lists_and_joins_times(hop):
    song = sounds.clicks(60, 12, start=0.25) + 0.01 * np.arange(12 * RATE) / RATE
    row = describe(song, RATE, [MINE], window=3, hop=hop, pool=True)
    assert row["mine_ends"] == pytest.approx([0.045, 0.075], abs=1e-4)
    found = np.array(row["mine_onsets"])
    assert found[np.abs(found % 1 - 0.25) < 0.1] == pytest.approx(np.arange(0.25, 12), abs=0.03)


def test_a_value_of_the_wrong_kind_is_a_null_with_advice():
    functions = {"a": lambda _: "loud", "b": lambda _: 3, "c": lambda _: [1, np.nan], "d": lambda _: [], "e": print}
    kinds = {"b": "text", "c": "list", "d": "list", "e": "list"}
    row = describe(sounds.noise(), RATE, [tb.feature_set("x", functions, kinds=kinds)])
    assert [row[f"x_{key}"] for key in functions] == [None, None, [1, None], [], None]
    assert 'needs the kind "text"' in row["warnings"][0] and "needs a string, not int" in row["warnings"][1]
    for wrong in {"z": "list"}, {"a": "matrix"}:
        with pytest.raises(AsvdError, match="column"):
            tb.feature_set("x", functions, kinds=wrong)
    with pytest.raises(AsvdError, match="another name"):
        tb.feature_set("fingerprint", {"hash": str}, kinds={"hash": "text"})


@pytest.mark.parametrize(("before", "after"), [("number", "list"), ("list", "number"), ("text", "number")])
def test_a_column_that_changes_its_kind_is_computed_again(music, tmp_path, before, after):
    def of_kind(kind):
        return tb.feature_set("mine", {"x": lambda _: "word" if kind == "text" else [1, 2]}, kinds={"x": kind})

    extract(music, ["asvd", of_kind(before)], output=tmp_path / "t.parquet")
    table, count = computed(music, features=[of_kind(after)], output=tmp_path / "t.parquet")
    assert count == 4 and table.equals(extract(music, ["asvd", of_kind(after)]))


@pytest.mark.parametrize(("suffix", "channel_count"), [("wav", 1), ("wav", 6), ("flac", 2), ("mp3", 2)])
def test_a_set_sees_all_channels_from_the_one_pass(tmp_path, monkeypatch, suffix, channel_count):
    planes = np.array([sounds.music(3, seed, 44100) for seed in range(channel_count)])
    path = sounds.write(tmp_path / f"a.{suffix}", planes.T, 44100)
    alone = describe(path, features="asvd,timbre", offset=0.5, duration=2)
    counts, read = [], FileRecording.read
    monkeypatch.setattr(FileRecording, "read", lambda self, *span: counts.append(span[1]) or read(self, *span))
    row = describe(path, features=["asvd,timbre", CHANNELS], offset=0.5, duration=2)
    expected = soundfile.read(path, always_2d=True)[0][22050:110250].T
    assert np.abs(np.reshape(row["all2_samples"], expected.shape) - expected).max() < 1e-5
    assert all(row[name] == value for name, value in alone.items()) and sum(counts) == 2 * 44100


def test_channels_that_cancel_are_seen_but_silence_is_not():
    song = sounds.music(1)
    assert len(describe(np.c_[song, -song], RATE, [CHANNELS])["all2_samples"]) == 2 * RATE
    row = describe(np.zeros((RATE, 2)), RATE, [CHANNELS])
    assert row["all2_samples"] is None and row["warnings"] == ["the clip is silent"]


def test_commands_import_a_named_set_but_tables_and_models_import_nothing(asvd, music, tmp_path):
    (tmp_path / "my_sets.py").write_text(MODULE)
    asvd("extract", music, "-o", "t.parquet", "--features", "asvd,my_sets:BOTH")
    table = pq.read_table(tmp_path / "t.parquet")
    assert table["peak_word"].to_pylist() == ["loud"] * 4 and table["other_rms"].null_count == 0
    row = json.loads(asvd("describe", music / "a/0.wav", "--features", f"{tmp_path}/my_sets.py:PEAK", "--json").stdout)
    assert row["peak_level"] == table["peak_level"][0].as_py() == soundfile.read(music / "a/0.wav")[0].max()
    assert "peak_level" in asvd("features", "my_sets:PEAK").stdout

    (tmp_path / "imported").unlink()
    metadata = table.schema.metadata[b"asvd"].replace(b'"peak"', b'"my_sets:PEAK"')
    pq.write_table(table.replace_schema_metadata({"asvd": metadata}), tmp_path / "crafted.parquet")
    asvd("train", "crafted.parquet", "-o", "m.skops")
    asvd("predict", "m.skops", music, status=2)
    asvd("extract", music, "-o", "crafted.parquet", "--features", "dfa")
    assert not (tmp_path / "imported").exists()


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("my_sets:peak", "has no feature set named 'peak'; it has PEAK"),
        ("absent:X", "No module named 'absent'"),
        ("absent.py:X", "absent.py: no such file"),
        ("broken:X", "cannot import broken:X: ZeroDivisionError"),
        ("json.py:X", "another module is already called json"),
    ],
)
def test_a_wrong_name_gets_a_clear_error(asvd, tmp_path, reference, message):
    for name, text in {"my_sets": MODULE, "broken": "1 / 0"}.items():
        (tmp_path / f"{name}.py").write_text(text)
    (tmp_path / "sets").mkdir()
    (tmp_path / "sets" / "json.py").touch()
    errors = asvd("features", reference.replace("json", "sets/json"), status=2).stderr
    assert message in errors and "Traceback" not in errors
