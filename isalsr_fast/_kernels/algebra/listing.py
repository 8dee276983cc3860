"""A well-formed row with its inputs first, as each pass of the simplifier reads and writes it."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.algebra.semantics import has_label
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, record
from isalsr_fast._kernels.base.limits import EDGE_ROOM, NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import (
    ADD,
    CONST,
    NULLARY,
    ORDERED,
    UNARY,
    VARIABLE,
    VARIADIC,
)
from isalsr_fast._kernels.dags.graph import (
    SOURCE,
    TARGET,
    Columns,
    in_degree,
    load_graph,
    out_degree,
    sort_topologically,
)

# Making a row well formed can add a sum to each node.
LINE_ROOM = 2 * NODE_ROOM
INPUT_ROOM = EDGE_ROOM + LINE_ROOM

_LINE = record(
    label=np.int64,
    start=np.int64,  # it is fed by inputs[start:end]
    end=np.int64,
    value=np.float64,  # of a constant
    free=np.bool_,
    last_fed=np.int64,
)
# The first lines are the variables, and the last is the output.
LISTING = record(
    n_lines=np.int64,
    n_inputs=np.int64,
    n_constants=np.int64,
    lacks_label=np.bool_,  # it uses one that is not in the operator set
    lines=(_LINE, LINE_ROOM),
    inputs=(np.int64, INPUT_ROOM),
    targets=(np.int64, INPUT_ROOM),  # the line that each input feeds
)


class SimplifiedRows(NamedTuple):
    """Room for rows, end to end, as in `Columns`."""

    labels: Array
    edges: Array
    constants: Array
    fixed: Array


@helper
def clear_listing(listing: Record, n_vars: int) -> None:
    listing.n_lines, listing.n_inputs, listing.n_constants = n_vars, 0, 0
    listing.lacks_label = False
    for variable in range(n_vars):
        line = listing.lines[variable]
        line.label = VARIABLE
        line.start = line.end = line.last_fed = 0


@helper
def add_line(work: Record, listing: Record, label: int, base: int) -> int:
    """Add a node that is fed by the lines on the stack from `base` up, and pop those."""
    height, work.height = work.height, base
    if listing.n_lines == LINE_ROOM or listing.n_inputs + height - base > INPUT_ROOM:
        work.failed = True
        return 0
    line = listing.lines[listing.n_lines]
    line.label, line.start, line.value, line.free = label, listing.n_inputs, 0.0, False
    for at in range(base, height):
        listing.inputs[line.start + at - base] = work.stack[at]
        listing.targets[line.start + at - base] = listing.n_lines
    line.end = listing.n_inputs = line.start + height - base
    line.last_fed = 0
    listing.lacks_label |= not has_label(work, label)
    listing.n_lines += 1
    return listing.n_lines - 1


@helper
def add_constant(work: Record, listing: Record, value: float, free: bool) -> int:
    at = add_line(work, listing, CONST, work.height)
    listing.lines[at].value, listing.lines[at].free = value + 0.0, free  # -0.0 becomes 0.0
    listing.n_constants += 1
    return at


@inline
def _stack_line(work: Record, line: int) -> None:
    work.stack[work.height] = line
    work.height += 1


@inline
def _load_operator(work: Record, listing: Record, node: int) -> int:
    graph = work.graph
    label, count = int(graph.label[node]), in_degree(graph, node)
    arity = work.semantics.arity[label]
    for at in range(graph.input_start[node], graph.input_start[node + 1]):
        _stack_line(work, work.line_of[graph.inputs[at]])
    if arity == ORDERED and count == 1:
        label = work.semantics.copy_label
    elif arity in (UNARY, ORDERED) and count > arity:
        _stack_line(work, add_line(work, listing, ADD, arity - 1))
    return add_line(work, listing, label, 0)


@inline
def _copy_nodes(listing: Record, dags: Columns, fixed: Array, row: int) -> None:
    clear_listing(listing, dags.n_vars)
    for node in range(dags.node_offsets[row], dags.node_offsets[row + 1]):
        line = listing.lines[listing.n_lines]
        line.label, line.value, line.free = dags.labels[node], 0.0, False
        line.end = line.last_fed = 0
        # The inputs are still free, and list the constants for a moment.
        listing.inputs[listing.n_constants] = listing.n_lines
        listing.n_constants += line.label == CONST
        listing.n_lines += 1
    for count in range(listing.n_constants):
        line, at = listing.lines[listing.inputs[count]], dags.constant_offsets[row] + count
        line.value, line.free = dags.constants[at] + 0.0, not fixed[at]


@inline
def _copy_row(work: Record, listing: Record, dags: Columns, fixed: Array, row: int) -> bool:
    """Whether the row is a listing as it stands, as a parsed one is. Branches cost most here."""
    _copy_nodes(listing, dags, fixed, row)
    count, latest, valid = 0, 0, True
    for edge in range(dags.edge_offsets[row], dags.edge_offsets[row + 1]):
        source, target = dags.edges[edge, SOURCE], dags.edges[edge, TARGET]
        kept = (target >= dags.n_vars) & (listing.lines[target].label != CONST)
        valid &= (not kept) | ((source < target) & (latest <= target))
        listing.inputs[count], listing.targets[count] = source, target
        listing.lines[source].last_fed |= kept
        listing.lines[target].end += kept
        count, latest = count + kept, max(latest, target * kept)
    for at in range(dags.n_vars, listing.n_lines):
        line = listing.lines[at]
        arity, count = work.semantics.arity[line.label], line.end
        valid &= (arity == count) | (arity == VARIADIC) | (arity == NULLARY)
        valid &= (line.last_fed != 0) | (at == listing.n_lines - 1)
        line.start = listing.n_inputs
        line.end = listing.n_inputs = line.start + count
    return valid


@helper
def load_listing(work: Record, listing: Record, dags: Columns, fixed: Array, row: int) -> None:
    """The row with its implied sums written out, and without its idle constants."""
    if _copy_row(work, listing, dags, fixed, row):
        return
    graph, at = work.graph, dags.constant_offsets[row]
    load_graph(graph, dags, row, True)
    sort_topologically(graph)
    clear_listing(listing, dags.n_vars)
    work.height = 0
    has_operators = dags.constant_offsets[row + 1] - at < graph.n_nodes - graph.n_vars
    for node in range(graph.n_nodes):
        work.line_of[node] = node
        if graph.label[node] == CONST:
            if out_degree(graph, node) > 0 or not has_operators:
                work.line_of[node] = add_constant(work, listing, dags.constants[at], not fixed[at])
            at += 1
    for rank in range(graph.n_nodes):
        node = int(graph.topological[rank])
        if node >= graph.n_vars and graph.label[node] != CONST:
            work.line_of[node] = _load_operator(work, listing, node)
    for node in range(graph.n_vars, graph.n_nodes):
        if out_degree(graph, node) == 0 and (graph.label[node] != CONST) == has_operators:
            _stack_line(work, work.line_of[node])
    if work.height > 1:
        add_line(work, listing, ADD, 0)


@inline
def are_equal(one: Record, other: Record, n_vars: int) -> bool:
    if one.n_lines != other.n_lines or one.n_inputs != other.n_inputs:
        return False
    equal = True
    for at in range(n_vars, one.n_lines):
        a, b = one.lines[at], other.lines[at]
        equal &= (a.label == b.label) & (a.end == b.end) & (a.value == b.value) & (a.free == b.free)
    for at in range(one.n_inputs):
        equal &= one.inputs[at] == other.inputs[at]
    return equal


@inline
def count_edges(listing: Record) -> int:
    """Each constant hangs on the first variable."""
    return listing.n_inputs + listing.n_constants


@inline
def store_listing(
    listing: Record, n_vars: int, out: SimplifiedRows, node: int, edge: int, constant: int
) -> None:
    """Write it from these places on."""
    for target in range(n_vars, listing.n_lines):
        line = listing.lines[target]
        out.labels[node + target - n_vars] = line.label
        if line.label == CONST:
            out.constants[constant], out.fixed[constant] = line.value, not line.free
            out.edges[edge, SOURCE], out.edges[edge, TARGET] = 0, target
            constant, edge = constant + 1, edge + 1
        for at in range(line.start, line.end):
            out.edges[edge, SOURCE], out.edges[edge, TARGET] = listing.inputs[at], target
            edge += 1
