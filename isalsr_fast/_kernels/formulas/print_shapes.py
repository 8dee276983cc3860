"""Functions that are stored as several nodes, and printed as one call again."""

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline
from isalsr_fast._kernels.formulas.print_phrases import (
    FALSE_BRANCH,
    LOG2_SCALE,
    LOG10_SCALE,
    LOGARITHM,
    TRUE_BRANCH,
    add_operand,
    add_word,
    end_phrase,
)
from isalsr_fast._kernels.formulas.print_style import (
    AFTER_CALL,
    ATOM,
    BEFORE_CALL,
    COMMA_MARK,
    FREE,
    LOG2_SHAPE,
    LOG10_SHAPE,
    WHERE_SHAPE,
    Style,
)


@helper
def call_phrase(book: Record, style: Style, label: int, arguments: Array, count: int) -> int:
    for at in range(count):
        add_word(book, style, COMMA_MARK if at else BEFORE_CALL + label)
        add_operand(book, style, arguments[at], FREE)
    add_word(book, style, AFTER_CALL + label)
    return end_phrase(book, ATOM)


@inline
def _scaled(printer: Record, style: Style, logarithm: int, scale: int) -> int:
    phrases = printer.book.phrases
    printer.arguments[0] = phrases[logarithm].inner
    shape = LOG2_SHAPE if phrases[scale].kind == LOG2_SCALE else LOG10_SHAPE
    return call_phrase(printer.book, style, shape, printer.arguments, 1)


@inline
def join_logarithms(printer: Record, style: Style, count: int) -> int:
    """Pair a product's scales with its logarithms. Returns how many factors are left."""
    phrases, factors = printer.book.phrases, printer.operands
    waiting, n_waiting, kept = printer.divisors, 0, 0  # all logarithms, or all scales
    for at in range(count):
        factor = factors[at]
        is_log = phrases[factor].kind == LOGARITHM
        if is_log or phrases[factor].kind in (LOG2_SCALE, LOG10_SCALE):
            other = factors[waiting[n_waiting - 1]] if n_waiting else factor
            if is_log != (phrases[other].kind == LOGARITHM):
                n_waiting -= 1
                logarithm, scale = (factor, other) if is_log else (other, factor)
                factors[waiting[n_waiting]] = _scaled(printer, style, logarithm, scale)
                continue
            waiting[n_waiting] = kept
            n_waiting += 1
        factors[kept] = factor
        kept += 1
    return kept


@inline
def _where(printer: Record, style: Style, one: Record, other: Record) -> int:
    taken = one.kind == TRUE_BRANCH
    printer.arguments[0] = one.condition
    printer.arguments[1] = one.inner if taken else other.inner
    printer.arguments[2] = other.inner if taken else one.inner
    return call_phrase(printer.book, style, WHERE_SHAPE, printer.arguments, 3)


@inline
def _is_branch(phrase: Record) -> bool:
    return (phrase.kind == TRUE_BRANCH) | (phrase.kind == FALSE_BRANCH)


@inline
def join_branches(printer: Record, style: Style, count: int) -> int:
    """Pair a sum's two branches on one condition. Returns how many terms are left."""
    phrases, terms, kept = printer.book.phrases, printer.operands, 0
    for at in range(count):
        term = phrases[terms[at]]
        if _is_branch(term):
            # `waiting` may be left over from another sum, so what it points at is checked.
            place = phrases[term.condition].waiting
            other = phrases[terms[place if place < kept else at]]
            if _is_branch(other) and other.kind != term.kind and other.condition == term.condition:
                terms[place] = _where(printer, style, term, other)
                continue
            phrases[term.condition].waiting = kept
        terms[kept] = terms[at]
        kept += 1
    return kept
