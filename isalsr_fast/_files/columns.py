"""The kinds of column that a chunk of a file holds, and the conversions between them."""

import json
import math
import re
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from isalsr_fast._base.errors import import_extra
from isalsr_fast._base.ragged import Ragged, join_ragged, offsets_of
from isalsr_fast._base.text_columns import Strings, as_text, make_text, pack, wrap_strings
from isalsr_fast._kernels.base.jit import Array

# Strings, Ragged, Values, a NumPy array or an Arrow array.
Column: TypeAlias = Any

MIXED = "mixed"

_ARROW_BYTES = ("binary", "large_binary", "binary_view")
_ARROW_TEXT = re.compile(r"(?:dictionary<values=)?(?:large_)?string")


class Values(NamedTuple):
    """Python values, None for a missing one. `kind` is an Arrow type's name, or MIXED."""

    items: Sequence[Any]
    kind: str = "string"


def take(column: Column, rows: Array) -> Column:
    if isinstance(column, Values):
        return Values([column.items[row] for row in rows.tolist()], column.kind)
    return column[rows] if isinstance(column, Strings | Ragged | np.ndarray) else column.take(rows)


def concatenate(parts: Sequence[Column]) -> Column:
    """The parts end to end, in buffers of their own."""
    first = parts[0]
    if isinstance(first, Values):
        return Values(list(chain.from_iterable(part.items for part in parts)), first.kind)
    if isinstance(first, Strings):
        return Strings(list(chain.from_iterable(parts)))
    if isinstance(first, Ragged):
        return join_ragged(parts)
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)
    return import_extra("pyarrow", "parquet").concat_arrays(parts)


def to_values(column: Column) -> Sequence[Any]:
    if isinstance(column, Values):
        return column.items
    return column.to_pylist() if hasattr(column, "to_pylist") else column.tolist()


def to_json(value: Any) -> str:
    """Strict JSON, which has no word for a number that is not finite: those become text."""
    try:
        return _encode_json(value)
    except ValueError:
        return _encode_json(_name_non_finite(value))


_encode_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=str).encode


def _name_non_finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _name_non_finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_name_non_finite, value))
    return repr(value) if isinstance(value, float) and not math.isfinite(value) else value


def _to_cell(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, np.ndarray | tuple):  # as pandas holds a list
        value = np.asarray(value).tolist()
    return to_json(value) if isinstance(value, bool | list | dict) else str(value)


def to_cells(column: Column) -> Sequence[Any]:
    """Each value as text, or None."""
    if isinstance(column, Ragged):
        return _spell_lists(column)
    if isinstance(column, np.ndarray) and column.dtype == bool:
        return np.array(["false", "true"], object)[column.astype(np.intp)].tolist()
    values = to_values(column)
    is_text = isinstance(column, Strings) or getattr(column, "kind", None) == "string"
    return values if is_text else list(map(_to_cell, values))


def _spell_lists(column: Ragged) -> list[str]:
    words = list(map(repr, column.values.tolist()))
    if column.values.dtype == bool:
        words = list(map(str.lower, words))
    cells = ["[]"] * len(column)
    offsets = column.offsets.tolist()
    for row in np.flatnonzero(column.lengths).tolist():
        cells[row] = f"[{', '.join(words[offsets[row] : offsets[row + 1]])}]"
    return cells


def to_strings(column: Column) -> Strings:
    if isinstance(column, Strings):
        return column
    kind = str(getattr(column, "type", ""))
    if kind in _ARROW_BYTES:  # as some writers of Parquet store text
        column = [
            None if cell is None else cell.decode(errors="replace") for cell in column.to_pylist()
        ]
    elif not _ARROW_TEXT.match(kind):
        column = to_cells(column)
    return wrap_strings(as_text(column))


def to_arrow(column: Column) -> Any:
    pa = import_extra("pyarrow", "parquet")
    if isinstance(column, Ragged):
        return pa.ListArray.from_arrays(column.offsets.astype(np.int32), pa.array(column.values))
    if isinstance(column, Strings):
        return pa.array(column, pa.string())
    if isinstance(column, Values):
        if column.kind == MIXED:
            return pa.array(to_cells(column), pa.string())
        return pa.array(column.items, pa.type_for_alias(column.kind))
    return pa.array(column) if isinstance(column, np.ndarray) else column


def join_with_tab(left: Strings, right: Strings, optional: bool = False) -> Strings:
    """Each row's two cells. If the right one is `optional`, no tab goes before an empty one."""
    n_left = int(left.lengths.sum())
    data = np.concatenate([pack(left._text), pack(right._text), np.frombuffer(b"\t", np.uint8)])
    lefts, rights = offsets_of(left.lengths), n_left + offsets_of(right.lengths)
    tab = np.full(len(left), len(data) - 1)
    starts = np.column_stack([lefts[:-1], tab, rights[:-1]])
    stops = np.column_stack([lefts[1:], tab + (right.lengths > 0 if optional else 1), rights[1:]])
    joined = pack(make_text(data, starts.ravel(), stops.ravel()))
    offsets = offsets_of((stops - starts).sum(axis=1))
    return wrap_strings(make_text(joined, offsets[:-1], offsets[1:]))


def split_at_tab(strings: Strings) -> tuple[Strings, Strings | None]:
    """What stands before each row's first tab, and what after it; None if no row has one."""
    data, starts, stops = strings._text
    tabs = np.flatnonzero(data == ord("\t"))
    if not tabs.size:
        return strings, None
    cuts = np.minimum(np.append(tabs, len(data))[np.searchsorted(tabs, starts)], stops)
    after = make_text(data, np.minimum(cuts + 1, stops), stops)
    return wrap_strings(make_text(data, starts, cuts)), wrap_strings(after)
