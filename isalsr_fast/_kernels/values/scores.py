"""Kernels for values and for sums of errors. An item of work is one row on one segment."""

import math
from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, as_int, inline, kernel, record, stopped
from isalsr_fast._kernels.values.groups import (
    GROUP,
    GROUP_ROWS,
    NO_MEMBER,
    give_up,
    leader_of,
    load_group,
    predict_output,
    schedule,
)
from isalsr_fast._kernels.values.loops import SUM_LANES, copy_into, reduction, view
from isalsr_fast._kernels.values.machine import SAMPLE_SEGMENT, Job
from isalsr_fast._kernels.values.steps import address_of

# Each leader's sum is kept lane by lane, so the length of the blocks does not change its rounding.
SUMMER = record(group=GROUP, lanes=(np.float64, (GROUP_ROWS, SUM_LANES)))


class Target(NamedTuple):
    """Both arrays have room up to the end of the last vector."""

    y: Array
    weights: Array
    weighted: bool  # if not, `weights` is one segment of ones


class Finish(NamedTuple):
    """How a metric follows from a sum of errors."""

    total_weight: float
    unit: float  # the mean error is divided by this
    root: bool  # then its square root is taken
    complement: bool  # or it is taken from 1


@inline
def target_from(target: Target, start: int) -> tuple[Array, Array]:
    """y and the weights, from a sample on."""
    # Unlike an index, a slice's bound has its sign tested unless it is cast.
    return target.y[np.uint64(start) :], target.weights[np.uint64(start * target.weighted) :]


squared_error = reduction(lambda p, y, w: w * (p - y) * (p - y))
_add_squares = reduction(lambda p, y: (p - y) * (p - y), running=True)
_add_weighted_squares = reduction(lambda p, y, w: w * (p - y) * (p - y), running=True)
_add_distances = reduction(lambda p, y, w: w * abs(p - y), running=True)


@inline
def _add_errors(lanes: int, values: Array, target: Target, start: int, absolute: bool) -> float:
    """Add a block's errors to the lanes at an address. Returns the sum so far."""
    y, weights = target_from(target, start)
    if absolute:
        return _add_distances(values, y, weights, lanes)
    if target.weighted:
        return _add_weighted_squares(values, y, weights, lanes)
    return _add_squares(values, y, lanes)


@kernel
def evaluate_items(
    scratch: Array, arena: Array, job: Job, first: int, last: int, out: Array, stop: Array
) -> None:
    """Masked rows of `out` stay as they are."""
    group = scratch[0].group
    while first < last and not stopped(stop):
        first = load_group(group, arena, job, first, last, as_int(GROUP_ROWS))
        schedule(group, arena)
        for start in range(group.begin, group.end, group.machine.block):
            if stopped(stop):
                return
            for output in range(group.n_outputs):
                row = group.first_row + leader_of(group, output)
                values = view(arena, predict_output(group, arena, job, output, start))
                copy_into(out[row, start:], values)
        for member in range(group.n_members):
            if NO_MEMBER < group.leader[member] < member:
                same = out[group.first_row + group.leader[member], group.begin : group.end]
                copy_into(out[group.first_row + member, group.begin :], same)


@inline
def _sum_group(
    summer: Record, arena: Array, job: Job, target: Target, absolute: bool, sums: Array, stop: Array
) -> None:
    """The sums of the leaders. One is given up as soon as its sum is not finite."""
    group, start, changed = summer.group, summer.group.begin, True
    segment = start // SAMPLE_SEGMENT
    for member in range(group.n_members):
        for lane in range(SUM_LANES):
            summer.lanes[member, lane] = 0.0
        row = group.first_row + member
        if segment > 0 and group.leader[member] == member and not sums[row, segment - 1] < np.inf:
            sums[row, segment] = np.nan
            give_up(group, member)
    while start < group.end and not stopped(stop):
        if changed:
            schedule(group, arena)
            changed = False
        for output in range(group.n_outputs):
            leader = leader_of(group, output)
            values = view(arena, predict_output(group, arena, job, output, start))
            lanes = address_of(summer.lanes) + leader * summer.lanes.strides[0]
            total = _add_errors(lanes, values, target, start, absolute)
            sums[group.first_row + leader, segment] = total
            if not total < np.inf:
                give_up(group, leader)
                changed = True
        start += group.machine.block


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
    """The weighted sums of errors, by row and segment; NaN for a masked row.

    A row that has failed in one segment is spared the next. So where threads share the segments,
    `sums` must start finite.
    """
    group = scratch[0].group
    while first < last and not stopped(stop):
        first = load_group(group, arena, job, first, last, as_int(GROUP_ROWS))
        _sum_group(scratch[0], arena, job, target, absolute, sums, stop)
        segment = group.begin // SAMPLE_SEGMENT
        for member in range(group.n_members):
            row, leader = group.first_row + member, group.leader[member]
            sums[row, segment] = (
                np.nan if leader == NO_MEMBER else sums[group.first_row + leader, segment]
            )


@inline
def finish_score(sums: Array, finish: Finish) -> float:
    """A row's metric, from the sums of its segments."""
    total = 0.0
    for segment in range(len(sums)):
        total += sums[segment]
    error = total / finish.total_weight / finish.unit if total < np.inf else np.inf
    if finish.root:
        return math.sqrt(error)
    return 1 - error if finish.complement else error


@kernel
def finish_scores(sums: Array, finish: Finish, scores: Array) -> None:
    for row in range(len(scores)):
        scores[row] = finish_score(sums[row], finish)
