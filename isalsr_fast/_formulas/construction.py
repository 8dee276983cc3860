"""What `parse` and `from_opcodes` share: running a reader over all rows, and joining its output."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import CAUSES, Fault, OnError, check_flag, collect_faults, raise_first
from isalsr_fast._base.ragged import offsets_of, wrap_ragged
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.batch import DagBatch, assemble
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.parts import Parts, drop_unused_numbers, mask_rows
from isalsr_fast._dags.text.spelling import keeps_div, keeps_sub
from isalsr_fast._dags.variables import Variables
from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_NODES, MAX_VARS
from isalsr_fast._kernels.formulas import faults
from isalsr_fast._kernels.formulas.output import place_nodes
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


def take_piece(scratch: Array) -> Piece:
    out = scratch[0]["out"]
    return Piece(
        out["labels"][: out["n_nodes"]].copy(),
        out["edges"][: out["n_edges"]].copy(),
        out["constants"][: out["n_constants"]].copy(),
        out["fixed"][: out["n_constants"]].astype(bool),
    )


def read_pieces(
    read: Callable[[Array, int, int, Array], tuple[int, Piece]],
    scratch_type: np.dtype[Any],
    costs: Array,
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

    return [piece for pieces in run_chunks(task, costs, workers, title) for piece in pieces]


def describe_size(code: int) -> Fault | None:
    """Words for a fault that concerns the row as a whole."""
    return Fault(None, _SIZE_CAUSES[code]) if code in _SIZE_CAUSES else None


def describe_absent(label: int, operators: OperatorSet) -> str:
    name = next(operator.name for operator in OPERATORS if ord(operator.label) == label)
    return f"this needs {name!r} (label {chr(label)!r}), which is not in {operators!r}"


def _join_edges(pieces: list[Piece], columns: Iterable[Iterable[int]], n_vars: int) -> Array:
    edges = np.empty((sum(len(piece.edges) for piece in pieces), 2), np.int32)
    first = 0
    for piece, places in zip(pieces, columns, strict=True):
        last = first + len(piece.edges)
        lookup = np.array([0, *places], np.int32)  # the anchor, then the variables
        place_nodes(piece.edges.ravel(), lookup, n_vars, edges[first:last].ravel())
        first = last
    return edges


def join_pieces(
    pieces: list[Piece],
    columns: Iterable[Iterable[int]],
    reports: Array,
    variables: Variables,
    operators: OperatorSet,
    describe: Callable[[int], Fault],
    errors: OnError,
) -> DagBatch:
    """The batch. `columns` gives, for each piece, the column of each of its variables."""
    n_vars = len(variables.names)
    refused = collect_faults(reports["code"], describe, errors)
    too_large = collect_faults((reports["n_nodes"] > MAX_NODES - n_vars) * status.TOO_MANY_NODES)
    raise_first(refused | too_large, errors)
    labels, _, constants, fixed, *_ = zip(*pieces, strict=True)
    constant_offsets = offsets_of(reports["n_constants"])
    parts = Parts(
        wrap_ragged(np.concatenate(labels), offsets_of(reports["n_nodes"])),
        wrap_ragged(_join_edges(pieces, columns, n_vars), offsets_of(reports["n_edges"])),
        wrap_ragged(np.concatenate(constants), constant_offsets),
        wrap_ragged(np.concatenate(fixed), constant_offsets),
        variables,
        operators,
        refused,
    )
    return assemble(drop_unused_numbers(mask_rows(parts, too_large)))
