"""Built rows on their way into a batch's columns."""

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, record
from isalsr_fast._kernels.base.limits import EDGE_ROOM, MAX_EDGES, MAX_NODES, NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import ABSENT, CONST
from isalsr_fast._kernels.dags.graph import SOURCE, TARGET
from isalsr_fast._kernels.formulas import faults
from isalsr_fast._kernels.formulas.building import build
from isalsr_fast._kernels.formulas.recipe import (
    ANCHOR,
    FIRST_STEP,
    IS_FIXED,
    ITEM_ROOM,
    NO_ITEM,
    WRITTEN,
    BuildOptions,
)

NO_PLACE = -1

# What became of one row.
REPORT = record(
    n_nodes=np.int32,
    n_edges=np.int32,
    n_constants=np.int32,
    code=np.int32,
    place=np.int32,
    detail=np.int32,
)

# Rows end to end. Their edges still name variables by item, and count nodes from FIRST_STEP.
OUTPUT = record(
    n_nodes=np.int64,
    n_edges=np.int64,
    n_constants=np.int64,
    number=(np.int32, ITEM_ROOM),  # a node's number in the row being written
    labels=(np.uint8, 2 * NODE_ROOM),
    edges=(np.int32, (2 * EDGE_ROOM, 2)),
    constants=(np.float64, 2 * NODE_ROOM),
    fixed=(np.uint8, 2 * NODE_ROOM),
)


@inline
def start_output(out: Record) -> None:
    out.n_nodes = out.n_edges = out.n_constants = 0


@inline
def has_room(out: Record) -> bool:
    """Whether one more row of any size fits."""
    return out.n_nodes < MAX_NODES and out.n_edges < MAX_EDGES


@inline
def refuse(report: Record, code: int, place: int, detail: int) -> int:
    report.code, report.place, report.detail = code, place, detail
    return code


@inline
def _write_constants(builder: Record, out: Record) -> int:
    """They come first, in the order of their first use. Returns how many."""
    recipe = builder.recipe
    count = 0
    for step in range(FIRST_STEP, recipe.end):
        node = builder.node[step]
        is_used = recipe.label[step] == CONST and node != NO_ITEM
        if is_used and not recipe.flags[node] & WRITTEN and count < MAX_NODES:
            recipe.flags[node] |= WRITTEN
            out.number[node] = FIRST_STEP + count
            out.labels[out.n_nodes + count] = CONST
            out.edges[out.n_edges + count, SOURCE] = ANCHOR
            out.edges[out.n_edges + count, TARGET] = FIRST_STEP + count
            out.constants[out.n_constants + count] = recipe.value[node]
            out.fixed[out.n_constants + count] = recipe.flags[node] & IS_FIXED
            count += 1
    return count


@inline
def _write_operators(builder: Record, out: Record, n_constants: int) -> None:
    for at in range(builder.n_made):
        node = builder.made[at]
        out.number[node] = FIRST_STEP + n_constants + at
        out.labels[out.n_nodes + n_constants + at] = builder.recipe.label[node]
    first = out.n_edges + n_constants
    for edge in range(builder.n_edges):
        source = builder.edges[edge, SOURCE]
        out.edges[first + edge, SOURCE] = source if source < FIRST_STEP else out.number[source]
        out.edges[first + edge, TARGET] = out.number[builder.edges[edge, TARGET]]


@inline
def _check_labels(builder: Record, arity: Array, report: Record) -> int:
    recipe = builder.recipe
    for step in range(FIRST_STEP, recipe.end):
        if arity[recipe.label[step]] == ABSENT and builder.node[step] == step:
            return refuse(report, faults.NOT_IN_SET, recipe.place[step], recipe.label[step])
    return status.OK


@helper
def write_row(builder: Record, options: BuildOptions, out: Record, report: Record) -> int:
    """Build the recipe that was just read, and add its DAG to the output."""
    code = build(builder, options.ties_constants)
    if code != status.OK:
        return refuse(report, code, NO_PLACE, 0)
    if _check_labels(builder, options.arity, report) != status.OK:
        return faults.NOT_IN_SET
    n_constants = _write_constants(builder, out)
    n_nodes, n_edges = n_constants + builder.n_made, n_constants + builder.n_edges
    if n_nodes >= MAX_NODES:
        return refuse(report, status.TOO_MANY_NODES, NO_PLACE, 0)
    if n_edges > MAX_EDGES:
        return refuse(report, status.TOO_MANY_EDGES, NO_PLACE, 0)
    _write_operators(builder, out, n_constants)
    report.n_nodes, report.n_edges, report.n_constants = n_nodes, n_edges, n_constants
    report.code = status.OK
    out.n_nodes += n_nodes
    out.n_edges += n_edges
    out.n_constants += n_constants
    return status.OK


@kernel
def place_nodes(items: Array, columns: Array, n_vars: int) -> None:
    """Give the ends of edges their final numbers, now that each variable has its column."""
    last = len(columns) - 1
    for at in range(len(items)):
        item = items[at]
        column = columns[min(item, last)]  # read either way: a branch would be mispredicted
        items[at] = column if item < FIRST_STEP else item - FIRST_STEP + n_vars


@kernel
def sum_reports(
    reports: Array, most_nodes: int, nodes: Array, edges: Array, constants: Array
) -> bool:
    """Fill in the offsets of the rows' nodes, edges and constants. Returns if all rows are good."""
    nodes[0] = edges[0] = constants[0] = 0
    are_good = True
    for row in range(len(reports)):
        report = reports[row]
        nodes[row + 1] = nodes[row] + report.n_nodes
        edges[row + 1] = edges[row] + report.n_edges
        constants[row + 1] = constants[row] + report.n_constants
        are_good &= report.code == status.OK and report.n_nodes <= most_nodes
    return are_good
