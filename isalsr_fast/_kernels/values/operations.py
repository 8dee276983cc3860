"""The steps that a program can take under each operator set, and their opcodes."""

from collections.abc import Mapping

from isalsr_fast._kernels.dags.alphabet import DIV, INV, MUL
from isalsr_fast._kernels.values.built_ins import (
    GPLEARN_LEAST,
    OPERATORS,
    REFERENCE_LARGEST_NODE,
    REFERENCE_LEAST,
    SET_NAMES,
    guarded_division,
)
from isalsr_fast._kernels.values.calculus import (
    FIRST,
    NAN_TO_ZERO,
    Operation,
    bounded,
    unary,
    unit,
)
from isalsr_fast._kernels.values.special_functions import exact_near_whole, share_lost

# Steps that no label stands for. They take bytes that are not labels.
COPY = 1
PLAIN_DIV = 2  # a product's factor times an `i` node, given that node's operand
POWER_INVERSE = 3  # a ^ -1, for sets in which a whole power is a product
AFTER_USER = 4  # applied to what a user's operator gives
AFTER_NODE = 5  # applied to every node
MEND_LOG2, MEND_LOG10 = 6, 7  # log(b) times a constant, given as a, made exact at whole numbers
LOST_IN_SUM, LOST_IN_DIFFERENCE = 8, 9  # what log(a + b) and log(a - b) lack, to be log1p

# These correct rounding errors, so they add nothing to a slope.
_MENDS = {
    MEND_LOG2: Operation(lambda a, b: exact_near_whole("log2", a, b), unit),
    MEND_LOG10: Operation(lambda a, b: exact_near_whole("log10", a, b), unit),
}
# The sets that stand for an engine lack these: to the engine, log(a + 1) is just what it says.
_LOSSES = {
    LOST_IN_SUM: Operation(share_lost),
    LOST_IN_DIFFERENCE: Operation(lambda a, b: share_lost(a, -b)),
}


def _by_label(rules: str) -> dict[int, Operation]:
    return {
        ord(entry.label): entry.under.get(rules, entry.operation)
        for entry in OPERATORS
        if entry.operation
    }


_IEEE, _PROTECTED = _by_label("ieee"), _by_label("protected")
_SHARED_STEPS = {COPY: FIRST, PLAIN_DIV: _IEEE[DIV], POWER_INVERSE: _IEEE[INV], **_MENDS}
_OWN_STEPS: dict[str, Mapping[int, Operation | None]] = {
    "ieee": _LOSSES,
    "protected": {
        **_LOSSES,
        PLAIN_DIV: _PROTECTED[DIV],
        POWER_INVERSE: _PROTECTED[INV],
        AFTER_USER: bounded(NAN_TO_ZERO),
    },
    "reference": {
        **dict.fromkeys([POWER_INVERSE, *_MENDS]),
        PLAIN_DIV: guarded_division(REFERENCE_LEAST, FIRST),
        AFTER_NODE: bounded(NAN_TO_ZERO, REFERENCE_LARGEST_NODE),
    },
    "gplearn": {PLAIN_DIV: guarded_division(GPLEARN_LEAST, unary(lambda a: a * 0.0))},
}


def _steps_of(rules: str) -> dict[int, Operation]:
    steps = {**_by_label(rules), **_SHARED_STEPS, **_OWN_STEPS.get(rules, {})}
    return {key: operation for key, operation in steps.items() if operation}


OPERATOR_SETS = {rules: _steps_of(rules) for rules in SET_NAMES}

# An opcode names one operation. Those of users' operators follow the table's.
NO_OPCODE = 0
_DISTINCT = dict.fromkeys(step for steps in OPERATOR_SETS.values() for step in steps.values())
OPCODES = {operation: opcode for opcode, operation in enumerate(_DISTINCT, NO_OPCODE + 1)}
FIRST_USER_OPCODE = len(OPCODES) + 1
PLAIN_MUL = OPCODES[_IEEE[MUL]]
