"""Same DAGs get the same string, finished or not. A batch searches one row of each class, so each
renumbering is canonicalized in a call of its own."""

import random

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import isalsr_fast as isr
from isalsr_fast._cli.main import main
from tests import shapes
from tests.datasets import SAMPLES, read_table
from tests.support import batch_of, twin_of
from tests.twin.strings import s2d

METHODS = ("pruned", "exhaustive", "fast", "wl")
BUDGETS = (0, 300, 5_000)


def outcome(dags, method, budget):
    result = isr.canonicalize(dags, method, budget, workers=1)
    return result.strings[0], result.exact[0], result.steps[0], result.constants[0].tolist()


def assert_invariant(dag, method, budget, constants=None, seeds=(1, 2)):
    constants = [1.0] * dag.labels.count("k") if constants is None else constants
    expected = outcome(batch_of([dag], [constants]), method, budget)
    for seed in seeds:
        other, values = shapes.renumber(dag, seed, constants)
        assert outcome(batch_of([other], [values]), method, budget) == expected


@pytest.mark.parametrize("budget", [*BUDGETS, None])
@pytest.mark.parametrize("method", METHODS)
def test_the_order_of_a_long_sum_does_not_matter(method, budget):
    sines, products = ["sin(2*x)"] * 11, ["(2+x)*y"] * 11
    alternating = [term for pair in zip(sines, products, strict=True) for term in pair]
    orders = sines + products, alternating, products + sines
    first, *others = (outcome(isr.parse(" + ".join(terms)), method, budget) for terms in orders)
    assert others == [first, first]


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from(BUDGETS))
def test_sums_of_repeated_terms(method, seed, budget):
    dags = isr.parse(shapes.repeated_sum(seed), ["x", "y"])
    assert_invariant(twin_of(dags), method, budget, dags.constants[0].tolist(), [seed])


def unlike_branches(count):
    """Chains of different lengths under one sum: no two are twins or mirrors."""
    nodes, tips = [], []
    for length in range(1, count + 1):
        nodes += [("s", [len(nodes) + step if step else 0]) for step in range(length)]
        tips.append(len(nodes))
    return shapes.from_inputs(*nodes, ("+", tips))


def fed_by_many(count):
    """Two like blocks, each with a node that has `count` neighbours."""
    sines = [("s", [0])] * count
    many = list(range(1, count + 1))
    blocks = [("+", many), ("c", [count + 1]), ("+", many), ("c", [count + 3])]
    return shapes.from_inputs(*sines, *blocks, ("*", [count + 2, count + 4]))


# On both sides of each limit that a kernel has.
AT_LIMITS = {
    "busy nodes worth mirrors": [shapes.branches(n) for n in (2, 3, 4)],
    "nodes of a mirror": [shapes.branches(4, "sce+*al"[:n]) for n in (6, 7)],
    "neighbours of a mirror": [fed_by_many(n) for n in (16, 17)],
    "insertion sort": [shapes.branches(n) for n in (16, 17)],
    "small DAGs": [shapes.cycles(3, 4), shapes.cycles(3, 5)],
    "ranking by counting": [shapes.comb(n) for n in (47, 49)],
    "bits of a mask": [shapes.cycles(10, 10, n) for n in (10, 11, 12, 50)],
    "choices at a branch": [shapes.cycles(n) for n in (64, 65)] + [unlike_branches(66)],
    "scanned candidates": [shapes.branches(n, "k+") for n in (1024, 1025)],
    "ties that need a search": [shapes.products(nx.petersen_graph()), shapes.latin_square(6, 0)],
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", AT_LIMITS)
def test_symmetric_dags_at_each_limit(limit, method):
    for dag in AT_LIMITS[limit]:
        for budget in (*BUDGETS, None) if len(dag.labels) < 20 else BUDGETS:
            assert_invariant(dag, method, budget)


def test_a_row_does_not_depend_on_those_searched_before_it():
    dags = isr.parse([shapes.repeated_sum(seed) for seed in range(20)], ["x", "y"])
    forward, backward = (
        isr.canonicalize(rows, budget=2_000, workers=1) for rows in (dags, dags[::-1])
    )
    assert forward.strings.tolist() == backward.strings.tolist()[::-1]


def test_the_command_gives_renumbered_and_shuffled_rows_the_same_strings(tmp_path, monkeypatch):
    table = read_table(SAMPLES / "canonical" / "engine_strings.tsv.gz")
    dags = [s2d(row["string"], 3) for row in table[::4] if row["n_vars"] == "3"]
    sums = isr.parse([shapes.repeated_sum(seed) for seed in range(30)], ["x", "y", "z"])
    dags += [twin_of(sums, row) for row in range(len(sums))]
    answers = []
    for seed, chunk_rows in enumerate((10_000, 17)):
        order = random.Random(seed).sample(range(len(dags)), len(dags))
        rows = isr.encode(batch_of([shapes.renumber(dags[row], seed) for row in order])).strings
        given, written = tmp_path / "in.txt", tmp_path / f"out{seed}.txt"
        given.write_text("\n".join(rows) + "\n")
        monkeypatch.setattr("isalsr_fast._files.table.CHUNK_ROWS", chunk_rows)
        assert main(["canonicalize", str(given), "--vars", "3", "-o", str(written)]) == 0
        answers.append(sorted(zip(order, written.read_text().splitlines(), strict=True)))
    assert answers[0] == answers[1]
