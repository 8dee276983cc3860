"""A pool of small terms, with their values, for the screen to choose from."""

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
_N_BORROWED_CALLS, _N_BORROWED_PRODUCTS = 200, 300
_DRAWS_PER_TERM = 20
_SAME_DIGITS = 9
_FLAT = 1e-9  # a term that varies by less than this share of its size is a constant


class Terms(NamedTuple):
    trees: Trees
    shapes: Array  # float32[term, sample]: the values less their mean, at length 1
    squares: Array  # of the shapes
    mean: Array
    length: Array  # of the values less their mean
    largest: Array  # in magnitude


def join_terms(*parts: Terms) -> Terms:
    trees, *others = zip(*parts, strict=True)
    return Terms(join_ragged(trees), *map(np.concatenate, others))


def take_terms(terms: Terms, rows: Array) -> Terms:
    return Terms._make(column[rows] for column in terms)


def marks_of(shapes: Array) -> Array:
    """One number for each row of length 1, the same for rows that are equal but for their sign."""
    return abs(shapes @ np.sin(np.arange(shapes.shape[1]) ** 2 + 1.0)).round(_SAME_DIGITS)


def first_of_each(shapes: Array) -> Array:
    return np.sort(np.unique(marks_of(shapes), return_index=True)[1])


class Pool:
    """Draws terms. Where there are too many of a kind, it takes some, the smaller by preference."""

    def __init__(self, grammar: Grammar, X: Array, rng: np.random.Generator, share: float) -> None:
        self._grammar, self._X, self._rng, self._share = grammar, X, rng, share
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
        trees = graft(copy, np.zeros_like(places), copy, 0, models, places)
        parts = self._measure(self._grammar.allowed(trees))
        factors = join_terms(self._variables, parts)
        calls = self._combine(self._calls, parts, None, _N_BORROWED_CALLS)
        return join_terms(
            parts, calls, self._combine(_PRODUCTS, parts, factors, _N_BORROWED_PRODUCTS)
        )

    def _combine(self, texts: tuple[str, ...], v: Terms, t: Terms | None, count: int) -> Terms:
        """At most `count` of the terms that the templates make of v and t."""
        templates, rng = self._grammar.templates(*texts), self._rng
        donors, count = v.trees[:1] if t is None else t.trees, int(count * self._share)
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
            return Terms(trees, *np.empty((2, 0, len(self._X)), np.float32), *np.empty((3, 0)))
        values = evaluate(self._grammar.to_dags(trees), self._X, workers=1)
        mean, largest = values.mean(axis=1), abs(values).max(axis=1)
        values -= mean[:, None]
        length = np.sqrt(np.einsum("ij,ij->i", values, values))
        values /= length[:, None]
        usable = np.flatnonzero((length > _FLAT * largest) & (length < np.inf))
        kept = usable[first_of_each(values[usable])][:count]
        shapes = values[kept].astype(np.float32)
        return Terms(
            trees[kept], shapes, np.square(shapes), mean[kept], length[kept], largest[kept]
        )
