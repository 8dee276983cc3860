"""Steps as the processor runs them: operations on blocks of samples at known addresses.

A *place* says where a value lies. It is an address, with two flags in its last bits. *Code* is a
run of STEP records in the arena.
"""

from typing import TypeAlias

import numpy as np

from isalsr_fast._kernels.base.jit import Array, helper, inline, record
from isalsr_fast._kernels.values.lanes import VECTOR_BYTES
from isalsr_fast._kernels.values.loops import apply, call_user, reader
from isalsr_fast._kernels.values.operations import FIRST_USER_OPCODE
from isalsr_fast._kernels.values.program import Whole

Span: TypeAlias = tuple[int, int]  # a first address, and the one past the end
Block: TypeAlias = tuple[int, int]  # an address and a count of samples, as `view` takes them

# A place without flags holds one vector, which stands for all samples. A slot holds the current
# block, and a column holds every sample.
_VARIES, _IS_WHOLE = 1, 2
SLOT, COLUMN = _VARIES, _VARIES | _IS_WHOLE
# Rows of OperationTables.user_functions. The slope in b follows that in a.
USER_VALUE, USER_SLOPE = 0, 1

# out = operation(a * factor_a, b * factor_b). The factors are addresses of numbers. An operand that
# is the same for all samples is the vector of ones, with its number as the factor.
STEP = record(
    opcode=np.int64, out=np.int64, a=np.int64, b=np.int64, factor_a=np.int64, factor_b=np.int64
)
STEP_BYTES = STEP.itemsize
step_at = reader(STEP)


@inline
def address_of(array: Array) -> int:
    return np.int64(array.ctypes.data)  # type: ignore[return-value]


@inline
def count_vectors(arena: Array, n_samples: Whole) -> Whole:
    return (n_samples * arena.itemsize + VECTOR_BYTES - 1) // VECTOR_BYTES


@inline
def stream(place: int, offset: Whole) -> tuple[int, int]:
    """A value's block as the loops take it, for the block that starts `offset` bytes in."""
    skipped = offset if place & _IS_WHOLE else 0
    return (place & ~COLUMN) + skipped, (place & _VARIES) * VECTOR_BYTES


@helper
def run_code(code: Span, arena: Array, user_functions: Array, start: Whole, count: Whole) -> None:
    """Run the steps on `count` samples from `start`."""
    n_vectors, offset = count_vectors(arena, count), start * arena.itemsize
    address, end = code
    while address < end:
        step = step_at(address)
        out, a, b = stream(step.out, offset)[0], stream(step.a, offset), stream(step.b, offset)
        if step.opcode < FIRST_USER_OPCODE:
            apply(arena, step.opcode, n_vectors, out, (a, b), (step.factor_a, step.factor_b))
        else:  # with users' operators no product is deferred, so only uniforms have factors
            a = a[0] if step.a & _VARIES else step.factor_a, a[1]
            b = b[0] if step.b & _VARIES else step.factor_b, b[1]
            function = user_functions[USER_VALUE, step.opcode - FIRST_USER_OPCODE]
            call_user(function, n_vectors * VECTOR_BYTES // arena.itemsize, out, a, b)
        address += STEP_BYTES
