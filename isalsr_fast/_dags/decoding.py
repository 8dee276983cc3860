"""Strings to DAGs."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, TypeGuard, cast

import numpy as np

from isalsr_fast._base.errors import Fault, InputError, OnError, collect_faults, raise_first
from isalsr_fast._base.ragged import adopt_ragged, join_arrays, offsets_of
from isalsr_fast._base.text_columns import TextLike, as_text, slice_text, wrap_strings
from isalsr_fast._base.threads import borrow, run_chunks, run_if_small
from isalsr_fast._dags.batch import DagBatch, assemble
from isalsr_fast._dags.checks import read_per_constant
from isalsr_fast._dags.operators import OperatorSet, as_operators
from isalsr_fast._dags.parts import Parts, mask_rows
from isalsr_fast._dags.tokens import CHAR_COST, describe_string_fault
from isalsr_fast._dags.variables import as_variables
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_CHARS
from isalsr_fast._kernels.dags.s2d import DECODER, Decoded, decode_rows

# A DagBatch, a list of them, or strings together with `n_vars=`.
DagsLike: TypeAlias = DagBatch | Sequence[DagBatch] | TextLike


def decode(
    strings: TextLike,
    n_vars: int | None = None,
    constants: Any = None,
    operators: str | OperatorSet = "protected",
    errors: OnError = "raise",
    *,
    variables: Iterable[str] | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> DagBatch:
    """Build the DAG of each IsalSR string. This is the paper's S2D; `parse` reads formulas.

    Parameters
    ----------
    strings : str or column of str
        One string, or a list, array, or pandas, Polars or Arrow column of them.
    n_vars : int, optional
        The number of variables that strings start from.
    constants : list of list of float, or Ragged, optional
        Each row's values, in the order of its `k` labels. By default, 1.0.
    operators : str or OperatorSet
        Which labels are allowed, and what they compute.
    errors : {"raise", "mask"}
        Whether a bad row raises `RowError`, or stays in place, masked.
    variables : list of str, optional
        The variables' names, in order. It may stand in for `n_vars`.
    workers : int, optional
        The most threads to use. By default, one for each core.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    DagBatch
        A row for each string, with its nodes numbered in the order of their insertion.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.to_infix(isr.decode(["Vs", "VkV^Nnnc"], n_vars=1, constants=[[], [3.0]]))
    ['sin(x0)', 'x0^3']
    """
    text, names = as_text(strings), as_variables(n_vars, variables)
    operators = as_operators(operators)
    n_rows, width = len(text.starts), len(names.names)
    lengths = np.minimum(text.stops - text.starts, MAX_CHARS)
    by_row = np.empty((5, n_rows), np.int32)
    node_counts, edge_counts, constant_counts, codes, places = by_row

    def task(first: int, last: int, stop: Array) -> tuple[Array, Array]:
        # A node takes two characters, and an edge at least one.
        n_chars = lengths.item(first) if last - first == 1 else lengths[first:last].sum()
        labels, edges = np.empty(n_chars // 2, np.uint8), np.empty((n_chars, 2), np.int32)
        out = Decoded(labels, edges, *by_row[:, first:last])
        with borrow(DECODER) as scratch:
            chunk = slice_text(text, first, last)
            n_labels, n_edges = decode_rows(scratch, chunk, width, operators._arity, out, stop)
        return labels[:n_labels].copy(), edges[:n_edges].copy()

    def describe(row: int) -> Fault:
        return describe_string_fault(text, row, codes[row], int(places[row]))

    title, most = "decode" if progress else None, len(text.data) * CHAR_COST + width
    chunks = run_if_small(task, n_rows, most, workers, title) or run_chunks(
        task, lengths * CHAR_COST + width, workers, title
    )
    labels, edges = map(join_arrays, zip(*chunks, strict=True))
    faults = collect_faults(codes, describe, errors)
    values, value_faults = read_per_constant(constants, constant_counts, 1.0, "constants")
    raise_first(value_faults | faults, errors)
    parts = Parts(
        adopt_ragged(labels, offsets_of(node_counts)),
        adopt_ragged(edges, offsets_of(edge_counts)),
        values,
        adopt_ragged(np.zeros(len(values.values), bool), values.offsets),
        names,
        operators,
        faults,
    )
    return assemble(mask_rows(parts, value_faults))


def holds_batches(given: object) -> TypeGuard[Sequence[DagBatch]]:
    """Whether it is a list that starts with a batch, as a population of one-row batches does."""
    return isinstance(given, list | tuple) and bool(given) and isinstance(given[0], DagBatch)


def _join_listed(batches: Sequence[DagBatch]) -> DagBatch:
    for at, batch in enumerate(batches):
        if not isinstance(batch, DagBatch):
            kind = type(batch).__name__
            raise InputError(f"entry {at} of the list is a {kind}, but entry 0 is a DagBatch")
    return DagBatch.concatenate(batches)


def as_dags(
    dags: DagsLike, n_vars: int | None, errors: OnError = "raise", workers: int | None = None
) -> DagBatch:
    """The batch itself, or the strings decoded. Rows that are masked already stay masked."""
    if holds_batches(dags):
        dags = _join_listed(dags)
    if not isinstance(dags, DagBatch):
        strings = wrap_strings(as_text(cast(TextLike, dags)))
        if n_vars is None:
            raise InputError(
                "strings need n_vars=, the number of variables that they start from. "
                "Formulas go through parse() first, and several batches go in a list"
            )
        return decode(strings, n_vars, errors=errors, workers=workers)
    raise_first({}, errors)
    if n_vars is not None and n_vars != dags.n_vars:
        raise InputError(f"n_vars is {n_vars}, but the batch has {dags.n_vars} variables")
    return dags
