"""canonicalize, unique and convert."""

import json
import os
import random
import re
import shlex
import shutil
from collections import Counter

import pyarrow.parquet as pq
import pytest

import isalsr_fast as isr
from isalsr_fast._algebra.simplifying import RULES_VERSION
from isalsr_fast._cli import options
from isalsr_fast._dags.operators import SET_NAMES
from isalsr_fast._formulas.dialects import DIALECTS
from isalsr_fast._sameness import canonical as _canonical
from tests.commands import EXAMPLES, attempt, in_folder, refusal, run, small_chunks, write  # noqa: F401
from tests.datasets import ROOT, SAMPLES, read_lines, read_table
from tests.support import draw_strings, full_data_file

pytestmark = pytest.mark.usefixtures("in_folder")


def sample(name):
    rows = read_table(SAMPLES / "canonical" / f"{name}.tsv.gz")
    n_vars = Counter(row["n_vars"] for row in rows).most_common(1)[0][0]
    return int(n_vars), [row for row in rows if row["n_vars"] == n_vars]


def test_the_options_list_the_choices_of_the_library():
    listed = options.METHODS, options.DIALECTS, options.OPERATOR_SETS
    assert listed == tuple(map(tuple, (_canonical.METHODS, DIALECTS, SET_NAMES)))


@pytest.mark.parametrize("command", ["canonicalize", "unique", "convert", "score"])
def test_the_examples_in_the_help_are_valid_options(command):
    examples = run(f"{command} --help").out.partition("examples:\n")[2].partition("\n\n")[0]
    for example in examples.splitlines():
        assert "No such file" in refusal(example.strip().removeprefix("isalsr-fast"))
    assert examples


@pytest.mark.parametrize("method", ["pruned", "exhaustive"])
def test_canonicalize_prints_the_strings_of_the_reference(method):
    n_vars, rows = sample("reference")
    rows = [row for row in rows if row[method] != "?"]
    write("in.txt", [row["string"] for row in rows])
    ended = run(f"canonicalize in.txt --vars {n_vars} --method {method} --workers 2")
    assert ended.lines == [row[method] for row in rows]
    assert f"{len(rows):,} rows, 0 not exact, in " in ended.err


def test_real_candidates_keep_their_dags_and_inexact_rows_are_counted():
    n_vars, rows = sample("engine_strings")
    strings = [row["string"] for row in rows]
    ended = run(f"canonicalize - --vars {n_vars} --budget 20", "\n".join(strings).encode())
    assert (isr.keys(ended.lines, n_vars=n_vars) == isr.keys(strings, n_vars=n_vars)).all()
    n_inexact = (~isr.canonicalize(strings, budget=20, n_vars=n_vars).exact).sum()
    assert n_inexact > 0
    assert f" {n_inexact:,} not exact" in ended.err


def test_unique_keeps_the_first_of_each_of_nautys_classes():
    n_vars, rows = sample("engine_strings")
    write("in.txt", [row["string"] for row in rows])
    counts, firsts = Counter(row["class"] for row in rows), {}
    for row in rows:
        firsts.setdefault(row["class"], row["string"])
    assert run(f"unique in.txt --vars {n_vars}").lines == list(firsts.values())
    ended = run(f"unique - --vars {n_vars} --counts", "\n".join(r["string"] for r in rows).encode())
    assert ended.lines == [f"{counts[name]}\t{string}" for name, string in firsts.items()]
    assert f"{len(firsts):,} distinct" in ended.err


def test_unique_tells_constants_apart_unless_they_are_ignored():
    write("in.txt", ["2*x + 3*y", "y*3 + x*2", "3*x + 2*y"])
    assert run("unique in.txt --counts").lines == ["2\t2*x + 3*y", "1\t3*x + 2*y"]
    assert run("unique in.txt --counts --ignore-constants").lines == ["3\t2*x + 3*y"]


def test_only_free_constants_may_be_ignored():
    write("in.txt", ["2*x^2", "3*x^2", "2*x^3"])
    assert run("unique in.txt --counts --ignore-free-constants").lines == ["2\t2*x^2", "1\t2*x^3"]
    first, second, third = run("canonicalize in.txt --ignore-free-constants").lines
    assert first == second != third
    run("unique in.txt --ignore-free-constants -o out.parquet")
    assert record_of("out.parquet")["by_value"] == "fixed"


def record_of(path):
    return json.loads(pq.read_schema(path).metadata[b"isalsr_fast"])


def test_strings_without_the_normal_form_read_back_as_such():
    wanted = isr.canonicalize(["Vk", "pvk"], "wl", normalize=False, n_vars=2).strings.tolist()
    assert len(set(wanted)) == 2
    run("canonicalize - --vars 2 --method wl --no-normalize -o out.parquet", b"Vk\npvk\n")
    assert run("canonicalize out.parquet").lines == wanted
    assert len(set(run("canonicalize out.parquet --normalize").lines)) == 1
    assert f" {wanted[1]}  (wl)" in run("show pvk --vars 2 --method wl --no-normalize").out


@pytest.mark.parametrize("greatest", [False, True])
def test_unique_keeps_the_best_row_of_each_class(greatest):
    rng = random.Random(0)
    losses = [rng.choice(["", "nan", "inf", "-inf", "-2", "0.5", "10", "9"]) for _ in range(60)]
    rows = [(str(n), f"x + {rng.randrange(20)}", loss) for n, loss in enumerate(losses)]
    write("in.csv", ["id,formula,loss", *map(",".join, rows)])

    def rank(row):
        return (1, 0) if row[2] in ("", "nan") else (0, float(row[2]) * (-1 if greatest else 1))

    counts = Counter(row[1] for row in rows)
    best = [min((row for row in rows if row[1] == formula), key=rank) for formula in counts]
    wanted = [(row[0], str(counts[row[1]])) for row in rows if row in best]
    command = "unique in.csv --best Loss --counts --format csv" + " --greatest" * greatest
    assert [(row["id"], row["count"]) for row in run(command).rows] == wanted
    with small_chunks():
        assert [(row["id"], row["count"]) for row in run(command).rows] == wanted


def test_a_rank_that_is_no_number_makes_a_bad_row():
    write("in.csv", ["formula;loss", "x + y;0,5", "y + x;low", "(;0", "y+x;0,25"])
    assert (
        "line 3: in column 'loss', 'low' is not a"
        in run("unique in.csv --best loss --on-error skip").err
    )
    assert run("unique in.csv --best loss --on-error keep").lines[2] == "y+x"


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("sqrt(sub(X0, div(X2, X1)))", "--dialect gplearn"),
        ("protectedLog(ARG0)", "--dialect deap"),
        ("log(b) / `a b`", "--operators protected"),
        ("Vl", "--vars 2"),
    ],
)
def test_printed_formulas_come_with_the_options_that_keep_their_protection(text, given):
    ended = run(f"convert - {given} --to formulas", text.encode())
    back = ended.err.partition("with their protection: ")[2]
    run(f"convert - {given} -o first.parquet", text.encode())
    run(f"convert - {back} -o again.parquet", ended.out.encode())
    assert record_of("again.parquet") == record_of("first.parquet")
    assert run("canonicalize again.parquet").out == run("canonicalize first.parquet").out
    assert "protection" not in run("convert - --to formulas", b"sqrt(x)").err


def test_a_formula_that_is_too_long_to_print_gets_no_advice_for_python():
    doubled = isr.DagBatch(
        ["*" * 60], [[(max(n - d, 0), n + 1) for n in range(60) for d in {0, min(n, 1)}]], 1
    )
    message = refusal("convert - --vars 1", isr.encode(doubled).strings[0].encode())
    assert "longer than the limit of 1,000,000 bytes" in message
    assert "max_length" not in message


def test_every_command_can_simplify_first():
    write("in.txt", ["2*x + 3*x", "x*10/2", "2*(x + 3)*4", "7*x + 1"])
    assert run("unique in.txt --simplify --counts").lines[0] == "2\t2*x + 3*x"
    assert run("convert in.txt --simplify --to formulas").lines[:2] == ["5*x", "5*x"]
    assert run("canonicalize in.txt --simplify").lines[0] == run("canonicalize -", b"5*x").lines[0]
    families = run("unique in.txt --for-fitting --ignore-free-constants").lines
    assert families == ["2*x + 3*x", "2*(x + 3)*4"]
    write("data.csv", ["x,y", "1,5", "2,8", "4,14"])
    assert run("score - data.csv --simplify --metric mae", b"x + x + x + 2").out == "0.0\t3*x + 2\n"
    fitted = run("score - data.csv --fit --simplify --digits 6", b"2*(x + 3)*4").out
    assert fitted.endswith("\t3*x + 2\n")


def test_simplified_rows_are_printed_as_read_and_stored_with_the_version_of_the_rules():
    run("convert - -o plain.parquet", b"2*x + 3*x\n5*x\n")
    assert run("unique plain.parquet --simplify").lines == run("unique plain.parquet").lines[:1]
    run("unique plain.parquet --simplify -o simple.parquet")
    run("canonicalize simple.parquet -o again.parquet")
    assert "simplified" not in record_of("plain.parquet")
    for name in ("simple.parquet", "again.parquet"):
        assert record_of(name)["simplified"] == {"rules": RULES_VERSION, "for_fitting": False}


def test_parquet_of_release_1_1_keeps_its_meaning():
    stored = shlex.quote(str(SAMPLES / "frozen" / "1.1"))
    assert run(f"canonicalize {stored}/as_built.parquet").lines == ["Vk", "pvk"]
    assert run(f"convert {stored}/simplified.parquet").lines == ["5*x", "y^2"]


def test_show_takes_a_formula_that_starts_with_a_minus():
    assert run("show '-x*y' --method fast").out == run("show --method fast -- '-x*y'").out


@pytest.mark.parametrize(
    "command", ["canonicalize", "unique --counts", "unique --format csv", "convert --format jsonl"]
)
def test_no_result_depends_on_where_chunks_fall(command):
    # The first variable, a, occurs in the last chunk only.
    formulas = [f"z*{n % 5} + sin(y{n % 3})" for n in range(30)] + ["2", "oops(", "a - z"]
    write("formulas.txt", formulas)
    write("formulas.csv", ["id,formula", *(f"{n},{text}" for n, text in enumerate(formulas))])
    write("strings.txt", [*draw_strings(30, 0, max_tokens=4), "", "V?", "Vk\t[2.5]"])
    for given in ("formulas.txt", "formulas.csv", "strings.txt --vars 2"):
        whole = run(f"{command} {given} --on-error keep").out
        with small_chunks():
            assert run(f"{command} {given} --on-error keep").out == whole


@pytest.mark.parametrize("dialect", ["gplearn", "deap", "operon", "bingo"])
def test_formulas_become_strings_and_formulas_again(dialect):
    formulas = read_lines(SAMPLES / "engines" / f"{dialect}_feynman.txt.gz")[:100]
    dags = isr.parse(formulas, dialect=dialect)
    ended = run(f"convert {write('in.txt', formulas)} --dialect {dialect} --method fast")
    write("strings.txt", ended.out)
    back = ended.err.partition("to read these strings back: ")[2]
    assert back == f"--vars {dags.n_vars} --operators {dags.operators.name}\n"
    rows = run(f"convert strings.txt {back} --method fast --format csv").rows
    keys = [f"{high:016x}{low:016x}" for high, low in isr.keys(dags).tolist()]
    assert [row["key"] for row in rows] == keys


def test_convert_keeps_every_bit_of_a_constant_and_the_names():
    ended = run(f"""convert {write("in.txt", ["0.30000000000000004*`wind speed`"])}""")
    back = ended.err.partition("to read these strings back: ")[2]
    formula = run(f"convert - {back}", ended.out.encode()).lines[0]
    assert isr.parse(formula).constants.tolist() == [[0.1 + 0.2]]
    assert isr.parse(formula).variables == ("wind speed",)
    assert "0.30000000000000004" not in run(f"convert - {back} --digits 3", ended.out.encode()).out
    assert run("convert - --to latex", b"sqrt(x)").lines == [r"\sqrt{x}"]


@pytest.mark.parametrize("remembered", [10, 1000])
def test_strings_remembered_across_chunks_are_those_of_the_library(remembered, monkeypatch):
    rng = random.Random(0)
    shapes = ["{}*x + {}*x + {}*y", "x*{} + {}*y + x*{}", "({} + x)^{} - {}", "x + y", "({} {} {}"]
    formulas = [rng.choice(shapes).format(*rng.choices([2, 3, 5.5], k=3)) for _ in range(150)]
    formulas[::6] = [f"{n} + {'sin(' * n}x{')' * n}" for n in range(25)]
    searched, write_strings = [], _canonical.write_strings
    monkeypatch.setattr(_canonical, "MAX_STRINGS", remembered)
    monkeypatch.setattr(
        _canonical,
        "write_strings",
        lambda *given: searched.extend(given[1]) or write_strings(*given),
    )
    with small_chunks():
        ended = run(f"canonicalize {write('in.txt', formulas)} --on-error keep --format jsonl")
    monkeypatch.undo()
    rows, wanted = list(map(json.loads, ended.lines)), isr.parse(formulas, errors="mask")
    wanted = isr.canonicalize(wanted)
    for name, column in zip(
        ("string", "constants", "fixed", "exact"),
        (wanted.strings, wanted.constants, wanted.fixed, wanted.exact),
        strict=True,
    ):
        assert [row[name] for row in rows] == column.tolist()
    n_classes = len(set(wanted.strings) - {None})
    assert (len(searched) == n_classes) == (remembered > n_classes)


def test_a_blank_line_is_the_empty_dag_among_strings_and_nothing_among_formulas():
    ended = run("canonicalize - --vars 1", b"Vs\n\nW\n")
    assert ended.out == "Vs\n\n\n"
    assert "1 blank row read as the empty DAG" in ended.err
    assert run("canonicalize - --vars 1", ended.out.encode()).out == ended.out
    assert run("canonicalize -", b"\nsin(x)\n  \ncos(x)\n\n").out == "Vs\nVc\n"


@pytest.mark.parametrize("command", ["canonicalize", "unique --counts", "convert"])
@pytest.mark.parametrize("given", ["--vars 2", ""])
def test_an_empty_file_has_no_rows(command, given):
    ended = run(f"{command} - {given}")
    assert ended.out == ""
    assert "0 rows" in ended.err


@pytest.mark.parametrize(
    ("name", "lines", "given", "place"),
    [
        ("a.txt", ["Vs", "  VcN?"], "--vars 1", "a.txt, line 2, column 6: "),
        ("a.txt", ["Vs", "", "VcV"], "--vars 1", "a.txt, line 3, column "),
        ("a.txt", ["Vs", "Vk\t[1, 2]"], "--vars 1", "a.txt, line 2: it has 1 'k' labels"),
        ("a.txt", ["Vk\t[2]", "Vk\t[two]"], "--vars 1", "a.txt, line 2: its constants are not"),
        ("a.txt", ["x", "", "θ + sine(x)"], "", "a.txt, line 3, column 5: unknown function"),
        ("a.txt", ["x", "y"], "--variables x", "a.txt, line 2, column 1: "),
        ("a.csv", ["n,formula", '"1\n2",x', "3,x+$"], "", "line 4, column 'formula', character 3"),
        ("a.csv", ["n,formula", "1,x", "2,max(x,y)"], "", "a.csv, line 3: the row has 3 cells"),
        ("a.csv", ["n,formula", "1,x", "n,formula"], "", "line 3: the row repeats the header"),
        ("a.jsonl", ['{"formula": "x"}', '{"formula"'], "", "a.jsonl, line 2: not JSON"),
        ("a.jsonl", ['{"formula": "x"}', '{"formula": null}'], "", "line 2: the value is missing"),
    ],
)
def test_a_bad_row_stops_the_run_or_is_skipped_or_marked(name, lines, given, place):
    command = f"canonicalize {write(name, lines)} {given}"
    assert place in refusal(f"{command} -o out.txt")
    assert os.listdir() == [name]
    skipped, kept = run(f"{command} --on-error skip"), run(f"{command} --on-error keep")
    assert "1 bad row skipped" in skipped.err
    assert "1 bad row kept" in kept.err
    assert kept.lines[:-1] == skipped.lines
    assert kept.lines[-1].startswith("# error: ")
    *good, bad = run(f"{command} --on-error keep --format csv").rows
    assert place in bad["error"]
    assert (bad["key"], bad["exact"]) == ("", "false")
    assert all(row["key"] and not row["error"] for row in good)


def test_a_marked_row_does_not_come_back_as_the_empty_dag():
    run("canonicalize - --vars 1 --on-error keep -o marked.csv", b"Vs\n?\nW\n")
    assert "line 3: it is marked as bad" in refusal("unique marked.csv --vars 1")
    assert run("unique marked.csv --vars 1 --on-error skip").lines == ["Vs", ""]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("canonicalize strings.txt", "give their number of variables with --vars"),
        ("canonicalize formulas.csv --vars 2", "For formulas, add --dialect"),
        ("canonicalize strings.txt --vars 2 --variables x", "--vars is 2, but --variables names 1"),
        ("canonicalize strings.txt --vars 2 --tie-constants", "are for formulas"),
        ("unique formulas.csv --column eq", "Its columns are 'name', 'formula'"),
        ("unique strings.txt --vars 2 --scheduler local", "--scheduler needs a Parquet file"),
        ("convert formulas.csv --digits 3", "--digits is for --to formulas or latex"),
        ("unique formulas.csv -o new/", "new/: Is a directory"),
        ("unique missing.txt", "missing.txt: No such file"),
    ],
)
def test_a_wrong_command_says_what_to_do(command, words):
    name, file, rest = [*command.split(" ", 2), ""][:3]
    assert words in refusal(f"{name} {shlex.quote(str(EXAMPLES / file))} {rest}")


@pytest.mark.parametrize("option", ["--vars 0", "--vars two", "--workers 0", "--budget -1"])
def test_a_bad_number_is_a_usage_error(option):
    ended = attempt(f"canonicalize - {option}")
    assert ended.status == 2
    assert "expected a whole number" in ended.err


def test_a_parameter_with_a_value_is_not_taken_for_a_name():
    ended = attempt("canonicalize - --parameters a=2", b"a*x")
    assert ended.status == 2
    assert "expected names without values" in ended.err


def test_the_manual_shows_what_the_commands_print():
    shutil.copytree(EXAMPLES, ".", dirs_exist_ok=True)
    manual = (ROOT / "docs" / "command-line.md").read_text()
    shown = re.findall(r"^\$ isalsr-fast (.*)\n((?:[^$`].*\n)*)", manual, re.MULTILINE)
    for command, output in shown:
        assert run(command).out == output
    assert len(shown) == manual.count("$ isalsr-fast")


def test_quiet_says_nothing():
    assert run("canonicalize - --vars 1 -q", b"WVs") == (0, "Vs\n", "")


@pytest.mark.parametrize(
    ("name", "given", "summary"),
    [
        ("FeynmanEquations.csv", "", "100 rows of column 'Formula', 100 distinct"),
        ("dso_benchmarks.csv", "--on-error skip", "268 rows of column 'expression'"),
        ("pysr_pareto.csv", "", "21 rows of column 'equation', 21 distinct"),
    ],
)
def test_other_peoples_files_need_no_editing(name, given, summary):
    ended = run(f"unique {shlex.quote(str(full_data_file(f'formulas/{name}')))} {given}")
    assert summary in ended.err
    assert ("1 bad row skipped" in ended.err) == ("harmonic" in ended.err) == bool(given)
    assert len(isr.unique(isr.parse(ended.lines)).index) == len(ended.lines)


@pytest.mark.parametrize(
    ("formula", "given", "ending"),
    [
        ("protectedLog(x)", "", "it belongs to --dialect deap"),
        ("sin + 1", "", "quote it or list it in --variables"),
        ("X_0", "--dialect pysr", "pass --dialect bingo, or name the columns with --variables"),
        ("x7", "--variables x0,x1", "'x7' is not among the variables 'x0', 'x1'"),
        ("harmonic(x)", "", "unknown function 'harmonic'; --define adds functions of your own"),
        ("`dialect='a'`", "--variables x", "\"dialect='a'\" is not among the variables 'x'"),
    ],
)
def test_hints_name_only_what_a_command_can_be_given(formula, given, ending):
    assert f"{ending}\n" in refusal(f"unique - {given}", formula.encode())
    assert f"{ending}\n" in refusal(f"show {shlex.quote(formula)} {given}")
