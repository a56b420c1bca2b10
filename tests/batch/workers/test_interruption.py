"""Runs are really killed."""

import os
import resource
import signal
import subprocess
import threading

import psutil
import pyarrow.parquet as pq
import pytest

from asvd_gpu import AsvdError, extract
from tests import sounds
from tests.conftest import COMMAND
from tests.waiting import is_gone, wait_until

COUNT = 1500


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """A folder that takes some seconds, and its table from an unbroken run."""
    folder = tmp_path_factory.mktemp("many")
    for number in range(COUNT):
        if number < 7:
            sounds.write(folder / f"{number:04}.wav", sounds.music(20, number))
        else:
            os.link(folder / f"{number % 7:04}.wav", folder / f"{number:04}.wav")
    return folder, extract(folder, backend="cpu")


def heed_ctrl_c():
    """A shell's background jobs, which these tests may be, inherit an order to ignore it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def has_saved_rows(journal):
    return journal.exists() and journal.stat().st_size > 5000


@pytest.mark.parametrize(
    ("number", "status", "options"),
    [(signal.SIGINT, 130, []), (signal.SIGTERM, 130, ["--overwrite"]), (signal.SIGKILL, -9, [])],
)
@pytest.mark.slow
def test_the_same_command_goes_on_after_a_signal(asvd, many, tmp_path, number, status, options):
    folder, expected = many
    arguments = ["extract", folder, "-o", "t.parquet", "--backend", "cpu", "--jobs", "1", *options]
    journal = tmp_path / "t.parquet.unfinished" / "journal"
    command = [*COMMAND, *arguments]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c) as run:
        wait_until(lambda: has_saved_rows(journal))
        workers = psutil.Process(run.pid).children()
        with pytest.raises(AsvdError, match="another run"):
            extract(folder, output=tmp_path / "t.parquet", overwrite=True, backend="cpu")
        run.send_signal(number)
        assert "Traceback" not in run.communicate()[1] and run.returncode == status
    wait_until(lambda: workers and all(map(is_gone, workers)))
    assert not (tmp_path / "t.parquet").exists()
    assert "unfinished run with other settings" in asvd(*arguments[:6], "--seed", 1, status=2).stderr
    with open(journal, "ab") as file:
        file.write(b"\x10\0\0\0\0\0\0\0a record that a power cut tore")
    assert "already done" in asvd(*arguments).stderr
    assert pq.read_table(tmp_path / "t.parquet").equals(expected)
    assert os.listdir(tmp_path) == ["t.parquet"]


@pytest.mark.slow
def test_the_same_command_goes_on_after_a_full_disk(asvd, many, tmp_path):
    folder, expected = many
    arguments = "extract", folder, "-o", "t.parquet", "--backend", "cpu"
    full = asvd(*arguments, status=2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)))
    assert "cannot write t.parquet" in full.stderr and not (tmp_path / "t.parquet").exists()
    assert "already done" in asvd(*arguments).stderr
    assert pq.read_table(tmp_path / "t.parquet").equals(expected)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_table(asvd, many, collection, tmp_path):
    distributed = pytest.importorskip("distributed")
    folder, expected = many
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, survivor = client.run(os.getpid).values()
        killed = threading.Event()

        def kill_one(done, total):
            if done > total / 10 and not killed.is_set():
                os.kill(victim, signal.SIGKILL)
                killed.set()

        assert extract(folder, scheduler=client, backend="cpu", progress=kill_one).equals(expected) and killed.is_set()
        asvd("extract", collection, "-o", "t.parquet", "--scheduler", cluster.scheduler_address, "--backend", "cpu")
        assert pq.read_table(tmp_path / "t.parquet").equals(extract(collection, backend="cpu"))
        assert not psutil.Process(survivor).children()
