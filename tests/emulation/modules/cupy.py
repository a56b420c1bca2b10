"""A stand-in for CuPy: NumPy arrays that refuse to mix with the host's, and kernels compiled by g++.

It is steered by environment variables, which reach the product's device processes too.
"""

import ctypes
import functools
import hashlib
import os
import re
import subprocess
import types
from pathlib import Path

import numpy as np

HEADER = Path(__file__).parent.parent / "cuda_on_cpu.h"
C_TYPES = {"long long": np.int64, "int": np.int32, "float": np.float32, "unsigned short": np.uint16}
launches = []


def setting(name, default):
    return type(default)(os.environ.get(f"EMULATED_{name}", default))


class ndarray(np.ndarray):
    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        return _to_device(getattr(ufunc, method)(*map(_to_host, inputs), **options))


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


zeros, full, cumsum, bincount, unique = map(_on_device, (np.zeros, np.full, np.cumsum, np.bincount, np.unique))


def empty(shape, dtype):
    return full(shape, -77, dtype=dtype)


def asarray(array):
    return _to_device(np.array(array))


def asnumpy(array):
    return np.array(_to_host(array))


class RawKernel:
    def __init__(self, code, name, options=()):
        if removed := setting("REMOVED", ""):
            text, number = removed.rsplit("#", 1)
            parts = code.split(text)
            code = text.join(parts[: int(number) + 1]) + text.join(parts[int(number) + 1 :])
        declared = re.search(rf"__global__ void {name}\((.*?)\)", code, re.DOTALL)[1]
        self._name = name
        self._parameters = [" ".join(parameter.split()[:-1]) for parameter in declared.split(",")]
        passed = ", ".join(f"*({kind}*)arguments[{number}]" for number, kind in enumerate(self._parameters))
        self._library = _compile(
            f"{HEADER.read_text()}\n{code}\n"
            'extern "C" int run(unsigned blocks, unsigned threads, int order, void** arguments) '
            f"{{ return emulation::launch(blocks, threads, order, [=] {{ {name}({passed}); }}); }}",
            setting("FLAGS", "-O2"),
        )

    def __call__(self, grid, block, arguments):
        """Unlike CuPy, this checks each argument against the kernel's declaration."""
        cells = []
        for kind, argument in zip(self._parameters, arguments, strict=True):
            dtype = C_TYPES[kind.removeprefix("const ").rstrip("*")]
            if kind.endswith("*"):
                assert isinstance(argument, ndarray) and argument.dtype == dtype and argument.flags.c_contiguous, kind
            else:
                assert type(argument) is dtype, kind
            cells.append(np.array(argument.ctypes.data if kind.endswith("*") else argument))
        (blocks,), (threads,) = grid, block
        launches.append((self._name, blocks))
        if log := setting("LOG", ""):
            with open(log, "a") as file:
                print(os.environ["CUDA_VISIBLE_DEVICES"], self._name, blocks, file=file)
        if blocks > setting("CRASH_ABOVE_BLOCKS", 1 << 40):
            os.abort()
        pointers = (ctypes.c_void_p * len(cells))(*(cell.ctypes.data for cell in cells))
        if fault := self._library.run(blocks, threads, setting("ORDER", 0), pointers):
            raise RuntimeError(["", "threads diverged at a barrier or warp-wide call", "invalid launch"][fault])


@functools.cache
def _compile(source, flags):
    path = Path(os.environ["EMULATED_BUILD"]) / f"{hashlib.sha1((source + flags).encode()).hexdigest()}.so"
    if not path.exists():
        unfinished = path.with_suffix(f".{os.getpid()}")
        command = ["g++", "-std=c++17", "-shared", "-fPIC", "-ffp-contract=off", "-fcf-protection=none", *flags.split()]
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


def get_default_memory_pool():
    return types.SimpleNamespace(free_all_blocks=lambda: None)


cuda = types.SimpleNamespace(
    runtime=types.SimpleNamespace(
        getDeviceCount=_device_count,
        getDeviceProperties=lambda device: {"name": b"Emulated", "totalGlobalMem": 1 << 30},
        memGetInfo=lambda: (setting("FREE_BYTES", 1 << 30), 1 << 30),
        deviceSynchronize=lambda: None,
    )
)
