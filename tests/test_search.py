"""The search, through the estimator and the command."""

import ast
import json
import pickle
import threading

import numpy as np
import pandas as pd
import psutil
import pytest
import sympy
from matplotlib.figure import Figure
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import isalsr_fast as isr
from isalsr_fast._cli.main import main
from isalsr_fast._search import archive, generations, islands, regression
from isalsr_fast._search.screening import Lines, Screen, select_sums
from isalsr_fast._search.terms import Terms
from isalsr_fast._search.trees import Grammar
from isalsr_fast._values.data import BoundData
from isalsr_fast.interop.sklearn import SymbolicRegressor

RNG = np.random.default_rng(0)
X, X_NEW = RNG.uniform(1, 3, (2, 100, 3))
NOISE = RNG.normal(size=len(X))


def fit(X, y, weights=None, **options):
    options = {"max_evaluations": 20_000, "random_state": 0, "n_jobs": 1} | options
    return SymbolicRegressor(**options).fit(X, y, weights)


def count_symbols(formula):
    """Python's own parser counts the size, and lists the operators."""
    size, used = 0, set()
    for node in ast.walk(ast.parse(formula.replace("^", "**"))):
        if isinstance(node, ast.Call):
            used.add(node.func.id)
        elif isinstance(node, ast.BinOp):
            used.add(type(node.op).__name__.lower().replace("mult", "mul"))
        signed_number = isinstance(node, ast.UnaryOp) and isinstance(node.operand, ast.Constant)
        size += isinstance(node, ast.BinOp | ast.UnaryOp | ast.Name | ast.Constant) - signed_number
    return size, used


@pytest.mark.parametrize(
    ("law", "size"),
    [
        (lambda a, b, c: a * b**2 / c, 7),
        (lambda a, b, c: 2 * a**2 + np.sin(b), 8),
        (lambda a, b, c: a * np.exp(-1.7 * b / c), 8),
        (lambda a, b, c: a / (b + c), 5),
    ],
)
def test_it_finds_a_law_and_stops(law, size):
    model = fit(X, law(*X.T))
    np.testing.assert_allclose(model.predict(X_NEW), law(*X_NEW.T), rtol=1e-9)
    assert model.size_ <= size
    assert model.n_evaluations_ < 20_000


def test_the_front_is_true_and_the_choice_resists_noise():
    y, weights = 3.3 * X[:, 0] / X[:, 1] + 0.05 * NOISE, np.linspace(1, 2, len(X))
    model = fit(X, y, weights, max_evaluations=4000)
    sizes, losses, formulas = zip(*model.front_, strict=True)
    assert (np.diff(sizes) > 0).all() and (np.diff(losses) < 0).all()
    values = isr.evaluate(isr.parse(formulas, ["x0", "x1", "x2"]), X)
    np.testing.assert_allclose(np.average((values - y) ** 2, axis=1, weights=weights), losses)
    np.testing.assert_allclose(model.predict(X, size=sizes[-1] + 1), values[-1])
    assert model.size_ == 5 < sizes[-1]


@pytest.mark.parametrize(
    "operators",
    [
        ["add", "sub", "mul"],
        ["sub", "div", "tanh"],
        ["sin", "sub"],
        ["mul", "pow", "max"],
        ["add", "sub", "exp"],
    ],
)
def test_operators_and_size_are_honoured(operators):
    y = np.sqrt(X[:, 0]) / X[:, 1] - X[:, 2] ** 3
    model = fit(X, y, operators=operators, max_size=12, max_evaluations=1500)
    assert len(model.front_) > 1
    for entry in model.front_:
        size, used = count_symbols(entry.formula)
        assert used <= set(operators), entry
        assert size <= entry.size <= 12, entry


def test_an_operator_of_ones_own_is_used_and_pickled():
    own = isr.OperatorSet("ieee").restrict(["add", "mul"]).extend("bump", lambda a: 1 / (1 + a * a))
    model = pickle.loads(pickle.dumps(fit(X, X[:, 0] / (1 + X[:, 1] ** 2), operators=own)))
    assert "bump(" in model.formula_
    np.testing.assert_allclose(model.predict(X_NEW), X_NEW[:, 0] / (1 + X_NEW[:, 1] ** 2))


def test_a_run_repeats_whatever_n_jobs():
    runs = [fit(X, NOISE, max_evaluations=2500, n_jobs=n_jobs) for n_jobs in (1, 3)]
    assert runs[0].front_ == runs[1].front_
    assert runs[0].n_evaluations_ == 2500
    assert runs[0].front_ != fit(X, NOISE, max_evaluations=2500, random_state=1).front_


@pytest.fixture
def idle(monkeypatch):
    """This process breeds nothing, so that only an island can find a formula."""
    monkeypatch.setattr(regression, "_ALONE_SECONDS", 0)
    monkeypatch.setattr(generations.Breeder, "breed", lambda _, trees, terms: trees)


def test_an_island_brings_its_formula_and_ends_with_the_call(idle):
    own = isr.OperatorSet("ieee").restrict(["add", "mul"]).extend("bump", lambda a: 1 / (1 + a * a))
    options = {"operators": own, "max_time": 300, "max_evaluations": None, "n_jobs": 2}
    before = psutil.Process().children()
    model = fit(X, X[:, 0] / (1 + X[:, 1] ** 2), **options)
    assert model.formula_ == "x0*bump(x1)"
    assert set(psutil.Process().children()) <= set(before)


def test_the_search_outlives_an_island(idle, monkeypatch):
    start, trade, stop = islands.start_child, islands.Islands.trade, threading.Event()

    def start_and_kill(*arguments, **options):
        child = start(*arguments, **options)
        child.kill()
        return child

    def trade_until_alone(self, search):
        had_links = bool(self._links)
        trade(self, search)
        if had_links and not self._links:
            stop.set()

    monkeypatch.setattr(islands, "start_child", start_and_kill)
    monkeypatch.setattr(islands.Islands, "trade", trade_until_alone)
    with pytest.warns(UserWarning, match="a process of the search died"):
        found = regression.find_formulas(X, NOISE, max_time=300, stop=stop, workers=2)
    assert found.losses[0] == pytest.approx(NOISE.var())


def test_no_model_is_fitted_twice(monkeypatch):
    started, fit_data = [], archive.fit_data

    def spy(dags, data, options, **others):
        if options is archive._FIRST_STEPS:
            keys = isr.keys(isr.simplify(dags, for_fitting=True), by_value="fixed")
            started.extend(map(tuple, keys.tolist()))
        return fit_data(dags, data, options, **others)

    monkeypatch.setattr(archive, "fit_data", spy)
    model = fit(X, NOISE, max_evaluations=3000)
    assert len(set(started)) == len(started) == model.n_models_ < 0.8 * model.n_evaluations_
    found = regression.find_formulas(X, NOISE, max_evaluations=3000, seed=0, deduplication="none")
    assert found.n_distinct < 0.9 * found.n_fitted


def test_the_search_goes_on_past_a_full_archive(monkeypatch):
    monkeypatch.setattr(generations, "_MAX_SYMBOLS", 10)
    monkeypatch.setattr(generations, "_PATIENCE", 1)
    model = fit(X, X[:, 0] + 0.1 * NOISE, max_evaluations=4000)
    assert (model.formula_, model.n_evaluations_) == ("x0", 4000)


def terms_of(rows):
    shapes, ones = rows.astype(np.float32), np.ones(len(rows))
    return Terms(
        isr.Ragged(ones, np.arange(len(rows) + 1)), shapes, shapes**2, 0 * ones, ones, ones
    )


def test_the_screen_agrees_with_least_squares():
    terms, directions, jacobian = np.random.default_rng(1).normal(size=(3, 4, len(NOISE)))
    lines = Lines(np.tile(NOISE, (4, 1)), directions, np.tile(jacobian, (4, 1, 1)))
    screen = Screen(terms_of(terms), lines)
    left, numbers = screen.try_terms()
    for d, t in np.ndindex(left.shape):
        columns = np.array([*jacobian, directions[d], directions[d] * terms[t]]).T
        whole = np.linalg.lstsq(columns[:, :-1], NOISE, rcond=None)[1][0]
        solution, rest, *_ = np.linalg.lstsq(columns, NOISE, rcond=None)
        found = left[d, t], numbers[d, t] * screen.scales[d]
        assert found == pytest.approx((rest[0] / whole, solution[-1]), 1e-3)


def test_a_planted_sum_is_selected():
    terms = np.random.default_rng(1).normal(size=(200, len(NOISE)))
    target, ones = 3 * terms[5] - 2 * terms[70] + terms[199] + 4, np.ones((1, len(NOISE)))
    lines = Lines(target[None], ones, np.zeros((1, 0, len(NOISE))))
    _, chosen, numbers = select_sums(terms_of(terms), lines, np.array([0.1]), np.array([30]))
    found = {term: number for term, number in zip(chosen[-1], numbers[-1], strict=True) if number}
    assert found == pytest.approx({5: 3, 70: -2, 199: 1, -1: 4})


def test_an_exact_fit_loses_the_terms_that_do_nothing():
    grammar = regression._read_grammar(regression.OPERATORS, 3)
    data, rng = BoundData(X, X[:, 0] * X[:, 1]), np.random.default_rng(0)
    search = generations.Search(grammar, X, data, 30, np.inf, rng, "simplified")
    search._try(grammar.write("add mul x0 add x1 ~1e-17 mul ~1e-16 sin x2"))
    assert search.is_exact and search.front.trees.lengths[search.front.chosen] > 3
    search.shorten()
    assert search.is_exact and search.front.trees.lengths[search.front.chosen] == 3


def test_the_clock_ends_a_search(monkeypatch):
    ticks = iter(range(100))
    monkeypatch.setattr(regression._Clock, "read", lambda _: next(ticks))
    fit(X, NOISE, max_time=4.5, max_evaluations=None)
    assert next(ticks) == 5  # at 4, another generation would have ended too late


def test_ctrl_c_keeps_what_was_found(monkeypatch):
    breed, calls = generations.Breeder.breed, iter(range(100))

    def interrupted(*arguments):
        if next(calls) == 2:
            raise KeyboardInterrupt
        return breed(*arguments)

    monkeypatch.setattr(generations.Breeder, "breed", interrupted)
    with pytest.warns(UserWarning, match="interrupted"):
        model = fit(X, X[:, 0] * X[:, 1] + 0.01 * NOISE)
    assert model.score(X_NEW, X_NEW[:, 0] * X_NEW[:, 1]) > 0.999
    stop = threading.Event()
    stop.set()
    assert regression.find_formulas(X, NOISE, stop=stop).interrupted


@pytest.mark.parametrize(
    ("owner", "name"), [(generations.Search, "shorten"), (regression, "_round_constants")]
)
def test_ctrl_c_in_the_finish_keeps_the_formulas_but_a_second_does_not(monkeypatch, owner, name):
    def interrupt(owner, name, times):
        original, calls = getattr(owner, name), iter(range(100))

        def interrupted(*arguments):
            if next(calls) < times:
                raise KeyboardInterrupt
            return original(*arguments)

        monkeypatch.setattr(owner, name, interrupted)

    interrupt(owner, name, 1)
    with pytest.warns(UserWarning, match="interrupted"):
        assert fit(X, X[:, 0] / X[:, 1]).formula_ == "x0/x1"
    interrupt(regression, "_round_constants", 2)
    with pytest.raises(KeyboardInterrupt):
        fit(X, X[:, 0] / X[:, 1])


@pytest.mark.parametrize(
    ("law", "stray", "named"), [(np.log, -1.0, r"log\(x0\)"), (np.positive, 1e200, "x0")]
)
def test_a_formula_that_fails_outside_the_searched_samples_is_named(law, stray, named):
    x = np.random.default_rng(0).uniform(1, 3, (50_000, 1))
    y = law(x[:, 0])
    x[7] = stray
    with pytest.warns(UserWarning, match=f"^{named} is best on the 1,000 samples"):
        model = fit(x, y)
    loss = np.mean((model.predict(x) - y) ** 2)
    assert loss == pytest.approx(model.front_[0].loss) and loss < 1.1 * y.var()


@pytest.mark.parametrize(
    ("labels", "words", "text"),
    [
        ("+-*/", "add x0 mul ~-2 x1", "x0 - 2*x1"),
        ("+-*/", "sub x0 div mul x1 ~-2 x0", "x0 + x1*2/x0"),
        ("+-*/", "add x0 div x1 ~-2", "x0 + x1/-2"),
        ("+*", "add x0 mul ~-2 x1", "x0 + -2*x1"),
    ],
)
def test_a_negative_term_is_subtracted(labels, words, text):
    grammar = Grammar(isr.OperatorSet("ieee"), labels, 2)
    dags = grammar.to_dags(grammar.tidy_signs(grammar.write(words)))
    assert (isr.keys(dags) == isr.keys(isr.parse(text, ["x0", "x1"]))).all()


def test_a_long_and_wide_table_is_scored_whole():
    rng = np.random.default_rng(2)
    wide = rng.normal(size=(20_000, 50))
    y = 1.5 * wide[:, 7] * wide[:, 31] + 0.1 * rng.normal(size=len(wide))
    model = fit(wide, y, max_evaluations=2500)
    loss = {size: loss for size, loss, _ in model.front_}[model.size_]
    assert loss == pytest.approx(np.mean((model.predict(wide) - y) ** 2))
    assert (model.size_, loss) == (5, pytest.approx(0.01, rel=0.05))


@pytest.mark.parametrize("value", [0.0, 0.1, -3e12])
@pytest.mark.parametrize("count", [1, 50])
def test_a_constant_is_found_at_once(value, count):
    model = fit(X[:count], np.full(count, value))
    assert (float(model.formula_), model.n_evaluations_) == (value, 0)


def test_columns_of_unlike_scale_and_useless_ones():
    scaled = np.column_stack([X * [1e-12, 1e15, 1], np.zeros(len(X)), np.ones(len(X))])
    y = 1e-20 * (X[:, 0] * X[:, 1] + np.exp(-X[:, 1]))
    np.testing.assert_allclose(fit(scaled, y).predict(scaled), y, rtol=1e-8)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.where(NOISE > 1, np.nan, 1), {}, "NaN"),
        (NOISE * 1e200, {}, "Rescale"),
        (NOISE * 1e-200, {}, "Rescale"),
        (NOISE, {"operators": ["add", "sine"]}, "sine"),
        (NOISE, {"operators": "add, mul"}, r"pass \['add', 'mul'\]"),
        (NOISE, {"operators": []}, "at least one"),
        (NOISE, {"max_size": 0}, "max_size"),
        (NOISE, {"max_time": -1}, "max_time"),
        (NOISE, {"max_evaluations": 0.5}, "max_evaluations"),
        (NOISE, {"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_input_is_named(y, options, message):
    with pytest.raises(ValueError, match=message):
        fit(X, y, **options)


def test_names_exports_and_the_plot():
    frame = pd.DataFrame(X, columns=["mass", "E", "flow rate"])
    model = fit(frame, frame["mass"] * frame["E"] / frame["flow rate"])
    mass, energy, flow = sorted(
        model.to_sympy().free_symbols, key=lambda s: list(frame).index(s.name)
    )
    assert sympy.simplify(model.to_sympy() - mass * energy / flow) == 0
    assert r"\frac" in model.to_latex()
    values = isr.evaluate(isr.parse(model.formula_, list(frame)), frame)[0]
    np.testing.assert_allclose(values, model.predict(frame))
    steps, chosen = isr.plot.front(model, ax=Figure().subplots()).axes[0].lines
    assert steps.get_xydata().tolist() == [[size, loss] for size, loss, _ in model.front_]
    assert chosen.get_xdata() == [model.size_]


def test_scikit_learn_accepts_it():
    check_estimator(SymbolicRegressor(max_evaluations=150, n_jobs=1))
    pipeline = make_pipeline(
        StandardScaler(), SymbolicRegressor(max_evaluations=300, random_state=0)
    )
    grid = GridSearchCV(pipeline, {"symbolicregressor__max_size": [1, 9]}, cv=2)
    assert grid.fit(X, 5 * X[:, 0] + 2).best_score_ == pytest.approx(1)


def test_score_reads_what_the_command_prints(tmp_path, capsys):
    data, found = tmp_path / "data.csv", tmp_path / "found.txt"
    table = pd.DataFrame({"run": "a", "x [m]": X[:, 0], "E": X[:, 1], "w": 1.0})
    table["z"] = 2 * X[:, 0] ** 2 + np.sin(X[:, 1])
    table.to_csv(data)
    arguments = [str(data), "--target", "z"]
    assert main(["search", *arguments, "--weights", "w", "--seed=0", "--max-evaluations=9000"]) == 0
    printed = capsys.readouterr()
    assert "'run' holds text" in printed.err
    found.write_text(printed.out)
    front = pd.read_csv(found, sep="\t")
    assert front[front["chosen"]]["size"].tolist() == [8]
    assert main(["score", str(found), *arguments, "-o", str(tmp_path / "scores.csv")]) == 0
    scores = pd.read_csv(tmp_path / "scores.csv")
    np.testing.assert_allclose(scores["mse"], front["mse"][::-1], atol=1e-20)
    assert main(["search", *arguments, "--variables", "E,z"]) == 1
    assert "names the target" in capsys.readouterr().err


def search_command(tmp_path, y, *options):
    data = tmp_path / "data.csv"
    pd.DataFrame({"b": X[:, 0], "a": X[:, 1], "y": y}).to_csv(data, index=False)
    return main(["search", str(data), "--seed=0", "--max-evaluations=2000", *map(str, options)])


def test_score_reads_the_commands_parquet(tmp_path):
    found, scores = tmp_path / "found.parquet", tmp_path / "scores.parquet"
    assert search_command(tmp_path, X[:, 0] / X[:, 1], "-o", found) == 0
    assert main(["score", str(found), str(tmp_path / "data.csv"), "-o", str(scores)]) == 0
    front, scored = pd.read_parquet(found), pd.read_parquet(scores)
    np.testing.assert_allclose(scored["mse"], front["mse"][::-1], atol=1e-20)
    assert scored["formula"][0] == "b/a"


def test_a_rounded_loss_stays_a_number(tmp_path, capsys):
    assert search_command(tmp_path, NOISE + 7.25, "--digits=3", "--format=jsonl") == 0
    printed = capsys.readouterr()
    row = json.loads(printed.out.splitlines()[0])
    loss = np.mean((NOISE + 7.25 - float(row["formula"])) ** 2)
    assert row["mse"] == float(f"{loss:.3g}")
    assert "a constant is chosen" in printed.err


@pytest.mark.parametrize("output", ["missing/found.csv", "."])
def test_a_bad_output_is_refused_before_the_search(tmp_path, capsys, monkeypatch, output):
    monkeypatch.setattr("isalsr_fast._cli.searching.find_formulas", None)
    assert search_command(tmp_path, NOISE, "-o", tmp_path / output) == 1
    assert "folder" in capsys.readouterr().err
