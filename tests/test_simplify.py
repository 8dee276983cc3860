"""What `simplify` makes of given formulas, and of bad or extreme input."""

import numpy as np
import pytest

import isalsr_fast as isr
from tests import judges
from tests.algebra_cases import LARGE_FORMULAS, large_dag


def read(formulas, operators="ieee"):
    return isr.parse(formulas, ["x", "y", "z"], operators=operators)


def simplified(formula, operators="ieee", for_fitting=False):
    return isr.to_infix(isr.simplify(read(formula, operators), for_fitting))[0]


@pytest.mark.parametrize(
    ("expected", "formulas"),
    [
        ("5*x", ["2*x + 3*x", "x*10/2", "x + x + 3*x"]),
        ("x", ["1.0*x", "x + 0", "x*y/y", "-(-x)", "log(exp(x))", "sinh(asinh(x))", "cbrt(x)^3"]),
        ("0", ["x - x", "0*sin(x)", "sin(-x) + sin(x)", "atanh(x) + atanh(-x)"]),
        ("x - y", ["-(y - x)", "x + -1*y", "(2*x - 2*y)/2"]),
        ("x^2*y", ["x*y*x", "x^3*y/x", "abs(x)^2*y"]),
        ("x/(y*z)", ["x/y/z", "1/(z*y/x)"]),
        ("z*(x + y)", ["(x*z^2 + y*z^2)/z"]),
        ("(x + 1)*(y + 1)", ["(1 + y)*(1 + x)"]),
        ("cos(x - y)", ["cos(y - x)", "cos(abs(x - y))"]),
        ("exp(x + y)", ["exp(x)*exp(y)", "exp(y)/exp(-x)"]),
        ("abs(x)", ["sqrt(x^2)", "abs(abs(-x))"]),
        ("max(x, y)", ["max(x, max(y, x))"]),
        ("floor(x)", ["round(ceil(floor(x)))"]),
        ("relu(x)", ["relu(relu(x))"]),
        ("x + 27", ["x + gamma(5) + greater(2, 1) + mod(-1, 3) + relu(-2)"]),
    ],
)
def test_equal_formulas_print_as_one(expected, formulas):
    assert [simplified(formula) for formula in formulas] == [expected] * len(formulas)


@pytest.mark.parametrize(
    ("n_free", "formulas"),
    [
        (1, ["2*x + 3*x", "5*x", "x/7*2", "sin(3)*x"]),
        (2, ["2*(x + 3)", "4*x + 5", "1.5 - x/3", "0*x + 1"]),
        (2, ["2*exp(3*x + 4)", "exp(0.5*x)/3", "2*3^x"]),
        (2, ["2*x/(3*x + 4)", "x/(2*x + 3)", "2*x/(x - 5)"]),
        (2, ["2*y*(x + 3)", "y*(4*x + 5)", "(2*x*y^2 + 3*y^2)/y"]),
        (1, ["log(2*x)", "log(x) + 3"]),
        (2, ["cos(2*x + 3)", "-sin(4*x + 1.5)"]),
    ],
)
def test_a_family_has_one_form(n_free, formulas):
    simple = isr.simplify(read(formulas), for_fitting=True)
    assert judges.count_classes(simple, "fixed") == 1
    assert judges.count_free(simple).tolist() == [n_free] * len(formulas)


def test_families_that_differ_stay_apart():
    formulas = ["x", "1.0*x", "x + 0.0", "2*x^2", "2*x^3", "2*(x + y)", "2*x + 3*y", "2*x + y"]
    simple = isr.simplify(read(formulas), for_fitting=True)
    assert judges.count_classes(simple, "fixed") == len(formulas)


def test_a_scale_goes_into_a_sum_where_the_fit_is_linear():
    assert simplified("2*(x + 3)/y", for_fitting=True) == "(2*x + 6)/y"


def test_a_constant_that_is_used_twice_stays_tied():
    edges = [(1, 2), (0, 2), (2, 3), (1, 4), (3, 4)]  # a + sin(a x)
    simple = isr.simplify(isr.DagBatch(["k*s+"], [edges], 1, [[2.0]]), for_fitting=True)
    assert simple.constants.tolist() == [[2.0]]


def test_an_odd_power_of_a_root_does_not_double_its_constants():
    simple = isr.simplify(read("2*y*sqrt(1/x - 0.3*x)^3"), for_fitting=True)
    assert judges.count_free(simple).tolist() == [2]


def test_a_folded_constant_is_free_if_a_part_was():
    dags = read(["2*x + 3*x"] * 2).with_constants(fixed=[[True, False], [True, True]])
    assert isr.simplify(dags).fixed.tolist() == [[False], [True]]


@pytest.mark.parametrize(
    ("formula", "operators"),
    [
        ("x*y/y", "gplearn"),
        ("log(exp(x))", "gplearn"),
        ("sin(asin(x))", "protected"),
        ("x*floor(y)/floor(y)", "deap"),
        ("1/0", "ieee"),
        ("0/0", "ieee"),
        ("y + (x - x)*z/(x - x)", "bingo"),
        ("y + 0/0", isr.OperatorSet("ieee").restrict("+*/k")),
        ("y + 0/0", "protected"),
        ("exp(1000)", "ieee"),
        ("relu(sqrt(x)^2)", "ieee"),
        ("exp(log(x) + sqrt(x))^floor(y)", "ieee"),
    ],
)
def test_guards_and_hidden_nans_are_honoured(formula, operators):
    dags, X = read(formula, operators), [[-9, 1e-4, 1], [3, 0.5, 1], [0.5, 2, 1]]
    simple = isr.simplify(dags)
    assert np.allclose(isr.evaluate(simple, X), isr.evaluate(dags, X), equal_nan=True)
    assert np.isfinite(simple.constants.values).all()


@pytest.mark.parametrize("operators", ["deap", "protected"])
@pytest.mark.parametrize("zero", ["0*(1 - z)", "0*x + 0*z", "log(0*z + 1)", "exp(0*z) - 1"])
def test_a_divisor_that_free_zeros_switch_off_keeps_its_guard(zero, operators):
    dags, X = read(f"sin(x)*(y/({zero}))/(2/({zero}))", operators), [[-9, 3, 1], [3, 0.5, 2]]
    simple = isr.simplify(dags, for_fitting=True)
    assert np.allclose(isr.evaluate(simple, X), isr.evaluate(dags, X))


@pytest.mark.parametrize("formula", ["sin((y + -1)/(x + x))", "(cos(x)^3)^((x + 1)/(y*x))"])
def test_simplifying_twice_frees_no_further_constant(formula):
    simple = isr.simplify(read(formula, "deap"))
    assert judges.differing_rows(simple, isr.simplify(simple)) == []


def test_a_users_operator_is_opaque_and_its_operands_are_not():
    operators = isr.OperatorSet("ieee").extend("twice", lambda a: 2 * a)
    formula = "twice(x + x) + twice(2*x) + twice(1) + twice(-y) + twice(y)"
    terms = simplified(formula, operators).split(" + ")
    assert sorted(terms) == ["2*twice(2*x)", "twice(-y)", "twice(1)", "twice(y)"]


def test_a_masked_row_stays_masked_and_no_rows_give_none():
    dags = isr.parse(["x + x", "2x(", "y"], errors="mask")
    simple = isr.simplify(dags, errors="mask")
    assert simple.valid.tolist() == [True, False, True]
    assert isr.to_infix(simple[[0, 2]]) == ["2*x", "y"]
    assert len(isr.simplify(dags[:0])) == 0


def test_a_row_that_its_labels_cannot_mend_is_refused():
    dags = isr.DagBatch(["sc"], [[(0, 1), (0, 2)]], 1, None, isr.OperatorSet().restrict("sc"))
    with pytest.raises(isr.RowError, match="needs 'add'"):
        isr.simplify(dags)


def test_the_mode_must_be_a_flag():
    with pytest.raises(isr.InputError, match="for_fitting"):
        isr.simplify(read("x"), "yes")


@pytest.mark.parametrize("for_fitting", [False, True])
@pytest.mark.parametrize("shape", LARGE_FORMULAS)
@pytest.mark.parametrize("n_nodes", [500, 60_000])
def test_large_rows_keep_their_values_and_settle(n_nodes, shape, for_fitting):
    dags, X = large_dag(shape, n_nodes), [[0.5, 0.001], [-0.3, 0.7]]
    simple = isr.simplify(dags, for_fitting)
    before, after = isr.evaluate(dags, X), isr.evaluate(simple, X)
    assert np.allclose(after[np.isfinite(before)], before[np.isfinite(before)], rtol=1e-6)
    assert len(simple.labels[0]) < 2 * n_nodes
    assert judges.differing_rows(simple, isr.simplify(simple, for_fitting)) == []


def test_squaring_again_and_again_does_not_write_the_tree_out():
    edges = [(0, 1)]
    for node in range(2, 400, 2):
        edges += [(node - 1, node), (node - 1, node + 1), (node, node + 1)]
    dags = isr.DagBatch(["c" + "+*" * 199], [edges], 1)
    simple = isr.simplify(dags)
    assert len(simple.labels[0]) < 800
    assert isr.evaluate(simple, [0.0, 1.0]).tolist() == [[1.0, 0.0]]
