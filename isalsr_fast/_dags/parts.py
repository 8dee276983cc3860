"""What a batch holds, and the changes to it that keep every row a DAG."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import CAUSES, Faults, RowError
from isalsr_fast._base.ragged import (
    Ragged,
    clear_rows,
    count_in_rows,
    offsets_of,
    rows_of_values,
    slice_ragged,
    take_ragged,
    wrap_ragged,
)
from isalsr_fast._dags.checks import hang_constants
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.variables import Variables
from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_NODES
from isalsr_fast._kernels.dags.alphabet import ADD, CONST, VARIABLE
from isalsr_fast._kernels.dags.graph import SOURCE, TARGET, Columns


class Parts(NamedTuple):
    """All that a batch holds. A row in `faults` is empty in every column."""

    labels: Ragged
    edges: Ragged
    constants: Ragged
    fixed: Ragged
    variables: Variables
    operators: OperatorSet
    faults: Faults

    @property
    def n_vars(self) -> int:
        return len(self.variables.names)


def columns_of(parts: Parts) -> Columns:
    labels, edges, constants, _, variables, operators, _ = parts
    return Columns(
        len(variables.names),
        operators._arity,
        labels.offsets,
        labels.values,
        edges.offsets,
        edges.values,
        constants.offsets,
        constants.values,
    )


def default_constants(offsets: Array) -> tuple[Ragged, Ragged]:
    """Values and `fixed` flags for constants that were given none: 1.0, and free."""
    values, flags = np.ones(offsets[-1]), np.zeros(offsets[-1], bool)
    return wrap_ragged(values, offsets), wrap_ragged(flags, offsets)


def mask_rows(parts: Parts, faults: Faults) -> Parts:
    """Empty and mark these rows. A row that is masked already keeps its first cause."""
    if not faults:
        return parts
    rows = list(faults)
    return parts._replace(
        labels=clear_rows(parts.labels, rows),
        edges=clear_rows(parts.edges, rows),
        constants=clear_rows(parts.constants, rows),
        fixed=clear_rows(parts.fixed, rows),
        faults={**faults, **parts.faults},
    )


def take_rows(parts: Parts, rows: Array | range) -> Parts:
    """These rows, in this order. A range has no step."""
    labels, edges, constants, fixed, variables, operators, faults = parts
    columns = labels, edges, constants, fixed
    if isinstance(rows, range):
        labels, edges, constants, fixed = [slice_ragged(c, rows.start, rows.stop) for c in columns]
    else:
        labels, edges, constants, fixed = [take_ragged(column, rows) for column in columns]
    if faults:
        sources = rows if isinstance(rows, range) else rows.tolist()
        faults = {at: faults[row] for at, row in enumerate(sources) if row in faults}
    return drop_unused_numbers(Parts(labels, edges, constants, fixed, variables, operators, faults))


def drop_unused_numbers(parts: Parts) -> Parts:
    """Forget the named numbers that no row holds."""
    if not parts.variables.numbers:
        return parts
    held = np.abs(parts.constants.values)
    numbers = tuple(
        (name, value)
        for name, value in parts.variables.numbers
        if (np.isnan(held) if np.isnan(value) else held == value).any()
    )
    return parts._replace(variables=parts.variables._replace(numbers=numbers))


def move_variables(parts: Parts, variables: Variables, places: Sequence[int]) -> Parts:
    """The same expressions with variable i at `places[i]`; -1 drops one that no row uses."""
    n_vars = len(variables.names)
    if list(places) == list(range(n_vars)):
        return parts._replace(variables=variables)
    too_large = np.flatnonzero(parts.labels.lengths + n_vars > MAX_NODES)
    if too_large.size:
        raise RowError(int(too_large[0]), None, CAUSES[status.TOO_MANY_NODES])
    if places[0] != 0:
        parts = _name_first_variable(parts)
    edges = normal_edges(parts)
    stored = edges.values >= parts.n_vars
    lookup = np.array(places, np.int32)[np.where(stored, 0, edges.values)]
    moved = np.where(stored, edges.values + np.int32(n_vars - parts.n_vars), lookup)
    moved[_target_labels(parts, edges) == CONST, SOURCE] = 0
    for edge in np.flatnonzero(moved[:, SOURCE] < 0)[:1]:
        cause = (
            f"it uses {parts.variables.names[edges.values[edge, SOURCE]]!r}, which is not listed"
        )
        raise RowError(int(rows_of_values(edges)[edge]), None, cause)
    return parts._replace(variables=variables, edges=wrap_ragged(moved, edges.offsets))


def _name_first_variable(parts: Parts) -> Parts:
    """A row with no nodes stands for its first variable. Give it a node that says so."""
    bare = np.setdiff1d(np.flatnonzero(parts.labels.lengths == 0), np.fromiter(parts.faults, int))

    def extended(column: Ragged, value: Any) -> Ragged:
        counts = column.lengths
        counts[bare] += 1
        values = np.insert(column.values, column.offsets[bare], value, axis=0)
        return wrap_ragged(values, offsets_of(counts))

    labels, edges = extended(parts.labels, ADD), extended(parts.edges, [[0, parts.n_vars]])
    return parts._replace(labels=labels, edges=edges)


def _target_labels(parts: Parts, edges: Ragged) -> Array:
    stored = edges.values[:, TARGET] - parts.n_vars
    labels = np.full(len(stored), VARIABLE, np.uint8)
    nodes = parts.labels.offsets[rows_of_values(edges)] + stored
    labels[stored >= 0] = parts.labels.values[nodes[stored >= 0]]
    return labels


def normal_edges(parts: Parts) -> Ragged:
    """The edges of each row's normal form."""
    labels = _target_labels(parts, parts.edges)
    kept = (labels != VARIABLE) & (labels != CONST)
    counts = count_in_rows(kept, parts.edges.offsets)
    edges = wrap_ragged(parts.edges.values[kept], offsets_of(counts))
    return hang_constants(parts.labels, edges, parts.n_vars)
