"""A stand-in for CuPy: NumPy arrays that refuse to mix with the host's, and kernels compiled by g++.

It is steered by environment variables, which reach the product's device processes too.
"""

import ctypes
import functools
import hashlib
import os
import re
import subprocess
import time
import types
from pathlib import Path

import numpy as np

HEADER = Path(__file__).resolve().parent.parent / "cuda_on_cpu.h"
C_TYPES = {
    "long long": np.int64,
    "int": np.int32,
    "short": np.int16,
    "unsigned": np.uint32,
    "unsigned short": np.uint16,
    "unsigned char": np.uint8,
    "double": np.float64,
    "float": np.float32,
}


def setting(name, default):
    return type(default)(os.environ.get(f"EMULATED_{name}", default))


class ndarray(np.ndarray):
    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        if "out" in options:
            options["out"] = tuple(map(_to_host, options["out"]))
        return _to_device(getattr(ufunc, method)(*map(_to_host, inputs), **options))

    def set(self, array):
        assert type(array) is np.ndarray and (array.shape, array.dtype) == (self.shape, self.dtype)
        _to_host(self)[...] = array


def _to_host(value):
    if isinstance(value, ndarray):
        return value.view(np.ndarray)
    if isinstance(value, np.ndarray) and value.ndim:
        raise TypeError("a host array was passed where a device array is needed")
    return value


def _to_device(value):
    if isinstance(value, tuple):
        return tuple(map(_to_device, value))
    if isinstance(value, np.ndarray) and value.nbytes > setting("LARGEST_ARRAY", 1 << 40):
        raise MemoryError("Out of memory allocating")
    return value.view(ndarray) if isinstance(value, np.ndarray) else value


def _on_device(function):
    def call(*arguments, **options):
        return _to_device(
            function(*map(_to_host, arguments), **{key: _to_host(value) for key, value in options.items()})
        )

    return call


zeros, full, cumsum, unique = map(_on_device, (np.zeros, np.full, np.cumsum, np.unique))


def empty(shape, dtype):
    array = zeros(shape, dtype)
    array.view(np.uint8)[...] = 0xB5  # Negative as an integer, and not 0 as a flag or a float.
    return array


def asarray(array):
    return _to_device(np.array(array))


def asnumpy(array):
    return np.array(_to_host(array))


class RawModule:
    def __init__(self, code, options):
        if (removed := setting("REMOVED", "")) and removed.rsplit("#", 1)[0] in code:
            text, number = removed.rsplit("#", 1)
            before, after = (parts := code.split(text))[: int(number) + 1], parts[int(number) + 1 :]
            code = text.join(before) + text.join(after)
        self._parameters = {
            name: [" ".join(parameter.split()[:-1]) for parameter in declared.split(",")]
            for name, declared in re.findall(r"__global__ void (\w+)\((.*?)\)", code, re.DOTALL)
        }
        entries = "".join(_entry(*each) for each in self._parameters.items())
        self._library = _compile(f"{HEADER.read_text()}\n{code}\n{entries}", setting("FLAGS", "-O2"))

    def get_function(self, name):
        return functools.partial(self._launch, name)

    def _launch(self, name, grid, block, arguments):
        """Unlike CuPy, this checks each argument against the kernel's declaration."""
        sizes = (ctypes.c_int * len(arguments)).in_dll(self._library, f"sizes_{name}")
        cells = [_cell(*each) for each in zip(self._parameters[name], sizes, arguments, strict=True)]
        if log := setting("LOG", ""):
            with open(log, "a") as file:
                print(os.environ.get("CUDA_VISIBLE_DEVICES", 0), name, grid[0], file=file)
        if name == "count_edges" and grid[0] > setting("FAULT_ABOVE_BLOCKS", 1 << 40):
            {"crash": os.abort, "hang": lambda: time.sleep(1e4)}[setting("FAULT", "")]()
        pointers = (ctypes.c_void_p * len(cells))(*(cell.ctypes.data for cell in cells))
        if fault := getattr(self._library, f"run_{name}")(*(*grid, 1)[:2], *block, setting("ORDER", 0), pointers):
            raise RuntimeError(["", "threads diverged at a barrier or warp-wide call", "invalid launch"][fault])


def _entry(name, parameters):
    passed = ", ".join(f"*({kind}*)arguments[{number}]" for number, kind in enumerate(parameters))
    sizes = ", ".join(f"sizeof({kind.rstrip('*')})" for kind in parameters)
    return (
        f'extern "C" {{ int sizes_{name}[] = {{{sizes}}}; '
        f"int run_{name}(unsigned x, unsigned y, unsigned threads, int order, void** arguments) "
        f"{{ return emulation::launch({{x, y}}, threads, order, [=] {{ {name}({passed}); }}); }} }}\n"
    )


def _cell(kind, size, argument):
    dtype = C_TYPES.get(kind.removeprefix("const ").rstrip("*"))
    if not kind.endswith("*"):
        assert type(argument) is dtype, kind
        return np.array(argument)
    assert isinstance(argument, ndarray) and argument.flags.c_contiguous, kind
    # An array of structs has one in each row.
    assert argument.dtype == dtype if dtype else argument.shape[1] * argument.itemsize == size, kind
    return np.array(argument.ctypes.data)


@functools.cache
def _compile(source, flags):
    path = Path(os.environ["EMULATED_BUILD"]) / f"{hashlib.sha1((source + flags).encode()).hexdigest()}.so"
    if not path.exists():
        unfinished = path.with_suffix(f".{os.getpid()}")
        command = ["g++", "-std=c++17", "-shared", "-fPIC", "-ffp-contract=off", "-fcf-protection=none"]
        command += ["-march=native", "-fno-strict-aliasing", *flags.split()]
        environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
        subprocess.run(
            [*command, "-x", "c++", "-", "-o", unfinished], input=source.encode(), check=True, env=environment
        )
        unfinished.rename(path)
    return ctypes.CDLL(str(path))


def _device_count():
    if not (count := setting("DEVICES", 1)):
        raise RuntimeError("cudaErrorInsufficientDriver: CUDA driver version is insufficient")
    return count


cuda = types.SimpleNamespace(
    Event=lambda block, disable_timing: types.SimpleNamespace(record=lambda: None, synchronize=lambda: None),
    runtime=types.SimpleNamespace(
        getDeviceCount=_device_count,
        getDeviceProperties=lambda device: {"name": b"Emulated", "totalGlobalMem": 1 << 30},
        memGetInfo=lambda: (setting("FREE_BYTES", 1 << 30), 1 << 30),
        deviceSynchronize=lambda: None,
    ),
)
