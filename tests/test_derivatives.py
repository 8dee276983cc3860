import numpy as np
import pytest

import isalsr_fast as isr
from tests.support import draw_strings, twin_of
from tests.twin import values as twin

LABELS = isr.OperatorSet().labels
X = np.random.default_rng(0).uniform(-1.6, 1.6, (24, 2))


def differences(function, point):
    """Central differences of the twin, and where two step sizes agree on them."""
    with np.errstate(all="ignore"):
        fine, coarse = ((function(point + h) - function(point - h)) / (2 * h) for h in (1e-6, 1e-5))
        centre = function(point)
        bend = function(point + 1e-6) + function(point - 1e-6) - 2 * centre
        smooth = np.isclose(fine, coarse, 1e-6, 1e-7) & (abs(bend) < 1e-9)
        return fine, smooth & (abs(centre) < 1e3)


def compare(dags, row):
    """Check all slopes of a row. Returns which ones could be checked."""
    dag, constants, rules = twin_of(dags, row), dags.constants[row], dags.operators.name
    by_variable = [
        differences(lambda h, e=unit: twin.evaluate(dag, constants, X + h * e, rules), 0.0)
        for unit in np.eye(2)
    ]
    by_constant = [
        differences(lambda h, e=unit: twin.evaluate(dag, constants + h * e, X, rules), 0.0)
        for unit in np.eye(len(constants))
    ]
    expected, smooth = map(np.array, zip(*by_variable, *by_constant, strict=True))
    ours = [isr.differentiate(dags[row], X, wrt)[0] for wrt in ("variables", "constants")]
    np.testing.assert_allclose(np.vstack(ours)[smooth], expected[smooth], 1e-5, 1e-6)
    return smooth


@pytest.mark.parametrize("rules", twin.SETS)
def test_every_operator_agrees_with_finite_differences(rules):
    for label in LABELS.replace("k", ""):
        # The operator on (x0, x1), on (constant, x1) and on (x0, constant).
        count = 2 if label in twin.BINARY + twin.VARIADIC else 1
        edges = [[(source, 3) for source in pair[:count]] for pair in ((0, 1), (2, 1), (0, 2))]
        dags = isr.DagBatch(
            ["k" + label] * 3, edges, 2, [[1.7 if label == "Z" else 0.7]] * 3, rules
        )
        for row in range(3):
            assert compare(dags, row).sum(axis=1).min() >= 5, label


@pytest.mark.parametrize("rules", twin.SETS)
def test_random_strings_agree_with_finite_differences(rules):
    dags = isr.decode(draw_strings(60, 2, LABELS + "kk**i^", 30), 2, operators=rules)
    rng = np.random.default_rng(0)
    dags = dags.with_constants([rng.uniform(0.2, 2, n) for n in dags.constants.lengths])
    assert np.vstack([compare(dags, row) for row in range(len(dags))]).mean() > 0.4


@pytest.mark.parametrize("n_samples", [1, 257, 20_000])
def test_shapes_and_shared_nodes(n_samples):
    x = np.linspace(-2, 2, n_samples)
    dags = isr.parse(["a*x*x + sin(a)", "x^3", "(", "x"], parameters={"a": 2}, errors="mask")
    by_x, by_constants = isr.differentiate(dags, x, "variables"), isr.differentiate(dags, x)
    np.testing.assert_allclose(by_x[:, 0], [4 * x, 3 * x * x, x * np.nan, x * 0 + 1])
    assert by_constants.lengths.tolist() == [1, 1, 0, 0]
    np.testing.assert_allclose(by_constants[0][0], x * x + np.cos(2), atol=1e-14)


def test_slopes_at_awkward_points():
    cases = {"x^2": 0, "abs(x)": 0, "sqrt(x)": np.inf, "0*sqrt(x)": 0, "log(x - 1)": np.nan}
    slopes = isr.differentiate(isr.parse(list(cases)), [0], "variables")
    np.testing.assert_array_equal(slopes.ravel(), list(cases.values()))
    assert isr.differentiate(isr.parse("x^1.5"), [0])[0].tolist() == [[0]]


def test_an_unknown_wrt_is_refused():
    with pytest.raises(isr.InputError, match="wrt must be one of 'constants', 'variables'"):
        isr.differentiate("Vs", [1], "x", n_vars=1)
