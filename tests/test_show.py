import pytest

import isalsr_fast as isr
from isalsr_fast._cli.main import main


def show(capsys, *args):
    status = main(["show", *args])
    out, err = capsys.readouterr()
    return status, out, err


def facts(out):
    return {line[:10].strip(): line[11:] for line in out.split("\n\n")[0].splitlines()}


def test_a_formula_and_its_string_get_the_same_facts(capsys):
    formula = facts(show(capsys, "2.5 + cos(t)")[1])
    options = "--vars", "1", "--variables", "t", "--constants", "2.5", "--operators", "ieee"
    assert facts(show(capsys, "VcVkpv+Ppc", *options)[1]) == formula
    assert formula["canonical"] == "VcVkpv+Ppc  (pruned)"
    assert formula["constants"] == "2.5"
    assert formula["key"] == "{:016x}{:016x}".format(*isr.keys(isr.parse("cos(t) + 2.5"))[0])


def test_variables_tell_strings_from_formulas_as_they_do_in_a_file(capsys):
    assert facts(show(capsys, "Vs", "--variables", "t")[1])["formula"] == "sin(t)"
    assert facts(show(capsys, "v*c", "--variables", "v,c")[1])["formula"] == "v*c"


def test_nodes_are_listed_with_their_operands_in_order(capsys):
    assert "  pow#2 <- y, x\n" in show(capsys, "y^x")[1]


def test_a_string_is_traced_as_it_is_and_a_formula_by_its_canonical_string(capsys):
    out = show(capsys, "VsWVc", "--vars", "1", "--trace")[1]
    assert out.endswith(f"S2D: VsWVc\n{isr.trace_decode('VsWVc', 1)}\n")
    assert "D2S: VcVspv+Ppc\n" in show(capsys, "sin(x) + cos(x)", "--trace")[1]


def test_an_unfinished_search_is_said(capsys):
    string = isr.encode(isr.random_dags(1, 70, 1, seed=0)).strings[0]
    out = show(capsys, string, "--vars", "1", "--budget", "10")[1]
    assert "the best found within the budget" in out
    assert out.endswith("... and 10 more\n")


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_pictures(capsys, tmp_path, name, start):
    pytest.importorskip("matplotlib")
    assert show(capsys, "x^2", *["--trace"] * (name == "a.png"), "-o", str(tmp_path / name))[0] == 0
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["VcVs"], "give their number of variables with --vars"),
        (["VsV?", "--vars", "1"], "\n  VsV?\n     ^\n"),
        (["sin(x)", "--vars", "1"], "For formulas, add --dialect"),
        (["x + * y"], "\n  x + * y\n      ^\n"),
        (["x + 1", "--constants", "2"], "--constants is for strings"),
        (["Vk", "--vars", "1", "--constants", "2,3"], "constants"),
        (["Vk", "--vars", "1", "--tie-constants"], "are for formulas"),
        (["Vs", "--vars", "3", "--variables", "x"], "--vars is 3, but --variables names 1"),
        (["x", "-o", "dag.txt"], "ends in .png"),
        (["W" * 70, "--vars", "1", "--trace", "-o", "a.png"], "leave out --trace"),
    ],
)
def test_refusals(capsys, tmp_path, monkeypatch, args, message):
    monkeypatch.chdir(tmp_path)
    status, _, err = show(capsys, *args)
    assert status == 1
    assert message in err
    assert not list(tmp_path.iterdir())
