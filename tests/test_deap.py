import math
import operator
import pickle
import random

import numpy as np
import pytest
from deap import gp
from scipy import special

import isalsr_fast as isr
from docs.examples import with_deap as example
from isalsr_fast.interop.deap import Evaluator

X, y, _, _ = isr.problems.ALL["Nguyen-9"].data(50)


def own_error(tree, pset):
    with np.errstate(all="ignore"):
        return np.mean((gp.compile(tree, pset)(*X.T) - y) ** 2)


def set_of(**primitives):
    pset = gp.PrimitiveSet("main", 2)
    for name, (function, arity) in primitives.items():
        pset.addPrimitive(function, arity, name)
    return pset


def assert_own_fitness(pset, texts, **options):
    trees = [gp.PrimitiveTree.from_string(text, pset) for text in texts]
    evaluator = Evaluator(pset, X, y, **options)
    functions = [np.vectorize(gp.compile(tree, pset), [object])(*X.T) for tree in trees]
    wanted = [(np.mean((values - y) ** 2),) for values in functions]
    np.testing.assert_allclose(evaluator.map(evaluator, trees), wanted)


def test_a_real_run_gets_deaps_own_fitness():
    pset, pairs = example.make_primitives(2), []
    toolbox, evaluator = example.make_toolbox(pset), Evaluator(pset, X, y)

    def checked_map(function, trees):
        fitness = evaluator.map(function, trees)
        pairs.extend((*ours, own_error(t, pset)) for ours, t in zip(fitness, trees, strict=True))
        return fitness

    toolbox.register("evaluate", evaluator)
    toolbox.register("map", checked_map)
    example.evolve(toolbox, 200, 15)
    assert len(pairs) > 1500 and evaluator.scorer.hits > 300
    np.testing.assert_allclose(*np.transpose(pairs), rtol=1e-8)


def test_the_primitives_of_deaps_tutorial():
    def protectedDiv(left, right):
        try:
            return left / right
        except ZeroDivisionError:
            return 1

    pset = set_of(
        protectedDiv=(protectedDiv, 2),
        sub=(operator.sub, 2),
        neg=(operator.neg, 1),
        exp=(math.exp, 1),
        max=(lambda *operands: np.max(operands, axis=0), 3),
    )
    pset.addTerminal(1)
    pset.addTerminal(2.5, "speed")
    pset.renameArguments(ARG0="b", ARG1="a")
    texts = ["protectedDiv(a, sub(b, b))", "max(a, neg(b), 0.25)", "sub(exp(a), speed)", "1", "a"]
    assert_own_fitness(pset, texts)


def test_primitives_that_only_take_arrays():
    def div(a, b):
        quotient = a / b
        quotient[b == 0] = 1
        return quotient

    pset = set_of(div=(div, 2))
    tree = gp.PrimitiveTree.from_string("div(ARG0, ARG1)", pset)
    assert Evaluator(pset, X, y)(tree)[0] == pytest.approx(own_error(tree, pset))


def test_other_names_other_rules_and_operators_of_ones_own():
    def logistic(a):
        return 1 / (1 + math.exp(-a))

    pset = set_of(over=(np.divide, 2), lf=(logistic, 1))
    operators = isr.OperatorSet("ieee").extend("lf", logistic)
    assert_own_fitness(pset, ["over(lf(ARG0), ARG1)"], operators=operators, names={"over": "div"})


@pytest.mark.parametrize(
    ("name", "function", "arity", "message"),
    [
        ("lf", math.tanh, 1, "'lf' is not a known operator"),
        ("sin", math.cos, 1, r"at \(0\) it gives 1, and ours gives 0"),
        ("sin", math.atan2, 2, "takes 2 operands"),
        ("sin", lambda a: a.upper(), 1, "fails on numbers"),
        ("divide", np.divide, 2, "agrees with operators='ieee'"),
        ("truediv", operator.truediv, 2, "ours gives 1. It agrees with operators='ieee'"),
        ("log", math.log, 1, r"at \(0\) it has no value.*operators='ieee'"),
        ("protectedDiv", lambda a, b: a / b if abs(b) > 1e-3 else 1, 2, "operators='gplearn'"),
        ("protectedDiv", lambda a, b: a / b if abs(b) > 1e-6 else 1, 2, "OperatorSet.extend"),
        ("protectedDiv", lambda a, b: a / b if b else 0, 2, "is not the 'div'"),
        ("exp", lambda a: math.exp(min(a, 100)), 1, r"at \(600\)"),
        ("max", max, 2, r"at \(0, nan\).*np.maximum"),
        ("max", max, 3, "nan"),
        ("max", np.fmax, 2, "nan"),
        ("tanh", lambda a: np.nan_to_num(np.tanh(a)), 1, r"at \(nan\)"),
        ("neg", lambda a: -min(a, 1e308), 1, r"at \(inf\)"),
        ("sin", lambda a: 0 if 20 < a < 50 else np.sin(a), 1, "is not the 'sin'"),
    ],
)
def test_a_primitive_is_never_guessed(name, function, arity, message):
    with pytest.raises(isr.InputError, match=message):
        Evaluator(set_of(**{name: (function, arity)}), X, y)


@pytest.mark.parametrize(
    "division",
    [
        lambda a, b: a / b if abs(b) > 0.01 else 1,
        lambda a, b: a / b if abs(b) > 0.0009 else 1,
        lambda a, b: a / b if abs(b) >= 0.001 else 1,
        lambda a, b: a / b if abs(b) > 1e-100 else 1,
    ],
)
@pytest.mark.parametrize("operators", ["deap", "gplearn", "reference", "protected"])
def test_a_division_with_another_threshold_is_refused(division, operators):
    with pytest.raises(isr.InputError, match=r"OperatorSet\.extend"):
        Evaluator(set_of(div=(division, 2)), X, y, operators=operators)


PRIMITIVES = {
    **{name: (getattr(operator, name), 2) for name in ("gt", "ge", "lt", "le", "eq", "ne")},
    **{one.__name__: (one, one.nin) for one in (np.greater, np.less, np.mod, np.rint, np.arcsinh)},
    **{one.__name__: (one, 1) for one in (np.arccosh, np.arctanh, special.erfc, special.gamma)},
    **{one.__name__: (one, 1) for one in (np.log2, np.log10, np.log1p, np.square, np.tan, round)},
    "mod": (operator.mod, 2),
    "not_": (operator.not_, 1),
    "relu": (lambda a: a if a > 0 else 0, 1),
    "cond": (lambda a, b: b if a > 0 else 0, 2),
    "logical_or": (lambda a, b: a > 0 or b > 0, 2),
    "if_then_else": (lambda c, a, b: a if c else b, 3),
    "where": (np.where, 3),
    "aq": (lambda a, b: a / np.sqrt(1 + b * b), 2),
    "cot": (lambda a: 1 / np.tan(a), 1),
    "sqrtabs": (lambda a: np.sqrt(np.abs(a)), 1),
    "powabs": (lambda a, b: np.abs(a) ** b, 2),
    "log": (lambda a, b: np.log(a) / np.log(b), 2),
}


@pytest.mark.parametrize("name", PRIMITIVES)
def test_conditionals_and_special_functions_are_recognised(name):
    function, arity = PRIMITIVES[name]
    pset = set_of(**{name: (function, arity)})
    tree = gp.PrimitiveTree.from_string(
        f"{name}({', '.join(['ARG0', 'ARG1', '3.0'][:arity])})", pset
    )
    points = np.array([[0.3, 0.7], [1.5, 0.2], [-0.5, 2.0], [2.0, 2.0], [0.0, 4.0]])
    found = isr.evaluate(Evaluator(pset, X, y, operators="ieee").to_dags([tree]), points)[0]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found, [float(gp.compile(tree, pset)(*at)) for at in points])


@pytest.mark.parametrize("fit", [False, True])
def test_trees_that_simplify_alike_are_scored_once(fit):
    pset = set_of(add=(np.add, 2), sub=(np.subtract, 2))
    texts = "ARG1", "sub(add(ARG0, ARG1), ARG0)"
    trees = [gp.PrimitiveTree.from_string(text, pset) for text in texts]
    evaluator = Evaluator(pset, X, y, fit=fit, simplify=True)
    np.testing.assert_allclose(evaluator.map(evaluator, trees), [[own_error(trees[0], pset)]] * 2)
    assert evaluator.scorer.misses == 1


def test_pythons_max_is_ours_where_no_nan_can_reach_it():
    pset = set_of(max=(max, 2), mul=(operator.mul, 2))
    assert_own_fitness(pset, ["max(ARG0, mul(ARG1, ARG1))"], operators="protected")


@pytest.mark.parametrize("limit", ["nodes", "free constants"])
def test_a_tree_past_our_limits_scores_worst_and_the_others_as_usual(limit):
    pset = set_of(sin=(np.sin, 1), add=(np.add, 2))
    small = gp.PrimitiveTree.from_string("sin(ARG0)", pset)
    term = gp.PrimitiveTree.from_string("add(0.5, sin(ARG0))", pset)[:3]
    large = [*(small[:1] * 100_001 if limit == "nodes" else term * 5000), small[1]]
    evaluator = Evaluator(pset, X, y, fit=True)
    with pytest.warns(RuntimeWarning, match=f"scores worst.*{limit}"):
        fitness = evaluator.map(evaluator, [large, small])
    np.testing.assert_allclose(fitness, [[np.inf], [own_error(small, pset)]])


def test_an_unprotected_division_by_zero_scores_worst():
    pset = set_of(truediv=(operator.truediv, 2), sub=(operator.sub, 2), log=(math.log, 1))
    tree = gp.PrimitiveTree.from_string("truediv(ARG0, sub(ARG1, ARG1))", pset)
    assert Evaluator(pset, X, y, operators="ieee")(tree) == (own_error(tree, pset),) == (np.inf,)


@pytest.mark.parametrize(
    ("names", "message"), [(["div"], "must be a dict"), ({"over": "/"}, "maps 'over' to '/'")]
)
def test_bad_names_are_refused(names, message):
    with pytest.raises(isr.InputError, match=message):
        Evaluator(set_of(over=(np.divide, 2)), X, y, names=names)


def test_what_is_not_a_number_or_not_in_the_set_is_refused():
    pset, other = set_of(sin=(np.sin, 1)), set_of(sin=(np.sin, 1), cos=(np.cos, 1))
    trees = [gp.PrimitiveTree.from_string(text, other) for text in ("ARG0", "sin(cos(ARG0))")]
    with pytest.raises(isr.RowError, match="row 1, position 1: 'cos'"):
        Evaluator(pset, X, y).to_dags(trees)
    with pytest.raises(isr.InputError, match="DEAP trees"):
        Evaluator(pset, X, y).to_dags(["sin(ARG0)"])
    pset.addTerminal(random.random)
    with pytest.raises(isr.InputError, match="terminal 'random'"):
        Evaluator(pset, X, y)


def test_map_is_an_ordinary_map_for_other_functions():
    evaluator = Evaluator(set_of(), X, y)
    assert evaluator.map(operator.add, [1, 2], [3, 4]) == [4, 6]
    assert evaluator.map(evaluator, []) == []


def test_it_pickles_for_checkpoints():
    pset = example.make_primitives(2)
    evaluator, tree = Evaluator(pset, X, y), example.make_toolbox(pset).individual()
    wanted = evaluator(tree)
    copy = pickle.loads(pickle.dumps(evaluator))
    assert copy(tree) == wanted and copy.scorer.hits == 1
