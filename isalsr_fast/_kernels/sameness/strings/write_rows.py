"""Writes a string for each of a list of rows."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, inline, kernel, record
from isalsr_fast._kernels.base.limits import MAX_CHARS, NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import CONST
from isalsr_fast._kernels.dags.graph import Columns, load_renumbered
from isalsr_fast._kernels.sameness.strings.prepare import prepare_walk
from isalsr_fast._kernels.sameness.strings.search import Budget, run_search
from isalsr_fast._kernels.sameness.strings.tree import SEARCH
from isalsr_fast._kernels.sameness.strings.walk import TEXT_ROOM

WRITER = record(
    search=SEARCH,
    numbers=(np.int32, NODE_ROOM),  # what the search calls each of the row's nodes
    output=(np.uint8, MAX_CHARS + TEXT_ROOM),
)
# How a row's search ended. The caller, who joins the chunks, fills in where its string starts.
OUTCOME = record(start=np.int64, steps=np.int64, length=np.int32, code=np.uint8, exact=np.bool_)


class Instructions(NamedTuple):
    """How to write each row."""

    method: int
    normal: bool  # write the normal form
    order: Array  # as Columns.labels: each row's nodes in canonical order; empty for their own
    small_nodes: int  # a DAG with at most so many nodes beside its variables is small
    small_budget: Budget
    large_budget: Budget


class Written(NamedTuple):
    """Room for the results: the first by listed row, the others as the batch's columns."""

    outcomes: Array
    constants: Array  # the row's constants, by index, in the string's order
    nodes: Array  # its nodes likewise, as the search numbers them; may be left empty


@inline
def _load(writer: Record, dags: Columns, row: int, how: Instructions) -> None:
    first = dags.node_offsets[row] - dags.n_vars
    n_nodes = dags.node_offsets[row + 1] - first
    for node in range(n_nodes + 1):
        writer.numbers[node] = node
    if len(how.order):
        for node in range(dags.n_vars, n_nodes):
            writer.numbers[how.order[first + node]] = node
    load_renumbered(writer.search.walk.graph, dags, row, how.normal, writer.numbers)


@inline
def _write_orders(writer: Record, dags: Columns, row: int, out: Written) -> None:
    search = writer.search
    graph, index_of = search.walk.graph, search.walk.spare
    n_constants = 0
    for node in range(graph.n_vars, graph.n_nodes):
        index_of[writer.numbers[node]] = n_constants
        n_constants += graph.label[writer.numbers[node]] == CONST
    at = dags.constant_offsets[row]
    for slot in range(graph.n_vars, graph.n_nodes):
        node = search.best_inserted[slot]
        if len(out.nodes):
            out.nodes[dags.node_offsets[row] + slot - graph.n_vars] = node
        if graph.label[node] == CONST:
            out.constants[at] = index_of[node]
            at += 1


@kernel
def write_rows(
    scratch: Array,
    dags: Columns,
    rows: Array,
    first: int,
    last: int,
    how: Instructions,
    out: Written,
    stop: Array,
) -> tuple[int, int]:
    """Write rows[first:last] end to end into `output`, until it is full.

    Returns the index at which to go on, and the size of the output.
    """
    writer, size = scratch[0], 0
    search, output = writer.search, writer.output
    for index in range(first, last):
        if size > MAX_CHARS:
            return index, size
        _load(writer, dags, rows[index], how)
        prepare_walk(search.walk, how.method, stop)
        outcome = out.outcomes[index]
        is_small = search.walk.graph.n_nodes - dags.n_vars <= how.small_nodes
        budget = how.small_budget if is_small else how.large_budget
        code = outcome.code = run_search(search, budget, stop)
        length = outcome.length = search.best_length if code == status.OK else 0
        outcome.exact, outcome.steps = search.complete, search.steps
        for at in range(length):
            output[size + at] = search.best_text[at]
        size += length
        if code == status.OK:
            _write_orders(writer, dags, rows[index], out)
    return last, size
