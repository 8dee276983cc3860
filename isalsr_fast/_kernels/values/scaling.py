"""Linear scaling: each row's least-squares line to y, and the errors that remain.

Sums of p, p² and p y would overflow for large predictions p and cancel for offset ones. So p is
scaled by a power of two and centred first, and the errors are summed from the residuals themselves.
"""

import math
from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, record, stopped
from isalsr_fast._kernels.values.groups import (
    GROUP,
    NO_MEMBER,
    leader_of,
    load_group,
    predict_output,
    schedule,
)
from isalsr_fast._kernels.values.lanes import Lanes, is_nan, where
from isalsr_fast._kernels.values.loops import SUM_LANES, reduction, view
from isalsr_fast._kernels.values.machine import SAMPLE_SEGMENT, Job
from isalsr_fast._kernels.values.scores import Target, target_from

MEASURE, COMPARE = 1, 2  # the phases, as flags
_MAX_SCALE_EXPONENT = 1000
_NOISE_ULPS = 2  # predictions that spread less than this are constant but for rounding

# A line needs a row's predictions on a whole segment. A group has no more outputs than fit in here.
KEPT_PREDICTIONS = 1 << 20

SCALER = record(group=GROUP, predictions=(np.float64, KEPT_PREDICTIONS + SUM_LANES))
# A segment of the data: where its greatest weight is, the sum of its weights, and its mean y.
SUMMARY = record(heaviest=np.int64, weight=np.float64, mean_y=np.float64)
# A segment of predictions, in terms of u = p * scale - origin. All sums are weighted.
MOMENTS = record(
    largest=np.float64,  # of abs(p), which sets the scale; NaN if some p is not finite
    origin=np.float64,
    mean=np.float64,
    spread=np.float64,  # the sum of (u - mean)²
    covariation=np.float64,  # the sum of (u - mean)(y - mean y)
)


class Scaling(NamedTuple):
    moments: Array  # by row and segment, as are the sums of errors
    sums: Array
    slopes: Array
    intercepts: Array


class _Line(NamedTuple):
    """mean_y + gain * (p * scale - origin - mean)"""

    scale: float
    origin: float
    mean: float
    gain: float
    mean_y: float


def _centred(p: Lanes, w: Lanes, scale: Lanes, origin: Lanes, mean: Lanes | float) -> Lanes:
    # The scale ignores samples without weight, which could therefore overflow.
    return where(w > 0.0, p * scale - origin - mean, p.like(0.0))


def _residual(p: Lanes, y: Lanes, w: Lanes, *line: Lanes) -> Lanes:
    *frame, gain, mean_y = line
    return gain * _centred(p, w, *frame) - (y - mean_y)


def _weighted_square(w: Lanes, x: Lanes) -> Lanes:
    return w * x * x


_largest = reduction(
    lambda p, w: where(w > 0.0, abs(p), p.like(0.0)) + (p - p),
    lambda a, b: where((a > b) | is_nan(a), a, b),
)
_first_moment = reduction(lambda p, w, scale, origin: w * _centred(p, w, scale, origin, 0.0))
_spread = reduction(lambda p, w, *frame: _weighted_square(w, _centred(p, w, *frame)))
_covariation = reduction(lambda p, y, w, mean_y, *frame: w * _centred(p, w, *frame) * (y - mean_y))
_squared_error = reduction(lambda p, y, w, *line: _weighted_square(w, _residual(p, y, w, *line)))
_absolute_error = reduction(lambda p, y, w, *line: w * abs(_residual(p, y, w, *line)))


@inline
def _scale_for(largest: float) -> float:
    exponent = math.frexp(largest)[1] if largest > 0 else -_MAX_SCALE_EXPONENT
    return math.ldexp(1.0, -max(-_MAX_SCALE_EXPONENT, min(exponent, _MAX_SCALE_EXPONENT)))


@inline
def _measure(moments: Record, p: Array, y: Array, w: Array, summary: Record) -> None:
    moments.largest = _largest(p, w)
    scale = _scale_for(moments.largest)
    origin = mean = 0.0
    if summary.weight > 0:
        origin = p[summary.heaviest] * scale
        mean = _first_moment(p, w, scale, origin) / summary.weight
    moments.origin, moments.mean = origin, mean
    moments.spread = _spread(p, w, scale, origin, mean)
    moments.covariation = _covariation(p, y, w, summary.mean_y, scale, origin, mean)


@helper
def _best_line(moments: Array, summaries: Array, epsilon: float) -> _Line:
    """Pool a row's segments, one at a time. The line is NaN if a prediction is not finite."""
    largest = 0.0
    for part in moments:
        largest = np.maximum(largest, part.largest)
    scale = _scale_for(largest)
    weight = origin = mean = mean_y = spread = covariation = 0.0
    for at in range(len(moments)):
        part, summary = moments[at], summaries[at]
        if summary.weight == 0:
            continue
        shrink = scale / _scale_for(part.largest)
        if weight == 0:
            origin = part.origin * shrink
        gap = (part.origin * shrink - origin) + (part.mean * shrink - mean)
        gap_y = summary.mean_y - mean_y
        share = summary.weight / (weight + summary.weight)
        spread += part.spread * shrink * shrink + weight * share * gap * gap
        covariation += part.covariation * shrink + weight * share * gap * gap_y
        weight, mean, mean_y = weight + summary.weight, mean + share * gap, mean_y + share * gap_y
    flat = spread <= weight * (_NOISE_ULPS * epsilon * largest * scale) ** 2
    gain = 0.0 if flat else covariation / spread
    return _Line(scale, origin, mean, np.nan if np.isnan(largest) else gain, mean_y)


@inline
def _predict_segment(scaler: Record, arena: Array, job: Job, stop: Array) -> None:
    """Keep the predictions of the group's outputs, one after the other."""
    group = scaler.group
    schedule(group, arena)
    for start in range(group.begin, group.end, group.machine.block):
        if stopped(stop):
            return
        for output in range(group.n_outputs):
            values = view(arena, predict_output(group, arena, job, output, start))
            first = output * (group.end - group.begin) + start - group.begin
            kept = scaler.predictions[np.uint64(first) :]
            for at in range(len(values)):
                kept[at] = values[at]


@inline
def _error(p: Array, y: Array, w: Array, line: _Line, absolute: bool) -> float:
    scale, origin, mean, gain, mean_y = line
    if absolute:
        return _absolute_error(p, y, w, scale, origin, mean, gain, mean_y)
    return _squared_error(p, y, w, scale, origin, mean, gain, mean_y)


@inline
def _follow_leaders(group: Record, phases: int, out: Scaling) -> None:
    segment = group.begin // SAMPLE_SEGMENT
    for member in range(group.n_members):
        if NO_MEMBER < group.leader[member] < member:
            row, leader = group.first_row + member, group.first_row + group.leader[member]
            if phases & MEASURE:
                out.moments[row, segment] = out.moments[leader, segment]
            if phases & COMPARE:
                out.sums[row, segment] = out.sums[leader, segment]
                out.slopes[row], out.intercepts[row] = out.slopes[leader], out.intercepts[leader]


@kernel
def scale_items(
    scratch: Array,
    arena: Array,
    job: Job,
    first: int,
    last: int,
    target: Target,
    summaries: Array,
    absolute: bool,
    phases: int,
    out: Scaling,
    stop: Array,
) -> None:
    """MEASURE fills the moments. COMPARE needs all of a row's, and fills the rest.

    Masked rows stay as they are.
    """
    scaler, group = scratch[0], scratch[0].group
    room = KEPT_PREDICTIONS // min(job.n_samples, SAMPLE_SEGMENT)
    while first < last and not stopped(stop):
        first = load_group(group, arena, job, first, last, room)
        _predict_segment(scaler, arena, job, stop)
        segment, count = group.begin // SAMPLE_SEGMENT, group.end - group.begin
        y, w = target_from(target, group.begin)
        for output in range(group.n_outputs):
            row = group.first_row + leader_of(group, output)
            p = scaler.predictions[np.uint64(output * count) : np.uint64((output + 1) * count)]
            if phases & MEASURE:
                _measure(out.moments[row, segment], p, y, w, summaries[segment])
            if phases & COMPARE:
                line = _best_line(out.moments[row], summaries, np.finfo(arena.dtype).eps)
                out.sums[row, segment] = _error(p, y, w, line, absolute)
                out.slopes[row] = line.gain * line.scale
                out.intercepts[row] = line.mean_y - line.gain * (line.origin + line.mean)
        _follow_leaders(group, phases, out)
