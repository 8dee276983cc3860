"""Levenshtein distances between canonical strings."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError, OnError, check_integer
from isalsr_fast._dags.batch import DagBatch, align
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._explore.comparing import NO_NEIGHBOUR, ROW_BITS, find_neighbours, scan_pairs
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._sameness.canonical import Method, canonicalize

MAX_CELLS = 1_000_000_000
_MASKED = -1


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
    """Measure the edit distance between the canonical strings of each pair of rows.

    It is 0 exactly for same DAGs, whatever their constants.

    Parameters
    ----------
    a : DagBatch or strings
        The DAGs. Strings need `n_vars`.
    b : DagBatch or strings, optional
        The DAGs to compare with; `a` by default. Variables are aligned by name, those of `a` first.
    n_vars : int, optional
        The number of variables that strings start from.
    method : {"pruned", "exhaustive", "fast", "wl"}
        Which canonical strings to compare, as in `canonicalize`.
    budget : int, optional
        The most search steps for a row. A string that is not exact counts as it was found.
    errors : {"raise", "mask"}
        Whether a bad row raises `RowError`, or is masked.
    workers : int, optional
        The number of threads. By default, one for each core.
    progress : bool
        Whether to show progress bars.

    Returns
    -------
    numpy.ndarray
        int32 of shape (len(a), len(b)), with -1 for a masked row.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.distance(["Vs", "Vc", "VsVc"], n_vars=1).tolist()
    [[0, 1, 2], [1, 0, 2], [2, 2, 0]]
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

    scan_pairs(queries.strings, choices.strings, visit, workers, "distance" if progress else None)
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
    """Find each row's nearest rows, by the edit distance of their canonical strings.

    Ties go to the lower row, and a masked row neither has nor is a neighbour. The whole matrix of
    distances is never computed.

    Parameters
    ----------
    a : DagBatch or strings
        The queries. Strings need `n_vars`.
    b : DagBatch or strings, optional
        The rows to search among. By default, the other rows of `a`.
    k : int
        How many neighbours to find.
    n_vars : int, optional
        The number of variables that strings start from.
    method : {"pruned", "exhaustive", "fast", "wl"}
        Which canonical strings to compare, as in `canonicalize`.
    budget : int, optional
        The most search steps for a row. A string that is not exact counts as it was found.
    errors : {"raise", "mask"}
        Whether a bad row raises `RowError`, or is masked.
    workers : int, optional
        The number of threads. By default, one for each core.
    progress : bool
        Whether to show progress bars.

    Returns
    -------
    Nearest
        `index` and `distance`, each of shape (len(a), k), nearest first; -1 where there is none.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> found = isr.nearest("Ve", ["VsVc", "Vs"], n_vars=1)
    >>> found.index.tolist(), found.distance.tolist()
    ([[1]], [[1]])
    """
    k = check_integer("k", k, 1, MAX_CELLS)
    batches = _aligned(a, b, n_vars, errors, workers)
    _check_size(len(batches[0]), k, "take a part of the rows, or a smaller k")
    sides = [classify_strings(dags, method, budget, errors, workers, progress) for dags in batches]
    queries, choices = sides[0], sides[-1]
    count = k + (b is None)  # a row finds itself too
    candidates = _first_of_each_class(choices.inverse, count)
    best = np.full((len(queries.strings) + 1, count), NO_NEIGHBOUR)

    strings = [choices.strings[place] for place in choices.inverse[candidates].tolist()]
    title = "nearest" if progress else None
    find_neighbours(queries.strings, strings, candidates, best, workers, title)
    found, row_mask = best[queries.inverse], (1 << ROW_BITS) - 1
    if b is None:
        found[found & row_mask == np.arange(len(found))[:, None]] = NO_NEIGHBOUR
    found.sort()
    found = found[:, :k]
    found[found == NO_NEIGHBOUR] = _MASKED
    index = np.where(found == _MASKED, _MASKED, found & row_mask)
    return Nearest(index, (found >> ROW_BITS).astype(np.int32))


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
    """Measure how varied a population's structures are.

    Constants' values and masked rows do not count. The work grows as the square of the number of
    classes, but the memory does not.

    Parameters
    ----------
    dags : DagBatch or strings
        The population. Strings need `n_vars`.
    n_vars : int, optional
        The number of variables that strings start from.
    method : {"pruned", "exhaustive", "fast", "wl"}
        Which canonical strings to compare, as in `canonicalize`.
    budget : int, optional
        The most search steps for a row. A string that is not exact counts as it was found.
    errors : {"raise", "mask"}
        Whether a bad row raises `RowError`, or is masked.
    workers : int, optional
        The number of threads. By default, one for each core.
    progress : bool
        Whether to show progress bars.

    Returns
    -------
    Diversity
        `n_rows`, `n_classes`, the `entropy` of the classes' shares in bits, the `mean_distance`
        over all pairs, each row's mean distance to the others as `novelty`, and `n_inexact`.
        Means are NaN where there is no pair.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> spread = isr.diversity(["Vs", "Vc", "vs", "vc"], n_vars=1)
    >>> spread.n_classes, spread.entropy
    (2, 1.0)
    """
    dags = as_dags(dags, n_vars, errors, workers)
    strings, inverse, n_inexact = classify_strings(dags, method, budget, errors, workers, progress)
    counts = np.bincount(inverse[inverse != _MASKED])
    totals, n_rows = np.zeros(len(strings), np.int64), int(counts.sum())

    def visit(rows: slice, columns: slice, tile: Array) -> None:
        totals[rows] += tile @ counts[columns]

    scan_pairs(strings, strings, visit, workers, "diversity" if progress else None)
    n_others = n_rows - 1 if n_rows > 1 else np.nan
    return Diversity(
        n_rows,
        len(strings),
        entropy=float((counts / n_rows * np.log2(n_rows / counts)).sum()),
        mean_distance=float(totals.astype(float) @ counts) / (n_rows * n_others),
        novelty=np.append(totals / n_others, np.nan)[inverse],
        n_inexact=n_inexact,
    )
