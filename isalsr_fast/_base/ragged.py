"""Rows of unequal length in one flat array."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from isalsr_fast._base.errors import InputError
from isalsr_fast._kernels.base.jit import Array

ROWS_SHOWN = 5
GROWTH = 1.5


def freeze(array: Array) -> Array:
    """A contiguous read-only view. Kernels compile again for any other kind of array."""
    view = np.ascontiguousarray(array).view()
    view.setflags(write=False)
    return view


def with_room(array: Array, size: int, expected: int = 0) -> Array:
    """The array if it holds `size` entries, or else a longer copy that ends in zeros."""
    if size <= len(array):
        return array
    grown = np.zeros(max(size, expected, int(len(array) * GROWTH)), array.dtype)
    grown[: len(array)] = array
    return grown


def offsets_of(counts: ArrayLike) -> Array:
    counts = np.asarray(counts)
    if counts.size == 1:
        return np.array((0, counts.item()), np.int64)
    offsets = np.zeros(counts.size + 1, np.int64)
    counts.cumsum(out=offsets[1:])
    return offsets


def join_arrays(arrays: Sequence[Array]) -> Array:
    """The arrays end to end. A single one is not copied."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def select_rows(index: Any, n_rows: int) -> Array:
    """The row numbers that an integer, a slice, a mask or a list of rows stands for."""
    if isinstance(index, slice):
        return np.arange(*index.indices(n_rows))
    rows = np.atleast_1d(np.asarray(index))
    if rows.ndim != 1 or (rows.size and rows.dtype.kind not in "biu"):
        raise TypeError("rows are chosen by an integer, a slice, a mask or a list of integers")
    if rows.dtype == bool:
        if len(rows) != n_rows:
            raise IndexError(f"the mask has {len(rows)} entries for {n_rows} rows")
        return np.flatnonzero(rows)
    outside = rows[(rows >= n_rows) | (rows.astype(np.int64) < -n_rows)]
    if outside.size:
        raise IndexError(f"row {outside[0]} is out of range for {n_rows} rows")
    return rows.astype(np.int64) % max(n_rows, 1)


def iterable_rows(given: Any, what: str) -> Any:
    """Users' container in a form whose iteration gives its rows, in order and with their values."""
    if hasattr(given, "columns"):  # iterating over a data frame gives its columns or their names
        return np.asarray(given)
    if isinstance(given, str | Mapping | Set) or not isinstance(given, Iterable):
        kind = type(given).__name__
        raise InputError(f"{what} must hold one sequence for each row, in order; got {kind}")
    if np.ma.is_masked(given):
        raise InputError(f"{what} has masked values: fill them, or pass a list of rows")
    return given.to_pylist() if hasattr(given, "to_pylist") else given


def matrix_rows(matrix: Array) -> "Ragged":
    """Rows of one length."""
    n_rows, length, *entry = matrix.shape
    return wrap_ragged(matrix.reshape(n_rows * length, *entry), np.arange(n_rows + 1) * length)


def valid_rows(masked: Collection[int], n_rows: int) -> Array:
    valid = np.ones(n_rows, bool)
    if masked:
        valid[list(masked)] = False
    return freeze(valid)


def preview(rows: Sequence[Any]) -> str:
    """The first few rows, for a repr."""
    shown = [repr(rows[row]) for row in range(min(len(rows), ROWS_SHOWN))]
    if len(rows) > ROWS_SHOWN:
        shown.append(f"... {len(rows):,} rows")
    return f"[{', '.join(shown)}]"


class Ragged(Sequence[Array]):
    """A read-only sequence of arrays: row i is `values[offsets[i]:offsets[i + 1]]`.

    An integer index gives one row. A slice, a mask or a list of rows gives another `Ragged`.

    Parameters
    ----------
    values : array_like
        The entries of all rows, end to end. They are copied.
    offsets : array_like of int
        Where each row starts, and after them the number of values.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.Ragged([1, 2, 3], [0, 2, 3])[0].tolist()
    [1, 2]
    """

    __slots__ = ("_offsets", "_values")
    __module__ = "isalsr_fast"

    def __init__(self, values: ArrayLike, offsets: ArrayLike) -> None:
        values, offsets = np.array(values, ndmin=1), np.array(offsets)
        if offsets.ndim != 1 or offsets.dtype.kind not in "iu" or offsets.size == 0:
            raise InputError("offsets must be a list of integers, one more than there are rows")
        if offsets[0] != 0 or offsets[-1] != len(values) or (offsets[1:] < offsets[:-1]).any():
            raise InputError(f"offsets must rise from 0 to the number of values, {len(values)}")
        self._values, self._offsets = freeze(values), freeze(offsets.astype(np.int64))

    @property
    def values(self) -> Array:
        """The entries of all rows, end to end.

        Returns
        -------
        ndarray
            Read-only.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Ragged([1, 2, 3], [0, 2, 3]).values.tolist()
        [1, 2, 3]
        """
        return self._values

    @property
    def offsets(self) -> Array:
        """Where each row starts in `values`, and where the last one ends.

        Returns
        -------
        ndarray of int
            Read-only, with one more entry than there are rows.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Ragged([1, 2, 3], [0, 2, 3]).offsets.tolist()
        [0, 2, 3]
        """
        return self._offsets

    @property
    def lengths(self) -> Array:
        """The number of entries in each row.

        Returns
        -------
        ndarray of int
            One count for each row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Ragged([1, 2, 3], [0, 2, 3]).lengths.tolist()
        [2, 1]
        """
        return self._offsets[1:] - self._offsets[:-1]

    def __len__(self) -> int:
        return len(self._offsets) - 1

    @overload
    def __getitem__(self, index: int) -> Array: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | Array) -> "Ragged": ...
    def __getitem__(self, index: Any) -> "Array | Ragged":
        if isinstance(index, int | np.integer):
            row = range(len(self))[index]
            return self._values[self._offsets[row] : self._offsets[row + 1]]
        return take_ragged(self, select_rows(index, len(self)))

    def __iter__(self) -> Iterator[Array]:
        return (self[row] for row in range(len(self)))

    def tolist(self) -> list[list[Any]]:
        """The rows as Python lists.

        Returns
        -------
        list of list
            One list for each row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Ragged([1, 2, 3], [0, 2, 3]).tolist()
        [[1, 2], [3]]
        """
        values, offsets = self._values.tolist(), self._offsets.tolist()
        return [values[offsets[row] : offsets[row + 1]] for row in range(len(self))]

    def __reduce__(self) -> tuple[Any, ...]:
        return Ragged, (self._values, self._offsets)

    def __repr__(self) -> str:
        return f"Ragged({preview(self)})"


def wrap_ragged(values: Array, offsets: Array) -> Ragged:
    """A Ragged over arrays that we made ourselves: not copied, not checked."""
    ragged = Ragged.__new__(Ragged)
    ragged._values, ragged._offsets = freeze(values), freeze(offsets)
    return ragged


def adopt_ragged(values: Array, offsets: Array) -> Ragged:
    """`wrap_ragged` for contiguous arrays that nobody will write to again. It freezes them."""
    values.setflags(write=False)
    offsets.setflags(write=False)
    ragged = Ragged.__new__(Ragged)
    ragged._values, ragged._offsets = values, offsets
    return ragged


def take_ragged(ragged: Ragged, rows: Array) -> Ragged:
    """These rows, which are in range."""
    starts = ragged._offsets[rows]
    counts = ragged._offsets[1:][rows] - starts
    offsets = offsets_of(counts)
    taken = (starts - offsets[:-1]).repeat(counts) + np.arange(offsets[-1])
    return adopt_ragged(ragged._values.take(taken, axis=0), offsets)


def slice_ragged(ragged: Ragged, first: int, last: int) -> Ragged:
    """Consecutive rows. They are copied, so that they do not keep the others in memory."""
    offsets = ragged._offsets
    start, stop = offsets.item(first), offsets.item(last)
    return adopt_ragged(ragged._values[start:stop].copy(), offsets[first : last + 1] - start)


def consecutive_rows(index: Any, n_rows: int) -> range | None:
    """The rows of a plain integer in range, or of a slice without a step; else None."""
    if type(index) is int or isinstance(index, np.integer):
        row = int(index)
        return range(row % n_rows, row % n_rows + 1) if -n_rows <= row < n_rows else None
    if isinstance(index, slice) and index.step is None:
        first, last, _ = index.indices(n_rows)
        return range(first, max(first, last))
    return None


def join_ragged(parts: Sequence[Ragged]) -> Ragged:
    counts = np.concatenate([part.lengths for part in parts])
    return wrap_ragged(np.concatenate([part.values for part in parts]), offsets_of(counts))


def rows_of_values(ragged: Ragged) -> Array:
    """The row that each value belongs to."""
    return np.repeat(np.arange(len(ragged)), ragged.lengths)


def count_in_rows(flags: Array, offsets: Array) -> Array:
    """How many flags are set in each row."""
    return np.diff(offsets_of(flags)[offsets])


def clear_rows(ragged: Ragged, rows: Sequence[int]) -> Ragged:
    """The same rows, with these emptied."""
    if not rows:
        return ragged
    kept, counts = valid_rows(rows, len(ragged)), ragged.lengths
    return wrap_ragged(ragged.values[np.repeat(kept, counts)], offsets_of(counts * kept))
