"""Mirrors: two small blocks of nodes that can trade places, such as the terms of a polynomial.

The canonical numbering puts such blocks side by side, with their nodes in the same order.
"""

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline
from isalsr_fast._kernels.dags.graph import NO_NODE

# Larger ones are not looked for, which only costs steps.
_MOST_NODES = 6
_MOST_NEIGHBOURS = 16


@inline
def _image(walk: Record, node: int, low: int, size: int) -> int:
    """Where the node goes when the `size` ranks from `low` trade places with the next `size`."""
    if node < walk.graph.n_vars or not low <= walk.rank[node] < low + 2 * size:
        return node
    return walk.by_rank[walk.rank[node] + (size if walk.rank[node] < low + size else -size)]


@helper
def _keeps_edges(walk: Record, start: Array, nodes: Array, node: int, low: int, size: int) -> bool:
    first_operand, image = walk.graph.first_operand, _image(walk, node, low, size)
    degree = start[node + 1] - start[node]
    if degree != start[image + 1] - start[image] or degree > _MOST_NEIGHBOURS:
        return False
    n_kept = 0
    for at in range(start[node], start[node + 1]):
        other = nodes[at]
        other_image = _image(walk, other, low, size)
        same_roles = ((first_operand[other] == node) == (first_operand[other_image] == image)) & (
            (first_operand[node] == other) == (first_operand[image] == other_image)
        )
        for image_at in range(start[image], start[image + 1]):
            n_kept += same_roles & (nodes[image_at] == other_image)
    return n_kept == degree


@inline
def _can_trade(walk: Record, low: int, size: int) -> bool:
    graph = walk.graph
    for rank in range(low, low + size):
        node = walk.by_rank[rank]
        if not (
            graph.label[node] == graph.label[walk.by_rank[rank + size]]
            and _keeps_edges(walk, graph.input_start, graph.inputs, node, low, size)
            and _keeps_edges(walk, graph.output_start, graph.outputs, node, low, size)
        ):
            return False
    return True


@helper
def find_mirrors(walk: Record) -> None:
    """Note for each node the smallest block around it that mirrors the block before."""
    for size in range(_MOST_NODES, 1, -1):
        for low in range(walk.graph.n_nodes - walk.graph.n_vars - 2 * size + 1):
            if _can_trade(walk, low, size):
                for rank in range(low + size, low + 2 * size):
                    mirror = walk.mirrors[walk.by_rank[rank]]
                    mirror.low, mirror.size = low, size


@inline
def _is_open(walk: Record, node: int, anchor: int) -> bool:
    edge = walk.inserted_by[node]
    return edge != NO_NODE and walk.graph.source[edge] == anchor and not walk.placed[node]


@helper
def mirrors_another_choice(walk: Record, node: int, anchor: int) -> bool:
    """Whether a node of lower rank in the anchor's gap leads to the same strings as this one."""
    low, size = walk.mirrors[node].low, walk.mirrors[node].size
    for rank in range(low, low + size):
        a, b = walk.by_rank[rank], walk.by_rank[rank + size]
        outside = (walk.inserted_by[a] == NO_NODE) & (walk.inserted_by[b] == NO_NODE)
        if not (outside or (_is_open(walk, a, anchor) and _is_open(walk, b, anchor))):
            return False
    # Of twins any one may be the one that is tried, so they must not defer to each other here.
    return walk.twin_of[node] != walk.twin_of[walk.by_rank[walk.rank[node] - size]]
