"""Two URLs are never one file, and nothing that gives access is stored or shown."""

import pytest

from asvd_gpu import AsvdError, analysis
from tests.asvd_only import extract
from tests.conftest import computed, values
from tests.servers import SECRET


@pytest.fixture
def songs(collection):
    return [path.read_bytes() for path in sorted(collection.rglob("*.wav"))]


def has_secret(found):
    return SECRET.lower() in str(found).lower()


@pytest.mark.parametrize("name", ["song", "sid", "st", "token", "auth", "expires", "sig"])
def test_any_parameter_may_choose_the_file(web, songs, collection, name):
    web.files |= {f"/play.wav?{name}={number}": songs[number] for number in range(2)}
    table = extract([web.url + each for each in web.files])
    assert values(table) == values(extract(collection))[:2] and len(table["path"].unique()) == 2


def test_a_signature_that_chooses_the_file_is_refused(web, songs):
    web.files |= {f"/my.wav?access_token={number}": songs[number] for number in range(2)}
    with pytest.raises(AsvdError, match="another file with each"):
        extract([web.url + each for each in web.files])


@pytest.mark.parametrize("query", ["X-Amz-Signature={}", "Expires={0}&Signature={0}", "sv=1&sig={}", "token={}"])
def test_a_url_that_is_signed_anew_keeps_its_row(web, songs, tmp_path, query):
    for number in range(2):
        web.files.clear()
        web.files[name := f"/a.wav?{query.format(number)}"] = songs[0]
        table, count = computed(web.url + name, output=tmp_path / "t.parquet")
    assert (len(table), count) == (1, 0)


@pytest.mark.parametrize("suffix", ["m3u", "csv", "pls"])
def test_a_remote_lists_entries_start_from_its_url(web, songs, collection, suffix):
    entries = [f"1.wav?token={SECRET}", "/2.wav", f"{web.url.removeprefix('http:')}/3.wav", "Why?.wav", "../5.wav?7"]
    lines = [f"File{number}={each}" for number, each in enumerate(entries, 1)] if suffix == "pls" else entries
    web.files |= dict(zip((f"/d/{entries[0]}", "/2.wav", "/3.wav", "/d/Why?.wav", "/5.wav?7"), songs))
    web.files[f"/d/list.{suffix}?key={SECRET}"] = "\n".join(["path"] * (suffix == "csv") + lines).encode()
    table = extract(f"{web.url}/d/list.{suffix}?key={SECRET}")
    assert values(table) == values(extract(collection))[:5] and not has_secret(table.to_pylist())


@pytest.mark.parametrize("name", ["a.wav?token=1", "get?id=1"])
def test_a_list_without_a_header_may_start_with_a_signed_url(web, songs, tmp_path, name):
    web.files[f"/{name}"] = songs[0]
    (tmp_path / "l.txt").write_text(f"{web.url}/{name}\nmusic/jazz/1.wav\n")
    assert extract(tmp_path / "l.txt", allow_remote=True)["status"].to_pylist() == ["ok", "ok"]


def test_other_cells_lose_their_secrets_and_nothing_else(collection, tmp_path):
    cells = {
        "source": f"https://host/a.mp3?s={SECRET}",
        "cover": f"https://ana:{SECRET}@host/a.jpg?size=2&X-Amz-Signature={SECRET}",
        "note": f"see https://host/page?api_key={SECRET}&page=3 or ask",
        "video": "https://host/watch?v=abc&author=ana",
        "title": "Why? ana@host = me",
    }
    rows = [["path", *cells], ["music/jazz/0.wav", *cells.values()], [f"gone.wav?token={SECRET}", *cells.values()]]
    (tmp_path / "l.csv").write_text("".join(",".join(row) + "\n" for row in rows))
    analysis.export(extract(collection), tmp_path / "a.jsonl", labels=tmp_path / "l.csv")
    found = [extract(tmp_path / "l.csv", root=root).to_pylist() for root in (None, collection)]
    assert not has_secret([found, (tmp_path / "a.jsonl").read_text()])
    row = found[0][0]
    assert (row["video"], row["title"]) == (cells["video"], cells["title"])
    assert "size=2" in row["cover"] and row["note"].endswith("&page=3 or ask")


@pytest.mark.parametrize("options", [("--path-column", "file"), ("--root", "music"), ("--segments", "start,end")])
def test_a_message_that_quotes_a_list_has_no_secret(asvd, collection, tmp_path, options):
    (tmp_path / "l.csv").write_text(f"https://ana:{SECRET}@127.0.0.1/a.wav?s={SECRET},rock\n")
    assert not has_secret(asvd("extract", "l.csv", "-o", "t.parquet", *options, status=2).stderr)
