"""The values of DAGs on data, and how far they are from a target."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from isalsr_fast._base.errors import InputError, OnError, check_choice, check_flag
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
from isalsr_fast._kernels.values.scores import evaluate_items, sum_errors
from isalsr_fast._values.data import BoundData, Samples, count_segments
from isalsr_fast._values.jobs import allocate, run_kernel

METRICS = ("mse", "rmse", "nrmse", "mae", "r2")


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
    """Each DAG's value at each sample, with the shape (DAGs, samples). Masked rows are NaN.

    X is a (samples, variables) matrix, flat for one variable, or a data frame.
    """
    dags, samples = as_dags(dags, n_vars, errors, workers), Samples(X, dtype)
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
    """Each DAG's "mse", "rmse", "nrmse", "mae" or "r2" against y, as a float64 array.

    A row that is masked, or not finite at some sample, scores inf, or -inf for "r2".
    `linear_scaling` scores slope * value + intercept instead, with each row's least-squares line;
    with `return_scaling` the result is then (scores, slopes, intercepts).
    """
    check_choice("metric", metric, METRICS)
    check_flag("linear_scaling", linear_scaling)
    if check_flag("return_scaling", return_scaling) and not linear_scaling:
        raise InputError("return_scaling=True needs linear_scaling=True")
    dags = as_dags(dags, n_vars, errors, workers)
    data = BoundData(X, y, weights, dtype, workers=workers)
    if not linear_scaling:
        return score_data(dags, data, metric, workers=workers, progress=progress)
    scaled = score_scaled(dags, data, metric, workers=workers, progress=progress)
    return scaled if return_scaling else scaled.scores


def worst_score(metric: str) -> float:
    return -np.inf if metric == "r2" else np.inf


def check_metric(metric: str, data: BoundData) -> None:
    check_choice("metric", metric, METRICS)
    if metric in ("nrmse", "r2") and not 0 < data.variance < np.inf:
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
    sums = np.empty((len(dags), count_segments(data.n_samples)))
    arguments = data.target, metric == "mae", sums.reshape(-1)
    run_kernel(sum_errors, dags, data, arguments, workers, "score" if progress else None)
    return _metric_of(_mean_error(sums, data), data, metric)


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
    out = Scaling(np.empty(shape, MOMENTS), np.empty(shape), *np.empty((2, len(dags))))
    # A line needs the moments of all segments, and the errors need the line.
    for phase in [MEASURE | COMPARE] if shape[1] == 1 else [MEASURE, COMPARE]:
        arguments = data.target, data.summaries, metric == "mae", phase, out
        title = "score" if progress else None
        run_kernel(scale_items, dags, data, arguments, workers, title, scratch_type=SCALER)
    return Scaled(_metric_of(_mean_error(out.sums, data), data, metric), out.slopes, out.intercepts)


def _mean_error(sums: Array, data: BoundData) -> Array:
    if sums.shape[1] == 1 and data.total_weight >= 1:  # nothing can overflow
        return sums[:, 0] / data.total_weight
    with np.errstate(over="ignore"):
        # Strictly from left to right, which `sum` does not promise.
        return sums.cumsum(axis=1)[:, -1] / data.total_weight


def _metric_of(mean_error: Array, data: BoundData, metric: str) -> Array:
    """The metric, from the mean absolute error for "mae" and the mean squared error otherwise."""
    error = np.fmin(mean_error, np.inf)  # NaN becomes inf
    if metric in ("nrmse", "r2"):
        with np.errstate(over="ignore"):
            error /= data.variance
    if metric in ("rmse", "nrmse"):
        return np.sqrt(error)
    return 1 - error if metric == "r2" else error
