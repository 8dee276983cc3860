"""Text to steps, by operator precedence with an explicit stack."""

import math
from typing import NamedTuple

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, stopped
from isalsr_fast._kernels.base.limits import MAX_VARS
from isalsr_fast._kernels.base.text import Text
from isalsr_fast._kernels.dags.alphabet import ABS, ADD, DIV, MUL, NEG, POW, SQRT, SUB
from isalsr_fast._kernels.dags.tokenizer import check_row
from isalsr_fast._kernels.formulas import faults, symbols
from isalsr_fast._kernels.formulas.literals import digit_at, read_literal
from isalsr_fast._kernels.formulas.output import NO_PLACE, has_room, refuse, start_output, write_row
from isalsr_fast._kernels.formulas.parse_brackets import read_closing
from isalsr_fast._kernels.formulas.parse_conditions import read_condition_sign
from isalsr_fast._kernels.formulas.parse_names import read_name
from isalsr_fast._kernels.formulas.parser_state import (
    BARS,
    CALL,
    GROUP,
    POWER,
    PREFIX,
    PRODUCT,
    ROW,
    SUM,
    blame_top,
    count_arguments,
    hold,
    push_operand,
    release,
    release_down_to,
)
from isalsr_fast._kernels.formulas.recipe import (
    FUNCTION,
    MAX_PARTS,
    SHARED,
    UNIT,
    BuildOptions,
    add_number,
    apply_operation,
    is_number,
    push,
    start_recipe,
    widen,
)
from isalsr_fast._kernels.formulas.symbols import next_symbol, read_symbol
from isalsr_fast._kernels.formulas.templates import NOT, Templates
from isalsr_fast._kernels.formulas.words import (
    CALLED,
    NO_WORD,
    Vocabulary,
    forget_words,
    look_up,
    read_bare_name,
    read_quoted_name,
    start_words,
)

_STAR, _CLOSING, _APOSTROPHE = b"*)'"
_MAX_RAISED = 10**14  # one more digit is still exact as a float
_SPARE_PARAMETERS = 16


class Parameters(NamedTuple):
    """Row r's parameters have the values[starts[r]:stops[r]], and there are no more than `most`."""

    values: Array
    starts: Array
    stops: Array
    most: int
    is_open: bool  # there are as many as params[i] asks for, each 1.0


@inline
def _read_number(parser: Record, data: Array) -> int:
    value, parser.after = read_literal(parser.literal, data, parser.at, parser.end)
    flags = UNIT if parser.literal.is_integer and value == 1.0 else 0
    return push_operand(parser, add_number(parser.builder.recipe, value, flags, parser.place))


@helper
def _read_odd_operand(parser: Record, data: Array, symbol: int) -> int:
    """`~(...)`, or else a fault."""
    following, _, after = next_symbol(data, parser.after, parser.end)
    if symbol == symbols.TILDE and following == symbols.OPEN:
        hold(parser, CALL, NOT, 1)
        parser.after = after
        return status.OK
    closes_call = symbol == symbols.CLOSE and parser.binding[parser.top] == CALL
    if closes_call and count_arguments(parser) == 0:
        return blame_top(parser, faults.ARGUMENT_COUNT)
    return faults.NO_OPERAND


@inline
def _read_operand(parser: Record, data: Array, vocabulary: Vocabulary, symbol: int) -> int:
    if symbol in (symbols.LETTER, symbols.QUOTE):
        return read_name(parser, data, vocabulary, symbol)
    if symbol == symbols.DIGIT or (
        symbol == symbols.POINT and digit_at(data, parser.after, parser.end) >= 0
    ):
        return _read_number(parser, data)
    if symbol == symbols.OPEN:
        hold(parser, GROUP, 0, 0)
    elif symbol in (symbols.MINUS, symbols.ROOT):
        hold(parser, PREFIX, NEG if symbol == symbols.MINUS else SQRT, 1)
    elif symbol == symbols.BAR:
        hold(parser, BARS, ABS, 1)
    elif symbol != symbols.PLUS:
        return _read_odd_operand(parser, data, symbol)
    return status.OK


@helper
def _read_raised(parser: Record, data: Array, sign: int) -> int:
    """An exponent in superscript. Nothing binds tighter, so it applies at once."""
    first = parser.at if sign >= symbols.RAISED_ZERO else parser.after
    at, value = first, 0
    while value < _MAX_RAISED:
        symbol, after = read_symbol(data, at, parser.end)
        if symbol < symbols.RAISED_ZERO:
            break
        at, value = after, 10 * value + symbol - symbols.RAISED_ZERO
    if at == first or read_symbol(data, at, parser.end)[0] >= symbols.RAISED_PLUS:
        return faults.NO_OPERATOR
    exponent = -float(value) if sign == symbols.RAISED_MINUS else float(value)
    recipe, parser.after = parser.builder.recipe, at
    push(recipe, add_number(recipe, exponent, 0, parser.place))
    apply_operation(recipe, POW, 2, parser.place)
    return status.OK


@helper
def _sign_base(parser: Record, data: Array) -> None:
    """Before a `^`, give a number the minus sign that touches it: PySR prints (-2)^x as -2 ^ x."""
    recipe, top = parser.builder.recipe, parser.top
    base = widen(recipe.stack[recipe.height - 1])
    if parser.binding[top] != PREFIX or parser.operation[top] != NEG or not is_number(recipe, base):
        return
    after_sign = read_symbol(data, parser.start + parser.opened_at[top], parser.end)[1]
    symbol = read_symbol(data, after_sign, parser.end)[0]
    is_numeral = symbol in (symbols.DIGIT, symbols.POINT) or not math.isfinite(recipe.value[base])
    if is_numeral and parser.start + recipe.place[base] == after_sign:
        release(parser)


@inline
def _read_operator(
    parser: Record, data: Array, vocabulary: Vocabulary, templates: Templates, symbol: int
) -> int:
    if symbols.CLOSE <= symbol <= symbols.END:
        return read_closing(parser, data, templates, symbol)
    if data[parser.at] == _STAR and parser.after < parser.end and data[parser.after] == _STAR:
        symbol, parser.after = symbols.CARET, parser.after + 1
    if symbol in (symbols.PLUS, symbols.MINUS):
        binding, operation = SUM, ADD if symbol == symbols.PLUS else SUB
    elif symbol in (symbols.TIMES, symbols.SLASH):
        binding, operation = PRODUCT, MUL if symbol == symbols.TIMES else DIV
    elif symbol == symbols.OPEN and vocabulary.juxtaposes and data[parser.at - 1] == _CLOSING:
        binding, operation, parser.after = PRODUCT, MUL, parser.at
    elif symbol == symbols.CARET:
        if vocabulary.signs_bases and data[parser.at] != _STAR:
            _sign_base(parser, data)
        hold(parser, POWER, POW, 2)  # releases nothing, so powers group from the right
        return status.OK
    elif symbols.BELOW <= symbol <= symbols.AMPERSAND:
        return read_condition_sign(parser, data, templates, symbol)
    else:
        raised = symbol >= symbols.RAISED_PLUS
        return _read_raised(parser, data, symbol) if raised else faults.NO_OPERATOR
    release_down_to(parser, binding)
    hold(parser, binding, operation, 2)
    return status.OK


@helper
def _read_formula(parser: Record, data: Array, vocabulary: Vocabulary, templates: Templates) -> int:
    """Read from `parser.body` to the end of the row."""
    parser.after, parser.after_pair, parser.separator = parser.body, NO_PLACE, symbols.END
    parser.top, parser.binding[0], parser.wants_operand = 0, ROW, True
    for _ in range(MAX_PARTS + 1):
        symbol, parser.at, parser.after = next_symbol(data, parser.after, parser.end)
        parser.place = parser.at - parser.start
        if parser.wants_operand:
            code = _read_operand(parser, data, vocabulary, symbol)
        else:
            code = _read_operator(parser, data, vocabulary, templates, symbol)
        if code != status.OK or symbol == symbols.END:
            return code
    parser.place = NO_PLACE
    return faults.TOO_MANY_PARTS


@inline
def _find_body(parser: Record, data: Array, meanings: Array) -> int:
    """Where the formula starts: after a leading `y =` or `f(x, y) =`, or a spreadsheet's `'`."""
    words, start, end = parser.words, parser.start, parser.end
    symbol, at, after = next_symbol(data, start, end)
    if symbol == symbols.QUOTE:
        after = read_quoted_name(words, data, at, end)
    elif symbol == symbols.LETTER:
        after = read_bare_name(words, data, at, end)
    else:
        is_signed = read_symbol(data, after, end)[0] in (symbols.PLUS, symbols.MINUS)
        return after if is_signed and data[at] == _APOSTROPHE else start
    symbol, _, after = next_symbol(data, after, end)
    function = look_up(words, CALLED)
    if symbol == symbols.OPEN and (function == NO_WORD or meanings[function - 1].kind != FUNCTION):
        symbol = symbols.COMMA
        while symbol in (symbols.LETTER, symbols.DIGIT, symbols.COMMA, symbols.SEMICOLON):
            symbol, _, after = next_symbol(data, after, end)
        if symbol != symbols.CLOSE:
            return start
        symbol, _, after = next_symbol(data, after, end)
    is_heading = symbol == symbols.EQUALS and read_symbol(data, after, end)[0] != symbols.EQUALS
    return after if is_heading else start


@helper
def _adapt(parser: Record, data: Array, meanings: Array, code: int, is_open: bool) -> bool:
    """After a fault, set up another way to read the row, if there is one.

    Rare forms make the first attempt fail, so rows without them pay nothing for them.
    """
    if parser.body == parser.start:
        parser.body = _find_body(parser, data, meanings)
        if parser.body != parser.start:
            return True
    if code == faults.NO_VALUE and is_open and parser.detail < MAX_VARS:
        parser.n_parameters = min(2 * parser.detail + _SPARE_PARAMETERS, MAX_VARS)
        return True
    if parser.met_tuple and not parser.drops_tuples:
        parser.drops_tuples = code in (faults.UNCLOSED, faults.STRAY_COMMA)
        return parser.drops_tuples
    return False


@inline
def _add_parameters(parser: Record, parameters: Parameters, row: int) -> None:
    for index in range(parser.n_parameters):
        value = 1.0 if parameters.is_open else parameters.values[parameters.starts[row] + index]
        add_number(parser.builder.recipe, value, SHARED, NO_PLACE)


@inline
def _parse_row(
    parser: Record,
    data: Array,
    vocabulary: Vocabulary,
    parameters: Parameters,
    options: BuildOptions,
    row: int,
) -> int:
    """Read the row into the recipe."""
    n_words = parser.words.count
    parser.body, parser.met_tuple, parser.drops_tuples = parser.start, False, False
    parser.n_parameters = min(parameters.stops[row] - parameters.starts[row], parameters.most)
    while True:
        start_recipe(parser.builder.recipe, options)
        _add_parameters(parser, parameters, row)
        code = _read_formula(parser, data, vocabulary, vocabulary.templates)
        if code == status.OK:
            return code
        forget_words(parser.words, n_words)
        if not _adapt(parser, data, vocabulary.meanings, code, parameters.is_open):
            return code


@kernel
def parse_rows(
    scratch: Array,
    text: Text,
    vocabulary: Vocabulary,
    parameters: Parameters,
    options: BuildOptions,
    reports: Array,
    stop: Array,
) -> int:
    """Parse rows until the output or the table of names is full. Returns how many it took."""
    parser = scratch[0]
    parser.numbers_read = 0
    start_output(parser.out)
    start_words(parser.words, vocabulary.names, vocabulary.ways, vocabulary.stamp)
    for row in range(len(reports)):
        if stopped(stop):
            break
        if not has_room(parser.out):
            return row
        code, n_words = check_row(text, row), parser.words.count
        parser.start, parser.end, parser.place = text.starts[row], text.stops[row], NO_PLACE
        if code == status.OK:
            code = _parse_row(parser, text.data, vocabulary, parameters, options, row)
        if code != status.OK:
            refuse(reports[row], code, parser.place, parser.detail)
        elif write_row(parser.builder, options, parser.out, reports[row]) != status.OK:
            forget_words(parser.words, n_words)
        if code == faults.TOO_MANY_NAMES and row > 0:
            return row  # it may fit an empty table
    return len(reports)
