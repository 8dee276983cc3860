"""One candidate a call, against `eval` of its text with NumPy and a mean squared error."""

from functools import partial

import numpy as np

from asv_benchmarks import one_by_one
from asv_benchmarks.peers.measure import Figure, best_times


def cost(name, ours, peer, rows, floor, target, rounds):
    """How many times as long `ours()` takes as `peer()`."""
    our_time, peer_time = best_times(ours, peer, rounds=rounds)
    detail = f"{1e6 * our_time / rows:.3g} against {1e6 * peer_time / rows:.3g} µs, {rows:,} rows"
    return Figure(name, our_time / peer_time, "x", detail, floor, target, lower_is_better=True)


def check_scores(ours, theirs):
    if np.isclose(ours, np.nan_to_num(theirs, nan=np.inf, posinf=np.inf)).mean() < 0.99:
        raise RuntimeError("the peer computes other scores")


def figures(quick):
    formulas, rounds = one_by_one.candidates(20 if quick else 1000), 1 if quick else 15
    with_eval = partial(one_by_one.with_eval, formulas)
    with_batch_calls = partial(one_by_one.with_batch_calls, formulas)
    check_scores(with_batch_calls(), with_eval())
    name = "time of parse and score, one row a call, over that of eval with NumPy"
    yield cost(name, with_batch_calls, with_eval, len(formulas), 1.5, 1, rounds)
