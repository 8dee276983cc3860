"""The operators after the core ones: their values, slopes and text, and what they leave alone.

test_derivatives.py compares the slopes of every operator with finite differences.
"""

import itertools
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import special

import isalsr_fast as isr
from isalsr_fast.interop.sympy import from_sympy, symbols_of, to_sympy
from tests.tangles import ARITHMETIC, SETS, assert_same_values, tangles
from tests.test_sympy import assert_computes, computed
from tests.twin import values as twin

CORE = "+*-/^giscelrakthyzSOTbfFuEmM"
EXTRA = {label: name for label, name in isr.OperatorSet().names.items() if label not in CORE}
SIZES = [0, 1e-30, 0.3, 0.5, 1, 1.5, 2, 2.5, 3, 7.25, 26, 200.5, 1e30, np.inf]
NUMBERS = [*SIZES, *(-size for size in np.array(SIZES)), np.nan]
GRID = np.array(list(itertools.product(NUMBERS, NUMBERS)))
FINITE_GRID = GRID[np.isfinite(GRID).all(axis=1)]
x, y = sp.symbols("x y")


def call_of(label, a="x", b="y"):
    return f"{EXTRA[label]}({a}, {b})" if label in twin.BINARY else f"{EXTRA[label]}({a})"


def operands_of(label, samples):
    return samples.T[: 1 + (label in twin.BINARY)]


def parse(formulas, rules="ieee"):
    return isr.parse(formulas, ["x", "y"], operators=rules)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("label", EXTRA)
def test_values_agree_with_numpy_and_scipy(label, dtype):
    # Data may not hold NaN, so the operands are constants.
    dags = parse([call_of(label, "1.5", "2.5")] * len(GRID))
    operands = operands_of(label, GRID.astype(dtype).astype(float))
    values = isr.evaluate(dags.with_constants(operands.T), [[0, 0]], dtype=dtype)[:, 0]
    with np.errstate(all="ignore"):
        expected = twin.IEEE[label](*operands).astype(dtype)
    np.testing.assert_allclose(values, expected, rtol=max(1e-13, 2 * np.finfo(dtype).eps))
    assert (np.signbit(values) == np.signbit(expected))[expected == 0].all()


@pytest.mark.parametrize("label", EXTRA)
def test_protected_values(label):
    values = isr.evaluate(parse(call_of(label), "protected"), FINITE_GRID)[0]
    with np.errstate(all="ignore"):
        expected = twin.SETS["protected"][label](*operands_of(label, FINITE_GRID))
    assert np.isfinite(values).all()
    np.testing.assert_allclose(values, expected, rtol=1e-13)


def test_pysrs_operators_are_all_read():
    unary = """neg square cube inv sqrt cbrt abs sign exp log log2 log10 log1p sin cos tan asin acos
        atan sinh cosh tanh asinh acosh atanh atanh_clip erf erfc gamma relu round floor ceil"""
    binary = """plus sub mult div pow pow_abs safe_pow max min mod cond greater less greater_equal
        less_equal logical_or logical_and"""
    guarded = ["log", "log2", "log10", "log1p", "sqrt", "acosh"]
    names = [*unary.split(), *(f"{name}_abs" for name in guarded)]
    names += [f"safe_{name}" for name in (*guarded, "asin", "acos", "atanh")]
    formulas = [f"{name}(x0)" for name in names] + [f"{name}(x0, x1)" for name in binary.split()]
    formulas += [f"{name}(x0, x1, x2)" for name in ("fma", "muladd", "clamp")]
    values = isr.evaluate(isr.parse(formulas, dialect="pysr"), [[0.5, 2, 3], [1.5, 2, 3]])
    assert np.isfinite(values).any(axis=1).all()


def test_where_pysr_gives_nan_we_give_what_the_manual_says():
    at_zero = dict.fromkeys(["log(x0)", "log2(x0)", "log10(x0)", "log1p(x0 - 1)"], -np.inf)
    at_zero |= dict.fromkeys(["x0^-1.5", "gamma(x0)", "gamma(x0 + 200)", "log(x0)^0.5"], np.inf)
    at_zero |= {"(x0 - 1)^log(x0)": 1, "exp(log(x0))": 0, "relu(log(x0 - 1))": 0}
    values = isr.evaluate(isr.parse(list(at_zero), dialect="pysr"), [[0]])[:, 0]
    assert dict(zip(at_zero, values.tolist(), strict=True)) == at_zero


def test_slopes_over_the_whole_range():
    def slopes(formula, at):
        return isr.differentiate(isr.parse(formula), at, "variables")[0, 0]

    at = np.array([-170.3, -20.5, -3.0001, -0.9, -1e-9, 1e-9, 0.5, 1, 2, 9.5, 170])
    np.testing.assert_allclose(slopes("gamma(x)", at), special.gamma(at) * special.psi(at), 1e-11)
    np.testing.assert_allclose(slopes("asinh(x)", [-1e200, 0]), [1e-200, 1])
    np.testing.assert_allclose(slopes("acosh(x)", [1e200, 1]), [1e-200, np.inf])


def test_the_branch_not_taken_reaches_neither_value_nor_slope_nor_fit():
    at = np.array([-4.0, 0, 4])
    dags = isr.parse(["where(x > 0, sqrt(x), 3*x)", "where(x <= 0, 3*x, x/sqrt(x))"])
    assert isr.evaluate(dags, at).tolist() == [[-12, 0, 2]] * 2
    assert isr.differentiate(dags, at, "variables")[:, 0].tolist() == [[3, 3, 0.25]] * 2
    at = np.linspace(-2, 2, 41)
    target = np.where(at > 0, 2 * np.log(3 * abs(at) + (at == 0)), 0)
    fit = isr.fit_constants(isr.parse("cond(x, 1.5*log(1.5*x))"), at, target)
    assert sorted(fit.dags.constants[0]) == pytest.approx([2, 3])


def test_constants_inside_the_operators_are_fitted():
    at = np.linspace(0.1, 0.9, 30)
    for name, function in [("gamma", special.gamma), ("erfc", special.erfc), ("atanh", np.arctanh)]:
        fit = isr.fit_constants(isr.parse(f"{name}(0.9*x)"), at, function(0.7 * at))
        assert fit.dags.constants[0] == pytest.approx([0.7]), name


def test_strings_and_formulas_keep_the_operators():
    dags = parse([call_of(label, *pair) for label in EXTRA for pair in ("xy", "yx")])
    keys = isr.keys(dags).tolist()
    assert len(set(map(str, keys))) == len(dags)
    strings = isr.tokenize(isr.canonicalize(dags).strings).strings
    assert isr.keys(isr.decode(strings, 2)).tolist() == keys
    assert isr.keys(parse(isr.to_infix(dags))).tolist() == keys
    assert isr.to_latex(parse("gamma(x)*erfc(y)")) == [
        r"\Gamma\left(x\right) \, \operatorname{erfc}\left(y\right)"
    ]


@pytest.mark.parametrize("rules", SETS)
def test_sympy_both_ways(rules):
    single = parse([call_of(label) for label in EXTRA], rules)
    samples = FINITE_GRID[(abs(FINITE_GRID) < 10).all(axis=1) & (FINITE_GRID != 0).all(axis=1)]
    assert_computes(single, samples)
    for dags in (single, tangles(40, 5, rules, ARITHMETIC + "".join(EXTRA), size=5)):
        assert_computes(dags)
        back = from_sympy(to_sympy(dags), dags.variables, operators=rules)
        assert_same_values(back, dags, finite_only=True)


@pytest.mark.parametrize(
    ("expression", "formula"),
    [
        (sp.Piecewise((x, x > y), (y**2, True)), "where(x > y, x, y^2)"),
        (sp.Piecewise((x, x > 3), (y, y >= 2), (7, True)), "where(x>3, x, where(y>=2, y, 7))"),
        (sp.Piecewise((x, (x > 1) & (y > 2)), (y, True)), "where((x > 1)*(y > 2), x, y)"),
        (sp.Piecewise((x, (x > 1) | sp.Eq(x, y)), (y, True)), "where(max(x>1, equal(x,y)), x, y)"),
        (sp.Mod(x, y) + sp.gamma(x), "mod(x, y) + gamma(x)"),
    ],
)
def test_piecewise_is_where(expression, formula):
    assert isr.keys(from_sympy(expression, [x, y])).tolist() == isr.keys(parse(formula)).tolist()
    assert to_sympy(parse(formula)) == [expression]


def test_a_piecewise_is_nan_where_no_branch_holds():
    expression = sp.Piecewise((1, x < 0), (2, x <= 1), (3, sp.Ne(x, 3) & ~((x > 4) & (x < 6))))
    values = isr.evaluate(from_sympy(expression), [-1, 1, 2, 3, 5, 7])[0]
    np.testing.assert_array_equal(values, [1, 2, 3, np.nan, np.nan, 3])


def test_sympy_can_use_what_it_is_given():
    rounded, remainder = to_sympy(parse(["round(x)", "mod(x, y)"], "protected"))
    for form in (rounded, rounded.rewrite(sp.Piecewise), pickle.loads(pickle.dumps(rounded))):
        assert [form.subs(x, at) for at in (-0.5, 1.5, 2.5, 2.6)] == [0, 2, 2, 3]
    assert [remainder.diff(by).subs({x: 7, y: 2}) for by in (x, y)] == [1, -3]


@pytest.mark.parametrize("rules", ["ieee", "protected"])
def test_sympy_gets_the_exact_logarithms(rules):
    formulas = ["floor(3*log2(x))", "floor(log10(125*x))", "log1p(y)", "x*floor(log2(8))"]
    dags = parse(formulas, rules)
    assert computed(dags, [[8, 1e-20]]).ravel().tolist() == [9, 3, 1e-20, 24]
    back = from_sympy(to_sympy(dags), [x, y], rules)
    assert isr.evaluate(back, [[8, 1e-20]]).ravel().tolist() == [9, 3, 1e-20, 24]
    assert to_sympy(parse("log(x + 1)")) == [sp.log(x + 1)]


def test_a_variable_may_be_named_as_an_operator():
    assert symbols_of(isr.parse("gamma*mod")) == list(sp.symbols("gamma mod"))
    assert computed(isr.parse("gamma(`gamma`)"), [[4]]).tolist() == [[6]]


def test_a_users_operator_takes_the_name():
    own = isr.OperatorSet("ieee").extend("relu", lambda a: a + 1).extend("H", lambda a: 2 * a)
    dags = isr.parse("relu(x) + H(x)", operators=own)
    assert isr.evaluate(dags, [-5]).tolist() == [[-14]]
    assert (own.label_of("relu"), own.label_of("H"), "R" in own.labels) == ("0", "1", False)
    assert repr(own) == "OperatorSet('ieee').extend('relu', ...).extend('H', ...)"
    assert pickle.loads(pickle.dumps(own)) == own
    with pytest.raises(isr.InputError, match="already an operator named 'relu'"):
        own.extend("relu", abs)
    with pytest.raises(isr.RowError, match="needs the built-in 'mod', which yours replaces"):
        from_sympy(sp.Mod(x, 2), operators=own.extend("mod", lambda a, b: a, 2))


def as_release_1_0_pickled(operators, labels):
    loaded = isr.OperatorSet.__new__(isr.OperatorSet)
    loaded.__setstate__(operators.__getstate__() | {"version": 1, "labels": labels})
    return loaded


def test_a_pickled_set_grows_unless_it_was_restricted():
    whole = isr.OperatorSet("ieee")
    own = whole.extend("gamma", lambda a: a + 1)
    assert as_release_1_0_pickled(whole, CORE) == whole
    assert as_release_1_0_pickled(own, CORE + "0") == own
    assert as_release_1_0_pickled(whole, CORE[:-1]).labels == CORE[:-1]
    for labels in (CORE, "+R"):
        assert pickle.loads(pickle.dumps(whole.restrict(labels))).labels == labels


def test_token_ids_and_default_searches_stay():
    assert isr.tokenize(["V0v9V>"]).ids[0].tolist() == [63, 82, 83]
    assert isr.tokenize(["VsN", "N"]).padded(83)[1].tolist() == [0, 83]
    with pytest.raises(isr.InputError, match="pad=83 is the id of the token 'V>'"):
        isr.tokenize(["V>"]).padded(83)
    listed = {chr(label) for dags in isr.enumerate_dags(1, 2) for label in dags.labels.values}
    assert listed == set(CORE)
    drawn = [isr.random_strings(30, labels=labels, seed=0) for labels in (isr.OperatorSet(), CORE)]
    assert list(drawn[0]) == list(drawn[1])
    (named,) = isr.enumerate_dags(1, 1, operators=isr.OperatorSet().restrict(["relu"]))
    assert isr.to_infix(named) == ["relu(x0)"]
