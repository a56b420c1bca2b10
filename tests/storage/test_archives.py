import io
import json
import os
import shutil
import tarfile
import zipfile
import zlib

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asvd_gpu import AsvdError
from asvd_gpu.collection.discovery import archives, streams
from asvd_gpu.errors import AudioError
from asvd_gpu.storage import archives as storage
from asvd_gpu.storage.opening import open_file
from tests import sounds
from tests.asvd_only import describe, extract
from tests.conftest import computed, values

METHODS = {"stored": 0, "deflated": zipfile.ZIP_DEFLATED, "bzip2": zipfile.ZIP_BZIP2, "lzma": zipfile.ZIP_LZMA}
KINDS = [*(f"{name}.zip" for name in METHODS), "a.tar", "a.tar.gz", "a.tar.bz2", "a.tar.xz"]


def pack(path, members):
    """From pairs of a name and bytes."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", METHODS.get(path.stem, zipfile.ZIP_DEFLATED)) as archive:
            for name, content in members:
                archive.writestr(name, content)
        return path
    with tarfile.open(path, f"w:{path.suffix[1:]}") as archive:
        for name, content in members:
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return path


@pytest.fixture(scope="module")
def music(tmp_path_factory):
    """Members in an order that is not sorted, and the table of the same files in a folder."""
    folder = tmp_path_factory.mktemp("music")
    names = ["rock/é.flac", "jazz/b.mp3", "jazz/a.wav", "rock/nameless"]
    for seed, name in enumerate(names):
        sounds.write(folder / name, sounds.music(1.5, seed), format=name.partition(".")[2].upper() or "WAV")
    return [(name, (folder / name).read_bytes()) for name in names], extract(folder)


@pytest.fixture
def passes(monkeypatch):
    """The archives that the parent has gone through."""
    opened = []
    for module in (archives, streams):
        monkeypatch.setattr(module, "members", lambda path, *more: opened.append(path) or storage.members(path, *more))
    return opened


def test_every_kind_of_archive_is_read_like_the_folder(asvd, music, tmp_path):
    members, expected = music
    others = [("README", b"words"), ("__MACOSX/jazz/._a.wav", b"?"), (".old/a.wav", members[2][1]), ("more.zip", b"")]
    for name in KINDS:
        pack(tmp_path / name, [(f"./{name}" if name.endswith("3") else name, each) for name, each in members + others])
    done = asvd("extract", "*.*", "-o", "out/", "--features", "asvd", "--json")
    table, paths = pq.read_table(tmp_path / "out"), ["jazz/a.wav", "jazz/b.mp3", "rock/nameless", "rock/é.flac"]
    assert table["path"].to_pylist() == [f"{tmp_path}/{name}::{path}" for name in sorted(KINDS) for path in paths]
    assert values(table) == values(expected) * 8 and table["label"].to_pylist() == expected["label"].to_pylist() * 8
    assert [json.loads(done.stdout)[key] for key in ("skipped_files", "skipped_archives")] == [8, 8]
    assert sorted(os.listdir(tmp_path)) == sorted([*KINDS, "out"])
    assert computed(tmp_path / "*.*", output=tmp_path / "out") == (table, 0)


def test_archives_in_a_folder_are_counted_and_not_opened(asvd, music, collection):
    pack(collection / "a.tar.gz", music[0])
    done = asvd("extract", collection, "-o", "t.parquet")
    assert "6 rows" in done.stderr and "Skipped 1 archive." in done.stderr and "a.tar.gz" in done.stderr


@pytest.mark.parametrize("name", ["a.zip", "a.tar", "a.tar.gz"])
def test_an_archive_that_changes_moves_or_is_away(music, tmp_path, passes, name):
    members, expected = music
    (tmp_path / "drive").mkdir()
    archive, output = pack(tmp_path / "drive" / name, members[:3]), tmp_path / "t.parquet"
    assert computed(archive, output=output)[1] == 3
    # The same name, size and time, but other sound; one member less, and one more.
    pack(archive, [members[0], ("jazz/a.wav", members[3][1]), members[3]])
    table, count = computed(archive, output=output)
    assert count == 2 and values(table) == [values(expected)[row] for row in (2, 2, 3)]
    table, count = computed(archive, "asvd,dfa", output=output)
    assert count == 3 and table["dfa_alpha"].null_count == 0 and len(passes) == 3
    moved = shutil.move(tmp_path / "drive", tmp_path / "other") / name
    assert computed(archive, output=output) == (pq.read_table(output), 0)
    again, count = computed(moved, output=output)
    assert count == 0 and values(again) == values(table) and again["path"][0].as_py() == f"{moved}::jazz/a.wav"


def test_an_interrupted_pass_goes_on_and_holds_little(music, tmp_path, passes, monkeypatch):
    members, expected = music
    monkeypatch.setattr("asvd_gpu.batch.workers.dispatch._CHUNK_BYTES", 1)
    monkeypatch.setattr(streams, "_MAX_QUEUED_BYTES", 1)
    archive = pack(tmp_path / "a.tar.gz", [(f"{number:02}.wav", members[2][1]) for number in range(30)])

    def interrupt(done, total):
        assert total - done <= 4
        if done >= 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        extract(archive, output=tmp_path / "t.parquet", progress=interrupt)
    table, count = computed(archive, output=tmp_path / "t.parquet")
    assert 0 < count <= 20 and len(passes) == 2 and values(table) == values(expected)[:1] * 30
    assert set(table["label"].to_pylist()) == {"a"}


def test_lists_name_members_in_any_order(music, tmp_path, passes):
    members, expected = music
    inner = ("meta/list.csv", b"path,end\n../jazz/b.mp3,1\n../jazz/a.wav,1\n")
    for name in ("a.tar.xz", "b.zip"):
        pack(tmp_path / name, [*members, inner])
    names = ["a.tar.xz::jazz/a.wav", "b.zip::jazz/b.mp3", "a.tar.xz::rock", "a.tar.xz::none.wav", "c.zip::a.wav"]
    (tmp_path / "l.txt").write_text("\n".join(names))
    table = extract(tmp_path / "l.txt")
    assert values(table)[:4] == values(expected) and len(passes) == len(set(passes))
    assert table["error"].to_pylist()[4:] == ["the archive has no such member", "no such file or folder"]
    archive = tmp_path / "a.tar.xz"
    assert values(extract([f"{archive}::meta/list.csv", f"{archive}::r*/*.flac"])) == [
        values(expected)[n] for n in (1, 0, 3)
    ]
    (tmp_path / "l.csv").write_text("id,from,to\nb,0,\nnameless,0,\né,0,\na,0,\n")
    table = extract(tmp_path / "l.csv", root=archive, segments="from,to")
    assert table["asvd_edges"].to_pylist() == expected["asvd_edges"].take([1, 2, 3, 0]).to_pylist()
    for name in names[:2]:
        assert describe(tmp_path / name)["asvd_edges"] == expected["asvd_edges"][names.index(name)].as_py()


def test_odd_members_and_a_file_with_colons_in_its_name(music, tmp_path):
    (_, flac), _, (_, wav), _ = music[0]
    with tarfile.open(pack(tmp_path / "a.tar", [("../up.wav", wav), ("/x.wav", wav), ("x.wav", flac)]), "a") as archive:
        for name, kind, target in [
            ("h.wav", b"1", "../up.wav"),
            ("d/s.wav", b"2", "../x.wav"),
            ("o.wav", b"2", "/etc/hosts"),
        ]:
            entry = tarfile.TarInfo(name)
            entry.type, entry.linkname = kind, target
            archive.addfile(entry)
    (tmp_path / "b.zip::c.wav").write_bytes(flac)
    rows = extract([tmp_path / "a.tar", tmp_path / "b.zip::c.wav"]).to_pylist()
    of_wav, of_flac = music[1]["asvd_edges"].take([0, 3]).to_pylist()
    assert {row["path"].partition("::")[2]: row["asvd_edges"] for row in rows} == {
        **dict.fromkeys(("../up.wav", "x.wav", "h.wav", "d/s.wav"), of_wav),
        **dict.fromkeys(("x#2.wav", "c.wav"), of_flac),
        "o.wav": None,
    }
    assert not (tmp_path.parent / "up.wav").exists()


def test_members_that_are_too_large_damaged_or_encrypted(music, tmp_path, monkeypatch):
    wav = music[0][2][1]
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_BZIP2) as archive:
        for name in ("bomb", "liar", "locked", "odd", "wrong", "zfine"):
            archive.writestr(f"{name}.wav", bytes(10**6) if name == "liar" else wav)
        bomb, liar, locked, odd, wrong, _ = archive.infolist()
        bomb.file_size, liar.file_size, locked.flag_bits, odd.compress_type, wrong.CRC = 5 * 10**9, 100, 1, 9, 1
    monkeypatch.setattr("asvd_gpu.storage.locations.MAX_IN_MEMORY_BYTES", 10**6)
    pack(tmp_path / "b.tar.gz", [("bomb.wav", bytes(2 * 10**6)), ("fine.wav", wav)])
    errors = extract([tmp_path / "a.zip", tmp_path / "b.tar.gz"])["error"].to_pylist()
    words = ["expands to 5.0 GB", "checksum", "encrypted", "deflate64", "checksum", None, "past the limit", None]
    assert all(error is None if word is None else word in error for error, word in zip(errors, words, strict=True))


@pytest.mark.parametrize("name", ["a.tar", "a.tar.gz"])
def test_a_cut_archive_gives_what_it_holds_and_loses_no_stored_row(music, tmp_path, name):
    archive = pack(tmp_path / name, music[0])
    whole = extract(archive, output=tmp_path / "t.parquet")
    archive.write_bytes(archive.read_bytes()[:-40_000])
    rows = extract(archive).to_pylist()
    assert [row["error"] for row in rows] == [None] * 3 + ["the archive is cut short"] and rows[3]["path"] == str(
        archive
    )
    *kept, last = values(extract(archive, output=tmp_path / "t.parquet"))
    assert kept == values(whole) and last["status"] == "error"


def test_graphs_are_saved_of_a_member_whose_twin_is_stored(music, tmp_path):
    """The table leaves the twin to the plan, so the graphs must not start it early either."""
    pack(tmp_path / "a.tar.gz", music[0][:1])
    extract(tmp_path / "*.gz", output=tmp_path / "t.parquet")
    pack(tmp_path / "b.tar.gz", music[0][:1])
    table = extract(tmp_path / "*.gz", output=tmp_path / "t.parquet", save_graphs=tmp_path / "g.parquet")
    assert values(table) == values(extract(tmp_path / "g.parquet")) == values(music[1])[3:] * 2


def test_what_is_no_archive(tmp_path):
    for name in ("a.zip", "a.tgz"):
        (tmp_path / name).write_text("<html>Not found</html>")
        with pytest.raises(AsvdError, match=f"{name}: the archive is .*no (ZIP|tar) file"):
            extract(tmp_path / name)
    with pytest.raises(AsvdError, match=r"b\.zip: no such file"):
        extract(tmp_path / "b.zip")


@given(st.sampled_from(KINDS), st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 255)), max_size=3))
def test_a_damaged_archive_raises_our_error_only_and_an_intact_one_gives_its_bytes(tmp_path_factory, name, changes):
    members = [("a.wav", b"abc" * 50), ("b.wav", b"")]
    path = pack(tmp_path_factory.getbasetemp() / name, members)
    content = bytearray(path.read_bytes())
    for position, value in changes:
        content[position % len(content)] = value
    path.write_bytes(content)
    found = []
    try:
        for member in storage.members(str(path)):
            held = member.content.read(0, member.location.size) if member.location.needs_content else None
            with open_file(f"{path}::{member.name}", member.location, held) as file:
                found.append((member.name, file.read(0, file.size)))
    except AudioError:
        assert changes
    assert changes or found == members


def test_webdataset_shards_bring_their_labels(music, tmp_path):
    wav, about = music[0][2][1], json.dumps({"genre": "jazz", "tags": ["a", "b"], "meta": {"Year": 1999}}).encode()
    pack(tmp_path / "s-0.tar", [("k1.cls", b"3\n"), ("k1.audio.wav", wav), ("k1.txt", b"A caption")])
    pack(tmp_path / "s-1.tar.gz", [("k2.wav", wav), ("k2.json", about), ("k3.wav", wav), ("k3.json", b"{")])
    assert extract(tmp_path / "s-*").select(["label", "txt", "tags", "meta_year"]).to_pydict() == {
        "label": ["3", "jazz", "s-1"],
        "txt": ["A caption", None, None],
        "tags": [None, "a;b", None],
        "meta_year": [None, "1999", None],
    }


def test_parquet_files_that_hold_audio(music, tmp_path):
    members, expected = music
    features = {"audio": {"_type": "Audio"}, "genre": {"_type": "ClassLabel", "names": ["jazz", "rock"]}}
    sound = [{"bytes": content, "path": name} for name, (_, content) in zip(["z.flac", None, "z.flac"], members)]
    columns = {"audio": [*sound, {"bytes": None, "path": "x.wav"}], "genre": [1, 0, -1, 0], "vector": [[0.5]] * 4}
    metadata = {"huggingface": json.dumps({"info": {"features": features}})}
    pq.write_table(pa.table(columns, metadata=metadata), tmp_path / "train.parquet", row_group_size=2)
    table = extract(tmp_path / "*.parquet", output=tmp_path / "t.parquet")
    assert [path.partition("::")[2] for path in table["path"].to_pylist()] == ["z.flac", "row-1", "z#2.flac", "x.wav"]
    assert values(table)[:3] == [values(expected)[row] for row in (3, 1, 0)] and "vector" not in table.column_names
    assert (
        table["label"].to_pylist() == ["rock", "jazz", None, "jazz"] and "no audio bytes" in table["error"][3].as_py()
    )
    assert computed(tmp_path / "*.parquet", output=tmp_path / "t.parquet") == (table, 1)


def test_names_in_a_zip_from_macos(music, tmp_path):
    content = pack(tmp_path / "a.zip", [("d\\xx.wav", music[0][2][1])]).read_bytes()
    (tmp_path / "a.zip").write_bytes(content.replace(b"xx.wav", "é.wav".encode()))
    member = next(storage.members(str(tmp_path / "a.zip")))
    assert (member.name, member.location.version) == ("d/é.wav", f"{zlib.crc32(music[0][2][1]):08x}")
