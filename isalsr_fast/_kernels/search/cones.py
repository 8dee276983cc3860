"""Prunes the odometer's DAGs when only one of each family is wanted.

A node's *cone* is the node and all that feeds it, but for variables. A cone is *redundant* if an
earlier DAG, no larger, has its family. That DAG could stand in for it, unless a node outside the
cone uses one inside. So a redundant cone leaves a *need* for such a use.
"""

import numpy as np

from isalsr_fast._kernels.base.hashing import mix
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, record

MAX_BITS = 60  # variables and nodes together
NO_PRINT = np.uint64(0)
_FIRST_OPERAND = np.uint64(1)

# By bit: the variables, then the nodes.
CONES = record(
    inputs=(np.int64, MAX_BITS),
    nodes=(np.int64, MAX_BITS),
    constants=(np.int64, MAX_BITS),
    n_paths=(np.int64, MAX_BITS),  # to constants; more than there are if one is tied
    formula=(np.uint64, MAX_BITS),  # a hash of it, written out as a tree
    need=(np.int64, MAX_BITS),  # a later node must use one of these; or 0
)


@inline
def count_bits(mask: int) -> int:
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@helper
def add_cone(cones: Record, n_vars: int, node: int, mask: int, label: int, first: int) -> np.uint64:
    """Note a node, whose first operand is the input with the place `first`, if that is not -1.

    Returns a print of its cone's formula and size; NO_PRINT if a tied constant makes that unsure.
    """
    nodes, constants, n_paths = 1 << node, int(mask == 0) << node, int(mask == 0)
    formula, place = np.uint64(label), 0
    for source in range(node):
        if mask >> source & 1:
            inner = np.uint64(source) if source < n_vars else cones.formula[source]
            formula += mix(mix(~inner) + _FIRST_OPERAND * np.uint64(place == first))
            nodes, constants = nodes | cones.nodes[source], constants | cones.constants[source]
            n_paths, place = min(n_paths + cones.n_paths[source], MAX_BITS), place + 1
    cones.inputs[node], cones.nodes[node], cones.constants[node] = mask, nodes, constants
    cones.n_paths[node], cones.formula[node], cones.need[node] = n_paths, mix(formula), 0
    if n_paths != count_bits(constants):
        return NO_PRINT
    return mix(cones.formula[node] + np.uint64(count_bits(nodes)))


@inline
def _holds(ordered: Array, item: np.uint64) -> bool:
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < item else (low, middle)
    return low < len(ordered) and ordered[low] == item


@helper
def note_need(cones: Record, node: int, cone_print: np.uint64, redundant: Array) -> bool:
    """Whether the node can be part of a DAG that is wanted. `redundant` holds sorted prints."""
    if not _holds(redundant, cone_print):
        return True
    inside = cones.nodes[node] & ~(1 << node)
    for other in range(node):
        if not inside >> other & 1 and cones.inputs[other] & inside:
            return True
    cones.need[node] = inside
    return inside != 0


@helper
def has_unmet_need(cones: Record, node: int, mask: int) -> bool:
    """Whether one is left after this node takes these inputs."""
    for earlier in range(node - 1, -1, -1):
        if cones.need[earlier] and not cones.need[earlier] & mask:
            return True
        mask |= cones.inputs[earlier]
    return False
