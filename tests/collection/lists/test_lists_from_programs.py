"""Lists as players, rippers and machine-learning toolkits write them."""

import gzip
import json
import lzma
import os
from urllib.parse import quote

import pytest

from asvd_gpu import AsvdError
from asvd_gpu.collection.discovery.search import FileSearch
from asvd_gpu.collection.lists.reading import ListOptions
from tests import sounds
from tests.asvd_only import describe, extract

NAMES = ["Music/A Band/01 (Live) & more.wav", "Music/A Band/50% Off.wav", "Music/Zoé/Été.wav", "Music/a%20b.wav"]


@pytest.fixture
def listed(tmp_path, caplog):
    for name in [*NAMES, "#1 Hit.wav", "clips/#1 Crush.wav", "clips/intro.wav", "clips/outro.wav"]:
        sounds.write(tmp_path / name, [0.0])
    caplog.set_level("INFO", "asvd_gpu")

    def read(name, content, *columns, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        rows = FileSearch([str(tmp_path / name)], ListOptions.of(**options)).inputs().table.to_pylist()
        paths = [os.path.relpath(row["path"], tmp_path) for row in rows]
        return [(path, *map(row.get, columns)) for path, row in zip(paths, rows)] if columns else paths

    return read


def xspf(locations):
    tracks = "".join(f"<track><location>{each}</location></track>" for each in locations)
    playlist = f'<playlist xmlns="http://xspf.org/ns/0/"><trackList>{tracks}</trackList></playlist>'
    return '<?xml version="1.0" encoding="UTF-8"?>' + playlist


@pytest.mark.parametrize("uses_root", [False, True])
def test_playlists(listed, tmp_path, uses_root):
    escaped, home = list(map(quote, NAMES)), "/elsewhere" if uses_root else quote(str(tmp_path))
    numbered = "".join(
        f"File{number}={name}\r\nTitle{number}=x\r\n" for number, name in reversed(list(enumerate(NAMES, 8)))
    )
    for name, content in [
        ("a.m3u", "\n".join(NAMES)),
        ("a.m3u", "#EXTM3U\n" + "".join(f"#EXTINF:1,{name}\n{name}\n" for name in escaped)),
        ("a.m3u8", "\n".join(f"file://{home}/{name}" for name in escaped)),
        ("a.m3u8", "\n".join(f"file:{home}/{name}" for name in escaped)),
        ("a.m3u", "\n".join(NAMES).lower().replace("/", "\\")),
        ("a.pls", f"[playlist]\r\n{numbered}".encode("cp1252")),
        ("a.xspf", xspf(escaped).encode("utf-16")),
        ("a.xspf", xspf(f"file://{home}/{name}" for name in escaped)),
    ]:
        assert listed(name, content, root=tmp_path if uses_root else None) == NAMES, content
    content = f"#1 Hit.wav\n# gone.wav\n#a comment\n#{NAMES[0]}"
    assert listed("a.m3u", content, root=tmp_path if uses_root else None) == ["#1 Hit.wav"]


def test_vlcs_start_and_stop_are_offered_as_segments(listed, caplog):
    content = f"{NAMES[0]}\n#EXTVLCOPT:start-time=1.5\n{NAMES[1]}"
    assert listed("a.m3u", content, "start_time") == [(NAMES[0], None), (NAMES[1], "1.5")]
    assert "--segments start_time,stop_time" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xspf", "<playlist>", "damaged"),
        ("a.xspf", '<!DOCTYPE x [<!ENTITY a "b">]><playlist/>', "entities"),
        ("a.cue", "TRACK 01 AUDIO\nINDEX 01 00:00:00", "track 1 has no FILE"),
        ("a.csv.gz", gzip.compress(b"a.wav\n" * 99, mtime=0)[:-9], "cut short"),
        ("a.jsonl", '{"id": "a", "type": "MixedCut", "tracks": []}', "line 1 is not one stretch of one file"),
    ],
)
def test_a_bad_list_names_its_fault(listed, name, content, cause):
    with pytest.raises(AsvdError, match=f"{name}: .*{cause}"):
        listed(name, content)


def test_rows_that_look_like_comments_or_titles_are_found_below_a_root(listed, tmp_path, caplog):
    expected = [("clips/intro.wav", "a"), ("clips/#1 Crush.wav", "b"), ("clips/outro.wav", "c")]
    rows = "intro,a\n#1 Crush,b\noutro,c\n"
    for content in (rows, f"name,label\n{rows}", f"My clips\n{rows}# The end"):
        assert listed("a.csv", content, "label", root=tmp_path / "clips") == expected
    content = "title,name\n#1,intro\n# A remark, with a comma\n"
    assert listed("b.csv", content, root=tmp_path / "clips") == ["clips/intro.wav"]
    assert caplog.text.count("a.csv for comments or titles") == 1 and "Took 2 lines" in caplog.text


def test_an_encoding_that_is_meant_for_tags_leaves_a_unicode_list_alone(listed):
    assert listed("a.m3u", "\n".join(NAMES), encoding="cp1251") == NAMES


def test_an_edition_that_adds_a_word_to_each_name(listed, tmp_path, caplog):
    for name in ("low/00/100.low.mp3", "low/01/101.low.mp3", "stems/100.bass.mp3", "stems/100.drums.mp3"):
        sounds.write(tmp_path / name, [0.0], format="WAV")
    content = "PATH\tTAGS\n00/100.mp3\ta\n01/101.mp3\tb\n"
    assert listed("a.tsv", content, root=tmp_path / "low") == ["low/00/100.low.mp3", "low/01/101.low.mp3"]
    assert "Taking files such as" in caplog.text
    with pytest.raises(AsvdError, match="no entry"):
        listed("a.tsv", content, root=tmp_path / "stems")


def test_manifests_give_a_start_and_a_length(tmp_path, caplog, monkeypatch):
    path = sounds.write(tmp_path / "audio" / "a.wav", sounds.music(4))
    recording = {"id": "a", "sources": [{"type": "file", "channels": [0], "source": "audio/a.wav"}], "sampling_rate": 1}
    cuts = [
        {"id": "c", "start": start, "duration": length, "recording": recording, "type": "MonoCut"}
        | {"supervisions": [{"speaker": "x", "custom": {"genre": "jazz"}}, {"speaker": "y"}]}
        for start, length in [(0, 1), (2.5, 1.25)]
    ]
    nemo = [
        {"audio_filepath": str(path), "duration": 1},
        {"audio_filepath": str(path), "offset": 2.5, "duration": 1.25},
    ]
    (tmp_path / "lists").mkdir()
    monkeypatch.chdir(tmp_path)
    caplog.set_level("INFO", "asvd_gpu")
    for name, pack, records, columns in [
        ("nemo.json.xz", lzma.compress, nemo, "offset,duration"),
        ("cuts.jsonl.gz", gzip.compress, cuts, "start,duration"),
    ]:
        (manifest := tmp_path / "lists" / name).write_bytes(pack("\n".join(map(json.dumps, records)).encode()))
        assert extract(manifest)["analysed_s"].to_pylist() == [4, 4] and f"--segments {columns} " in caplog.text
        first, second = extract(manifest, segments=columns).to_pylist()
        assert describe(path, duration=1).items() <= first.items()
        assert describe(path, offset=2.5, duration=1.25).items() <= second.items()
    assert (second["label"], second["speaker"]) == ("jazz", "x;y")
    (tmp_path / "recordings.jsonl").write_text(json.dumps(recording))
    assert describe(path).items() <= extract("recordings.jsonl").to_pylist()[0].items()


SHEET = """REM GENRE Jazz
REM COMMENT "TITLE of a ripper"
PERFORMER "Ana"
TITLE "Album"
FILE "C:\\rips\\side a.wav" WAVE
  TRACK 01 AUDIO
    TITLE "Déjà "vu""
    INDEX 01 00:00:00
  TRACK 02 AUDIO
    PERFORMER Bo
    INDEX 00 00:01:00
    INDEX 01 00:01:30
  TRACK 03 AUDIO
    INDEX 00 00:02:60
FILE b.wav WAVE
    INDEX 01 00:00:00
FILE "data.bin" BINARY
  TRACK 04 MODE1/2352
    INDEX 01 00:00:00
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_a_cue_sheet_gives_a_row_for_each_track(tmp_path, caplog, encoding):
    side, other = (sounds.write(tmp_path / "a" / name, sounds.music(3)) for name in ("side a.flac", "b.wav"))
    (sheet := tmp_path / "a" / "album.cue").write_text(SHEET, encoding, newline="\r\n")
    table = extract(sheet, output=tmp_path / "t.parquet")
    assert [list(row.values()) for row in table.select(["track", "title", "artist", "label"]).to_pylist()] == [
        ["1", 'Déjà "vu"', "Ana", "Jazz"],
        ["2", None, "Bo", "Jazz"],
        ["3", None, "Ana", "Jazz"],
    ]
    excerpts = describe(side, duration=1.4), describe(side, offset=1.4, duration="all"), describe(other)
    assert all(each.items() <= row.items() for each, row in zip(excerpts, table.to_pylist()))
    assert extract(sheet, "dfa", output=tmp_path / "t.parquet").equals(extract(tmp_path / "*" / "*.cue", "asvd,dfa"))
    with pytest.raises(AsvdError, match="cue sheets give each row its excerpt"):
        extract(sheet, window=1)
    with caplog.at_level("INFO", "asvd_gpu"):
        assert len(extract(tmp_path / "a")) == 2
        sheet.write_text("FILE b.wav WAVE\nTRACK 01 AUDIO\nINDEX 01 00:00:00")
        extract(tmp_path / "a")
    assert caplog.text.count("album.cue were not applied") == 1


def test_tables_of_descriptors_are_no_inputs(collection, tmp_path):
    for name in "ab":
        extract(collection / "jazz", output=tmp_path / f"{name}.parquet")
    with pytest.raises(AsvdError, match=r"a\.parquet is a table of descriptors"):
        extract([tmp_path / "a.parquet", tmp_path / "b.parquet"])
