import math
import pickle
import random
import re

import numpy as np
import pytest

import isalsr_fast as isr
from tests.datasets import data_file, read_lines
from tests.support import draw_strings, twin_of
from tests.tangles import (
    ARITHMETIC,
    PLAIN_NUMBERS,
    SETS,
    assert_same_values,
    chain,
    doubling,
    tangles,
)
from tests.twin.printed import read, spell

ODD_NUMBERS = [*PLAIN_NUMBERS, math.inf, -math.inf, math.nan, math.pi, -math.e, 5e-324, 1e300]


def reparsed(dags):
    return isr.parse(isr.to_infix(dags), dags.variables, operators=dags.operators)


@pytest.mark.parametrize(
    "formula",
    [
        *("x", "-2", "x - y", "x - 2", "x - (y - z)", "x - -y", "x + -2*y", "x - 2*y", "-(x*y)"),
        *("x/y", "x/y/z", "x/(y*z)", "x/y/y", "1/x", "1.0/x", "-1/x", "-(1/x)", "1/x/y", "1/(1/x)"),
        *("1.0*x/y", "1*x", "x*x", "x + x", "x - x", "x/x", "x^x", "x*x*x", "(x + y)*(x + y)"),
        *("x^2", "x^-1", "x^(1/2)", "x^y^z", "(x^y)^z", "(-3)^x", "-3^x", "(-x)^2", "-x^2"),
        *("sin(x + y)^2", "max(x, y, 0)", "min(x, x)", "2*pi*x", "E^x", "x - inf", "nan*x"),
        *("x - 0", "x + 0", "-0*x", "x/2.5e-9", "0.30000000000000004*x", "1e22*x"),
    ],
)
def test_a_tidy_formula_prints_as_it_was_written(formula):
    assert isr.to_infix(isr.parse(formula)) == [formula]


@pytest.mark.parametrize(
    ("formula", "operators", "printed"),
    [
        ("((x)) + (y*(z))", "ieee", "x + y*z"),
        ("-x + 1", "ieee", "1 - x"),
        ("x*2.0", "ieee", "2*x"),
        ("square(x)/y*z", "ieee", "x^2*z/y"),
        ("mul(x, inv(y))", "ieee", "x/y"),
        ("mul(x, inv(y))", "gplearn", "x*inv(y)"),
        ("div(1, y)", "deap", "1/y"),
        ("mul(div(x, y), z)", "gplearn", "x/y*z"),
        ("mul(x, div(y, z))", "reference", "x*(y/z)"),
    ],
)
def test_other_spellings(formula, operators, printed):
    assert isr.to_infix(isr.parse(formula, operators=operators)) == [printed]


def test_ill_formed_rows_print_what_they_compute():
    strings = ["", "Vk", "VkVk", "VsVk", "VsVc", "VsNnnC", "V-", "VsV^NNnC"]
    assert isr.to_infix(strings, n_vars=2) == [
        *("x0", "1", "1 + 1", "sin(x0)", "sin(x0) + cos(x0)"),
        *("sin(x0)", "x0", "x0^sin(x0)"),
    ]


@pytest.mark.parametrize("operators", ["protected", "gplearn"])
def test_python_reads_the_tree_that_the_dag_stands_for(operators):
    dags, divides = tangles(800, 1, operators, numbers=ODD_NUMBERS), operators == "protected"
    for row, text in enumerate(isr.to_infix(dags)):
        assert read(text, divides) == spell(twin_of(dags, row), dags.constants[row], divides), text


@pytest.mark.parametrize("operators", SETS)
def test_parsing_again_keeps_the_values_of_any_dag(operators):
    for dags in (
        tangles(1000, 2, operators),
        tangles(500, 3, operators, ARITHMETIC, [2.0, -1.0, math.inf, math.nan], size=3),
        isr.decode(draw_strings(500, 4), 2, operators=operators),
    ):
        assert_same_values(reparsed(dags), dags)


LEAVES = ["x", "y"] * 5 + ["1", "1.0", "2", "-2", "-0", "0.5", "1e-7", "pi", "E", "inf", "nan"]
SHAPES = ["-{}", "inv({})", "neg({})", "sin({})", "log2({})", "log1p({})", "cube({})", "1/{}"]
SHAPES += ["max({}, {})", *(f"{{}}{sign}{{}}" for sign in "+++---***///^")]
RESTRICTIONS = ["+-*/^ks", "+*gi^ks", "+-*/gks", "+-*/iks", "-/gisk", "+-*/s", "+*k"]


def draw_formula(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(LEAVES)
    text = rng.choice(SHAPES).format(draw_formula(rng, depth - 1), draw_formula(rng, depth - 1))
    return f"({text})" if rng.random() < 0.6 else text


@pytest.fixture(scope="module")
def formulas():
    rng = random.Random(5)
    return [draw_formula(rng, rng.randint(1, 5)) for _ in range(8000)]


@pytest.mark.parametrize(
    "operators", [*SETS, *map(isr.OperatorSet("ieee").restrict, RESTRICTIONS)], ids=str
)
def test_parsing_again_keeps_the_key_of_a_formula(formulas, operators):
    dags = isr.parse(formulas, ["x", "y"], operators=operators, errors="mask")
    assert dags.valid.sum() > (len(formulas) - 1 if operators in SETS else 800)
    dags = dags[dags.valid]
    changed = (isr.keys(reparsed(dags)) != isr.keys(dags)).any(axis=1)
    assert isr.to_infix(dags[changed]) == []


@pytest.mark.parametrize("problem", ["feynman", "nguyen5"])
@pytest.mark.parametrize("engine", ["gplearn", "deap", "operon", "bingo"])
def test_engine_streams_keep_their_keys(engine, problem):
    dags = isr.parse(read_lines(data_file(f"engines/{engine}_{problem}.txt.gz")), dialect=engine)
    assert np.array_equal(isr.keys(reparsed(dags)), isr.keys(dags))


def bracket_pairs(text):
    opened = []
    for at, character in enumerate(text):
        if character == "(":
            opened.append(at)
        elif character == ")" and not text[: (start := opened.pop())][-1:].isalpha():
            yield text[:start] + text[start + 1 : at] + text[at + 1 :]


@pytest.mark.parametrize("operators", ["ieee", "gplearn"])
def test_every_bracket_is_needed(operators):
    texts = isr.to_infix(reparsed(tangles(1500, 6, operators, ARITHMETIC + "s", size=5)))
    pairs = [(text, without) for text in texts for without in bracket_pairs(text)]
    full, bare = (
        isr.keys(isr.parse(side, operators=operators)) for side in zip(*pairs, strict=True)
    )
    assert len(pairs) > 500
    assert [pairs[at] for at in np.flatnonzero((full == bare).all(axis=1))] == []


def test_constants_survive_to_the_bit():
    bits = np.random.default_rng(7).integers(0, 2**64, 5000, np.uint64)
    values = np.concatenate([bits.view(float)[np.isfinite(bits.view(float))], ODD_NUMBERS])
    values = np.concatenate([values, [2.5e-9, 1e16, 1e-5, 100.0, 1e100, -math.nan]])
    for template in ("sin(7)", "x + 7", "7*x", "x/7", "7/x", "7^x", "x^7"):
        dags = isr.parse([template] * len(values), ["x"]).with_constants(values[:, None])
        assert reparsed(dags).constants.values.tobytes() == values.tobytes(), template


def test_the_sign_of_a_base_survives():
    dags = reparsed(isr.parse(["(-3)^x", "-3^x"]))
    assert isr.evaluate(dags, [[2.0]]).tolist() == [[9.0], [-9.0]]


def test_digits_round_the_constants():
    dags = isr.parse("1.23456*x^2 - 98765.4321*y + 0.000012345")
    assert isr.to_infix(dags, digits=3) == ["1.23*x^2 - 98800*y + 1.23e-5"]
    largest = "1.7976931348623157e308"  # which would round to inf
    assert isr.to_infix(isr.parse(largest), digits=3) == [largest]


@pytest.mark.parametrize(
    "name", ["E", "pi", "sin", "inf", "nan", "wind speed", "θ", "a`b", "2x", "x²", "π", "-", "\0"]
)
def test_any_variable_name_survives(name):
    template = isr.parse(["sin(v)*pi + E^v", "v + inf", "v + nan"], ["v"])
    dags = isr.DagBatch(
        template.labels, template.edges, None, template.constants, "ieee", variables=[name]
    )
    assert np.array_equal(isr.keys(reparsed(dags)), isr.keys(dags))
    assert isr.parse(isr.to_infix(dags)).variables == (name,)


def test_nan_prints_when_variables_hide_both_its_names():
    dags = isr.parse("2*`nan`", ["nan", "NaN"]).with_constants([math.nan])
    assert np.isnan(isr.evaluate(reparsed(dags), [[1.0, 1.0]])).all()


def test_users_operators_print_by_name():
    operators = isr.OperatorSet("ieee").extend("soft", lambda a: a / (1 + abs(a)))
    operators = operators.extend("first_of", lambda a, b: a, arity=2)
    dags = isr.parse("first_of(soft(x), x - `soft`)", operators=operators)
    assert isr.to_infix(dags) == ["first_of(soft(x), x - `soft`)"]
    assert isr.to_latex(dags)[0].startswith(r"\operatorname{first\_of}\left(\operatorname{soft}")


@pytest.mark.parametrize("labels", ["+-*/ks", "+*giks", "-/isk"])
def test_restricted_sets_keep_their_values(labels):
    operators = isr.OperatorSet("ieee").restrict(labels)
    dags = isr.parse(["x0 - 1/x1", "sin(2 - x0)/x1 - 3"], operators=operators)
    assert_same_values(reparsed(dags), dags)


def test_deep_nesting_prints_and_parses_again():
    text = "sin(" * 5000 + "x0" + ")" * 5000
    assert isr.to_infix(chain("s", 5000)) == [text]
    dags = pickle.loads(pickle.dumps(reparsed(isr.parse(text))))
    assert isr.evaluate(dags, [[0.5]])[0, 0] == pytest.approx(0.0244566752388)


def test_the_largest_rows_print():
    size = 99_999
    assert isr.to_infix(chain("i", size)) == ["1/(" * (size - 1) + "1/x0" + ")" * (size - 1)]
    star = isr.DagBatch(["k" * size], [[]], 1, [[-2.0] * size])
    assert isr.to_infix(star) == ["-2" + " - 2" * (size - 1)]


def test_a_heavily_shared_dag_is_refused():
    dags = isr.DagBatch.concatenate([doubling(1), doubling(40_000), doubling(2)])
    with pytest.raises(isr.RowError, match=r"row 1: .* longer than 1,000,000 bytes.*max_length="):
        isr.to_infix(dags)
    assert isr.to_infix(dags, errors="mask") == ["x0*sin(x0)", None, "x0*sin(x0)*sin(x0*sin(x0))"]
    assert isr.to_latex(dags, errors="mask")[1] is None


def test_the_limit_is_exact_and_can_be_raised():
    (text,) = isr.to_infix(doubling(18), max_length=16_000_000)
    assert text.count("x0") == 2**18
    assert isr.to_infix(doubling(18), max_length=len(text)) == [text]
    assert isr.to_infix(doubling(18), max_length=len(text) - 1, errors="mask") == [None]


@pytest.mark.parametrize("write", [isr.to_infix, isr.to_latex])
def test_masked_rows_and_empty_batches(write):
    assert write(["Vk", "V?", None], n_vars=1, errors="mask") == ["1", None, None]
    assert write(isr.decode(["Vk", "V?"], 1, errors="mask"), max_length=1) == ["1", None]
    assert write([], n_vars=1) == []


@pytest.mark.parametrize("options", [{"digits": 0}, {"max_length": 10**9}, {"errors": "skip"}])
def test_bad_options(options):
    with pytest.raises(isr.InputError, match=next(iter(options))):
        isr.to_infix("Vs", n_vars=1, **options)


def test_text_depends_on_neither_workers_nor_neighbours():
    dags = tangles(300, 8, numbers=ODD_NUMBERS)
    alone = [isr.to_infix(row)[0] for row in dags]
    for workers in (1, 3):
        assert isr.to_infix(dags[np.arange(30_000) % 300], workers=workers) == alone * 100


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        ("(x + 1)/(y - 2)", r"\frac{x + 1}{y - 2}"),
        ("E^x", "e^{x}"),
        ("E^e", "2.718281828459045^{e}"),
        ("a*b/(c + d)/f", r"\frac{a \, b}{\left(c + d\right) \, f}"),
        ("x + -2*y", r"x - 2 \, y"),
        ("x - -2*y", r"x - \left(-2 \, y\right)"),
        ("x*-y", r"x \, \left(-y\right)"),
        ("-(x*y)", r"-x \, y"),
        ("2*3*x", r"2 \cdot 3 \, x"),
        ("(x/y)^(a + 1)", r"\left(\frac{x}{y}\right)^{a + 1}"),
        ("(x^2)^-3", r"\left(x^{2}\right)^{-3}"),
        ("2.5e-9^x + 1e30", r"\left(2.5 \cdot 10^{-9}\right)^{x} + 10^{30}"),
        ("sqrt(abs(x))*cbrt(pi)", r"\sqrt{\left|x\right|} \, \sqrt[3]{\pi}"),
        (
            "max(log(x), erf(y))",
            r"\max\left(\ln\left(x\right), \operatorname{erf}\left(y\right)\right)",
        ),
        ("theta1 + θ_max + m_0", r"\theta_{1} + \theta_{\mathrm{max}} + m_{0}"),
        ("`wind speed` + `a + -b_%`", r"\mathrm{wind\ speed} + \mathrm{a\ +\ -b\_\%}"),
        ("x1 + x_1", r"\mathrm{x1} + \mathrm{x\_1}"),
        ("`pi` + pi", r"\pi + 3.141592653589793"),
    ],
)
def test_latex(formula, latex):
    assert isr.to_latex(isr.parse(formula)) == [latex]


def test_latex_keeps_a_number_and_a_fraction_apart():
    assert isr.to_latex(isr.parse("2*(1/3)", operators="deap")) == [r"2 \cdot \frac{1}{3}"]


def test_matplotlib_can_typeset_the_latex():
    from matplotlib.mathtext import MathTextParser

    for text in isr.to_latex(tangles(15, 11, numbers=ODD_NUMBERS, size=5)):
        assert MathTextParser("path").parse(f"${text}$").width > 0


def latex_as_infix(text):
    text = re.sub(r"x_\{(\d)\}", r"x\1", text).replace(r"\frac", "div").replace("}{", ",")
    for mark, plain in {r"\left": "", r"\right": "", r"\cdot": "*", r"\,": "*"}.items():
        text = text.replace(mark, plain)
    return text.replace("\\", "").replace("{", "(").replace("}", ")")


def test_latex_means_what_the_dag_computes():
    dags = tangles(1500, 9, labels=ARITHMETIC + "sr", numbers=[1.0, -1.0, 2.0, -3.0, 0.5])
    texts = [latex_as_infix(text) for text in isr.to_latex(dags)]
    assert_same_values(isr.parse(texts, dags.variables), dags, finite_only=True)
