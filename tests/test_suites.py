"""The suites beyond the paper's, against SymPy, NumPy and other people's files of them."""

import csv
import dataclasses
import json
import pickle

import numpy as np
import pytest
import sympy
from numpy import cos, exp, log, sin, tan, tanh

import isalsr_fast as isr
from tests.datasets import FULL_DATA

SIZES = {"KEIJZER": 15, "KORNS": 15, "VLADISLAVLEVA": 8, "PAGIE": 1, "LIVERMORE": 22}
SUITES = {name: p for suite in SIZES for name, p in getattr(isr.problems, suite).items()}

# The problems that DSO's file lacks, or gives another formula.
FUNCTIONS = {
    "Keijzer-6": lambda x: np.cumsum(1 / np.arange(1, 121))[x.astype(int) - 1],
    "Korns-7": lambda a, *_: -213.80940889 * np.expm1(-0.54723748542 * a),
    "Korns-13": lambda a, b, c, d, _: 32 - 3 * tan(a) * tan(c) / (tan(b) * tan(d)),
    "Korns-14": lambda a, b, c, d, _: 22 + 4.2 * (tan(b) - cos(a)) * tanh(c) / sin(d),
    "Korns-15": lambda a, b, c, d, _: 12 + 6 * tan(a) * exp(-b) * (tan(d) - log(c)),
    "Vladislavleva-7": lambda x, y: (x - 3) * (y - 3) + 2 * sin((x - 4) * (y - 4)),
    "Livermore-5": lambda x, y: np.polyval([1, -1, 1, 0, 0], x) - y,
    "Livermore-14": lambda x: np.polyval([1, 1, 1, 0], x) + sin(x) + sin(x * x),
    "Livermore-16": lambda x: x**0.4,
}
DSO_NAMES = {f"Livermore-{n}": f"Livermore-{n + 1}" for n in range(19, 23)}
# The problems that DSO's file samples otherwise, beside all of Korns.
OTHER_SAMPLES = {
    "Keijzer-4": [(201, [(0, 10)]), (201, [(0.05, 10.05)])],
    "Keijzer-5": [(1000, [(-1, 1), (1, 2), (-1, 1)]), (10000, [(-1, 1), (1, 2), (-1, 1)])],
    "Keijzer-8": [(101, [(0, 100)]), (1001, [(0, 100)])],
    "Keijzer-9": [(101, [(0, 100)]), (1001, [(0, 100)])],
    "Vladislavleva-1": [(100, [(0.3, 4)] * 2), (45 * 45, [(-0.2, 4.2)] * 2)],
}


def shared_rows(name):
    path = FULL_DATA / "formulas" / name
    if not path.exists():
        pytest.skip(f"{name} is not beside the checkout")
    with path.open(encoding="utf-8-sig") as file:
        return [row for row in csv.DictReader(file) if any(row.values())]


def assert_follows(problem, formula, variables):
    symbols = {name: sympy.Symbol(name) for name in variables}
    calls = {"div": lambda a, b: a / b, "arcsin": sympy.asin}
    function = sympy.lambdify(list(symbols.values()), sympy.sympify(formula, symbols | calls))
    X, y, _, _ = problem.data(50, 1)
    np.testing.assert_allclose(y, function(*X.T), 1e-8, 1e-12, False, problem.name)


def test_the_suites_are_whole_and_apart_from_the_papers():
    assert {suite: len(getattr(isr.problems, suite)) for suite in SIZES} == SIZES
    assert (len(isr.problems.AI_FEYNMAN), len(isr.problems.ALL)) == (100, 22)
    assert set(isr.problems.FEYNMAN) < set(isr.problems.AI_FEYNMAN)


def test_all_data_are_finite_and_in_their_ranges():
    for problem in [*SUITES.values(), *isr.problems.AI_FEYNMAN.values()]:
        for sizes in (problem.n_train, problem.n_test), (2000, 2000):
            X, y, X_test, y_test = problem.data(*sizes)
            assert (y.shape, y_test.shape) == ((sizes[0],), (sizes[1],))
            assert np.isfinite([*y, y_test.sum()]).all(), problem.name
            for points, ranges in (X, problem.ranges), (X_test, problem.test_ranges):
                low, high = np.transpose(ranges)
                assert ((low <= points) & (points <= high)).all(), problem.name


def test_ai_feynman_is_the_database():
    rows = shared_rows("FeynmanEquations.csv")
    for problem, row in zip(isr.problems.AI_FEYNMAN.values(), rows, strict=True):
        assert problem.name.replace("0", "") == row["Filename"].replace("0", "")
        used = [f"v{i}" for i in range(1, 11) if row[f"v{i}_name"]]
        assert problem.variables == tuple(row[f"{v}_name"] for v in used)
        assert problem.ranges == tuple((int(row[f"{v}_low"]), int(row[f"{v}_high"])) for v in used)
        assert_follows(problem, row["Formula"], problem.variables)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_formulas_that_dso_lacks_match_numpy(name):
    _, _, X, y = SUITES[name].data()
    tolerance = 1e-14 if name == "Keijzer-6" else 1e-9
    np.testing.assert_allclose(y, FUNCTIONS[name](*X.T), tolerance, 1e-14, False)


def test_the_other_formulas_are_dsos():
    rows = {row["name"]: row for row in shared_rows("dso_benchmarks.csv")}
    for name in SUITES.keys() - FUNCTIONS.keys():
        row = rows[DSO_NAMES.get(name, name)]
        variables = [f"x{i + 1}" for i in range(int(row["variables"]))]
        assert_follows(SUITES[name], row["expression"], variables)


def assert_sampled_as(specification, points, ranges, name):
    size = 1
    for i, column in enumerate(points.T):
        rule = specification.get("all") or specification[f"x{i + 1}"]
        ((kind, (low, high, last)),) = rule.items()
        assert ranges[i] == (low, high), name
        if kind == "E":
            axis = np.arange(low, high + last / 100, last)
            np.testing.assert_allclose(np.unique(column), axis, atol=1e-9, err_msg=name)
        size = size * len(axis) if kind == "E" else last
    assert len(points) == size, name


def test_the_samples_are_dsos_but_for_the_listed_departures():
    rows = {row["name"]: row for row in shared_rows("dso_benchmarks.csv")}
    for name in SUITES.keys() - OTHER_SAMPLES.keys() - isr.problems.KORNS.keys():
        row, problem = rows[DSO_NAMES.get(name, name)], SUITES[name]
        X, _, X_test, _ = problem.data()
        assert_sampled_as(json.loads(row["train_spec"]), X, problem.ranges, name)
        if row["test_spec"] != "None":
            assert_sampled_as(json.loads(row["test_spec"]), X_test, problem.test_ranges, name)


@pytest.mark.parametrize("name", OTHER_SAMPLES)
def test_samples_that_depart_from_dsos(name):
    p = SUITES[name]
    assert [(p.n_train, list(p.ranges)), (p.n_test, list(p.test_ranges))] == OTHER_SAMPLES[name]


def test_a_grid_ignores_the_seed_and_another_size_is_drawn():
    problem = pickle.loads(pickle.dumps(SUITES["Pagie-1"]))
    assert len(np.unique(problem.data().X, axis=0)) == 26 * 26
    assert (problem.data(seed=1).X == problem.data(seed=2).X).all()
    assert not np.isin(problem.data(30, seed=1).X, problem.data(30, seed=2).X).any()


def test_replaced_ranges_are_used():
    X, _, X_test, _ = dataclasses.replace(SUITES["Keijzer-7"], ranges=((200, 300),)).data()
    assert min(X.min(), X_test.min()) >= 200
