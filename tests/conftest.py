import os
import shutil
import subprocess
import sys
from pathlib import Path

import hypothesis
import numpy as np
import pyarrow as pa
import pytest

from tests import servers, sounds, workers
from tests.asvd_only import extract

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(hypothesis.HealthCheck)
)
hypothesis.settings.load_profile("seeded")

# Without credentials, the clouds' libraries would ask the machine's metadata service for some.
os.environ |= {"AWS_EC2_METADATA_DISABLED": "true", "NO_GCE_CHECK": "true", "FSSPEC_GCS_TOKEN": "anon"}

ROOT = Path(__file__).parent.parent
STORED = ROOT / "tests" / "stored"
COMMAND = [sys.executable, "-m", "asvd_gpu"]
EMULATED_MODULES = ROOT / "tests" / "emulation" / "modules"


def computed(*arguments, **options):
    """The table of `extract`, and how many files it had to compute."""
    totals = [0]
    return extract(*arguments, **options, progress=lambda done, total: totals.append(total)), totals[-1]


def values(table):
    """What a table says of the sound, wherever the files were."""
    names = ("status", "warnings", "duration_s", "start_s", "analysed_s")
    return table.select(
        [*names, *(name for name in table.column_names if name.startswith(("asvd_", "tag_")))]
    ).to_pylist()


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("ASVD_TEST_DATA"):
        pytest.skip("ASVD_TEST_DATA does not point at the real test audio")
    return Path(os.environ["ASVD_TEST_DATA"]).resolve()


@pytest.fixture
def asvd(tmp_path):
    """Runs the real command in a temporary folder, and checks its exit status."""

    def run(*arguments, status=0, **options):
        done = subprocess.run([*COMMAND, *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True, **options)
        assert "Traceback" not in done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture(autouse=True)
def lent_workers(request, monkeypatch):
    """Commands, and runs with a GPU, still start their own."""
    if "emulator_build" not in request.fixturenames:
        monkeypatch.setattr("asvd_gpu.batch.workers.pool.ChildProcess", workers.ReusedChildProcess)


@pytest.fixture
def collection(tmp_path):
    for seed in range(6):
        sounds.write(
            tmp_path / "music" / ("jazz", "rock")[seed // 3] / f"{seed % 3}.wav", sounds.music(2 + seed / 4, seed)
        )
    return tmp_path / "music"


@pytest.fixture(scope="session")
def s3_server():
    pytest.importorskip("moto")
    server = servers.S3()
    with servers.running(server.server):
        yield server


@pytest.fixture
def s3(s3_server, monkeypatch):
    """An empty bucket, to which this process and its children are pointed. Their pauses are short in this one only."""
    for name, value in s3_server.environment().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("asvd_gpu.storage.remote._PAUSES", (0.01,) * 6)
    s3_server.new_bucket()
    return s3_server


@pytest.fixture
def web():
    files = {}
    with servers.running(server := servers.web_server(files)) as url:
        server.files, server.url = files, url
        yield server


@pytest.fixture
def labelled():
    """Three classes of 30 rows by 10 artists each; `asvd_density` is noise."""
    random = np.random.default_rng(0)
    codes = np.repeat(np.arange(3), 30)
    return pa.table(
        {
            "path": [f"/music/{number}.wav" for number in range(90)],
            "label": np.array(["b", "c", "a"])[codes],
            "artist": [f"artist {number // 3}" for number in range(90)],
            "status": ["ok"] * 90,
            "asvd_modularity": codes + random.normal(0, 0.2, 90),
            "asvd_degree": (codes == 1) + random.normal(0, 0.5, 90),
            "asvd_density": random.normal(size=90),
        }
    )


@pytest.fixture
def emulator_build(tmp_path_factory, monkeypatch):
    if not shutil.which("g++"):
        pytest.skip("executing the kernels on the CPU needs g++")
    pytest.importorskip("cuda.bindings.nvrtc", reason="needs the extra nvrtc")
    if "EMULATED_BUILD" in os.environ:  # Several runs share the compiled kernels.
        return
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "emulated"
    folder.mkdir(exist_ok=True)
    monkeypatch.setenv("EMULATED_BUILD", str(folder))


@pytest.fixture
def emulated_gpu(emulator_build, monkeypatch):
    """Makes the product's child processes find the stand-ins for CuPy, cuDF and cuGraph."""
    monkeypatch.setenv("PYTHONPATH", f"{EMULATED_MODULES}{os.pathsep}{ROOT}")
    monkeypatch.syspath_prepend(EMULATED_MODULES)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
