"""A notation as the printer sees it: its words, and its rules for brackets."""

from typing import NamedTuple

from isalsr_fast._kernels.base.jit import Array

# How tightly a piece of text holds together, loosest first.
SUM, QUOTIENT, PRODUCT, SIGNED, POWER, ATOM = range(6)

# The places where an operand can stand. The only divisor of a quotient is LONE_DIVISOR.
N_PLACES = 11
(
    FREE,
    SUBTRAHEND,
    NEGATED,
    NEGATED_POWER,  # of a number
    FIRST_FACTOR,
    FACTOR,
    NUMERATOR,
    DIVISOR,
    LONE_DIVISOR,
    BASE,
    EXPONENT,
) = range(N_PLACES)

# The numbers of the words.
N_MARKS = 15
(
    OPEN_MARK,
    CLOSE_MARK,
    PLUS_MARK,
    MINUS_MARK,
    NEGATION_MARK,
    TIMES_MARK,
    COMMA_MARK,
    ONE,
    CONSTANT_ONE,
    BEFORE_NUMERATOR,
    BEFORE_DIVISORS,
    BETWEEN_DIVISORS,
    AFTER_DIVISORS,
    BEFORE_EXPONENT,
    AFTER_EXPONENT,
) = range(N_MARKS)
# Then what stands before and after a function's arguments, by label, and the variables.
N_LABEL_CODES = 128
LOG2_SHAPE, LOG10_SHAPE, LOG1P_SHAPE, WHERE_SHAPE = range(1, 5)  # calls with no label
BEFORE_CALL = N_MARKS
AFTER_CALL = BEFORE_CALL + N_LABEL_CODES
FIRST_VARIABLE_WORD = AFTER_CALL + N_LABEL_CODES


class Style(NamedTuple):
    """All that a chunk of rows is printed with. The arrays are read-only."""

    letters: Array  # word w is letters[word_offsets[w]:word_offsets[w + 1]], in UTF-8
    word_offsets: Array
    word_levels: Array
    constant_words: Array  # the magnitude of each constant of the chunk
    constant_kinds: Array  # and its kind of phrase
    first_constant: int  # where those start among the batch's
    # [place, whether the operand starts with a sign]: the least level that needs no brackets
    needs: Array
    quotient_level: int
    subtracts: bool  # whether a negative term may be written as a subtraction
    divides: bool  # whether `i` may be written as a division
    joins_branches: bool  # whether `where` may be written
    max_length: int
