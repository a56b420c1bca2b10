"""The vector operations against NumPy's."""

import numba
import numpy as np

from asvd_gpu.system import simd
from asvd_gpu.system.simd import LANES, load, store


@numba.njit
def operations(values, results):
    a, b = load(values, 0), load(values, LANES)
    is_chosen = (a > b) & ~(a >= 1.5) | (b <= -1) & (a > 0)
    store(results, 0, (2 - a) * b / 3 + 1)
    store(results, LANES, simd.select(is_chosen, a, 7))
    store(results, 2 * LANES, simd.square_root(simd.maximum(simd.absolute(a), b)))
    store(results, 3 * LANES, simd.shift_lanes(a, b))
    store(results, 4 * LANES, simd.power_of_two(simd.binary_exponent(simd.absolute(a))))
    store(results, 5 * LANES, simd.round_down(a))
    store(results, 6 * LANES, simd.reverse_lanes(a))
    simd.transpose(values, LANES)
    return simd.lane_bits(is_chosen), simd.lane_sum(a), simd.lane_max(a)


def test_each_operation_is_numpys():
    for seed in range(20):
        values = np.random.default_rng(seed).normal(0, 2, (1 + LANES, LANES)).astype(np.float32)
        (a, b), changed, results = values[:2], values.copy(), np.empty((7, LANES), np.float32)
        bits, total, highest = operations(changed, results)
        is_chosen = (a > b) & (a < 1.5) | (b <= -1) & (a > 0)
        expected = [
            (2 - a) * b / 3 + 1,
            np.where(is_chosen, a, 7),
            np.sqrt(np.maximum(np.abs(a), b)),
            np.r_[a[-1], b[:-1]],
            2 ** np.floor(np.log2(np.abs(a, dtype=float))),
            np.floor(a),
            a[::-1],
        ]
        assert np.allclose(results, expected, atol=1e-6) and np.isclose(total, a.sum(), atol=1e-5)
        assert highest == a.max() and bits == is_chosen @ 2 ** np.arange(LANES)
        assert np.array_equal(changed[1:], values[1:].T) and np.array_equal(changed[0], a)
