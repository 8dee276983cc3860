"""Strings to DAGs: S2D, tokens, the kinds of input, bad input and the limits."""

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import isalsr_fast as isr
from tests.support import draw_strings, strings, twin_of
from tests.twin import strings as twin

ALL_LABELS = "+*-/^giscelrakthyzSOTbfFuEmM"
SOME = ["VsVc", "", "VkV^NNnC", "V+NnCPv*"]
COLUMNS = {
    "tuple": tuple,
    "generator": iter,
    "numpy object": lambda rows: np.array(rows, object),
    "numpy strided": lambda rows: np.repeat(np.array(rows, object), 2)[::2],
    "pandas": pd.Series,
    "pandas object": lambda rows: pd.Series(rows, dtype=object, index=range(7, 7 + len(rows))),
    "pandas arrow": lambda rows: pd.Series(rows, dtype="string[pyarrow]"),
    "pandas category": lambda rows: pd.Series(rows, dtype="category"),
    "arrow": pa.array,
    "arrow slice": lambda rows: pa.array(["Ve", *rows], pa.large_string())[1:],
    "arrow chunks": lambda rows: pa.chunked_array([rows[:1], rows[1:]], pa.string()),
    "arrow dictionary": lambda rows: pa.array(rows).dictionary_encode(),
    "ours": isr.Strings,
}
DENSE_COLUMNS = {"numpy unicode": np.array, "numpy bytes": lambda rows: np.array(rows, "S")}


def twins(dags):
    return [twin_of(dags, row) for row in range(len(dags))]


@given(strings(ALL_LABELS, 60), st.integers(1, 4))
def test_s2d_equals_the_twin_and_is_acyclic(string, n_vars):
    dag = twin_of(isr.decode(string, n_vars))
    assert dag == twin.s2d(string, n_vars)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(dag.edges))


def test_a_batch_equals_the_twin_across_chunks():
    rows = draw_strings(3000, seed=1, labels="+-", max_tokens=60)
    assert twins(isr.decode(rows, 2, workers=2)) == [twin.s2d(row, 2) for row in rows]


@given(strings(max_tokens=30), st.integers(1, 3))
def test_normal_form_tau_and_reachability_equal_the_twin(string, n_vars):
    dag, dags = twin.s2d(string, n_vars), isr.decode(string, n_vars)
    normal, nodes = twin.normal_form(dag), range(len(dag.labels))
    assert twin_of(isr.normal_form(dags)) == normal
    assert isr.tau(dags)[0].tolist() == [list(twin.tau(normal, node)) for node in nodes]
    reaches = [[u != v and twin.reaches(dag, u, v) for v in nodes] for u in nodes]
    assert isr.reachability(dags)[0].tolist() == reaches


@given(st.lists(strings(ALL_LABELS), max_size=4))
def test_tokens_equal_the_twin_and_join_again(rows):
    tokens = isr.tokenize(rows)
    assert list(tokens) == [twin.tokenize(row) for row in rows]
    assert isr.Tokens(tokens.padded(), pad=-1).strings == rows
    assert isr.Tokens(tokens.padded()).strings == rows


@pytest.mark.parametrize("kind", COLUMNS | DENSE_COLUMNS)
def test_every_kind_of_column_gives_the_same_dags(kind):
    column = (COLUMNS | DENSE_COLUMNS)[kind](SOME)
    assert twins(isr.decode(column, 2)) == [twin.s2d(row, 2) for row in SOME]


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_missing_value_is_masked_in_every_kind_of_column(kind):
    dags = isr.decode(COLUMNS[kind](["Vs", None, ""]), 1, errors="mask")
    assert dags.valid.tolist() == [True, False, True]
    assert "missing" in dags.errors[1]


def test_a_bare_str_is_one_row_and_no_rows_is_a_batch():
    assert len(isr.decode("VsVc", 1)) == 1
    assert len(isr.decode([], 1)) == len(isr.canonicalize([], n_vars=1).strings) == 0
    assert isr.keys([], n_vars=1).shape == (0, 2)


@pytest.mark.parametrize(
    ("bad", "position", "cause"),
    [
        ("VsX", 2, "unknown character 'X'"),
        ("Vsé", 2, "unknown character 'é'"),
        ("Vs\0", 2, "unknown character"),
        ("Vs Vc", 2, "unknown character ' '"),
        ("NNs", 2, "a label must follow"),
        ("VsV", 2, "'V' has no label"),
        ("vN", 1, "must be followed by a label"),
        ("V3", 1, "not in the operator set"),
        (None, None, "missing"),
        (float("nan"), None, "missing"),
        (7, None, "not text"),
        pytest.param("W" * 16_000_001, None, "16,000,000", id="too long"),
        pytest.param("Vs" * 100_000, 199_998, "100,000 nodes", id="too many nodes"),
    ],
)
def test_a_bad_row_is_named_or_masked(bad, position, cause):
    with pytest.raises(ValueError, match=f"row 1.*{cause}") as caught:
        isr.decode(["Vs", bad, "Vc"], 1)
    assert (caught.value.row, caught.value.position) == (1, position)

    dags = isr.decode(["Vs", bad, "Vc"], 1, errors="mask")
    assert dags.errors == {1: str(caught.value)}
    assert isr.canonicalize(dags).strings == isr.encode(dags).strings == ["Vs", None, "Vc"]
    assert isr.keys(dags).any(axis=1).tolist() == dags.valid.tolist() == [True, False, True]
    assert isr.unique(dags).inverse.tolist() == [0, -1, 1]


@pytest.mark.parametrize("n_vars", [0, -1, 1.5, "2", True, None, 10_001])
def test_a_bad_n_vars_is_refused(n_vars):
    with pytest.raises(isr.InputError, match="n_vars"):
        isr.decode(["Vs"], n_vars)


@pytest.mark.parametrize("rows", [b"Vs", 3, {"a": "Vs"}, pd.DataFrame({"a": ["Vs"]}), None])
def test_what_is_not_a_column_is_refused(rows):
    with pytest.raises(isr.InputError, match="expected"):
        isr.decode(rows, 1)


@given(st.text("NPnpCcWVv+k^sé\0 9", max_size=12))
def test_any_text_decodes_as_the_twin_or_is_refused(text):
    labels = {token[1:] for token in twin.tokenize(text) if token not in "NPnpCcW"}
    good = all(token[0] in "NPnpCcWVv" for token in twin.tokenize(text)) and labels <= set("+k^sc")
    dags = isr.decode(text, 2, errors="mask")
    assert dags.valid[0] == good
    assert twin_of(dags) == twin.s2d(text if good else "", 2)


def test_constants_belong_to_the_k_labels_in_order():
    dags = isr.decode(["VkVsVk", "Vk", "Vs"], 1, constants=[[2.0, 3.0], None, []])
    assert dags.constants.tolist() == [[2.0, 3.0], [1.0], []]
    with pytest.raises(isr.RowError, match=r"row 0.*2 'k' labels"):
        isr.decode(["VkVk"], 1, constants=[[2.0]])


def test_a_call_given_the_wrong_kind_of_rows_names_the_way_to_the_right_kind():
    with pytest.raises(isr.InputError, match=r"need n_vars=.*parse\(\)"):
        isr.keys(["a + b"])
    dags = isr.decode("Vs", 1)
    for call in (isr.mutate, isr.tokenize, isr.parse):
        with pytest.raises(isr.InputError, match=r"not DagBatch.*encode\(\)"):
            call(dags)
