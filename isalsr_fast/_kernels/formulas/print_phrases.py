"""Phrases: texts that are held as lists of words and earlier phrases.

A phrase that is used many times is stored once, so the length of a text is known long before
it is written.
"""

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, record
from isalsr_fast._kernels.base.limits import EDGE_ROOM, MAX_CHARS, NODE_ROOM
from isalsr_fast._kernels.formulas.print_style import CLOSE_MARK, NEGATION_MARK, OPEN_MARK, Style

NO_PHRASE = -1
# What a phrase stands for. First the numbers, some of which are part of a shape.
NUMERAL, NUMBER_ONE, FIXED_ONE, LOG2_SCALE, LOG10_SCALE, NEGATIVE_NUMBER = range(6)
# These keep an operand in `inner`. ONE_MORE is inner + 1, and a branch is inner or nothing.
NEGATION, RECIPROCAL, LOGARITHM, ONE_MORE, TRUE_BRANCH, FALSE_BRANCH = range(6, 12)
NUMBER_POWER, COMPOUND = range(12, 14)

_PHRASE_ROOM = 4 * NODE_ROOM + EDGE_ROOM
_ITEM_ROOM = 6 * EDGE_ROOM + 16 * NODE_ROOM
_TOO_LONG = MAX_CHARS + 1

_PHRASE = record(
    length=np.int64,  # in bytes, and no more than _TOO_LONG
    start=np.int32,
    end=np.int32,
    inner=np.int32,
    condition=np.int32,  # of a branch
    waiting=np.int32,  # for a condition: where in the current sum its last branch stood
    level=np.uint8,
    kind=np.uint8,
    signed=np.uint8,  # whether the text starts with a minus sign
)
BOOK = record(
    n_phrases=np.int64,
    n_items=np.int64,
    phrases=(_PHRASE, _PHRASE_ROOM),
    items=(np.int32, _ITEM_ROOM),  # a phrase's number, or ~ a word's
    stack=(np.int32, (_PHRASE_ROOM, 2)),
)


@inline
def _start_phrase(book: Record) -> None:
    draft = book.phrases[book.n_phrases]
    draft.start, draft.length, draft.signed = book.n_items, 0, False


@inline
def clear_book(book: Record) -> None:
    book.n_phrases = book.n_items = 0
    _start_phrase(book)


@inline
def _append(book: Record, item: int, length: int, signed: bool) -> None:
    draft = book.phrases[book.n_phrases]
    if draft.length == 0:
        draft.signed = signed
    draft.length += length
    book.items[book.n_items] = item
    book.n_items += length > 0


@helper
def add_word(book: Record, style: Style, word: int) -> None:
    """Add a word to the phrase that is being made."""
    _append(
        book, ~word, style.word_offsets[word + 1] - style.word_offsets[word], word == NEGATION_MARK
    )


@helper
def add_operand(book: Record, style: Style, phrase: int, place: int) -> None:
    """Add an earlier phrase, in brackets if it is too loose for its place."""
    operand = book.phrases[phrase]
    loose = operand.level < style.needs[place, operand.signed]
    if loose:
        add_word(book, style, OPEN_MARK)
    _append(book, phrase, operand.length, operand.signed != 0)
    if loose:
        add_word(book, style, CLOSE_MARK)


@helper
def end_phrase(book: Record, level: int) -> int:
    """Close the phrase that is being made, and return its number."""
    draft = book.phrases[book.n_phrases]
    draft.end, draft.level, draft.kind = book.n_items, level, COMPOUND
    draft.length = min(draft.length, _TOO_LONG)
    book.n_phrases += 1
    _start_phrase(book)
    return book.n_phrases - 1


@inline
def mark_phrase(book: Record, phrase: int, kind: int, inner: int) -> int:
    book.phrases[phrase].kind, book.phrases[phrase].inner = kind, inner
    return phrase


@helper
def write_phrase(book: Record, style: Style, phrase: int, out: Array, size: int) -> None:
    """Spell a phrase out, from out[size] on."""
    at, end, height = book.phrases[phrase].start, book.phrases[phrase].end, 0
    while at < end or height > 0:
        if at == end:
            height -= 1
            at, end = book.stack[height, 0], book.stack[height, 1]
            continue
        item = book.items[at]
        at += 1
        if item >= 0:
            book.stack[height, 0], book.stack[height, 1] = at, end
            height += 1
            at, end = book.phrases[item].start, book.phrases[item].end
            continue
        for letter in range(style.word_offsets[~item], style.word_offsets[~item + 1]):
            out[size] = style.letters[letter]
            size += 1
