"""The dialects, and the words that they know."""

import re
from typing import NamedTuple

from isalsr_fast._base.errors import check_choice, check_integer
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.text.spelling import PLAIN_DIGITS
from isalsr_fast._formulas.expansions import EXPANSIONS, Function
from isalsr_fast._kernels.dags.alphabet import CONST, VARIADIC
from isalsr_fast._kernels.formulas import recipe
from isalsr_fast._kernels.values.built_ins import OPERATORS


class Dialect(NamedTuple):
    name: str
    operators: str
    prefix: str = ""  # of its numbered variables
    first: int = 0  # the number of the first column
    first_index: int = 0  # and its number in x[0]
    spellings: tuple[tuple[str, str], ...] = ()  # its own names for functions
    juxtaposes: bool = False  # (a)(b) is a product
    signs_bases: bool = False  # -2^x is (-2)^x

    def column_of(self, name: str) -> int | None:
        """The column that a numbered variable stands for, in range or not; None for other names."""
        found = re.fullmatch(f"{self.prefix}(0|[1-9][0-9]{{0,17}})", name.translate(PLAIN_DIGITS))
        return int(found[1]) - self.first if found and self.prefix else None

    def name_of(self, column: int) -> str:
        return f"{self.prefix}{column + self.first}"

    @property
    def numbering(self) -> "Dialect":
        """The dialect with numbered variables: x0, x1, ... if it has none of its own."""
        return self if self.prefix else self._replace(prefix="x")


_SAFE = ("log", "log2", "log10", "log1p", "sqrt", "pow", "asin", "acos", "acosh", "atanh")
_PYSR = (("plus", "add"), ("mult", "mul"), *((f"safe_{name}", name) for name in _SAFE))
_DEAP = (("protectedDiv", "div"), ("protectedLog", "log"))
DIALECTS = {
    dialect.name: dialect
    for dialect in (
        Dialect("math", "ieee"),
        Dialect("pysr", "ieee", "x", spellings=_PYSR, signs_bases=True),
        Dialect("operon", "ieee", "X", first=1),
        Dialect("gplearn", "gplearn", "X"),
        Dialect("deap", "deap", "ARG", spellings=_DEAP),
        Dialect("bingo", "bingo", "X_", juxtaposes=True),
    )
}

_EXPANDED = {
    "square": recipe.SQUARE,
    "cube": recipe.CUBE,
    "log10": recipe.LOG10,
    "log2": recipe.LOG2,
    "log1p": recipe.LOG1P,
}

_SYMPY = {"eq": "equal", "gt": "greater", "ge": "greater_equal"}


def _built_in_functions() -> dict[str, Function]:
    functions = {name: Function(operation, 1) for name, operation in _EXPANDED.items()}
    for entry in OPERATORS:
        label, arity = entry.label, entry.arity
        if ord(label) != CONST:
            function = Function(ord(label), recipe.TWO_OR_MORE if arity == VARIADIC else arity)
            functions |= dict.fromkeys([entry.name, *entry.spellings], function)
    functions |= dict.fromkeys(("powabs", "pow_abs"), Function(recipe.ABS_POW, 2))
    functions |= {short: functions[name] for short, name in _SYMPY.items()}
    return functions | {name: one for name, one in EXPANSIONS.items() if "." not in name}


FUNCTIONS = _built_in_functions()


def as_dialect(dialect: str, count_from: int | None = None) -> Dialect:
    check_choice("dialect", dialect, DIALECTS)
    if count_from is None:
        return DIALECTS[dialect]
    first = check_integer("count_from", count_from, 0, 1)
    return DIALECTS[dialect].numbering._replace(first=first, first_index=first)


def functions_of(dialect: Dialect, operators: OperatorSet) -> dict[str, Function]:
    """Every name that can be called. Users' operators win over spellings of ours."""
    own = {spelling: FUNCTIONS[name] for spelling, name in dialect.spellings}
    users = {user.name: Function(ord(user.label), user.arity) for user in operators._user}
    return FUNCTIONS | own | users
