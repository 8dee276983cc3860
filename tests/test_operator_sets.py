"""Restricted sets, and users' own operators."""

import math
import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest

import isalsr_fast as isr
from tests.datasets import ROOT

NAMES = ["a", "b"]
X = np.random.default_rng(0).uniform(0.5, 2, (300, 2))
A, B = X.T


def logistic(a):
    return 1 / (1 + np.exp(-a))


def quotient(a, b):
    return a / math.sqrt(1 + b * b)


@pytest.fixture(scope="module")
def own():
    """One operator with its derivative, and one without."""
    operators = isr.OperatorSet("ieee").extend("logistic", logistic)
    return operators.extend(
        "aq", quotient, 2, lambda a, b: ((1 + b * b) ** -0.5, -a * b * (1 + b * b) ** -1.5)
    )


def test_a_restricted_set_refuses_other_labels():
    operators = isr.OperatorSet("ieee").restrict(["add", "*", "sin"])
    assert operators == isr.OperatorSet("ieee").restrict("s*+") != isr.OperatorSet("ieee")
    assert operators.names == {"+": "add", "*": "mul", "s": "sin"}
    assert isr.evaluate(isr.parse("x * sin(x)", operators=operators), [2]) == 2 * math.sin(2)
    with pytest.raises(isr.RowError, match="position 3"):
        isr.decode("VsVc", 1, operators=operators)
    with pytest.raises(isr.RowError, match="cos"):
        isr.parse("cos(x)", operators=operators)
    with pytest.raises(isr.InputError, match="'cos' is not an operator"):
        operators.restrict(["cos"])
    with pytest.raises(isr.InputError, match="letter by letter"):
        isr.OperatorSet().restrict("mul")


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_own_operators_are_parsed_and_evaluated(own, dtype):
    dags = isr.parse(["logistic(a) + logistic(2)", "aq(a, b)", "aq(2, b)"], NAMES, operators=own)
    expected = [logistic(A) + logistic(2), A / np.hypot(1, B), 2 / np.hypot(1, B)]
    np.testing.assert_allclose(
        isr.evaluate(dags, X, dtype=dtype), expected, 8 * np.finfo(dtype).eps
    )


def test_own_operators_in_strings_and_keys(own):
    formulas = ["aq(a, b)", "aq(b, a)", "logistic(a + b)", "logistic(b + a)"]
    dags = isr.parse(formulas, NAMES, operators=own)
    assert isr.unique(dags)[1].tolist() == [0, 1, 2, 2]
    strings = isr.canonicalize(dags).strings
    assert "V1" in strings[0] and "0" in strings[2]
    again = isr.decode(strings, 2, operators=own)
    np.testing.assert_array_equal(isr.evaluate(again, X), isr.evaluate(dags, X))
    assert isr.to_infix(dags[:2]) == formulas[:2]


def test_own_operators_have_slopes_and_are_fitted(own):
    slopes = isr.differentiate(
        isr.parse("aq(logistic(a), b)", NAMES, operators=own), X, "variables"
    )[0]
    p, root = logistic(A), np.hypot(1, B)
    np.testing.assert_allclose(slopes, [p * (1 - p) / root, -p * B / root**3], 1e-8)
    dags = isr.parse("aq(logistic(1.0*a), 1.0*b)", NAMES, operators=own)
    result = isr.fit_constants(dags, X, logistic(0.3 * A) / np.hypot(1, 2 * B))
    assert sorted(result.dags.constants[0]) == pytest.approx([0.3, 2]) and result.converged[0]


def test_np_where_and_comparisons_may_give_the_result():
    operators = isr.OperatorSet().extend(
        "relu", lambda a: np.where(a > 0, a, 0), 1, lambda a: a > 0
    )
    dags = isr.parse("relu(x)", operators=operators)
    assert isr.evaluate(dags, [-2, 3]).tolist() == [[0, 3]]
    assert isr.differentiate(dags, [-2, 3], "variables").tolist() == [[[0, 1]]]


def test_an_exception_is_nan_and_protection_makes_it_zero():
    def picky(a):
        if a < 0:
            raise ValueError("negative")
        return a * 1e308

    for rules, expected in ("ieee", [np.nan, np.inf]), ("protected", [0, sys.float_info.max]):
        dags = isr.decode("V7", 1, operators=isr.OperatorSet(rules).extend("f", picky, label="7"))
        np.testing.assert_array_equal(isr.evaluate(dags, [-1, 5])[0], expected)


@pytest.mark.parametrize("wrap", [lambda function: function, numba.njit, numba.vectorize])
def test_functions_that_differ_in_a_captured_value_stay_apart(wrap):
    def times(factor):
        return isr.OperatorSet().extend("f", wrap(lambda a: a * factor))

    twice, thrice = (isr.decode("V0", 1, operators=times(factor)) for factor in (2.0, 3.0))
    assert twice.operators == times(2.0) != thrice.operators
    assert [isr.evaluate(dags, [1]).item() for dags in (twice, thrice)] == [2, 3]
    with pytest.raises(isr.InputError, match="cannot mix"):
        isr.DagBatch.concatenate([twice, thrice])


def test_a_pickled_batch_computes_the_same_in_another_process(own):
    dags = isr.parse("aq(logistic(a), b)", NAMES, operators=own)
    assert pickle.loads(pickle.dumps(own)) == own
    script = (
        "import pickle, sys, isalsr_fast as isr; dags = pickle.load(sys.stdin.buffer); "
        "pickle.dump((dags, isr.evaluate(dags, [[1, 2]])), sys.stdout.buffer)"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(dags), capture_output=True, cwd=ROOT
    )
    returned, values = pickle.loads(run.stdout)
    assert returned.operators == own and values == isr.evaluate(dags, [[1, 2]])


def test_a_function_whose_data_changed_is_not_pickled():
    factor = 5.0
    operators = isr.OperatorSet().extend("f", lambda a: a * factor)
    factor = 6.0
    assert isr.evaluate(isr.decode("V0", 1, operators=operators), [1]) == 5
    with pytest.raises(isr.InputError, match="has changed since it was added"):
        pickle.dumps(operators)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sin", logistic), "already an operator named 'sin'"),
        (("my op", logistic), "must be an identifier"),
        (("f", logistic, 3), "arity must be at most 2"),
        (("f", logistic, 1, None, "x"), "label must be one of '0'"),
        (("f", 3), "must be a function"),
        (("f", quotient), "cannot compile the operator 'f'. It must take one float"),
        (("f", lambda a: sys.getsizeof(a)), "cannot compile the operator 'f'"),
        (("f", lambda a: a * 1j), "cannot compile the operator 'f'"),
        (("f", quotient, 2, quotient), "derivative of 'f'.*a pair of floats"),
    ],
)
def test_a_bad_operator_is_refused_at_once(arguments, message):
    with pytest.raises(isr.InputError, match=message):
        isr.OperatorSet().extend(*arguments)
