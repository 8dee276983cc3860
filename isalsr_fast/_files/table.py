"""What every format is read as: a table that comes in chunks of rows."""

import abc
import dataclasses
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from isalsr_fast._base.errors import Faults
from isalsr_fast._files.columns import Column, take, to_cells, to_values
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._values.matching import fold_name

CHUNK_ROWS = 65_536
SAMPLE_ROWS = 200
UNIT = r"\s*(?:\[[^\]]*\]|\([^)]*\))"  # after a column's name, as in `speed [m/s]`


@dataclasses.dataclass(frozen=True)
class Rows:
    """A chunk of a file."""

    columns: Mapping[str, Column]
    numbers: Array  # each row's line, or its row in a Parquet file, from 1
    place: str  # the words before such a number in a message
    faults: Faults = dataclasses.field(default_factory=dict)  # rows that could not be read
    done: float | None = None  # the share of the input read so far
    margins: Array | None = None  # of plain lines only: the characters before each row's text

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: Array) -> "Rows":
        return dataclasses.replace(
            self,
            columns={name: take(column, rows) for name, column in self.columns.items()},
            numbers=self.numbers[rows],
            faults=_take_faults(self.faults, rows),
            margins=None if self.margins is None else self.margins[rows],
        )

    def locate(self, row: int, column: str = "", position: int | None = None) -> str:
        """For a message: the row's place, or that of a character in one of its cells, from 1."""
        place = f"{self.place} {self.numbers[row]}"
        if position is None:
            return place
        if self.margins is not None:
            return f"{place}, column {self.margins[row] + position + 1}"
        return f"{place}, column {column!r}, character {position + 1}"


def _take_faults(faults: Faults, rows: Array) -> Faults:
    kept = np.flatnonzero(np.isin(rows, list(faults))).tolist() if faults else []
    return {row: faults[rows[row]] for row in kept}


class Table(abc.ABC):
    """A file whose columns are known."""

    name: str
    names: list[str]
    record: Mapping[str, Any] = {}  # what we wrote into a Parquet file's metadata
    separator: str | None = None  # between the cells, in a delimited file
    has_header = True  # whether the file gives the columns names, and not just numbers

    @abc.abstractmethod
    def chunks(self, last: bool = False) -> Iterator[Rows]:
        """All rows, in one chunk at least. After the `last` pass a pipe cannot be read again."""

    def check_single(self, name: str) -> None:  # noqa: B027
        """Refuse a column that is to be read if the file gives its name to another too."""

    @cached_property
    def sample(self) -> dict[str, list[str]]:
        """The cells of the first rows that are not empty, by column."""
        cells: dict[str, list[str]] = {name: [] for name in self.names}
        wanted = SAMPLE_ROWS
        for rows in self.chunks():
            first = rows.take(np.arange(min(wanted, len(rows))))
            for name, column in first.columns.items():
                cells[name] += filter(None, to_cells(column))
            wanted -= len(first)
            if not wanted or (cells and len(rows) == len(rows.faults) == 1):
                break  # a lone bad row may be an endless line
        return cells


class MemoryTable(Table):
    """Columns that are held whole."""

    def __init__(self, name: str, columns: Mapping[str, Column], has_header: bool = True) -> None:
        self.name, self.names, self.has_header = name, list(columns), has_header
        self._columns = columns

    def chunks(self, last: bool = False) -> Iterator[Rows]:
        n_rows = len(to_values(self._columns[self.names[0]]))
        whole = Rows(self._columns, np.arange(n_rows) + 1, f"{self.name}, row")
        for first in range(0, max(n_rows, 1), CHUNK_ROWS):
            yield whole.take(np.arange(first, min(first + CHUNK_ROWS, n_rows)))


class RenamedTable(Table):
    """Another table's columns under new names. Those that get none are left out."""

    def __init__(self, table: Table, new_names: Mapping[str, str], has_header: bool) -> None:
        self._table = table
        self._old_names = {new: old for old, new in new_names.items() if new}
        self.name, self.names = table.name, list(self._old_names)
        self.separator, self.has_header = table.separator, has_header

    def chunks(self, last: bool = False) -> Iterator[Rows]:
        for rows in self._table.chunks(last):
            columns = {new: rows.columns[old] for new, old in self._old_names.items()}
            yield dataclasses.replace(rows, columns=columns)

    def check_single(self, name: str) -> None:
        if without_unit(self._old_names[name]) in (name, without_unit(name)):
            self._table.check_single(self._old_names[name])


def count_columns(n_columns: int) -> list[str]:
    """The names of columns that have none."""
    return [f"column{place + 1}" for place in range(n_columns)]


def without_unit(name: str) -> str:
    return re.sub(f"(?<=\\S){UNIT}$", "", name)


def find_columns(names: Sequence[str], wanted: Iterable[str]) -> list[str]:
    """The columns with any of these names, in any case."""
    folded = set(map(fold_name, wanted))
    return [name for name in names if fold_name(name) in folded]


def find_column(names: Sequence[str], wanted: str) -> str | None:
    """The column with just this name, or else the only one with it in another case or a unit."""
    found = [wanted] if wanted in names else find_columns(names, [wanted])
    found = found or [name for name in names if find_columns([without_unit(name)], [wanted])]
    return found[0] if len(found) == 1 else None


def distinct_names(names: Iterable[str]) -> list[str]:
    """The names, with a number after each repeat."""
    distinct: dict[str, None] = {}
    for name in names:
        free, repeats = name, 0
        while free in distinct:
            repeats += 1
            free = f"{name}.{repeats}"
        distinct[free] = None
    return list(distinct)
