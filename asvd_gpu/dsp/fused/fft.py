"""Sixteen FFTs at once, one in each lane.

Vector i of a buffer holds sample i of 16 frames. The transform is then the scalar algorithm on vectors: it needs no
shuffles, and each twiddle factor is one broadcast. Vectors 2i and 2i + 1 are the real and imaginary part of point i, so
a real frame of n samples is transformed as a complex one of n / 2 points, and then untangled.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import uint64 as index  # Unsigned indices spare Numba its checks for negative ones.

from ...system.jit import inline_kernel
from ...system.simd import LANES, Vector, absolute, load, maximum, splat, store, transpose

POINT = 2 * LANES
"""How many floats a complex point takes in a buffer."""
_POINTS_IN_CACHE = 256  # They fill 32 kB, which every first-level cache holds.


class Plan(NamedTuple):
    """The tables for one size of transform."""

    passes: np.ndarray
    """For each pass of radix 4, and a last of radix 2: its first point, its end, and its butterflies' span."""
    twiddles: np.ndarray
    """Shape (size, 2): the cosine and sine of -2 pi k / size."""
    positions: np.ndarray
    """Where in the buffer the transform leaves each bin. The first follows again after the last."""


@functools.lru_cache(16)
def make_plan(size: int) -> Plan:
    """The plan for real frames of `size` samples, a power of two from 16 on."""
    points = size // 2
    spans = [points >> shift for shift in range(0, points.bit_length() - 1, 2)]
    passes = list(_passes(0, spans))

    # Decimation in frequency leaves the bins in digit-reversed order.
    digits = np.arange(points + 1)
    positions = np.zeros(points + 1, np.int64)
    for span in spans:
        radix = min(span, 4)
        positions += digits % radix * (span // radix)
        digits //= radix
    angles = -2 * np.pi * np.arange(size) / size
    twiddles = np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)
    return Plan(np.array(passes, np.int64), twiddles, positions * POINT)


def _passes(first: int, spans: list[int]) -> Iterator[tuple[int, int, int]]:
    """The passes from point `first` on, depth first, so that each quarter is finished while it is in the cache."""
    if spans[0] <= _POINTS_IN_CACHE:
        yield from ((first, first + spans[0], span) for span in spans)
    else:
        yield first, first + spans[0], spans[0]
        for quarter in range(first, first + spans[0], spans[1]):
            yield from _passes(quarter, spans[1:])


@inline_kernel
def load_frames(samples: np.ndarray, starts: np.ndarray, first: int, window: np.ndarray, buffer: np.ndarray) -> Vector:
    """Fills a buffer with 16 windowed frames, from `starts[first]` on, and zeros. Returns each frame's peak.

    The window must have at least 16 samples. Lanes for which there is no start repeat the last frame.
    """
    size, peak = len(window), splat(0.0)
    for tile in range(0, size, LANES):
        sample = tile if tile + LANES <= size else size - LANES
        weights = load(window, sample)
        for lane in range(LANES):
            start = starts[index(first + lane if first + lane < len(starts) else len(starts) - 1)]
            store(buffer, (sample + lane) * LANES, load(samples, start + sample) * weights)
        transpose(buffer, sample * LANES)
        for lane in range(LANES):
            peak = maximum(peak, absolute(load(buffer, (sample + lane) * LANES)))
    for position in range(size * LANES, len(buffer), LANES):
        store(buffer, position, splat(0.0))
    return peak


@inline_kernel
def transform(buffer: np.ndarray, plan: Plan) -> None:
    """The complex FFT of a buffer, in place. `plan.positions` says where each bin is left."""
    passes, twiddles = plan.passes, plan.twiddles
    for number in range(len(passes)):
        first, end, span = passes[number, 0] * POINT, passes[number, 1] * POINT, passes[number, 2]
        if span == 2:
            for at in range(first, end, 2 * POINT):
                for part in range(at, at + POINT, LANES):
                    even, odd = load(buffer, part), load(buffer, part + POINT)
                    store(buffer, part, even + odd)
                    store(buffer, part + POINT, even - odd)
            continue
        quarter, twiddle_step = span // 4 * POINT, len(twiddles) // span
        for point in range(span // 4):
            k = point * twiddle_step
            cos1, sin1 = twiddles[index(k), 0], twiddles[index(k), 1]
            cos2, sin2 = twiddles[index(2 * k), 0], twiddles[index(2 * k), 1]
            cos3, sin3 = twiddles[index(3 * k), 0], twiddles[index(3 * k), 1]
            a = first + point * POINT
            while a < end:
                b, c, d = a + quarter, a + 2 * quarter, a + 3 * quarter
                one, other = load(buffer, a), load(buffer, c)
                even_sum_real, even_difference_real = one + other, one - other
                one, other = load(buffer, b), load(buffer, d)
                odd_sum_real, odd_difference_real = one + other, one - other
                one, other = load(buffer, a + LANES), load(buffer, c + LANES)
                even_sum_imag, even_difference_imag = one + other, one - other
                one, other = load(buffer, b + LANES), load(buffer, d + LANES)
                odd_sum_imag, odd_difference_imag = one + other, one - other

                store(buffer, a, even_sum_real + odd_sum_real)
                store(buffer, a + LANES, even_sum_imag + odd_sum_imag)
                real, imag = even_sum_real - odd_sum_real, even_sum_imag - odd_sum_imag
                store(buffer, c, real * cos2 - imag * sin2)
                store(buffer, c + LANES, real * sin2 + imag * cos2)
                real, imag = even_difference_real + odd_difference_imag, even_difference_imag - odd_difference_real
                store(buffer, b, real * cos1 - imag * sin1)
                store(buffer, b + LANES, real * sin1 + imag * cos1)
                real, imag = even_difference_real - odd_difference_imag, even_difference_imag + odd_difference_real
                store(buffer, d, real * cos3 - imag * sin3)
                store(buffer, d + LANES, real * sin3 + imag * cos3)
                a += 4 * quarter


@inline_kernel
def untangle(buffer: np.ndarray, plan: Plan, k: int) -> tuple[Vector, Vector, Vector, Vector]:
    """Twice the real frames' bins k and size / 2 - k, each as its real and its imaginary part."""
    low, high = plan.positions[index(k)], plan.positions[index(len(plan.positions) - 1 - k)]
    low_real, low_imag = load(buffer, low), load(buffer, low + LANES)
    high_real, high_imag = load(buffer, high), load(buffer, high + LANES)
    # The spectra of the even and of the odd samples.
    even_real, even_imag = low_real + high_real, low_imag - high_imag
    odd_real, odd_imag = low_imag + high_imag, high_real - low_real
    cos, sin = plan.twiddles[index(k), 0], plan.twiddles[index(k), 1]
    real, imag = odd_real * cos - odd_imag * sin, odd_real * sin + odd_imag * cos
    return even_real + real, even_imag + imag, even_real - real, imag - even_imag
