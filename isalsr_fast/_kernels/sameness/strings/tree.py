"""Moves through the tree of D2S's choices, on an explicit stack, and keeps the best string."""

from typing import cast

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, record, stopped
from isalsr_fast._kernels.base.limits import MAX_CHARS, NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import BACKWARD, FORWARD, PRIMARY, SECONDARY
from isalsr_fast._kernels.sameness.strings.choices import MAX_CHOICES, list_choices
from isalsr_fast._kernels.sameness.strings.ordering import comes_after
from isalsr_fast._kernels.sameness.strings.spiral import (
    JOIN,
    next_step,
    reached_at,
    step_cost,
    unpack_step,
)
from isalsr_fast._kernels.sameness.strings.walk import (
    PROGRESS,
    TEXT_ROOM,
    WALK,
    burst,
    is_done,
    join,
    mask_bit,
    move_pointer,
    place,
    undo_to,
)

UNLIMITED = 1 << 30
CUT, AT_BRANCH, AT_END = 0, 1, 2
# A depth. As a plain 0 it would have a type of its own, and `go_back` would compile again.
FIRST_BRANCH = cast(int, np.int64(0))

# A point where a pointer meets a gap. Its choices are choices[first:end].
BRANCH = record(
    saved=PROGRESS,
    primary=np.int32,
    secondary=np.int32,
    anchor=np.int32,
    direction=np.int32,
    first=np.int32,
    end=np.int32,
    tried=np.int64,  # how many of them
)
SEARCH = record(
    walk=WALK,
    steps=np.int64,
    depth=np.int64,
    complete=np.bool_,  # no choice has been left out
    ceiling=np.int64,  # a path that needs more moves is cut
    cut_ties=np.bool_,  # and so is one that needs as many, if its text is behind the best
    best_moves=np.int64,
    best_length=np.int64,
    best_inserted=(np.int32, NODE_ROOM),
    best_text=(np.uint8, TEXT_ROOM),
    branches=(BRANCH, NODE_ROOM),
    choices=(np.int32, MAX_CHOICES * NODE_ROOM),
    # The string that the local search stands on.
    current_moves=np.int64,
    current_slot=(np.int32, NODE_ROOM),
)


@inline
def _spare_moves(search: Record) -> tuple[int, int]:
    """How far below the ceiling the path stays at best, by its visits and by its landings.

    One move brings one pointer to one node, and allows at most one join. See "Lower bound".
    """
    walk = search.walk
    now, p, q = walk.now, walk.ring.pointer[PRIMARY], walk.ring.pointer[SECONDARY]
    visits = now.n_busy - (walk.edges_left[p] > 0) - ((walk.edges_left[q] > 0) & (p != q))
    landings = now.n_joins_left + now.n_solitary - ((walk.partner_mask[p] & mask_bit(q)) != 0)
    room = search.ceiling - now.moves
    return room - visits, room - landings


@inline
def _is_behind_best(search: Record) -> bool:
    """Open slots hold their labels in rising order, so no choice makes the text less ("Ties")."""
    return comes_after(search.walk.text, search.best_text, search.walk.now.length)


@inline
def _cannot_win(search: Record, spare: int) -> bool:
    return spare < 0 or (spare == 0 and search.cut_ties and _is_behind_best(search))


@inline
def _keep_if_best(search: Record) -> None:
    walk = search.walk
    moves = walk.now.moves
    if moves > search.best_moves or (moves == search.best_moves and _is_behind_best(search)):
        return
    search.best_moves, search.best_length = moves, walk.now.length
    for at in range(walk.now.length):
        search.best_text[at] = walk.text[at]
    for slot in range(walk.graph.n_vars, walk.graph.n_nodes):
        search.best_inserted[slot] = walk.inserted[slot]


@inline
def _open_branch(search: Record, anchor: int, pointer: int, offset: int) -> None:
    walk, branch = search.walk, search.branches[search.depth]
    branch.saved = walk.now
    branch.primary, branch.secondary = walk.ring.pointer[PRIMARY], walk.ring.pointer[SECONDARY]
    branch.anchor, branch.direction = anchor, FORWARD if offset > 0 else BACKWARD
    branch.first, branch.tried = search.branches[search.depth - 1].end if search.depth else 0, 0
    other = walk.ring.pointer[1 - pointer]
    branch.end, complete = list_choices(
        walk, anchor, branch.direction, other, search.choices, branch.first
    )
    search.complete &= complete
    search.depth += 1


@inline
def _move_and_join(walk: Record, a: int, b: int, edge: int) -> None:
    p, q = walk.graph.source[edge], walk.graph.target[edge]
    if (reached_at(walk, p, PRIMARY) != a) | (reached_at(walk, q, SECONDARY) != b):
        p, q = q, p
    move_pointer(walk, PRIMARY, a, p)
    move_pointer(walk, SECONDARY, b, q)
    join(walk, edge)


@helper
def advance(search: Record, stop: Array) -> int:
    """Take steps until the path is CUT, or is AT_BRANCH or AT_END."""
    walk = search.walk
    by_visits, by_landings = _spare_moves(search)
    while not is_done(walk):
        search.steps += 1
        # A whole step visits at most two nodes and makes one join. Its other moves are lost.
        most_cost = min(by_visits + 2, by_landings + 1)
        step = next_step(walk, most_cost)
        if step_cost(step) > most_cost:
            return CUT
        a, b, kind, subject = unpack_step(step)
        if kind == JOIN:
            _move_and_join(walk, a, b, subject)
        elif subject < walk.graph.n_nodes:
            move_pointer(walk, kind, a + b, subject)
            burst(walk, kind)
        elif _cannot_win(search, min(by_visits, by_landings, most_cost - step_cost(step))):
            return CUT
        else:
            _open_branch(search, subject - walk.graph.n_nodes, kind, a + b)
            return AT_BRANCH
        by_visits, by_landings = _spare_moves(search)
        is_too_long = walk.now.length > MAX_CHARS
        if _cannot_win(search, min(by_visits, by_landings)) | is_too_long | stopped(stop):
            return CUT
    _keep_if_best(search)
    return AT_END


@helper
def go_back(search: Record, depth: int) -> None:
    """Return to the branch at this depth, and drop those below it."""
    walk, branch = search.walk, search.branches[depth]
    undo_to(walk, branch.saved.trail_size)
    walk.now = branch.saved
    walk.ring.pointer[PRIMARY], walk.ring.pointer[SECONDARY] = branch.primary, branch.secondary
    search.depth = depth + 1


@helper
def choose(search: Record, choice: int) -> None:
    """Take one of the choices of the branch that the walk stands at, counted from 0."""
    branch = search.branches[search.depth - 1]
    place(search.walk, branch.anchor, branch.direction, search.choices[branch.first + choice])


@inline
def count_choices(branch: Record) -> int:
    return branch.end - branch.first
