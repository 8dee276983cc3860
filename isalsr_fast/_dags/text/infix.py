"""The notation that `parse` reads."""

import math
import re
from functools import lru_cache

from isalsr_fast._dags.text.notation import (
    Notation,
    Words,
    make_needs,
    make_words,
    number_lines,
    split_words,
)
from isalsr_fast._dags.text.spelling import needs_quotes
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import CORE_LABELS, USER_LABELS
from isalsr_fast._kernels.formulas import print_style as ps

_MARKS = {
    ps.OPEN_MARK: "(",
    ps.CLOSE_MARK: ")",
    ps.PLUS_MARK: " + ",
    ps.MINUS_MARK: " - ",
    ps.NEGATION_MARK: "-",
    ps.TIMES_MARK: "*",
    ps.COMMA_MARK: ", ",
    ps.ONE: "1",
    ps.CONSTANT_ONE: "1.0",
    ps.BEFORE_DIVISORS: "/",
    ps.BETWEEN_DIVISORS: "/",
    ps.BEFORE_EXPONENT: "^",
}
_LEVELS = {
    ps.SUBTRAHEND: ps.QUOTIENT,
    ps.NEGATED: ps.SIGNED,
    ps.FIRST_FACTOR: ps.QUOTIENT,
    ps.FACTOR: ps.PRODUCT,
    ps.NUMERATOR: ps.QUOTIENT,
    ps.DIVISOR: ps.SIGNED,
    ps.LONE_DIVISOR: ps.SIGNED,
    ps.BASE: ps.ATOM,
    ps.EXPONENT: ps.SIGNED,
}
_PYSR_VARIABLE = re.compile("x[0-9]+")
# A variable hides the number of its name, so the first spelling that is free is taken.
_SPELLINGS = {
    math.pi: ("pi", repr(math.pi)),
    math.e: ("E", repr(math.e)),
    math.inf: ("inf", "1e999"),
    math.nan: ("nan", "NaN", "(1e999 - 1e999)"),
}


@lru_cache(maxsize=16)
def infix_notation(variables: tuple[str, ...], functions: tuple[tuple[str, str], ...]) -> Notation:
    """`functions` pairs each label with its name."""
    called = {name for label, name in functions if label in CORE_LABELS + USER_LABELS}
    hidden = set(filter(str.isalpha, variables))
    numbers = {
        value: next(text for text in spellings if text not in hidden)
        for value, spellings in _SPELLINGS.items()
    }

    def quote(name: str) -> str:
        return f"`{name.replace('`', '``')}`" if needs_quotes(name) or name in called else name

    def spell_numbers(magnitudes: Array, digits: int | None) -> Words:
        return split_words(number_lines(magnitudes, digits, numbers))

    calls = {label: (f"{name}(", ")") for label, name in functions}
    words = make_words(_MARKS, calls, [quote(name) for name in variables])
    # Such text may be read back as PySR's, in which -2^x0 is (-2)^x0.
    as_pysr = any(map(_PYSR_VARIABLE.fullmatch, variables))
    needs = make_needs(_LEVELS | {ps.NEGATED_POWER: ps.ATOM if as_pysr else ps.SIGNED})
    return Notation(words, spell_numbers, needs, ps.QUOTIENT)
