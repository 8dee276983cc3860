"""Reads the partitions of a Dask data frame as chunks of a file, and adds the results to them."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from isalsr_fast._base.errors import (
    InputError,
    OnError,
    RowError,
    import_extra,
    raise_first,
)
from isalsr_fast._base.ragged import Ragged
from isalsr_fast._base.text_columns import Strings
from isalsr_fast._dags.batch import faults_of
from isalsr_fast._dags.variables import list_names
from isalsr_fast._files import results
from isalsr_fast._files.candidates import (
    Reading,
    ReadingOptions,
    make_reading,
)
from isalsr_fast._files.columns import MIXED, Column, Values, to_arrow
from isalsr_fast._files.computing import Computation, Recipe
from isalsr_fast._files.guessing import look_like_strings
from isalsr_fast._files.learning import Witness, learn_variables, witness_variables
from isalsr_fast._files.table import SAMPLE_ROWS, Rows
from isalsr_fast.interop._pandas_lists import ListArray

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


def _witness(reading: Reading, has_dialect: bool, part: Any) -> Witness:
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


def check_columns(frame: Any, names: Iterable[str]) -> None:
    if not isinstance(frame, dd.DataFrame):
        raise InputError(f"expected a Dask data frame, not {type(frame).__name__}")
    for name in names:
        if name not in frame.columns:
            raise InputError(f"the frame has no column {name!r}, only {list_names(frame.columns)}")


def read_options(frame: Any, column: str, options: ReadingOptions, X: Any = None) -> Reading:
    """`X` is the data, if the call has any."""
    check_columns(frame, [column])
    for name in options.keys() - ReadingOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    if not isinstance(options.get("parameter_values"), str | None):
        raise InputError("parameter_values= takes the name of the column that holds the values")
    reading = make_reading(column, _text_names(frame), options, "{}=".format)
    check_columns(frame, reading.columns)
    reading.empty()  # refuses bad options here rather than on a worker
    if reading.variables is not None:
        return reading
    labels = X if isinstance(X, Mapping) else getattr(X, "column_names", getattr(X, "columns", ()))
    reading = dataclasses.replace(reading, offered=tuple(n for n in labels if isinstance(n, str)))
    witness = dask.delayed(partial(_witness, reading, bool(options.get("dialect"))))
    parts = frame[reading.columns].to_delayed()
    return learn_variables(reading, dask.compute(*map(witness, parts)))


def make_room(frame: Any, added: Iterable[str]) -> Any:
    named = _text_names(frame)
    names = results.pass_through(named, list(added))
    return frame.drop(columns=[name for name in named if name not in names]).rename(columns=names)


def add_columns(frame: Any, recipe: Recipe, errors: OnError, *steps: _Step) -> Any:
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
        return make_room(part, added).assign(**{n: _to_pandas(one) for n, one in added.items()})

    return frame.map_partitions(add, meta=add(frame._meta))
