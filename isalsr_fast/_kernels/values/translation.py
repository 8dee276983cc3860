"""Turns a row into a program. This is where ill-formed DAGs get their meaning."""

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, keep_scalar
from isalsr_fast._kernels.dags.alphabet import (
    ADD,
    CONST,
    LOG,
    MUL,
    ORDERED,
    POW,
    SUB,
    UNARY,
    VARIADIC,
)
from isalsr_fast._kernels.dags.graph import SOURCE, TARGET, Columns
from isalsr_fast._kernels.values.exact_logs import (
    adds_one,
    is_log_scale,
    mend_log1p,
    pair_logs_with_scales,
    paired_factor,
)
from isalsr_fast._kernels.values.operations import (
    AFTER_NODE,
    AFTER_USER,
    COPY,
    FIRST_USER_OPCODE,
    MEND_LOG2,
    NO_OPCODE,
    PLAIN_DIV,
    POWER_INVERSE,
)
from isalsr_fast._kernels.values.program import (
    FIRST_VARIABLE,
    INVERTED,
    MAX_SWEPT_EDGES,
    NONE,
    PLAIN,
    UNIFORM,
    VARYING,
    OperationTables,
    Whole,
    emit,
    emit_unary,
    start_value,
)

_MAX_WHOLE_POWER = 16  # up to here a power is a few products


@inline
def _start_node(program: Record, node: int, label: int, value: int) -> None:
    program.label[node], program.first_operand[node] = label, NONE
    program.result[node, PLAIN], program.result[node, INVERTED] = value, NONE
    program.used[node, PLAIN] = program.used[node, INVERTED] = False
    program.next_input[node, PLAIN] = program.next_input[node, INVERTED] = NONE
    program.gathered[node, UNIFORM] = program.gathered[node, VARYING] = NONE


@inline
def _read_nodes(program: Record, dags: Columns, row: int) -> np.uint32:
    """Number the variables and constants. Returns the root."""
    for variable in range(dags.n_vars):
        keep_scalar()
        _start_node(program, variable, CONST, FIRST_VARIABLE + variable)
        start_value(program, FIRST_VARIABLE + variable, VARYING)
    value = program.first_constant = FIRST_VARIABLE + dags.n_vars
    node = dags.n_vars
    for at in range(dags.node_offsets[row], dags.node_offsets[row + 1]):
        label = dags.labels[at]
        _start_node(program, node, label, value * (label == CONST))
        value += label == CONST
        node += 1
    _start_node(program, node, ADD, NONE)
    program.first_step = program.n_values = value
    program.n_steps[UNIFORM] = program.n_steps[VARYING] = program.n_edges = 0
    return np.uint32(node)


@inline
def _note_use(
    program: Record, tables: OperationTables, source: np.uint32, target: np.uint32
) -> np.uint8:
    use = np.uint8(tables.inverse[program.label[target]] == program.label[source])
    # Variables go by the label CONST here. An edge into either carries no value.
    program.used[source, use] |= program.label[target] != CONST
    return use


@inline
def _link(program: Record, tables: OperationTables, source: np.uint32, target: np.uint32) -> None:
    """Put an edge at the head of its target's inputs."""
    use = _note_use(program, tables, source, target)
    program.n_edges += 1
    edge = np.uint32(program.n_edges)  # LLVM makes shorter code of the narrow type
    late = np.uint8(use & (program.label[target] == MUL))
    program.source[edge], program.use[edge] = source, use
    program.next_edge[edge], program.next_input[target, late] = (
        program.next_input[target, late],
        edge,
    )


@inline
def _link_outputs(program: Record, tables: OperationTables, n_vars: int, root: np.uint32) -> None:
    before = program.n_edges
    for at in range(root - 1, n_vars - 1, -1):
        node = np.uint32(at)
        used = program.used[node, PLAIN] | program.used[node, INVERTED]
        if not (used | (program.label[node] == CONST)):
            _link(program, tables, node, root)
    if program.n_edges == before:  # no operator: the constants, or else the first variable
        for at in range(root - 1, n_vars - 1, -1) if root > n_vars else range(0, -1, -1):
            _link(program, tables, np.uint32(at), root)


@inline
def _joining_opcode(program: Record, tables: OperationTables, arity: Array, node: np.uint32) -> int:
    label = program.label[node]
    return tables.opcode[label if arity[label] == VARIADIC else ADD]


@inline
def _join_gathered(program: Record, joining: int, node: np.uint32) -> np.uint32:
    uniform, varying = program.gathered[node, UNIFORM], program.gathered[node, VARYING]
    if (uniform != NONE) & (varying != NONE):
        return emit(program, joining, uniform, varying)
    return np.uint32(uniform | varying)


@inline
def _take_plain(
    program: Record, tables: OperationTables, arity: Array, node: np.uint32, value: Whole
) -> None:
    if (arity[program.label[node]] == ORDERED) & (program.first_operand[node] == NONE):
        program.first_operand[node] = value
        return
    # A sum keeps the order of its edges. Other nodes join their constants apart, which saves steps.
    kind = np.uint8(program.varying[value] | (program.label[node] == ADD))
    so_far = program.gathered[node, kind]
    if so_far != NONE:
        value = emit(program, _joining_opcode(program, tables, arity, node), so_far, value)
    program.gathered[node, kind] = value


@inline
def _take_inverted(program: Record, tables: OperationTables, node: np.uint32, value: Whole) -> None:
    """A product takes these after all its plain inputs, so that (x y)/(x y) is exactly 1."""
    label = program.label[node]
    so_far = _join_gathered(program, tables.opcode[label], node)
    if so_far == NONE:
        value = emit_unary(program, tables.opcode[tables.inverse[label]], value)
    else:
        value = emit(program, tables.opcode[PLAIN_DIV if label == MUL else SUB], so_far, value)
    program.gathered[node, UNIFORM], program.gathered[node, VARYING] = NONE, value


@inline
def _whole_exponent(program: Record, tables: OperationTables, free: Array, value: Whole) -> int:
    """The value as an integer, if it is a constant that stays small and whole. Otherwise 0."""
    constant = value - program.first_constant
    if constant < 0 or value >= program.first_step or (len(free) > 0 and free[constant]):
        return 0
    number = program.number[constant]
    small = abs(number) <= _MAX_WHOLE_POWER and tables.opcode[POWER_INVERSE] != NO_OPCODE
    return int(number) if small and number == int(number) else 0


@helper
def _emit_whole_power(
    program: Record, tables: OperationTables, base: np.uint32, exponent: int
) -> np.uint32:
    if exponent < 0:
        base, exponent = emit_unary(program, tables.opcode[POWER_INVERSE], base), -exponent
    power = np.uint32(NONE)
    while True:
        if exponent & 1:
            power = base if power == NONE else emit(program, tables.opcode[MUL], power, base)
        exponent >>= 1
        if exponent == 0:
            return power
        base = emit(program, tables.opcode[MUL], base, base)


@inline
def _apply_operator(
    program: Record,
    tables: OperationTables,
    free: Array,
    node: np.uint32,
    last: np.uint32,
    is_unary: bool,
) -> np.uint32:
    """A unary or an ordered node's value. `last` is its last operand, or NONE if it lacks one."""
    label, first = program.label[node], program.first_operand[node]
    if last == NONE:
        return first
    exponent = _whole_exponent(program, tables, free, last) if label == POW else 0
    if exponent != 0:
        return _emit_whole_power(program, tables, first, exponent)
    a, b = (last, first) if is_unary else (first, last)
    value = emit(program, tables.opcode[label], a, b)
    if label == LOG and adds_one(program, tables, a):
        return mend_log1p(program, tables, value, a)
    if tables.opcode[label] >= FIRST_USER_OPCODE:
        return emit_unary(program, tables.opcode[AFTER_USER], value)
    return value


@inline
def _finish(
    program: Record, tables: OperationTables, arity: Array, free: Array, node: np.uint32
) -> None:
    """Apply a node's own operator, now that it has taken all its inputs."""
    label = program.label[node]
    value = _join_gathered(program, _joining_opcode(program, tables, arity, node), node)
    program.result[node, INVERTED] = value
    if not program.used[node, PLAIN]:
        return
    if arity[label] != VARIADIC:
        value = _apply_operator(program, tables, free, node, value, arity[label] == UNARY)
    program.result[node, PLAIN] = emit_unary(program, tables.opcode[AFTER_NODE], value)


@inline
def _walk(
    program: Record,
    tables: OperationTables,
    arity: Array,
    free: Array,
    root: np.uint32,
    paired: bool,
) -> None:
    """Depth first, and each input is joined as soon as it is known: few values are ever alive."""
    node = root
    while True:
        late = np.uint8(program.next_input[node, PLAIN] == NONE)
        edge = program.next_input[node, late]
        if edge == NONE:
            _finish(program, tables, arity, free, node)
            if node == root:
                return
            node = program.caller[node]
            continue
        source, use = program.source[edge], program.use[edge]
        value = program.result[source, use]
        if value == NONE:
            program.caller[source], node = node, source
            continue
        program.next_input[node, late] = program.next_edge[edge]
        if paired and program.partner[edge] != NONE:
            value = paired_factor(program, tables, edge)
            if value == NONE:
                continue
        if use == PLAIN:
            _take_plain(program, tables, arity, node, value)
        else:
            _take_inverted(program, tables, node, value)


@inline
def _note_uses_if_sorted(program: Record, tables: OperationTables, edges: Array) -> bool:
    """Whether the edges are few and list the nodes one by one, inputs first, as a parser does."""
    previous, in_order = np.uint32(0), len(edges) <= MAX_SWEPT_EDGES
    for at in range(len(edges) * in_order):
        source, target = np.uint32(edges[at, SOURCE]), np.uint32(edges[at, TARGET])
        program.swept_use[at] = _note_use(program, tables, source, target)
        in_order &= bool((source < target) & (previous <= target))
        previous = target
    return in_order


@inline
def _sweep(
    program: Record, tables: OperationTables, arity: Array, free: Array, edges: Array
) -> None:
    """What `_walk` does below the root, in the same order for each node, with no list to follow."""
    n_waiting = 0
    for at in range(len(edges)):
        source, node = np.uint32(edges[at, SOURCE]), np.uint32(edges[at, TARGET])
        label = program.label[node]
        if label == CONST:
            continue
        if program.swept_use[at] == PLAIN:
            _take_plain(program, tables, arity, node, program.result[source, PLAIN])
        elif label == ADD:
            _take_inverted(program, tables, node, program.result[source, INVERTED])
        else:
            program.waiting[n_waiting] = program.result[source, INVERTED]
            n_waiting += 1
        if at + 1 == len(edges) or edges[at + 1, TARGET] != node:
            for index in range(n_waiting):
                _take_inverted(program, tables, node, program.waiting[index])
            _finish(program, tables, arity, free, node)
            n_waiting = 0


@helper
def _clamp_leaves(program: Record, opcode: int, root: np.uint32) -> None:
    for node in range(root):
        if program.label[node] == CONST and program.used[node, PLAIN]:
            leaf = program.result[node, PLAIN]
            program.result[node, PLAIN] = emit_unary(program, opcode, leaf)


@inline
def _read_numbers(program: Record, dags: Columns, row: int) -> bool:
    """Returns whether any of the constants is the scale of a log2 or a log10."""
    has_scale, first = False, dags.constant_offsets[row]
    for constant in range(program.first_step - program.first_constant):
        number = program.number[constant] = dags.constants[first + constant]
        start_value(program, program.first_constant + constant, UNIFORM)
        has_scale |= is_log_scale(number)
    return has_scale


@inline
def build_program(
    program: Record, dags: Columns, tables: OperationTables, row: int, free: Array
) -> None:
    """`free` marks the row's constants that may change or be differentiated; it may be empty."""
    root, program.scaling = _read_nodes(program, dags, row), tables.scaling
    paired = _read_numbers(program, dags, row) and tables.opcode[MEND_LOG2] != NO_OPCODE
    edges = dags.edges[dags.edge_offsets[row] : dags.edge_offsets[row + 1]]
    is_sorted = not paired and _note_uses_if_sorted(program, tables, edges)
    if not is_sorted:
        for at in range(len(edges) - 1, -1, -1):
            _link(program, tables, np.uint32(edges[at, SOURCE]), np.uint32(edges[at, TARGET]))
    _link_outputs(program, tables, dags.n_vars, root)
    if paired:
        pair_logs_with_scales(program, root)
    if tables.opcode[AFTER_NODE] != NO_OPCODE:
        _clamp_leaves(program, tables.opcode[AFTER_NODE], root)
    if is_sorted:
        _sweep(program, tables, dags.arity, free, edges)
    _walk(program, tables, dags.arity, free, root, paired)
    output = program.result[root, INVERTED]  # the root's sum, to which nothing is applied
    is_step = (output >= program.first_step) & (program.base[output] == output)
    if not is_step or program.varying[output] == UNIFORM:
        # Callers read the output from a block of its own. An unused operand makes the copy vary.
        output = emit(program, tables.opcode[COPY], output, np.uint32(FIRST_VARIABLE))
    program.output = output
