"""Words for a formula that was refused: the place, the cause, and a way out where one is near."""

import math
import re
import string
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA

from isalsr_fast._base.errors import Fault, Hint
from isalsr_fast._dags.text.spelling import NUMBERS, find_stray, is_raised
from isalsr_fast._dags.variables import list_names
from isalsr_fast._formulas.construction import describe_absent, describe_size
from isalsr_fast._formulas.dialects import DIALECTS
from isalsr_fast._formulas.naming import NUMBERED_PARAMETER, Naming, dialects_numbering
from isalsr_fast._kernels.base.limits import MAX_VARS
from isalsr_fast._kernels.base.text import Text
from isalsr_fast._kernels.dags.alphabet import LOG
from isalsr_fast._kernels.formulas import faults, symbols
from isalsr_fast._kernels.formulas.recipe import PIECEWISE, TWO_OR_MORE

_MOST_SHOWN = 40  # characters of a token
_NOT_IN_NAMES = "".join(key for key, symbol in symbols.SYMBOLS.items() if symbol > symbols.DIGIT)
_NAME = rf"(?:(?![{re.escape(_NOT_IN_NAMES)}])[\w\x80-\U0010ffff])+"
_TOKEN = re.compile(
    rf"""`(?:[^`]|``)*+`|"(?:[^"]|"")*+"|\.?[0-9][0-9.]*(?:[eEf][-+]?[0-9]+)?|{_NAME}|\*\*|.|""",
    re.DOTALL,
)
_POWER_OF_NAME = re.compile(rf"({_NAME})(?:(?:\^|\*\*)-?[0-9]+|[⁻⁰¹²³⁴-⁹]+)\s*$")
_RAISED_HINT = "a raised exponent must be a whole number of at most 15 digits; write others with ^"
# Functions in their own right. To offer cosh for coth, or sin for sinc, would mislead.
_OTHER_FUNCTIONS = {*dir(math), *dir(np), "coth", "sec", "sech", "csc", "csch", "acot"}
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
_INDEX = re.compile(r"[xX]\s*\[[\s:,]*([0-9]+)\s*\]")
_PAIRS = "Piecewise takes pairs (value, condition), and only the last condition may be True"
_OWN_FUNCTIONS = Hint("; {define} adds functions of your own")


class _Scene(NamedTuple):
    """A row, cut at its fault."""

    before: str
    token: str  # empty at the end of the row
    rest: str  # the token included
    detail: int
    naming: Naming

    @property
    def previous(self) -> str:
        """The token before this one."""
        tokens = _TOKEN.findall(self.before[-2 * _MOST_SHOWN :].rstrip())
        return tokens[-2] if len(tokens) > 1 else ""

    @property
    def is_quoted(self) -> bool:
        return symbols.SYMBOLS.get(self.token[:1]) == symbols.QUOTE

    @property
    def name(self) -> str:
        quote = self.token[:1]
        return self.token[1:-1].replace(2 * quote, quote) if self.is_quoted else self.token

    def fault(self, problem: str, hint: Hint | None = None) -> Fault:
        return Fault(len(self.before), problem, hint)


def _show(token: str) -> str:
    return repr(token if len(token) <= _MOST_SHOWN else token[:_MOST_SHOWN] + "...")


def suggest(name: str, known: Iterable[str]) -> str:
    """A hint, if some name is within a slip or two. Case does not count."""
    slips = min(len(name) // 3, 2)
    found = process.extractOne(
        name, list(known), scorer=OSA.distance, processor=str.lower, score_cutoff=slips
    )
    return f"; did you mean {found[0]!r}?" if found else ""


def _quoting_hint(scene: _Scene) -> str:
    """For a declared name that was written here without the quotes that it needs."""
    for name in scene.naming.awkward:
        for cut in range(len(name)):
            if scene.before.endswith(name[:cut]) and scene.rest.startswith(name[cut:]):
                return f"; write the name {name!r} in quotes: `{name.replace('`', '``')}`"
    return ""


def _needs_brackets(scene: _Scene, name: str) -> Fault:
    return scene.fault(
        f"{name!r} is a function, so its argument goes in brackets: {name}(x)",
        Hint(". For a variable of that name, quote it or list it in {variables}"),
    )


def _no_operand(scene: _Scene) -> Fault:
    if scene.token:
        return scene.fault(f"expected a number, a name or '(', not {_show(scene.token)}")
    if not scene.previous:
        return scene.fault("the formula is empty")
    return scene.fault(
        f"the formula ends after {_show(scene.previous)}, where an operand must follow"
    )


def _product_hint(scene: _Scene) -> str:
    previous, token = scene.previous, scene.token
    if scene.before[-1] in string.digits and token[0] in "._":
        return "; a number holds only digits, one point and an exponent"
    if all(
        part.replace(".", "").isalnum() and not is_raised(part[0]) for part in (previous, token)
    ):
        return f"; for a product write {_show(f'{previous}*{token}')}"
    return "; a product needs a '*'"


def _no_operator(scene: _Scene) -> Fault:
    previous, token = scene.previous, scene.token
    if previous in scene.naming.reserved and previous not in scene.naming.declared:
        return _needs_brackets(scene, previous)
    power = _POWER_OF_NAME.search(scene.before[-_MOST_SHOWN:])
    if power and power[1] in scene.naming.functions and power[1] not in scene.naming.declared:
        return scene.fault(f"a function's power goes after its argument: {power[1]}(x)^2")
    if symbols.SYMBOLS.get(token[0], symbols.LETTER) >= symbols.RAISED_PLUS:
        return scene.fault(_RAISED_HINT)
    cause = f"an operator is missing between {_show(previous)} and {_show(token)}"
    quoting = _quoting_hint(scene)
    if scene.before.endswith(")") and token == "(" and not quoting:
        owners = tuple(name for name, dialect in DIALECTS.items() if dialect.juxtaposes)
        hint = Hint("; write (a)*(b), or pass {dialect}, which reads (a)(b)", owners)
        return scene.fault(cause, hint)
    return scene.fault(cause + (quoting or _product_hint(scene)))


def _unknown_function(scene: _Scene) -> Fault:
    name, naming = scene.token, scene.naming
    cause = f"unknown function {_show(name)}"
    owners = [owner for owner, dialect in DIALECTS.items() if name in dict(dialect.spellings)]
    if owners:
        return scene.fault(cause, Hint("; it belongs to {dialect}", tuple(owners)))
    is_operand = name in naming.declared or name in NUMBERS
    hint = _quoting_hint(scene)
    may_be_slip = not (hint or is_operand or name in _OTHER_FUNCTIONS)
    if may_be_slip and (question := suggest(name, naming.functions)):
        return scene.fault(cause + question, Hint(" If not, {define} adds functions of your own"))
    if not hint and (is_operand or len(name) == 1 or dialects_numbering(name)):
        hint = f"; for a product write {name}*(...)"
    if hint:
        return scene.fault(cause + hint, None if is_operand else _OWN_FUNCTIONS)
    return scene.fault(cause, _OWN_FUNCTIONS)


def _not_a_column(name: str, column: int, naming: Naming) -> str:
    dialect = naming.dialect
    if naming.variables is None:
        return f"{name!r} is past the limit of {MAX_VARS:,} variables"
    listed = list_names(naming.variables.names)
    if naming.numbers_columns:
        return (
            f"{name!r} stands for column {column}, counted from 0, but the variables are {listed}"
        )
    return f"{name!r} is not among the variables {listed}, which are not in {dialect.name}'s order"


def _unknown_index(scene: _Scene, written: str, index: int) -> Fault:
    naming, first = scene.naming, scene.naming.dialect.first_index
    if index < first:
        cause = f"{written!r} is no column when they are counted from {first}"
        return scene.fault(cause, _counting_hint(0))
    if naming.variables is None:
        return scene.fault(f"{written!r} is past the limit of {MAX_VARS:,} variables")
    cause = f"{written!r} is past the variables {list_names(naming.variables.names)}"
    return scene.fault(cause, _one_past_hint(naming, index - first, first))


def _counting_hint(first: int) -> Hint:
    return Hint(f"; if the formulas count from {first}, say so with {{count_from}}{first}")


def _one_past_hint(naming: Naming, column: int, first: int) -> Hint | None:
    is_next = naming.variables is not None and column == len(naming.variables.names)
    return _counting_hint(1) if first == 0 and is_next else None


def _no_value(scene: _Scene) -> Fault:
    name = scene.rest[: scene.rest.find("]") + 1] if scene.token == "params" else scene.name
    if scene.detail >= MAX_VARS:
        return scene.fault(f"{_show(name)} is past the limit of {MAX_VARS:,} parameters")
    return scene.fault(f"the parameter {_show(name or scene.name)} has no value in this row")


def _unknown_name(scene: _Scene) -> Fault:
    name, naming, dialect = scene.name, scene.naming, scene.naming.dialect
    if (indexed := _INDEX.match(scene.rest)) and naming.reads_indices:
        return _unknown_index(scene, indexed[0], int(indexed[1]))
    if naming.numbers_parameters and NUMBERED_PARAMETER.fullmatch(name):
        return _no_value(scene._replace(detail=0))
    column, owners = dialect.column_of(name), tuple(dialects_numbering(name))
    if column is not None and column < 0:
        # Another dialect would count from 0 too, but would bring its own operator set.
        return scene.fault(
            f"the variables are counted from {dialect.name_of(0)}", _counting_hint(0)
        )
    if column is not None:
        hint = _one_past_hint(naming, column, dialect.first)
        return scene.fault(_not_a_column(name, column, naming), hint)
    if name in naming.reserved and not scene.is_quoted:
        quoting = _quoting_hint(scene).removeprefix("; ")
        return scene.fault(quoting) if quoting else _needs_brackets(scene, name)
    if naming.variables is None:
        return scene.fault(
            f"{_show(name)} is not how {dialect.name} numbers variables",
            Hint("; pass {dialect}, or name the columns with {variables}", owners),
        )
    names = naming.variables.names
    cause = f"{_show(name)} is not among the variables {list_names(names)}"
    if owners and not any(tuple(dialects_numbering(known)) == owners for known in names):
        return scene.fault(cause, Hint("; it is a numbered variable of {dialect}", owners))
    advice = _quoting_hint(scene) or suggest(name, (*naming.declared, *NUMBERS))
    if NUMBERED_PARAMETER.fullmatch(name):
        return scene.fault(cause + advice, Hint("; {parameter_values} gives values to t0, t1, ..."))
    return scene.fault(cause + advice)


def _argument_count(scene: _Scene) -> Fault:
    functions = scene.naming.functions
    folded = {name.lower(): function for name, function in functions.items()} | functions
    operation, count = folded.get(scene.token) or folded.get(scene.token.lower(), (0, 1))
    if operation == PIECEWISE:
        return scene.fault(_PAIRS)
    wanted = {TWO_OR_MORE: "2 or more arguments", 1: "1 argument"}.get(count, f"{count} arguments")
    wanted = "1 or 2 arguments" if operation == LOG else wanted
    return scene.fault(f"{scene.token!r} takes {wanted}, not {scene.detail}")


def _bad_quote(scene: _Scene) -> Fault:
    return scene.fault(
        "a quoted name is empty" if scene.token[1:] else f"the quote {scene.token} is never closed"
    )


def _unopened(scene: _Scene) -> Fault:
    hint = (
        "; for a product write a*|b|, and for conditions (a > 0) | (b > 0)"
        if scene.token == "|"
        else ""
    )
    return scene.fault(f"unbalanced bracket: this {scene.token!r} closes nothing{hint}")


_WORDINGS: dict[int, Callable[[_Scene], Fault]] = {
    faults.NOT_IN_SET: lambda scene: scene.fault(
        describe_absent(scene.detail, scene.naming.operators)
    ),
    faults.NO_OPERAND: _no_operand,
    faults.NO_OPERATOR: _no_operator,
    faults.UNKNOWN_FUNCTION: _unknown_function,
    faults.UNKNOWN_NAME: _unknown_name,
    faults.BAD_QUOTE: _bad_quote,
    faults.ARGUMENT_COUNT: _argument_count,
    faults.UNOPENED: _unopened,
    faults.STRAY_COMMA: lambda scene: scene.fault(
        "a semicolon can only part a function's arguments"
        if scene.token == ";"
        else "a comma can only part a function's arguments; decimals take a point"
    ),
    faults.NO_VALUE: _no_value,
    faults.UNKNOWN_MEMBER: lambda scene: scene.fault(
        f"{_show(scene.token)} of this module is not read here. Its functions are called with "
        "brackets, and its numbers are pi, e, inf and nan"
    ),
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
    token = next(_TOKEN.finditer(rest))[0]
    scene, position = _Scene(before, token, rest, int(report["detail"]), naming), len(before)
    if code == faults.UNCLOSED:
        opening = 0 if token == "|" else rest.index("(")
        return Fault(
            position + opening, f"unbalanced bracket: this {rest[opening]!r} is never closed"
        )
    if code in _TOKEN_FAULTS and (offset := _find_unknown_character(token)) is not None:
        hint = _RAISED_HINT if is_raised(token[offset]) else _CHARACTER_HINTS.get(token[offset])
        advice = _quoting_hint(scene) or (f"; {hint}" if hint else "")
        return Fault(position + offset, f"unexpected character {token[offset]!r}{advice}")
    return _WORDINGS[code](scene)


def _decode(data: bytes) -> str:
    try:
        return data.decode("utf-8", "surrogatepass")
    except UnicodeDecodeError:
        return data.decode("utf-8", "surrogateescape")
