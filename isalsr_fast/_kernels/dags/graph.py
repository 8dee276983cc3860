"""A batch as kernels see it, and one of its rows unpacked into adjacency lists."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, record
from isalsr_fast._kernels.base.limits import EDGE_ROOM, NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import CONST, ORDERED, VARIABLE

NO_NODE = -1
SOURCE, TARGET = 0, 1


class Columns(NamedTuple):
    """Row r owns values[offsets[r]:offsets[r + 1]] of each column. All arrays are read-only.

    A row's nodes are its variables 0..n_vars-1, which are not stored, then one per label.
    A masked row has no labels and no edges.
    """

    n_vars: int
    arity: Array  # uint8[256], by label
    node_offsets: Array
    labels: Array  # uint8
    edge_offsets: Array
    edges: Array  # int32[:, 2]; a node's operands are its incoming edges, in this order
    constant_offsets: Array
    constants: Array  # float64, one for each CONST label


GRAPH = record(
    n_vars=np.int64,
    n_nodes=np.int64,
    n_edges=np.int64,
    label=(np.uint8, NODE_ROOM),
    first_operand=(np.int32, NODE_ROOM),  # NO_NODE unless the node is ordered
    source=(np.int32, EDGE_ROOM),
    target=(np.int32, EDGE_ROOM),
    # Node v is fed by inputs[input_start[v]:input_start[v + 1]], in operand order.
    input_start=(np.int32, NODE_ROOM),
    inputs=(np.int32, EDGE_ROOM),
    output_start=(np.int32, NODE_ROOM),
    outputs=(np.int32, EDGE_ROOM),
    # Filled by sort_topologically.
    topological=(np.int32, NODE_ROOM),
    waiting=(np.int32, NODE_ROOM),
)


@inline
def in_degree(graph: Record, node: int) -> int:
    return int(graph.input_start[node + 1] - graph.input_start[node])


@inline
def out_degree(graph: Record, node: int) -> int:
    return int(graph.output_start[node + 1] - graph.output_start[node])


@inline
def _renumbered(numbers: Array | None, node: int) -> int:
    if numbers is None:  # settled while compiling
        return node
    return numbers[node]


@inline
def _read_nodes(graph: Record, dags: Columns, row: int, numbers: Array | None) -> None:
    first = dags.node_offsets[row]
    graph.n_vars = dags.n_vars
    graph.n_nodes = dags.n_vars + dags.node_offsets[row + 1] - first
    for node in range(graph.n_nodes + 1):
        stored = dags.n_vars <= node < graph.n_nodes
        label = dags.labels[first + node - dags.n_vars] if stored else VARIABLE
        graph.label[_renumbered(numbers, node)] = label
        graph.input_start[node] = graph.output_start[node] = 0
        graph.first_operand[node] = NO_NODE


@inline
def _add_edge_if(graph: Record, count: int, source: int, target: int, kept: bool) -> int:
    """The edge is always written, and counted only if kept: an `if` is often mispredicted here."""
    graph.source[count], graph.target[count] = source, target
    graph.output_start[source] += kept
    graph.input_start[target] += kept
    return count + kept


@inline
def _read_edges(
    graph: Record, dags: Columns, row: int, normal: bool, numbers: Array | None
) -> None:
    count = 0
    for edge in range(dags.edge_offsets[row], dags.edge_offsets[row + 1]):
        source = _renumbered(numbers, dags.edges[edge, SOURCE])
        target = _renumbered(numbers, dags.edges[edge, TARGET])
        label = graph.label[target]
        kept = (not normal) | ((label != VARIABLE) & (label != CONST))
        count = _add_edge_if(graph, count, source, target, kept)
    if normal:
        for node in range(graph.n_vars, graph.n_nodes):
            count = _add_edge_if(graph, count, 0, node, graph.label[node] == CONST)
    graph.n_edges = count


@inline
def _index_edges(graph: Record, arity: Array) -> None:
    """Counting sort of the edges, by target and by source. The starts hold the degrees."""
    inputs_end = outputs_end = 0
    for node in range(graph.n_nodes + 1):
        inputs_end += graph.input_start[node]
        outputs_end += graph.output_start[node]
        graph.input_start[node], graph.output_start[node] = inputs_end, outputs_end
    for edge in range(graph.n_edges - 1, -1, -1):
        source, target = graph.source[edge], graph.target[edge]
        input_at, output_at = graph.input_start[target] - 1, graph.output_start[source] - 1
        graph.input_start[target], graph.output_start[source] = input_at, output_at
        graph.inputs[input_at], graph.outputs[output_at] = source, target
        graph.first_operand[target] = source if arity[graph.label[target]] == ORDERED else NO_NODE


@inline
def load_renumbered(
    graph: Record, dags: Columns, row: int, normal: bool, numbers: Array | None
) -> None:
    """Unpack a row with its node v as numbers[v]. Variables, and one past the last, must stay."""
    _read_nodes(graph, dags, row, numbers)
    _read_edges(graph, dags, row, normal, numbers)
    _index_edges(graph, dags.arity)


@helper
def load_graph(graph: Record, dags: Columns, row: int, normal: bool) -> None:
    """Unpack a row, as it is or in its normal form. Node numbers stay."""
    load_renumbered(graph, dags, row, normal, None)


@helper
def sort_topologically(graph: Record) -> int:
    """List the nodes, inputs first, in `graph.topological`. Returns fewer than all on a cycle."""
    count = 0
    for node in range(graph.n_nodes):
        graph.waiting[node] = in_degree(graph, node)
        graph.topological[count] = node
        count += graph.waiting[node] == 0
    done = 0
    while done < count:
        node = graph.topological[done]
        done += 1
        for at in range(graph.output_start[node], graph.output_start[node + 1]):
            fed = graph.outputs[at]
            graph.waiting[fed] -= 1
            graph.topological[count] = fed
            count += graph.waiting[fed] == 0
    return count
