"""Gives a program's values their memory, and runs it on one block of samples at a time.

The arena is an array of the working precision. It holds one vector for each constant and uniform
step, one of ones, and then a slot, one block long, for each live varying value. Variables are read
in place.
"""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.graph import Columns
from isalsr_fast._kernels.jit import Array, Record, helper, inline, record
from isalsr_fast._kernels.values.lanes import VECTOR_BYTES
from isalsr_fast._kernels.values.loops import apply, call_user, fill_vector
from isalsr_fast._kernels.values.operations import FIRST_USER_OPCODE
from isalsr_fast._kernels.values.program import (
    FIRST_VARIABLE,
    NONE,
    PROGRAM,
    UNIFORM,
    VALUE_ROOM,
    VARYING,
    Rules,
    Whole,
)
from isalsr_fast._kernels.values.translation import build_program

BLOCK_VECTORS = 32  # longer blocks gain nothing more on dispatch, and leave the cache
SLOT_BYTES = 1 << 22  # blocks get shorter, down to one vector, until the slots fit in this
VECTORS_PER_VALUE = 2  # the arena has this much room on top: a value and its adjoint
# Work is shared out, and errors are summed, in segments of this many samples.
SEGMENT = 1 << 14
USER_VALUE, USER_SLOPE = 0, 1  # rows of Rules.user_functions; the slope in b follows that in a
NO_ROW = -1

MACHINE = record(
    program=PROGRAM,
    block=np.int64,  # samples in a full block
    slot_bytes=np.int64,
    first_slot=np.int64,  # an address
    address=(np.int64, VALUE_ROOM),
    idle=(np.int64, VALUE_ROOM),  # a stack of the addresses of idle slots
)


class Job(NamedTuple):
    dags: Columns
    rules: Rules
    masked: Array  # bool, by row
    X: Array  # [variable, sample], with room up to the end of the last vector
    n_samples: int


@inline
def address_of(array: Array) -> int:
    return np.int64(array.ctypes.data)  # type: ignore[return-value]


@inline
def count_vectors(arena: Array, n_samples: Whole) -> Whole:
    return (n_samples * arena.itemsize + VECTOR_BYTES - 1) // VECTOR_BYTES


@inline
def split_item(job: Job, item: int) -> tuple[int, int, int]:
    """The row, and the range of samples, of one item of work."""
    row, segment = divmod(item, (job.n_samples + SEGMENT - 1) // SEGMENT)
    return row, segment * SEGMENT, min((segment + 1) * SEGMENT, job.n_samples)


@inline
def place_uniforms(machine: Record, arena: Array, job: Job) -> None:
    """Give an address to all but the varying steps."""
    program = machine.program
    for variable in range(job.dags.n_vars):
        machine.address[FIRST_VARIABLE + variable] = address_of(job.X) + variable * job.X.strides[0]
    address = address_of(arena)
    for value in range(program.first_constant, program.first_step):
        machine.address[value] = address
        address += VECTOR_BYTES
    for step in range(program.n_steps[UNIFORM]):
        machine.address[program.steps[UNIFORM, step]] = address
        address += VECTOR_BYTES
    fill_vector(arena, address, 1.0)
    machine.address[NONE], machine.first_slot = address, address + VECTOR_BYTES


@inline
def size_slots(machine: Record, arena: Array, n_samples: int, n_slots: int) -> None:
    n_vectors = BLOCK_VECTORS
    while n_vectors > 1 and n_slots * n_vectors * VECTOR_BYTES > SLOT_BYTES:
        n_vectors //= 2
    machine.block = n_vectors * VECTOR_BYTES // arena.itemsize
    machine.slot_bytes = min(n_vectors, int(count_vectors(arena, n_samples))) * VECTOR_BYTES


@inline
def _share_slots(machine: Record) -> int:
    """Give each varying step a slot that nothing later reads. Returns how many that takes."""
    program = machine.program
    n_idle = n_slots = 0
    for step in range(program.n_steps[VARYING]):
        value = program.steps[VARYING, step]
        for side in range(2):
            # Written first and then kept or not, since a branch here is hard to predict.
            operand = program.operands[value, side]
            machine.idle[n_idle] = machine.address[operand]
            in_slot = (operand >= program.first_step) & (program.varying[operand] == VARYING)
            repeated = (side == 1) & (operand == program.operands[value, 0])
            n_idle += in_slot & (program.last_use[operand] == value) & (not repeated)
        fresh = n_idle == 0
        machine.idle[n_idle] = machine.first_slot + n_slots * machine.slot_bytes
        n_slots += fresh
        n_idle += fresh - 1
        machine.address[value] = machine.idle[n_idle]
    return n_slots


@inline
def stream(machine: Record, value: Whole, offset: Whole) -> tuple[int, Whole]:
    """Where a value's block lies, for the block that starts `offset` bytes into the data."""
    program = machine.program
    step = np.int64(program.varying[value]) * VECTOR_BYTES
    is_variable = (value < program.first_constant) & (value != NONE)
    return machine.address[value] + offset * is_variable, step


@helper
def run_steps(
    machine: Record, arena: Array, user_functions: Array, kind: Whole, start: Whole, count: Whole
) -> None:
    """Run the UNIFORM or the VARYING steps on `count` samples from `start`."""
    program = machine.program
    n_vectors, offset = count_vectors(arena, count), start * arena.itemsize
    for step in range(program.n_steps[kind]):
        value = program.steps[kind, step]
        opcode, out = program.opcode[value], machine.address[value]
        a = stream(machine, program.operands[value, 0], offset)
        b = stream(machine, program.operands[value, 1], offset)
        if opcode < FIRST_USER_OPCODE:
            scales = program.scales[value]
            factors = machine.address[scales[0]], machine.address[scales[1]]
            apply(arena, opcode, n_vectors, out, (a, b), factors)
        else:
            function = user_functions[USER_VALUE, opcode - FIRST_USER_OPCODE]
            call_user(function, n_vectors * VECTOR_BYTES // arena.itemsize, out, a, b)


@inline
def load_constants(machine: Record, arena: Array, rules: Rules) -> None:
    """Spread `program.number` over vectors, and compute all that depends on it alone."""
    program = machine.program
    for constant in range(program.first_step - program.first_constant):
        number = program.number[constant]
        if rules.largest_constant < abs(number) < np.inf:
            number = np.copysign(rules.largest_constant, number)
        fill_vector(arena, address_of(arena) + constant * VECTOR_BYTES, number)
    run_steps(machine, arena, rules.user_functions, np.int64(UNIFORM), np.int64(0), np.int64(1))


@helper
def load_row(machine: Record, arena: Array, job: Job, row: int) -> None:
    """Make a row ready for `predict`."""
    build_program(machine.program, job.dags, job.rules, row, job.masked[:0])
    place_uniforms(machine, arena, job)
    n_slots = 1
    while True:
        size_slots(machine, arena, job.n_samples, n_slots)
        n_planned, n_slots = n_slots, _share_slots(machine)
        if n_slots * machine.slot_bytes <= SLOT_BYTES or n_slots == n_planned:
            break
    load_constants(machine, arena, job.rules)


@inline
def predict(machine: Record, arena: Array, job: Job, start: int, end: int) -> tuple[int, int]:
    """Run the loaded row on the block from `start`, cut off at `end`. Returns its values' span."""
    count = min(machine.block, end - start)
    run_steps(machine, arena, job.rules.user_functions, np.int64(VARYING), start, count)
    return machine.address[machine.program.output], count
