"""What makes a row a DAG, and what makes it well formed."""

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, kernel
from isalsr_fast._kernels.base.limits import MAX_EDGES, MAX_NODES
from isalsr_fast._kernels.dags.alphabet import ABSENT, CONST, ORDERED, UNARY
from isalsr_fast._kernels.dags.graph import (
    SOURCE,
    TARGET,
    Columns,
    in_degree,
    load_graph,
    out_degree,
    sort_topologically,
)


@helper
def _check_columns(dags: Columns, row: int) -> tuple[int, int]:
    """All that must hold before the row may be unpacked."""
    first_node, first_edge = dags.node_offsets[row], dags.edge_offsets[row]
    n_nodes = dags.n_vars + dags.node_offsets[row + 1] - first_node
    n_edges = dags.edge_offsets[row + 1] - first_edge
    if n_nodes > MAX_NODES:
        return status.TOO_MANY_NODES, MAX_NODES
    if n_edges > MAX_EDGES:
        return status.TOO_MANY_EDGES, MAX_EDGES
    for at in range(n_nodes - dags.n_vars):
        if dags.arity[dags.labels[first_node + at]] == ABSENT:
            return status.UNKNOWN_LABEL, at
    for at in range(n_edges):
        source, target = dags.edges[first_edge + at, SOURCE], dags.edges[first_edge + at, TARGET]
        if not (0 <= source < n_nodes and 0 <= target < n_nodes):
            return status.EDGE_OUT_OF_RANGE, at
    return status.OK, 0


@helper
def _node_on_cycle(graph: Record) -> int:
    """After a failed sort. A waiting node has a waiting input, so walking back enters a cycle."""
    node = 0
    while graph.waiting[node] == 0:
        node += 1
    while graph.waiting[node] > 0:
        graph.waiting[node] = -1
        at = graph.input_start[node]
        while graph.waiting[graph.inputs[at]] == 0:
            at += 1
        node = graph.inputs[at]
    return node


@helper
def _check_graph(graph: Record) -> tuple[int, int]:
    last_fed = graph.waiting
    for node in range(graph.n_nodes):
        last_fed[node] = -1
    for node in range(graph.n_nodes):
        if node >= graph.n_vars and in_degree(graph, node) == 0:
            return status.NO_INPUT, node
        for at in range(graph.input_start[node], graph.input_start[node + 1]):
            if last_fed[graph.inputs[at]] == node:
                return status.REPEATED_EDGE, node
            last_fed[graph.inputs[at]] = node
    if sort_topologically(graph) < graph.n_nodes:
        return status.CYCLE, _node_on_cycle(graph)
    return status.OK, 0


@kernel
def check_rows(
    scratch: Array, dags: Columns, first: int, last: int, codes: Array, places: Array
) -> None:
    """Each row's first fault, and the label, edge or node where it lies."""
    graph = scratch[0]
    for row in range(first, last):
        codes[row], places[row] = _check_columns(dags, row)
        if codes[row] == status.OK:
            load_graph(graph, dags, row, False)
            codes[row], places[row] = _check_graph(graph)


@helper
def _is_well_formed(graph: Record, arity: Array) -> bool:
    n_constants = n_outputs = 0
    for node in range(graph.n_vars, graph.n_nodes):
        kind, n_inputs = arity[graph.label[node]], in_degree(graph, node)
        if (kind == UNARY and n_inputs != 1) or (kind == ORDERED and n_inputs != 2):
            return False
        if graph.label[node] == CONST:
            n_constants += 1
        elif out_degree(graph, node) == 0:
            n_outputs += 1
    return n_outputs == 1 or (n_outputs == 0 and n_constants <= 1)


@kernel
def find_well_formed(scratch: Array, dags: Columns, first: int, last: int, out: Array) -> None:
    graph = scratch[0]
    for row in range(first, last):
        load_graph(graph, dags, row, True)
        out[row] = _is_well_formed(graph, dags.arity)
