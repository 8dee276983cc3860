"""Strings as tokens, and the words for a string that has none."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from isalsr_fast._base.errors import (
    CAUSES,
    Fault,
    InputError,
    OnError,
    RowError,
    check_integer,
    collect_faults,
    raise_first,
)
from isalsr_fast._base.ragged import (
    Ragged,
    freeze,
    iterable_rows,
    matrix_rows,
    offsets_of,
    preview,
    rows_of_values,
    wrap_ragged,
)
from isalsr_fast._base.text_columns import (
    Strings,
    TextLike,
    as_text,
    make_text,
    slice_text,
    wrap_strings,
)
from isalsr_fast._base.threads import run_chunks
from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_CHARS
from isalsr_fast._kernels.base.text import Text
from isalsr_fast._kernels.dags.alphabet import (
    CORE_LABELS,
    FIRST_INSERTION,
    TOKENS,
    UNARY,
    USER_LABELS,
)
from isalsr_fast._kernels.dags.tokenizer import TOKEN_BYTES, tokenize_rows
from isalsr_fast._kernels.values.built_ins import BUILT_IN_LABELS, LABELS

CHAR_COST = 8  # nanoseconds, for sizing chunks
_UTF8_MAX_BYTES = 4
_VOCABULARY = TOKENS[: FIRST_INSERTION + 2 * len(LABELS)]
_N_CORE_TOKENS = FIRST_INSERTION + 2 * len(CORE_LABELS + USER_LABELS)
_ANY_LABEL = freeze(np.isin(np.arange(256), list(LABELS.encode())).astype(np.uint8) * UNARY)


def describe_string_fault(text: Text, row: int, code: int, place: int) -> Fault:
    """Words for a status of the tokenizer or of S2D. All before `place` is ASCII."""
    if code in (status.MISSING, status.TOO_MANY_CHARS):
        return Fault(None, CAUSES[code])
    if code in CAUSES:
        return Fault(place, CAUSES[code])
    at = text.starts[row] + place
    found = str(text.data[at : at + _UTF8_MAX_BYTES].data, "utf-8", "replace")[0]
    if code == status.NO_LABEL:
        return Fault(place, f"{found!r} has no label after it")
    if code == status.UNKNOWN_CHARACTER:
        hint = ": a label must follow 'V' or 'v'" if found in BUILT_IN_LABELS else ""
        return Fault(place, f"unknown character {found!r}{hint}")
    if found in LABELS:
        return Fault(place, f"the label {found!r} is not in the operator set")
    return Fault(place, f"{chr(text.data[at - 1])!r} must be followed by a label, not {found!r}")


class Tokens(Sequence[list[str]]):
    """Each row's tokens, as a sequence of lists of str.

    Parameters
    ----------
    ids : Ragged, list of lists or matrix of int
        Each row's token ids.
    pad : int or None
        The id that marks no token, and is skipped.

    Attributes
    ----------
    vocabulary : tuple of str
        The token of each id. An id never changes its token; new tokens get new ids.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.Tokens([[7, 0, -1]])[0]
    ['V+', 'N']
    """

    __module__ = "isalsr_fast"
    vocabulary = _VOCABULARY

    def __init__(self, ids: Any, pad: int | None = -1) -> None:
        ids = iterable_rows(ids, "ids")
        if isinstance(ids, np.ndarray) and ids.ndim == 2:
            ids = matrix_rows(ids)
        elif not isinstance(ids, Ragged):
            rows = [np.atleast_1d(row) for row in ids]
            filled = [np.empty(0, np.int64), *(row for row in rows if row.size)]
            ids = Ragged(np.concatenate(filled), offsets_of([len(row) for row in rows]))
        if ids.values.ndim != 1 or ids.values.dtype.kind not in "iu":
            raise InputError("token ids must be integers, one list for each row")
        kept = ids.values != pad
        for at in np.flatnonzero(kept & ((ids.values < 0) | (ids.values >= len(_VOCABULARY))))[:1]:
            row = int(rows_of_values(ids)[at])
            raise RowError(row, int(at - ids.offsets[row]), f"{ids.values[at]} is not a token id")
        self._ids = wrap_ragged(ids.values[kept].astype(np.uint8), offsets_of(kept)[ids.offsets])

    @property
    def ids(self) -> Ragged:
        """Each token's place in `vocabulary`.

        Returns
        -------
        Ragged
            A row of uint8 for each string.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.tokenize(["V+N"]).ids[0].tolist()
        [7, 0]
        """
        return self._ids

    @property
    def strings(self) -> Strings:
        """The tokens joined into strings again.

        Returns
        -------
        Strings
            One for each row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.Tokens([[7, 0]]).strings[0]
        'V+N'
        """
        characters = TOKEN_BYTES[self._ids.values]
        offsets = offsets_of(1 + (characters[:, 1] != 0))[self._ids.offsets]
        return wrap_strings(make_text(characters[characters != 0], offsets[:-1], offsets[1:]))

    def padded(self, pad: int = -1) -> Array:
        """The ids as a matrix.

        Parameters
        ----------
        pad : int
            What fills the short rows. It may not be the id of a core token or of one in these rows.

        Returns
        -------
        ndarray
            Of int64, and as wide as the longest row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.tokenize(["V+N", "N"]).padded().tolist()
        [[7, 0], [0, -1]]
        """
        pad = check_integer("pad", pad, np.iinfo(np.int64).min)
        # A pad just past the core tokens stays usable as the vocabulary grows over it.
        if 0 <= pad < len(_VOCABULARY) and (pad < _N_CORE_TOKENS or pad in self._ids.values):
            raise InputError(f"pad={pad} is the id of the token {TOKENS[pad]!r}")
        lengths = self._ids.lengths
        matrix = np.full((len(self), lengths.max(initial=0)), pad, np.int64)
        matrix[np.arange(matrix.shape[1]) < lengths[:, None]] = self._ids.values
        return matrix

    def __len__(self) -> int:
        return len(self._ids)

    @overload
    def __getitem__(self, index: int) -> list[str]: ...
    @overload
    def __getitem__(self, index: slice) -> "Tokens": ...
    def __getitem__(self, index: Any) -> "list[str] | Tokens":
        ids = self._ids[index]
        return Tokens(ids) if isinstance(ids, Ragged) else [TOKENS[token] for token in ids]

    def __reduce__(self) -> tuple[Any, ...]:
        return Tokens, (self._ids,)

    def __repr__(self) -> str:
        return f"Tokens({preview(self)})"


def read_token_ids(
    strings: TextLike, errors: OnError, workers: int | None
) -> tuple[Ragged, dict[int, Fault]]:
    """Each row's ids, and the bad rows, which have none."""
    text = as_text(strings)
    lengths = np.minimum(text.stops - text.starts, MAX_CHARS)
    counts, places = np.empty((2, len(lengths)), np.int64)
    codes = np.empty(len(lengths), np.uint8)

    def task(first: int, last: int, stop: Array) -> Array:
        rows = slice(first, last)
        ids = np.empty(lengths[rows].sum(), np.uint8)
        chunk = slice_text(text, first, last)
        return ids[: tokenize_rows(chunk, _ANY_LABEL, ids, counts[rows], codes[rows], places[rows])]

    def describe(row: int) -> Fault:
        return describe_string_fault(text, row, codes[row], int(places[row]))

    ids = np.concatenate(run_chunks(task, lengths * CHAR_COST, workers))
    return wrap_ragged(ids, offsets_of(counts)), collect_faults(codes, describe, errors)


def tokenize(strings: TextLike, *, workers: int | None = None) -> Tokens:
    """Split strings into tokens.

    Parameters
    ----------
    strings : str or column of str
        IsalSR strings.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.

    Returns
    -------
    Tokens
        Each row's tokens, with their ids.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.tokenize(["V+NVs"])[0]
    ['V+', 'N', 'Vs']
    """
    ids, faults = read_token_ids(strings, "raise", workers)
    raise_first(faults, "raise")
    return Tokens(ids)
