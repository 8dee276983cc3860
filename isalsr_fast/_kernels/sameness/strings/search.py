"""The search for the shortest string: branch and bound, within a budget of steps.

Every decision rests on step counts and on the canonical ranks, so same DAGs are searched alike.
"""

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, stopped
from isalsr_fast._kernels.sameness.strings.annealing import anneal
from isalsr_fast._kernels.sameness.strings.prepare import GREEDY
from isalsr_fast._kernels.sameness.strings.tree import (
    AT_BRANCH,
    UNLIMITED,
    advance,
    choose,
    count_choices,
    go_back,
)

DEFAULT_BUDGET = -1
# The default: small DAGs get enough that nearly all finish, and others what pays off.
SMALL_NODES = 15
SMALL_PROOF_STEPS = 1_000_000
PROOF_STEPS = 64_000
ANNEALING_STEPS = 6_000

_ANNEALING_SHARE = 8  # of a given budget, one part in so many is kept for the local search
_FIRST_REVIEW_SHARE = 256  # the outlook is reviewed after this part of the steps, then at doubles
# A proof is given up once its projected steps are this many times those allowed.
_DEFAULT_PATIENCE, _GIVEN_PATIENCE = 1.25, 8.0


@inline
def _share_explored(search: Record) -> float:
    """How much of the tree is behind us, if all choices of a branch were equally large."""
    explored, weight = 0.0, 1.0
    for depth in range(search.depth):
        branch = search.branches[depth]
        weight /= count_choices(branch)
        explored += weight * max(branch.tried - 1, 0)
    return explored


@inline
def _take_next_choice(search: Record, outcome: int) -> bool:
    depth = search.depth - 1
    if outcome != AT_BRANCH:
        while depth >= 0 and search.branches[depth].tried == count_choices(search.branches[depth]):
            depth -= 1
        if depth < 0:
            return False
        go_back(search, depth)
    choose(search, search.branches[depth].tried)
    search.branches[depth].tried += 1
    return True


@inline
def _exhaust(search: Record, n_steps: int, patience: float, stop: Array) -> bool:
    """Walk the whole tree, depth first. False if it gave up; it gets to one string first."""
    review = n_steps // _FIRST_REVIEW_SHARE
    while True:
        search.ceiling = search.best_moves
        outcome = advance(search, stop)
        has_string = search.best_moves != UNLIMITED
        if (outcome != AT_BRANCH and not has_string) or not _take_next_choice(search, outcome):
            return True
        if stopped(stop):
            return True
        if search.steps >= review and has_string:
            hopeless = search.steps / patience > _share_explored(search) * n_steps
            if hopeless or search.steps >= n_steps:
                return False
            review = min(2 * search.steps, n_steps)


@inline
def _allowance(graph: Record, budget: int) -> tuple[int, float]:
    """The steps for the proof, and its patience."""
    if budget != DEFAULT_BUDGET:
        return budget - budget // _ANNEALING_SHARE, _GIVEN_PATIENCE
    if graph.n_nodes - graph.n_vars <= SMALL_NODES:
        return SMALL_PROOF_STEPS, np.inf
    return PROOF_STEPS, _DEFAULT_PATIENCE


@helper
def run_search(search: Record, method: int, budget: int, stop: Array) -> int:
    """Leave the best string in `search`, and in `complete` if it is proved. Returns a status."""
    search.steps = search.depth = 0
    search.best_moves, search.branching = UNLIMITED, method != GREEDY
    search.complete = search.cut_ties = True
    proof_steps, patience = _allowance(search.walk.graph, budget)
    if not _exhaust(search, proof_steps, patience, stop):
        anneal(search, ANNEALING_STEPS if budget == DEFAULT_BUDGET else budget - search.steps, stop)
        search.complete = False
    return status.STRING_TOO_LONG if search.best_moves == UNLIMITED else status.OK
