"""The built-in functions that have no label, as templates. Stored keys rest on every one."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.ragged import freeze, offsets_of
from isalsr_fast._kernels.dags.alphabet import (
    ABS,
    ACOSH,
    ADD,
    ATANH,
    DIV,
    EQUAL,
    GREATER,
    GREATER_EQUAL,
    IF_FALSE,
    IF_TRUE,
    LOG,
    MAX,
    MIN,
    MOD,
    MUL,
    SQRT,
    SUB,
    TAN,
)
from isalsr_fast._kernels.formulas import recipe, templates
from isalsr_fast._kernels.formulas.recipe import LOG1P, LOG2, LOG10, NO_ITEM, SQUARE


class Function(NamedTuple):
    operation: int
    n_operands: int


class Slot(NamedTuple):
    """The fields of templates.SLOT."""

    kind: int
    which: int = 0
    left: int = NO_ITEM
    right: int = NO_ITEM
    flags: int = 0
    value: float = 0.0


Template = tuple[Slot, ...]
_ARGUMENTS = "abc"
_ABOVE = (GREATER, "a", "c")  # Julia's clamp tests this first, which matters if its bounds cross


def _nonzero(argument: str) -> tuple[Any, ...]:
    return EQUAL, (EQUAL, argument, 0), 0


# A tree is an argument, a number, or an operation and its operands. The first six are in the order
# of their numbers in templates.py. A name with a point is for one module or for the syntax alone.
_TREES: dict[str, Any] = {
    "less lt": (GREATER, "b", "a"),
    "less_equal le": (GREATER_EQUAL, "b", "a"),
    "not_equal ne": (EQUAL, (EQUAL, "a", "b"), 0),
    "logical_not not": (EQUAL, "a", 0),
    ".log": (DIV, (LOG, "a"), (LOG, "b")),
    ".branch": (ADD, (IF_TRUE, "b", "a"), (IF_FALSE, "b", "c")),
    "where": (ADD, (IF_TRUE, "a", "b"), (IF_FALSE, "a", "c")),
    "logical_and": (MUL, (GREATER, "a", 0), (GREATER, "b", 0)),
    "logical_or": (MAX, (GREATER, "a", 0), (GREATER, "b", 0)),
    "np.logical_and": (MUL, _nonzero("a"), _nonzero("b")),
    "np.logical_or": (MAX, _nonzero("a"), _nonzero("b")),
    "cot": (DIV, 1, (TAN, "a")),
    "aq": (DIV, "a", (SQRT, (ADD, 1, (SQUARE, "b")))),
    "sqrtabs sqrt_abs": (SQRT, (ABS, "a")),
    "logabs log_abs": (LOG, (ABS, "a")),
    "log2_abs": (LOG2, (ABS, "a")),
    "log10_abs": (LOG10, (ABS, "a")),
    "log1p_abs": (LOG1P, (ABS, "a")),
    "acosh_abs": (ACOSH, (ADD, (ABS, "a"), 1)),
    "atanh_clip": (ATANH, (SUB, (MOD, (ADD, "a", 1), 2), 1)),
    "fma muladd": (ADD, (MUL, "a", "b"), "c"),
    "clip": (MIN, (MAX, "a", "b"), "c"),
    "clamp": (ADD, (IF_TRUE, _ABOVE, "c"), (IF_FALSE, _ABOVE, (MAX, "a", "b"))),
}


def _flatten(tree: Any, slots: list[Slot]) -> int:
    """Add the tree's slots, and return the place of its own."""
    if isinstance(tree, str):
        slot = Slot(templates.ARGUMENT, _ARGUMENTS.index(tree))
    elif isinstance(tree, int):
        flags = recipe.IS_FIXED | recipe.UNIT * (tree == 1)
        slot = Slot(templates.LITERAL_NUMBER, flags=flags, value=tree)
    else:
        operands = [_flatten(operand, slots) for operand in tree[1:]]
        slot = Slot(templates.RESULT, tree[0], *operands)
    slots.append(slot)
    return len(slots) - 1


def _template(tree: Any) -> Template:
    slots: list[Slot] = []
    _flatten(tree, slots)
    return tuple(slots)


def count_arguments(template: Template) -> int:
    return 1 + max(slot.which for slot in template if slot.kind == templates.ARGUMENT)


def number_templates(
    names: Iterable[str], own: Sequence[Template], first: int
) -> dict[str, Function]:
    """The function for each name, where the first template is the `first`-th of all."""
    return {
        name: Function(recipe.FIRST_TEMPLATE + number, count_arguments(template))
        for number, (spellings, template) in enumerate(zip(names, own, strict=True), first)
        for name in spellings.split()
    }


BUILT_IN_TEMPLATES = tuple(map(_template, _TREES.values()))
EXPANSIONS = number_templates(_TREES, BUILT_IN_TEMPLATES, 0)


def pack_templates(own: Iterable[Template] = ()) -> templates.Templates:
    """The kernel's table of the built-in templates, and then these."""
    every = [*BUILT_IN_TEMPLATES, *own]
    slots = np.array([tuple(slot) for template in every for slot in template], templates.SLOT)
    return templates.Templates(freeze(slots), freeze(offsets_of(list(map(len, every)))))
