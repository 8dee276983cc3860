"""What `simplify` merges, and what it costs beside keys, SymEngine and SymPy. All on one core."""

import time
from functools import partial
from itertools import pairwise

import numpy as np
import symengine
import sympy

import isalsr_fast as isr
from asv_benchmarks.peers.measure import Figure, best_times
from tests import judges
from tests.algebra_cases import LARGE_FORMULAS, large_dag
from tests.datasets import FULL_DATA, data_file, read_lines

PROBLEMS = {"feynman": "I.10.7", "nguyen5": "Nguyen-5"}
WHOLE = (FULL_DATA / "engines").exists()  # no bound holds for a sample, which hardly repeats
# The classes of DEAP's whole streams under two other judges: collecting like terms and factors
# alone, and equality as rational functions of the variables and calls.
DEAP_CLASSES = {"feynman": (4138, 3922), "nguyen5": (1311, 1215)}
GENERATION = 1000  # formulas in one call
CLEARLY = 1.01  # one loss is worse than another past this factor


def tree_figures(quick):
    size, seen, n_trees = 6 if quick else 10, isr.Seen("fixed"), 0
    for trees in judges.tree_batches(size):
        seen.add(isr.simplify(trees, for_fitting=True))
        n_trees += len(trees)
    detail = f"{n_trees:,} trees; equality saturation leaves 80,407 of those up to 10"
    yield Figure(f"Families, up to {size} symbols", len(seen), "", detail, 90_000, 72_000, True)
    trees = isr.DagBatch.concatenate(judges.tree_batches(size - 1))
    pairs = judges.draw_merged_pairs(trees, 5 if quick else 300)
    strangers = [(a, b) for (a, _), (b, _) in pairwise(pairs[:51])]
    misfits = [models for pair in pairs if (models := judges.list_misfits(*pair))]
    merged = len(pairs) - len(misfits)
    by_sign = sum(all(map(judges.is_held_to_a_sign, models)) for models in misfits)
    unmerged = sum(not judges.list_misfits(*pair) for pair in strangers)
    detail = f"{merged} of {len(pairs)}, and in {by_sign} more abs keeps a constant from its sign; "
    detail += f"of {len(strangers)} pairs that are not merged, {unmerged}"
    yield Figure("Merged pairs that fit each other", 100 * merged / len(pairs), "%", detail, 95)


def merge_figures(problem):
    dags = judges.read_stream("deap", problem)
    before, after = judges.count_classes(dags), judges.count_classes(isr.simplify(dags))
    plain, limit = (100 * (before - after) / (before - other) for other in DEAP_CLASSES[problem])
    name, detail = f"Merges in deap_{problem}, of those by", f"{before:,} keys become {after:,}"
    yield Figure(f"{name} collecting alone", plain, "%", detail, 90)
    yield Figure(f"{name} rational equality", limit, "%", detail, None, 97)


def surplus_figure(engine, quick):
    streams = [judges.read_stream(engine, problem)[:: 100 if quick else 4] for problem in PROBLEMS]
    counts = [judges.count_surplus(dags, judges.draw_points(dags.n_vars, 80)) for dags in streams]
    before, after = np.sum(counts, axis=0)
    name, detail = f"Surplus constants left, {engine}", f"{after:,} of {before:,}"
    return Figure(name, 100 * after / before, "%", detail, 50, 15, True)


def cost_figures(quick):
    dags = judges.read_stream("operon", "feynman")
    modes = [partial(isr.simplify, dags, fitting, workers=1) for fitting in (False, True)]
    keying, *times = best_times(partial(isr.keys, dags, workers=1), *modes, rounds=9)
    for name, seconds in zip(("simplify", "simplify for fitting"), times, strict=True):
        detail = f"{1e6 * seconds / len(dags):.3g} against {1e6 * keying / len(dags):.3g} µs"
        yield Figure(f"{name}, in times of keys", seconds / keying, "x", detail, 6, 3, True)
    growth = {}
    for shape in LARGE_FORMULAS:
        rows = [large_dag(shape, n_nodes) for n_nodes in (900, 9000)]
        for fitting in (False, True):
            calls = [partial(isr.simplify, row, fitting, workers=1) for row in rows]
            small, large = best_times(*calls, rounds=1 if quick else 9)
            growth[shape + ", for fitting" * fitting] = large / small
    worst = max(growth, key=growth.get)
    detail = f"the worst of {len(LARGE_FORMULAS)} shapes: {worst}"
    yield Figure("simplify, from 900 to 9,000 nodes", growth[worst], "x", detail, 25, None, True)


def is_read_by_symengine(text):
    try:
        symengine.sympify(text)
    except RuntimeError:  # such as exp(1/0)
        return False
    return True


def system_figures(engine, quick):
    """From text to a count of classes. The peers simplify as they build an expression."""
    dags = judges.read_stream(engine, "feynman")[: 30 if quick else 2000]
    texts = [text for text in isr.to_infix(dags) if is_read_by_symengine(text)]

    def ours():
        simple = isr.simplify(isr.parse(texts, workers=1), workers=1)
        return len(isr.unique(simple, workers=1).index)

    (our_time,), n_ours = best_times(ours), ours()
    for name, system in ("SymEngine", symengine), ("SymPy", sympy):
        system.sympify(texts[0])
        start = time.perf_counter()  # once, since SymPy remembers what it has built
        n_theirs = len(set(map(system.sympify, texts)))
        ratio = (time.perf_counter() - start) / our_time
        detail = f"{n_ours:,} against {n_theirs:,} classes in {len(texts):,} formulas"
        yield Figure(f"parse, simplify and unique, {engine}, against {name}", ratio, "x", detail)


def fit_figures(quick):
    runs, losses = [], {}
    for problem, name in PROBLEMS.items():
        dags = isr.parse(
            read_lines(data_file(f"engines/operon_{problem}.txt.gz")), dialect="operon"
        )
        starts = range(0, 1 if quick else len(dags), GENERATION)
        batches = [dags[start : start + (50 if quick else GENERATION)] for start in starts]
        runs.append((batches, *isr.problems.ALL[name].data(300, seed=0)[:2]))

    def fit(simplify):
        scores = []
        for batches, X, y in runs:
            scorer = isr.Scorer(X, y, fit=True, simplify=simplify)
            scores += [scorer(batch, workers=1) for batch in batches]
        losses[simplify] = np.concatenate(scores)

    plain, simple = best_times(partial(fit, False), partial(fit, True), rounds=2)
    bounds = (1.5, 2.5) if WHOLE else ()
    detail = f"{simple:.3g} against {plain:.3g} s, {len(losses[True]):,} rows, 300 samples"
    yield Figure(
        "Scorer that fits, with simplify against without", plain / simple, "x", detail, *bounds
    )
    worse = 100 * np.mean(losses[True] > CLEARLY * losses[False])
    better = 100 * np.mean(losses[False] > CLEARLY * losses[True])
    detail = f"worse by 1% on {worse:.1f}% of the rows, better on {better:.1f}%"
    yield Figure(
        "Its worse losses less its better ones", worse - better, "%", detail, 5, None, True
    )


def figures(quick):
    yield from tree_figures(quick)
    for problem in PROBLEMS if WHOLE else ():
        yield from merge_figures(problem)
    for engine in "operon", "bingo":
        yield surplus_figure(engine, quick)
    yield from cost_figures(quick)
    for engine in "operon", "deap":
        yield from system_figures(engine, quick)
    yield from fit_figures(quick)
