"""Tells a list of candidates, one on each line, from a table that has no header."""

import re
from collections import Counter

from isalsr_fast._files.layouts import COMMENT, NUMBER_AND_SPACE, SPACES, Layout, Sought
from isalsr_fast._files.numbers import is_number
from isalsr_fast._files.results import FORMULA
from isalsr_fast._files.table import count_columns
from isalsr_fast._values.matching import fold_name

# A number that an operator follows is the start of the formula.
_LEADING_NUMBERS = re.compile(rf"\s*(?:{NUMBER_AND_SPACE}(?![-+]\s|[*/^\s]|$))*")
# Two bars that stand where one operand can.
_ABSOLUTE = re.compile(r"(?<![^-+*/^(])\|([^|]+)\|(?![^-+*/^)])")


def may_be_named(head: list[str], sought: Sought) -> bool:
    """A quick test that spares plain lines the search for a header."""
    text = "\n".join(head).casefold()
    return any(fold_name(name).partition("_")[0] in text for name in sought.names)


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
    """Whether no cell is quoted, and the separator stands only inside brackets, or as in |x|."""
    for line in head:
        if line.lstrip().startswith('"'):
            return False
        depth = 0
        text = _ABSOLUTE.sub(r"(\1)", line.replace(" ", "")) if separator == "|" else line
        for piece in [] if re.match(COMMENT, line) else text.split(separator)[:-1]:
            depth += piece.count("(") + piece.count("[") - piece.count(")") - piece.count("]")
            if depth <= 0:
                return False
    return True
