"""Tags, archives and buckets, each beside the same files in a folder."""

import contextlib
import itertools
import os
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path
from unittest import mock

import av
import numpy as np

from asvd_gpu.audio.tags import read_tags
from asvd_gpu.storage.local import LocalFile

from .common import milliseconds, table
from .songs import songs_as

_ROUNDS = 3
# Each takes some seven seconds from a folder.
_REMOTE_RUNS = [
    ("MP3, variable rate (V2)", "recommended", 450),
    ("MP3, variable rate (V2)", "asvd", 2400),
    ("WAV", "asvd", 2400),
    ("FLAC", "asvd", 450),
    ("AAC, 256 kbit/s", "asvd", 450),
]


def tags(bench):
    cover = bench.work / "cover.png"
    _ffmpeg("-f", "lavfi", "-i", "nullsrc=s=700x700,geq=random(1)*255:128:128", "-frames:v", "1", cover)
    text = [word for name in ("title", "artist", "album", "genre") for word in ("-metadata", f"{name}=Some words")]
    song, rows = sorted(bench.data.glob("songs/*"))[0], []
    for suffix in ("mp3", "flac", "m4a", "opus", "wav", "wma", "mka"):
        has_cover = suffix in ("mp3", "flac", "m4a")
        picture = ["-map", "1", "-c:v", "copy", "-disposition:v", "attached_pic"] * has_cover
        _ffmpeg("-i", song, "-i", cover, "-map", "0:a", *picture, *text, path := bench.work / f"tagged.{suffix}")
        with contextlib.closing(LocalFile(str(path))) as file:
            assert read_tags(file)["tag_genre"] == "Some words"
            times = milliseconds({"ours": lambda _: read_tags(file), "peer": _by_pyav}, [path] * 20, 5)
        rows.append((suffix + ", with a cover of 0.7 MB" * has_cover, f"{times['ours']:.2f}", f"{times['peer']:.2f}"))
    return table(["Tags", "Ours, ms", "PyAV, ms"], rows)


def _ffmpeg(*arguments):
    subprocess.run(["ffmpeg", "-v", "error", "-y", *map(str, arguments)], check=True)


def _by_pyav(path):
    with av.open(path) as file:
        return file.metadata


def archives(bench):
    folder = bench.links("packed", 1000, songs_as(bench, "MP3, variable rate (V2)", 30))
    copies = shutil.copytree(folder, bench.work / "copies")  # tar would store links.
    inputs = {"Folder": folder}
    for name, kind in {"ZIP, deflated": "zip", "tar": "tar", "tar.gz": "gztar"}.items():
        inputs[name] = shutil.make_archive(bench.work / "packed", kind, copies)
    runs = [[bench.extract(each) for each in inputs.values()] for _ in range(_ROUNDS)]
    seconds, megabytes = np.median(runs, axis=0).T[:2]
    rows = [(name, f"{s:.1f}", f"{seconds[0] / s:.2f}", f"{mb:.0f}") for name, s, mb in zip(inputs, seconds, megabytes)]
    return table(["1,000 MP3s of 30 s", "Seconds", "Share of the folder's rate", "Peak MB"], rows)


def buckets(bench):
    rows = []
    for number, (name, features, count) in enumerate(_REMOTE_RUNS):
        songs = songs_as(bench, name)
        folders = bench.links(f"remote-{number}", count, songs), bench.links(f"few-{number}", 6, songs)
        seconds = np.empty((_ROUNDS, 3, 2))
        for turn, (place, latency) in itertools.product(range(_ROUNDS), enumerate((None, 0, 0.05))):
            with _slow_bucket(bench.work, latency or 0) as bytes_sent:
                inputs = (folder if latency is None else f"s3://bucket/{folder.name}/" for folder in folders)
                seconds[turn, place] = [bench.extract(each, "--features", features).seconds for each in inputs]
                fetched = bytes_sent() / sum(path.stat().st_size for folder in folders for path in folder.iterdir())
        whole, start = np.median(seconds, axis=0).T
        local, near, far = (count - 6) / (whole - start)
        starts = f"{start[0]:.1f} / {start[2]:.1f}"
        title = f"{name}, `{features}`"
        rows.append((title, f"{local:.0f}", f"{near / local:.2f}", f"{far / local:.2f}", starts, f"{fetched:.0%}"))
    header = ["Songs", "Folder, files/s", "Bucket over that, no latency", "With 50 ms", "Start, s: folder / bucket"]
    return table([*header, "Bytes fetched"], rows)


@contextlib.contextmanager
def _slow_bucket(folder, latency):
    command = [sys.executable, Path(__file__).with_name("slow_bucket.py"), folder, str(latency)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        url = f"http://127.0.0.1:{server.stdout.readline().strip()}"
        environment = dict.fromkeys(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), "none")
        environment |= {"AWS_ENDPOINT_URL": url, "AWS_ENDPOINT_URL_S3": url, "AWS_EC2_METADATA_DISABLED": "true"}
        try:
            with mock.patch.dict(os.environ, environment):
                yield lambda: int(urllib.request.urlopen(f"{url}/sent").read())
        finally:
            server.kill()
