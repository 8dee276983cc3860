"""The paper's commutative decomposition, and its inverse."""

import numpy as np

from isalsr_fast._base.errors import InputError, OnError, collect_faults, raise_first
from isalsr_fast._base.ragged import freeze, offsets_of, wrap_ragged
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.batch import (
    DagBatch,
    assemble,
    parts_of,
)
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.parts import mask_rows
from isalsr_fast._dags.text.spelling import KEEP_DIVISION
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.formulas.trading import (
    EDGES_PER_EDGE,
    NODES_PER_EDGE,
    REWRITER,
    Rewritten,
    Trades,
    rewrite_rows,
)

_NODE_COST = 50  # nanoseconds


def decompose(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> DagBatch:
    """Turn each a - b into a + g(b), and each a / b into a * i(b).

    `/` stays under the gplearn, deap and reference sets, where a * i(b) has other values.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs, or instruction strings to decode.
    n_vars : int, optional
        The number of variables, if `dags` holds strings.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or mask it.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.
    progress : bool
        Show a progress bar.

    Returns
    -------
    DagBatch
        The rewritten rows, in normal form.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> difference = isr.DagBatch(["-"], [[(0, 2), (1, 2)]], n_vars=2)
    >>> bytes(isr.decompose(difference).labels[0])
    b'+g'
    """
    return _rewrite(as_dags(dags, n_vars, errors, workers), True, errors, workers, progress)


def recompose(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> DagBatch:
    """Turn each a + g(b) into a - b, and each a * i(b) into a / b.

    Products stay under the gplearn, deap and reference sets, where a / b has other values.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs, or instruction strings to decode.
    n_vars : int, optional
        The number of variables, if `dags` holds strings.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or mask it.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.
    progress : bool
        Show a progress bar.

    Returns
    -------
    DagBatch
        The rewritten rows, in normal form.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> bytes(isr.recompose(isr.parse("x - y")).labels[0])
    b'-'
    """
    return _rewrite(as_dags(dags, n_vars, errors, workers), False, errors, workers, progress)


def _trades(operators: OperatorSet, decomposing: bool) -> Trades:
    counterpart, inverse = np.zeros((2, 256), np.uint8)
    known = set(operators.labels)
    trios = [("-", "+", "g")]
    if operators.name not in KEEP_DIVISION:
        trios.append(("/", "*", "i"))
    for ordered, commutative, unary in trios:
        # Recomposing x * i(x) takes a `+`, to use x twice.
        old, new = (ordered, commutative + unary), (commutative + unary, ordered + "+")
        taken, made = old if decomposing else new
        if not known.issuperset(taken):
            continue
        if missing := sorted(set(made) - known):
            raise InputError(f"the result would need {missing[0]!r}, which is not in {operators!r}")
        counterpart[ord(taken[0])], inverse[ord(taken[0])] = ord(made[0]), ord(unary)
    return Trades(freeze(counterpart), freeze(inverse), operators.name == "reference")


def _rewrite(
    dags: DagBatch, decomposing: bool, errors: OnError, workers: int | None, progress: bool
) -> DagBatch:
    trades, columns = _trades(dags.operators, decomposing), dags._columns
    by_row = node_counts, edge_counts, codes = tuple(np.zeros((3, len(dags)), np.int32))

    def task(first: int, last: int, stop: Array) -> tuple[Array, Array]:
        size = columns.edge_offsets[last] - columns.edge_offsets[first]
        labels = np.empty(NODES_PER_EDGE * size, np.uint8)
        edges = np.empty((EDGES_PER_EDGE * size, 2), np.int32)
        out = Rewritten(labels, edges, *by_row)
        with borrow(REWRITER) as scratch:
            counts = rewrite_rows(scratch, columns, trades, decomposing, first, last, out)
        return labels[: counts[0]].copy(), edges[: counts[1]].copy()

    title = ("decompose" if decomposing else "recompose") if progress else None
    chunks = run_chunks(task, (dags.labels.lengths + dags.n_vars) * _NODE_COST, workers, title)
    labels, edges = (np.concatenate(column) for column in zip(*chunks, strict=True))
    faults = collect_faults(codes, errors=errors)
    raise_first(faults, errors)
    parts = parts_of(dags)._replace(
        labels=wrap_ragged(labels, offsets_of(node_counts)),
        edges=wrap_ragged(edges, offsets_of(edge_counts)),
    )
    return assemble(mask_rows(parts, faults))
