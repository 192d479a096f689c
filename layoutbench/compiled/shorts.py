"""Comparing 32 integers of 16 bits at once, as a quick first filter for doubles."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from layoutbench.compiled.simd import LANES, VEC

SHORT_LANES = 32
_INT, _SHORT = ir.IntType(32), ir.IntType(16)
_SHORTS = types.Array(types.int16, 1, "C")


def _address(context: Any, builder: Any, array: Any, start: Any, lanes: int) -> Any:
    data = context.make_array(_SHORTS)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), ir.VectorType(_SHORT, lanes).as_pointer())


@intrinsic
def store_shorts(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """array[start : start + 8] = value, rounded towards 0. The values must fit into 16 bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        rounded = builder.fptosi(args[2], ir.VectorType(_SHORT, LANES))
        builder.store(rounded, _address(context, builder, args[0], args[1], LANES), align=2)

    return types.void(_SHORTS, types.intp, VEC), emit


def _repeated(builder: Any, number: Any) -> Any:
    empty = ir.VectorType(_SHORT, SHORT_LANES)(None)
    first = builder.insert_element(empty, builder.trunc(number, _SHORT), _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, SHORT_LANES)(None))


def _comparison(operator: str, count: int) -> Any:
    """The signature and the code of a comparison of `count` arrays with their limits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arrays, limits = (cgutils.unpack_tuple(builder, each) for each in (args[0], args[2]))
        all_hold = ir.Constant(ir.VectorType(ir.IntType(1), SHORT_LANES), 1)
        for array, limit in zip(arrays, limits, strict=True):
            values = builder.load(_address(context, builder, array, args[1], SHORT_LANES), align=2)
            holds = builder.icmp_signed(operator, values, _repeated(builder, limit))
            all_hold = builder.and_(all_hold, holds)
        return builder.zext(builder.bitcast(all_hold, ir.IntType(SHORT_LANES)), cgutils.intp_t)

    arrays, limits = types.UniTuple(_SHORTS, count), types.UniTuple(types.intp, count)
    return types.intp(arrays, types.intp, limits), emit


@intrinsic
def all_below(typing: Any, arrays: Any, start: Any, limits: Any) -> Any:
    """An integer whose bit n is set if each of the arrays is below its limit at start + n."""
    return _comparison("<", len(arrays))


@intrinsic
def all_above(typing: Any, arrays: Any, start: Any, limits: Any) -> Any:
    """An integer whose bit n is set if each of the arrays is above its limit at start + n."""
    return _comparison(">", len(arrays))
