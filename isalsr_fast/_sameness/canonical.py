"""Canonical strings: each distinct DAG is numbered, and searched once."""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from isalsr_fast._base.errors import Faults, InputError, OnError, RowError, check_choice, check_flag
from isalsr_fast._base.ragged import Ragged, freeze, join_ragged, with_room, wrap_ragged
from isalsr_fast._base.text_columns import as_text, wrap_strings
from isalsr_fast._base.threads import in_background
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.decoding import DagsLike, as_dags, holds_batches
from isalsr_fast._dags.parts import default_constants
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.sameness.strings.priorities import EXHAUSTIVE, GREEDY, LEAST_HASH, PRUNED
from isalsr_fast._kernels.sameness.strings.write_rows import OUTCOME, Instructions, Written
from isalsr_fast._sameness.encoding import (
    Encoding,
    EncodingBuilder,
    make_instructions,
    row_starts,
    take_constants,
    write_each,
    write_strings,
)
from isalsr_fast._sameness.key_table import KeyTable, first_appearances
from isalsr_fast._sameness.keys import Numbering, number

Method: TypeAlias = Literal["pruned", "exhaustive", "fast", "wl"]

METHODS = {"pruned": PRUNED, "exhaustive": EXHAUSTIVE, "fast": GREEDY, "wl": LEAST_HASH}
SLAB_ROWS = 1 << 18  # strings decoded at a time: memory that is used again costs no page faults
_TITLE = "canonicalize"
# Past either limit a Recall forgets all before its next batch, which bounds its memory.
MAX_STRINGS = 1 << 17
_MAX_BYTES = 12 << 20


class _Findings:
    """What the search found for each class, in the order of the key table."""

    def __init__(self, n_batches: int = 1) -> None:
        """Makes room for so many batches like the first. Only what is filled takes memory."""
        self._n_batches, self._n_classes, self._n_bytes = n_batches, 0, 0
        self.outcomes, self._text = np.empty(0, OUTCOME), np.empty(0, np.uint8)

    @property
    def text(self) -> Array:
        return self._text[: self._n_bytes]

    def add(self, text: Array, outcomes: Array) -> None:
        outcomes["start"] += self._n_bytes
        self._text, self._n_bytes = self._append(self._text, self._n_bytes, text)
        self.outcomes, self._n_classes = self._append(self.outcomes, self._n_classes, outcomes)

    def _append(self, array: Array, size: int, values: Array) -> tuple[Array, int]:
        array = with_room(array, size + len(values), len(values) * self._n_batches)
        array[size : size + len(values)] = values
        return array, size + len(values)


class _Searched(NamedTuple):
    classes: Array  # by row
    rows: Array  # the first of each new class
    text: Array
    written: Written


def _read_method(method: str, budget: int | None, normalize: bool) -> Instructions:
    check_choice("method", method, METHODS)
    how = make_instructions(METHODS[method], budget, check_flag("normalize", normalize))
    if method == "fast" and not normalize:
        raise InputError(
            "fast strings are defined on the normal form only. Use the method 'wl' without it"
        )
    return how


class Recall:
    """Remembers canonical strings from one batch to the next, such as the chunks of a file.

    All batches must have the same number of variables.
    """

    def __init__(self, method: str, budget: int | None, normalize: bool = True) -> None:
        self._how = _read_method(method, budget, normalize)
        self._forget(0)

    def _forget(self, n_rows_to_come: int) -> None:
        self._table, self._found = KeyTable(n_rows_to_come), _Findings()
        # By class: the canonical places of its constants, in its string's order.
        self._places = wrap_ragged(np.empty(0, np.int32), np.zeros(1, np.int64))

    def canonicalize(
        self, dags: DagBatch, errors: OnError, workers: int | None, progress: bool = False
    ) -> Encoding:
        if not 0 < len(self._table) <= MAX_STRINGS or len(self._found.text) > _MAX_BYTES:
            self._forget(len(dags))
        numbering = number(dags, False, ["order", "places"], errors, workers)
        classes, rows, text, written = self._search(
            dags, numbering, workers, _TITLE if progress else None
        )
        self._found.add(text, written.outcomes)
        new = numbering.places[row_starts(dags.constants) + written.constants]
        self._places = join_ragged([self._places, wrap_ragged(new, dags.constants.offsets)[rows]])
        builder = EncodingBuilder(len(dags), errors)
        builder.add(self._found.outcomes, classes, numbering.faults)
        sources = _order_constants(dags.constants, numbering.places, classes, self._places)
        return builder.finish(dags, self._found.text, *take_constants(dags, sources))

    def canonicalize_slabs(
        self, rows: Any, n_vars: int | None, errors: OnError, workers: int | None, progress: bool
    ) -> Encoding:
        """Of strings, whose constants need no ordering and whose DAGs are never all in memory."""
        firsts = range(0, max(len(rows), 1), SLAB_ROWS)
        is_long = len(firsts) > 1
        found, builder = _Findings(len(firsts)), EncodingBuilder(len(rows), errors)
        offsets = np.zeros(len(rows) + 1, np.int64)  # of the constants, which are all alike

        def keep(first: int, dags: DagBatch, faults: Faults, searched: _Searched) -> None:
            found.add(searched.text, searched.written.outcomes)
            builder.add(found.outcomes, searched.classes, faults)
            offsets[first : first + len(dags) + 1] = offsets[first] + dags.constants.offsets

        self._forget(len(rows))
        # The first use of fresh memory is slow, and a core is idle while the next slab is read.
        with in_background(workers if is_long else 1) as start:
            for first in firsts:
                title = f"{_TITLE} from row {first:,} of {len(rows):,}" if is_long else _TITLE
                try:
                    dags = as_dags(rows[first : first + SLAB_ROWS], n_vars, errors, workers)
                    numbering = number(dags, False, ["order"], errors, workers)
                except RowError as error:
                    raise RowError(first + error.row, error.position, error.cause) from None
                searched = self._search(dags, numbering, workers, title if progress else None)
                start(keep, first, dags, numbering.faults, searched)
        self._table = KeyTable(0)  # frees its memory before the result takes more
        return builder.finish(dags, found.text, *default_constants(offsets))

    def _search(
        self, dags: DagBatch, numbering: Numbering, workers: int | None, title: str | None
    ) -> _Searched:
        """Search the classes that are new."""
        known = len(self._table)
        classes = self._table.add(numbering.keys if self._how.normal else _apart(numbering, known))
        rows = np.flatnonzero(first_appearances(classes, known))
        how = self._how._replace(order=freeze(numbering.order))
        return _Searched(classes, rows, *write_strings(dags, rows, how, workers, title))


def _apart(numbering: Numbering, n_known: int) -> Array:
    """Keys that make each row a new class: same DAGs may differ outside their normal form."""
    keys = numbering.keys.copy()
    valid = keys.any(axis=1)
    keys[valid, 1] = n_known + np.arange(1, np.count_nonzero(valid) + 1)
    return keys


def _order_constants(constants: Ragged, places: Array, classes: Array, kept: Ragged) -> Array:
    """For each place in the strings' constants, the batch's constant that goes there.

    Constants of same DAGs correspond by their canonical `places`. `kept` has those of each class.
    """
    starts, indices = row_starts(constants), np.arange(len(places))
    by_place, wanted = np.zeros((2, len(places)), np.int64)
    by_place[starts + places] = indices
    owners = np.repeat(classes, constants.lengths)
    valid = owners >= 0
    wanted[valid] = kept.values[(kept.offsets[owners] + indices - starts)[valid]]
    return by_place[starts + wanted]


def canonicalize(
    dags: DagsLike,
    method: Method = "pruned",
    budget: int | None = None,
    *,
    normalize: bool = True,
    n_vars: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Encoding:
    """Write one string for each class of same DAGs.

    Two rows get the same string exactly when they are the same DAG, whatever their constants.
    The string decodes to that DAG.

    Parameters
    ----------
    dags : DagBatch or strings
        The DAGs. Strings need `n_vars`.
    method : {"pruned", "exhaustive", "fast", "wl"}
        "pruned" is the paper's w**, and "exhaustive" its w*. "wl" is ŵ, the default of the
        authors' journal version. "fast" needs no search, and is always exact.
    budget : int, optional
        The most search steps for a row; by default it depends on the DAG. A row whose search
        does not finish is not `exact`. Same DAGs still get the same string, for this release
        and budget.
    normalize : bool
        Whether to write the normal form. With False, edges into variables and constants are
        written too, as the authors' package does, and only exact strings are invariants.
    n_vars : int, optional
        The number of variables that strings start from.
    errors : {"raise", "mask"}
        Whether a bad row raises `RowError`, or stays in place with the string None.
    workers : int, optional
        The number of threads. By default, one for each core.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Encoding
        The `strings`, each row's `constants` in its string's order, and which are `exact`.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.canonicalize(["VsVc", "vcvsW"], n_vars=1).strings.tolist()
    ['VcVs', 'VcVs']
    >>> isr.canonicalize(["Vk", "pvk"], "wl", normalize=False, n_vars=2).strings.tolist()
    ['Vk', 'pvk']
    """
    how = _read_method(method, budget, normalize)
    rows: Any = dags
    if not isinstance(rows, DagBatch | list | tuple):
        rows = wrap_strings(as_text(rows))
    if holds_batches(rows):
        rows = as_dags(rows, n_vars)
    if len(rows) == 1 and not progress:  # a loop's call, which has no classes to find
        dags = as_dags(rows, n_vars, errors, workers)
        numbering = number(dags, False, ["order", "places"], errors, workers)
        how = how._replace(order=freeze(numbering.order))
        return write_each(dags, how, numbering.faults, errors, workers)
    recall = Recall(method, budget, normalize)
    if isinstance(rows, DagBatch):
        dags = as_dags(rows, n_vars, errors, workers)
        return recall.canonicalize(dags, errors, workers, progress)
    return recall.canonicalize_slabs(rows, n_vars, errors, workers, progress)
