"""An operator set as the tables that kernels read."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from isalsr_fast._base.ragged import freeze
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._kernels.dags.alphabet import ADD, INV, MUL, NEG, USER_LABELS
from isalsr_fast._kernels.values.operations import (
    AFTER_NODE,
    FIRST_USER_OPCODE,
    NO_OPCODE,
    OPCODES,
    OPERATOR_SETS,
    PLAIN_MUL,
)
from isalsr_fast._kernels.values.program import OperationTables

_N_BYTES = 256


def operation_tables(
    operators: OperatorSet, dtype: np.dtype[Any], slopes: bool = False
) -> OperationTables:
    """Users' operators compile on first use; their slopes only if `slopes` asks for them."""
    tables = _built_in_tables(operators.name, dtype)
    if slopes or operators._user:  # both need the value of each product
        tables = tables._replace(scaling=NO_OPCODE)
    if not operators._user:
        return tables
    addresses = tables.user_functions.copy()
    for user in operators._user:
        for part in range(1 + user.arity * slopes):
            addresses[part, USER_LABELS.index(user.label)] = user.address(part, dtype)
    return tables._replace(user_functions=freeze(addresses))


@lru_cache
def _built_in_tables(name: str, dtype: np.dtype[Any]) -> OperationTables:
    operations = OPERATOR_SETS[name]
    opcode, inverse = np.zeros((2, _N_BYTES), np.uint8)
    opcode[list(operations)] = [OPCODES[operation] for operation in operations.values()]
    opcode[list(USER_LABELS.encode())] = FIRST_USER_OPCODE + np.arange(len(USER_LABELS))
    inverse[MUL] = INV
    if AFTER_NODE not in operations:  # subtracting would skip the clamp of the `g` node
        inverse[ADD] = NEG
    largest = float(np.finfo(dtype).max) if name == "protected" else math.inf
    no_functions = np.zeros((3, len(USER_LABELS)), np.int64)
    return OperationTables(
        freeze(opcode), freeze(inverse), freeze(no_functions), largest, PLAIN_MUL
    )
