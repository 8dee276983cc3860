"""Kernels for values and for sums of errors. An item of work is one row on one segment."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, inline, kernel, stopped
from isalsr_fast._kernels.values.loops import copy_into, reduction, view
from isalsr_fast._kernels.values.machine import (
    NO_ROW,
    Job,
    load_row,
    predict,
    split_item,
    start_job,
)


class Target(NamedTuple):
    """Both arrays have room up to the end of the last vector."""

    y: Array
    weights: Array
    weighted: bool  # if not, `weights` is one segment of ones


@inline
def target_from(target: Target, start: int) -> tuple[Array, Array]:
    """y and the weights, from a sample on."""
    # Unlike an index, a slice's bound has its sign tested unless it is cast.
    return target.y[np.uint64(start) :], target.weights[np.uint64(start * target.weighted) :]


squared_error = reduction(lambda p, y, w: w * (p - y) * (p - y))
_unweighted_squared_error = reduction(lambda p, y: (p - y) * (p - y))
_absolute_error = reduction(lambda p, y, w: w * abs(p - y))


@inline
def _error(values: Array, target: Target, start: int, absolute: bool) -> float:
    y, weights = target_from(target, start)
    if absolute:
        return _absolute_error(values, y, weights)
    if target.weighted:
        return squared_error(values, y, weights)
    return _unweighted_squared_error(values, y)


@kernel
def evaluate_items(
    scratch: Array, arena: Array, job: Job, first: int, last: int, out: Array, stop: Array
) -> None:
    machine, loaded = scratch[0], NO_ROW
    start_job(machine, arena, job)
    for item in range(first, last):
        row, begin, end = split_item(job, item)
        if row != loaded:
            load_row(machine, arena, job, row)
            loaded = row
        for start in range(begin, end, machine.block):
            if stopped(stop):
                return
            copy_into(out[row, start:], view(arena, predict(machine, arena, job, start, end)))


@kernel
def sum_errors(
    scratch: Array,
    arena: Array,
    job: Job,
    first: int,
    last: int,
    target: Target,
    absolute: bool,
    sums: Array,
    stop: Array,
) -> None:
    """Each item's weighted sum of errors. A row is given up once that is not finite."""
    machine, loaded, total = scratch[0], NO_ROW, 0.0
    start_job(machine, arena, job)
    for item in range(first, last):
        row, start, end = split_item(job, item)
        if row != loaded:
            load_row(machine, arena, job, row)
            loaded, total = row, np.nan if job.masked[row] else 0.0
        total *= 0.0  # NaN if an earlier segment has failed
        while start < end and total < np.inf and not stopped(stop):
            values = view(arena, predict(machine, arena, job, start, end))
            total += _error(values, target, start, absolute)
            start += machine.block
        sums[item] = total
