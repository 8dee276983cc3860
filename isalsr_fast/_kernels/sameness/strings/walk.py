"""The state of D2S, and the steps that change it.

Terms
-----
anchor
    A node at which a pointer inserts. It feeds the nodes that are inserted there.
offer
    An edge along which its source may insert its target. The target is then a *candidate*.
burst
    All insertions at one anchor. They always come in a row, and are the same set in any order.
gap
    A burst whose order is still open. It takes one place in the ring. Its *slots* get their nodes
    from either end, one at a time, and only when a pointer could reach them.
join
    An edge that is written with `C` or `c`. A node's *partners* are those it may be joined to.
busy
    A node that a pointer must still visit. It is *solitary* if it has no partner.
leaf
    A node with one input that feeds nothing. No pointer ever needs it.

Example
-------
Take sin(x) + cos(x). Both pointers start on x, which offers sin and cos. The burst writes `VcVs`
for now, and the ring is x, gap. The next step is found at `p`, one place behind the secondary
pointer, which is the gap. So the search branches on which node gets the slot at that end:

    cos there: ring x, sin, cos. `p` reaches cos, `v+` inserts the sum: x, sin, cos, +.
               `Ppc` joins sin to it, and the string is `VcVspv+Ppc`.
    sin there: the burst's text becomes `VsVc`, and the rest is alike. This is as long but later in
               ASCII order, so the path is cut.

See "Bursts" and "Open slots" in docs/algorithms.md.
"""

import numpy as np

from isalsr_fast._kernels.base.jit import Record, inline, record
from isalsr_fast._kernels.base.limits import EDGE_ROOM, MAX_CHARS, NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import BACKWARD, FORWARD, PRIMARY
from isalsr_fast._kernels.dags.graph import GRAPH, NO_NODE
from isalsr_fast._kernels.dags.neighbourhoods import BFS
from isalsr_fast._kernels.dags.ring import RING, RING_ROOM, insert_after, link

# A step may start at the limit, and writes at most a lap of moves and a burst.
TEXT_ROOM = MAX_CHARS + 4 * NODE_ROOM
MASK_BITS = 64
_BURST, _JOIN, _PLACE = 0, 1, 2
_MOVE_CHARS = np.frombuffer(b"NPnp", np.uint8).reshape(2, 2).copy()
_INSERT_CHARS = np.frombuffer(b"Vv", np.uint8).copy()
_JOIN_CHARS = np.frombuffer(b"Cc", np.uint8).copy()
_SHORT_MOVE = 4

_NODES = (np.int32, NODE_ROOM)

# What the search saves at a branch and copies back, instead of undoing it step by step.
PROGRESS = record(
    length=np.int32,  # of the text
    moves=np.int32,
    n_inserted=np.int32,  # variables included
    n_joins_left=np.int32,
    n_busy=np.int32,  # nodes that a pointer must still visit
    n_solitary=np.int32,  # those of them that can never be part of a join
    trail_size=np.int32,
)
# The slots inserted[low:high] of a burst are open. They stay in the order of its candidates.
# The label of slot s stands at text[text_origin + 2 * s].
GAP = record(low=np.int32, high=np.int32, n_busy=np.int32, text_origin=np.int32)
# A step, with what undoing it needs.
UNDO = record(
    kind=np.int32,
    subject=np.int32,  # the anchor of a burst or gap, or the edge of a join
    low=np.int32,
    high=np.int32,
    n_busy=np.int32,
    taken_from=np.int32,
    moved_to=np.int32,
    before=np.int32,
    after=np.int32,
)
# The other node of an edge that may become a join.
PARTNER = record(node=np.int32, edge=np.int32)
# The `size` nodes from `low` can trade places with the next `size`. None if that is 0.
MIRROR = record(low=np.int32, size=np.int32)

WALK = record(
    graph=GRAPH,
    now=PROGRESS,
    ring=RING,
    exact_masks=np.bool_,  # each node has a bit of its own, so a written join can be cleared
    labels_compete=np.bool_,  # whether candidates of different labels may come in either order
    # Fixed for a DAG. Node v may insert along offers[graph.output_start[v]:offer_end[v]].
    offer_end=_NODES,
    offers=(np.int32, EDGE_ROOM),  # edges
    partner_start=_NODES,  # its edges that may become joins
    partners=(PARTNER, 2 * EDGE_ROOM),
    priority=(np.int64, (NODE_ROOM, 2)),  # two words; of a burst, the less comes first
    order_is_free=(np.uint8, NODE_ROOM),  # the method leaves a choice in this anchor's burst
    twin_of=_NODES,  # the first of the node's twins
    mirrors=(MIRROR, NODE_ROOM),
    # What changes.
    n_candidates=(np.int32, RING_ROOM),  # positive for a gap too, whose place is n_nodes + anchor
    edges_left=_NODES,  # those for which a pointer must be on this node
    partner_mask=(np.uint64, RING_ROOM),  # has bit v % MASK_BITS if a join with v may be left
    inserted_by=_NODES,  # the edge, or NO_NODE
    placed=(np.uint8, NODE_ROOM),  # it was chosen for an open slot
    written=(np.uint8, EDGE_ROOM),
    inserted=_NODES,  # in the order of the text
    gaps=(GAP, NODE_ROOM),
    trail=(UNDO, 2 * NODE_ROOM + EDGE_ROOM),
    text=(np.uint8, TEXT_ROOM),
    # Scratch.
    stamp=np.int64,
    reached=(np.int64, (RING_ROOM, 2)),
    label_stamp=(np.int64, 256),
    spare=(np.int32, EDGE_ROOM),
    bfs=BFS,
)


@inline
def mask_bit(node: int) -> np.uint64:
    return np.uint64(1) << np.uint64(node & (MASK_BITS - 1))


@inline
def is_done(walk: Record) -> bool:
    return walk.now.n_busy == 0


@inline
def is_leaf(walk: Record, node: int) -> bool:
    """For a node in a gap: it feeds nothing and has one input, so it cannot affect the moves."""
    return walk.edges_left[node] == 0


@inline
def _push_undo(walk: Record, kind: int, subject: int) -> Record:
    undo = walk.trail[walk.now.trail_size]
    walk.now.trail_size += 1
    undo.kind, undo.subject = kind, subject
    return undo


@inline
def move_pointer(walk: Record, pointer: int, offset: int, node: int) -> None:
    start, count = walk.now.length, abs(offset)
    character = _MOVE_CHARS[pointer, np.int64(offset < 0)]
    # Always write a few, which later text overwrites. A loop of `count` is often mispredicted.
    for at in range(_SHORT_MOVE):
        walk.text[start + at] = character
    for at in range(_SHORT_MOVE, count):
        walk.text[start + at] = character
    walk.now.length += count
    walk.now.moves += count
    walk.ring.pointer[pointer] = node


@inline
def _toggle_edge(walk: Record, edge: int, source: int, target: int) -> None:
    walk.written[edge] ^= 1
    if walk.exact_masks:
        walk.partner_mask[source] ^= mask_bit(target)
        walk.partner_mask[target] ^= mask_bit(source)


@inline
def join(walk: Record, edge: int) -> None:
    """Write the edge that lies between the pointers."""
    source, target, now = walk.graph.source[edge], walk.graph.target[edge], walk.now
    _push_undo(walk, _JOIN, edge)
    walk.text[now.length] = _JOIN_CHARS[np.int64(source != walk.ring.pointer[PRIMARY])]
    _toggle_edge(walk, edge, source, target)
    walk.edges_left[source] -= 1
    walk.edges_left[target] -= 1
    now.n_busy -= (walk.edges_left[source] == 0) + (walk.edges_left[target] == 0)
    now.length += 1
    now.n_joins_left -= 1


@inline
def _undo_join(walk: Record, edge: int) -> None:
    source, target = walk.graph.source[edge], walk.graph.target[edge]
    _toggle_edge(walk, edge, source, target)
    walk.edges_left[source] += 1
    walk.edges_left[target] += 1


@inline
def _change_claim(walk: Record, anchor: int, node: int, edge: int, change: int) -> None:
    """Add `change` to the count of candidates of each node that offers this one."""
    graph = walk.graph
    first, end = graph.input_start[node], graph.input_start[node + 1]
    if (end - first > 1) & (graph.first_operand[node] == NO_NODE):
        _toggle_edge(walk, edge, anchor, node)
        for at in range(first, end):
            walk.n_candidates[graph.inputs[at]] += change
    else:
        walk.n_candidates[anchor] += change
    walk.edges_left[anchor] += change


@inline
def _has_choice(walk: Record, gap: Record) -> bool:
    first, last = walk.inserted[gap.low], walk.inserted[gap.high - 1]
    return (gap.n_busy > 0) & (walk.twin_of[first] != walk.twin_of[last])


@inline
def _link_gap(walk: Record, anchor: int, before: int) -> None:
    """Put the gap into the ring; or its nodes, if their order cannot matter."""
    gap = walk.gaps[anchor]
    if walk.order_is_free[anchor] and _has_choice(walk, gap):
        insert_after(walk.ring, before, walk.graph.n_nodes + anchor)
    else:
        for slot in range(gap.low, gap.high):
            insert_after(walk.ring, before, walk.inserted[slot])


@inline
def burst(walk: Record, pointer: int) -> None:
    """Insert all candidates of the pointer's node, in the order of its offers for now."""
    graph, now, anchor = walk.graph, walk.now, walk.ring.pointer[pointer]
    gap, undo = walk.gaps[anchor], _push_undo(walk, _BURST, anchor)
    low = high = now.n_inserted
    origin, n_busy = now.length + 1 - 2 * low, 0
    for at in range(graph.output_start[anchor], walk.offer_end[anchor]):
        edge = walk.offers[at]
        node = graph.target[edge]
        if walk.inserted_by[node] == NO_NODE:
            walk.inserted_by[node], walk.inserted[high] = edge, node
            walk.text[origin + 2 * high - 1] = _INSERT_CHARS[pointer]
            walk.text[origin + 2 * high] = graph.label[node]
            _change_claim(walk, anchor, node, edge, -1)
            n_busy += not is_leaf(walk, node)
            high += 1
    gap.low, gap.high, gap.n_busy, gap.text_origin = low, high, n_busy, origin
    undo.low, undo.high, undo.after = low, high, walk.ring.link[anchor, FORWARD]
    now.n_inserted = high
    now.length += 2 * (high - low)
    now.n_busy -= walk.edges_left[anchor] == 0
    now.n_solitary -= walk.partner_start[anchor] == walk.partner_start[anchor + 1]
    _link_gap(walk, anchor, anchor)


@inline
def _undo_burst(walk: Record, undo: Record) -> None:
    anchor = undo.subject
    for slot in range(undo.low, undo.high):
        node = walk.inserted[slot]
        _change_claim(walk, anchor, node, walk.inserted_by[node], 1)
        walk.inserted_by[node] = NO_NODE
    link(walk.ring, anchor, undo.after)


@inline
def _rotate(walk: Record, gap: Record, source: int, target: int) -> None:
    """Move the node in one slot to another. Those between shift, and the text follows."""
    node, step = walk.inserted[source], 1 if source < target else -1
    while source != target:
        walk.inserted[source] = walk.inserted[source + step]
        walk.text[gap.text_origin + 2 * source] = walk.graph.label[walk.inserted[source]]
        source += step
    walk.inserted[target] = node
    walk.text[gap.text_origin + 2 * target] = walk.graph.label[node]


@inline
def place(walk: Record, anchor: int, direction: int, slot: int) -> None:
    """Give the node in `slot` the end of the gap that a pointer meets when it goes in `direction`.

    Each insertion lands just after the anchor, so going FORWARD meets the last one first.
    """
    ring, gap, gap_place = walk.ring, walk.gaps[anchor], walk.graph.n_nodes + anchor
    undo, node = _push_undo(walk, _PLACE, anchor), walk.inserted[slot]
    before, after = ring.link[gap_place, BACKWARD], ring.link[gap_place, FORWARD]
    end = gap.high - 1 if direction == FORWARD else gap.low
    undo.low, undo.high, undo.n_busy = gap.low, gap.high, gap.n_busy
    undo.taken_from, undo.moved_to, undo.before, undo.after = slot, end, before, after
    _rotate(walk, gap, slot, end)
    walk.placed[node] = True
    gap.high -= direction == FORWARD
    gap.low += direction == BACKWARD
    gap.n_busy -= not is_leaf(walk, node)
    link(ring, before, node)
    link(ring, node, after)
    _link_gap(walk, anchor, node if direction == FORWARD else before)


@inline
def _undo_place(walk: Record, undo: Record) -> None:
    gap, gap_place = walk.gaps[undo.subject], walk.graph.n_nodes + undo.subject
    walk.placed[walk.inserted[undo.moved_to]] = False
    _rotate(walk, gap, undo.moved_to, undo.taken_from)
    gap.low, gap.high, gap.n_busy = undo.low, undo.high, undo.n_busy
    link(walk.ring, undo.before, gap_place)
    link(walk.ring, gap_place, undo.after)


@inline
def undo_to(walk: Record, trail_size: int) -> None:
    """Undo the later steps, except for `now` and the pointers."""
    for index in range(walk.now.trail_size - 1, trail_size - 1, -1):
        undo = walk.trail[index]
        if undo.kind == _JOIN:
            _undo_join(walk, undo.subject)
        elif undo.kind == _PLACE:
            _undo_place(walk, undo)
        else:
            _undo_burst(walk, undo)
