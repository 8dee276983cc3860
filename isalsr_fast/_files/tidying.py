"""Deals with what the csv module would misread: comments, and quotes that swallow rows."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._files.layouts import COMMENT, SPACES, Layout
from isalsr_fast._files.results import is_ours
from isalsr_fast._files.source import Block, Source
from isalsr_fast._kernels.base.limits import MAX_CHARS

_COMMENT_LINE = re.compile(b"^" + COMMENT.encode(), re.MULTILINE)


class Tidier:
    """One pass over a table's rows. Every line keeps its number."""

    def __init__(self, source: Source, layout: Layout, numeric: bool) -> None:
        self._source, self._layout, self._numeric = source, layout, numeric
        gap = r"[ \t]" if layout.separator == SPACES else re.escape(layout.separator)
        comment = f"(?P<comment>^{COMMENT}.*)|" * layout.comments
        quoted = rf'(?:^|(?<={gap})) *+"(?:[^"]|"")*+(?P<closed>"(?P<junk>(?! *(?:{gap}|$)))?)?'
        self._pattern = re.compile(comment + quoted, re.MULTILINE)
        self._before_quotes = np.isin(np.arange(256), list(f'\n \t"{layout.separator}'.encode()))
        self._open_cell = re.compile(rf'{gap} *+"(?:[^"]|"")*+$')
        self._is_ours = is_ours(layout.names)
        self._told: set[str] = set()

    def _is_tidy(self, data: bytes) -> bool:
        """Whether there is no comment, and each quote opens a cell that closes on its line."""
        if b"#" in data and _COMMENT_LINE.search(data):
            return False
        if b'"' not in data:
            return True
        codes = np.frombuffer(data, np.uint8)
        quotes = np.flatnonzero(codes == ord('"'))
        left_open = np.searchsorted(quotes, np.flatnonzero(codes == ord("\n"))) % 2
        # Before the first byte stands, by wrapping, the last line's end.
        return not left_open.any() and bool(self._before_quotes[codes[quotes[::2] - 1]].all())

    def tidy(self, blocks: Iterable[Block]) -> Iterator[Block]:
        held, start, line = "", 0, 0  # from the line in which a quote is still open
        for block in blocks:
            if block.data is None or (not held and self._is_tidy(block.data)):
                if held:
                    yield Block(line, held.encode(), block.done)
                held, start = "", 0
                yield block
                continue
            line, text = line if held else block.line, held + block.data.decode()
            done, rest = self._scan(text, start, line, final=len(held) > MAX_CHARS)
            cut = done.rfind("\n") + 1
            yield Block(line, done[:cut].encode(), block.done)
            held, start, line = done[cut:] + rest, len(done) - cut, line + done.count("\n")
        if held:
            yield Block(line, self._scan(held, start, line, final=True)[0].encode(), None)

    def _scan(self, text: str, start: int, line: int, final: bool) -> tuple[str, str]:
        """The tidy text, and the rest from a quote that a later block may close."""
        parts, copied = list[str](), 0
        while found := self._pattern.search(text, start):
            start, new = found.end(), None
            if found.lastgroup == "comment":
                new = "" if self._is_comment(found, line) else None
                start = start if new == "" else text.index("#", found.start()) + 1
            elif not (found["closed"] or final):
                return "".join([*parts, text[copied : found.start()]]), text[found.start() :]
            elif "\n" in found[0] and self._is_stray(found, line):
                cell = re.split("[\t\n]", found[0], maxsplit=1)[0]
                start, new = found.start() + len(cell), '"' + cell.replace('"', '""') + '"'
            if new is not None:
                parts += [text[copied : found.start()], new]
                copied = start
        return "".join([*parts, text[copied:]]), ""

    def _is_as_wide_as_a_row(self, line: str) -> bool:
        cells = line.split(None if self._layout.separator == SPACES else self._layout.separator)
        return len(cells) >= len(self._layout.names) > 1

    def _is_comment(self, found: re.Match[str], line: int) -> bool:
        text = found[0].lstrip()
        if not self._numeric and len(self._layout.names) > 1 and self._layout.separator in text:
            # Among candidates #1 is a label, and our own tables hold any text but no comments.
            is_row = self._is_ours or not text.startswith("# ") or self._open_cell.search(text)
            if is_row:
                return False
        if self._is_as_wide_as_a_row(text) and (not self._numeric or re.search(r"\d", text)):
            self._tell(found, line, "passed over as a comment, as are later lines like it")
        return True

    def _is_stray(self, found: re.Match[str], line: int) -> bool:
        """Whether the quote that opens a cell of several lines is only a character."""
        text, broken = found.string, not found["closed"] or found["junk"] is not None
        if self._layout.separator != "\t" or len(self._layout.names) == 1:
            if broken:
                cause = "is never closed" + " at the end of a cell" * bool(found["closed"])
                raise InputError(f"{self._place(found, line)}: a quote {cause}")
            return False
        # Many programs write TSV without quoting.
        lines = text[text.rfind("\n", 0, found.start()) + 1 : text.find("\n", found.end())]
        if broken or all(map(self._is_as_wide_as_a_row, filter(None, lines.split("\n")))):
            self._tell(found, line, "a quote that its line does not close is read as a character")
            return True
        return False

    def _place(self, found: re.Match[str], first_line: int) -> str:
        line = first_line + found.string.count("\n", 0, found.start())
        return f"{self._source.name}, line {line}"

    def _tell(self, found: re.Match[str], first_line: int, guess: str) -> None:
        if guess not in self._told:
            self._told.add(guess)
            self._source.note(f"{self._place(found, first_line)}: {guess}")
