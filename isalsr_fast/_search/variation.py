"""Mutation and crossover of strings. Both work on whole tokens, so every child is valid."""

import numpy as np

from isalsr_fast._base.errors import (
    Fault,
    InputError,
    OnError,
    check_integer,
    raise_first,
)
from isalsr_fast._base.ragged import valid_rows
from isalsr_fast._base.seeds import Seed
from isalsr_fast._base.text_columns import Strings, TextLike, make_text, wrap_strings
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.tokens import read_token_ids
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import PAPER_LABELS
from isalsr_fast._kernels.search.draws import STREAM
from isalsr_fast._kernels.search.token_edits import (
    Crossover,
    Mutation,
    TokenRows,
    cross_rows,
    mutate_rows,
)
from isalsr_fast._search.arguments import (
    LabelsLike,
    check_share,
    draw_key,
    read_label_choice,
    tokens_over,
)
from isalsr_fast._search.sampling import MAX_TOKENS, TOKEN_COST, blank_page


def _read_parents(
    strings: TextLike, errors: OnError, workers: int | None, which: str = ""
) -> tuple[TokenRows, Array]:
    """The token ids, and which rows are bad. Those have no tokens."""
    ids, faults = read_token_ids(strings, errors, workers)
    named = {row: Fault(fault.position, fault.cause + which) for row, fault in faults.items()}
    raise_first(named, errors)
    return TokenRows(ids.values, ids.offsets), ~valid_rows(faults, len(ids))


def _read_limit(max_tokens: int | None) -> int:
    if max_tokens is None:
        return MAX_TOKENS
    return check_integer("max_tokens", max_tokens, 1, MAX_TOKENS)


def mutate(
    strings: TextLike,
    edits: int = 1,
    *,
    labels: LabelsLike = PAPER_LABELS,
    insert_share: float = 1 / 3,
    delete_share: float = 1 / 3,
    max_tokens: int | None = None,
    seed: Seed = None,
    errors: OnError = "raise",
    workers: int | None = None,
) -> Strings:
    """Each string after random edits, in which a token is inserted, deleted, or else replaced.

    Parameters
    ----------
    strings : str or column of str
        The parents.
    edits : int
        The number of edits of each.
    labels : str, list of str or OperatorSet
        New tokens are uniform over those that use no other labels. By default those of the paper.
    insert_share : float
        The chance of an insertion. An empty string always gets one.
    delete_share : float
        The chance of a deletion.
    max_tokens : int, optional
        A string of this many tokens or more gets a replacement instead of an insertion.
    seed : int, optional
        The same seed gives the same result. By default a new one is drawn.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or mask it.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.

    Returns
    -------
    Strings
        A child for each parent.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.mutate(["Vs"], insert_share=0, delete_share=1, seed=0)[0]
    ''
    """
    shares = check_share("insert_share", insert_share), check_share("delete_share", delete_share)
    if sum(shares) > 1:
        raise InputError(f"insert_share and delete_share add up to {sum(shares):g}, more than 1")
    edits, limit = check_integer("edits", edits, 0, MAX_TOKENS), _read_limit(max_tokens)
    tokens = tokens_over(read_label_choice(labels))
    parents, bad = _read_parents(strings, errors, workers)
    recipe = Mutation(draw_key(seed, "mutate"), tokens, edits, *shares, limit)
    counts = np.diff(parents.offsets)
    room = np.maximum(counts, np.minimum(counts + edits, limit))
    page = blank_page(room)

    def task(first: int, last: int, stop: Array) -> None:
        child = np.empty(room[first:last].max(initial=0), np.uint8)
        with borrow(STREAM) as scratch:
            mutate_rows(scratch, recipe, parents, first, last, child, page, stop)

    run_chunks(task, room * (TOKEN_COST + edits), workers)
    return wrap_strings(make_text(*page, bad))


def crossover(
    a: TextLike,
    b: TextLike,
    points: int = 1,
    *,
    max_tokens: int | None = None,
    seed: Seed = None,
    errors: OnError = "raise",
    workers: int | None = None,
) -> Strings:
    """One child for each pair: a[i] with a random piece replaced by a random piece of b[i].

    Parameters
    ----------
    a : str or column of str
        The parents that receive a piece.
    b : str or column of str
        As many parents, which give one.
    points : {1, 2}
        With one point the pieces are tails; with two, they lie between two cuts.
    max_tokens : int, optional
        A child is cut off after this many tokens.
    seed : int, optional
        The same seed gives the same result. By default a new one is drawn.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or mask it.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.

    Returns
    -------
    Strings
        A child for each pair.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> list(isr.crossover(["VsVs"] * 3, ["VcVc"] * 3, seed=0))
    ['VsVcVc', 'Vs', 'VsVsVcVc']
    """
    points, limit = check_integer("points", points, 1, 2), _read_limit(max_tokens)
    hosts, bad_hosts = _read_parents(a, errors, workers, " (in a)")
    donors, bad_donors = _read_parents(b, errors, workers, " (in b)")
    if len(bad_hosts) != len(bad_donors):
        raise InputError(f"a has {len(bad_hosts):,} rows, but b has {len(bad_donors):,}")
    recipe = Crossover(draw_key(seed, "crossover"), points, limit)
    room = np.minimum(np.diff(hosts.offsets + donors.offsets), limit)
    page = blank_page(room)

    def task(first: int, last: int, stop: Array) -> None:
        with borrow(STREAM) as scratch:
            cross_rows(scratch, recipe, hosts, donors, first, last, page)

    run_chunks(task, room * TOKEN_COST, workers)
    return wrap_strings(make_text(*page, bad_hosts | bad_donors))
