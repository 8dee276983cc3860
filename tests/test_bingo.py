import pickle

import numpy as np
import pytest
from bingo.evolutionary_algorithms.age_fitness import AgeFitnessEA
from bingo.evolutionary_optimizers.fitness_predictor_island import FitnessPredictorIsland
from bingo.symbolic_regression import AGraph
from bingo.symbolic_regression.agraph import agraph
from bingo.symbolic_regression.agraph import operator_definitions as op
from bingo.symbolic_regression.explicit_regression import ExplicitRegression, ExplicitTrainingData

import isalsr_fast as isr
from docs.examples import with_bingo as example
from isalsr_fast.interop.bingo import Evaluation, from_bingo

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

X = np.random.default_rng(0).uniform(-0.9, 0.9, (50, 2))
y = 2 * np.sin(X[:, 0]) - 3 * X[:, 1]
X0, X1, CONSTANT = (op.VARIABLE, 0, 0), (op.VARIABLE, 1, 1), (op.CONSTANT, -1, -1)


def graph(*commands, kind=AGraph, **options):
    individual = kind(**options)
    individual.command_array = np.array(commands)
    return individual


@pytest.fixture(autouse=True)
def undo_bingos_global_switch(monkeypatch):
    for name in "evaluation_backend", "simplification_backend", "USING_PYTHON_SIMPLIFICATION":
        monkeypatch.setattr(agraph, name, getattr(agraph, name))


@pytest.mark.parametrize(
    ("metric", "fit", "options"),
    [
        ("mse", True, {}),
        ("mae", False, {}),
        ("rmse", True, {"use_python": True}),
        ("mse", True, {"use_python": True, "use_simplification": True}),
        ("mse", True, {"use_simplification": True}),
    ],
)
def test_a_real_run_gets_bingos_own_fitness(metric, fit, options):
    own, pairs = ExplicitRegression(ExplicitTrainingData(X, y), metric), []

    class Checked(Evaluation):
        def __call__(self, population):
            pending = [one for one in population if not one.fit_set]
            super().__call__(population)
            pairs.extend((one.fitness, own(one)) for one in pending)
            assert not (fit and any(one.needs_local_optimization() for one in population))

    evaluation = Checked(X, y, metric, fit)
    example.evolve(evaluation, example.make_parts(2, stack_size=16, **options), 50, 10)
    ours, theirs = np.transpose(pairs)
    assert evaluation.eval_count == len(ours) > 300
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("opcode", [code for code, leaf in op.IS_TERMINAL_MAP.items() if not leaf])
def test_every_operator_of_bingo(opcode):
    agraph.force_use_of_python_backends()
    commands = X0, X1, (op.INTEGER, 3, 3), (opcode, 0, 1), (op.DIVISION, 3, 2)
    individual = graph(*commands, kind=agraph.AGraph)
    wanted = individual.evaluate_equation_at(X)[:, 0]
    np.testing.assert_allclose(isr.evaluate(from_bingo([individual], 2), X)[0], wanted)


@pytest.mark.parametrize("kind", [AGraph, agraph.AGraph], ids=["compiled", "python"])
def test_one_fit_serves_each_spelling_in_its_own_order(kind):
    def spelled(first, second):  # after a constant that nothing uses
        start = CONSTANT, X0, X1, CONSTANT, CONSTANT, (op.SIN, 1, 1)
        terms = (op.MULTIPLICATION, first, 5), (op.MULTIPLICATION, 2, second)
        return graph(*start, *terms, (op.ADDITION, 6, 7), kind=kind)

    population, evaluation = [graph(X0, kind=kind), spelled(3, 4), spelled(4, 3)], Evaluation(X, y)
    evaluation(population)
    found = [np.ravel(one.get_local_optimization_params()) for one in population[1:]]
    np.testing.assert_allclose(found, [[2, -3], [-3, 2]])
    assert (evaluation.fitter.hits, evaluation.fitter.misses) == (1, 1)


@pytest.mark.parametrize("redundant", [False, True])
def test_a_fitness_that_is_set_stays_unless_redundant(redundant):
    individual = graph(X0)
    individual.fitness = 77.0
    Evaluation(X, y, redundant=redundant)([individual])
    assert (individual.fitness == 77) != redundant


def test_it_follows_an_island_that_swaps_the_data():
    evaluation, parts = Evaluation(X, y), example.make_parts(2, stack_size=8, use_python=True)
    np.random.seed(0)
    algorithm = AgeFitnessEA(evaluation, *parts, 0.4, 0.4, 20)
    FitnessPredictorIsland(algorithm, parts[0], 20, predictor_size_ratio=0.4).evolve(2)
    data, individual = evaluation.fitness_function.training_data, graph(X0)
    evaluation([individual])
    assert len(data) == 20
    assert individual.fitness == pytest.approx(np.mean((data.x[:, :1] - data.y) ** 2))


def test_it_pickles_for_checkpoints():
    evaluation = Evaluation(X[:, 0], y)
    evaluation([graph(X0)])
    copy = pickle.loads(pickle.dumps(evaluation))
    copy([graph(X0)])
    assert (copy.eval_count, copy.scorer.hits) == (2, 1)


@pytest.mark.parametrize("fit", [False, True])
@pytest.mark.parametrize("kind", [AGraph, agraph.AGraph], ids=["compiled", "python"])
def test_inf_and_nan_are_bingos(kind, fit):
    log, ratio = (op.LOGARITHM, 0, 0), (op.DIVISION, 0, 0)
    population = [graph(X0, kind=kind), graph(X0, log, kind=kind), graph(X0, ratio, kind=kind)]
    evaluation = Evaluation([0, 1, 2], [0, 1, 2], fit=fit)
    evaluation(population)
    np.testing.assert_equal([one.fitness for one in population], [0, np.inf, np.nan])
    assert evaluation.eval_count == 3


@pytest.mark.parametrize("kind", [AGraph, agraph.AGraph], ids=["compiled", "python"])
def test_each_individual_says_whether_it_simplifies(kind):
    commands = X0, CONSTANT, (op.MULTIPLICATION, 0, 1), CONSTANT, (op.ADDITION, 2, 3)
    population = [graph(*commands, kind=kind, use_simplification=bool(at % 2)) for at in range(3)]
    for individual in population:
        individual.get_complexity()
        individual.set_local_optimization_params(np.array([2.0, 5.0]))
    wanted = [individual.evaluate_equation_at(X)[:, 0] for individual in population]
    assert not np.allclose(*wanted[:2])
    np.testing.assert_allclose(isr.evaluate(from_bingo(population, 2), X), wanted)


def test_bingo_evaluates_what_is_past_our_limits(monkeypatch):
    monkeypatch.setattr("isalsr_fast._values.fitting.MAX_FREE", 1)
    tower = graph(X0, *((op.MULTIPLICATION, at, at) for at in range(20)))
    line = graph(X1, CONSTANT, (op.MULTIPLICATION, 0, 1), CONSTANT, (op.ADDITION, 2, 3))
    ray = graph(X1, CONSTANT, (op.MULTIPLICATION, 0, 1))
    assert not from_bingo([tower], 2, errors="mask").valid[0]
    Evaluation(X, 3 * X[:, 1])([tower, line, ray])
    wanted = np.mean((3 * X[:, 1]) ** 2), 0, 0
    assert (tower.fitness, line.fitness, ray.fitness) == pytest.approx(wanted, abs=1e-9)


def test_simplifying_serves_the_scores_and_leaves_the_fits_their_constants():
    twice = graph(X0, (op.ADDITION, 0, 0))
    doubled = graph(X0, (op.INTEGER, 2, 2), (op.MULTIPLICATION, 0, 1))
    scaled = graph(X1, CONSTANT, CONSTANT, (op.MULTIPLICATION, 0, 1), (op.MULTIPLICATION, 3, 2))
    evaluation = Evaluation(X, 6 * X[:, 1], simplify=True)
    evaluation([twice, doubled, scaled])
    assert (evaluation.scorer.hits, evaluation.scorer.misses) == (1, 1)
    assert twice.fitness == pytest.approx(np.mean((2 * X[:, 0] - 6 * X[:, 1]) ** 2))
    assert np.prod(scaled.get_local_optimization_params()) == pytest.approx(6)


def test_simplifying_gives_no_finite_fitness_to_an_individual_that_has_no_values():
    hollow = graph(X0, (op.SUBTRACTION, 0, 0), (op.DIVISION, 0, 1), (op.SUBTRACTION, 2, 2))
    zero = graph(X0, (op.SUBTRACTION, 0, 0))
    Evaluation(X, y, simplify=True)([hollow, zero])
    assert np.isnan(hollow.fitness)
    assert zero.fitness == pytest.approx(np.mean(y**2))


def test_what_cannot_be_read_is_refused(monkeypatch):
    evaluation = Evaluation(X, y)
    with pytest.raises(isr.RowError, match=r"row 1.*variable"):
        evaluation([graph(X0), graph((op.VARIABLE, 2, 2))])
    with pytest.raises(isr.RowError, match=r"row 0.*empty"):
        evaluation([agraph.AGraph()])
    with pytest.raises(isr.InputError, match="AGraph"):
        from_bingo(["X_0"], 2)
    with pytest.raises(isr.InputError, match="metric"):
        Evaluation(X, y, "bic")
    monkeypatch.delitem(isr.interop.bingo._TABLE, op.COSH)
    with pytest.raises(isr.RowError, match="opcode 15 is not in the table"):
        evaluation([graph(X0, (op.COSH, 0, 0))])
    assert len(from_bingo([], 2)) == 0
