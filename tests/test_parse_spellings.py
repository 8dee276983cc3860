"""Formulas as other programs write them, and conditions."""

import math
import random

import numpy as np
import pandas as pd
import pytest
import scipy.special
import sympy

import isalsr_fast as isr
from isalsr_fast._formulas.naming import Offered
from isalsr_fast._formulas.parsing import merge_variables
from tests.formulas import keys_of, refusal

GRID = [-2.5, -1.0, 0.0, 0.5, 1.0, 3.0]
X, Y = (axis.ravel() for axis in np.meshgrid(GRID, GRID))


def values_of(formula, **options):
    return isr.evaluate(isr.parse(formula, ["x", "y"], **options), np.c_[X, Y])[0]


def reparsed(dags):
    return isr.parse(isr.to_infix(dags), dags.variables, operators=dags.operators)


@pytest.mark.parametrize(
    ("plain", "others"),
    [
        (
            "sin(x)*log(y)",
            ["Sin(x)*LOG(y)", "np.sin(x)*math.log(y)", "numpy.sin(X[:, 0])*Ln(x[1])"],
        ),
        ("pi*E + inf", ["np.pi*math.e + np.inf", "π*E + oo"]),
        ("1500*x + 0.1", ["1.5f3*x + 1f-1", "1500f0*X[ : ,0 ] + 0.1f0"]),
        ("abs(x)^-0.5", ["powabs(x; -0.5)", "powabs((x; -0.5))", "pow_abs((x; -0.5)"]),
        ("z/abs(x + x)^y + 1", ["(z / powabs(((x + x; y)) + 1"]),
        ("-x*y", ["'-x*y", "gamma(v) = -x*y", "Sin(x; a) = -x*y"]),
        ("greater(y, x)", ["x < y", "y > x", "less(x, y)", "Lt(x, y)", "f(x) = y > x"]),
        ("greater_equal(y + 1, x)", ["x <= y + 1", "x ≤ y + 1", "y + 1 >= x", "1 + y ≥ x"]),
        ("log2(x) + log10(y)", ["log(x, 2) + math.log(y, 10)"]),
    ],
)
def test_spellings(plain, others):
    assert keys_of(others) == keys_of([plain]) * len(others)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("cot(x)", lambda: 1 / np.tan(X)),
        ("aq(x, y)", lambda: X / np.hypot(1, Y)),
        ("powabs(x, y)", lambda: abs(X) ** Y),
        ("sqrtabs(x) + sqrt_abs(y)", lambda: np.sqrt(abs(X)) + np.sqrt(abs(Y))),
        ("logabs(x) + log2_abs(y)", lambda: np.log(abs(X)) + np.log2(abs(Y))),
        ("log10_abs(x) + log1p_abs(y)", lambda: np.log10(abs(X)) + np.log1p(abs(Y))),
        ("acosh_abs(x)", lambda: np.arccosh(abs(X) + 1)),
        ("atanh_clip(x)", lambda: np.arctanh((X + 1) % 2 - 1)),
        ("safe_acosh(x) + safe_asin(y)", lambda: np.arccosh(X) + np.arcsin(Y)),
        ("fma(x, y, 2) + muladd(3, x, y)", lambda: X * Y + 2 + 3 * X + Y),
        ("np.clip(x, y, 0.5)", lambda: np.clip(X, Y, 0.5)),
        ("clamp(x, 0.5, y)", lambda: np.where(X > Y, Y, np.where(X < 0.5, 0.5, X))),
        ("log(x, y)", lambda: np.log(X) / np.log(Y)),
        ("gamma(x + 3)*mod(y, 2)", lambda: scipy.special.gamma(X + 3) * (Y % 2)),
        (
            "logical_and(x, y) + 2*logical_or(x, y)",
            lambda: (X > 0) * (Y > 0) + 2 * ((X > 0) | (Y > 0)),
        ),
        ("np.logical_and(x, y)", lambda: np.logical_and(X, Y)),
        ("np.logical_or(x, y) + 2*logical_not(x)", lambda: np.logical_or(X, Y) + 2 * (X == 0)),
        ("(x == y) + 2*(x != 1) + 4*(x <= y)", lambda: (X == Y) + 2 * (X != 1) + 4 * (X <= Y)),
        ("np.where(x > 0, sqrt(x), 1 - y)", lambda: np.where(X > 0, np.sqrt(X), 1 - Y)),
        ("3*where(x, y, 2) + where(y, 1, x)", lambda: 3 * np.where(X, Y, 2) + np.where(Y, 1, X)),
        (
            "(x > 0) | (y > 0) & (x < -2) | (y == 0)",
            lambda: (X > 0) | (Y > 0) & (X < -2) | (Y == 0),
        ),
        ("|x - 1| > |y|", lambda: abs(X - 1) > abs(Y)),
    ],
)
def test_functions_agree_with_numpy_and_survive_printing(formula, expected):
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(values_of(formula, dialect="pysr"), expected(), rtol=1e-13)
    dags = isr.parse(formula, ["x", "y"], dialect="pysr")
    np.testing.assert_array_equal(isr.keys(reparsed(dags)), isr.keys(dags))


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("max(0,5; x)", "decimals take a point"),
        ("min(x; 0,5)", "decimals take a point"),
        ("np.max(x, 0)", "np.maximum(a, b)"),
        ("numpy.min(x, 0)", "np.minimum(a, b)"),
        ("math.remainder(x, y)", "mod(a, b)"),
        ("x // y", "floor(a/b)"),
        ("x if x > 0 else y", "where(c, a, b)"),
        ("wind speed + 1", "backticks"),
    ],
)
def test_what_means_something_else_is_refused_with_a_way_out(formula, words):
    assert words in refusal(isr.parse, formula).cause


def test_each_formula_has_its_own_separator():
    formulas = ["max(x, 0.5)", "max(x; 0.5)", "f(x, a) = max(x; 0.5)", "np.maximum(x, 0.5)"]
    assert isr.evaluate(isr.parse(formulas), [0.0]).ravel().tolist() == [0.5] * 4


def test_piecewise_as_sympy_prints_it():
    x, y = sympy.symbols("x y")
    for expression in (
        sympy.Piecewise((x**2, x > 0), (-y, True)),
        sympy.Piecewise((1, (x > 0) & (y <= 1)), (2, sympy.Eq(x, 0) | (y < -2)), (x * y, True)),
        sympy.Piecewise((x, ~((x > 0) & (y > 0))), (y, sympy.Ne(y, 1))),
        1 + 2 * sympy.Piecewise((sympy.Piecewise((x, y > 0), (3, True)) + 1, x >= 1), (0, True)),
    ):
        expected = [float(expression.subs({x: a, y: b})) for a, b in zip(X, Y, strict=True)]
        np.testing.assert_allclose(values_of(str(expression)), expected)


def test_a_condition_is_one_node_for_both_branches():
    dags = isr.parse(["where(x > 0.5, x, 2)", "Piecewise((x, x > 0.5), (2, True))"])
    assert sorted(dags.constants[1]) == dags.constants[0].tolist() == [0.5, 2]
    assert isr.to_infix(dags) == ["where(greater(x, 0.5), x, 2)"] * 2


def test_opcodes_have_the_same_functions():
    table = ["where", "less", "aq", ("log", 2), "x", "gamma", ("gamma", 1), 2]
    rows = [[0, 1, 4, 5, 2, 4, 5, 3, 6, 5, 7]]
    dags = isr.from_opcodes(rows, table, variables=["x", "gamma"])
    assert isr.to_infix(dags) == [
        "where(greater(gamma, x), x/sqrt(1 + gamma^2), log2(gamma(gamma)))"
    ]
    with pytest.raises(isr.InputError, match="a command has room for 2"):
        isr.from_opcodes([[(0, 0, 0)]], ["where"], "commands", n_vars=1)


def test_new_functions_take_no_name_from_a_variable():
    formula = "gamma*mod + where/aq + Sin*np + cond + params + t0 + True"
    assert isr.to_infix(isr.parse(formula)) == [formula]
    assert "write Gamma*(...)" in refusal(isr.parse, "Gamma(1 - v)", ["Gamma", "v"]).cause
    dags = isr.parse("np.pi*pi", ["pi"])
    assert isr.evaluate(dags, [2.0]).item() == 2 * math.pi


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        *[("-1.0 ^ x0", 1), ("-3^x0", 9), ("1 + -3.0 ^ x0 * 2", 19), ("-Inf ^ x0", math.inf)],
        *[("-1.0 ** x0", -1), ("1 - 3.0 ^ x0", -8), ("-(3.0) ^ x0", -9), ("-x0 ^ 2", -4)],
        ("-neg(3) ^ x0", -9),
    ],
)
def test_pysr_gives_a_base_its_sign(formula, value):
    dags = isr.parse(formula, dialect="pysr")
    again = isr.parse(isr.to_infix(dags), dialect="pysr")
    assert isr.evaluate(dags, [2.0]).item() == isr.evaluate(again, [2.0]).item() == value


def test_other_programs_named_numbers():
    names = ["oo", "-oo"]
    expected = [float(sympy.sympify(name)) for name in names] + [math.nan]
    np.testing.assert_array_equal(isr.parse([*names, "zoo"]).constants.values, expected)
    assert isr.evaluate(isr.parse("zoo*oo", ["oo", "zoo"]), [[2.0, 3.0]]).item() == 6
    assert isr.to_infix(isr.parse("`oo` + oo")) == ["`oo` + inf"]


def test_indices_and_counting_from_one():
    row = [[1.0, 10.0, 100.0, 1000.0]]
    for formula, options in [
        ("X[:, 2] - x[0]", {}),
        ("x2 - x[0]", {"count_from": 0}),
        ("x3 - x[1]", {"count_from": 1}),
        ("x3 - x1", {"count_from": 1, "dialect": "pysr"}),
        ("X3 - x[0]", {"dialect": "operon"}),
        ("X2 - X0", {"dialect": "operon", "count_from": 0}),
    ]:
        assert isr.evaluate(isr.parse(formula, **options), row).item() == 99
        assert isr.evaluate(isr.parse(formula, list("abcd"), **options), row).item() == 99
    assert "counted from x1" in refusal(isr.parse, "x0", count_from=1).cause
    assert "counted from 1" in refusal(isr.parse, "x[0]", count_from=1).cause
    formulas = ["x[2]", "a*x0"]
    merged = merge_variables(map(isr.parse, formulas), "math")
    assert merged.names == isr.parse(formulas).variables == ("x0", "x1", "x2", "a")
    assert isr.to_infix(isr.parse(formulas, merged)) == ["x2", "a*x0"]


def test_names_with_spaces():
    names = ["wind", "wind speed", "wind speed 2"]
    dags = isr.parse("wind speed 2 - wind speed * sin(wind )", names)
    assert isr.to_infix(dags) == ["`wind speed 2` - `wind speed`*sin(wind)"]
    dags = isr.parse(["wind speed*t", "wind chill"], Offered(tuple(names)), errors="mask")
    assert (dags.variables, list(dags.errors)) == (("t", "wind speed"), [1])


def test_each_row_has_its_own_parameters():
    formulas = ["t1*x + t0*t1", "params[2]*x", "t0 + t1", "x + t7", "2*x"]
    values = [[2, 3], [4, 5, 6], [7], [8], None]
    dags = isr.parse(formulas, parameter_values=values, errors="mask")
    assert (dags.variables, dags.constants.tolist()) == (("x",), [[2, 3], [6], [], [], [2]])
    assert "'t1' has no value" in dags.errors[2]
    assert "'t7' has no value" in dags.errors[3]
    many = np.arange(60_000.0).reshape(-1, 2)
    dags = isr.parse(["b*x + a"] * len(many), parameters=["a", "b"], parameter_values=many)
    np.testing.assert_array_equal(dags.constants.values, many.ravel())
    with pytest.raises(isr.InputError, match="parameter_values has 1 rows, but formulas has 2"):
        isr.parse(["t0", "t0"], parameter_values=[[1]])


def test_params_needs_no_list():
    dags = isr.parse(["y = params[40]*x[0] + params[1]*params[40]", "params[0]"])
    assert (dags.variables, dags.constants.tolist()) == (("x0",), [[1, 1], [1]])
    assert not dags.fixed.values.any()
    values = pd.Series({"a": 2.0, "b": 3.0})
    assert isr.parse("params[1]*x + a", parameters=values).constants.tolist() == [[2, 3]]
    assert "'params[2]' has no value" in refusal(isr.parse, "params[2]", parameters=values).cause
    with pytest.raises(isr.InputError, match="as its index"):
        isr.parse("x", parameters=pd.Series([1.0]))


@pytest.mark.parametrize(
    ("formula", "x", "value", "printed"),
    [
        ("floor(log2(x))", 8, 3, "floor(log2(x))"),
        ("floor(log10(x))", 1000, 3, "floor(log10(x))"),
        ("log1p(x)", 1e-20, 1e-20, "log1p(x)"),
        ("log1p(x + x - x)", 1e-20, 1e-20, "log1p(x + x - x)"),
        ("x*log2(x)*log10(125*x)", 8, 72, "x*log2(x)*log10(125*x)"),
        ("log(x + 1)", 0, 0, "log(x + 1)"),
        ("(x - 1.7e9) + 0.001", 1.7e9, 0.001, "x - 1700000000 + 0.001"),
        ("0.001 + (x - 1.7e9)", 1.7e9, 0.001, "x - 1700000000 + 0.001"),
        ("0.5 + 0.5 + (1 + (x - 1e20))", 1e20, 2, "x - 1e20 + 1 + 0.5 + 0.5"),
        ("add(0.001, sub(x, 1.7e9))", 1.7e9, 0.001, "x - 1700000000 + 0.001"),
        ("x*(x*3)", 2, 12, "3*x*x"),
    ],
)
def test_rounding_follows_what_was_written(formula, x, value, printed):
    dags = isr.parse(formula)
    assert isr.to_infix(dags) == [printed]
    assert isr.evaluate(dags, [x]).item() == isr.evaluate(reparsed(dags), [x]).item() == value


def test_a_sum_with_one_line_of_brackets_rounds_as_python_does():
    rng, formulas, expected = random.Random(0), [], []
    for _ in range(300):
        text, value = "x", 1e16
        for _ in range(6):
            term = rng.choice([1.0, 0.3, -1e16, 1e8, -0.7])
            text = rng.choice([f"({text} + {term})", f"({term} + {text})"])
            value += term
        formulas.append(text)
        expected.append([value])
    dags = isr.parse(formulas)
    assert isr.evaluate(dags, [1e16]).tolist() == expected
    assert isr.evaluate(reparsed(dags), [1e16]).tolist() == expected


def test_a_shape_is_spelt_out_when_a_users_operator_has_its_name():
    operators = isr.OperatorSet("ieee").extend("log2", math.sin)
    dags = isr.parse("log(x, 2) + log2(x)", operators=operators)
    assert isr.to_infix(dags) == ["1.4426950408889634*log(x) + log2(x)"]
