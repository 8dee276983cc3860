"""Rows share their subexpressions, and no result shows it."""

import numpy as np
import pytest

import isalsr_fast as isr
from isalsr_fast._kernels.values.fits import COLUMN_BYTES
from isalsr_fast._kernels.values.groups import (
    FEWEST_SAMPLES,
    FEWEST_SAMPLES_ALONE,
    GROUP_ROWS,
    GROUP_STEPS,
)
from isalsr_fast._kernels.values.machine import SAMPLE_SEGMENT, SLOT_BYTES
from tests.datasets import data_file, read_lines

FUNCTIONS = {"sin": np.sin, "cos": np.cos, "exp": np.exp, "tanh": np.tanh}


def population(n_rows, n_terms, X):
    """Sums of terms from one pool, and NumPy's values of them."""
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
    [
        (600, 1, FEWEST_SAMPLES - 1),
        (GROUP_ROWS + 50, 2, FEWEST_SAMPLES),
        (GROUP_STEPS // 250, 300, 100),
        (3, 300, FEWEST_SAMPLES_ALONE - 1),
        (3, 300, FEWEST_SAMPLES_ALONE),
        (300, 4, 1025),
        (30, 9, SAMPLE_SEGMENT),
        (9, 3, SAMPLE_SEGMENT + 1),
    ],
)
def test_a_population_agrees_with_numpy_and_with_each_row_alone(n_rows, n_terms, n_samples, dtype):
    X = np.random.default_rng(1).uniform(0, 1, (n_samples, 2))
    dags, expected = population(n_rows, n_terms, X)
    values = isr.evaluate(dags, X, dtype=dtype, workers=1)
    np.testing.assert_allclose(values, expected, rtol=50 * np.finfo(dtype).eps)
    np.testing.assert_array_equal(values, [isr.evaluate(dag, X, dtype=dtype)[0] for dag in dags])


def test_the_sign_of_a_zero_scale_counts():
    dags = isr.parse(["1/sin(2.0*x)"] * 3).with_constants([[0.0], [-0.0], [0.0]])
    assert isr.evaluate(dags, np.ones(FEWEST_SAMPLES))[:, 0].tolist() == [np.inf, -np.inf, np.inf]


@pytest.mark.parametrize("engine", ["gplearn", "deap", "operon", "bingo"])
@pytest.mark.parametrize("n_samples", [100, 3000, SAMPLE_SEGMENT + 100])
def test_real_scores_depend_on_neither_the_batch_nor_the_workers(engine, n_samples):
    formulas = read_lines(data_file(f"engines/{engine}_feynman.txt.gz"))[-300:]
    dags, rng = isr.parse(formulas, dialect=engine), np.random.default_rng(0)
    X, y = rng.uniform(0.5, 2, (n_samples, dags.n_vars)), rng.normal(size=n_samples)
    X[-1] *= -1  # some rows are given up only in the last block
    for options in {}, {"metric": "mae", "weights": abs(y)}, {"linear_scaling": True}:
        alone = [isr.score(dag, X, y, **options)[0] for dag in dags]
        assert isr.score(dags, X, y, workers=3, **options).tolist() == alone
        assert isr.score(dags[::-1], X, y, workers=1, **options)[::-1].tolist() == alone


def test_a_row_that_is_given_up_leaves_its_steps_to_the_others():
    x = np.linspace(3, 0.1, 9000)
    dags = isr.parse(["log(exp(x) - 9) + sin(x)", "exp(x) + sin(x)", "log(exp(x) - 9) + sin(x)"])
    assert isr.score(dags, x, np.sin(x)) == pytest.approx([np.inf, np.exp(2 * x).mean(), np.inf])


def test_more_live_values_than_whole_blocks_have_room_for():
    scales, x = np.arange(2, SLOT_BYTES // 2000), np.linspace(0, 1, 2000)
    terms = [f"sin({scale}*x)" for scale in scales]
    values = isr.evaluate(isr.parse([" + ".join(terms), f"max({', '.join(terms)})"]), x, workers=1)
    waves = np.sin(np.outer(scales, x))
    np.testing.assert_allclose(values, [waves.sum(axis=0), waves.max(axis=0)], atol=1e-9)


@pytest.mark.parametrize("n_samples", [500, 5000, COLUMN_BYTES // 16 + 1])
def test_a_fit_with_parts_that_hold_no_free_constant(n_samples):
    x = np.linspace(0.1, 2, n_samples)
    y = 3 * np.sin(np.exp(x)) - 2 * np.log(x)
    fit = isr.fit_constants(isr.parse("1.5*sin(exp(x)) + 0.5*log(x)"), x, y)
    assert sorted(fit.dags.constants[0]) == pytest.approx([-2, 3])


@pytest.mark.parametrize("linear_scaling", [False, True])
def test_no_column_outlives_its_call(linear_scaling):
    dag = isr.parse("sin(2.5*x)")
    for seed in range(3):
        x = np.random.default_rng(seed).uniform(0, 3, 2 * FEWEST_SAMPLES)
        assert isr.score(dag, x, np.sin(2.5 * x), linear_scaling=linear_scaling)[0] < 1e-28
        np.testing.assert_allclose(isr.evaluate(dag, -x)[0], -np.sin(2.5 * x), rtol=1e-14)
