"""Sets a walk up for the DAG in its graph."""

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, stopped
from isalsr_fast._kernels.base.limits import MAX_NODES
from isalsr_fast._kernels.base.sorting import make_sort
from isalsr_fast._kernels.dags.graph import NO_NODE, in_degree, out_degree
from isalsr_fast._kernels.dags.neighbourhoods import AGAINST, ALONG, measure_tau
from isalsr_fast._kernels.dags.ring import start_ring
from isalsr_fast._kernels.sameness.strings.mirrors import find_mirrors
from isalsr_fast._kernels.sameness.strings.walk import MASK_BITS, is_leaf, mask_bit
from isalsr_fast._kernels.sameness.twins import are_twins

# Which candidate is taken: the least in rank; or any, of those that tau allows or of all.
GREEDY, PRUNED, EXHAUSTIVE = 0, 1, 2
_BUSY_NODES_WORTH_MIRRORS = 7  # with fewer, the whole search costs less than looking for them
_COUNT_BITS = MAX_NODES.bit_length()
_LABEL_SHIFT = 3 * _COUNT_BITS


@inline
def _may_insert(graph: Record, source: int, target: int) -> bool:
    first = graph.first_operand[target]
    return (target >= graph.n_vars) & ((first == NO_NODE) | (first == source))


@inline
def _may_join(graph: Record, source: int, target: int) -> bool:
    only_way_in = (in_degree(graph, target) == 1) | (graph.first_operand[target] == source)
    return (target < graph.n_vars) | (not only_way_in)


@inline
def _reset_nodes(walk: Record) -> None:
    graph = walk.graph
    for node in range(graph.n_nodes):
        degree = in_degree(graph, node) + out_degree(graph, node)
        walk.edges_left[node] = degree - (node >= graph.n_vars)
        walk.offer_end[node], walk.partner_start[node] = graph.output_start[node], 0
        walk.inserted_by[node], walk.twin_of[node] = NO_NODE, node
        walk.placed[node], walk.mirrors[node].size = False, 0
        walk.partner_mask[node] = walk.partner_mask[graph.n_nodes + node] = 0
        walk.n_candidates[graph.n_nodes + node] = 1
    walk.partner_start[graph.n_nodes] = 0


@inline
def _list_offers(walk: Record) -> None:
    graph = walk.graph
    for edge in range(graph.n_edges):
        source, target = graph.source[edge], graph.target[edge]
        walk.written[edge] = 0
        walk.offers[walk.offer_end[source]] = edge
        walk.offer_end[source] += _may_insert(graph, source, target)
        may_join = _may_join(graph, source, target)
        walk.partner_start[source] += may_join
        walk.partner_start[target] += may_join


@inline
def _add_partner(walk: Record, node: int, partner: int, edge: int) -> None:
    walk.partner_start[node] -= 1
    entry = walk.partners[walk.partner_start[node]]
    entry.node, entry.edge = partner, edge
    walk.partner_mask[node] |= mask_bit(partner)


@inline
def _list_partners(walk: Record) -> None:
    """Turns the counts in `partner_start` into starts."""
    graph, end = walk.graph, 0
    for node in range(graph.n_nodes + 1):
        end += walk.partner_start[node]
        walk.partner_start[node] = end
    if end > 0:
        for edge in range(graph.n_edges):
            source, target = graph.source[edge], graph.target[edge]
            if _may_join(graph, source, target):
                _add_partner(walk, source, target, edge)
                _add_partner(walk, target, source, edge)


@inline
def _count_work(walk: Record) -> None:
    graph, now = walk.graph, walk.now
    n_busy = n_solitary = 0
    for node in range(graph.n_nodes):
        walk.n_candidates[node] = walk.offer_end[node] - graph.output_start[node]
        busy = walk.edges_left[node] > 0
        n_busy += busy
        n_solitary += busy & (walk.partner_start[node] == walk.partner_start[node + 1])
    now.length = now.moves = now.trail_size = 0
    now.n_inserted, now.n_busy, now.n_solitary = graph.n_vars, n_busy, n_solitary
    now.n_joins_left = graph.n_edges - (graph.n_nodes - graph.n_vars)


@inline
def _pack(first: int, second: int, third: int) -> int:
    return (((first << _COUNT_BITS) + second) << _COUNT_BITS) + third


@inline
def _add_tau(walk: Record, node: int) -> None:
    measure_tau(walk.bfs, walk.graph, node)
    tau = walk.bfs.tau
    label = np.int64(walk.graph.label[node]) << _LABEL_SHIFT
    walk.priority[node, 0] = label - _pack(tau[0, AGAINST], tau[0, ALONG], tau[1, AGAINST])
    walk.priority[node, 1] = -_pack(tau[1, ALONG], tau[2, AGAINST], tau[2, ALONG])


@inline
def _add_tau_where_labels_meet(walk: Record, anchor: int, stop: Array) -> None:
    """Tau only ever decides between candidates with one label. A leaf's is the least there is."""
    graph, first, end = walk.graph, walk.graph.output_start[anchor], walk.offer_end[anchor]
    walk.stamp += 2
    for at in range(first, end):
        label = graph.label[graph.target[walk.offers[at]]]
        walk.label_stamp[label] = walk.stamp + (walk.label_stamp[label] >= walk.stamp)
    for at in range(first, end):
        node = graph.target[walk.offers[at]]
        contested = walk.label_stamp[graph.label[node]] > walk.stamp
        unmeasured = walk.priority[node, 0] == np.int64(graph.label[node]) << _LABEL_SHIFT
        if contested & unmeasured & (not is_leaf(walk, node)) and not stopped(stop):
            _add_tau(walk, node)


@inline
def _is_offered_sooner(walk: Record, edge_a: int, edge_b: int) -> bool:
    a, b = walk.graph.target[edge_a], walk.graph.target[edge_b]
    if walk.priority[a, 0] != walk.priority[b, 0]:
        return walk.priority[a, 0] < walk.priority[b, 0]
    return (walk.priority[a, 1], walk.rank[a]) < (walk.priority[b, 1], walk.rank[b])


_sort_offers = make_sort(_is_offered_sooner)


@inline
def _find_twins(walk: Record, anchor: int) -> None:
    graph = walk.graph
    for at in range(graph.output_start[anchor] + 1, walk.offer_end[anchor]):
        a, b = graph.target[walk.offers[at - 1]], graph.target[walk.offers[at]]
        # Only neighbours in rank count, so that a class of twins is one run in every burst.
        alike = (graph.label[a] == graph.label[b]) & (walk.rank[a] + 1 == walk.rank[b])
        if alike & (not is_leaf(walk, a)) and are_twins(graph, a, b, walk.spare):
            walk.twin_of[b] = walk.twin_of[a]


@helper
def prepare_walk(walk: Record, method: int, stop: Array) -> None:
    """`walk.graph`, `walk.rank` and `walk.by_rank` must be filled."""
    graph = walk.graph
    walk.exact_masks = graph.n_nodes <= MASK_BITS
    start_ring(walk.ring, graph.n_vars)
    _reset_nodes(walk)
    _list_offers(walk)
    _list_partners(walk)
    _count_work(walk)
    for node in range(graph.n_nodes):
        walk.priority[node, 0] = np.int64(graph.label[node]) * (method != GREEDY) << _LABEL_SHIFT
        walk.priority[node, 1] = 0
    for anchor in range(graph.n_nodes):
        if walk.n_candidates[anchor] > 1:
            if method == PRUNED:
                _add_tau_where_labels_meet(walk, anchor, stop)
            first, end = graph.output_start[anchor], walk.offer_end[anchor]
            _sort_offers(walk, walk.offers, first, end, walk.spare)
            if method != GREEDY:
                _find_twins(walk, anchor)
    if method != GREEDY and walk.now.n_busy >= _BUSY_NODES_WORTH_MIRRORS:
        find_mirrors(walk)
