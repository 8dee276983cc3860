"""CSV and TSV, as programs write them and as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import IO, Any

import numpy as np

from isalsr_fast._base.errors import Fault, InputError
from isalsr_fast._files import source as sources
from isalsr_fast._files import table
from isalsr_fast._files.columns import Column, Values, to_cells
from isalsr_fast._files.layouts import SPACES, Layout, split_cells
from isalsr_fast._files.numbers import LACKS_A_CELL
from isalsr_fast._files.source import LINE_TOO_LONG, Block, Source
from isalsr_fast._files.table import Rows, Table, distinct_names
from isalsr_fast._files.tidying import Tidier

_HEADER_AGAIN = "the row repeats the header, as where two files were joined"
_NUMBER = re.compile(r"[-+−]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?|-inf")
# A spreadsheet computes a cell that starts so, unless an apostrophe stands before it.
_COMPUTED = re.compile(r"'*[-+=@\t\r]")
_ANY_COMPUTED = re.compile(r"\0['\-+=@\t\r]")


class DelimitedTable(Table):
    def __init__(self, source: Source, layout: Layout, numeric: bool) -> None:
        self._source, self._layout, self._numeric = source, layout, numeric
        self._header = list(_release(layout.names))
        self.name, self.names = source.name, distinct_names(self._header)
        self.separator, self.has_header = layout.separator, layout.has_header
        self._first_line = layout.first_line

    def check_single(self, name: str) -> None:
        if self._header.count(name) > 1:
            raise InputError(f"{self.name} has more than one column named {name!r}. Rename one")

    def chunks(self, last: bool = False) -> Iterator[Rows]:
        blocks = _from_line(self._source.blocks(last), self._first_line)
        lines = _Lines(Tidier(self._source, self._layout, self._numeric).tidy(blocks))
        reader = split_cells(lines, self._layout.separator, self._layout.leading_numbers)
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
                    faults[len(rows)] = Fault(None, LACKS_A_CELL)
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
        if not self.has_header or self._header[-1] not in columns[self.names[-1]].items:
            return []
        rows = zip(*(column.items for column in columns.values()), strict=True)
        return [row for row, cells in enumerate(rows) if list(cells) == self._header]


def _from_line(blocks: Iterable[Block], first_line: int) -> Iterator[Block]:
    for block in blocks:
        above = first_line - block.line
        if above <= 0:
            yield block
        elif block.data and block.data.count(b"\n") > above:
            yield Block(first_line, block.data.split(b"\n", above)[-1], block.done)


class _Lines:
    """The lines that the csv module reads, and what it cannot tell us about them."""

    def __init__(self, blocks: Iterator[Block]) -> None:
        self._blocks = blocks
        self.ended = self.too_long = False
        self.done: float | None = None

    def __iter__(self) -> Iterator[str]:
        for _, data, self.done in self._blocks:  # noqa: B020
            self.too_long = data is None
            yield from io.StringIO(
                "\n" if data is None else data.decode(), newline="\n"
            ).readlines()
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
