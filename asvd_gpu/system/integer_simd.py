"""Operations on integers for Numba kernels, which Numba itself cannot express well."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .simd import LANES, vector_address

# Two lanes of 32 bits share a word. Multiplying the halves where they lie needs no shuffles.
_WORDS = ir.VectorType(ir.IntType(64), LANES // 2)
_HALF_BITS = _WORDS([32] * (LANES // 2))
_LOWER_HALF = _WORDS([2**32 - 1] * (LANES // 2))
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)


@intrinsic
def leading_zeros(typing: Any, word: Any) -> Any:
    """How many zeros a uint64 starts with; 64 for 0."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctlz(values[0], ir.IntType(1)(0))

    return types.uint64(types.uint64), generate


@intrinsic
def add_prediction(typing: Any, history: Any, position: Any, weights: Any, order: Any, shifts: Any) -> Any:
    """One step of 16 linear predictors, on contiguous int32 arrays that are taken as rows of 16.

    To the row of `history` at `position` it adds the rows before it, of which the nearest is multiplied by the first
    row of `weights`, and so on for `order` rows. The sum has 64 bits, and is first shifted right by `shifts`.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def address(argument: int, index: Any) -> Any:
            start = vector_address(context, builder, signature.args[argument], values[argument], index)
            return builder.bitcast(start, _WORDS.as_pointer())

        def halves(argument: int, index: Any) -> tuple[Any, Any]:
            words = builder.load(address(argument, index), align=4)
            return builder.ashr(builder.shl(words, _HALF_BITS), _HALF_BITS), builder.ashr(words, _HALF_BITS)

        number = values[1].type
        sums = [cgutils.alloca_once_value(builder, _WORDS(None)) for _ in range(2)]
        with cgutils.for_range(builder, values[3]) as loop:
            # The nearest row comes last, since the step before has only just written it.
            distance = builder.mul(builder.sub(values[3], loop.index), number(LANES))
            factors = halves(0, builder.sub(values[1], distance)), halves(2, builder.sub(distance, number(LANES)))
            for total, sample, weight in zip(sums, *factors):
                builder.store(builder.add(builder.load(total), builder.mul(sample, weight)), total)
        lower, upper = (builder.lshr(builder.load(total), shift) for total, shift in zip(sums, halves(4, number(0))))
        prediction = builder.or_(builder.and_(lower, _LOWER_HALF), builder.shl(upper, _HALF_BITS))
        row = builder.bitcast(address(0, values[1]), _INTEGERS.as_pointer())
        builder.store(builder.add(builder.load(row, align=4), builder.bitcast(prediction, _INTEGERS)), row, align=4)

    return types.void(history, types.int64, weights, types.int64, shifts), generate
