"""Loads a row: builds its program, and computes all that is the same for every sample.

The arena is an array of the working precision. It starts with a vector of ones. Vectors for the
uniform values, code, and slots one block long are taken from the rest, from the bottom up.
"""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, as_int, inline, record
from isalsr_fast._kernels.dags.graph import Columns
from isalsr_fast._kernels.values.lanes import VECTOR_BYTES
from isalsr_fast._kernels.values.loops import fill_vector
from isalsr_fast._kernels.values.program import (
    NONE,
    PROGRAM,
    UNIFORM,
    VALUE_ROOM,
    OperationTables,
    Whole,
)
from isalsr_fast._kernels.values.steps import (
    COLUMN,
    STEP_BYTES,
    Span,
    address_of,
    count_vectors,
    run_code,
    step_at,
)

# Work is shared out, and errors are summed, in segments of this many samples.
SAMPLE_SEGMENT = 1 << 14
_LONGEST_BLOCK = 1 << 13  # in bytes. Longer blocks gain nothing more on dispatch
# Blocks are halved until the slots fit in the cache, but no further than dispatch allows.
_CACHE_BYTES, _SHORT_BLOCK = 1 << 20, 1 << 11
SLOT_BYTES = 1 << 22  # to fit in this they are halved further, down to one vector

MACHINE = record(
    program=PROGRAM,
    top=np.int64,  # the first address of the arena that is not taken
    block=np.int64,  # samples in a full block
    slot_bytes=np.int64,
    place=(np.int64, VALUE_ROOM),  # by value
)


class Job(NamedTuple):
    dags: Columns
    tables: OperationTables
    masked: Array  # bool, by row
    X: Array  # [variable, sample], with room up to the end of the last vector
    n_samples: int


@inline
def split_item(job: Job, item: int) -> tuple[int, int, int]:
    """The row, and the range of samples, of one item of work. Items go segment by segment."""
    segment, row = divmod(item, len(job.masked))
    return row, segment * SAMPLE_SEGMENT, min((segment + 1) * SAMPLE_SEGMENT, job.n_samples)


@inline
def place_of_variable(job: Job, variable: int) -> int:
    return address_of(job.X) + variable * job.X.strides[0] + COLUMN


@inline
def take(machine: Record, n_bytes: int) -> int:
    """The address of so many bytes of the arena."""
    machine.top += n_bytes
    return machine.top - n_bytes


@inline
def align_top(machine: Record) -> int:
    machine.top = (machine.top + VECTOR_BYTES - 1) & -VECTOR_BYTES
    return machine.top


@inline
def clear_arena(machine: Record, arena: Array) -> None:
    machine.top = address_of(arena)
    machine.place[NONE] = take(machine, VECTOR_BYTES)
    fill_vector(arena, machine.place[NONE], 1.0)


@inline
def place_uniforms(machine: Record, arena: Array) -> None:
    program = machine.program
    clear_arena(machine, arena)
    for value in range(program.first_constant, program.first_step):
        machine.place[value] = take(machine, VECTOR_BYTES)
    for step in range(program.n_steps[UNIFORM]):
        machine.place[program.steps[UNIFORM, step]] = take(machine, VECTOR_BYTES)


@inline
def size_slots(machine: Record, arena: Array, n_samples: int, n_slots: int) -> None:
    block_bytes = _LONGEST_BLOCK
    while block_bytes > VECTOR_BYTES:
        if n_slots * block_bytes <= (_CACHE_BYTES if block_bytes > _SHORT_BLOCK else SLOT_BYTES):
            break
        block_bytes //= 2
    machine.block = block_bytes // arena.itemsize
    machine.slot_bytes = min(block_bytes, int(count_vectors(arena, n_samples)) * VECTOR_BYTES)


@inline
def split_operand(program: Record, value: Whole, side: int) -> tuple[np.uint32, np.uint32]:
    """An operand as a varying value times a uniform one. Either may be NONE, which stands for 1."""
    operand = program.operands[value, side]
    varying = np.uint32(operand * program.varying[operand])
    return varying, np.uint32(program.scales[value, side] + operand - varying)


@inline
def write_step(machine: Record, value: Whole) -> None:
    """Append the step that computes a value of the program to the code at the top of the arena."""
    step, place = step_at(take(machine, STEP_BYTES)), machine.place
    a, factor_a = split_operand(machine.program, value, as_int(0))
    b, factor_b = split_operand(machine.program, value, as_int(1))
    step.opcode, step.out = machine.program.opcode[value], place[value]
    step.a, step.factor_a = place[a], place[factor_a]
    step.b, step.factor_b = place[b], place[factor_b]


@inline
def load_constants(machine: Record, arena: Array, tables: OperationTables, uniform: Span) -> None:
    """Spread `program.number` over vectors, and run the code of the uniform steps."""
    program = machine.program
    for constant in range(program.first_step - program.first_constant):
        number = program.number[constant]
        if tables.largest_constant < abs(number) < np.inf:
            number = np.copysign(tables.largest_constant, number)
        fill_vector(arena, machine.place[program.first_constant + constant], number)
    if uniform[0] < uniform[1]:
        run_code(uniform, arena, tables.user_functions, as_int(0), as_int(1))
