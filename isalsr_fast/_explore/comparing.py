"""Levenshtein distances between two lists of strings, a tile of pairs at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from isalsr_fast._base.threads import run_chunks
from isalsr_fast._kernels.base.jit import Array

# rapidfuzz compares many queries at once, and prepares the choices again for each call.
_TILE_ROWS = 128
_TILE_COLUMNS = 4096
_NEAR_TILE_COLUMNS = 512  # narrower, so that the bounds tighten sooner
_TILE_COST = 20_000_000  # nanoseconds
_WORD_BITS = 64  # characters of a query that one step of the comparison covers
# A neighbour is one integer, with its distance above its row, so that ties go to the lower row.
ROW_BITS = 32
NO_NEIGHBOUR = np.iinfo(np.int64).max


def _tile_width(query_length: float, choice_length: float, most: int) -> int:
    pair_cost = (1 + query_length // _WORD_BITS) * (1 + choice_length)
    return int(np.clip(_TILE_COST / (_TILE_ROWS * pair_cost), 1, most))


def _for_each_tile_row(
    visit: Callable[[slice, Array], None], n_rows: int, workers: int | None, title: str | None
) -> None:
    def task(first: int, last: int, stop: Array) -> None:
        for top in range(first, last, _TILE_ROWS):
            visit(slice(top, min(top + _TILE_ROWS, last)), stop)

    # At this cost a chunk has just enough rows for a tile.
    run_chunks(task, np.full(n_rows, _TILE_COST / _TILE_ROWS), workers, title)


def scan_pairs(
    queries: list[str],
    choices: list[str],
    visit: Callable[[slice, slice, Array], None],
    workers: int | None,
    title: str | None,
) -> None:
    """Call `visit(rows, columns, distances)` on tiles that cover all pairs.

    The tiles of a row all go to one thread.
    """
    if not (queries and choices):
        return
    query_length, choice_length = (sum(map(len, side)) / len(side) for side in (queries, choices))
    width = _tile_width(query_length, choice_length, _TILE_COLUMNS)

    def visit_rows(rows: slice, stop: Array) -> None:
        for left in range(0, len(choices), width):
            if stop[0]:
                return
            columns = slice(left, left + width)
            visit(
                rows, columns, cdist(queries[rows], choices[columns], scorer=Levenshtein.distance)
            )

    _for_each_tile_row(visit_rows, len(queries), workers, title)


def _by_length(strings: list[str], among: Array) -> tuple[Array, Array, Array]:
    """Those places sorted by their strings' lengths, the strings, and the lengths."""
    order = np.array(sorted(among.tolist(), key=lambda at: (len(strings[at]), strings[at])), int)
    texts = np.array(strings, object)[order]
    return order, texts, np.fromiter(map(len, texts), np.int64, len(texts))


def _outward(lengths: Array, centre: int, width: int) -> Iterator[slice]:
    """Stretches of the sorted `lengths`, those nearest to the centre first."""
    lefts = np.arange(0, len(lengths), width)
    middles = lengths[np.minimum(lefts + width // 2, len(lengths) - 1)]
    for left in lefts[np.argsort(np.abs(middles - centre), kind="stable")].tolist():
        yield slice(left, left + width)


def _settle_equal(queries: list[str], choices: list[str], rows: Array, best: Array) -> Array:
    """Fill in the queries that have enough equal choices, and return the others."""
    equal, count = defaultdict(list), best.shape[1]
    for string, row in zip(choices, rows.tolist(), strict=True):
        equal[string].append(row)
    for at, string in enumerate(queries):
        if len(equal.get(string, ())) >= count:
            best[at] = sorted(equal[string])[:count]
    return np.flatnonzero(best[: len(queries), 0] == NO_NEIGHBOUR)


def find_neighbours(
    queries: list[str],
    choices: list[str],
    rows: Array,
    best: Array,
    workers: int | None,
    title: str | None,
) -> None:
    """Fill best[i], which starts as NO_NEIGHBOUR, with query i's nearest, in any order.

    `rows` has the row of each choice. A distance is at least the difference of the lengths, so
    only choices of about a query's length are compared, and only up to its worst neighbour so far.
    """
    query_order, query_texts, query_lengths = _by_length(
        queries, _settle_equal(queries, choices, rows, best)
    )
    order, texts, lengths = _by_length(choices, np.arange(len(choices)))
    rows, count = rows[order], best.shape[1]

    def visit_rows(tile: slice, stop: Array) -> None:
        found, own = best[query_order[tile]], query_lengths[tile]
        reach = found.max(axis=1) >> ROW_BITS
        width = _tile_width(own[-1], own[-1], _NEAR_TILE_COLUMNS)
        for columns in _outward(lengths, own[len(own) // 2], width):
            gap = np.maximum(lengths[columns][0] - own, own - lengths[columns][-1])
            near = np.flatnonzero(gap <= reach)
            if stop[0] or not near.size:
                continue
            # A distance past the cut-off comes back as one more, which is no row's neighbour.
            distances = cdist(
                query_texts[tile][near].tolist(),
                texts[columns].tolist(),
                scorer=Levenshtein.distance,
                score_cutoff=int(reach[near].max()),
                dtype=np.int64,
            )
            better = distances.min(axis=1) <= reach[near]
            near = near[better]
            pool = np.hstack([found[near], distances[better] << ROW_BITS | rows[columns]])
            pool.partition(count - 1)
            found[near], reach[near] = pool[:, :count], pool[:, count - 1] >> ROW_BITS
        best[query_order[tile]] = found

    _for_each_tile_row(visit_rows, len(query_order), workers, title)
