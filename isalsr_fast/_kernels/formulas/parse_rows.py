"""Text to steps, by operator precedence with an explicit stack."""

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, record, stopped
from isalsr_fast._kernels.base.text import Text
from isalsr_fast._kernels.dags.alphabet import ABS, ADD, DIV, MUL, NEG, POW, SQRT, SUB
from isalsr_fast._kernels.dags.tokenizer import check_row
from isalsr_fast._kernels.formulas import faults, symbols
from isalsr_fast._kernels.formulas.building import BUILDER
from isalsr_fast._kernels.formulas.literals import LITERAL, digit_at, read_literal
from isalsr_fast._kernels.formulas.output import (
    NO_PLACE,
    OUTPUT,
    has_room,
    refuse,
    start_output,
    write_row,
)
from isalsr_fast._kernels.formulas.recipe import (
    FIRST_STEP,
    ITEM_ROOM,
    MAX_PARTS,
    NUMBER,
    PARAMETER,
    SHARED,
    TWO_OR_MORE,
    UNIT,
    BuildOptions,
    add_number,
    apply_operation,
    push,
    start_recipe,
    widen,
)
from isalsr_fast._kernels.formulas.symbols import next_symbol, read_symbol
from isalsr_fast._kernels.formulas.words import (
    BARE,
    CALLED,
    NO_WORD,
    QUOTED,
    WORDS,
    Vocabulary,
    find_word,
    forget_words,
    learn_word,
    learnt_item,
    read_bare_name,
    read_quoted_name,
    start_words,
)

# What waits on the stack: an opening, or an operator by how tightly it binds.
_ROW, _GROUP, _BARS, _CALL, _SUM, _PRODUCT, _PREFIX, _POWER = range(8)
_STAR, _CLOSING = b"*)"
_MAX_RAISED = 10**14  # one more digit is still exact as a float

PARSER = record(
    builder=BUILDER,
    out=OUTPUT,
    words=WORDS,
    literal=LITERAL,
    start=np.int64,  # of the row
    end=np.int64,
    at=np.int64,  # where the token starts
    after=np.int64,
    wants_operand=np.bool_,
    place=np.int64,  # of the token, then of the fault, counted from the row's start
    detail=np.int64,
    top=np.int64,
    binding=(np.uint8, ITEM_ROOM),
    operation=(np.uint8, ITEM_ROOM),
    n_operands=(np.uint8, ITEM_ROOM),
    opened_at=(np.int32, ITEM_ROOM),
    height=(np.int32, ITEM_ROOM),  # of the recipe's stack at that time
)


@inline
def _hold(parser: Record, binding: int, operation: int, n_operands: int) -> None:
    """Keep an operator or an opening until what follows it has been read."""
    top = parser.top + 1
    parser.top, parser.wants_operand = top, True
    parser.binding[top], parser.operation[top] = binding, operation
    parser.n_operands[top], parser.opened_at[top] = n_operands, parser.place
    parser.height[top] = parser.builder.recipe.height


@inline
def _release(parser: Record, count: int) -> None:
    top = parser.top
    apply_operation(
        parser.builder.recipe, widen(parser.operation[top]), count, widen(parser.opened_at[top])
    )
    parser.top = top - 1


@inline
def _release_down_to(parser: Record, binding: int) -> None:
    while parser.binding[parser.top] >= binding:
        _release(parser, widen(parser.n_operands[parser.top]))


@inline
def _push_operand(parser: Record, item: int) -> int:
    push(parser.builder.recipe, item)
    parser.wants_operand = False
    return status.OK


@inline
def _read_number(parser: Record, data: Array) -> int:
    value, parser.after = read_literal(parser.literal, data, parser.at, parser.end)
    flags = UNIT if parser.literal.is_integer and value == 1.0 else 0
    return _push_operand(parser, add_number(parser.builder.recipe, value, flags, parser.place))


@inline
def _use_word(parser: Record, vocabulary: Vocabulary, word: int, way: int) -> int:
    words = parser.words
    if word == NO_WORD:
        if way == CALLED or not vocabulary.learns:
            return faults.UNKNOWN_FUNCTION if way == CALLED else faults.UNKNOWN_NAME
        word = learn_word(words, way)
        if word == NO_WORD:
            return faults.TOO_MANY_NAMES
    if word > words.n_known:
        return _push_operand(parser, learnt_item(words, word))
    meaning = vocabulary.meanings[word - 1]
    if way == CALLED:
        _hold(parser, _CALL, meaning.index, meaning.detail)
        return status.OK
    item = meaning.index
    if meaning.kind == PARAMETER:
        item += FIRST_STEP
    elif meaning.kind == NUMBER:
        item = add_number(parser.builder.recipe, meaning.value, meaning.detail, parser.place)
    return _push_operand(parser, item)


@inline
def _read_name(parser: Record, data: Array, vocabulary: Vocabulary, symbol: int) -> int:
    if symbol == symbols.QUOTE:
        way, parser.after = QUOTED, read_quoted_name(parser.words, data, parser.at, parser.end)
        if parser.after == parser.at:
            return faults.BAD_QUOTE
    else:
        way, parser.after = BARE, read_bare_name(parser.words, data, parser.at, parser.end)
        following, _, after = next_symbol(data, parser.after, parser.end)
        if following == symbols.OPEN:
            way, parser.after = CALLED, after
    return _use_word(parser, vocabulary, find_word(parser.words, way), way)


@inline
def _count_arguments(parser: Record) -> int:
    return parser.builder.recipe.height - parser.height[parser.top]


@inline
def _blame_opening(parser: Record, code: int) -> int:
    parser.place, parser.detail = parser.opened_at[parser.top], _count_arguments(parser)
    return code


@inline
def _read_operand(parser: Record, data: Array, vocabulary: Vocabulary, symbol: int) -> int:
    if symbol in (symbols.LETTER, symbols.QUOTE):
        return _read_name(parser, data, vocabulary, symbol)
    if symbol == symbols.DIGIT or (
        symbol == symbols.POINT and digit_at(data, parser.after, parser.end) >= 0
    ):
        return _read_number(parser, data)
    if symbol == symbols.OPEN:
        _hold(parser, _GROUP, 0, 0)
    elif symbol in (symbols.MINUS, symbols.ROOT):
        _hold(parser, _PREFIX, NEG if symbol == symbols.MINUS else SQRT, 1)
    elif symbol == symbols.BAR:
        _hold(parser, _BARS, ABS, 1)
    elif symbol != symbols.PLUS:
        closes_call = symbol == symbols.CLOSE and parser.binding[parser.top] == _CALL
        if closes_call and _count_arguments(parser) == 0:
            return _blame_opening(parser, faults.ARGUMENT_COUNT)
        return faults.NO_OPERAND
    return status.OK


@inline
def _read_closing(parser: Record, symbol: int) -> int:
    """A bracket, a bar, a comma or the end of the row."""
    _release_down_to(parser, _SUM)
    opening = parser.binding[parser.top]
    if symbol == symbols.COMMA:
        parser.wants_operand = True
        return status.OK if opening == _CALL else faults.STRAY_COMMA
    if symbol == symbols.END:
        return status.OK if opening == _ROW else _blame_opening(parser, faults.UNCLOSED)
    if opening == _ROW or (symbol == symbols.BAR and opening != _BARS):
        return faults.UNOPENED
    if symbol == symbols.CLOSE and opening == _BARS:
        return _blame_opening(parser, faults.UNCLOSED)
    if opening == _GROUP:
        parser.top -= 1
        return status.OK
    count, wanted = _count_arguments(parser), parser.n_operands[parser.top]
    if count != wanted and (wanted != TWO_OR_MORE or count == 1):
        return _blame_opening(parser, faults.ARGUMENT_COUNT)
    _release(parser, count)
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


@inline
def _read_operator(parser: Record, data: Array, juxtaposes: bool, symbol: int) -> int:
    if symbol in (symbols.CLOSE, symbols.COMMA, symbols.END, symbols.BAR):
        return _read_closing(parser, symbol)
    if data[parser.at] == _STAR and parser.after < parser.end and data[parser.after] == _STAR:
        symbol, parser.after = symbols.CARET, parser.after + 1
    if symbol in (symbols.PLUS, symbols.MINUS):
        binding, operation = _SUM, ADD if symbol == symbols.PLUS else SUB
    elif symbol in (symbols.TIMES, symbols.SLASH):
        binding, operation = _PRODUCT, MUL if symbol == symbols.TIMES else DIV
    elif symbol == symbols.OPEN and juxtaposes and data[parser.at - 1] == _CLOSING:
        binding, operation, parser.after = _PRODUCT, MUL, parser.at
    elif symbol == symbols.CARET:
        _hold(parser, _POWER, POW, 2)  # releases nothing, so powers group from the right
        return status.OK
    else:
        raised = symbol >= symbols.RAISED_PLUS
        return _read_raised(parser, data, symbol) if raised else faults.NO_OPERATOR
    _release_down_to(parser, binding)
    _hold(parser, binding, operation, 2)
    return status.OK


@helper
def _read_formula(
    parser: Record, data: Array, vocabulary: Vocabulary, options: BuildOptions
) -> int:
    """Read from `parser.after` to the end of the row."""
    recipe = parser.builder.recipe
    start_recipe(recipe, options)
    for at in range(len(vocabulary.parameters)):
        add_number(recipe, vocabulary.parameters[at], SHARED, NO_PLACE)
    parser.top, parser.binding[0], parser.wants_operand = 0, _ROW, True
    for _ in range(MAX_PARTS + 1):
        symbol, parser.at, parser.after = next_symbol(data, parser.after, parser.end)
        parser.place = parser.at - parser.start
        if parser.wants_operand:
            code = _read_operand(parser, data, vocabulary, symbol)
        else:
            code = _read_operator(parser, data, vocabulary.juxtaposes, symbol)
        if code != status.OK or symbol == symbols.END:
            return code
    parser.place = NO_PLACE
    return faults.TOO_MANY_PARTS


@helper
def _skip_heading(parser: Record, data: Array) -> bool:
    """Move past a leading `y =` or `f(x, y) =`, if the row has one."""
    words, end = parser.words, parser.end
    symbol, at, after = next_symbol(data, parser.start, end)
    if symbol == symbols.QUOTE:
        after = read_quoted_name(words, data, at, end)
    elif symbol == symbols.LETTER:
        after = read_bare_name(words, data, at, end)
    else:
        return False
    symbol, _, after = next_symbol(data, after, end)
    if symbol == symbols.OPEN and find_word(words, CALLED) == NO_WORD:
        symbol = symbols.COMMA
        while symbol in (symbols.LETTER, symbols.DIGIT, symbols.COMMA):
            symbol, _, after = next_symbol(data, after, end)
        if symbol != symbols.CLOSE:
            return False
        symbol, _, after = next_symbol(data, after, end)
    parser.after = after
    return symbol == symbols.EQUALS


@inline
def _parse_row(
    parser: Record, data: Array, vocabulary: Vocabulary, options: BuildOptions, report: Record
) -> None:
    n_words = parser.words.count
    parser.after = parser.start
    code = _read_formula(parser, data, vocabulary, options)
    # A heading makes the first attempt fail, so rows without one pay nothing for it.
    if code != status.OK:
        forget_words(parser.words, n_words)
        if _skip_heading(parser, data):
            code = _read_formula(parser, data, vocabulary, options)
    if code == status.OK:
        code = write_row(parser.builder, options, parser.out, report)
    else:
        refuse(report, code, parser.place, parser.detail)
    if code != status.OK:
        forget_words(parser.words, n_words)


@kernel
def parse_rows(
    scratch: Array,
    text: Text,
    vocabulary: Vocabulary,
    options: BuildOptions,
    reports: Array,
    stop: Array,
) -> int:
    """Parse rows until the output or the table of names is full. Returns how many it took."""
    parser = scratch[0]
    start_output(parser.out)
    start_words(parser.words, vocabulary.names, vocabulary.ways)
    for row in range(len(reports)):
        if stopped(stop):
            break
        if not has_room(parser.out):
            return row
        code = check_row(text, row)
        if code == status.OK:
            parser.start, parser.end = text.starts[row], text.stops[row]
            _parse_row(parser, text.data, vocabulary, options, reports[row])
            if reports[row].code == faults.TOO_MANY_NAMES and row > 0:
                return row  # it may fit an empty table
        else:
            refuse(reports[row], code, NO_PLACE, 0)
    return len(reports)
