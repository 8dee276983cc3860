"""A call of a kernel, with its arguments, that compiled code can make again and again.

The caller needs to know neither the kernel's code nor the types of its arguments. So it compiles
quickly, and the kernel is compiled only once, for batches and for single rows alike.
"""

from typing import Any

import numpy as np
from numba import types

from isalsr_fast._kernels.base.addresses import call_at
from isalsr_fast._kernels.base.jit import Record, inline, intrinsic, kernel, record

PREPARED_CALL = record(
    relay=np.int64,  # the address of `relay_call`, compiled for these arguments
    target=np.int64,  # that of the kernel
    arguments=np.int64,  # where `pin_arguments` has put them
    edge_room=np.int64,  # it serves a row of fewer edges than this; 0 until it is prepared
)


@intrinsic
def _store(typing_context: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[0], context.get_data_type(value).as_pointer())
        context.pack_value(builder, value, arguments[1], pointer)
        return context.get_dummy_value()

    return types.void(types.int64, value), generate


@intrinsic
def _load(typing_context: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.unpack_value(builder, pointer.dtype, arguments[0])

    return pointer.dtype(pointer), generate


@kernel
def pin_arguments(address: int, arguments: tuple[Any, ...]) -> None:
    """Write the tuple as compiled code holds it. The caller keeps its arrays alive."""
    _store(address, arguments)


@kernel
def relay_call(target: int, arguments: Any) -> None:
    """`arguments` points at a pinned tuple."""
    call_at(target, _load(arguments))


@inline
def make_call(call: Record) -> None:
    call_at(call.relay, (call.target, call.arguments))
