"""Canonical strings and keys, against nauty."""

from functools import partial

import numpy as np
import pynauty

import isalsr_fast as isr
from asv_benchmarks.peers.measure import Figure, best_times, speedup
from asv_benchmarks.workloads import (
    ENGINES,
    count_rows,
    distinct,
    engine_strings,
    journal_strings,
    on_each,
    paper_strings,
    stream_strings,
)
from tests import shapes
from tests.support import batch_of
from tests.twin import nauty
from tests.twin.strings import s2d


def nauty_on(groups):
    """A call that certifies the same DAGs, whose graphs are built beforehand."""
    graphs = [nauty.build(s2d(row, m))[0] for m, rows in groups.items() for row in rows]
    return lambda: [pynauty.certificate(graph) for graph in graphs]


def ratio(name, slow, fast, rounds=5, **bounds):
    slow_time, fast_time = best_times(slow, fast, rounds=rounds)
    detail = f"{1e3 * slow_time:.4g} against {1e3 * fast_time:.4g} ms"
    return Figure(name, slow_time / fast_time, "x", detail, **bounds)


def shortest_strings(quick):
    groups = distinct(paper_strings(300 if quick else 60_000))
    yield speedup(
        "w** of random strings, against nauty",
        lambda: on_each(isr.canonicalize, groups),
        nauty_on(groups),
        count_rows(groups),
        floor=1,
        target=2,
        rounds=9,
    )
    many = isr.random_strings(10_000 if quick else 10_000_000, seed=0).tolist()
    tenth = many[: len(many) // 10]
    yield ratio(
        f"w** of {len(tenth):,} strings, one core's time over two cores'",
        lambda: isr.canonicalize(tenth, n_vars=2, workers=1),
        lambda: isr.canonicalize(tenth, n_vars=2, workers=2),
        floor=1.6,
    )
    # All ten tenths, so that both sides run equally long and meet the machine's slow spells alike.
    tenths = [many[first : first + len(tenth)] for first in range(0, len(many), len(tenth))]
    whole, in_parts = best_times(
        lambda: isr.canonicalize(many, n_vars=2),
        lambda: [len(isr.canonicalize(part, n_vars=2)) for part in tenths],
        rounds=3,
    )
    yield Figure(
        f"w**, time of {len(many):,} strings over that of {len(tenth):,}",
        10 * whole / in_parts,
        detail=f"{whole:.3g} against {in_parts / 10:.3g} s",
        floor=11,
        lower_is_better=True,
    )


def keys(quick):
    groups = distinct(engine_strings())
    peer, rows = nauty_on(groups), count_rows(groups)
    yield speedup(
        "keys of real candidates, against nauty",
        lambda: on_each(isr.keys, groups),
        peer,
        rows,
        3,
        6,
        rounds=15,
    )
    yield speedup(
        "fast strings of real candidates, against nauty",
        lambda: on_each(isr.canonicalize, groups, method="fast"),
        peer,
        rows,
        target=2,
    )
    for shape in (shapes.chain, shapes.star, shapes.comb, shapes.random_tree):
        small, large = (batch_of([shape(size)] * 5) for size in (900, 9000))
        yield ratio(
            f"key of a {shape.__name__.replace('_', ' ')}, 9,000 nodes over 900",
            lambda dags=large: isr.keys(dags, workers=1),
            lambda dags=small: isr.keys(dags, workers=1),
            floor=25,
            lower_is_better=True,
        )
    branches = batch_of([shapes.branches(200)])
    (seconds,) = best_times(lambda: isr.keys(branches, workers=1))
    yield Figure("key of 200 identical branches under one sum", 1e3 * seconds, "ms")


def exact_share(results):
    return 100 * np.concatenate([result.exact for result in results]).mean()


def default_budget(quick):
    sampled = engine_strings("operon")
    for what, groups in (("", sampled), ("other ", stream_strings("operon", 8))):
        name = f"w** of Operon's {what}candidates"
        share = exact_share(on_each(isr.canonicalize, groups))
        yield Figure(f"{name}, exact", share, "%", f"{count_rows(groups):,} rows", 80, 85)
        yield ratio(
            f"{name}, time over nauty's",
            partial(on_each, isr.canonicalize, groups),
            nauty_on(groups),
            floor=40,
            target=20,
            lower_is_better=True,
        )
    yield from unfinished_rows(sampled, on_each(isr.canonicalize, sampled), quick)


def journal_version(quick):
    groups, options = journal_strings(), {"method": "wl", "normalize": False}
    yield ratio(
        f"ŵ of {count_rows(groups):,} rows, time over that of fast strings",
        lambda: on_each(isr.canonicalize, groups, **options),
        lambda: on_each(isr.canonicalize, groups, method="fast"),
        rounds=15,
        floor=4,
        target=2,
        lower_is_better=True,
    )
    (seconds,) = best_times(lambda: isr.canonicalize("Vk" * 200, n_vars=1, workers=1, **options))
    yield Figure("ŵ of Vk 200 times", 1e3 * seconds, "ms")
    for engine in ENGINES:
        share = exact_share(on_each(isr.canonicalize, engine_strings(engine), **options))
        yield Figure(f"ŵ of real candidates, exact, {engine}", share, "%", target=99.9)


def unfinished_rows(groups, results, quick):
    """On every twentieth of them, since 1,000 times the budget takes about a second a row."""
    lengths = np.zeros(3)
    for (n_vars, rows), result in zip(groups.items(), results, strict=True):
        for row in np.flatnonzero(~result.exact)[:: 100 if quick else 20]:
            budget = (10 if quick else 1000) * int(result.steps[row])
            longer = isr.canonicalize(rows[row], budget=budget, n_vars=n_vars).strings[0]
            fast = isr.canonicalize(rows[row], "fast", n_vars=n_vars).strings[0]
            ours = len(result.strings[row])
            lengths += ours, min(len(longer), ours), len(fast)
    ours, best, fast = lengths
    yield Figure(
        "unfinished strings, longer than with 1,000 times their steps",
        100 * (ours / best - 1),
        "%",
        target=3,
        lower_is_better=True,
    )
    yield Figure("unfinished strings, shorter than fast strings", 100 * (1 - ours / fast), "%")


def figures(quick):
    for area in (shortest_strings, keys, default_budget, journal_version):
        yield from area(quick)
