"""Computes the result columns of a chunk of rows, for the commands and for Dask alike."""

import dataclasses
from typing import Any

from isalsr_fast._base.errors import Faults
from isalsr_fast._dags.batch import DagBatch, faults_of, variables_of, with_parts
from isalsr_fast._files import results
from isalsr_fast._files.candidates import Reading, overrule
from isalsr_fast._files.columns import Column, Values, take
from isalsr_fast._files.table import Rows
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._sameness.canonical import Recall
from isalsr_fast._sameness.keys import ByValue, counted_constants, number

SIMPLIFIED = "simplified"  # a field of the record


@dataclasses.dataclass(frozen=True, kw_only=True)
class Recipe:
    """All that decides a row's results. It is fixed for a whole file."""

    reading: Reading
    method: str = "pruned"
    budget: int | None = None
    normalize: bool = True
    by_value: ByValue = True
    simplify: bool = False
    for_fitting: bool = False  # it implies `simplify`
    workers: int | None = 1
    recall: Recall | None = None  # None on a cluster, where chunks run side by side

    @property
    def simplifies(self) -> bool:
        return self.simplify or self.for_fitting

    def make_recall(self) -> Recall:
        return Recall(self.method, self.budget, self.normalize)

    def record(self) -> dict[str, Any]:
        """What a Parquet file's metadata says of its strings and keys."""
        like = self.reading.empty()
        record = {
            "variables": list(like.variables),
            "named": not variables_of(like).positional,
            "operators": like.operators.name,
            "method": self.method,
            "budget": self.budget,
            "by_value": self.by_value,
        }
        # A default is left out, so that files with and without the field can share a folder.
        if not self.normalize:
            record["normalize"] = False
        if self.simplifies:
            from isalsr_fast._algebra.simplifying import RULES_VERSION

            record[SIMPLIFIED] = {"rules": RULES_VERSION, "for_fitting": self.for_fitting}
        return record


class Computation:
    """Rows, their DAGs, and the columns computed so far, kept in step as rows are dropped."""

    def __init__(self, recipe: Recipe, rows: Rows) -> None:
        self.recipe = recipe
        self.rows, self.dags = recipe.reading.load(rows, recipe.workers)
        self.added: dict[str, Column] = {}
        self._settle(faults_of(self.dags))
        if recipe.simplifies:
            from isalsr_fast._algebra.simplifying import simplify  # late, as few runs need it

            simple = simplify(self.dags, recipe.for_fitting, errors="mask", workers=recipe.workers)
            self.replace_dags(simple)

    def _settle(self, faults: Faults) -> None:
        """Called with the rows that were just found to be bad. They stay, masked."""

    def select(self, rows: Array) -> None:
        if len(rows) < len(self.rows):
            self.rows, self.dags = self.rows.take(rows), self.dags[rows]
            self.added = {name: take(column, rows) for name, column in self.added.items()}

    def add(self, faults: Faults, **columns: Column) -> None:
        """Add computed columns. `faults` has the rows for which they could not be computed."""
        self.added |= columns
        new = {row: fault for row, fault in faults.items() if row not in faults_of(self.dags)}
        self.dags = overrule(self.dags, new)
        self._settle(new)

    def replace_dags(self, dags: DagBatch) -> None:
        """The same rows after a call that may have masked more of them."""
        self.dags = with_parts(dags, faults=faults_of(self.dags))
        self.add(faults_of(dags))

    def add_keys(self) -> Array:
        counted = counted_constants(self.dags, self.recipe.by_value)
        numbering = number(self.dags, counted, errors="mask", workers=self.recipe.workers)
        self.add(numbering.faults, key=numbering.keys)
        return self.added[results.KEY]

    def add_encoding(self) -> None:
        recall = self.recipe.recall or self.recipe.make_recall()
        found = recall.canonicalize(self.dags, "mask", self.recipe.workers)
        self.add(
            found._faults,
            string=found.strings,
            constants=found.constants,
            fixed=found.fixed,
            exact=found.exact,
        )

    def add_scores(self, X: Any, y: Any, metric: str, weights: Any = None) -> None:
        from isalsr_fast._values.evaluation import score  # late, as most commands need no values

        scores = score(self.dags, X, y, metric, weights=weights, workers=self.recipe.workers)
        self.add({}, **{metric: scores})

    def _describe(self, row: int) -> str:
        return faults_of(self.dags)[row].cause

    def errors(self) -> list[str | None]:
        messages: list[str | None] = [None] * len(self.rows)
        for row in faults_of(self.dags):
            messages[row] = self._describe(row)
        return messages

    def result_columns(self, with_errors: bool) -> dict[str, Column]:
        """The computed columns as a table holds them, with the encoding's last."""
        last = [name for name in results.ENCODING_COLUMNS if name in self.added]
        columns = {name: column for name, column in self.added.items() if name not in last}
        columns |= {name: self.added[name] for name in last}
        if results.KEY in columns:
            columns[results.KEY] = results.spell_keys(columns[results.KEY])
        if with_errors:
            columns[results.ERROR] = Values(self.errors())
        return columns
