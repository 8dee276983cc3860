"""Finds D2S's next step: the first displacement (a, b), in spiral order, at which one applies.

Trying every pair would take the square of the distance. Instead both pointers look outward
together and mark the nodes that they reach; a join is found when its second node is reached.
A step is packed into one integer, so that the least integer is the first step.
"""

import numpy as np

from isalsr_fast._kernels.base.jit import Record, inline
from isalsr_fast._kernels.base.limits import EDGE_ROOM, NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import BACKWARD, FORWARD, PRIMARY, SECONDARY
from isalsr_fast._kernels.sameness.strings.walk import mask_bit

# From the top: |a| + |b|, |a|, a > 0, b > 0, the kind, and the node, gap or edge.
# The kind of an insertion is its pointer.
JOIN = 2
_KIND_SHIFT = EDGE_ROOM.bit_length()
_B_SIGN_SHIFT = _KIND_SHIFT + 2
_A_SIGN_SHIFT = _B_SIGN_SHIFT + 1
_A_SHIFT = _A_SIGN_SHIFT + 1
_COST_SHIFT = _A_SHIFT + NODE_ROOM.bit_length()
_NO_STEP = 1 << 62
_STAMP_STRIDE = 2 * NODE_ROOM  # a mark is the stamp plus the offset, so old marks are far away


@inline
def _pack(a: int, b: int, kind: int, subject: int) -> int:
    order = ((abs(a) + abs(b)) << _COST_SHIFT) + (abs(a) << _A_SHIFT)
    signs = (np.int64(a > 0) << _A_SIGN_SHIFT) + (np.int64(b > 0) << _B_SIGN_SHIFT)
    return int(order + signs + (kind << _KIND_SHIFT) + subject)


@inline
def step_cost(step: int) -> int:
    return step >> _COST_SHIFT


@inline
def unpack_step(step: int) -> tuple[int, int, int, int]:
    """a, b, the kind, and the subject."""
    a = (step & ((1 << _COST_SHIFT) - 1)) >> _A_SHIFT
    b = step_cost(step) - a
    a = a if (step >> _A_SIGN_SHIFT) & 1 else -a
    b = b if (step >> _B_SIGN_SHIFT) & 1 else -b
    kind = (step & ((1 << _B_SIGN_SHIFT) - 1)) >> _KIND_SHIFT
    return a, b, kind, step & ((1 << _KIND_SHIFT) - 1)


@inline
def reached_at(walk: Record, node: int, pointer: int) -> int:
    """The node's offset from the pointer; beyond any ring's size if the last look missed it."""
    return walk.reached[node, pointer] - walk.stamp


@inline
def _first_join(walk: Record, pointer: int, node: int, offset: int) -> int:
    """The first join of this node with one that the other pointer has reached."""
    step = _NO_STEP
    for at in range(walk.partner_start[node], walk.partner_start[node + 1]):
        partner = walk.partners[at]
        other = reached_at(walk, partner.node, 1 - pointer)
        a, b = (offset, other) if pointer == PRIMARY else (other, offset)
        usable = (other > -NODE_ROOM) & (walk.written[partner.edge] == 0)
        step = min(step, _pack(a, b, JOIN, partner.edge) if usable else _NO_STEP)
    return step


@inline
def _look(walk: Record, pointer: int, node: int, offset: int, others: np.uint64) -> int:
    """The first step that reaching this node makes possible. `others` masks the other's nodes."""
    walk.reached[node, pointer] = walk.stamp + offset
    a, b = (offset, 0) if pointer == PRIMARY else (0, offset)
    step = _pack(a, b, pointer, node) if walk.n_candidates[node] > 0 else _NO_STEP
    if walk.partner_mask[node] & others and walk.edges_left[node] > 0:
        step = min(step, _first_join(walk, pointer, node, offset))
    return step


@inline
def _n_partners(walk: Record, node: int) -> int:
    return walk.partner_start[node + 1] - walk.partner_start[node]


@inline
def _step_in_place(walk: Record, p: int, q: int) -> int:
    walk.reached[p, PRIMARY] = walk.reached[q, SECONDARY] = walk.stamp
    # A pointer rests on a node with candidates only at the start, when both are on one node.
    if walk.n_candidates[p] > 0:
        return _pack(0, 0, PRIMARY, p)
    if walk.partner_mask[p] & mask_bit(q):
        # A pointer can stay on a huge sum for thousands of steps, so read the shorter list.
        pointer = int(_n_partners(walk, q) < _n_partners(walk, p))
        return _first_join(walk, pointer, walk.ring.pointer[pointer], 0)
    return _NO_STEP


@inline
def next_step(walk: Record, most_cost: int) -> int:
    """The next step, or any that costs more than `most_cost` if that one does.

    There is always one, unless the walk is done. A gap counts as a node with candidates.
    """
    link = walk.ring.link
    walk.stamp += _STAMP_STRIDE
    p_ahead = p_behind = walk.ring.pointer[PRIMARY]
    q_ahead = q_behind = walk.ring.pointer[SECONDARY]
    step = _step_in_place(walk, p_ahead, q_ahead)
    p_mask, q_mask, radius = mask_bit(p_ahead), mask_bit(q_ahead), 0
    reach = min(most_cost, walk.now.n_inserted >> 1)
    while radius < min(step_cost(step), reach):
        radius += 1
        p_ahead, p_behind = link[p_ahead, FORWARD], link[p_behind, BACKWARD]
        q_ahead, q_behind = link[q_ahead, FORWARD], link[q_behind, BACKWARD]
        # Behind comes second: where both ways meet, its mark is the one that must stay.
        step = min(step, _look(walk, PRIMARY, p_ahead, radius, q_mask))
        step = min(step, _look(walk, PRIMARY, p_behind, -radius, q_mask))
        p_mask |= mask_bit(p_ahead) | mask_bit(p_behind)
        step = min(step, _look(walk, SECONDARY, q_ahead, radius, p_mask))
        step = min(step, _look(walk, SECONDARY, q_behind, -radius, p_mask))
        q_mask |= mask_bit(q_ahead) | mask_bit(q_behind)
    return step
