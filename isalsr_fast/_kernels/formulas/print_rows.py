"""The printer: a phrase for each node, inputs first, and then the text of the output's."""

import math
from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, record
from isalsr_fast._kernels.base.limits import MAX_CHARS, NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import (
    ADD,
    CONST,
    DIV,
    IF_FALSE,
    IF_TRUE,
    INV,
    LOG,
    MUL,
    NEG,
    ORDERED,
    POW,
    SUB,
    UNARY,
)
from isalsr_fast._kernels.dags.graph import (
    GRAPH,
    Columns,
    in_degree,
    load_graph,
    out_degree,
    sort_topologically,
)
from isalsr_fast._kernels.formulas.print_phrases import (
    BOOK,
    FALSE_BRANCH,
    FIXED_ONE,
    LOGARITHM,
    NEGATION,
    NEGATIVE_NUMBER,
    NO_PHRASE,
    NUMBER_ONE,
    NUMBER_POWER,
    NUMERAL,
    ONE_MORE,
    RECIPROCAL,
    TRUE_BRANCH,
    add_operand,
    add_word,
    clear_book,
    end_phrase,
    mark_phrase,
    write_phrase,
)
from isalsr_fast._kernels.formulas.print_shapes import call_phrase, join_branches, join_logarithms
from isalsr_fast._kernels.formulas.print_style import (
    AFTER_DIVISORS,
    AFTER_EXPONENT,
    BASE,
    BEFORE_DIVISORS,
    BEFORE_EXPONENT,
    BEFORE_NUMERATOR,
    BETWEEN_DIVISORS,
    CONSTANT_ONE,
    DIVISOR,
    EXPONENT,
    FACTOR,
    FIRST_FACTOR,
    FIRST_VARIABLE_WORD,
    FREE,
    LOG1P_SHAPE,
    LONE_DIVISOR,
    MINUS_MARK,
    NEGATED,
    NEGATED_POWER,
    NEGATION_MARK,
    NUMERATOR,
    ONE,
    PLUS_MARK,
    POWER,
    PRODUCT,
    QUOTIENT,
    SIGNED,
    SUBTRAHEND,
    SUM,
    TIMES_MARK,
    Style,
)

_PAGE_SIZE = 1 << 18  # the kernel returns once it has written this many bytes

PRINTER = record(
    graph=GRAPH,
    book=BOOK,
    phrase_of=(np.int32, NODE_ROOM),
    operands=(np.int32, NODE_ROOM),  # the phrases that the current node takes
    divisors=(np.int32, NODE_ROOM),
    arguments=(np.int32, 3),  # of a shape's call
    page=(np.uint8, _PAGE_SIZE + MAX_CHARS),
)


class Printed(NamedTuple):
    """By row of the batch: where its text lies on the page, and its status."""

    starts: Array
    stops: Array
    codes: Array


@inline
def _is_number(book: Record, phrase: int) -> bool:
    return book.phrases[phrase].kind <= NEGATIVE_NUMBER


@inline
def _is_negative(book: Record, phrase: int) -> bool:
    kind = book.phrases[phrase].kind
    return (kind == NEGATION) | (kind == NEGATIVE_NUMBER)


@helper
def _word(book: Record, style: Style, word: int) -> int:
    add_word(book, style, word)
    return end_phrase(book, style.word_levels[word])


@helper
def _negation(book: Record, style: Style, operand: int, kind: int) -> int:
    add_word(book, style, NEGATION_MARK)
    place = NEGATED_POWER if book.phrases[operand].kind == NUMBER_POWER else NEGATED
    add_operand(book, style, operand, place)
    return mark_phrase(book, end_phrase(book, SIGNED), kind, operand)


@inline
def _number(book: Record, style: Style, value: float, at: int) -> int:
    word, kind = style.constant_words[at], style.constant_kinds[at]
    magnitude = mark_phrase(book, _word(book, style, word), kind, NO_PHRASE)
    if math.copysign(1.0, value) > 0:
        return magnitude
    return _negation(book, style, magnitude, NEGATIVE_NUMBER)


@helper
def _terms(printer: Record, style: Style, first: int, last: int) -> int:
    book, terms = printer.book, printer.operands
    # b - a reads better than -a + b. Only the first two can trade places without a new rounding.
    if _is_negative(book, terms[first]) and not _is_negative(book, terms[first + 1]):
        terms[first], terms[first + 1] = terms[first + 1], terms[first]
    add_operand(book, style, terms[first], FREE)
    for at in range(first + 1, last):
        if style.subtracts and _is_negative(book, terms[at]):
            add_word(book, style, MINUS_MARK)
            add_operand(book, style, book.phrases[terms[at]].inner, SUBTRAHEND)
        else:
            add_word(book, style, PLUS_MARK)
            # Where `-` stays a node, a + (b - c) is not a + b - c.
            add_operand(book, style, terms[at], FREE if style.subtracts else SUBTRAHEND)
    return end_phrase(book, SUM)


@helper
def _sum(printer: Record, style: Style, first: int, last: int) -> int:
    """A sum whose last addition adds a fixed 1 is marked, since its logarithm is log1p."""
    book, terms = printer.book, printer.operands
    if last - first == 1:
        return terms[first]
    ends_in_one = book.phrases[terms[last - 1]].kind == FIXED_ONE
    if last - first > 2 and ends_in_one:
        terms[last - 2], first = _terms(printer, style, first, last - 1), last - 2
    rest = terms[first] if ends_in_one else terms[first + 1]
    adds_one = ends_in_one or (last - first == 2 and book.phrases[terms[first]].kind == FIXED_ONE)
    total = _terms(printer, style, first, last)
    return mark_phrase(book, total, ONE_MORE, rest) if adds_one else total


@helper
def _plain_product(printer: Record, style: Style, count: int) -> int:
    book, factors = printer.book, printer.operands
    if count <= 1:
        return factors[0] if count else _word(book, style, ONE)
    if _is_number(book, factors[1]) and not _is_number(book, factors[0]):
        factors[0], factors[1] = factors[1], factors[0]
    add_operand(book, style, factors[0], FIRST_FACTOR)
    for at in range(1, count):
        add_word(book, style, TIMES_MARK)
        add_operand(book, style, factors[at], FACTOR)
    return end_phrase(book, QUOTIENT if book.phrases[factors[0]].level == QUOTIENT else PRODUCT)


@helper
def _quotient(printer: Record, style: Style, numerator: int, n_divisors: int) -> int:
    book = printer.book
    add_word(book, style, BEFORE_NUMERATOR)
    add_operand(book, style, numerator, NUMERATOR)
    for at in range(n_divisors):
        add_word(book, style, BETWEEN_DIVISORS if at else BEFORE_DIVISORS)
        add_operand(book, style, printer.divisors[at], DIVISOR if n_divisors > 1 else LONE_DIVISOR)
    add_word(book, style, AFTER_DIVISORS)
    return end_phrase(book, style.quotient_level)


@inline
def _keep_ones(printer: Record, style: Style, count: int) -> None:
    """`parse` reads 1/b as i(b), so a constant 1 beside a divisor has a word of its own."""
    book, one = printer.book, NO_PHRASE
    for at in range(count):
        if book.phrases[printer.operands[at]].kind in (NUMBER_ONE, FIXED_ONE):
            if one == NO_PHRASE:
                one = mark_phrase(book, _word(book, style, CONSTANT_ONE), NUMERAL, NO_PHRASE)
            printer.operands[at] = one


@inline
def _product(printer: Record, style: Style, count: int) -> int:
    n_factors = n_divisors = 0
    for at in range(count):
        factor = printer.operands[at]
        if printer.book.phrases[factor].kind == RECIPROCAL:
            printer.divisors[n_divisors] = printer.book.phrases[factor].inner
            n_divisors += 1
        else:
            printer.operands[n_factors] = factor
            n_factors += 1
    if n_divisors:
        _keep_ones(printer, style, n_factors)
    numerator = _plain_product(printer, style, n_factors)
    return _quotient(printer, style, numerator, n_divisors) if n_divisors else numerator


@inline
def _call(printer: Record, style: Style, label: int, count: int) -> int:
    return call_phrase(printer.book, style, label, printer.operands, count)


@inline
def _unary(printer: Record, style: Style, label: int) -> int:
    book, operand = printer.book, printer.operands[0]
    if label == NEG:
        return _negation(book, style, operand, NEGATION)
    if label == INV and style.divides:
        printer.divisors[0] = operand
        reciprocal = _quotient(printer, style, _word(book, style, ONE), 1)
        return mark_phrase(book, reciprocal, RECIPROCAL, operand)
    if label == LOG and book.phrases[operand].kind == ONE_MORE:
        printer.operands[0] = book.phrases[operand].inner
        return _call(printer, style, LOG1P_SHAPE, 1)
    call = _call(printer, style, label, 1)
    return mark_phrase(book, call, LOGARITHM, operand) if label == LOG else call


@inline
def _ordered(printer: Record, style: Style, label: int) -> int:
    book, left, right = printer.book, printer.operands[0], printer.operands[1]
    if label == DIV:
        printer.divisors[0] = right
        return _quotient(printer, style, left, 1)
    if label == SUB:
        add_operand(book, style, left, FREE)
        add_word(book, style, MINUS_MARK)
        add_operand(book, style, right, SUBTRAHEND)
        return end_phrase(book, SUM)
    if label == POW:
        add_operand(book, style, left, BASE)
        add_word(book, style, BEFORE_EXPONENT)
        add_operand(book, style, right, EXPONENT)
        add_word(book, style, AFTER_EXPONENT)
        power, on_number = end_phrase(book, POWER), book.phrases[left].kind < NEGATIVE_NUMBER
        return mark_phrase(book, power, NUMBER_POWER, left) if on_number else power
    call = _call(printer, style, label, 2)
    if label in (IF_TRUE, IF_FALSE) and style.joins_branches:
        book.phrases[call].condition = left
        mark_phrase(book, call, TRUE_BRANCH if label == IF_TRUE else FALSE_BRANCH, right)
    return call


@inline
def _operator(printer: Record, style: Style, node: int, arity: int) -> int:
    graph, operands = printer.graph, printer.operands
    label, count = graph.label[node], in_degree(graph, node)
    for at in range(count):
        operands[at] = printer.phrase_of[graph.inputs[graph.input_start[node] + at]]
    if arity == UNARY:
        operands[0] = _sum(printer, style, 0, count)
        return _unary(printer, style, label)
    if count == 1:
        return operands[0]
    if arity == ORDERED:
        operands[1] = _sum(printer, style, 1, count)
        return _ordered(printer, style, label)
    if label == ADD:
        return _sum(printer, style, 0, join_branches(printer, style, count))
    if label == MUL:
        return _product(printer, style, join_logarithms(printer, style, count))
    return _call(printer, style, label, count)


@inline
def _leaves(printer: Record, style: Style, values: Array, first: int) -> None:
    """Phrases for the variables in use, and for the constants: the chunk's from `first` on."""
    graph, book = printer.graph, printer.book
    for node in range(graph.n_vars):
        if node == 0 or out_degree(graph, node) > 0:
            printer.phrase_of[node] = _word(book, style, FIRST_VARIABLE_WORD + node)
    count = 0
    for node in range(graph.n_vars, graph.n_nodes):
        if graph.label[node] == CONST:
            printer.phrase_of[node] = _number(book, style, values[count], first + count)
            count += 1


@inline
def _output(printer: Record, style: Style, has_operators: bool) -> int:
    graph, count = printer.graph, 0
    for node in range(graph.n_vars, graph.n_nodes):
        if out_degree(graph, node) == 0 and (graph.label[node] != CONST) == has_operators:
            printer.operands[count] = printer.phrase_of[node]
            count += 1
    return _sum(printer, style, 0, count) if count else printer.phrase_of[0]


@inline
def _row_phrase(printer: Record, style: Style, dags: Columns, row: int) -> int:
    graph = printer.graph
    load_graph(graph, dags, row, True)
    sort_topologically(graph)
    clear_book(printer.book)
    first = dags.constant_offsets[row]
    _leaves(printer, style, dags.constants[first:], first - style.first_constant)
    has_operators = False
    for at in range(graph.n_nodes):
        node = graph.topological[at]
        if node >= graph.n_vars and graph.label[node] != CONST:
            has_operators = True
            printer.phrase_of[node] = _operator(printer, style, node, dags.arity[graph.label[node]])
    return _output(printer, style, has_operators)


@kernel
def print_rows(
    scratch: Array, dags: Columns, style: Style, first: int, last: int, out: Printed
) -> int:
    """Print rows until the page is full. Returns the row after the last one printed."""
    printer, size = scratch[0], 0
    for row in range(first, last):
        phrase = _row_phrase(printer, style, dags, row)
        length = printer.book.phrases[phrase].length
        out.starts[row] = size
        out.codes[row] = status.OK if length <= style.max_length else status.STRING_TOO_LONG
        if length <= style.max_length:
            write_phrase(printer.book, style, phrase, printer.page, size)
            size += length
        out.stops[row] = size
        if size >= _PAGE_SIZE:
            return row + 1
    return last
