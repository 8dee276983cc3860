"""Colour refinement by hashing, in topological sweeps.

A colour depends on the DAG's structure alone, so same DAGs get the same colours. A collision
only leaves more to the exact steps that follow.
"""

import numpy as np

from isalsr_fast._kernels.base.hashing import mix
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, stopped
from isalsr_fast._kernels.base.sorting import make_sort
from isalsr_fast._kernels.dags.graph import in_degree
from isalsr_fast._kernels.sameness.numbering.state import MAX_NUMBERING_WORK, TALLY_ROOM

# Multiples of 2^64 / the golden ratio. They keep the uses of the one hash apart.
_LABEL, _VALUE, _VARIABLE, _INPUT, _OUTPUT, _FIRST_OPERAND, _CHOSEN = (
    np.uint64(0x9E3779B97F4A7C15 * multiple % 2**64) for multiple in (1, 2, 3, 4, 5, 8, 16)
)
_TALLY_SLOTS_PER_NODE = 4
_LEAST_TALLY_SLOTS = 256
_MOST_RANKED_BY_COUNTING = 48


@inline
def _salt(graph: Record, source: int, target: int) -> np.uint64:
    return _FIRST_OPERAND * np.uint64(graph.first_operand[target] == source)


@inline
def add_arcs_from(state: Record, source: int, start: int, end: int) -> None:
    """Append the node's edges into order[start:end]. Sources must come in topological order."""
    graph, count = state.graph, state.n_arcs
    for at in range(graph.output_start[source], graph.output_start[source + 1]):
        arc, target = state.arcs[count], graph.outputs[at]
        arc.source, arc.target, arc.salt = source, target, _salt(graph, source, target)
        count += (start <= state.rank[target]) & (state.rank[target] < end)
    state.n_arcs = count


@inline
def start_colour(state: Record, node: int) -> None:
    """By its label, and its value if that counts. Also readies the node for `list_all_arcs`."""
    graph = state.graph
    valued = np.uint64(state.valued[node]) * mix(state.value[node] + _VALUE)
    state.colour[node] = mix(np.uint64(graph.label[node]) + _LABEL) + valued
    graph.waiting[node] = in_degree(graph, node)


@inline
def _pass_edge(graph: Record, target: int, n_sorted: int) -> int:
    graph.waiting[target] -= 1
    graph.topological[n_sorted] = target
    return n_sorted + (graph.waiting[target] == 0)


@inline
def list_all_arcs(state: Record) -> None:
    """Sort the nodes topologically and list their arcs, in one pass: this is a key's hot path.

    An edge from a variable is no arc. It adds to its target's colour, once.
    """
    graph = state.graph
    n_sorted, n_arcs = graph.n_vars, 0
    for source in range(graph.n_vars):
        graph.topological[source] = source
        for at in range(graph.output_start[source], graph.output_start[source + 1]):
            target = graph.outputs[at]
            state.colour[target] += mix(
                np.uint64(source) + _VARIABLE + _salt(graph, source, target)
            )
            n_sorted = _pass_edge(graph, target, n_sorted)
    for place in range(graph.n_vars, graph.n_nodes):
        node = graph.topological[place]
        for at in range(graph.output_start[node], graph.output_start[node + 1]):
            arc, target = state.arcs[n_arcs], graph.outputs[at]
            arc.source, arc.target, arc.salt = node, target, _salt(graph, node, target)
            n_arcs += 1
            n_sorted = _pass_edge(graph, target, n_sorted)
    state.n_arcs = n_arcs


@inline
def single_out(state: Record, node: int, turn: int) -> None:
    state.colour[node] = mix(state.colour[node] + _CHOSEN * np.uint64(turn + 1))


@inline
def _sweep(state: Record) -> None:
    # A colour is complete before it is passed on, so one sweep carries news along a whole chain.
    colour = state.colour
    for index in range(state.n_arcs):
        arc = state.arcs[index]
        colour[arc.target] += mix(colour[arc.source] + _INPUT + arc.salt)
    for index in range(state.n_arcs - 1, -1, -1):
        arc = state.arcs[index]
        colour[arc.source] += mix(colour[arc.target] + _OUTPUT + arc.salt)


@helper
def count_colours(state: Record, start: int, end: int) -> int:
    """How many colours order[start:end] has. Afterwards `cell_size` is known for its nodes."""
    mask = _LEAST_TALLY_SLOTS - 1
    while mask < _TALLY_SLOTS_PER_NODE * (end - start) and mask < TALLY_ROOM - 1:
        mask = 2 * mask + 1
    stamp = state.stamp + 1
    state.stamp = stamp
    n_colours = 0
    for at in range(start, end):
        node = state.order[at]
        colour = state.colour[node]
        slot = np.int64(colour) & mask
        while (state.tally[slot].stamp == stamp) & (state.tally[slot].colour != colour):
            slot = (slot + 1) & mask
        entry = state.tally[slot]
        known = entry.stamp == stamp
        entry.colour, entry.stamp, entry.count = colour, stamp, entry.count * known + 1
        state.tally_of[node] = slot
        n_colours += not known
    return n_colours


@inline
def cell_size(state: Record, node: int) -> int:
    return state.tally[state.tally_of[node]].count


@inline
def out_of_work(state: Record, stop: Array) -> bool:
    return state.work > MAX_NUMBERING_WORK or stopped(stop)


@helper
def refine(state: Record, start: int, end: int, stop: Array) -> bool:
    """Sweep until no colour splits any more. Returns whether every node has its own."""
    n_before = 0
    while True:
        _sweep(state)
        n_colours = count_colours(state, start, end)
        state.work += 2 * (state.n_arcs + end - start)
        if n_colours == end - start or n_colours <= n_before or out_of_work(state, stop):
            return n_colours == end - start
        n_before = n_colours


@inline
def _has_lesser_colour(state: Record, a: int, b: int) -> bool:
    return state.colour[a] < state.colour[b]


_merge_by_colour = make_sort(_has_lesser_colour)


@inline
def update_ranks(state: Record, start: int, end: int) -> None:
    for at in range(start, end):
        state.rank[state.order[at]] = at


@inline
def _rank_by_counting(state: Record, start: int, size: int) -> None:
    """Random keys defeat branch prediction; counting the lesser ones has no branch to miss."""
    colours, nodes, taken = state.sorting_colours, state.spare, state.queue
    for at in range(size):
        nodes[at], taken[at] = state.order[start + at], 0
        colours[at] = state.colour[nodes[at]]
    for at in range(size):
        n_lesser = 0
        for other in range(size):
            n_lesser += colours[other] < colours[at]
        rank = state.rank[nodes[at]] = start + n_lesser + taken[n_lesser]
        state.order[rank] = nodes[at]
        taken[n_lesser] += 1


@helper
def sort_by_colour(state: Record, start: int, end: int) -> None:
    """Sort and rank order[start:end], keeping the order of equal colours."""
    if end - start <= _MOST_RANKED_BY_COUNTING:
        _rank_by_counting(state, start, end - start)
    else:
        _merge_by_colour(state, state.order, start, end, state.spare)
        update_ranks(state, start, end)
