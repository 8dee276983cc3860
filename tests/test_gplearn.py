import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from gplearn.functions import make_function
from gplearn.genetic import SymbolicClassifier, SymbolicRegressor, SymbolicTransformer

import isalsr_fast as isr
from isalsr_fast.interop.gplearn import from_gplearn

ARITHMETIC = ["add", "sub", "mul", "div"]
EVERY_FUNCTION = [*ARITHMETIC, *"sqrt log abs neg inv max min sin cos tan".split()]  # noqa: SIM905
METRICS = {"mse": "mse", "rmse": "rmse", "mean absolute error": "mae"}

X = np.random.default_rng(0).uniform(-2, 2, (40, 3))
X[:3, 0] = 0.0, 0.0005, -0.001  # where gplearn's protection acts
Y = X[:, 0] ** 2 + np.sin(X[:, 1]) * X[:, 2] + 0.3


def fitted(kind=SymbolicRegressor, data=(X, Y), **options):
    defaults = {"population_size": 30, "generations": 2, "tournament_size": 3, "random_state": 1}
    return kind(**defaults | options).fit(*data)


def rewritten(program, nodes):
    changed = copy.copy(program)
    changed.program = nodes
    return changed


def assert_executes_alike(dags, programs):
    expected = np.array([program.execute(X) for program in programs])
    np.testing.assert_allclose(isr.evaluate(dags, X), expected, 1e-7, 1e-9)


@pytest.fixture(scope="module")
def model():
    return fitted(function_set=EVERY_FUNCTION, population_size=200, generations=4)


@pytest.mark.parametrize("metric", METRICS)
def test_scores_are_gplearns_own_fitness(metric):
    weights = np.random.default_rng(2).uniform(0, 3, len(Y))
    model = SymbolicRegressor(
        population_size=100, function_set=EVERY_FUNCTION, metric=metric, warm_start=True
    )
    for generations in range(1, 5):
        model.set_params(generations=generations, random_state=3).fit(X, Y, weights)
        scores = isr.score(
            from_gplearn(model, generation=-1), X, Y, METRICS[metric], weights=weights
        )
        np.testing.assert_allclose(scores, [one.raw_fitness_ for one in model._programs[-1]], 1e-9)


def test_a_model_gives_its_best_program(model):
    dags = from_gplearn(model)
    assert (dags.variables, dags.operators.name) == (("X0", "X1", "X2"), "gplearn")
    np.testing.assert_allclose(isr.evaluate(dags, X), [model.predict(X)], 1e-12)
    assert np.array_equal(isr.keys(from_gplearn(model._program)), isr.keys(dags))


def test_a_classifier_gives_its_value_before_the_sigmoid():
    model = fitted(SymbolicClassifier, (X, Y > 1))
    (values,) = isr.evaluate(from_gplearn(model), X)
    np.testing.assert_allclose(1 / (1 + np.exp(-values)), model.predict_proba(X)[:, 1], 1e-12)


def test_a_transformer_gives_its_components():
    model = fitted(SymbolicTransformer, hall_of_fame=10, n_components=4)
    np.testing.assert_allclose(isr.evaluate(from_gplearn(model), X).T, model.transform(X), 1e-9)


def test_constants_keep_every_bit_and_the_structure_is_that_of_the_text(model):
    programs = model._programs[-1]
    dags, texts = from_gplearn(programs), isr.parse(list(map(str, programs)), dialect="gplearn")
    floats = [[abs(node) for node in one.program if isinstance(node, float)] for one in programs]
    assert sum(map(len, floats)) > 50
    assert [abs(row).tolist() for row in dags.constants] == floats
    assert np.array_equal(isr.keys(dags, by_value=False), isr.keys(texts, by_value=False))
    assert isr.DagBatch.concatenate([dags, texts]).variables == dags.variables


def test_a_whole_float_is_no_feature(model):
    programs = [rewritten(model._program, [node]) for node in (1, 1.0, 0.0, 0)]
    assert isr.to_infix(from_gplearn(programs)) == ["X1", "1", "0", "X0"]


def test_a_program_past_our_limits_is_masked_alone(model):
    sine = next(one for one in model._function_set if one.name == "sin")
    programs = [rewritten(model._program, [sine] * 100_001 + [0]), model._program]
    dags = from_gplearn(programs, errors="mask")
    assert list(dags.errors) == [0] and "limit" in dags.errors[0]
    assert_executes_alike(dags[1:], programs[1:])


def test_conditionals_are_recognised():
    functions = [
        make_function(function=function, name=name, arity=arity, wrap=False)
        for name, function, arity in [
            ("greater", lambda a, b: (a > b) * 1.0, 2),
            ("relu", lambda a: np.where(a > 0, a, 0.0), 1),
            ("where", lambda c, a, b: np.where(c, a, b), 3),
        ]
    ]
    model = fitted(function_set=["add", *functions], generations=1)
    assert_executes_alike(from_gplearn(model, generation=0), model._programs[0])


def test_a_pickled_model(model):
    again = from_gplearn(pickle.loads(pickle.dumps(model)), generation=-1, workers=2)
    assert np.array_equal(isr.keys(again), isr.keys(from_gplearn(model, generation=3)))


def test_discarded_programs(model):
    kept = [program is not None for program in model._programs[0]]
    with pytest.raises(isr.RowError, match=f"row {kept.index(False)}: gplearn has discarded"):
        from_gplearn(model, generation=0)
    dags = from_gplearn(model, generation=0, errors="mask")
    assert dags.valid.tolist() == kept
    assert_executes_alike(dags[kept], filter(None, model._programs[0]))
    with pytest.raises(isr.InputError, match="low_memory"):
        from_gplearn(fitted(low_memory=True), generation=0)


def test_features_keep_their_names(model):
    frame = pd.DataFrame(X, columns=["wind speed", "E", "sin"])
    on_frame = fitted(data=(frame, Y))
    values = isr.evaluate(from_gplearn(on_frame), frame[frame.columns[::-1]])
    np.testing.assert_allclose(values, [on_frame.predict(frame)], 1e-12)
    named = fitted(feature_names=["c", "b", "a"])
    assert from_gplearn(named._programs[-1]).variables == ("c", "b", "a")
    assert from_gplearn(named, ["p", "q", "r"]).variables == ("p", "q", "r")
    with pytest.raises(isr.InputError, match="2 variables are named for 3 features"):
        from_gplearn(named, ["p", "q"])
    with pytest.raises(isr.InputError, match="features differ"):
        from_gplearn([named._program, model._program])


def soft(a):
    return a / (1 + abs(a))


def with_function(function, name, arity=1):
    own = make_function(function=function, name=name, arity=arity)
    programs = fitted(function_set=["add", own], generations=1)._programs[-1]
    return programs, [own in program.program for program in programs]


@pytest.mark.parametrize(
    ("function", "name", "options"),
    [
        (np.tanh, "tanh", {}),
        (np.tanh, "squash", {"names": {"squash": "tanh"}}),
        (soft, "soft", {"operators": isr.OperatorSet("gplearn").extend("soft", soft)}),
    ],
)
def test_functions_of_ones_own(function, name, options):
    programs, uses = with_function(function, name)
    assert any(uses)
    assert_executes_alike(from_gplearn(programs, **options), programs)


@pytest.mark.parametrize(
    ("function", "name", "arity", "cause"),
    [
        (soft, "soft", 1, "'soft' is not a known operator"),
        (soft, "tanh", 1, r"'tanh' is not the 'tanh' of .* it gives"),
        (lambda a: np.exp(np.minimum(a, 100)), "exp", 1, r"at \(600\)"),
        (lambda a, b: np.where(b == 0, 1, a / np.where(b, b, 1)), "div", 2, "operators='deap'"),
        (np.hypot, "sqrt", 2, "takes 2 operands"),
    ],
)
def test_an_unknown_function_is_never_guessed(function, name, arity, cause):
    programs, uses = with_function(function, name, arity)
    with pytest.raises(isr.RowError, match=cause) as caught:
        from_gplearn(programs)
    assert caught.value.row == uses.index(True)
    assert programs[caught.value.row].program[caught.value.position].name == name
    assert (~from_gplearn(programs, errors="mask").valid).tolist() == uses


def test_another_operator_set_must_agree_too():
    with pytest.raises(isr.RowError, match="agrees with operators='gplearn'"):
        from_gplearn(fitted(), generation=-1, operators="ieee")


def test_bad_input(model):
    best, slim = model._program, copy.copy(model)
    del slim._programs
    assert len(from_gplearn(slim)) == 1
    for given, options, cause in [
        (SymbolicRegressor(), {}, "has not been fitted"),
        (model, {"generation": 4}, "generation must be at most 3"),
        (slim, {"generation": 0}, "no longer holds its populations"),
        (best, {"generation": 0}, "needs a fitted model"),
        (model, {"errors": "skip"}, "errors must be"),
        (str(model), {}, "row 0: .* text goes to parse"),
        ([best, 3], {}, "row 1: expected a gplearn program, not int"),
        (rewritten(best, [3]), {}, "position 0: a feature's number must be at most 2"),
        (rewritten(best, ["X0"]), {}, "position 0: 'X0' is neither"),
        (rewritten(best, []), {}, "the row is empty"),
    ]:
        with pytest.raises(isr.InputError, match=cause):
            from_gplearn(given, **options)
    assert len(from_gplearn([])) == 0
