"""Rows of text as kernels see them."""

from typing import NamedTuple

from isalsr_fast._kernels.base.jit import Array, kernel

ABSENT_ROW = -1


class Text(NamedTuple):
    """Row r is the UTF-8 text data[starts[r]:stops[r]]. All arrays are read-only."""

    data: Array
    starts: Array  # ABSENT_ROW for a missing value, and its stop too
    stops: Array


@kernel
def pack_rows(text: Text, ending: Array, out: Array) -> None:
    """Copy the rows end to end, with `ending` after each."""
    size = 0
    for row in range(len(text.starts)):
        for at in range(text.starts[row], text.stops[row]):
            out[size] = text.data[at]
            size += 1
        for at in range(len(ending)):
            out[size] = ending[at]
            size += 1
