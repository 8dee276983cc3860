"""The forms that X, y and weights may take, and the messages for those that they may not."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import isalsr_fast as isr

X = np.array([[1.0, 10], [2, 30], [3, 70]])
A, B = X.T
Y = [1, 2, 3]
FRAMES = [dict, pd.DataFrame, pa.table, lambda columns: pd.DataFrame(columns).to_records(False)]


@pytest.mark.parametrize(
    "given",
    [
        np.asfortranarray(X),
        np.repeat(X, 2, axis=1)[:, ::2],
        X[::-1].copy()[::-1],
        X.tolist(),
        np.ma.masked_array(X),
        pd.DataFrame(X),
        pd.DataFrame(X).astype("Int64"),
        *(X.astype(dtype) for dtype in ("u1", "i8", "f2", "f4", ">f8", np.longdouble, object)),
    ],
)
def test_any_layout_and_real_dtype(given):
    np.testing.assert_array_equal(isr.evaluate(isr.parse("a - b", ["a", "b"]), given), [A - B])


@pytest.mark.parametrize("given", [A, Y, range(1, 4), A[:, None], pd.Series(A)])
def test_one_variable_and_y_may_be_flat_or_a_column(given):
    assert isr.score(isr.parse("x + 2"), given, given).tolist() == [4]


@pytest.mark.parametrize("frame", FRAMES)
def test_frames_are_matched_by_name(frame):
    given = frame({"note": ["p", "q", "r"], "b": B, "unused": [np.nan] * 3, "a": A})
    for variables in (None, ["a", "b"], ["b", "a"]):
        np.testing.assert_array_equal(isr.evaluate(isr.parse("a - b", variables), given), [A - B])


def test_polars_frames_are_matched_by_name():
    given = pl.DataFrame({"b": B, "note": list("pqr"), "a": A})
    np.testing.assert_array_equal(isr.evaluate(isr.parse("a - b"), given), [A - B])


@pytest.mark.parametrize(
    ("formula", "dialect", "given"),
    [
        ("sub(X0, X1)", "gplearn", {"X1": B, "X0": A}),
        ("sub(X0, X1)", "gplearn", {"x_0": A, "x_1": B}),
        ("sub(X0, X1)", "gplearn", {"mass": A, "speed": B, "more": B}),
        ("X1 - X2", "operon", {"X2": B, "target": B, "X1": A}),
        ("X1 - X3", "operon", np.column_stack([A, A, B, A])),
        ("x1 - x2", "pysr", np.column_stack([B, A, B])),
        ("x1 - x2", "math", X),
        ("sub(X0, X1)", "gplearn", {"target": B, "x1": B, "x0": A}),
        ("x2 - x10", "math", {"x10": B, "x2": A}),
    ],
)
def test_numbered_variables_find_their_columns(formula, dialect, given):
    np.testing.assert_array_equal(isr.evaluate(isr.parse(formula, dialect=dialect), given), [A - B])


@pytest.mark.parametrize(
    ("formula", "dialect", "given"),
    [
        ("X1 - X2", "operon", {"X0": A, "X1": B, "X2": B}),
        ("x1", "pysr", {"x1": A, "x2": B}),
        ("sub(X0, X1)", "gplearn", {"x_1": B, "x_0": A}),
        ("sub(X0, X1)", "gplearn", {"target": B, "x_0": A, "x_1": B}),
        ("sub(X0, X1)", "gplearn", pd.DataFrame(X)[[1, 0]]),
        ("x0 - x2", "math", X),
        ("x2", "math", A),
        ("x0 - x2 + y", "math", np.ones((4, 3))),
    ],
)
def test_numbered_variables_are_never_guessed(formula, dialect, given):
    with pytest.raises(isr.InputError, match=r"which of the .*variables="):
        isr.evaluate(isr.parse(formula, dialect=dialect), given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (X.T, "X has 3 columns, but the DAGs have 2 variables.*transposed"),
        (np.ones((3, 3)), "X has 3 columns, but the DAGs have 2 variables: 'a', 'b'"),
        ([1, 2], "A flat X is one variable"),
        (np.ones((3, 2, 1)), r"shape \(samples, variables\), not \(3, 2, 1\)"),
        (2.0, r"shape \(samples, variables\)"),
        (None, r"shape \(samples, variables\)"),
        ([[1, 2], [3]], "rows of different lengths"),
        ([["1", "2"]], "real numbers, not text"),
        (X * 1j, "real numbers, not complex128"),
        (scipy.sparse.csr_array(X), "sparse"),
        ([[1, 2], [3, np.nan]], "column 1 of X has NaN or a missing value at sample 1"),
        ([[1, 2], [None, 4]], "column 0 of X has NaN or a missing value at sample 1"),
        (np.ma.masked_equal(X, 70), "column 1 of X has NaN or a missing value at sample 2"),
        ({"b": [1, None], "a": [1, 2]}, "column 'b' of X has NaN or a missing value at sample 1"),
        (pd.DataFrame({"a": [1, None], "b": 1}, dtype="Int64"), "column 'a' of X .*missing"),
        ({"a": A, "c": B}, "X has no column 'b'; it has 'a', 'c'"),
        ({"a": A, "b": [1]}, "column 'b' of X has 1 samples, but column 'a' has 3"),
        ({"a": A, "b": 1}, "column 'b' of X must be a list of numbers"),
        ({"a": A, "b": list("pqr")}, "column 'b' of X must hold real numbers, not text"),
        (pd.DataFrame(np.ones((2, 3)), columns=list("abb")), "more than one column named 'b'"),
    ],
)
def test_a_bad_X_is_explained(given, message):
    with pytest.raises(isr.InputError, match=message):
        isr.evaluate(isr.parse("a - b"), given)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": [1, 2]}, "y has 2 samples, but X has 3"),
        ({"y": X}, r"y must hold one number for each sample, not shape \(3, 2\)"),
        ({"y": [1, np.nan, 3]}, "y has NaN or a missing value at sample 1"),
        ({"y": [1, 2, -np.inf]}, "y has -inf at sample 2"),
        ({"X": [1, np.inf, 3]}, "column 0 of X has inf at sample 1"),
        ({"X": [], "y": []}, "X has no samples"),
        ({"X": [1, 1e300, 3], "dtype": "float32"}, "sample 1, which is too large for float32"),
        ({"weights": [1]}, "weights has 1 samples, but X has 3"),
        ({"weights": [1, -1, 1]}, "negative value -1.0 at sample 1"),
        ({"weights": [0, 0, 0]}, "all weights are zero"),
        ({"y": [0.1] * 3, "metric": "r2"}, "r2 divides by the variance of y, which is 0"),
        ({"metric": "MSE"}, "metric must be one of 'mse'"),
        ({"dtype": "float16"}, "dtype must be float64 or float32"),
        ({"dtype": "nonsense"}, "dtype must be float64 or float32"),
        ({"return_scaling": True}, "needs linear_scaling=True"),
        ({"workers": 0}, "workers must be at least 1"),
    ],
)
def test_bad_arguments_of_score_are_explained(changes, message):
    with pytest.raises(isr.InputError, match=message):
        isr.score(isr.parse("x"), **{"X": A, "y": Y} | changes)


def test_the_first_bad_sample_of_long_data_is_named():
    x = np.ones(300_000)
    x[[123_456, 290_000]] = np.nan
    with pytest.raises(isr.InputError, match="at sample 123456"):
        isr.evaluate(isr.parse("x"), x, workers=3)


def test_a_result_too_large_for_memory_is_refused():
    x = np.broadcast_to(1.0, 10**10)
    with pytest.raises(isr.InputError, match=r"\(1000, 10000000000\) needs 74,505.8 GiB"):
        isr.evaluate(["Vs"] * 1000, x, n_vars=1)
    with pytest.raises(MemoryError):
        isr.differentiate(["Vs"] * 1000, x, "variables", n_vars=1)


@pytest.mark.parametrize("given", [{"id": list("pqr"), "a": A}, X * np.nan, np.empty((3, 0))])
def test_formulas_of_constants_read_no_column(given):
    assert isr.evaluate(isr.parse("2 + 3"), given).tolist() == [[5, 5, 5]]
    assert isr.Scorer(given, Y, fit=True)(isr.parse("7"))[0] == pytest.approx(np.var(Y))
