"""Kernels, compiled by NVRTC as CuPy compiles them. Their PTX is translated to C++, and runs on the CPU."""

import ctypes
import functools
import hashlib
import os
import re
import subprocess
import time
from pathlib import Path

import numpy as np

from ._arrays import ndarray, note_call, statistics
from ._ptx import translate
from ._settings import setting

ADDED_BY_CUPY = ("-ftz=true", "--device-as-default-execution-space")
_HEADERS = ("numbers.h", "threads.h", "memory.h", "launch.h")
_C_TYPES = {
    "long long": np.int64,
    "int": np.int32,
    "short": np.int16,
    "unsigned": np.uint32,
    "unsigned short": np.uint16,
    "unsigned char": np.uint8,
    "bool": np.bool_,
    "double": np.float64,
    "float": np.float32,
}


class RawModule:
    def __init__(self, code, options):
        note_call("RawModule", (), {"code": code, "options": options})
        code = _with_removal(code)
        self._lines = code.splitlines()
        self._parameters = {
            name: [" ".join(parameter.split()[:-1]) for parameter in declared.split(",")]
            for name, declared in re.findall(r"__global__ void (\w+)\((.*?)\)", code, re.DOTALL)
        }
        structs = {_base_type(kind) for kinds in self._parameters.values() for kind in kinds} - set(_C_TYPES)
        code += "".join(f"__device__ int size_of_{name} = sizeof({name});\n" for name in sorted(structs))
        ptx, self._library = _build(code, tuple(options))
        self._struct_sizes = {name: int(size) for name, size in re.findall(r"size_of_(\w+) = (\d+);", ptx)}

    def get_function(self, name):
        note_call("RawModule.get_function", (self, name), {})
        return functools.partial(self._launch, name)

    def _launch(self, name, grid, block, arguments):
        """Unlike CuPy, this checks each argument against the kernel's declaration."""
        assert all(type(size) is int for size in (*grid, *block))
        declared = list(zip(self._parameters[name], arguments, strict=True))
        cells = [self._cell(*each) for each in declared]
        _log(name, grid)
        _inject_fault(name, grid)
        # An array that is passed twice counts as changeable.
        arrays = sorted((kind.startswith("const"), number) for number, (kind, _) in enumerate(declared) if "*" in kind)
        regions = np.array([_region(arguments[number], is_const) for is_const, number in arrays], np.uint64)
        pointers = np.array([cell.ctypes.data for cell in cells], np.uint64)
        shape = *(*grid, 1)[:2], *block
        settings = setting("ORDER", 0), setting("COUNT", 0), len(regions)
        launch = np.array([*shape, *settings, regions.ctypes.data, pointers.ctypes.data, 0, 0, 0], np.uint64)
        run = getattr(self._library, f"run_{name}")
        run.restype = ctypes.c_char_p
        if fault := run(ctypes.c_void_p(launch.ctypes.data)).decode():
            line = self._lines[int(fault.split()[-1]) - 1].strip() if " in line " in fault else ""
            raise RuntimeError(f"{name}: {fault}: {line}")
        statistics["launches"] += 1
        for kind, count in zip(("instructions", "float64", "multiply-adds"), launch[-3:].tolist()):
            statistics[kind, name] += count

    def _cell(self, kind, argument):
        """The bytes that the kernel gets for an argument."""
        base = _base_type(kind)
        if not kind.endswith("*"):
            assert type(argument) is _C_TYPES[base], kind
            return np.array(argument)
        assert isinstance(argument, ndarray) and argument.flags.c_contiguous, kind
        if base in _C_TYPES:
            assert argument.dtype == _C_TYPES[base], kind
        else:  # An array of structs has one in each row.
            assert argument.shape[1] * argument.itemsize == self._struct_sizes[base], kind
        return np.array(argument._data.ctypes.data)


def _base_type(kind):
    return kind.removeprefix("const ").removeprefix("volatile ").rstrip("*")


def _region(array, is_const):
    return array._data.ctypes.data, array.nbytes, array.itemsize, is_const, 0


def _with_removal(code):
    """The code without the text that a test names as TEXT#NUMBER, where the number counts its appearances from 0."""
    text, _, number = setting("REMOVED", "").rpartition("#")
    if not text or text not in code:
        return code
    parts = code.split(text)
    return text.join(parts[: int(number) + 1]) + text.join(parts[int(number) + 1 :])


def _log(name, grid):
    if path := setting("LOG", ""):
        with open(path, "a") as file:
            print(os.environ.get("CUDA_VISIBLE_DEVICES", 0), name, grid[0], file=file)


def _inject_fault(name, grid):
    if name == setting("FAULT_IN", "mix") and grid[0] > setting("FAULT_ABOVE_BLOCKS", 1 << 40):
        {"crash": os.abort, "hang": lambda: time.sleep(1e4)}[setting("FAULT", "")]()


def compile_with_nvrtc(code, options):
    """The PTX, and the compiler's log."""
    from cuda.bindings import nvrtc

    flags = [flag.encode() for flag in (*options, *ADDED_BY_CUPY)]
    _, program = nvrtc.nvrtcCreateProgram(code.encode(), b"kernel.cu", 0, [], [])
    (status,) = nvrtc.nvrtcCompileProgram(program, len(flags), flags)
    log = bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1])
    nvrtc.nvrtcGetProgramLog(program, log)
    assert status == nvrtc.nvrtcResult.NVRTC_SUCCESS, log.decode()
    ptx = bytearray(nvrtc.nvrtcGetPTXSize(program)[1])
    nvrtc.nvrtcGetPTX(program, ptx)
    return ptx.decode().rstrip("\0"), log.decode()


@functools.cache
def _build(code, options):
    """The PTX, and the library that runs it. Both are kept for other processes."""
    here = Path(__file__).parent
    headers = "".join((here / name).read_text() for name in _HEADERS)
    options = (*options, f"-arch=compute_{setting('ARCHITECTURE', 80)}", "--generate-line-info")
    key = hashlib.sha1(f"{code}{options}{headers}{(here / '_ptx.py').read_text()}".encode()).hexdigest()
    library = Path(os.environ["EMULATED_BUILD"]) / f"{key}.so"
    if not library.exists():
        ptx, _ = compile_with_nvrtc(code, options)
        unfinished = library.with_suffix(f".{os.getpid()}")
        unfinished.write_text(ptx)
        unfinished.rename(library.with_suffix(".ptx"))
        command = ["g++", "-std=c++17", "-O1", "-shared", "-fPIC", "-march=native", "-fcf-protection=none"]
        command += ["-ffp-contract=off", "-fwrapv", "-fno-strict-aliasing", "-fno-exceptions", "-Wno-overflow"]
        subprocess.run(
            [*command, "-x", "c++", "-", "-o", unfinished], input=(headers + translate(ptx)).encode(), check=True
        )
        unfinished.rename(library)
    return library.with_suffix(".ptx").read_text(), ctypes.CDLL(str(library))
