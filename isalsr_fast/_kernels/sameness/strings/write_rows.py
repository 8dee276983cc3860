"""Writes a string for each of a list of rows."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, inline, kernel, record
from isalsr_fast._kernels.base.limits import MAX_CHARS
from isalsr_fast._kernels.dags.alphabet import CONST
from isalsr_fast._kernels.dags.graph import Columns, load_graph
from isalsr_fast._kernels.sameness.strings.prepare import prepare_walk
from isalsr_fast._kernels.sameness.strings.search import run_search
from isalsr_fast._kernels.sameness.strings.tree import SEARCH
from isalsr_fast._kernels.sameness.strings.walk import TEXT_ROOM

WRITER = record(search=SEARCH, output=(np.uint8, MAX_CHARS + TEXT_ROOM))
# How a row's search ended. The caller, who joins the chunks, fills in where its string starts.
OUTCOME = record(start=np.int64, steps=np.int64, length=np.int32, code=np.uint8, exact=np.bool_)


class Plan(NamedTuple):
    method: int
    budget: int
    canonical: bool  # work on the normal form, and rank the nodes by `order`
    order: Array  # as Columns.labels


class Written(NamedTuple):
    """Room for the results: the first by listed row, the others as the batch's columns."""

    outcomes: Array
    constants: Array  # the row's constants, by index, in the string's order
    nodes: Array  # its nodes likewise; left empty by a caller who has no use for them


@inline
def _load(walk: Record, dags: Columns, row: int, plan: Plan) -> None:
    load_graph(walk.graph, dags, row, plan.canonical)
    first = dags.node_offsets[row]
    for rank in range(dags.node_offsets[row + 1] - first):
        node = plan.order[first + rank] if plan.canonical else dags.n_vars + rank
        walk.rank[node], walk.by_rank[rank] = rank, node


@inline
def _write_orders(search: Record, dags: Columns, row: int, out: Written) -> None:
    graph, index_of = search.walk.graph, search.walk.spare
    n_constants = 0
    for node in range(graph.n_vars, graph.n_nodes):
        index_of[node] = n_constants
        n_constants += graph.label[node] == CONST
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
    plan: Plan,
    out: Written,
    stop: Array,
) -> tuple[int, int]:
    """Write rows[first:last] end to end into `output`, until it is full.

    Returns the index at which to go on, and the size of the output.
    """
    search, output, size = scratch[0].search, scratch[0].output, 0
    for index in range(first, last):
        if size > MAX_CHARS:
            return index, size
        _load(search.walk, dags, rows[index], plan)
        prepare_walk(search.walk, plan.method, stop)
        outcome = out.outcomes[index]
        code = outcome.code = run_search(search, plan.method, plan.budget, stop)
        length = outcome.length = search.best_length if code == status.OK else 0
        outcome.exact, outcome.steps = search.complete, search.steps
        for at in range(length):
            output[size + at] = search.best_text[at]
        size += length
        if code == status.OK:
            _write_orders(search, dags, rows[index], out)
    return last, size
