"""The best formula of each size, and the rule that chooses among them."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._base.ragged import join_ragged
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._search.trees import Grammar, Trees, count_unknowns
from isalsr_fast._values.data import BoundData

_EXACT_SHARE = 1e-9  # of the deviation of y
_ROUNDING = 1e-14  # of the size of y


def exact_loss(data: BoundData) -> float:
    """A mean squared error up to this is an exact fit."""
    rounding = float(np.square(_ROUNDING * data.y_length)) / data.total_weight
    return max(_EXACT_SHARE**2 * data.variance, rounding, float(np.finfo(float).tiny))


def description_lengths(trees: Trees, losses: Array, data: BoundData, grammar: Grammar) -> Array:
    """In nats: the residuals, the free constants and the symbols."""
    n, unknowns, exact = data.n_samples, count_unknowns(trees), exact_loss(data)
    misfit = np.log(np.maximum(losses, exact)) - np.log(max(data.variance, exact))
    n_kinds = len(grammar.unary) + len(grammar.binary) + grammar.n_vars + 1
    # Each free constant can make one residual vanish, so that one is no evidence.
    residuals = np.where(losses < np.inf, np.maximum(n - unknowns, 0) / 2 * misfit, np.inf)
    return residuals + unknowns / 2 * np.log(n) + trees.lengths * np.log(n_kinds)


class Front(NamedTuple):
    """By rising size and falling loss."""

    trees: Trees
    losses: Array
    lengths: Array  # of their descriptions

    @property
    def chosen(self) -> int:
        return int(self.lengths.argmin())


def make_front(
    trees: Trees, losses: Array, data: BoundData, grammar: Grammar, held: Front | None = None
) -> Front:
    """Of each size the shortest description, if its loss is below that of all smaller ones."""
    if held is not None:
        trees, losses = join_ragged([held.trees, trees]), np.concatenate([held.losses, losses])
    lengths = description_lengths(trees, losses, data, grammar)
    rows = np.lexsort((lengths, trees.lengths))
    rows = rows[np.unique(trees.lengths[rows], return_index=True)[1]]
    floored = np.maximum(losses[rows], exact_loss(data))
    rows = rows[floored < np.minimum.accumulate(np.append(np.inf, floored))[:-1]]
    return Front(trees[rows], losses[rows], lengths[rows])
