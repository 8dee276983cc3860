"""The canonical numbering and the key of each row of a batch."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.hashing import murmur3
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel
from isalsr_fast._kernels.dags.alphabet import CONST
from isalsr_fast._kernels.dags.graph import Columns, load_graph
from isalsr_fast._kernels.sameness.numbering.certificates import write_certificate
from isalsr_fast._kernels.sameness.numbering.colours import (
    list_all_arcs,
    out_of_work,
    refine,
    sort_by_colour,
    start_colour,
)
from isalsr_fast._kernels.sameness.numbering.components import HAS_CORE, break_ties


class CountedValues(NamedTuple):
    """By constant, as in Columns.constants, with a spare entry at the end."""

    bits: Array  # uint64, with one pattern for every NaN
    counted: Array  # whether the value is part of the DAG's identity


class Numbered(NamedTuple):
    """Room for the results. The last three are left empty by a caller who has no use for them."""

    keys: Array
    codes: Array
    order: Array  # as Columns.labels: the row's nodes in canonical order
    places: Array  # as Columns.constants: each constant's place among them in that order
    factors: Array  # as Columns.labels: their product counts the automorphisms; the rest stay


@inline
def _start_colours(state: Record, values: CountedValues, first: int, count_all: bool) -> None:
    graph, at = state.graph, first
    for node in range(graph.n_vars, graph.n_nodes):
        # Every node reads a constant, since a branch on its label would be hard to predict.
        is_constant = graph.label[node] == CONST
        valued = is_constant & (count_all | values.counted[at])
        state.valued[node], state.value[node] = valued, values.bits[at] * np.uint64(valued)
        at += is_constant
        start_colour(state, node)


@helper
def _renumber(
    state: Record,
    values: CountedValues,
    first: int,
    count_all: bool,
    stop: Array,
    with_cores: bool | None,
) -> int:
    """Make `order` canonical. Where symmetry leaves a choice, its old content decides."""
    graph = state.graph
    size = graph.n_nodes - graph.n_vars
    _start_colours(state, values, first, count_all)
    state.work = state.n_factors = 0
    list_all_arcs(state)
    all_differ = refine(state, 0, size, stop)
    sort_by_colour(state, 0, size)
    code = status.OK if all_differ else break_ties(state, stop, with_cores)
    return status.TOO_SYMMETRIC if out_of_work(state, stop) else code


@inline
def _values_differ(values: CountedValues, first: int, end: int) -> bool:
    differ = False
    for index in range(first + 1, end):
        differ |= values.bits[index] != values.bits[first]
    return differ


@inline
def _number_row(
    state: Record,
    dags: Columns,
    row: int,
    values: CountedValues,
    by_places: bool,
    stop: Array,
    with_cores: bool | None,
) -> int:
    graph = state.graph
    load_graph(graph, dags, row, True)
    for rank in range(graph.n_nodes - graph.n_vars):
        state.order[rank] = graph.n_vars + rank
    first, end = dags.constant_offsets[row], dags.constant_offsets[row + 1]
    code = _renumber(state, values, first, False, stop, with_cores)
    if code == status.OK and by_places and state.n_factors and _values_differ(values, first, end):
        # Symmetry allows several orders of the constants. Let their values pick one.
        code = _renumber(state, values, first, True, stop, with_cores)
        code = code or _renumber(state, values, first, False, stop, with_cores)
    return code


@inline
def _write_places(state: Record, places: Array, first: int) -> None:
    graph, place_of = state.graph, state.spare
    n_constants = 0
    for rank in range(graph.n_nodes - graph.n_vars):
        place_of[state.order[rank]] = n_constants
        n_constants += graph.label[state.order[rank]] == CONST
    for node in range(graph.n_vars, graph.n_nodes):
        if graph.label[node] == CONST:
            places[first] = place_of[node]
            first += 1


@kernel
def number_rows(
    scratch: Array,
    dags: Columns,
    first: int,
    last: int,
    values: CountedValues,
    out: Numbered,
    stop: Array,
    with_cores: bool | None,
) -> int:
    """Returns the row at which it stopped: `last`, or one that needs `with_cores`."""
    state = scratch[0]
    for row in range(first, last):
        out.codes[row] = _number_row(
            state, dags, row, values, len(out.places) > 0, stop, with_cores
        )
        if out.codes[row] == HAS_CORE:
            return row
        first_node, size = dags.node_offsets[row], state.graph.n_nodes - dags.n_vars
        low, high = murmur3(state.words, write_certificate(state, 0, size, 0))
        # Zero marks a masked row, and is also the hash of the DAG with no nodes.
        out.keys[row, 0], out.keys[row, 1] = low, high | np.uint64((low | high) == 0)
        if len(out.order):
            for rank in range(size):
                out.order[first_node + rank] = state.order[rank]
        if len(out.places):
            _write_places(state, out.places, dags.constant_offsets[row])
        if len(out.factors):
            for index in range(state.n_factors):
                out.factors[first_node + index] = state.factors[index]
    return last
