"""The search itself: choose parents, breed, fit what is new, and start afresh when that stalls."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from isalsr_fast._base.ragged import join_ragged
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._search.archive import Archive, Deduplication
from isalsr_fast._search.front import make_front
from isalsr_fast._search.moves import Breeder
from isalsr_fast._search.parents import Setting, draw_prices
from isalsr_fast._search.terms import Pool, Terms, join_terms
from isalsr_fast._search.trees import Grammar, Trees, graft, roots
from isalsr_fast._values.data import BoundData

_N_PARENTS = 6
# A parent is the best by the logarithm of its loss plus a random price for each symbol.
_PRICES = 0.01, 0.5
_REPEAT_PRICE = 0.3  # for each earlier attempt in which it has bred
_SAME_DIGITS = 7  # of the logarithm of the loss: models that agree in these compute one function
_PATIENCE, _PROGRESS = 3, 0.05  # an attempt ends after so many generations that gain less
_LEAST_GAIN = 1.0  # in nats, for shortening to go on
_ARITHMETIC = "+-*/^girk"


class _Style(NamedTuple):
    """How an attempt goes about it. Short and cheap ones find most laws, so they come first."""

    n_functions: int | None  # operators beside arithmetic; None for all
    pool_share: float = 0.4
    n_samples: int = 96  # that the moves look at. Fits use all
    n_generations: int = 6


_STYLES = (
    _Style(0, n_generations=4),
    _Style(None),
    _Style(1),
    _Style(2),
    _Style(None, pool_share=1, n_samples=200, n_generations=24),
)
_N_PLAIN_STARTS, _RETURN_SHARE = 2, 0.5
_STARTS = "mul a t", "add mul a t b", "div a add t ~1", "t"
_N_STARTS = 12
_MAX_SYMBOLS = 10_000_000  # the archive forgets all beyond this, about 250 MB


class Search:
    def __init__(
        self,
        grammar: Grammar,
        X: Array,
        data: BoundData,
        max_size: int,
        max_evaluations: float,
        rng: np.random.Generator,
        deduplication: Deduplication,
    ) -> None:
        self._grammar, self._X, self._data, self._rng = grammar, X, data, rng
        self._max_size = max_size
        self.archive = Archive(grammar, data, max_size, deduplication)
        self._mean = float(np.average(data.y, weights=data.weights))
        self.constant = grammar.write(f"~{self._mean!r}")
        self.front = make_front(self.constant, np.array([data.variance]), data, grammar)
        self.n_evaluations, self._max_evaluations = 0, max_evaluations

    @property
    def is_exact(self) -> bool:
        return bool(self.front.losses[self.front.chosen] <= self.archive.exact_loss)

    @property
    def counts(self) -> tuple[int, int, int]:
        """The candidates tried, the models fitted, and the distinct ones."""
        return self.n_evaluations, self.archive.n_fitted, self.archive.n_distinct

    def generations(self) -> Iterator[None]:
        """Yields before each generation. Ends on an exact fit, or when no evaluations are left."""
        for number in count():
            if self.archive.n_symbols > _MAX_SYMBOLS:
                self.archive.clear()
            if self.is_exact or self.n_evaluations >= self._max_evaluations:
                break
            yield from self._attempt(number)

    def adopt(self, trees: Trees, losses: Array) -> None:
        """Offer fitted formulas to the front."""
        self.front = make_front(trees, losses, self._data, self._grammar, self.front)

    def shorten(self) -> None:
        """Snap and prune the chosen formula for as long as that makes it smaller."""
        breeder = Breeder(self._setting(self._grammar, _STYLES[0].n_samples))
        record, stalled = np.inf, 0
        while stalled < _PATIENCE and self.n_evaluations < self._max_evaluations:
            chosen = self.front.trees[[self.front.chosen]]
            if chosen.lengths[0] == 1:
                return
            self._try(breeder.shorten(chosen))
            length = self.front.lengths.min()
            stalled, record = (
                (0, length) if length < record - _LEAST_GAIN else (stalled + 1, record)
            )

    def _setting(self, grammar: Grammar, n_samples: int) -> Setting:
        rows, weights = self._rng.permutation(len(self._X))[:n_samples], self._data.weights
        X = self._X[rows]
        data = BoundData(X, self._data.y[rows], None if weights is None else weights[rows])
        return Setting(grammar, X, data, self._max_size, self._rng)

    def _attempt(self, number: int) -> Iterator[None]:
        """One line of descent, with operators, samples and a pool of its own."""
        style = _STYLES[number % len(_STYLES)]
        grammar = self._narrow(style.n_functions)
        setting = self._setting(grammar, style.n_samples)
        breeder, pool = Breeder(setting), Pool(grammar, setting.X, self._rng, style.pool_share)
        terms = pool.draw()
        population = self._try(self._starts(grammar, terms, number))
        bred, record, stalled = population[:0], np.inf, 0
        for _ in range(style.n_generations):
            if stalled >= _PATIENCE or self.is_exact:
                return
            yield
            parents = self._choose(population, bred)
            if not len(parents) or self.n_evaluations >= self._max_evaluations:
                return
            self.archive.models["n_bred"][parents] += 1
            bred, trees = np.append(bred, parents), self.archive.trees(parents)
            borrowed = pool.borrow_from(join_ragged([trees, self.front.trees]))
            children = breeder.breed(trees, join_terms(terms, borrowed))
            population = np.union1d(population, self._try(children))
            level = self._level(self.archive.models[population])
            stalled, record = (0, level) if level < record - _PROGRESS else (stalled + 1, record)

    def _narrow(self, n_functions: int | None) -> Grammar:
        """Arithmetic and a few functions. With all of them, close imitations hide a plain law."""
        grammar = self._grammar
        functions = [label for label in grammar.labels if label not in _ARITHMETIC]
        if n_functions is None or len(functions) == len(grammar.labels.replace("k", "")):
            return grammar
        dropped = self._rng.permutation(functions)[n_functions:]
        labels = "".join(label for label in grammar.labels if label not in dropped)
        return Grammar(grammar.operators, labels, grammar.n_vars)

    def _starts(self, grammar: Grammar, terms: Terms, number: int) -> Trees:
        """At first a constant and the variables. Later, random terms or the front's start."""
        rng, templates = self._rng, grammar.templates(*_STARTS)
        if number < _N_PLAIN_STARTS or not len(terms.trees):
            variables = grammar.write(*(f"x{at}" for at in range(grammar.n_vars)))
            return join_ragged([self.constant, variables])
        if rng.random() < _RETURN_SHARE:
            held = self.front.trees
            return held[: rng.integers(len(held) // 2, len(held)) + 1]
        chosen = rng.integers(len(terms.trees), size=_N_STARTS)
        which, places = rng.integers(len(templates), size=_N_STARTS), np.zeros(_N_STARTS, int)
        donors, scales = roots(terms.trees)[chosen], self._mean / terms.largest[chosen]
        return graft(
            self.constant, places, templates, which, terms.trees, donors, scales, self._mean
        )

    def _level(self, models: Array) -> float:
        """The logarithm of the least loss up to each size, averaged over the sizes."""
        least = np.full(self._max_size + 1, max(self._data.variance, self.archive.exact_loss))
        np.minimum.at(least, models["size"], models["loss"])
        return float(np.log(np.minimum.accumulate(least)).mean())

    def _try(self, candidates: Trees) -> Array:
        if len(candidates) > self._max_evaluations - self.n_evaluations:
            candidates = candidates[: int(self._max_evaluations - self.n_evaluations)]
        self.n_evaluations += max(len(candidates), 1)
        models = self.archive.add(candidates)
        self.adopt(self.archive.trees(models), self.archive.models["loss"][models])
        return models

    def _choose(self, population: Array, bred: Array) -> Array:
        """Parents from across the sizes. No function breeds twice in an attempt, unless shorter."""
        models = self.archive.models[population]
        misfits, complexity = np.log(models["loss"]).round(_SAME_DIGITS), _complexity(models)
        order = np.lexsort((complexity, misfits))
        rows = order[np.unique(misfits[order], return_index=True)[1]]
        rows = rows[~np.isin(population[rows], bred)]
        merits = misfits[rows] + _REPEAT_PRICE * models["n_bred"][rows]
        chosen = []
        for price in draw_prices(self._rng, _PRICES, min(_N_PARENTS, len(rows))):
            chosen.append((merits + price * complexity[rows]).argmin())
            merits[chosen[-1]] = np.inf
        return population[rows[chosen]]


def _complexity(models: Array) -> Array:
    return models["size"] + models["unknowns"]
