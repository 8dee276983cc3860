"""CSV and TSV, as programs write them and as spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import IO, Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import Fault, InputError
from isalsr_fast._files import source as sources
from isalsr_fast._files import table
from isalsr_fast._files.columns import Column, Values, to_cells
from isalsr_fast._files.source import LINE_TOO_LONG, Source
from isalsr_fast._files.table import Rows, Table, distinct_names, find_columns
from isalsr_fast._kernels.base.limits import MAX_CHARS

SEPARATORS = "\t;,|"
SPACES = " "

_TOO_NARROW = "the row lacks a cell, and spaces between cells do not show which"
_HEADER_AGAIN = "the row repeats the header, as where two files were joined"
_NUMBER = re.compile(r"[-+−]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?|-inf")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\W*', re.IGNORECASE)
# A spreadsheet computes a cell that starts so, unless an apostrophe stands before it.
_COMPUTED = re.compile(r"'*[-+=@\t\r]")
_ANY_COMPUTED = re.compile(r"\0['\-+=@\t\r]")


class Layout(NamedTuple):
    separator: str
    names: list[str]
    first_line: int  # of the rows
    titles: list[int]  # the lines above the table that are neither empty nor comments
    has_header: bool
    named: bool  # whether the header holds a name that was looked for
    regularity: float  # the share of the first rows that are as wide as the header


def _parse(lines: Iterable[str], separator: str) -> Any:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CHARS))
    if separator == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _is_numeric(cells: Sequence[str]) -> bool:
    return all(map(_NUMBER.fullmatch, filter(None, cells)))


def _is_title(cells: Sequence[str], width: int) -> bool:
    """Whether the row is not as wide as the table, or only by the padding of a spreadsheet."""
    padded = bool(cells[0]) and width > 1 and not any(cells[1:])
    return padded or len(cells) != width


def _try_layout(head: list[str], separator: str, wanted: Collection[str]) -> Layout | None:
    reader = _parse((line + "\n" for line in head), separator)
    rows, start = [], 1
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells) and not _SEPARATOR_LINE.fullmatch(head[start - 1]):
            rows.append((start, reader.line_num + 1, cells))
        start = reader.line_num + 1
    if not rows:
        return None
    width = Counter(len(cells) for *_, cells in reversed(rows)).most_common(1)[0][0]
    full = [row for row in rows if not _is_title(row[2], width)] or rows
    # A header lies above the first row that holds a number.
    numeric = (row[0] for row in full if any(map(_NUMBER.fullmatch, row[2])))
    limit = next(numeric, start)
    named = [row for row in rows if row[0] <= limit and find_columns(row[2], wanted)]
    start, end, cells = next((row for row in named if row in full), (named or full)[0])
    below = [len(row[2]) == len(cells) for row in rows if row[0] >= start]
    regularity = sum(below) / len(rows)
    titles = [row[0] for row in rows if row[0] < start and not head[row[0] - 1].startswith("#")]
    if not named and _is_numeric(cells):
        names = [f"column{place}" for place in range(1, len(cells) + 1)]
        return Layout(separator, names, start, titles, False, False, regularity)
    while not cells[-1]:
        cells = cells[:-1]
    if separator == SPACES and cells[0] == "#":  # as numpy.savetxt writes a header
        cells = cells[1:]
    return Layout(separator, list(_release(cells)), end, titles, True, bool(named), regularity)


def find_layout(head: list[str], wanted: Collection[str], separators: str) -> Layout | None:
    """The likeliest separator and header. `wanted` has names that a header might hold."""
    declared = _SEPARATOR_LINE.fullmatch(head[0]) if head else None
    layouts = (_try_layout(head, one, wanted) for one in (declared[1] if declared else separators))
    return max(
        filter(None, layouts),
        key=lambda layout: (layout.named, len(layout.names) > 1, layout.regularity),
        default=None,
    )


class DelimitedTable(Table):
    def __init__(self, source: Source, layout: Layout) -> None:
        self.name, self.names, self._source = source.name, distinct_names(layout.names), source
        self._header = layout.names
        self.separator, self.has_header = layout.separator, layout.has_header
        self._first_line = layout.first_line

    def check_single(self, name: str) -> None:
        if self._header.count(name) > 1:
            raise InputError(f"{self.name} has more than one column named {name!r}. Rename one")

    def chunks(self, last: bool = False) -> Iterator[Rows]:
        lines = _Lines(self._source.blocks(last), self._first_line)
        reader = _parse(lines, str(self.separator))
        rows: list[list[str]] = []
        numbers: list[int] = []
        faults: dict[int, Fault] = {}
        number, size, width = self._first_line, 0, len(self.names)
        try:
            for row in reader:
                if lines.ended or (lines.too_long and row):
                    raise csv.Error
                if lines.too_long:
                    faults[len(rows)] = Fault(None, LINE_TOO_LONG)
                elif len(row) > width and "".join(row[width:]).strip():
                    faults[len(rows)] = self._too_wide(row)
                elif 0 < len(row) < width and self.separator == SPACES:
                    faults[len(rows)] = Fault(None, _TOO_NARROW)
                text = "".join(row)
                if lines.too_long or (text and not text.isspace()):
                    rows.append(row)
                    numbers.append(number)
                    size += len(text) + width
                number = self._first_line + reader.line_num
                if len(rows) == table.CHUNK_ROWS or size > sources.BLOCK_BYTES or lines.too_long:
                    yield self._chunk(rows, numbers, faults, lines.done)
                    rows, numbers, faults, size = [], [], {}, 0
        except csv.Error:
            raise InputError(f"{self.name}, line {number}: a quote is never closed") from None
        yield self._chunk(rows, numbers, faults, lines.done)

    def _too_wide(self, row: list[str]) -> Fault:
        return Fault(
            None,
            f"the row has {len(row)} cells, but the table has {len(self.names)} columns. "
            f"A cell that holds {self.separator!r} needs quotes around it",
        )

    def _chunk(
        self, rows: list[list[str]], numbers: list[int], faults: dict[int, Fault], done: Any
    ) -> Rows:
        columns = {}
        for name, *cells in zip_longest(self.names, *rows):
            if name is not None:
                columns[name] = Values(_release([cell and cell.strip() for cell in cells]))
        faults |= dict.fromkeys(self._find_headers(columns), Fault(None, _HEADER_AGAIN))
        return Rows(columns, np.array(numbers, np.int64), f"{self.name}, line", faults, done)

    def _find_headers(self, columns: Mapping[str, Values]) -> list[int]:
        """The rows that repeat the header. A column's name would pass for a formula."""
        if self._header[-1] not in columns[self.names[-1]].items:
            return []
        rows = zip(*(column.items for column in columns.values()), strict=True)
        return [row for row, cells in enumerate(rows) if list(cells) == self._header]


class _Lines:
    """The lines that the csv module reads, and what it cannot tell us about them."""

    def __init__(self, blocks: Iterator[sources.Block], first_line: int) -> None:
        self._blocks, self._first_line = blocks, first_line
        self.ended = self.too_long = False
        self.done: float | None = None

    def __iter__(self) -> Iterator[str]:
        for line, data, self.done in self._blocks:  # noqa: B020
            self.too_long = data is None
            lines = io.StringIO((data or b"\n").decode(), newline="\n").readlines()
            yield from lines[max(self._first_line - line, 0) :]
        self.ended = True


def _may_be_computed(cells: Sequence[Any]) -> bool:
    return bool(_ANY_COMPUTED.search("\0" + "\0".join(filter(None, cells))))


def _guard(cells: Sequence[Any]) -> Sequence[Any]:
    if not _may_be_computed(cells):
        return cells
    return [
        f"'{cell}" if cell and _COMPUTED.match(cell) and not _NUMBER.fullmatch(cell) else cell
        for cell in cells
    ]


def _release(cells: Sequence[Any]) -> Sequence[Any]:
    """Undo `_guard`."""
    if "\0'" not in "\0" + "\0".join(filter(None, cells)):
        return cells
    return [c[1:] if c and c[0] == "'" and _COMPUTED.match(c) else c for c in cells]


class DelimitedWriter:
    def __init__(self, file: IO[bytes], separator: str) -> None:
        self._file, self._separator, self._started = file, separator, False

    def write(self, columns: Mapping[str, Column]) -> None:
        text = io.StringIO(newline="")
        # The csv module quotes only the line breaks of its own terminator.
        writer = csv.writer(text, delimiter=self._separator, lineterminator="\r\n")
        if not self._started:
            writer.writerow(_guard(list(columns)))
            self._started = True
        cells = (_guard(to_cells(column)) for column in columns.values())
        writer.writerows(zip(*cells, strict=True))
        self._file.write(text.getvalue().replace("\r\n", "\n").encode(errors="replace"))

    def close(self) -> None:
        pass
