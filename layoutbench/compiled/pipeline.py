"""A shorter way through numba's compiler, which a user's first command waits for.

numba optimizes every function that it meets and turns it into machine code, and then does both
again for each caller. Our kernels are many small functions deep. So here a function that a kernel
calls, a part, is only translated. The kernel that Python calls is optimized once, with all its
parts. This module holds what we use of numba's internals for that.
"""

import gc
from collections import ChainMap
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher, cpu_target

from layoutbench.compiled.notice import NOTICE

# Passes for features that no kernel uses, such as closures, `with` and expressions on arrays.
_UNUSED_PASSES = {
    "annotate_types",
    "dump_parfor_diagnostics",
    "find_literally",
    "inline_closure_likes",
    "inline_inlinables",
    "inline_overloads",
    "ir_legalization",  # it inserts the statements that release references, which no kernel counts
    "literal_unroll",
    "LiteralPropagation",
    "make_function_op_code_to_jit_function",
    "nopython_rewrites",
    "Rewrite dynamic raises",
    "with_lifting",
}


class _KernelLibrary(JITCodeLibrary):
    """LLVM code that is optimized once, when all its parts are linked in."""

    def add_linking_library(self, library: Any) -> None:
        for each in (library, *getattr(library, "callees", ())):
            super().add_linking_library(each)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Optimize without unrolling, which would double the machine code of our short loops."""
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = True
        options.loop_unrolling = options.loop_interleaving = options.slp_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _PartLibrary(_KernelLibrary):
    """LLVM code that is only linked into kernels, and so needs no machine code of its own.

    Attributes:
        callees: The libraries of all that it calls, which the kernel must link in too.
    """

    def finalize(self) -> None:
        self.callees = list(dict.fromkeys(self._linking_libraries))
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> "_PartLibrary":
        """numba asks for it only to call `set_env`, which writes into machine code."""
        return self

    def set_env(self, name: str, environment: object) -> None:
        pass


class _RememberingTyper:
    """numba's typing context, which otherwise tries dozens of templates again for every `a + b`."""

    _signatures: dict[Any, Any] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        key = (function, tuple(args), tuple(dict(kws).items()))
        if self._signatures.get(key) is None:
            self._signatures[key] = self._context.resolve_function_type(function, args, kws)
        return self._signatures[key]


class _RememberingOperator(types.Function):
    """An operator such as `+`, whose signature numba works out once more as it lowers each use."""

    _signatures: dict[Any, Any] = {}

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        key = (self, tuple(args), tuple(kws.items()))
        if key not in self._signatures:
            self._signatures[key] = super().get_call_type(cpu_target.typing_context, args, kws)
        return self._signatures[key]


@cache
def _remembering(operator: Any) -> _RememberingOperator:
    """The one _RememberingOperator that stands for this type of numba's."""
    remembering = _RememberingOperator(operator.templates)
    # For some operators numba looks up, without asking again, what type inference has chosen.
    remembering._impl_keys = ChainMap({}, operator._impl_keys)
    return remembering


class _LoweringTyper:
    """numba's typing context, as it is used to lower a function."""

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_value_type(self, value: Any) -> Any:
        kind = cpu_target.typing_context.resolve_value_type(value)
        return _remembering(kind) if type(kind) is types.Function else kind


_LOWERING_TYPER = _LoweringTyper()


@cache
def _size_in_bytes(llvm_type: Any) -> int:
    """numba asks this for every variable, and LLVM parses a whole module to answer."""
    return int(cpu_target.target_context.get_abi_sizeof(llvm_type))


class KernelCompiler(Compiler):
    """Compiles a function that Python calls."""

    library_class: type[_KernelLibrary] = _KernelLibrary

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.typingctx = _RememberingTyper(state.typingctx)
        # The target context is this function's own copy.
        state.targetctx.get_abi_sizeof = _size_in_bytes
        state.targetctx.typing_context = _LOWERING_TYPER
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [step for step in pipeline.passes if step[0]._name not in _UNUSED_PASSES]
        return [pipeline]


class PartCompiler(KernelCompiler):
    """Translates a function that kernels call."""

    library_class = _PartLibrary


class Part(CPUDispatcher):
    """A function as kernels call it."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        options = options | {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, {}, options, PartCompiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would translate the function again for each constant that it is called with."""
        return super().get_call_template([types.unliteral(each) for each in args], kws)


class Kernel(CPUDispatcher):
    """A function as Python calls it. Other kernels call its Part."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._part = Part(function, options)
        own_options = options | {"nopython": True, "nogil": True, "forceinline": False}
        super().__init__(function, {}, own_options, KernelCompiler)

    @property
    def _numba_type_(self) -> Any:
        return self._part._numba_type_

    def bound(self, *args: Any) -> Callable[[], Any]:
        """The kernel with these arguments. A call then skips finding out their types again."""
        return partial(self.compile(tuple(self.typeof_pyval(each) for each in args)), *args)

    def compile(self, signature: Any) -> Any:
        """Compile with the garbage collector off, since the compiler makes little garbage."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            with NOTICE.while_compiling():
                return super().compile(signature)
        finally:
            if was_collecting:
                gc.enable()
