"""Formulas as trees in prefix order: unfolding them from DAGs, and replacing subexpressions."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, as_bool, helper, inline, kernel, record
from isalsr_fast._kernels.base.limits import NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import (
    ADD,
    CONST,
    DIV,
    INV,
    MUL,
    NEG,
    SUB,
    UNARY,
    VARIABLE,
)
from isalsr_fast._kernels.dags.graph import GRAPH, Columns, in_degree, load_graph, out_degree

MAX_SYMBOLS = 10_000  # a DAG that shares nodes can unfold to exponentially many

# The subexpression at a symbol is the `size` symbols from there on.
SYMBOL = record(opcode=np.int16, n_operands=np.int16, size=np.int32, value=np.float64)
# An opcode is an operator's label, FIRST_COLUMN plus a variable's column, or one of these.
FREE, FIXED = CONST, 1
FIRST_COLUMN = 256
# Only in templates: the subexpression that is replaced, the donor, and a graft's two numbers.
HOST, DONOR, FIRST_NUMBER, SECOND_NUMBER = 2, 3, 4, 5

UNFOLDER = record(
    graph=GRAPH,
    constant=(np.int64, NODE_ROOM),  # by node: its place among the batch's constants
    pending=(np.int32, MAX_SYMBOLS),  # a stack of the nodes yet to be written
    height=np.int64,
    tree=(SYMBOL, MAX_SYMBOLS + 2),  # a step may write two symbols before its size is checked
    size=np.int64,
)


class Grafts(NamedTuple):
    """One entry for each child. Places count symbols from the start of their whole batch."""

    root: Array  # of the host
    place: Array  # of the subexpression that is replaced
    template: Array
    donor: Array
    numbers: Array  # float64[:, 2]


@inline
def _measure(symbols: Array, first: int, end: int) -> None:
    for at in range(end - 1, first - 1, -1):
        size = 1
        for _ in range(symbols[at].n_operands):
            size += symbols[at + size].size
        symbols[at].size = size


@inline
def _write(state: Record, opcode: int, n_operands: int, value: float) -> None:
    symbol = state.tree[state.size]
    symbol.opcode, symbol.n_operands, symbol.value = opcode, n_operands, value
    state.size += 1


@inline
def _postpone(state: Record, node: int) -> None:
    state.pending[state.height] = node
    state.height += 1


@inline
def _write_chain(state: Record, node: int, allowed: Array) -> None:
    """An operator and its inputs, nested to the left. a + -b is a - b, and a * 1/b is a / b."""
    graph = state.graph
    label, first, end = graph.label[node], graph.input_start[node], graph.input_start[node + 1]
    inverse, opposite = (NEG, SUB) if label == ADD else (INV, DIV)
    n_plain = end - first
    if label in (ADD, MUL) and allowed[opposite]:
        for at in range(first, end):
            n_plain -= graph.label[graph.inputs[at]] == inverse
    if n_plain == 0:  # something has to come first
        n_plain, first_opposed = 1, first + 1
    else:
        first_opposed = first if n_plain < end - first else end
    for at in range(end - 1, first_opposed - 1, -1):
        if graph.label[graph.inputs[at]] == inverse:
            _write(state, opposite, 2, 0.0)
            _postpone(state, graph.inputs[graph.input_start[graph.inputs[at]]])
    for at in range(end - 1, first - 1, -1):
        if at < first_opposed or graph.label[graph.inputs[at]] != inverse:
            _postpone(state, graph.inputs[at])
    for _ in range(n_plain - 1):
        _write(state, label, 2, 0.0)


@inline
def _write_unary(state: Record, node: int, allowed: Array) -> None:
    label = state.graph.label[node]
    if label == NEG and not allowed[NEG]:
        _write(state, MUL, 2, 0.0)
        _write(state, FIXED, 0, -1.0)
    elif label == INV and not allowed[INV]:
        _write(state, DIV, 2, 0.0)
        _write(state, FIXED, 0, 1.0)
    else:
        _write(state, label, 1, 0.0)
    _postpone(state, state.graph.inputs[state.graph.input_start[node]])


@helper
def _unfold(state: Record, dags: Columns, fixed: Array, row: int, allowed: Array) -> int:
    """Write a well-formed row in `state.tree`. Returns its size, or 0 if that is too large."""
    graph, root, constant = state.graph, 0, dags.constant_offsets[row]
    load_graph(graph, dags, row, as_bool(True))
    for node in range(graph.n_vars, graph.n_nodes):
        state.constant[node] = constant
        constant += graph.label[node] == CONST
        root = node if out_degree(graph, node) == 0 else root
    state.size = state.height = 0
    _postpone(state, root)
    while state.height > 0:
        state.height -= 1
        node = state.pending[state.height]
        label = graph.label[node]
        if state.size + state.height + in_degree(graph, node) >= MAX_SYMBOLS:
            return 0
        if label == VARIABLE:
            _write(state, FIRST_COLUMN + node, 0, 0.0)
        elif label == CONST:
            at = state.constant[node]
            _write(state, FIXED if fixed[at] else FREE, 0, dags.constants[at])
        elif dags.arity[label] == UNARY:
            _write_unary(state, node, allowed)
        else:
            _write_chain(state, node, allowed)
    return state.size


@kernel
def unfold_rows(
    scratch: Array, dags: Columns, fixed: Array, allowed: Array, sizes: Array, out: Array
) -> None:
    """Find each row's size. If `out` has room, write the rows there too, end to end."""
    state, end = scratch[0], 0
    for row in range(len(sizes)):
        sizes[row] = _unfold(state, dags, fixed, row, allowed)
        if len(out) > 0:
            for at in range(sizes[row]):
                out[end + at] = state.tree[at]
            _measure(out, end, end + sizes[row])
            end += sizes[row]


@inline
def _copy(symbols: Array, first: int, end: int, out: Array, count: int) -> int:
    for at in range(first, end):
        out[count + at - first] = symbols[at]
    return count + end - first


@inline
def _after(symbols: Array, place: int) -> int:
    return place + symbols[place].size


@kernel
def graft_rows(hosts: Array, templates: Array, donors: Array, grafts: Grafts, out: Array) -> None:
    """Write each host with one subexpression replaced by a filled-in template, end to end."""
    count = 0
    for row in range(len(grafts.root)):
        first, place, donor = count, grafts.place[row], grafts.donor[row]
        count = _copy(hosts, grafts.root[row], place, out, count)
        for at in range(grafts.template[row], _after(templates, grafts.template[row])):
            opcode = templates[at].opcode
            if opcode == HOST:
                count = _copy(hosts, place, _after(hosts, place), out, count)
            elif opcode == DONOR:
                count = _copy(donors, donor, _after(donors, donor), out, count)
            else:
                out[count] = templates[at]
                if opcode in (FIRST_NUMBER, SECOND_NUMBER):
                    out[count].opcode = FREE
                    out[count].value = grafts.numbers[row, opcode - FIRST_NUMBER]
                count += 1
        count = _copy(hosts, _after(hosts, place), _after(hosts, grafts.root[row]), out, count)
        _measure(out, first, count)
