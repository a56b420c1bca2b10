import functools
import importlib
import pkgutil
import sys

import pytest

from asvd_gpu.backends.devices import NoCuda, find_devices
from tests.conftest import EMULATED_MODULES

PACKAGE = "asvd_gpu.backends.cuda"
SELF_CHECK = "asvd_gpu.batch.rows.selfcheck"
STAND_INS = ("cupy", "cudf", "cugraph", "rmm")


@functools.cache
def why_no_gpu():
    try:
        find_devices()
    except NoCuda as reason:
        return str(reason)


def fresh_package(monkeypatch):
    """With all its modules, bound to whichever CuPy is there now."""
    for name in [name for name in sys.modules if name.startswith((PACKAGE, SELF_CHECK))]:
        monkeypatch.delitem(sys.modules, name)
    for module in pkgutil.iter_modules(importlib.import_module(PACKAGE).__path__):
        importlib.import_module(f"{PACKAGE}.{module.name}")
    return sys.modules[PACKAGE]


@pytest.fixture
def emulated(emulator_build, monkeypatch):
    with monkeypatch.context() as briefly:
        briefly.syspath_prepend(EMULATED_MODULES)
        for name in STAND_INS:
            monkeypatch.setitem(sys.modules, name, None)  # So that it is removed again after the test.
            del sys.modules[name]
            importlib.import_module(name)
    sys.modules["cupy"].statistics.clear()
    return fresh_package(monkeypatch)


@pytest.fixture(params=["emulated", pytest.param("device", marks=pytest.mark.gpu)])
def cuda(request, monkeypatch):
    if request.param == "emulated":
        return request.getfixturevalue("emulated")
    if why_no_gpu():
        pytest.skip(f"needs a GPU: {why_no_gpu()}")
    return fresh_package(monkeypatch)
