"""D2S and the searches, against the twin, the reference's answers and nauty."""

from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import isalsr_fast as isr
from tests import shapes
from tests.datasets import data_file, read_table
from tests.support import batch_of, draw_strings, strings, twin_of
from tests.twin import nauty
from tests.twin import strings as twin

SEARCHES = ("pruned", "exhaustive")
PAPER_MOST_OPERATORS = 15
FEW_LABELS = st.sampled_from(["+", "+k", "-s", "k*^", "+*-/^giscelrak"])


def groups(name):
    by_vars = defaultdict(list)
    for row in read_table(data_file(f"canonical/{name}.tsv.gz")):
        by_vars[int(row["n_vars"])].append(row)
    return by_vars.items()


@given(strings(max_tokens=40), st.integers(1, 3))
def test_greedy_d2s_equals_the_twin_and_round_trips(string, n_vars):
    dag = twin.s2d(string, n_vars)
    assert isr.encode(string, n_vars=n_vars).strings == [twin.d2s(dag)]
    again = twin.s2d(twin.d2s(dag), n_vars)
    assert len(again.edges) == len(dag.edges)
    assert nauty.certificate(again) == nauty.certificate(dag)


@pytest.mark.parametrize("method", SEARCHES)
@given(FEW_LABELS.flatmap(lambda labels: strings(labels, 14)), st.integers(1, 3))
def test_the_search_equals_the_twin(method, string, n_vars):
    tokens = twin.tokenize(string)
    while sum(len(token) == 2 for token in tokens) > 6:  # the twin is factorial
        tokens.pop()
    result = isr.canonicalize("".join(tokens), method, n_vars=n_vars)
    assert result.strings == [twin.canonical(twin.s2d("".join(tokens), n_vars), method)]
    assert result.exact.all()


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize("seed", range(12))
def test_repeated_blocks_equal_the_twin(seed, method):
    dag = shapes.renumber(shapes.repeated_blocks(seed), seed)
    assert isr.canonicalize(batch_of([dag]), method).strings == [twin.canonical(dag, method)]


def test_a_polynomial_of_degree_six_is_exact_by_default():
    result = isr.canonicalize(isr.parse("x^6 + x^5 + x^4 + x^3 + x^2 + x"))
    assert (result.exact[0], len(result.strings[0])) == (True, 46)


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize("name", ["reference", "random_strings", "random_dags"])
def test_the_known_answers(name, method):
    for n_vars, rows in groups(name):
        rows = [row for row in rows if row[method] != "?"]
        dags = isr.decode([row["string"] for row in rows], n_vars)
        result = isr.canonicalize(dags, method, budget=10**9)
        assert result.exact.all()
        assert result.strings == [row[method] for row in rows]


@pytest.mark.parametrize("name", ["reference", "random_strings", "random_dags"])
def test_the_default_budget_finishes_the_papers_sets(name):
    for n_vars, rows in groups(name):
        dags = isr.decode([row["string"] for row in rows], n_vars)
        result = isr.canonicalize(dags)
        assert result.exact[
            (dags.labels.lengths <= PAPER_MOST_OPERATORS) | ("dags" not in name)
        ].all()
        for row, string, exact in zip(rows, result.strings, result.exact, strict=True):
            if row["pruned"] != "?":
                assert string == row["pruned"] if exact else len(string) >= len(row["pruned"])


def test_real_candidates_decode_to_their_own_dags_and_fall_into_nautys_classes():
    for n_vars, rows in groups("engine_strings"):
        dags = isr.decode([row["string"] for row in rows], n_vars)
        result = isr.canonicalize(dags)
        assert nauty.classes(result.strings) == nauty.classes(row["class"] for row in rows)
        assert (isr.keys(result.dags) == isr.keys(dags)).all()
        for row in range(0, len(rows), 25):
            decoded = twin.s2d(result.strings[row], n_vars)
            assert nauty.certificate(decoded) == nauty.certificate(twin_of(dags, row))


@pytest.mark.parametrize("method", [*SEARCHES, "fast"])
@pytest.mark.parametrize("size", [61, 62, 63, 64, 65, 130])
def test_no_cliff_at_64_nodes(size, method):
    """A long chain that ends in a small tangle, so that the twin can search it."""
    for tail in draw_strings(4, seed=size, labels="+-", max_tokens=8):
        string = "VsN" * (size - 2) + "V+V-NCNpC" + tail
        dag, result = twin.s2d(string, 1), isr.canonicalize(string, method, n_vars=1)
        assert result.exact.all()
        assert nauty.certificate(twin.s2d(result.strings[0], 1)) == nauty.certificate(dag)
        assert isr.encode(string, n_vars=1).strings == [twin.d2s(dag)]
        if method != "fast":
            assert result.strings == [twin.canonical(dag, method)]


@pytest.mark.parametrize("shape", [shapes.chain, shapes.star, shapes.comb, shapes.random_tree])
def test_ten_thousand_nodes_round_trip(shape):
    size = 2_000 if shape is shapes.random_tree else 10_000  # its strings grow quadratically
    dags = batch_of([shape(size)])
    for result in (isr.encode(dags), isr.canonicalize(dags), isr.canonicalize(dags, "fast")):
        assert (isr.keys(result.dags) == isr.keys(dags)).all()


@pytest.mark.parametrize(("kind", "workers"), [(list, 1), (list, 2), (np.array, 2)])
def test_a_long_input_in_slabs_equals_one_batch(kind, workers, monkeypatch):
    rows = draw_strings(250, seed=8, labels="k+", max_tokens=9)
    rows[170] = "VkV"
    whole = isr.canonicalize(rows, n_vars=2, errors="mask")
    monkeypatch.setattr("isalsr_fast._sameness.canonical.SLAB_ROWS", 40)
    sliced = isr.canonicalize(kind(rows), n_vars=2, errors="mask", workers=workers)
    assert sliced.errors == whole.errors
    for name in ("strings", "constants", "fixed", "exact", "steps"):
        assert getattr(sliced, name).tolist() == getattr(whole, name).tolist()
    with pytest.raises(isr.RowError, match="row 170, position 2"):
        isr.canonicalize(kind(rows), n_vars=2, workers=workers)


@pytest.mark.parametrize("row", [3, 7])
def test_a_string_past_the_limit_is_named_in_any_slab(row, monkeypatch):
    rows = ["Vs"] * 8
    rows[row] = "VkV+Nnncp" * 49_900  # in the normal form each constant is far from its sum
    monkeypatch.setattr("isalsr_fast._sameness.canonical.SLAB_ROWS", 2)
    with pytest.raises(isr.RowError, match=f"row {row}: the string would pass the limit"):
        isr.canonicalize(rows, "fast", n_vars=1, workers=2)
    result = isr.canonicalize(rows, "fast", n_vars=1, errors="mask", workers=2)
    assert result.strings.tolist() == ["Vs" if at != row else None for at in range(8)]
    assert result.exact.tolist() == result.valid.tolist()


def test_a_larger_budget_is_spent_and_respected():
    dags = isr.random_dags(20, 25, 2, seed=0)
    small, large = (isr.canonicalize(dags, budget=budget) for budget in (200, 200_000))
    assert not small.exact.any()
    assert large.exact.any()
    assert large.strings.lengths.sum() < small.strings.lengths.sum()
    # A path that has begun is finished, and takes a few steps for each edge.
    assert (large.steps <= 200_000 + 4 * dags.edges.lengths).all()


@pytest.mark.parametrize("method", [*SEARCHES, "fast"])
@given(strings("k+^", 25), st.integers(0, 99), st.sampled_from([0, 40, None]))
def test_constants_follow_their_nodes_whatever_the_numbering(method, string, seed, budget):
    dag = twin.s2d(string, 2)
    constants = np.random.default_rng(seed).integers(1, 4, dag.labels.count("k")).tolist()
    other, other_constants = shapes.renumber(dag, seed, constants)
    result = isr.canonicalize(batch_of([dag, other], [constants, other_constants]), method, budget)
    assert result.strings[0] == result.strings[1]
    assert result.constants[0].tolist() == result.constants[1].tolist()
    decoded = twin.s2d(result.strings[0], 2)
    assert nauty.certificate(decoded, result.constants[0]) == nauty.certificate(dag, constants)


def test_the_decoded_result_keeps_variables_operators_and_flags():
    dags = isr.parse("0.5 * speed^3", variables=["mass", "speed"])
    again = isr.canonicalize(dags).dags
    assert (again.variables, again.operators) == (dags.variables, dags.operators)
    assert dict(zip(again.constants[0], again.fixed[0], strict=True)) == {0.5: False, 3: True}


@pytest.mark.parametrize(
    "options", [{"method": "best"}, {"budget": -1}, {"budget": 1.5}, {"workers": 0}, {"errors": ""}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(isr.InputError, match=next(iter(options))):
        isr.canonicalize("Vs", n_vars=1, **options)
