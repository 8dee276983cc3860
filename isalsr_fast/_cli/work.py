"""One chunk on its way from input to output. All of it can be sent to another process."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import Fault, Faults, InputError
from isalsr_fast._base.ragged import Ragged, clear_rows, count_in_rows
from isalsr_fast._base.text_columns import Strings
from isalsr_fast._cli.options import COMMAND_TERMS
from isalsr_fast._dags.batch import faults_of, with_parts
from isalsr_fast._files import results
from isalsr_fast._files.columns import Column, Values, join_with_tab, to_cells, to_strings
from isalsr_fast._files.computing import Computation, Recipe
from isalsr_fast._files.table import Rows

PROBLEMS_SHOWN = 5
ERROR_MARK = "# error: "


@dataclasses.dataclass(frozen=True, kw_only=True)
class Plan(Recipe):
    """A recipe, with what the options say of output and of bad rows."""

    plain: bool  # whether the output is plain lines
    on_error: str
    advice: tuple[str, ...]  # follows the message of a bad row that stops the run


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


class Work(Computation):
    """A computation that counts its rows, deals with bad ones, and ends as output."""

    def __init__(self, plan: Plan, rows: Rows) -> None:
        self.plan, self.tally = plan, Counts()
        super().__init__(plan, rows)
        self.tally.rows = len(self.rows) + self.tally.bad * (plan.on_error == "skip")
        if plan.reading.dialect is None:
            empty = to_strings(self.rows.columns[plan.reading.column]).lengths == 0
            self.tally.blank = int((empty & self.dags.valid).sum())

    def _settle(self, faults: Faults) -> None:
        if not faults:
            return
        problems = list(map(self._describe, sorted(faults)[:PROBLEMS_SHOWN]))
        if self.plan.on_error == "stop":
            raise InputError("\n  ".join([problems[0], *self.plan.advice]))
        self.tally.add(Counts(bad=len(faults), problems=problems))
        if self.plan.on_error == "skip":
            self.select(np.flatnonzero(self.dags.valid))
            return
        # A batch that comes back from a cluster would have worded its hints for Python.
        held = faults_of(self.dags).items()
        worded = {row: Fault(fault.position, fault.word(COMMAND_TERMS)) for row, fault in held}
        self.dags = with_parts(self.dags, faults=worded)

    def _describe(self, row: int) -> str:
        fault = faults_of(self.dags)[row]
        place = self.rows.locate(row, self.plan.reading.column, fault.position)
        return f"{place}: {fault.word(COMMAND_TERMS)}"

    def add_encoding(self) -> None:
        super().add_encoding()
        valid = self.dags.valid
        self.tally.encoded += int(valid.sum())
        self.tally.not_exact += int((valid & ~self.added[results.EXACT]).sum())

    def add_printed(self, name: str, printer: Callable[..., list[Any]], digits: int | None) -> None:
        from isalsr_fast._formulas.printing import DEFAULT_MAX_LENGTH

        texts = printer(self.dags, digits=digits, errors="mask", workers=self.plan.workers)
        too_long = Fault(
            None,
            f"its formula would be longer than the limit of {DEFAULT_MAX_LENGTH:,} bytes "
            "(a shared node is written out wherever it is used)",
        )
        faults = {row: too_long for row, text in enumerate(texts) if text is None}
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
            if reading.values_column is not None:  # the formula alone would not tell rows apart
                values = to_cells(self.rows.columns[reading.values_column])
                cells = Strings([" ".join((cell or "").split()) for cell in values])
                return join_with_tab(text, cells, optional=True)
            if reading.constants_column is None:
                return text
            as_read = reading.load(self.rows, 1)[1] if self.plan.simplifies else self.dags
            return _with_constants(text, as_read.constants)
        if shown != results.STRING:
            return to_strings(self.added[shown])
        if not self.plan.by_value:
            return self.added[shown]
        return _with_constants(self.added[shown], self.added[results.CONSTANTS])

    def _mark_errors(self, lines: Strings) -> Strings:
        if not faults_of(self.dags):
            return lines
        both = zip(lines, self.errors(), strict=True)
        return Strings([ERROR_MARK + error if error else line for line, error in both])

    def _table(self) -> dict[str, Column]:
        if results.STRING not in self.added:
            self.add_encoding()
        if results.KEY not in self.added:
            self.add_keys()
        added = self.result_columns(self.plan.on_error == "keep")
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
