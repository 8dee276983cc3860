"""Options that mean the same in every call."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sympy

import isalsr_fast as isr

X, Y = np.array([[1.0], [2.0], [3.0]]), np.array([2.0, 1.0, 5.0])


def dag():
    return isr.parse("sin(2.5*x)")


def frame():
    return dd.from_pandas(pd.DataFrame({"f": ["2*x"]}), npartitions=1), "f"


FLAGS = [
    ("by_value", lambda **o: isr.keys(dag(), **o)),
    ("by_value", lambda **o: isr.unique(dag(), **o)),
    ("by_value", lambda **o: isr.count_automorphisms(dag(), **o)),
    ("by_value", lambda **o: isr.Seen(**o)),
    ("by_value", lambda **o: isr.interop.dask.keys(*frame(), variables=["x"], **o)),
    ("by_value", lambda **o: isr.interop.dask.canonicalize(*frame(), variables=["x"], **o)),
    ("tie_constants", lambda **o: isr.parse("x", **o)),
    ("tie_constants", lambda **o: isr.interop.sympy.from_sympy([sympy.Symbol("x")], **o)),
    ("tie_constants", lambda **o: isr.interop.dask.keys(*frame(), variables=["x"], **o)),
    ("linear_scaling", lambda **o: isr.score(dag(), X, Y, **o)),
    ("return_scaling", lambda **o: isr.score(dag(), X, Y, linear_scaling=True, **o)),
    ("linear_scaling", lambda **o: isr.Scorer(X, Y, **o)),
    ("fit", lambda **o: isr.Scorer(X, Y, **o)),
    ("refit", lambda **o: isr.Scorer(X, Y, fit=True).fit_constants(dag(), **o)),
    ("idle_constants", lambda **o: isr.enumerate_dags(1, 1, **o)),
    ("protection", lambda **o: isr.interop.sympy.to_sympy(dag(), **o)),
    ("all_edges", lambda **o: isr.plot.dag(dag(), **o)),
    ("fit", lambda **o: isr.interop.bingo.Evaluation(X, Y, **o)),
    ("redundant", lambda **o: isr.interop.bingo.Evaluation(X, Y, **o)),
]


@pytest.mark.parametrize(("name", "call"), FLAGS)
def test_a_flag_is_not_read_by_its_truth(name, call):
    for value in None, "no", [1, 3], np.ones(3):
        with pytest.raises(isr.InputError, match=f"{name} must be True or False"):
            call(**{name: value})


def test_a_flag_may_come_from_numpy():
    dags = isr.parse(["2*x", "3*x"])
    assert isr.unique(dags, np.True_).inverse.tolist() == [0, 1]
    assert isr.unique(dags, np.False_).inverse.tolist() == [0, 0]


@pytest.mark.parametrize(
    "draw",
    [
        lambda seed: isr.random_strings(20, seed=seed),
        lambda seed: isr.problems.ALL["Nguyen-1"].data(seed=seed).y,
        lambda seed: isr.fit_constants(dag(), X, Y, restarts=30, seed=seed).dags.constants,
        lambda seed: (
            isr.Scorer(X, Y, fit=True, restarts=30, seed=seed).fit_constants(dag()).dags.constants
        ),
    ],
)
def test_a_generator_as_seed_repeats_and_advances(draw):
    rng = np.random.default_rng(0)
    first = draw(rng).tolist()
    assert draw(np.random.default_rng(0)).tolist() == first
    assert draw(rng).tolist() != first


def test_a_lazy_frame_is_told_to_collect():
    with pytest.raises(isr.InputError, match=r"X is a lazy frame: pass its \.collect\(\)"):
        isr.evaluate(dag(), pl.LazyFrame({"x": [1.0]}))
