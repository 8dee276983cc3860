"""Reverse-mode differentiation: one sweep back gives the slopes in all constants or variables.

A value's adjoint is the derivative of the output by that value, at each sample of the block.
"""

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, record, stopped
from isalsr_fast._kernels.values.lanes import VECTOR_BYTES
from isalsr_fast._kernels.values.loops import call_user, fill_vector, pull_back, view
from isalsr_fast._kernels.values.machine import (
    MACHINE,
    NO_ROW,
    USER_SLOPE,
    Job,
    address_of,
    count_vectors,
    load_constants,
    place_uniforms,
    predict,
    size_slots,
    split_item,
    stream,
)
from isalsr_fast._kernels.values.operations import FIRST_USER_OPCODE, PLAIN_MUL
from isalsr_fast._kernels.values.program import FIRST_VARIABLE, NONE, VALUE_ROOM, VARYING
from isalsr_fast._kernels.values.translation import build_program

_SPARE_SLOTS = 2

TAPE = record(
    machine=MACHINE,
    zeros=np.int64,  # the addresses of the spare slots
    user_slope=np.int64,
    active=(np.uint8, VALUE_ROOM),  # whether the value depends on anything that is differentiated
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
        tape.active[value] = active
        count += tape.active[value]
    return count


@inline
def _place_slots(tape: Record, arena: Array) -> None:
    """The sweep back reads every value, so none shares its slot."""
    machine, program = tape.machine, tape.machine.program
    tape.zeros, tape.user_slope = machine.first_slot, machine.first_slot + machine.slot_bytes
    for address in range(tape.zeros, tape.user_slope, VECTOR_BYTES):
        fill_vector(arena, address, 0.0)
    address = machine.first_slot + _SPARE_SLOTS * machine.slot_bytes
    for step in range(program.n_steps[VARYING]):
        machine.address[program.steps[VARYING, step]] = address
        address += machine.slot_bytes
    for value in range(FIRST_VARIABLE, program.n_values):
        needed = tape.active[value] != 0 and program.last_use[value] != NONE
        tape.adjoint[value] = address if needed else tape.zeros
        address += needed * machine.slot_bytes


@helper
def load_tape(
    tape: Record, arena: Array, job: Job, row: int, free: Array, by_variables: bool | np.bool_
) -> None:
    """Make a row ready for `predict` and `sweep_back`. `free` covers the whole batch."""
    machine, offsets = tape.machine, job.dags.constant_offsets
    free = free[offsets[row] : offsets[row + 1]]
    build_program(machine.program, job.dags, job.tables, row, free)
    n_slots = machine.program.n_steps[VARYING] + _mark_active(tape, free, by_variables)
    place_uniforms(machine, arena, job)
    size_slots(machine, arena, job.n_samples, n_slots + _SPARE_SLOTS)
    _place_slots(tape, arena)
    load_constants(machine, arena, job.tables)


@helper
def sweep_back(
    tape: Record, arena: Array, user_functions: Array, seed: Array, start: int, count: int
) -> None:
    """After `predict` on the same block, fill the adjoints. `seed` is that of the output."""
    machine, program = tape.machine, tape.machine.program
    n_vectors, offset = count_vectors(arena, count), start * arena.itemsize
    tape.adjoint[program.output] = address_of(seed)
    for at in range(program.output, program.first_step - 1, -1):
        value = np.uint32(at)
        for side in range(2):
            operand = program.operands[value, side]
            if not tape.active[operand]:
                continue
            a = stream(machine, program.operands[value, 0], offset)
            b = stream(machine, program.operands[value, 1], offset)
            case = 2 * program.opcode[value] + side
            user = program.opcode[value] - FIRST_USER_OPCODE
            if user >= 0:
                function = user_functions[USER_SLOPE + side, user]
                call_user(function, count, tape.user_slope, a, b)
                case, b = 2 * PLAIN_MUL, (tape.user_slope, np.int64(VECTOR_BYTES))
            # An operand's last use is the first that the sweep meets, and starts its sum.
            repeated = (side == 1) & (operand == program.operands[value, 0])
            fresh = (program.last_use[operand] == value) & (not repeated)
            carried = (tape.zeros if fresh else tape.adjoint[operand], VECTOR_BYTES)
            adjoint, y = (tape.adjoint[value], VECTOR_BYTES), stream(machine, value, offset)
            pull_back(arena, case, n_vectors, tape.adjoint[operand], (carried, adjoint, a, b, y))


@inline
def _write_slopes(out: Array, slopes: Array, values: Array) -> None:
    """What has no value has no slope."""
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
    tape, loaded = scratch[0], NO_ROW
    program = tape.machine.program
    for item in range(first, last):
        row, begin, end = split_item(job, item)
        if row != loaded:
            load_tape(tape, arena, job, row, free, by_variables)
            loaded = row
        if by_variables:
            leaves, line = range(FIRST_VARIABLE, program.first_constant), row * job.dags.n_vars
        else:
            leaves = range(program.first_constant, program.first_step)
            line = job.dags.constant_offsets[row]
        for start in range(begin, end, tape.machine.block):
            if stopped(stop):
                return
            values = view(arena, predict(tape.machine, arena, job, start, end))
            sweep_back(tape, arena, job.tables.user_functions, ones, start, len(values))
            for at, leaf in enumerate(leaves):
                slopes = view(arena, (tape.adjoint[leaf], len(values)))
                _write_slopes(out[line + at, start:], slopes, values)
