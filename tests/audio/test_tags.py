import json
import os
import struct

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asvd_gpu import describe, extract
from asvd_gpu.audio.tags import TAG_COLUMNS, read_tags
from tests import sounds
from tests.conftest import computed

SAMPLES = np.repeat((sounds.music(0.5, rate=48000) * 30000).astype(np.int16)[:, None], 2, axis=1)
WRITTEN = {"title": "Tîtle ☃", "artist": "Björk", "album": "Post", "genre": "Jazz", "date": "1995-06-13"}
READ = ["Tîtle ☃", "Björk", "Post", "Jazz", 1995]
COVER = np.random.default_rng(0).bytes(600_000)


def tagged(path, codec="mp3", options=None, **tags):
    path.parent.mkdir(parents=True, exist_ok=True)
    return sounds.encode(path, SAMPLES, 48000, codec, options=options, tags=WRITTEN | tags)


def tags_in(content):
    return list(read_tags(sounds.Memory(content)).values())[:6]


def id3v2(frames, version=3, flags=0):
    body = b"".join(name + struct.pack(">IH", len(content), 0) + content for name, content in frames)
    body = struct.pack(">I6x", 6) + body if flags & 0x40 else body
    body = body.replace(b"\xff", b"\xff\0") if flags & 0x80 else body
    return b"ID3" + bytes([version, 0, flags, *(len(body) >> shift & 127 for shift in (21, 14, 7, 0))]) + body


def ape(items):
    body = b"".join(struct.pack("<II", len(value), flags) + name + b"\0" + value for name, flags, value in items)
    return body + b"APETAGEX" + struct.pack("<IIII8x", 2000, len(body) + 32, len(items), 0)


def id3v1(title, genre):
    return b"TAG" + title.ljust(90, b"\0") + b"1987".ljust(34, b"\0") + bytes([genre])


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    path = tmp_path_factory.mktemp("bare") / "a.mp3"
    return sounds.encode(path, SAMPLES, 48000, "mp3", options={"id3v2_version": "0"}).read_bytes()


@pytest.mark.parametrize(
    ("name", "codec", "bpm", "options"),
    [
        ("a.mp3", "mp3", "TBPM", None),
        ("a.mp3", "mp3", "TBPM", {"id3v2_version": "3"}),
        ("a.aac", "aac", "TBPM", {"write_id3v2": "1"}),
        ("a.aiff", "pcm_s16be", "TBPM", {"write_id3v2": "1"}),
        ("a.flac", "flac", "BPM", None),
        ("a.ogg", "vorbis", "BPM", None),
        ("a.oga", "flac", "BPM", None),
        ("a.opus", "libopus", "BPM", None),
        ("a.m4a", "aac", "tmpo", None),
        ("a.mov", "aac", None, None),
        ("a.wav", "pcm_s16le", None, None),
        ("a.wav", "pcm_s16le", None, {"rf64": "always"}),
        ("a.wma", "wmav2", "WM/BeatsPerMinute", None),
        ("a.wv", "wavpack", "BPM", None),
        ("a.mka", "flac", "BPM", None),
        ("a.webm", "libopus", "BPM", None),
        ("a.caf", "pcm_s16be", "tempo", None),
    ],
)
def test_what_ffmpeg_writes_is_read(tmp_path, name, codec, bpm, options):
    path = tagged(tmp_path / name, codec, options, **({bpm: "124"} if bpm else {}))
    assert tags_in(path.read_bytes()) == [*READ, 124 if bpm else None]


def test_the_kinds_of_tags_on_mp3(bare):
    assert tags_in(bare) == [None] * 6
    assert tags_in(bare + id3v1("Café".encode("latin-1"), 8)) == ["Café", None, None, "Jazz", 1987, None]
    assert tags_in(bare + id3v1("Café".encode(), 255))[:4] == ["Café", None, None, None]
    frames = [(b"TIT2", b"\1" + "ÿ ☃".encode("utf-16")), (b"TCON", b"\0(17)"), (b"TBPM", b"\x00120,5")]
    for flags in (0, 0x40, 0x80, 0xC0):
        assert tags_in(id3v2(frames, flags=flags) + bare + id3v1(b"Cut", 8)) == ["ÿ ☃", None, None, "Rock", 1987, 120.5]
    several = [(b"TCON", b"\3Rock\0Pop"), (b"TPE2", b"\3The Band"), (b"TBPM", b"\x030"), (b"TDRC", b"\3unknown")]
    assert tags_in(id3v2(several, 4) + bare) == [None, "The Band", None, "Rock;Pop", None, None]
    assert tags_in(bare + ape([(b"Artist", 0, b"A\0B")]) + id3v1(b"One", 8))[:2] == ["One", "A;B"]


def test_the_code_page_of_windows_in_a_wav(tmp_path):
    content = tagged(tmp_path / "a.wav", "pcm_s16le", artist="Bj?rk").read_bytes()
    assert tags_in(content.replace(b"Bj?rk", b"Bj\xf6rk"))[1] == "Björk"


def test_covers_are_not_read(tmp_path, bare):
    tag = id3v2([(b"APIC", COVER), (b"TIT2", b"\0Late")])
    wav = tagged(tmp_path / "a.wav", "pcm_s16le").read_bytes()
    ogg = sounds.encode(tmp_path / "a.opus", SAMPLES, 48000, "libopus", tags={"cover": COVER.hex(), "title": "Late"})
    for content in (
        tag + bare,
        wav + b"id3 " + struct.pack("<I", len(tag)) + tag,
        bare + ape([(b"Cover Art (Front)", 2, COVER), (b"Title", 0, b"Late")]),
        ogg.read_bytes(),
    ):
        source = sounds.Memory(content)
        assert read_tags(source)["tag_title"] == "Late" and source.bytes_read < len(COVER) / 10


@given(st.binary(max_size=60), st.integers(0, 3))
def test_any_bytes_in_a_tag_give_cells_that_can_be_stored(bare, noise, kind):
    content = [
        id3v2([(b"TIT2", noise), (b"TBPM", noise), (b"TYER", noise)]) + bare,
        b"ID3" + noise + bare,
        bare + ape([(b"Title", 0, noise)]),
        bare + noise + ape([])[:12] + struct.pack("<IIII8x", len(noise) + 32, 9, 0, 0)[:20],
    ][kind]
    cells = read_tags(sounds.Memory(content))
    assert tuple(cells) == TAG_COLUMNS and json.dumps(cells, ensure_ascii=False, allow_nan=False).encode()


def test_rows_have_tags_and_a_bad_one_costs_nothing(tmp_path, bare):
    tagged(tmp_path / "music" / "a.mp3")
    (tmp_path / "music" / "b.mp3").write_bytes(id3v2([(b"TIT2", b"\1\xff\xfe\0\xd8"), (b"TXXX", b"\7")]) + bare)
    good, bad = extract(tmp_path / "music").to_pylist()
    assert [good[name] for name in TAG_COLUMNS] == [*READ, None, True]
    assert describe(tmp_path / "music" / "a.mp3")["tag_artist"] == "Björk"
    assert (bad["status"], bad["warnings"], bad["asvd_edges"]) == ("ok", [], good["asvd_edges"])


def test_an_older_table_gains_tags_without_decoding(tmp_path):
    tagged(tmp_path / "music" / "a.mp3")
    table = extract(tmp_path / "music")
    old = table.drop_columns([*TAG_COLUMNS, "segment_s"])
    metadata = json.loads(table.schema.metadata[b"asvd"]) | {"format": 2, "columns": old.column_names}
    pq.write_table(old.replace_schema_metadata({"asvd": json.dumps(metadata)}), tmp_path / "t.parquet")
    assert computed(tmp_path / "music", output=tmp_path / "t.parquet") == (table, 0)


def test_a_library_that_is_retagged_where_the_digest_does_not_look(tmp_path, bare):
    def write(genre, time):
        for name in "ab":
            tag = id3v2([(b"APIC", COVER[:40_000]), (b"TCON", b"\0" + genre), (b"PRIV", COVER)])
            (tmp_path / f"{name}.mp3").write_bytes(tag + bare)
            os.utime(tmp_path / f"{name}.mp3", (time, time))
        table, count = computed(tmp_path / "*.mp3", output=tmp_path / "t.parquet")
        return table["tag_genre"].to_pylist(), count

    assert [write(b"Jazz", 1), write(b"Soul", 2)] == [(["Jazz"] * 2, 2), (["Soul"] * 2, 0)]
