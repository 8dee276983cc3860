"""What each name in a formula stands for, and which column each variable gets."""

import contextlib
import dataclasses
import numbers
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from isalsr_fast._base.errors import InputError, check_integer
from isalsr_fast._base.ragged import freeze
from isalsr_fast._base.text_columns import as_text
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.variables import Origin, Variables, as_variables, read_names
from isalsr_fast._formulas.dialects import (
    DIALECTS,
    FUNCTIONS,
    NUMBERS,
    PLAIN_DIGITS,
    Dialect,
    Function,
    find_stray,
    functions_of,
)
from isalsr_fast._kernels.base.limits import MAX_VARS
from isalsr_fast._kernels.formulas import recipe
from isalsr_fast._kernels.formulas.words import (
    BARE,
    CALLED,
    MAX_KNOWN_WORDS,
    MAX_NAME_BYTES,
    QUOTED,
    Vocabulary,
)

Word = tuple[str, int]  # a name, and the way that it is written
_Meaning = tuple[int, int, int, float]  # the fields of recipe.MEANING
_SUBSCRIPTS = {plain: lowered for lowered, plain in PLAIN_DIGITS.items()}


@dataclasses.dataclass(frozen=True)
class Naming:
    """All that decides what names mean. With no `variables`, they are learnt from the text."""

    dialect: Dialect
    operators: OperatorSet
    variables: Variables | None
    parameters: tuple[str, ...]

    @cached_property
    def functions(self) -> dict[str, Function]:
        return functions_of(self.dialect, self.operators)

    @cached_property
    def numbers_columns(self) -> bool:
        """Whether numbered variables go to their columns: not if one is declared elsewhere."""
        names = self.variables.names if self.variables else ()
        in_place = (self.dialect.column_of(name) in (None, at) for at, name in enumerate(names))
        return bool(self.dialect.prefix) and all(in_place)

    @cached_property
    def declared(self) -> tuple[str, ...]:
        return (*(self.variables.names if self.variables else ()), *self.parameters)

    @cached_property
    def awkward(self) -> list[str]:
        """The declared names that people may forget to quote."""
        return [name for name in self.declared if find_stray(name) is not None]

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return self.vocabulary_with(self._columns() if self.variables else None)

    def _columns(self) -> dict[Word, int]:
        assert self.variables is not None
        names, columns = self.variables.names, dict[Word, int]()
        for column in range(len(names) if self.numbers_columns else 0):
            name = self.dialect.name_of(column)
            columns |= _both_ways(name, column) | _both_ways(name.translate(_SUBSCRIPTS), column)
        for column, name in enumerate(names):
            columns |= _both_ways(name, column)
            # Only a declared name hides a built-in one; a learnt "pi" was written in quotes.
            if self.variables.origin != Origin.DECLARED and self.refuses((name, BARE)):
                del columns[name, BARE]
        return columns

    def vocabulary_with(self, columns: Mapping[Word, int] | None) -> Vocabulary:
        """The kernel's table with these variables and no others, or one that learns them."""
        meanings: dict[Word, _Meaning] = {}
        for name, function in self.functions.items():
            meanings[name, CALLED] = (recipe.FUNCTION, *function, 0.0)
        for name, (value, flags) in NUMBERS.items():
            meanings[name, BARE] = (recipe.NUMBER, 0, flags, value)
        for word, column in (columns or {}).items():
            meanings[word] = (recipe.A_VARIABLE, recipe.FIRST_VARIABLE_ITEM + column, 0, 0.0)
        for index, name in enumerate(self.parameters):
            meanings |= dict.fromkeys(_both_ways(name, 0), (recipe.PARAMETER, index, 0, 0.0))
        check_integer("the number of names and their spellings", len(meanings), 0, MAX_KNOWN_WORDS)
        names = as_text([name for name, _ in meanings])
        check_integer("the length of all names in bytes", len(names.data), 0, MAX_NAME_BYTES)
        return Vocabulary(
            names,
            freeze(np.array([way for _, way in meanings], np.uint8)),
            freeze(np.array(list(meanings.values()), recipe.MEANING)),
            freeze(np.ones(len(self.parameters))),
            columns is None,
            self.dialect.juxtaposes,
        )

    def refuses(self, word: Word) -> bool:
        """Whether a name that was not declared may not become a variable either."""
        name, way = word
        column = self.dialect.column_of(name)
        if column is not None:
            return not 0 <= column < MAX_VARS
        if way == QUOTED:
            return False
        built_in = name in FUNCTIONS or name in self.functions or name in NUMBERS
        foreign = bool(self.dialect.prefix and dialects_numbering(name))
        return built_in or foreign or find_stray(name) is not None

    def spell(self, name: str) -> str:
        """The one name for all spellings of a variable."""
        column = self.dialect.column_of(name)
        return name if column is None else self.dialect.name_of(column)


# A loop that parses one population after another sets its tables up once.
get_naming = lru_cache(maxsize=16)(Naming)


def _both_ways(name: str, column: int) -> dict[Word, int]:
    return {(name, BARE): column, (name, QUOTED): column}


def natural_key(name: str) -> tuple[list[Any], str]:
    pieces: list[Any] = re.split("([0-9]+)", name.translate(PLAIN_DIGITS))
    pieces[1::2] = [(len(digits.lstrip("0")), digits.lstrip("0")) for digits in pieces[1::2]]
    return pieces, name


def infer_variables(names: Iterable[str], dialect: Dialect = DIALECTS["math"]) -> Variables:
    """Columns for the names in use: the dialect's numbered ones first, each in its own."""
    columns = {name: dialect.column_of(name) for name in names}
    if not columns:
        stand_in = (dialect.name_of(0),) if dialect.prefix else as_variables(1).names
        return Variables(stand_in, Origin.UNUSED)
    others = sorted((name for name in columns if columns[name] is None), key=natural_key)
    count = max((column + 1 for column in columns.values() if column is not None), default=0)
    check_integer("the number of variables", count + len(others), 0, MAX_VARS)
    numbered = map(dialect.name_of, range(count))
    return Variables((*numbered, *others), Origin.INFERRED if others else Origin.NUMBERED)


def dialects_numbering(name: str) -> list[str]:
    """The dialects in which the name is a numbered variable."""
    columns = {dialect.name: dialect.column_of(name) for dialect in DIALECTS.values()}
    return [dialect for dialect, column in columns.items() if column is not None and column >= 0]


def read_variables(variables: Any, n_vars: int | None = None) -> Variables | None:
    """The variables that the caller declared; None if they are left to the input."""
    return None if variables is None and n_vars is None else as_variables(n_vars, variables)


def read_parameters(parameters: Any, variables: Variables | None) -> dict[str, float]:
    """Each parameter's value, from one name, a list of names, or a mapping to values."""
    names = [] if parameters is None else read_names(parameters, "parameters")
    check_integer("the number of parameters", len(names), 0, MAX_VARS)
    for name, count in Counter([*names, *(variables.names if variables and names else ())]).items():
        if count > 1:
            raise InputError(f"{name!r} is named {count} times among the parameters and variables")
    values = parameters if isinstance(parameters, Mapping) else dict.fromkeys(names, 1.0)
    return {str(name): read_real(values[name], f"the value of {name!r}") for name in names}


def read_real(value: Any, what: str) -> float:
    if isinstance(value, numbers.Real):
        with contextlib.suppress(OverflowError):
            return float(value)
    raise InputError(f"{what} must be a real number that fits a float, not {value!r:.60}")
