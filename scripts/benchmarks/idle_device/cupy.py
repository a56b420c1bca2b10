"""A stand-in for CuPy whose kernels do nothing, so that only the host's share of a run is left.

Every array on the "device" reads as zeros. Copies in either direction cost one pass over the memory, as the
driver's staging does. With IDLE_SECONDS_A_CLIP it sleeps, like a very slow card.
"""

import os
import sys
import time
import types

import numpy as np

_ZEROS, _STAGING = np.zeros(1 << 32, np.uint8), np.zeros(1 << 27, np.uint8)

# It would rightly reject this device.
sys.modules["asvd_gpu.backends.cuda.selfcheck"] = types.SimpleNamespace(self_check=lambda uses_cugraph: None)


class ndarray(np.ndarray):
    def set(self, array):
        _STAGING[: len(array)] = array


def zeros(shape, dtype):
    return np.ndarray(shape, dtype, _ZEROS).view(ndarray)


def full(shape, value, dtype):
    return zeros(shape, dtype)


def cumsum(array, dtype):
    return 0


empty, asarray, asnumpy = zeros, np.array, np.array


class RawModule:
    def __init__(self, code, options):
        pass

    def get_function(self, name):
        seconds = float(os.environ.get("IDLE_SECONDS_A_CLIP", 0)) * (name == "to_grid")
        return lambda grid, block, arguments: time.sleep(seconds * grid[1]) if seconds else None


cuda = types.SimpleNamespace(
    Event=lambda block, disable_timing: types.SimpleNamespace(record=lambda: None, synchronize=lambda: None),
    runtime=types.SimpleNamespace(
        getDeviceCount=lambda: 1,
        getDeviceProperties=lambda device: {"name": b"Idle", "totalGlobalMem": 1 << 32},
        memGetInfo=lambda: (1 << 32, 1 << 32),
    ),
)
