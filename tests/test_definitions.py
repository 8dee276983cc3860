"""Users' own functions, written as formulas."""

import random
import re

import numpy as np
import pytest

import isalsr_fast as isr
from tests.formulas import as_calls, draw_tree, keys_of, refusal

LORENTZ = "lorentz(a) = 1/(1 + a^2)"


def substitute(tree, leaves):
    if isinstance(tree, str):
        return leaves.get(tree, tree)
    return (tree[0], *(substitute(operand, leaves) for operand in tree[1:]))


@pytest.mark.parametrize("operators", ["ieee", "gplearn"])
def test_a_call_has_the_key_of_its_body_written_out(operators):
    rng, leaves = random.Random(0), ["x", "y", "z", "1", "2", "0.5"]
    for _ in range(100):
        body = (rng.choice(["add", "div", "pow"]), "a", ("sub", draw_tree(rng, 3, "aab12"), "b"))
        calls, written = [], []
        for _ in range(10):
            a, b, c = (draw_tree(rng, 2, leaves) for _ in range(3))
            calls.append(as_calls(("mul", "3", ("f", ("f", a, b), c))))
            inner = substitute(body, {"a": a, "b": b})
            written.append(as_calls(("mul", "3", substitute(body, {"a": inner, "b": c}))))
        ours = keys_of(calls, define=f"f(a, b) = {as_calls(body)}", operators=operators)
        assert ours == keys_of(written, operators=operators), body


@pytest.mark.parametrize(
    ("define", "formula", "written"),
    [
        (LORENTZ, "2*Lorentz(x - 3)", "2/(1 + (x - 3)^2)"),
        (["g(x) = f(x) + f(-x)", "f(y) = y*sin(y)"], "g(2*z)", "2*z*sin(2*z) + -(2*z)*sin(-(2*z))"),
        ("sqrt(a) = sqrt(abs(a))", "sqrt(x)", "sqrt(abs(x))"),
        ("same(a) = a", "same(x) + same(2)", "x + 2"),
        ("step(c; E) = where(c, E, 0)", "step(x > 2, y)", "where(x > 2, y, 0)"),
        ("x(a) = a + pi", "x(x)", "x + pi"),
    ],
)
def test_definitions(define, formula, written):
    assert keys_of(formula, define=define) == keys_of(written)


def test_the_numbers_of_a_body_are_fixed_and_a_parameter_stays_one():
    dags = isr.parse("f(c*x) + 5", parameters={"c": 7}, define="f(a) = 3*a + sin(a)")
    assert (dags.constants.tolist(), dags.fixed.tolist()) == ([[7, 3, 5]], [[False, True, False]])


def test_a_body_keeps_its_brackets():
    dags = isr.parse("0.001 + since(t)", define="since(a) = a - 1.7e9")
    assert isr.evaluate(dags, np.array([1.7e9])).item() == 0.001


@pytest.mark.parametrize(
    ("define", "words"),
    [
        ("lorentz = 1", "expected a name, its arguments and a formula"),
        ("f() = 1", "an argument has no name"),
        ("f(2) = 1", "'2' is not a name"),
        ("f(a, a) = a", "different names"),
        ("f(a) = a + b", "at position 11, 'b' is not among its arguments 'a'"),
        ("f(a) = a + x[0]", "'x' is not among its arguments"),
        ("f(a) = sinn(a)", "unknown function 'sinn'; did you mean 'sin'?"),
        ("f(a) = ", "the formula is empty"),
        ("f(a, b) = a", "never uses its argument 'b'"),
        ("f(a) = f(a - 1)", "recursive (f calls f)"),
        (["f(a) = g(a)", "g(a) = F(a)"], "recursive"),
        (["f(a) = g(a, a)", "g(a) = a"], "'g' takes 1 argument, not 2"),
        (["f(a) = a", "f(a) = -a"], "'f' is defined twice"),
        (["f0(a) = a*a", *(f"f{n + 1}(a) = f{n}(f{n}(a))" for n in range(60))], "10,000 parts"),
        ({"f": "a"}, "define takes texts"),
        ([len], "define takes texts"),
    ],
)
def test_a_bad_definition_is_refused_whatever_the_rows(define, words):
    with pytest.raises(isr.InputError, match=re.escape(words)):
        isr.parse([], define=define, errors="mask")


def test_a_bad_call_harms_no_other_row():
    assert "takes 1 argument, not 2" in refusal(isr.parse, "lorentz(x, y)", define=LORENTZ).cause
    rows = ["f(" * 200 + "2*x" + ")" * 200, "g(" * 20_000 + "x" + ")" * 20_000, "f(x)"]
    dags = isr.parse(rows, define=["f(a) = a^a", "g(a) = sin(a)"], errors="mask")
    assert dags.labels.lengths.tolist() == [0, 20_000, 2]
    assert "1,000,000 parts" in dags.errors[0]
