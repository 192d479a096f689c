"""Kernels that another kernel calls by their addresses.

The caller is compiled once, whichever kernels it will call. Its cached code therefore holds none of
theirs, and cannot go stale when one of them is edited.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numba import typeof, types
from numba.extending import intrinsic

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner
from layoutbench.spec import Integers

Link = tuple[Any, Bundle]  # a compiled `function(bundle, argument) -> float`, and its Bundle


class Links(Bundle):
    """Some functions that take the same kind of argument. `link` makes it."""

    addresses: Integers  # (functions, 2): of the machine code and of the Bundle, or 0 for none
    example: Any  # of the argument, against which each call's types are checked

    def __reduce__(self) -> tuple[Any, ...]:
        """Addresses hold only in this process, and only for these very Bundles."""
        return link, (vars(self)["_linked"], self.example)


@cache
def _address_of(function: Any, argument_types: tuple[Any, ...]) -> int:
    """Compile a function and return its address. The cache also keeps the machine code alive."""
    function.compile(argument_types)
    compiled = function.overloads[argument_types]
    if compiled.signature.return_type != types.float64:
        raise TypeError(f"{function.__name__} must return a float")
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def link(functions: Sequence[Link | None], example: Any) -> Links:
    """Compile each function for its Bundle and for an argument such as the example."""
    addresses, argument_type = np.zeros((len(functions), 2), dtype=np.int64), typeof(example)
    for row, each in zip(addresses, functions, strict=True):
        if each is not None:
            function, bundle = each
            code = _address_of(function, (bundle._numba_type_, argument_type))
            row[:] = code, np.frombuffer(bundle._block, np.uint8).ctypes.data
    links = Links(addresses, example)
    vars(links)["_linked"] = tuple(functions)  # which keeps the Bundles alive
    return links


@intrinsic
def _call(typing: Any, links: Any, code: Any, bundle: Any, argument: Any) -> Any:
    """Call an address by numba's own convention, so that an exception reaches Python."""
    if argument != links.members["example"][0]:
        return None
    kinds = (links, argument)  # every Bundle is passed as one pointer, so any one's type serves

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        convention = context.call_conv
        function_type = convention.get_function_type(types.float64, kinds)
        function = builder.inttoptr(args[1], function_type.as_pointer())
        values = [builder.inttoptr(args[2], args[0].type), args[3]]
        status, value = convention.call_function(builder, function, types.float64, kinds, values)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return value

    return types.float64(links, code, bundle, argument), emit


@inner
def is_linked(links: Links, n: int) -> bool:
    return links.addresses[n, 0] != 0


@inner
def call_linked(links: Links, n: int, argument: Any) -> float:
    """What function n gives. Only a kernel can call this."""
    return _call(links, links.addresses[n, 0], links.addresses[n, 1], argument)
