"""Derivatives of DAGs at each sample."""

from typing import Any

import numpy as np

from isalsr_fast._base.errors import OnError, check_choice
from isalsr_fast._base.ragged import freeze, wrap_ragged
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._kernels.values.adjoints import TAPE, differentiate_items
from isalsr_fast._values.data import ONES, Samples
from isalsr_fast._values.jobs import allocate, run_kernel


def differentiate(
    dags: DagsLike,
    X: Any,
    wrt: str = "constants",
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Any:
    """Each DAG's derivatives by its constants or its variables, at each sample.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs, or instruction strings to decode.
    X : matrix or data frame
        The samples, with the shape (samples, variables), or flat for one variable. A data frame's
        columns are found by name.
    wrt : {"constants", "variables"}
        What to differentiate by. Fixed constants are included.
    n_vars : int, optional
        The number of variables, if `dags` holds strings.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or mask it.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Ragged or ndarray
        `result[i][j, s]` is the derivative of DAG i by its j-th constant or variable at sample s.
        By "variables" it is an array of the shape (DAGs, variables, samples). By "constants" it is
        a `Ragged`, since their number differs from row to row.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.differentiate(isr.parse("x^2"), [1, 3], "variables")[0]
    array([[2., 6.]])
    """
    check_choice("wrt", wrt, ("constants", "variables"))
    dags, samples = as_dags(dags, n_vars, errors, workers), Samples(X)
    by_variables, n_constants = wrt == "variables", len(dags.constants.values)
    n_lines = len(dags) * dags.n_vars if by_variables else n_constants
    slopes = allocate((n_lines, samples.n_samples), samples.dtype)
    arguments = freeze(np.full(n_constants, not by_variables)), by_variables, ONES, slopes
    title = "differentiate" if progress else None
    run_kernel(
        differentiate_items,
        dags,
        samples,
        arguments,
        workers,
        title,
        scratch_type=TAPE,
        slopes=True,
    )
    if not by_variables:
        return wrap_ragged(slopes, dags.constants.offsets)
    slopes = slopes.reshape(len(dags), dags.n_vars, samples.n_samples)
    slopes[~dags.valid] = np.nan
    return slopes
