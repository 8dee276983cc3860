"""Variation of subexpressions, against children that are listed in full."""

import numpy as np
import pytest

import isalsr_fast as isr

NAMES = ["x", "y", "z"]
COPIES = 2000


def classes(dags):
    return set(map(tuple, isr.keys(dags).tolist()))


def parse(formulas):
    return isr.parse(formulas, NAMES)


def test_sizes_count_the_formula_as_it_is_written():
    sizes = {"x": 1, "-2": 1, "-x": 2, "x*x*x": 5, "x - y - z": 5, "x/y/z": 5, "-x - y": 4}
    sizes |= {"sin(x)^sin(x)": 5, "max(x, y, z)": 5, "(x + y)/(x + y + z)": 9}
    assert isr.formula_sizes(parse(list(sizes))).tolist() == list(sizes.values())


@pytest.mark.parametrize("max_size", [None, 4])
def test_crossover_gives_every_child_and_no_other(max_size):
    hosts = {"{}": 0, "({}) - sin(y)": 3, "x - ({})": 2, "x - sin({})": 3}
    parts = {"z^2.5": 3, "z": 1, "2.5": 1}
    expected = [
        host.format(part)
        for host, rest in hosts.items()
        for part, size in parts.items()
        if rest + size <= (max_size or 99)
    ]
    a, b = parse(["x - sin(y)"] * COPIES), parse(["z^2.5"] * COPIES)
    children = isr.cross_subexpressions(a, b, max_size=max_size, seed=0)
    assert classes(children) == classes(parse(expected))
    assert children.variables == tuple(NAMES)


def test_mutation_gives_every_child_and_no_other():
    expected = [f"{leaf}" for leaf in NAMES] + ["exp(sin(x))", "sin(exp(x))"]
    expected += [f"sin({leaf})" for leaf in NAMES]
    larger = [
        text.format(leaf)
        for leaf in NAMES
        for text in ("sin(x)^{}", "{}^sin(x)", "sin(x^{})", "sin({}^x)")
    ]
    for max_size, wanted in (3, expected), (None, expected + larger):
        options = {"labels": ["exp", "pow"], "max_size": max_size, "seed": 0}
        children = isr.mutate_subexpressions(parse(["sin(x)"] * COPIES), **options)
        assert classes(children) == classes(parse(wanted))


def test_a_graft_keeps_values_and_flags():
    formulas = ["1.5*x^2 - y/(z - 3)/x", "-x - y", "1/x/y", "min(y, 2) + x + x", "x", "7"]
    X, donors = np.random.default_rng(0).uniform(1, 2, (9, 3)), parse(formulas * 200)
    children = isr.cross_subexpressions(parse(["z"] * len(donors)), donors, seed=1)
    whole = np.flatnonzero(isr.formula_sizes(children) == isr.formula_sizes(donors))
    assert set(whole % len(formulas)) == set(range(len(formulas)))
    np.testing.assert_allclose(isr.evaluate(children[whole], X), isr.evaluate(donors[whole], X))
    assert (
        isr.keys(children[whole], by_value="fixed") == isr.keys(donors[whole], by_value="fixed")
    ).all()


def test_a_seed_repeats_and_no_rows_are_fine():
    dags = parse(["x*y + 2"] * 50)
    texts = [isr.to_infix(isr.mutate_subexpressions(dags, seed=seed)) for seed in (1, 1, 2)]
    assert texts[0] == texts[1] != texts[2]
    assert (
        len(isr.mutate_subexpressions(dags[:0]))
        == len(isr.cross_subexpressions(dags[:0], dags[:0]))
        == 0
    )


def test_rows_that_are_no_trees_are_refused():
    with pytest.raises(isr.RowError, match="not well formed"):
        isr.formula_sizes(isr.decode("VsVc", 1))
    edges = [edge for n in range(0, 80, 2) for edge in [(n, n + 1), (n, n + 2), (n + 1, n + 2)]]
    with pytest.raises(isr.RowError, match="10,000 symbols"):
        isr.formula_sizes(isr.DagBatch(["s+" * 40], [edges], n_vars=1))
    with pytest.raises(isr.InputError, match="1 rows, but b has 2"):
        isr.cross_subexpressions(parse("x"), parse(["x", "y"]))
