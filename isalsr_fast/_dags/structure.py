"""Facts about each DAG's graph: its normal form, tau and reachability."""

import numpy as np

from isalsr_fast._base.errors import InputError, OnError
from isalsr_fast._base.ragged import Ragged, clear_rows, offsets_of, wrap_ragged
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.batch import DagBatch, assemble
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._dags.parts import normal_edges
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.neighbourhoods import SURVEY, TAU_DEPTH, reach_rows, tau_rows

MAX_REACH_CELLS = 2_000_000_000
_PAIR_COST = 5  # nanoseconds


def normal_form(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
) -> DagBatch:
    """The DAGs without edges into variables, and with each constant fed by the first variable."""
    parts = as_dags(dags, n_vars, errors, workers)._parts
    return assemble(parts._replace(edges=normal_edges(parts)))


def tau(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
) -> Ragged:
    """For each row, (in1, out1, in2, out2, in3, out3) of every node of its normal form."""
    dags = as_dags(dags, n_vars, errors, workers)
    sizes = dags.labels.lengths + dags.n_vars
    out = np.empty((sizes.sum(), 2 * TAU_DEPTH), np.int32)

    def task(first: int, last: int, stop: Array) -> None:
        with borrow(SURVEY) as scratch:
            tau_rows(scratch, dags._columns, first, last, out, stop)

    run_chunks(task, sizes**2 * _PAIR_COST, workers)
    return clear_rows(wrap_ragged(out, offsets_of(sizes)), list(dags._parts.faults))


def reachability(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
) -> list[Array]:
    """For each row, a square matrix: [u, v] says if one or more edges lead from u to v."""
    dags = as_dags(dags, n_vars, errors, workers)
    sizes = dags.labels.lengths + dags.n_vars
    offsets = offsets_of(sizes**2)
    if offsets[-1] > MAX_REACH_CELLS:
        raise InputError(
            f"the matrices would have {offsets[-1]:,} cells, and the limit is {MAX_REACH_CELLS:,}"
        )
    out = np.zeros(offsets[-1], bool)

    def task(first: int, last: int, stop: Array) -> None:
        with borrow(SURVEY) as scratch:
            reach_rows(scratch, dags._columns, first, last, offsets, out, stop)

    run_chunks(task, sizes**2 * _PAIR_COST, workers)
    shown = zip(offsets.tolist(), (sizes * dags.valid).tolist(), strict=False)
    return [out[start : start + size**2].reshape(size, size) for start, size in shown]
