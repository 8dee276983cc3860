"""A column of text in one buffer, and the ways that users' text gets into one."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, Protocol, TypeAlias, overload

import numpy as np

from isalsr_fast._base.errors import InputError, import_extra
from isalsr_fast._base.ragged import freeze, offsets_of, preview, select_rows
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.text import ABSENT_ROW, Text, pack_rows


class ForeignColumn(Protocol):
    """A column of pandas, Polars or Arrow."""

    def to_numpy(self) -> Any: ...


# One str is one row. None is a missing value. A NumPy array counts as an iterable.
TextLike: TypeAlias = str | Iterable[str | None] | ForeignColumn

_ROWS_PER_DECODE = 65_536
_LAST_ASCII = 127
_FIRST_START = freeze(np.zeros(1, np.int64))


class Strings(Sequence[Any]):
    """A read-only sequence of `str`, with None for a masked row, backed by one buffer.

    An integer index gives one row. A slice, a mask or a list of rows gives another `Strings`.
    NumPy and Arrow convert it with `np.array` and `pa.array`.

    Parameters
    ----------
    strings : str, iterable of str, or a column of NumPy, pandas, Polars or Arrow
        The rows, which are copied. One `str` is one row, and a value that is not text is None.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.Strings(["Vs", None])[0]
    'Vs'
    """

    __slots__ = ("_text",)
    __module__ = "isalsr_fast"
    _text: Text

    def __init__(self, strings: TextLike) -> None:
        data, starts, stops = as_text(strings)
        self._text = make_text(data.copy(), starts, stops)

    @property
    def lengths(self) -> Array:
        """The length of each row.

        Returns
        -------
        ndarray of int
            In bytes of UTF-8, and 0 for None.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Strings(["Vs", None]).lengths.tolist()
        [2, 0]
        """
        return self._text.stops - self._text.starts

    def __len__(self) -> int:
        return len(self._text.starts)

    @overload
    def __getitem__(self, index: int) -> Any: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | Array) -> "Strings": ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int | np.integer):
            return read_row(self._text, range(len(self))[index])
        rows = index if isinstance(index, slice) else select_rows(index, len(self))
        data, starts, stops = self._text
        return wrap_strings(make_text(data, starts[rows], stops[rows]))

    def __iter__(self) -> Iterator[Any]:
        for first in range(0, len(self), _ROWS_PER_DECODE):
            yield from self[first : first + _ROWS_PER_DECODE].tolist()

    def tolist(self) -> list[Any]:
        """The rows as a Python list.

        Returns
        -------
        list
            A `str` or None for each row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Strings(["Vs", None]).tolist()
        ['Vs', None]
        """
        rows: list[Any] = _decode(pack(self._text, b"\0")).split("\0")[:-1]
        if len(rows) != len(self):  # some row holds the separator
            return [read_row(self._text, row) for row in range(len(self))]
        for row in np.flatnonzero(self._text.starts == ABSENT_ROW):
            rows[row] = None
        return rows

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.tolist(), dtype=dtype or object)

    def __arrow_array__(self, type: Any = None) -> Any:
        pa = import_extra("pyarrow", "parquet")
        present = np.packbits(self._text.starts != ABSENT_ROW, bitorder="little")
        buffers = map(pa.py_buffer, (present, offsets_of(self.lengths), pack(self._text)))
        column = pa.Array.from_buffers(pa.large_string(), len(self), list(buffers))
        return column if type is None else column.cast(type)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Strings | list | tuple):
            return NotImplemented
        return self.tolist() == list(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return Strings, (self.tolist(),)

    def __repr__(self) -> str:
        return f"Strings({preview(self)})"


def wrap_strings(text: Text) -> Strings:
    strings = Strings.__new__(Strings)
    strings._text = text
    return strings


def make_text(data: Array, starts: Array, stops: Array, absent: Array | None = None) -> Text:
    """A Text over these arrays. `absent` marks the rows that are missing values."""
    if absent is not None:
        starts, stops = np.where(absent, ABSENT_ROW, starts), np.where(absent, ABSENT_ROW, stops)
    return Text(freeze(data), *(freeze(np.asarray(ends, np.int64)) for ends in (starts, stops)))


def slice_text(text: Text, first: int, last: int) -> Text:
    if last - first == len(text.starts):
        return text
    return Text(text.data, text.starts[first:last], text.stops[first:last])


def pack(text: Text, ending: bytes = b"") -> Array:
    """All rows' bytes end to end, with `ending` after each."""
    size = int((text.stops - text.starts).sum()) + len(ending) * len(text.starts)
    packed = np.empty(size, np.uint8)
    pack_rows(text, np.frombuffer(ending, np.uint8), packed)
    return packed


def read_row(text: Text, row: int) -> str | None:
    if text.starts[row] == ABSENT_ROW:
        return None
    return _decode(text.data[text.starts[row] : text.stops[row]])


def _decode(data: Array) -> str:
    return str(data.data, "utf-8", "replace")


def _encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def as_text(strings: TextLike) -> Text:
    """Users' text as kernels take it. A value that is not text counts as missing."""
    if isinstance(strings, str):
        return _from_str(strings)
    if isinstance(strings, Strings):
        return strings._text
    if isinstance(strings, list | tuple):
        return _from_list(strings)
    if isinstance(strings, np.ma.MaskedArray):
        return _from_list(strings.tolist())
    if isinstance(strings, np.ndarray):
        return _from_numpy(strings)
    if type(strings).__module__ == "isalsr_fast":  # our other containers have rows, but not of text
        raise InputError(
            f"expected text, not {type(strings).__name__}. An Encoding or Tokens has it as "
            ".strings, and encode() or to_infix() makes it of a DagBatch"
        )
    if hasattr(strings, "columns"):
        raise InputError("expected one column of text, not a whole table")
    column = _as_arrow(strings)
    if column is not None:
        return _from_arrow(column)
    if hasattr(strings, "to_numpy"):
        return _from_numpy(np.asarray(strings))
    if isinstance(strings, bytes | bytearray | Mapping) or not isinstance(strings, Iterable):
        raise InputError(f"expected a str or a sequence of them, not {type(strings).__name__}")
    return _from_list(list(strings))


def _from_str(row: str) -> Text:
    data = _encode(row)
    stops = np.array((len(data),), np.int64)
    stops.setflags(write=False)
    return Text(np.frombuffer(data, np.uint8), _FIRST_START, stops)


def _from_list(rows: Sequence[Any]) -> Text:
    if len(rows) == 1 and isinstance(rows[0], str):
        return _from_str(rows[0])
    absent = None
    try:
        joined = "\0".join(rows)
    except TypeError:
        absent = ~np.fromiter(map(isinstance, rows, repeat(str)), bool, len(rows))
        rows = list(rows)
        for row in np.flatnonzero(absent):
            rows[row] = ""
        joined = "\0".join(rows)
    data = np.frombuffer(_encode(joined), np.uint8)
    separators = np.flatnonzero(data == 0)
    if len(separators) == len(rows) - 1:
        bounds = np.concatenate(([0], separators + 1, [len(data) + 1]))
    else:  # some row holds the separator
        bounds = offsets_of(np.array([len(_encode(row)) + 1 for row in rows], np.int64))
    return make_text(data, bounds[:-1], bounds[1:] - 1, absent)


def _from_numpy(array: Array) -> Text:
    if array.ndim > 1:
        raise InputError(f"expected one column of text, not an array of shape {array.shape}")
    array = np.ascontiguousarray(array)
    if array.dtype.kind not in "SU" or not array.dtype.isnative or array.size == 0:
        return _from_list(array.tolist())
    units = array.view(np.uint8 if array.dtype.kind == "S" else np.uint32)
    if array.dtype.kind == "U" and int(units.max()) > _LAST_ASCII:
        return _from_list(array.tolist())
    starts = np.arange(len(array)) * (len(units) // len(array))
    return make_text(units.astype(np.uint8, copy=False), starts, starts + np.char.str_len(array))


def _as_arrow(column: Any) -> Any:
    """The column as Arrow text, if that is how it is stored; otherwise None."""
    pa = sys.modules.get("pyarrow")
    if pa is None:
        return None
    stored = getattr(column, "array", column)  # what a pandas Series or Index wraps
    if hasattr(stored, "__arrow_array__"):
        column = pa.array(stored)
    elif hasattr(column, "to_arrow"):
        column = column.to_arrow()
    if not isinstance(column, pa.Array | pa.ChunkedArray):
        return None
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if kind not in (pa.string(), pa.large_string(), pa.string_view(), pa.null()):
        return pa.nulls(len(column), pa.large_string())
    column = column.cast(pa.large_string())
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def _from_arrow(column: Any) -> Text:
    if len(column) == 0:
        return _from_list([])
    _, offsets, data = column.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(column) + 1, 8 * column.offset)
    absent = column.is_null().to_numpy(zero_copy_only=False) if column.null_count else None
    return make_text(np.frombuffer(data or b"", np.uint8), offsets[:-1], offsets[1:], absent)
