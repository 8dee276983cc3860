"""One candidate a call: against `eval` of its text with NumPy, and against our batch calls."""

from functools import partial

import numpy as np

import isalsr_fast as isr
from asv_benchmarks import one_by_one
from asv_benchmarks.first_calls import TRIVIAL_PROGRAM
from asv_benchmarks.one_by_one import VARIABLES, X, Y
from asv_benchmarks.peers.measure import Figure, best_times, speedup


def cost(name, our_time, peer_time, rows, floor=None, target=None):
    """How many times as long as the peer we take."""
    detail = f"{1e6 * our_time / rows:.3g} against {1e6 * peer_time / rows:.3g} µs, {rows:,} rows"
    return Figure(name, our_time / peer_time, "x", detail, floor, target, lower_is_better=True)


def check_scores(ours, theirs):
    if np.isclose(ours, np.nan_to_num(theirs, nan=np.inf, posinf=np.inf)).mean() < 0.99:
        raise RuntimeError("the peer computes other scores")


def python_figures(formulas, rounds):
    with_eval = partial(one_by_one.with_eval, formulas)
    with_batch_calls = partial(one_by_one.with_batch_calls, formulas)
    with_workspace = partial(one_by_one.with_workspace, one_by_one.make_workspace(), formulas)
    for ours in with_batch_calls, with_workspace:
        check_scores(ours(), with_eval())
    name = "time of parse and score, one row a call, over that of eval with NumPy"
    yield cost(name, *best_times(with_batch_calls, with_eval, rounds=rounds), len(formulas), 1.5, 1)
    name = "load_formula and score from Python, against eval with NumPy"
    yield speedup(name, with_workspace, with_eval, len(formulas), 3, 8, rounds)


def compiled_figures(formulas, which, floor, rounds):
    """A key or a score costs what it adds to a loop that only loads each formula."""
    dags, rows = isr.parse(formulas, VARIABLES), len(formulas)
    keys, scores = np.empty((rows, 2), np.uint64), np.empty(rows)
    work = one_by_one.make_workspace()
    loop = partial(one_by_one.in_compiled_code, work, *one_by_one.pack(formulas))
    loading, with_keys, with_scores, batch_keys, batch_scores = best_times(
        partial(loop, keys[:0], scores[:0]),
        partial(loop, keys, scores[:0]),
        partial(loop, keys[:0], scores),
        partial(isr.keys, dags, workers=1),
        partial(isr.score, dags, X, Y, workers=1),
        rounds=rounds,
    )
    if (keys != isr.keys(dags)).any() or (scores != isr.score(dags, X, Y)).any():
        raise RuntimeError("the workspace and the batch calls differ")
    name = "time of a {} in compiled code over a row of the batch call, " + which
    yield cost(name.format("key"), with_keys - loading, batch_keys, rows, floor)
    yield cost(name.format("score"), with_scores - loading, batch_scores, rows, floor)


def compiling_figure(rounds):
    programs = ("-c", one_by_one.USERS_PROGRAM), TRIVIAL_PROGRAM
    ours, trivial = best_times(
        *(partial(one_by_one.run_python, *p) for p in programs), rounds=rounds
    )
    name = "time of a program that compiles its loop, cache warm, over a trivial Numba program"
    detail = f"{ours:.3g} against {trivial:.3g} s"
    return Figure(name, ours / trivial, "x", detail, floor=5, lower_is_better=True)


def figures(quick):
    count, rounds = (20, 1) if quick else (1000, 15)
    formulas = one_by_one.candidates(count)
    yield from python_figures(formulas, rounds)
    yield from compiled_figures(formulas, "candidates from all over a run", 1.5, 10 * rounds)
    # Neighbours in a run have the most subexpressions in common, which a batch computes once.
    neighbours = one_by_one.candidates(2**31)[-count:]
    yield from compiled_figures(neighbours, "a run's last candidates", None, 10 * rounds)
    yield compiling_figure(min(rounds, 5))
