"""Which nodes may take the open slot at one end of a gap."""

from isalsr_fast._kernels.base.jit import Array, Record, inline
from isalsr_fast._kernels.dags.alphabet import FORWARD
from isalsr_fast._kernels.dags.graph import NO_NODE
from isalsr_fast._kernels.sameness.strings.mirrors import mirrors_another_choice
from isalsr_fast._kernels.sameness.strings.priorities import same_priority
from isalsr_fast._kernels.sameness.strings.walk import is_leaf, mask_bit

# Past these a search looks no further, and so is not exact.
MAX_CHOICES = 64
MAX_SCANNED = 1024


@inline
def _follows_busy_node(walk: Record, gap: Record, slot: int) -> bool:
    """Whether tau puts a node of the same label before the leaf in this slot."""
    leaf = walk.inserted[slot]
    while slot > gap.low and same_priority(walk, walk.inserted[slot], leaf):
        slot -= 1
    node = walk.inserted[slot]
    return walk.graph.label[node] == walk.graph.label[leaf] and not same_priority(walk, node, leaf)


@inline
def _penalty(walk: Record, slot: int, other: int) -> int:
    """Less for a node that gives the arriving pointer something to do at once."""
    node = walk.inserted[slot]
    cannot_join = (walk.partner_mask[node] & mask_bit(other)) == 0
    return cannot_join * (1 + (walk.n_candidates[node] == 0) + is_leaf(walk, node))


@inline
def _add_choice(walk: Record, slot: int, other: int, choices: Array, first: int, end: int) -> None:
    penalty = _penalty(walk, slot, other)
    while end > first and _penalty(walk, choices[end - 1], other) > penalty:
        choices[end] = choices[end - 1]
        end -= 1
    choices[end] = slot


@inline
def list_choices(
    walk: Record, anchor: int, direction: int, other: int, choices: Array, first: int
) -> tuple[int, bool]:
    """Write their slots from choices[first] on. Returns their end, and whether these are all.

    The open slots are sorted by priority. Seen from this end, the first node of each label is
    its *leader*, and only a leader and its equals are allowed ("τ from either end"). Where labels
    do not compete, only the first label's are. The most promising choice is put first.
    """
    gap, label = walk.gaps[anchor], walk.graph.label
    slot, step = (gap.high - 1, -1) if direction == FORWARD else (gap.low, 1)
    end, leader, previous, has_leaf = first, NO_NODE, NO_NODE, False
    for _ in range(min(gap.high - gap.low, MAX_SCANNED)):
        node = walk.inserted[slot]
        if leader == NO_NODE or (label[node] != label[leader] and walk.labels_compete):
            leader = node
        allowed = same_priority(walk, node, leader)
        if not (allowed | walk.labels_compete):
            return end, True
        if is_leaf(walk, node):
            # Leaves change no move, so only the one nearest to this end is tried. The exception
            # is a leaf that tau puts after a busy node: it must be placed first. See "Leaves".
            blocks = direction == FORWARD and node == leader and _follows_busy_node(walk, gap, slot)
            allowed &= blocks | (not has_leaf)
            has_leaf |= allowed
        elif previous != NO_NODE and walk.twin_of[node] == walk.twin_of[previous]:
            allowed = False
        elif walk.mirrors[node].size:
            allowed &= not mirrors_another_choice(walk, node, anchor)
        if allowed:
            if end - first == MAX_CHOICES:
                return end, False
            _add_choice(walk, slot, other, choices, first, end)
            end += 1
        previous, slot = node, slot + step
    return end, gap.high - gap.low <= MAX_SCANNED
