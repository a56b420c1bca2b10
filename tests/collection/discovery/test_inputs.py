import json
import os

import pyarrow.parquet as pq
import pytest

from asvd_gpu import AsvdError
from asvd_gpu.collection.discovery.search import FileSearch
from asvd_gpu.collection.lists.reading import ListOptions
from tests import sounds

CLEAN = 'path,label,artist\nsub/é 1.wav,007,NA\nb.wav,NA,"Crosby, Stills"\n'
EXPECTED = [["sub/é 1.wav", "007", "NA"], ["b.wav", "NA", "Crosby, Stills"]]


@pytest.fixture
def listed(tmp_path):
    for name in ("sub/é 1.wav", "b.wav", "c, d.wav"):
        sounds.write(tmp_path / name, [0.0])

    def read(content, name="list.csv", encoding=None):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        rows = FileSearch([str(tmp_path / name)], ListOptions(encoding)).inputs().table.to_pylist()
        assert all(row.pop(name, row["label"]) == row["label"] for row in rows for name in ("genre", "class"))
        return [[os.path.relpath(row.pop("path"), tmp_path), *row.values()] for row in rows]

    return read


def found(folder, *patterns):
    paths = (
        FileSearch([f"{folder}/{pattern}" for pattern in patterns], ListOptions()).inputs().table["path"].to_pylist()
    )
    return [os.path.relpath(path, folder) for path in paths]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("/", "\\"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("\n", ",,\n\n,,\n"),
        CLEAN.replace("path,label,artist", " File Name , GENRE , Artist"),
        CLEAN.replace("path,", "track,"),
        "My files, 2024\n\n" + CLEAN,
        "Audio\n" + CLEAN,
        f"```csv\n{CLEAN}```\n",
        "path;label;artist\nsub/é 1.wav;007;NA\nb.wav;NA;Crosby, Stills",
        "sep=|\npath|label|artist\nsub/é 1.wav|007|NA\nb.wav|NA|Crosby, Stills",
        "artist\tclass\tpath\nNA\t007\tsub/é 1.wav\nCrosby, Stills\tNA\tb.wav",
    ],
)
def test_a_list_however_it_was_saved(listed, content):
    assert listed(content) == EXPECTED


def test_lists_without_a_header(listed, tmp_path):
    plain = [["sub/é 1.wav", "sub"], ["c, d.wav", tmp_path.name]]
    assert listed("My list\n\nsub/é 1.wav\n# none\nc, d.wav\n", "a.txt") == plain
    assert listed("path\nsub/é 1.wav\nc, d.wav\n") == plain
    assert listed(f"#EXTM3U\n#EXTINF:1,a\nfile://{tmp_path}/sub/%C3%A9%201.wav\nc, d.wav\n", "a.M3U") == plain
    assert listed("c, d.wav\trock\nb.wav\t007\n", "a.mf") == [["c, d.wav", "rock"], ["b.wav", "007"]]
    assert listed("b.wav;rock\nb.wav;pop\n") == [["b.wav", "rock"], ["b.wav", "pop"]]


def test_a_code_page_that_no_file_confirms_is_not_guessed(listed):
    content = "path,label\nb.wav,forró\n".encode("cp1252")
    with pytest.raises(AsvdError, match=r"list\.csv: line 2 .*ambiguous.*--encoding"):
        listed(content)
    assert listed(content, encoding="cp1252") == [["b.wav", "forró"]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("path,label\nc, d.wav,rock\n", "line 2 has 3 cells"),
        ("path,label\n,rock\n", "line 2 has nothing"),
        ('path,label\nb.wav,"rock\nb.wav,pop\n', "line 2 opens a quote"),
        ("path,label,Label\nb.wav,a,b\n", "two columns"),
        ("path,label\nsub/é 1.wav,forr".encode() + b"\xf3", "line 2 is not UTF-8"),
        (b"PK\x03\x04", "spreadsheet"),
    ],
)
def test_a_list_that_cannot_be_understood(listed, content, words):
    with pytest.raises(AsvdError, match=words):
        listed(content)


def test_walking_a_messy_folder(tmp_path):
    music = tmp_path / "music"
    audio = ["a [live]/x.WAV", "b/x.wav", "b/y", "caf\udce9.wav"]
    for name in [*audio, ".hidden/x.wav", "b/._x.wav", "../outside/z.wav"]:
        sounds.write(music / name, [0.0], format="WAV")
    for name in ("cover.jpg", "notes.txt", "README"):
        (music / name).write_text("words")
    for name, target in {
        "b/loop": "..",
        "b/up": "../..",
        "0 alias": "b",
        "d": "../outside",
        "d/back": "../music",
    }.items():
        (music / name).symlink_to(target)
    assert found(music, "") == [*audio[:3], "caf\\xe9.wav", "d/z.wav"]
    assert found(music, "a [live]", "b/x.wav", "b") == audio[:3]
    assert found(music, "b/*.wav", "a*/*") == ["b/x.wav", "a [live]/x.WAV"]
    assert found(music, "**/*.wav") == ["b/x.wav", "caf\\xe9.wav"]


def test_titles_that_start_with_dots_are_read_and_bins_are_not(asvd, tmp_path):
    music = tmp_path / "music"
    titles = ["...And More/01.wav", "...Once Again.wav", ".38 Band/01.wav", "Recycler/01.wav"]
    passed_over = ["#recycle/a.wav", "$RECYCLE.BIN/S-1/$R1.wav", ".Trash-1000/files/a.wav", "Recycler/.old.wav"]
    no_audio = ["__MACOSX/._a.wav", "Recycler/._01.wav", "Recycler/.01.wav.Xy12ab", "@eaDir/a.wav/thumbnail"]
    for name in (*titles, *passed_over, *no_audio):
        sounds.write(music / name, sounds.music(0.1), format="WAV")
    assert found(music, "") == found(music, "**/*.wav") == found(music, "*") == found(music, "**") == titles
    assert found(music, "#recycle", "R*/.o*") == [passed_over[0], passed_over[3]]
    done = asvd("extract", "music", "-o", "t.parquet", "--json")
    assert [json.loads(done.stdout)[key] for key in ("rows", "skipped_files")] == [4, 4]
    assert "Skipped 4 files." in " ".join(done.stderr.split())
    search = FileSearch([str(music), str(music / "#recycle")], ListOptions())
    assert len(search.inputs().table) == 5 and search.skipped_files == 3


def test_a_list_under_an_ascii_locale(asvd, listed, tmp_path):
    listed(CLEAN.replace("007", "forró"))
    asvd(
        "extract",
        "list.csv",
        "-o",
        "t.parquet",
        env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    )
    row = pq.read_table(tmp_path / "t.parquet").to_pylist()[0]
    assert (row["path"], row["label"]) == (str(tmp_path / "sub/é 1.wav"), "forró")
