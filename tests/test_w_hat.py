"""The reference's journal string, and canonical strings without the normal form."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import isalsr_fast as isr
from tests import shapes
from tests.datasets import SAMPLES, data_file, read_table
from tests.support import batch_of, strings
from tests.twin import nauty
from tests.twin import strings as twin

FEW_LABELS = st.sampled_from(["+", "+k", "-s", "k*^", "+*-/^giscelrak"])


def by_vars(path):
    rows = read_table(path)
    return [(m, [row for row in rows if int(row["n_vars"]) == m]) for m in (1, 2, 3)]


def at_most(n_nodes, string):
    """The twin is factorial."""
    tokens = twin.tokenize(string)
    while sum(len(token) == 2 for token in tokens) > n_nodes:
        tokens.pop()
    return "".join(tokens)


def test_the_twin_has_the_published_hashes():
    _, plus, constant = twin.hashes(twin.s2d("V+NVk", 1))
    assert (constant, plus) == (12638198195671924106, 3525542324496172340)


@pytest.mark.parametrize(
    "path", [SAMPLES / "frozen/1.1/w_hat.tsv.gz", data_file("canonical/w_hat.tsv.gz")]
)
def test_the_references_answers(path):
    for n_vars, rows in by_vars(path):
        given = [row["string"] for row in rows]
        result = isr.canonicalize(given, "wl", normalize=False, n_vars=n_vars)
        assert result.strings == [row["w_hat"] for row in rows]
        assert result.exact.all()


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("method", ["wl", "pruned", "exhaustive"])
@given(FEW_LABELS.flatmap(lambda labels: strings(labels, 18)), st.integers(1, 3))
def test_the_search_equals_the_twin(method, normalize, string, n_vars):
    string = at_most(7 if method == "wl" else 5, string)
    result = isr.canonicalize(string, method, normalize=normalize, n_vars=n_vars)
    assert result.strings == [twin.canonical(twin.s2d(string, n_vars), method, normalize)]
    assert result.exact.all()


@pytest.mark.parametrize("seed", range(12))
def test_repeated_blocks_equal_the_twin(seed):
    dag = shapes.renumber(shapes.repeated_blocks(seed), seed)
    assert isr.canonicalize(batch_of([dag]), "wl").strings == [twin.canonical(dag, "wl")]


def test_on_the_normal_form_the_classes_are_nautys():
    for n_vars, rows in by_vars(SAMPLES / "canonical/engine_strings.tsv.gz"):
        result = isr.canonicalize([row["string"] for row in rows], "wl", 2_000, n_vars=n_vars)
        assert nauty.classes(result.strings) == nauty.classes(row["class"] for row in rows)


def test_without_the_normal_form_rows_of_one_batch_stay_apart(monkeypatch):
    rows = ["Vk", "pvk", "VkV", "Vk", "", "C"]
    expected = ["Vk", "pvk", None, "Vk", "", ""]
    options = {"normalize": False, "n_vars": 2, "errors": "mask"}
    assert isr.canonicalize(rows, "wl", **options).strings.tolist() == expected
    monkeypatch.setattr("isalsr_fast._sameness.canonical.SLAB_ROWS", 2)
    assert isr.canonicalize(rows, "wl", **options).strings.tolist() == expected
    assert isr.canonicalize(rows[:2], "wl", n_vars=2).strings == ["Vk", "Vk"]


@given(strings("k+^", 25), st.sampled_from([0, 40, None]))
def test_without_the_normal_form_a_string_and_its_constants_decode_to_the_dag(string, budget):
    dag = twin.s2d(string, 2)
    constants = list(range(dag.labels.count("k")))
    result = isr.canonicalize(batch_of([dag], [constants]), "wl", budget, normalize=False)
    result = pickle.loads(pickle.dumps(result))
    decoded = twin.s2d(result.strings[0], 2)
    assert len(decoded.edges) == len(dag.edges)
    assert twin.hashes(decoded)[:2] == twin.hashes(dag)[:2]
    assert nauty.certificate(decoded, result.constants[0]) == nauty.certificate(dag, constants)


@pytest.mark.parametrize("count", [200, 2_000])
def test_ties_between_like_nodes_need_no_search(count):
    result = isr.canonicalize("Vk" * count, "wl", normalize=False, n_vars=1)
    assert (result.strings[0], result.exact[0], result.steps[0]) == ("Vk" * count, True, 1)
    summed = isr.canonicalize(batch_of([shapes.star(count)]), "wl")
    assert summed.exact[0]
    assert summed.steps[0] <= 2 * count


def test_fast_strings_need_the_normal_form():
    with pytest.raises(isr.InputError, match="normal form only"):
        isr.canonicalize("Vk", "fast", normalize=False, n_vars=1)
