"""Canonical strings, keys, scores and global deduplication for Dask data frames."""

from functools import partial
from typing import Any, Unpack

from isalsr_fast._base.errors import (
    InputError,
    OnError,
    check_flag,
)
from isalsr_fast._files import results
from isalsr_fast._files.candidates import (
    ReadingOptions,
)
from isalsr_fast._files.computing import Computation, Recipe
from isalsr_fast._files.shuffle import RANK, keep_one_of_each
from isalsr_fast._sameness.keys import ByValue, check_by_value
from isalsr_fast.interop._dask_frames import add_columns, check_columns, make_room, read_options

__all__ = ["canonicalize", "find_variables", "keys", "score", "unique"]


def find_variables(frame: Any, column: str, **options: Unpack[ReadingOptions]) -> tuple[str, ...]:
    """Find the variables that the other calls would learn. Passing them on saves each a pass.

    Parameters
    ----------
    frame : dask.dataframe.DataFrame
        A row for each candidate.
    column : str
        The column that holds the formulas or the IsalSR strings.
    **options
        How the column is read, here and in the other calls of this module.

        - `n_vars`: without `dialect`, the column holds strings over this many variables.
          Otherwise it holds formulas.
        - `variables`, `dialect`, `operators`, `parameters`, `tie_constants`, `define`,
          `count_from`: as in `parse`.
        - `parameter_values`: the column that holds each formula's values of its parameters, as
          a list or as text such as "2.5;-1".
        - `constants`, `fixed`: the columns that hold the strings' lists, or None. By default,
          the columns of these names.

    Returns
    -------
    tuple of str
        The names, in order. Unless `variables` or `n_vars` is given, finding them computes one
        pass over the column.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> import dask.dataframe as dd
    >>> frame = dd.from_dict({"formula": ["2*y", "x + y"]}, npartitions=2)
    >>> isr.interop.dask.find_variables(frame, "formula")
    ('x', 'y')
    """
    return read_options(frame, column, options).empty().variables


def canonicalize(
    frame: Any,
    column: str,
    method: str = "pruned",
    budget: int | None = None,
    *,
    by_value: ByValue = True,
    normalize: bool = True,
    simplify: bool = False,
    for_fitting: bool = False,
    errors: OnError = "raise",
    **options: Unpack[ReadingOptions],
) -> Any:
    """Add each candidate's canonical string, with its constants and its key.

    Parameters
    ----------
    frame : dask.dataframe.DataFrame
        A row for each candidate.
    column : str
        The column that holds the formulas or the IsalSR strings.
    method : {"pruned", "exhaustive", "fast", "wl"}, default "pruned"
        Which canonical string, as in `isalsr_fast.canonicalize`.
    budget : int, optional
        The most search steps for one row. By default it depends on the DAG.
    by_value : bool or "fixed", default True
        Which constants the key tells apart by their values: all, none, or the fixed ones.
    normalize : bool, default True
        Whether the string is of the DAG's normal form, or of the DAG as it was built.
    simplify : bool, default False
        Whether to simplify each DAG first, as `isalsr_fast.simplify` does.
    for_fitting : bool, default False
        Whether to simplify it to the fewest free constants. This implies `simplify`.
    errors : {"raise", "mask"}, default "raise"
        A bad row raises when the frame is computed, or has its cause in the column `error`.
    **options
        How the column is read: see `find_variables`.

    Returns
    -------
    dask.dataframe.DataFrame
        The lazy frame, with the columns `string`, `constants`, `fixed`, `exact` and `key`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> import dask.dataframe as dd
    >>> frame = dd.from_dict({"text": ["VsVc", "vcvsW"]}, npartitions=2)
    >>> isr.interop.dask.canonicalize(frame, "text", n_vars=1)["string"].compute().tolist()
    ['VcVs', 'VcVs']
    """
    recipe = Recipe(
        simplify=check_flag("simplify", simplify),
        for_fitting=check_flag("for_fitting", for_fitting),
        by_value=check_by_value(by_value),
        reading=read_options(frame, column, options),
        method=method,
        budget=budget,
        normalize=normalize,
    )
    return add_columns(frame, recipe, errors, Computation.add_encoding, Computation.add_keys)


def keys(
    frame: Any,
    column: str,
    by_value: ByValue = True,
    *,
    simplify: bool = False,
    for_fitting: bool = False,
    errors: OnError = "raise",
    **options: Unpack[ReadingOptions],
) -> Any:
    """Add each candidate's key. Same DAGs have the same key.

    Parameters
    ----------
    frame : dask.dataframe.DataFrame
        A row for each candidate.
    column : str
        The column that holds the formulas or the IsalSR strings.
    by_value : bool or "fixed", default True
        Which constants the key tells apart by their values: all, none, or the fixed ones.
    simplify : bool, default False
        Whether to simplify each DAG first, as `isalsr_fast.simplify` does.
    for_fitting : bool, default False
        Whether to simplify it to the fewest free constants. This implies `simplify`.
    errors : {"raise", "mask"}, default "raise"
        A bad row raises when the frame is computed, or has its cause in the column `error`.
    **options
        How the column is read: see `find_variables`.

    Returns
    -------
    dask.dataframe.DataFrame
        The lazy frame, with the column `key`: the two words of `isalsr_fast.keys` as 32 hex digits.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> import dask.dataframe as dd
    >>> frame = dd.from_dict({"formula": ["x + y", "y + x", "x*y"]}, npartitions=2)
    >>> len(set(isr.interop.dask.keys(frame, "formula")["key"].compute()))
    2
    """
    recipe = Recipe(
        simplify=check_flag("simplify", simplify),
        for_fitting=check_flag("for_fitting", for_fitting),
        by_value=check_by_value(by_value),
        reading=read_options(frame, column, options),
    )
    return add_columns(frame, recipe, errors, Computation.add_keys)


def score(
    frame: Any,
    column: str,
    X: Any,
    y: Any,
    metric: str = "mse",
    *,
    weights: Any = None,
    simplify: bool = False,
    for_fitting: bool = False,
    errors: OnError = "raise",
    **options: Unpack[ReadingOptions],
) -> Any:
    """Add each candidate's score on samples that are in memory.

    Parameters
    ----------
    frame : dask.dataframe.DataFrame
        A row for each candidate.
    column : str
        The column that holds the formulas or the IsalSR strings.
    X : array of shape (samples, variables), or a data frame
        The inputs, as in `isalsr_fast.score`. They are sent to every worker.
    y : array of shape (samples,)
        The values to predict.
    metric : {"mse", "rmse", "nrmse", "mae", "r2"}, default "mse"
        The score, and the name of its column.
    weights : array of shape (samples,), optional
        How much each sample counts.
    simplify : bool, default False
        Whether to simplify each DAG first, as `isalsr_fast.simplify` does.
    for_fitting : bool, default False
        Whether to simplify it to the fewest free constants. This implies `simplify`.
    errors : {"raise", "mask"}, default "raise"
        A bad row raises when the frame is computed, or has its cause in the column `error`.
    **options
        How the column is read: see `find_variables`.

    Returns
    -------
    dask.dataframe.DataFrame
        The lazy frame, with a column that is named for the metric.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> import dask.dataframe as dd
    >>> frame = dd.from_dict({"formula": ["2*x", "x"]}, npartitions=2)
    >>> scored = isr.interop.dask.score(frame, "formula", {"x": [1.0, 3.0]}, [2.0, 6.0])
    >>> scored["mse"].compute().tolist()
    [0.0, 5.0]
    """
    recipe = Recipe(
        simplify=check_flag("simplify", simplify),
        for_fitting=check_flag("for_fitting", for_fitting),
        reading=read_options(frame, column, options, X),
    )
    step = partial(Computation.add_scores, X=X, y=y, metric=metric, weights=weights)
    return add_columns(frame, recipe, errors, step)


def unique(
    frame: Any,
    column: str,
    by_value: ByValue = True,
    *,
    best: str | None = None,
    greatest: bool = False,
    simplify: bool = False,
    for_fitting: bool = False,
    errors: OnError = "raise",
    **options: Unpack[ReadingOptions],
) -> Any:
    """Keep one row of each class of same DAGs, across all partitions.

    Parameters
    ----------
    frame : dask.dataframe.DataFrame
        A row for each candidate.
    column : str
        The column that holds the formulas or the IsalSR strings.
    by_value : bool or "fixed", default True
        Which constants the key tells apart by their values: all, none, or the fixed ones.
    best : str, optional
        A column of numbers. The row that is least in it is kept, and a missing value is worst.
        Of equal rows, and by default, the first is kept.
    greatest : bool, default False
        Whether the greatest value of `best` is the best.
    simplify : bool, default False
        Whether to simplify each DAG first, as `isalsr_fast.simplify` does.
    for_fitting : bool, default False
        Whether to simplify it to the fewest free constants. This implies `simplify`.
    errors : {"raise", "mask"}, default "raise"
        With "mask", bad rows are left out, since they belong to no class.
    **options
        How the column is read: see `find_variables`.

    Returns
    -------
    dask.dataframe.DataFrame
        The kept rows, lazily, in the frame's order and with its index. They gain the columns
        `key`, and `count` for the size of the class.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> import dask.dataframe as dd
    >>> rows = {"formula": ["x + y", "y + x", "x*y"], "loss": [0.5, 0.25, 2.0]}
    >>> kept = isr.interop.dask.unique(dd.from_dict(rows, npartitions=2), "formula", best="loss")
    >>> kept[["formula", "count"]].compute().to_numpy().tolist()
    [['y + x', 2], ['x*y', 1]]
    """
    if check_flag("greatest", greatest) and best is None:
        raise InputError("greatest= goes with best=, the name of a column")
    if best is not None:
        check_columns(frame, [best])
        if getattr(frame[best].dtype, "kind", "O") not in "biuf":
            raise InputError(f"the column {best!r} must hold numbers, not {frame[best].dtype}")
        frame = frame.assign(**{RANK: frame[best].astype("float64")})
    keyed = keys(
        frame,
        column,
        by_value,
        simplify=simplify,
        for_fitting=for_fitting,
        errors=errors,
        **options,
    )
    if errors == "mask":
        keyed = keyed.drop(columns=results.ERROR)
    return keep_one_of_each(make_room(keyed, [results.COUNT]), greatest)
