"""Names in a formula: plain, quoted, with spaces, after a module, or with an index."""

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline
from isalsr_fast._kernels.base.limits import MAX_VARS
from isalsr_fast._kernels.formulas import faults, symbols
from isalsr_fast._kernels.formulas.literals import digit_at
from isalsr_fast._kernels.formulas.parser_state import CALL, hold, push_operand, start_argument
from isalsr_fast._kernels.formulas.recipe import (
    A_VARIABLE,
    FIRST_STEP,
    NUMBER,
    PARAMETER,
    UNKNOWN,
    add_number,
    widen,
)
from isalsr_fast._kernels.formulas.symbols import next_symbol, read_symbol
from isalsr_fast._kernels.formulas.words import (
    BARE,
    CALLED,
    COLUMN,
    INDEXED,
    MODULE,
    NO_WORD,
    QUOTED,
    SPACED,
    Vocabulary,
    find_word,
    fold_case,
    learn_word,
    learnt_item,
    look_up,
    read_bare_name,
    read_quoted_name,
    read_span,
)


@inline
def _use_parameter(parser: Record, index: int) -> int:
    if index >= parser.n_parameters:
        parser.detail = index
        return faults.NO_VALUE
    return push_operand(parser, FIRST_STEP + index)


@inline
def _use_meaning(parser: Record, meaning: Record) -> int:
    if meaning.kind == A_VARIABLE:
        return push_operand(parser, widen(meaning.index))
    if meaning.kind == PARAMETER:
        return _use_parameter(parser, widen(meaning.index))
    if meaning.kind == NUMBER:
        parser.numbers_read |= meaning.index
        flags, recipe = widen(meaning.detail), parser.builder.recipe
        return push_operand(parser, add_number(recipe, meaning.value, flags, parser.place))
    hold(parser, CALL, widen(meaning.index), widen(meaning.detail))
    start_argument(parser)
    return status.OK


@helper
def _find_in_any_case(parser: Record) -> int:
    """The function for a name such as Sin, unless the user has declared that very name."""
    words = parser.words
    if NO_WORD < look_up(words, BARE) <= words.n_known:
        return NO_WORD
    fold_case(words)
    return look_up(words, CALLED)


@inline
def _use_name(parser: Record, vocabulary: Vocabulary, way: int) -> int:
    """Act on the name just read."""
    words = parser.words
    word = find_word(words, way)
    if word == NO_WORD and way == CALLED:
        word = _find_in_any_case(parser)
        if word == NO_WORD:
            return faults.UNKNOWN_FUNCTION
    elif word == NO_WORD:
        if not vocabulary.learns:
            return faults.UNKNOWN_NAME
        word = learn_word(words, way)
        if word == NO_WORD:
            return faults.TOO_MANY_NAMES
    if word > words.n_known:
        return push_operand(parser, learnt_item(words, word))
    return _use_meaning(parser, vocabulary.meanings[word - 1])


# The readers of longer names give a status, and the way in which to use the name that they leave.
_USED = -1  # as that way: nothing is left to do


@inline
def _read_spaced(parser: Record, data: Array) -> tuple[int, int]:
    """Two words in a row are a fault, unless all of them together are a name that was listed."""
    symbol, at, last = symbols.LETTER, parser.at, parser.after
    while symbol <= symbols.DIGIT:
        last = read_bare_name(parser.words, data, at, parser.end)
        symbol, at, _ = next_symbol(data, last, parser.end)
    read_span(parser.words, data, parser.at, last)
    if look_up(parser.words, SPACED) == NO_WORD:
        read_span(parser.words, data, parser.at, parser.after)
        return status.OK, BARE
    parser.after = last
    return status.OK, QUOTED


@inline
def _read_member(parser: Record, data: Array, meanings: Array, point: int) -> tuple[int, int]:
    """What follows `np.`: one of that module's own names, or else any function."""
    module = look_up(parser.words, MODULE)
    if module == NO_WORD or read_symbol(data, point + 1, parser.end)[0] != symbols.LETTER:
        return status.OK, BARE
    parser.place = point + 1 - parser.start
    parser.after = read_bare_name(parser.words, data, point + 1, parser.end)
    following, _, after = next_symbol(data, parser.after, parser.end)
    own = look_up(parser.words, widen(meanings[module - 1].index))
    if following != symbols.OPEN:
        if own == NO_WORD or meanings[own - 1].kind != NUMBER:
            return faults.UNKNOWN_MEMBER, _USED
        return status.OK, widen(meanings[module - 1].index)
    parser.after = after
    if own == NO_WORD:
        return status.OK, CALLED
    if meanings[own - 1].kind in (UNKNOWN, NUMBER):
        return faults.UNKNOWN_MEMBER, _USED
    return status.OK, widen(meanings[module - 1].index)


@inline
def _read_indexed(parser: Record, data: Array, meanings: Array, after: int) -> tuple[int, int]:
    """x[0], X[:, 0] or params[0]. `after` is past the bracket."""
    stem, end = look_up(parser.words, INDEXED), parser.end
    if stem == NO_WORD:
        return status.OK, BARE
    is_column = meanings[stem - 1].kind == A_VARIABLE
    symbol, first, after = next_symbol(data, after, end)
    if symbol == symbols.COLON and is_column:
        symbol, _, after = next_symbol(data, after, end)
        if symbol != symbols.COMMA:
            return faults.BAD_INDEX, _USED
        first = next_symbol(data, after, end)[1]
    last, index = first, 0
    while digit_at(data, last, end) >= 0 and index <= MAX_VARS:
        last, index = last + 1, 10 * index + digit_at(data, last, end)
    symbol, _, parser.after = next_symbol(data, last, end)
    if last == first or symbol != symbols.CLOSE_INDEX:
        return faults.BAD_INDEX, _USED
    if not is_column:
        return _use_parameter(parser, index), _USED
    read_span(parser.words, data, first, last)
    return status.OK, COLUMN


@helper
def _read_longer_name(parser: Record, data: Array, meanings: Array) -> tuple[int, int]:
    """A word that is followed by another, by a point or by a square bracket."""
    following, at, after = next_symbol(data, parser.after, parser.end)
    if following == symbols.POINT:
        return _read_member(parser, data, meanings, at)
    if following == symbols.OPEN_INDEX:
        return _read_indexed(parser, data, meanings, after)
    return _read_spaced(parser, data)


@inline
def read_name(parser: Record, data: Array, vocabulary: Vocabulary, symbol: int) -> int:
    if symbol == symbols.QUOTE:
        way, parser.after = QUOTED, read_quoted_name(parser.words, data, parser.at, parser.end)
        if parser.after == parser.at:
            return faults.BAD_QUOTE
    else:
        way, parser.after = BARE, read_bare_name(parser.words, data, parser.at, parser.end)
        following, _, after = next_symbol(data, parser.after, parser.end)
        if following == symbols.OPEN:
            way, parser.after = CALLED, after
        elif following <= symbols.OPEN_INDEX:
            code, way = _read_longer_name(parser, data, vocabulary.meanings)
            if way == _USED:
                return code
    return _use_name(parser, vocabulary, way)
