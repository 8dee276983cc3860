"""X as users give it: a matrix or a data frame."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._dags.variables import Origin, Variables, list_names
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._values.matching import check_gaps, match_labelled


class Inputs(NamedTuple):
    """A matrix, or the columns of a data frame. Those are checked only if a variable reads them."""

    columns: Any  # columns[i] is a column
    names: tuple[Any, ...] | None
    n_samples: int
    flat: bool = False  # X had one dimension

    def describe(self, column: int) -> str:
        return f"column {column if self.names is None else self.names[column]!r} of X"

    def read_column(self, column: int) -> Array:
        what = self.describe(column)
        values = as_numbers(self.columns[column], what)
        if values.ndim != 1:
            raise InputError(f"{what} must be a list of numbers, one for each sample")
        return values


def _narrowed(given: Any) -> Any:
    """Polars' 128-bit integers as floats, since NumPy has no type for them."""
    if not type(given).__module__.startswith("polars"):
        return given
    kinds = given.dtypes if hasattr(given, "dtypes") else [getattr(given, "dtype", None)]
    return given.cast(float) if any(str(kind).endswith("Int128") for kind in kinds) else given


def as_numbers(given: Any, what: str) -> Array:
    """An array of a real dtype. Missing values become NaN."""
    if isinstance(given, np.ma.MaskedArray):
        given = np.where(np.ma.getmaskarray(given), np.nan, given.data)
    if hasattr(given, "toarray"):
        raise InputError(f"{what} is a sparse matrix: pass its .toarray()")
    try:
        array = np.asarray(_narrowed(given))
    except ValueError:
        raise InputError(f"{what} has rows of different lengths") from None
    if array.dtype == object and not any(isinstance(x, str | bytes) for x in array.flat):
        try:
            return array.astype(np.float64)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"{what} must hold real numbers, none missing: {error}") from None
    if array.dtype.kind not in "biuf":
        found = "text" if array.dtype.kind in "OSUT" else array.dtype
        raise InputError(f"{what} must hold real numbers, not {found}")
    return array


def _frame_columns(X: Any) -> tuple[list[Any], list[Any]] | None:
    """The names and the columns, if X has names."""
    if isinstance(X, np.ndarray):
        return (list(X.dtype.names), [X[name] for name in X.dtype.names]) if X.dtype.names else None
    if isinstance(X, Mapping):
        return list(X), list(X.values())
    if hasattr(X, "column_names"):  # Arrow
        return list(X.column_names), list(X.columns)
    if hasattr(X, "get_columns"):  # Polars
        return list(X.columns), X.get_columns()
    if hasattr(X, "collect_schema") and hasattr(X, "collect"):
        raise InputError("X is a lazy frame: pass its .collect()")
    if hasattr(X, "columns") and hasattr(X, "items"):  # pandas
        return list(X.columns), [column for _, column in X.items()]
    return None


def _copy_column(column: Any) -> Array:
    try:
        return np.array(np.asanyarray(_narrowed(column)), subok=True)
    except ValueError:  # lists of several lengths, which are a fault only if a variable reads them
        return np.fromiter(column, object)


def read_table(X: Any, copy: bool) -> Inputs:
    frame = _frame_columns(X)
    if frame is None:
        matrix = as_numbers(X, "X")
        if matrix.ndim not in (1, 2):
            raise InputError(f"X must have the shape (samples, variables), not {matrix.shape}")
        turned = matrix.T if matrix.ndim == 2 else matrix[None]
        return Inputs(turned.copy() if copy else turned, None, len(matrix), matrix.ndim == 1)
    names, columns = frame
    for name, column in zip(names, columns, strict=True):
        if not hasattr(column, "__len__") or getattr(column, "ndim", 1) != 1:
            raise InputError(f"column {name!r} of X must be a list of numbers, one for each sample")
        if len(column) != len(columns[0]):
            raise InputError(
                f"column {name!r} of X has {len(column):,} samples, "
                f"but column {names[0]!r} has {len(columns[0]):,}"
            )
    if copy:
        columns = list(map(_copy_column, columns))
    # pandas numbers the columns that were given no names.
    unnamed = names == list(range(len(names)))
    return Inputs(columns, None if unnamed else tuple(names), len(columns[0]) if names else 0)


def match_columns(table: Inputs, variables: Variables) -> Sequence[int]:
    """The column of each variable."""
    if table.names is None and variables.origin == Origin.INFERRED:
        check_gaps(variables.names, len(table.columns))
    places = None
    if table.names is not None and variables.origin != Origin.UNUSED:
        places = match_labelled(table.names, variables)
    return _by_position(table, variables) if places is None else places


def _by_position(table: Inputs, variables: Variables) -> range:
    n_vars, width = len(variables.names), len(table.columns)
    if width == n_vars or (width > n_vars and variables.open_ended):
        return range(n_vars)
    hint = ""
    if table.flat:
        hint = ". A flat X is one variable; for one sample, pass [X]"
    elif table.n_samples == n_vars and table.names is None:
        hint = ". X is (samples, variables): is it transposed?"
    elif variables.origin == Origin.INFERRED:
        hint = ". Name all the columns with variables= when you make the DAGs"
    raise InputError(
        f"X has {width:,} column{'s' * (width != 1)}, but the DAGs have {n_vars:,} "
        f"variable{'s' * (n_vars != 1)}: {list_names(variables.names)}{hint}"
    )
