import html.parser

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial import distance

from asvd_gpu import analysis, extract
from asvd_gpu.fingerprint.code import ALPHABET
from tests import sounds

HOSTILE = ["<script>alert(1)</script>", '" onclick="x"><img src=x>', r"$\frac{$ {{ 7 * 7 }} 日本"]


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.dots, self._place = {}, None
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        assert not [name for name, _ in attributes if name.startswith("on")]
        if tag == "circle":
            self._place = [float(dict(attributes)[name][:-1]) for name in ("cx", "cy")]
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data
        if self._place:
            self.dots.setdefault(data, []).append(self._place)
            self._place = None


def codes(songs):
    return [
        bytes(ALPHABET[each] for each in np.random.default_rng(song).integers(64, size=300)).decode() for song in songs
    ]


def test_labels_and_paths_stay_text_and_nothing_is_fetched(labelled, tmp_path):
    frame = labelled.to_pandas().assign(label=np.repeat(HOSTILE, 30), error=None, tag_title="</title></svg><iframe>")
    frame.loc[:1, ["status", "path"]] = "error", "/<iframe>.wav"
    frame.loc[:1, "error"] = ["<b>cut</b> at 1 s", "<b>cut</b> at 22 s"]
    frame.loc[5, ["path", "asvd_density"]] = "/<link>.wav", 50
    result = analysis.report(frame.assign(artist=None, fingerprint_code=codes([*range(89), 5])), tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert not page.tags & {"script", "iframe", "link", "img"} and not page.addresses
    assert all(words in page.text for words in (*HOSTILE, "/<iframe>.wav", "2 <b>cut</b>", "Tukey", "confusion"))
    assert page.text.count("/<link>.wav") == 2, "as a duplicate and as an outlier"
    assert result["ranking"][0]["column"] == "asvd_modularity" and result["evaluations"][0]["accuracy"] > 0.9


@pytest.mark.parametrize("other", ["/home/ana/Music/Live/a.wav", "/home/ben/a.wav", "/mnt/drive/a.wav", "s3://b/a.wav"])
def test_the_page_does_not_give_away_the_users_folder(labelled, tmp_path, other):
    frame = labelled.to_pandas().assign(path=lambda rows: "/home/ana/Music" + rows.path, error=None)
    frame.loc[0, ["path", "status", "error"]] = other, "error", "no audio file below /home/ana/Music/ has this name"
    frame.loc[5, "asvd_density"] = 50
    result = analysis.report(frame, tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text()
    assert "5.wav</code>" in text
    assert "ana/" not in text and "ben/" not in text and result["outliers"][0]["path"] == frame.path[5]


def test_the_page_answers_in_the_order_that_a_reader_asks(labelled, tmp_path):
    frame = labelled.to_pandas().assign(duration_s=120.0, dfa_alpha=lambda rows: -rows.asvd_degree)
    frame.loc[:9, "path"] = [f"/music/{number // 2}.MP3" for number in range(10)]
    result = analysis.report(frame, tmp_path / "r.html")
    classes = {"a": 30, "c": 30, "b": 25}
    expected = {"tracks": 85, "failed": 0, "hours": 85 / 30, "formats": {"WAV": 80, "MP3": 5}, "classes": classes}
    assert result["collection"] == expected
    page = Page(tmp_path / "r.html")
    parts = ["85 tracks", "against 33.3%", "Recall by class", "Map of", "Modularity Q of the communities", "r = -1.00"]
    places = [page.text.index(words) for words in (*parts, "Duplicates", "Outliers", "Failures", "Settings")]
    assert places == sorted(places)
    on_map, by_degree, _ = np.array([page.dots[f"{row}.wav ({frame.label[row]})"] for row in range(10, 90)]).swapaxes(
        0, 1
    )
    nearest, labels = distance.squareform(distance.pdist(on_map)).argsort()[:, 1], frame.label[10:].to_numpy()
    assert (labels[nearest] == labels).mean() > 0.8
    assert np.corrcoef([*by_degree.T, frame.asvd_degree[10:]]).min() > 0.9999, "DFA falls, so the dots run down"


@pytest.mark.parametrize("label", [{}, {"label": None}, {"label": "one"}], ids=["absent", "null", "one"])
def test_without_labels(labelled, tmp_path, label):
    frame = labelled.to_pandas().drop(columns="label").assign(**label, fingerprint_code=codes([*range(88), 3, 3]))
    frame.loc[7, "asvd_density"] = 40
    result = analysis.report(frame, tmp_path / "r.html")
    assert result["duplicates"][0]["paths"] == [f"/music/{number}.wav" for number in (3, 88, 89)]
    outlier = result["outliers"][0]
    assert (outlier["path"], outlier["column"], outlier["value"]) == ("/music/7.wav", "asvd_density", pytest.approx(40))
    for axis in result["axes"]:
        assert axis["highest"] == frame.path[frame[axis["column"]].idxmax()]
    page = Page(tmp_path / "r.html")
    assert len(page.dots) == 90 and len(result["axes"]) == 3 and "2 duplicates" in page.text


def test_a_number_as_the_label(labelled, tmp_path):
    table = labelled.append_column("mood", [[None, *labelled["asvd_modularity"].to_pylist()[1:]]])
    result = analysis.report(table, tmp_path / "r.html", label="mood")
    page = Page(tmp_path / "r.html")
    assert f"against {result['baseline_mean_absolute_error']:.3g} for always naming the mean" in page.text
    guesses = np.array([places[0] for name, places in page.dots.items() if name != "0.wav"])
    assert len(guesses) == 89 and np.corrcoef(guesses.T)[0, 1] < -0.99 and "unknown" in page.text


@pytest.mark.parametrize(
    ("rows", "words"), [(0, "two labels"), (2, "two labels"), (31, "only 1 row,"), (62, "1 smallest")]
)
def test_too_few_rows_still_give_a_page(labelled, tmp_path, rows, words):
    analysis.report(labelled[:rows], tmp_path / "r.html")
    assert words in Page(tmp_path / "r.html").text


@pytest.mark.filterwarnings("error", "ignore::asvd_gpu.DroppedRowsWarning")
@pytest.mark.parametrize(
    "columns",
    [
        {"x": [1.5] * 40},
        {"x": [1.5, 2.5] * 20, "y": pa.nulls(40, pa.float64()), "label": [*"ab"] * 20},
        {"x": np.arange(40.0), "label": [0.5] * 40},
        {"x": pa.nulls(40, pa.float64()), "path": [None] * 40},
        {"x": 1e-200 * np.arange(40), "y": 1e30 * np.arange(40)},
        {"path": list(map(str, range(40))), "fingerprint_code": codes(range(40))},
    ],
)
def test_tables_that_say_little_give_a_page(tmp_path, columns):
    analysis.report(pa.table(columns), tmp_path / "r.html")
    assert "Settings" in (text := Page(tmp_path / "r.html").text) and "nan" not in text.split()


def test_the_spreads_and_the_quality_outliers(tmp_path):
    clips = {f"song {seed}": sounds.music(4, seed) for seed in range(4)}
    clips |= {"<clipped>": (4 * sounds.music(4)).clip(-1, 1), "quiet": sounds.music(4, 7) / 30}
    clips |= {f"house {bpm}": sounds.house(bpm, 8) for bpm in (120, 128)}
    table = extract(clips, "beat,tonal,quality", sample_rate=sounds.RATE)
    result = analysis.report(table, tmp_path / "r.html")
    for name, column in (("tempo", "beat_bpm"), ("key", "tonal_key"), ("loudness", "quality_lufs")):
        spread = result["spreads"][name]
        assert (sum(spread["counts"].values()), spread["lacking"]) == (
            8 - table[column].null_count,
            table[column].null_count,
        )
    assert {key for key, count in result["spreads"]["key"]["counts"].items() if count} == set(
        table["tonal_key"].drop_null().to_pylist()
    )
    worst = {each["column"]: each["worst"][0]["path"] for each in result["quality_outliers"]}
    assert (worst["quality_clipping"], worst["quality_lufs"]) == ("<clipped>", "quiet")
    assert "&lt;clipped&gt;" in (page := (tmp_path / "r.html").read_text()) and "<clipped>" not in page
