from itertools import combinations, permutations

import numpy as np
import pytest

import isalsr_fast as isr
from isalsr_fast._search.families import Families
from tests.support import twin_of
from tests.twin.nauty import certificate
from tests.twin.strings import ORDERED, Dag


def operand_lists(label, n_nodes, max_inputs):
    if label == "k":
        return [(0,)]
    if label in ORDERED:
        return permutations(range(n_nodes), 2)
    widest = max_inputs or n_nodes if label in "+*mM" else 1
    return (c for count in range(1, widest + 1) for c in combinations(range(n_nodes), count))


def every_dag(size, n_vars, labels, max_inputs):
    """Every way to add nodes one after the other, with no thought of symmetry."""
    if size == 0:
        yield Dag([None] * n_vars, [])
        return
    for dag in every_dag(size - 1, n_vars, labels, max_inputs):
        node = len(dag.labels)
        for label in labels:
            for operands in operand_lists(label, node, max_inputs):
                yield Dag([*dag.labels, label], dag.edges + [(source, node) for source in operands])


def has_one_output(dag, idle_constants):
    idle = [label for node, label in enumerate(dag.labels) if label and not dag.outputs(node)]
    operators = [label for label in idle if label != "k"]
    return len(idle) == 1 or (idle_constants and len(operators) == 1)


@pytest.mark.parametrize(
    ("size", "n_vars", "labels", "options"),
    [
        (3, 1, "+*-/^sck", {}),
        (3, 2, "+*/sk", {}),
        (4, 1, "+^sk", {}),
        (4, 1, "+*k", {"idle_constants": False, "chunk_size": 7}),
        (4, 1, "*-sk", {"max_inputs": 2, "max_constants": 1}),
        (5, 1, "+s", {"max_inputs": 2}),
        (3, 3, "m-", {}),
        (3, 1, "k", {}),
    ],
)
def test_each_class_of_brute_force_comes_once(size, n_vars, labels, options):
    expected = {
        certificate(dag)
        for count in range(1, size + 1)
        for dag in every_dag(count, n_vars, labels, options.get("max_inputs"))
        if has_one_output(dag, options.get("idle_constants", True))
        and dag.labels.count("k") <= options.get("max_constants", size)
    }
    dags = isr.DagBatch.concatenate(isr.enumerate_dags(size, n_vars, labels=labels, **options))
    found = [certificate(twin_of(dags, row)) for row in range(len(dags))]
    assert len(found) == len(expected)
    assert set(found) == expected
    assert dags.well_formed.all()


def test_chunks_are_bounded_ordered_and_change_nothing():
    chunks = list(isr.enumerate_dags(4, 1, labels="+*sk", chunk_size=50))
    sizes = [size for chunk in chunks for size in set(chunk.labels.lengths)]
    assert max(map(len, chunks)) == 50
    assert len(sizes) == len(chunks) and sizes == sorted(sizes)
    whole = isr.DagBatch.concatenate(isr.enumerate_dags(4, 1, labels="+*sk"))
    assert (isr.keys(isr.DagBatch.concatenate(chunks)) == isr.keys(whole)).all()


def test_a_huge_space_is_listed_lazily():
    assert next(isr.enumerate_dags(12, 2, min_size=12, chunk_size=100)).well_formed.all()


def test_names_operators_and_the_empty_dag():
    listed = isr.enumerate_dags(1, variables=["t"], labels=["sin"], operators="ieee", min_size=0)
    dags = isr.DagBatch.concatenate(listed)
    assert isr.to_infix(dags) == ["t", "sin(t)"]
    assert dags.operators == isr.OperatorSet("ieee")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_vars": None}, "n_vars"),
        ({"max_size": 70}, "add up to"),
        ({"labels": "+?"}, "not an operator"),
        ({"chunk_size": 0}, "chunk_size"),
        ({"min_size": 4}, "max_size must be at least 4"),
    ],
)
def test_bad_arguments_are_refused_at_the_call(options, message):
    with pytest.raises(isr.InputError, match=message):
        isr.enumerate_dags(**{"max_size": 3, "n_vars": 1} | options)


@pytest.mark.parametrize(
    ("size", "n_vars", "labels", "options"),
    [
        (5, 1, "+*sk", {"max_inputs": 2}),
        (3, 2, "+*/ek", {"chunk_size": 50}),
        (5, 1, "+*gik", {"max_inputs": 2, "operators": "ieee"}),
        (5, 1, "+*k", {"max_constants": 1}),
    ],
)
def test_each_family_comes_once(size, n_vars, labels, options):
    def listed(**more):
        batches = isr.enumerate_dags(size, n_vars, labels=labels, **options, **more)
        return isr.DagBatch.concatenate(batches)

    dags = listed(idle_constants=False)
    generic = np.random.default_rng(0).uniform(1, 2, len(dags.constants.values))
    dags = dags.with_constants(isr.Ragged(generic, dags.constants.offsets))
    expected = set(map(bytes, isr.keys(isr.simplify(dags, for_fitting=True), "fixed")))
    assert sorted(map(bytes, isr.keys(listed(simplify=True), "fixed"))) == sorted(expected)


def test_families_are_found_without_making_every_dag(monkeypatch):
    made, add = [], Families.add
    monkeypatch.setattr(Families, "add", lambda *given: made.append(len(given[1])) or add(*given))
    options = {"labels": "+*sk", "max_inputs": 2, "idle_constants": False}
    list(isr.enumerate_dags(6, 1, simplify=True, **options))
    every = sum(map(len, isr.enumerate_dags(6, 1, **options)))
    assert 0 < sum(made) < every / 2


def test_min_size_leaves_out_the_families_of_smaller_dags():
    def count(**sizes):
        return sum(map(len, isr.enumerate_dags(n_vars=1, labels="+*sk", simplify=True, **sizes)))

    assert count(max_size=4, min_size=4) == count(max_size=4) - count(max_size=3)
