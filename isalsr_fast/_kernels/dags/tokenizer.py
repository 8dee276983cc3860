"""The tokenizer."""

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, inline, kernel
from isalsr_fast._kernels.base.limits import MAX_CHARS
from isalsr_fast._kernels.base.text import ABSENT_ROW, Text
from isalsr_fast._kernels.dags.alphabet import (
    ABSENT,
    FIRST_INSERTION,
    LABEL_ORDER,
    PLAIN_TOKENS,
    TOKENS,
)

TOKEN_ROOM = 2  # bytes
TOKEN_BYTES = np.array(TOKENS, "S2").view(np.uint8).reshape(-1, TOKEN_ROOM).copy()
_NO_TOKEN = 255


def _byte_table(entries: dict[str, int]) -> Array:
    table = np.full(256, _NO_TOKEN, np.uint8)
    table[list(map(ord, entries))] = list(entries.values())
    return table


# An insertion's id is the sum of its two characters' entries.
_BY_FIRST_BYTE = _byte_table(
    {token[0]: TOKENS.index(token) for token in TOKENS[: len(PLAIN_TOKENS) + 2]}
)
_BY_LABEL = _byte_table({label: 2 * index for index, label in enumerate(LABEL_ORDER)})
_LABEL_BYTES = np.frombuffer(LABEL_ORDER.encode(), np.uint8).copy()


@inline
def check_row(text: Text, row: int) -> int:
    if text.starts[row] == ABSENT_ROW:
        return status.MISSING
    if text.stops[row] - text.starts[row] > MAX_CHARS:
        return status.TOO_MANY_CHARS
    return status.OK


@inline
def first_token(data: Array, at: int) -> int:
    """The least id of a token that starts with this byte. Above all ids if none does."""
    return np.int64(_BY_FIRST_BYTE[data[at]])  # type: ignore[return-value]


@inline
def read_token(data: Array, at: int, end: int, arity: Array) -> tuple[int, int]:
    """The id of the token at `at` and where the next starts; or minus a status and its place."""
    token = first_token(data, at)
    if token < FIRST_INSERTION:
        return token, at + 1
    if token == _NO_TOKEN:
        return -status.UNKNOWN_CHARACTER, at
    if at + 1 == end:
        return -status.NO_LABEL, at
    if arity[data[at + 1]] == ABSENT:
        return -status.UNKNOWN_LABEL, at + 1
    return int(token + np.int64(_BY_LABEL[data[at + 1]])), at + 2


@inline
def split_move(token: int) -> tuple[int, int]:
    """The pointer and the direction of a move token."""
    return token >> 1, token & 1


@inline
def split_insertion(token: int) -> tuple[int, int]:
    """The pointer and the label of an insertion token."""
    return (token - FIRST_INSERTION) & 1, _LABEL_BYTES[(token - FIRST_INSERTION) >> 1]


@kernel
def tokenize_rows(
    text: Text, arity: Array, ids: Array, counts: Array, codes: Array, places: Array
) -> int:
    """Write all rows' token ids end to end, none for a bad row. Returns how many."""
    size = 0
    for row in range(len(text.starts)):
        code, at, count = check_row(text, row), text.starts[row], 0
        while code == status.OK and at < text.stops[row]:
            token, at = read_token(text.data, at, text.stops[row], arity)
            if token < 0:
                code, count = -token, 0
            else:
                ids[size + count] = token
                count += 1
        codes[row], places[row], counts[row] = code, at - text.starts[row], count
        size += count
    return size
