"""What is refused, or warned of, when variables meet columns."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

import isalsr_fast as isr
from isalsr_fast._values.matching import ColumnWarning, match_names

pytestmark = pytest.mark.filterwarnings("error")
FRAME = pd.DataFrame({"E": [2.0, 3.0], "I": [5.0, 7.0]})
Y = [10.0, 21.0]
CALLS = {
    "evaluate": isr.evaluate,
    "score": lambda dags, X: isr.score(dags, X, Y),
    "fit_constants": lambda dags, X: isr.fit_constants(dags, X, Y),
    "differentiate": isr.differentiate,
    "Scorer": lambda dags, X: isr.Scorer(X, Y)(dags),
}


@pytest.mark.parametrize("name", ["E", "pi", "zoo", "inf"])
@pytest.mark.parametrize("call", CALLS)
def test_a_column_is_never_taken_for_a_number(call, name):
    for formula in (f"{name}*I", f"-{name}"):
        with pytest.raises(isr.InputError, match=f"read '{name}' as a built-in number.*variables="):
            CALLS[call](isr.parse(formula), FRAME.rename(columns={"E": name}))


def test_the_refusal_follows_the_rows():
    both, declared = isr.parse(["E*I", "2*I"]), isr.parse("E*I", ["E", "I"])
    scorer = isr.Scorer(FRAME, Y)
    scorer(isr.parse("E*I", ["I"]))
    for dags in (
        both[0],
        pickle.loads(pickle.dumps(both)),
        isr.DagBatch.concatenate([declared, both]),
        both.with_variables(["E", "I"]),
    ):
        for call in (scorer, lambda dags: isr.evaluate(dags, FRAME)):
            with pytest.raises(isr.InputError, match="built-in number"):
                call(dags)
    with pytest.raises(isr.InputError, match="built-in number"):
        isr.evaluate(both.with_variables(["E", "I"]), FRAME.to_numpy())
    assert isr.evaluate(both[1], FRAME).tolist() == [[10, 14]]
    assert isr.evaluate(declared, FRAME).tolist() == [Y]
    for dags in (both[0].with_variables(["I"]), isr.parse("E*I", ["I"]), isr.parse("np.e*I")):
        assert isr.evaluate(dags, FRAME).tolist() == [[5 * np.e, 7 * np.e]]


@pytest.mark.parametrize("call", CALLS)
def test_a_guessed_order_is_named_once_at_the_callers_line(call):
    with pytest.warns(ColumnWarning, match="taken to be 'a', 't', in that order") as caught:
        CALLS[call](isr.parse("t - 2*a"), FRAME.to_numpy())
    assert [warning.filename for warning in caught] == [__file__]


def test_no_warning_where_nothing_is_guessed():
    matrix = FRAME.to_numpy()
    for dags, X in [
        (isr.parse("t - a", ["t", "a"]), matrix),
        (isr.parse("x1 - x2"), matrix),
        (isr.parse("t - a"), {"t": matrix[:, 0], "a": matrix[:, 1]}),
        (isr.parse("t"), [-3, -4]),
    ]:
        assert isr.evaluate(dags, X).tolist() == [[-3, -4]]


def test_case_counts_only_where_it_tells_names_apart():
    assert match_names(["t", "T", "wind_speed"], ["T", "Wind Speed", 0]) == {
        "T": "T",
        "wind_speed": "Wind Speed",
    }
    assert match_names(["ab"], ["Ab", "AB"]) == match_names(["Ab", "AB"], ["ab"]) == {}
    with pytest.warns(ColumnWarning, match="'i' reads 'I'"):
        assert isr.evaluate(isr.parse("i"), FRAME).tolist() == [[5, 7]]


def test_polars_wide_integers():
    wide = pl.Series("x", [1, 2**100], pl.Int128)
    assert isr.evaluate(isr.parse("x"), pl.DataFrame(wide)).tolist() == [[1, 2.0**100]]
    assert isr.Scorer(pl.DataFrame(wide), wide)(isr.parse("x")).tolist() == [0]


def test_comparing_batches_points_to_keys():
    one, other = isr.parse("x"), isr.parse("x")
    assert (one in [one], one in {other}, one == 3) == (True, False, False)
    with pytest.warns(UserWarning, match="isr.keys"):
        assert (one == other, one != other) == (False, True)
    with warnings.catch_warnings(action="ignore"):
        assert [other, one].index(one) == 1
