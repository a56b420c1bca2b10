"""Vectors of 16 floats and counts of bits for Numba kernels, which LLVM maps onto whatever the processor has.

Numba's own vectoriser cannot keep accumulators in registers across an inner loop. Within a kernel, vectors take the
operators + - * / and the comparisons, with each other and with numbers. A comparison gives a mask, which takes & | ~.
"""

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, overload, register_model, type_callable

LANES = 16
Vector = Any
"""For annotations: vectors and masks exist only within kernels."""

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)
_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127


class _Vector(types.Type):
    """Numba's type for a vector."""


class _Mask(types.Type):
    """Numba's type for one truth value in each lane."""


_VECTOR = _Vector(f"float32x{LANES}")
_MASK = _Mask(f"boolx{LANES}")


@register_model(_Vector)
@register_model(_Mask)
class _Model(models.PrimitiveModel):
    """Maps vectors and masks to LLVM's own vectors."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS if isinstance(numba_type, _Vector) else _FLAGS)


def empty_aligned(*shape: int) -> np.ndarray:
    """A float32 array that starts on a vector's edge, so that no load straddles two cache lines."""
    size = math.prod(shape)
    memory = np.empty(size + LANES, np.float32)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) // 4 % LANES
    return memory[first : first + size].reshape(shape)


def aligned(values: np.ndarray) -> np.ndarray:
    """A float32 copy, as `empty_aligned` lays it out."""
    copy = empty_aligned(*values.shape)
    copy[...] = values
    return copy


def vector_address(context: Any, builder: Any, array_type: Any, array: Any, position: Any) -> Any:
    """For intrinsics: a pointer to the 16 items of a contiguous array from `position` on."""
    fields = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        for lane in (0, LANES - 1):
            cgutils.do_boundscheck(context, builder, builder.add(position, position.type(lane)), fields.nitems)
    return builder.bitcast(builder.gep(fields.data, [position]), _FLOATS.as_pointer())


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return vector_address(context, builder, signature.args[0], values[0], values[1])


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32"), vectors)


def _multiply_add(builder: Any, *operands: Any) -> Any:
    return _call(builder, "fmuladd", *operands)


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    """Picks lanes from two vectors. Lanes from 16 on are those of `second`."""
    return builder.shuffle_vector(first, second, _INTEGERS(lanes))


def _as_vector(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    if numba_type == _VECTOR:
        return value
    number = context.cast(builder, value, numba_type, types.float32)
    first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return _shuffle(builder, first, first, [0] * LANES)


def _define_operator(symbol: Any, result: Any, generate: Callable[[Any, Any, Any], Any]) -> None:
    """Defines an operator for two vectors, or a vector and a number.

    Numba's `overload` would compile a function for each.
    """
    operands = (_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)

    def result_type(left: Any, right: Any) -> Any:
        return result if any(isinstance(left, a) and isinstance(right, b) for a, b in operands) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return generate(builder, *(_as_vector(context, builder, *each) for each in zip(signature.args, values)))

    type_callable(symbol)(lambda context: result_type)
    for pair in operands:
        lower_builtin(symbol, *pair)(lower)


def _define_arithmetic(instruction: str, *symbols: Any) -> None:
    """Defines an arithmetic operator. LLVM may fuse a product with the sum that takes it."""
    for symbol in symbols:
        _define_operator(symbol, _VECTOR, lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))


def _define_comparison(symbol: Any, sign: str) -> None:
    _define_operator(symbol, _MASK, lambda builder, a, b: builder.fcmp_ordered(sign, a, b))


def _define_logic(instruction: str, *symbols: Any) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values)

    for symbol in symbols:
        type_callable(symbol)(lambda context: lambda left, right: _MASK if left == right == _MASK else None)
        lower_builtin(symbol, _Mask, _Mask)(lower)


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
_define_arithmetic("fdiv", operator.truediv)
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.gt, ">")
_define_comparison(operator.ge, ">=")
_define_logic("and_", operator.and_)
_define_logic("or_", operator.or_)
type_callable(operator.invert)(lambda context: lambda mask: _MASK if mask == _MASK else None)
lower_builtin(operator.invert, _Mask)(lambda context, builder, signature, values: builder.not_(*values))


@intrinsic
def load(typing: Any, array: Any, position: Any) -> Any:
    """The 16 items of a contiguous float32 array from `position` on. Only NUMBA_BOUNDSCHECK checks the bounds.

    This, `store` and `transpose` only move bits, so they serve for int32 too.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _VECTOR(array, types.int64), generate


@intrinsic
def store(typing: Any, array: Any, position: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, types.int64, _VECTOR), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A vector with this number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_vector(context, builder, types.float32, values[0])

    return _VECTOR(types.float32), generate


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _multiply_add(builder, *values)

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


@intrinsic
def absolute(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "fabs", *values)

    return _VECTOR(_VECTOR), generate


@intrinsic
def square_root(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "sqrt", *values)

    return _VECTOR(_VECTOR), generate


@intrinsic
def select(typing: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """Like `numpy.where`. Either choice may be a number."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        choices = (_as_vector(context, builder, *each) for each in zip(signature.args[1:], values[1:]))
        return builder.select(values[0], *choices)

    return _VECTOR(_MASK, types.unliteral(if_true), types.unliteral(if_false)), generate


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *values), *values)

    return _VECTOR(_VECTOR, _VECTOR), generate


@intrinsic
def lane_bits(typing: Any, mask: Any) -> Any:
    """A mask as an integer, whose lowest bit is the first lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(_MASK), generate


@intrinsic
def lane_sum(typing: Any, vector: Any) -> Any:
    """The sum over the lanes, in the same order on every processor."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = values[0]
        for distance in (8, 4, 2, 1):
            total = builder.fadd(total, _shuffle(builder, total, total, [lane ^ distance for lane in range(LANES)]))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float32(_VECTOR), generate


@intrinsic
def lane_max(typing: Any, vector: Any) -> Any:
    """The highest of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        highest = values[0]
        for distance in (8, 4, 2, 1):
            other = _shuffle(builder, highest, highest, [lane ^ distance for lane in range(LANES)])
            highest = builder.select(builder.fcmp_ordered(">", highest, other), highest, other)
        return builder.extract_element(highest, ir.IntType(32)(0))

    return types.float32(_VECTOR), generate


@intrinsic
def shift_lanes(typing: Any, previous: Any, current: Any) -> Any:
    """The last lane of `previous`, and then all but the last of `current`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[1], list(range(LANES - 1, 2 * LANES - 1)))

    return _VECTOR(_VECTOR, _VECTOR), generate


@intrinsic
def reverse_lanes(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[0], list(reversed(range(LANES))))

    return _VECTOR(_VECTOR), generate


@intrinsic
def transpose(typing: Any, array: Any, position: Any) -> Any:
    """Transposes, in place, the 16 vectors that lie in `array` from `position` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        positions = (builder.add(values[1], values[1].type(row * LANES)) for row in range(LANES))
        addresses = [_address(context, builder, signature, (values[0], each)) for each in positions]
        rows = [builder.load(address, align=4) for address in addresses]
        # Each round swaps one bit of the row's number with that bit of the lane's.
        for bit in (8, 4, 2, 1):
            lower = [lane - bit + LANES if lane & bit else lane for lane in range(LANES)]
            upper = [lane + bit for lane in lower]
            rows = [
                _shuffle(builder, rows[row & ~bit], rows[row | bit], upper if row & bit else lower)
                for row in range(LANES)
            ]
        for row, address in zip(rows, addresses):
            builder.store(row, address, align=4)

    return types.void(array, types.int64), generate


@intrinsic
def binary_exponent(typing: Any, vector: Any) -> Any:
    """floor(log2(x)) of positive numbers; -127 for 0 and the subnormal ones."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.lshr(builder.bitcast(values[0], _INTEGERS), _INTEGERS([_MANTISSA_BITS] * LANES))
        return builder.sitofp(builder.sub(biased, _INTEGERS([_EXPONENT_BIAS] * LANES)), _FLOATS)

    return _VECTOR(_VECTOR), generate


@intrinsic
def power_of_two(typing: Any, exponent: Any) -> Any:
    """2**exponent, for whole numbers from -126 to 127."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.add(builder.fptosi(values[0], _INTEGERS), _INTEGERS([_EXPONENT_BIAS] * LANES))
        return builder.bitcast(builder.shl(biased, _INTEGERS([_MANTISSA_BITS] * LANES)), _FLOATS)

    return _VECTOR(_VECTOR), generate


@intrinsic
def round_down(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "floor", *values)

    return _VECTOR(_VECTOR), generate


@intrinsic
def add_squared_difference(typing: Any, total: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        difference = builder.fsub(values[1], values[2])
        return _multiply_add(builder, difference, difference, values[0])

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


@intrinsic
def subtract_squared_difference(typing: Any, total: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        difference = builder.fsub(values[1], values[2])
        return _multiply_add(builder, builder.fneg(difference), difference, values[0])

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


@intrinsic
def count_at_most(typing: Any, counts: Any, a: Any, b: Any) -> Any:
    """`counts`, plus 1 in the lanes where a <= b."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        more = builder.fadd(values[0], _FLOATS([1.0] * LANES))
        return builder.select(builder.fcmp_ordered("<=", values[1], values[2]), more, values[0])

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


@intrinsic
def ones(typing: Any, number: Any) -> Any:
    """How many bits of an integer are set, in its own type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return number(number), generate


def product_exceeds(a: int, b: int, c: int, d: int) -> bool:
    """Whether a * b > c * d, exactly: a kernel multiplies its int64 in 128 bits."""
    return a * b > c * d


@intrinsic
def _wide_product_exceeds(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = [builder.sext(each, ir.IntType(128)) for each in values]
        return builder.icmp_signed(">", builder.mul(*wide[:2]), builder.mul(*wide[2:]))

    return types.boolean(*[types.int64] * 4), generate


@overload(product_exceeds)
def _compiled_product_exceeds(a, b, c, d):  # type: ignore[no-untyped-def]
    return lambda a, b, c, d: _wide_product_exceeds(a, b, c, d)
