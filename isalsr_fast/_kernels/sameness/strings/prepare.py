"""Sets a walk up for the DAG in its graph."""

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline
from isalsr_fast._kernels.base.sorting import make_sort
from isalsr_fast._kernels.dags.graph import NO_NODE, in_degree, out_degree
from isalsr_fast._kernels.dags.ring import start_ring
from isalsr_fast._kernels.sameness.strings.mirrors import find_mirrors
from isalsr_fast._kernels.sameness.strings.priorities import (
    GREEDY,
    LEAST_HASH,
    same_priority,
    set_priorities,
)
from isalsr_fast._kernels.sameness.strings.walk import MASK_BITS, is_leaf, mask_bit
from isalsr_fast._kernels.sameness.twins import are_twins

_BUSY_NODES_WORTH_MIRRORS = 7  # with fewer, the whole search costs less than looking for them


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
        walk.placed[node], walk.order_is_free[node], walk.mirrors[node].size = False, False, 0
        walk.partner_mask[node] = walk.partner_mask[graph.n_nodes + node] = 0
        walk.n_candidates[graph.n_nodes + node] = 1  # so that a pointer stops at the node's gap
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
def _is_offered_sooner(walk: Record, edge_a: int, edge_b: int) -> bool:
    a, b = walk.graph.target[edge_a], walk.graph.target[edge_b]
    if walk.priority[a, 0] != walk.priority[b, 0]:
        return walk.priority[a, 0] < walk.priority[b, 0]
    return (walk.priority[a, 1], a) < (walk.priority[b, 1], b)


_sort_offers = make_sort(_is_offered_sooner)


@inline
def _find_choices(walk: Record, anchor: int) -> None:
    """Note whether the order of the anchor's burst is free, and which candidates are "Twins"."""
    graph = walk.graph
    for at in range(graph.output_start[anchor] + 1, walk.offer_end[anchor]):
        a, b = graph.target[walk.offers[at - 1]], graph.target[walk.offers[at]]
        tied = same_priority(walk, a, b)
        walk.order_is_free[anchor] |= tied | walk.labels_compete
        # Only twins with adjacent numbers count, so that they are adjacent in every burst.
        if tied & (a + 1 == b) & (not is_leaf(walk, a)) and are_twins(graph, a, b, walk.spare):
            walk.twin_of[b] = walk.twin_of[a]


@helper
def prepare_walk(walk: Record, method: int, stop: Array) -> None:
    """`walk.graph` must be loaded."""
    graph, has_choices = walk.graph, False
    walk.exact_masks, walk.labels_compete = graph.n_nodes <= MASK_BITS, method != LEAST_HASH
    start_ring(walk.ring, graph.n_vars)
    _reset_nodes(walk)
    _list_offers(walk)
    _list_partners(walk)
    _count_work(walk)
    set_priorities(walk, method, stop)
    for anchor in range(graph.n_nodes):
        if walk.n_candidates[anchor] > 1:
            first, end = graph.output_start[anchor], walk.offer_end[anchor]
            _sort_offers(walk, walk.offers, first, end, walk.spare)
            if method != GREEDY:
                _find_choices(walk, anchor)
                has_choices |= walk.order_is_free[anchor]
    if has_choices and walk.now.n_busy >= _BUSY_NODES_WORTH_MIRRORS:
        find_mirrors(walk)
