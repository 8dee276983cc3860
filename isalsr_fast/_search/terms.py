"""A pool of small terms, and the screen that tells which of them a model lacks, and where.

Putting c * t next to a subexpression changes a model, to first order, by c * t times the model's
slope by that subexpression. So the gain of every term at every place, with all constants fitted
anew, comes from one matrix product. That costs a thousandth of fitting each.
"""

from typing import NamedTuple

import numpy as np

from isalsr_fast._base.ragged import join_ragged, wrap_ragged
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._search.trees import Grammar, Trees, graft, roots
from isalsr_fast._values.evaluation import evaluate

_PRODUCTS = "mul v t", "div v t"
_ARGUMENTS = "v", "mul 2 v", "div v 2", "mul -1 v", "mul a v"
_N_PRODUCTS = (300, 500, 600, 200, 50)  # the most of 2, 3, ... factors
_N_PAIRS, _N_CALLS, _N_MIXED, _N_BORROWED = 150, 900, 500, 200
_DRAWS_PER_TERM = 20
_SAME_DIGITS = 9
_FLAT = 1e-9  # a term that varies by less than this share of its size is a constant
_RANK_TOLERANCE = 1e-7
_SINGLE_ROUNDING = 1e-5  # what float32 leaves of a term that the model has already


class Terms(NamedTuple):
    trees: Trees
    shapes: Array  # float32[term, sample]: the values less their mean, at length 1
    mean: Array
    length: Array  # of the values less their mean
    largest: Array  # in magnitude


def join_terms(*parts: Terms) -> Terms:
    trees, *others = zip(*parts, strict=True)
    return Terms(join_ragged(trees), *map(np.concatenate, others))


def first_of_each(shapes: Array) -> Array:
    """The first of each group of rows that are equal but for their sign."""
    marks = abs(shapes @ np.sin(np.arange(shapes.shape[1]) ** 2 + 1.0)).round(_SAME_DIGITS)
    return np.sort(np.unique(marks, return_index=True)[1])


class Pool:
    """Draws terms. Where there are too many of a kind, it takes some, the smaller by preference."""

    def __init__(self, grammar: Grammar, X: Array, rng: np.random.Generator) -> None:
        self._grammar, self._X, self._rng = grammar, X, rng
        names = (f"x{column}" for column in range(grammar.n_vars))
        self._variables = self._measure(grammar.write(*names))
        self._calls = (
            *(f"{name} {argument}" for name in grammar.unary for argument in _ARGUMENTS),
            *("div 1 v", "mul v v", "div 1 mul v v"),
        )

    def draw(self) -> Terms:
        """Products of variables, pairs of them, functions of both, and products of those."""
        variables = self._variables
        products = [
            join_terms(variables, self._combine(("div 1 v",), variables, variables, _N_PAIRS))
        ]
        for count in _N_PRODUCTS:
            products.append(self._combine(_PRODUCTS, products[-1], variables, count))
        others = [f"{name} v t" for name in self._grammar.binary if name not in ("mul", "div")]
        pairs = self._combine(tuple(others), variables, variables, _N_PAIRS)
        simple = join_terms(*products[:3], pairs)
        calls = self._combine(self._calls, simple, None, _N_CALLS)
        factors = join_terms(variables, pairs, calls)
        mixed = self._combine((*_PRODUCTS, "pow v 2"), factors, factors, _N_MIXED)
        return join_terms(*products, pairs, calls, mixed)

    def borrow_from(self, models: Trees) -> Terms:
        """Subexpressions of the models: alone, in functions, and in products."""
        places = np.flatnonzero(models.values["size"] > 1)
        places = self._rng.permutation(places)[:_N_BORROWED]
        copy = self._grammar.templates("t")
        parts = graft(copy, np.zeros_like(places), copy, 0, models, places)
        parts = self._measure(self._grammar.allowed(parts))
        factors = join_terms(self._variables, parts)
        calls = self._combine(self._calls, parts, None, _N_BORROWED // 2)
        return join_terms(parts, calls, self._combine(_PRODUCTS, parts, factors, _N_BORROWED // 2))

    def _combine(self, texts: tuple[str, ...], v: Terms, t: Terms | None, count: int) -> Terms:
        """At most `count` of the terms that the templates make of v and t."""
        templates, rng = self._grammar.templates(*texts), self._rng
        donors = v.trees[:1] if t is None else t.trees
        shape = len(templates), len(v.trees), len(donors)
        total = int(np.prod(shape))
        if total == 0:
            return self._measure(templates[:0])
        drawn = rng.choice(total, min(total, count * _DRAWS_PER_TERM), replace=False)
        which, left, right = np.unravel_index(drawn, shape)
        sizes = templates.lengths[which] + v.trees.lengths[left] + donors.lengths[right]
        kept = np.argsort(sizes + rng.gumbel(size=len(sizes)))[: count * 2]
        kept = kept[np.argsort(sizes[kept], kind="stable")]
        which, left, right = which[kept], left[kept], right[kept]
        # A scale at which a function of v bends within the data, whatever the units of v.
        scales = rng.normal(0, 1.5, len(left)) * np.sqrt(len(self._X)) / v.length[left]
        trees = graft(
            v.trees, roots(v.trees)[left], templates, which, donors, roots(donors)[right], scales
        )
        return self._measure(trees, count)

    def _measure(self, trees: Trees, count: int | None = None) -> Terms:
        """Those of the terms that are finite and vary, one of each shape."""
        if not len(trees):
            trees = wrap_ragged(trees.values, trees.offsets)
            return Terms(trees, np.empty((0, len(self._X)), np.float32), *np.empty((3, 0)))
        values = evaluate(self._grammar.to_dags(trees), self._X, workers=1)
        mean, largest = values.mean(axis=1), abs(values).max(axis=1)
        values -= mean[:, None]
        length = np.sqrt(np.einsum("ij,ij->i", values, values))
        values /= length[:, None]
        usable = np.flatnonzero((length > _FLAT * largest) & (length < np.inf))
        kept = usable[first_of_each(values[usable])][:count]
        shapes = values[kept].astype(np.float32)
        return Terms(trees[kept], shapes, mean[kept], length[kept], largest[kept])


def _unit_rows(rows: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.divide(rows, lengths, out=np.zeros_like(rows), where=lengths > _RANK_TOLERANCE**40)


def screen(
    shapes: Array, squares: Array, directions: Array, jacobian: Array, residual: Array
) -> tuple[Array, Array]:
    """Regress the residual on the Jacobian, a direction, and that direction times a term.

    Returns two arrays by [direction, term]: the share of the squared residual that is left, and
    the coefficient of the term's shape. `squares` are those of `shapes`.
    """
    _, strengths, basis = np.linalg.svd(_unit_rows(jacobian), full_matrices=False)
    basis = basis[strengths > _RANK_TOLERANCE]
    residual = residual - basis.T @ (basis @ residual)
    scales = np.linalg.norm(residual) / np.linalg.norm(directions, axis=1)
    residual, directions = _unit_rows(residual[None])[0], _unit_rows(directions)
    # What each direction adds to the basis by itself.
    own = directions - directions @ basis.T @ basis
    own = _unit_rows(own * (np.linalg.norm(own, axis=1, keepdims=True) > _RANK_TOLERANCE))
    rests = residual - (own @ residual)[:, None] * own
    shared = np.broadcast_to(basis, (len(directions), *basis.shape))
    probes = np.concatenate([rests[:, None], own[:, None], shared], axis=1) * directions[:, None]
    products = probes.reshape(-1, len(residual)).astype(np.float32) @ shapes.T
    products = products.reshape(len(directions), -1, len(shapes))
    whole = np.square(directions).astype(np.float32) @ squares.T
    known = np.einsum("dbt,dbt->dt", products[:, 1:], products[:, 1:])
    coefficients = products[:, 0] / (np.maximum(whole - known, 0) + _SINGLE_ROUNDING * whole)
    left = np.square(rests).sum(axis=1, dtype=np.float32)[:, None] - coefficients * products[:, 0]
    return np.fmax(np.fmin(left, 1), _SINGLE_ROUNDING), coefficients * scales[:, None]
