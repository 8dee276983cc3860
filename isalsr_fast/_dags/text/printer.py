"""Runs the printing kernel over the rows of a batch."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from isalsr_fast._base.errors import Fault, Faults, Hint, check_integer, collect_faults
from isalsr_fast._base.ragged import freeze, join_ragged, valid_rows
from isalsr_fast._base.text_columns import make_text, wrap_strings
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.parts import Parts, columns_of
from isalsr_fast._dags.text.notation import Notation
from isalsr_fast._dags.text.spelling import keeps_div, keeps_sub
from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_CHARS
from isalsr_fast._kernels.formulas import print_phrases, print_style
from isalsr_fast._kernels.formulas.print_rows import PRINTER, Printed, print_rows
from isalsr_fast._kernels.formulas.print_style import Style
from isalsr_fast._kernels.formulas.recipe import LOG2_E, LOG10_E

_MAX_DIGITS = 17
_NODE_COST = 200  # nanoseconds
_SHAPES = {
    "log2": print_style.LOG2_SHAPE,
    "log10": print_style.LOG10_SHAPE,
    "log1p": print_style.LOG1P_SHAPE,
    "where": print_style.WHERE_SHAPE,
}


@lru_cache(maxsize=16)
def _shapes_of(operators: OperatorSet) -> dict[str, int]:
    """The shapes that can be written as calls: a user's operator may have taken the name."""
    taken = set(operators.names.values())
    return {name: shape for name, shape in _SHAPES.items() if name not in taken}


def _kinds_of(values: Array, fixed: Array, shapes: dict[str, int]) -> Array:
    """Each constant's kind of phrase. A free 1 makes no log1p, as that reads back as fixed."""
    kinds = np.where(values == 1, print_phrases.NUMBER_ONE, print_phrases.NUMERAL).astype(np.uint8)
    if "log1p" in shapes:
        kinds[(values == 1) & fixed] = print_phrases.FIXED_ONE
    if "log2" in shapes:
        kinds[values == LOG2_E] = print_phrases.LOG2_SCALE
    if "log10" in shapes:
        kinds[values == LOG10_E] = print_phrases.LOG10_SCALE
    return freeze(kinds)


def _style(
    parts: Parts, notation: Notation, rows: range, digits: int | None, max_length: int
) -> Style:
    """The notation's words, and after them one for each distinct number of these rows."""
    start, stop = parts.constants.offsets[[rows.start, rows.stop]]
    values, shapes = parts.constants.values[start:stop], _shapes_of(parts.operators)
    magnitudes, numbers = np.unique(np.abs(values), return_inverse=True)
    own, spelled = notation.words, notation.spell_numbers(magnitudes, digits)
    texts = join_ragged([own.texts, spelled.texts])
    return Style(
        letters=texts.values,
        word_offsets=texts.offsets,
        word_levels=freeze(np.concatenate([own.levels, spelled.levels])),
        constant_words=freeze(numbers.astype(np.int64) + len(own.texts)),
        constant_kinds=_kinds_of(values, parts.fixed.values[start:stop], shapes),
        first_constant=int(start),
        needs=notation.needs,
        quotient_level=notation.quotient_level,
        subtracts=not keeps_sub(parts.operators),
        divides=not keeps_div(parts.operators),
        joins_branches="where" in shapes,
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
    shapes = ((chr(shape), name) for name, shape in _shapes_of(parts.operators).items())
    notation = make_notation(parts.variables.names, (*parts.operators.names.items(), *shapes))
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
