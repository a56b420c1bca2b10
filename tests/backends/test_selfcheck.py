import re
import sys

import numpy as np
import pytest

from tests.conftest import ROOT


def test_it_passes_and_runs_every_kernel(emulated, monkeypatch, tmp_path):
    monkeypatch.setenv("EMULATED_LOG", str(tmp_path / "log"))
    assert emulated.selfcheck.self_check(uses_cugraph=True) is None
    sources = "".join(path.read_text() for path in (ROOT / "kernels").rglob("*.cu*"))
    launched = {line.split()[1] for line in (tmp_path / "log").read_text().splitlines()}
    assert launched == set(re.findall(r"__global__ void (\w+)", sources))
    assert len(sys.modules["rmm"].pools) == 1


def test_it_passes_without_cugraph(cuda):
    assert cuda.selfcheck.self_check(uses_cugraph=False) is None


@pytest.mark.parametrize(
    ("removed", "fault"),
    [
        ("totals[home] -= strength;", "our Louvain"),
        ("parts[node] = best;", "our Leiden"),
        (" * tables->ca[line]", "mp3 clips"),
        ("before = fmaf(sources[early], start_weights[early * START_SAMPLES + sample], before)", "sample clips"),
        ("if (envelope[box] < floor_share * peak) envelope[box] = 0;", "the floor"),
    ],
)
def test_a_broken_kernel_fails_it(emulated, monkeypatch, removed, fault):
    monkeypatch.setenv("EMULATED_REMOVED", f"{removed}#0")
    assert fault in emulated.selfcheck.self_check(uses_cugraph=False)


def test_a_cugraph_that_drops_the_weights_fails_it(emulated, monkeypatch):
    monkeypatch.setenv("EMULATED_WEIGHTS", "dropped")
    assert "cuGraph's Louvain" in emulated.selfcheck.self_check(uses_cugraph=True)


def test_it_runs_cugraphs_leiden(emulated, monkeypatch):
    monkeypatch.setattr(sys.modules["cugraph"], "_refine", lambda matrix, labels, *_: np.arange(len(labels)) // 99)
    assert "cuGraph's Leiden" in emulated.selfcheck.self_check(uses_cugraph=True)
