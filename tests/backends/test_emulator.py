"""The emulator finds the faults that it is trusted to find, and the stand-in for CuPy refuses what CuPy refuses."""

import sys

import numpy as np
import pytest

KERNELS = """
extern "C" __global__ void shifted(const float* source, float* target, int step) {
    target[threadIdx.x] = source[threadIdx.x + step];
}
extern "C" __global__ void misaligned(const float* source, float* target, int step) {
    target[threadIdx.x] = *(const float*)((const char*)source + step);
}
extern "C" __global__ void through_shared(const float* source, float* target, int step) {
    __shared__ float tile[64];
    tile[threadIdx.x] = source[threadIdx.x];
    if (step == 0) __syncthreads();
    if (step == 1) __syncwarp();
    target[threadIdx.x] = tile[63 - threadIdx.x];
}
extern "C" __global__ void within_a_warp(const float* source, float* target, int step) {
    target[threadIdx.x] = source[threadIdx.x];
    if (step == 0) __syncwarp();
    if (step == 1) __shfl_sync(0xffffffffu, 0, 0);
    if (threadIdx.x % 2) target[threadIdx.x] += target[threadIdx.x - 1];
}
extern "C" __global__ void across_blocks(const float* source, float* target, int step) {
    if (threadIdx.x == 0) target[0] = source[step * blockIdx.x];
}
extern "C" __global__ void unset_shared(const float* source, float* target, int step) {
    __shared__ float tile[64];
    if (threadIdx.x < step) tile[threadIdx.x] = 1;
    __syncthreads();
    target[threadIdx.x] = tile[63 - threadIdx.x];
}
extern "C" __global__ void half_a_barrier(const float* source, float* target, int step) {
    if (threadIdx.x < step) __syncthreads();
}
extern "C" __global__ void powers(const float* source, float* target, int step) {
    float value = 1;
    for (int round = 0; round < step; ++round) value = fmaf(value, source[threadIdx.x] / 64, 0);
    target[threadIdx.x] = value;
}
"""


@pytest.fixture
def cupy(emulated):
    return sys.modules["cupy"]


def run(cupy, name, step, blocks=1):
    source, target = cupy.asarray(np.arange(64, dtype=np.float32)), cupy.empty(64, np.float32)
    cupy.RawModule(KERNELS, ()).get_function(name)((blocks,), (64,), (source, target, np.int32(step)))
    return target.get()


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize(
    ("name", "blocks", "harmless", "faulty", "fault"),
    [
        ("shifted", 1, 0, 1, "out of bounds"),
        ("shifted", 1, 0, -1, "out of bounds"),
        ("misaligned", 1, 4, 2, "misaligned"),
        ("through_shared", 1, 0, 1, "race"),
        ("within_a_warp", 1, 0, 1, "race"),
        ("across_blocks", 2, 0, 1, "race"),
        ("half_a_barrier", 1, 64, 32, "diverged"),
    ],
)
def test_a_fault_is_found_in_any_order_of_threads(cupy, monkeypatch, order, name, blocks, harmless, faulty, fault):
    monkeypatch.setenv("EMULATED_ORDER", str(order))
    run(cupy, name, harmless, blocks)
    with pytest.raises(RuntimeError, match=fault):
        run(cupy, name, faulty, blocks)


def test_fresh_memory_holds_nan(cupy):
    assert np.isnan(cupy.empty(3, np.float64).get()).all()
    assert np.array_equal(np.isnan(run(cupy, "unset_shared", 10)), np.arange(64) < 54)


def test_subnormal_numbers_are_flushed_and_multiply_adds_are_counted(cupy, monkeypatch):
    monkeypatch.setenv("EMULATED_COUNT", "1")
    found = run(cupy, "powers", 22)
    assert found[1] == 0 and found[2] == 2.0**-110
    assert cupy.statistics["multiply-adds", "powers"] == 2 * 22


@pytest.mark.parametrize(
    "mistake",
    [
        lambda device, host: device + host,
        lambda device, host: host @ device,
        lambda device, host: np.concatenate([device, host]),
        lambda device, host: np.where(host > 0, device, 0),
        lambda device, host: np.asarray(device),
        lambda device, host: host[device.astype(int)],
        lambda device, host: device.__setitem__(slice(None), host),
        lambda device, host: device * [1, 2, 3],
        lambda device, host: device.max(initial=0),
        lambda device, host: np.vecdot(device, device),
        lambda device, host: np.add.at(device.astype(np.int16), device.astype(int), 1),
    ],
)
def test_what_cupy_refuses_is_refused(cupy, mistake):
    with pytest.raises((TypeError, ValueError)):
        mistake(cupy.asarray(np.arange(3.0)), np.arange(3.0))
