"""log2, log10 and log1p have no labels. These functions find their shapes, and mend the rounding.

log2(a) is log(a) times a constant, which is 2.9999999999999996 at 8. log1p(a) is log(a + 1), which
is 0 at 1e-20. Each keeps its own steps, and so its slopes, and a further step corrects the value.
"""

import numpy as np

from isalsr_fast._kernels.base.jit import Record, helper, inline
from isalsr_fast._kernels.dags.alphabet import ADD, CONST, LOG, MUL, SUB
from isalsr_fast._kernels.values.operations import (
    LOST_IN_DIFFERENCE,
    LOST_IN_SUM,
    MEND_LOG2,
    MEND_LOG10,
    NO_OPCODE,
)
from isalsr_fast._kernels.values.program import (
    INVERTED,
    NONE,
    PLAIN,
    OperationTables,
    emit,
)

LOG2_SCALE, LOG10_SCALE = 1.4426950408889634, 0.4342944819032518
_MAX_REPEATS = 16  # of one logarithm in one product. It keeps the search linear


@inline
def is_log_scale(number: float) -> bool:
    return (number == LOG2_SCALE) | (number == LOG10_SCALE)


@inline
def _number_of(program: Record, value: np.uint32) -> float:
    """NaN unless the value is a constant."""
    if program.first_constant <= value < program.first_step:
        return program.number[value - program.first_constant]
    return np.nan


@inline
def _behind_repeats(program: Record, node: np.uint32) -> np.uint32:
    """A product takes a node a second time through a sum of one input."""
    for _ in range(_MAX_REPEATS):
        edge = program.next_input[node, PLAIN]
        if program.label[node] != ADD or program.next_edge[edge] != NONE:
            break
        node = program.source[edge]
    return node


@inline
def _pair_factors(program: Record, product: int) -> None:
    """Logarithms and scales pair off as brackets do. Those that wait are all of one kind."""
    n_waiting, edge = 0, program.next_input[product, PLAIN]
    while edge != NONE:
        node = _behind_repeats(program, program.source[edge])
        label = program.label[node]
        if label == LOG or is_log_scale(_number_of(program, program.result[node, PLAIN])):
            program.paired_node[edge] = node
            other = program.unpaired[max(n_waiting - 1, 0)]
            if n_waiting > 0 and program.label[program.paired_node[other]] != label:
                program.partner[edge], program.partner[other] = other, edge
                n_waiting -= 1
            else:
                program.unpaired[n_waiting] = edge
                n_waiting += 1
        edge = program.next_edge[edge]


@helper
def pair_logs_with_scales(program: Record, root: np.uint32) -> None:
    """Set each edge's `partner`. It comes after the edges are linked, and before they are taken."""
    for edge in range(program.n_edges + 1):
        program.partner[edge] = NONE
    for node in range(root):
        if program.label[node] == MUL:
            _pair_factors(program, node)


@helper
def paired_factor(program: Record, tables: OperationTables, edge: np.uint32) -> np.uint32:
    """The log2 or log10 of a pair, on the edge of its logarithm. NONE on that of its scale."""
    node = program.paired_node[edge]
    if program.label[node] == CONST:
        return np.uint32(NONE)
    scale = program.result[program.paired_node[program.partner[edge]], PLAIN]
    estimate = emit(program, tables.opcode[MUL], scale, program.result[node, PLAIN])
    mend = MEND_LOG2 if _number_of(program, scale) == LOG2_SCALE else MEND_LOG10
    return emit(program, tables.opcode[mend], estimate, program.result[node, INVERTED])


@inline
def adds_one(program: Record, tables: OperationTables, value: np.uint32) -> bool:
    """Whether the value is a sum or a difference of 1 and something else."""
    opcode = program.opcode[value]
    if value < program.first_step or (
        opcode != tables.opcode[ADD] and opcode != tables.opcode[SUB]
    ):
        return False
    a, b = program.operands[value, 0], program.operands[value, 1]
    return (_number_of(program, a) == 1.0) | (_number_of(program, b) == 1.0)


@helper
def mend_log1p(
    program: Record, tables: OperationTables, logarithm: np.uint32, total: np.uint32
) -> np.uint32:
    """`logarithm` is that of `total`, which `adds_one`."""
    is_sum = program.opcode[total] == tables.opcode[ADD]
    opcode = tables.opcode[LOST_IN_SUM if is_sum else LOST_IN_DIFFERENCE]
    if opcode == NO_OPCODE:
        return logarithm
    lost = emit(program, opcode, program.operands[total, 0], program.operands[total, 1])
    for side in range(2):
        program.scales[lost, side] = program.scales[total, side]
    return emit(program, tables.opcode[ADD], logarithm, lost)
