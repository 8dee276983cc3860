"""The search for the shortest string: branch and bound, within a budget of steps.

Every decision rests on step counts, never on time, so same DAGs are searched alike.
"""

from typing import NamedTuple

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, inline, stopped
from isalsr_fast._kernels.sameness.strings.annealing import anneal
from isalsr_fast._kernels.sameness.strings.tree import (
    AT_BRANCH,
    UNLIMITED,
    advance,
    choose,
    count_choices,
    go_back,
)


class Budget(NamedTuple):
    """How many steps each stage of a row's search may take."""

    proof: int
    first_review: int  # when the proof first asks whether it can finish; then at each doubling
    patience: float  # it gives up once its projected steps are this many times those allowed
    polish: int  # for the local search, after a proof that was given up
    least: int  # that search goes on until the row has taken at least this many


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
def _exhaust(search: Record, budget: Budget, stop: Array) -> bool:
    """Walk the whole tree, depth first. False if it gave up; it gets to one string first.

    See "Rows that will not finish".
    """
    review = budget.first_review
    while True:
        search.ceiling = search.best_moves
        outcome = advance(search, stop)
        has_string = search.best_moves != UNLIMITED
        if (outcome != AT_BRANCH and not has_string) or not _take_next_choice(search, outcome):
            return True
        if stopped(stop):
            return True
        if search.steps >= review and has_string:
            hopeless = search.steps / budget.patience > _share_explored(search) * budget.proof
            if hopeless or search.steps >= budget.proof:
                return False
            review = min(2 * search.steps, budget.proof)


@inline
def run_search(search: Record, budget: Budget, stop: Array) -> int:
    """Leave the best string in `search`, and in `complete` if it is proved. Returns a status."""
    search.steps = search.depth = 0
    search.best_moves, search.complete, search.cut_ties = UNLIMITED, True, True
    if not _exhaust(search, budget, stop):
        anneal(search, max(budget.polish, budget.least - search.steps), stop)
        search.complete = False
    return status.STRING_TOO_LONG if search.best_moves == UNLIMITED else status.OK
