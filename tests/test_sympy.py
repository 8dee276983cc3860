import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp

import isalsr_fast as isr
from isalsr_fast.interop.sympy import from_sympy, symbols_of, to_sympy
from tests.datasets import SAMPLES as SAMPLE_FILES
from tests.datasets import read_lines
from tests.support import draw_strings
from tests.tangles import (
    SAMPLES,
    SETS,
    agree,
    assert_same_values,
    assert_values,
    chain,
    doubling,
    tangles,
)

x, y = sp.symbols("x y")
MODULES = ["scipy", "numpy"]


def computed(dags, samples=SAMPLES, expressions=None):
    """What SymPy's lambdify makes of the export."""
    samples = np.array(samples, float)
    with np.errstate(all="ignore"):
        rows = [
            sp.lambdify(symbols_of(dags), expression, MODULES, docstring_limit=0)(*samples.T)
            for expression in expressions or to_sympy(dags)
        ]
    return np.array([np.broadcast_to(row, len(samples)) for row in rows])


def assert_computes(dags, samples=SAMPLES, expressions=None):
    """SymPy may cancel what is not finite for us, as in x/x at 0."""
    assert_values(computed(dags, samples, expressions), dags, samples, finite_only=True)


@pytest.mark.parametrize(
    ("formula", "expression"),
    [
        ("x^3 + x^2 + x", x**3 + x**2 + x),
        ("x*x - y/2", x**2 - y / 2),
        ("sqrt(x)*exp(-y)", sp.sqrt(x) * sp.exp(-y)),
        ("0.5*sin(x)", sp.Float(0.5) * sp.sin(x)),
    ],
)
def test_the_export_is_what_one_would_write(formula, expression):
    assert to_sympy(isr.parse(formula)) == [expression]


@pytest.mark.parametrize("operators", SETS)
def test_the_export_computes_what_we_do(operators):
    assert_computes(tangles(60, 1, operators))
    assert_computes(isr.decode(draw_strings(25, 2), 2, operators=operators))


@pytest.mark.parametrize("engine", ["gplearn", "deap", "operon", "bingo"])
def test_the_export_of_engine_streams(engine):
    lines = read_lines(SAMPLE_FILES / f"engines/{engine}_feynman.txt.gz")
    dags = isr.parse(lines[:: len(lines) // 30], dialect=engine)
    assert_computes(dags, np.random.default_rng(3).uniform(0.5, 2, (4, dags.n_vars)))


def test_gplearns_protection_survives_every_way_to_evaluate():
    dags = isr.parse(["sqrt(X0)", "log(X0)", "div(3.0, X0)"], dialect="gplearn")
    points, (symbol,) = [-4, 0, 0.0005, 2], symbols_of(dags)
    expected = [[2, 0, 0.02236068, 1.41421356], [1.38629436, 0, 0, 0.69314718], [-0.75, 1, 1, 1.5]]
    np.testing.assert_allclose(computed(dags, np.c_[points]), expected, 1e-7)
    for expression, values in zip(to_sympy(dags), expected, strict=True):
        for form in (expression, expression.rewrite(sp.Piecewise)):
            assert [float(form.subs(symbol, at)) for at in points] == pytest.approx(values)
            assert [float(form.evalf(subs={symbol: at})) for at in points] == pytest.approx(values)


@pytest.mark.parametrize("operators", ["protected", "gplearn", "deap"])
def test_piecewise_needs_nothing_of_ours(operators):
    dags = isr.parse(["x/y + log(x)", "sqrt(x)*y", "log(x/y)"], ["x", "y"], operators=operators)
    expressions = [expression.rewrite(sp.Piecewise) for expression in to_sympy(dags)]
    assert operators not in str(expressions)
    assert_computes(dags, expressions=expressions)


@pytest.mark.parametrize("operators", SETS)
def test_derivatives(operators):
    dags = isr.parse("sin(x)/y + log(x) + sqrt(x*y) + x^3", operators=operators)
    u, v = sp.symbols("u v", real=True)
    slope = to_sympy(dags)[0].subs({x: u, y: v}).diff(u)
    expected = math.cos(0.7) / 1.9 + 1 / 0.7 + math.sqrt(1.9 / 0.7) / 2 + 3 * 0.7**2
    assert float(slope.subs({u: 0.7, v: 1.9})) == pytest.approx(expected)
    with np.errstate(all="ignore"):
        assert sp.lambdify([u, v], slope)(0.7, 1.9) == pytest.approx(expected)


@pytest.mark.parametrize("operators", ["protected", "reference"])
def test_long_sums_and_products_saturate(operators):
    terms = [f"exp({count}*x/10)" for count in range(1, 100)]
    dags = isr.parse([" + ".join(terms), "*".join(terms) + "*y"], ["x", "y"], operators=operators)
    samples = np.array([[1e-4, 1.0], [900.0, 1.0], [1e-4, 0.0]])
    assert agree(computed(dags, samples), isr.evaluate(dags, samples)).all()


def test_sympy_does_not_simplify_a_value_away():
    assert_computes(isr.parse(["tan(acos(x))", "tan(asin(y - 1))"], ["x", "y"]), np.zeros((1, 2)))
    dags = isr.parse(["sin(x)*sin(x)*sin(x)", "sqrt(sin(y))"], ["x", "y"], operators="reference")
    assert_same_values(from_sympy(to_sympy(dags), ["x", "y"]), dags)


def test_protection_can_be_left_out():
    dags = isr.parse("log(x)/sqrt(y)", operators="gplearn")
    assert str(to_sympy(dags)) == "[gplearn_div(gplearn_log(x), sqrt(Abs(y)))]"
    assert to_sympy(dags, protection=False) == [sp.log(x) / sp.sqrt(y)]


def test_the_export_pickles():
    expressions = to_sympy(isr.parse("log(x)/y", operators="protected"))
    assert pickle.loads(pickle.dumps(expressions)) == expressions


NAMES = "E I N S e pi gamma lambda sin exp abs numpy gplearn_div θ ϑ ﬁ fi 2x a`b x,y".split()  # noqa: SIM905


@pytest.mark.parametrize("names", [*pairwise(NAMES), ("wind speed", "None")])
def test_any_variable_name(names):
    formulas = ["sin(u)*pi + exp(v)/abs(u) - E", "exp(u - u + 1)*v + acos(u - u)", "max(u, v)"]
    model = isr.parse(formulas, ["u", "v"])
    dags = isr.DagBatch(model.labels, model.edges, 2, model.constants, "gplearn", variables=names)
    assert_computes(dags)
    assert_same_values(from_sympy(to_sympy(dags), symbols_of(dags)), dags, finite_only=True)


def test_constants_survive_to_the_bit():
    values = np.array([0.1 + 0.2, 2.5e-9, 1e300, 5e-324, math.pi, -1 / 3, 2.0**53 + 2, 7])
    dags = isr.parse(["3*x"] * len(values)).with_constants(values[:, None])
    assert from_sympy(to_sympy(dags)).constants.values.tobytes() == values.tobytes()
    assert computed(dags, [[1.0]])[:, 0].tobytes() == values.tobytes()


def test_numbers_that_exact_arithmetic_would_choke_on():
    formulas = ["9^9^9^9 + x", "log(-1) + x", "x/0", "(3*x)^2000000000", "log(x - x - 1)"]
    dags = isr.parse(formulas)
    assert agree(computed(dags, [[2.0]]), isr.evaluate(dags, [[2.0]])).all()


def soft(a):
    return a / (1 + abs(a))


@pytest.mark.parametrize("name", ["soft", "Abs", "gamma", "lambda", "minimum"])
def test_users_operators_go_both_ways(name):
    operators = isr.OperatorSet("protected").extend(name, soft)
    dags = isr.parse(f"{name}(x) + min(abs(x), y)", ["x", "y"], operators=operators)
    assert_computes(dags)
    back = from_sympy(
        [*to_sympy(dags), sp.Function(name)(x) + sp.Min(abs(x), y)], operators=operators
    )
    assert isr.keys(back).tolist() == isr.keys(dags).tolist() * 2


@pytest.mark.parametrize(
    ("shape", "cause"),
    [(lambda: doubling(60), "100,000 nodes"), (lambda: chain("s", 5000), "100 levels")],
)
def test_what_sympy_could_not_handle_is_refused(shape, cause):
    dags = shape()
    with pytest.raises(isr.RowError, match=f"row 0: .*{cause}"):
        to_sympy(dags)
    assert to_sympy(dags, errors="mask") == [None]


def test_the_deepest_export_can_be_used():
    dags = chain("s", 100)
    assert_computes(dags, np.array([[0.5]]))
    assert str(to_sympy(dags)[0]).count("sin") == 100


@pytest.mark.parametrize("operators", SETS)
def test_there_and_back_keeps_the_values(operators):
    dags = tangles(70, 4, operators)
    assert_same_values(
        from_sympy(to_sympy(dags), dags.variables, operators=operators), dags, finite_only=True
    )


@pytest.mark.parametrize(
    ("expression", "formula"),
    [
        (x - y, "x + -1*y"),
        (x / y, "x/y"),
        (sp.sqrt(x) / 4, "0.25*x^0.5"),
        (x**-2, "x^-2"),
        (sp.pi * sp.E * x, "pi*E*x"),
        (sp.Max(x, y, 0) + sp.ceiling(abs(x)), "max(x, y, 0) + ceil(abs(x))"),
        (sp.Add(x, x, evaluate=False), "x + x"),
        (abs(sp.exp(x)), "exp(x)"),
        (x, "x"),
        (2.5, "2.5"),
        (np.int64(3), "3"),
        (np.float32(0.5), "0.5"),
        (-sp.oo, "-inf"),
    ],
)
def test_the_import_keeps_sympys_form(expression, formula):
    dags = from_sympy(expression, [x, "y"])
    assert np.array_equal(isr.keys(dags), isr.keys(isr.parse(formula, ["x", "y"])))


@pytest.mark.parametrize(
    ("name", "length"),
    [
        *{"Nguyen-1": 19, "Nguyen-5": 26, "Nguyen-7": 32, "Nguyen-8": 7}.items(),
        *{"Nguyen-9": 19, "Nguyen-10": 16, "Nguyen-12": 56, "I.14.3": 7}.items(),
    ],
)
def test_the_papers_dags(name, length):
    problem = isr.problems.ALL[name]
    dags = from_sympy(sp.sympify(problem.formula), problem.variables, tie_constants=True)
    result = isr.canonicalize(dags, budget=10**7)
    assert (len(result.strings[0]), result.exact[0]) == (length, True)


def test_fitting_leaves_the_numbers_of_the_form_alone():
    dags = from_sympy([3 * x, -x, sp.sqrt(x), x**2, x**1.5, sp.pi * x])
    assert dags.fixed.values.tolist() == [False, True, True, True, False, True]


def test_variables_and_operators_by_default():
    dags = from_sympy(sp.symbols("v10 v2"))
    assert (dags.variables, dags.operators.name) == (("v2", "v10"), "ieee")
    deap, gplearn = (to_sympy(isr.parse("x/y", operators=name)) for name in ("deap", "gplearn"))
    assert from_sympy([x, *deap]).operators.name == "deap"
    with pytest.raises(isr.RowError, match=r"row 1: .*'gplearn' set"):
        from_sympy(deap + gplearn)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("x + 1", "text goes to parse"),
        (None, "not NoneType"),
        (x > 0, "expected a SymPy expression"),
        (sp.zeta(x), "no operator for SymPy's zeta"),
        (sp.Function("sin")(x), "no operator for SymPy's sin"),
        (sp.Piecewise((x, sp.Xor(x > 0, x < 1)), (0, True)), "no operator for SymPy's Xor"),
        (sp.I * x, "I is not a real number"),
        (sp.zoo, "zoo is not a real number"),
        (10**5000 * x, r"1.00e\+5000 is too large for a float"),
        (x + sp.Symbol("x", real=True), "a name of its own"),
        (x + y, "'y' is not among the variables 'x'"),
    ],
)
def test_bad_expressions(expression, cause):
    with pytest.raises(isr.RowError, match=f"row 1: .*{cause}"):
        from_sympy([x, expression], ["x"])
    assert isr.to_infix(from_sympy([x, expression], ["x"], errors="mask")) == ["x", None]


def test_masked_rows_and_empty_batches():
    assert to_sympy(["Vs", "V?"], n_vars=1, errors="mask") == [sp.sin(sp.Symbol("x0")), None]
    assert len(from_sympy(to_sympy([], n_vars=1))) == 0


def test_collections_that_would_be_misread():
    a, b = sp.symbols("a b")
    with pytest.raises(isr.InputError, match="a set has no order"):
        from_sympy(a - b, (a - b).free_symbols)
    with pytest.raises(isr.InputError, match="takes a list"):
        from_sympy(a - b, "a b")
    with pytest.raises(isr.InputError, match="not dict"):
        from_sympy(sp.solve([a - 2 * b], a))
