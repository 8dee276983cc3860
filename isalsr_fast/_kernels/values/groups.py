"""Merges the programs of consecutive rows into one, in which no step stands twice.

Two steps are one if they have the same opcode, the same operands in the same order, and factors
with the same bits. So a shared step gives just what each row would compute alone.

A group runs on one block of samples at a time. A value keeps its slot until its last reader has
run, and a row's output is handed out as soon as it is there. A single row is a group of one.
"""

import numpy as np

from isalsr_fast._kernels.base.hashing import mix
from isalsr_fast._kernels.base.jit import Array, Record, as_int, helper, inline, keep_scalar, record
from isalsr_fast._kernels.values.loops import bits_at
from isalsr_fast._kernels.values.machine import (
    MACHINE,
    Job,
    align_top,
    clear_arena,
    load_constants,
    place_of_variable,
    place_uniforms,
    size_slots,
    split_item,
    split_operand,
    take,
    write_step,
)
from isalsr_fast._kernels.values.program import FIRST_VARIABLE, NONE, UNIFORM, VALUE_ROOM, VARYING
from isalsr_fast._kernels.values.steps import (
    SLOT,
    STEP_BYTES,
    Block,
    address_of,
    run_code,
    step_at,
)
from isalsr_fast._kernels.values.translation import build_program

# A group takes no further row once it has this many rows, or this many steps.
GROUP_ROWS, GROUP_STEPS = 2048, 1 << 14
FEWEST_SAMPLES = 64  # on fewer, finding a step takes longer than running it again
FEWEST_SAMPLES_ALONE = 512  # the same for a group of one row, in which few steps are found
_ROOM = GROUP_STEPS + VALUE_ROOM
_N_BUCKETS = 2 * GROUP_STEPS
_OPERAND_BITS = 24  # enough for _ROOM
NO_MEMBER = -1

GROUP = record(
    machine=MACHINE,
    merged=(np.uint32, VALUE_ROOM),  # by varying value of the machine's row: that of the group
    first_row=np.int64,
    n_members=np.int64,
    begin=np.int64,  # the range of samples
    end=np.int64,
    first_step=np.int64,
    n_values=np.int64,
    # By member, which is a row's number in the group.
    leader=(np.int32, GROUP_ROWS),  # the first member with the same output; NO_MEMBER if masked
    result=(np.uint32, GROUP_ROWS),  # the value of its output
    # By value. NONE and the variables are numbered as in a program.
    opcode=(np.uint8, _ROOM),
    operands=(np.uint32, (_ROOM, 2)),
    factors=(np.uint64, (_ROOM, 2)),  # the first bytes of each factor's vector
    wanted_by=(np.int16, _ROOM),  # the leader whose output it is, or NO_MEMBER
    last_use=(np.uint32, _ROOM),  # itself if only its leader reads it; NONE if nothing does
    place=(np.int64, _ROOM),
    # A hash table of the steps, with a chain for each bucket.
    head=(np.uint32, _N_BUCKETS),
    bucket=(np.uint16, _ROOM),
    next_in_bucket=(np.uint32, _ROOM),
    # By output, in the order in which they are computed.
    n_outputs=np.int64,
    output=(np.uint32, GROUP_ROWS),  # its value
    code=(np.int64, GROUP_ROWS + 1),  # where its steps start; they end where those of the next do
    idle=(np.uint32, _ROOM),  # a stack of the values whose slots are free again
)


@inline
def _find_or_add(
    group: Record, opcode: int, operands: tuple[int, int], factors: tuple[int, int], shares: bool
) -> np.uint32:
    """The value of a step."""
    value, (a, b) = np.uint32(group.n_values), operands
    if shares:
        word = np.uint64((((opcode << _OPERAND_BITS) + a) << _OPERAND_BITS) + b)
        digest = mix(word + factors[0] + (factors[1] >> np.uint64(1)))
        bucket = np.uint16(digest % np.uint64(_N_BUCKETS))
        # The table is never cleared. An old head is told by its not pointing back at the bucket.
        head = group.head[bucket]
        is_current = (group.first_step <= head) & (head < value) & (group.bucket[head] == bucket)
        known = head = np.uint32(head * is_current)
        while known != NONE:
            same = (group.operands[known, 0] == a) & (group.operands[known, 1] == b)
            same &= group.factors[known, 0] == factors[0]
            if same & (group.factors[known, 1] == factors[1]) & (group.opcode[known] == opcode):
                return known
            known = group.next_in_bucket[known]
        group.head[bucket], group.bucket[value], group.next_in_bucket[value] = value, bucket, head
    group.opcode[value], group.wanted_by[value] = opcode, NO_MEMBER
    group.operands[value, 0], group.operands[value, 1] = operands
    group.factors[value, 0], group.factors[value, 1] = factors
    group.n_values += 1
    return value


@inline
def _merge_row(group: Record, arena: Array, job: Job, row: int, shares: bool) -> np.uint32:
    """Add the steps of a row that the group lacks. Returns the value of its output."""
    machine, program = group.machine, group.machine.program
    build_program(program, job.dags, job.tables, row, job.masked[:0])
    place_uniforms(machine, arena)
    code = machine.top
    for step in range(program.n_steps[UNIFORM]):
        write_step(machine, program.steps[UNIFORM, step])
    load_constants(machine, arena, job.tables, (code, machine.top))
    # A row with more steps than any group would make the table's chains long.
    shares &= program.n_steps[VARYING] <= _N_BUCKETS
    for step in range(program.n_steps[VARYING]):
        value = program.steps[VARYING, step]
        a, factor_a = split_operand(program, value, as_int(0))
        b, factor_b = split_operand(program, value, as_int(1))
        operands = group.merged[a], group.merged[b]
        factors = bits_at(machine.place[factor_a]), bits_at(machine.place[factor_b])
        group.merged[value] = _find_or_add(group, program.opcode[value], operands, factors, shares)
    return group.merged[program.output]


@inline
def _find_last_uses(group: Record) -> int:
    """Returns how many steps the wanted outputs need."""
    for value in range(group.first_step, group.n_values):
        keep_scalar()
        group.last_use[value] = value * (group.wanted_by[value] != NO_MEMBER)
    n_needed = 0
    for value in range(group.n_values - 1, group.first_step - 1, -1):
        if group.last_use[value] != NONE:
            n_needed += 1
            for side in range(2):
                operand = group.operands[value, side]
                group.last_use[operand] = max(group.last_use[operand], value)
    return n_needed


@inline
def _write_step(group: Record, value: int, address: int) -> None:
    step = step_at(address)
    step.opcode, step.out = group.opcode[value], group.place[value]
    step.a, step.b = group.place[group.operands[value, 0]], group.place[group.operands[value, 1]]
    step.factor_a = address_of(group.factors) + value * group.factors.strides[0]
    step.factor_b = step.factor_a + group.factors.itemsize


@inline
def _write_code(group: Record, first_slot: int) -> int:
    """Give each needed step a slot that nothing later reads. Returns how many slots that takes."""
    address, n_idle, n_slots, n_outputs = group.code[0], 0, 0, 0
    for value in range(group.first_step, group.n_values):
        if group.last_use[value] == NONE:
            continue
        # Each entry is written first and then kept or not, since branches here are hard to predict.
        a, b = group.operands[value, 0], group.operands[value, 1]
        group.idle[n_idle] = b
        n_idle += (b >= group.first_step) & (group.last_use[b] == value) & (b != a)
        group.idle[n_idle] = a
        n_idle += (a >= group.first_step) & (group.last_use[a] == value)
        group.place[value] = first_slot + n_slots * group.machine.slot_bytes + SLOT
        group.idle[n_idle] = value  # with no slot idle, it takes that new one from itself
        n_slots += n_idle == 0
        n_idle = max(n_idle - 1, 0)
        group.place[value] = group.place[group.idle[n_idle]]
        _write_step(group, value, address)
        address += STEP_BYTES
        if group.wanted_by[value] != NO_MEMBER:
            group.output[n_outputs], group.code[n_outputs + 1] = value, address
            n_outputs += 1
            group.idle[n_idle] = value
            n_idle += group.last_use[value] == value
    group.n_outputs = n_outputs
    return n_slots


@helper
def schedule(group: Record, arena: Array) -> None:
    """Write the code of the outputs that are still wanted, and choose the length of a block."""
    machine = group.machine
    clear_arena(machine, arena)
    group.place[NONE] = machine.place[NONE]
    group.code[0] = take(machine, _find_last_uses(group) * STEP_BYTES)
    first_slot, n_slots, slot_bytes = align_top(machine), 1, 0
    while True:
        size_slots(machine, arena, group.end - group.begin, n_slots)
        if machine.slot_bytes == slot_bytes:
            return
        n_slots, slot_bytes = _write_code(group, first_slot), machine.slot_bytes


@inline
def load_group(group: Record, arena: Array, job: Job, first: int, last: int, room: int) -> int:
    """Merge items of one segment, from `first` on, until the group is full. Returns the next item.

    It is full at the latest with `room` distinct outputs. It needs a `schedule` before it runs.
    """
    group.first_row, group.begin, group.end = split_item(job, first)
    group.first_step = group.n_values = FIRST_VARIABLE + job.dags.n_vars
    for variable in range(job.dags.n_vars):
        keep_scalar()
        group.merged[FIRST_VARIABLE + variable] = FIRST_VARIABLE + variable
        group.place[FIRST_VARIABLE + variable] = place_of_variable(job, variable)
    n_rows = min(last - first, len(job.masked) - group.first_row, GROUP_ROWS)
    shares = group.end - group.begin >= (FEWEST_SAMPLES if n_rows > 1 else FEWEST_SAMPLES_ALONE)
    member = 0
    while member < n_rows and room > 0 and group.n_values - group.first_step < GROUP_STEPS:
        group.leader[member] = NO_MEMBER
        if not job.masked[group.first_row + member]:
            output = _merge_row(group, arena, job, group.first_row + member, shares)
            if group.wanted_by[output] == NO_MEMBER:
                group.wanted_by[output] = member
                room -= 1
            group.leader[member], group.result[member] = group.wanted_by[output], output
        member += 1
    group.n_members = member
    return first + member


@inline
def leader_of(group: Record, output: int) -> int:
    return as_int(group.wanted_by[group.output[output]])


@inline
def give_up(group: Record, leader: int) -> None:
    """The next `schedule` drops the steps that only this leader needs."""
    group.wanted_by[group.result[leader]] = NO_MEMBER


@inline
def predict_output(group: Record, arena: Array, job: Job, output: int, start: int) -> Block:
    """An output's values on the block from `start`. Take each block's outputs in their order."""
    count = min(group.machine.block, group.end - start)
    code = group.code[output], group.code[output + 1]
    run_code(code, arena, job.tables.user_functions, start, count)
    return group.place[group.output[output]] - SLOT, count
