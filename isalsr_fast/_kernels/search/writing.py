"""Writes tokens as text."""

from typing import NamedTuple

from isalsr_fast._kernels.base.jit import Array, inline
from isalsr_fast._kernels.dags.alphabet import FIRST_INSERTION
from isalsr_fast._kernels.dags.tokenizer import TOKEN_BYTES


class Page(NamedTuple):
    """Room for strings: row r is written from starts[r], and its end is put in stops[r]."""

    data: Array
    starts: Array
    stops: Array


@inline
def write_token(page: Page, at: int, token: int) -> int:
    """Returns where the next token goes. Needs TOKEN_ROOM even for a short token."""
    page.data[at], page.data[at + 1] = TOKEN_BYTES[token, 0], TOKEN_BYTES[token, 1]
    return at + 1 + (token >= FIRST_INSERTION)
