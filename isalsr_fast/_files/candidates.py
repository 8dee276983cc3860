"""How the rows of a table become DAGs."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from isalsr_fast._base.errors import Fault, Faults, InputError, check_flag
from isalsr_fast._base.ragged import Ragged
from isalsr_fast._base.text_columns import Strings
from isalsr_fast._dags.batch import (
    DagBatch,
    assemble,
    faults_of,
    parts_of,
    with_parts,
)
from isalsr_fast._dags.checks import read_per_constant
from isalsr_fast._dags.decoding import decode
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.parts import mask_rows
from isalsr_fast._dags.variables import Origin, Variables, as_variables
from isalsr_fast._files import results
from isalsr_fast._files.columns import Column, split_at_tab, to_cells, to_strings
from isalsr_fast._files.lists import read_lists, read_open_lists
from isalsr_fast._files.table import Rows, find_column, find_columns

if TYPE_CHECKING:
    from isalsr_fast._formulas.dialects import Dialect


class ReadingOptions(TypedDict, total=False):
    """How a column is read: as strings if `n_vars` is given without `dialect`, else as formulas."""

    n_vars: int | None
    variables: Iterable[str] | None
    dialect: str | None
    operators: str | OperatorSet | None
    parameters: Iterable[str] | Mapping[str, float]
    tie_constants: bool
    define: str | Iterable[str]
    count_from: int | None
    parameter_values: str | None  # from here on, the names of columns
    constants: str | None
    fixed: str | None


FOR_FORMULAS = ("parameters", "tie_constants", "define", "count_from", "parameter_values")
_FOR_STRINGS = ("constants", "fixed")


@dataclasses.dataclass(frozen=True)
class Reading:
    """All that decides a row's DAG. It is fixed for a whole file."""

    column: str
    dialect: str | None = None  # None for strings
    variables: Variables | None = None  # None while those of formulas are still to be learned
    operators: str | OperatorSet | None = None
    parameters: Iterable[str] = ()
    tie_constants: bool = False
    define: str | Iterable[str] = ()
    count_from: int | None = None
    offered: tuple[str, ...] = ()  # the data's columns, whose names need no quotes for a space
    values_column: str | None = None  # each row's values of the parameters
    # The columns that go with strings, if the table has them.
    constants_column: str | None = None
    fixed_column: str | None = None
    n_vars_column: str | None = None
    error_column: str | None = None  # where an earlier run marked the rows that it kept
    learned: bool = False  # whether the variables came from the formulas
    indexed: bool = False  # whether those write a column as x[0], which numbers x0, x1...
    renamed: Variables | None = None  # what the results call the variables, if not as written

    def with_companions(self, names: Sequence[str]) -> "Reading":
        """The reading with those of a table's columns that go with its own."""
        ours = results.is_ours(names)
        own = results.STRING if self.dialect is None else results.FORMULA
        # In our own output, the added columns describe the `own` one and no other.
        paired = not ours or bool(find_columns([self.column], [own]))
        error_column = find_column(names, results.ERROR) if ours and paired else None
        if self.dialect is not None:
            return dataclasses.replace(self, error_column=error_column)
        prefix = "" if paired else results.MOVED
        return dataclasses.replace(
            self,
            constants_column=find_column(names, prefix + results.CONSTANTS),
            fixed_column=find_column(names, prefix + results.FIXED),
            n_vars_column=find_column(names, "n_vars"),
            error_column=error_column,
        )

    @property
    def columns(self) -> list[str]:
        """All that `load` reads."""
        others = self.constants_column, self.fixed_column, self.n_vars_column, self.error_column
        return list(dict.fromkeys([self.column, *filter(None, [self.values_column, *others])]))

    @property
    def language(self) -> "Dialect":
        """The dialect, with its variables numbered as these formulas number them."""
        from isalsr_fast._formulas.dialects import as_dialect  # late, as strings need no parser

        dialect = as_dialect(str(self.dialect), self.count_from)
        return dialect.numbering if self.indexed else dialect

    def load(self, rows: Rows, workers: int | None) -> tuple[Rows, DagBatch]:
        """The rows that are candidates, and their DAGs, with the bad ones masked."""
        texts = to_strings(rows.columns[self.column])
        if self.dialect is None:
            dags = self._decode(texts, rows, workers)
        else:
            if rows.margins is not None and not texts.lengths.all() and not rows.faults:
                rows = rows.take(np.flatnonzero(texts.lengths))
                texts = rows.columns[self.column]
            values, unreadable = self._read_values(rows)
            dags = self._parse(texts, values, workers)
            dags = overrule(dags, {**self._true_faults(texts, values, dags), **unreadable})
        return rows, overrule(self._rename(dags), {**self._marked(rows), **rows.faults})

    def _rename(self, dags: DagBatch) -> DagBatch:
        return with_parts(dags, variables=self.renamed) if self.renamed else dags

    def _read_values(self, rows: Rows) -> tuple[Ragged | None, Faults]:
        if self.values_column is None:
            return None, {}
        return read_open_lists(rows.columns[self.values_column], "parameters' values")

    def _parse(self, formulas: Any, values: Ragged | None, workers: int | None) -> DagBatch:
        from isalsr_fast._formulas.naming import Offered  # late, as strings need no parser
        from isalsr_fast._formulas.parsing import parse

        variables: Any = self.variables or Offered(self.offered)
        return parse(
            formulas,
            variables,
            self.parameters,
            str(self.dialect),
            self.operators,
            self.tie_constants,
            "mask",
            define=self.define,
            count_from=self.count_from,
            parameter_values=values,
            workers=workers,
        )

    def _true_faults(self, formulas: Strings, values: Ragged | None, dags: DagBatch) -> Faults:
        """A bad row taught us no names, so it would be blamed for the first that is new."""
        if not (self.learned and faults_of(dags)):
            return {}
        rows = list(faults_of(dags))
        own_values = None if values is None else values[rows]
        alone = dataclasses.replace(self, variables=None)._parse(formulas[rows], own_values, 1)
        return {rows[at]: fault for at, fault in faults_of(alone).items()}

    def empty(self) -> DagBatch:
        """A batch of no rows, with this reading's variables and operator set."""
        dags = self._parse([], None, None) if self.dialect else self._decode_bare([], None)
        return self._rename(dags)

    def _decode_bare(self, strings: Any, workers: int | None) -> DagBatch:
        assert self.variables is not None
        operators, n_vars = self.operators or "protected", len(self.variables.names)
        dags = decode(strings, n_vars, None, operators, "mask", workers=workers)
        return with_parts(dags, variables=self.variables)

    def _decode(self, texts: Strings, rows: Rows, workers: int | None) -> DagBatch:
        if self.constants_column is None:
            texts, constants = split_at_tab(texts)
        else:
            constants = rows.columns[self.constants_column]
        fixed = None if self.fixed_column is None else rows.columns[self.fixed_column]
        dags = self._decode_bare(texts, workers)
        if constants is not None or fixed is not None:
            dags = _with_constants(dags, constants, fixed)
        return overrule(dags, self._other_counts(rows, dags.n_vars))

    def _other_counts(self, rows: Rows, n_vars: int) -> Faults:
        if self.n_vars_column is None:
            return {}
        return {
            row: Fault(None, f"its {self.n_vars_column} is {cell}, but this run has {n_vars}")
            for row, cell in enumerate(to_cells(rows.columns[self.n_vars_column]))
            if cell and cell not in (str(n_vars), f"{n_vars}.0")
        }

    def _marked(self, rows: Rows) -> Faults:
        if self.error_column is None:
            return {}
        cells = enumerate(to_cells(rows.columns[self.error_column]))
        return {row: Fault(None, f"it is marked as bad: {cell}") for row, cell in cells if cell}


def overrule(dags: DagBatch, faults: Faults) -> DagBatch:
    """The batch with these rows masked, for these causes rather than any earlier ones."""
    if not faults:
        return dags
    parts = mask_rows(parts_of(dags), faults)
    return assemble(parts._replace(faults={**parts.faults, **faults}))


def _with_constants(dags: DagBatch, constants: Column, fixed: Column) -> DagBatch:
    parts, counts = parts_of(dags), dags.constants.lengths
    faults: dict[int, Fault] = {}
    for name, column, default in (("fixed", fixed, False), ("constants", constants, 1.0)):
        if column is not None:
            given, unreadable = read_lists(column, name)
            values, miscounted = read_per_constant(given, counts, default, name)
            parts = parts._replace(**{name: values})  # type: ignore[arg-type]
            faults |= miscounted | unreadable
    return assemble(mask_rows(parts, faults))


def _declare_variables(
    n_vars: int | None, names: Iterable[str] | None, reading: Reading
) -> Variables | None:
    """The variables that the options give. A count of formulas' variables numbers them."""
    if reading.dialect is None or names is not None:
        return as_variables(n_vars, names)
    if n_vars is None:
        return None
    places = range(len(as_variables(n_vars).names))
    return Variables(tuple(map(reading.language.numbering.name_of, places)), Origin.NUMBERED)


def make_reading(
    column: str, names: Sequence[str], options: ReadingOptions, spell: Callable[[str], str]
) -> Reading:
    """The reading of one of a table's columns. `spell` writes an option's name for a message."""
    n_vars = options.get("n_vars")
    dialect = options.get("dialect") or ("math" if n_vars is None else None)
    kinds = "strings, not for formulas" if dialect else "formulas, not for strings"
    for name in _FOR_STRINGS if dialect else FOR_FORMULAS:
        if _is_given(options.get(name)):
            raise InputError(f"options such as {spell(name)} are for {kinds}")
    reading = Reading(column, dialect, operators=options.get("operators"))
    if dialect:
        from isalsr_fast._formulas.naming import read_parameters

        define = options.get("define", ())
        reading = dataclasses.replace(
            reading,
            define=tuple(define) if isinstance(define, Iterator) else define,
            count_from=options.get("count_from"),
            values_column=options.get("parameter_values"),
            parameters=read_parameters(options.get("parameters"), None),
            tie_constants=check_flag("tie_constants", options.get("tie_constants", False)),
        )
    if isinstance(column, str):  # a frame may label its columns otherwise
        reading = reading.with_companions(names)
    return dataclasses.replace(
        reading,
        variables=_declare_variables(n_vars, options.get("variables"), reading),
        constants_column=options.get("constants", reading.constants_column),
        fixed_column=options.get("fixed", reading.fixed_column),
    )


def _is_given(value: Any) -> bool:
    if hasattr(value, "__len__"):
        return len(value) > 0
    return value is not None and value is not False
