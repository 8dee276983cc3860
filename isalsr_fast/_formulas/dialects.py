"""The dialects, and the words that they know."""

import math
import re
import unicodedata
from typing import NamedTuple

from isalsr_fast._base.errors import check_choice
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._kernels.dags.alphabet import CONST, VARIADIC
from isalsr_fast._kernels.formulas import recipe
from isalsr_fast._kernels.formulas.symbols import DIGIT, LETTER, SYMBOLS
from isalsr_fast._kernels.values.built_ins import OPERATORS

PLAIN_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


class Function(NamedTuple):
    operation: int
    n_operands: int


class Dialect(NamedTuple):
    name: str
    operators: str
    prefix: str = ""  # of its numbered variables
    first: int = 0  # the number of the first column
    spellings: tuple[tuple[str, str], ...] = ()  # its own names for functions
    juxtaposes: bool = False  # (a)(b) is a product

    def column_of(self, name: str) -> int | None:
        """The column that a numbered variable stands for, in range or not; None for other names."""
        found = re.fullmatch(f"{self.prefix}(0|[1-9][0-9]{{0,17}})", name.translate(PLAIN_DIGITS))
        return int(found[1]) - self.first if found and self.prefix else None

    def name_of(self, column: int) -> str:
        return f"{self.prefix}{column + self.first}"


_PYSR = (
    ("plus", "add"),
    ("mult", "mul"),
    *((f"safe_{name}", name) for name in ("log", "log2", "log10", "log1p", "sqrt", "pow")),
)
_DEAP = (("protectedDiv", "div"), ("protectedLog", "log"))
DIALECTS = {
    dialect.name: dialect
    for dialect in (
        Dialect("math", "ieee"),
        Dialect("pysr", "ieee", "x", spellings=_PYSR),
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

# Each name's value, and its flags.
NUMBERS = {
    **dict.fromkeys(("pi", "π"), (math.pi, recipe.IS_FIXED)),
    "E": (math.e, recipe.IS_FIXED),
    **dict.fromkeys(("inf", "Inf", "∞"), (math.inf, 0)),
    **dict.fromkeys(("nan", "NaN"), (math.nan, 0)),
}


def _built_in_functions() -> dict[str, Function]:
    functions = {name: Function(operation, 1) for name, operation in _EXPANDED.items()}
    for entry in OPERATORS:
        label, arity = entry.label, entry.arity
        if ord(label) != CONST:
            function = Function(ord(label), recipe.TWO_OR_MORE if arity == VARIADIC else arity)
            functions |= dict.fromkeys([entry.name, *entry.spellings], function)
    return functions


FUNCTIONS = _built_in_functions()


def as_dialect(dialect: str) -> Dialect:
    check_choice("dialect", dialect, DIALECTS)
    return DIALECTS[dialect]


def functions_of(dialect: Dialect, operators: OperatorSet) -> dict[str, Function]:
    """Every name that can be called. Users' operators win over spellings of ours."""
    own = {spelling: FUNCTIONS[name] for spelling, name in dialect.spellings}
    users = {user.name: Function(ord(user.label), user.arity) for user in operators._user}
    return FUNCTIONS | own | users


def is_raised(character: str) -> bool:
    """Python takes eˣ for one name, but its writer means a power."""
    return unicodedata.decomposition(character).startswith("<super>")


def find_stray(name: str) -> int | None:
    """The position of the first character that cannot be in an unquoted name."""
    if name.isascii() and name.isidentifier():
        return None
    for position, character in enumerate(name):
        allowed = (LETTER, DIGIT) if position else (LETTER,)
        alone = "_" + character.translate(PLAIN_DIGITS) if position else character
        in_names = alone.isidentifier() and not is_raised(character)
        if not in_names or SYMBOLS.get(character, LETTER) not in allowed:
            return position
    return None


def needs_quotes(name: str) -> bool:
    """Whether `parse`, not told the variables, would read the bare name as anything else."""
    return name in FUNCTIONS or name in NUMBERS or find_stray(name) is not None
