"""`score` on whole generations, against release 1.0 and Operon, and where nothing is shared."""

from itertools import compress

import numpy as np

import isalsr_fast as isr
from asv_benchmarks import populations
from asv_benchmarks.peers.measure import speedup
from asv_benchmarks.peers.values import Operon, parse
from asv_benchmarks.populations import GENERATION, scoring
from asv_benchmarks.release import Release
from tests.datasets import FULL_DATA

# By samples. Short calls need many, or one slow spell of the machine covers them all.
ROUNDS = {100: 150, 1000: 40, 10_000: 9}
SAMPLE_COUNTS = tuple(ROUNDS)
GENERATIONS = 4  # of each run
# The floor and the target on the most samples.
BOUNDS = {"gplearn": (2, 3.5), "deap": (2, 3.5), "bingo": (1.3, 1.8), "operon": (1.2, 1.8)}
AT_MOST_A_TENTH_SLOWER = 1 / 1.1
# The samples are spread over a run, so they share little, and no floor can hold for them.
WHOLE = (FULL_DATA / "engines").exists()


def rounds_for(n_samples, quick):
    return 1 if quick else ROUNDS[n_samples]


def release_figures(release, n_samples, quick):
    def against(name, batches, dialect, *bounds):
        name, rows = f"score of {name}, {n_samples:,} samples", sum(map(len, batches))
        arguments, rounds = (batches, dialect, n_samples), rounds_for(n_samples, quick)
        return release.speedup(name, scoring, arguments, rows, *bounds, rounds=rounds)

    is_most = n_samples == SAMPLE_COUNTS[-1]
    for engine, bounds in BOUNDS.items():
        batches = populations.generations(engine, 1 if quick else GENERATIONS)
        yield against(f"{engine}'s generations", batches, engine, *bounds * (is_most and WHOLE))
    unrelated = populations.unrelated_formulas(20 if quick else 2 * GENERATION)
    batches = [unrelated[::2], unrelated[1::2]]
    yield against("unrelated formulas", batches, "math", AT_MOST_A_TENTH_SLOWER)
    alone = [[formula] for formula in unrelated[:200]]
    yield against("batches of one", alone, "math", AT_MOST_A_TENTH_SLOWER)


def operon_figure(n_samples, quick):
    """We give a formula up at its first NaN, which Operon does not. So those are left out."""
    X, y = populations.data(n_samples)
    batches = [
        list(compress(batch, np.isfinite(isr.score(parse(batch), X, y))))
        for batch in populations.generations("operon", 1 if quick else GENERATIONS)
    ]
    operon, out = Operon(X, y), np.empty((GENERATION, n_samples), np.float32)
    forests = [list(map(operon.tree, batch)) for batch in batches]
    return speedup(
        f"score of operon's generations, {n_samples:,} samples, against Operon's EvaluateTrees",
        scoring(batches, "operon", n_samples),
        lambda: [operon.evaluate(trees, out[: len(trees)]) for trees in forests],
        sum(map(len, batches)),
        target=5 if n_samples == SAMPLE_COUNTS[-1] and WHOLE else None,
        rounds=rounds_for(n_samples, quick),
    )


def figures(quick):
    with Release() as release:
        for n_samples in SAMPLE_COUNTS[: 1 if quick else None]:
            if release:
                yield from release_figures(release, n_samples, quick)
            yield operon_figure(n_samples, quick)
