import importlib
import re
import sys

import numpy as np
import pytest

from asvd_gpu.batch.rows.agreement import disagreement
from asvd_gpu.features import NAMES, resolve
from asvd_gpu.settings import Settings
from tests.backends.conftest import SELF_CHECK
from tests.conftest import ROOT


def self_check(*names, engine="cpu", **settings):
    return importlib.import_module(SELF_CHECK).self_check(names, Settings(community_engine=engine, **settings))


def test_it_passes_with_a_noisy_fft_and_runs_every_kernel(emulated, monkeypatch, tmp_path):
    monkeypatch.setenv("EMULATED_LOG", str(tmp_path / "log"))
    monkeypatch.setenv("EMULATED_FFT_NOISE", "1e-6")
    assert self_check(*NAMES, communities="leiden", seed=1, resolution=1.5) is None
    sources = "".join(path.read_text() for path in (ROOT / "kernels").rglob("*.cu*"))
    launched = {line.split()[1] for line in (tmp_path / "log").read_text().splitlines()}
    assert launched == set(re.findall(r"__global__ void (\w+)", sources))


@pytest.mark.parametrize("engine", ["cpu", "cugraph"])
def test_it_passes_with_either_engine(cuda, engine):
    assert self_check("asvd", engine=engine) is None


@pytest.mark.parametrize(
    ("removed", "name", "fault"),
    [
        ("totals[home] -= strength;", "asvd", "our Louvain"),
        (" * tables->ca[line]", "asvd", "envelope of an MP3"),
        (" / channels", "asvd", "envelope of decoded samples"),
        ("if (is_masked) continue;", "timbre", "timbre_irregularity"),
        ("count += room >= 0.0f;", "recurrence", "recurrence counts"),
    ],
)
@pytest.mark.slow
def test_a_broken_kernel_fails_it(emulated, monkeypatch, removed, name, fault):
    monkeypatch.setenv("EMULATED_REMOVED", f"{removed}#0")
    assert fault in self_check(name)


def test_a_wrong_fft_fails_it(emulated, monkeypatch):
    transform = emulated.operations.DeviceOperations.rfft
    monkeypatch.setattr(
        emulated.operations.DeviceOperations,
        "rfft",
        lambda self, rows, size: transform(self, rows[..., ::2] if size == 512 else rows, size),
    )
    assert self_check("asvd") is None and "rhythm_fluctuation" in self_check("rhythm")


def test_a_cugraph_that_drops_the_weights_fails_only_a_run_that_uses_it(emulated, monkeypatch):
    monkeypatch.setenv("EMULATED_WEIGHTS", "dropped")
    assert "cuGraph's Louvain" in self_check("asvd", engine="cugraph") and self_check("asvd") is None


def test_a_broken_leiden_fails_only_a_run_that_uses_it(emulated, monkeypatch):
    monkeypatch.setattr(sys.modules["cugraph"], "_refine", lambda matrix, labels, *_: np.arange(len(labels)) // 99)
    assert "cuGraph's Leiden" in self_check("asvd", engine="cugraph", communities="leiden")
    assert self_check("asvd", engine="cugraph") is None


def test_rows_may_differ_in_a_rare_choice_but_not_widely_or_always():
    sets = resolve("spectral")
    row = dict.fromkeys(sets[0].named_columns, 5.0)
    flipped, scaled = row | {"spectral_rolloff_mean": 5.1}, dict.fromkeys(row, 5.01)
    assert disagreement([flipped, row, dict.fromkeys(row, 5.004)], [row] * 3, sets) is None
    assert "spectral_rolloff_mean" in disagreement([flipped] * 3, [row] * 3, sets)
    assert disagreement([flipped] * 3, [row] * 3, sets, of_one_clip=True) is None
    assert "82 of a clip's values" in disagreement([row, row, scaled], [row] * 3, sets)
    assert "None for 5.0" in disagreement([{}], [row], sets)
