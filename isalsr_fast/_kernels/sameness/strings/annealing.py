"""A local search for a short string, for a DAG whose tree is too large to finish.

It sweeps down the current string's path. At each branch it tries every other choice, and follows
it to the end keeping the current order of nodes as far as it can. A result replaces the current
string if it is no more than a few moves longer; that allowance falls to zero with the steps left.
The random numbers are a hash of the step count, so the result depends on the DAG alone.
"""

import numpy as np

from isalsr_fast._kernels.base.hashing import mix
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, stopped
from isalsr_fast._kernels.dags.alphabet import FORWARD
from isalsr_fast._kernels.sameness.strings.tree import (
    AT_BRANCH,
    AT_END,
    FIRST_BRANCH,
    UNLIMITED,
    advance,
    choose,
    count_choices,
    go_back,
)

_MOST_EXTRA_MOVES = 6


@inline
def _adopt(search: Record, moves: int, inserted: Array) -> None:
    search.current_moves = moves
    for slot in range(search.walk.graph.n_vars, search.walk.graph.n_nodes):
        search.current_slot[inserted[slot]] = slot


@helper
def _likeliest_choice(search: Record) -> int:
    """The choice whose node the current string has nearest to this end of the gap."""
    branch = search.branches[search.depth - 1]
    sign = -1 if branch.direction == FORWARD else 1
    likeliest, least = 0, UNLIMITED
    for choice in range(count_choices(branch)):
        node = search.walk.inserted[search.choices[branch.first + choice]]
        if sign * search.current_slot[node] < least:
            likeliest, least = choice, sign * search.current_slot[node]
    return likeliest


@inline
def _try_choice(search: Record, choice: int, share_left: float, stop: Array) -> None:
    depth = search.depth - 1
    draw = np.int64(mix(np.uint64(search.steps)) % np.uint64(_MOST_EXTRA_MOVES + 1))
    search.ceiling = search.current_moves + int(draw * share_left)
    choose(search, choice)
    outcome = advance(search, stop)
    while outcome == AT_BRANCH:
        choose(search, _likeliest_choice(search))
        outcome = advance(search, stop)
    if outcome == AT_END:
        _adopt(search, search.walk.now.moves, search.walk.inserted)
    go_back(search, depth)


@helper
def anneal(search: Record, n_steps: int, stop: Array) -> None:
    """Spend about `n_steps` on improving the best string. The first branch must be open."""
    end, outcome = search.steps + n_steps, AT_END
    search.cut_ties = False
    _adopt(search, search.best_moves, search.best_inserted)
    while search.steps < end and not stopped(stop):
        if outcome != AT_BRANCH:
            go_back(search, FIRST_BRANCH)
        kept = _likeliest_choice(search)
        for choice in range(count_choices(search.branches[search.depth - 1])):
            if choice != kept and search.steps < end:
                _try_choice(search, choice, (end - search.steps) / n_steps, stop)
        search.ceiling = UNLIMITED
        choose(search, _likeliest_choice(search))
        outcome = advance(search, stop)
