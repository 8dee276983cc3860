"""The decorators that every compiled function uses.

Compiled code allocates nothing and counts no references. It works in scratch records: structured
values with arrays inside, which pass between functions as one pointer.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic as _intrinsic
from numba.extending import register_jitable
from numpy.typing import NDArray

from isalsr_fast._kernels.base import fallback
from isalsr_fast._kernels.base.cache import attach_cache
from isalsr_fast._kernels.base.jit_options import OPTIONS

Array: TypeAlias = NDArray[Any]
Record: TypeAlias = Any
_Function = TypeVar("_Function", bound=Callable[..., Any])
# To Numba each literal is a type, for which it compiles a helper anew. These give the plain types.
as_int = cast(Callable[[Any], int], np.int64)
as_bool = cast(Callable[[Any], bool], np.bool_)

_KERNEL_OPTIONS, _HELPER_OPTIONS = dict(OPTIONS), dict(OPTIONS)
_is_tuned: Callable[[], bool] = bool  # False, unless the import below succeeds

with fallback.on_failure(fallback.COMPILES_PLAINLY):
    from isalsr_fast._kernels.base.compiler import HelperCompiler, KernelCompiler, tuning_works

    _KERNEL_OPTIONS["pipeline_class"] = KernelCompiler
    _HELPER_OPTIONS["pipeline_class"] = HelperCompiler
    _is_tuned = tuning_works


def kernel(function: _Function) -> _Function:
    """An entry point for Python: cached on disk, and run without the GIL."""
    if numba.config.DISABLE_JIT:
        return cast(_Function, functools.wraps(function)(lambda *_: fallback.require_jit()))
    compiled = numba.njit(nogil=True, **_KERNEL_OPTIONS)(function)
    attach_cache(compiled, _is_tuned)
    return cast(_Function, compiled)


def helper(function: _Function) -> _Function:
    """A function that only compiled code calls."""
    # Unless it says so, it would inherit `forceinline` from a caller that has it.
    return cast(_Function, register_jitable(forceinline=False, **_HELPER_OPTIONS)(function))


def inline(function: _Function) -> _Function:
    """A helper on a hot path, always merged into its caller."""
    return cast(_Function, register_jitable(forceinline=True, **_HELPER_OPTIONS)(function))


def intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function written in LLVM instructions; Numba's decorator with a type."""
    return cast(Callable[..., Any], _intrinsic(function))


def record(**fields: Any) -> np.dtype[np.void]:
    """A record type. A field is a dtype, another record type, or (dtype, shape)."""
    return np.dtype(list(fields.items()), align=True)


@intrinsic
def stopped(typing_context: Any, stop: Any) -> Any:
    """Whether another thread has set the byte `stop[0]`. A plain read could leave its loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = context.make_array(signature.args[0])(context, builder, arguments[0])
        byte = builder.load_atomic(flag.data, "monotonic", 1)
        return builder.icmp_unsigned("!=", byte, byte.type(0))

    return numba.boolean(stop), generate


@intrinsic
def prefetch(typing_context: Any, array: Any) -> Any:
    """Start loading the array's first bytes into the processor's cache, and do not wait."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        reading, keep_near, as_data = map(ir.IntType(32), (0, 3, 1))
        operands = builder.bitcast(data, ir.IntType(8).as_pointer()), reading, keep_near, as_data
        kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", fnty=kind), operands)
        return context.get_dummy_value()

    return numba.void(array), generate


@intrinsic
def keep_scalar(typing_context: Any) -> Any:
    """Stops LLVM from vectorising the loop that calls it, and costs no instruction.

    For a short loop over many fields, the checks that they do not overlap outweigh the loop.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return context.get_dummy_value()

    return numba.void(), generate
