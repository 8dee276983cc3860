"""Linear regressions that tell which terms of a pool a model lacks.

Putting c * t next to a subexpression changes a model, to first order, by c * t times the model's
slope by that subexpression. So the gain of every term there, with all constants fitted anew, comes
from one matrix product. That costs a thousandth of fitting each.
"""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._search.terms import Terms

_RANK_TOLERANCE = 1e-7
_SINGLE_ROUNDING = 1e-5  # what float32 leaves of a term that the model has already
_RIDGE, _LEAST_LOSS = 1e-13, 3e-11
_N_SELECTED = 1, 3, 8  # elimination starts from so many of the selected terms
TERM_OVERHEAD = 2  # symbols that join a term to a sum: one with a coefficient, or three without


class Lines(NamedTuple):
    """Regressions, each of a target on known columns and on terms times a direction."""

    targets: Array  # [line, sample]
    directions: Array  # [line, sample]
    known: Array  # [line, column, sample]; columns of zeros fill it up


def unit_rows(rows: Array) -> Array:
    """Rows of length 1, or of zeros where that cannot be."""
    lengths = np.sqrt(np.einsum("...i,...i->...", rows, rows))[..., None]
    return np.divide(
        rows, lengths, out=np.zeros_like(rows), where=(lengths > 0) & (lengths < np.inf)
    )


def _without(rows: Array, basis: Array) -> Array:
    return rows - rows @ basis.swapaxes(1, 2) @ basis


class Screen:
    """What is left of each line's target and of its terms, beside the columns absorbed so far."""

    def __init__(self, terms: Terms, lines: Lines) -> None:
        self._shapes, self._directions = terms.shapes, unit_rows(lines.directions)[:, None]
        self._scales = np.linalg.norm(lines.targets, axis=1) / np.linalg.norm(
            lines.directions, axis=1
        )
        self._rests, self.basis = unit_rows(lines.targets)[:, None], lines.known[:, :0]
        self._left = np.square(self._directions[:, 0], dtype=np.float32) @ terms.squares.T
        self._floor = _SINGLE_ROUNDING * self._left
        self.absorb(np.concatenate([lines.known, self._directions], axis=1))

    def _products(self, vectors: Array) -> Array:
        """By [line, vector, term]."""
        probes = (vectors * self._directions).astype(np.float32)
        return (probes.reshape(-1, probes.shape[2]) @ self._shapes.T).reshape(*probes.shape[:2], -1)

    def absorb(self, columns: Array) -> None:
        first = self.basis.shape[1]
        for column in unit_rows(columns).swapaxes(0, 1):
            new = _without(column[:, None], self.basis)
            new *= np.linalg.norm(new, axis=2, keepdims=True) > _RANK_TOLERANCE
            self.basis = np.concatenate([self.basis, unit_rows(_without(new, self.basis))], axis=1)
        self._rests = _without(self._rests, self.basis[:, first:])
        products = self._products(self.basis[:, first:])
        self._left -= np.einsum("lbt,lbt->lt", products, products)

    def try_terms(self) -> tuple[Array, Array]:
        """By [line, term]: the share of the squared rest that it would leave, and its coefficient.

        That is the coefficient of its shape, once multiplied by the line's entry in `scales`.
        """
        products = self._products(unit_rows(self._rests))[:, 0]
        coefficients = products / np.maximum(self._left, self._floor)
        return np.fmax(1 - coefficients * products, _SINGLE_ROUNDING), coefficients

    @property
    def rests(self) -> Array:
        """The length of what is left of each target, as a share."""
        return np.linalg.norm(self._rests[:, 0], axis=1)

    @property
    def scales(self) -> Array:
        return self._scales * self.rests


def select_sums(terms: Terms, lines: Lines, prices: Array, rooms: Array) -> tuple[Array, ...]:
    """Short sums of terms for the lines: each sum's line, its terms, and their coefficients.

    A greedy choice starts with imitations. So it takes too many terms, and then drops those that
    the later ones have made needless. Term -1 is the constant, and coefficient 0 means no term.
    `prices` are those of a symbol, in the logarithm of the loss, and `rooms` limit the sizes.
    """
    screen, sizes = Screen(terms, lines), terms.trees.lengths
    known = screen.basis[:, :-1]
    penalties = np.exp(np.outer(prices, sizes), dtype=np.float32)
    chosen = np.full((len(prices), 1 + _N_SELECTED[-1]), -1)
    columns = np.repeat(lines.directions[:, None], chosen.shape[1], axis=1)
    for step in range(1, chosen.shape[1]):
        if step > 1:
            screen.absorb(columns[:, step - 1 : step])
        best = chosen[:, step] = (screen.try_terms()[0] * penalties).argmin(axis=1)
        columns[:, step] *= terms.shapes[best] * terms.length[best, None] + terms.mean[best, None]
    columns, targets = _without(columns, known), _without(lines.targets[:, None], known)
    scales = np.linalg.norm(targets, axis=2) / np.linalg.norm(columns, axis=2)
    columns = unit_rows(np.concatenate([columns, targets], axis=1))
    line = np.arange(len(prices)).repeat(len(_N_SELECTED))
    active = np.arange(chosen.shape[1]) <= np.tile(_N_SELECTED, len(prices))[:, None]
    costs = np.where(chosen < 0, 1, sizes[chosen]) + TERM_OVERHEAD
    gram = columns @ columns.swapaxes(1, 2)
    numbers = _eliminate(gram[line], active, costs[line], prices[line], rooms[line])
    return line, chosen[line], np.nan_to_num(numbers * scales[line], posinf=0, neginf=0)


def _eliminate(gram: Array, active: Array, costs: Array, prices: Array, rooms: Array) -> Array:
    """Drop one column after another. Returns the coefficients of the best set on the way.

    `gram` has the products of unit columns, of which the last is the target.
    """
    rows, eye, products = np.arange(len(gram)), np.eye(active.shape[1]), gram[:, -1, :-1]
    best, records = np.zeros(active.shape), np.full(len(gram), np.inf)
    for _ in eye:
        both = active[:, None] & active[:, :, None]
        normal = np.where(both, gram[:, :-1, :-1], eye) + _RIDGE * eye
        # Multiplying by the inverse would lose the digits that tell an exact sum from a close one.
        numbers = np.linalg.solve(normal, (products * active)[:, :, None])[:, :, 0]
        loss = np.maximum(1 - (numbers * products).sum(axis=1), _LEAST_LOSS)
        size = (costs * active).sum(axis=1)
        merits = np.where(size <= rooms, np.log(loss) + prices * size, np.inf)
        better = merits < records
        best[better], records[better] = numbers[better], merits[better]
        variances = abs(np.linalg.inv(normal).diagonal(0, 1, 2))
        rises = np.log1p(np.square(numbers) / variances / loss[:, None]) - prices[:, None] * costs
        active[rows, np.where(active, rises, np.inf).argmin(axis=1)] = False
    return best
