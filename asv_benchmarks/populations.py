"""Batches whose rows share much or nothing. Release 1.0 must be able to run all of this too."""

import numpy as np

import isalsr_fast as isr
from tests.datasets import data_file, read_lines

ENGINES = ("gplearn", "deap", "bingo", "operon")
GENERATION = 1000  # candidates in one call
VARIABLES = ["x0", "x1", "x2"]


def generations(engine, count):
    """So many batches of consecutive candidates from each of an engine's runs, evenly spread."""
    batches = []
    for problem in "feynman", "nguyen5":
        lines = read_lines(data_file(f"engines/{engine}_{problem}.txt.gz"))
        n_whole = max(len(lines) // GENERATION, 1)
        chosen = sorted({(2 * at + 1) * n_whole // (2 * count) for at in range(count)})
        batches += [lines[at * GENERATION : (at + 1) * GENERATION] for at in chosen]
    return batches


def unrelated_formulas(count):
    """Random trees in which each leaf has a constant of its own, so that no step stands twice."""
    rng = np.random.default_rng(0)

    def tree(n_leaves):
        if n_leaves == 1:
            text = f"({rng.uniform(0.5, 2):.9f} {rng.choice(['*', '+'])} {rng.choice(VARIABLES)})"
        else:
            left = rng.integers(1, n_leaves)
            text = f"({tree(left)} {rng.choice(list('+-*/'))} {tree(n_leaves - left)})"
        return f"{rng.choice(['sin', 'cos', 'tanh'])}({text})" if rng.random() < 0.25 else text

    return [tree(rng.integers(2, 9)) for _ in range(count)]


def power_formulas(count):
    """Fractional powers and atan, with no two alike."""
    numbers = np.random.default_rng(0).uniform(0.2, 2.8, (count, 4))
    return [f"x0^{a:.9f} * x1^{b:.9f} + atan({c:.9f}*x2 - {d:.9f})" for a, b, c, d in numbers]


def data(n_samples):
    X = np.random.default_rng(0).uniform(0.5, 3, (n_samples, len(VARIABLES)))
    return X, X[:, 0] * X[:, 1] / (1 + X[:, 2])


def scoring(batches, dialect, n_samples):
    """The call that scores the batches of formulas, one after the other."""
    variables = VARIABLES if dialect == "math" else None
    parsed = [isr.parse(batch, variables, dialect=dialect) for batch in batches]
    X, y = data(n_samples)
    return lambda: [isr.score(dags, X, y, workers=1) for dags in parsed]
