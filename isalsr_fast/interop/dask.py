"""Canonical strings, keys, scores and global deduplication for Dask data frames."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypedDict, Unpack

import numpy as np

import isalsr_fast as isr
from isalsr_fast._base.errors import (
    Faults,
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
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.variables import list_names
from isalsr_fast._files import results
from isalsr_fast._files.candidates import (
    Reading,
    declare_variables,
    learn_variables,
    overrule,
    witness_variables,
)
from isalsr_fast._files.columns import MIXED, Column, Values, to_arrow
from isalsr_fast._files.guessing import look_like_strings
from isalsr_fast._files.shuffle import keep_firsts
from isalsr_fast._files.table import SAMPLE_ROWS, Rows
from isalsr_fast._formulas.naming import read_parameters
from isalsr_fast._sameness.keys import number

__all__ = ["canonicalize", "find_variables", "keys", "score", "unique"]

dask = import_extra("dask", "dask")
dd = import_extra("dask.dataframe", "dask")
pd = import_extra("pandas", "dask")
pa = import_extra("pyarrow", "dask")

_WORKERS = 1  # Dask runs a partition on each of its threads
_Compute = Callable[[DagBatch], tuple[dict[str, Column], Faults]]


class _Options(TypedDict, total=False):
    """How a column is read: as strings if `n_vars` is given without `dialect`, else as formulas."""

    n_vars: int
    variables: Iterable[str]
    dialect: str
    operators: str | OperatorSet
    parameters: Iterable[str] | Mapping[str, float]
    tie_constants: bool
    constants: str | None
    fixed: str | None


def _from_pandas(cells: Any) -> Column:
    if isinstance(cells.dtype, pd.ArrowDtype):
        return cells.array.__arrow_array__().combine_chunks()
    return Values(cells.astype(object).where(cells.notna(), None).tolist(), MIXED)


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
    return witness_variables(reading, _WORKERS, rows)


def _text_names(frame: Any) -> list[str]:
    return [name for name in frame.columns if isinstance(name, str)]


def _make_reading(frame: Any, column: str, options: _Options) -> Reading:
    n_vars = options.get("n_vars")
    dialect = options.get("dialect") or ("math" if n_vars is None else None)
    if dialect and (options.get("constants") or options.get("fixed")):
        raise InputError("constants= and fixed= go with strings, which need n_vars=")
    reading = Reading(
        column,
        dialect,
        declare_variables(n_vars, options.get("variables"), dialect),
        options.get("operators"),
        read_parameters(options.get("parameters"), None),
        check_flag("tie_constants", options.get("tie_constants", False)),
    )
    if not dialect and (reading.parameters or reading.tie_constants):
        raise InputError("parameters= and tie_constants= are for formulas, not for strings")
    if isinstance(column, str):
        reading = reading.with_companions(_text_names(frame))
    return dataclasses.replace(
        reading,
        constants_column=options.get("constants", reading.constants_column),
        fixed_column=options.get("fixed", reading.fixed_column),
    )


def _read_options(frame: Any, column: str, options: _Options) -> Reading:
    if not isinstance(frame, dd.DataFrame):
        raise InputError(f"expected a Dask data frame, not {type(frame).__name__}")
    for name in options.keys() - _Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    reading = _make_reading(frame, column, options)
    for name in reading.columns:
        if name not in frame.columns:
            raise InputError(f"the frame has no column {name!r}, only {list_names(frame.columns)}")
    reading.empty()  # refuses bad options here rather than on a worker
    if reading.variables is not None:
        return reading
    witness = dask.delayed(partial(_witness, reading, bool(options.get("dialect"))))
    parts = frame[reading.columns].to_delayed()
    return learn_variables(reading, dask.compute(*map(witness, parts)))


def _to_pandas(column: Column) -> Any:
    if isinstance(column, np.ndarray):
        return column
    array = to_arrow(column)
    kind = pd.ArrowDtype(array.type) if isinstance(column, Ragged) else "string[pyarrow]"
    return pd.array(array, kind)


def _add_to_partition(
    reading: Reading,
    compute: _Compute,
    errors: OnError,
    part: Any,
    partition_info: dict[str, Any] | None = None,
) -> Any:
    dags = reading.load(_rows_of(part, reading), _WORKERS)[1]
    added, faults = compute(dags)
    dags = overrule(dags, faults)
    try:
        raise_first(faults_of(dags), errors)
    except RowError as error:
        where = f" (in partition {partition_info['number']})" if partition_info else ""
        raise RowError(error.row, error.position, error.cause + where) from None
    if errors == "mask":
        causes = {row: fault.cause for row, fault in faults_of(dags).items()}
        added[results.ERROR] = Values(list(map(causes.get, range(len(dags)))))
    return _make_room(part, added).assign(**{n: _to_pandas(one) for n, one in added.items()})


def _make_room(frame: Any, added: Iterable[str]) -> Any:
    named = _text_names(frame)
    names = results.pass_through(named, list(added))
    return frame.drop(columns=[name for name in named if name not in names]).rename(columns=names)


def _add_columns(frame: Any, reading: Reading, compute: _Compute, errors: OnError) -> Any:
    def add(part: Any, partition_info: dict[str, Any] | None = None) -> Any:
        return _add_to_partition(reading, compute, errors, part, partition_info)

    return frame.map_partitions(add, meta=add(frame._meta))


def _keys(by_value: bool, dags: DagBatch) -> tuple[dict[str, Column], Faults]:
    numbering = number(dags, by_value, errors="mask", workers=_WORKERS)
    return {results.KEY: results.spell_keys(numbering.keys)}, numbering.faults


def find_variables(frame: Any, column: str, **options: Unpack[_Options]) -> tuple[str, ...]:
    """The variables that the other calls would learn. Passing them on saves each a pass."""
    return _read_options(frame, column, options).empty().variables


def canonicalize(
    frame: Any,
    column: str,
    method: str = "pruned",
    budget: int | None = None,
    *,
    by_value: bool = True,
    errors: OnError = "raise",
    **options: Unpack[_Options],
) -> Any:
    """The frame with the columns string, constants, fixed, exact and key."""
    by_value = check_flag("by_value", by_value)

    def compute(dags: DagBatch) -> tuple[dict[str, Column], Faults]:
        found = isr.canonicalize(dags, method, budget, errors="mask", workers=_WORKERS)  # type: ignore[arg-type]
        key, faults = _keys(by_value, overrule(dags, found._faults))
        return results.encoding_columns(found) | key, faults

    return _add_columns(frame, _read_options(frame, column, options), compute, errors)


def keys(
    frame: Any,
    column: str,
    by_value: bool = True,
    *,
    errors: OnError = "raise",
    **options: Unpack[_Options],
) -> Any:
    """The frame with the column key, of 32 hex digits."""
    reading = _read_options(frame, column, options)
    return _add_columns(frame, reading, partial(_keys, check_flag("by_value", by_value)), errors)


def score(
    frame: Any,
    column: str,
    X: Any,
    y: Any,
    metric: str = "mse",
    *,
    weights: Any = None,
    errors: OnError = "raise",
    **options: Unpack[_Options],
) -> Any:
    """The frame with a column that is named for the metric. X and y are data in memory."""

    def compute(dags: DagBatch) -> tuple[dict[str, Column], Faults]:
        return {metric: isr.score(dags, X, y, metric, weights=weights, workers=_WORKERS)}, {}

    return _add_columns(frame, _read_options(frame, column, options), compute, errors)


def unique(
    frame: Any,
    column: str,
    by_value: bool = True,
    *,
    errors: OnError = "raise",
    **options: Unpack[_Options],
) -> Any:
    """The first row of each class, in the frame's order, with the columns key and count.

    Masked rows belong to no class, so they are left out.
    """
    keyed = keys(frame, column, by_value, errors=errors, **options)
    if errors == "mask":
        keyed = keyed.drop(columns=results.ERROR)
    return keep_firsts(_make_room(keyed, [results.COUNT]))
