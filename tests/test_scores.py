import tracemalloc

import numpy as np
import pytest

import isalsr_fast as isr
from isalsr_fast._values.data import BoundData
from isalsr_fast._values.evaluation import METRICS, score_data

DAGS = ["x*y", "sin(x) + 2*y", "exp(x)/y", "x"]


def sample(n_samples):
    rng = np.random.default_rng(n_samples)
    X = rng.uniform(0.5, 2, (n_samples, 2))
    return X, X[:, 0] * X[:, 1] + rng.normal(0, 0.1, n_samples), rng.uniform(0, 3, n_samples)


def plain_score(values, y, metric, weights):
    mse = np.average((values - y) ** 2, weights=weights)
    variance = np.average((y - np.average(y, weights=weights)) ** 2, weights=weights)
    return {
        "mse": mse,
        "rmse": mse**0.5,
        "nrmse": (mse / variance) ** 0.5,
        "mae": np.average(abs(values - y), weights=weights),
        "r2": 1 - mse / variance,
    }[metric]


@pytest.mark.parametrize("n_samples", [3, 100, 257, 40_001])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("metric", METRICS)
def test_metrics_agree_with_numpy(metric, weighted, n_samples):
    (X, y, weights), dags = sample(n_samples), isr.parse(DAGS, ["x", "y"])
    weights, values = weights if weighted else None, isr.evaluate(dags, X)
    expected = [plain_score(row, y, metric, weights) for row in values]
    np.testing.assert_allclose(isr.score(dags, X, y, metric, weights=weights), expected, 1e-10)
    narrow = isr.score(dags, X, y, metric, weights=weights, dtype="float32")
    np.testing.assert_allclose(narrow, expected, 1e-4)

    lines = [np.polyfit(row, y, 1, w=np.sqrt(weights) if weighted else None) for row in values]
    fitted = map(np.polyval, lines, values)
    scores, *line = isr.score(
        dags, X, y, metric, weights=weights, linear_scaling=True, return_scaling=True
    )
    np.testing.assert_allclose(scores, [plain_score(row, y, metric, weights) for row in fitted])
    np.testing.assert_allclose(np.transpose(line), lines)


@pytest.mark.parametrize("n_samples", [50, 40_000])
def test_linear_scaling_survives_any_scale_and_offset(n_samples):
    x = np.arange(n_samples) / 64
    dags = isr.parse(["1e300*x", "1e-300*x", "x + 1e12", "7", "sin(x)^2 + cos(x)^2"])
    scores = isr.score(dags, x, 3 * x + 1, "r2", linear_scaling=True)
    np.testing.assert_allclose(scores, [1, 1, 1, 0, 0], atol=1e-9)


def test_an_invalid_row_ranks_last_and_harms_no_other():
    dags, x = isr.parse(["exp(x) - exp(x)", "x", "x + 1"]), [1, 800]
    assert isr.score(dags, x, x).tolist() == [np.inf, 0, 1]


@pytest.mark.parametrize("linear_scaling", [False, True])
@pytest.mark.parametrize("at", [0, 300, 39_999])
@pytest.mark.parametrize("metric", METRICS)
def test_one_bad_sample_or_a_mask_scores_worst(metric, at, linear_scaling):
    x = np.linspace(1, 2, 40_000)
    x[at] = 0
    dags = isr.parse(["1/x", "sqrt(x - 0.5)", "2x", "x*x"], errors="mask")
    scores = isr.score(dags, x, x, metric, linear_scaling=linear_scaling)
    assert scores[:3].tolist() == [-np.inf if metric == "r2" else np.inf] * 3
    assert scores[3] == isr.score(dags[3], x, x, metric, linear_scaling=linear_scaling)[0]
    assert np.isfinite(scores[3])


@pytest.mark.parametrize("linear_scaling", [False, True])
def test_scores_do_not_depend_on_workers(linear_scaling):
    (X, y, weights), dags = sample(200_000), isr.parse(DAGS, ["x", "y"])
    one, five = (
        isr.score(dags, X, y, weights=weights, linear_scaling=linear_scaling, workers=workers)
        for workers in (1, 5)
    )
    np.testing.assert_array_equal(one, five)


@pytest.mark.parametrize("size", [1e-320, 1.0, 1e308])
def test_only_the_ratios_of_weights_count(size):
    scores = isr.score(isr.parse("x"), [1, 2, 3], [2, 5, 100], weights=[size, size, 0])
    assert scores[0] == pytest.approx(5)


def test_score_keeps_no_values():
    (X, y, _), dags = sample(10_000), isr.parse(DAGS * 500, ["x", "y"])
    isr.score(dags[0], X, y)
    tracemalloc.start()
    isr.score(dags, X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(dags) * y.nbytes / 50


def test_bound_data_serves_many_batches():
    X, y, weights = sample(100)
    frame = {"x": X[:, 0], "y": X[:, 1]}
    data = BoundData(frame, y, weights, copy=True)
    batches = [isr.parse("y"), isr.parse("x - y", ["y", "x"]), isr.parse("x")]
    expected = [isr.score(dags, frame, y, weights=weights) for dags in batches]
    X[:], y[:] = 0, 0
    assert [score_data(dags, data) for dags in batches] == expected
