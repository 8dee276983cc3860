"""A normal form for each DAG, or for each family of functions."""

import numpy as np

from isalsr_fast._algebra.assumptions import semantics_of
from isalsr_fast._base.errors import CAUSES, Fault, OnError, check_flag, collect_faults, raise_first
from isalsr_fast._base.ragged import freeze, offsets_of, wrap_ragged
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.batch import DagBatch, assemble, parts_of
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._dags.parts import mask_rows
from isalsr_fast._kernels.algebra.forms import SIMPLIFIER
from isalsr_fast._kernels.algebra.listing import SimplifiedRows
from isalsr_fast._kernels.algebra.simplify_rows import (
    CODE,
    LACKS_LABEL,
    N_CONSTANTS,
    N_EDGES,
    N_NODES,
    simplify_rows,
)
from isalsr_fast._kernels.base.jit import Array

# Raise it with each change to a result. Whatever stores keys of simplified DAGs records it.
RULES_VERSION = 1

_NODE_COST = 150  # nanoseconds
_CAUSES = CAUSES | {
    LACKS_LABEL: "it is not well formed, and mending it needs 'add', which the operator set lacks"
}


def simplify(
    dags: DagsLike,
    for_fitting: bool = False,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> DagBatch:
    """A simpler, well-formed DAG for each row, so that keys find algebraic duplicates too.

    It folds constants, collects like terms and factors, cancels, and uses the symmetries of
    functions. It does not multiply sums out. The result has the row's values under its operator
    set, up to rounding, wherever the row is finite and nothing overflows, but for isolated points.
    Same DAGs give same results, and simplifying twice changes nothing.

    Parameters
    ----------
    dags : DagBatch, or strings
        The DAGs. IsalSR strings need `n_vars`.
    for_fitting : bool, default False
        Whether free constants are unknowns. Each family of functions then gets one form with as
        few of them as the rules find. Compare such results with `by_value="fixed"`.
    n_vars : int, optional
        The number of variables, for strings.
    errors : {"raise", "mask"}, default "raise"
        Whether a bad row raises `RowError`, or stays in place as a masked row.
    workers : int, optional
        The number of threads. All cores by default.
    progress : bool, default False
        Whether to show a progress bar.

    Returns
    -------
    DagBatch
        Row for row, with the same variables and operator set. A later release may simplify further.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.to_infix(isr.simplify(isr.parse(["2*x + 3*x", "x*y/y - y - y"])))
    ['5*x', 'x - 2*y']
    >>> isr.to_infix(isr.simplify(isr.parse("2*(x + 3)*4"), for_fitting=True))
    ['8*x + 24']
    """
    for_fitting = check_flag("for_fitting", for_fitting)
    dags = as_dags(dags, n_vars, errors, workers)
    semantics = semantics_of(dags.operators, for_fitting)
    columns, fixed = dags._columns, freeze(dags.fixed.values)
    reports = np.zeros((CODE + 1, len(dags)), np.int64)

    def task(first: int, last: int, stop: Array) -> list[SimplifiedRows]:
        pieces: list[SimplifiedRows] = []
        with borrow(SIMPLIFIER) as scratch:
            scratch["semantics"] = semantics
            while first < last or not pieces:
                # Most rows shrink. One that did not fit has reported the room that it needs.
                given = columns.edge_offsets[last] - columns.edge_offsets[first]
                out = _room_for(2 * given + last - first + reports[N_EDGES, first:last][:1].sum())
                end = simplify_rows(scratch, columns, fixed, first, last, out, reports, stop)
                pieces.append(_written_part(out, reports[:, first:end].sum(axis=1)))
                first = end
        return pieces

    costs = (dags.labels.lengths + dags.n_vars) * _NODE_COST
    chunks = run_chunks(task, costs, workers, "simplify" if progress else None)
    faults = collect_faults(
        reports[CODE], lambda row: Fault(None, _CAUSES[reports[CODE, row]]), errors
    )
    raise_first(faults, errors)
    pieces = [piece for chunk in chunks for piece in chunk]
    labels, edges, constants, flags = map(np.concatenate, zip(*pieces, strict=True))
    constant_offsets = offsets_of(reports[N_CONSTANTS])
    parts = parts_of(dags)._replace(
        labels=wrap_ragged(labels, offsets_of(reports[N_NODES])),
        edges=wrap_ragged(edges, offsets_of(reports[N_EDGES])),
        constants=wrap_ragged(constants, constant_offsets),
        fixed=wrap_ragged(flags, constant_offsets),
    )
    # A masked row has no nodes, which reads as the first variable.
    return assemble(mask_rows(parts, {**faults, **parts.faults}))


def _room_for(n_edges: int) -> SimplifiedRows:
    return SimplifiedRows(
        np.empty(n_edges, np.uint8),
        np.empty((n_edges, 2), np.int32),
        np.empty(n_edges),
        np.empty(n_edges, bool),
    )


def _written_part(out: SimplifiedRows, totals: Array) -> SimplifiedRows:
    return SimplifiedRows(
        out.labels[: totals[N_NODES]],
        out.edges[: totals[N_EDGES]],
        out.constants[: totals[N_CONSTANTS]],
        out.fixed[: totals[N_CONSTANTS]],
    )
