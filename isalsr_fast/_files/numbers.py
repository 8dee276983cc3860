"""Columns of a table as numbers, with a decimal point or a decimal comma."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._files.columns import Column, to_cells, to_values
from isalsr_fast._files.table import Rows, Table
from isalsr_fast._kernels.base.jit import Array

_ARROW_NUMBERS = re.compile(r"u?int\d+|float|double|halffloat|bool")
# Spaces and apostrophes can only group digits.
_GROUPING = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+|\d*)"
    return re.compile(rf"[-+]?(?=[{mark}]?\d){whole}(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")


_OTHER_MARK = {".": ",", ",": "."}
_PATTERNS = {mark: _pattern(mark, other) for mark, other in _OTHER_MARK.items()}


def _read_number(cell: str | None, mark: str) -> float | None:
    text = _GROUPING.sub("", (cell or "").strip().replace("−", "-"))
    if not _PATTERNS[mark].fullmatch(text):
        return None
    return float(text.replace(_OTHER_MARK[mark], "").replace(mark, "."))


def _as_stored(column: Column) -> Array | None:
    """The numbers, NaN for a missing one, if the file stores them as numbers."""
    if _ARROW_NUMBERS.fullmatch(str(getattr(column, "type", ""))):
        return np.asarray(column.to_numpy(zero_copy_only=False), np.float64)
    if _ARROW_NUMBERS.fullmatch(getattr(column, "kind", "")):
        return np.array(column.items, np.float64)
    return None


def _cells_with_marks(table: Table, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each cell of text that holds a point or a comma, with its place."""
    for rows in table.chunks():
        for name in names:
            if _as_stored(rows.columns[name]) is None:
                for row, cell in enumerate(to_cells(rows.columns[name])):
                    if cell and ("." in cell or "," in cell):
                        yield cell, f"{rows.locate(row)}, column {name!r}"


def _find_decimal_mark(table: Table, names: Sequence[str]) -> str:
    """The mark of the first number that can be read in one way only."""
    doubt = None
    for cell, place in _cells_with_marks(table, names):
        marks = [mark for mark in _PATTERNS if _read_number(cell, mark) is not None]
        if len(marks) == 1:
            return marks[0]
        if marks and doubt is None and ("," in cell or table.separator == ";"):
            doubt = f"{place}: {cell!r} could have a decimal mark or a thousands separator"
    if doubt:
        raise InputError(f"{doubt}. Give the decimal mark with --decimal . or --decimal ,")
    return "."


def _read_cells(cells: Sequence[Any], mark: str) -> Array:
    if mark == "." and "_" not in "".join(filter(None, cells)):
        with contextlib.suppress(ValueError):
            return np.array(cells, np.float64)
    return np.array([_read_number(cell, mark) for cell in cells], np.float64)


def _read_column(rows: Rows, name: str, mark: str) -> Array:
    column = rows.columns[name]
    numbers = _as_stored(column)
    if numbers is None:
        numbers = _read_cells(to_cells(column), mark)
    for row in np.flatnonzero(~np.isfinite(numbers))[:1]:
        value = to_values(column)[row]
        cause = f"{value!r:.60} is not a finite number"
        if value in (None, ""):
            cause = "the value is missing"
        elif _OTHER_MARK[mark] in str(value):
            cause += f" with {mark!r} as the decimal mark"
        raise InputError(f"{rows.locate(row)}, column {name!r}: {cause}")
    return numbers


def read_numbers(table: Table, names: Sequence[str], mark: str | None) -> dict[str, Array]:
    """These columns whole. Every value must be a finite number."""
    for name in names:
        table.check_single(name)
    mark = mark or _find_decimal_mark(table, names)
    parts: dict[str, list[Array]] = {name: [] for name in names}
    for rows in table.chunks(last=True):
        for row in sorted(rows.faults)[:1]:
            raise InputError(f"{rows.locate(row)}: {rows.faults[row].cause}")
        for name, column in parts.items():
            column.append(_read_column(rows, name, mark))
    columns = {name: np.concatenate(column) for name, column in parts.items()}
    if not len(columns[names[0]]):
        raise InputError(f"{table.name} has no samples")
    return columns
