"""DAGs to formulas."""

from collections.abc import Callable
from typing import Any

import numpy as np

from isalsr_fast._base.errors import Fault, OnError, check_integer, collect_faults, raise_first
from isalsr_fast._base.ragged import freeze, join_ragged
from isalsr_fast._base.text_columns import make_text, wrap_strings
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._formulas.construction import build_options
from isalsr_fast._formulas.infix import infix_notation
from isalsr_fast._formulas.latex import latex_notation, polish
from isalsr_fast._formulas.notation import Notation
from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_CHARS
from isalsr_fast._kernels.formulas.print_rows import PRINTER, Printed, print_rows
from isalsr_fast._kernels.formulas.print_style import Style

DEFAULT_MAX_LENGTH = 1_000_000
_MAX_DIGITS = 17
_NODE_COST = 200  # nanoseconds


def to_infix(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    digits: int | None = None,
    max_length: int = DEFAULT_MAX_LENGTH,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> list[Any]:
    """Each row as a formula that `parse` reads back, or None for a masked row.

    Constants keep every bit, unless `digits` rounds them to that many significant digits.
    A shared node is written out wherever it is used; a formula that would be longer than
    `max_length` bytes is refused before it is written.
    """
    dags = as_dags(dags, n_vars, errors, workers)
    title = "to_infix" if progress else None
    return _print(dags, infix_notation, digits, max_length, errors, workers, title)


def to_latex(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    digits: int | None = None,
    max_length: int = DEFAULT_MAX_LENGTH,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> list[Any]:
    """Each row for LaTeX's math mode, or None for a masked row. Options are as in `to_infix`."""
    dags = as_dags(dags, n_vars, errors, workers)
    title = "to_latex" if progress else None
    texts = _print(dags, latex_notation, digits, max_length, errors, workers, title)
    return [text and polish(text) for text in texts]


def _style(
    dags: DagBatch, notation: Notation, rows: range, digits: int | None, max_length: int
) -> Style:
    """The notation's words, and after them one for each distinct number of these rows."""
    start, stop = dags.constants.offsets[[rows.start, rows.stop]]
    magnitudes, numbers = np.unique(np.abs(dags.constants.values[start:stop]), return_inverse=True)
    own, spelled = notation.words, notation.spell_numbers(magnitudes, digits)
    texts, options = join_ragged([own.texts, spelled.texts]), build_options(dags.operators, False)
    return Style(
        letters=texts.values,
        word_offsets=texts.offsets,
        word_levels=freeze(np.concatenate([own.levels, spelled.levels])),
        constant_words=freeze(numbers.astype(np.int64) + len(own.texts)),
        first_constant=int(start),
        needs=notation.needs,
        quotient_level=notation.quotient_level,
        subtracts=not options.keeps_sub,
        divides=not options.keeps_div,
        max_length=max_length,
    )


def _print(
    dags: DagBatch,
    make_notation: Callable[..., Notation],
    digits: int | None,
    max_length: int,
    errors: OnError,
    workers: int | None,
    title: str | None,
) -> list[Any]:
    max_length = check_integer("max_length", max_length, 1, MAX_CHARS)
    digits = None if digits is None else check_integer("digits", digits, 1, _MAX_DIGITS)
    notation = make_notation(dags.variables, tuple(dags.operators.names.items()))
    out, valid = Printed(*np.zeros((3, len(dags)), np.int32)), dags.valid

    def task(first: int, last: int, stop: Array) -> list[Any]:
        style, texts = _style(dags, notation, range(first, last), digits, max_length), []
        with borrow(PRINTER) as scratch:
            while first < last and not stop[0]:
                done = print_rows(scratch, dags._columns, style, first, last, out)
                rows, first = slice(first, done), done
                absent = (out.codes[rows] != status.OK) | ~valid[rows]
                page = make_text(scratch["page"][0], out.starts[rows], out.stops[rows], absent)
                texts += wrap_strings(page).tolist()
        return texts

    def describe(row: int) -> Fault:
        return Fault(
            None,
            f"its formula would be longer than max_length, {max_length:,} bytes "
            "(a shared node is written out wherever it is used)",
        )

    chunks = run_chunks(task, (dags.labels.lengths + dags.n_vars) * _NODE_COST, workers, title)
    raise_first(collect_faults(out.codes * valid, describe, "raise"), errors)
    return [text for chunk in chunks for text in chunk]
