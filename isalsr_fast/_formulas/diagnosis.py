"""Words for a formula that was refused: the place, the cause, and a way out where one is near."""

import re
import string
from collections.abc import Callable
from typing import Any

from isalsr_fast._base.errors import Fault, Hint
from isalsr_fast._dags.text.spelling import NUMBERS, find_stray, is_raised
from isalsr_fast._formulas.construction import describe_absent, describe_size
from isalsr_fast._formulas.dialects import DIALECTS
from isalsr_fast._formulas.fault_scene import (
    MOST_SHOWN,
    NAME,
    TOKEN,
    FaultScene,
    needs_brackets,
    quote_token,
    quoting_hint,
)
from isalsr_fast._formulas.naming import Naming
from isalsr_fast._formulas.unknown_names import no_value, unknown_function, unknown_name
from isalsr_fast._kernels.base.limits import MAX_VARS
from isalsr_fast._kernels.base.text import Text
from isalsr_fast._kernels.dags.alphabet import LOG
from isalsr_fast._kernels.formulas import faults, symbols
from isalsr_fast._kernels.formulas.recipe import PIECEWISE, TWO_OR_MORE

_POWER_OF_NAME = re.compile(rf"({NAME})(?:(?:\^|\*\*)-?[0-9]+|[⁻⁰¹²³⁴-⁹]+)\s*$")
_RAISED_HINT = "a raised exponent must be a whole number of at most 15 digits; write others with ^"
_CHARACTER_HINTS = {
    **dict.fromkeys("]{}", "only round brackets group"),
    "[": "only round brackets group, and only x, X and params take an index",
    "=": "only a leading 'y =' is skipped",
    ".": "only np., numpy. and math. are known as modules; quote a name that holds a point",
    "%": "write mod(a, b)",
    "~": "write ~(condition)",
    "\\": "LaTeX is not read",
    "'": 'names are quoted with ` or "',
}
_MEMBER_HINTS = {
    "max": "It reduces an array; for the greater of two values write np.maximum(a, b)",
    "min": "It reduces an array; for the lesser of two values write np.minimum(a, b)",
    "remainder": "For a remainder with the sign of b write mod(a, b)",
}
_PAIRS = "Piecewise takes pairs (value, condition), and only the last condition may be True"


def _no_operand(scene: FaultScene) -> Fault:
    if scene.token == "/" and scene.before.endswith("/"):
        return scene.fault("'//' is not read; write floor(a/b)")
    if scene.token:
        return scene.fault(f"expected a number, a name or '(', not {quote_token(scene.token)}")
    if not scene.previous:
        return scene.fault("the formula is empty")
    return scene.fault(
        f"the formula ends after {quote_token(scene.previous)}, where an operand must follow"
    )


def _product_hint(scene: FaultScene) -> str:
    previous, token = scene.previous, scene.token
    if scene.before[-1] in string.digits and token[0] in "._":
        return "; a number holds only digits, one point and an exponent"
    if all(
        part.replace(".", "").isalnum() and not is_raised(part[0]) for part in (previous, token)
    ):
        hint = f"; for a product write {quote_token(f'{previous}*{token}')}"
        may_be_name = scene.before[-1] == " " and previous[0].isalpha() and token[0].isalpha()
        return hint + ", and put a name with spaces in backticks" * may_be_name
    return "; a product needs a '*'"


def _no_operator(scene: FaultScene) -> Fault:
    previous, token = scene.previous, scene.token
    if previous in scene.naming.reserved and previous not in scene.naming.declared:
        return needs_brackets(scene, previous)
    if token == "if":
        return scene.fault("'a if c else b' is not read; write where(c, a, b)")
    power = _POWER_OF_NAME.search(scene.before[-MOST_SHOWN:])
    if power and power[1] in scene.naming.functions and power[1] not in scene.naming.declared:
        return scene.fault(f"a function's power goes after its argument: {power[1]}(x)^2")
    if symbols.SYMBOLS.get(token[0], symbols.LETTER) >= symbols.RAISED_PLUS:
        return scene.fault(_RAISED_HINT)
    cause = f"an operator is missing between {quote_token(previous)} and {quote_token(token)}"
    quoting = quoting_hint(scene)
    if scene.before.endswith(")") and token == "(" and not quoting:
        owners = tuple(name for name, dialect in DIALECTS.items() if dialect.juxtaposes)
        hint = Hint("; write (a)*(b), or pass {dialect}, which reads (a)(b)", owners)
        return scene.fault(cause, hint)
    return scene.fault(cause + (quoting or _product_hint(scene)))


def _argument_count(scene: FaultScene) -> Fault:
    functions = scene.naming.functions
    folded = {name.lower(): function for name, function in functions.items()} | functions
    operation, count = folded.get(scene.token) or folded.get(scene.token.lower()) or (0, 1)
    if operation == PIECEWISE:
        return scene.fault(_PAIRS)
    wanted = {TWO_OR_MORE: "2 or more arguments", 1: "1 argument"}.get(count, f"{count} arguments")
    wanted = "1 or 2 arguments" if operation == LOG else wanted
    return scene.fault(f"{scene.token!r} takes {wanted}, not {scene.detail}")


def _unknown_member(scene: FaultScene) -> Fault:
    hint = _MEMBER_HINTS.get(scene.token) or (
        "Its functions are called with brackets, and its numbers are pi, e, inf and nan"
    )
    return scene.fault(f"{quote_token(scene.token)} of this module is not read here. {hint}")


def _bad_quote(scene: FaultScene) -> Fault:
    return scene.fault(
        "a quoted name is empty" if scene.token[1:] else f"the quote {scene.token} is never closed"
    )


def _unopened(scene: FaultScene) -> Fault:
    hint = (
        "; for a product write a*|b|, and for conditions (a > 0) | (b > 0)"
        if scene.token == "|"
        else ""
    )
    return scene.fault(f"unbalanced bracket: this {scene.token!r} closes nothing{hint}")


_WORDINGS: dict[int, Callable[[FaultScene], Fault]] = {
    faults.NOT_IN_SET: lambda scene: scene.fault(
        describe_absent(scene.detail, scene.naming.operators)
    ),
    faults.NO_OPERAND: _no_operand,
    faults.NO_OPERATOR: _no_operator,
    faults.UNKNOWN_FUNCTION: unknown_function,
    faults.UNKNOWN_NAME: unknown_name,
    faults.BAD_QUOTE: _bad_quote,
    faults.ARGUMENT_COUNT: _argument_count,
    faults.UNOPENED: _unopened,
    faults.STRAY_COMMA: lambda scene: scene.fault(
        "a semicolon can only part a function's arguments"
        if scene.token == ";"
        else "a comma can only part a function's arguments; decimals take a point"
    ),
    faults.MIXED_SEPARATORS: lambda scene: scene.fault(
        "a formula parts its arguments by commas or by semicolons, not both; decimals take a point"
    ),
    faults.NO_VALUE: no_value,
    faults.UNKNOWN_MEMBER: _unknown_member,
    faults.BAD_INDEX: lambda scene: scene.fault(
        f"an index is a whole number up to {MAX_VARS:,}, as in x[0], X[:, 0] or params[0]"
    ),
    faults.CHAINED: lambda scene: scene.fault(
        "comparisons do not chain: for a < b < c write (a < b) & (b < c)"
    ),
    faults.NO_CONDITION: lambda scene: scene.fault(
        f"{scene.token!r} joins comparisons, each in brackets: (a > 0) {scene.token} (b > 0)"
    ),
    faults.NO_PAIRS: lambda scene: scene.fault(_PAIRS),
}
_TOKEN_FAULTS = (
    faults.NO_OPERAND,
    faults.NO_OPERATOR,
    faults.UNKNOWN_FUNCTION,
    faults.UNKNOWN_NAME,
)


def _find_unknown_character(token: str) -> int | None:
    symbol = symbols.SYMBOLS.get(token[:1], symbols.LETTER)
    if token and token in ".=[]:!~":
        return 0
    return find_stray(token) if symbol == symbols.LETTER and token not in NUMBERS else None


def describe_formula_fault(text: Text, row: int, report: Any, naming: Naming) -> Fault:
    code = int(report["code"])
    if fault := describe_size(code):
        return fault
    data, cut = text.data[text.starts[row] : text.stops[row]], max(report["place"], 0)
    before, rest = (_decode(part.tobytes()) for part in (data[:cut], data[cut:]))
    token = next(TOKEN.finditer(rest))[0]
    scene, position = FaultScene(before, token, rest, int(report["detail"]), naming), len(before)
    if code == faults.UNCLOSED:
        opening = 0 if token == "|" else rest.index("(")
        return Fault(
            position + opening, f"unbalanced bracket: this {rest[opening]!r} is never closed"
        )
    if code in _TOKEN_FAULTS and (offset := _find_unknown_character(token)) is not None:
        hint = _RAISED_HINT if is_raised(token[offset]) else _CHARACTER_HINTS.get(token[offset])
        advice = quoting_hint(scene) or (f"; {hint}" if hint else "")
        return Fault(position + offset, f"unexpected character {token[offset]!r}{advice}")
    return _WORDINGS[code](scene)


def _decode(data: bytes) -> str:
    try:
        return data.decode("utf-8", "surrogatepass")
    except UnicodeDecodeError:
        return data.decode("utf-8", "surrogateescape")
