"""The SIMD loops that kernels call.

They work on whole vectors, so every block that they touch must have room up to the end of its
last vector. A stream is (address, step in bytes); with a step of 0 it repeats one vector.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils

from isalsr_fast._kernels.base.jit import intrinsic
from isalsr_fast._kernels.values.calculus import Slope, chain, unit
from isalsr_fast._kernels.values.lanes import DOUBLE, VECTOR_BYTES, Lanes, repeat, where
from isalsr_fast._kernels.values.operations import OPCODES

_WORD = ir.IntType(64)
SUM_LANES = 16


def _vector_type(context: Any, array: Any) -> Any:
    return ir.VectorType(
        context.get_value_type(array.dtype), 8 * VECTOR_BYTES // array.dtype.bitwidth
    )


def _cases(builder: Any, selector: Any, cases: dict[Any, list[int]]) -> Iterator[Any]:
    """A switch. What the caller emits for each key becomes the case of that key's numbers."""
    end = builder.append_basic_block()
    switch = builder.switch(selector, end)
    for key, numbers in cases.items():
        block = builder.append_basic_block()
        for number in numbers:
            switch.add_case(selector.type(number), block)
        builder.position_at_end(block)
        yield key
        builder.branch(end)
    builder.position_at_end(end)


def _map(builder: Any, vector: Any, function: Callable[..., Lanes], arguments: list[Any]) -> None:
    """Emit out[i] = function(*streams[i]), given (n_vectors, out, *streams). n_vectors > 0."""
    n_vectors, out, *streams = arguments
    pairs = [(out, _WORD(VECTOR_BYTES)), *(cgutils.unpack_tuple(builder, s) for s in streams)]
    before, body = builder.block, builder.append_basic_block()
    end = builder.add(out, builder.mul(n_vectors, _WORD(VECTOR_BYTES)))
    builder.branch(body)
    builder.position_at_end(body)
    cursors = [builder.phi(_WORD) for _ in pairs]
    target, *sources = (builder.inttoptr(cursor, vector.as_pointer()) for cursor in cursors)
    operands = [Lanes(builder, builder.load(source, align=1)) for source in sources]
    builder.store(function(*operands).value, target, align=1)
    moved = [builder.add(cursor, step) for cursor, (_, step) in zip(cursors, pairs, strict=True)]
    for cursor, (start, _), following in zip(cursors, pairs, moved, strict=True):
        cursor.add_incoming(start, before)
        cursor.add_incoming(following, builder.block)
    after = builder.append_basic_block()
    branch = builder.cbranch(builder.icmp_unsigned("<", moved[0], end), body, after)
    _keep_rolled(builder.module, branch)
    builder.position_at_end(after)


def _keep_rolled(module: Any, branch: Any) -> None:
    """Blocks are short: an unrolled loop spends more on its remainder than it saves."""
    option = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = (loop, option)  # LLVM knows a loop's options by their reference to themselves
    branch.set_metadata("llvm.loop", loop)


@intrinsic
def apply(
    typer: Any, like: Any, opcode: Any, n_vectors: Any, out: Any, streams: Any, factors: Any
) -> Any:
    """Write operation(a, b) to the address `out`, in the precision of the array `like`.

    Each of the two streams is first multiplied by the number at its address in `factors`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _vector_type(context, like)
        of_a, of_b = (
            repeat(
                builder,
                builder.load(builder.inttoptr(at, vector.element.as_pointer())),
                vector.count,
            )
            for at in cgutils.unpack_tuple(builder, arguments[5])
        )

        def scaled(value: Callable[[Lanes, Lanes], Lanes]) -> Callable[..., Lanes]:
            return lambda a, b: value(a * of_a, b * of_b)

        operands = [*arguments[2:4], *cgutils.unpack_tuple(builder, arguments[4])]
        cases = {operation: [opcode] for operation, opcode in OPCODES.items()}
        for operation in _cases(builder, arguments[1], cases):
            _map(builder, vector, scaled(operation.value), operands)

    return numba.void(like, numba.int64, numba.int64, numba.int64, streams, factors), generate


def _slope_cases() -> dict[Slope, list[int]]:
    cases: dict[Slope, list[int]] = {}
    for operation, opcode in OPCODES.items():
        for side, slope in enumerate((operation.by_a, operation.by_b)):
            cases.setdefault(slope, []).append(2 * opcode + side)
    return cases


@intrinsic
def pull_back(typer: Any, like: Any, case: Any, n_vectors: Any, out: Any, streams: Any) -> Any:
    """Write carried + adjoint * slope(a, b, y), given the streams (carried, adjoint, a, b, y).

    `case` is twice the opcode for the slope in a, and one more for that in b.
    """

    def step(slope: Slope) -> Callable[..., Lanes]:
        return lambda carried, adjoint, *values: carried + chain(adjoint, slope(*values))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        operands = [*arguments[2:4], *cgutils.unpack_tuple(builder, arguments[4])]
        for slope in _cases(builder, arguments[1], _slope_cases()):
            _map(builder, _vector_type(context, like), step(slope), operands)

    return numba.void(like, numba.int64, numba.int64, numba.int64, streams), generate


@intrinsic
def passes_on(typer: Any, case: Any) -> Any:
    """Whether the slope of a case of `pull_back` is 1 everywhere, as those of a sum are."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found = cgutils.false_bit
        for number in _slope_cases()[unit]:
            found = builder.or_(found, builder.icmp_signed("==", arguments[0], _WORD(number)))
        return found

    return numba.boolean(numba.int64), generate


@intrinsic
def bits_at(typer: Any, address: Any) -> Any:
    """The 8 bytes at an address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.inttoptr(arguments[0], _WORD.as_pointer()))

    return numba.uint64(numba.int64), generate


def reader(kind: np.dtype[np.void]) -> Callable[..., Any]:
    """A compiled function that takes an address as a record of this type."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    @intrinsic
    def record_at(typer: Any, address: Any) -> Any:
        return numba.from_dtype(kind)(numba.int64), generate

    return record_at


@intrinsic
def fill_vector(typer: Any, like: Any, address: Any, number: Any) -> Any:
    """Write a number to each lane of one vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = _vector_type(context, like)
        target = builder.inttoptr(arguments[1], vector.as_pointer())
        builder.store(repeat(builder, arguments[2], vector.count).value, target, align=1)

    return numba.void(like, numba.int64, like.dtype), generate


@intrinsic
def call_user(typer: Any, function: Any, count: Any, out: Any, a: Any, b: Any) -> Any:
    """Call the C function at an address with (count, out, a, a's step, b, b's step)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, count, out, *streams = arguments
        (a, a_step), (b, b_step) = (cgutils.unpack_tuple(builder, stream) for stream in streams)
        out, a, b = (builder.inttoptr(block, cgutils.voidptr_t) for block in (out, a, b))
        words = [count, out, a, a_step, b, b_step]
        pointer = ir.FunctionType(ir.VoidType(), [word.type for word in words]).as_pointer()
        builder.call(builder.inttoptr(address, pointer), words)

    return numba.void(numba.int64, numba.int64, numba.int64, a, b), generate


@intrinsic
def view(typer: Any, like: Any, span: Any) -> Any:
    """The span (address, length) as an array of the type of `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, length = cgutils.unpack_tuple(builder, arguments[1])
        array, size = context.make_array(like)(context, builder), _WORD(like.dtype.bitwidth // 8)
        array.data, array.itemsize = builder.inttoptr(address, array.data.type), size
        array.nitems, array.shape = length, cgutils.pack_array(builder, [length])
        array.strides = cgutils.pack_array(builder, [size])
        return array._getvalue()

    return like(like, span), generate


@intrinsic
def copy_into(typer: Any, target: Any, source: Any) -> Any:
    """target[:len(source)] = source, for contiguous arrays of one type. It keeps to that length."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, origin = (
            context.make_array(kind)(context, builder, array)
            for kind, array in zip(signature.args, arguments, strict=True)
        )
        cgutils.raw_memcpy(builder, to.data, origin.data, origin.nitems, origin.itemsize)

    return numba.void(target, source), generate


def _read(context: Any, builder: Any, kind: Any, value: Any, index: Any) -> Lanes:
    """In float64, an array's entries from `index` on, or a number repeated."""
    if not isinstance(kind, numba.types.Array):
        return repeat(builder, context.cast(builder, value, kind, numba.float64), SUM_LANES)
    first = builder.gep(context.make_array(kind)(context, builder, value).data, [index])
    vector = ir.VectorType(context.get_value_type(kind.dtype), SUM_LANES)
    entries = builder.load(builder.bitcast(first, vector.as_pointer()), align=1)
    return Lanes(builder, entries).to(DOUBLE)


def reduction(
    term: Callable[..., Lanes],
    join: Callable[[Lanes, Lanes], Lanes] = Lanes.__add__,
    running: bool = False,
) -> Callable[..., float]:
    """A compiled function of arrays and numbers that sums `term` over them, in float64.

    The first argument is an array, and sets the length. The order of the sum is fixed.
    A `running` sum has one more argument: the address of SUM_LANES partial sums, which it adds to.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds, values = signature.args[0], cgutils.unpack_tuple(builder, arguments[0])
        count = context.make_array(kinds[0])(context, builder, values[0]).nitems
        zero = repeat(builder, DOUBLE(0.0), SUM_LANES)
        places = zero.wrap(ir.Constant(ir.VectorType(_WORD, SUM_LANES), list(range(SUM_LANES))))
        total = cgutils.alloca_once_value(builder, zero.value)
        if running:
            kinds, kept = kinds.types[:-1], builder.inttoptr(values.pop(), total.type)
            builder.store(builder.load(kept, align=1), total)

        def with_terms_at(index: Any) -> Lanes:
            pairs = zip(kinds, values, strict=True)
            terms = term(*(_read(context, builder, kind, value, index) for kind, value in pairs))
            return join(zero.wrap(builder.load(total)), terms)

        n_left = builder.urem(count, _WORD(SUM_LANES))
        whole = builder.sub(count, n_left)
        with cgutils.for_range_slice(builder, _WORD(0), whole, _WORD(SUM_LANES)) as (index, _):
            builder.store(with_terms_at(index).value, total)
        with builder.if_then(builder.icmp_unsigned("!=", n_left, _WORD(0))):
            inside, so_far = places < repeat(builder, n_left, SUM_LANES), builder.load(total)
            builder.store(where(inside, with_terms_at(whole), zero.wrap(so_far)).value, total)
        lanes = zero.wrap(builder.load(total))
        if running:
            builder.store(lanes.value, kept, align=1)
        while half := lanes.count // 2:
            lanes = join(lanes.pick(range(half)), lanes.pick(range(half, 2 * half)))
        return builder.extract_element(lanes.value, _WORD(0))

    @intrinsic
    def reduce(typer: Any, *operands: Any) -> Any:
        return numba.float64(numba.types.StarArgTuple.from_types(operands)), generate

    return reduce
