"""The score command, and its tables of numbers."""

import csv
import json
import shlex

import numpy as np
import pandas as pd
import pytest

from tests.commands import in_folder, refusal, run, small_chunks, write  # noqa: F401
from tests.support import full_data_file

pytestmark = pytest.mark.usefixtures("in_folder")

A, B = np.array([0.5, 1.25, 2.0, 1234.5]), np.array([3.0, -1.5, 0.25, 2.0])
Y = 2 * A + B
DATA = "b,a,y\n" + "".join(f"{b},{a},{y}\n" for a, b, y in zip(A, B, Y, strict=True))
FORMULAS = {"b": B, "2*a + b": Y, "a": A, "a + b": A + B}
RANKED = sorted(np.mean((values - Y) ** 2) for values in FORMULAS.values())


@pytest.fixture(autouse=True)
def files(in_folder):  # noqa: F811
    write("data.csv", DATA)
    write("formulas.txt", list(FORMULAS))


def scores(command):
    return [float(line.split("\t")[0]) for line in run(f"score {command}").lines]


def test_formulas_come_best_first_and_match_columns_by_name():
    assert scores("formulas.txt data.csv") == pytest.approx(RANKED)
    assert run("score formulas.txt data.csv").lines[0] == "0.0\t2*a + b"
    r2 = [1 - mse / Y.var() for mse in RANKED]
    assert scores("formulas.txt data.csv --metric r2") == pytest.approx(r2)


def test_the_best_rows_keep_their_columns_wherever_chunks_fall():
    write("many.csv", ["id,formula", *(f"{n},{n % 20 / 5}*a + b" for n in range(40)), "40,c"])
    command = "score many.csv data.csv --on-error keep --format csv"
    rows = run(command).rows
    assert [row["id"] for row in (*rows[:2], rows[-1])] == ["10", "30", "40"]
    with small_chunks():
        assert run(command).rows == rows
        assert run(f"{command} --top 5").rows == rows[:5]


def test_fit_finds_the_constants_and_prints_them():
    write("rough.txt", ["7*a + 5*b", "a^2"])
    ended = run("score rough.txt data.csv --fit --digits 6 --format jsonl")
    best, other = map(json.loads, ended.lines)
    assert best["mse"] == pytest.approx(0, abs=1e-12)
    assert sorted(best["constants"]) == pytest.approx([1, 2])
    assert best["input_formula"] == "7*a + 5*b"
    assert other["constants"] == [2]  # a whole exponent stays


def test_numbered_variables_count_the_columns_and_say_so():
    ended = run("score - data.csv --dialect pysr", b"2*x1 + x0")
    assert ended.out.startswith("0.0\t")
    assert "matched by position: x0 = b, x1 = a" in ended.err
    write("swapped.txt", ["2*x0 + x1"])
    assert scores("swapped.txt data.csv --dialect pysr --variables a,b") == [0]
    assert scores("swapped.txt data.csv --dialect math --vars 2") == pytest.approx(
        [np.mean((2 * B + A - Y) ** 2)]
    )
    assert "x0 = b" in run("score swapped.txt data.csv --dialect pysr --quiet").err


@pytest.mark.parametrize(
    ("formulas", "dialects"),
    [(b"2\nx1", "--dialect pysr"), (b"X1", "operon or --dialect gplearn"), (b"X0*X1", "gplearn")],
)
def test_formulas_with_no_variable_in_the_data_are_refused_as_a_whole(formulas, dialects):
    message = refusal("score - data.csv --on-error skip", formulas)
    assert message.startswith("isalsr-fast: error: data.csv has no column for ")
    assert message.endswith(f"{dialects}, such variables stand for the columns in order.\n")


def test_skipped_rows_get_the_advice_too():
    ended = run("score - data.csv --dialect pysr --on-error skip", b"x0\nx2")
    assert "data.csv has only 2 columns besides the target" in ended.err


@pytest.mark.parametrize(
    ("formula", "given", "value"),
    [
        ("pi", "", 5),
        ("E*pi", "", 10),
        ("a*pi", "", 15),
        ("E*x0", "--dialect pysr", 2 * np.e),
        ("a*x1", "--dialect pysr --parameters a", 3),
        ("a*x1 + x0", "--dialect pysr", 11),
        ("pi*a + x0", "--dialect pysr", 17),
    ],
)
def test_a_column_wins_over_a_number_unless_all_variables_are_numbered(formula, given, value):
    write("named.csv", "E,a,pi,y\n2,3,5,0\n")
    assert scores(f"{write('one.txt', formula)} named.csv --metric mae {given}") == [value]


def test_a_first_row_that_may_be_a_header_of_pandas_is_announced():
    pd.DataFrame([[3.5, 4.5]]).to_csv("bare.csv", index=False)
    assert "'0,1' is read as a sample" in run("score - bare.csv --dialect pysr", b"x0").err


def test_strings_are_scored_with_their_constants():
    run("convert formulas.txt -o strings.parquet")
    assert scores("strings.parquet data.csv") == pytest.approx(RANKED)
    run("convert formulas.txt --variables b,a -o strings.txt")
    assert scores("strings.txt data.csv --vars 2") == pytest.approx(RANKED)


SAVED = {
    "decimal commas": DATA.replace(",", ";").replace(".", ","),
    "quoted decimal commas": '"'
    + DATA.replace(",", '";"').replace(".", ",").replace("\n", '"\n"').replace('";"', '","')[:-1],
    "thousands": DATA.replace(",", ";").replace(".", ",").replace("1234,5", "1.234,5"),
    "title and capitals": "Field trial\n\n" + DATA.upper(),
    "UTF-16 with tabs": DATA.replace(",", "\t").encode("utf-16"),
    "minus sign": DATA.replace("-", "−"),
    "numpy.savetxt": "# " + DATA.replace(",", " "),
    "numpy.savetxt with commas": "# " + DATA,
    "a column of text": DATA.replace("\n", ",site\n"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_data_as_people_save_it(content):
    assert scores(f"formulas.txt {write('saved.csv', content)}") == pytest.approx(RANKED)


def test_data_in_other_formats():
    frame = pd.read_csv("data.csv")
    frame.to_parquet("data.parquet")
    frame.to_json("data.jsonl", orient="records", lines=True)
    frame.to_csv("indexed.csv.gz")
    for name in ("data.parquet", "data.jsonl", "indexed.csv.gz"):
        assert scores(f"formulas.txt {name}") == pytest.approx(RANKED)
    frame.to_csv("bare.csv", header=False, index=False)
    assert scores("formulas.txt bare.csv --variables b,a") == pytest.approx(RANKED)


@pytest.mark.parametrize(
    ("content", "given", "words"),
    [
        ("a,b,c\n1,2,3\n", "", "name the column to predict with --target"),
        (DATA, "--target z", "Its columns are 'b', 'a', 'y'"),
        (DATA, "--target a", "'a' is the column to predict"),
        ("a,y\n1,2\n", "", "has no column for 'b'"),
        ("a,b,y\n1,2,3\n1,,3\n", "", "line 3, column 'b': the value is missing"),
        ("a,b,y\n1,2,3\n1,n/a,3\n", "", "line 3, column 'b': 'n/a' is not a finite number"),
        ("a;b;y\n1,234;2;3\n", "", "Give the decimal mark with --decimal"),
        ("a,b,a,y\n1,2,3,4\n", "", "more than one column named 'a'"),
        ("y a b c\n1 2 3 4\n1 3 4\n1 2 3 4\n", "", "line 3: the row lacks a cell"),
        ("a,b,y\n", "", "has no samples"),
    ],
)
def test_unusable_data_is_refused_with_the_cause(content, given, words):
    assert words in refusal(f"score formulas.txt {write('bad.csv', content)} {given}")


def test_decimal_settles_a_doubt():
    write("doubt.csv", "a;y\n1,234;0\n")
    write("a.txt", "a")
    assert scores("a.txt doubt.csv --decimal , --metric mae") == [1.234]
    assert scores("a.txt doubt.csv --decimal . --metric mae") == [1234]


def test_a_pysr_hall_of_fame_is_scored_as_numpy_scores_it():
    path = full_data_file("formulas/pysr_pareto.csv")
    X = np.random.default_rng(0).uniform(1, 2, (7, 30))
    flux = X[0] * 0.0007255125
    pd.DataFrame(dict(zip("abcdefg", X, strict=True)) | {"flux": flux}).to_csv("rice.csv")
    command = f"score {shlex.quote(str(path))} rice.csv --dialect pysr --target flux --format csv"
    rows = run(command).rows
    with path.open() as file:
        assert len(rows) == len(list(csv.DictReader(file)))
    assert (rows[0]["equation"], rows[0]["mse"]) == ("x0 * 0.0007255125", "0.0")
    frame = pd.DataFrame({f"x{n}": column for n, column in enumerate(X)})
    wanted = [np.mean((frame.eval(row["sympy_format"]) - flux) ** 2) for row in rows]
    assert [float(row["mse"]) for row in rows] == pytest.approx(wanted, rel=1e-5)
