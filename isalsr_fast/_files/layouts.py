"""Tells from a file's first lines what parts its cells, and which line is its header."""

import abc
import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from isalsr_fast._files.guessing import looks_like_candidate, mostly
from isalsr_fast._files.numbers import is_missing, is_number
from isalsr_fast._files.results import CONSTANTS
from isalsr_fast._files.table import UNIT, count_columns, find_columns, without_unit
from isalsr_fast._kernels.base.limits import MAX_CHARS

SEPARATORS = "\t;,|"
SPACES = " "
COMMENT = r" *#(?!N/A|[A-Z/0]+[!?])"  # but not a spreadsheet's #N/A or #DIV/0!

_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\W*', re.IGNORECASE)
_NAME_AMONG_SPACES = re.compile(rf'"[^"]*"|[^\s\[(]+(?:{UNIT})*')
NUMBER_AND_SPACE = r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?|inf|nan)\s++"


class Sought(NamedTuple):
    """What is known of a table before it is read."""

    names: Collection[str]  # any of them marks a line as the header
    numeric: bool = False  # whether it holds samples, and not candidates
    no_header: bool = False  # whether a line needs one of `names` to be the header


class Layout(NamedTuple):
    separator: str
    names: list[str]
    first_line: int  # of the rows
    titles: Sequence[int] = ()  # the lines above the table that are neither empty nor comments
    has_header: bool = False  # whether the file gives the columns names, and not just numbers
    named: bool = False  # whether the header holds a name that was sought
    doubt: str = ""  # what to tell the user of a guess at the first row
    comments: bool = True  # whether a line that starts with # can be a comment
    leading_numbers: int = 0  # if not 0, a line is so many numbers and then one formula


class _Line(NamedTuple):
    number: int
    next_number: int  # a quoted cell may span lines
    text: str
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        return bool(re.match(COMMENT, self.text))


_Header = tuple[_Line, list[str]]  # a line, and the names that it would give the columns


def split_cells(lines: Iterable[str], separator: str, leading_numbers: int = 0) -> Any:
    """A csv reader."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CHARS))
    if leading_numbers:
        start = re.compile(rf"\s*(?:{NUMBER_AND_SPACE}){{{leading_numbers}}}")
        cut = (
            "\t".join(one.split(None, leading_numbers * bool(start.match(one)))) for one in lines
        )
        return csv.reader(cut, delimiter="\t")
    if separator == SPACES:
        lines = (" ".join(line.partition(" # ")[0].split()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _read_head(head: list[str], separator: str) -> Iterator[_Line]:
    reader, number = split_cells((line + "\n" for line in head), separator), 1
    for row in reader:
        cells, text = [cell.strip() for cell in row], head[number - 1]
        if any(cells) and not _SEPARATOR_LINE.fullmatch(text):
            yield _Line(number, reader.line_num + 1, text, cells)
        number = reader.line_num + 1


def _unpadded(cells: Sequence[str]) -> list[str]:
    return list(cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)])


def _has_number(line: _Line) -> bool:
    return any(map(is_number, line.cells))


def _counts_columns(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, as pandas heads columns that have no names."""
    return len(cells) > 1 and list(cells) == list(map(str, range(len(cells))))


def counts_rows(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2... or 1, 2, 3..."""
    return any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))


class _Grid(abc.ABC):
    """The first lines, cut at one separator."""

    def __init__(self, lines: list[_Line], separator: str, sought: Sought) -> None:
        self.lines, self.separator, self.sought = lines, separator, sought
        plain = [line for line in lines if not line.is_comment]
        # Where every sample starts with #, that is part of its label.
        self.comments = not sought.numeric or any(map(_has_number, plain))
        self.body = plain if plain and self.comments else lines
        self.width = Counter(len(line.cells) for line in reversed(self.body)).most_common(1)[0][0]
        self.full = list(filter(self._is_full, self.body)) or self.body[:1]
        below = (line.cells for line in self.full[1:] or self.full)
        self.columns = [list(filter(None, cells)) for cells in zip(*below, strict=True)]
        self.numeric = [mostly(cells, is_number) for cells in self.columns]

    @abc.abstractmethod
    def _is_row(self, line: _Line) -> bool:
        """Whether the line is like those below it, which a header is not."""

    @abc.abstractmethod
    def _find_header(self, first: _Line | None) -> _Header | None:
        """`first` is the first line that is like a row."""

    @abc.abstractmethod
    def _name_columns(self, first: _Line) -> list[str]:
        """For a table with no header, whose first row this is."""

    def _describe_doubt(self, first: _Line) -> str:
        return "read as a row and not as a header, since it is like the rows below it"

    def _describe_header_doubt(self, header: _Header) -> str:
        return ""

    def _is_full(self, line: _Line) -> bool:
        """Whether the line is as wide as the table, and not just by a spreadsheet's padding."""
        return len(line.cells) == self.width and (self.width == 1 or any(line.cells[1:]))

    def _has_numbers_in_place(self, line: _Line) -> bool:
        cells = (cell for cell, numeric in zip(line.cells, self.numeric, strict=False) if numeric)
        return self._is_full(line) and all(is_number(cell) or is_missing(cell) for cell in cells)

    def _is_named(self, names: Sequence[str]) -> bool:
        if self.sought.no_header:
            names = [name for name in names if not is_number(name)]
        bare = map(without_unit, names) if self.sought.numeric else []
        return bool(find_columns([*names, *bare], self.sought.names))

    def _above(self, first: _Line | None) -> list[_Line]:
        """The lines that could be the header, likeliest first: comments last, the lowest first."""
        above = [line for line in self.lines if first is None or line.number < first.number]
        comments = [line for line in reversed(above) if line.is_comment]
        return [line for line in above if not line.is_comment] + comments

    def _first_named(self, fitting: list[_Header], first: _Line | None) -> _Header | None:
        """A sought name also makes a header of a line like a row, or of one of another width."""
        others = [*filter(None, [first]), *(o for o in self._above(first) if not o.is_comment)]
        headers = [*fitting, *((line, _unpadded(line.cells)) for line in others)]
        return next((header for header in headers if self._is_named(header[1])), None)

    def layout(self) -> Layout:
        first = next(filter(self._is_row, self.body), None)
        if header := self._find_header(first):
            (top, names), doubt = header, self._describe_header_doubt(header)
        else:
            top = min(self.full[0], first or self.full[0])
            names = self._name_columns(top)
            doubt = "" if self.sought.no_header else self._describe_doubt(top)
        return Layout(
            self.separator,
            names,
            first_line=top.next_number if header else top.number,
            titles=[line.number for line in self._above(top) if not line.is_comment],
            has_header=bool(header) and not _counts_columns(names if names[0] else names[1:]),
            named=bool(header) and self._is_named(names),
            doubt=doubt,
            comments=self.comments,
        )

    def rank(self, layout: Layout) -> tuple[Any, ...]:
        """Higher for a likelier separator."""
        # A header of samples may be spaced otherwise than they are, so it says less.
        width = self.width if self.sought.numeric else len(layout.names)
        is_split = min(width, len(layout.names)) > 1
        top = max(layout.titles, default=0)
        regular = [line for line in self.body if line.number > top and len(line.cells) == width]
        cells = [cell for line in self.full for cell in line.cells]
        return (
            layout.named and (is_split or not self.sought.numeric),
            is_split,
            len(regular) / len(self.body),
            sum(map(is_number, cells)) / len(cells),
        )


class _CandidateGrid(_Grid):
    @cached_property
    def _words(self) -> dict[int, set[str]]:
        """For each column of candidates, the words in it."""
        return {
            place: set(re.findall(r"\w+", " ".join(cells)))
            for place, cells in enumerate(self.columns)
            if mostly(cells, looks_like_candidate)
        }

    def _is_row(self, line: _Line) -> bool:
        cells = {place: cell for place, cell in enumerate(line.cells) if place in self._words}
        if any(map(looks_like_candidate, cells.values())):
            return True
        # A lone name is a formula if the formulas below it use that name.
        is_used = any(cell in self._words[place] for place, cell in cells.items())
        return (is_used or _has_number(line)) and self._has_numbers_in_place(line)

    def _fitting(self, first: _Line | None) -> list[_Header]:
        return [(line, _unpadded(line.cells)) for line in self._above(first) if self._is_full(line)]

    def _find_header(self, first: _Line | None) -> _Header | None:
        # A title may look like a formula, so a named header is sought down to the first number.
        last = next(filter(_has_number, self.full), None)
        named = self._first_named(self._fitting(last), last)
        if named or self.sought.no_header:
            return named
        if first and _counts_columns(first.cells if first.cells[0] else first.cells[1:]):
            return first, first.cells
        return next((one for one in self._fitting(first) if not one[0].is_comment), None)

    def _name_columns(self, first: _Line) -> list[str]:
        names = count_columns(self.width)
        for place in [at for at, cell in enumerate(first.cells[: self.width]) if cell[:1] == "["][
            :1
        ]:
            names[place] = CONSTANTS
        return names


class _SampleGrid(_Grid):
    def _is_row(self, line: _Line) -> bool:
        return _has_number(line) and self._has_numbers_in_place(line)

    def _split_header(self, line: _Line) -> list[list[str]]:
        """The ways to cut the line into names, likeliest first."""
        if self._is_full(line) and not line.is_comment and self.separator != SPACES:
            return [_unpadded(line.cells)]
        text = line.text.strip().lstrip("#") if line.is_comment else line.text
        ways = [
            *(next(split_cells([text], one), []) for one in self.separator + SEPARATORS),
            re.split(r"\s{2,}", text.strip()),
            [name.strip('"') for name in _NAME_AMONG_SPACES.findall(text)],
        ]
        if self.separator == SPACES:  # where a unit would count as a name
            ways.append(ways.pop(0))
        return [_unpadded([name.strip() for name in names]) for names in ways]

    def _fitting(self, first: _Line | None) -> Iterator[_Header]:
        rows = [line for line in self.full if first and line.number >= first.number]
        width = max((len(_unpadded(row.cells)) for row in rows), default=self.width)
        labels = [row.cells[0] for row in rows]
        has_labels = len(set(labels)) == len(labels) and all(
            label.isdecimal() or not is_number(label) for label in labels
        )
        for line in self._above(first):
            ways = self._split_header(line)
            if len(ways) == 1:  # it has a cell for each column, though the last may be empty
                yield line, ways[0]
                continue
            yield from ((line, names) for names in ways if width <= len(names) <= self.width)
            for names in ways:
                # R and pandas give no name to a first column that labels the rows.
                if has_labels and len(names) == width - 1 and self._is_named(names):
                    yield line, ["", *names]

    def _find_header(self, first: _Line | None) -> _Header | None:
        fitting = list(self._fitting(first))
        named = self._first_named(fitting, first)
        if named or self.sought.no_header:
            return named
        if first and not first.cells[0] and _counts_columns(first.cells[1:]):
            return first, first.cells
        # A comment of numbers is a sample that was switched off.
        return next((one for one in fitting if not all(map(is_number, one[1]))), None)

    def _name_columns(self, first: _Line) -> list[str]:
        return count_columns(max(len(_unpadded(line.cells)) for line in self.full))

    def _describe_header_doubt(self, header: _Header) -> str:
        """A name too few may also mean decimal commas, or a last column without a name."""
        line, names = header
        if names[:1] != [""] or not line.cells[0] or not self.numeric[0]:
            return ""
        labels = [row.cells[0] for row in self.full if row.number > line.number]
        if counts_rows(labels):
            return ""
        return "the header has a name too few, so each row's first cell is taken for its label"

    def _describe_doubt(self, first: _Line) -> str:
        if _counts_columns(first.cells):
            return (
                f"{first.text.strip()!r} is read as a sample. If pandas wrote it as a header, "
                f"name the column to predict by its number, as in --target {first.cells[-1]}"
            )
        only_numbers = all(map(is_number, filter(None, first.cells)))
        return "" if only_numbers else super()._describe_doubt(first)


def find_layout(head: list[str], sought: Sought, separators: str) -> Layout | None:
    """The likeliest separator and header."""
    declared = _SEPARATOR_LINE.fullmatch(head[0]) if head else None
    grids = [
        (_SampleGrid if sought.numeric else _CandidateGrid)(lines, separator, sought)
        for separator in (declared[1] if declared else separators)
        if (lines := list(_read_head(head, separator)))
    ]
    layouts = [(grid, grid.layout()) for grid in grids]
    return max(layouts, key=lambda one: one[0].rank(one[1]))[1] if layouts else None
