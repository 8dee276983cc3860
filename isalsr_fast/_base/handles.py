"""Objects of ours that users' `numba.njit` functions take as arguments.

There, such an object is a *handle*: a counted reference to it, and the address of a record of its
own. Its methods call our kernels by addresses that they find in the record. So a user's function
holds none of their code, and nothing that is particular to one process.

The object has the attributes `_numba_type_` and `_address`, and a method `_serve` for what only
Python can do.
"""

import hashlib
import sys
from typing import Any, ClassVar

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import lower_constant
from numba.extending import (
    NativeValue,
    box,
    make_attribute_wrapper,
    models,
    register_model,
    unbox,
)

from isalsr_fast._kernels.base import addresses
from isalsr_fast._kernels.base.fallback import require_jit
from isalsr_fast._kernels.base.jit import intrinsic


def find_entry(kernel: Any, kinds: tuple[Any, ...]) -> int:
    """The address of a kernel's code for arguments of these types. It is compiled if need be."""
    require_jit()
    kernel.compile(kinds)
    build = kernel.overloads[kinds]
    context = build.target_context
    size, room = (
        context.get_abi_sizeof(context.call_conv.get_return_type(kind).pointee)
        for kind in (build.signature.return_type, addresses.RESULT_ROOM)
    )
    address = build.library.get_pointer_to_function(build.fndesc.llvm_func_name)
    if size > room or not address:
        raise TypeError(f"{kernel.__name__} cannot be called by its address")
    return address


class HandleType(types.Type):  # type: ignore[misc]
    """Numba's type for one class of objects.

    Its name holds a digest of all our code that ends up in a user's function. Numba's cache tells
    builds apart by their arguments' types, so it never loads one that another release made.
    """

    record: ClassVar[np.dtype[np.void]]

    def __init__(self, title: str, *modules: str) -> None:
        digest = hashlib.sha256(str(self.record).encode())
        for name in (__name__, addresses.__name__, type(self).__module__, *modules):
            module: Any = sys.modules[name]
            digest.update(module.__loader__.get_data(module.__file__))
        super().__init__(f"isalsr_fast.{title}[{digest.hexdigest()[:12]}]")

    def __init_subclass__(cls) -> None:
        register_model(cls)(_HandleModel)
        make_attribute_wrapper(cls, "address", "_address")


class _HandleModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: HandleType) -> None:
        members = {
            "meminfo": types.MemInfoPointer(types.voidptr),  # keeps the owner alive
            "owner": types.voidptr,
            "address": types.int64,
        }
        super().__init__(manager, kind, list(members.items()))


@unbox(HandleType)  # type: ignore[untyped-decorator]
def _unbox_handle(kind: HandleType, owner: Any, c: Any) -> Any:
    handle = cgutils.create_struct_proxy(kind)(c.context, c.builder)
    number = c.pyapi.object_getattr_string(owner, "_address")
    failed = cgutils.is_null(c.builder, number)
    with c.builder.if_then(c.builder.not_(failed), likely=True):
        handle.address, handle.owner = c.pyapi.long_as_longlong(number), owner
        handle.meminfo = c.pyapi.nrt_meminfo_new_from_pyobject(owner, owner)
        c.pyapi.decref(number)
    return NativeValue(handle._getvalue(), is_error=failed)


@box(HandleType)  # type: ignore[untyped-decorator]
def _box_handle(kind: HandleType, value: Any, c: Any) -> Any:
    owner = cgutils.create_struct_proxy(kind)(c.context, c.builder, value).owner
    c.pyapi.incref(owner)
    c.context.nrt.decref(c.builder, kind, value)
    return owner


@lower_constant(HandleType)  # type: ignore[untyped-decorator]
def _refuse_global(context: Any, builder: Any, kind: HandleType, value: object) -> Any:
    raise TypingError(
        f"compiled code cannot read a {type(value).__name__} from a global or an enclosing "
        "function. Pass it as an argument"
    )


@intrinsic
def record_of(typing_context: Any, handle: Any) -> Any:
    kind = numba.from_dtype(handle.record)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = cgutils.create_struct_proxy(handle)(context, builder, arguments[0]).address
        return builder.inttoptr(address, context.get_value_type(kind))

    return kind(handle), generate


@intrinsic
def ask_python(typing_context: Any, handle: Any, numbers: Any) -> Any:
    """The truth of `owner._serve(*numbers)`, run with the GIL. An exception passes through."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        owner = cgutils.create_struct_proxy(handle)(context, builder, arguments[0]).owner
        gil = python.gil_ensure()
        values = cgutils.unpack_tuple(builder, arguments[1])
        objects = [python.from_native_value(*pair) for pair in zip(numbers, values, strict=True)]
        result = python.call_method(owner, "_serve", objects)
        for one in objects:
            python.decref(one)
        with builder.if_then(cgutils.is_null(builder, result), likely=False):
            python.gil_release(gil)
            context.call_conv.return_exc(builder)
        truth = python.object_istrue(result)
        python.decref(result)
        python.gil_release(gil)
        return builder.icmp_signed(">", truth, truth.type(0))

    return types.boolean(handle, numbers), generate
