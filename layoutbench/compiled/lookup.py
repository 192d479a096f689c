"""Looking up a table for all lanes of a vector.

A gather instruction is no faster than eight plain loads. So the table's rows are pairs: each lane
loads its pair at once, and the pairs are then transposed into two vectors.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from layoutbench.compiled.simd import LANES, VEC, is_doubles

_INT = ir.IntType(32)
_INTS = ir.VectorType(_INT, LANES)
_PAIR = ir.VectorType(ir.DoubleType(), 2)
_OFFSETS = types.Array(types.uint32, 1, "C")


def _element(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _shuffled(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _joined(builder: Any, vectors: list[Any]) -> Any:
    """Some vectors of one length, one after the other."""
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    first, second = _joined(builder, vectors[:half]), _joined(builder, vectors[half:])
    return _shuffled(builder, first, second, [*range(2 * first.type.count)])


@intrinsic
def store_offsets(typing: Any, offsets: Any, start: Any, rows: Any) -> Any:
    """Store in offsets[start : start + 8] where these rows begin in a table of pairs.

    `rows` is a vector of numbers that are not negative, which are rounded down. Offsets go through
    memory because that is quicker than taking them out of a vector one by one.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        first = _element(context, builder, offsets, args[0], args[1])
        whole = builder.fptosi(args[2], _INTS)
        address = builder.bitcast(first, _INTS.as_pointer())
        builder.store(builder.add(whole, whole), address, align=4)

    return types.void(_OFFSETS, types.intp, VEC), emit


@intrinsic
def load_pairs(typing: Any, table: Any, first: Any, offsets: Any, start: Any) -> Any:
    """The two columns of the rows at offsets[start : start + 8], counted from table.flat[first]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first_value = _element(context, builder, table, args[0], args[1])
        first_offset = _element(context, builder, offsets, args[2], args[3])
        pairs = []
        for n in range(LANES):
            offset = builder.load(builder.gep(first_offset, [_INT(n)]))
            address = builder.gep(first_value, [builder.zext(offset, ir.IntType(64))])
            pairs.append(builder.load(builder.bitcast(address, _PAIR.as_pointer()), align=8))
        even, odd = _joined(builder, pairs[::2]), _joined(builder, pairs[1::2])
        left = [n - n % 2 + LANES * (n % 2) for n in range(LANES)]
        right = [n + 1 for n in left]
        columns = [_shuffled(builder, even, odd, order) for order in (left, right)]
        return context.make_tuple(builder, signature.return_type, columns)

    signature = types.UniTuple(VEC, 2)(table, types.intp, _OFFSETS, types.intp)
    return (signature, emit) if is_doubles(table) else None
