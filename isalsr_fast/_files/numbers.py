"""Columns of a table as numbers, with a decimal point or a decimal comma."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import Fault, InputError
from isalsr_fast._files.columns import Column, take, to_cells
from isalsr_fast._files.table import Rows, Table
from isalsr_fast._kernels.base.jit import Array

LACKS_A_CELL = "the row lacks a cell, and spaces between cells do not show which"

_STORED_NUMBERS = re.compile(r"u?int\d+|float\d*|double|halffloat|bool")
_MISSING = re.compile(r"|-?nan|#?n/?a|<na>|null|none|missing|[-?.]", re.IGNORECASE)
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum):?", re.IGNORECASE)
_TOTAL_TOLERANCE = 1e-3  # the cells may be rounded
_LONGEST_NUMBER = 400  # characters: the largest float has 309 digits
_LEAST_SUMMED = 3  # of fewer rows, the next is often the sum by chance
# Spaces and apostrophes can only group digits.
_GROUPING = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+|\d*)"
    return re.compile(rf"[-+]?(?=[{mark}]?\d){whole}(?:[{mark}]\d*)?(?:[eEdD][-+]?\d+)?")


_OTHER_MARK = {".": ",", ",": "."}
_PATTERNS = {mark: _pattern(mark, other) for mark, other in _OTHER_MARK.items()}


def _read_number(cell: str | None, mark: str) -> float | None:
    text = _GROUPING.sub("", (cell or "").strip().replace("−", "-"))
    if not _PATTERNS[mark].fullmatch(text):
        return None
    # Fortran writes the exponent of a double with D.
    return float(text.replace(_OTHER_MARK[mark], "").replace(mark, ".").lower().replace("d", "e"))


def is_number(cell: str) -> bool:
    if len(cell) > _LONGEST_NUMBER:
        return False
    infinite = cell.lower().lstrip("+-") == "inf"
    return infinite or any(_read_number(cell, mark) is not None for mark in _PATTERNS)


def is_missing(cell: str | None) -> bool:
    return bool(_MISSING.fullmatch((cell or "").strip()))


def _is_stored_as_numbers(column: Column) -> bool:
    kinds = (getattr(column, name, "") for name in ("type", "kind", "dtype"))
    return any(_STORED_NUMBERS.fullmatch(str(kind)) for kind in kinds)


def _cells_with_marks(table: Table, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each cell of text that holds a point or a comma, with its place."""
    for rows in table.chunks():
        names = [name for name in names if not _is_stored_as_numbers(rows.columns[name])]
        if not names:
            return
        for name in names:
            for row, cell in enumerate(to_cells(rows.columns[name])):
                if cell and ("." in cell or "," in cell):
                    yield cell, f"{rows.locate(row)}, column {name!r}"


def find_decimal_mark(table: Table, names: Sequence[str]) -> str:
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


def read_column(column: Column, mark: str, finite: bool) -> tuple[Array, dict[int, Fault]]:
    """The numbers, with NaN for a missing one; and the rows that hold something else."""
    if not _is_stored_as_numbers(column):
        numbers = _read_cells(to_cells(column), mark)
    else:
        arrow = hasattr(column, "to_numpy")
        stored = (
            column.to_numpy(zero_copy_only=False) if arrow else getattr(column, "items", column)
        )
        numbers = np.array(stored, np.float64)
    odd = np.flatnonzero(~np.isfinite(numbers))
    faults = {}
    for row, cell in zip(odd.tolist(), to_cells(take(column, odd)), strict=True):
        if not finite and cell and is_number(cell):
            numbers[row] = -np.inf if cell.startswith("-") else np.inf
        elif not is_missing(cell):
            marks = f" with {mark!r} as the decimal mark" * (_OTHER_MARK[mark] in cell)
            faults[row] = Fault(None, f"{cell!r:.60} is not a {'finite ' * finite}number{marks}")
    return numbers, faults


class NumberColumns(NamedTuple):
    columns: dict[str, Array]
    n_dropped: int  # for a missing value


def _read_chunk(rows: Rows, names: Sequence[str], mark: str) -> tuple[Array, str | None]:
    """A row for each column, with NaN for what is missing; and words on the first such sample."""
    narrow = [row for row, fault in rows.faults.items() if fault.problem == LACKS_A_CELL]
    for row in sorted(rows.faults.keys() - narrow)[:1]:
        raise InputError(f"{rows.locate(row)}: {rows.faults[row].cause}")
    values = np.empty((len(names), len(rows)))
    for at, name in enumerate(names):
        values[at], faults = read_column(rows.columns[name], mark, finite=True)
        for row in sorted(faults.keys() - narrow)[:1]:
            raise InputError(f"{rows.locate(row)}, column {name!r}: {faults[row].cause}")
    values[:, narrow] = np.nan
    for row, at in np.argwhere(np.isnan(values.T))[:1].tolist():
        if row in narrow:
            return values, f"{rows.locate(row)}: {LACKS_A_CELL}"
        cell = to_cells(rows.columns[names[at]])[row]
        cause = f"{cell!r} is not a finite number" if cell else "the value is missing"
        return values, f"{rows.locate(row)}, column {names[at]!r}: {cause}"
    return values, None


def _ends_in_totals(values: Array, last: Rows, note: Callable[[str], None]) -> bool:
    """Whether the last row is surely one of totals. If it only may be, the user is told."""
    cells = [to_cells(column)[0] or "" for column in last.columns.values()]
    labelled, others = any(map(_TOTAL.fullmatch, cells)), values[:, :-1]
    with np.errstate(over="ignore", invalid="ignore"):
        slack = 1e-9 * np.nansum(np.abs(others), axis=1)
        sums = np.isclose(np.nansum(others, axis=1), values[:, -1], _TOTAL_TOLERANCE, slack).all()
    if labelled and sums:
        note(f"{last.locate(0)}: left out, since it holds the totals of the rows above it")
    elif labelled or (sums and others.shape[1] >= _LEAST_SUMMED and values[:, -1].any()):
        note(f"{last.locate(0)}: read as a sample, though it seems to hold totals")
    return labelled and bool(sums)


def read_number_columns(
    table: Table,
    names: Sequence[str],
    mark: str | None,
    drop_missing: bool,
    note: Callable[[str], None],
) -> NumberColumns:
    """These columns whole. Every value must be a finite number, or missing if that may be."""
    for name in names:
        table.check_single(name)
    mark = mark or find_decimal_mark(table, names)
    parts, first_missing, last = [], None, None
    for rows in table.chunks(last=True):
        part, missing = _read_chunk(rows, names, mark)
        parts.append(part)
        first_missing = first_missing or missing
        last = rows.take(np.array([len(rows) - 1])) if len(rows) else last
    if last is None:
        raise InputError(f"{table.name} has no samples")
    values = np.concatenate(parts, axis=1)
    if values.shape[1] > 1 and _ends_in_totals(values, last, note):
        values = values[:, :-1]
    whole = ~np.isnan(values).any(axis=0)
    if not whole.any():
        raise InputError(f"{first_missing}, and every other sample lacks a value too")
    if first_missing and not drop_missing:
        raise InputError(f"{first_missing}. --drop-missing leaves such samples out")
    return NumberColumns(dict(zip(names, values[:, whole], strict=True)), int((~whole).sum()))
