"""What reading and writing formulas must agree on."""

import math
import unicodedata

from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._kernels.formulas.symbols import DIGIT, LETTER, SYMBOLS

PLAIN_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
# Under these rules a * (1/b) is not a / b.
KEEP_DIVISION = ("gplearn", "deap", "reference")

# This never grows: a name that is not here is a variable, in formulas whose keys are stored.
NUMBERS = {
    **dict.fromkeys(("pi", "π"), math.pi),
    "E": math.e,
    **dict.fromkeys(("inf", "Inf", "∞", "oo"), math.inf),
    **dict.fromkeys(("nan", "NaN", "zoo"), math.nan),
}

# The functions whose bare names are refused as variables. The list never grows: a formula that
# has a variable named gamma must go on parsing, and printing, when gamma becomes a function.
_RESERVED = """
    add Add mul Mul multiply sub subtract div divide truediv pow Pow power neg negative
    inv reciprocal sqrt cbrt square cube exp log ln log10 log2 log1p sin cos tan sinh cosh tanh
    asin arcsin acos arccos atan arctan erf abs Abs fabs absolute floor ceil ceiling sign sgn
    min Min minimum max Max maximum
"""
RESERVED = frozenset(_RESERVED.split())


def keeps_sub(operators: OperatorSet) -> bool:
    """Whether a - b stays one node."""
    return _must_stay(operators, "-", "+g")


def keeps_div(operators: OperatorSet) -> bool:
    """Whether a / b stays one node."""
    return operators.name in KEEP_DIVISION or _must_stay(operators, "/", "*i")


def _must_stay(operators: OperatorSet, label: str, expansion: str) -> bool:
    return label in operators.labels and not set(expansion) <= set(operators.labels)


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
    return name in RESERVED or name in NUMBERS or find_stray(name) is not None
