"""Each example runs as a script, and prints a good formula."""

import runpy
import sys

import pytest

import isalsr_fast as isr
from tests.datasets import ROOT

EXAMPLES = ROOT / "docs" / "examples"


def run(script, variables, monkeypatch, capsys):
    """The formula and the error that the script prints."""
    monkeypatch.setattr(sys, "argv", [script])
    runpy.run_path(str(EXAMPLES / f"{script}.py"), run_name="__main__")
    formula, error = capsys.readouterr().out.splitlines()[-2:]
    return isr.parse(formula, variables), float(error.removeprefix("error "))


@pytest.mark.filterwarnings("ignore:A class named")
@pytest.mark.parametrize(
    ("script", "problem", "variables"),
    [("with_deap", "Nguyen-1", ["ARG0"]), ("with_bingo", "Nguyen-10", ["x0", "x1"])],
)
def test_an_engine_explains_most_of_the_data(script, problem, variables, monkeypatch, capsys):
    dag, error = run(script, variables, monkeypatch, capsys)
    X, y, _, _ = isr.problems.ALL[problem].data(1000)
    assert isr.score(dag, X, y)[0] == pytest.approx(error, rel=0.01, abs=1e-12)
    assert error < 0.2 * y.var()


def test_the_compiled_search_recovers_its_problem(monkeypatch, capsys):
    dag, error = run("steady_state", ["x0", "x1"], monkeypatch, capsys)
    _, _, X, y = isr.problems.ALL["Nguyen-10"].data()
    assert error < 1e-9 and isr.score(dag, X, y)[0] < 1e-15
