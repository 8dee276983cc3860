"""The move that inserts one term anywhere in a model, where a regression finds the most gain."""

import numpy as np

from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.search.grafting import FREE
from isalsr_fast._search.parents import Parents, Setting, compare
from isalsr_fast._search.screening import Lines, Screen, unit_rows
from isalsr_fast._search.terms import Terms, first_of_each
from isalsr_fast._search.trees import Trees, graft, roots

# To first order in a, these change v by a * t, and those by v * a * t. b is one over the size of t.
_SUMS = "add v mul a t", "add add v ~0 mul a t"
_FACTORS = (
    "mul v add ~1 mul a t",
    "div v sub ~1 mul a t",
    "mul mul ~1 v exp mul a t",
    "mul v sqrt add ~1 mul 2 mul a t",
    "div v sqrt sub ~1 mul 2 mul a t",
    "mul mul b v t",
)
_SAFE_CHANGE = 0.4  # no factor above has a pole or a root while a * t is less than this
_POWERS = 1, 1, 0, 0, 2, -1  # of y and the model, where they are compared
_N_DIRECTIONS, _N_INSERTIONS = 12, 8  # for each parent
_MOST_PRICE, _OVERSIZE_PRICE = 0.06, 40.0  # of a symbol, and of too many, in the loss's logarithm
# A few terms are listed from each direction, so that one cannot crowd out the others.
_N_RANKS, _RANK_PRICE = 3, 0.1


def grow(setting: Setting, parents: Parents, terms: Terms) -> list[Trees]:
    """Insert the terms that the screen finds best, in each way that has the same slope."""
    found = [_insertions(setting, parents, row, terms) for row in range(len(parents.trees))]
    as_factor, places, chosen, numbers = map(np.concatenate, zip(*found, strict=True))
    limits = np.where(as_factor, _SAFE_CHANGE / terms.largest[chosen], np.inf)
    numbers = np.nan_to_num(np.clip(numbers / terms.length[chosen], -limits, limits))
    children = []
    for texts, wanted in (_SUMS, as_factor == 0), (_FACTORS, as_factor == 1):
        templates = setting.grammar.templates(*texts)
        at, which = np.nonzero(np.outer(wanted, np.ones(len(templates))))
        donors = terms.trees, roots(terms.trees)[chosen[at]]
        b = 1 / terms.largest[chosen[at]]
        children.append(graft(parents.trees, places[at], templates, which, *donors, numbers[at], b))
    return children


def _insertions(setting: Setting, parents: Parents, row: int, terms: Terms) -> tuple[Array, ...]:
    """For one parent's best insertions: whether a factor, the place, the term, its number."""
    rng, (first, end) = setting.rng, parents.trees.offsets[row : row + 2]
    residual, weights = compare(setting.data, parents.effects[first], rng.choice(_POWERS))
    directions = np.concatenate([parents.slopes[first:end], parents.effects[first:end]]) * weights
    jacobian = directions[np.flatnonzero(parents.trees[row]["opcode"] == FREE)]
    # The terms of a sum have one slope, and the factors of a product one effect.
    units = unit_rows(directions)
    usable = first_of_each(units)
    usable = rng.permutation(usable[units[usable].any(axis=1)])[:_N_DIRECTIONS]
    if not (len(usable) and np.isfinite(residual).all()):
        return (usable[:0],) * 4
    targets, known = (
        np.broadcast_to(one, (len(usable), *one.shape)) for one in (residual, jacobian)
    )
    screen, sizes = Screen(terms, Lines(targets, directions[usable], known)), terms.trees.lengths
    left, numbers = screen.try_terms()
    fits = sizes <= setting.max_size - (end - first)
    prices = np.where(fits, sizes * rng.uniform(0, _MOST_PRICE), _OVERSIZE_PRICE)
    merits = left * np.exp(prices, dtype=np.float32)
    lines, shortlist, best = np.arange(len(usable)), [], []
    for rank in range(_N_RANKS):
        shortlist.append(merits.argmin(axis=1))
        best.append(merits[lines, shortlist[-1]] * screen.rests**2 * (1 + _RANK_PRICE * rank))
        merits[lines, shortlist[-1]] = np.inf
    order = np.argsort(np.concatenate(best))[:_N_INSERTIONS]
    lines, chosen = order % len(usable), np.concatenate(shortlist)[order]
    as_factor, places = np.divmod(usable[lines], end - first)
    return as_factor, first + places, chosen, numbers[lines, chosen] * screen.scales[lines]
