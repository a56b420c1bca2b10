"""A stand-in for CuPy that computes nothing, so that only the host's share of a run is left.

Its arrays have a shape and a type, and read as zeros. The product's launch code and array code run on them, and each
call that would start a kernel keeps the core busy for IDLE_CALL_SECONDS, in place of CuPy and the driver. Copies in
either direction cost one pass over the memory, as the driver's staging does. The workers then get the answers that the
CPU has computed beforehand, so that they finish real series. With IDLE_SECONDS_A_CLIP it sleeps, like a very slow card.
"""

import contextlib
import functools
import os
import sys
import time
import types

import numpy as np

__version__ = "idle"
_CALL_SECONDS = float(os.environ.get("IDLE_CALL_SECONDS", 0))
_STAGING = np.zeros(1 << 29, np.uint8)
_PEAKS_A_FRAME = 100
_REDUCTIONS = ("sum", "mean", "max", "min", "any", "argmax")


def _started(shape, dtype):
    """The result of a call that starts a kernel."""
    end = time.perf_counter() + _CALL_SECONDS
    result = ndarray(shape, dtype)
    while time.perf_counter() < end:
        pass
    return result


@functools.lru_cache(4096)
def _hollow(shape, dtype):
    return np.broadcast_to(np.zeros((), dtype), shape)


def _sample(value):
    """A tiny array of the same type and rank, from which NumPy tells the type of a result."""
    return np.ones((1,) * value.ndim, value.dtype) if isinstance(value, ndarray) else value


class ndarray(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, shape, dtype):
        self.hollow = _hollow(tuple(map(int, shape)) if isinstance(shape, tuple) else (int(shape),), np.dtype(dtype))

    def __getattr__(self, name):
        if name in _REDUCTIONS:
            return functools.partial(self._reduce, name)
        found = getattr(self.hollow, name)
        if name in ("reshape", "conj", "view"):
            return lambda *arguments: self._view(name, *arguments)
        return ndarray(found.shape, found.dtype) if isinstance(found, np.ndarray) else found

    def _view(self, name, *arguments):
        if name == "view":
            return ndarray(self.nbytes // np.dtype(*arguments).itemsize, *arguments)
        return ndarray(self.hollow.reshape(*arguments).shape if arguments else self.shape, self.dtype)

    def _reduce(self, name, axis, keepdims=False, **options):
        shape = list(self.shape)
        shape[axis : axis + 1 or None] = [1] * keepdims
        return _started(tuple(shape), getattr(_sample(self), name)(**options).dtype)

    def __array_ufunc__(self, ufunc, method, *inputs, out=None):
        if method == "at":
            return _started((), bool)
        dtype = ufunc(*map(_sample, inputs)).dtype
        shapes = [getattr(each, "shape", ()) for each in inputs]
        if ufunc is not np.matmul:
            return _started(np.broadcast_shapes(*shapes), out[0].dtype if out else dtype)
        left, right = shapes
        return _started(left[:-1] + right[-1:] * (len(right) > 1), dtype)

    def __array_function__(self, function, types, arguments, options):
        return globals()[function.__name__](*arguments, **options)

    def __len__(self):
        return self.shape[0]

    def __iter__(self):
        return (self[row] for row in range(len(self)))

    def __getitem__(self, index):
        parts = index if isinstance(index, tuple) else (index,)
        arrays = [part for part in parts if isinstance(part, ndarray | np.ndarray)]
        if not arrays:
            return ndarray(self.hollow[index].shape, self.dtype)
        for array in arrays:
            asarray(array)
        # NumPy finds the other axes from indices of one cell.
        first = next(number for number, part in enumerate(parts) if part is arrays[0])
        shape = list(self.hollow[tuple(slice(1) if hasattr(part, "shape") else part for part in parts)].shape)
        first = len(shape) - len(parts) + first if parts[0] is ... else first
        shape[first : first + len(arrays)] = np.broadcast_shapes(*(array.shape for array in arrays))
        return _started(tuple(shape), self.dtype)

    def __setitem__(self, index, value):
        self[index]
        _started((), bool)

    def astype(self, dtype, copy=True):
        return _started(self.shape, dtype)

    def copy(self):
        return _started(self.shape, self.dtype)

    def ravel(self):
        return ndarray(self.size, self.dtype)

    def cumsum(self, axis=0, dtype=None):
        return _started(self.shape, dtype or self.dtype)

    def get(self, out=None):
        _started((), bool)
        out = np.empty(self.shape, self.dtype) if out is None else out
        out[...] = 0
        return out

    def set(self, array):
        _started((), bool)
        _STAGING[: array.nbytes] = array.ravel("K").view(np.uint8)


def asarray(array):
    if isinstance(array, ndarray):
        return array
    result = ndarray(array.shape, array.dtype)
    result.set(array)
    return result


def zeros(shape, dtype=float):
    return _started(shape, dtype)


def full(shape, value, dtype=float):
    return _started(shape, dtype)


def arange(*limits, dtype=np.int64):
    return _started(len(range(*limits)), dtype)


def concatenate(arrays, axis=0, dtype=None):
    shape = list(arrays[0].shape)
    shape[axis] = sum(each.shape[axis] for each in arrays)
    return _started(tuple(shape), dtype or np.result_type(*(each.dtype for each in arrays)))


def stack(arrays, axis=0):
    return concatenate([each[(slice(None),) * axis + (None,)] for each in arrays], axis)


def vstack(arrays, dtype):
    return concatenate([each if each.ndim > 1 else each[None] for each in arrays], 0, dtype)


def where(*inputs):
    return _started(
        np.broadcast_shapes(*(getattr(each, "shape", ()) for each in inputs)), np.where(*map(_sample, inputs)).dtype
    )


def pad(array, widths, mode):
    return _started(tuple(size + sum(each) for size, each in zip(array.shape, widths)), array.dtype)


def moveaxis(array, source, destination):
    return ndarray(np.moveaxis(array.hollow, source, destination).shape, array.dtype)


def searchsorted(array, values, side="left"):
    return _started(values.shape, np.int64)


def nonzero(mask):
    return tuple(_started(_PEAKS_A_FRAME * len(mask), np.int64) for _ in mask.shape)


def flatnonzero(mask):
    return _started(len(mask) // 4, np.int64)


def zeros_like(array):
    return _started(array.shape, array.dtype)


def _nothing(*arguments, **options):
    return None


class RawModule:
    def __init__(self, code, options):
        pass

    def get_function(self, name):
        return lambda grid, block, arguments: _started((), bool)


empty, cumsum = ndarray, ndarray.cumsum
fft = types.SimpleNamespace(
    rfft=lambda rows, size: _started((len(rows), size // 2 + 1), np.complex64),
    irfft=lambda rows, size: _started((len(rows), size), np.float32),
    config=types.SimpleNamespace(get_plan_cache=lambda: types.SimpleNamespace(set_size=_nothing, set_memsize=_nothing)),
)
cuda = types.SimpleNamespace(
    Event=lambda block, disable_timing: types.SimpleNamespace(record=_nothing, synchronize=_nothing),
    Stream=lambda non_blocking: contextlib.nullcontext(),
    runtime=types.SimpleNamespace(
        getDeviceCount=lambda: 1,
        getDeviceProperties=lambda device: {"name": b"Idle", "totalGlobalMem": 1 << 34, "major": 0, "minor": 0},
        memGetInfo=lambda: (1 << 34, 1 << 34),
        driverGetVersion=int,
        runtimeGetVersion=int,
    ),
)


def _answer_from_the_cpu(*_):
    """Takes the place of the self-check, which would rightly reject this device."""
    import prepared_answers

    prepared_answers.install()


sys.modules["asvd_gpu.batch.rows.selfcheck"] = types.SimpleNamespace(self_check=_answer_from_the_cpu)
