import re
import sys

import pytest

from asvd_gpu.backends.cuda.sources import OPTIONS, kernel_source
from tests.conftest import ROOT


@pytest.mark.parametrize("architecture", [75, 80, 90, 120])
@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "kernels").glob("*.cu")))
def test_nvrtc_compiles_without_spills(emulated, name, architecture):
    from cuda.bindings import nvrtc

    source = kernel_source(name)
    flags = [*OPTIONS, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    if nvrtc.nvrtcVersion()[1:] >= (12, 9):
        flags.append("--no-cache")  # A repeated compilation would skip ptxas, and so its report.
    _, report = sys.modules["cupy._kernels"].compile_with_nvrtc(source, flags)
    assert "warning" not in report, report
    spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", report)
    assert spills == [("0", "0")] * source.count("__global__"), report
