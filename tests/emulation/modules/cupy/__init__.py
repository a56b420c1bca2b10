"""A stand-in for CuPy. Its arrays are computed by NumPy, and its kernels run on the CPU from NVRTC's own PTX."""

import contextlib
import functools
import types

import numpy as np

from ._arrays import call, ndarray, note_call, statistics, wait
from ._kernels import RawModule
from ._settings import setting

__version__ = "stand-in"
__all__ = ["RawModule", "ndarray", "setting", "statistics"]


def _like_numpy(name):
    return functools.partial(call, name, functools.reduce(getattr, name.split("."), np))


def _noted(name, function, is_method=False):
    def noted(*arguments, **keywords):
        note_call(name, (None,) * is_method + arguments, keywords)
        return function(*arguments)

    return noted


asarray, zeros, full, empty, cumsum, unique = map(
    _like_numpy, ("asarray", "zeros", "full", "empty", "cumsum", "unique")
)
get_default_memory_pool = _noted("get_default_memory_pool", lambda: _MEMORY_POOL)
_MEMORY_POOL = types.SimpleNamespace(free_all_blocks=_noted("cuda.MemoryPool.free_all_blocks", int, is_method=True))


def _device_count():
    if not (count := setting("DEVICES", 1)):
        raise RuntimeError("cudaErrorInsufficientDriver: CUDA driver version is insufficient")
    return count


def _event():
    return types.SimpleNamespace(
        record=_noted("cuda.Event.record", lambda: None, is_method=True),
        synchronize=_noted("cuda.Event.synchronize", wait, is_method=True),
    )


def _plan_cache():
    return types.SimpleNamespace(
        **{
            name: _noted(f"fft._cache.PlanCache.{name}", int, is_method=True)
            for name in ("set_size", "set_memsize", "clear")
        }
    )


_RUNTIME = {
    "getDeviceCount": _device_count,
    "getDeviceProperties": lambda device: {"name": b"Emulated", "totalGlobalMem": 1 << 30, "major": 8, "minor": 0},
    "memGetInfo": lambda: (setting("FREE_BYTES", 1 << 30), 1 << 30),
    "deviceSynchronize": wait,
    "driverGetVersion": lambda: 13000,
    "runtimeGetVersion": lambda: 13000,
}
cuda = types.SimpleNamespace(
    Event=_noted("cuda.Event", _event),
    Stream=_noted("cuda.Stream", contextlib.nullcontext),
    runtime=types.SimpleNamespace(**{name: _noted(f"cuda.runtime.{name}", each) for name, each in _RUNTIME.items()}),
)
fft = types.SimpleNamespace(
    rfft=_like_numpy("fft.rfft"),
    irfft=_like_numpy("fft.irfft"),
    config=types.SimpleNamespace(get_plan_cache=_noted("fft.config.get_plan_cache", _plan_cache)),
)
