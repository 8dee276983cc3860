"""The values of DAGs on data, and how far they are from a target."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from isalsr_fast._base.errors import InputError, OnError, check_choice, check_flag
from isalsr_fast._base.metrics import METRICS
from isalsr_fast._dags.batch import DagBatch, faults_of
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.values.scaling import (
    COMPARE,
    MEASURE,
    MOMENTS,
    SCALER,
    Scaling,
    scale_items,
)
from isalsr_fast._kernels.values.scores import Finish, evaluate_items, finish_scores, sum_errors
from isalsr_fast._values.data import BoundData, count_segments
from isalsr_fast._values.jobs import allocate, run_kernel
from isalsr_fast._values.recent import bind_data, read_samples


class Scaled(NamedTuple):
    """Scores after linear scaling. The line is NaN where the values are not finite."""

    scores: Array
    slopes: Array
    intercepts: Array


def evaluate(
    dags: DagsLike,
    X: Any,
    *,
    n_vars: int | None = None,
    dtype: DTypeLike = np.float64,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Each DAG's value at each sample.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs, or instruction strings to decode.
    X : matrix or data frame
        The samples, with the shape (samples, variables), or flat for one variable. A data frame's
        columns are found by name.
    n_vars : int, optional
        The number of variables, if `dags` holds strings.
    dtype : {"float64", "float32"}
        The precision in which values are computed.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or mask it.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.
    progress : bool
        Show a progress bar.

    Returns
    -------
    ndarray
        Of the shape (DAGs, samples). A masked row is NaN.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.evaluate(isr.parse(["2*x", "x^2"]), [1, 3])
    array([[2., 6.],
           [1., 9.]])
    """
    dags, samples = as_dags(dags, n_vars, errors, workers), read_samples(X, dtype)
    values = allocate((len(dags), samples.n_samples), samples.dtype)
    run_kernel(evaluate_items, dags, samples, (values,), workers, "evaluate" if progress else None)
    if faults_of(dags):
        values[~dags.valid] = np.nan
    return values


def score(
    dags: DagsLike,
    X: Any,
    y: Any,
    metric: str = "mse",
    *,
    n_vars: int | None = None,
    weights: Any = None,
    linear_scaling: bool = False,
    return_scaling: bool = False,
    dtype: DTypeLike = np.float64,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Any:
    """Each DAG's error against y. The values are not kept.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs, or instruction strings to decode.
    X : matrix or data frame
        The samples, with the shape (samples, variables), or flat for one variable. A data frame's
        columns are found by name.
    y : array
        The target at each sample.
    metric : {"mse", "rmse", "nrmse", "mae", "r2"}
        The measure of error. "nrmse" and "r2" divide by the variance of y, and refuse a constant y.
    n_vars : int, optional
        The number of variables, if `dags` holds strings.
    weights : array, optional
        A weight for each sample. Only their ratios count.
    linear_scaling : bool
        Score slope * value + intercept instead, with each row's least-squares line.
    return_scaling : bool
        With `linear_scaling`, give the lines too.
    dtype : {"float64", "float32"}
        The precision in which values are computed.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or mask it.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.
    progress : bool
        Show a progress bar.

    Returns
    -------
    ndarray or tuple
        A float64 for each row; with `return_scaling`, (scores, slopes, intercepts). A row that is
        masked, or not finite at some sample, scores inf, or -inf for "r2".

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.score(isr.parse(["2*x", "x", "log(-x)"]), [1, 3], [2, 6])
    array([ 0.,  5., inf])
    """
    check_choice("metric", metric, METRICS)
    check_flag("linear_scaling", linear_scaling)
    if check_flag("return_scaling", return_scaling) and not linear_scaling:
        raise InputError("return_scaling=True needs linear_scaling=True")
    dags = as_dags(dags, n_vars, errors, workers)
    data = bind_data(X, y, weights, dtype, workers)
    if not linear_scaling:
        return score_data(dags, data, metric, workers=workers, progress=progress)
    scaled = score_scaled(dags, data, metric, workers=workers, progress=progress)
    return scaled if return_scaling else scaled.scores


def worst_score(metric: str) -> float:
    return METRICS[metric].worst


def check_metric(metric: str, data: BoundData) -> None:
    check_choice("metric", metric, METRICS)
    if METRICS[metric].relative and not 0 < data.variance < np.inf:
        raise InputError(
            f"{metric} divides by the variance of y, which is {data.variance:g}. Use mse or mae"
        )


def score_data(
    dags: DagBatch,
    data: BoundData,
    metric: str = "mse",
    *,
    linear_scaling: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """`score`, on data that is bound already."""
    if linear_scaling:
        return score_scaled(dags, data, metric, workers=workers, progress=progress).scores
    check_metric(metric, data)
    sums = np.zeros((len(dags), count_segments(data.n_samples)))
    arguments = data.target, METRICS[metric].absolute, sums
    run_kernel(sum_errors, dags, data, arguments, workers, "score" if progress else None)
    return _finish(sums, data, metric)


def score_scaled(
    dags: DagBatch,
    data: BoundData,
    metric: str = "mse",
    *,
    workers: int | None = None,
    progress: bool = False,
) -> Scaled:
    """`score_data` with linear scaling, and the lines."""
    check_metric(metric, data)
    shape = len(dags), count_segments(data.n_samples)
    out = Scaling(
        np.empty(shape, MOMENTS), np.full(shape, np.nan), *np.full((2, len(dags)), np.nan)
    )
    # A line needs the moments of all segments, and the errors need the line.
    for phase in [MEASURE | COMPARE] if shape[1] == 1 else [MEASURE, COMPARE]:
        arguments = data.target, data.summaries, METRICS[metric].absolute, phase, out
        title = "score" if progress else None
        run_kernel(scale_items, dags, data, arguments, workers, title, scratch_type=SCALER)
    return Scaled(_finish(out.sums, data, metric), out.slopes, out.intercepts)


def finish_for(metric: str, data: BoundData) -> Finish:
    entry = METRICS[metric]
    unit = data.variance if entry.relative else 1.0
    return Finish(data.total_weight, unit, entry.root, entry.is_maximized)


def _finish(sums: Array, data: BoundData, metric: str) -> Array:
    scores = np.empty(len(sums))
    finish_scores(sums, finish_for(metric, data), scores)
    return scores
