"""Runs the printing kernel over the rows of a batch."""

from collections.abc import Callable
from typing import Any

import numpy as np

from isalsr_fast._base.errors import Fault, Faults, Hint, check_integer, collect_faults
from isalsr_fast._base.ragged import freeze, join_ragged, valid_rows
from isalsr_fast._base.text_columns import make_text, wrap_strings
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.parts import Parts, columns_of
from isalsr_fast._dags.text.notation import Notation
from isalsr_fast._dags.text.spelling import keeps_div, keeps_sub
from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_CHARS
from isalsr_fast._kernels.formulas.print_rows import PRINTER, Printed, print_rows
from isalsr_fast._kernels.formulas.print_style import Style

_MAX_DIGITS = 17
_NODE_COST = 200  # nanoseconds


def _style(
    parts: Parts, notation: Notation, rows: range, digits: int | None, max_length: int
) -> Style:
    """The notation's words, and after them one for each distinct number of these rows."""
    start, stop = parts.constants.offsets[[rows.start, rows.stop]]
    values = parts.constants.values[start:stop]
    magnitudes, numbers = np.unique(np.abs(values), return_inverse=True)
    own, spelled = notation.words, notation.spell_numbers(magnitudes, digits)
    texts = join_ragged([own.texts, spelled.texts])
    return Style(
        letters=texts.values,
        word_offsets=texts.offsets,
        word_levels=freeze(np.concatenate([own.levels, spelled.levels])),
        constant_words=freeze(numbers.astype(np.int64) + len(own.texts)),
        first_constant=int(start),
        needs=notation.needs,
        quotient_level=notation.quotient_level,
        subtracts=not keeps_sub(parts.operators),
        divides=not keeps_div(parts.operators),
        max_length=max_length,
    )


def print_parts(
    parts: Parts,
    make_notation: Callable[..., Notation],
    digits: int | None,
    max_length: int,
    workers: int | None = None,
    title: str | None = None,
) -> tuple[list[Any], Faults]:
    """Each row's text, and the rows that are too long. Those and the masked rows give None."""
    max_length = check_integer("max_length", max_length, 1, MAX_CHARS)
    digits = None if digits is None else check_integer("digits", digits, 1, _MAX_DIGITS)
    notation = make_notation(parts.variables.names, tuple(parts.operators.names.items()))
    columns, valid = columns_of(parts), valid_rows(parts.faults, len(parts.labels))
    out = Printed(*np.zeros((3, len(valid)), np.int32))

    def task(first: int, last: int, stop: Array) -> list[Any]:
        style, texts = _style(parts, notation, range(first, last), digits, max_length), []
        with borrow(PRINTER) as scratch:
            while first < last and not stop[0]:
                done = print_rows(scratch, columns, style, first, last, out)
                rows, first = slice(first, done), done
                absent = (out.codes[rows] != status.OK) | ~valid[rows]
                page = make_text(scratch["page"][0], out.starts[rows], out.stops[rows], absent)
                texts += wrap_strings(page).tolist()
        return texts

    too_long = Fault(
        None,
        f"its formula would be longer than {max_length:,} bytes "
        "(a shared node is written out wherever it is used)",
        Hint("; {max_length} sets that limit"),
    )
    chunks = run_chunks(task, (parts.labels.lengths + parts.n_vars) * _NODE_COST, workers, title)
    faults = collect_faults(out.codes * valid, lambda row: too_long)
    return [text for chunk in chunks for text in chunk], faults
