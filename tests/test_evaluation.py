import functools
import itertools
import math

import numpy as np
import pytest

import isalsr_fast as isr
from isalsr_fast._base.threads import run_chunks
from isalsr_fast._values import jobs
from tests.support import PAPER_LABELS, draw_strings, twin_of
from tests.twin import values as twin

ALL_LABELS = isr.OperatorSet().labels
RNG = np.random.default_rng(0)
X = np.vstack([RNG.normal(0, 2, (30, 2)), [[0, 0], [0, -2], [1, 0], [-1, 5e-4], [-3, 3]]])


def random_batch(count, rules, labels=ALL_LABELS, seed=0, max_tokens=24):
    dags = isr.decode(draw_strings(count, seed, labels, max_tokens), 2, operators=rules)
    rng = np.random.default_rng(seed)
    pool = [0, 1, 2, 3, -1, -2, 7, 0.5, *rng.normal(size=8)]
    return dags.with_constants([rng.choice(pool, n) for n in dags.constants.lengths])


def twin_values(dags, X, ulps=4, dtype=np.float64):
    """The twin's values, and where they hold whichever way each operation is rounded."""
    rng, noise = np.random.default_rng(1), ulps * np.finfo(dtype).eps

    def disturb(values):
        values = np.where(values == 0, rng.choice([0.0, -0.0], len(X)), values)
        return (values * (1 + noise * rng.uniform(-1, 1, len(X)))).astype(dtype).astype(float)

    def run(*arguments):
        rows = [(twin_of(dags, row), dags.constants[row]) for row in range(len(dags))]
        return np.array([twin.evaluate(*row, X, dags.operators.name, *arguments) for row in rows])

    exact = run()
    with np.errstate(all="ignore"):
        close = [np.isclose(run(disturb), exact, 100 * noise, 0, True) for _ in range(6)]
    return exact, np.all(close, axis=0)


@pytest.mark.parametrize("labels", [PAPER_LABELS, ALL_LABELS, "+*gik"])
@pytest.mark.parametrize("rules", twin.SETS)
def test_random_strings_agree_with_the_twin(rules, labels):
    dags = random_batch(100, rules, labels)
    expected, stable = twin_values(dags, X)
    assert stable.mean() > 0.85
    np.testing.assert_allclose(isr.evaluate(dags, X)[stable], expected[stable], rtol=1e-10)


@pytest.mark.parametrize("rules", ["ieee", "gplearn"])
def test_float32_agrees_with_the_twin(rules):
    dags, narrow = random_batch(150, rules, PAPER_LABELS), X.astype(np.float32)
    dags = dags.with_constants([row.astype(np.float32) for row in dags.constants])
    expected, stable = twin_values(dags, narrow.astype(float), dtype=np.float32)
    stable &= ~(abs(expected) < 1e-30)
    values = isr.evaluate(dags, narrow, dtype=np.float32)
    assert values.dtype == np.float32 and stable.mean() > 0.6
    np.testing.assert_allclose(values[stable], expected[stable], rtol=1e-3)


@pytest.mark.parametrize("rules", twin.SETS)
def test_canonicalization_keeps_the_values(rules):
    dags = random_batch(80, rules, seed=1)
    _, stable = twin_values(dags, X)
    before, after = isr.evaluate(dags, X), isr.evaluate(isr.canonicalize(dags).dags, X)
    assert stable.mean() > 0.85
    np.testing.assert_allclose(after[stable], before[stable], rtol=1e-10)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_protected_is_finite_for_all_finite_input(dtype):
    info = np.finfo(dtype)
    sizes = [0, info.smallest_subnormal, info.tiny, 0.5, 1, 2, 800, info.max / 1.8, info.max]
    edge = np.array([sign * size for size in sizes for sign in (1, -1)], dtype)
    grid = np.array(list(itertools.product(edge, edge)))
    dags, rng = random_batch(2000, "protected", max_tokens=40), np.random.default_rng(0)
    pool = [*edge, 1e308, -1e308, 5e-324, -3, 16]
    dags = dags.with_constants([rng.choice(pool, n) for n in dags.constants.lengths])
    assert np.isfinite(isr.evaluate(dags, grid, dtype=dtype)).all()


@pytest.mark.parametrize("label", ALL_LABELS.replace("k", ""))
def test_protected_is_ieee_wherever_that_is_finite(label):
    string = f"V{label}" + "PnC" * (label in twin.BINARY + twin.VARIADIC)
    ieee, protected = (
        isr.evaluate(isr.decode(string, 2, operators=rules), X) for rules in ("ieee", "protected")
    )
    finite = np.isfinite(ieee)
    assert finite.sum() > 5
    np.testing.assert_array_equal(protected[finite], ieee[finite])


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("sqrt(X0)", [2, 0, 0.02236068, 1.41421356]),
        ("log(X0)", [1.38629436, 0, 0, 0.69314718]),
        ("div(3.0, X0)", [-0.75, 1, 1, 1.5]),
    ],
)
def test_gplearn_protection(formula, expected):
    values = isr.evaluate(isr.parse(formula, dialect="gplearn"), [-4, 0, 0.0005, 2])
    np.testing.assert_allclose(values[0], expected, atol=1e-8)


@pytest.mark.parametrize(("rules", "root"), [("ieee", math.nan), ("protected", math.sqrt(2))])
def test_powers_of_a_negative_base(rules, root):
    values = isr.evaluate(isr.parse(["x^2", "x^3", "x^0.5"], operators=rules), [-2])
    np.testing.assert_allclose(values[:, 0], [4, -8, root], rtol=1e-15)


def test_whole_powers_stay_close_to_pow():
    x = np.array([*np.random.default_rng(0).normal(0, 3, 200), 0.0, -0.0, np.inf, -np.inf, 1e300])
    exponents = np.arange(-18, 19)
    values = isr.evaluate(isr.parse([f"x^({n})" for n in exponents]), x)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(values, x ** exponents[:, None], rtol=16 * np.finfo(float).eps)


def test_a_quotient_of_equals_is_exactly_one():
    x = np.arange(1.0, 200)
    assert (isr.evaluate(isr.parse(["x/x", "sin(x)/sin(x)"]), x) == 1).all()


@pytest.mark.parametrize(
    ("string", "expected"),
    [("", 3), ("VkVk", 2), ("V-", 3), ("VaVg", 0), ("VgPnC", -8), ("V-PnC", -2)],
)
def test_every_string_is_a_function(string, expected):
    assert isr.evaluate(string, [[3, 5]], n_vars=2).tolist() == [[expected]]


@pytest.mark.parametrize("n_samples", [0, 1, 7, 8, 9, 255, 256, 257, 16_384, 16_385, 40_000])
def test_every_length_of_data(n_samples):
    x = np.linspace(1, 2, n_samples)
    values = isr.evaluate(isr.parse(["x", "2.5", "3*x + sqrt(x)"]), x)
    np.testing.assert_array_equal(values, [x, np.full(n_samples, 2.5), 3 * x + np.sqrt(x)])


def test_one_formula_on_many_samples_is_shared_out(monkeypatch):
    ranges = []

    def spy(task, *arguments):
        return run_chunks(lambda *span: (ranges.append(span[:2]), task(*span)), *arguments)

    x, dag = np.linspace(0, 9, 1_000_000), isr.parse("sin(x) * x + exp(-x)")
    alone = isr.evaluate(dag, x, workers=1)
    monkeypatch.setattr(jobs, "run_chunks", spy)
    np.testing.assert_array_equal(isr.evaluate(dag, x, workers=4), alone)
    assert len(ranges) >= 4


def test_deep_and_wide_formulas():
    x, terms = np.linspace(0.1, 1, 300), range(1, 5001)
    deep = isr.parse("sin(" * 5000 + "x" + ")" * 5000)
    expected = functools.reduce(lambda value, _: np.sin(value), terms, x)
    np.testing.assert_allclose(isr.evaluate(deep, x)[0], expected, rtol=1e-12)
    # Each term is used again after all the others, so all are alive at once.
    parts = [f"sin({term}*x)" for term in terms]
    wide = isr.parse(f"exp({'+'.join(parts)}) + max({','.join(parts)})", tie_constants=True)
    waves = np.sin(np.outer(terms, x))
    expected = np.exp(waves.sum(axis=0)) + waves.max(axis=0)
    np.testing.assert_allclose(isr.evaluate(wide, x)[0], expected, rtol=1e-9)


def test_masked_rows_are_nan():
    values = isr.evaluate(["Vg", "V?", None], [1, 2], n_vars=1, errors="mask")
    np.testing.assert_array_equal(values, [[-1, -2], [np.nan] * 2, [np.nan] * 2])


def test_an_empty_batch():
    assert isr.evaluate([], [1, 2], n_vars=1).shape == (0, 2)
    assert isr.score([], [1, 2], [1, 2], n_vars=1, linear_scaling=True).shape == (0,)
    assert isr.fit_constants([], [1, 2], [1, 2], n_vars=1).loss.shape == (0,)
    assert len(isr.differentiate([], [1, 2], n_vars=1)) == 0
