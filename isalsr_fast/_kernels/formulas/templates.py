"""Functions that stand for a formula of their arguments: ours, such as aq, and users' own.

A template is a list of slots. Each makes one item, and the last is the result.
"""

from typing import NamedTuple

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, record
from isalsr_fast._kernels.dags.alphabet import LOG
from isalsr_fast._kernels.formulas.recipe import (
    FIRST_TEMPLATE,
    LIST,
    LOG2,
    LOG10,
    NO_ITEM,
    STEP_LIMIT,
    add_number,
    add_step,
    apply_operation,
    is_number,
    mark_bracketed,
    push,
    widen,
)

# The templates that the syntax itself needs come first. BRANCH(a, c, b) is a where c, else b.
LESS, LESS_EQUAL, NOT_EQUAL, NOT, LOG_BASE, BRANCH = range(FIRST_TEMPLATE, FIRST_TEMPLATE + 6)

# What a slot makes. A copy has numbers of its own, as if the argument were written out again.
ARGUMENT, COPY, LITERAL_NUMBER, RESULT = range(4)
SLOT = record(
    kind="i4",
    index="i4",  # which argument, or an operation
    left="i4",  # the slots of its operands; `right` is NO_ITEM if it has one
    right="i4",
    flags="i4",  # for the item
    value="f8",
)


class Templates(NamedTuple):
    """Operation FIRST_TEMPLATE + t is slots[offsets[t]:offsets[t + 1]]."""

    slots: Array
    offsets: Array


@inline
def _copy(recipe: Record, position: int) -> int:
    """A copy of the argument at this position of the stack."""
    first, last = recipe.first_step[position], recipe.first_step[position + 1]
    shift = recipe.end - first
    for step in range(first, last):
        left, right = widen(recipe.left[step]), widen(recipe.right[step])
        left, right = left + shift * (left >= first), right + shift * (right >= first)
        copy = add_step(recipe, widen(recipe.label[step]), left, right, widen(recipe.place[step]))
        recipe.flags[copy], recipe.value[copy] = recipe.flags[step], recipe.value[step]
    item = widen(recipe.stack[position])
    return min(item + shift, STEP_LIMIT) if item >= first else item


@inline
def _fill(recipe: Record, slot: Record, first: int, place: int) -> int:
    """The slot's item. The arguments are on the stack, from `first` on."""
    if slot.kind == ARGUMENT:
        return widen(recipe.stack[first + slot.index])
    if slot.kind == COPY:
        return _copy(recipe, first + slot.index)
    if slot.kind == LITERAL_NUMBER:
        return add_number(recipe, slot.value, widen(slot.flags), place)
    push(recipe, recipe.filled[slot.left])
    if slot.right != NO_ITEM:
        push(recipe, recipe.filled[slot.right])
    apply_operation(recipe, widen(slot.index), 1 if slot.right == NO_ITEM else 2, place)
    recipe.height -= 1
    return widen(recipe.stack[recipe.height])


@helper
def _expand(recipe: Record, templates: Templates, operation: int, count: int, place: int) -> None:
    first, template = recipe.height - count, operation - FIRST_TEMPLATE
    recipe.first_step[recipe.height] = recipe.end
    start, item = templates.offsets[template], widen(recipe.stack[first])
    for at in range(start, templates.offsets[template + 1]):
        if recipe.end > STEP_LIMIT:  # the row is about to be refused
            break
        item = _fill(recipe, templates.slots[at], first, place)
        recipe.flags[item] |= templates.slots[at].flags
        recipe.filled[at - start] = item
    recipe.stack[first], recipe.height = item, first + 1


@inline
def _choose_logarithm(recipe: Record) -> tuple[int, int]:
    """The operation for log(a, base), and its number of operands."""
    base = widen(recipe.stack[recipe.height - 1])
    value = recipe.value[base]
    if not (is_number(recipe, base) and value in (2.0, 10.0)):
        return LOG_BASE, 2
    recipe.height -= 1
    return (LOG2 if value == 2.0 else LOG10), 1


@inline
def call_function(
    recipe: Record, templates: Templates, operation: int, count: int, place: int
) -> None:
    """Replace the top `count` items of the stack by the function's result."""
    if operation == LOG and count == 2:
        operation, count = _choose_logarithm(recipe)
    if operation >= FIRST_TEMPLATE:
        _expand(recipe, templates, operation, count, place)
        return
    apply_operation(recipe, operation, count, place)
    if operation > LIST:  # add(a, b) is in brackets; the product that log2 stands for is not
        mark_bracketed(recipe)
