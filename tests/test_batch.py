"""DagBatch: building, checking, slicing, joining and pickling."""

import pickle

import numpy as np
import pytest

import isalsr_fast as isr
from tests.support import draw_strings, twin_of


def contents(dags):
    columns = (dags.labels, dags.edges, dags.constants, dags.fixed)
    return list(zip(*(column.tolist() for column in columns), dags.valid.tolist(), strict=True))


@pytest.fixture
def dags():
    rows = draw_strings(12, seed=2, labels="k+^")
    constants = [np.arange(row.count("k")) + place for place, row in enumerate(rows)]
    return isr.decode([*rows, "?"], 2, [*constants, None], errors="mask")


def test_a_constant_with_no_input_hangs_on_the_first_variable():
    dags = isr.DagBatch(["k^"], [[(1, 3), (2, 3)]], n_vars=2, constants=[[3.0]])
    assert sorted(twin_of(dags).edges) == [(0, 2), (1, 3), (2, 3)]
    assert isr.evaluate(dags, [[5.0, 2.0]]).tolist() == [[8.0]]


@pytest.mark.parametrize(
    ("labels", "edges", "cause"),
    [
        ("++", [(0, 1), (1, 2), (2, 1)], "cycle"),
        ("+", [(0, 1), (1, 1)], "cycle"),
        ("+", [(0, 1), (0, 1)], "same input twice"),
        ("s", [(0, 2)], "does not have"),
        ("s", [(-1, 1)], "does not have"),
        ("s", [(0, 2**32 + 1)], "does not have"),
        ("s", [], "no input"),
        ("?", [(0, 1)], "not a label"),
    ],
)
def test_a_row_that_is_no_dag_is_named_or_masked(labels, edges, cause):
    arguments = (["s", labels], [[(0, 1)], edges], 1)
    with pytest.raises(isr.RowError, match=f"row 1.*{cause}"):
        isr.DagBatch(*arguments)
    assert isr.DagBatch(*arguments, errors="mask").valid.tolist() == [True, False]


def test_a_batch_is_read_only_and_keeps_no_array_of_the_caller():
    edges, constants = np.array([[0, 1]], np.int32), np.array([[2.0]])
    dags = isr.DagBatch(["k"], [edges], 1, constants)
    edges[:], constants[:] = 7, 7
    assert contents(dags) == [([ord("k")], [[0, 1]], [2.0], [False], True)]
    for column in (dags.labels.values, dags.edges[0], dags.constants.offsets, dags.valid):
        with pytest.raises(ValueError, match="read-only"):
            column[0] = 0


@pytest.mark.parametrize(
    "index", [3, -1, slice(2, None, 3), slice(None, None, -1), [12, 0, 0], [], np.arange(13) > 9]
)
def test_rows_are_chosen_as_in_numpy(dags, index):
    rows = np.atleast_1d(np.arange(len(dags))[index])
    assert contents(dags[index]) == [contents(dags)[row] for row in rows]
    assert list(dags[index].errors) == np.flatnonzero(rows == 12).tolist()


@pytest.mark.parametrize("index", [13, [-14], np.ones(3, bool)])
def test_a_row_out_of_range_is_an_index_error(dags, index):
    with pytest.raises(IndexError):
        dags[index]


def test_pieces_join_to_the_whole(dags):
    joined = isr.DagBatch.concatenate([dags[:5], dags[5:5], dags[5:]])
    assert (contents(joined), joined.errors) == (contents(dags), dags.errors)


def test_joining_aligns_variables_by_name():
    joined = isr.DagBatch.concatenate([isr.parse("b - 2*c"), isr.parse("a / b")])
    data = {"a": 6.0, "b": 3.0, "c": 5.0}
    with pytest.warns(isr.ColumnWarning, match="'b', 'c', 'a'"):
        values = isr.evaluate(joined, [[data[name] for name in joined.variables]])
    assert values.tolist() == [[-7.0], [2.0]]


def test_joining_refuses_what_cannot_be_aligned():
    with pytest.raises(isr.InputError, match="operators="):
        isr.DagBatch.concatenate([isr.decode("Vs", 1), isr.decode("Vs", 1, operators="ieee")])
    with pytest.raises(isr.InputError, match="variables="):
        isr.DagBatch.concatenate([isr.decode("Vs", 1, operators="ieee"), isr.parse("sin(t)")])


def test_batches_and_encodings_pickle(dags):
    loaded, encoding = pickle.loads(pickle.dumps((dags, isr.canonicalize(dags))))
    assert (contents(loaded), loaded.errors) == (contents(dags), dags.errors)
    assert contents(encoding.dags) == contents(isr.canonicalize(dags).dags)
    assert encoding.errors == dags.errors


@pytest.mark.parametrize(
    ("string", "well_formed"),
    [("Vs", True), ("VsVc", False), ("V-", False), ("V-NNnc", False), ("V-Nnnc", True)],
)
def test_well_formed(string, well_formed):
    assert isr.decode(string, 2).well_formed.tolist() == [well_formed]


def test_the_repr_spells_out_the_first_rows():
    text = repr(isr.decode(["VsNVc", "?"], 1, errors="mask"))
    assert "2 rows" in text
    assert "n1 = sin(x0); n2 = cos(n1)" in text
    assert "masked: unknown character '?'" in text


@pytest.mark.parametrize("formulas", [["3"], [], ["2x"]])
@pytest.mark.parametrize("first", [True, False])
def test_a_batch_that_names_no_variable_goes_with_any_other(formulas, first):
    bare, named = isr.parse(formulas, errors="mask"), isr.parse("y - z")
    batches = [bare, named] if first else [named, bare]
    assert isr.DagBatch.concatenate(batches).variables == ("y", "z")
    data, seen = {"x": [9.0], "y": [5.0], "z": [1.0]}, isr.Seen()
    scorer = isr.Scorer(data, [0.0])
    for batch in batches:
        assert seen.add(batch).tolist() == batch.valid.tolist()
        assert scorer(batch).tolist() == isr.score(batch, data, [0.0]).tolist()


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_data_frame_of_constants_is_read_by_its_rows(library):
    frame = pytest.importorskip(library).DataFrame(np.array([[2.5, 3.5], [4.5, 5.5]]))
    dags = isr.decode(["VkVk"] * 2, 1, constants=frame)
    assert dags.constants.tolist() == [[2.5, 3.5], [4.5, 5.5]]


@pytest.mark.parametrize("given", [{0: 2.5}, {2.5}, np.ma.array([[2.5]], mask=True), "2", 2.5])
def test_constants_in_a_container_without_rows_are_refused(given):
    with pytest.raises(isr.InputError, match=r"^constants (must hold one sequence|has masked)"):
        isr.decode(["Vk"], 1, constants=given)


@pytest.mark.parametrize("variables", ["x,y", "x y", {"x", "y"}, [["x", "y"]]])
def test_variables_that_are_not_a_list_of_names_are_refused(variables):
    with pytest.raises(isr.InputError, match="variables"):
        isr.decode(["Vs"], variables=variables)
