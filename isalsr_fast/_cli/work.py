"""One chunk on its way from input to output. All of it can be sent to another process."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import Fault, Faults, InputError, RowError
from isalsr_fast._base.ragged import Ragged, clear_rows, count_in_rows
from isalsr_fast._base.text_columns import Strings
from isalsr_fast._cli.options import COMMAND_TERMS
from isalsr_fast._dags.batch import (
    DagBatch,
    faults_of,
    with_parts,
)
from isalsr_fast._files import results
from isalsr_fast._files.candidates import Reading, overrule
from isalsr_fast._files.columns import Column, Values, join_with_tab, take, to_cells, to_strings
from isalsr_fast._files.table import Rows
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._sameness.canonical import Recall
from isalsr_fast._sameness.keys import number

PROBLEMS_SHOWN = 5
ERROR_MARK = "# error: "


@dataclasses.dataclass(frozen=True)
class Plan:
    """What the options say about each chunk."""

    reading: Reading
    plain: bool  # whether the output is plain lines
    on_error: str
    advice: tuple[str, ...]  # follows the message of a bad row that stops the run
    method: str
    budget: int | None
    by_value: bool
    workers: int | None
    recall: Recall | None  # None on a cluster, where chunks run side by side


@dataclasses.dataclass
class Counts:
    rows: int = 0
    blank: int = 0
    bad: int = 0
    encoded: int = 0
    not_exact: int = 0
    problems: list[str] = dataclasses.field(default_factory=list)  # the first few

    def add(self, other: "Counts") -> None:
        for field in dataclasses.fields(self):
            setattr(self, field.name, getattr(self, field.name) + getattr(other, field.name))
        del self.problems[PROBLEMS_SHOWN:]


class Output(NamedTuple):
    columns: dict[str, Column]
    n_rows: int
    tally: Counts


class Work:
    """Rows, their DAGs, and the columns computed so far, kept in step as rows are dropped."""

    def __init__(self, plan: Plan, rows: Rows) -> None:
        self.plan = plan
        self.rows, self.dags = plan.reading.load(rows, plan.workers)
        self.added: dict[str, Column] = {}
        self.tally = Counts(rows=len(self.rows))
        if plan.reading.dialect is None:
            empty = to_strings(self.rows.columns[plan.reading.column]).lengths == 0
            self.tally.blank = int((empty & self.dags.valid).sum())
        self._settle(faults_of(self.dags))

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

    def _settle(self, faults: Faults) -> None:
        if not faults:
            return
        problems = [self._describe(row, faults[row]) for row in sorted(faults)[:PROBLEMS_SHOWN]]
        if self.plan.on_error == "stop":
            raise InputError("\n  ".join([problems[0], *self.plan.advice]))
        self.tally.add(Counts(bad=len(faults), problems=problems))
        if self.plan.on_error == "skip":
            self.select(np.flatnonzero(self.dags.valid))

    def _describe(self, row: int, fault: Fault) -> str:
        place = self.rows.locate(row, self.plan.reading.column, fault.position)
        return f"{place}: {fault.word(COMMAND_TERMS)}"

    def add_keys(self) -> Array:
        numbering = number(self.dags, self.plan.by_value, errors="mask", workers=self.plan.workers)
        self.add(numbering.faults, key=numbering.keys)
        return self.added[results.KEY]

    def add_encoding(self) -> None:
        plan = self.plan
        recall = plan.recall or Recall(plan.method, plan.budget)
        found = recall.canonicalize(self.dags, "mask", plan.workers)
        self.tally.encoded += len(self.dags) - len(found._faults)
        self.tally.not_exact += int((found.valid & ~found.exact).sum())
        self.add(found._faults, **results.encoding_columns(found))

    def add_printed(self, name: str, printer: Callable[..., list[Any]], digits: int | None) -> None:
        texts = printer(self.dags, digits=digits, errors="mask", workers=self.plan.workers)
        faults = {}
        for row in [row for row, text in enumerate(texts) if text is None and self.dags.valid[row]]:
            try:
                printer(self.dags[row], digits=digits)
            except RowError as error:
                faults[row] = Fault(error.position, error.cause)
        self.add(faults, **{name: Values(texts)})

    def output(self, shown: str | None, before: str | None = None) -> Output:
        """All columns; or for plain lines the column `shown` (None: the input), after `before`."""
        if not self.plan.plain:
            columns = self._table()
        else:
            line = self._mark_errors(self._line(shown))
            columns = {before: self.added[before], "": line} if before else {"": line}
        return Output(columns, len(self.rows), self.tally)

    def _line(self, shown: str | None) -> Strings:
        reading = self.plan.reading
        if shown is None:
            text = to_strings(self.rows.columns[reading.column])
            listed = reading.constants_column is not None
            return _with_constants(text, self.dags.constants) if listed else text
        if shown != results.STRING:
            return to_strings(self.added[shown])
        if not self.plan.by_value:
            return self.added[shown]
        return _with_constants(self.added[shown], self.added[results.CONSTANTS])

    def _errors(self) -> list[str | None]:
        messages: list[str | None] = [None] * len(self.rows)
        for row, fault in faults_of(self.dags).items():
            messages[row] = self._describe(row, fault)
        return messages

    def _mark_errors(self, lines: Strings) -> Strings:
        if not faults_of(self.dags):
            return lines
        both = zip(lines, self._errors(), strict=True)
        return Strings([ERROR_MARK + error if error else line for line, error in both])

    def _table(self) -> dict[str, Column]:
        if results.STRING not in self.added:
            self.add_encoding()
        if results.KEY not in self.added:
            self.add_keys()
        encoding = {name: self.added[name] for name in results.ENCODING_COLUMNS}
        added = {name: column for name, column in self.added.items() if name not in encoding}
        added |= encoding | {results.KEY: results.spell_keys(encoding[results.KEY])}
        if self.plan.on_error == "keep":
            added[results.ERROR] = Values(self._errors())
        given = dict(self.rows.columns)
        if self.rows.margins is not None:
            name = results.STRING if self.plan.reading.dialect is None else results.FORMULA
            given = {name: given[self.plan.reading.column]}
        names = results.pass_through(list(given), added)
        return {new: given[old] for old, new in names.items()} | added


def _with_constants(strings: Strings, constants: Ragged) -> Strings:
    """Each string, then a tab and its constants, unless they are the 1.0 that decoding assumes."""
    differs = constants.values != 1
    if not differs.any():
        return strings
    implied = count_in_rows(differs, constants.offsets) == 0
    cells = np.array(to_cells(clear_rows(constants, np.flatnonzero(implied).tolist())), object)
    cells[implied] = ""
    return join_with_tab(strings, Strings(cells.tolist()), optional=True)
