"""Simplifies each row: passes of reading and spelling, until one changes nothing."""

import numpy as np

from isalsr_fast._kernels.algebra.forms import TIED, form_of
from isalsr_fast._kernels.algebra.listing import (
    SimplifiedRows,
    are_equal,
    count_edges,
    load_listing,
    store_listing,
)
from isalsr_fast._kernels.algebra.reading import read_listing
from isalsr_fast._kernels.algebra.relisting import spell
from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.hashing import mix
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, stopped
from isalsr_fast._kernels.base.limits import MAX_EDGES, MAX_NODES
from isalsr_fast._kernels.dags.graph import Columns

MAX_PASSES = 32
NO_DIGEST = np.uint64(0)
LACKS_LABEL = 255  # a status: the row cannot be made well formed in its set's labels
N_NODES, N_EDGES, N_CONSTANTS, CODE = range(4)  # the rows of `reports`


@inline
def _status_of(listing: Record) -> int:
    if listing.n_lines > MAX_NODES:
        return status.TOO_MANY_NODES
    if count_edges(listing) > MAX_EDGES:
        return status.TOO_MANY_EDGES
    return LACKS_LABEL if listing.lacks_label else status.OK


@inline
def _digest_of(work: Record, term: int) -> np.uint64:
    """If reading a listing gives the digest that it was spelled from, it need not be spelled again.

    A digest shows neither which unknowns are tied, nor which numbers are free.
    """
    given, form = work.terms[term], form_of(work, term)
    if form.marks & TIED:
        return NO_DIGEST
    return mix(form.digest + np.float64(given.weight).view(np.uint64)) + np.uint64(given.free)


@helper
def simplify_row(work: Record, dags: Columns, fixed: Array, row: int, stop: Array) -> int:
    """Which of `work.listings` holds the result. The caller has set `work.semantics`.

    A pass that fails is dropped, and so fails again if the result is simplified.
    """
    work.n_vars, work.failed, held = dags.n_vars, False, 0
    load_listing(work, work.listings[held], dags, fixed, row)
    spelled = NO_DIGEST
    for _ in range(MAX_PASSES):
        old, new = work.listings[held], work.listings[1 - held]
        term = read_listing(work, old)
        digest = _digest_of(work, term)
        if digest == spelled and digest != NO_DIGEST and not work.blended:
            break
        if not work.failed:
            spell(work, new, term)
        if work.failed or _status_of(new) != status.OK or stopped(stop):
            break
        if are_equal(old, new, dags.n_vars):
            break
        held, spelled = 1 - held, digest
    return held


@kernel
def simplify_rows(
    scratch: Array,
    dags: Columns,
    fixed: Array,
    first: int,
    last: int,
    out: SimplifiedRows,
    reports: Array,
    stop: Array,
) -> int:
    """Returns the row after the last that fitted into `out`. A bad row takes no room."""
    work = scratch[0]
    node = edge = constant = 0
    for row in range(first, last):
        listing = work.listings[simplify_row(work, dags, fixed, row, stop)]
        reports[CODE, row] = _status_of(listing)
        if reports[CODE, row] != status.OK:
            continue
        n_nodes, n_edges = listing.n_lines - dags.n_vars, count_edges(listing)
        reports[N_NODES, row], reports[N_EDGES, row] = n_nodes, n_edges
        reports[N_CONSTANTS, row] = listing.n_constants
        if edge + n_edges > len(out.edges):  # no column is longer than that of the edges
            return row
        store_listing(listing, dags.n_vars, out, node, edge, constant)
        node, edge, constant = node + n_nodes, edge + n_edges, constant + listing.n_constants
    return last
