"""Labels and tokens. Token ids are stored by users, so both lists may only grow at the end."""

from typing import NamedTuple

# What a label takes as input. An arity table maps each byte to one of these.
ABSENT = 0  # not a label of this operator set
UNARY = 1
ORDERED = 2  # two operands, and the first is told apart
VARIADIC = 3
NULLARY = 4


class Operator(NamedTuple):
    label: str
    name: str
    arity: int


OPERATORS = (
    Operator("+", "add", VARIADIC),
    Operator("*", "mul", VARIADIC),
    Operator("-", "sub", ORDERED),
    Operator("/", "div", ORDERED),
    Operator("^", "pow", ORDERED),
    Operator("g", "neg", UNARY),
    Operator("i", "inv", UNARY),
    Operator("s", "sin", UNARY),
    Operator("c", "cos", UNARY),
    Operator("e", "exp", UNARY),
    Operator("l", "log", UNARY),
    Operator("r", "sqrt", UNARY),
    Operator("a", "abs", UNARY),
    Operator("k", "const", NULLARY),
    Operator("t", "tan", UNARY),
    Operator("h", "tanh", UNARY),
    Operator("y", "sinh", UNARY),
    Operator("z", "cosh", UNARY),
    Operator("S", "asin", UNARY),
    Operator("O", "acos", UNARY),
    Operator("T", "atan", UNARY),
    Operator("b", "cbrt", UNARY),
    Operator("f", "floor", UNARY),
    Operator("F", "ceil", UNARY),
    Operator("u", "sign", UNARY),
    Operator("E", "erf", UNARY),
    Operator("m", "min", VARIADIC),
    Operator("M", "max", VARIADIC),
)
BUILT_IN_LABELS = "".join(operator.label for operator in OPERATORS)
PAPER_LABELS = BUILT_IN_LABELS[: BUILT_IN_LABELS.index("k") + 1]
USER_LABELS = "0123456789"
LABELS = BUILT_IN_LABELS + USER_LABELS

# Labels as the bytes that kernels see. Variables have none.
VARIABLE = 0
ADD, MUL, SUB, DIV, POW, NEG, INV, SIN, COS, EXP, LOG, SQRT, ABS, CONST = b"+*-/^giscelrak"
TAN, TANH, SINH, COSH, ASIN, ACOS, ATAN = b"thyzSOT"
CBRT, FLOOR, CEIL, SIGN, ERF, MIN, MAX = b"bfFuEmM"

PLAIN_TOKENS = "NPnpCcW"
TOKENS = (*PLAIN_TOKENS, *(pointer + label for label in LABELS for pointer in "Vv"))

# Token ids. A move is 2 * pointer + direction, an edge FIRST_EDGE + the pointer at its source,
# and an insertion FIRST_INSERTION + 2 * (index in LABELS) + pointer.
PRIMARY, SECONDARY = 0, 1
FORWARD, BACKWARD = 0, 1
FIRST_EDGE = TOKENS.index("C")
FIRST_INSERTION = len(PLAIN_TOKENS)
