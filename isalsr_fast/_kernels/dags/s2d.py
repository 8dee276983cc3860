"""S2D: the machine that runs a string's tokens and builds its DAG."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, record, stopped
from isalsr_fast._kernels.base.limits import EDGE_ROOM, MAX_CHARS, MAX_EDGES, MAX_NODES, NODE_ROOM
from isalsr_fast._kernels.base.text import Text
from isalsr_fast._kernels.dags.alphabet import (
    CONST,
    FIRST_EDGE,
    FIRST_INSERTION,
    PRIMARY,
    SECONDARY,
)
from isalsr_fast._kernels.dags.graph import SOURCE, TARGET
from isalsr_fast._kernels.dags.ring import RING, insert_after, start_ring
from isalsr_fast._kernels.dags.tokenizer import (
    check_row,
    first_token,
    read_token,
    split_insertion,
    split_move,
)

MAX_CYCLE_WORK = 500_000_000  # edges followed by the cycle tests of one row
_NO_EDGE = -1
_REACHED, _UNREACHABLE, _UNDECIDED = 0, 1, 2
_FIRST_REACH_LIMIT = 32

DECODER = record(
    n_nodes=np.int64,
    n_edges=np.int64,
    work=np.int64,
    stamp=np.int64,
    ring=RING,
    label=(np.uint8, NODE_ROOM),
    ends=(np.int32, (EDGE_ROOM, 2)),  # an edge's SOURCE and TARGET
    # For each end, a linked list of the edges that have the node at that end.
    newest_edge=(np.int32, (NODE_ROOM, 2)),
    older_edge=(np.int32, (EDGE_ROOM, 2)),
    visited=(np.int64, NODE_ROOM),  # the stamp of the last search to pass
    stack=(np.int32, NODE_ROOM),
)


class Decoded(NamedTuple):
    """Room for a chunk's result: labels and edges end to end, the rest by row."""

    labels: Array
    edges: Array
    node_counts: Array
    edge_counts: Array
    constant_counts: Array
    codes: Array
    places: Array


@inline
def _add_edge(machine: Record, source: int, target: int) -> None:
    edge = machine.n_edges
    machine.n_edges = edge + 1
    machine.ends[edge, SOURCE], machine.ends[edge, TARGET] = source, target
    machine.older_edge[edge, SOURCE] = machine.newest_edge[source, SOURCE]
    machine.older_edge[edge, TARGET] = machine.newest_edge[target, TARGET]
    machine.newest_edge[source, SOURCE] = machine.newest_edge[target, TARGET] = edge


@inline
def _has_edge(machine: Record, source: int, target: int) -> bool:
    # The edge would be in both lists, so the shorter one decides.
    leaving, entering = machine.newest_edge[source, SOURCE], machine.newest_edge[target, TARGET]
    while (leaving != _NO_EDGE) & (entering != _NO_EDGE):
        if (machine.ends[leaving, TARGET] == target) | (machine.ends[entering, SOURCE] == source):
            return True
        leaving = machine.older_edge[leaving, SOURCE]
        entering = machine.older_edge[entering, TARGET]
        machine.work += 1
    return False


@helper
def _search(machine: Record, start: int, goal: int, end: int, limit: int) -> int:
    """Follow up to `limit` edges from `start`, each taken from its `end` to its other end."""
    machine.stamp += 1
    machine.stack[0] = start
    height = 1
    while height > 0:
        height -= 1
        edge = machine.newest_edge[machine.stack[height], end]
        while edge != _NO_EDGE:
            node = machine.ends[edge, 1 - end]
            if node == goal:
                return _REACHED
            if machine.visited[node] != machine.stamp:
                machine.visited[node] = machine.stamp
                machine.stack[height] = node
                height += 1
            edge = machine.older_edge[edge, end]
            machine.work += 1
            limit -= 1
            if limit == 0:
                return _UNDECIDED
    return _UNREACHABLE


@inline
def _reaches(machine: Record, start: int, goal: int) -> bool:
    # One direction alone is quadratic on a comb; taking turns costs as much as the cheaper one.
    end, limit = SOURCE, _FIRST_REACH_LIMIT
    while True:
        outcome = _search(machine, start, goal, end, limit)
        if outcome != _UNDECIDED:
            return outcome == _REACHED
        start, goal, end, limit = goal, start, 1 - end, 2 * limit


@inline
def _connect(machine: Record, source: int, target: int) -> None:
    if source == target or _has_edge(machine, source, target):
        return
    if machine.newest_edge[target, SOURCE] == _NO_EDGE or not _reaches(machine, target, source):
        _add_edge(machine, source, target)


@inline
def start_machine(machine: Record, n_vars: int) -> None:
    machine.n_nodes, machine.n_edges, machine.work = n_vars, 0, 0
    start_ring(machine.ring, n_vars)
    for node in range(n_vars):
        machine.newest_edge[node, SOURCE] = machine.newest_edge[node, TARGET] = _NO_EDGE


@inline
def run_token(machine: Record, token: int) -> int:
    ring = machine.ring
    if token < FIRST_EDGE:
        pointer, direction = split_move(token)
        ring.pointer[pointer] = ring.link[ring.pointer[pointer], direction]
        return status.OK
    if token >= FIRST_INSERTION:
        pointer, label = split_insertion(token)
        node = machine.n_nodes
        if node == MAX_NODES:
            return status.TOO_MANY_NODES
        machine.n_nodes = node + 1
        machine.label[node] = label
        machine.newest_edge[node, SOURCE] = machine.newest_edge[node, TARGET] = _NO_EDGE
        _add_edge(machine, ring.pointer[pointer], node)
        insert_after(ring, ring.pointer[pointer], node)
    elif token <= FIRST_EDGE + SECONDARY:
        pointer = token - FIRST_EDGE
        _connect(machine, ring.pointer[pointer], ring.pointer[1 - pointer])
        if machine.work > MAX_CYCLE_WORK:
            return status.TOO_TANGLED
    return status.TOO_MANY_EDGES if machine.n_edges > MAX_EDGES else status.OK


@inline
def _run_moves(ring: Record, data: Array, at: int, end: int) -> int:
    """Run all moves from `at` on, and return their end. Most of a string is moves.

    The pointers stay in registers, where `run_token` would wait for each to be stored and loaded.
    """
    primary, secondary = np.uint32(ring.pointer[PRIMARY]), np.uint32(ring.pointer[SECONDARY])
    while at < end:
        token = first_token(data, at)
        if token >= FIRST_EDGE:
            break
        pointer, direction = split_move(token)
        moved = np.uint32(ring.link[secondary if pointer else primary, direction])
        primary, secondary = (primary, moved) if pointer else (moved, secondary)
        at += 1
    ring.pointer[PRIMARY], ring.pointer[SECONDARY] = primary, secondary
    return at


@inline
def _run_row(machine: Record, text: Text, row: int, arity: Array, stop: Array) -> tuple[int, int]:
    """Returns the status, and the place of a fault."""
    start, end = text.starts[row], text.stops[row]
    at = _run_moves(machine.ring, text.data, start, end)
    while at < end:
        token, after = read_token(text.data, at, end, arity)
        if token < 0:
            return -token, after - start
        code = status.STOPPED if stopped(stop) else run_token(machine, token)
        if code != status.OK:
            return code, at - start
        at = _run_moves(machine.ring, text.data, after, end)
    return status.OK, 0


@kernel
def decode_rows(
    scratch: Array, text: Text, n_vars: int, arity: Array, out: Decoded, stop: Array
) -> tuple[int, int]:
    """Returns how many labels and edges it wrote."""
    machine = scratch[0]
    n_labels = n_edges = 0
    for row in range(len(text.starts)):
        start_machine(machine, n_vars)
        code, place = check_row(text, row), MAX_CHARS
        if code == status.OK:
            code, place = _run_row(machine, text, row, arity, stop)
        out.codes[row], out.places[row] = code, place
        if code != status.OK:
            machine.n_nodes, machine.n_edges = n_vars, 0
        n_constants = 0
        for node in range(n_vars, machine.n_nodes):
            out.labels[n_labels] = machine.label[node]
            n_labels += 1
            n_constants += machine.label[node] == CONST
        for edge in range(machine.n_edges):
            out.edges[n_edges, SOURCE] = machine.ends[edge, SOURCE]
            out.edges[n_edges, TARGET] = machine.ends[edge, TARGET]
            n_edges += 1
        out.node_counts[row], out.edge_counts[row] = machine.n_nodes - n_vars, machine.n_edges
        out.constant_counts[row] = n_constants
    return n_labels, n_edges
