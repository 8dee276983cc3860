"""Least-squares fits of the constants of a whole batch."""

import dataclasses
import numbers
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import Fault, InputError, OnError, check_integer, raise_first
from isalsr_fast._base.ragged import count_in_rows, freeze, wrap_ragged
from isalsr_fast._base.seeds import Seed, read_seed
from isalsr_fast._dags.batch import (
    DagBatch,
    assemble,
    parts_of,
    with_parts,
)
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._dags.parts import mask_rows
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.values.fits import FITTER, FitTask, fit_rows
from isalsr_fast._kernels.values.region import MAX_FREE
from isalsr_fast._values.data import BoundData
from isalsr_fast._values.evaluation import score_data
from isalsr_fast._values.jobs import run_kernel
from isalsr_fast._values.recent import bind_data

MAX_ITERATIONS = 100
TOLERANCE = 1e-8
_MAX_RESTARTS = 100_000
_TYPICAL_PASSES = 40  # over the data in one start, for sizing chunks
_JUMP_SIZES = (1.0, 3.0, 1.0, 10.0)  # taken in turn by the restarts


class Fit(NamedTuple):
    """What `fit_constants` gives.

    Attributes
    ----------
    dags : DagBatch
        The same DAGs, with the best constants found.
    loss : ndarray
        Each row's mean squared error, which is never more than at the start.
    converged : ndarray of bool
        Whether the search came to rest at a finite loss. That is a local minimum at best.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> fit = isr.fit_constants(isr.parse("1.5*x"), [1, 2], [3, 6])
    >>> fit.loss.round(9), fit.converged
    (array([0.]), array([ True]))
    """

    dags: DagBatch
    loss: Array
    converged: Array


Fit.__module__ = "isalsr_fast"


@dataclasses.dataclass(frozen=True)
class FitOptions:
    """See `fit_constants`. They are checked here, and the seed by `read_seed`."""

    restarts: int
    seed: int | None
    max_iterations: int
    tolerance: float

    def __post_init__(self) -> None:
        if not (isinstance(self.tolerance, numbers.Real) and 0 <= float(self.tolerance) < 1):
            raise InputError(
                f"tolerance must be at least 0 and less than 1, not {self.tolerance!r}"
            )
        check_integer("max_iterations", self.max_iterations, 1, np.iinfo(np.int64).max)
        check_integer("restarts", self.restarts, 0, _MAX_RESTARTS)


def fit_constants(
    dags: DagsLike,
    X: Any,
    y: Any,
    *,
    n_vars: int | None = None,
    weights: Any = None,
    restarts: int = 0,
    seed: Seed = 0,
    max_iterations: int = MAX_ITERATIONS,
    tolerance: float = TOLERANCE,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Fit:
    """Fit each DAG's constants to y by Levenberg-Marquardt. No loss gets worse.

    The search starts from the DAG's own constants. It leaves `dags.fixed` constants alone;
    `dags.with_constants(fixed=...)` changes which.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs, or instruction strings to decode.
    X : matrix or data frame
        The samples, with the shape (samples, variables), or flat for one variable. A data frame's
        columns are found by name.
    y : array
        The target at each sample.
    n_vars : int, optional
        The number of variables, if `dags` holds strings.
    weights : array, optional
        A weight for each sample. Only their ratios count.
    restarts : int
        Further starts, at random points around the given constants.
    seed : int or None
        Of those points. None draws new ones.
    max_iterations : int
        The most trial steps for each start.
    tolerance : float
        A start ends when a step gains less than this share of the loss.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or mask it.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Fit
        The fitted `dags`, each one's `loss`, and whether it `converged`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> fit = isr.fit_constants(isr.parse("1.5*x"), [1, 2], [3, 6])
    >>> fit.dags.constants[0].round(6)
    array([3.])
    """
    options = FitOptions(restarts, read_seed(seed), max_iterations, tolerance)
    dags = mask_too_many_free(as_dags(dags, n_vars, errors, workers), errors)
    data = bind_data(X, y, weights, np.float64, workers)
    return fit_data(dags, data, options, workers=workers, progress=progress)


def fit_data(
    dags: DagBatch, data: BoundData, options: FitOptions, *, workers: int | None, progress: bool
) -> Fit:
    """`fit_constants` in float64, for a batch that has been through `mask_too_many_free`."""
    data, free = data.in_float64, free_constants(dags)
    n_free = count_in_rows(free, dags.constants.offsets)
    jumps = _draw_jumps(options.restarts, options.seed, int(n_free.max(initial=0)))
    limits = int(options.max_iterations), float(options.tolerance)
    problem = FitTask(data.target, data.root_target, data.y_length, free, jumps, *limits)
    constants, converged = dags.constants.values.copy(), np.zeros(len(dags), bool)
    run_kernel(
        fit_rows,
        dags,
        data,
        (problem, constants, converged),
        workers,
        "fit" if progress else None,
        scratch_type=FITTER,
        passes=1 + (n_free > 0) * len(jumps) * _TYPICAL_PASSES,
        slopes=True,
    )
    return _keep_improvements(dags, constants, converged, data, workers)


def free_constants(dags: DagBatch) -> Array:
    return freeze(~dags.fixed.values & np.isfinite(dags.constants.values))


def count_free(dags: DagBatch) -> Array:
    return count_in_rows(free_constants(dags), dags.constants.offsets)


def with_values(dags: DagBatch, values: Array) -> DagBatch:
    """The batch with these constants, end to end: not copied, not checked."""
    return with_parts(dags, constants=wrap_ragged(values, dags.constants.offsets))


def mask_too_many_free(dags: DagBatch, errors: OnError) -> DagBatch:
    if dags.constants.lengths.max(initial=0) <= MAX_FREE:
        return dags
    counts = count_free(dags)
    faults = {
        row: Fault(None, f"it has {counts[row]:,} free constants, and the limit is {MAX_FREE:,}")
        for row in np.flatnonzero(counts > MAX_FREE).tolist()
    }
    raise_first(faults, errors)
    return assemble(mask_rows(parts_of(dags), faults)) if faults else dags


def _draw_jumps(restarts: int, seed: int | None, n_free: int) -> Array:
    """Every row gets the same jumps, and each restart its own stream: the batch changes nothing."""
    jumps = np.zeros((1 + restarts, n_free))
    streams = np.random.SeedSequence(seed).spawn(restarts) if restarts else []
    for restart, stream in enumerate(streams):
        size = _JUMP_SIZES[restart % len(_JUMP_SIZES)]
        jumps[1 + restart] = np.random.default_rng(stream).normal(0, size, n_free)
    return freeze(jumps)


def _keep_improvements(
    dags: DagBatch, constants: Array, converged: Array, data: BoundData, workers: int | None
) -> Fit:
    """`score` has the last word, since its rounding can differ from that of the search."""
    before = score_data(dags, data, workers=workers)
    after = score_data(with_values(dags, constants), data, workers=workers)
    kept = np.repeat(after <= before, dags.constants.lengths)
    fitted = with_values(dags, np.where(kept, constants, dags.constants.values))
    return Fit(fitted, np.minimum(before, after), converged & np.isfinite(after))
