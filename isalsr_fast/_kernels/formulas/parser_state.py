"""What the parser holds while it reads a row: above all, the operators and brackets that wait."""

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Record, inline, record
from isalsr_fast._kernels.formulas.building import BUILDER
from isalsr_fast._kernels.formulas.literals import LITERAL
from isalsr_fast._kernels.formulas.output import OUTPUT
from isalsr_fast._kernels.formulas.recipe import ITEM_ROOM, apply_operation, push, widen
from isalsr_fast._kernels.formulas.words import WORDS

# What waits on the stack: an opening, or an operator by how tightly it binds. A PAIR is a bracket
# of Piecewise((a, c), ...), and a TUPLE the inner one of f((a; b)).
ROW, GROUP, BARS, CALL, PAIR, TUPLE, COMPARISON, OR, AND, SUM, PRODUCT, PREFIX, POWER = range(13)

PARSER = record(
    builder=BUILDER,
    out=OUTPUT,
    words=WORDS,
    literal=LITERAL,
    start=np.int64,  # of the row
    body=np.int64,  # where its formula starts, after any heading
    end=np.int64,
    at=np.int64,  # where the token starts
    after=np.int64,
    wants_operand=np.bool_,
    place=np.int64,  # of the token, then of the fault, counted from the row's start
    detail=np.int64,
    n_parameters=np.int64,  # the row's first steps
    numbers_read=np.int64,  # a bit for each named number that these rows have used
    after_pair=np.int64,  # where the token after the last PAIR starts
    separator=np.int64,  # the last comma or semicolon of the row; END before the first
    met_tuple=np.bool_,
    drops_tuples=np.bool_,  # whether their brackets are taken to be never closed
    top=np.int64,
    binding=(np.uint8, ITEM_ROOM),
    operation=(np.int32, ITEM_ROOM),
    n_operands=(np.uint8, ITEM_ROOM),
    opened_at=(np.int32, ITEM_ROOM),
    height=(np.int32, ITEM_ROOM),  # of the recipe's stack at that time
)


@inline
def hold(parser: Record, binding: int, operation: int, n_operands: int) -> None:
    """Keep an operator or an opening until what follows it has been read."""
    top = parser.top + 1
    parser.top, parser.wants_operand = top, True
    parser.binding[top], parser.operation[top] = binding, operation
    parser.n_operands[top], parser.opened_at[top] = n_operands, parser.place
    parser.height[top] = parser.builder.recipe.height


@inline
def start_argument(parser: Record) -> None:
    recipe = parser.builder.recipe
    recipe.first_step[recipe.height], parser.wants_operand = recipe.end, True


@inline
def release(parser: Record) -> None:
    """Apply the arithmetic operator on top."""
    top = parser.top
    operation, count = widen(parser.operation[top]), widen(parser.n_operands[top])
    apply_operation(parser.builder.recipe, operation, count, widen(parser.opened_at[top]))
    parser.top = top - 1


@inline
def release_down_to(parser: Record, binding: int) -> None:
    while parser.binding[parser.top] >= binding:
        release(parser)


@inline
def push_operand(parser: Record, item: int) -> int:
    push(parser.builder.recipe, item)
    parser.wants_operand = False
    return status.OK


@inline
def count_arguments(parser: Record) -> int:
    return parser.builder.recipe.height - parser.height[parser.top]


@inline
def blame_top(parser: Record, code: int) -> int:
    """Place the fault at the opening or the operator that waits."""
    parser.place, parser.detail = parser.opened_at[parser.top], count_arguments(parser)
    return code
