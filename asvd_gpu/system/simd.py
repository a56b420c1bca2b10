"""Vectors of 16 floats and counts of bits for Numba kernels, which LLVM maps onto whatever the processor has.

Numba's own vectoriser cannot keep accumulators in registers across an inner loop.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


class _Vector(types.Type):
    pass


_VECTOR = _Vector(f"float32x{LANES}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def aligned(values: np.ndarray) -> np.ndarray:
    """A float32 copy that starts on a vector's edge, so that no load straddles two cache lines."""
    room = np.empty(values.size + LANES, np.float32)
    copy = room[-room.ctypes.data // 4 % LANES :][: values.size].reshape(values.shape)
    copy[...] = values
    return copy


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, position = context.make_array(signature.args[0])(context, builder, values[0]), values[1]
    if context.enable_boundscheck:
        for lane in (0, LANES - 1):
            cgutils.do_boundscheck(context, builder, builder.add(position, position.type(lane)), array.nitems)
    return builder.bitcast(builder.gep(array.data, [position]), _FLOATS.as_pointer())


def _multiply_add(builder: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f32"), operands)


@intrinsic
def load(typing: Any, array: Any, position: Any) -> Any:
    """From a contiguous float32 array, counting its items in order. Only NUMBA_BOUNDSCHECK checks the bounds."""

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
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_FLOATS(None), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _VECTOR(types.float32), generate


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _multiply_add(builder, *values)

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


@intrinsic
def absolute(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{LANES}f32"), values)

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
