"""Any input gives a workspace what it gives the batch calls: a candidate, or a status or error.

tests/test_bounds.py runs this file again with every index checked.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import isalsr_fast as isr
from isalsr_fast._kernels.base.limits import MAX_CHARS, MAX_NODES
from isalsr_fast._kernels.formulas.recipe import MAX_PARTS
from tests import workspace_loops as loops
from tests.support import strings
from tests.test_parse_fuzz import PIECES
from tests.workspace_loops import TABLE, X, Y, assert_holds, expect

NAMES = ["x", "y", "θ"]
OPTIONS = {"variables": NAMES, "operators": "ieee"}
numbers = st.lists(st.floats() | st.sampled_from([1.0, 2.0, -0.0]), max_size=4).map(np.array)
formulas = st.recursive(
    st.sampled_from([*NAMES, "2", "0.5", "nan", "1e400", "pi"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^×−"), inner)
        | st.builds("{}({})".format, st.sampled_from(["sin", "log", "√", "-"]), inner)
    ),
    max_leaves=8,
)
trees = st.recursive(
    st.integers(5, 8).map(lambda leaf: [leaf]),
    lambda inner: st.builds(lambda code, a, b: [code, *a, *b], st.integers(0, 2), inner, inner),
    max_leaves=8,
)


@pytest.fixture(scope="module")
def work():
    """One for all, so that each candidate meets what the last one left behind."""
    return isr.Workspace(X, Y, table=TABLE, **OPTIONS)


def check(work, load, arguments, dags):
    (expected,) = expect(dags)
    if dags.valid[0]:
        assert load.py_func(work, *arguments) == 0
    else:
        with pytest.raises(isr.RowError) as refusal:
            load.py_func(work, *arguments)
        assert str(refusal.value) == dags.errors[0]
    assert_holds(work, expected)
    work.load_formula("x + 7")
    assert (load(work, *arguments) == 0) == dags.valid[0]
    assert_holds(work, expected)


def check_changes(work, dags, for_fitting):
    simple = isr.simplify(dags, for_fitting)
    assert (loops.simplify(work, for_fitting) == 0) == dags.valid[0]
    assert_holds(work, expect(simple)[0])
    fit = isr.fit_constants(simple, X, Y)
    assert loops.fit(work) == fit.loss[0]
    assert_holds(work, expect(fit.dags)[0])


@settings(max_examples=150)
@given(formulas | st.lists(st.sampled_from(PIECES), max_size=8).map("".join), st.booleans())
def test_any_formula(work, text, for_fitting):
    dags = isr.parse([text], errors="mask", **OPTIONS)
    check(work, loops.load_formula, [text], dags)
    check_changes(work, dags, for_fitting)


@settings(max_examples=60)
@given(st.binary(max_size=6), formulas)
def test_any_bytes(work, junk, text):
    for data in text.encode(), text.encode()[:-1] + junk, junk:
        status = loops.load_formula(work, np.frombuffer(data, np.uint8))
        assert (work.key() == (0, 0)) == (status != 0)
        if status:
            with pytest.raises(isr.RowError):
                work.load_formula(data)
        else:
            assert_holds(work, expect(isr.parse(data.decode(errors="replace"), **OPTIONS))[0])


@settings(max_examples=150)
@given(strings() | st.text("NPnpCcWVv+*k?é", max_size=12), numbers, st.booleans())
def test_any_string(work, text, constants, for_fitting):
    dags = isr.decode([text], constants=[constants], errors="mask", **OPTIONS)
    check(work, loops.load_string, [text, constants], dags)
    check_changes(work, dags, for_fitting)


@settings(max_examples=150)
@given(trees | st.lists(st.integers(-2, 12) | st.integers(-(2**63), 2**63 - 1)), numbers, st.data())
def test_any_opcodes(work, row, constants, data):
    if data.draw(st.booleans()):
        constants = np.resize(constants, row.count(5))
    row = np.array(row, np.int64)
    dags = isr.from_opcodes([row], TABLE, constants=[constants], errors="mask", **OPTIONS)
    check(work, loops.load_prefix, [row, constants], dags)


@pytest.mark.parametrize("over", [0, 1])
def test_text_at_the_limit(work, over):
    for last in "x", "θ":
        text = " " * (MAX_CHARS + over - len(last.encode())) + last
        dags = isr.parse([text], errors="mask", **OPTIONS)
        assert dags.valid[0] != over
        check(work, loops.load_formula, [text], dags)
        assert bool(loops.load_formula(work, np.frombuffer(text.encode(), np.uint8))) == over


@pytest.mark.parametrize("over", [0, 1])
def test_nodes_at_the_limit(work, over):
    count = MAX_NODES - len(NAMES) + over
    row, text, none = np.array([3] * count + [6]), "Vk" * count, np.empty(0)
    dags = isr.from_opcodes([row], TABLE, errors="mask", **OPTIONS)
    assert dags.valid[0] != over
    check(work, loops.load_prefix, [row, none], dags)
    check(work, loops.load_string, [text, none], isr.decode([text], errors="mask", **OPTIONS))


def test_more_opcodes_or_constants_than_fit(work):
    row, many = np.full(MAX_PARTS + 1, 9), np.ones(MAX_PARTS + 1)
    for opcodes, constants in (row, many[:0]), (row[:1] - 4, many):
        dags = isr.from_opcodes([opcodes], TABLE, constants=[constants], errors="mask", **OPTIONS)
        check(work, loops.load_prefix, [opcodes, constants], dags)
    dags = isr.decode(["Vk"], constants=[many], errors="mask", **OPTIONS)
    check(work, loops.load_string, ["Vk", many], dags)
