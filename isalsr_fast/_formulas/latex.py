"""The notation of LaTeX's math mode, with amsmath."""

import math
import re
import unicodedata
from functools import lru_cache

from isalsr_fast._dags.text.notation import (
    Notation,
    Words,
    make_needs,
    make_words,
    number_lines,
    split_words,
)
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.formulas import print_style as ps
from isalsr_fast._kernels.values.built_ins import OPERATORS

_OPEN, _CLOSE = r"\left(", r"\right)"
_MARKS = {
    ps.OPEN_MARK: _OPEN,
    ps.CLOSE_MARK: _CLOSE,
    ps.PLUS_MARK: " + ",
    ps.MINUS_MARK: " - ",
    ps.NEGATION_MARK: "-",
    ps.TIMES_MARK: r" \cdot ",
    ps.COMMA_MARK: ", ",
    ps.ONE: "1",
    ps.CONSTANT_ONE: "1",
    ps.BEFORE_NUMERATOR: r"\frac{",
    ps.BEFORE_DIVISORS: "}{",
    ps.BETWEEN_DIVISORS: r" \cdot ",
    ps.AFTER_DIVISORS: "}",
    ps.BEFORE_EXPONENT: "^{",
    ps.AFTER_EXPONENT: "}",
}
_NEEDS = make_needs(
    {
        ps.SUBTRAHEND: ps.PRODUCT,
        ps.NEGATED: ps.PRODUCT,
        ps.FIRST_FACTOR: ps.PRODUCT,
        ps.FACTOR: ps.PRODUCT,
        ps.DIVISOR: ps.PRODUCT,
        ps.BASE: ps.ATOM,
    },
    no_sign=(ps.SUBTRAHEND, ps.NEGATED, ps.FACTOR, ps.DIVISOR),
)
_CALLS = {operator.label: operator.latex for operator in OPERATORS}
_LOGARITHMS = {"log2": r"\log_{2}", "log10": r"\log_{10}"}  # shapes, with no label of their own
_NUMBERS = {math.pi: r"\pi", math.e: "e", math.inf: r"\infty", math.nan: r"\mathrm{NaN}"}
_GREEK = dict(
    re.findall(
        r"(\w)=(\w+)",
        "α=alpha β=beta γ=gamma δ=delta ε=epsilon ζ=zeta η=eta θ=theta ι=iota κ=kappa λ=lambda "
        "μ=mu ν=nu ξ=xi π=pi ρ=rho σ=sigma τ=tau υ=upsilon φ=phi χ=chi ψ=psi ω=omega Γ=Gamma "
        "Δ=Delta Θ=Theta Λ=Lambda Ξ=Xi Π=Pi Σ=Sigma Υ=Upsilon Φ=Phi Ψ=Psi Ω=Omega",
    )
)
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "#$%&_{} "}
    | {"\\": r"\backslash{}", "^": r"\hat{}", "~": r"\sim{}"}
    | dict.fromkeys("\t\n\r", r"\ ")
    | {letter: rf"\{name}{{}}" for letter, name in _GREEK.items()}
)
_SUBSCRIPTED = re.compile(r"([^\W\d_]+)(?:_([^\W_]+)|(\d+))")
# Side by side, 2 and 3 would read as 23, and 2 and a fraction as a mixed number.
_NEEDLESS_DOT = re.compile(r" \\cdot (?!\d|\\frac\{)")


def _symbol(name: str) -> str:
    if _GREEK.get(name, name) in _GREEK.values():
        return "\\" + _GREEK.get(name, name)
    if name.isascii() and len(name) == 1 and name.isalpha():
        return name
    return rf"\mathrm{{{name.translate(_ESCAPES)}}}"


def _subscripted(name: str) -> str:
    parts = _SUBSCRIPTED.fullmatch(unicodedata.normalize("NFKC", name))
    if parts is None:
        return _symbol(name)
    subscript = parts[2] or parts[3]
    return f"{_symbol(parts[1])}_{{{subscript if subscript.isdigit() else _symbol(subscript)}}}"


def _variables(names: tuple[str, ...]) -> list[str]:
    """Names that would look alike, such as x1 and x_1, are written as they are."""
    texts = [_subscripted(name) for name in names]
    if len(set(texts)) == len(texts):
        return texts
    return [rf"\mathrm{{{name.translate(_ESCAPES)}}}" for name in names]


def _call(label: str, name: str) -> tuple[str, str]:
    """What stands before and after the arguments."""
    before, encloses, after = (_CALLS.get(label) or _LOGARITHMS.get(name, "")).partition("…")
    if encloses:
        return before, after
    return (before or rf"\operatorname{{{name.translate(_ESCAPES)}}}") + _OPEN, _CLOSE


def _number(text: str) -> tuple[str, int]:
    mantissa, _, exponent = text.partition("e")
    if not (exponent and text[0].isdigit()):
        return text, ps.ATOM
    if mantissa == "1":
        return f"10^{{{exponent}}}", ps.POWER
    return rf"{mantissa} \cdot 10^{{{exponent}}}", ps.PRODUCT


@lru_cache(maxsize=16)
def latex_notation(variables: tuple[str, ...], functions: tuple[tuple[str, str], ...]) -> Notation:
    """`functions` pairs each label with its name."""
    names = _variables(variables)
    named = {value: name for value, name in _NUMBERS.items() if name not in names}

    def spell_numbers(magnitudes: Array, digits: int | None) -> Words:
        spelled = [_number(text) for text in number_lines(magnitudes, digits, named).split()]
        return split_words("".join(f"{text}\n" for text, _ in spelled), [at for _, at in spelled])

    words = make_words(_MARKS, {label: _call(label, name) for label, name in functions}, names)
    return Notation(words, spell_numbers, _NEEDS, ps.POWER)


def polish(text: str) -> str:
    """Drop the marks that only the next word shows to be needless. No name holds a bare space."""
    return _NEEDLESS_DOT.sub(r" \\, ", text.replace(" + -", " - "))
