"""The grammar, names and variables, and the messages for text that is refused."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import isalsr_fast as isr
from isalsr_fast._formulas.parsing import merge_variables
from tests.formulas import keys_of, refusal
from tests.twin.formulas import LABELS


def value_of(formula, at, **options):
    dags = isr.parse(formula, list(at), **options)
    return isr.evaluate(dags, [list(at.values())]).item()


@pytest.mark.parametrize(
    ("formula", "x", "value"),
    [
        ("2*x^2 + 1", 3, 19),
        ("2*x**2 + 1", 3, 19),
        ("2^3^2", 3, 512),
        ("(-3)^x", 2, 9),
        ("-3^x", 2, -9),
        ("2^-x*3", 2, 0.75),
        ("2^-x^2", 2, 1 / 16),
        ("8/x/2", 2, 2),
        ("8/x*2", 2, 8),
        ("8 - x - 2", 2, 4),
        ("-x²", 3, -9),
        ("2^x²", 3, 512),
        ("√x*4", 9, 12),
        ("||x| - |x - 5||", -1, 5),
    ],
)
def test_precedence(formula, x, value):
    assert value_of(formula, {"x": x}) == pytest.approx(value, rel=1e-14)
    printed = isr.to_infix(isr.parse(formula, ["x"]))
    assert value_of(printed, {"x": x}) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("plain", "others"),
    [
        ("2*x^2 + 1", ["2*x**2 + 1", "y = 2 × x² + 1", "f(x, t) = 2·x²+1", " 2 *\tx ^ 2\n+ 1\r"]),
        ("x - y/z", ["x − y ÷ z", "x – y∕z", "\ufeffx\u00a0-\u2009y/z", "`E k` = x - y/z"]),
        ("x^-12 * 1e-3", ["x⁻¹² ⋅ 1e−3", "pow(x, -12) * .001", "x**(-12) * 1.E-3"]),
        ("pi*sqrt(abs(x))", ["π·√|x|", "3.141592653589793*sqrt(Abs(x))", "E = pi*√(fabs(x))"]),
        ("log(asin(acos(atan(x))))", ["ln(arcsin(arccos(arctan (x))))"]),
        ("x^2 - 1/y^3", ["square(x) + neg(inv(cube(y)))", "sub(Pow(x, 2), div(1, power(y, 3)))"]),
        ("max(x, min(y, z))", ["Max(Min(z, y), x)", 'maximum("x", minimum(`y`, z))']),
    ],
)
def test_spellings(plain, others):
    assert keys_of(others) == keys_of([plain]) * len(others)


@pytest.mark.parametrize("name", [*sorted(LABELS.keys() & vars(math)), "log10", "log2", "log1p"])
def test_each_function_computes_what_its_name_says(name):
    assert value_of(f"{name}(x)", {"x": 0.3}) == pytest.approx(getattr(math, name)(0.3), rel=1e-13)


@pytest.mark.parametrize(
    ("dialect", "formula"),
    [
        ("pysr", "safe_log(x0) / mult(x₂, -0.4)"),
        ("operon", "(log(X1) / ((-0.4) * X3))"),
        ("gplearn", "div(log(X0), mul(X2, -0.400))"),
        ("deap", "protectedDiv(protectedLog(ARG0), mul(ARG2, -0.4))"),
        ("bingo", "(log(X_0))/((X_2)(-0.4))"),
    ],
)
def test_numbered_variables_go_to_their_own_columns(dialect, formula):
    dags = isr.parse(formula, dialect=dialect, operators="ieee")
    assert [tuple(isr.keys(dags)[0])] == keys_of("log(x)/(-0.4*z)")
    assert keys_of(formula, dialect=dialect, operators="ieee") == keys_of("log(x)/(-0.4*z)")


def test_two_digit_variables():
    formula, X = "sub(protectedDiv(ARG10, -2.5), ARG1)", np.zeros((1, 11))
    X[0, [10, 1]] = 5, 1
    assert isr.evaluate(isr.parse(formula, dialect="deap"), X).item() == -3
    assert value_of(formula, {"ARG10": 5, "ARG1": 1}, dialect="deap") == -3


def test_declared_names_win_over_built_in_ones():
    assert value_of("E*I + N - S", {"E": 2, "I": 3, "N": 5, "S": 7}) == 4
    assert value_of("pi*gamma + exp(exp) + inf", {"pi": 2, "gamma": 3, "exp": 0, "inf": 1}) == 8
    assert isr.parse("E*pi", parameters={"E": 5}).constants.tolist() == [[5, math.pi]]


def test_names_with_spaces_and_greek_names_are_matched_to_columns():
    dags = isr.parse('`wind speed` * θ + "wind speed"')
    frame = pd.DataFrame({"θ": [2.0], "other": [0.0], "wind speed": [3.0]})
    assert isr.evaluate(dags, frame).item() == 9
    with pytest.raises(isr.InputError, match="no column 'wind speed'"):
        isr.evaluate(dags, frame.drop(columns="wind speed"))


@pytest.mark.parametrize(
    ("formulas", "dialect", "variables"),
    [
        (["x10 + b", "x2 * x₃ * B"], "math", ("B", "b", "x2", "x₃", "x10")),
        (['`a``b` + "pi" * pi + `sin` + e'], "math", ("a`b", "e", "pi", "sin")),
        (["y = x", "z +", "w * sin"], "math", ("x",)),
        (["x2 + t", "`x2` * x₂"], "pysr", ("x0", "x1", "x2", "t")),
        (["2"], "operon", ("X1",)),
        ([], "math", ("x0",)),
    ],
)
def test_variables_that_were_not_declared(formulas, dialect, variables):
    dags = isr.parse(formulas, dialect=dialect, errors="mask")
    assert dags.variables == variables
    chunks = [isr.parse(each, dialect=dialect, errors="mask") for each in [*formulas, "1"]]
    merged = merge_variables(chunks, dialect)
    again = isr.parse(formulas, merged, dialect=dialect, errors="mask")
    assert (again.variables, again.valid.tolist()) == (variables, dags.valid.tolist())
    np.testing.assert_array_equal(isr.keys(again), isr.keys(dags))


def test_users_operators_are_called_by_name():
    operators = isr.OperatorSet("ieee").extend("ln", math.log2).extend("hypot", math.hypot, 2)
    dags = isr.parse(["hypot(x, ln(y))", "hypot(ln(y), x)"], operators=operators)
    assert dags.labels.tolist() == [list(b"01")] * 2
    assert len(isr.unique(dags).index) == 2
    assert refusal(isr.parse, "hypot(x)", operators=operators).cause.endswith("2 arguments, not 1")


@pytest.mark.parametrize(
    ("formula", "position", "words"),
    [
        ("", 0, "the formula is empty"),
        (None, None, "missing"),
        ("x +", 3, "ends after '+'"),
        ("x * / 2", 4, "expected a number, a name or '(', not '/'"),
        ("2x", 1, "write '2*x'"),
        ("y = θ² + 2.5π", 12, "write '2.5*π'"),
        ("x²y", 2, "between '²' and 'y'; a product needs a '*'"),
        ("2(x)", 1, "a product needs a '*'"),
        ("x(y + 1)", 0, "write x*(...)"),
        ("1.2.3", 3, "a number holds only"),
        ("1,5", 1, "a comma can only"),
        ("1 + sinn(x)", 4, "unknown function 'sinn'; did you mean 'sin'?"),
        ("Expp(x)", 0, "did you mean 'exp'?"),
        ("coth(x)", 0, "unknown function 'coth'; define="),
        ("sin x", 4, "goes in brackets"),
        ("2*sin", 2, "goes in brackets"),
        ("sin²(x)", 4, "power goes after its argument: sin(x)^2"),
        ("cos^2(x)", 5, "power goes after its argument: cos(x)^2"),
        ("2*eˣ", 3, "unexpected character 'ˣ'; a raised exponent must be a whole number"),
        ("x⁻", 1, "a raised exponent must be a whole number"),
        ("x + LOG(x, 2, 3)", 4, "'LOG' takes 1 or 2 arguments, not 3"),
        ("sin()", 0, "'sin' takes 1 argument, not 0"),
        ("pow(x)", 0, "'pow' takes 2 arguments, not 1"),
        ("max(x)", 0, "'max' takes 2 or more arguments, not 1"),
        ("2*sin((x)", 5, "this '(' is never closed"),
        ("(|x)", 1, "this '|' is never closed"),
        ("sin(x))", 6, "this ')' closes nothing"),
        ("x + `a b", 4, "never closed"),
        ('""', 0, "a quoted name is empty"),
        ("tf.sin(x)", 2, "known as modules"),
        ("np.sinc(x)", 3, "unknown function 'sinc'"),
        ("np.tau", 3, "'tau' of this module"),
        ("math.remainder(x, 2)", 5, "'remainder' of this module"),
        ("y[0]", 1, "only round brackets"),
        ("1 + X[0, :]", 4, "an index is a whole number"),
        ("x[-1]", 0, "an index is a whole number"),
        ("x[10000]", 0, "past the limit of 10,000 variables"),
        ("params[10000]", 0, "past the limit of 10,000 parameters"),
        ("1; 2", 1, "a semicolon can only"),
        ("max((1,5), x)", 6, "a comma can only"),
        ("pow((x; 2) + 1)", 14, "closes nothing"),
        ("0 < x < 1", 6, "comparisons do not chain"),
        ("x > 0 & x < 1", 6, "'&' joins comparisons"),
        ("(x > 0)|x| + 1", 7, "'|' joins comparisons"),
        ("2|x| + 1", 1, "for a product write a*|b|"),
        ("Piecewise(x, x > 0)", 0, "Piecewise takes pairs"),
        ("Piecewise((x, x > 0), 1)", 0, "Piecewise takes pairs"),
        ("Piecewise((x, x > 0) + 1)", 0, "Piecewise takes pairs"),
        ("Piecewise((x, True), (1, x > 0))", 0, "only the last condition may be True"),
        ("where(x, 1)", 0, "'where' takes 3 arguments, not 2"),
        ("x!", 1, "unexpected character '!'"),
        ("a = b = c", 6, "only a leading 'y ='"),
        ("a→b", 1, "unexpected character '→'"),
        ("x\0", 1, "unexpected character '\\x00'"),
        ("protectedDiv(ARG0, 1)", 0, "belongs to dialect='deap'"),
        ("safe_log(x0)", 0, "belongs to dialect='pysr'"),
        ("(X_0)(X_1)", 5, "dialect='bingo'"),
    ],
)
def test_messages(formula, position, words):
    error = refusal(isr.parse, ["x", formula, "("])
    assert (error.row, error.position) == (1, position)
    assert words in error.cause
    dags = isr.parse(["x", formula, "x + 1"], errors="mask")
    assert dags.errors == {1: str(error)}
    np.testing.assert_array_equal(isr.keys(dags)[::2], isr.keys(isr.parse(["x", "x + 1"])))


@pytest.mark.parametrize(
    ("formula", "dialect", "variables", "words"),
    [
        ("z", "math", ["x", "y"], "'z' is not among the variables 'x', 'y'"),
        ("thetta", "math", ["theta"], "did you mean 'theta'?"),
        ("wind-speed", "math", ["wind-speed"], "in quotes: `wind-speed`"),
        ("x[1]", "math", ["a"], "'x[1]' is past the variables 'a'; if the formulas count from 1"),
        ("X_0", "math", ["x"], "numbered variable of dialect='bingo'"),
        ("X0", "operon", None, "from X1; if the formulas count from 0, say so with count_from=0"),
        ("X0", "operon", ["a"], "counted from X1"),
        ("x1", "gplearn", None, "pass dialect='pysr'"),
        ("X2", "gplearn", ["a", "b"], "stands for column 2"),
        ("X0", "gplearn", ["X1", "X2"], "not in gplearn's order"),
        ("X10000", "gplearn", None, "past the limit of 10,000 variables"),
    ],
)
def test_names_that_fit_no_column(formula, dialect, variables, words):
    error = refusal(isr.parse, f"1 + {formula}", variables, dialect=dialect)
    assert error.position == 4
    assert words in error.cause


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dialect": "sympy"}, "dialect must be one of"),
        ({"operators": "safe"}, "operators must be one of"),
        ({"errors": "ignore"}, "errors must be one of"),
        ({"variables": ["x", "x"]}, "named 2 times"),
        ({"variables": 2}, "must be text"),
        ({"variables": ["x"], "parameters": ["x"]}, "named 2 times"),
        ({"parameters": {"a": "1"}}, "real number"),
        ({"parameters": {"a": 10**400}}, "real number"),
        ({"variables": "x,y"}, r"variables takes a list of names, such as \['x', 'y'\]"),
        ({"variables": "x y"}, "variables takes a list"),
        ({"parameters": "a, b"}, r"parameters takes a list of names, such as \['a', 'b'\]"),
        ({"variables": {"x", "y"}}, "a set has no order"),
        ({"variables": [["x", "y"]]}, "must be text"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(isr.InputError, match=words):
        isr.parse("x", **options)


def test_five_thousand_nested_calls():
    dags = isr.parse("sin(" * 5000 + "x" + ")" * 5000)
    copy = isr.parse(isr.to_infix(pickle.loads(pickle.dumps(dags))))
    np.testing.assert_array_equal(isr.keys(copy), isr.keys(dags))
    assert isr.evaluate(copy, [[0.5]]).item() == pytest.approx(0.0244566752388, abs=1e-13)


@pytest.mark.parametrize(
    ("formula", "n_nodes", "value"),
    [
        (" + ".join(f"{term}*x" for term in range(5000)), 10_001, 4999 * 5000),
        ("+".join("x" * 5000), 5000, 10_000),
        ("(x+" * 4999 + "x" + ")" * 4999, 5000, 10_000),
        ("(" * 200_000 + "x" + ")" * 200_000, 1, 2),
    ],
    ids=["terms", "repeats", "nested", "brackets"],
)
def test_long_formulas(formula, n_nodes, value):
    dags = isr.parse(formula)
    assert (len(dags.labels[0]), isr.evaluate(dags, [[2.0]]).item()) == (n_nodes, value)


def test_a_row_past_a_limit_harms_no_other():
    too_large = {
        "-" * 99_999 + "x": None,
        "-" * 100_000 + "x": "100,000 nodes",
        "+".join("2" * 100_000): "100,000 nodes",
        "+".join("x" * 400_002): "400,000 edges",
        "+" * 1_000_000 + "x": "1,000,000 parts",
        "log2(" * 400_000 + "x" + ")" * 400_000: "1,000,000 parts",
        " " * 16_000_000 + "x": "16,000,000 bytes",
        "sin(x)": None,
    }
    dags = isr.parse(list(too_large), errors="mask")
    causes = [
        dags.errors.get(row, "").partition("limit of ")[2] or None for row in range(len(dags))
    ]
    assert causes == list(too_large.values())
    assert [tuple(isr.keys(dags[-1])[0])] == keys_of("sin(x)")


def test_too_many_variables():
    names = [f"v{number}" for number in range(10_001)]
    assert isr.parse(names[1:]).variables == tuple(names[1:])
    with pytest.raises(isr.InputError, match="variables must be at most 10,000"):
        isr.parse(names)
    # Only names that are accepted count, however the rows fall into chunks.
    halves = ["+".join(f"{name}→" for name in half) for half in (names[:6000], names[4000:])]
    dags = isr.parse([*halves, "+".join(names), "x"], errors="mask", workers=1)
    assert (dags.variables, dags.valid.tolist()) == (("x",), [False, False, False, True])
    assert "unexpected character" in dags.errors[1]
    assert "limit of 10,000 names" in dags.errors[2]


def test_two_spellings_of_a_name_count_once():
    bare, quoted = ("+".join(map(form.format, range(5001))) for form in ("v{}", "`v{}`"))
    dags = isr.parse([f"({bare})*({quoted})", bare, quoted])
    assert (dags.n_vars, dags.labels.lengths.tolist()) == (5001, [3, 1, 1])


def test_chunks_and_workers_change_nothing():
    # Each chunk learns other names, and the whole overflows the kernel's output.
    formulas = [f"v{row // 900} * sin({row} + w)" + "(" * (row % 97 == 0) for row in range(40_000)]
    one, two = (isr.parse(formulas, errors="mask", workers=workers) for workers in (1, 2))
    assert (one.variables, one.errors) == (two.variables, two.errors)
    np.testing.assert_array_equal(one.edges.values, two.edges.values)
    alone = [keys_of(each, variables=one.variables)[0] for each in formulas[1::970]]
    assert [tuple(key) for key in isr.keys(one[1::970]).tolist()] == alone
