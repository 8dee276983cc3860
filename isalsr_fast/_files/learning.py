"""Learns a whole file's variables from its formulas, a chunk at a time."""

import dataclasses
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from isalsr_fast._base.ragged import count_in_rows
from isalsr_fast._base.text_columns import Strings, pack
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._files.candidates import Reading
from isalsr_fast._files.columns import to_strings
from isalsr_fast._files.table import Rows
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.graph import SOURCE

_INDEXED_COLUMN = re.compile(rb"""(?<![\w`"])[xX]\s*\[[\s:,]*\d+\s*\]""")


class Witness(NamedTuple):
    """What one chunk says of the variables."""

    dags: DagBatch  # it has the chunk's variables, and a row that uses one if any row does
    indexed: bool  # whether a formula writes a column as x[0]


def _are_indexed(formulas: Strings, valid: Array) -> bool:
    if not (formulas._text.data == ord("[")).any():
        return False
    good = formulas[np.flatnonzero(valid)]
    return bool(_INDEXED_COLUMN.search(pack(good._text, b"\n").tobytes()))


def witness_variables(reading: Reading, workers: int | None, rows: Rows) -> Witness:
    rows, dags = reading.load(rows, workers)
    from_variables = count_in_rows(dags.edges.values[:, SOURCE] < dags.n_vars, dags.edges.offsets)
    return Witness(
        dags[np.argsort(dags.constants.lengths - from_variables)[:1]],
        _are_indexed(to_strings(rows.columns[reading.column]), dags.valid),
    )


def learn_variables(reading: Reading, witnesses: Iterable[Witness]) -> Reading:
    """The reading with the variables that `parse` would find if it had all chunks at once."""
    from isalsr_fast._formulas.parsing import merge_variables  # late, as strings need no parser

    witnesses = list(witnesses)
    reading = dataclasses.replace(reading, indexed=any(one.indexed for one in witnesses))
    language = reading.language
    count_from = language.first if language.prefix else None
    variables = merge_variables((one.dags for one in witnesses), language.name, count_from)
    return dataclasses.replace(reading, variables=variables, learned=True)
