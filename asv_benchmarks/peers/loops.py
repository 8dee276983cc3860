"""Scorer against score, and whole runs of DEAP and Bingo with and without us. All on one core."""

import time
import warnings
from itertools import product
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import isalsr_fast as isr
from asv_benchmarks.peers.measure import Figure, best_times
from asv_benchmarks.release import Release
from tests.datasets import FULL_DATA, data_file, read_lines

STREAMS = ("gplearn_nguyen5", "gplearn_feynman")
GENERATION = 1000  # formulas in one call
ROW_COUNTS = (100, 1000, 10_000, 100_000)
PROBLEMS = ("Nguyen-5", "Nguyen-10", "I.10.7")
SEEDS = 5
EXACT = 1e-12  # errors under this, as a share of the variance, are all equally good


def stream_calls(stream, n_samples):
    """Scoring a run one generation at a time: with a new Scorer, and with plain `score`."""
    dags = isr.parse(read_lines(data_file(f"engines/{stream}.txt.gz")), dialect="gplearn")
    batches = [dags[start : start + GENERATION] for start in range(0, len(dags), GENERATION)]
    X = np.random.default_rng(0).uniform(-1, 1, (n_samples, dags.n_vars))
    y = np.sin(X).sum(axis=1)

    def cached():
        scorer = isr.Scorer(X, y)
        return [scorer(batch, workers=1) for batch in batches]

    return cached, lambda: [isr.score(batch, X, y, workers=1) for batch in batches], len(dags)


def row_by_row_or_cached(stream, n_samples):
    """Release 1.0's `score` computes every row, and so shows what remembering them saves."""
    cached, plain, _ = stream_calls(stream, n_samples)
    return cached if hasattr(isr, "simplify") else plain


def scorer_figures(stream, quick):
    # The samples are spread over the run, so they hardly repeat, and no floor can hold for them.
    whole = (FULL_DATA / "engines").exists()
    n_samples, rounds = (200, 1) if quick else (20_000, 3)
    name = f"Scorer, {stream}{'' if whole else ' (sample)'}"
    with Release() as release:
        if release:
            arguments, rows = (stream, n_samples), stream_calls(stream, 1)[2]
            title, floor = f"{name}, {n_samples:,} samples", 1.5 if whole else None
            figure = release.speedup(
                title, row_by_row_or_cached, arguments, rows, floor, None, rounds
            )
            yield figure._replace(name=figure.name + "'s score")
    gains = {}
    for count in ROW_COUNTS[: 1 if quick else None]:
        cached, plain = best_times(*stream_calls(stream, count)[:2], rounds=rounds)
        gains[count] = plain / cached
    detail = ", ".join(f"{gain:.2f}x on {count:,}" for count, gain in gains.items())
    yield Figure(f"{name}, {count:,} samples, against score", gains[count], "x", detail)


class Uncached:
    """Stands in for a Scorer, and remembers nothing."""

    def __init__(self, X, y):
        self.data = X, y

    def __call__(self, dags, **options):
        return isr.score(dags, *self.data, **options)

    def fit_constants(self, dags, **options):
        return isr.fit_constants(dags, *self.data, **options)[:2]


class Timed:
    """An engine's evaluation, and the time spent in it."""

    def __init__(self, evaluation):
        self.evaluation, self.seconds = evaluation, 0.0

    def __call__(self, *arguments):
        start = time.perf_counter()
        result = self.evaluation(*arguments)
        self.seconds += time.perf_counter() - start
        return result

    def __getattr__(self, name):
        return getattr(self.evaluation, name)


class Run(NamedTuple):
    seconds: float
    evaluating: float
    error: float  # of the best individual on held-out points, by the engine's own evaluation


def deap_run(variant, X, y, seed, quick):
    """The timed evaluation, and the best individual as a function."""
    from deap import gp

    from docs.examples import with_deap
    from isalsr_fast.interop.deap import Evaluator

    pset, columns = with_deap.make_primitives(X.shape[1]), X.T.copy()

    def evaluate(tree):
        error = np.mean((gp.compile(tree, pset)(*columns) - y) ** 2)
        return (error if np.isfinite(error) else np.inf,)

    timed = Timed(lambda function, trees: list(map(function, trees)))
    if variant != "stock":
        evaluate = Evaluator(pset, X, y, workers=1)
        timed = Timed(evaluate.map)
    if variant == "uncached":
        evaluate.scorer = Uncached(X, y)
    toolbox = with_deap.make_toolbox(pset)
    toolbox.register("evaluate", evaluate)
    toolbox.register("map", timed)
    best = with_deap.evolve(toolbox, *((30, 2) if quick else (300, 40)), seed)
    return timed, lambda points: gp.compile(best, pset)(*points.T)


def bingo_run(variant, X, y, seed, quick):
    from bingo.evaluation.evaluation import Evaluation as StockEvaluation
    from bingo.local_optimizers.local_opt_fitness import LocalOptFitnessFunction
    from bingo.local_optimizers.scipy_optimizer import ScipyOptimizer
    from bingo.symbolic_regression import ExplicitRegression, ExplicitTrainingData

    from docs.examples import with_bingo
    from isalsr_fast.interop.bingo import Evaluation

    if variant == "stock":  # its compiled classes, with the optimiser of its SymbolicRegressor
        error = ExplicitRegression(ExplicitTrainingData(X, y), "mse")
        optimizer = ScipyOptimizer(error, method="lm", tol=1e-5)
        evaluation = StockEvaluation(LocalOptFitnessFunction(error, optimizer))
    else:
        evaluation = Evaluation(X, y, workers=1)
    if variant == "uncached":
        evaluation.scorer = evaluation.fitter = Uncached(X, y)
    timed, parts = Timed(evaluation), with_bingo.make_parts(X.shape[1])
    best = with_bingo.evolve(timed, parts, *((20, 2) if quick else (200, 30)), seed)
    return timed, lambda points: best.evaluate_equation_at(points)[:, 0]


def measure(run, variant, problem, seed, quick):
    X, y, X_test, y_test = isr.problems.ALL[problem].data(1000, 1000, seed=seed)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        start = time.perf_counter()
        timed, predict = run(variant, X, y, seed, quick)
        seconds = time.perf_counter() - start
        error = np.mean((predict(X_test) - y_test) ** 2) / y_test.var()
    return Run(seconds, timed.seconds, np.clip(np.nan_to_num(error, nan=1), EXACT, 1))


def engine_figures(engine, run, target, quick):
    variants = "stock", "uncached", "ours"
    for variant in variants:  # imports and compiles
        measure(run, variant, PROBLEMS[0], 0, True)
    cases = list(product(PROBLEMS, range(1 if quick else SEEDS)))
    table = np.array([[measure(run, one, *case, quick) for one in variants] for case in cases])
    stock, uncached, ours = (Run(*row) for row in table.sum(axis=0))

    def ratio(name, before, after, *bounds):
        detail = f"{after:.3g} against {before:.3g} s, {len(cases)} runs"
        return Figure(f"{engine}, {name}", before / after, "x", detail, *bounds)

    yield ratio("whole runs", stock.seconds, ours.seconds, 1, target)
    yield ratio("evaluation phase", stock.evaluating, ours.evaluating)
    yield ratio("of that, compiled evaluation", stock.evaluating, uncached.evaluating)
    yield ratio("of that, deduplication", uncached.evaluating, ours.evaluating)
    theirs, _, mine = table[:, :, Run._fields.index("error")].T
    better, worse = np.sum(mine < 0.99 * theirs), np.sum(theirs < 0.99 * mine)
    detail = (
        f"median held-out MSE / variance {np.median(mine):.2g} against {np.median(theirs):.2g}; "
        f"better in {better} runs, worse in {worse}"
    )
    worsening = round(float(np.median(mine / theirs)), 2)
    yield Figure(f"{engine}, final error, median ratio", worsening, "x", detail, 1, None, True)


def figures(quick):
    for stream in STREAMS:
        yield from scorer_figures(stream, quick)
    yield from engine_figures("DEAP", deap_run, 2, quick)
    yield from engine_figures("Bingo", bingo_run, 3, quick)
