"""Columns that hold a list of numbers or flags in each cell, stored as such or as text."""

import re

import numpy as np

from isalsr_fast._base.errors import Fault
from isalsr_fast._base.ragged import Ragged, count_in_rows, offsets_of, wrap_ragged
from isalsr_fast._base.text_columns import Strings, pack
from isalsr_fast._files.columns import Column, to_strings

_PUNCTUATION = b'[](),;"\t\n\r\f\v'
_TO_SPACES = bytes.maketrans(_PUNCTUATION, b" " * len(_PUNCTUATION))
_SPACE = ord(" ")
_GAP = re.compile(r"(?:^|[,;\[(])\s*[,;]")
_NUMPY_TYPE = re.compile(rb"np\.(?:float|int)\d+(?=\()")  # as NumPy 2 prints a list's numbers
_COMMA_IN_DIGITS = re.compile(r"\d,\d")


def _read_stored(column: Column) -> Ragged | None:
    """The lists, if the column is an Arrow array of them."""
    if str(getattr(getattr(column, "type", None), "value_type", None)) not in ("double", "bool"):
        return None
    flat = column.flatten()
    if flat.null_count:
        return None
    counts = column.value_lengths().fill_null(0).to_numpy()
    return wrap_ragged(flat.to_numpy(zero_copy_only=False), offsets_of(counts))


def _read_text(cells: Strings) -> Ragged:
    """All cells at once. Raises ValueError if any word is not a number."""
    text = _NUMPY_TYPE.sub(lambda name: b" " * len(name[0]), pack(cells._text, b" ").tobytes())
    text = text.translate(_TO_SPACES).lower()
    is_space = np.frombuffer(text, np.uint8) == _SPACE
    ends_word = np.append(False, is_space[1:] & ~is_space[:-1])
    counts = count_in_rows(ends_word, offsets_of(cells.lengths + 1))
    words = text.replace(b"true", b" 1 ").replace(b"false", b" 0 ").split()
    if len(words) != counts.sum() or b"_" in text:
        raise ValueError
    return wrap_ragged(np.fromiter(map(float, words), np.float64, len(words)), offsets_of(counts))


def _is_readable(cells: Strings) -> bool:
    try:
        _read_text(cells)
    except ValueError:
        return False
    return True


def _find_unreadable(cells: Strings, first: int = 0) -> list[int]:
    """By halving, so that a few bad rows cost little."""
    if _is_readable(cells):
        return []
    if len(cells) == 1:
        return [first]
    half = len(cells) // 2
    return _find_unreadable(cells[:half], first) + _find_unreadable(cells[half:], first + half)


def read_lists(column: Column, what: str) -> tuple[Ragged, dict[int, Fault]]:
    """Each cell's list, and the rows that hold something else. An empty cell is an empty list."""
    if (stored := _read_stored(column)) is not None:
        return stored, {}
    cells = to_strings(column)
    try:
        return _read_text(cells), {}
    except ValueError:
        rows, faults = cells.tolist(), {}
    for row in _find_unreadable(cells):
        faults[row] = Fault(None, f"its {what} are not a list such as [2.5, -1]: {rows[row]!r:.60}")
        rows[row] = ""
    return _read_text(Strings(rows)), faults


def read_open_lists(column: Column, what: str) -> tuple[Ragged, dict[int, Fault]]:
    """As `read_lists`, for lists of any length, where a value too many or too few would pass."""
    if (stored := _read_stored(column)) is not None:
        return stored, {}
    cells = to_strings(column)
    lists, faults = read_lists(cells, what)
    for row, cell in enumerate(cells):
        if cell and _GAP.search(cell):
            faults[row] = Fault(None, f"one of its {what} is empty: {cell!r:.60}")
        # A point or a bracket would show that the comma parts two numbers.
        elif cell and "." not in cell and cell[0] not in "[(" and _COMMA_IN_DIGITS.search(cell):
            cause = "may have a decimal comma. Write decimals with a point, and a list as [2, 5]"
            faults[row] = Fault(None, f"its {what}, {cell!r:.60}, {cause}")
    return lists, faults
