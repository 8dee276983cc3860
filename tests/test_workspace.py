"""A workspace gives what the batch calls give, with every kind of option and data."""

import copy
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import isalsr_fast as isr
from tests import workspace_loops as loops
from tests.datasets import SAMPLES, read_lines
from tests.tangles import columns
from tests.workspace_loops import TABLE, X, Y, assert_holds, expect

FORMULAS = ["2.5*x0 + sin(x2)^2", "log(-x1)", "3", "x1", "1.5*exp(0.1*x0)/(x1 + 0.5)"]
NUMBERED = ["x0", "x1", "x2"]


def test_the_score_is_that_of_numpy():
    work = isr.Workspace(X, Y)
    work.load_formula(FORMULAS[0])
    assert work.score() == pytest.approx(np.mean((2.5 * X[:, 0] + np.sin(X[:, 2]) ** 2 - Y) ** 2))


@pytest.mark.parametrize("engine", ["operon", "gplearn", "deap", "bingo"])
def test_an_engines_candidates(engine):
    formulas = read_lines(SAMPLES / "engines" / f"{engine}_feynman.txt.gz")[:100]
    work, dags = isr.Workspace(X, Y, dialect=engine), isr.parse(formulas, dialect=engine)
    for text, expected in zip(formulas, expect(dags), strict=True):
        work.load_formula(text)
        assert_holds(work, expected)


@pytest.mark.parametrize("metric", ["mse", "rmse", "nrmse", "mae", "r2"])
@pytest.mark.parametrize("n_samples", [37, 40_000])
def test_metrics_and_weights_past_one_segment(metric, n_samples):
    X, weights = (np.random.default_rng(1).uniform(0.5, 3, (n_samples, n)) for n in (3, 1))
    y, dags = X[:, 0] ** 2, isr.parse(FORMULAS, NUMBERED)
    work = isr.Workspace(X, y, metric=metric, weights=weights, max_iterations=3)
    fitted = isr.fit_constants(dags, X, y, weights=weights, max_iterations=3).dags
    before, after = (expect(d, X, y, metric=metric, weights=weights) for d in (dags, fitted))
    for row, text in enumerate(FORMULAS):
        work.load_formula(text)
        assert_holds(work, before[row])
        assert work.fit() == after[row][1]
        assert_holds(work, after[row])
        assert columns(work.to_batch()) == columns(fitted[row])
    assert loops.load_formula(work, "x0 +") != 0
    assert work.score() == loops.fit(work) == (-np.inf if metric == "r2" else np.inf)
    assert work.to_batch().valid.tolist() == [False]


def test_a_frame_names_the_variables_and_is_copied():
    frame = pd.DataFrame({"t": [1.0, 2.0], "id": ["a", "b"], "mass": [3.0, 5.0]})
    chosen, whole = (
        isr.Workspace(frame, variables=["mass", "t"]),
        isr.Workspace(frame[["t", "mass"]]),
    )
    frame.loc[0, "t"] = 100.0
    for work in chosen, whole, copy.copy(chosen):
        work.load_formula("mass - t")
        assert work.evaluate().tolist() == [2, 3]
    with pytest.raises(isr.InputError, match="column 'id' of X must hold real numbers"):
        isr.Workspace(frame)


def test_numbered_variables_are_the_dialects_alone():
    work = isr.Workspace(X, dialect="operon")
    work.load_formula("X1")
    assert work.evaluate().tolist() == X[:, 0].tolist()
    for text in "x1", "X4":
        with pytest.raises(isr.RowError, match=text):
            work.load_formula(text)


def test_a_users_operator_is_scored_and_fitted():
    operators = isr.OperatorSet("ieee").extend("bump", lambda a: math.exp(-a * a))
    work = isr.Workspace(X, Y, operators=operators)
    dags = isr.parse("2*bump(0.5*x0)", NUMBERED, operators=operators)
    assert loops.load_formula(work, "2*bump(0.5*x0)") == 0
    assert_holds(pickle.loads(pickle.dumps(work)), expect(dags)[0])
    assert loops.fit(work) == isr.fit_constants(dags, X, Y).loss[0]


def test_a_dag_that_needs_the_rare_numbering():
    edges = [(0, 1), (0, 2), (0, 3), (1, 4), (2, 4), (2, 5), (3, 5), (3, 6), (1, 6)]
    dags = isr.DagBatch(["sss***"], [edges], 1, operators="ieee")
    work = isr.Workspace(X[:, 0], Y)
    work.load_string(isr.encode(dags).strings[0])
    assert loops.observe(work)[0][0] == tuple(isr.keys(dags)[0])


def test_a_large_candidate_after_small_ones():
    work = isr.Workspace(X, Y, max_iterations=2)
    for n_terms in 1, 300, 2, 20_000:
        text = " + ".join(f"sin(x{term % 3} + {term}.5)" for term in range(n_terms))
        dags = isr.parse(text, NUMBERED)
        assert loops.load_formula(work, text) == 0
        assert_holds(work, expect(dags)[0])
        if n_terms < 1000:
            assert loops.fit(work) == isr.fit_constants(dags, X, Y, max_iterations=2).loss[0]
    assert loops.fit(work) == work.score() == np.inf
    work.load_formula(text)
    with pytest.raises(isr.RowError, match="20,000 free constants, and the limit is 1,000"):
        work.fit()


def test_a_candidate_that_cannot_be_simplified_becomes_bad():
    work = isr.Workspace(X, Y, operators=isr.OperatorSet().restrict("sck"))
    work.load_string("VsVcVk")
    with pytest.raises(isr.RowError, match="mending it needs 'add'"):
        work.simplify()
    work.load_string("VsVcVk")
    assert loops.simplify(work, False) != 0
    assert loops.observe(work)[3].tolist() == []
    assert (work.key(), work.score(), work.constants().tolist()) == ((0, 0), np.inf, [])


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.uint16, np.uint64, list, tuple])
def test_opcodes_of_any_type(dtype):
    work = isr.Workspace(X, table=TABLE)
    row = dtype([1, 5, 7]) if dtype in (list, tuple) else np.array([1, 0, 5, 0, 7], dtype)[::2]
    work.load_prefix(row, [3])
    assert work.evaluate().tolist() == (3 * X[:, 2]).tolist()


def test_a_huge_unsigned_opcode_is_not_a_negative_one():
    work, row = isr.Workspace(table={-1: ("var", 0)}), np.array([2**64 - 1], np.uint64)
    assert loops.load_prefix(work, row, None) != 0
    with pytest.raises(isr.InputError, match="must fit a signed 64-bit integer"):
        work.load_prefix(row)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda w: pickle.loads(pickle.dumps(w))]
)
def test_a_copy_holds_the_same_and_shares_nothing(clone):
    options = {"metric": "mae", "weights": Y}
    work = isr.Workspace(X, Y, dialect="gplearn", table=TABLE, **options)
    assert repr(clone(work)) == "Workspace(variables 'X0', 'X1', 'X2', 37 samples)"
    work.load_formula("div(2.5, X2)")
    twin = clone(work)
    work.load_formula("X0")
    (expected,) = expect(isr.parse("div(2.5, X2)", dialect="gplearn"), **options)
    assert_holds(twin, expected)
    twin.load_prefix([2, 5, 7], [2.5])
    assert_holds(twin, expected)
    assert loops.load_formula(work, "(") != 0
    assert clone(work).score() == np.inf


def loaded(*data):
    work = isr.Workspace(*data, n_vars=3, table=TABLE)
    work.load_formula("x0")
    return work


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (isr.Workspace, "needs its variables"),
        (lambda: isr.Workspace(y=Y, n_vars=3), "y needs X"),
        (lambda: isr.Workspace(X, weights=Y), "weights need X and y"),
        (lambda: isr.Workspace(X, n_vars=2), "X has 3 columns, but the DAGs have 2"),
        (lambda: isr.Workspace(X, Y * 0, metric="r2"), "divides by the variance"),
        (lambda: isr.Workspace(X, metric="mode"), "metric must be one of"),
        (lambda: isr.Workspace(X, max_iterations=0), "max_iterations must be at least 1"),
        (lambda: isr.Workspace(X, table=[("var", 3)]), "opcode 0 of the table"),
        (lambda: isr.Workspace(X).key(), "holds no candidate yet"),
        (lambda: loops.observe(isr.Workspace(X, Y)), "holds no candidate yet"),
        (lambda: isr.Workspace(X).load_prefix([0]), "made with table="),
        (lambda: loaded(X).score(), "made with X and y"),
        (lambda: loops.fit(loaded(X)), "made with X and y"),
        (lambda: loaded().evaluate(), "made with X"),
        (lambda: loaded(X).evaluate(np.empty(36)), "one entry for each sample: 37 in all"),
        (lambda: loaded(X).evaluate(np.empty(37, int)), "array of floats"),
        (lambda: loaded().key(None), "by_value must be True or False"),
        (lambda: loaded().simplify("no"), "for_fitting must be True or False"),
        (lambda: loaded().load_formula(["x0"]), "text must be a str"),
        (lambda: loaded().load_string(None), "text must be a str"),
        (lambda: loaded().load_string("Vk", ["a"]), "not a list of real numbers"),
        (lambda: loaded().load_prefix([6.0]), "must hold whole numbers"),
        (lambda: loaded().load_prefix([[6], [6]]), "must hold whole numbers"),
        (lambda: loaded().load_prefix(None), "the row is empty"),
    ],
)
def test_a_misuse_is_named(call, message):
    with pytest.raises(isr.InputError, match=message):
        call()
