"""Named arrays and numbers that a kernel takes as one pointer.

numba takes a tuple apart at every call, from Python and between kernels. For a model with dozens of
arrays that costs more than a small layout does, and it doubles the time to compile. A Bundle is
instead written once into a block of 64-bit words. A kernel reads a field from there when it needs it.
"""

import hashlib
import struct
from dataclasses import dataclass, fields
from functools import cache, cached_property, reduce
from typing import Any, dataclass_transform

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models
from numba.extending import register_model as register_data_model
from numba.extending import unbox as register_unboxing

_WORD = ir.IntType(64)
_WORD_BYTES = 8


@dataclass_transform(frozen_default=True)
class Bundle:
    """The base of frozen dataclasses that kernels can read, but cannot make or return.

    A field may be a number, None, an array, a record, a tuple of those or another Bundle. Kernels
    and Python may both write into its arrays and records.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    def members(self) -> list[Any]:
        """The values of the fields, in their order."""
        return [getattr(self, field.name) for field in fields(self)]  # type: ignore[arg-type]

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy has other arrays, so it must not inherit the block with their addresses."""
        return type(self), tuple(self.members())

    @cached_property
    def _numba_type_(self) -> "BundleType":
        own_class: Any = type(self)
        return _bundle_type(own_class, tuple(_type_of(member) for member in self.members()))

    @cached_property
    def _block(self) -> bytes:
        return b"".join(_block_of(member) for member in self.members())


class BundleType(types.Type):
    """numba's type of a Bundle.

    Attributes:
        instance_class: The subclass of Bundle.
        members: For each field's name, its type and the index of its first word.
    """

    def __init__(self, instance_class: Any, member_types: tuple[Any, ...]) -> None:
        self.instance_class, self.members, self.words = instance_class, {}, 0
        for field, kind in zip(fields(instance_class), member_types, strict=True):
            self.members[field.name] = kind, self.words
            self.words += _words_of(kind)
        spelt_out = f"{instance_class.__module__}{member_types}".encode()
        super().__init__(f"{instance_class.__name__}_{hashlib.sha256(spelt_out).hexdigest()[:16]}")


_bundle_type = cache(BundleType)
_array_type = cache(lambda dtype, ndim: typeof(np.empty((0,) * ndim, dtype)))


def _type_of(value: Any) -> Any:
    """As numba's `typeof`, which is slow for an array."""
    if type(value) is np.ndarray and value.flags.carray:
        return _array_type(value.dtype, value.ndim)
    return value._numba_type_ if isinstance(value, Bundle) else typeof(value)


def _words_of(kind: Any) -> int:
    if isinstance(kind, BundleType):
        return kind.words
    if isinstance(kind, types.BaseTuple):
        return sum(_words_of(each) for each in kind)
    return 1 + 2 * kind.ndim if isinstance(kind, types.Array) else 1


def _block_of(value: Any) -> bytes:
    """An array is its address, its shape and its strides. A record is its address."""
    if isinstance(value, np.ndarray):
        words = (value.ctypes.data, *value.shape, *value.strides)
        return struct.pack(f"{len(words)}q", *words)
    if isinstance(value, Bundle):
        return value._block
    if isinstance(value, tuple):
        return b"".join(_block_of(each) for each in value)
    if isinstance(value, np.void):
        return struct.pack("q", np.frombuffer(value.data, np.uint8).ctypes.data)
    if isinstance(value, float | np.floating):
        return struct.pack("d", value)
    return struct.pack("q", 0 if value is None else int(value))


@register_data_model(BundleType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: BundleType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Told that the whole block can be read, LLVM may move reads out of loops."""
        if isinstance(value, ir.Argument):
            value.attributes.dereferenceable = _WORD_BYTES * self.fe_type.words
            value.attributes.align = _WORD_BYTES
        return value


@register_unboxing(BundleType)
def _unbox(kind: BundleType, bundle: Any, unboxing: Any) -> Any:
    """Pass a Bundle to a kernel as the address of its block, which the Bundle keeps alive."""
    python, builder = unboxing.pyapi, unboxing.builder
    block = python.object_getattr_string(bundle, "_block")
    failed = cgutils.is_null(builder, block)
    start = cgutils.alloca_once(builder, cgutils.voidptr_t, zfill=True)
    with builder.if_then(builder.not_(failed), likely=True):
        builder.store(python.bytes_as_string(block), start)
        python.decref(block)
    return NativeValue(builder.bitcast(builder.load(start), _WORD.as_pointer()), is_error=failed)


@infer_getattr
class _Fields(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, kind: BundleType, name: str) -> Any:
        return kind.members[name][0] if name in kind.members else None


def _word(builder: Any, block: Any, index: int, kind: Any = _WORD) -> Any:
    """Load a word of the block as a constant, so that LLVM may keep it in a register."""
    address = builder.bitcast(builder.gep(block, [_WORD(index)], inbounds=True), kind.as_pointer())
    word = builder.load(address, align=_WORD_BYTES)
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def _read_array(context: Any, builder: Any, block: Any, first: int, kind: Any) -> Any:
    """numba's structure of an array. Its own `populate_array` takes several times as much code."""
    element = context.get_data_type(kind.dtype)
    sizes = [_word(builder, block, first + 1 + n) for n in range(2 * kind.ndim)]
    shape, strides = sizes[: kind.ndim], sizes[kind.ndim :]
    position = context.data_model_manager[kind].get_field_position
    values = [
        (position("data"), _word(builder, block, first, element.as_pointer())),
        (position("itemsize"), _WORD(context.get_abi_sizeof(element))),
        (position("nitems"), reduce(builder.mul, shape) if shape else _WORD(1)),
        *(([position("shape"), n], size) for n, size in enumerate(shape)),
        *(([position("strides"), n], stride) for n, stride in enumerate(strides)),
    ]
    array = context.get_constant_null(kind)
    for place, value in values:
        array = builder.insert_value(array, value, place)
    return array


def _read(context: Any, builder: Any, block: Any, first: int, kind: Any) -> Any:
    """The code that reads what `_block_of` wrote."""
    if isinstance(kind, types.Array):
        return _read_array(context, builder, block, first, kind)
    if isinstance(kind, BundleType):
        return builder.gep(block, [_WORD(first)], inbounds=True)
    if isinstance(kind, types.BaseTuple):
        members = []
        for each in kind:
            members.append(_read(context, builder, block, first, each))
            first += _words_of(each)
        return context.make_tuple(builder, kind, members)
    if isinstance(kind, types.Record):
        return _word(builder, block, first, context.get_value_type(kind))
    if isinstance(kind, types.NoneType):
        return context.get_dummy_value()
    stored = types.float64 if isinstance(kind, types.Float) else types.int64
    word = _word(builder, block, first, context.get_value_type(stored))
    return context.cast(builder, word, stored, kind)


@lower_getattr_generic(BundleType)
def _field(context: Any, builder: Any, kind: BundleType, block: Any, name: str) -> Any:
    member_type, first = kind.members[name]
    return _read(context, builder, block, first, member_type)
