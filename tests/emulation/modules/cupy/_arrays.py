"""Device arrays. They hold NumPy's, and refuse what CuPy's refuse, above all to mix with the host's."""

import collections
import functools

import numpy as np

from ._settings import setting

statistics = collections.Counter()
"""How many calls, launches and waits there were, and how many instructions each kernel took."""
_noted_calls = set()
_SCALARS = (bool, int, float, complex, np.generic)
_SCATTER_TYPES = (np.int32, np.int64, np.uint32, np.uint64, np.float32, np.float64)
# The size of their result depends on the values, so the host waits for the device.
_WAITING = {"nonzero", "flatnonzero", "unique", "bincount"}
# The first argument is the host's: data to upload, or a shape.
_CREATING = {"asarray", "zeros", "ones", "empty", "full", "arange"}
_JOINING = {"concatenate", "stack", "vstack"}
_REDUCTIONS = {"all", "any", "argmax", "cumsum", "max", "mean", "min", "sum"}
_METHODS = _REDUCTIONS | {"astype", "conj", "copy", "ravel", "reshape", "swapaxes", "transpose", "view"}
_HOST_ARRAY = "a host array was passed where a device array is needed"


def note_call(name, arguments, keywords):
    """Counts a call of CuPy, and writes down each new form for scripts/check_cupy.py."""
    statistics["calls"] += 1
    form = " ".join([name, str(len(arguments)), *keywords])
    if (path := setting("CALLS", "")) and form not in _noted_calls:
        _noted_calls.add(form)
        with open(path, "a") as file:
            print(form, file=file)


class ndarray(np.lib.mixins.NDArrayOperatorsMixin):
    __hash__ = None

    def __init__(self, data):
        self._data = data

    def __getattr__(self, name):
        if name in ("shape", "dtype", "ndim", "size", "nbytes", "itemsize", "flags"):
            return getattr(self._data, name)
        if name in ("T", "real", "imag"):
            return ndarray(getattr(self._data, name))
        if name in _METHODS:
            return functools.partial(call, f"ndarray.{name}", getattr(np.ndarray, name), self)
        raise AttributeError(f"the stand-in's arrays have no {name}")

    def __array__(self, *arguments, **keywords):
        raise TypeError("a device array is not converted to a NumPy array implicitly")

    def __array_ufunc__(self, ufunc, method, *inputs, **keywords):
        if method == "at":
            return _scatter(ufunc, *inputs)
        if method != "__call__" or (ufunc.signature and ufunc is not np.matmul):
            raise TypeError(f"the stand-in lacks {ufunc.__name__}.{method}")
        return call(ufunc.__name__, ufunc, *inputs, **keywords)

    def __array_function__(self, function, types, arguments, keywords):
        name = ".".join([*function.__module__.split(".")[1:], function.__name__])
        return call(name, function, *arguments, **keywords)

    def __len__(self):
        return len(self._data)

    def __iter__(self):
        return (self[row] for row in range(len(self)))

    def __getitem__(self, index):
        statistics["calls"] += 1
        return _on_device(self._data[_index(index)])

    def __setitem__(self, index, value):
        statistics["calls"] += 1
        if not isinstance(value, (ndarray, *_SCALARS)):
            raise ValueError(_HOST_ARRAY)
        self._data[_index(index)] = _on_host(value)

    def __bool__(self):
        return bool(self.get())

    def __int__(self):
        return int(self.get())

    def __float__(self):
        return float(self.get())

    def get(self, **keywords):
        note_call("ndarray.get", (self,), keywords)
        wait()
        if (out := keywords.get("out")) is None:
            return self._data.copy("C")
        assert type(out) is np.ndarray and (out.shape, out.dtype) == (self.shape, self.dtype) and out.flags.forc
        out[...] = self._data
        return out

    def set(self, array):
        note_call("ndarray.set", (self, array), {})
        assert type(array) is np.ndarray and (array.shape, array.dtype) == (self.shape, self.dtype) and self.flags.forc
        self._data[...] = array


def wait():
    """Counts a wait of the host for the device, unless nothing was started since the last."""
    statistics["waits"] += statistics["work"] + statistics["launches"] > statistics["waited for"]
    statistics["waited for"] = statistics["work"] + statistics["launches"]


def call(name, function, *arguments, **keywords):
    """Runs NumPy's function in place of CuPy's of this name."""
    note_call(name, arguments, keywords)
    if refused := {"where", "initial"} & set(keywords):
        raise TypeError(f"CuPy's {name} has no argument {refused.pop()}")
    if name not in _CREATING and not _takes(name, function, arguments):
        raise TypeError(_HOST_ARRAY)
    if name == "asarray" and not isinstance(arguments[0], ndarray):
        return _on_device(np.array(*arguments, **keywords))
    with np.errstate(all="ignore"):
        result = function(*_on_host(arguments), **{key: _on_host(value) for key, value in keywords.items()})
    if name not in ("ndarray.reshape", "ndarray.view"):
        statistics["work"] += 1
    if name in _WAITING:
        wait()
    if name == "empty":
        result.reshape(-1).view(np.uint8)[...] = 0xFF  # NaN as a float, and -1 as an integer.
    if name.startswith("fft."):
        result = _with_noise(result)
    if "out" in keywords:
        return keywords["out"][0] if isinstance(keywords["out"], tuple) else keywords["out"]
    return _on_device(result)


def _takes(name, function, arguments):
    """Whether the arguments are device arrays wherever CuPy, unlike NumPy, takes neither numbers nor lists."""
    if name in _JOINING:
        return all(isinstance(each, ndarray) for each in arguments[0])
    has_lists = any(isinstance(each, list) for each in arguments)
    return not has_lists and (isinstance(function, np.ufunc) or isinstance(arguments[0], ndarray))


def _with_noise(transformed):
    """The result of an FFT, with noise of a share of each row's RMS. cuFFT rounds differently from any CPU's FFT."""
    if not (share := setting("FFT_NOISE", 0.0)) or not transformed.size:
        return transformed
    parts = np.ascontiguousarray(transformed).view(transformed.real.dtype)
    noise = np.random.default_rng(parts.size).standard_normal(parts.shape, parts.dtype)
    parts += share * np.sqrt(np.square(parts, dtype=float).mean(axis=-1, keepdims=True)).astype(parts.dtype) * noise
    return parts.view(transformed.dtype)


def _scatter(ufunc, target, index, values):
    note_call(f"{ufunc.__name__}.at", (target, index, values), {})
    if ufunc not in (np.add, np.maximum, np.minimum) or target.dtype not in _SCATTER_TYPES:
        raise TypeError(f"CuPy has no {ufunc.__name__}.at for {target.dtype}")
    statistics["work"] += 1
    ufunc.at(target._data, _index(index), np.asarray(_on_host(values), target.dtype))


def _index(index):
    """An index for NumPy. CuPy uploads one that is a host array."""
    parts = index if isinstance(index, tuple) else (index,)
    masks = [part for part in parts if getattr(part, "dtype", None) == np.dtype(bool)]
    statistics["work"] += any(isinstance(part, ndarray | np.ndarray) for part in parts)
    if masks:
        wait()
    if len(masks) > 1:
        raise IndexError("CuPy takes at most one boolean index")
    return tuple(part._data if isinstance(part, ndarray) else part for part in parts)


def _on_host(value):
    if isinstance(value, ndarray):
        return value._data
    if isinstance(value, np.ndarray):
        raise TypeError(_HOST_ARRAY)
    return type(value)(map(_on_host, value)) if type(value) in (list, tuple) else value


def _on_device(value):
    """Even a single number stays on the device."""
    if isinstance(value, tuple):
        return tuple(map(_on_device, value))
    if value.nbytes > setting("LARGEST_ARRAY", 1 << 40):
        raise MemoryError("Out of memory allocating")
    return ndarray(np.asarray(value))
