"""Mirrors: two small blocks of nodes that can trade places, such as the terms of a polynomial.

The canonical numbering puts such blocks side by side, with their nodes in the same order.
See "Mirrors" in docs/algorithms.md.
"""

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline
from isalsr_fast._kernels.dags.graph import NO_NODE

# Larger ones are not looked for, which only costs steps.
_MOST_NODES = 6
_MOST_NEIGHBOURS = 16


@inline
def _image(node: int, low: int, size: int) -> int:
    """Where the node goes when the `size` nodes from `low` trade places with the next `size`."""
    if not low <= node < low + 2 * size:
        return node
    return node + (size if node < low + size else -size)


@helper
def _keeps_edges(walk: Record, start: Array, nodes: Array, node: int, low: int, size: int) -> bool:
    first_operand, image = walk.graph.first_operand, _image(node, low, size)
    degree = start[node + 1] - start[node]
    if degree != start[image + 1] - start[image] or degree > _MOST_NEIGHBOURS:
        return False
    n_kept = 0
    for at in range(start[node], start[node + 1]):
        other = nodes[at]
        other_image = _image(other, low, size)
        same_roles = ((first_operand[other] == node) == (first_operand[other_image] == image)) & (
            (first_operand[node] == other) == (first_operand[image] == other_image)
        )
        for image_at in range(start[image], start[image + 1]):
            n_kept += same_roles & (nodes[image_at] == other_image)
    return n_kept == degree


@inline
def _can_trade(walk: Record, low: int, size: int) -> bool:
    graph = walk.graph
    for node in range(low, low + size):
        if not (
            graph.label[node] == graph.label[node + size]
            and _keeps_edges(walk, graph.input_start, graph.inputs, node, low, size)
            and _keeps_edges(walk, graph.output_start, graph.outputs, node, low, size)
        ):
            return False
    return True


@helper
def find_mirrors(walk: Record) -> None:
    """Note for each node the smallest block around it that mirrors the block before."""
    for size in range(_MOST_NODES, 1, -1):
        for low in range(walk.graph.n_vars, walk.graph.n_nodes - 2 * size + 1):
            if _can_trade(walk, low, size):
                for node in range(low + size, low + 2 * size):
                    mirror = walk.mirrors[node]
                    mirror.low, mirror.size = low, size


@inline
def _is_open(walk: Record, node: int, anchor: int) -> bool:
    edge = walk.inserted_by[node]
    return edge != NO_NODE and walk.graph.source[edge] == anchor and not walk.placed[node]


@helper
def mirrors_another_choice(walk: Record, node: int, anchor: int) -> bool:
    """Whether an earlier node in the anchor's gap leads to the same strings as this one."""
    low, size = walk.mirrors[node].low, walk.mirrors[node].size
    for a in range(low, low + size):
        b = a + size
        outside = (walk.inserted_by[a] == NO_NODE) & (walk.inserted_by[b] == NO_NODE)
        if not (outside or (_is_open(walk, a, anchor) and _is_open(walk, b, anchor))):
            return False
    # Only one of two twins is tried, and it may be this one. So it must not give way to its twin.
    return walk.twin_of[node] != walk.twin_of[node - size]
