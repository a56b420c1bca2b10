"""Options and tables that are easy to misread."""

import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import asvd_gpu
from asvd_gpu import AsvdError, GuessWarning, analysis, toolbox
from asvd_gpu.analysis.data.cells import number_in
from asvd_gpu.analysis.data.table import TableView
from asvd_gpu.analysis.options import Options
from asvd_gpu.table.schema import FILE_COLUMNS
from tests import sounds
from tests.asvd_only import describe, extract
from tests.conftest import ROOT


@pytest.fixture(autouse=True)
def notices(caplog):
    caplog.set_level("INFO", "asvd_gpu")


def test_a_comma_in_a_condition_parts_numbers_but_may_belong_to_text():
    table = {"rating": [4, 4.5, 5], "text": ["4", "4,5", "5"], "artist": ["A, B", "A", "C"], "x": [0, 1, 2]}
    kept = {"rating=4,5": [0, 2], "text=4,5": [0, 2], "rating!=4,5": [1], "text='4,5'": [1], "artist=A, B": [0, 1]}
    assert {each: TableView(table, Options(where=each)).column("x").to_pylist() for each in kept} == kept


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("beat_bpm=124..128", [0, 1, 2]),
        ("beat_bpm=128", [1, 2]),
        ("beat_bpm=128.0", [1]),
        ("beat_bpm!=128", [0, 3]),
        ("beat_bpm>=124", [0, 1, 2, 3]),
        ("beat_bpm>128", [3]),
        ("clipping=0", [0]),
        ("genre=House", [0, 1, 2]),
        ("genre!=christmas", [0, 1, 3]),
        ("genre=hiphop,DISCO", [1, 3]),
        ("tonal_key=Bb major", [0]),
        ("tonal_key=b♭m,Cb minor", [1, 2]),
        ("tonal_key=", [3]),
        ("path=/a.wav", [0]),
    ],
)
def test_a_condition_picks_what_a_person_means(where, rows):
    table = {
        "path": ["/a.wav", "/A.wav", "/b.wav", "/c.wav"],
        "beat_bpm": [123.999, 128.0002, 127.8, 128.6],
        "clipping": [0, 0.001, 0.2, 0.4],
        "genre": ["House", "house; Disco", "Christmas;HOUSE", "Hip Hop/Deep House"],
        "tonal_key": ["A# major", "A# minor", "B minor", None],
    }
    assert TableView(table, Options(where=where)).source_rows().tolist() == rows


@pytest.mark.parametrize("is_ours", [True, False])
def test_a_list_replaces_a_column_of_floats(collection, tmp_path, caplog, is_ours):
    table = extract(collection)
    table = table if is_ours else pa.table({"path": table["path"], "x": range(6)})
    lines = (f"{path},{number}.5,0\n" for number, path in enumerate(table["path"].to_pylist()))
    (tmp_path / "l.csv").write_text("path,mood,asvd_degree\n" + "".join(lines))
    view = TableView(table.append_column("mood", pa.array([9.0] * 6)), Options(labels=tmp_path / "l.csv"))
    assert view.numbers("mood").tolist() == [0.5, 1.5, 2.5, 3.5, 4.5, 5.5] and "mood" not in view.descriptors
    assert view.numbers("asvd_degree").all() == ("keeps its own asvd_degree" in caplog.text) == is_ours


def test_the_stored_row_of_a_query_that_the_condition_leaves_out(collection):
    table, query = extract(collection, "asvd,fingerprint"), collection / "jazz" / "0.wav"
    expected = [each for each in analysis.similar(table, query)["matches"] if "/rock/" in each["path"]]
    shutil.rmtree(collection)
    assert analysis.similar(table, query, where="label=rock")["matches"] == expected and len(expected) == 3


@pytest.mark.parametrize("name", ["bass+mid", "a, b", "all", "x[1]*", " y"])
def test_a_column_of_any_name_serves_a_model(tmp_path, name):
    table = {"label": ["a"] * 6 + ["b"] * 6, name: np.arange(12.0), "other": np.zeros(12)}
    for features in (None, name, ["other", name]):
        analysis.train(table, tmp_path / "m.skops", features, overwrite=True)
        assert [row["label"] for row in analysis.predict(tmp_path / "m.skops", table)["predictions"]] == table["label"]


def test_constant_columns_give_the_labels_shares(tmp_path):
    table = {"label": ["a"] * 5 + ["b"] * 15, "x": [1.0] * 20}
    for options in ({}, {"tags": True}):
        analysis.train(table, tmp_path / "m.skops", classifier="naive-bayes", overwrite=True, **options)
        (row,) = analysis.predict(tmp_path / "m.skops", {"x": [2.0]})["predictions"]
        assert row["probabilities"] == pytest.approx({"a": 0.25, "b": 0.75})


@pytest.mark.parametrize("extremes", [[1e308, np.inf, -np.inf, -1e308], [3.4e38, 9e37, -9e37, 1e-320]])
@pytest.mark.parametrize("label", ["label", "wild"])
def test_huge_numbers_give_results(labelled, tmp_path, extremes, label):
    table = labelled.append_column("wild", pa.array([*extremes, *np.linspace(0, 1, 86)]))
    options = {"features": "asvd_degree,wild" if label == "label" else "asvd_degree", "label": label}
    results = [analysis.report(table, tmp_path / "r.html", **options), analysis.evaluate(table, **options)]
    assert json.dumps(results, allow_nan=False) and results[0]["rows"]["used"] >= 86


def test_numbers_with_marked_thousands(caplog):
    numbers = {"1,200.5": 1200.5, "1.200,5": 1200.5, "1 200,125": 1200.125, "-1,200,300": -1200300, "1'200": 1200}
    numbers |= {"1.200.300": 1200300, "1.200": 1.2, "1,200": None, "1,20,300": None, "1,200,3": None, "0,200.5": None}
    assert {text: number_in(text) for text in numbers} == numbers
    analysis.compare({"label": ["1,200", "999.5"] * 4, "x": range(8)})
    assert "'1,200' is none" in caplog.text


def test_no_set_is_named_like_another_column():
    for name in {name.partition("_")[0] for name in (*FILE_COLUMNS.names, "extracted_with") if "_" in name}:
        with pytest.raises(AsvdError, match="of its own"):
            toolbox.feature_set(name, {"code": toolbox.rms})


def test_a_setting_that_no_set_reads_is_announced(collection, tmp_path, caplog):
    extract(collection, "beat", output=tmp_path / "t.parquet", tempo_range="90,180")
    extract(collection, output=tmp_path / "t.parquet", tempo_range="90,180", seed=1)
    assert "no effect" not in caplog.text
    extract(collection, tempo_range="90,180")
    describe(collection / "jazz" / "0.wav", recurrence_m=3)
    assert "--tempo-range has no effect without the set beat or rhythm." in caplog.text
    assert "--recurrence-m has no effect without the set recurrence." in caplog.text


def test_a_column_of_text_can_be_named_for_a_spreadsheet(collection, tmp_path):
    analysis.export(extract(collection, "beat,tonal"), tmp_path / "a.csv", "beat_bpm,tonal_key")
    names = pyarrow.csv.read_csv(tmp_path / "a.csv").column_names
    assert [name for name in names if name.startswith(("beat_", "tonal_"))] == [
        "beat_bpm",
        "beat_times",
        "tonal_key",
        "tonal_camelot",
    ]


def test_the_report_counts_the_rows_that_its_accuracy_rests_on(labelled, tmp_path):
    found = analysis.report(labelled.take([*range(10), *range(30, 39), *range(60, 63)]), tmp_path / "r.html")
    assert (found["rows"]["used"], found["rows"]["in_small_classes"]) == (19, 3)
    assert "Using 19 of 22 rows; left out: 3 in small classes" in (tmp_path / "r.html").read_text()


def test_two_rows_are_stereo_everywhere():
    stereo = np.stack([sounds.music(), sounds.noise(2)])
    with pytest.warns(GuessWarning, match="2 rows"):
        (row,) = extract(stereo, sample_rate=sounds.RATE).to_pylist()
    assert (describe(stereo, sounds.RATE) | {"path": "array-0"}).items() <= row.items()


def test_a_picture_of_a_name_with_a_control_character(asvd, tmp_path):
    asvd("plot", sounds.write(tmp_path / "a\x01b.wav", sounds.music()), "-o", "a.svg")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")


def test_the_notebooks_recipe_equals_describe():
    cells = json.loads((ROOT / "docs" / "graph-and-toolbox.ipynb").read_text())["cells"]
    spec = next("".join(cell["source"]) for cell in cells if "asvd_gpu.envelope" in "".join(cell["source"]))
    samples = np.r_[sounds.music(28), np.zeros(2 * sounds.RATE)]
    names = {"tb": toolbox, "asvd_gpu": asvd_gpu, "sound": toolbox.audio(samples, sounds.RATE)}
    exec(spec.partition("plt.")[0], names)
    row = describe(samples, sounds.RATE)
    assert (names["graph"].node_count, names["graph"].edge_count) == (row["asvd_nodes"], row["asvd_edges"])


def test_clips_of_one_song_stay_in_one_fold(caplog):
    random = np.random.default_rng(0)
    songs = np.repeat(np.arange(80), 6)
    table = {f"x{n}": each[songs] + random.normal(0, 0.05, 480) for n, each in enumerate(random.normal(size=(30, 80)))}
    table["label"] = random.choice(["a", "b"], 80)[songs]
    named = [f"/m/song {song}-{row % 6 * 29}-{row % 6 * 29 + 29}.mp3" for row, song in enumerate(songs)]
    dated = [f"/m/show {song}-01-{row % 6 + 3:02}.mp3" for row, song in enumerate(songs)]
    grouped, leaky = (
        analysis.evaluate(table | {"path": paths}, classifier="knn")["results"][0]["accuracy"]
        for paths in (named, dated)
    )
    assert grouped < 0.7 and leaky > 0.9 and caplog.text.count("clips of longer recordings") == 1


def test_parts_with_other_settings_are_refused(collection, tmp_path):
    extract(collection / "jazz", output=f"{tmp_path}/t/")
    pq.write_table(extract(collection / "rock", duration=1), tmp_path / "t" / "part-00001.parquet")
    with pytest.raises(AsvdError, match=r"extracted differently: --duration all and 1.0"):
        analysis.compare(tmp_path / "t")
