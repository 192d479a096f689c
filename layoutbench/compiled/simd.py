"""Eight doubles as one value inside kernels.

The loops over directions are too short, and `exp` too opaque, for LLVM to vectorise them unaided.
So the kernels say it outright: a `Vec` takes + - * / and comparisons, with another Vec or a number.
LLVM maps it to whatever vector unit the machine has. The functions on vectors work only in compiled
code.
"""

import ctypes
import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Vec = Any
LANES = 8
DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
FLAGS = ir.VectorType(ir.IntType(1), LANES)
_LANE_NUMBERS = ir.Constant(DOUBLES, [float(n) for n in range(LANES)])


class _Lanes(types.Type):
    pass


VEC, _MASK = _Lanes("Vec"), _Lanes("Mask")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, DOUBLES if kind == VEC else FLAGS)


def padded(count: int) -> int:
    """`count` rounded up to whole vectors."""
    return -(-count // LANES) * LANES


def zeros(*shape: int) -> NDArray[np.float64]:
    """A work array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    block = np.zeros(size + LANES)
    address = ctypes.addressof(ctypes.c_char.from_buffer(block.data))  # the quickest way to it
    start = -address // 8 % LANES
    return block[start : start + size].reshape(shape)


def _all(value: float) -> Any:
    return ir.Constant(DOUBLES, [value] * LANES)


def _vectors(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The arguments, with each number repeated over the lanes."""

    def widen(value: Any, kind: Any) -> Any:
        if isinstance(kind, _Lanes):
            return value
        first = builder.insert_element(
            _all(0.0), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0)
        )
        return _shuffled(builder, first, first, [0] * LANES)

    return [widen(value, kind) for value, kind in zip(args, signature.args, strict=True)]


def _llvm(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(DOUBLES, [DOUBLES] * len(args))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), args
    )


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: emit(
        builder, *_vectors(context, builder, signature, args)
    )


def _define(symbol: Any, operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    type_callable(symbol)(lambda context: lambda a, b: result if operand in (a, b) else None)
    for pair in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(symbol, *pair)(_lanewise(emit))


_define(operator.add, VEC, VEC, lambda builder, a, b: builder.fadd(a, b))
_define(operator.sub, VEC, VEC, lambda builder, a, b: builder.fsub(a, b))
_define(operator.mul, VEC, VEC, lambda builder, a, b: builder.fmul(a, b))
_define(operator.truediv, VEC, VEC, lambda builder, a, b: builder.fdiv(a, b))
_define(operator.lt, VEC, _MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define(operator.gt, VEC, _MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define(operator.ne, VEC, _MASK, lambda builder, a, b: builder.fcmp_ordered("!=", a, b))
_define(operator.and_, _MASK, _MASK, lambda builder, a, b: builder.and_(a, b))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), DOUBLES.as_pointer())


def is_doubles(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """array.flat[start : start + 8], of a C-contiguous array of doubles."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return (VEC(array, types.intp), emit) if is_doubles(array) else None


@intrinsic
def load_first(typing: Any, array: Any, start: Any, count: Any) -> Any:
    """As `load`, but only the first `count` lanes are read. The others are NaN."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (limit,) = _vectors(context, builder, types.void(types.intp), args[2:])
        mask = builder.fcmp_ordered("<", _LANE_NUMBERS, limit)
        address = _address(context, builder, signature, args)
        kind = ir.FunctionType(DOUBLES, [address.type, ir.IntType(32), FLAGS, DOUBLES])
        name = f"llvm.masked.load.v{LANES}f64.p0"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [address, ir.IntType(32)(8), mask, _all(math.nan)])

    return (VEC(array, types.intp, types.intp), emit) if is_doubles(array) else None


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """array.flat[start : start + 8] = value"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return (types.void(array, types.intp, VEC), emit) if is_doubles(array) else None


@intrinsic
def splat(typing: Any, a: Any) -> Any:
    return VEC(a), _lanewise(lambda builder, a: a)


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """0, 1, ... 7"""
    return VEC(), lambda context, builder, signature, args: _LANE_NUMBERS


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    return VEC(a), _lanewise(lambda builder, a: _llvm(builder, "sqrt", a))


@intrinsic
def absolute(typing: Any, a: Any) -> Any:
    return VEC(a), _lanewise(lambda builder, a: _llvm(builder, "fabs", a))


@intrinsic
def copysign(typing: Any, a: Any, b: Any) -> Any:
    return VEC(a, b), _lanewise(lambda builder, a, b: _llvm(builder, "copysign", a, b))


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c"""
    return VEC(a, b, c), _lanewise(lambda builder, a, b, c: _llvm(builder, "fmuladd", a, b, c))


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    return VEC(mask, a, b), _lanewise(lambda builder, mask, a, b: builder.select(mask, a, b))


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    return VEC(a, b), _lanewise(
        lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
    )


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    return VEC(a, b), _lanewise(
        lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b)
    )


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """A mask as an integer, lane 0 in the lowest bit. It is 0 when no lane is set."""
    return types.intp(mask), _lanewise(
        lambda b, mask: b.zext(b.bitcast(mask, ir.IntType(LANES)), cgutils.intp_t)
    )


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The position of the lowest set bit of a 64-bit integer."""
    return types.int64(word), lambda context, builder, signature, args: builder.cttz(
        args[0], ir.IntType(1)(0)
    )


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    """How many bits of an integer are set."""
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(
        args[0]
    )


@intrinsic
def lane(typing: Any, a: Any, index: Any) -> Any:
    return types.float64(
        a, types.intp
    ), lambda context, builder, signature, args: builder.extract_element(*args)


@intrinsic
def with_lane(typing: Any, a: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.insert_element(args[0], args[2], args[1])

    return VEC(a, types.intp, types.float64), emit


def _shuffled(builder: Any, a: Any, b: Any, order: Iterable[int]) -> Any:
    """Lanes 0 to 7 are a's, and 8 to 15 are b's."""
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(ir.IntType(32), LANES), [*order]))


@intrinsic
def alternate(typing: Any, a: Any, b: Any) -> Any:
    """The numbers a, b, a, b and so on."""
    order = [0, LANES] * (LANES // 2)
    return VEC(a, b), _lanewise(lambda builder, a, b: _shuffled(builder, a, b, order))


@intrinsic
def swap_neighbours(typing: Any, a: Any) -> Any:
    """Lanes 0 and 1 change places, and so do 2 and 3, and so on."""
    order = [n ^ 1 for n in range(LANES)]
    return VEC(a), _lanewise(lambda builder, a: _shuffled(builder, a, a, order))


@intrinsic
def total(typing: Any, a: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def emit(builder: Any, a: Any) -> Any:
        for half in (4, 2, 1):
            upper = [(n + half) % LANES for n in range(LANES)]
            a = builder.fadd(a, _shuffled(builder, a, a, upper))
        return builder.extract_element(a, ir.IntType(32)(0))

    return types.float64(a), _lanewise(emit)


def _polynomial(builder: Any, coefficients: Iterable[float], x: Any) -> Any:
    """By Estrin's scheme, whose chain of dependent operations is short."""
    terms = [_all(float(value)) for value in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        terms = [_llvm(builder, "fmuladd", high, x, low) for low, high in pairs] + terms[
            len(terms) // 2 * 2 :
        ]
        x = builder.fmul(x, x)
    return terms[0]


def _fit(function: Callable[..., Any], degree: int, half_width: float) -> NDArray[np.float64]:
    """The coefficients of the polynomial through a function's Chebyshev points on ±half_width."""
    scaled = np.polynomial.chebyshev.chebinterpolate(lambda z: function(z * half_width), degree)
    return np.polynomial.chebyshev.cheb2poly(scaled) / half_width ** np.arange(degree + 1)


@intrinsic
def exp(typing: Any, a: Any) -> Any:
    """e^a for |a| < 700, within 2e-12: a = n ln 2 + r, and e^a = 2^n times a polynomial in r."""

    def emit(builder: Any, a: Any) -> Any:
        # Adding 1.5 x 2^52 rounds to a whole number and leaves it in the low bits.
        shifted = _llvm(builder, "fmuladd", a, _all(1 / math.log(2)), _all(1.5 * 2**52))
        r = _llvm(
            builder, "fmuladd", builder.fsub(shifted, _all(1.5 * 2**52)), _all(-math.log(2)), a
        )
        power = builder.bitcast(
            _polynomial(builder, _fit(np.exp, 8, math.log(2) / 2), r), _INTEGERS
        )
        exponent = builder.shl(
            builder.bitcast(shifted, _INTEGERS), ir.Constant(_INTEGERS, [52] * LANES)
        )
        return builder.bitcast(builder.add(power, exponent), DOUBLES)

    return VEC(a), _lanewise(emit)


@intrinsic
def log(typing: Any, a: Any) -> Any:
    """ln a for a > 1e-300, within 1e-13: a = 2^n m with m near 1, and ln m is a polynomial in m."""

    def emit(builder: Any, a: Any) -> Any:
        lowest = math.sqrt(0.5)  # m lies between this and twice this
        word = builder.bitcast(a, _INTEGERS)
        above_lowest = builder.sub(word, builder.bitcast(_all(lowest), _INTEGERS))
        mantissa_bits = ir.Constant(_INTEGERS, [52] * LANES)
        n = builder.ashr(above_lowest, mantissa_bits)
        m = builder.bitcast(builder.sub(word, builder.shl(n, mantissa_bits)), DOUBLES)
        middle = 1.5 * lowest
        coefficients = _fit(lambda z: np.log(z + middle), 16, lowest / 2)
        log_m = _polynomial(builder, coefficients, builder.fsub(m, _all(middle)))
        return _llvm(builder, "fmuladd", builder.sitofp(n, DOUBLES), _all(math.log(2)), log_m)

    return VEC(a), _lanewise(emit)


@intrinsic
def acos(typing: Any, a: Any) -> Any:
    """The arccosine, within 1e-13: acos |a| is sqrt(1 - |a|) times a polynomial in |a|."""

    def emit(builder: Any, a: Any) -> Any:
        size = _llvm(builder, "fabs", a)
        smooth = _fit(lambda z: np.arccos(z + 0.5) / np.sqrt(0.5 - z), 15, 0.5)
        root = _llvm(builder, "sqrt", builder.fsub(_all(1.0), size))
        angle = builder.fmul(root, _polynomial(builder, smooth, builder.fsub(size, _all(0.5))))
        return builder.select(
            builder.fcmp_ordered("<", a, _all(0.0)), builder.fsub(_all(math.pi), angle), angle
        )

    return VEC(a), _lanewise(emit)
