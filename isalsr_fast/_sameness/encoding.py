"""DAGs to strings: greedy D2S, and what canonical strings share with it."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from isalsr_fast._base.errors import (
    Fault,
    Faults,
    OnError,
    collect_faults,
    raise_first,
    word_faults,
)
from isalsr_fast._base.ragged import (
    Ragged,
    clear_rows,
    freeze,
    join_arrays,
    offsets_of,
    preview,
    valid_rows,
    wrap_ragged,
)
from isalsr_fast._base.text_columns import Strings, make_text, wrap_strings
from isalsr_fast._base.threads import borrow, run_chunks, run_if_small
from isalsr_fast._dags.batch import (
    DagBatch,
    assemble,
    faults_of,
    parts_of,
    without_rows,
)
from isalsr_fast._dags.decoding import DagsLike, as_dags, decode
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.sameness.strings.priorities import GREEDY, LEAST_HASH
from isalsr_fast._kernels.sameness.strings.spreading import Spread, spread_rows
from isalsr_fast._kernels.sameness.strings.write_rows import (
    OUTCOME,
    WRITER,
    Instructions,
    Written,
    write_rows,
)
from isalsr_fast._sameness.budgets import SMALL_NODES, plan_budgets

_COLUMNS = ("strings", "constants", "fixed", "exact", "steps")
_OWN_ORDER = freeze(np.empty(0, np.int32))
_STEP_COST = 60  # nanoseconds
_STEP_DOUBLINGS_PER_NODE = 0.7
_NODES_PASSED_PER_STEP = 64  # in a large DAG, a step looks further along the ring


class Encoding:
    """The result of `encode` and `canonicalize`: a string for each row, with its constants.

    Attributes
    ----------
    strings : Strings
        Each row's string; None for a masked row.
    constants : Ragged
        Each row's values, in the order of the `k` labels of its string.
    fixed : Ragged
        For each of those, whether fitting leaves it alone.
    exact : numpy.ndarray of bool
        Whether the string is the one that the method defines, or only the best one found.
    steps : numpy.ndarray of int
        How many steps the row's string took.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> found = isr.canonicalize(isr.parse("2*x"))
    >>> found.strings.tolist(), found.constants.tolist(), found.exact.tolist()
    (['V*VkPnc'], [[2.0]], [True])
    """

    __module__ = "isalsr_fast"

    strings: Strings
    constants: Ragged
    fixed: Ragged
    exact: Array
    steps: Array
    _faults: Faults
    _like: DagBatch  # no rows; holds the variables and the operator set

    @cached_property
    def valid(self) -> Array:
        """Which rows have a string.

        Returns
        -------
        numpy.ndarray of bool
            False for a masked row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.encode(["Vs", "V"], n_vars=1, errors="mask").valid.tolist()
        [True, False]
        """
        return valid_rows(self._faults, len(self))

    @property
    def errors(self) -> dict[int, str]:
        """Why the masked rows have no string.

        Returns
        -------
        dict of int to str
            The message of each masked row, by row number.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.encode(["Vs", "V"], n_vars=1, errors="mask").errors
        {1: "row 1, position 0: 'V' has no label after it"}
        """
        return word_faults(self._faults)

    @cached_property
    def dags(self) -> DagBatch:
        """The strings and constants, decoded again.

        Returns
        -------
        DagBatch
            The same expressions, with their nodes numbered in the order of the strings.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.to_infix(isr.encode(isr.parse("2*x")).dags)
        ['2*x']
        """
        like = parts_of(self._like)
        decoded = parts_of(decode(self.strings, like.n_vars, None, like.operators, "mask"))
        raise_first(
            {row: decoded.faults[row] for row in decoded.faults if self.valid[row]}, "raise"
        )
        return assemble(
            decoded._replace(
                constants=self.constants,
                fixed=self.fixed,
                variables=like.variables,
                faults=self._faults,
            )
        )

    def __len__(self) -> int:
        return len(self.strings)

    def __getstate__(self) -> dict[str, Any]:
        # Only public types, so that a stored pickle outlives our private ones.
        faults = {row: fault.plain for row, fault in self._faults.items()}
        columns = {name: getattr(self, name) for name in _COLUMNS}
        return columns | {"faults": faults, "like": self._like}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: state[name] for name in _COLUMNS}, _like=state["like"])
        self._faults = {row: Fault(*fault) for row, fault in state["faults"].items()}

    def __repr__(self) -> str:
        n_inexact = np.count_nonzero(self.valid & ~self.exact)
        return f"Encoding({preview(self.strings)}, {n_inexact:,} not exact)"


def _estimate_cost(size: Any, how: Instructions) -> Any:
    """The nanoseconds of a DAG of this size, or of each of an array of sizes."""
    steps = size * (1 + size / _NODES_PASSED_PER_STEP)
    if how.method != GREEDY:
        doublings = size * _STEP_DOUBLINGS_PER_NODE / (1 + (how.method == LEAST_HASH))
        steps += 2.0 ** np.minimum(doublings, math.log2(how.large_budget.proof + 1))
    return (steps + 1) * _STEP_COST


def write_strings(
    dags: DagBatch,
    rows: Array,
    how: Instructions,
    workers: int | None,
    title: str | None = None,
    with_nodes: bool = False,
) -> tuple[Array, Written]:
    """The strings of these rows end to end, and all else that the kernel reports."""
    out = Written(
        np.empty(len(rows), OUTCOME),
        np.zeros(len(dags.constants.values), np.int32),
        np.zeros(len(dags.labels.values) * with_nodes, np.int32),
    )

    def task(first: int, last: int, stop: Array) -> list[Array]:
        pieces: list[Array] = []
        with borrow(WRITER) as scratch:
            while first < last or not pieces:
                first, size = write_rows(scratch, dags._columns, rows, first, last, how, out, stop)
                pieces.append(scratch["output"][0, :size].copy())
        return pieces

    most = _estimate_cost(len(dags.labels.values), how)
    if not (chunks := run_if_small(task, len(rows), most, workers, title)):
        sizes = dags.labels.lengths[rows]
        by_size = _estimate_cost(np.arange(sizes.max(initial=0) + 1), how)
        chunks = run_chunks(task, by_size[sizes], workers, title)
    out.outcomes["start"] = offsets_of(out.outcomes["length"])[:-1]
    return join_arrays([piece for pieces in chunks for piece in pieces]), out


def make_instructions(method: int, budget: int | None, normal: bool) -> Instructions:
    """For rows as they are numbered, until `order` is filled in."""
    return Instructions(method, normal, _OWN_ORDER, SMALL_NODES, *plan_budgets(method, budget))


AS_NUMBERED = make_instructions(GREEDY, None, False)


class EncodingBuilder:
    """Collects the rows of an Encoding, one batch after another."""

    def __init__(self, n_rows: int, errors: OnError) -> None:
        self._errors, self._n_added = errors, 0
        self._faults: dict[int, Fault] = {}
        starts, stops, steps = (np.empty(n_rows, np.int64) for _ in range(3))
        self._rows = Spread(starts, stops, np.empty(n_rows, bool), steps)

    def add(self, outcomes: Array, classes: Array, faults: Faults) -> None:
        """Rows that take the outcome of their class. Those in `faults` have the class -1."""
        first, self._n_added = self._n_added, self._n_added + len(classes)
        codes = np.empty(len(classes), np.uint8)
        spread_rows(outcomes, classes, codes, Spread(*(column[first:] for column in self._rows)))
        refused = collect_faults(codes, errors=self._errors)
        raise_first({first + row: fault for row, fault in refused.items()}, self._errors)
        self._faults.update((first + row, fault) for row, fault in {**refused, **faults}.items())

    def finish(self, like: DagBatch, text: Array, constants: Ragged, fixed: Ragged) -> Encoding:
        """`like` has the variables and the operator set, and `text` the outcomes' strings."""
        result, rows, masked = Encoding(), self._rows, list(self._faults)
        result._faults, result._like = self._faults, without_rows(like)
        result.strings = wrap_strings(make_text(text, rows.starts, rows.stops))
        result.exact, result.steps = freeze(rows.exact), freeze(rows.steps)
        result.constants, result.fixed = clear_rows(constants, masked), clear_rows(fixed, masked)
        return result


def take_constants(dags: DagBatch, sources: Array) -> tuple[Ragged, Ragged]:
    """The values and flags, with the batch's constant sources[i] in place i."""
    values, flags, offsets = dags.constants.values, dags.fixed.values, dags.constants.offsets
    return wrap_ragged(values[sources], offsets), wrap_ragged(flags[sources], offsets)


def row_starts(constants: Ragged) -> Array:
    """For each constant, where its row's constants start."""
    return constants.offsets[:-1].repeat(constants.lengths)


def write_each(
    dags: DagBatch,
    how: Instructions,
    faults: Faults,
    errors: OnError,
    workers: int | None,
    title: str | None = None,
) -> Encoding:
    """Write every row but those in `faults`, without looking for rows that are the same."""
    rows = classes = np.arange(len(dags))
    if faults:
        valid = valid_rows(faults, len(dags))
        rows, classes = rows[valid], np.where(valid, valid.cumsum() - 1, -1)
    text, out = write_strings(dags, rows, how, workers, title)
    builder = EncodingBuilder(len(dags), errors)
    builder.add(out.outcomes, classes, faults)
    sources = row_starts(dags.constants) + out.constants
    return builder.finish(dags, text, *take_constants(dags, sources))


def encode(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Encoding:
    """Write a string for each DAG as it is numbered. This is the paper's greedy D2S.

    Same DAGs may get different strings. `canonicalize` gives them one.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs. Strings need `n_vars`.
    n_vars : int, optional
        The number of variables that strings start from.
    errors : {"raise", "mask"}
        Whether a bad row raises `RowError`, or stays in place, masked.
    workers : int, optional
        The most threads to use. By default, one for each core.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Encoding
        Each row's string, and its constants in that string's order.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.encode(["VsWVc", "VcVs"], n_vars=1).strings.tolist()
    ['VsVc', 'VcVs']
    """
    dags = as_dags(dags, n_vars, errors, workers)
    title = "encode" if progress else None
    return write_each(dags, AS_NUMBERED, faults_of(dags), errors, workers, title)
