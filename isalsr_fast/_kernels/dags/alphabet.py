"""Labels and tokens.

Users store token ids, so the order of the labels is fixed here once, for operators yet to come too.
The operators themselves are in `values/built_ins.py`. Kernels that handle strings and keys import
only this file, and so do not compile again when an operator is added or changed.
"""

# What a label takes as input. An arity table maps each byte to one of these.
ABSENT = 0  # not a label of this operator set
UNARY = 1
ORDERED = 2  # two operands, and the first is told apart
VARIADIC = 3
NULLARY = 4

PAPER_LABELS = "+*-/^giscelrak"
# The operators of release 1.0. Defaults and stored files name only these, so that they never move.
CORE_LABELS = PAPER_LABELS + "thyzSOTbfFuEmM"
USER_LABELS = "0123456789"
# A new operator takes the first of these that is free. Each is safe in a CSV cell and in quotes.
EXTRA_LABELS = ">L=KIJR%oYZHQG" + "ABDUXdjqwx@~_:"
LABEL_ORDER = CORE_LABELS + USER_LABELS + EXTRA_LABELS

# The labels that kernels speak of, as the bytes that they see. Variables have none.
VARIABLE = 0
ADD, MUL, SUB, DIV, POW, NEG, INV, SIN, COS, EXP, LOG, SQRT, ABS, CONST = b"+*-/^giscelrak"
TAN, TANH, SINH, COSH, ASIN, ACOS, ATAN = b"thyzSOT"
CBRT, FLOOR, CEIL, SIGN, ERF, MIN, MAX = b"bfFuEmM"
GREATER, GREATER_EQUAL, EQUAL, COND, IF_TRUE, IF_FALSE, RELU = b">L=KIJR"
MOD, ROUND, ASINH, ACOSH, ATANH, ERFC, GAMMA = b"%oYZHQG"

PLAIN_TOKENS = "NPnpCcW"
TOKENS = (*PLAIN_TOKENS, *(pointer + label for label in LABEL_ORDER for pointer in "Vv"))

# Token ids. A move is 2 * pointer + direction, an edge FIRST_EDGE + the pointer at its source,
# and an insertion FIRST_INSERTION + 2 * (index in LABEL_ORDER) + pointer.
PRIMARY, SECONDARY = 0, 1
FORWARD, BACKWARD = 0, 1
FIRST_EDGE = TOKENS.index("C")
FIRST_INSERTION = len(PLAIN_TOKENS)
