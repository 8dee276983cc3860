import numpy as np
import pytest
from numpy import cos, exp, log, pi, sin, sqrt

import isalsr_fast as isr

FUNCTIONS = {
    **{f"Nguyen-{n}": lambda x, n=n: np.polyval([1] * (n + 2) + [0], x) for n in (1, 2, 3, 4)},
    "Nguyen-5": lambda x: sin(x * x) * cos(x) - 1,
    "Nguyen-6": lambda x: sin(x) + sin(x + x * x),
    "Nguyen-7": lambda x: log((x + 1) * (x * x + 1)),
    "Nguyen-8": sqrt,
    "Nguyen-9": lambda x, y: sin(x) + sin(y * y),
    "Nguyen-10": lambda x, y: sin(x + y) + sin(x - y),
    "Nguyen-11": np.power,
    "Nguyen-12": lambda x, y: x**3 * (x - 1) + y * (y / 2 - 1),
    "I.6.20a": lambda theta: sqrt(exp(-theta * theta) / 2 / pi),
    "I.12.1": np.multiply,
    "I.25.13": np.divide,
    "I.34.27": np.multiply,
    "I.39.10": lambda p, v: 0.5 * p * v,
    "II.3.24": lambda p, r: p * r / 4 / pi,
    "I.14.3": lambda m, g, z: m * g * z,
    "I.12.4": lambda q, r, c: q / 4 / pi / r / c,
    "I.10.7": lambda m, v, c: m * c / sqrt(c * c - v * v),
    "I.48.20": lambda m, c, v: m * c**3 / sqrt(c * c - v * v),
}


def test_all_22_are_there():
    assert list(isr.problems.ALL) == list(FUNCTIONS)
    assert (len(isr.problems.NGUYEN), len(isr.problems.FEYNMAN)) == (12, 10)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_data_fill_the_ranges_and_follow_the_formula(name):
    problem = isr.problems.ALL[name]
    X, y, X_test, y_test = problem.data(2000, 50)
    np.testing.assert_allclose(np.stack([X.min(0), X.max(0)], 1), problem.ranges, atol=0.05)
    for points, values in (X, y), (X_test, y_test):
        np.testing.assert_allclose(values, FUNCTIONS[name](*points.T), 1e-12, 1e-14, False)


def test_data_are_seeded_and_the_test_points_held_out():
    problem = isr.problems.ALL["Nguyen-9"]
    data = problem.data()
    assert (data.X.shape, data.X_test.shape) == ((20, 2), (100, 2))
    assert (data.X_test == problem.data(500).X_test).all()
    assert not np.isin(data.X, [*data.X_test.flat, *problem.data(seed=1).X.flat]).any()


def test_a_seed_draws_the_points_of_release_1_0():
    for problem in isr.problems.ALL.values():
        train, test = np.random.default_rng(42).spawn(2)
        X, _, X_test, _ = problem.data()
        assert (train.uniform(*np.transpose(problem.ranges), X.shape) == X).all()
        assert (test.uniform(*np.transpose(problem.ranges), X_test.shape) == X_test).all()
