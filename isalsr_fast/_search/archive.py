"""Every model that a search has fitted, by its key, so that none is fitted twice."""

from functools import partial
from typing import Literal, TypeAlias

import numpy as np

from isalsr_fast._algebra.simplifying import simplify
from isalsr_fast._base.ragged import offsets_of, with_room, wrap_ragged
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._kernels.base.jit import Array, record
from isalsr_fast._kernels.search.grafting import SYMBOL
from isalsr_fast._sameness.key_table import KeyTable, first_appearances
from isalsr_fast._sameness.keys import keys
from isalsr_fast._search.front import exact_loss
from isalsr_fast._search.trees import Grammar, Trees, count_unknowns, roots
from isalsr_fast._values.data import BoundData
from isalsr_fast._values.evaluation import score_data
from isalsr_fast._values.fitting import FitOptions, fit_data

# What counts as a duplicate. All but the last serve only to measure what it gains.
Deduplication: TypeAlias = Literal["none", "keys", "simplified"]

_ENTRY = record(
    root=np.int64,  # its place among the archive's symbols
    size=np.int64,
    unknowns=np.int64,
    loss=np.float64,
    n_bred=np.int64,
)
_FIRST_STEPS, _FURTHER_STEPS = FitOptions(0, 0, 5, 1e-3), FitOptions(0, 0, 30, 1e-6)
_PROMISING_SHARE = 0.08
_PRICE = 0.1  # of a symbol, in the logarithm of the loss, when judging promise
_SAME_LOSS = 1e-6


class Archive:
    def __init__(
        self,
        grammar: Grammar,
        data: BoundData,
        max_size: int,
        deduplication: Deduplication,
    ) -> None:
        self._grammar, self._data, self._max_size = grammar, data, max_size
        self._deduplication = deduplication
        self.exact_loss = exact_loss(data)
        self.n_fitted = self.n_distinct = 0
        self.clear()

    def clear(self) -> None:
        self._families, self._table = KeyTable(), KeyTable()
        self._models, self._symbols = np.zeros(0, _ENTRY), np.zeros(0, SYMBOL)
        self._count = self.n_symbols = 0

    @property
    def models(self) -> Array:
        return self._models[: self._count]

    def trees(self, models: Array) -> Trees:
        first, sizes = self._models["root"][models], self._models["size"][models]
        offsets = offsets_of(sizes)
        places = np.repeat(first - offsets[:-1], sizes) + np.arange(offsets[-1])
        return wrap_ragged(self._symbols.take(places), offsets)

    def add(self, candidates: Trees) -> Array:
        """Fit the candidates that are new. Returns the numbers of the models, new and known."""
        written = self._grammar.to_dags(candidates)
        simplified = simplify(written, for_fitting=True, workers=1)
        trees, usable = self._grammar.respell(candidates, simplified, self._max_size)
        known, models, trees = self._count, self._number(written, simplified, usable), trees[usable]
        self._count = max(known, int(models.max(initial=-1)) + 1)
        self._models = with_room(self._models, self._count)
        self._models["loss"][known : self._count] = np.inf
        new, dags = first_appearances(models, known), self._grammar.to_dags(trees)
        self.n_fitted += int(new.sum())
        improved = [self._fit(models[new], dags[new], _FIRST_STEPS)]
        # A known model is only scored. Its new constants or spelling may be better as they stand.
        losses = score_data(dags[~new], self._data, workers=1)
        improved.append(self._store(models[~new], trees[~new], losses))
        self._go_on(np.unique(np.concatenate(improved)))
        models = np.unique(models)
        return models[self._models["loss"][models] < np.inf]

    def _number(self, written: DagBatch, simplified: DagBatch, kept: Array) -> Array:
        """The number of each kept row's model. New models take the next numbers."""
        keys_of, before = (
            partial(keys, by_value="fixed", workers=1),
            len(self._families),
        )
        families = self._families.add(keys_of(simplified)[kept])
        self.n_distinct += len(self._families) - before
        if self._deduplication == "keys":
            return self._table.add(keys_of(written)[kept])
        return self._count + np.arange(kept.sum()) if self._deduplication == "none" else families

    def _go_on(self, models: Array) -> None:
        """Carry on the fits that promise most."""
        found = self._models[models]
        merits = np.log(found["loss"]) + _PRICE * found["size"]
        best = models[np.argsort(merits)[: int(len(models) * _PROMISING_SHARE) + 1]]
        if len(best):
            self._fit(best, self._grammar.to_dags(self.trees(best)), _FURTHER_STEPS)

    def _fit(self, models: Array, dags: DagBatch, options: FitOptions) -> Array:
        fit = fit_data(dags, self._data, options, workers=1, progress=False)
        return self._store(models, self._grammar.to_trees(fit.dags), fit.loss)

    def _store(self, models: Array, trees: Trees, losses: Array) -> Array:
        """Keep the trees that are better than their models' present ones. Returns those models."""
        losses, held = np.maximum(losses, self.exact_loss), self._models[models]
        shorter = (trees.lengths < held["size"]) & (losses <= held["loss"] * (1 + _SAME_LOSS))
        better = shorter | (losses < held["loss"] * (1 - _SAME_LOSS))
        rows = np.flatnonzero(
            better & (trees.lengths <= self._max_size) & self._grammar.allows(trees)
        )
        rows = rows[np.argsort(losses[rows], kind="stable")]
        rows = rows[np.unique(models[rows], return_index=True)[1]]
        models, trees, first = models[rows], trees[rows], self.n_symbols
        self.n_symbols += len(trees.values)
        self._symbols = with_room(self._symbols, self.n_symbols)
        self._symbols[first : self.n_symbols] = trees.values
        columns = first + roots(trees), trees.lengths, count_unknowns(trees), losses[rows]
        for name, column in zip(("root", "size", "unknowns", "loss"), columns, strict=True):
            self._models[name][models] = column
        return models
