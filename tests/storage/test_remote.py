import collections
import io
import itertools
import shutil

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asvd_gpu import AsvdError, analysis, describe, extract
from asvd_gpu.storage.remote import file as remote_file
from asvd_gpu.system.files import printable
from tests import servers, sounds
from tests.conftest import computed, values
from tests.servers import SECRET


def has_secret(table):
    return SECRET in str(table.to_pylist()) + str(table.schema.metadata)


def test_prefixes_globs_lists_and_archives_in_a_bucket(s3, collection, tmp_path, monkeypatch):
    monkeypatch.setattr("asvd_gpu.storage.remote.s3._PAGE", 2)
    expected, url = extract(collection), s3.upload(collection, "a [live]")
    s3.put("a [live]/.trash/x.wav", b"")
    s3.put("a [live]/notes", b"words")
    s3.put("a [live]/folder/", b"")
    table = extract(url, output=tmp_path / "t.parquet")
    assert values(table) == values(expected) and table["label"].equals(expected["label"])
    assert table["path"][0].as_py() == f"{url}/jazz/0.wav"
    s3.requests.clear()
    assert computed(url, output=tmp_path / "t.parquet") == (table, 0) and not s3.bytes_sent(".wav")
    for kind in ("zip", "tar", "gztar"):
        made = shutil.make_archive(tmp_path / "a", kind, collection)
        s3.put(f"packed/{made.rpartition('/')[2]}", (tmp_path / made).read_bytes())
    listed = s3.put("lists/l.csv", f"path\n../a [live]/jazz/1.wav\n{s3.url}/packed/a.zip::rock/2.wav\n".encode())
    table = extract([f"{s3.url}/*/r*", listed, f"{s3.url}/packed/a.t*"])
    assert values(table) == [values(expected)[row] for row in (3, 4, 5, 1, 5, *range(6), *range(6))]
    assert s3.bytes_sent(".gz") == (tmp_path / "a.tar.gz").stat().st_size


def test_objects_that_change_move_or_go(s3, collection, tmp_path):
    url, output = s3.upload(collection, "music"), tmp_path / "t.parquet"
    extract(url, output=output)
    s3.put("music/jazz/0.wav", sounds.write(collection / "jazz/0.wav", sounds.music(2, 9)).read_bytes())
    s3.put("music/rock/3.wav", (collection / "rock/2.wav").read_bytes())
    for key in ("music/rock/2.wav", "music/jazz/1.wav"):
        s3.client.delete_object(Bucket=s3.name, Key=key)
    (collection / "jazz/1.wav").unlink()
    table, count = computed(url, output=output)
    assert count == 1 and values(table) == values(extract(collection))
    with pytest.raises(AsvdError, match=r"3 files.*would be lost"):
        extract(f"{url}/jazz", output=output)
    s3.fault = lambda *_: (503, "SlowDown")
    with pytest.raises(AsvdError, match="keeps failing"):
        extract(url, output=output)
    assert pq.read_table(output).equals(table)


def test_only_what_the_excerpt_needs_is_fetched(s3, tmp_path):
    samples = np.tile(sounds.music(10, rate=44100), 24)
    names = ["a.wav", "b.flac", "c.mp3"]
    for name in names:
        options = {"bitrate_mode": "CONSTANT", "compression_level": 0} if name == "c.mp3" else {}
        sounds.write(tmp_path / "music" / name, samples, 44100, **options)
    shutil.make_archive(tmp_path / "music" / "d", "tar", tmp_path / "music", "a.wav")
    url = s3.upload(tmp_path / "music", "music")
    for offset in (0, 20):
        s3.requests.clear()
        options = {"offset": offset, "duration": 10}
        assert values(extract(f"{url}/*", **options)) == values(extract(tmp_path / "music" / "*", **options))
        for name in [*names, "d.tar"]:
            assert 0 < s3.bytes_sent(name) < (tmp_path / "music" / name).stat().st_size / 4


def test_passing_errors_are_retried_and_a_refusal_names_its_cause(asvd, s3, collection, tmp_path):
    url, seen = s3.upload(collection, "music"), collections.Counter()
    faults = itertools.cycle([(503, "SlowDown"), (500, "InternalError"), "cut"])

    def fault(method, path):
        seen[path] += 1
        if path.endswith("rock/2.wav"):
            return 403, "AccessDenied"
        return next(faults) if seen[path] <= 2 and method == "GET" else None

    s3.fault = fault
    done = asvd("extract", url, "-o", "t.parquet", status=1)
    table = pq.read_table(tmp_path / "t.parquet")
    assert values(table)[:5] == values(extract(collection))[:5] and seen[f"/{s3.name}/music/rock/2.wav"] <= 2
    assert "access is denied (403 AccessDenied)" in done.stderr and SECRET not in done.stderr and not has_secret(table)
    s3.fault = lambda *_: (403, "InvalidAccessKeyId")
    with pytest.raises(AsvdError, match=r"music: access is denied \(403 InvalidAccessKeyId\); check"):
        extract(url)
    s3.fault = None
    for name, words in {
        "s3://no-bucket/x/": "no such bucket",
        f"{url}/none": "no such file",
        "ftp://x/a": "not supp",
    }.items():
        with pytest.raises(AsvdError, match=words):
            extract(name)


@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_a_read_that_fails_midway_is_not_taken_for_the_end(s3, tmp_path, capfd, suffix):
    url = s3.put(f"a.{suffix}", sounds.write(tmp_path / f"a.{suffix}", sounds.music(60)).read_bytes())
    describe(url, duration="all")
    last, count = sum(method == "GET" for method, *_ in s3.requests), itertools.count(1)
    s3.fault = lambda method, _: (403, "ExpiredToken") if method == "GET" and next(count) >= last else None
    with pytest.raises(AsvdError, match="ExpiredToken"):
        describe(url, duration="all")
    s3.fault = lambda method, _: (403, "ExpiredToken") if method == "GET" and s3.bytes_sent(suffix) > 10**5 else None
    s3.requests.clear()
    assert (
        "ExpiredToken" in extract(url, duration="all")["error"][0].as_py() and "Traceback" not in capfd.readouterr().err
    )


def test_a_public_bucket_needs_no_credentials(s3, collection, monkeypatch):
    s3.client.put_object(Bucket=s3.name, Key="a.wav", Body=(collection / "jazz/0.wav").read_bytes(), ACL="public-read")
    s3.put("private.wav", b"?")
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    assert describe(f"{s3.url}/a.wav")["asvd_edges"] == describe(collection / "jazz/0.wav")["asvd_edges"]
    with pytest.raises(AsvdError, match="no AWS credentials were found"):
        describe(f"{s3.url}/private.wav")


@pytest.mark.slow
def test_a_cluster_reads_a_bucket_and_an_archive_that_is_passed_through(s3, collection, tmp_path):
    distributed = pytest.importorskip("distributed")
    inputs = [s3.upload(collection, "music"), shutil.make_archive(tmp_path / "a", "gztar", collection)]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        table = extract(inputs, scheduler=client, backend="cpu", output=f"{s3.url}/table/")
    assert values(table) == values(extract(collection)) * 2


@pytest.mark.slow
def test_a_gpu_takes_remote_files(s3, collection, emulated_gpu):
    url = s3.upload(collection, "music")
    table = extract(url, backend="cuda", community_engine="cpu")
    assert set(table["backend"].to_pylist()) == {"cuda"} and values(table) == values(extract(collection, backend="cpu"))


def test_files_on_the_web_and_their_secrets(asvd, web, collection, tmp_path):
    first, second = ((collection / "jazz" / name).read_bytes() for name in ("0.wav", "1.wav"))
    web.files |= {f"/a b.wav?X-Amz-Signature={SECRET}": first, "/plain/b.wav": second, "/moved.wav": "/plain/b.wav"}
    web.files |= {f"/get?id=1&token={SECRET}": first, f"/get?id=2&token={SECRET}": second, f"/no.wav?sig={SECRET}": 403}
    urls = [web.url.replace("//", f"//user:{SECRET}@") + path.replace(" ", "%20") for path in web.files]
    done = asvd("extract", *urls, "-o", "t.parquet", status=1)
    table, (a, b) = pq.read_table(tmp_path / "t.parquet"), values(extract(collection))[:2]
    assert values(table)[:5] == [a, b, b, a, b] and table["path"][0].as_py() == f"{web.url}/a%20b.wav"
    assert "access is denied (403 Forbidden)" in done.stderr and SECRET not in done.stderr and not has_secret(table)
    assert web.requests[0][1].startswith("Basic ")


def test_a_url_in_a_list_is_fetched_only_when_allowed(web, collection, tmp_path):
    web.files |= {"/d/a.wav": (collection / "jazz/0.wav").read_bytes()}
    (tmp_path / "l.m3u").write_text(f"music/jazz/0.wav\n{web.url}/d/a.wav\n{web.url}/d/x.zip::a.wav\n")
    errors = extract(tmp_path / "l.m3u", output=tmp_path / "t.parquet")["error"].to_pylist()
    assert errors[0] is None and all("--allow-remote" in each for each in errors[1:]) and not web.requests
    table = extract(tmp_path / "l.m3u", output=tmp_path / "t.parquet", allow_remote=True)
    assert values(table)[0] == values(table)[1] and "404" in table["error"][2].as_py()
    web.requests.clear()
    assert values(extract(tmp_path / "l.m3u", output=tmp_path / "t.parquet")) == values(table) and not web.requests
    with servers.running(other := servers.web_server({})) as elsewhere:
        web.files["/d/l.csv"] = f"path\na.wav\n{elsewhere}/b.wav\n".encode()
        assert extract(f"{web.url}/d/l.csv")["status"].to_pylist() == ["ok", "error"] and not other.requests


def test_google_cloud_storage_as_input_and_output(collection, monkeypatch):
    pytest.importorskip("gcsfs")
    objects = {f"#1 hits/{path.relative_to(collection)}": path.read_bytes() for path in collection.rglob("*.wav")}
    with servers.running(servers.gcs_server(objects)) as url:
        monkeypatch.setenv("STORAGE_EMULATOR_HOST", url)
        table = extract("gs://bucket/#1 hits", output="gs://bucket/table/")
        assert computed("gs://bucket/#1 hits", output="gs://bucket/table/") == (table, 0)
        assert analysis.compare("gs://bucket/table")["labels"] == ["jazz", "rock"]
        with pytest.raises(AsvdError, match=r"access is denied \(403 Forbidden\); check the Google"):
            extract("gs://bucket/private/")
    assert values(table) == values(extract(collection)) and len(objects) == 7
    assert pq.read_table(io.BytesIO(objects["table/part-00000.parquet"])).equals(table)


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 1200), st.integers(0, 400)), max_size=30))
def test_a_remote_file_reads_like_bytes_whatever_was_fetched_before(steps):
    content = np.random.default_rng(0).bytes(1100)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(remote_file, "read", lambda url, start, end, validator: content[start:end])
        limits = {"_MIN_FETCH_BYTES": 8, "_MAX_REQUEST_BYTES": 40, "_MAX_READ_AHEAD_BYTES": 128, "_MAX_HELD_BYTES": 256}
        for name, value in limits.items():
            patch.setattr(remote_file, name, value)
        file = remote_file.RemoteFile("", 50, 1050)
        for is_read, offset, count in steps:
            if is_read:
                assert file.read(offset, count) == content[50:1050][offset : offset + count]
            else:
                file.expect(offset, offset + count)


def test_what_is_shown_of_a_url():
    signed = "https://u:p@host/a.zip?X-Amz-Date=1&X-Amz-Signature=2&sp=r&access_token=3::d/b?.wav"
    assert printable(signed) == "https://host/a.zip::d/b?.wav"
    with pytest.raises(AsvdError, match=r"^s3://bucket/a.wav: a bucket's URL cannot hold credentials"):
        extract("s3://key:se/cret@bucket/a.wav")
    assert printable("http://host:80/a@b.wav") == "http://host:80/a@b.wav"
    assert printable("s3://bucket/a@b?c#d.wav") == "s3://bucket/a@b?c#d.wav"
    others = [
        f"https://host/{rest}" for rest in ("get?token=1", "get?token=2", "a.wav?v=1", "a.wav?v=2", "a.wav?song=1")
    ]
    assert len(set(map(printable, others))) == 5 and not any("=" in printable(each) for each in others)
