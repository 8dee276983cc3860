"""What ends an operand: a closing bracket or bar, a comma or semicolon, or the end of the row."""

import math

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline
from isalsr_fast._kernels.dags.alphabet import LOG
from isalsr_fast._kernels.formulas import faults, symbols
from isalsr_fast._kernels.formulas.parse_conditions import (
    ends_in_condition,
    read_condition_sign,
    release_conditions,
)
from isalsr_fast._kernels.formulas.parser_state import (
    BARS,
    CALL,
    COMPARISON,
    GROUP,
    PAIR,
    ROW,
    SUM,
    TUPLE,
    blame_top,
    count_arguments,
    release_down_to,
    start_argument,
)
from isalsr_fast._kernels.formulas.recipe import (
    IS_FIXED,
    PIECEWISE,
    TWO_OR_MORE,
    add_number,
    mark_bracketed,
    push,
    widen,
)
from isalsr_fast._kernels.formulas.symbols import next_symbol
from isalsr_fast._kernels.formulas.templates import BRANCH, Templates, call_function

_TRUE = np.frombuffer(b"True", np.uint8)


@inline
def _is_piecewise(parser: Record, top: int) -> bool:
    return parser.binding[top] == CALL and parser.operation[top] == PIECEWISE


@inline
def _close_pair(parser: Record, data: Array) -> None:
    parser.top -= 1
    parser.after_pair = next_symbol(data, parser.after, parser.end)[1]


@inline
def _part_pair(parser: Record, data: Array) -> int:
    """The comma of (value, condition). The condition `True` leaves nothing on the stack."""
    parser.binding[parser.top] = PAIR
    at = next_symbol(data, parser.after, parser.end)[1]
    for letter in _TRUE:
        if at == parser.end or data[at] != letter:
            return status.OK
        at += 1
    symbol, _, after = next_symbol(data, at, parser.end)
    if symbol != symbols.CLOSE:
        return status.OK
    parser.after, parser.wants_operand = after, False
    _close_pair(parser, data)
    is_last = next_symbol(data, after, parser.end)[0] in (symbols.CLOSE, symbols.END)
    return status.OK if is_last else blame_top(parser, faults.NO_PAIRS)


@inline
def _part_tuple(parser: Record) -> int:
    """A semicolon inside brackets that opened directly after those of a call."""
    call = parser.top
    while parser.binding[call] == GROUP:
        call -= 1
    if parser.binding[call] != CALL or parser.height[call] != parser.height[parser.top]:
        return faults.STRAY_COMMA
    parser.met_tuple = True
    if parser.drops_tuples:
        parser.top = call
    elif call == parser.top - 1:
        parser.binding[parser.top] = TUPLE
    else:
        return faults.STRAY_COMMA
    return status.OK


@helper
def _part_group(parser: Record, data: Array, symbol: int) -> int:
    """A comma or a semicolon that is not simply between two arguments."""
    top = parser.top
    if parser.binding[top] == CALL:
        return status.OK if parser.after_pair == parser.at else blame_top(parser, faults.NO_PAIRS)
    if parser.binding[top] == GROUP and _is_piecewise(parser, top - 1):
        return _part_pair(parser, data)
    if symbol == symbols.SEMICOLON and parser.binding[top] == GROUP:
        return _part_tuple(parser)
    in_tuple = symbol == symbols.SEMICOLON and parser.binding[top] == TUPLE
    return status.OK if in_tuple else faults.STRAY_COMMA


@helper
def _close_piecewise(parser: Record, templates: Templates) -> int:
    """Join the branches from the last on. Where no condition holds, the value is NaN."""
    if parser.after_pair != parser.at:
        return blame_top(parser, faults.NO_PAIRS)
    recipe, place = parser.builder.recipe, widen(parser.opened_at[parser.top])
    if count_arguments(parser) % 2 == 0:
        push(recipe, add_number(recipe, math.nan, IS_FIXED, place))
    while count_arguments(parser) > 1:
        call_function(recipe, templates, BRANCH, 3, place)
    parser.top -= 1
    return status.OK


@inline
def _close_call(parser: Record, templates: Templates) -> int:
    top, count = parser.top, count_arguments(parser)
    operation, wanted = widen(parser.operation[top]), parser.n_operands[top]
    if operation == PIECEWISE:
        return _close_piecewise(parser, templates)
    fits = count > 1 if wanted == TWO_OR_MORE else count == wanted
    if not (fits or (operation == LOG and count == 2)):
        return blame_top(parser, faults.ARGUMENT_COUNT)
    call_function(parser.builder.recipe, templates, operation, count, widen(parser.opened_at[top]))
    parser.top = top - 1
    return status.OK


@helper
def _close_inner(parser: Record, data: Array) -> int:
    """The bracket of a PAIR or a TUPLE."""
    if parser.binding[parser.top] == PAIR:
        _close_pair(parser, data)
        return status.OK
    parser.top -= 1
    is_whole = next_symbol(data, parser.after, parser.end)[0] == symbols.CLOSE
    return status.OK if is_whole else blame_top(parser, faults.UNCLOSED)


@inline
def read_closing(parser: Record, data: Array, templates: Templates, symbol: int) -> int:
    release_down_to(parser, SUM)
    if symbol == symbols.BAR and parser.binding[parser.top] != BARS and ends_in_condition(parser):
        return read_condition_sign(parser, data, templates, symbol)
    if parser.binding[parser.top] >= COMPARISON:
        code = release_conditions(parser, templates, COMPARISON)
        if code != status.OK:
            return code
    opening = parser.binding[parser.top]
    if symbol in (symbols.COMMA, symbols.SEMICOLON):
        if parser.separator != symbol and parser.separator != symbols.END:
            return faults.MIXED_SEPARATORS
        parser.separator = symbol
        start_argument(parser)
        is_plain = opening == CALL and parser.operation[parser.top] != PIECEWISE
        return status.OK if is_plain else _part_group(parser, data, symbol)
    if symbol == symbols.END:
        return status.OK if opening == ROW else blame_top(parser, faults.UNCLOSED)
    if opening == ROW or (symbol == symbols.BAR and opening != BARS):
        return faults.UNOPENED
    if symbol == symbols.CLOSE and opening == BARS:
        return blame_top(parser, faults.UNCLOSED)
    if opening == GROUP:
        mark_bracketed(parser.builder.recipe)
        parser.top -= 1
        return status.OK
    return _close_inner(parser, data) if opening >= PAIR else _close_call(parser, templates)
