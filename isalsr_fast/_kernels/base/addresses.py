"""Memory and machine code that compiled code knows only by address."""

from typing import Any

from numba import types
from numba.core import cgutils

from isalsr_fast._kernels.base.jit import intrinsic

# A function that is called by address may return anything up to this size.
RESULT_ROOM = types.UniTuple(types.int64, 2)


@intrinsic
def array_at(typing_context: Any, address: Any, shape: Any, dtype: Any) -> Any:
    """An array over memory that another owns. `numba.carray` needs reference counting."""
    is_flat = isinstance(shape, types.Integer)
    kind = types.Array(dtype.dtype, 1 if is_flat else len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        lengths = [arguments[1]] if is_flat else cgutils.unpack_tuple(builder, arguments[1])
        size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
        steps = [context.get_constant(types.intp, size)]
        for length in lengths[:0:-1]:
            steps.insert(0, builder.mul(steps[0], length))
        data = builder.inttoptr(arguments[0], array.data.type)
        context.populate_array(
            array, data=data, shape=lengths, strides=steps, itemsize=steps[-1], meminfo=None
        )
        return array._getvalue()

    whole_shape = types.intp if is_flat else types.UniTuple(types.intp, kind.ndim)
    return kind(types.int64, whole_shape, dtype), generate


@intrinsic
def call_at(typing_context: Any, address: Any, values: Any) -> Any:
    """Call the kernel at an address, whose arguments must have the very types of the tuple's items.

    A pointer and an int64 stand for each other. Returns the first 8 bytes of the result as an
    integer. An exception passes through.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention, kinds = context.call_conv, tuple(values)
        function_type = convention.get_function_type(RESULT_ROOM, kinds)
        function = builder.inttoptr(arguments[0], function_type.as_pointer())
        items = [builder.extract_value(arguments[1], at) for at in range(len(kinds))]
        outcome, result = convention.call_function(builder, function, RESULT_ROOM, kinds, items)
        with builder.if_then(outcome.is_error, likely=False):
            convention.return_status_propagate(builder, outcome)
        return builder.extract_value(result, 0)

    return types.int64(types.int64, values), generate


@intrinsic
def try_lock(typing_context: Any, lock: Any) -> Any:
    """Set the byte `lock[0]`. Returns whether it was clear, which only one thread can find."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte = context.make_array(lock)(context, builder, arguments[0]).data
        held = builder.atomic_rmw("xchg", byte, context.get_constant(types.uint8, 1), "acquire")
        return builder.icmp_unsigned("==", held, held.type(0))

    return types.boolean(lock), generate


@intrinsic
def unlock(typing_context: Any, lock: Any) -> Any:
    """Clear the byte `lock[0]`, after all that this thread has written."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte = context.make_array(lock)(context, builder, arguments[0]).data
        builder.store_atomic(context.get_constant(types.uint8, 0), byte, "release", 1)
        return context.get_dummy_value()

    return types.void(lock), generate
