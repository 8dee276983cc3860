"""The step list that text and opcodes are both read into, and the expansions made on the way.

Keys of parsed formulas are stored by users, so no expansion here may ever change.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, record
from isalsr_fast._kernels.base.limits import MAX_NODES, MAX_VARS
from isalsr_fast._kernels.dags.alphabet import ABS, ADD, CONST, DIV, INV, LOG, MUL, NEG, POW, SUB

# Numba compiles a helper again for each type of integer that it is given.
widen = cast(Callable[[Any], int], np.int64)

MAX_PARTS = 1_000_000  # tokens or opcodes in a row, and steps made from them

# An item is a variable or a step. Until the columns are known, variables count from 1.
ANCHOR = 0  # whichever variable comes first: constants hang on it
FIRST_VARIABLE_ITEM = 1
FIRST_STEP = FIRST_VARIABLE_ITEM + MAX_VARS
STEP_LIMIT = FIRST_STEP + MAX_PARTS
ITEM_ROOM = STEP_LIMIT + MAX_NODES + 23  # odd like NODE_ROOM; the builder adds steps for repeats
NO_ITEM = -1

# An operation is a label, a template, or one of these. LIST joins the arguments of min and max.
SQUARE, CUBE, LOG10, LOG2, LOG1P, ABS_POW, PIECEWISE, LIST = range(1, 9)
FIRST_TEMPLATE = 256
LOG10_E, LOG2_E = 0.4342944819032518, 1.4426950408889634

# A step's flags.
IS_FIXED = 1
DECIDED = 2  # the user said whether it is fixed
SHARED = 4  # a parameter: never negated or tied
UNIT = 8  # the integer 1
DIVIDED = 16  # the reciprocal that a division made
WRITTEN = 32  # a constant that is in the output already
BRACKETED = 64  # it was written in brackets
CONDITION = 128  # the result of & or |

# What a name or an opcode means.
UNKNOWN, FUNCTION, A_VARIABLE, PARAMETER, NUMBER, NEXT_CONSTANT, PADDING = range(7)
SOFT_FUNCTION = 7  # one whose name may also be a variable's, or a heading's
MEANING = record(
    kind=np.int32,
    index=np.int32,  # an operation, a variable's item, which parameter, or a named number's bit
    detail=np.int32,  # a function's number of operands, or a number's flags
    value=np.float64,
)
TWO_OR_MORE = 0  # as a number of operands

RECIPE = record(
    end=np.int64,  # the item after the last step
    own_end=np.int64,  # `end` before the builder added steps of its own
    height=np.int64,
    flags_seen=np.int64,
    keeps_sub=np.bool_,
    keeps_div=np.bool_,
    label=(np.uint8, ITEM_ROOM),  # stays VARIABLE below FIRST_STEP
    flags=(np.uint8, ITEM_ROOM),
    left=(np.int32, ITEM_ROOM),
    right=(np.int32, ITEM_ROOM),
    place=(np.int32, ITEM_ROOM),  # where in the row the step was written
    value=(np.float64, ITEM_ROOM),
    stack=(np.int32, ITEM_ROOM),  # the items that wait for an operator
    first_step=(np.int32, ITEM_ROOM),  # of each of those that is the argument of a call
    filled=(np.int32, ITEM_ROOM),  # the item of each slot of the template in hand
)


class BuildOptions(NamedTuple):
    """What the caller's options change in the construction."""

    arity: Array
    keeps_sub: bool
    keeps_div: bool
    ties_constants: bool


@inline
def start_recipe(recipe: Record, options: BuildOptions) -> None:
    recipe.end, recipe.height, recipe.flags_seen = FIRST_STEP, 0, 0
    recipe.keeps_sub, recipe.keeps_div = options.keeps_sub, options.keeps_div


@inline
def push(recipe: Record, item: int) -> None:
    recipe.stack[recipe.height] = item
    recipe.height += 1


@inline
def mark_bracketed(recipe: Record) -> None:
    recipe.flags[recipe.stack[recipe.height - 1]] |= BRACKETED


@inline
def add_step(recipe: Record, label: int, left: int, right: int, place: int) -> int:
    # Past the limit all steps share one place, and the builder refuses the row.
    step = min(recipe.end, STEP_LIMIT)
    recipe.end = step + 1
    recipe.label[step], recipe.flags[step], recipe.place[step] = label, 0, place
    recipe.left[step], recipe.right[step] = left, right
    return step


@inline
def add_number(recipe: Record, value: float, flags: int, place: int) -> int:
    step = add_step(recipe, CONST, NO_ITEM, NO_ITEM, place)
    recipe.value[step], recipe.flags[step] = value, flags
    recipe.flags_seen |= flags
    return step


@inline
def is_number(recipe: Record, item: int) -> bool:
    return recipe.label[item] == CONST and not recipe.flags[item] & SHARED


@helper
def _negate(recipe: Record, item: int, place: int) -> int:
    if is_number(recipe, item):
        return add_number(recipe, -recipe.value[item], recipe.flags[item] & ~UNIT, place)
    return add_step(recipe, NEG, item, NO_ITEM, place)


@inline
def _fix_if_whole(recipe: Record, exponent: int) -> None:
    if is_number(recipe, exponent) and not recipe.flags[exponent] & DECIDED:
        value = recipe.value[exponent]
        if math.isfinite(value) and value == np.floor(value):
            recipe.flags[exponent] |= IS_FIXED


@helper
def _expand(recipe: Record, operation: int, item: int, place: int) -> int:
    """A function of one operand that has no label."""
    if operation in (SQUARE, CUBE):
        exponent = add_number(recipe, 2.0 if operation == SQUARE else 3.0, IS_FIXED, place)
        return add_step(recipe, POW, item, exponent, place)
    if operation == LOG1P:
        total = add_step(recipe, ADD, item, add_number(recipe, 1.0, IS_FIXED, place), place)
        return add_step(recipe, LOG, total, NO_ITEM, place)
    logarithm = add_step(recipe, LOG, item, NO_ITEM, place)
    scale = add_number(recipe, LOG10_E if operation == LOG10 else LOG2_E, IS_FIXED, place)
    return add_step(recipe, MUL, logarithm, scale, place)


@inline
def _apply_to_one(recipe: Record, operation: int, item: int, place: int) -> int:
    if operation == NEG:
        return _negate(recipe, item, place)
    if operation <= LOG1P:
        return _expand(recipe, operation, item, place)
    return add_step(recipe, operation, item, NO_ITEM, place)


@inline
def _apply_to_two(recipe: Record, operation: int, left: int, right: int, place: int) -> int:
    if operation == SUB and not recipe.keeps_sub:
        operation, right = ADD, _negate(recipe, right, place)
    elif operation == DIV and not recipe.keeps_div:
        operation, right = MUL, add_step(recipe, INV, right, NO_ITEM, place)
        recipe.flags[right] = DIVIDED
    elif operation in (POW, ABS_POW):
        if operation == ABS_POW:
            operation, left = POW, add_step(recipe, ABS, left, NO_ITEM, place)
        _fix_if_whole(recipe, right)
    return add_step(recipe, operation, left, right, place)


@helper
def apply_operation(recipe: Record, operation: int, count: int, place: int) -> None:
    """Replace the top `count` items of the stack by the operation's result."""
    first, last = recipe.height - count, recipe.height - 1
    item = widen(recipe.stack[first])
    if count == 1:
        item = _apply_to_one(recipe, operation, item, place)
    else:
        joint = operation if operation in (ADD, MUL) else LIST
        for at in range(first + 1, last):
            item = add_step(recipe, joint, item, widen(recipe.stack[at]), place)
        item = _apply_to_two(recipe, operation, item, widen(recipe.stack[last]), place)
    recipe.stack[first] = item
    recipe.height = first + 1
