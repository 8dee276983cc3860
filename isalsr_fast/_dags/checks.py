"""Turns users' labels, edges and constants into checked flat columns."""

from typing import Any

import numpy as np

from isalsr_fast._base.errors import CAUSES, Fault, InputError, RowError, collect_faults
from isalsr_fast._base.ragged import (
    Ragged,
    adopt_ragged,
    iterable_rows,
    matrix_rows,
    offsets_of,
    rows_of_values,
    wrap_ragged,
)
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import CONST
from isalsr_fast._kernels.dags.graph import GRAPH, TARGET, Columns
from isalsr_fast._kernels.dags.validity import check_rows

NODE_COST = 30  # nanoseconds to unpack one node, for sizing chunks
_BYTE_MAX = 255


def _flatten(rows: Any, what: str, read_row: Any, empty: Array) -> Ragged:
    arrays = []
    for row, values in enumerate(iterable_rows(rows, what)):
        try:
            arrays.append(read_row(values))
        except (TypeError, ValueError, OverflowError) as error:
            raise RowError(row, None, f"cannot read its {what}: {error}") from None
    counts = np.array([len(array) for array in arrays], np.int64)
    return wrap_ragged(np.concatenate([empty, *arrays]), offsets_of(counts))


def read_labels(labels: Any) -> Ragged:
    def read_row(row: Any) -> Array:
        if isinstance(row, np.ndarray) and row.dtype == np.uint8:
            return row
        text = "".join(row)
        if len(text) != len(row):
            raise ValueError("each label is one character")
        return np.frombuffer(text.encode("ascii"), np.uint8)

    if not isinstance(labels, Ragged):
        return _flatten(labels, "labels", read_row, np.empty(0, np.uint8))
    values = labels.values
    if values.ndim != 1 or not np.array_equal(values, np.clip(values, 0, _BYTE_MAX) // 1):
        raise InputError("a flat column of labels must hold their ASCII codes")
    return wrap_ragged(values.astype(np.uint8), labels.offsets)


def _read_pairs(pairs: Any) -> Array:
    pairs = np.asarray(pairs)
    if pairs.size == 0:
        return np.empty((0, 2), np.int32)
    if pairs.dtype.kind not in "iu" or pairs.shape[1:] != (2,):
        raise InputError("edges must be (source, target) pairs of node numbers")
    # Clipped, so that a huge number stays out of range instead of wrapping into it.
    return np.clip(pairs.astype(np.float64), -1, np.iinfo(np.int32).max).astype(np.int32)


def read_edges(edges: Any) -> Ragged:
    if isinstance(edges, Ragged):
        return wrap_ragged(_read_pairs(edges.values), edges.offsets)
    return _flatten(edges, "edges", _read_pairs, _read_pairs([]))


def hang_constants(labels: Ragged, edges: Ragged, n_vars: int) -> Ragged:
    """The edges, with one added from the first variable to each constant that has no input."""
    edge_rows, node_rows = rows_of_values(edges), rows_of_values(labels)
    targets = edges.values[:, TARGET] - n_vars
    inside = (targets >= 0) & (targets < labels.lengths[edge_rows])
    loose = labels.values == CONST
    loose[(labels.offsets[edge_rows] + targets)[inside]] = False
    rows = node_rows[loose]
    added = np.zeros((len(rows), 2), np.int32)
    added[:, TARGET] = np.flatnonzero(loose) - labels.offsets[rows] + n_vars
    values = np.insert(edges.values, edges.offsets[rows + 1], added, axis=0)
    counts = edges.lengths + np.bincount(rows, minlength=len(edges))
    return wrap_ragged(values, offsets_of(counts))


def find_graph_faults(dags: Columns) -> dict[int, Fault]:
    """The rows that are not DAGs within the limits."""
    costs = np.diff(dags.node_offsets) * NODE_COST
    codes, places = np.zeros(len(costs), np.uint8), np.zeros(len(costs), np.int64)

    def task(first: int, last: int, stop: Array) -> None:
        with borrow(GRAPH) as scratch:
            check_rows(scratch, dags, first, last, codes, places)

    def describe(row: int) -> Fault:
        place = int(places[row])
        if codes[row] == status.UNKNOWN_LABEL:
            label = chr(dags.labels[dags.node_offsets[row] + place])
            return Fault(place, f"{label!r} is not a label of the operator set")
        if codes[row] == status.EDGE_OUT_OF_RANGE:
            return Fault(place, "the edge names a node that the DAG does not have")
        causes = CAUSES | {
            status.NO_INPUT: f"node {place} is an operator with no input",
            status.REPEATED_EDGE: f"node {place} has the same input twice",
            status.CYCLE: f"the edges form a cycle through node {place}",
        }
        return Fault(None, causes[codes[row]])

    run_chunks(task, costs, None)
    return collect_faults(codes, describe)


def read_per_constant(
    given: Any, counts: Array, default: float | bool, what: str
) -> tuple[Ragged, dict[int, Fault]]:
    """One value for each constant, and the rows that were given a wrong number of them.

    A row given None or nothing gets the default. A batch of one row may give a flat list.
    """
    offsets = offsets_of(counts)
    values = np.array(default).repeat(offsets.item(-1))
    if given is None:
        return adopt_ragged(values, offsets), {}
    given = _read_numbers(given, len(counts), what)
    if len(given) != len(counts):
        raise InputError(f"{what} has {len(given)} rows, but there are {len(counts)} DAGs")
    lengths = given.lengths
    fits = lengths == counts
    values[np.repeat(fits, counts)] = given.values[np.repeat(fits, lengths)]
    faults = {
        row: Fault(None, f"it has {counts[row]} 'k' labels, but {what} gives {lengths[row]} values")
        for row in np.flatnonzero(~fits & (lengths > 0)).tolist()
    }
    return wrap_ragged(values, offsets), faults


def _read_numbers(given: Any, n_rows: int, what: str) -> Ragged:
    def read_row(row: Any) -> Array:
        values = np.atleast_1d([] if row is None else row)
        if values.ndim != 1 or values.dtype.kind not in "biuf":
            raise ValueError(f"{row!r} is not a list of real numbers")
        return values

    given = iterable_rows(given, what)
    if isinstance(given, np.ndarray) and given.ndim == 2:
        given = matrix_rows(given)
    if isinstance(given, Ragged):
        if given.values.ndim != 1 or given.values.dtype.kind not in "biuf":
            raise InputError(f"{what} must be real numbers")
        return given
    if n_rows == 1 and isinstance(given, list | tuple | np.ndarray):
        given = [given] if all(np.isscalar(value) for value in given) else given
    return _flatten(given, what, read_row, np.empty(0))
