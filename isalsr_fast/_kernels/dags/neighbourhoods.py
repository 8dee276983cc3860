"""Breadth-first search in a graph: tau, and reachability."""

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, record, stopped
from isalsr_fast._kernels.base.limits import NODE_ROOM
from isalsr_fast._kernels.dags.graph import GRAPH, Columns, load_graph

TAU_DEPTH = 3
AGAINST, ALONG = 0, 1

BFS = record(
    stamp=np.int64,
    visited=(np.int64, NODE_ROOM),
    queue=(np.int32, NODE_ROOM),
    tau=(np.int64, (TAU_DEPTH, 2)),  # by distance - 1, and AGAINST or ALONG the edges
)
SURVEY = record(graph=GRAPH, bfs=BFS)


@inline
def _start(bfs: Record, node: int) -> None:
    bfs.stamp += 1
    bfs.queue[0] = node


@inline
def _expand(bfs: Record, start: Array, nodes: Array, first: int, end: int) -> int:
    """Append the layer that follows queue[first:end], and return the new end."""
    size, stamp = end, bfs.stamp
    for index in range(first, end):
        node = bfs.queue[index]
        for at in range(start[node], start[node + 1]):
            bfs.queue[size] = nodes[at]
            size += bfs.visited[nodes[at]] != stamp
            bfs.visited[nodes[at]] = stamp
    return size


@inline
def _count_layers(bfs: Record, start: Array, nodes: Array, node: int, direction: int) -> None:
    _start(bfs, node)
    first, end = 0, 1
    for depth in range(TAU_DEPTH):
        first, end = end, _expand(bfs, start, nodes, first, end)
        bfs.tau[depth, direction] = end - first


@helper
def measure_tau(bfs: Record, graph: Record, node: int) -> None:
    """Fill `bfs.tau`."""
    _count_layers(bfs, graph.input_start, graph.inputs, node, AGAINST)
    _count_layers(bfs, graph.output_start, graph.outputs, node, ALONG)


@kernel
def tau_rows(scratch: Array, dags: Columns, first: int, last: int, out: Array, stop: Array) -> None:
    """`out` has one line for each node of each row, variables included."""
    graph, bfs = scratch[0].graph, scratch[0].bfs
    for row in range(first, last):
        load_graph(graph, dags, row, True)
        line = dags.node_offsets[row] + row * dags.n_vars
        for node in range(graph.n_nodes):
            if stopped(stop):
                return
            measure_tau(bfs, graph, node)
            for depth in range(TAU_DEPTH):
                out[line + node, 2 * depth] = bfs.tau[depth, AGAINST]
                out[line + node, 2 * depth + 1] = bfs.tau[depth, ALONG]


@kernel
def reach_rows(
    scratch: Array, dags: Columns, first: int, last: int, offsets: Array, out: Array, stop: Array
) -> None:
    """Set the cells of each row's square matrix, which starts at out[offsets[row]]."""
    graph, bfs = scratch[0].graph, scratch[0].bfs
    for row in range(first, last):
        load_graph(graph, dags, row, False)
        for node in range(graph.n_nodes):
            _start(bfs, node)
            done, end = 0, 1
            while done < end and not stopped(stop):
                done, end = end, _expand(bfs, graph.output_start, graph.outputs, done, end)
            for index in range(1, end):
                out[offsets[row] + node * graph.n_nodes + bfs.queue[index]] = True
