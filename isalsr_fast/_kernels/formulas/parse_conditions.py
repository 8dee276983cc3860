"""Comparisons, and the `&`, `|` and `~` that join them, with Python's precedence."""

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline
from isalsr_fast._kernels.dags.alphabet import EQUAL, GREATER, GREATER_EQUAL, MAX, MUL
from isalsr_fast._kernels.formulas import faults, symbols
from isalsr_fast._kernels.formulas.parser_state import (
    AND,
    COMPARISON,
    OR,
    SUM,
    blame_top,
    count_arguments,
    hold,
    release_down_to,
)
from isalsr_fast._kernels.formulas.recipe import CONDITION, widen
from isalsr_fast._kernels.formulas.symbols import read_symbol
from isalsr_fast._kernels.formulas.templates import (
    LESS,
    LESS_EQUAL,
    NOT_EQUAL,
    Templates,
    call_function,
)

_NO_COMPARISON = 0


@inline
def ends_in_condition(parser: Record) -> bool:
    """Whether the last operand can only be 0 or 1."""
    recipe = parser.builder.recipe
    item = recipe.stack[recipe.height - 1]
    compares = recipe.label[item] in (GREATER, GREATER_EQUAL, EQUAL)
    return compares or recipe.flags[item] & CONDITION != 0


@helper
def release_conditions(parser: Record, templates: Templates, binding: int) -> int:
    """Apply the comparisons, `|` and `&` that bind at least this tightly."""
    recipe = parser.builder.recipe
    while parser.binding[parser.top] >= binding:
        top = parser.top
        if parser.binding[top] != COMPARISON and not ends_in_condition(parser):
            return blame_top(parser, faults.NO_CONDITION)
        operation, count = widen(parser.operation[top]), count_arguments(parser) + 1
        call_function(recipe, templates, operation, count, widen(parser.opened_at[top]))
        recipe.flags[recipe.stack[recipe.height - 1]] |= CONDITION
        parser.top = top - 1
    return status.OK


@inline
def _read_comparison(parser: Record, data: Array, symbol: int) -> int:
    """The operation of the sign here, which may have two characters."""
    following, after = read_symbol(data, parser.after, parser.end)
    or_equal = following == symbols.EQUALS and symbol <= symbols.BANG
    if or_equal:
        parser.after = after
    if symbol in (symbols.BELOW, symbols.AT_MOST):
        return LESS if symbol == symbols.BELOW and not or_equal else LESS_EQUAL
    if symbol in (symbols.ABOVE, symbols.AT_LEAST):
        return GREATER if symbol == symbols.ABOVE and not or_equal else GREATER_EQUAL
    if symbol == symbols.UNEQUAL or (symbol == symbols.BANG and or_equal):
        return NOT_EQUAL
    return EQUAL if or_equal else _NO_COMPARISON


@helper
def read_condition_sign(parser: Record, data: Array, templates: Templates, symbol: int) -> int:
    """A comparison's sign, `&` or `|`."""
    joins = symbol in (symbols.AMPERSAND, symbols.BAR)
    if joins:
        binding, operation = (OR, MAX) if symbol == symbols.BAR else (AND, MUL)
    else:
        binding, operation = COMPARISON, _read_comparison(parser, data, symbol)
    if operation == _NO_COMPARISON:
        return faults.NO_OPERATOR
    release_down_to(parser, SUM)
    code = release_conditions(parser, templates, binding + 1)
    if code != status.OK:
        return code
    if joins and not ends_in_condition(parser):
        return faults.NO_CONDITION
    if parser.binding[parser.top] != binding:
        hold(parser, binding, operation, 2)
    elif not joins:
        return faults.CHAINED
    parser.wants_operand = True  # a run of `|` or of `&` is one operation
    return status.OK
