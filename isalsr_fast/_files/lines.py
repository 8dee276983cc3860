"""Plain lines, read and written with no Python for each row."""

import re
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import IO

import numpy as np

from isalsr_fast._base.errors import Fault
from isalsr_fast._base.text_columns import make_text, pack, slice_text, wrap_strings
from isalsr_fast._files import table
from isalsr_fast._files.columns import Column, join_with_tab, split_at_tab, to_strings
from isalsr_fast._files.source import LINE_TOO_LONG, Block, Source
from isalsr_fast._files.table import Rows, Table
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.text import Text

TEXT = "text"

_NEWLINE = ord("\n")
_IS_SPACE = np.isin(np.arange(256), list(b" \t\f\v"))
_WIDE_SPACE = re.compile("[\u00a0\u2000-\u200b\u202f\u3000]")
# From a # that starts a word outside backquotes. A row that we marked as bad stays bad.
_COMMENT = re.compile(rb"^((?:[^#`\n]|`[^`\n]*`)*+)(?<!\S)#(?! error: ).*", re.MULTILINE)
_LEADING_NUMBER = re.compile(r" *-?(?:inf|\d[\d.]*(?:e[-+]?\d+)?)\t")


class LinesTable(Table):
    """One column. Comments are passed over, and a count or score that we put before each line."""

    has_header = False

    def __init__(self, source: Source) -> None:
        self.name, self.names, self._source = source.name, [TEXT], source
        rows = [line for line in source.head if line.strip() and not line.lstrip().startswith("#")]
        self._numbered = bool(rows) and all(map(_LEADING_NUMBER.match, rows))

    def chunks(self, last: bool = False) -> Iterator[Rows]:
        empty = True
        for block in self._source.blocks(last):
            empty = False
            yield from self._split(block)
        if empty:
            yield from self._split(Block(1, b"", None))

    def _split(self, block: Block) -> Iterator[Rows]:
        data = b"\n" if block.data is None else block.data
        faults = {0: Fault(None, LINE_TOO_LONG)} if block.data is None else {}
        if not data.isascii():
            data = _WIDE_SPACE.sub(" ", data.decode()).encode()
        has_comments = b"#" in data
        if has_comments:  # a whole line leaves a mark, since a blank line can be a row
            data = _COMMENT.sub(lambda found: found[1] if found[1].strip() else b"#", data)
        buffer = np.frombuffer(data, np.uint8)
        stops = np.flatnonzero(buffer == _NEWLINE)
        lines = make_text(buffer, np.append(0, stops + 1)[:-1], stops)
        for first in range(0, max(len(stops), 1), table.CHUNK_ROWS):
            whole = slice_text(lines, first, first + table.CHUNK_ROWS)
            text = _trim(_after_number(whole) if self._numbered else whole)
            numbers = block.line + first + np.arange(len(text.starts))
            columns, margins = {TEXT: wrap_strings(text)}, text.starts - whole.starts
            rows = Rows(columns, numbers, f"{self.name}, line", faults, block.done, margins)
            if has_comments:
                marked = (text.stops - text.starts == 1) & (buffer[text.starts] == ord("#"))
                rows = rows.take(np.flatnonzero(~marked))
            yield rows


def _after_number(text: Text) -> Text:
    before, after = split_at_tab(wrap_strings(text))
    if after is None:
        return text
    has_tab = before._text.stops < text.stops
    return make_text(text.data, np.where(has_tab, after._text.starts, text.starts), text.stops)


def _trim(text: Text) -> Text:
    """The rows without the spaces around them."""
    data, starts, stops = text
    rows: Array = np.flatnonzero(starts < stops)
    rows = rows[_IS_SPACE[data[starts[rows]]] | _IS_SPACE[data[stops[rows] - 1]]]
    if not rows.size:
        return text
    solid = np.concatenate(([-1], np.flatnonzero(~_IS_SPACE[data]), [len(data)]))
    starts, stops = starts.copy(), stops.copy()
    starts[rows] = np.minimum(solid[np.searchsorted(solid, starts[rows])], stops[rows])
    stops[rows] = np.maximum(solid[np.searchsorted(solid, stops[rows]) - 1] + 1, starts[rows])
    return make_text(data, starts, stops)


class LinesWriter:
    """Writes a line for each row, with tabs between its cells."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def write(self, columns: Mapping[str, Column]) -> None:
        lines = reduce(join_with_tab, map(to_strings, columns.values()))
        packed = pack(lines._text, b"\n")
        # A cell of a table may hold line breaks of its own.
        packed[packed == ord("\r")] = ord(" ")
        breaks = packed == _NEWLINE
        if np.count_nonzero(breaks) > len(lines):
            packed[breaks] = ord(" ")
            packed[np.cumsum(lines.lengths + 1) - 1] = _NEWLINE
        self._file.write(packed.data)

    def close(self) -> None:
        pass
