"""Rows of numbers as users give them: lists, a matrix, a data frame or a Ragged."""

from itertools import chain
from typing import Any

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._base.ragged import Ragged, iterable_rows, matrix_rows, offsets_of, wrap_ragged


def as_ragged(rows: Any, what: str, shape: tuple[int, ...] = ()) -> Ragged:
    """Rows whose entries have this shape. A flat list of such entries is one row."""
    if isinstance(rows, Ragged):
        return rows
    rows = iterable_rows(rows, what)
    try:
        if not isinstance(rows, np.ndarray) or rows.dtype == object:
            rows = list(rows)
            if not (rows and _is_entry(rows[0], shape)):
                return _join_rows([() if row is None else row for row in rows])
        matrix = np.asarray(rows)
        return matrix_rows(matrix[np.newaxis] if matrix.ndim == len(shape) + 1 else matrix)
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"{what} must hold one sequence for each row: {error}") from None


def _is_entry(first: Any, shape: tuple[int, ...]) -> bool:
    """Whether a list that starts like this is one row, and not a list of rows."""
    return first is not None and np.ndim(first) == len(shape) and np.size(first) > 0


def _join_rows(rows: list[Any]) -> Ragged:
    offsets = offsets_of(np.fromiter(map(len, rows), np.int64, len(rows)))
    if offsets[-1] and isinstance(rows[0], np.ndarray):
        return wrap_ragged(np.concatenate(list(filter(len, rows))), offsets)
    return wrap_ragged(np.array(list(chain.from_iterable(rows))), offsets)


def read_numbers(given: Any, what: str, n_rows: int, beside: str = "opcodes") -> Ragged:
    column = as_ragged(given, what)
    if column.values.ndim != 1 or column.values.dtype.kind not in "biuf":
        raise InputError(f"{what} must hold a list of real numbers for each row")
    if len(column) != n_rows and (len(column) or n_rows != 1):
        raise InputError(f"{what} has {len(column)} rows, but {beside} has {n_rows}")
    return column if len(column) else no_numbers(n_rows)


def no_numbers(n_rows: int) -> Ragged:
    return wrap_ragged(np.empty(0), np.zeros(n_rows + 1, np.int64))
