"""Formulas to DAGs."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from itertools import pairwise
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import Fault, InputError, OnError, raise_first
from isalsr_fast._base.text_columns import TextLike, as_text, slice_text
from isalsr_fast._dags.batch import DagBatch, variables_of
from isalsr_fast._dags.operators import OperatorSet, as_operators
from isalsr_fast._dags.variables import Origin, Variables
from isalsr_fast._formulas.construction import (
    Piece,
    build_options,
    columns_in_order,
    join_pieces,
    list_columns,
    read_pieces,
    take_piece,
)
from isalsr_fast._formulas.definitions import read_definitions
from isalsr_fast._formulas.diagnosis import describe_formula_fault
from isalsr_fast._formulas.dialects import as_dialect
from isalsr_fast._formulas.naming import (
    Naming,
    Offered,
    Word,
    get_naming,
    infer_variables,
    numbers_in,
    read_parameters,
    read_variables,
)
from isalsr_fast._formulas.parameters import (
    number_parameters,
    read_parameter_values,
    repeat_parameters,
    slice_parameters,
)
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_CHARS
from isalsr_fast._kernels.base.text import Text
from isalsr_fast._kernels.formulas.output import REPORT
from isalsr_fast._kernels.formulas.parse_rows import Parameters, parse_rows
from isalsr_fast._kernels.formulas.parser_state import PARSER
from isalsr_fast._kernels.formulas.recipe import FIRST_VARIABLE_ITEM, BuildOptions
from isalsr_fast._kernels.formulas.words import COLUMN, Vocabulary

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
    define: str | Iterable[str] = (),
    count_from: int | None = None,
    parameter_values: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> DagBatch:
    """Read formulas into DAGs in which the order and grouping of sums and products do not matter.

    Parameters
    ----------
    formulas : str, sequence or column
        One formula, or a list, an array or a pandas, Polars or Arrow column of them.
    variables : list of str, optional
        The names of the data's columns, in order. They win over `E`, `pi` and functions. Without
        it, numbered variables go to their own columns, and other names are sorted.
    parameters : list of str or mapping
        Names that are each one free constant wherever they occur. A mapping gives their values,
        which are 1.0 otherwise.
    dialect : {"math", "pysr", "operon", "gplearn", "deap", "bingo"}
        The program that wrote the formulas.
    operators : str or OperatorSet, optional
        What the functions compute. By default, the dialect's set.
    tie_constants : bool
        Make equal numbers one node.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or keep it in place, masked.
    define : str or list of str
        Functions of your own, such as "lorentz(a) = 1/(1 + a^2)". Each call is written out.
    count_from : {0, 1}, optional
        The number of the first column in `x1`, `X1` or `x[1]`. By default, the dialect's. Under
        "math" it also makes `x0`, `x1`, ... numbered variables.
    parameter_values : sequence, matrix or Ragged, optional
        For each formula, the values of the `parameters` in order, or else of `t0`, `t1`, ...
    workers : int, optional
        The most threads to use. By default, as many as there are cores.
    progress : bool
        Show a progress bar.

    Returns
    -------
    DagBatch
        One row for each formula.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> dags = isr.parse(["2*x + f(y)", "1/(y + 1) + x*2"], ["x", "y"], define="f(a) = 1/(1 + a)")
    >>> isr.unique(dags).inverse.tolist()
    [0, 0]
    """
    raise_first({}, errors)
    given = variables, parameters, dialect, operators, tie_constants, define, count_from
    if parameter_values is None:
        options = _recall_options(*given)
        text = as_text(formulas)
    else:
        text = as_text(formulas)
        options = _read_options(*given, parameter_values, len(text.starts))
    return _Reading(text, options, workers).read_batch(errors, "parse" if progress else None)


class _Options(NamedTuple):
    naming: Naming
    building: BuildOptions
    values: Parameters
    by_row: bool  # if not, `values` has one row, which serves all


def _read_options(
    variables: Any,
    parameters: Any,
    dialect: str,
    operators: str | OperatorSet | None,
    tie_constants: bool,
    define: Any,
    count_from: int | None,
    parameter_values: Any = None,
    n_rows: int = 1,
) -> _Options:
    # A reader of files passes the data's columns as Offered, and then what merge_variables gave.
    given, offered = (None, variables.names) if isinstance(variables, Offered) else (variables, ())
    declared = given if isinstance(given, Variables) else read_variables(given)
    language, listed = as_dialect(dialect, count_from), read_parameters(parameters, declared)
    operators = as_operators(language.operators if operators is None else operators)
    defined, by_row = read_definitions(define, language, operators), parameter_values is not None
    values, numbered = (
        read_parameter_values(listed, parameter_values, n_rows),
        by_row and not listed,
    )
    names = number_parameters(values) if numbered else tuple(listed)
    naming = get_naming(language, operators, declared, names, defined, offered, numbered)
    return _Options(naming, build_options(operators, tie_constants), values, by_row)


_kept_options = lru_cache(maxsize=16, typed=True)(_read_options)
# What cannot change or run out. A tuple may hold anything, but then it fails to hash or to read.
_PLAIN = frozenset({type(None), bool, int, str, tuple, OperatorSet, Variables, Offered})


def _recall_options(*given: Any) -> _Options:
    """A loop passes the same options in every call, so they are read once."""
    key = [tuple(option) if type(option) is list else option for option in given]
    if _PLAIN.issuperset(map(type, key)):
        try:
            return _kept_options(*key)
        except (TypeError, InputError):
            pass  # read them as they were given, for the message
    return _read_options(*given)


def merge_variables(
    batches: Iterable[DagBatch], dialect: str, count_from: int | None = None
) -> Variables:
    """The variables that one `parse` of all these batches' formulas would have found.

    `parse` takes the result as `variables`, and keeps its origin. So a file can be read in chunks:
    once with `errors="mask"` to learn its variables, and again with them fixed.
    """
    language, names, numbers = as_dialect(dialect, count_from), set[str](), dict[str, float]()
    for batch in batches:
        own = variables_of(batch)
        numbers.update(own.numbers)
        # Formulas of numbers alone get a variable that they never named, to hang them on.
        if np.count_nonzero(batch.edges.values < batch.n_vars) > len(batch.constants.values):
            names.update(own.names)
            if own._replace(numbers=()) != infer_variables(own.names, language):
                language = language.numbering  # they were written as x[0]
    return infer_variables(names, language)._replace(numbers=tuple(sorted(numbers.items())))


class _Reading:
    """One call's text and options, which may have to be read twice."""

    def __init__(self, text: Text, options: _Options, workers: int | None) -> None:
        self.text, self.workers = text, workers
        self.naming, self.building, self.values, by_row = options
        if not by_row and len(text.starts) != 1:
            self.values = repeat_parameters(self.values, len(text.starts))

    def read_batch(self, errors: OnError, title: str | None) -> DagBatch:
        naming = self.naming
        pieces, reports = self.run(naming.vocabulary, title)
        if naming.variables is None:
            indexes = any(way == COLUMN for piece in pieces for _, way in piece.words)
            pieces, learnt = self.vet_names(pieces, reports)
            names = {name for used in learnt for name in used if name}
            variables = infer_variables(
                names, naming.dialect.numbering if indexes else naming.dialect
            )
            places = {name: column for column, name in enumerate(variables.names)}
            columns = [list_columns(places.get(name, 0) for name in used) for used in learnt]
        else:
            variables = naming.variables
            columns = [columns_in_order(len(variables.names))] * len(pieces)
        if variables.origin != Origin.DECLARED:
            bits = reduce(or_, (piece.numbers for piece in pieces))
            variables = Variables(*variables[:2], numbers_in(bits) if bits else ())

        def describe(row: int) -> Fault:
            return describe_formula_fault(self.text, row, reports[row], naming)

        return join_pieces(pieces, columns, reports, variables, naming.operators, describe, errors)

    def run(self, vocabulary: Vocabulary, title: str | None) -> tuple[list[Piece], Array]:
        data, starts, stops = self.text
        reports = np.zeros(len(starts), REPORT)

        def read(scratch: Array, first: int, last: int, stop: Array) -> tuple[int, Piece]:
            text, done = slice_text(self.text, first, last), reports[first:last]
            values = slice_parameters(self.values, first, last)
            count = parse_rows(scratch, text, vocabulary, values, self.building, done, stop)
            words = _learnt_words(scratch) if vocabulary.learns else ()
            return count, take_piece(scratch, words, scratch["numbers_read"].item())

        def estimate_costs() -> Array:
            return np.minimum(stops - starts, MAX_CHARS) * _CHAR_COST + _ROW_COST

        most = len(data) * _CHAR_COST + _ROW_COST
        pieces = read_pieces(read, PARSER, len(starts), most, estimate_costs, self.workers, title)
        return pieces, reports

    def vet_names(self, pieces: list[Piece], reports: Array) -> tuple[list[Piece], list[list[str]]]:
        """The pieces, and the name of each of their variables; "" for one that is not used.

        The kernel takes every new word for a variable. If one cannot be, or two are the same
        variable, the text is read again with the right ones, and `reports` is brought up to date.
        """
        words = sorted({word for piece in pieces for word in piece.words})
        spelt = {word: self.naming.spell(word) for word in words if not self.naming.refuses(word)}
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
    words = scratch["words"]
    first, last, spelt = words["n_known"].item(), words["count"].item(), words["bytes"][0].data
    spans = pairwise(words["stop"][0, first : last + 1].tolist())
    names = [str(spelt[start:stop], "utf-8", "surrogateescape") for start, stop in spans]
    return list(zip(names, words["way"][0, first + 1 : last + 1].tolist(), strict=True))
