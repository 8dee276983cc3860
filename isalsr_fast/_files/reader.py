"""Opens any input as a table."""

import contextlib
import os
import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from isalsr_fast._base.errors import InputError
from isalsr_fast._files.delimited import SEPARATORS, SPACES, DelimitedTable, Layout, find_layout
from isalsr_fast._files.formats import format_of_name
from isalsr_fast._files.jsonl import JsonTable
from isalsr_fast._files.lines import LinesTable
from isalsr_fast._files.source import Source
from isalsr_fast._files.table import Table

_PARQUET_MAGIC = b"PAR1"
_START_CHARS = 100
_JSON_OBJECT = re.compile(r'\{\s*"')
_JSON_ARRAY = re.compile(r'\[\s*[{"]')


class Reader(NamedTuple):
    encoding: str | None
    note: Callable[[str], None]  # tells the user of a guess
    resources: contextlib.ExitStack

    def open(
        self, path: str, wanted: Collection[str], form: str | None = None, numeric: bool = False
    ) -> Table:
        """`wanted` has names that mark a header. A `numeric` table is never plain lines."""
        if os.path.isdir(path):
            from isalsr_fast._files.parquet import ParquetTable, list_folder

            return ParquetTable(path, list_folder(path))
        source = Source(path, self.encoding, self.note, self.resources)
        form = form or format_of_name(path)
        if form == "parquet" or source.magic.startswith(_PARQUET_MAGIC):
            from isalsr_fast._files.parquet import ParquetTable

            return ParquetTable(source.name, {source.name: source.seekable()})
        if form == "lines":
            return LinesTable(source)
        start = "".join(source.head).lstrip()[:_START_CHARS]
        if form in (None, "jsonl") and _JSON_ARRAY.match(start):
            raise InputError(
                f"{source.name} is one JSON array. JSON Lines has one object on each line, "
                "as pandas writes with orient='records', lines=True"
            )
        if form == "jsonl" or (form is None and _JSON_OBJECT.match(start)):
            return JsonTable(source) if start else LinesTable(source)
        return self._open_text(source, wanted, form is not None, numeric)

    def _open_text(
        self, source: Source, wanted: Collection[str], is_table: bool, numeric: bool
    ) -> Table:
        layout = find_layout(source.head, wanted, SEPARATORS + SPACES * numeric)
        # Among plain lines, a later one that reads `expression` is a candidate and no header.
        headed = layout and layout.named and (len(layout.names) > 1 or not layout.titles)
        if layout and (is_table or numeric or headed):
            if layout.titles:
                first, last = layout.titles[0], layout.titles[-1]
                lines = f"line {first}" if first == last else f"lines {first} to {last}"
                self.note(f"{source.name}, {lines}: passed over as a title above the table")
            return DelimitedTable(source, self._for_numbers(source, layout) if numeric else layout)
        if numeric:
            raise InputError(f"{source.name} holds no table")
        if is_table and source.head:
            raise InputError(f"{source.name} has no header in its first {len(source.head)} lines")
        return LinesTable(source)

    def _for_numbers(self, source: Source, layout: Layout) -> Layout:
        if layout.has_header:  # numpy.savetxt writes it as a comment
            first, *others = layout.names
            return layout._replace(names=[first.removeprefix("# "), *others])
        counted = layout.separator.join(map(str, range(len(layout.names))))
        if source.head[layout.first_line - 1].strip() == counted:
            self.note(
                f"{source.name}, line {layout.first_line}: {counted!r} is read as a sample. "
                "If pandas wrote it as a header, write the file with header=False"
            )
        return layout
