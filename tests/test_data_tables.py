"""Tables of samples as programs write them, and the advice that their refusals give."""

import io
import re
import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.commands import attempt, in_folder, refusal, run, small_chunks, write  # noqa: F401
from tests.datasets import SAMPLES

pytestmark = pytest.mark.usefixtures("in_folder")

TABLES = SAMPLES / "tables"
X, Y, Z = np.load(TABLES / "arr.npy").T
ALL, WITHOUT_FOURTH = list(range(12)), [0, 1, 2, *range(4, 12)]
NAMED, UNNAMED = "--target z", "--data-columns x,y,z --target z"
# The options that each table needs, and the rows of arr.npy that it holds.
CASES = {
    "arr.npy": (UNNAMED, ALL),
    "book.xlsx": (NAMED, ALL),
    "commented_id.dat": (NAMED, WITHOUT_FOURTH),
    "fortran.dat": (UNNAMED, ALL),
    "gnuplot.dat": (NAMED, ALL + ALL),
    "missing_empty.csv": (f"{NAMED} --drop-missing", WITHOUT_FOURTH),
    "pandas_index_nohead.csv": (UNNAMED, ALL),
    "pandas_tostring.txt": (NAMED, ALL),
    "pandas_unnamed.csv": (UNNAMED, ALL),
    "r_table.txt": (NAMED, ALL),
    "savetxt_footer.txt": (NAMED, ALL),
    "savetxt_mixed.txt": (NAMED, ALL),
    "savetxt_units.txt": (NAMED, ALL),
    "textid_nohead.csv": (UNNAMED, ALL),
}


def score(formula, table, options=""):
    ended = run(f"score - {shlex.quote(str(table))} {options}", formula.encode())
    return float(ended.out.split("\t")[0]), ended.err


@pytest.mark.parametrize("name", CASES)
def test_each_table_gives_the_score_of_numpy(name):
    options, rows = CASES[name]
    wanted = pytest.approx(np.mean((X - 3 * Y - Z)[rows] ** 2), rel=1e-6)
    found, said = score("x - 3*y", TABLES / name, options)
    assert found == wanted
    assert f" on {len(rows)} samples" in said
    with small_chunks():
        assert score("x - 3*y", TABLES / name, options)[0] == wanted
    if options == UNNAMED:
        assert score("x - 3*y", TABLES / name, "--variables x,y")[0] == wanted
    if name != "pandas_index_nohead.csv":
        assert (
            score("x0 - 3*x1", TABLES / name, f"--dialect pysr {options * (options != UNNAMED)}")[0]
            == wanted
        )


def test_what_is_left_out_is_told():
    assert "line 5: passed over as a comment" in score("x", TABLES / "commented_id.dat", NAMED)[1]
    said = score("x", TABLES / "missing_empty.csv", f"{NAMED} --drop-missing")[1]
    assert "11 samples (1 more left out for a missing value)" in said
    assert "12 samples," in score("y", TABLES / "missing_empty.csv", f"{NAMED} --drop-missing")[1]


def test_an_index_that_is_read_as_a_variable_is_told_with_a_way_out():
    table = TABLES / "pandas_index_nohead.csv"
    said = score("2*x0^2 + sin(x1)", table, "--dialect pysr -q")[1]
    assert "x0 = column1, x1 = column2" in said
    way_out = said.partition("leave it out with ")[2]
    assert score("2*x0^2 + sin(x1)", table, f"--dialect pysr {way_out}")[0] < 1e-20


def test_a_row_of_totals_is_left_out_if_it_is_labelled_and_told_of_anyway():
    text = (TABLES / "total_row.csv").read_text()
    x, _, z = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, usecols=(1, 2, 3)).T
    found, said = score("x", TABLES / "total_row.csv", NAMED)
    assert found == pytest.approx(np.mean((x - z)[:-1] ** 2))
    assert "line 8: left out, since it holds the totals" in said
    found, said = score("x", write("a.csv", text.replace("Total", "")), NAMED)
    assert found == pytest.approx(np.mean((x - z) ** 2))
    assert "line 8: read as a sample, though it seems to hold totals" in said


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x [m],y (rad)\n1,2\n3,5\n", ""),
        ("x [m] y [a b]\n1 2\n3 5\n", ""),
        ("# made today\n# x y\n# in metres\n1,2\n3,5\n", ""),
        ("#x;y\n1,0;2\n3,0;5\n", ""),
        ("x\ty\n1 2 # first\n3 5\n", ""),
        ("x,y\nfirst,1,2\nsecond,3,5\n", ""),
        ("# 9 9\n1 2\n3 5\n", "--variables x"),
        ("x,y\n1,2,\n3,5,\n", ""),
        ("id,x,y\n#1,1,2\n#2,3,5\n", ""),
        ("   x  dry mass\n0  1  2\n1  3  5\n", "--target 'dry mass'"),
        ("x,y\n#N/A,7\n1,2\nNA,nan\n3,5\n4,\n", "--drop-missing"),
        ("x y\n1 2\n7\n3 5\n", "--drop-missing"),
        ("x,y\n1.0d0,0.2D+1\n3,5\n", ""),
        ("nan,1\n1,2\n3,5\n", "--variables x --drop-missing"),
        ("1,2,\n3,5,\n", "--variables x"),
        ("0,1\n1,2\n3,5\n", "--variables x --target 1"),
        ("0,1\n1,2\n3,5\n", "--data-columns x,y --target 1"),
        ("a,b,c\n1,9,2\n3,9,5\n", "--data-columns x,,y"),
        ("# two runs\n1 2\n3 5\n", "--no-header --variables x"),
        ("1,2\n3,5\n", "--no-header --data-columns x,2 --target 2"),
    ],
)
def test_other_layouts_give_the_same_two_samples(text, options):
    assert score("x", write("a.dat", text), options)[0] == 2.5


def test_a_name_with_its_unit_is_still_a_name():
    write("a.csv", "x [m],x [ft],y [J]\n1,0,2\n3,0,5\n")
    assert score("`x [m]`", "a.csv", "--target 'y [J]'")[0] == 2.5
    assert "no column for 'x'" in refusal("score - a.csv", b"x")


def test_arrays_with_fields_are_read_and_those_of_objects_are_not():
    np.save("a.npy", np.array([(1, 2.0), (3, 5.0)], [("x", "i4"), ("y", ">f4")]))
    assert score("x", "a.npy")[0] == 2.5
    np.save("b.npy", np.array([[1, None]], object))
    assert "it holds Python objects" in refusal("score - b.npy", b"x")
    np.save("c.npy", np.zeros((2, 2, 2)))
    assert "has the shape (2, 2, 2)" in refusal("score - c.npy", b"x")


@pytest.mark.parametrize(
    ("formulas", "data", "options", "advised", "following"),
    [
        ("x", "x,y\n1,2\n,3\n", "", "--drop-missing", ""),
        ("x", "x,y\n,2\n,3\n", "", None, ""),
        ("x", "x,y\n1,2\n,3\nfour,4\n", "", None, ""),
        ("x", "x;y\n1,234;2\n", "", "--decimal", ","),
        ("x", "x,z\n1,2\n", "", "--target", "z"),
        ("x", "1,2\n", "", "--data-columns", "x,y"),
        ("x", "1,2\n", "--target z", "--data-columns", "x,z"),
        ("x", "1,2,3\n", "--variables x", "--data-columns", "x,,y"),
        ("X_1", "a,b,y\n1,2,3\n", "", "--dialect", "bingo"),
        ("x2", "a,b,y\n1,2,3\n", "", "--count-from", "1"),
        ("x7", "a,b,y\n1,2,3\n", "", None, ""),
        ("Vs", "1,2,3\n", "--vars 1", "--variables", "column2"),
        ("Vs", "a,y\n1,2\n", "--vars 2", None, ""),
        (
            "x,1\ny,2\n",
            "x,y,target\n1,2,3\n",
            "--target target --input-format csv",
            "--column",
            "column1",
        ),
        ("x\nx +\n", "x,y\n1,2\n", "", "--on-error", "skip"),
    ],
)
def test_an_option_that_a_refusal_advises_works(formulas, data, options, advised, following):
    command = f"score {write('formulas.txt', formulas)} {write('data.csv', data)} {options}"
    assert set(re.findall(r"--[a-z-]+", refusal(command))) == {advised} - {None}
    if advised:
        ended = attempt(f"{command} {advised} {following}")
        assert ended.status == 0, ended.err


@settings(max_examples=100)
@given(
    st.lists(st.sampled_from([*'xy012.,,;  \t\n\n\n#"[]', "nan", "Total"]), max_size=25).map(
        "".join
    ),
    st.sampled_from(["", "--no-header", "--data-columns x,y", "--variables x", "--target 1"]),
    st.sampled_from(["", "--dialect pysr --drop-missing"]),
)
def test_any_text_ends_in_a_score_or_our_message(text, names, others):
    ended = attempt(f"score - {write('a.dat', text)} {names} {others}", b"x0" if others else b"x")
    assert "ISALSR_FAST_TRACEBACK" not in ended.err


@pytest.mark.parametrize(
    ("table", "is_doubtful"),
    [
        ("x,y\n7,5,3\n4,5,3\n", True),
        ("x y\n1990 5 3\n1995 5 3\n", True),
        ("x y\n1 5 3\n2 5 3\n", False),
        ("x y\na 5 3\nb 5 3\n", False),
        (",x,y\n7,5,3\n4,5,3\n", False),
    ],
)
def test_numbers_that_are_taken_for_labels_get_a_notice(table, is_doubtful):
    found, said = score("x", write("data.csv", table))
    assert (found, "a name too few" in said) == (4, is_doubtful)
