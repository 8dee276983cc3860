"""Levenshtein distances between canonical strings."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from isalsr_fast._base.errors import InputError, OnError, check_integer
from isalsr_fast._base.threads import run_chunks
from isalsr_fast._dags.batch import DagBatch, align
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._sameness.canonical import Method, canonicalize

MAX_CELLS = 1_000_000_000
_MASKED = -1
# rapidfuzz compares many queries at once, and prepares the choices again for each call.
_TILE_ROWS = 128
_TILE_COLUMNS = 4096
_TILE_COST = 20_000_000  # nanoseconds
_WORD_BITS = 64  # characters of a query that one step of the comparison covers
_ROW_BITS = 32  # a distance and a row share one integer, so that ties go to the lower row
_NO_NEIGHBOUR = np.iinfo(np.int64).max


class Nearest(NamedTuple):
    """Both have a row for each query and k columns, nearest first; -1 where there is none."""

    index: Array  # type: ignore[assignment]
    distance: Array


class Diversity(NamedTuple):
    n_rows: int  # that are not masked
    n_classes: int  # distinct canonical strings
    entropy: float  # of the classes' shares, in bits
    mean_distance: float  # over all pairs of rows
    novelty: Array  # each row's mean distance to the other rows
    n_inexact: int  # rows whose search did not finish


class StringClasses(NamedTuple):
    strings: list[str]  # distinct
    inverse: Array  # each row's place among them, or _MASKED
    n_inexact: int


def classify_strings(
    dags: DagBatch,
    method: Method,
    budget: int | None,
    errors: OnError,
    workers: int | None,
    progress: bool,
) -> StringClasses:
    """The classes of the rows' canonical strings, numbered by first appearance."""
    found = canonicalize(dags, method, budget, errors=errors, workers=workers, progress=progress)
    places: dict[str, int] = {}
    inverse = [
        _MASKED if string is None else places.setdefault(string, len(places))
        for string in found.strings
    ]
    n_inexact = int(np.count_nonzero(found.valid & ~found.exact))
    return StringClasses(list(places), np.array(inverse, np.int64), n_inexact)


def _aligned(
    a: DagsLike, b: DagsLike | None, n_vars: int | None, errors: OnError, workers: int | None
) -> list[DagBatch]:
    given = [a] if b is None else [a, b]
    return align(*(as_dags(dags, n_vars, errors, workers) for dags in given))


def _check_size(n_rows: int, n_columns: int, advice: str) -> None:
    if n_rows * n_columns > MAX_CELLS:
        raise InputError(
            f"the result would have {n_rows:,} by {n_columns:,} cells, "
            f"and the limit is {MAX_CELLS:,}: {advice}"
        )


def _scan(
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
    pair_cost = (1 + query_length // _WORD_BITS) * (1 + choice_length)
    width = int(np.clip(_TILE_COST / (_TILE_ROWS * pair_cost), 1, _TILE_COLUMNS))

    def task(first: int, last: int, stop: Array) -> None:
        for top in range(first, last, _TILE_ROWS):
            rows = slice(top, min(top + _TILE_ROWS, last))
            for left in range(0, len(choices), width):
                if stop[0]:
                    return
                columns = slice(left, left + width)
                tile = cdist(queries[rows], choices[columns], scorer=Levenshtein.distance)
                visit(rows, columns, tile)

    # Capped, so that a chunk has enough rows for a tile however many choices there are.
    row_cost = min(pair_cost * len(choices), _TILE_COST / _TILE_ROWS)
    run_chunks(task, np.full(len(queries), row_cost), workers, title)


def distance(
    a: DagsLike,
    b: DagsLike | None = None,
    *,
    n_vars: int | None = None,
    method: Method = "pruned",
    budget: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The edit distance between the canonical strings of each row of `a` and each of `b`.

    The result is int32 of shape (len(a), len(b)), with -1 for a masked row; `b` defaults to `a`.
    It is 0 exactly for same DAGs, whatever their constants. Variables are aligned by name, those
    of `a` first. A string that is not exact counts as it was found within `budget`.
    """
    batches = _aligned(a, b, n_vars, errors, workers)
    _check_size(len(batches[0]), len(batches[-1]), "take a part of the rows, or use nearest")
    sides = [classify_strings(dags, method, budget, errors, workers, progress) for dags in batches]
    queries, choices = sides[0], sides[-1]
    # A spare last row and column stand for the masked rows.
    shape = [len(side.strings) + (_MASKED in side.inverse) for side in (queries, choices)]
    table = np.full(shape, _MASKED, np.int32)
    filled = table[: len(queries.strings), : len(choices.strings)]

    def visit(rows: slice, columns: slice, tile: Array) -> None:
        filled[rows, columns] = tile

    _scan(queries.strings, choices.strings, visit, workers, "distance" if progress else None)
    if filled.shape == (len(queries.inverse), len(choices.inverse)):
        return table
    return table[np.ix_(queries.inverse, choices.inverse)]


def _first_of_each_class(inverse: Array, count: int) -> Array:
    """The rows that are among the first `count` of their class."""
    rows = np.argsort(inverse, kind="stable")
    ordered = inverse[rows]
    rank = np.arange(len(rows)) - np.searchsorted(ordered, ordered)
    return rows[(rank < count) & (ordered != _MASKED)]


def nearest(
    a: DagsLike,
    b: DagsLike | None = None,
    k: int = 1,
    *,
    n_vars: int | None = None,
    method: Method = "pruned",
    budget: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Nearest:
    """For each row of `a`, the `k` nearest rows of `b`: (index, distance), each (len(a), k).

    Without `b`, the nearest other rows of `a`. Ties go to the lower row, and a masked row neither
    has nor is a neighbour. The whole matrix of distances is never held.
    """
    k = check_integer("k", k, 1, MAX_CELLS)
    batches = _aligned(a, b, n_vars, errors, workers)
    _check_size(len(batches[0]), k, "take a part of the rows, or a smaller k")
    sides = [classify_strings(dags, method, budget, errors, workers, progress) for dags in batches]
    queries, choices = sides[0], sides[-1]
    count = k + (b is None)  # a row finds itself too
    candidates = _first_of_each_class(choices.inverse, count)
    best = np.full((len(queries.strings) + 1, count), _NO_NEIGHBOUR)

    def visit(rows: slice, columns: slice, tile: Array) -> None:
        pool = np.hstack([best[rows], tile.astype(np.int64) << _ROW_BITS | candidates[columns]])
        pool.partition(count - 1)
        best[rows] = pool[:, :count]

    strings = [choices.strings[place] for place in choices.inverse[candidates].tolist()]
    _scan(queries.strings, strings, visit, workers, "nearest" if progress else None)
    found, row_mask = best[queries.inverse], (1 << _ROW_BITS) - 1
    if b is None:
        found[found & row_mask == np.arange(len(found))[:, None]] = _NO_NEIGHBOUR
    found.sort()
    found = found[:, :k]
    found[found == _NO_NEIGHBOUR] = _MASKED
    index = np.where(found == _MASKED, _MASKED, found & row_mask)
    return Nearest(index, (found >> _ROW_BITS).astype(np.int32))


def diversity(
    dags: DagsLike,
    *,
    n_vars: int | None = None,
    method: Method = "pruned",
    budget: int | None = None,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> Diversity:
    """How varied a population's structures are. Constants' values and masked rows do not count.

    Means are NaN where there is no pair. The work grows as the square of the number of classes,
    but the memory does not.
    """
    dags = as_dags(dags, n_vars, errors, workers)
    strings, inverse, n_inexact = classify_strings(dags, method, budget, errors, workers, progress)
    counts = np.bincount(inverse[inverse != _MASKED])
    totals, n_rows = np.zeros(len(strings), np.int64), int(counts.sum())

    def visit(rows: slice, columns: slice, tile: Array) -> None:
        totals[rows] += tile @ counts[columns]

    _scan(strings, strings, visit, workers, "diversity" if progress else None)
    n_others = n_rows - 1 if n_rows > 1 else np.nan
    return Diversity(
        n_rows,
        len(strings),
        entropy=float((counts / n_rows * np.log2(n_rows / counts)).sum()),
        mean_distance=float(totals.astype(float) @ counts) / (n_rows * n_others),
        novelty=np.append(totals / n_others, np.nan)[inverse],
        n_inexact=n_inexact,
    )
