"""Gives a program's values their memory, and runs it on one block of samples at a time.

The arena is an array of the working precision. It holds one vector for each constant and uniform
step, one of ones, and then a slot, one block long, for each live varying value. Variables and the
memo's columns are read in place.
"""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, record
from isalsr_fast._kernels.dags.graph import Columns
from isalsr_fast._kernels.values.lanes import VECTOR_BYTES
from isalsr_fast._kernels.values.loops import apply, call_user, fill_vector, view
from isalsr_fast._kernels.values.memo import BUSY, CLAIMED, MEMO, forget, take_column
from isalsr_fast._kernels.values.operations import FIRST_USER_OPCODE
from isalsr_fast._kernels.values.program import (
    COLUMN,
    FIRST_VARIABLE,
    NONE,
    PROGRAM,
    UNIFORM,
    VALUE_ROOM,
    VARYING,
    OperationTables,
    Whole,
)
from isalsr_fast._kernels.values.translation import build_program

VALUE_BLOCK_BYTES = 1 << 13  # longer blocks gain nothing more on dispatch, and leave the cache
SLOT_BYTES = 1 << 22  # blocks get shorter, down to one vector, until the slots fit in this
VECTORS_PER_VALUE = 2  # the arena has this much room on top: a value and its adjoint
# Work is shared out, and errors are summed, in segments of this many samples.
SAMPLE_SEGMENT = 1 << 14
# Rows of OperationTables.user_functions. The slope in b follows that in a.
USER_VALUE, USER_SLOPE = 0, 1
NO_ROW = -1

MACHINE = record(
    program=PROGRAM,
    memo=MEMO,
    block=np.int64,  # samples in a full block
    slot_bytes=np.int64,
    first_slot=np.int64,  # an address
    arena_start=np.int64,
    arena_bytes=np.uint64,
    address=(np.int64, VALUE_ROOM),
    idle=(np.int64, VALUE_ROOM),  # a stack of the addresses of idle slots
)


class Job(NamedTuple):
    dags: Columns
    tables: OperationTables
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
    row, segment = divmod(item, (job.n_samples + SAMPLE_SEGMENT - 1) // SAMPLE_SEGMENT)
    return row, segment * SAMPLE_SEGMENT, min((segment + 1) * SAMPLE_SEGMENT, job.n_samples)


@inline
def place_uniforms(machine: Record, arena: Array, job: Job) -> None:
    """Give an address to all but the varying steps."""
    program = machine.program
    for variable in range(job.dags.n_vars):
        machine.address[FIRST_VARIABLE + variable] = address_of(job.X) + variable * job.X.strides[0]
    address = machine.arena_start = address_of(arena)
    machine.arena_bytes = len(arena) * arena.itemsize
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
    n_vectors = VALUE_BLOCK_BYTES // VECTOR_BYTES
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
    address = machine.address[value]
    in_place = np.uint64(address - machine.arena_start) >= machine.arena_bytes
    return address + offset * in_place, np.int64(machine.program.varying[value]) * VECTOR_BYTES


@helper
def run_steps(
    machine: Record, arena: Array, user_functions: Array, kind: Whole, start: Whole, count: Whole
) -> None:
    """Run the steps of one kind on `count` samples from `start`."""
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
def load_constants(machine: Record, arena: Array, tables: OperationTables) -> None:
    """Spread `program.number` over vectors, and compute all that depends on it alone."""
    program = machine.program
    for constant in range(program.first_step - program.first_constant):
        number = program.number[constant]
        if tables.largest_constant < abs(number) < np.inf:
            number = np.copysign(tables.largest_constant, number)
        fill_vector(arena, address_of(arena) + constant * VECTOR_BYTES, number)
    run_steps(machine, arena, tables.user_functions, np.int64(UNIFORM), np.int64(0), np.int64(1))


@inline
def start_job(machine: Record, arena: Array, job: Job) -> None:
    """Comes before a kernel's first `load_row`."""
    forget(machine.memo, int(count_vectors(arena, job.n_samples)) * VECTOR_BYTES)


@inline
def _load_columns(machine: Record, arena: Array, job: Job, row: int) -> None:
    """Drop the VARYING steps that the memo takes, and compute the columns that it lacks."""
    program, n_kept, n_claimed = machine.program, 0, 0
    for step in range(program.n_steps[VARYING]):
        value, state = program.steps[VARYING, step], BUSY  # or not for the memo at all
        a, b, opcode = program.operands[value, 0], program.operands[value, 1], program.opcode[value]
        if (a < program.first_constant) & (b == NONE) & (opcode < FIRST_USER_OPCODE):
            scale = view(arena, (machine.address[program.scales[value, 0]], 1))[0]
            state, machine.address[value] = take_column(machine.memo, row, opcode, a, scale)
            if state != BUSY:
                program.last_use[value] = NONE  # it has no slot to give back
        program.steps[VARYING, n_kept] = program.steps[COLUMN, n_claimed] = value
        n_kept += state == BUSY
        n_claimed += state == CLAIMED
    program.n_steps[VARYING], program.n_steps[COLUMN] = n_kept, n_claimed
    if n_claimed:
        functions = job.tables.user_functions
        run_steps(machine, arena, functions, np.int64(COLUMN), np.int64(0), job.n_samples)


@inline
def load_row(machine: Record, arena: Array, job: Job, row: int) -> None:
    """Make a row ready for `predict`."""
    build_program(machine.program, job.dags, job.tables, row, job.masked[:0])
    place_uniforms(machine, arena, job)
    load_constants(machine, arena, job.tables)
    if job.n_samples <= SAMPLE_SEGMENT:  # longer data is shared out by segments
        _load_columns(machine, arena, job, row)
    n_slots = 1
    while True:
        size_slots(machine, arena, job.n_samples, n_slots)
        n_planned, n_slots = n_slots, _share_slots(machine)
        if n_slots * machine.slot_bytes <= SLOT_BYTES or n_slots == n_planned:
            break


@inline
def predict(machine: Record, arena: Array, job: Job, start: int, end: int) -> tuple[int, int]:
    """Run the loaded row on the block from `start`, cut off at `end`. Returns its values' span."""
    count = min(machine.block, end - start)
    run_steps(machine, arena, job.tables.user_functions, np.int64(VARYING), start, count)
    return stream(machine, machine.program.output, start * arena.itemsize)[0], count
