"""Sameness without the search: keys, classes and symmetries."""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np

from isalsr_fast._base.errors import Faults, OnError, check_flag, collect_faults, raise_first
from isalsr_fast._base.ragged import count_in_rows, freeze, offsets_of
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.batch import DagBatch, faults_of
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.sameness.numbering.number_rows import CountedValues, Numbered, number_rows
from isalsr_fast._kernels.sameness.numbering.state import NUMBERING
from isalsr_fast._sameness.key_table import KeyTable, first_appearances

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
    index: Array  # type: ignore[assignment]  # the first row of each class
    inverse: Array  # each row's class, -1 for a masked row
    counts: Array


def number(
    dags: DagBatch,
    counted: bool | Array,
    want: Collection[Literal["order", "places", "factors"]] = (),
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Numbering:
    """Number each row canonically. `counted` says, for all constants or each, if values count."""
    constants, n_nodes = dags.constants.values, len(dags.labels.values)
    numbers, flags = np.zeros(len(constants) + 1), np.zeros(len(constants) + 1, bool)
    numbers[:-1], flags[:-1] = constants, counted
    numbers[np.isnan(numbers)] = np.nan
    values = CountedValues(freeze(numbers.view(np.uint64)), freeze(flags))
    out = Numbered(
        np.empty((len(dags), 2), np.uint64),
        np.empty(len(dags), np.uint8),
        np.empty(n_nodes * ("order" in want), np.int32),
        np.empty(len(constants) * ("places" in want), np.int32),
        np.ones(n_nodes * ("factors" in want), np.int32),
    )

    def task(first: int, last: int, stop: Array) -> None:
        with borrow(NUMBERING) as scratch:
            number_rows(scratch, dags._columns, first, last, values, out, stop)

    # The square is for large rows, which may have to backtrack and so must be interruptible.
    sizes = dags.labels.lengths
    costs = sizes * (sizes + _NODE_COST) + (_ROW_COST + dags.n_vars)
    run_chunks(task, costs, workers, "keys" if progress else None)
    refused = collect_faults(out.codes, errors=errors)
    raise_first(refused, errors)
    faults = {**refused, **faults_of(dags)}
    out.keys[list(faults)] = 0
    return Numbering(out.keys, faults, out.order, out.places, out.factors)


def classify(keys: Array) -> tuple[Array, Array]:
    """The first row of each distinct key, and each row's place among those; -1 for a zero key."""
    inverse = KeyTable(len(keys)).add(keys)
    return np.flatnonzero(first_appearances(inverse)), inverse


def keys(
    dags: DagsLike,
    by_value: bool = True,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """A 128-bit key for each DAG, as uint64 of shape (n, 2). A masked row's key is zero.

    Same DAGs have the same key in every process and release. With `by_value=False` the values
    of constants are ignored.
    """
    dags = as_dags(dags, n_vars, errors, workers)
    return number(dags, check_flag("by_value", by_value), (), errors, workers, progress).keys


def unique(
    dags: DagsLike,
    by_value: bool = True,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Classes:
    """The classes of same DAGs, by first appearance: (index, inverse, counts)."""
    index, inverse = classify(
        keys(dags, by_value, n_vars=n_vars, errors=errors, workers=workers, progress=progress)
    )
    return Classes(index, inverse, np.bincount(inverse + 1, minlength=1)[1:])


def count_automorphisms(
    dags: DagsLike,
    by_value: bool = True,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The order of each normal form's automorphism group, as Python ints; 0 for a masked row."""
    dags = as_dags(dags, n_vars, errors, workers)
    by_value = check_flag("by_value", by_value)
    numbering = number(dags, by_value, ["factors"], errors, workers, progress)
    matters = numbering.factors > 1
    counts = count_in_rows(matters, dags.labels.offsets)
    orders = np.ones(len(dags), object)
    starts = offsets_of(counts)[:-1][counts > 0]
    orders[counts > 0] = np.multiply.reduceat(numbering.factors[matters].astype(object), starts)
    orders[list(numbering.faults)] = 0
    return orders
