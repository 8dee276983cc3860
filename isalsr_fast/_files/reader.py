"""Opens any input as a table."""

import contextlib
import os
import re
import tempfile
from collections.abc import Callable
from typing import NamedTuple

from isalsr_fast._base.errors import InputError
from isalsr_fast._files.binary import NPY_MAGIC, ZIP_MAGIC, copy_workbook, read_npy
from isalsr_fast._files.delimited import DelimitedTable
from isalsr_fast._files.formats import PARQUET_MAGIC, format_of_name
from isalsr_fast._files.jsonl import JsonTable
from isalsr_fast._files.layouts import SEPARATORS, SPACES, Layout, Sought, find_layout
from isalsr_fast._files.line_lists import find_leading_numbers, has_whole_lines, may_be_named
from isalsr_fast._files.lines import LinesTable
from isalsr_fast._files.source import Source
from isalsr_fast._files.table import Table

_START_CHARS = 100
_JSON_OBJECT = re.compile(r'\{\s*"')
_JSON_ARRAY = re.compile(r'\[\s*[{"]')


class Reader(NamedTuple):
    encoding: str | None
    note: Callable[[str], None]  # tells the user of a guess
    resources: contextlib.ExitStack

    def open(self, path: str, sought: Sought, form: str | None = None) -> Table:
        if os.path.isdir(path):
            from isalsr_fast._files.parquet import ParquetTable, list_folder

            return ParquetTable(path, list_folder(path, self.note))
        source = Source(path, self.encoding, self.note, self.resources)
        form = form or format_of_name(path)
        if form == "parquet" or source.magic.startswith(PARQUET_MAGIC):
            from isalsr_fast._files.parquet import ParquetTable

            return ParquetTable(source.name, {source.name: source.seekable()})
        if source.magic.startswith(NPY_MAGIC):
            return read_npy(source)
        if source.magic.startswith(ZIP_MAGIC):
            return self._open_workbook(source, sought)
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
        return self._open_text(
            source, sought, form is not None, SEPARATORS + SPACES * sought.numeric
        )

    def _open_workbook(self, source: Source, sought: Sought) -> Table:
        copy = self.resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        copy_workbook(source, copy)
        copy.seek(0)
        sheet = Source(source.path, "utf-8", self.note, self.resources, copy)
        return self._open_text(sheet, sought, True, ",")

    def _open_text(self, source: Source, sought: Sought, is_table: bool, separators: str) -> Table:
        searched = is_table or sought.numeric or may_be_named(source.head, sought)
        layout = find_layout(source.head, sought, separators) if searched else None
        if sought.numeric:
            if layout is None:
                raise InputError(f"{source.name} holds no table")
            return self._delimited(source, layout, sought)
        # Among plain lines, a later one that reads `expression` is a candidate and no header.
        if layout and layout.named and (is_table or len(layout.names) > 1 or not layout.titles):
            return self._delimited(source, layout, sought)
        if numbered := find_leading_numbers(source.head):
            count = numbered.leading_numbers
            self.note(f"{source.name}: each line is read as {count} numbers and then a formula")
            return DelimitedTable(source, numbered, False)
        if layout is None and is_table and source.head:
            raise InputError(f"{source.name} has no header in its first {len(source.head)} lines")
        if layout is None or not is_table:
            return LinesTable(source)
        if not layout.has_header and all(has_whole_lines(source.head, one) for one in separators):
            return LinesTable(source)
        return self._delimited(source, layout, sought)

    def _delimited(self, source: Source, layout: Layout, sought: Sought) -> Table:
        if layout.titles:
            first, last = layout.titles[0], layout.titles[-1]
            lines = f"line {first}" if first == last else f"lines {first} to {last}"
            self.note(f"{source.name}, {lines}: passed over as a title above the table")
        if layout.doubt:
            self.note(f"{source.name}, line {layout.first_line}: {layout.doubt}")
        return DelimitedTable(source, layout, sought.numeric)
