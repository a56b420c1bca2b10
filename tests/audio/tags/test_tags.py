import json
import os
import struct
import zlib

import mutagen
import mutagen.apev2
import mutagen.asf
import mutagen.id3
import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asvd_gpu.audio.tags import TAG_COLUMNS, read_tags
from asvd_gpu.storage.code_pages import is_garbled
from tests import sounds
from tests.asvd_only import describe, extract
from tests.conftest import computed

SAMPLES = np.repeat((sounds.music(0.5, rate=48000) * 30000).astype(np.int16)[:, None], 2, axis=1)
WRITTEN = {"title": "Tîtle ☃", "artist": "Björk", "album": "Post", "genre": "Jazz", "date": "1995-06-13"}
READ = ["Tîtle ☃", "Björk", "Post", "Jazz", 1995]
COVER = np.random.default_rng(0).bytes(600_000)


def tagged(path, codec="mp3", options=None, **tags):
    path.parent.mkdir(parents=True, exist_ok=True)
    return sounds.encode(path, SAMPLES, 48000, codec, options=options, tags=WRITTEN | tags)


def tags_in(content, encoding=None):
    return list(read_tags(sounds.Memory(content), encoding).values())[:6]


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
        ("a.m4a", "aac", "bpm", {"movflags": "use_metadata_tags"}),
        ("a.3gp", "aac", None, None),
        ("a.avi", "pcm_s16le", None, None),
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


def syncsafe(number):
    return bytes(number >> shift & 127 for shift in (21, 14, 7, 0))


def by_mutagen(path, codec, values, **saving):
    """A file to which mutagen has written these title, artists, album, genres, year and tempo, after much else."""
    title, artists, album, genres, year, bpm = values
    file = mutagen.File(sounds.encode(path, SAMPLES, 48000, codec))
    if file.tags is None:
        file.add_tags()
    filler, columns = "la " * 7000, [[title], artists, [album], genres, [str(year)], [str(bpm)]]
    if isinstance(file.tags, mutagen.id3.ID3):
        file.tags.add(mutagen.id3.APIC(data=COVER))
        file.tags.add(mutagen.id3.COMM(text=filler))
        for name, texts in zip(("TIT2", "TPE1", "TALB", "TCON", "TDRC", "TBPM"), columns):
            file.tags.add(getattr(mutagen.id3, name)(encoding=1 + len(title) % 3, text=texts))
        if saving:
            file.tags.update_to_v23()
    elif path.suffix == ".m4a":
        names = "\xa9cmt", "\xa9nam", "\xa9ART", "\xa9alb", "\xa9gen", "\xa9day", "tmpo"
        file.tags.update(dict(zip(names, [[filler], *columns[:5], [bpm]])))
    elif path.suffix == ".wma":
        names = "WM/Lyrics", "Title", "Author", "WM/AlbumTitle", "WM/Genre", "WM/Year", "WM/BeatsPerMinute"
        file.tags.update(dict(zip(names, [[filler], *columns])))
    else:
        file.tags.update(
            dict(zip(("comment", "title", "artist", "album", "genre", "year", "bpm"), [[filler], *columns]))
        )
    file.save(**saving)
    return path.read_bytes()


FORMATS = [
    *[("mp3", "mp3"), ("wav", "pcm_s16le"), ("aiff", "pcm_s16be"), ("flac", "flac"), ("ogg", "vorbis")],
    *[("opus", "libopus"), ("oga", "flac"), ("m4a", "aac"), ("wma", "wmav2"), ("wv", "wavpack")],
]
words = st.text(st.characters(categories=["L"]), min_size=1, max_size=40).filter(lambda text: text not in ("RX", "CR"))
several = st.lists(words, min_size=1, max_size=3, unique=True)


@pytest.mark.parametrize(("suffix", "codec"), FORMATS)
@settings(max_examples=8)
@given(values=st.tuples(words, several, words, several, st.integers(1900, 2030), st.integers(1, 300)))
def test_what_mutagen_writes_is_read(tmp_path, suffix, codec, values):
    expected = [";".join(each) if isinstance(each, list) else each for each in values]
    for saving in [{}, {"v2_version": 3, "v23_sep": None}][: 1 + (suffix == "mp3")]:
        assert tags_in(by_mutagen(tmp_path / f"a.{suffix}", codec, values, **saving)) == expected


def test_numbered_genres_are_mutagens(bare):
    texts = [
        *(f"({number})" for number in range(192)),
        "143",
        "(51)(39)",
        "(4)Eurodisco",
        "(17)Rock",
        "(RX)(CR)",
        "((x)",
    ]
    for text in texts:
        expected = ";".join(mutagen.id3.TCON(text=text).genres)
        assert tags_in(id3v2([(b"TCON", b"\0" + text.encode())]) + bare)[3] == expected
    assert tags_in(bare + id3v1(b"A", 143))[3] == "Salsa"
    assert tags_in(id3v2([(b"TCON", b"\0(255)")]) + bare)[3] is None


@pytest.mark.parametrize(
    ("encoding", "title", "artist"),
    [
        ("cp1251", "Белые ночи", "Я"),
        ("cp1253", "Θάλασσα", "Ana"),
        ("gbk", "月亮", "北方乐队"),
        ("big5", "海闊天空", "樂團"),
        ("cp932", "ソラの表", "アイ"),
        ("cp949", "바다", "밴드"),
        ("cp1250", "Příliš", "Łódź"),
    ],
)
def test_a_code_page_applies_to_old_tags_but_not_to_western_ones(bare, encoding, title, artist):
    def mp3(title, artist, code_page):
        return id3v2([(b"TIT2", b"\0" + title.encode(code_page)), (b"TPE1", b"\0" + artist.encode(code_page))]) + bare

    assert tags_in(mp3(title, artist, encoding), encoding)[:2] == [title, artist]
    assert tags_in(bare + id3v1(title.encode(encoding), 255), encoding)[0] == title
    assert encoding == "cp1250" or is_garbled(" ".join(tags_in(mp3(title, artist, encoding))[:2]))
    for western in (["Déjà vu", "Björk"], ["It\u2019s \u2013 «Live»", "Ação à é"], ["¿Qué?", "Größe"]):
        assert not is_garbled(" ".join(western)) and tags_in(mp3(*western, "cp1252"))[:2] == western
        assert encoding == "cp1250" or tags_in(mp3(*western, "cp1252"), encoding)[:2] == western
        assert tags_in(mp3(*western, "utf-8"), encoding)[:2] == western


def test_a_character_that_id3v1_has_cut_is_left_out(bare):
    for encoding in ("utf-8", "gbk"):
        text = ("a" + "春" * 20).encode(encoding)[:30]
        assert tags_in(bare + id3v1(text, 255), "gbk")[0] == text.decode(encoding, "ignore")


def test_a_new_encoding_reads_the_tags_again_and_the_table_keeps_it(tmp_path, bare, caplog):
    (tmp_path / "a.mp3").write_bytes(bare + id3v1("Белые ночи".encode("cp1251"), 8))
    inputs, output = tmp_path / "*.mp3", tmp_path / "t.parquet"
    with caplog.at_level("INFO", "asvd_gpu"):
        extract(inputs, output=output)
    assert "--encoding" in caplog.text
    assert computed(inputs, output=output, encoding="cp1251") == (extract(inputs, encoding="cp1251"), 0)
    (tmp_path / "b.mp3").write_bytes(bare + id3v1("Волна".encode("cp1251"), 8))
    assert extract(inputs, output=output)["tag_title"].to_pylist() == ["Белые ночи", "Волна"]
    assert describe(tmp_path / "b.mp3", encoding="cp1251")["tag_title"] == "Волна"


def test_the_layouts_of_id3v2(bare):
    def tag(version, *frames, flags=0):
        return b"ID3" + bytes([version, 0, flags]) + syncsafe(len(body := b"".join(frames) + bytes(20))) + body

    def frame(name, body, flags=0):
        return name + syncsafe(len(body)) + bytes([0, flags]) + body

    text = b"\1" + "Late ÿ".encode("utf-16")
    title, plain = frame(b"TIT2", text), id3v2([(b"APIC", COVER * 2), (b"TIT2", text)])
    for content in (
        tag(2, b"TT2" + len(text).to_bytes(3) + text) + bare,
        tag(3, frame(b"TT2\0", text)) + bare,
        tag(3, frame(b"TIT2", len(text).to_bytes(4) + zlib.compress(text), 0x80)) + bare,
        tag(4, frame(b"TIT2", b"g" + syncsafe(len(text)) + zlib.compress(text), 0x49)) + bare,
        tag(4, frame(b"TIT2", syncsafe(len(text)) + text.replace(b"\xff", b"\xff\0"), 3)) + bare,
        tag(4, frame(b"TIT2", b"\3secret", 4), title) + bare,
        tag(4, syncsafe(6) + b"\1\0", title, flags=0x40) + bare,
        tag(3, title, flags=0x40) + bare,
        tag(4, frame(b"APIC", bytes(300)), title) + bare,
        tag(4, frame(b"TSSE", b"\0encoder")) + plain + bare,
        b"ID3\4" + plain[4:] + bare,
        id3v2([(b"APIC", COVER * 2), (b"TIT2", text)], flags=0x80) + bare,
        bare + (last := tag(4, title, flags=0x10)) + b"3DI" + last[3:10] + id3v1(b"Cut", 8),
        b"FORM\0\0\0\x0eAIFFSSND\0\0\0\2ab" + plain,
        b"RIFF\0\0\0\0WAVEdata\3\0\0\0abcid3 " + struct.pack("<I", len(plain)) + plain,
        b"FRM8" + bytes(8) + b"DSD ID3 " + len(plain).to_bytes(8) + plain,
        b"DSD " + bytes(16) + (28).to_bytes(8, "little") + plain,
    ):
        assert tags_in(content)[0] == "Late ÿ", content[:40]


def test_which_of_two_tags_counts(tmp_path):
    stale = id3v2([(b"TIT2", b"\0Track 01")])
    for suffix, codec in ("flac", "flac"), ("ogg", "vorbis"), ("m4a", "aac"), ("wv", "wavpack"):
        assert tags_in(stale + tagged(tmp_path / f"a.{suffix}", codec).read_bytes())[0] == READ[0]
    both = tagged(tmp_path / "b.flac", "flac", ARTISTS="Other", TEMPO="Fast", BPM="140", date="soon", YEAR="2001")
    assert tags_in(both.read_bytes()) == [*READ[:4], 2001, 140]
    file = mutagen.File(tagged(tmp_path / "b.m4a", "aac"))
    file.tags.update({"tmpo": [0], "----:com.apple.iTunes:BPM": [b"127.5"]})
    file.save()
    assert tags_in((tmp_path / "b.m4a").read_bytes())[5] == 127.5


def test_matroskas_levels_and_languages():
    def element(number, *parts):
        return bytes.fromhex(number) + (1 << 28 | len(body := b"".join(parts))).to_bytes(4) + body

    def simple(name, text, language=b"und", is_default=b"\1"):
        fields = {"45A3": name, "4487": text, "447A": language, "4484": is_default}
        return element("67C8", *(element(*each) for each in fields.items()))

    def tag(level, *simple_tags):
        return element("7373", element("63C0", element("68CA", bytes([level]))), *simple_tags)

    album = tag(50, simple(b"TITLE", b"Album"), simple(b"ARTIST", b"Various"), simple(b"GENRE", b"Jazz"))
    artists = simple(b"ARTIST", b"Anna", b"ger", b"\0"), simple(b"ARTIST", b"Ana"), simple(b"ARTIST", b"Bo")
    track = tag(30, simple(b"TITLE", b"Title", b"eng", b"\0"), *artists)
    for tags, expected in [
        ((album, track), ["Title", "Ana;Bo", "Album", "Jazz"]),
        ((track, album), ["Title", "Ana;Bo", "Album", "Jazz"]),
        ((album,), ["Album", "Various", None, "Jazz"]),
    ]:
        cluster = element("1F43B675", COVER)
        seek = element(
            "4DBB", element("53AB", bytes.fromhex("1254C367")), element("53AC", (34 + len(cluster)).to_bytes(4))
        )
        segment = element("18538067", element("114D9B74", seek), cluster, element("1254C367", *tags))
        assert tags_in(element("1A45DFA3") + segment)[:4] == expected


@pytest.mark.parametrize(
    ("suffix", "codec"), [*FORMATS, ("mka", "flac"), ("mov", "aac"), ("3gp", "aac"), ("avi", "pcm_s16le")]
)
def test_mutated_tags_give_cells_that_can_be_stored(tmp_path, suffix, codec):
    options = {"write_id3v2": "1"} if suffix == "aiff" else None
    original, random = tagged(tmp_path / f"a.{suffix}", codec, options).read_bytes(), np.random.default_rng(0)
    middle = max(original.find(word) for word in (b"Post", "Post".encode("utf-16-le")))
    readings = set()
    for _ in range(10 * int(os.environ.get("ASVD_TEST_MUTATIONS", 30))):
        content = bytearray(original)
        for place in random.integers(max(middle - 250, 0), min(middle + 150, len(content)), random.integers(1, 9)):
            content[place] = random.choice([0, 1, 127, 128, 255, random.integers(256)])
        end = middle + random.integers(-60, 60) if random.random() < 0.1 else None
        source = sounds.Memory(bytes(content[:end]))
        cells = read_tags(source, random.choice(["", "gbk", "cp1251"]))
        assert tuple(cells) == TAG_COLUMNS and json.dumps(cells, ensure_ascii=False, allow_nan=False).encode()
        assert source.bytes_read < 20 * len(original)
        readings.add(tuple(cells.values())[:5])
    assert tuple(READ) in readings and len(readings) > 1
