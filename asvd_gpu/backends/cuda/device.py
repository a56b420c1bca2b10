"""Sets the GPU up, and shares out its memory."""

import functools
import sys

import cupy

from . import rapids

_MAX_BATCH_BYTES = 16 << 30  # Keeps the numbers of nodes, edges and samples within int32.
_MAX_SAMPLES_AT_ONCE = 1 << 25
_BYTES_A_SAMPLE = 128  # A block's temporary arrays take about half of this, which leaves room for the batch's signals.
_FFT_PLANS = 128  # Some sizes of each of a dozen transforms. CuPy would keep 16.


def set_up(uses_cugraph: bool) -> None:
    """Prepares the GPU, and describes it in the log. It must be the first to use the GPU."""
    runtime = cupy.cuda.runtime
    properties = runtime.getDeviceProperties(0)
    print(
        f"{properties['name'].decode()}: compute capability {properties['major']}.{properties['minor']}, "
        f"driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}, CuPy {cupy.__version__}, "
        f"{batch_bytes() >> 20:,} MiB for a batch",
        file=sys.stderr,
    )
    if uses_cugraph:
        rapids.use_memory_pool(batch_bytes() // 2)
    plans = cupy.fft.config.get_plan_cache()
    plans.set_size(_FFT_PLANS)
    plans.set_memsize(batch_bytes() // 4)


@functools.cache
def batch_bytes() -> int:
    """How much device memory a batch may use. It is measured before a memory pool has taken its share."""
    return min(int(0.7 * cupy.cuda.runtime.memGetInfo()[0]), _MAX_BATCH_BYTES)


def samples_at_once() -> int:
    """How many samples the array code takes in one block, so that a clip of any length fits."""
    return min(batch_bytes() // _BYTES_A_SAMPLE, _MAX_SAMPLES_AT_ONCE)


def is_out_of_memory(error: Exception) -> bool:
    """Whether the error means that. cuGraph, cuFFT and cuBLAS each say it in their own words."""
    text = str(error).lower().replace("_", " ")
    phrases = ("out of memory", "bad alloc", "alloc error", "alloc failed", "memsize is too large")
    return isinstance(error, MemoryError) or any(phrase in text for phrase in phrases)


def release_memory() -> None:
    """Gives back what CuPy keeps for later, since the libraries allocate beside its pool."""
    cupy.fft.config.get_plan_cache().clear()
    cupy.get_default_memory_pool().free_all_blocks()
