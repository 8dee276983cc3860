"""`score` of powers and of single functions, against release 1.0, which calls the C library."""

import numpy as np

import isalsr_fast as isr
from asv_benchmarks import populations
from asv_benchmarks.release import Release

FUNCTIONS = ("atan", "asin", "acos", "sinh", "cosh", "cbrt", "erf")  # those of the release
N_SAMPLES = 10_000


def calls_of(name, count):
    """No two are alike, and the operands lie within ±1."""
    return [f"{name}({factor:.9f}*x0)" for factor in np.linspace(-0.33, 0.33, count)]


def scoring_under(formulas, operators="ieee", dtype="float64"):
    dags = isr.parse(formulas, populations.VARIABLES, operators=operators)
    X, y = populations.data(N_SAMPLES)
    return lambda: isr.score(dags, X, y, dtype=dtype, workers=1)


def differentiating(formulas):
    dags = isr.parse(formulas, populations.VARIABLES)
    X, _ = populations.data(N_SAMPLES // 10)
    return lambda: isr.differentiate(dags, X, "variables", workers=1)


def figures(quick):
    count, rounds = (4, 1) if quick else (200, 5)
    powers, title = populations.power_formulas(count), "fractional powers and atan"
    rows = [
        (f"score of {title}", scoring_under, (powers,), 2),
        (f"score of {title}, protected", scoring_under, (powers, "protected"), 2),
        (f"score of {title}, float32", scoring_under, (powers, "ieee", "float32"), 2),
        (f"derivatives of {title}", differentiating, (powers,), None),
        *((f"score of {f}(c·x)", scoring_under, (calls_of(f, count),), None) for f in FUNCTIONS),
    ]
    with Release() as release:
        for name, prepare, arguments, floor in rows if release else ():
            yield release.speedup(name, prepare, arguments, count, floor, rounds=rounds)
