"""Mutation and crossover of token ids."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, inline, kernel, stopped
from isalsr_fast._kernels.search.draws import draw_below, draw_fraction, draw_from, start_stream
from isalsr_fast._kernels.search.writing import Page, write_token


class TokenRows(NamedTuple):
    """Row r has the tokens ids[offsets[r]:offsets[r + 1]]."""

    ids: Array
    offsets: Array


class Mutation(NamedTuple):
    key: np.uint64
    tokens: Array
    edits: int
    insert_share: float
    delete_share: float
    max_tokens: int


class Crossover(NamedTuple):
    key: np.uint64
    points: int
    max_tokens: int


@inline
def _write_tokens(page: Page, at: int, ids: Array, first: int, last: int) -> int:
    for index in range(first, last):
        at = write_token(page, at, ids[index])
    return at


@inline
def _replace(stream: Record, tokens: Array, child: Array, count: int) -> None:
    place = draw_below(stream, count)
    old = child[place]
    while child[place] == old:
        child[place] = draw_from(stream, tokens)


@inline
def _insert(stream: Record, tokens: Array, child: Array, count: int) -> None:
    place = draw_below(stream, count + 1)
    for index in range(count, place, -1):
        child[index] = child[index - 1]
    child[place] = draw_from(stream, tokens)


@inline
def _delete(stream: Record, child: Array, count: int) -> None:
    for index in range(draw_below(stream, count), count - 1):
        child[index] = child[index + 1]


@inline
def _edit(stream: Record, recipe: Mutation, child: Array, count: int) -> int:
    """Returns the new number of tokens."""
    chance = draw_fraction(stream)
    if count == 0 or (chance < recipe.insert_share and count < recipe.max_tokens):
        _insert(stream, recipe.tokens, child, count)
        return count + 1
    if chance >= 1 - recipe.delete_share:
        _delete(stream, child, count)
        return count - 1
    _replace(stream, recipe.tokens, child, count)
    return count


@kernel
def mutate_rows(
    scratch: Array,
    recipe: Mutation,
    parents: TokenRows,
    first: int,
    last: int,
    child: Array,
    page: Page,
    stop: Array,
) -> None:
    """`child` is room for the tokens of the longest result."""
    stream = scratch[0]
    for row in range(first, last):
        start_stream(stream, recipe.key, row)
        count = parents.offsets[row + 1] - parents.offsets[row]
        for index in range(count):
            child[index] = parents.ids[parents.offsets[row] + index]
        for _ in range(recipe.edits):
            if stopped(stop):
                return
            count = _edit(stream, recipe, child, count)
        page.stops[row] = _write_tokens(page, page.starts[row], child, 0, count)


@inline
def _draw_piece(stream: Record, parents: TokenRows, row: int, points: int) -> tuple[int, int]:
    """The range between two cuts. With one point, the second cut is the row's end."""
    start, end = parents.offsets[row], parents.offsets[row + 1]
    cut = start + draw_below(stream, end - start + 1)
    other = end if points == 1 else start + draw_below(stream, end - start + 1)
    return min(cut, other), max(cut, other)


@kernel
def cross_rows(
    scratch: Array, recipe: Crossover, a: TokenRows, b: TokenRows, first: int, last: int, page: Page
) -> None:
    stream = scratch[0]
    for row in range(first, last):
        start_stream(stream, recipe.key, row)
        gap, after_gap = _draw_piece(stream, a, row, recipe.points)
        piece, after_piece = _draw_piece(stream, b, row, recipe.points)
        at, room = page.starts[row], recipe.max_tokens
        for ids, start, end in (
            (a.ids, a.offsets[row], gap),
            (b.ids, piece, after_piece),
            (a.ids, after_gap, a.offsets[row + 1]),
        ):
            count = min(end - start, room)
            at = _write_tokens(page, at, ids, start, start + count)
            room -= count
        page.stops[row] = at
