"""Reverse-mode differentiation: one sweep back gives the slopes in all constants or variables.

A value is *active* if it depends on anything that is differentiated. Its adjoint is the derivative
of the output by that value, at each sample of the block. A *tape* is a row that keeps all its
values for the sweep. Its code has the inactive steps first, so that a fit can run them only once.
"""

import numpy as np

from isalsr_fast._kernels.base.jit import (
    Array,
    Record,
    as_int,
    helper,
    inline,
    kernel,
    record,
    stopped,
)
from isalsr_fast._kernels.values.lanes import VECTOR_BYTES
from isalsr_fast._kernels.values.loops import (
    call_user,
    copy_into,
    fill_vector,
    passes_on,
    pull_back,
    reader,
    view,
)
from isalsr_fast._kernels.values.machine import (
    MACHINE,
    Job,
    align_top,
    load_constants,
    place_of_variable,
    place_uniforms,
    size_slots,
    split_item,
    take,
    write_step,
)
from isalsr_fast._kernels.values.operations import FIRST_USER_OPCODE, PLAIN_MUL
from isalsr_fast._kernels.values.program import FIRST_VARIABLE, UNIFORM, VALUE_ROOM, VARYING
from isalsr_fast._kernels.values.steps import (
    COLUMN,
    SLOT,
    USER_SLOPE,
    Block,
    Span,
    address_of,
    count_vectors,
    run_code,
    stream,
)
from isalsr_fast._kernels.values.translation import build_program

_OWN_SLOTS = 3  # for the zeros, the spare one and the seed
_NO_FUNCTION = 0
# Where the parts of the code of each kind start, and where it ends.
INACTIVE, ACTIVE, END = 0, 1, 2

# out = carried + adjoint * slope(a, b, y). The first three are addresses, and the others places.
PULL = record(
    out=np.int64,
    carried=np.int64,
    adjoint=np.int64,
    a=np.int64,
    b=np.int64,
    y=np.int64,
    case=np.int64,  # as `pull_back` takes it
    function=np.int64,  # the address of a user's slope, or _NO_FUNCTION
)
PULL_BYTES = PULL.itemsize
_pull_at = reader(PULL)

TAPE = record(
    machine=MACHINE,
    zeros=np.int64,  # the addresses of two slots
    spare=np.int64,
    code=(np.int64, (2, 3)),  # by kind, UNIFORM or VARYING, and part
    first_to_run=np.int64,  # the part of the varying code at which `predict` starts
    first_pull=np.int64,  # the code of the sweep back
    last_pull=np.int64,
    # By value.
    active=(np.uint8, VALUE_ROOM),
    n_readers=(np.uint32, VALUE_ROOM),  # the active steps that read it
    adjoint=(np.int64, VALUE_ROOM),  # an address
)


@inline
def _mark_active(tape: Record, free: Array, by_variables: bool | np.bool_) -> int:
    """Returns how many values are active."""
    program = tape.machine.program
    count = 0
    for value in range(FIRST_VARIABLE, program.n_values):
        if value < program.first_constant:
            active = by_variables
        elif value < program.first_step:
            active = not by_variables and free[value - program.first_constant]
        else:
            a, b = program.operands[value, 0], program.operands[value, 1]
            active = (tape.active[a] | tape.active[b]) != 0
            tape.n_readers[a] += active
            tape.n_readers[b] += active
        tape.active[value], tape.n_readers[value] = active, 0
        count += tape.active[value]
    return count


@inline
def _place_values(tape: Record, arena: Array, job: Job, columns: Span) -> bool:
    """The sweep back reads the values again, so none shares its slot.

    Returns whether the inactive values that active steps read stay there for all samples.
    """
    machine, program = tape.machine, tape.machine.program
    for variable in range(job.dags.n_vars):
        machine.place[FIRST_VARIABLE + variable] = place_of_variable(job, variable)
    column_bytes = count_vectors(arena, job.n_samples) * VECTOR_BYTES
    column, end = (columns[0] + VECTOR_BYTES - 1) & -VECTOR_BYTES, columns[1]
    all_stay = tape.active[program.output] != 0
    for step in range(program.n_steps[VARYING]):
        value = program.steps[VARYING, step]
        machine.place[value] = take(machine, machine.slot_bytes) + SLOT
        if job.n_samples > machine.block and not tape.active[value] and tape.n_readers[value]:
            all_stay &= column + column_bytes <= end
            if all_stay:
                machine.place[value] = column + COLUMN
                column += column_bytes
    return all_stay


@inline
def _write_forward(tape: Record) -> None:
    machine, program = tape.machine, tape.machine.program
    for kind in range(VARYING + 1):
        for part in range(END):
            tape.code[kind, part] = machine.top
            for step in range(program.n_steps[kind]):
                if tape.active[program.steps[kind, step]] == (part == ACTIVE):
                    write_step(machine, program.steps[kind, step])
        tape.code[kind, END] = machine.top


@inline
def _write_pull(tape: Record, job: Job, value: int, side: int) -> None:
    """Pass the adjoint of a step on to one of its operands."""
    machine, program = tape.machine, tape.machine.program
    operand, opcode = program.operands[value, side], as_int(program.opcode[value])
    if tape.n_readers[operand] == 1 and passes_on(2 * opcode + side):
        tape.adjoint[operand] = tape.adjoint[value]
        return
    pull = _pull_at(tape.last_pull)
    tape.last_pull += PULL_BYTES
    pull.carried = tape.adjoint[operand]
    if pull.carried == tape.zeros:
        tape.adjoint[operand] = take(machine, machine.slot_bytes)
    pull.out, pull.adjoint = tape.adjoint[operand], tape.adjoint[value]
    pull.a = machine.place[program.operands[value, 0]]
    pull.b, pull.y = machine.place[program.operands[value, 1]], machine.place[value]
    pull.case, pull.function = 2 * opcode + side, _NO_FUNCTION
    if opcode >= FIRST_USER_OPCODE:  # its slope goes to the spare slot, and is a factor from there
        pull.case = 2 * PLAIN_MUL
        pull.function = job.tables.user_functions[USER_SLOPE + side, opcode - FIRST_USER_OPCODE]


@inline
def _write_backward(tape: Record, job: Job, n_active: int) -> None:
    machine, program = tape.machine, tape.machine.program
    tape.first_pull = tape.last_pull = take(machine, 2 * n_active * PULL_BYTES)
    align_top(machine)
    for value in range(FIRST_VARIABLE, program.n_values):
        tape.adjoint[value] = tape.zeros
    tape.adjoint[program.output] = take(machine, machine.slot_bytes)
    for value in range(program.output, program.first_step - 1, -1):
        for side in range(2):
            if tape.active[program.operands[value, side]]:
                _write_pull(tape, job, value, side)


@helper
def load_tape(
    tape: Record,
    arena: Array,
    job: Job,
    row: int,
    free: Array,
    by_variables: bool | np.bool_,
    columns: Span,
) -> bool:
    """Make a row ready for `predict` and `sweep_back`. `free` covers the whole batch.

    Returns whether the inactive steps need to run only once on each block. On data of several
    blocks, that takes room in `columns`.
    """
    machine, offsets = tape.machine, job.dags.constant_offsets
    free = free[offsets[row] : offsets[row + 1]]
    build_program(machine.program, job.dags, job.tables, row, free)
    n_active = _mark_active(tape, free, by_variables)
    place_uniforms(machine, arena)
    n_slots = machine.program.n_steps[VARYING] + n_active + _OWN_SLOTS
    size_slots(machine, arena, job.n_samples, n_slots)
    tape.zeros = take(machine, machine.slot_bytes)
    for address in range(tape.zeros, machine.top, VECTOR_BYTES):
        fill_vector(arena, address, 0.0)
    tape.spare = take(machine, machine.slot_bytes)
    all_stay = _place_values(tape, arena, job, columns)
    _write_forward(tape)
    _write_backward(tape, job, n_active)
    uniform = tape.code[UNIFORM, INACTIVE], tape.code[UNIFORM, END]
    load_constants(machine, arena, job.tables, uniform)
    tape.first_to_run = INACTIVE
    return all_stay


@inline
def last_prediction(tape: Record, count: int) -> Block:
    return tape.machine.place[tape.machine.program.output] - SLOT, count


@inline
def predict(tape: Record, arena: Array, job: Job, start: int, end: int) -> Block:
    """The row's values on the block from `start`, cut off at `end`."""
    count = min(tape.machine.block, end - start)
    code = tape.code[VARYING, tape.first_to_run], tape.code[VARYING, END]
    run_code(code, arena, job.tables.user_functions, start, count)
    return last_prediction(tape, count)


@helper
def sweep_back(tape: Record, arena: Array, seed: Array, start: int, count: int) -> None:
    """After `predict` on the same block, fill the adjoints. `seed` is that of the output.

    Past `count`, all adjoints are zero.
    """
    n_vectors, offset = count_vectors(arena, count), start * arena.itemsize
    output = tape.adjoint[tape.machine.program.output]
    fill_vector(arena, output + (n_vectors - 1) * VECTOR_BYTES, 0.0)
    copy_into(view(arena, (output, count)), view(arena, (address_of(seed), count)))
    address = tape.first_pull
    while address < tape.last_pull:
        pull = _pull_at(address)
        a, b, y = stream(pull.a, offset), stream(pull.b, offset), stream(pull.y, offset)
        if pull.function != _NO_FUNCTION:
            call_user(pull.function, count, tape.spare, a, b)
            b = tape.spare, as_int(VECTOR_BYTES)
        carried, adjoint = (pull.carried, VECTOR_BYTES), (pull.adjoint, VECTOR_BYTES)
        pull_back(arena, pull.case, n_vectors, pull.out, (carried, adjoint, a, b, y))
        address += PULL_BYTES


@inline
def _write_slopes(out: Array, slopes: Array, values: Array) -> None:
    """A slope is NaN where the value is."""
    for at in range(len(values)):
        out[at] = np.nan if np.isnan(values[at]) else slopes[at]


@kernel
def differentiate_items(
    scratch: Array,
    arena: Array,
    job: Job,
    first: int,
    last: int,
    free: Array,
    by_variables: bool,
    ones: Array,
    out: Array,
    stop: Array,
) -> None:
    """`out` has a line of samples for each variable of each row, or for each constant."""
    tape = scratch[0]
    program = tape.machine.program
    for item in range(first, last):
        row, begin, end = split_item(job, item)
        load_tape(tape, arena, job, row, free, by_variables, (as_int(0), as_int(0)))
        if by_variables:
            leaves, line = range(FIRST_VARIABLE, program.first_constant), row * job.dags.n_vars
        else:
            leaves = range(program.first_constant, program.first_step)
            line = job.dags.constant_offsets[row]
        for start in range(begin, end, tape.machine.block):
            if stopped(stop):
                return
            values = view(arena, predict(tape, arena, job, start, end))
            sweep_back(tape, arena, ones, start, len(values))
            for at, leaf in enumerate(leaves):
                slopes = view(arena, (tape.adjoint[leaf], len(values)))
                _write_slopes(out[line + at, start:], slopes, values)
