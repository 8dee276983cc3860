"""Fits each row's free constants by Levenberg-Marquardt, in Moré's trust-region form.

The loss here is the weighted sum of squared residuals.
"""

import math
from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, record, stopped
from isalsr_fast._kernels.values.adjoints import (
    ACTIVE,
    END,
    INACTIVE,
    TAPE,
    last_prediction,
    load_tape,
    predict,
    sweep_back,
)
from isalsr_fast._kernels.values.gram import TILE, add_dot_products
from isalsr_fast._kernels.values.lanes import VECTOR_BYTES
from isalsr_fast._kernels.values.loops import fill_vector, view
from isalsr_fast._kernels.values.machine import Job, load_constants
from isalsr_fast._kernels.values.program import NONE, UNIFORM, VARYING
from isalsr_fast._kernels.values.region import (
    MAX_FREE,
    MODEL,
    cell,
    choose_step,
    factorize,
    find_valley,
)
from isalsr_fast._kernels.values.scores import Target, squared_error, target_from
from isalsr_fast._kernels.values.steps import address_of, count_vectors, run_code

_FIRST_RADIUS = 100.0  # times the length of the scaled constants
# A step's actual gain over the gain that the linear model promised.
_ACCEPTABLE, _POOR, _GOOD = 1e-4, 0.25, 0.75
_MOST_SHRINK, _LEAST_SHRINK, _GROWTH = 0.1, 0.5, 2.0
_ROUNDING = 4 * math.ulp(1.0)  # of a prediction, relative to its terms
# The search stops on the gain of one step. The verdict asks what could be gained, and is milder.
_VERDICT_MARGIN = 100.0
_LEVEL = 1e-13  # a valley that falls less steeply than this does so by rounding
_PROBE = 1e-4  # how far the verdict looks to each side of a constant, relative to 1 or more
COLUMN_BYTES = 1 << 24

FITTER = record(
    tape=TAPE,
    columns=(np.uint8, COLUMN_BYTES),  # for the parts of a row that hold no free constant
    model=MODEL,
    # By free constant.
    constant=(np.uint32, MAX_FREE),  # its place among the row's constants
    slopes=(np.int64, MAX_FREE + TILE),  # the address of its adjoint. Those of the residuals follow
    current=(np.float64, MAX_FREE),
    scale=(np.float64, MAX_FREE),  # the greatest length that its column of the Jacobian has had
)


class FitTask(NamedTuple):
    target: Target
    root_target: Target  # with the square roots of the weights
    y_length: float  # weighted
    free: Array  # bool, by constant of the batch
    jumps: Array  # [start, free constant]: how far each start lies from the given values
    max_iterations: int
    tolerance: float


@helper
def _measure(fitter: Record, arena: Array, job: Job, problem: FitTask, stop: Array) -> float:
    """The loss with the constants in `program.number`; inf or NaN if there is none."""
    tape, loss, start = fitter.tape, 0.0, 0
    uniform = tape.code[UNIFORM, ACTIVE], tape.code[UNIFORM, END]
    load_constants(tape.machine, arena, job.tables, uniform)
    while start < job.n_samples and loss < np.inf and not stopped(stop):
        y, weights = target_from(problem.target, start)
        values = view(arena, predict(tape, arena, job, start, job.n_samples))
        loss += squared_error(values, y, weights)
        start += tape.machine.block
    return loss


@inline
def _exact_loss(problem: FitTask) -> float:
    """A loss up to this is rounding error."""
    return (_ROUNDING * problem.y_length) ** 2


@inline
def _linearize(fitter: Record, arena: Array, job: Job, problem: FitTask, stop: Array) -> None:
    """Sum J'J and J'r at the point that was measured last. r counts as one more column of J."""
    tape, model = fitter.tape, fitter.model
    for at in range(cell(model.size + 1, 0)):
        model.normal[at] = 0.0
    start = 0
    while start < job.n_samples and not stopped(stop):
        block = last_prediction(tape, job.n_samples)
        if job.n_samples > tape.machine.block:  # otherwise the one block is still there
            block = predict(tape, arena, job, start, job.n_samples)
        values, count = view(arena, block), block[1]
        y, roots = target_from(problem.root_target, start)
        sweep_back(tape, arena, roots, start, count)
        fill_vector(arena, tape.spare + (count_vectors(arena, count) - 1) * VECTOR_BYTES, 0.0)
        residuals = view(arena, (tape.spare, count))
        for at in range(count):
            residuals[at] = roots[at] * (values[at] - y[at])
        for i in range(model.size + 1):
            for j in range(0, i + 1, TILE):
                sums = address_of(model.normal) + cell(i, j) * model.normal.itemsize
                others = address_of(fitter.slopes) + j * fitter.slopes.itemsize
                add_dot_products(sums, fitter.slopes[i], others, i + 1 - j, count)
        start += count


@inline
def _rescale(fitter: Record) -> float:
    """Bring the model to scaled units. Returns the length of the constants in those."""
    model, inverse = fitter.model, fitter.model.work
    squares = 0.0
    for i in range(model.size):
        length = math.sqrt(model.normal[cell(i, i)])
        usable = 0 < length < np.inf
        if usable:
            fitter.scale[i] = max(fitter.scale[i], length)
            squares += (length * fitter.current[i]) ** 2
        # A constant without a usable slope is left out of this step, and the others go on.
        inverse[i] = 1 / fitter.scale[i] if usable else 0.0
        model.gradient[i] = model.normal[cell(model.size, i)] * inverse[i] if usable else 0.0
        for j in range(i + 1):
            entry = model.normal[cell(i, j)] * inverse[i] * inverse[j]
            model.normal[cell(i, j)] = entry if usable and inverse[j] != 0 else 0.0
    return math.sqrt(squares)


@inline
def _is_minimum(
    fitter: Record,
    arena: Array,
    job: Job,
    problem: FitTask,
    stop: Array,
    loss: float,
    negligible: float,
) -> bool:
    """Whether no constant has a gain to offer.

    Mostly its slopes show that. They cannot where they vanish, as those of cos(c) do at 0: there
    the loss must rise on both sides, along a parabola whose bottom is no lower.
    """
    model, number = fitter.model, fitter.tape.machine.program.number
    for i in range(model.size):
        number[fitter.constant[i]] = fitter.current[i]
    for i in range(model.size):
        if model.gradient[i] ** 2 < negligible * model.normal[cell(i, i)]:
            continue
        reach = _PROBE * max(abs(fitter.current[i]), 1.0)
        number[fitter.constant[i]] = fitter.current[i] - reach
        below = _measure(fitter, arena, job, problem, stop) - loss
        number[fitter.constant[i]] = fitter.current[i] + reach
        above = _measure(fitter, arena, job, problem, stop) - loss
        number[fitter.constant[i]] = fitter.current[i]
        if not (
            below > 0 and above > 0 and (above - below) ** 2 < 8 * negligible * (above + below)
        ):
            return False
    return True


@inline
def _propose(fitter: Record) -> bool:
    """Put the current constants plus the step in `program.number`. Are they all finite?"""
    finite = True
    for i in range(fitter.model.size):
        step = fitter.model.step[i]
        number = fitter.current[i] + (step / fitter.scale[i] if step != 0 else 0.0)
        fitter.tape.machine.program.number[fitter.constant[i]] = number
        finite &= math.isfinite(number)
    return finite


@inline
def _accept(fitter: Record) -> None:
    for i in range(fitter.model.size):
        fitter.current[i] = fitter.tape.machine.program.number[fitter.constant[i]]


@inline
def _shrink(descent: float, gain: float) -> float:
    """Where the parabola along a step has its minimum. A gain of NaN gets the most shrinking."""
    share = descent / (2 * descent - gain)
    return share if share > _MOST_SHRINK else _MOST_SHRINK


@helper
def _follow_valley(
    fitter: Record,
    arena: Array,
    job: Job,
    problem: FitTask,
    stop: Array,
    loss: float,
    negligible: float,
) -> float:
    """Move a constant that only seems redundant, if there is one. Returns the loss.

    J'J has half the digits of J, too few to tell 1 from t in a t + b if t is a Unix time. The
    gradient has them all, and trials stand in for the curvature.
    """
    model = fitter.model
    factorize(model, 0.0)
    for i in range(model.size):
        length, descent = find_valley(model, i)
        if not abs(descent) > _LEVEL * length * math.sqrt(loss):
            continue
        share = loss / descent  # no parabola that stays above 0 has its minimum further away
        while descent * share > negligible and not stopped(stop):
            descent *= share
            for j in range(model.size):
                model.step[j] *= share
            trial = _measure(fitter, arena, job, problem, stop) if _propose(fitter) else np.inf
            if loss - trial > _GOOD * descent:
                _accept(fitter)
                return trial
            share = _shrink(descent, loss - trial)
    return loss


@inline
def _next_radius(radius: float, length: float, descent: float, gain: float, ratio: float) -> float:
    if ratio >= _GOOD:
        return _GROWTH * length
    if ratio > _POOR:
        return radius
    return min(radius, length) * (_LEAST_SHRINK if gain >= 0 else _shrink(descent, gain))


@helper
def _descend(
    fitter: Record, arena: Array, job: Job, problem: FitTask, stop: Array
) -> tuple[float, bool]:
    """From `program.number` to `fitter.current`. Returns the loss, and whether it converged."""
    _accept(fitter)
    loss = _measure(fitter, arena, job, problem, stop)
    if not loss < np.inf or fitter.model.size == 0:
        return loss, loss < np.inf
    exact, moved, radius, size = _exact_loss(problem), True, 0.0, 0.0
    length = damping = 0.0
    for _ in range(problem.max_iterations):
        if loss <= exact or stopped(stop):
            break
        if moved:
            _linearize(fitter, arena, job, problem, stop)
            size = _rescale(fitter)
        if radius == 0:
            radius = max(_FIRST_RADIUS * size, math.sqrt(loss))
        guess = damping * length / radius if damping * length < np.inf else 0.0
        length, damping, descent = choose_step(fitter.model, radius, guess)
        trial = _measure(fitter, arena, job, problem, stop) if _propose(fitter) else np.inf
        gain, promised = loss - trial, descent + damping * length * length
        radius = _next_radius(min(radius, _GROWTH * length), length, descent, gain, gain / promised)
        moved = gain > _ACCEPTABLE * promised
        if moved:
            _accept(fitter)
            loss = trial
        least = problem.tolerance * loss
        if (promised <= least and abs(gain) <= least) or not radius > _ROUNDING * size:
            noise = _ROUNDING * (size + problem.y_length)
            negligible = _VERDICT_MARGIN * (least + _VERDICT_MARGIN * noise * noise)
            lower = _follow_valley(fitter, arena, job, problem, stop, loss, negligible)
            if not lower < loss:
                return loss, loss <= exact or _is_minimum(
                    fitter, arena, job, problem, stop, loss, negligible
                )
            loss, moved, radius, damping = lower, True, 0.0, 0.0
    return loss, loss <= exact


@inline
def _list_free(fitter: Record) -> None:
    """The constants to fit: those that are free and feed something."""
    program, size = fitter.tape.machine.program, 0
    for value in range(program.first_constant, program.first_step):
        if fitter.tape.active[value] and program.last_use[value] != NONE:
            fitter.constant[size] = value - program.first_constant
            fitter.slopes[size] = fitter.tape.adjoint[value]
            size += 1
    for i in range(TILE):
        fitter.slopes[size + i] = fitter.tape.spare
    fitter.model.size = size


@inline
def _start(fitter: Record, given: Array, jumps: Array) -> None:
    for i in range(fitter.model.size):
        number = given[fitter.constant[i]]
        if jumps[i] != 0:  # adding nothing would turn -0.0 into 0.0
            moved = number + jumps[i] * max(abs(number), 1.0)
            number = moved if math.isfinite(moved) else jumps[i]
        fitter.tape.machine.program.number[fitter.constant[i]], fitter.scale[i] = number, 0.0


@inline
def _load_row(fitter: Record, arena: Array, job: Job, row: int, free: Array) -> None:
    """The steps that no free constant reaches run here, once, if there is room for their values."""
    tape, first = fitter.tape, address_of(fitter.columns)
    if load_tape(tape, arena, job, row, free, np.bool_(False), (first, first + COLUMN_BYTES)):
        inactive = tape.code[VARYING, INACTIVE], tape.code[VARYING, ACTIVE]
        for start in range(0, job.n_samples, tape.machine.block):
            count = min(tape.machine.block, job.n_samples - start)
            run_code(inactive, arena, job.tables.user_functions, start, count)
        tape.first_to_run = ACTIVE


@kernel
def fit_rows(
    scratch: Array,
    arena: Array,
    job: Job,
    first: int,
    last: int,
    problem: FitTask,
    constants: Array,
    converged: Array,
    stop: Array,
) -> None:
    """`constants` starts as a copy of the batch's, and gets the best of each row's starts."""
    fitter = scratch[0]
    for row in range(first, last):
        _load_row(fitter, arena, job, row, problem.free)
        _list_free(fitter)
        offset, best = job.dags.constant_offsets[row], np.inf
        for jumps in problem.jumps:
            _start(fitter, job.dags.constants[offset:], jumps)
            loss, settled = _descend(fitter, arena, job, problem, stop)
            # A tie in all but rounding goes to the start that converged.
            margin = problem.tolerance * (int(settled) - int(converged[row]))
            if loss < best * (1 + margin):
                best, converged[row] = loss, settled
                for i in range(fitter.model.size):
                    constants[offset + fitter.constant[i]] = fitter.current[i]
            if best <= _exact_loss(problem) or fitter.model.size == 0 or stopped(stop):
                break
