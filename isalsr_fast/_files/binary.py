"""NumPy's .npy files and Excel's workbooks."""

import csv
import io
import warnings
from typing import IO

import numpy as np

from isalsr_fast._base.errors import InputError, import_extra
from isalsr_fast._files.source import Source
from isalsr_fast._files.table import MemoryTable, count_columns

NPY_MAGIC = b"\x93NUMPY"
ZIP_MAGIC = b"PK\x03\x04"


def read_npy(source: Source) -> MemoryTable:
    try:
        array = np.load(source.seekable(), allow_pickle=False)
    except (ValueError, EOFError) as error:
        cause = "it holds Python objects" if "allow_pickle" in str(error) else error
        raise InputError(f"{source.name} cannot be read as a NumPy array: {cause}") from None
    fields = array.dtype.names
    if fields:
        columns = {name: array[name] for name in fields}
    else:
        turned = np.atleast_2d(array.T)
        columns = dict(zip(count_columns(len(turned)), turned, strict=True))
    if not columns or any(column.ndim != 1 for column in columns.values()):
        raise InputError(f"{source.name} has the shape {array.shape}, not (samples, columns)")
    for name, column in columns.items():
        if column.dtype.kind == "S":
            columns[name] = np.char.decode(column, errors="replace")
    return MemoryTable(source.name, columns, has_header=bool(fields))


def copy_workbook(source: Source, copy: IO[bytes]) -> None:
    """Write the first sheet that shows any cell as CSV, which finds titles and headers as usual."""
    refusal = f"{source.name} is a zip archive, or a workbook that cannot be read"
    openpyxl = import_extra("openpyxl", "xlsx")
    stored, text = source.seekable(), io.TextIOWrapper(copy, "utf-8", newline="")
    with open(stored, "rb") if isinstance(stored, str) else stored as file:
        try:
            with warnings.catch_warnings(action="ignore"):  # on styles, which are not read
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
                for sheet in sheets:
                    sheet.reset_dimensions()  # some programs record too few rows
                sheets = [one for one in sheets if any(any(row) for row in one.values)]
                rows = list(sheets[0].values) if sheets else []
        except Exception as error:  # openpyxl has no class for its own
            raise InputError(f"{refusal}. Unpack it, or save the sheet as CSV ({error})") from None
    if len(sheets) > 1:
        source.note(f"{source.name}: of its {len(sheets)} sheets, {sheets[0].title!r} is read")
    width = max(map(len, rows), default=0)
    csv.writer(text).writerows([*row, *[None] * (width - len(row))] for row in rows)
    text.detach()
    copy.flush()
