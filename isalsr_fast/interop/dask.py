"""Canonical strings, keys, scores and global deduplication for Dask data frames."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Unpack

import numpy as np

from isalsr_fast._base.errors import (
    InputError,
    OnError,
    RowError,
    check_flag,
    import_extra,
    raise_first,
)
from isalsr_fast._base.ragged import Ragged
from isalsr_fast._base.text_columns import Strings
from isalsr_fast._dags.batch import DagBatch, faults_of
from isalsr_fast._dags.variables import list_names
from isalsr_fast._files import results
from isalsr_fast._files.candidates import (
    Reading,
    ReadingOptions,
    learn_variables,
    make_reading,
    witness_variables,
)
from isalsr_fast._files.columns import MIXED, Column, Values, to_arrow
from isalsr_fast._files.computing import Computation, Recipe
from isalsr_fast._files.guessing import look_like_strings
from isalsr_fast._files.shuffle import RANK, keep_one_of_each
from isalsr_fast._files.table import SAMPLE_ROWS, Rows
from isalsr_fast._sameness.keys import ByValue, check_by_value
from isalsr_fast.interop._pandas_lists import ListArray

__all__ = ["canonicalize", "find_variables", "keys", "score", "unique"]

dask = import_extra("dask", "dask")
dd = import_extra("dask.dataframe", "dask")
pd = import_extra("pandas", "dask")

_Step = Callable[[Computation], Any]


def _from_pandas(cells: Any) -> Column:
    if isinstance(cells.dtype, pd.ArrowDtype):
        return cells.array.__arrow_array__().combine_chunks()
    return Values(cells.astype(object).where(cells.notna(), None).tolist(), MIXED)


def _to_pandas(column: Column) -> Any:
    if isinstance(column, np.ndarray):
        return column
    array = to_arrow(column)
    return ListArray(array) if isinstance(column, Ragged) else pd.array(array, "string[pyarrow]")


def _rows_of(part: Any, reading: Reading) -> Rows:
    columns = {name: _from_pandas(part[name]) for name in reading.columns[1:]}
    columns[reading.column] = Strings(part[reading.column])
    return Rows(columns, np.arange(len(part)), "row")


def _witness(reading: Reading, has_dialect: bool, part: Any) -> DagBatch:
    rows = _rows_of(part, reading)
    first = rows.columns[reading.column][:SAMPLE_ROWS]
    if not has_dialect and look_like_strings(list(filter(None, first))):
        raise InputError(
            f"the column {reading.column!r} seems to hold IsalSR strings: give their number of "
            "variables with n_vars=. If they are formulas, pass dialect='math'"
        )
    return witness_variables(reading, 1, rows)  # Dask runs a partition on each of its threads


def _text_names(frame: Any) -> list[str]:
    return [name for name in frame.columns if isinstance(name, str)]


def _check_columns(frame: Any, names: Iterable[str]) -> None:
    if not isinstance(frame, dd.DataFrame):
        raise InputError(f"expected a Dask data frame, not {type(frame).__name__}")
    for name in names:
        if name not in frame.columns:
            raise InputError(f"the frame has no column {name!r}, only {list_names(frame.columns)}")


def _read_options(frame: Any, column: str, options: ReadingOptions) -> Reading:
    _check_columns(frame, [column])
    for name in options.keys() - ReadingOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    reading = make_reading(column, _text_names(frame), options, "{}=".format)
    _check_columns(frame, reading.columns)
    reading.empty()  # refuses bad options here rather than on a worker
    if reading.variables is not None:
        return reading
    witness = dask.delayed(partial(_witness, reading, bool(options.get("dialect"))))
    parts = frame[reading.columns].to_delayed()
    return learn_variables(reading, dask.compute(*map(witness, parts)))


def _make_room(frame: Any, added: Iterable[str]) -> Any:
    named = _text_names(frame)
    names = results.pass_through(named, list(added))
    return frame.drop(columns=[name for name in named if name not in names]).rename(columns=names)


def _add_columns(frame: Any, recipe: Recipe, errors: OnError, *steps: _Step) -> Any:
    def add(part: Any, partition_info: dict[str, Any] | None = None) -> Any:
        computation = Computation(recipe, _rows_of(part, recipe.reading))
        for step in steps:
            step(computation)
        try:
            raise_first(faults_of(computation.dags), errors)
        except RowError as error:
            where = f" (in partition {partition_info['number']})" if partition_info else ""
            raise RowError(error.row, error.position, error.cause + where) from None
        added = computation.result_columns(errors == "mask")
        return _make_room(part, added).assign(**{n: _to_pandas(one) for n, one in added.items()})

    return frame.map_partitions(add, meta=add(frame._meta))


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
        - `variables`, `dialect`, `operators`, `parameters`, `tie_constants`: as in `parse`.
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
    return _read_options(frame, column, options).empty().variables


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
        reading=_read_options(frame, column, options),
        method=method,
        budget=budget,
        normalize=normalize,
    )
    return _add_columns(frame, recipe, errors, Computation.add_encoding, Computation.add_keys)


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
        reading=_read_options(frame, column, options),
    )
    return _add_columns(frame, recipe, errors, Computation.add_keys)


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
        reading=_read_options(frame, column, options),
    )
    step = partial(Computation.add_scores, X=X, y=y, metric=metric, weights=weights)
    return _add_columns(frame, recipe, errors, step)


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
        _check_columns(frame, [best])
        if not pd.api.types.is_numeric_dtype(frame[best].dtype):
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
    return keep_one_of_each(_make_room(keyed, [results.COUNT]), greatest)
