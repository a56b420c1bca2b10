"""TLS, proxies, rate limits, credentials and files that change. Every server is the tests' own, on loopback."""

import email.utils
import gzip
import itertools
import os
import shutil
import socket
import ssl
import subprocess
import time

import pytest
import trustme

from asvd_gpu import AsvdError, describe, extract
from asvd_gpu.storage import remote
from asvd_gpu.storage.remote import network, rate_limits
from asvd_gpu.storage.remote import s3 as s3_module
from tests import servers, sounds
from tests.conftest import computed, values
from tests.servers import SECRET
from tests.waiting import wait_until


@pytest.fixture(autouse=True)
def plain_network(monkeypatch):
    for name in (*network.PROXY_VARIABLES, *network.CERTIFICATE_VARIABLES, "AWS_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(remote, "_PAUSES", (0.01,) * 6)
    monkeypatch.setattr(rate_limits, "_limits", {})


@pytest.fixture
def songs(tmp_path):
    """Two files of one size, each of which takes several ranges."""
    return [sounds.write(tmp_path / f"{seed}.wav", sounds.music(20, seed)) for seed in range(2)]


@pytest.fixture
def authority(tmp_path):
    """The path of its certificate, and that of a key and certificate for loopback which it has signed."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    return str(tmp_path / "authority.pem"), str(tmp_path / "server.pem")


def with_tls(server, authority):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(authority[1])
    server.socket = context.wrap_socket(server.socket, server_side=True)
    return server


def edges(path):
    return describe(path)["asvd_edges"]


@pytest.mark.parametrize("variable", network.CERTIFICATE_VARIABLES)
def test_https_checks_the_certificate(songs, authority, monkeypatch, variable):
    with servers.running(with_tls(servers.web_server({"/a.wav": songs[0].read_bytes()}), authority)) as url:
        url = url.replace("http", "https") + "/a.wav"
        with pytest.raises(AsvdError, match="certificate is not trusted"):
            describe(url)
        monkeypatch.setenv(variable, authority[0])
        assert edges(url) == edges(songs[0])


@pytest.mark.parametrize(("kind", "scheme"), [("web", ""), ("web", "http://"), ("gcs", "http://")])
def test_a_proxy_with_a_password(songs, authority, monkeypatch, kind, scheme):
    content = songs[0].read_bytes()
    server = servers.web_server({"/a.wav": content}) if kind == "web" else servers.gcs_server({"a.wav": content})
    proxy = servers.proxy_server("p@ss", server.server_port)
    with servers.running(with_tls(server, authority)), servers.running(proxy):
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", authority[0])
        monkeypatch.setenv("STORAGE_EMULATOR_HOST", f"https://127.0.0.1:{server.server_port}")
        url = f"https://127.0.0.1:{server.server_port}/a.wav" if kind == "web" else "gs://bucket/a.wav"
        monkeypatch.setenv("HTTPS_PROXY", f"{scheme}me:p%40ss@127.0.0.1:{proxy.server_port}")
        assert edges(url) == edges(songs[0]) and proxy.requests
        if kind == "web":
            monkeypatch.setenv("HTTPS_PROXY", f"{scheme}me:{SECRET}@127.0.0.1:{proxy.server_port}")
            with pytest.raises(AsvdError, match="the proxy wants a password") as refusal:
                describe(url)
            assert SECRET not in str(refusal.value)
            monkeypatch.setenv("NO_PROXY", "127.0.0.1")
            assert edges(url) == edges(songs[0])


@pytest.mark.parametrize(
    "header",
    [
        lambda: {"Retry_After": 3},
        lambda: {"Retry_After": email.utils.formatdate(time.time() + 4, usegmt=True)},
        lambda: {"RateLimit": '"resolvers";r=0;t=3'},
    ],
)
def test_a_rate_limit_is_waited_for_longer_than_the_timeout(web, songs, caplog, header):
    refused, content = [], songs[0].read_bytes()

    def limited(handler):
        if len(web.requests) > 2 and (not refused or time.monotonic() < refused[0] + 2.5):
            refused.append(time.monotonic())
            return handler.reply(429, **header())
        return content

    web.files |= {"/a.wav": "/cdn/a.wav", "/cdn/a.wav": limited}
    with caplog.at_level("INFO", "asvd_gpu"):
        assert values(extract(f"{web.url}/a.wav", timeout=1, jobs=1)) == values(extract(songs[0]))
    assert "limits the rate of requests; waiting for" in caplog.text and len(refused) <= 2


def test_a_rate_limit_that_lasts_too_long_is_reported_at_once(web):
    web.files["/a.wav"] = lambda handler: handler.reply(429, Retry_After=3600)
    with pytest.raises(AsvdError, match=r"limits the rate .* again in 60 min"):
        describe(f"{web.url}/a.wav")


def test_a_redirect_is_remembered_until_its_target_expires(web, songs):
    content, tickets, uses = songs[0].read_bytes(), itertools.count(), itertools.count()
    web.files["/a.wav"] = lambda _: f"/cdn/{next(tickets)}"
    web.files |= {"/cdn/0": lambda _: content if next(uses) < 3 else 403} | {f"/cdn/{n}": content for n in (1, 2, 3)}
    assert edges(f"{web.url}/a.wav") == edges(songs[0])
    assert next(tickets) == 2 and len(web.requests) > 7


def test_a_password_does_not_follow_a_redirect_to_another_server(web, songs):
    with servers.running(other := servers.web_server({"/a.wav": songs[0].read_bytes()})) as elsewhere:
        web.files["/a.wav"] = f"{elsewhere}/a.wav"
        assert edges(web.url.replace("//", "//me:secret@") + "/a.wav") == edges(songs[0])
    assert web.requests[0][1] and not any(password for _, password in other.requests)


def test_empty_errors_and_ranges_that_state_no_length(web, songs):
    content, count = songs[0].read_bytes(), itertools.count()

    def awkward(handler):
        if next(count) % 3 == 0:
            return handler.reply(500)
        if not (asked := handler.headers.get("Range")):
            return content
        first, last = map(int, asked.removeprefix("bytes=").split("-"))
        return handler.reply(206, content[first : last + 1], Content_Range=f"bytes {first}-{last}/*")

    web.files["/a.wav"] = awkward
    assert edges(f"{web.url}/a.wav") == edges(songs[0])


@pytest.mark.parametrize("kind", ["web", "plain/web", "s3", "s3/./odd key", "gcs"])
def test_no_row_is_made_from_two_versions_of_a_file(request, web, songs, monkeypatch, kind):
    objects = {}
    with servers.running(servers.gcs_server(objects)) as gcs:
        monkeypatch.setenv("STORAGE_EMULATOR_HOST", gcs)
        s3 = request.getfixturevalue("s3") if "s3" in kind else None

        def put(song):
            objects["a.wav"] = web.files[f"/{kind}.wav"] = content = song.read_bytes()
            return (
                s3.put(f"{kind}.wav", content) if s3 else "gs://b/a.wav" if kind == "gcs" else f"{web.url}/{kind}.wav"
            )

        url, look_up = put(songs[0]), remote.info
        with monkeypatch.context() as patch, pytest.raises(AsvdError, match="has changed while it was read"):
            patch.setattr(remote, "info", lambda url: (look_up(url), put(songs[1]))[0])
            describe(url)
        assert edges(url) == edges(songs[1])


def test_google_objects_that_are_stored_with_gzip(songs, monkeypatch):
    with servers.running(servers.gcs_server({"d/a.wav": gzip.compress(songs[0].read_bytes())})) as url:
        monkeypatch.setenv("STORAGE_EMULATOR_HOST", url)
        assert values(extract("gs://bucket/d/")) == values(extract(songs[0]))


@pytest.mark.parametrize(
    ("status", "code", "words"),
    [
        (400, "ExpiredToken", "have expired"),
        (403, "InvalidObjectState", "restore it"),
        (403, "AccessDenied", "requester pays"),
    ],
)
def test_a_refusal_of_s3_names_the_cure(s3, songs, status, code, words):
    url = s3.put("a.wav", songs[0].read_bytes())
    s3.fault = lambda *_: (status, code)
    with pytest.raises(AsvdError, match=words):
        describe(url)


def test_a_profile_that_cannot_be_used_says_why(s3, tmp_path, monkeypatch):
    (tmp_path / "config").write_text("[profile broken]\ncredential_process = false\n")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    for profile, words in ("other", "names a profile that"), ("broken", "credential_process"):
        monkeypatch.setenv("AWS_PROFILE", profile)
        with pytest.raises(AsvdError, match=words):
            describe(f"{s3.url}/a.wav")


def test_the_fast_client_learns_a_buckets_region(s3, songs, monkeypatch):
    s3.client.create_bucket(Bucket=f"{s3.name}-eu", CreateBucketConfiguration={"LocationConstraint": "eu-west-1"})
    s3.client.put_object(Bucket=f"{s3.name}-eu", Key="a.wav", Body=songs[0].read_bytes())
    regions, read = [], s3_module.RangeReader.read

    def read_in_its_region(ranges, *arguments):
        regions.append(ranges.access.region)
        return read(ranges, *arguments) if regions[-1] == "eu-west-1" else None

    monkeypatch.setattr(s3_module.RangeReader, "read", read_in_its_region)
    assert edges(f"{s3.url}-eu/a.wav") == edges(songs[0])
    assert regions[0] == "us-east-1" and set(regions[1:]) == {"eu-west-1"}


@pytest.fixture
def rclone(tmp_path, authority, monkeypatch):
    """The folder of the bucket `music`, which rclone serves over TLS. Unlike moto, it checks signatures."""
    if (
        not shutil.which("rclone")
        or b"auth-key" not in subprocess.run(["rclone", "serve", "s3", "--help"], capture_output=True).stdout
    ):
        pytest.skip("rclone 1.65 or newer is not installed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (folder := tmp_path / "buckets" / "music").mkdir(parents=True)
    options = f"--addr 127.0.0.1:{port} --auth-key myself,{SECRET} --config {os.devnull}".split()
    command = ["rclone", "serve", "s3", folder.parent, "--cert", authority[1], "--key", authority[1], *options]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
        for name in [name for name in os.environ if name.startswith("AWS_") and name != "AWS_EC2_METADATA_DISABLED"]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"https://127.0.0.1:{port}")
        monkeypatch.setenv("AWS_CA_BUNDLE", authority[0])
        monkeypatch.setenv("AWS_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "credentials"))
        save_credentials(SECRET)
        try:
            wait_until(lambda: is_listening(port), 30)
            yield folder
        finally:
            server.kill()


def save_credentials(secret):
    with open(os.environ["AWS_SHARED_CREDENTIALS_FILE"], "w") as file:
        file.write(f"[default]\naws_access_key_id = myself\naws_secret_access_key = {secret}\n")


def is_listening(port):
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))


def test_reading_and_writing_a_bucket_over_tls(rclone, collection):
    shutil.copytree(collection, rclone / "é 1+2 ~#%41")
    inputs, output = "s3://music/é 1+2 ~#%41/", "s3://music/table/"
    table = extract(inputs, output=output)
    assert values(table) == values(extract(collection)) and computed(inputs, output=output) == (table, 0)


def test_renewed_credentials_are_read_and_the_fast_client_uses_them(rclone, songs):
    shutil.copy(songs[0], rclone / "é +%41.wav")
    save_credentials("an old one")
    with pytest.raises(AsvdError, match="check the AWS credentials"):
        describe("s3://music/é +%41.wav")
    save_credentials(SECRET)
    assert edges("s3://music/é +%41.wav") == edges(songs[0])
    # rclone answers a range with the status 200, which only the slow client takes.
    assert s3_module.S3()._fast_reader("music")._store.head("é +%41.wav")["size"] == songs[0].stat().st_size
