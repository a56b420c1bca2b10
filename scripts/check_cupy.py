"""Holds each call that the CUDA back end makes against the signatures of the real CuPy. Needs no GPU.

The self-check of all sets runs on the tests' stand-in, which writes down the form of each call: the name, the number of
positional arguments, and the keywords. Run this where `import cupy` finds the real one.
"""

import functools
import inspect
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import cupy
import cupy.fft._cache

ROOT = Path(__file__).parents[1]
_EVERY_CALL = """
from asvd_gpu.backends import devices
from asvd_gpu.backends.cuda import device, selfcheck
from asvd_gpu.backends.requests import Method
from asvd_gpu.batch.rows.selfcheck import self_check
from asvd_gpu.features import NAMES
from asvd_gpu.settings import Settings

devices._list_devices()
device.set_up(uses_cugraph=True)
assert self_check(NAMES, Settings(community_engine="cpu", communities="leiden")) is None
assert selfcheck.check_graphs(Method(engine="cugraph")).fault is None
device.release_memory()
"""


def recorded_calls():
    with tempfile.TemporaryDirectory() as folder:
        calls = Path(folder, "calls")
        environment = {"EMULATED_BUILD": os.environ.get("EMULATED_BUILD", folder), "EMULATED_CALLS": str(calls)}
        environment["PYTHONPATH"] = f"{ROOT / 'tests/emulation/modules'}{os.pathsep}{ROOT}"
        subprocess.run([sys.executable, "-c", _EVERY_CALL], env=os.environ | environment, check=True)
        return sorted(set(calls.read_text().splitlines()))


def signature_of(function):
    """A compiled function has its signature, with Cython's types, in the first line of its docstring."""
    try:
        return inspect.signature(function)
    except ValueError:
        line = next(line for line in function.__doc__.splitlines() if "(" in line).replace("\\*", "*")
        parameters = re.search(r"\((.*)\)", line.partition(" -> ")[0])[1]
        untyped = re.sub(r"\b\w+ (?=\w)", "", parameters)
        namespace = {}
        exec(f"def compiled({re.sub(r'=[^,]+', '=None', untyped)}): ...", namespace)
        return inspect.signature(namespace["compiled"])


def fault_of(call):
    """Why the real CuPy would refuse a call of this form, or None."""
    name, count, *keywords = call.split()
    try:
        function = functools.reduce(getattr, name.split("."), cupy)
        is_unbound = name.endswith(".at")  # Its docstring names `self`, although it is bound.
        signature_of(function).bind(*[None] * (int(count) + is_unbound), **dict.fromkeys(keywords))
    except (AttributeError, TypeError) as error:
        return f"{call}: {error}"
    return None


def main():
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    for wrong in ("vecdot 2", "ndarray.max 1 initial", "zeros 2 like", "maximum 2 where", "ndarray.get 6"):
        assert fault_of(wrong), f"the check misses {wrong}"
    calls = recorded_calls()
    faults = list(filter(None, map(fault_of, calls)))
    print(
        *faults,
        f"CuPy {cupy.__version__}: {len(calls) - len(faults)} forms of call fit, {len(faults)} do not.",
        sep="\n",
    )
    return bool(faults) or not calls


if __name__ == "__main__":
    sys.exit(main())
