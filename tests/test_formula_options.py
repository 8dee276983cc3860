"""The commands' options for other programs' formulas, and the advice that leads to them."""

import json
import re
import shlex

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.commands import in_folder, refusal, run, small_chunks, write  # noqa: F401
from tests.support import full_data_file

pytestmark = pytest.mark.usefixtures("in_folder")

LORENTZ = "--define 'lorentz(a) = 1/(1 + a^2)'"
MODELS = {"formula": ["t0*x2 + t1", "lorentz(t0*x1)", "x[1]"], "theta": [[0.5, -2.0], [3.0], []]}
WRITTEN_OUT = ["0.5*x2 - 2", "1/(1 + (3*x1)^2)", "x1"]
OPTIONS = f"{LORENTZ} --count-from 1 --parameter-values theta"
DATA = "a,wind speed,air temp [K],y\n2,3,5,0\n"


def write_models(suffix):
    name, rows = f"models.{suffix}", list(zip(*MODELS.values(), strict=True))
    if suffix == "parquet":
        pq.write_table(pa.table(MODELS), name)
    elif suffix == "jsonl":
        write(name, [json.dumps(dict(zip(MODELS, row, strict=True))) for row in rows])
    else:
        write(name, ["formula,theta", *(f"{a},{';'.join(map(str, b))}" for a, b in rows)])
    return name


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "parquet"])
@pytest.mark.parametrize(
    "command", ["canonicalize {}", "unique {}", "convert {}", "score {} d.csv"]
)
def test_each_command_gives_what_it_gives_for_the_formulas_written_out(command, suffix):
    write("d.csv", DATA)

    def results(name, options):
        rows = run(f"{command.format(name)} {options} --format csv").rows
        return [(row["key"], row["string"], row["constants"], row.get("mse")) for row in rows]

    wanted = results(write("plain.txt", WRITTEN_OUT), "--count-from 1")
    with small_chunks(rows=1):
        assert results(write_models(suffix), OPTIONS) == wanted
    assert len(wanted) == 3


def test_show_takes_the_values_themselves():
    shown = run(f"show 'lorentz(t0*x2)' {LORENTZ} --count-from 1 --parameter-values -3").out
    assert shown == run("show '1/(1 + (-3*x2)^2)' --variables x1,x2").out


def test_unique_prints_a_formula_with_its_values():
    table = b"formula,theta\nt0*x,2\nx*t0,2\nt0*x,3\nx,\n"
    assert run("unique - --parameter-values theta", table).lines == ["t0*x\t2", "t0*x\t3", "x"]


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("1", "'t1' has no value in this row"),
        ("0,5", "may have a decimal comma"),
        ("0,5;1,25", "may have a decimal comma"),
        ("1;;3", "is empty"),
        ("1;two", "are not a list"),
    ],
)
def test_values_that_could_be_misread_make_a_bad_row(cell, words):
    write("models.csv", ["formula,theta", 't1*x,"[1,2]"', f't1*x,"{cell}"'])
    message = refusal("convert models.csv --parameter-values theta")
    assert "line 3" in message
    assert words in message


@pytest.mark.parametrize(
    ("formulas", "values"),
    [
        (["wind speed*air temp"], [15]),
        (["np.sqrt(X[:, 1] + 1)*params[0]"], [2]),
        # An index counts the data's columns, and not the names that the formulas happen to use.
        (["x[1]*a", "air temp"], [5, 6]),
        (["a", "x1", "x[0]*air temp"], [2, 3, 10]),
    ],
)
def test_columns_by_index_and_by_names_with_spaces(formulas, values):
    write("d.csv", DATA)
    with small_chunks(rows=1):
        lines = run(f"score {write('f.txt', formulas)} d.csv --metric mae").lines
    assert [float(line.split()[0]) for line in lines] == values


def test_an_index_numbers_the_variables_wherever_chunks_fall():
    write("f.txt", ["x[0]*y", "a"])
    with small_chunks(rows=1):
        assert "--variables x0,a,y" in run("convert f.txt").err


def test_printed_formulas_are_read_back_as_they_were_counted():
    ended = run("convert - --dialect gplearn --count-from 1 --to formulas", b"sqrt(X2)")
    options = ended.err.rpartition("protection: ")[2]
    write("d.csv", "a,b,y\n1,-9,0\n")
    assert run(f"score - d.csv {options}", ended.out.encode()).out.startswith("9.0\t")


def follow_advice(command):
    """The command, with the options that its refusal offers in place of a dialect."""
    offered = re.findall(r"With (--(?!dialect).*?), ", refusal(command))
    return f"{command} {' '.join(offered)}"


@pytest.mark.parametrize(
    ("models", "wanted"),
    [
        ("formula,loss,theta\nt0*x3 + t1,0.5,2;1\n", 121),
        ("formula,loss\nt0*x0,0.5\n", 0),
    ],
)
def test_the_advice_on_names_without_a_column_works(models, wanted):
    command = follow_advice(f"score {write('models.csv', models)} {write('d.csv', DATA)}")
    assert float(run(command).out.split()[0]) == pytest.approx(wanted)


def test_a_score_with_parameters_that_have_no_values_says_so():
    write("models.csv", ["formula,theta", "params[0]*a + params[1],2;3"])
    command = f"score models.csv {write('d.csv', DATA)}"
    ended = run(command)
    assert ended.out.startswith("9.0\t")
    assert "each is 1" in ended.err
    advised = run(f"{command} {re.search('With (.*?),', ended.err)[1]}")
    assert advised.out.startswith("49.0\t")
    assert "each is 1" not in advised.err + run(f"{command} --fit").err


def test_other_names_without_a_column_may_be_constants():
    write("models.csv", ["formula,theta", "c0*a + c1,2;3"])
    command = f"score models.csv {write('d.csv', DATA)}"
    assert "with --parameters, and add --fit" in refusal(command)
    assert float(run(f"{command} --parameters c0,c1 --fit").out.split()[0]) < 1e-20
    command += " --parameter-values theta"
    assert "--parameters names the values of 'theta'" in refusal(command)
    assert run(f"{command} --parameters c0,c1").out.startswith("49.0\t")


def test_values_as_numpy_prints_them_in_a_list():
    write("models.csv", ["formula,theta", 't0*x + t1,"[np.float64(2.5), np.int64(-3)]"'])
    assert run("convert models.csv --to formulas --parameter-values theta").lines == ["2.5*x - 3"]


@pytest.mark.parametrize(
    ("formula", "given"), [("X0", "--dialect operon"), ("x3", "--dialect pysr")]
)
def test_the_hint_on_counting_works(formula, given):
    command = f"score {write('f.txt', formula)} {write('d.csv', DATA)} {given}"
    run(f"{command} {re.search('--count-from [01]', refusal(command))[0]}")


@pytest.mark.parametrize("name", ["PySR", "eggp_mo", "tinyGP"])
def test_published_results_have_their_published_errors(name):
    paths = (f"eggp_paper/{stem}.csv" for stem in (f"{name}_run_3", "nikuradse_1_train"))
    command = follow_advice(shlex.join(["score", *(str(full_data_file(one)) for one in paths)]))
    rows = run(f"{command} --format csv").rows
    ours, theirs = (np.array([float(row[one]) for row in rows]) for one in ("mse", "MSE_train"))
    if name == "eggp_mo":  # of the 230 samples, it set 77 aside for validation
        theirs = (153 * theirs + 77 * np.array([float(row["MSE_val"]) for row in rows])) / 230
    np.testing.assert_allclose(ours, theirs, rtol=1e-12)
