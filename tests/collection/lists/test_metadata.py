"""Lists as data sets bring them: other formats and headers, entries below a root, and segments."""

import datetime
import json
import os
import random

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from asvd_gpu import AsvdError, analysis
from asvd_gpu.collection.arguments import as_arguments
from asvd_gpu.collection.discovery.search import FileSearch
from asvd_gpu.collection.lists.matching import NameMatcher
from asvd_gpu.collection.lists.reading import ListOptions
from asvd_gpu.collection.lists.segments import segment_of
from tests import sounds
from tests.asvd_only import describe, extract
from tests.conftest import computed, values

FILES = ["audio/000/000002.mp3", "audio/001/blues.00010.wav", "audio/a/01.wav", "audio/b/01.wav"]


@pytest.fixture
def listed(tmp_path, monkeypatch):
    """The inputs of a list, without the labels that folders give."""
    monkeypatch.chdir(tmp_path)
    for name in FILES:
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()

    def read(source, name="list.csv", **options):
        if isinstance(source, str):
            (tmp_path / name).write_text(source)
            source = tmp_path / name
        rows = FileSearch(as_arguments(source), ListOptions.of(**options)).inputs().table.to_pylist()
        return [row | {"path": os.path.relpath(row["path"], tmp_path)} for row in rows]

    return read


def test_every_kind_of_list_gives_the_same_text(listed, tmp_path):
    records = [
        {"File": FILES[2], "Genre": "007", "year": 1999, "score": 0.5, "tags": ["a", "b"]},
        {"File": FILES[3], "Genre": "é", "year": None, "score": 2.0, "tags": []},
    ]
    expected = listed(f"file,genre,year,score,tags\n{FILES[2]},007,1999,0.5,a;b\n{FILES[3]},é,,2,\n")
    assert expected[0] == {
        "path": FILES[2],
        "label": "007",
        "genre": "007",
        "year": "1999",
        "score": "0.5",
        "tags": "a;b",
    }
    book = openpyxl.Workbook()
    book.active.append(["About this data set"])
    sheet = book.create_sheet()
    for row in (["A title"], [], list(records[0]), [FILES[2], 7, 1999, 0.5, "a;b"], [FILES[3], "é", None, 2.0]):
        sheet.append(row)
    sheet["B4"].number_format = "000"
    book.save(tmp_path / "l.xlsx")
    pq.write_table(table := pa.Table.from_pylist(records), tmp_path / "l.parquet")
    frame = pd.DataFrame(records).assign(File=[tmp_path / name for name in FILES[2:]])
    for source in (tmp_path / "l.xlsx", tmp_path / "l.parquet", table, frame, frame.set_index("File")):
        assert listed(source) == expected
    assert listed("\n\n".join(map(json.dumps, records)), "l.jsonl") == listed(json.dumps(records), "l.json") == expected


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("l.jsonl", '{"path": "a.wav"}\n{"path": ', "line 2 is not valid JSON"),
        ("l.jsonl", '{"path": "a.wav"}\n{"label": 1}', "line 2 has nothing in the column 'path'"),
        ("l.jsonl", '{"a": 1}', "--path-column"),
        ("l.jsonl", "3", "line 1 is not an object"),
        ("l.xlsx", "path\na.wav", "not an .xlsx workbook"),
        ("l.parquet", "path\na.wav", "not a Parquet table"),
        ("l.csv", "path,artist,label\na.wav,Crosby, Stills,rock", "line 2 has 4 cells"),
        ("l.csv", "path,tags\nc, d.wav,rock", "line 2 has 3 cells"),
    ],
)
def test_a_list_that_cannot_be_understood(listed, name, content, words):
    with pytest.raises(AsvdError, match=f"{name}: .*{words}"):
        listed(content, name)


def test_a_header_of_several_rows(listed, caplog):
    columns = pd.MultiIndex.from_tuples([("artist", "id"), ("artist", "location"), ("track", "title")])
    frame = pd.DataFrame([[9, "Oslo", "Two\nlines, see a.com"]], pd.Index([2], name="track_id"), columns)
    cells = {"artist_id": "9", "artist_location": "Oslo", "track_title": "Two\nlines, see a.com"}
    expected = [{"path": FILES[0], "label": "000", **cells}]
    with caplog.at_level("INFO", "asvd_gpu"):
        assert listed(frame.to_csv(), root="audio") == listed(frame, root="audio") == expected
    assert "Taking the column 'track_id'" in caplog.text
    assert listed(frame.to_csv(), root="audio", path_column="Track ID") == expected
    row, expected = (
        f"{FILES[2]},1,2,3,4",
        {"valence_mean": "1", "valence_std": "2", "arousal_mean": "3", "arousal_std": "4"},
    )
    for header in (",valence,,arousal\npath,mean,std,mean,std", "path,valence,,arousal\n,mean,std,mean,std"):
        assert listed(f"{header}\n{row}") == [{"path": FILES[2], "label": "a", **expected}]
    assert listed(f"path,start\n,(s)\n{FILES[2]},1") == [{"path": FILES[2], "label": "a", "start": "1"}]


def test_a_last_column_that_runs_on(listed):
    for text in ("ID\tPATH\tWHAT\n1\ta.wav\tx\n2\tb.wav\tx\ty\t\tz", "id,clip,tags\n1,a.wav,x\n2,b.wav,x,y,z"):
        assert [list(row.values())[2:] for row in listed(text)] == [["1", "x"], ["2", "x;y;z"]]


def test_entries_are_found_below_a_root(listed):
    names = ["2", "002", "000002.wav", "blues.00010", "BLUES.00010.MP3", "a/01.wav", r"C:\old\b\01.mp3"]
    found = [row["path"] for row in listed("\n".join(["path", *names, "3", "000/01.wav"]), root=".")]
    assert found == [FILES[n] for n in (0, 0, 0, 1, 1, 2, 3)] + ["3", "000/01.wav"]
    assert [row["label"] for row in listed("2,x\nblues.00010,y", root=".")] == ["x", "y"]
    assert listed("path,n\nelse.wav,2", root=".", path_column="n") == [
        {"path": FILES[0], "label": "000", "list_path": "else.wav"}
    ]
    for text, options, words in [
        ("path\n01.wav", {"root": "."}, r"01\.wav is ambiguous.*a/01\.wav or .*b/01\.wav"),
        ("path\n7", {"root": "."}, "no entry of .* 4 audio files"),
        ("path\n2", {"root": "none"}, "none: no such folder"),
        ("a,b\n2,3", {"path_column": "c"}, "no column 'c'.*a,b"),
    ]:
        with pytest.raises(AsvdError, match=words):
            listed(text, **options)


def test_a_file_that_is_missing_is_not_matched_with_its_namesake():
    assert NameMatcher(["x/a.wav", "y/a.wav"]).match(["/r/x/a.wav"]) == {"x/a.wav": "/r/x/a.wav"}
    assert NameMatcher(["x/a.wav", "y/a.wav"]).match(["/r/z/a.wav"]) == {}
    assert NameMatcher(["a.wav"]).match(["/r/a.wav", "/r/x/a.wav"], "/r") == {"a.wav": "/r/a.wav"}
    shuffler = random.Random(0)
    for _ in range(50):
        names = {"/".join(shuffler.choices("ab", k=3)) + shuffler.choice([".wav", ".mp3"]) for _ in range(12)}
        assert NameMatcher(names).match([f"/r/{name}" for name in names], "/r") == {
            name: f"/r/{name}" for name in names
        }


def test_labels_join_by_id(labelled, tmp_path):
    (tmp_path / "l.csv").write_text("n, mood\n" + "".join(f"{number:03}, m{number % 2}\n" for number in range(80)))
    table = pa.concat_tables([labelled, labelled.set_column(0, "path", [[f"/copy/{n}.wav" for n in range(90)]])])
    options = {"labels": tmp_path / "l.csv", "label": "mood", "path_column": "n"}
    for result in (analysis.compare(labelled, **options), analysis.compare(table, root="/music", **options)):
        assert result["labels"] == ["m0", "m1"] and result["rows"]["used"] == 80
    with pytest.raises(AsvdError, match=r"000 is ambiguous.*/copy/0\.wav or /music/0\.wav"):
        analysis.compare(table, **options)


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("1:02,5", "1:00:00", "62.5-3600"),
        ("", "10.0", "0-10"),
        ("5E-01", "\uff12", "0.5-2"),
        ("2 s", "", "2-"),
        ("", "", ""),
        ("5", "5", "from '5' to '5'"),
    ],
)
def test_times(start, end, expected):
    assert segment_of({"a": start, "b": end}, ("a", "b")) == expected


def test_times_in_a_workbook_are_taken_as_they_are_shown(listed, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["path", "a", "b", "c"])
    book.active.append(["a.wav", datetime.time(1, 30), datetime.time(0, 1, 30), datetime.timedelta(seconds=10.5)])
    for cell, pattern in zip(book.active[2][1:], ("h:mm", "h:mm:ss", "[m]:ss.0")):
        cell.number_format = pattern
    book.save(tmp_path / "l.xlsx")
    assert list(listed(tmp_path / "l.xlsx")[0].values())[2:] == ["1:30", "1:30", "0:10.5"]


def test_each_row_gets_its_segment(asvd, tmp_path):
    song = sounds.write(tmp_path / "song.flac", sounds.music(12))
    rows = ["song.flac,0:06,0:09", "song.flac,1,3", "none.wav,1,2", "song.flac,1,4", "none.wav,2,3", "song.flac,1,3"]
    (tmp_path / "l.csv").write_text(
        "\n".join(["path,Start,End", *rows, "song.flac,10,20", "song.flac,20,30", "song.flac,x,1"])
    )
    arguments = "extract", "l.csv", "-o", "t.parquet", "--features", "asvd"
    assert "--segments start,end gives each row" in asvd(*arguments, status=1).stderr
    asvd(*arguments, "--segments", "Start,End", "--save-graphs", "g.parquet", status=1)
    table = pq.read_table(tmp_path / "t.parquet")
    spans = [(6, 3), (1, 2), None, (1, 3), None, (1, 2), (10, 10), None, None]
    edges = [span and describe(song, offset=span[0], duration=span[1])["asvd_edges"] for span in spans]
    assert table["asvd_edges"].to_pylist() == edges and table["end"].to_pylist()[:3] == ["0:09", "3", "2"]
    *_, cut, late, wrong = table.to_pylist()
    assert "ends at 20 s" in cut["warnings"][0] and "past the end" in late["error"] and "'x'" in wrong["error"]
    assert values(extract(tmp_path / "g.parquet")) == values(table)
    with pytest.raises(AsvdError, match="pass --segments again"):
        extract(tmp_path / "l.csv", output=tmp_path / "t.parquet")
    for options, words in [
        ({"segments": "start,stop"}, "no column 'stop'"),
        ({"segments": "start,end", "window": 1}, "combined"),
    ]:
        with pytest.raises(AsvdError, match=words):
            extract(tmp_path / "l.csv", **options)


def test_a_table_of_segments_is_kept_up_to_date(collection, tmp_path):
    def run(rows, features="asvd"):
        (tmp_path / "l.csv").write_text("path,a,b\n" + "".join(f"music/{row}\n" for row in rows))
        return computed(tmp_path / "l.csv", features, output=tmp_path / "t.parquet", segments=("a", "b"))

    rows = ["jazz/0.wav,1,2", "rock/0.wav,0,1", "jazz/0.wav,0,1.5"]
    first, _ = run(rows)
    pq.write_table(first.append_column("mine", [[1, 2, 3]]), tmp_path / "t.parquet")
    table, count = run(rows[::-1])
    assert count == 0 and table["mine"].to_pylist() == [3, 2, 1] and values(table) == values(first)[::-1]
    table, count = run(rows, "asvd,spectral")
    assert count == 2 and table.drop_columns("mine").equals(
        extract(tmp_path / "l.csv", "asvd,spectral", segments="a,b")
    )
    assert run([*rows, "rock/0.wav,1,2"])[1] == 1
    collection.rename(tmp_path / "away")
    table, _ = run([*rows, "rock/0.wav,0.5,2"])
    assert table["status"].to_pylist() == ["ok", "ok", "ok", "error"] and table["mine"].to_pylist() == [1, 2, 3, None]
