"""One batch against a Scorer's memory: finds each row there, and computes those that are new."""

from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import OnError
from isalsr_fast._base.ragged import Ragged, rows_of_values, wrap_ragged
from isalsr_fast._dags.batch import (
    DagBatch,
    assemble,
    parts_of,
)
from isalsr_fast._dags.parts import mask_rows
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._sameness.keys import classify, number
from isalsr_fast._search.memory import Memory
from isalsr_fast._values.data import BoundData
from isalsr_fast._values.evaluation import score_data, worst_score
from isalsr_fast._values.fitting import (
    FitOptions,
    count_free,
    fit_data,
    free_constants,
    with_values,
)


class Scoring(NamedTuple):
    """How a score is computed."""

    data: BoundData
    metric: str
    fit: bool
    linear_scaling: bool
    fit_options: FitOptions


class Lookup:
    """`entries` holds each row's entry in the memory, or -1; `computed` marks the misses."""

    def __init__(
        self,
        memory: Memory,
        scoring: Scoring,
        dags: DagBatch,
        errors: OnError,
        workers: int | None,
        progress: bool,
    ) -> None:
        self._memory, self._scoring, self._dags = memory, scoring, dags
        self._run: dict[str, Any] = {"workers": workers, "progress": progress}
        if scoring.fit:
            self._numbering = number(dags, ~free_constants(dags), ["places"], errors, workers)
        else:
            self._numbering = number(dags, True, (), errors, workers)
        self.entries = memory.find(self._numbering.keys)
        self.computed = np.zeros(len(dags), bool)

    def learn(self) -> None:
        """Compute the first row of each new key. After this only masked rows have no entry."""
        keys, unknown = self._numbering.keys, np.flatnonzero(self.entries < 0)
        firsts, classes = classify(keys[unknown])
        rows = unknown[firsts]
        if len(rows):
            self.entries[unknown] = np.where(classes < 0, -1, len(self._memory) + classes)
            self._memory.add(keys[rows], *self._compute(rows))

    def refit(self) -> None:
        """Fit the rows that `learn` has not, and keep improvements."""
        rows = np.flatnonzero((self.entries >= 0) & (count_free(self._dags) > 0) & ~self.computed)
        scores, constants = self._compute(rows)
        assert constants is not None
        entries, sign = self.entries[rows], np.sign(worst_score(self._scoring.metric))
        ranked = np.argsort(sign * scores, kind="stable")
        best = ranked[np.unique(entries[ranked], return_index=True)[1]]
        better = best[sign * scores[best] < sign * self._memory.scores_of(entries[best])]
        self._memory.replace(entries[better], scores[better], constants[better])

    def scores(self) -> Array:
        known = self._memory.scores_of(self.entries)
        return np.where(self.entries >= 0, known, worst_score(self._scoring.metric))

    def with_known_constants(self, dags: DagBatch) -> DagBatch:
        """The same rows, perhaps over other variables, with the memory's constants."""
        owners = np.repeat(self.entries, dags.constants.lengths)
        values, known = dags.constants.values.copy(), owners >= 0
        values[known] = self._memory.constants_of(owners[known], self._numbering.places[known])
        return assemble(mask_rows(parts_of(with_values(dags, values)), self._numbering.faults))

    def _compute(self, rows: Array) -> tuple[Array, Ragged | None]:
        """These rows' scores, and if we fit, their constants in canonical order."""
        data, metric, fit, linear_scaling, fit_options = self._scoring
        self.computed[rows] = True
        chosen, constants = self._dags if len(rows) == len(self._dags) else self._dags[rows], None
        if fit:
            chosen, loss, _ = fit_data(chosen, data, fit_options, **self._run)
            places = wrap_ragged(self._numbering.places, self._dags.constants.offsets)[rows]
            values = np.empty(len(places.values))
            values[places.offsets[rows_of_values(places)] + places.values] = chosen.constants.values
            constants = wrap_ragged(values, places.offsets)
            if metric == "mse" and data.dtype == np.float64:
                return loss, constants
        scores = score_data(chosen, data, metric, linear_scaling=linear_scaling, **self._run)
        return scores, constants
