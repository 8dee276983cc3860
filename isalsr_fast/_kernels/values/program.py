"""A program: what a row computes, as a list of steps with two operands each.

Every variable, constant and step has a value number. A step on constants alone is uniform, and
runs once; the others run on each block of samples.

The product of a uniform and a varying value gets no step of its own. It is recorded as a base and a
scale, and each step that reads it multiplies the two as it loads the base.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, inline, record
from isalsr_fast._kernels.base.limits import EDGE_ROOM, NODE_ROOM
from isalsr_fast._kernels.values.operations import NO_OPCODE

MAX_SWEPT_EDGES = 128  # a sweep keeps every term of a sum alive, which a large row cannot afford
VALUES_PER_NODE = 10  # at most, with one more for each edge: a negative whole power has the most
VALUE_ROOM = EDGE_ROOM + VALUES_PER_NODE * NODE_ROOM

# Values and edges count from 1.
NONE = 0
FIRST_VARIABLE = 1
UNIFORM, VARYING = 0, 1
# How a node takes an input. A sum subtracts the operand of a `g` node, and a product divides by
# that of an `i` node: those inputs are inverted.
PLAIN, INVERTED = 0, 1

# Numba compiles a helper again for each mix of integer types. So node and value numbers are cast
# to the uint32 that the record holds, and a constant argument to the type that other callers pass.
Whole: TypeAlias = "int | np.integer[Any]"


class OperationTables(NamedTuple):
    """An operator set as kernels see it."""

    opcode: Array  # uint8, by label
    inverse: Array  # uint8, by label: the label whose nodes it takes inverted
    user_functions: Array  # int64[3, 10]: the addresses of the values and of both slopes
    largest_constant: float  # finite constants are clipped to this
    scaling: int  # the opcode of a product that its readers may compute; or NO_OPCODE


PROGRAM = record(
    first_constant=np.int64,
    first_step=np.int64,
    n_values=np.int64,
    output=np.int64,
    scaling=np.int64,  # as in OperationTables
    n_steps=(np.int64, 2),
    steps=(np.uint32, (2, VALUE_ROOM)),  # those of each kind, in order
    number=(np.float64, NODE_ROOM),  # by constant
    # By value.
    opcode=(np.uint8, VALUE_ROOM),
    operands=(np.uint32, (VALUE_ROOM, 2)),  # the second is NONE for a unary step
    scales=(np.uint32, (VALUE_ROOM, 2)),  # the uniform that each operand is multiplied by, or NONE
    base=(np.uint32, VALUE_ROOM),  # it is read as this value (as a rule itself) ...
    scale=(np.uint32, VALUE_ROOM),  # ... times this one
    varying=(np.uint8, VALUE_ROOM),
    last_use=(np.uint32, VALUE_ROOM),
    # By node, for `translation` alone. One more node, the root, sums the outputs.
    label=(np.uint8, NODE_ROOM),
    used=(np.uint8, (NODE_ROOM, 2)),  # whether it is taken plain, and inverted
    result=(np.uint32, (NODE_ROOM, 2)),  # the value that each of those uses takes
    next_input=(np.uint32, (NODE_ROOM, 2)),  # the edges not yet taken; the divisors apart
    first_operand=(np.uint32, NODE_ROOM),
    gathered=(np.uint32, (NODE_ROOM, 2)),  # its UNIFORM and VARYING inputs so far, each joined
    caller=(np.uint32, NODE_ROOM),
    waiting=(np.uint32, MAX_SWEPT_EDGES),  # the divisors of the swept node
    swept_use=(np.uint8, MAX_SWEPT_EDGES),  # by edge of the row: PLAIN or INVERTED
    # By edge, likewise.
    n_edges=np.int64,
    source=(np.uint32, EDGE_ROOM),
    use=(np.uint8, EDGE_ROOM),  # PLAIN or INVERTED
    next_edge=(np.uint32, EDGE_ROOM),
    # By edge, for `exact_logs` alone.
    partner=(np.uint32, EDGE_ROOM),  # the edge with which it makes a log2 or a log10, or NONE
    paired_node=(np.uint32, EDGE_ROOM),  # the logarithm or the scale that it brings
    unpaired=(np.uint32, NODE_ROOM),  # a stack of the edges that wait for a partner
)


@inline
def start_value(program: Record, value: int, varying: int) -> None:
    program.varying[value], program.last_use[value] = varying, NONE
    program.base[value], program.scale[value] = value, NONE


@inline
def emit(program: Record, opcode: int, a: Whole, b: Whole) -> np.uint32:
    value = np.uint32(program.n_values)
    program.n_values += 1
    varying = program.varying[a] | program.varying[b]
    program.opcode[value], program.varying[value] = opcode, varying
    base_a, base_b, scale_b = program.base[a], program.base[b], program.scale[b]
    program.operands[value, 0], program.operands[value, 1] = base_a, base_b
    program.scales[value, 0], program.scales[value, 1] = program.scale[a], scale_b
    program.last_use[base_a] = program.last_use[base_b] = value
    program.last_use[value] = NONE
    deferred = (opcode == program.scaling) & (program.varying[a] < varying) & (scale_b == NONE)
    program.base[value], program.scale[value] = base_b if deferred else value, a * deferred
    program.steps[varying, program.n_steps[varying]] = value
    program.n_steps[varying] += not deferred
    return value


@inline
def emit_unary(program: Record, opcode: int, a: Whole) -> np.uint32:
    """A step that the operator set leaves out is skipped."""
    return np.uint32(a) if opcode == NO_OPCODE else emit(program, opcode, a, np.uint32(NONE))
