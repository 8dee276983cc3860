"""Sameness without the search: keys, classes and symmetries."""

from collections.abc import Collection
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from isalsr_fast._base.errors import Faults, InputError, OnError, collect_faults, raise_first
from isalsr_fast._base.ragged import count_in_rows, freeze, offsets_of
from isalsr_fast._base.threads import borrow, run_chunks, run_if_small
from isalsr_fast._dags.batch import DagBatch, faults_of
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.sameness.numbering.number_rows import CountedValues, Numbered, number_rows
from isalsr_fast._kernels.sameness.numbering.state import NUMBERING
from isalsr_fast._sameness.key_table import KeyTable, first_appearances

ByValue: TypeAlias = bool | Literal["fixed"]

_NODE_COST = 40  # nanoseconds
_ROW_COST = 50


class Numbering(NamedTuple):
    """See `Numbered`. Nothing but the zero key means anything for a row in `faults`."""

    keys: Array
    faults: Faults
    order: Array
    places: Array
    factors: Array


class Classes(NamedTuple):
    """The classes of same DAGs in a batch, in order of first appearance.

    Attributes
    ----------
    index : ndarray of int
        The first row of each class.
    inverse : ndarray of int
        Each row's class, or -1 for a masked row.
    counts : ndarray of int
        How many rows each class has.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.unique(isr.parse(["x + y", "x * y", "y + x"])).counts.tolist()
    [2, 1]
    """

    index: Array  # type: ignore[assignment]
    inverse: Array
    counts: Array


def check_by_value(by_value: Any) -> ByValue:
    if isinstance(by_value, str) and by_value == "fixed":
        return "fixed"
    if getattr(by_value, "ndim", 0) or by_value not in (False, True):
        raise InputError(f"by_value must be True or False, or 'fixed', not {by_value!r:.60}")
    return bool(by_value)


def counted_constants(dags: DagBatch, by_value: ByValue) -> bool | Array:
    """Which constants' values count, as `number` takes it."""
    by_value = check_by_value(by_value)
    return dags.fixed.values if by_value == "fixed" else by_value


def number(
    dags: DagBatch,
    counted: bool | Array,
    want: Collection[Literal["order", "places", "factors"]] = (),
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Numbering:
    """Number each row canonically. `counted` says, for all constants or each, if values count."""
    constants, n_nodes, n_rows = dags.constants.values, len(dags.labels.values), len(dags)
    numbers, flags = np.zeros(len(constants) + 1), np.zeros(len(constants) + 1, bool)
    numbers[:-1], flags[:-1] = constants, counted
    numbers[np.isnan(numbers)] = np.nan
    values = CountedValues(freeze(numbers.view(np.uint64)), freeze(flags))
    out = Numbered(
        np.empty((n_rows, 2), np.uint64),
        np.empty(n_rows, np.uint8),
        np.empty(n_nodes * ("order" in want), np.int32),
        np.empty(len(constants) * ("places" in want), np.int32),
        np.ones(n_nodes, np.int32) if "factors" in want else np.empty(0, np.int32),
    )

    def task(first: int, last: int, stop: Array) -> None:
        with borrow(NUMBERING) as scratch:
            first = number_rows(scratch, dags._columns, first, last, values, out, stop, None)
            if first < last:  # a rare DAG, whose part of the kernel compiles only now
                number_rows(scratch, dags._columns, first, last, values, out, stop, True)

    # The square is for large rows, which may have to backtrack and so must be interruptible.
    def cost_of(size: Any) -> Any:
        return size * (size + _NODE_COST) + (_ROW_COST + dags.n_vars)

    title = "keys" if progress else None
    if not run_if_small(task, n_rows, cost_of(n_nodes), workers, title):
        run_chunks(task, cost_of(dags.labels.lengths), workers, title)
    refused = collect_faults(out.codes, errors=errors)
    raise_first(refused, errors)
    faults = {**refused, **faults_of(dags)}
    if faults:
        out.keys[list(faults)] = 0
    return Numbering(out.keys, faults, out.order, out.places, out.factors)


def classify(keys: Array) -> tuple[Array, Array]:
    """The first row of each distinct key, and each row's place among those; -1 for a zero key."""
    inverse = KeyTable(len(keys)).add(keys)
    return np.flatnonzero(first_appearances(inverse)), inverse


def keys(
    dags: DagsLike,
    by_value: ByValue = True,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """A 128-bit key for each DAG. Same DAGs have the same key, in every process and release.

    Parameters
    ----------
    dags : DagBatch, or strings
        The DAGs. IsalSR strings need `n_vars`.
    by_value : bool or "fixed", default True
        Which constants are told apart by their values: all, none, or only the fixed ones. With
        "fixed", `2*x^2` is the same as `3*x^2` but not as `2*x^3`.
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
    ndarray of uint64, of shape (n, 2)
        A masked row's key is zero. Keys hold neither the variables' names nor the operator set.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> first, second = isr.keys(isr.parse(["x + sin(y)", "sin(y) + x"])).tolist()
    >>> first == second
    True
    """
    dags = as_dags(dags, n_vars, errors, workers)
    return number(dags, counted_constants(dags, by_value), (), errors, workers, progress).keys


def unique(
    dags: DagsLike,
    by_value: ByValue = True,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Classes:
    """The classes of same DAGs, in order of first appearance.

    Parameters
    ----------
    dags : DagBatch, or strings
        The DAGs. IsalSR strings need `n_vars`.
    by_value : bool or "fixed", default True
        Which constants are told apart by their values: all, none, or only the fixed ones. With
        "fixed", `2*x^2` is the same as `3*x^2` but not as `2*x^3`.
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
    index : ndarray of int
        The first row of each class, so that `dags[index]` has no duplicates.
    inverse : ndarray of int
        Each row's class, or -1 for a masked row.
    counts : ndarray of int
        How many rows each class has.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> dags = isr.parse(["2*x^2", "x^2 * 3", "2*x^3"])
    >>> [isr.unique(dags, by).inverse.tolist() for by in (True, "fixed", False)]
    [[0, 1, 2], [0, 0, 1], [0, 0, 0]]
    """
    index, inverse = classify(
        keys(dags, by_value, n_vars=n_vars, errors=errors, workers=workers, progress=progress)
    )
    return Classes(index, inverse, np.bincount(inverse + 1, minlength=1)[1:])


def count_automorphisms(
    dags: DagsLike,
    by_value: ByValue = True,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """How many renumberings of each DAG's normal form leave it as it is.

    Parameters
    ----------
    dags : DagBatch, or strings
        The DAGs. IsalSR strings need `n_vars`.
    by_value : bool or "fixed", default True
        Which constants are told apart by their values: all, none, or only the fixed ones. With
        "fixed", `2*x^2` is the same as `3*x^2` but not as `2*x^3`.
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
    ndarray of object
        The order of each automorphism group, as a Python int of any size; 0 for a masked row.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.count_automorphisms(isr.parse("2*x + 3*x"), by_value=False).tolist()
    [2]
    """
    dags = as_dags(dags, n_vars, errors, workers)
    numbering = number(
        dags, counted_constants(dags, by_value), ["factors"], errors, workers, progress
    )
    matters = numbering.factors > 1
    counts = count_in_rows(matters, dags.labels.offsets)
    orders = np.ones(len(dags), object)
    starts = offsets_of(counts)[:-1][counts > 0]
    orders[counts > 0] = np.multiply.reduceat(numbering.factors[matters].astype(object), starts)
    orders[list(numbering.faults)] = 0
    return orders
