"""Formulas to DAGs."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from isalsr_fast._base.errors import Fault, OnError, raise_first
from isalsr_fast._base.ragged import freeze
from isalsr_fast._base.text_columns import TextLike, as_text, slice_text
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.operators import OperatorSet, as_operators
from isalsr_fast._dags.variables import Variables
from isalsr_fast._formulas.construction import (
    Piece,
    build_options,
    join_pieces,
    read_pieces,
    take_piece,
)
from isalsr_fast._formulas.diagnosis import describe_formula_fault
from isalsr_fast._formulas.dialects import as_dialect
from isalsr_fast._formulas.naming import (
    Naming,
    Word,
    get_naming,
    infer_variables,
    read_parameters,
    read_variables,
)
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_CHARS
from isalsr_fast._kernels.formulas.output import REPORT
from isalsr_fast._kernels.formulas.parse_rows import PARSER, parse_rows
from isalsr_fast._kernels.formulas.recipe import FIRST_VARIABLE_ITEM
from isalsr_fast._kernels.formulas.words import Vocabulary

_CHAR_COST = 12  # nanoseconds, for sizing chunks
_ROW_COST = 60


def parse(
    formulas: TextLike,
    variables: Iterable[str] | None = None,
    parameters: Iterable[str] | Mapping[str, float] = (),
    dialect: str = "math",
    operators: str | OperatorSet | None = None,
    tie_constants: bool = False,
    errors: OnError = "raise",
    *,
    workers: int | None = None,
    progress: bool = False,
) -> DagBatch:
    """Read formulas into DAGs in which the order and grouping of sums and products do not matter.

    `variables` names the columns in order. Without it, the dialect's numbered variables go to
    their own columns, and other names are sorted. Each name in `parameters` is one free constant
    wherever it occurs; its value is 1.0 unless a mapping gives one. `operators` defaults to the
    dialect's set. `tie_constants` makes equal numbers one node.
    """
    raise_first({}, errors)
    # A reader of files passes the result of merge_variables.
    declared = variables if isinstance(variables, Variables) else read_variables(variables)
    language, values = as_dialect(dialect), read_parameters(parameters, declared)
    operators = as_operators(language.operators if operators is None else operators)
    naming = get_naming(language, operators, declared, tuple(values))
    reading = _Reading(formulas, naming, values.values(), tie_constants, workers)
    pieces, reports = reading.run(naming.vocabulary, "parse" if progress else None)
    columns: Sequence[Iterable[int]]
    if declared is None:
        pieces, learnt = reading.vet_names(pieces, reports)
        names = infer_variables({name for used in learnt for name in used if name}, language)
        places = {name: column for column, name in enumerate(names.names)}
        columns = [[places.get(name, 0) for name in used] for used in learnt]
    else:
        names, columns = declared, [range(len(declared.names))] * len(pieces)

    def describe(row: int) -> Fault:
        return describe_formula_fault(reading.text, row, reports[row], naming)

    return join_pieces(pieces, columns, reports, names, operators, describe, errors)


def merge_variables(batches: Iterable[DagBatch], dialect: str) -> Variables:
    """The variables that one `parse` of all these batches' formulas would have found.

    `parse` takes the result as `variables`, and keeps its origin. So a file can be read in chunks:
    once with `errors="mask"` to learn its variables, and again with them fixed.
    """
    names = set[str]()
    for batch in batches:
        # Formulas of numbers alone get a variable that they never named, to hang them on.
        if np.count_nonzero(batch.edges.values < batch.n_vars) > len(batch.constants.values):
            names.update(batch.variables)
    return infer_variables(names, as_dialect(dialect))


class _Reading:
    """One call's text and options, which may have to be read twice."""

    def __init__(
        self,
        formulas: TextLike,
        naming: Naming,
        values: Iterable[float],
        tie_constants: bool,
        workers: int | None,
    ) -> None:
        self.text, self.naming, self.workers = as_text(formulas), naming, workers
        self.values = freeze(np.fromiter(values, np.float64))
        self.options = build_options(naming.operators, tie_constants)

    def run(self, vocabulary: Vocabulary, title: str | None) -> tuple[list[Piece], Array]:
        vocabulary = vocabulary._replace(parameters=self.values)
        lengths = np.minimum(self.text.stops - self.text.starts, MAX_CHARS)
        reports = np.zeros(len(lengths), REPORT)

        def read(scratch: Array, first: int, last: int, stop: Array) -> tuple[int, Piece]:
            text = slice_text(self.text, first, last)
            count = parse_rows(scratch, text, vocabulary, self.options, reports[first:last], stop)
            return count, take_piece(scratch)._replace(words=_learnt_words(scratch))

        costs = lengths * _CHAR_COST + _ROW_COST
        return read_pieces(read, PARSER, costs, self.workers, title), reports

    def vet_names(self, pieces: list[Piece], reports: Array) -> tuple[list[Piece], list[list[str]]]:
        """The pieces, and the name of each of their variables; "" for one that is not used.

        The kernel takes every new word for a variable. If one cannot be, or two are the same
        variable, the text is read again with the right ones, and `reports` is brought up to date.
        """
        words = sorted({word for piece in pieces for word in piece.words})
        spelt = {
            word: self.naming.spell(word[0]) for word in words if not self.naming.refuses(word)
        }
        names = list(dict.fromkeys(spelt.values()))
        if len(names) == len(words):
            return pieces, [[spelt[word] for word in piece.words] for piece in pieces]
        infer_variables(names, self.naming.dialect)  # refuses too many
        places = {name: place for place, name in enumerate(names)}
        vocabulary = self.naming.vocabulary_with({word: places[spelt[word]] for word in spelt})
        pieces, again = self.run(vocabulary, None)
        # A row that failed taught no names, so if it fails again its first fault is the true one.
        np.copyto(reports, again, where=(reports["code"] == 0) | (again["code"] == 0))
        items = np.arange(len(names)) + FIRST_VARIABLE_ITEM
        used = np.isin(items, np.concatenate([piece.edges for piece in pieces]))
        names = [name if is_used else "" for name, is_used in zip(names, used, strict=True)]
        return pieces, [names] * len(pieces)


def _learnt_words(scratch: Array) -> list[Word]:
    words = scratch[0]["words"]
    first, last = words["n_known"], words["count"]
    spans = pairwise(words["stop"][first : last + 1].tolist())
    names = [
        str(words["bytes"][start:stop].data, "utf-8", "surrogateescape") for start, stop in spans
    ]
    return list(zip(names, words["way"][first + 1 : last + 1].tolist(), strict=True))
