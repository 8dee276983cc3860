"""The formats, and files as people save them."""

import codecs
import csv
import gzip
import io
import json
import os
import sys
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from isalsr_fast._base.text_columns import Strings
from isalsr_fast._files.lists import read_lists
from tests.commands import attempt, in_folder, refusal, run, small_chunks, write  # noqa: F401

pytestmark = pytest.mark.usefixtures("in_folder")

CLEAN = 'name,formula\nÅngström,2.5*x + µ\nminus,-x\nboth,"max(x, µ)"\n'
FORMULAS = ["2.5*x + µ", "-x", "max(x, µ)"]
TABLES = ["csv", "tsv", "jsonl", "parquet", "csv.gz", "jsonl.gz", "parquet.gz"]

ENCODED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16, no mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "CR CR LF": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": lambda text: text.rstrip("\n"),
    "DOS end of file": lambda text: text + "\x1a",
    "stray spaces": lambda text: " " + text.replace("\n", "  \n "),
    "empty lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "gzip, by content": lambda text: gzip.compress(text.encode()),
}
LAID_OUT = {
    "title": "Results of run 7\n\n" + CLEAN,
    "padded title": "Results of run 7,\n,\n" + CLEAN,
    "comment": "# made by a script, on Monday\n" + CLEAN,
    "empty rows": CLEAN.replace("\nminus", "\n,\nminus") + ",\n,\n",
    "header in another case": CLEAN.replace("formula", " FORMULA "),
    "semicolons": "name;formula\nÅngström;2.5*x + µ\nminus;-x\nboth;max(x, µ)\n",
    "declared separator": "sep=|\nname|formula\nÅngström|2.5*x + µ\nminus|-x\nboth|max(x, µ)\n",
    "tabs": "name\tformula\nÅngström\t2.5*x + µ\nminus\t-x\nboth\tmax(x, µ)\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "spaces after commas": 'name, formula\nÅngström, 2.5*x + µ\nminus, -x\nboth, "max(x, µ)"\n',
    "no telling name": CLEAN.replace("formula", "f"),
}


@pytest.mark.parametrize("save", ENCODED.values(), ids=ENCODED)
def test_encodings_and_line_ends_change_nothing(save):
    with small_chunks(block_bytes=5):
        rows = run(f"unique {write('a.csv', save(CLEAN))} --format csv").rows
        assert [row["name"] for row in rows] == ["Ångström", "minus", "both"]
        write("a.txt", save("".join(f"{formula}\n" for formula in FORMULAS)))
        assert run("unique a.txt").lines == FORMULAS
    assert run("unique -", Path("a.csv").read_bytes()).lines == FORMULAS


@pytest.mark.parametrize("text", LAID_OUT.values(), ids=LAID_OUT)
def test_layouts_change_nothing(text):
    assert run(f"unique {write('a.csv', text)}").lines == FORMULAS


def test_no_row_is_taken_for_a_title_in_silence():
    lines = ["2*age", "age + expression", "expression", "age"]
    assert run(f"unique {write('a.txt', lines)}").lines == lines
    assert "a.csv, lines 1 to 2: passed over" in run(f"unique {write('a.csv', lines)}").err


def test_a_guessed_code_page_is_announced_and_can_be_named():
    write("a.csv", "имя,formula\nпуть,x\n".encode("cp1251"))
    assert "a.csv, line 1: not UTF-8" in run("unique a.csv").err
    assert run("unique a.csv --encoding cp1251 --format csv").rows[0]["имя"] == "путь"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", "formula,equation\nx,y\n", "each of 'formula', 'equation' could hold"),
        ("a.csv", "formula,formula\nx,y\n", "more than one column named 'formula'"),
        ("a.csv", "a,b\n1,2\n", "choose one with --column. Its columns are 'a', 'b'"),
        ("a.csv", 'formula,n\nx,"big\ny,5" pipe\n', "line 2: a quote is never closed at the end"),
        ("a.csv", 'formula\nx\n"y\nz\n', "a.csv, line 3: a quote is never closed"),
        ("a.xlsx", b"PK\x03\x04 and so on", "save the sheet as CSV"),
        ("a.txt.gz", gzip.compress(b"x\n" * 999, mtime=0)[:-9], "cut short or damaged"),
        ("a.parquet", b"PAR1 and nothing more", "cannot be read as Parquet"),
        ("a.json", '[\n{"formula": "x"},\n{"formula": "y"}\n]', "is one JSON array"),
        ("a.txt", "x\ny".encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_an_ambiguous_or_damaged_file_is_refused_with_the_cause(name, content, words):
    assert words in refusal(f"unique {write(name, content)}")


@pytest.mark.parametrize("suffix", TABLES)
def test_our_own_tables_read_back_whole(suffix):
    formulas = ["-0.0*x", "x^2 + 1e-320", "inf + y", "nan*x", "-y", "3"]
    write("in.csv", ["note,formula", *(f'"a,""b""\n{n}",{f}' for n, f in enumerate(formulas))])
    wanted = run("canonicalize in.csv --format jsonl").out
    run(f"canonicalize in.csv -o out.{suffix}")
    strings = "--vars 2 --variables x,y --operators ieee"
    assert run(f"canonicalize out.{suffix} {strings} --format jsonl").out == wanted
    assert run(f"canonicalize out.{suffix} --column formula --format jsonl").out == wanted


@pytest.mark.parametrize("suffix", ["txt", "txt.gz", *TABLES])
def test_the_empty_dag_and_no_rows_at_all_survive_every_format(suffix):
    for strings in (b"\nVs\n\n", b""):
        run(f"canonicalize - --vars 1 -o out.{suffix}", strings)
        assert run(f"canonicalize out.{suffix} --vars 1").out == strings.decode()


def test_counted_lines_read_back():
    counted = run("unique - --vars 1 --counts", b"Vs\nVk\t[2.5]\nWVs\n\n").out
    assert counted == "2\tVs\n1\tVk\t[2.5]\n1\t\n"
    assert run("unique - --vars 1", counted.encode()).out == "Vs\nVk\t[2.5]\n\n"


def test_parquet_records_how_to_read_it_and_keeps_the_types_of_other_columns():
    given = pa.table(
        {"program": ["div(a, b)", "mul(a, 2.5)"], "age": pa.array([3, None], pa.int8())}
    )
    pq.write_table(given, "in.parquet")
    run("convert in.parquet --operators gplearn --method fast -o out.parquet")
    table = pq.read_table("out.parquet")
    assert table.select(given.column_names).equals(given)
    assert table["constants"].to_pylist() == [[], [2.5]]
    assert table["exact"].type == pa.bool_()
    assert json.loads(table.schema.metadata[b"isalsr_fast"]) == {
        "format_version": 1,
        "variables": ["a", "b"],
        "named": True,
        "operators": "gplearn",
        "method": "fast",
        "budget": None,
        "by_value": True,
    }
    assert run("convert out.parquet").lines[0].replace(" ", "") == "a/b"
    run("canonicalize out.parquet -o again.parquet")
    assert pq.read_table("again.parquet").equals(table, check_metadata=True)
    assert "--vars is 3, but" in refusal("convert out.parquet --vars 3")


def test_recorded_variables_can_be_renamed_but_not_swapped():
    run("convert - -o a.parquet", b"x^y")
    assert run("convert a.parquet --variables x,t").lines == ["x^t"]
    assert "it would turn 'x' into 'y'" in refusal("convert a.parquet --variables y,x")


@pytest.mark.parametrize(
    "kind", [pa.binary(), pa.large_string(), pa.dictionary(pa.int32(), pa.string())]
)
def test_parquet_may_store_text_in_any_way(kind):
    pq.write_table(pa.table({"formula": pa.array(FORMULAS, kind)}), "a.parquet")
    assert run("unique a.parquet").lines == FORMULAS


def test_the_columns_beside_strings_are_read():
    row = run("canonicalize - --format csv", b"string,fixed,n_vars\npVk,[true],2.0\n").rows[0]
    assert (row["constants"], row["fixed"]) == ("[1.0]", "[true]")


def test_parquet_of_a_later_release_is_refused():
    later = {b"isalsr_fast": json.dumps({"format_version": 2})}
    pq.write_table(pa.table({"string": ["Vs"]}, metadata=later), "a.parquet")
    assert "Upgrade isalsr-fast" in refusal("unique a.parquet")


def test_a_folder_is_read_in_natural_order_with_its_partition_columns():
    for part in (10, 2):
        os.makedirs(f"runs/seed={part}")
        pq.write_table(pa.table({"formula": [f"x + {part}"]}), f"runs/seed={part}/0.parquet")
    write("runs/_SUCCESS", "")
    rows = run("unique runs --format csv").rows
    assert [(row["seed"], row["formula"]) for row in rows] == [("2", "x + 2"), ("10", "x + 10")]
    assert "part of the input folder" in refusal("unique runs -o runs/all.parquet")


def test_a_folder_is_read_through_links_and_whatever_its_files_are_named():
    paths = {"x": "runs/seed=1/a.parquet", "y": "scratch/b.parquet.gzip", "z": "runs/c.parq"}
    for formula, path in (paths | {"t": "runs/part-0"}).items():
        os.makedirs(os.path.dirname(path), exist_ok=True)
        pq.write_table(pa.table({"formula": [formula]}), path)
    os.symlink("../scratch", "runs/seed=2")
    os.symlink("seed=1", "runs/latest")
    os.symlink("..", "runs/seed=1/up")
    write("runs/notes.txt", "hello")
    ended = run("unique runs --counts --format csv")
    found = [(row["formula"], row["seed"], row["count"]) for row in ended.rows]
    assert found == [("z", "", "1"), ("t", "", "1"), ("x", "1", "1"), ("y", "2", "1")]
    assert "not Parquet: 'runs/notes.txt'" in ended.err
    assert "part of the input folder" in refusal("unique runs -o runs/all --format parquet")
    os.symlink("../unmounted", "runs/seed=3")
    assert "runs/seed=3: No such file" in refusal("unique runs")


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        (pa.string_view(), "a"),
        (pa.binary_view(), b"a"),
        (pa.list_(pa.string_view()), ["a"]),
        (pa.list_view(pa.int8()), [1, 2]),
        (pa.struct({"name": pa.string_view()}), {"name": "a"}),
        (pa.map_(pa.string_view(), pa.int8()), [("a", 1)]),
    ],
    ids=str,
)
def test_columns_of_views_pass_through(kind, value):
    formulas = pa.array(["x", "x", "y"], pa.string_view())
    notes = pa.array([None, None, value], kind)
    pq.write_table(pa.table({"formula": formulas, "note": notes}), "a.parquet")
    run("unique a.parquet -o b.parquet")
    assert pq.read_table("b.parquet")["note"].to_pylist() == [None, value]


@pytest.mark.parametrize("block_bytes", [4, 1000])
@pytest.mark.parametrize(
    "notes", [['"big', "b", '5" pipe', "z"], ['"', '"', "b", '"'], ['"a', "b", 'c"', "d"]]
)
def test_a_stray_quote_in_tsv_swallows_no_row(notes, block_bytes):
    lines = [f"x + {n}\t{note}" for n, note in enumerate(notes)]
    write("a.tsv", ["formula\tnote", *lines])
    with small_chunks(block_bytes=block_bytes):
        ended = run("unique a.tsv --format csv")
    assert [row["note"] for row in ended.rows] == notes
    assert ended.err.count("a.tsv, line 2: a quote that its line does not close") == 1


@pytest.mark.parametrize("suffix", ["csv", "tsv"])
@pytest.mark.parametrize("block_bytes", [4, 1000])
def test_a_quoted_cell_may_span_lines_that_look_like_comments(suffix, block_bytes):
    notes = ["def f():\n# a, comment\n  pass", '"\n"', "a\n\nb", "#1"]
    rows = [{"note": note, "formula": f"x + {n}", "more": note} for n, note in enumerate(notes)]
    run(f"unique {write('in.jsonl', list(map(json.dumps, rows)))} -o out.{suffix}")
    with small_chunks(block_bytes=block_bytes):
        read = map(json.loads, run(f"unique out.{suffix} --format jsonl").lines)
    assert [{name: row[name] for name in rows[0]} for row in read] == rows


LISTS = {
    "comments.txt": "# best, formulas\n2.5*x + µ  # the first\n  #\n-x\n#1 max\nmax(x, µ)\n",
    "comments.csv": '# run 7\nformula,n\n2.5*x + µ,1\n# so far, so good\n-x,2\n#\n"max(x, µ)",3\n',
    "headerless.csv": '2.5*x + µ,0.5\n-x,0.25\n"max(x, µ)",1\n',
    "headerless_last.tsv": "1\tgood\t2.5*x + µ\n2\tbad\t-x\n3\tfair\tmax(x, µ)\n",
    "unquoted.csv": "2.5*x + µ\n-x\nmax(x, µ)\n",
    "pandas.csv": ',0,1\n0,2.5*x + µ,0.5\n1,-x,2\n2,"max(x, µ)",1\n',
    "feynman.txt": "3 -1.5 2e1 0.0 9 2.5*x + µ\n1 2 3 4 5 -x\nnan 2 inf 4 5 max(x, µ)\n",
}


@pytest.mark.parametrize("name", LISTS)
def test_lists_of_formulas_as_people_keep_them(name):
    with small_chunks(rows=2, block_bytes=9):
        assert run(f"unique {write(name, LISTS[name])}").lines == FORMULAS


def test_numbers_before_a_formula_are_columns_and_those_in_it_stay():
    write("a.txt", ["1 2 3 4 5 2 - x", "1 2 3 4 5 3.14", "1 2 3 4 0.5 -x + 2", "1 2 3 4 x + y"])
    ended = run("unique a.txt --best column5 --on-error skip")
    assert ended.lines == ["3.14", "-x + 2"]
    assert "a.txt, line 4: the row lacks a cell" in ended.err
    assert run("unique -", b"1 -2 -x\n3 -4 +x\n").lines == ["1 -2 -x", "3 -4 +x"]


def test_a_first_row_is_not_lost_as_a_header():
    assert run(f"unique {write('a.csv', ['x', 'x + 1', '2*x'])}").lines == ["x", "x + 1", "2*x"]
    for odd in ("", ",", ",#DIV/0!"):
        assert len(run(f"unique {write('a.csv', [f'x + 1{odd}', '2*x,1', '-x,2'])}").lines) == 3
    assert "line 1" in refusal("unique -", b"model(x)\nx + 1\n")
    write("b.csv", ["z,first", "x + 1,second", "2*x,third"])
    assert run("unique b.csv --no-header").lines == ["z", "x + 1", "2*x"]
    write("c.tsv", ["Vk\t[2.5]", "Vk\t[3.0]"])
    assert run("unique c.tsv --vars 1").lines == ["Vk\t[2.5]", "Vk\t[3.0]"]


def test_a_comment_is_no_row_but_a_marked_line_stays_bad():
    assert run("canonicalize - --vars 1", b"# mine\nVs # sine\n\n").out == "Vs\n\n"
    assert run("unique -", b"`a # b` + 1").lines == ["`a # b` + 1"]
    marked = run("unique - --on-error keep", b"x\n(\n").out
    assert "line 2" in refusal("unique -", marked.encode())


def test_formulas_in_a_workbook():
    book = openpyxl.Workbook()
    for row in [["Results"], [], ["name", "Formula"], *enumerate(FORMULAS)]:
        book.active.append(row)
    book.create_sheet("other").append([1])
    book.save("a.xlsx")
    ended = run("unique -", Path("a.xlsx").read_bytes())
    assert ended.lines == FORMULAS
    assert "of its 2 sheets, 'Sheet' is read" in ended.err


def test_files_over_different_variables_are_not_mixed():
    os.mkdir("runs")
    for name in "ab":
        run(f"convert - -o runs/{name}.parquet", f"sin({name})".encode())
    assert "record different variables" in refusal("unique runs")


def test_an_input_column_with_one_of_our_names_is_kept():
    row = run("canonicalize - --format csv", b"Key,formula\nmine,x\n").rows[0]
    assert (row["input_key"], len(row["key"])) == ("mine", 32)


def test_json_values_pass_through():
    objects = [{"formula": "x", "n": 2**60, "tags": ["a"]}, {"formula": "y", "late": 0.5}]
    lines = run("unique - --format jsonl", "\n".join(map(json.dumps, objects)).encode()).lines
    for given_object, line in zip(objects, lines, strict=True):
        assert json.loads(line).items() >= given_object.items()


def test_a_spreadsheet_computes_no_cell():
    notes = ["=1+1", "@a", "+b", "'-c", "'d", "-2.5"]
    write("in.jsonl", [json.dumps({"formula": "-x", "=note": note}) for note in notes])
    run("canonicalize in.jsonl -o out.csv")
    header, *rows = csv.reader(io.StringIO(Path("out.csv").read_text()))
    assert header[:2] == ["formula", "'=note"]
    assert [row[1] for row in rows] == ["'=1+1", "'@a", "'+b", "''-c", "'d", "-2.5"]
    assert {row[0] for row in rows} == {"'-x"}
    lines = run("canonicalize out.csv --format jsonl").lines
    assert [json.loads(line)["=note"] for line in lines] == notes


def test_the_output_is_never_the_input():
    write("a.txt", "WVs\n")
    os.symlink("a.txt", "link.txt")
    os.link("a.txt", "twin.txt")
    for name in ("a.txt", "./a.txt", "link.txt", "twin.txt"):
        assert "also an input" in refusal(f"canonicalize a.txt --vars 1 -o {name}")
    assert Path("a.txt").read_text() == "WVs\n"


@pytest.mark.parametrize("suffix", ["txt", "csv.gz", "parquet"])
def test_a_late_bad_row_leaves_the_old_output(suffix):
    write(f"out.{suffix}", "old")
    with small_chunks():
        assert "line 51" in refusal(f"canonicalize - --vars 1 -o out.{suffix}", b"Vs\n" * 50 + b"?")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {f"out.{suffix}": "old"}


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    monkeypatch.delitem(sys.modules, "isalsr_fast._files.parquet", raising=False)
    assert "isalsr-fast[parquet]" in refusal("canonicalize - --vars 1 -o out.parquet", b"Vs")


@given(st.lists(st.lists(st.floats(allow_nan=False), max_size=3) | st.just("[1, x]"), max_size=8))
def test_lists_of_constants_are_read_to_the_bit(cells):
    lists, faults = read_lists(Strings(list(map(str, cells))), "constants")
    assert repr(lists.tolist()) == repr([[] if cell == "[1, x]" else cell for cell in cells])
    assert list(faults) == [row for row, cell in enumerate(cells) if cell == "[1, x]"]


PIECES = [
    *(bytes([byte]) for byte in b'x1,;"\n\n\r\t (){}[]:\0\xff\xe9'),
    b"formula",
    b"Vk",
    b"string",
]


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from(PIECES), max_size=20).map(b"".join),
    st.sampled_from(["", "--input-format csv", "--input-format jsonl"]),
    st.sampled_from(["", "--vars 1"]),
    st.sampled_from(["lines", "csv", "jsonl"]),
)
def test_any_bytes_end_in_a_result_or_our_message(content, form, kind, output):
    ended = attempt(f"unique - {form} {kind} --on-error keep --format {output}", content)
    assert "ISALSR_FAST_TRACEBACK" not in ended.err


@settings(max_examples=60)
@example([("#", "a\na"), ("# a", "b")], "csv", 3)
@given(
    st.lists(st.tuples(*[st.text('a#" ,\n', max_size=5).map(str.strip)] * 2), max_size=5),
    st.sampled_from(["csv", "tsv"]),
    st.sampled_from([3, 1000]),
)
def test_any_notes_that_we_write_read_back(notes, suffix, block_bytes):
    rows = [{"a": a, "formula": f"x + {n}", "b": b} for n, (a, b) in enumerate([("", ""), *notes])]
    run(f"canonicalize {write('in.jsonl', list(map(json.dumps, rows)))} -o out.{suffix}")
    with small_chunks(block_bytes=block_bytes):
        read = map(json.loads, run(f"canonicalize out.{suffix} --format jsonl").lines)
    assert [{name: row[name] for name in rows[0]} for row in read] == rows


@pytest.mark.parametrize(
    ("lines", "formulas"),
    [
        (["2*|x + y| + 1", "|x*y| - 2"], ["2*abs(x + y) + 1", "abs(x*y) - 2"]),
        (["|x + y|", "|x*y|"], ["abs(x + y)", "abs(x*y)"]),
        (["1|x + y|-1", "2|x*y|-2"], ["x + y", "x*y"]),
    ],
)
def test_the_bars_of_an_absolute_value_part_no_cells(lines, formulas):
    assert run(f"convert {write('a.csv', lines)} --to formulas").lines == formulas


def test_text_is_not_written_under_the_name_of_an_array():
    assert "cannot write .npy" in refusal("unique - -o a.npy", b"x\n")
