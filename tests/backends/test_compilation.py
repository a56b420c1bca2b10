import re

import pytest

from asvd_gpu.backends.cuda.sources import OPTIONS, kernel_source
from tests.conftest import ROOT

ADDED_BY_CUPY = ("-ftz=true", "--device-as-default-execution-space")


@pytest.mark.parametrize("architecture", [75, 80, 90, 120])
@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "kernels").glob("*.cu")))
def test_nvrtc_compiles_without_spills(name, architecture):
    nvrtc = pytest.importorskip("cuda.bindings.nvrtc", reason="needs the extra nvrtc")
    source = kernel_source(name)
    # Without --no-cache a repeated compilation skips ptxas, and so its report.
    flags = [*OPTIONS, *ADDED_BY_CUPY, f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    flags += ["--no-cache"] * (nvrtc.nvrtcVersion()[1:] >= (12, 9))
    _, program = nvrtc.nvrtcCreateProgram(source.encode(), f"{name}.cu".encode(), 0, [], [])
    (status,) = nvrtc.nvrtcCompileProgram(program, len(flags), [flag.encode() for flag in flags])
    log = bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1])
    nvrtc.nvrtcGetProgramLog(program, log)
    report = log.decode()
    assert status == nvrtc.nvrtcResult.NVRTC_SUCCESS and "warning" not in report, report
    spills = re.findall(r"(\d+) bytes spill stores, (\d+) bytes spill loads", report)
    assert spills == [("0", "0")] * source.count("__global__"), report
