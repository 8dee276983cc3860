"""Tells from a file's first lines what parts its cells, and which line is its header."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from isalsr_fast._files.guessing import looks_like_candidate, mostly
from isalsr_fast._files.numbers import is_missing, is_number
from isalsr_fast._files.results import CONSTANTS, FORMULA
from isalsr_fast._files.table import UNIT, count_columns, find_columns, without_unit
from isalsr_fast._kernels.base.limits import MAX_CHARS

SEPARATORS = "\t;,|"
SPACES = " "
COMMENT = r" *#(?!N/A|[A-Z/0]+[!?])"  # but not a spreadsheet's #N/A or #DIV/0!

_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\W*', re.IGNORECASE)
_NAME_AMONG_SPACES = re.compile(rf'"[^"]*"|[^\s\[(]+(?:{UNIT})*')
_NUMBER_AND_SPACE = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf|nan)\s+"
# A number that an operator follows is the start of the formula.
_LEADING_NUMBERS = re.compile(rf"\s*(?:{_NUMBER_AND_SPACE}(?![-+]\s|[*/^\s]|$))*")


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
    doubt: str = ""  # what to tell of a guess at the first row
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


def split_cells(lines: Iterable[str], separator: str, leading_numbers: int = 0) -> Any:
    """A csv reader."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CHARS))
    if leading_numbers:
        start = re.compile(rf"\s*(?:{_NUMBER_AND_SPACE}){{{leading_numbers}}}")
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


def _counts_columns(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, as pandas heads columns that have no names."""
    return len(cells) > 1 and list(cells) == list(map(str, range(len(cells))))


class _Grid:
    """The first lines, cut at one separator."""

    def __init__(self, lines: list[_Line], separator: str, sought: Sought) -> None:
        self.lines, self.separator, self.sought = lines, separator, sought
        plain = [line for line in lines if not line.is_comment]
        # Where every sample starts with #, that is part of its label.
        self.comments = not sought.numeric or any(any(map(is_number, one.cells)) for one in plain)
        self.body = plain if plain and self.comments else lines
        self.width = Counter(len(line.cells) for line in reversed(self.body)).most_common(1)[0][0]
        self.full = [line for line in self.body if self._is_full(line.cells)] or self.body[:1]
        below = self.full[1:] or self.full
        self.columns = [_unpadded(cells) for cells in zip(*(o.cells for o in below), strict=True)]
        self.numeric = [mostly(list(filter(None, cells)), is_number) for cells in self.columns]

    def _is_full(self, cells: Sequence[str]) -> bool:
        """Whether the row is as wide as the table, and not just by a spreadsheet's padding."""
        return len(cells) == self.width and (self.width == 1 or any(cells[1:]))

    def _has_numbers_in_place(self, line: _Line) -> bool:
        cells = [cell for cell, numeric in zip(line.cells, self.numeric, strict=False) if numeric]
        return all(is_number(cell) or is_missing(cell) for cell in cells)

    def _is_row(self, line: _Line) -> bool:
        """Whether the line is like those below it, which a header is not."""
        pairs = zip(line.cells, self.columns, strict=False)
        listed = (
            [] if self.sought.numeric else [p for p in pairs if mostly(p[1], looks_like_candidate)]
        )
        if any(looks_like_candidate(cell) for cell, _ in listed):
            return True
        if line not in self.full or not self._has_numbers_in_place(line):
            return False
        # A lone name is a formula if the formulas below use it.
        used = (cell in re.findall(r"\w+", " ".join(column)) for cell, column in listed)
        return any(map(is_number, line.cells)) or any(used)

    def _is_named(self, names: Sequence[str]) -> bool:
        if self.sought.no_header:
            names = [name for name in names if not is_number(name)]
        return bool(find_columns([*names, *map(without_unit, names)], self.sought.names))

    def _names_for_samples(self, line: _Line, rows: list[_Line]) -> list[str] | None:
        """The line as one name for each column, however it is spaced."""
        text = line.text.strip().lstrip("#") if line.is_comment else line.text
        ways = [
            *(next(split_cells([text], one), []) for one in self.separator + SEPARATORS),
            re.split(r"\s{2,}", text.strip()),
            [name.strip('"') for name in _NAME_AMONG_SPACES.findall(text)],
        ]
        if self.separator == SPACES:  # where a unit would count as a name
            ways.append(ways.pop(0))
        ways = [_unpadded([name.strip() for name in names]) for names in ways]
        width = max((len(_unpadded(row.cells)) for row in rows), default=self.width)
        fitting = [names for names in ways if width <= len(names) <= self.width]
        # R and pandas give no name to a first column that labels the rows.
        labels = [row.cells[0] for row in rows]
        labelled = len(set(labels)) == len(labels) and all(
            label.isdecimal() or not is_number(label) for label in labels
        )
        short = [["", *names] for names in ways if labelled and len(names) == width - 1]
        return next(filter(self._is_named, fitting + short), fitting[0] if fitting else None)

    def _find_header(self, first: _Line | None) -> tuple[_Line, list[str]] | None:
        """The header and its names. `first` is the first line that is like a row."""
        above = [line for line in self.lines if first is None or line.number < first.number]
        rows = [line for line in self.full if line not in above]
        options: list[tuple[_Line, list[str] | None]] = []
        # Of comments, the one nearest to the table is the likeliest.
        for line in sorted(above, key=lambda one: -one.number if one.is_comment else -MAX_CHARS):
            names = _unpadded(line.cells) if self._is_full(line.cells) else None
            if self.sought.numeric and (
                names is None or line.is_comment or self.separator == SPACES
            ):
                names = self._names_for_samples(line, rows)
            options.append((line, names))
        # A line of another width, or one that is like a row, needs a name to be the header.
        others = [(line, _unpadded(line.cells)) for line in above if not line.is_comment]
        for line, names in [
            *options,
            *([(first, _unpadded(first.cells))] if first else []),
            *others,
        ]:
            if names and self._is_named(names):
                return line, names
        if self.sought.no_header:
            return None
        # Programs write the header of samples as a comment, but not that of candidates.
        usable = (one for one in options if self.sought.numeric or not one[0].is_comment)
        if found := next(((line, names) for line, names in usable if names), None):
            return found
        indexed = first and not first.cells[0] and _counts_columns(first.cells[1:])
        if first and (indexed or (_counts_columns(first.cells) and not self.sought.numeric)):
            return first, first.cells
        return None

    def layout(self) -> Layout:
        if not self.sought.numeric:  # above its first number, any line may be a named header
            numbered = (line for line in self.full if any(map(is_number, line.cells)))
            later = self._find_header(next(numbered, None))
            if later and self._is_named(later[1]):
                return self._with_header(*later)
        first = next(filter(self._is_row, self.body), None)
        if header := self._find_header(first):
            return self._with_header(*header)
        return self._without_header(min(self.full[0], first or self.full[0]))

    def _titles(self, top: _Line) -> list[int]:
        return [one.number for one in self.lines if one.number < top.number and not one.is_comment]

    def _with_header(self, line: _Line, names: list[str]) -> Layout:
        has_names = not _counts_columns(names if names[0] else names[1:])
        titles, named = self._titles(line), self._is_named(names)
        return Layout(
            self.separator, names, line.next_number, titles, has_names, named, "", self.comments
        )

    def _without_header(self, first: _Line) -> Layout:
        names = count_columns(max(len(_unpadded(line.cells)) for line in self.full))
        lists = [at for at, cell in enumerate(first.cells) if cell.startswith("[")]
        if lists and not self.sought.numeric:
            names[lists[0]] = CONSTANTS
        doubt = ""
        if _counts_columns(first.cells):
            doubt = (
                f"{first.text.strip()!r} is read as a sample. If pandas wrote it as a header, "
                f"name the column to predict by its number, as in --target {first.cells[-1]}"
            )
        elif not (self.sought.numeric and all(map(is_number, filter(None, first.cells)))):
            doubt = "read as a row and not as a header, since it is like the rows below it"
        doubt *= not self.sought.no_header
        titles = self._titles(first)
        return Layout(
            self.separator, names, first.number, titles, False, False, doubt, self.comments
        )

    def rank(self, layout: Layout) -> tuple[Any, ...]:
        """Higher for a likelier separator."""
        widths = (self.width, len(layout.names)) if self.sought.numeric else (len(layout.names),)
        top = max(layout.titles, default=0)
        regular = [line for line in self.body if line.number > top and len(line.cells) == widths[0]]
        cells = [cell for line in self.full for cell in line.cells]
        return (
            layout.named and (min(widths) > 1 or not self.sought.numeric),
            min(widths) > 1,
            len(regular) / len(self.body),
            sum(map(is_number, cells)) / len(cells),
        )


def find_layout(head: list[str], sought: Sought, separators: str) -> Layout | None:
    """The likeliest separator and header."""
    declared = _SEPARATOR_LINE.fullmatch(head[0]) if head else None
    grids = [
        _Grid(lines, separator, sought)
        for separator in (declared[1] if declared else separators)
        if (lines := list(_read_head(head, separator)))
    ]
    layouts = [(grid, grid.layout()) for grid in grids]
    return max(layouts, key=lambda one: one[0].rank(one[1]))[1] if layouts else None


def find_leading_numbers(head: list[str]) -> Layout | None:
    """The layout of lines that have several numbers and then a formula, with spaces between."""
    lines = [line for line in head if line.strip() and not re.match(COMMENT, line)]
    ends = [found.end() for found in map(_LEADING_NUMBERS.match, lines) if found]
    starts = [line[:end].split() for line, end in zip(lines, ends, strict=True)]
    # `1 -2 -x` is a formula, but no formula has a number without a sign after another.
    counts = Counter(len(one) for one in starts if any(word[0].isalnum() for word in one[1:]))
    only_numbers = all(is_number(line[end:]) for line, end in zip(lines, ends, strict=True))
    if only_numbers or 2 * counts.total() <= len(lines):
        return None
    count = counts.most_common(1)[0][0]
    return Layout(SPACES, [*count_columns(count), FORMULA], 1, leading_numbers=count)


def has_whole_lines(head: list[str], separator: str) -> bool:
    """Whether no cell is quoted, and the separator stands only inside brackets."""
    for line in head:
        if line.lstrip().startswith('"'):
            return False
        depth = 0
        for piece in [] if re.match(COMMENT, line) else line.split(separator)[:-1]:
            depth += piece.count("(") + piece.count("[") - piece.count(")") - piece.count("]")
            if depth <= 0:
                return False
    return True
