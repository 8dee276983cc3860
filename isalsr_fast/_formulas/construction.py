"""What `parse` and `from_opcodes` share: running a reader over all rows, and joining its output."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import (
    CAUSES,
    Fault,
    Faults,
    OnError,
    check_flag,
    collect_faults,
    raise_first,
)
from isalsr_fast._base.ragged import adopt_ragged, freeze, join_arrays
from isalsr_fast._base.threads import borrow, run_chunks, run_if_small
from isalsr_fast._dags.batch import DagBatch, assemble
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.parts import Parts, drop_unused_numbers, mask_rows
from isalsr_fast._dags.text.spelling import keeps_div, keeps_sub
from isalsr_fast._dags.variables import Variables
from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_NODES, MAX_VARS
from isalsr_fast._kernels.formulas import faults
from isalsr_fast._kernels.formulas.output import place_nodes, sum_reports
from isalsr_fast._kernels.formulas.recipe import MAX_PARTS, BuildOptions
from isalsr_fast._kernels.formulas.words import MAX_NAME_BYTES
from isalsr_fast._kernels.values.built_ins import OPERATORS

_SIZE_CAUSES = CAUSES | {
    faults.TOO_MANY_PARTS: f"the formula has more than the limit of {MAX_PARTS:,} parts",
    faults.TOO_MANY_NAMES: (
        f"the formula has more than the limit of {MAX_VARS:,} names, "
        f"or they take more than {MAX_NAME_BYTES:,} bytes"
    ),
}


class Piece(NamedTuple):
    """The output of one kernel call. Its edges number the variables in a way of their own."""

    labels: Array
    edges: Array
    constants: Array
    fixed: Array
    words: Sequence[tuple[str, int]] = ()  # the variables that the call learnt
    numbers: int = 0  # a bit for each named number that it read


def build_options(operators: OperatorSet, tie_constants: bool) -> BuildOptions:
    ties = check_flag("tie_constants", tie_constants)
    return BuildOptions(operators._arity, keeps_sub(operators), keeps_div(operators), ties)


def take_piece(scratch: Array, words: Sequence[tuple[str, int]] = (), numbers: int = 0) -> Piece:
    out = scratch["out"]
    n_constants = out["n_constants"].item()
    return Piece(
        out["labels"][0, : out["n_nodes"].item()].copy(),
        out["edges"][0, : out["n_edges"].item()].copy(),
        out["constants"][0, :n_constants].copy(),
        out["fixed"][0, :n_constants].astype(bool),
        words,
        numbers,
    )


def read_pieces(
    read: Callable[[Array, int, int, Array], tuple[int, Piece]],
    scratch_type: np.dtype[Any],
    n_rows: int,
    most_per_row: float,
    estimate_costs: Callable[[], Array],
    workers: int | None,
    title: str | None,
) -> list[Piece]:
    """`read(scratch, first, last, stop)` takes as many of the rows as fit, and says how many."""

    def task(first: int, last: int, stop: Array) -> list[Piece]:
        pieces: list[Piece] = []
        with borrow(scratch_type) as scratch:
            while first < last or not pieces:
                count, piece = read(scratch, first, last, stop)
                pieces.append(piece)
                first += count
        return pieces

    for pieces in run_if_small(task, n_rows, most_per_row, workers, title):
        return pieces
    chunks = run_chunks(task, estimate_costs(), workers, title)
    return [piece for pieces in chunks for piece in pieces]


def describe_size(code: int) -> Fault | None:
    """Words for a fault that concerns the row as a whole."""
    return Fault(None, _SIZE_CAUSES[code]) if code in _SIZE_CAUSES else None


def describe_absent(label: int, operators: OperatorSet) -> str:
    name = next(operator.name for operator in OPERATORS if ord(operator.label) == label)
    return f"this needs {name!r} (label {chr(label)!r}), which is not in {operators!r}"


@lru_cache(maxsize=64)
def columns_in_order(n_vars: int) -> Array:
    """`list_columns` for variables that have their columns already."""
    return list_columns(range(n_vars))


def list_columns(places: Iterable[int]) -> Array:
    """The column of the anchor, and then of each of a piece's variables."""
    return freeze(np.array([0, *places], np.int32))


def _join_edges(pieces: list[Piece], columns: Iterable[Array], n_vars: int) -> Array:
    for piece, places in zip(pieces, columns, strict=True):
        place_nodes(piece.edges.ravel(), places, n_vars)
    return join_arrays([piece.edges for piece in pieces])


def join_pieces(
    pieces: list[Piece],
    columns: Iterable[Array],
    reports: Array,
    variables: Variables,
    operators: OperatorSet,
    describe: Callable[[int], Fault],
    errors: OnError,
) -> DagBatch:
    """The batch, which takes over the pieces. `columns` has a `list_columns` for each."""
    n_vars, size = len(variables.names), len(reports) + 1
    offsets = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    refused: Faults = {}
    too_large: Faults = {}
    if not sum_reports(reports, MAX_NODES - n_vars, *offsets):
        refused = collect_faults(reports["code"], describe, errors)
        codes = (reports["n_nodes"] > MAX_NODES - n_vars) * status.TOO_MANY_NODES
        too_large = collect_faults(codes)
        raise_first({**refused, **too_large}, errors)
    labels, _, constants, fixed, _, _ = zip(*pieces, strict=True)
    parts = Parts(
        adopt_ragged(join_arrays(labels), offsets[0]),
        adopt_ragged(_join_edges(pieces, columns, n_vars), offsets[1]),
        adopt_ragged(join_arrays(constants), offsets[2]),
        adopt_ragged(join_arrays(fixed), offsets[2]),
        variables,
        operators,
        refused,
    )
    return assemble(drop_unused_numbers(mask_rows(parts, too_large)))
