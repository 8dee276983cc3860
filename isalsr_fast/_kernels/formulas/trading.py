"""Trades `-` and `/` for sums and products with `g` and `i` inputs, and back."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, record
from isalsr_fast._kernels.base.limits import MAX_EDGES, MAX_NODES, NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import ADD
from isalsr_fast._kernels.dags.graph import (
    GRAPH,
    NO_NODE,
    SOURCE,
    TARGET,
    Columns,
    in_degree,
    load_graph,
    out_degree,
)

# The most that the output holds for each edge of the input.
NODES_PER_EDGE, EDGES_PER_EDGE = 3, 4

REWRITER = record(
    graph=GRAPH,
    n_nodes=np.int64,
    n_edges=np.int64,
    first_label=np.int64,  # where the row starts in the output
    first_edge=np.int64,
    number=(np.int32, NODE_ROOM),  # each node's number in the output, or NO_NODE
    n_uses=(np.int32, NODE_ROOM),  # how many nodes take it as it is
    kept=(np.int32, NODE_ROOM),  # the inputs of the current node that stay as they are, last first
    absorbed=(np.int32, NODE_ROOM),
)


class Trades(NamedTuple):
    """Tables by label, with 0 where there is no trade. `-` is `+` with a `g`, and so on."""

    counterpart: Array  # `-` to `+` when decomposing, `+` to `-` when recomposing
    inverse: Array  # both to `g`
    clamps: bool  # whether each node is clamped, so that no partial sum may become a node


class Rewritten(NamedTuple):
    """Room for a chunk's result: labels and edges end to end, the rest by row of the batch."""

    labels: Array
    edges: Array
    node_counts: Array
    edge_counts: Array
    codes: Array


@inline
def _input(graph: Record, node: int, place: int) -> int:
    return graph.inputs[graph.input_start[node] + place]


@inline
def _set_label(rewriter: Record, out: Rewritten, node: int, label: int) -> None:
    out.labels[rewriter.first_label + node - rewriter.graph.n_vars] = label


@inline
def _add_node(rewriter: Record, out: Rewritten, label: int) -> int:
    _set_label(rewriter, out, rewriter.n_nodes, label)
    rewriter.n_nodes += 1
    return rewriter.n_nodes - 1


@inline
def _add_edge(rewriter: Record, out: Rewritten, source: int, target: int) -> None:
    edge = rewriter.first_edge + rewriter.n_edges
    out.edges[edge, SOURCE], out.edges[edge, TARGET] = source, target
    rewriter.n_edges += 1


@helper
def _copy_inputs(rewriter: Record, out: Rewritten, node: int, target: int) -> None:
    for place in range(in_degree(rewriter.graph, node)):
        _add_edge(rewriter, out, rewriter.number[_input(rewriter.graph, node, place)], target)


@inline
def _invert_others(rewriter: Record, trades: Trades, out: Rewritten, node: int) -> None:
    graph, inverse = rewriter.graph, NO_NODE
    _add_edge(rewriter, out, graph.first_operand[node], node)
    for place in range(1, in_degree(graph, node)):
        if inverse == NO_NODE or trades.clamps:
            inverse = _add_node(rewriter, out, trades.inverse[graph.label[node]])
            _add_edge(rewriter, out, inverse, node)
        _add_edge(rewriter, out, _input(graph, node, place), inverse)


@inline
def _decompose(rewriter: Record, trades: Trades, out: Rewritten) -> None:
    graph = rewriter.graph
    for node in range(graph.n_nodes):
        rewriter.number[node] = node
    rewriter.n_nodes = graph.n_nodes
    for node in range(graph.n_vars, graph.n_nodes):
        label = graph.label[node]
        traded = trades.counterpart[label] != 0
        _set_label(rewriter, out, node, trades.counterpart[label] if traded else label)
        if traded and in_degree(graph, node) > 1:
            _invert_others(rewriter, trades, out, node)
        else:
            _copy_inputs(rewriter, out, node, node)


@inline
def _can_absorb(graph: Record, trades: Trades, node: int, source: int) -> bool:
    if source < graph.n_vars or graph.label[source] != trades.inverse[graph.label[node]]:
        return False
    if trades.clamps:
        return in_degree(graph, source) == 1 and in_degree(graph, node) == 2
    # Copying the many inputs of a shared node for each of its users would be quadratic.
    return in_degree(graph, source) == 1 or out_degree(graph, source) == 1


@helper
def _sort_inputs(rewriter: Record, trades: Trades, node: int) -> tuple[int, int]:
    """List a node's inputs in `kept` and `absorbed`, and count both. One at least is kept."""
    graph = rewriter.graph
    n_kept = n_absorbed = 0
    for place in range(in_degree(graph, node) - 1, -1, -1):
        source = _input(graph, node, place)
        if place + n_kept > 0 and _can_absorb(graph, trades, node, source):
            rewriter.absorbed[n_absorbed] = source
            n_absorbed += 1
        else:
            rewriter.kept[n_kept] = source
            n_kept += 1
    return n_kept, n_absorbed


@inline
def _number_survivors(rewriter: Record, trades: Trades, out: Rewritten) -> None:
    """A node that all its users absorb goes: it would otherwise count as an output."""
    graph = rewriter.graph
    for node in range(graph.n_nodes):
        rewriter.n_uses[node] = out_degree(graph, node)
    for node in range(graph.n_vars, graph.n_nodes):
        for at in range(_sort_inputs(rewriter, trades, node)[1]):
            rewriter.n_uses[rewriter.absorbed[at]] -= 1
    for node in range(graph.n_vars):
        rewriter.number[node] = node
    rewriter.n_nodes = graph.n_vars
    for node in range(graph.n_vars, graph.n_nodes):
        gone = rewriter.n_uses[node] == 0 and out_degree(graph, node) > 0
        rewriter.number[node] = NO_NODE if gone else _add_node(rewriter, out, graph.label[node])


@inline
def _absorb(rewriter: Record, out: Rewritten, left: int, inverse: int, target: int) -> None:
    """Feed `target` with `left`, and then with the inputs of the node `inverse`."""
    _add_edge(rewriter, out, left, target)
    for place in range(in_degree(rewriter.graph, inverse)):
        right = rewriter.number[_input(rewriter.graph, inverse, place)]
        if right == left:  # there are no parallel edges
            right = _add_node(rewriter, out, ADD)
            _add_edge(rewriter, out, left, right)
        _add_edge(rewriter, out, right, target)


@inline
def _recompose_node(rewriter: Record, trades: Trades, out: Rewritten, node: int) -> None:
    """a + g(b) + c + g(d) becomes ((a + c) - b) - d, and the last step keeps the node's number."""
    label, number = rewriter.graph.label[node], rewriter.number[node]
    n_kept, n_absorbed = _sort_inputs(rewriter, trades, node)
    if n_absorbed == 0:
        _copy_inputs(rewriter, out, node, number)
        return
    left = rewriter.number[rewriter.kept[0]]
    if n_kept > 1:
        left = _add_node(rewriter, out, label)
        for at in range(n_kept - 1, -1, -1):
            _add_edge(rewriter, out, rewriter.number[rewriter.kept[at]], left)
    ordered = trades.counterpart[label]
    _set_label(rewriter, out, number, ordered)
    for at in range(n_absorbed - 1, -1, -1):
        step = _add_node(rewriter, out, ordered) if at else number
        _absorb(rewriter, out, left, rewriter.absorbed[at], step)
        left = step


@inline
def _recompose(rewriter: Record, trades: Trades, out: Rewritten) -> None:
    _number_survivors(rewriter, trades, out)
    for node in range(rewriter.graph.n_vars, rewriter.graph.n_nodes):
        if rewriter.number[node] != NO_NODE:
            _recompose_node(rewriter, trades, out, node)


@inline
def _finish_row(rewriter: Record, out: Rewritten, row: int) -> None:
    if rewriter.n_nodes > MAX_NODES:
        out.codes[row] = status.TOO_MANY_NODES
    elif rewriter.n_edges > MAX_EDGES:
        out.codes[row] = status.TOO_MANY_EDGES
    out.node_counts[row] = rewriter.n_nodes - rewriter.graph.n_vars
    out.edge_counts[row] = rewriter.n_edges
    rewriter.first_label += out.node_counts[row]
    rewriter.first_edge += out.edge_counts[row]


@kernel
def rewrite_rows(
    scratch: Array,
    dags: Columns,
    trades: Trades,
    decomposing: bool,
    first: int,
    last: int,
    out: Rewritten,
) -> tuple[int, int]:
    """Returns how many labels and edges it wrote. Constants keep their order."""
    rewriter = scratch[0]
    rewriter.first_label = rewriter.first_edge = 0
    for row in range(first, last):
        load_graph(rewriter.graph, dags, row, True)
        rewriter.n_edges = 0
        if decomposing:
            _decompose(rewriter, trades, out)
        else:
            _recompose(rewriter, trades, out)
        _finish_row(rewriter, out, row)
    return rewriter.first_label, rewriter.first_edge
