"""The logarithm and the exponential of vectors, to float32's precision. LLVM would call libm for each lane."""

import math

from ...system.jit import inline_kernel
from ...system.simd import Vector, binary_exponent, power_of_two, round_down

_LN_2 = math.log(2)
_ROOT_2 = math.sqrt(2)


@inline_kernel
def log(x: Vector) -> Vector:
    """The natural logarithm, for x from 1e-37 to 1e37. With m = x / 2**e near 1, ln m = 2 artanh((m - 1) / (m + 1))."""
    exponent = binary_exponent(x * _ROOT_2)
    power = power_of_two(exponent)
    ratio = (x - power) / (x + power)
    square = ratio * ratio
    return exponent * _LN_2 + ratio * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))


@inline_kernel
def exp(x: Vector) -> Vector:
    """The exponential, for x from -87 to 87: a power of two, times the Taylor series of the rest."""
    exponent = round_down(x * (1 / _LN_2) + 0.5)
    rest = x - exponent * _LN_2
    higher_terms = 1 / 6 + rest * (1 / 24 + rest * (1 / 120 + rest * (1 / 720)))
    return power_of_two(exponent) * (1 + rest * (1 + rest * (1 / 2 + rest * higher_terms)))
