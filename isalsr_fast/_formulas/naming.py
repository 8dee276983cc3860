"""What each name in a formula stands for, and which column each variable gets."""

import contextlib
import dataclasses
import math
import numbers
import re
import uuid
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError, check_integer
from isalsr_fast._base.ragged import freeze
from isalsr_fast._base.text_columns import as_text
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.text.spelling import NUMBERS, PLAIN_DIGITS, RESERVED, find_stray
from isalsr_fast._dags.variables import Origin, Variables, as_variables, read_names
from isalsr_fast._formulas.dialects import DIALECTS, Dialect, functions_of
from isalsr_fast._formulas.expansions import (
    BUILT_IN_TEMPLATES,
    EXPANSIONS,
    Function,
    Template,
    number_templates,
    pack_templates,
)
from isalsr_fast._kernels.base.limits import MAX_VARS
from isalsr_fast._kernels.formulas import recipe
from isalsr_fast._kernels.formulas.words import (
    BARE,
    CALLED,
    COLUMN,
    IN_MATH,
    IN_NUMPY,
    INDEXED,
    MAX_KNOWN_WORDS,
    MAX_NAME_BYTES,
    MODULE,
    QUOTED,
    SPACED,
    Vocabulary,
)

Word = tuple[str, int]  # a name, and the way that it is written
_Meaning = tuple[int, int, int, float]  # the fields of recipe.MEANING
_SUBSCRIPTS = {plain: lowered for lowered, plain in PLAIN_DIGITS.items()}
_NOTHING = (recipe.UNKNOWN, 0, 0, 0.0)
_COLUMN_LISTS, _PARAMETER_LIST = ("x", "X"), "params"
NUMBERED_PARAMETER = re.compile("t(0|[1-9][0-9]*)")


def _number(value: float, bit: int = 0) -> _Meaning:
    return recipe.NUMBER, bit, recipe.IS_FIXED * math.isfinite(value), value


def _built_in_words() -> dict[Word, _Meaning]:
    """The named numbers, and what `np.` and `math.` mean otherwise than the bare name does."""
    words = {(name, BARE): _number(NUMBERS[name], 1 << at) for at, name in enumerate(NUMBERS)}
    for module, way in (("np", IN_NUMPY), ("numpy", IN_NUMPY), ("math", IN_MATH)):
        words[module, MODULE] = (recipe.UNKNOWN, way, 0, 0.0)
        words |= {(name, way): _number(getattr(math, name)) for name in ("pi", "e", "inf", "nan")}
    for name in ("logical_and", "logical_or"):  # for NumPy, a negative number is true
        words[name, IN_NUMPY] = (recipe.FUNCTION, *EXPANSIONS[f"np.{name}"], 0.0)
    # math.remainder rounds where NumPy's floors, and np.max(a, 0) reduces along an axis.
    others = (("remainder", IN_MATH), ("max", IN_NUMPY), ("min", IN_NUMPY))
    return words | dict.fromkeys(others, _NOTHING)


_BUILT_IN_WORDS = _built_in_words()


class Defined(NamedTuple):
    """Users' definitions."""

    names: tuple[str, ...] = ()
    templates: tuple[Template, ...] = ()


class Offered(NamedTuple):
    """As `variables`: learn them from the text, which may write these names without quotes."""

    names: tuple[str, ...]


@dataclasses.dataclass(frozen=True)
class Naming:
    """All that decides what names mean. With no `variables`, they are learnt from the text."""

    dialect: Dialect
    operators: OperatorSet
    variables: Variables | None
    parameters: tuple[str, ...]
    defined: Defined = dataclasses.field(default_factory=Defined)
    offered: tuple[str, ...] = ()
    numbers_parameters: bool = False  # t0, t1, ... are parameters, however many have values
    reads_indices: bool = True

    @cached_property
    def functions(self) -> dict[str, Function]:
        own = number_templates(*self.defined, len(BUILT_IN_TEMPLATES))
        piecewise = {"piecewise": Function(recipe.PIECEWISE, recipe.TWO_OR_MORE)}
        return piecewise | functions_of(self.dialect, self.operators) | own

    @cached_property
    def reserved(self) -> frozenset[str]:
        """The functions whose bare names are no variables, unless they are declared."""
        spelt = (name for name, meant in self.dialect.spellings if meant in RESERVED)
        later = ("safe_asin", "safe_acos")  # these were names of variables first
        return RESERVED.union(set(spelt) - set(later), (user.name for user in self.operators._user))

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
        is_declared = self.variables.origin == Origin.DECLARED
        for column in range(len(names) if self.numbers_columns else 0):
            name = self.dialect.name_of(column)
            columns |= _both_ways(name, column) | _both_ways(name.translate(_SUBSCRIPTS), column)
        for column, name in enumerate(names):
            columns |= _both_ways(name, column)
            # Only a declared name hides a built-in one; a learnt "pi" was written in quotes.
            if not is_declared and self.refuses((name, BARE)):
                del columns[name, BARE]
            index = column if is_declared else self.dialect.numbering.column_of(name)
            if index is not None:
                columns[str(index + self.dialect.first_index), COLUMN] = column
        return columns

    def _function_words(self) -> dict[Word, _Meaning]:
        """The kernel tries a name that it does not know again in lower case."""
        words: dict[Word, _Meaning] = {}
        for name, function in self.functions.items():
            kind = recipe.FUNCTION if name in self.reserved else recipe.SOFT_FUNCTION
            words[name, CALLED] = (kind, *function, 0.0)
            words.setdefault((name.lower(), CALLED), (recipe.SOFT_FUNCTION, *function, 0.0))
        return words

    def _list_words(self) -> dict[Word, _Meaning]:
        """The names that take an index. A listed params[1] must not mean another parameter."""
        kinds = dict.fromkeys(_COLUMN_LISTS, recipe.A_VARIABLE)
        listed = enumerate(self.parameters)
        if all(name == f"params[{at}]" for at, name in listed if name.startswith("params[")):
            kinds[_PARAMETER_LIST] = recipe.PARAMETER
        return {(stem, INDEXED): (kind, 0, 0, 0.0) for stem, kind in kinds.items()}

    def vocabulary_with(self, columns: Mapping[Word, int] | None) -> Vocabulary:
        """The kernel's table with these variables and no others, or one that learns them."""
        meanings = self._function_words() | _BUILT_IN_WORDS
        meanings |= self._list_words() if self.reads_indices else {}
        meanings |= {(n, SPACED): _NOTHING for n in (*self.declared, *self.offered) if " " in n}
        for index, name in enumerate(self.parameters):
            meanings |= dict.fromkeys(_both_ways(name, 0), (recipe.PARAMETER, index, 0, 0.0))
        declared = set(self.variables.names if self.variables else ())
        for word, column in (columns or {}).items():
            if word[0] in declared or meanings.get(word, _NOTHING)[0] != recipe.PARAMETER:
                meanings[word] = (recipe.A_VARIABLE, recipe.FIRST_VARIABLE_ITEM + column, 0, 0.0)
        check_integer("the number of names and their spellings", len(meanings), 0, MAX_KNOWN_WORDS)
        names = as_text([name for name, _ in meanings])
        check_integer("the length of all names in bytes", len(names.data), 0, MAX_NAME_BYTES)
        return Vocabulary(
            names,
            freeze(np.array([way for _, way in meanings], np.uint8)),
            freeze(np.array(list(meanings.values()), recipe.MEANING)),
            pack_templates(self.defined.templates),
            columns is None,
            self.dialect.juxtaposes,
            self.dialect.signs_bases,
            uuid.uuid4().int >> 65 | 1,  # fits an int64
        )

    def refuses(self, word: Word) -> bool:
        """Whether a name that was not declared may not become a variable either."""
        name, way = word
        column = self.column_of(word)
        if column is not None:
            return not 0 <= column < MAX_VARS
        if way == QUOTED:
            return False
        built_in = name in self.reserved or name in NUMBERS
        foreign = bool(self.dialect.prefix and dialects_numbering(name))
        has_no_value = self.numbers_parameters and bool(NUMBERED_PARAMETER.fullmatch(name))
        return built_in or foreign or has_no_value or find_stray(name) is not None

    def column_of(self, word: Word) -> int | None:
        """The column that a numbered variable or an index stands for, in range or not."""
        name, way = word
        return (
            int(name) - self.dialect.first_index if way == COLUMN else self.dialect.column_of(name)
        )

    def spell(self, word: Word) -> str:
        """The one name for all spellings of a variable."""
        column = self.column_of(word)
        return word[0] if column is None else self.dialect.numbering.name_of(column)


# A loop that parses one population after another sets its tables up once.
get_naming = lru_cache(maxsize=16)(Naming)


def _both_ways(name: str, column: int) -> dict[Word, int]:
    return {(name, BARE): column, (name, QUOTED): column}


def numbers_in(bits: int) -> tuple[tuple[str, float], ...]:
    """The named numbers that the kernel says it has read."""
    return tuple(sorted(pair for at, pair in enumerate(NUMBERS.items()) if bits >> at & 1))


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
    is_series = hasattr(parameters, "items") and hasattr(parameters, "dtype")
    if is_series and not all(isinstance(entry, str) for entry in parameters):
        if not parameters.index.is_unique or not all(isinstance(n, str) for n in parameters.index):
            raise InputError("a Series of parameters' values needs their names, once, as its index")
        parameters = dict(parameters.items())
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
