"""Facts about each DAG's graph: its normal form, tau and reachability."""

import numpy as np

from isalsr_fast._base.errors import InputError, OnError
from isalsr_fast._base.ragged import Ragged, clear_rows, offsets_of, wrap_ragged
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.batch import DagBatch, assemble, faults_of, parts_of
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
    """Drop the edges into variables, and feed each constant by the first variable alone.

    Those edges carry no value. Sameness is defined on this form.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs. Strings need `n_vars`.
    n_vars : int, optional
        The number of variables that strings start from.
    errors : {"raise", "mask"}
        Whether a bad row raises `RowError`, or stays in place, masked.
    workers : int, optional
        The most threads to use. By default, one for each core.

    Returns
    -------
    DagBatch
        The same nodes and constants, with the edges of the normal form.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> dags = isr.decode("NVk", n_vars=2)
    >>> dags.edges.tolist(), isr.normal_form(dags).edges.tolist()
    ([[[1, 2]]], [[[0, 2]]])
    """
    parts = parts_of(as_dags(dags, n_vars, errors, workers))
    return assemble(parts._replace(edges=normal_edges(parts)))


def tau(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
) -> Ragged:
    """Count the nodes 1, 2 and 3 edges before and after each node of the normal form.

    These are the tuples by which the search for w** prunes.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs. Strings need `n_vars`.
    n_vars : int, optional
        The number of variables that strings start from.
    errors : {"raise", "mask"}
        Whether a bad row raises `RowError`, or stays in place, masked.
    workers : int, optional
        The most threads to use. By default, one for each core.

    Returns
    -------
    Ragged
        For each row, an int32 array with a line (in1, out1, in2, out2, in3, out3) for each node,
        variables included. A masked row has no lines.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.tau("Vs", n_vars=1)[0].tolist()
    [[0, 1, 0, 0, 0, 0], [1, 0, 0, 0, 0, 0]]
    """
    dags = as_dags(dags, n_vars, errors, workers)
    sizes = dags.labels.lengths + dags.n_vars
    out = np.empty((sizes.sum(), 2 * TAU_DEPTH), np.int32)

    def task(first: int, last: int, stop: Array) -> None:
        with borrow(SURVEY) as scratch:
            tau_rows(scratch, dags._columns, first, last, out, stop)

    run_chunks(task, sizes**2 * _PAIR_COST, workers)
    return clear_rows(wrap_ragged(out, offsets_of(sizes)), list(faults_of(dags)))


def reachability(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
) -> list[Array]:
    """Tell which nodes lead to which, in each DAG as it is.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs. Strings need `n_vars`.
    n_vars : int, optional
        The number of variables that strings start from.
    errors : {"raise", "mask"}
        Whether a bad row raises `RowError`, or stays in place, masked.
    workers : int, optional
        The most threads to use. By default, one for each core.

    Returns
    -------
    list of numpy.ndarray
        For each row, a square bool matrix: [u, v] says if one or more edges lead from u to v. A
        masked row's is empty. All together may have 2,000,000,000 cells.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.reachability("VsNVc", n_vars=1)[0].astype(int).tolist()
    [[0, 1, 1], [0, 0, 1], [0, 0, 0]]
    """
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
