"""Lists the well-formed DAGs of one size, like an odometer whose digits are the nodes.

A node is a set of earlier nodes, as a bit mask, and a choice of label. Nodes never fall in
(mask, choice) order. That leaves each DAG one numbering, unless two of its nodes tie.
"""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, record
from isalsr_fast._kernels.dags.graph import SOURCE, TARGET
from isalsr_fast._kernels.search.cones import (
    CONES,
    MAX_BITS,
    add_cone,
    count_bits,
    has_unmet_need,
    note_need,
)

ODOMETER = record(
    depth=np.int64,  # the node that turns next; -1 at the end
    mask=(np.int64, MAX_BITS),
    choice=(np.int64, MAX_BITS),
    owed=(np.int64, MAX_BITS),  # the nodes before this one that still have to feed something
    n_constants=(np.int64, MAX_BITS),  # before this node
    cones=CONES,
)


class NodeChoices(NamedTuple):
    n_vars: int
    size: int
    max_inputs: int
    max_constants: int
    idle_constants: bool
    # By number of inputs, which is 0 for a constant, and then by choice.
    n_choices: Array
    labels: Array
    swapped: Array  # whether the later input is the first operand
    ordered: Array
    prunes: bool  # only one DAG of each family is wanted
    redundant: Array  # the sorted prints of the cones that are known to be so


class Listed(NamedTuple):
    """Room for a chunk: edges end to end, and the rest by row."""

    labels: Array
    edges: Array
    edge_counts: Array
    tied: Array
    prints: Array  # of the output's cone, if DAGs are pruned


@inline
def _next_mask(mask: int, required: int, most: int, end: int) -> int:
    """The next set that holds `required` and at most `most` nodes; `end` or more if none does."""
    mask = (mask + 1) | required
    while mask < end and count_bits(mask) > most:
        free = mask & ~required
        mask = (mask + (free & -free)) | required if free else end
    return mask


@inline
def _owed_after(odometer: Record, allowed: NodeChoices, depth: int, mask: int) -> int:
    may_idle = mask == 0 and allowed.idle_constants
    return odometer.owed[depth] & ~mask | (0 if may_idle else 1 << (allowed.n_vars + depth))


@inline
def _may_take(odometer: Record, allowed: NodeChoices, depth: int, mask: int) -> bool:
    """Whether a node with these inputs can still lead to a DAG with one output."""
    n_later = allowed.size - 1 - depth
    if mask == 0 and odometer.n_constants[depth] == allowed.max_constants:
        return False
    if mask == 0 and n_later == 0:
        return depth == 0
    n_owed = count_bits(_owed_after(odometer, allowed, depth, mask))
    if allowed.prunes:
        n_owed += has_unmet_need(odometer.cones, allowed.n_vars + depth, mask)
    return n_owed <= 1 + n_later * (allowed.max_inputs - 1)


@helper
def _turn(odometer: Record, allowed: NodeChoices, depth: int) -> bool:
    """Give a node its next value, if it has one."""
    required = odometer.owed[depth] if depth == allowed.size - 1 else 0
    mask, choice = odometer.mask[depth], odometer.choice[depth] + 1
    end = 1 << (allowed.n_vars + depth)
    if mask & required != required:
        mask, choice = _next_mask(required - 1, required, allowed.max_inputs, end), 0
    while mask < end:
        if choice < allowed.n_choices[count_bits(mask)] and _may_take(
            odometer, allowed, depth, mask
        ):
            odometer.mask[depth], odometer.choice[depth] = mask, choice
            return True
        mask, choice = _next_mask(mask, required, allowed.max_inputs, end), 0
    return False


@helper
def _add_cone(odometer: Record, allowed: NodeChoices, depth: int) -> np.uint64:
    mask, node = odometer.mask[depth], allowed.n_vars + depth
    at = count_bits(mask), odometer.choice[depth]
    first = int(allowed.swapped[at]) if allowed.ordered[at] else -1
    return add_cone(odometer.cones, allowed.n_vars, node, mask, int(allowed.labels[at]), first)


@inline
def _is_wanted(odometer: Record, allowed: NodeChoices, depth: int) -> bool:
    if not allowed.prunes:
        return True
    cone_print = _add_cone(odometer, allowed, depth)
    return note_need(odometer.cones, allowed.n_vars + depth, cone_print, allowed.redundant)


@inline
def _descend(odometer: Record, allowed: NodeChoices, depth: int) -> None:
    """Set the next node just before the value of this one."""
    mask = odometer.mask[depth]
    odometer.mask[depth + 1], odometer.choice[depth + 1] = mask, odometer.choice[depth] - 1
    odometer.owed[depth + 1] = _owed_after(odometer, allowed, depth, mask)
    odometer.n_constants[depth + 1] = odometer.n_constants[depth] + (mask == 0)
    odometer.depth = depth + 1


@inline
def _write_edges(edges: Array, edge: int, mask: int, node: int, swapped: bool) -> int:
    for source in range(node):
        edges[edge, SOURCE], edges[edge, TARGET] = source, node
        edge += (mask >> source) & 1
    if swapped:
        later = edges[edge - 1, SOURCE]
        edges[edge - 1, SOURCE], edges[edge - 2, SOURCE] = edges[edge - 2, SOURCE], later
    return edge


@inline
def _write_row(
    odometer: Record, allowed: NodeChoices, out: Listed, row: int, first_edge: int
) -> int:
    edge, tied = first_edge, False
    for depth in range(allowed.size):
        mask, choice = odometer.mask[depth], odometer.choice[depth]
        n_inputs = count_bits(mask)
        out.labels[row, depth] = allowed.labels[n_inputs, choice]
        sources = max(mask, 1)  # a constant hangs on the first variable
        swapped = allowed.swapped[n_inputs, choice]
        edge = _write_edges(out.edges, edge, sources, allowed.n_vars + depth, swapped)
        if depth > 0:
            tied |= mask == odometer.mask[depth - 1] and choice == odometer.choice[depth - 1]
    out.edge_counts[row], out.tied[row] = edge - first_edge, tied
    if allowed.prunes:
        out.prints[row] = _add_cone(odometer, allowed, allowed.size - 1)
    return edge


@kernel
def list_dags(state: Array, allowed: NodeChoices, out: Listed) -> tuple[int, int]:
    """Go on until `out` is full. Returns how many rows and edges it wrote.

    A fresh state is zero but for choice[0] = -1. `out.edges` needs room for one spare edge.
    """
    odometer = state[0]
    n_rows = n_edges = 0
    while odometer.depth >= 0 and n_rows < len(out.tied):
        depth = odometer.depth
        if not _turn(odometer, allowed, depth):
            odometer.depth = depth - 1
        elif depth < allowed.size - 1:
            if _is_wanted(odometer, allowed, depth):
                _descend(odometer, allowed, depth)
        else:
            n_edges = _write_row(odometer, allowed, out, n_rows, n_edges)
            n_rows += 1
    return n_rows, n_edges
