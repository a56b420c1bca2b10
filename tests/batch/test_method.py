"""Varying the method: the envelope, its boxes and the kind of graph."""

import json
import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest
import soxr

import asvd_gpu
from asvd_gpu import AsvdError, AsvdWarning, IgnoredOptionWarning, analysis, envelope
from tests import naive, sounds
from tests.asvd_only import describe, extract
from tests.conftest import STORED, computed
from tests.sounds import RATE


@pytest.fixture
def music(tmp_path):
    for number in range(4):
        sounds.write(tmp_path / "music" / "aabb"[number] / f"{number}.wav", sounds.music(2, number))
    return tmp_path / "music"


def asvd_columns(table):
    return table.select([name for name in table.column_names if name.startswith("asvd_")])


@pytest.mark.parametrize(("box", "samples", "count"), [(10, 110, 300), (25, 275, 120), (2.5, 27, 1200), (40, 441, 75)])
def test_the_envelope_is_the_deviation_of_each_box(box, samples, count):
    song = sounds.music(4).astype(np.float32)
    boxes = soxr.resample(song[: 3 * RATE], RATE, 11025)[: samples * count].reshape(count, samples)
    assert envelope(song, RATE, duration=3, box=box) == pytest.approx(boxes.std(axis=1, ddof=1), abs=1e-5)


@pytest.mark.parametrize("suffix", ["wav", "mp3"])
@pytest.mark.parametrize("options", [{}, {"offset": "middle", "duration": 2, "box": 20}])
def test_the_envelope_is_the_one_that_a_run_saves(tmp_path, suffix, options):
    path = sounds.write(tmp_path / f"a.{suffix}", sounds.music(5, rate=44100), 44100)
    extract(path, save_graphs=tmp_path / "g.parquet", backend="cpu", **options)
    assert envelope(path, **options).tolist() == pq.read_table(tmp_path / "g.parquet")["graph_envelope"][0].as_py()


def test_the_envelope_of_silence_and_of_a_missing_file(tmp_path):
    with pytest.warns(AsvdWarning, match="silent"):
        assert envelope(np.full(RATE, 0.5), RATE).tolist() == [0] * 100
    with pytest.raises(AsvdError, match=r"absent\.wav"):
        envelope(tmp_path / "absent.wav")


def test_a_row_has_the_horizontal_graph_of_its_envelope():
    song = sounds.music(3)
    series = envelope(song, RATE, box=20)
    row = describe(song, RATE, box=20, graph="horizontal")
    assert (row["asvd_nodes"], row["asvd_edges"]) == (150, len(naive.horizontal_edges(series)))
    found = asvd_gpu.communities(asvd_gpu.visibility_graph(series, kind="horizontal"))
    assert (row["asvd_modularity"], row["asvd_communities"]) == (found.modularity, found.count)


def test_the_box_changes_neither_other_sets_nor_the_warnings():
    song = np.r_[sounds.music(2), np.zeros(4 * RATE), sounds.music(2)]
    varied, plain = (describe(song, RATE, "asvd,multiscale", **each) for each in ({"box": 100}, {}))
    assert all(name.startswith("asvd_") for name in plain if plain[name] != varied[name]) and plain["warnings"]
    with pytest.warns(IgnoredOptionWarning, match="--graph has no effect without the set asvd"):
        describe(song, RATE, "multiscale", graph="horizontal")
    assert describe(song, RATE, box=5000)["warnings"][1].endswith("a graph needs 3 boxes of 5000 ms")


@pytest.mark.parametrize("wrong", [{"box": 0}, {"box": np.nan}, {"box": "10"}, {"box": 1e5}, {"graph": "vertical"}])
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(AsvdError, match=next(iter(wrong))):
        describe(sounds.music(1), RATE, **wrong)


def test_a_table_and_its_model_keep_the_settings(music, tmp_path):
    options = {"output": tmp_path / "t.parquet", "box": 20, "graph": "horizontal"}
    table = extract(music, **options)
    assert json.loads(table["extracted_with"][0].as_py()) == {"settings": {"box": 20, "graph": "horizontal"}}
    assert computed(music, **options)[1] == 0
    assert asvd_columns(extract(music, "dfa", output=options["output"])).equals(asvd_columns(table))
    with pytest.raises(AsvdError, match="--box 20"):
        extract(music, **options | {"box": 10})
    analysis.train(table, tmp_path / "m.skops")
    assert analysis.predict(tmp_path / "m.skops", music) == analysis.predict(tmp_path / "m.skops", table)


@pytest.mark.parametrize("version", [1, 3, 5])
def test_earlier_tables_and_models_have_the_papers_settings(music, tmp_path, version):
    shutil.copy(STORED / f"table-{version}.parquet", tmp_path / "t.parquet")
    with pytest.raises(AsvdError, match="--graph natural instead of horizontal"):
        extract(music, output=tmp_path / "t.parquet", graph="horizontal")
    with pytest.raises(AsvdError, match="the model was trained with 10"):
        analysis.predict(STORED / "model-1.skops", extract(music, box=20))


def test_saved_envelopes_keep_their_boxes_and_give_another_kind_of_graph(music, tmp_path):
    extract(music, box=20, save_graphs=tmp_path / "natural.parquet")
    table = extract(tmp_path / "natural.parquet", graph="horizontal", save_graphs=tmp_path / "horizontal.parquet")
    assert table.equals(extract(music, box=20, graph="horizontal"))
    assert extract(tmp_path / "horizontal.parquet").equals(table)
    with pytest.raises(AsvdError, match="boxes of 20 ms"):
        extract(tmp_path / "natural.parquet", box=40)
