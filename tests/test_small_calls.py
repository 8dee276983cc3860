"""Small calls take short ways, and remember options and data. None of that may show."""

import warnings

import numpy as np
import pytest

import isalsr_fast as isr
from isalsr_fast._values.recent import MOST_BYTES
from tests.datasets import data_file, read_table

FORMULAS = ["2*x + 3*x*y", "3*x + 2*x", "x +", "sin(x)*sin(y) + 0.5", "7", "x", "2*x + 3*x"]


def columns(dags):
    return [column.tolist() for column in (dags.labels, dags.edges, dags.constants, dags.fixed)]


def strings_and_more(found):
    return list(zip(found.strings, found.constants.tolist(), found.exact, found.steps, strict=True))


@pytest.mark.parametrize("method", ["pruned", "fast", "wl"])
def test_one_row_at_a_time_equals_the_batch(method):
    batch = isr.parse(FORMULAS, ["x", "y"], errors="mask")
    whole = strings_and_more(isr.canonicalize(batch, method))
    for row, text in enumerate(FORMULAS):
        one = isr.parse(text, ["x", "y"], errors="mask")
        assert columns(one) == columns(batch[row]) == columns(batch[[row]])
        assert strings_and_more(isr.canonicalize(one, method)) == [whole[row]]
        assert isr.keys(one).tolist() == [isr.keys(batch)[row].tolist()]


def test_one_string_at_a_time_equals_the_batch():
    table = read_table(data_file("canonical/engine_strings.tsv.gz"))
    rows = [row["string"] for row in table if row["n_vars"] == "3"][::40][:60]
    assert rows
    whole = strings_and_more(isr.canonicalize(rows, n_vars=3))
    assert [strings_and_more(isr.canonicalize(row, n_vars=3))[0] for row in rows] == whole


@pytest.mark.parametrize(
    "index", [0, -1, np.int8(2), slice(1, 4), slice(-2, None), slice(4, 1), slice(None, 99)]
)
def test_consecutive_rows_are_those_of_a_list(index):
    batch = isr.parse(FORMULAS, ["x", "y"], errors="mask")
    listed = batch[np.atleast_1d(np.arange(len(batch))[index])]
    assert (columns(batch[index]), batch[index].errors) == (columns(listed), listed.errors)


@pytest.mark.parametrize("index", [7, -8])
def test_a_row_out_of_range_is_refused(index):
    with pytest.raises(IndexError, match=f"row {index} is out of range for 7 rows"):
        isr.parse(FORMULAS, errors="mask")[index]


def test_options_that_were_changed_in_place_are_read_again():
    names, values = ["x", "y"], {"a": 2.0}
    assert isr.evaluate(isr.parse("a*x", names, values), [[1, 10]]).item() == 2
    names.reverse()
    assert isr.evaluate(isr.parse("x", names), [[1, 10]]).item() == 10
    values["a"] = 3.0
    assert isr.evaluate(isr.parse("a*x", names, values), [[1, 10]]).item() == 30


def test_an_equal_option_of_a_wrong_type_is_still_refused():
    isr.parse("x1", count_from=1)
    with pytest.raises(isr.InputError, match="count_from must be a whole number"):
        isr.parse("x1", count_from=True)
    with pytest.raises(isr.InputError, match=r"must be text, and not empty: \['x'\]"):
        isr.parse("x", [["x"]])


@pytest.mark.parametrize("n_samples", [3, MOST_BYTES // 16, MOST_BYTES // 16 + 1])
def test_data_that_were_changed_in_place_are_read_again(n_samples):
    dags = isr.parse("x - 2*y", ["x", "y"])
    X, y, weights = np.ones((n_samples, 2)), np.zeros(n_samples), np.ones(n_samples)
    for changed in (X, y, weights, X):
        changed[-1] += 3
        values = X[:, 0] - 2 * X[:, 1]
        assert isr.evaluate(dags, X).tolist() == [values.tolist()]
        expected = np.average((values - y) ** 2, weights=weights)
        assert isr.score(dags, X, y, weights=weights).item() == pytest.approx(expected)
    X[0, 0] = np.nan
    with pytest.raises(isr.InputError, match="NaN or a missing value at sample 0"):
        isr.score(dags, X, y)


def test_fields_that_were_renamed_in_place_are_read_again():
    dags, X = isr.parse("x"), np.array([(1.0, 2.0)], [("x", float), ("y", float)])
    assert isr.evaluate(dags, X).item() == 1
    X.dtype.names = "y", "x"
    assert isr.evaluate(dags, X).item() == 2


def test_the_same_bytes_in_another_shape_or_type_are_other_data():
    dags, X = isr.parse("X0", dialect="gplearn"), np.arange(1.0, 5.0)
    for view in (X, X.reshape(2, 2), X.reshape(2, 2).T, X.view(np.int64)):
        assert isr.evaluate(dags, view).tolist() == [view.reshape(len(view), -1)[:, 0].tolist()]
    assert isr.evaluate(dags, X, dtype="float32").dtype == np.float32


def test_a_later_change_to_the_first_array_does_not_reach_its_equal():
    first, second = np.ones((2, 2)), np.ones((2, 2))
    isr.evaluate(isr.parse("x", ["x", "y"]), first)
    first += 1
    assert isr.evaluate(isr.parse("b", ["a", "b"]), second).tolist() == [[1, 1]]


def test_each_call_warns_of_its_guess():
    dags, X = isr.parse("t - a"), np.ones((2, 2))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        isr.evaluate(dags, X)
        isr.evaluate(dags, X)
    assert [warning.category for warning in caught] == [isr.ColumnWarning] * 2


def test_a_list_of_batches_is_taken_as_one():
    texts = ["x + y", "y", "y + x"]
    population = [isr.parse(text, ["x", "y"]) for text in texts]
    joined = isr.parse(texts, ["x", "y"])
    assert isr.unique(population).inverse.tolist() == [0, 1, 0]
    assert isr.canonicalize(population).strings == isr.canonicalize(joined).strings
    assert isr.score(population, [[1, 2]], [3]).tolist() == [0, 1, 0]
    assert isr.to_infix(population) == isr.to_infix(joined)
    assert isr.Seen().add(population).tolist() == [True, True, False]
    with pytest.raises(isr.InputError, match="entry 1 of the list is a str"):
        isr.keys([population[0], "Vs"])
