"""How many steps the search for a string may take, and how it spends them."""

import math

from isalsr_fast._base.errors import check_integer
from isalsr_fast._kernels.sameness.strings.priorities import LEAST_HASH
from isalsr_fast._kernels.sameness.strings.search import Budget

SMALL_NODES = 15  # the paper's DAGs have up to so many, and should all finish by default
_MAX_STEPS = 1 << 56  # more than a century holds
_POLISH_SHARE = 8  # of a given budget, one part in so many is kept for the local search
_REVIEW_SHARE = 256  # the first review comes after one part in so many of the proof's steps


def _budget(proof: int, patience: float, polish: int = 1_000, least: int = 0) -> Budget:
    return Budget(proof, proof // _REVIEW_SHARE, patience, polish, least)


_NEVER_GIVES_UP = _budget(1_000_000, math.inf)
_WHILE_IT_PAYS = _budget(64_000, 1.25)
_PATIENT = _budget(1_000_000, 8.0)


def plan_budgets(method: int, steps: int | None) -> tuple[Budget, Budget]:
    """For small DAGs and for the others. `steps` is the user's `budget`."""
    if steps is None:
        # The hash leaves few choices, so nearly all large DAGs can finish too.
        return _NEVER_GIVES_UP, _PATIENT if method == LEAST_HASH else _WHILE_IT_PAYS
    steps = min(check_integer("budget", steps, 0), _MAX_STEPS)
    given = _budget(steps - steps // _POLISH_SHARE, _PATIENT.patience, polish=0, least=steps)
    return given, given
