"""Rows share columns such as sin(2.5 x), and no result shows it."""

import numpy as np
import pytest

import isalsr_fast as isr

FUNCTIONS = {"sin": np.sin, "cos": np.cos, "exp": np.exp, "tanh": np.tanh}


def population(n_rows, n_terms, X):
    """Sums of terms from a pool that is larger than the memo, and NumPy's values of them."""
    rng, formulas, values = np.random.default_rng(0), [], np.zeros((n_rows, len(X)))
    for row in values:
        names, columns = rng.choice(list(FUNCTIONS), n_terms), rng.integers(2, size=n_terms)
        terms = list(zip(names, rng.integers(1, 50, n_terms) / 32, columns, strict=True))
        formulas.append(" + ".join(f"{name}({scale}*x{column})" for name, scale, column in terms))
        for name, scale, column in terms:
            row += FUNCTIONS[name](scale * X[:, column])
    return isr.parse(formulas, ["x0", "x1"]), values


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("n_rows", "n_terms", "n_samples"),
    [(600, 1, 5), (300, 4, 1025), (4, 400, 50), (30, 9, 16_384), (9, 3, 16_385)],
)
def test_a_population_agrees_with_numpy_and_with_each_row_alone(n_rows, n_terms, n_samples, dtype):
    X = np.random.default_rng(1).uniform(0, 1, (n_samples, 2))
    dags, expected = population(n_rows, n_terms, X)
    values = isr.evaluate(dags, X, dtype=dtype, workers=1)
    np.testing.assert_allclose(values, expected, rtol=50 * np.finfo(dtype).eps)
    np.testing.assert_array_equal(values, [isr.evaluate(dag, X, dtype=dtype)[0] for dag in dags])


def test_the_sign_of_a_zero_scale_counts():
    dags = isr.parse(["1/sin(2.0*x)"] * 3).with_constants([[0.0], [-0.0], [0.0]])
    assert isr.evaluate(dags, [1.0]).ravel().tolist() == [np.inf, -np.inf, np.inf]


@pytest.mark.parametrize("linear_scaling", [False, True])
def test_no_column_outlives_its_call(linear_scaling):
    dag = isr.parse("sin(2.5*x)")
    for seed in range(3):
        x = np.random.default_rng(seed).uniform(0, 3, 40)
        assert isr.score(dag, x, np.sin(2.5 * x), linear_scaling=linear_scaling)[0] < 1e-28
        np.testing.assert_allclose(isr.evaluate(dag, -x)[0], -np.sin(2.5 * x), rtol=1e-14)
