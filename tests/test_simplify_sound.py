"""`simplify` before judges that know none of its rules."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import isalsr_fast as isr
from tests import algebra_cases, judges
from tests.twin.values import SETS

RESTRICTED = [
    ("protected", "+*gisclek"),
    ("protected", "+*-/sc"),
    ("protected", "-/^kea"),
    ("gplearn", "+*gik"),
    ("deap", "+*-/^lk"),
]
OPERATOR_SETS = [isr.OperatorSet(name) for name in SETS]
OPERATOR_SETS += [isr.OperatorSet(name).restrict(labels) for name, labels in RESTRICTED]
each_set = pytest.mark.parametrize("operators", OPERATOR_SETS, ids=lambda one: one.name)
each_stream = pytest.mark.parametrize(
    "stream",
    [
        (engine, problem)
        for engine in ("gplearn", "deap", "operon", "bingo")
        for problem in ("feynman", "nguyen5")
    ],
    ids="_".join,
)


def check_values_and_form(dags, renumbered_step=1):
    others = judges.renumbered(dags[::renumbered_step], seed=0)
    for for_fitting in (False, True):
        simple = isr.simplify(dags, for_fitting)
        assert simple.well_formed.all()
        assert judges.compare_values(dags, simple, judges.draw_points(dags.n_vars))[1] == []
        assert judges.differing_rows(simple, isr.simplify(simple, for_fitting)) == []
        again = isr.simplify(others, for_fitting, workers=1)
        assert judges.differing_rows(simple[::renumbered_step], again) == []


def check_ranks(dags):
    judged, _, before, after = judges.compare_ranks(dags, judges.draw_points(dags.n_vars, 80))
    assert len(judged) > 0.7 * len(dags)
    assert np.flatnonzero(before != after).tolist() == []


@each_stream
def test_engine_streams(stream):
    dags = judges.read_stream(*stream)
    check_values_and_form(dags, 1 + len(dags) // 500)
    check_ranks(dags[:: 1 + len(dags) // 500])


@each_set
def test_random_dags(operators):
    dags = algebra_cases.draw_dags(800, operators, seed=0)
    assert set(operators.labels.encode()) == set(dags.labels.values.tolist())
    check_values_and_form(dags)
    check_ranks(dags[:300])


@settings(max_examples=150)
@given(st.sampled_from(OPERATOR_SETS), st.randoms(use_true_random=False))
def test_hypothesis_dags(operators, rng):
    row = algebra_cases.draw_row(rng, algebra_cases.draw_labels(rng, operators))
    check_values_and_form(algebra_cases.batch_of_rows([row], operators))


@pytest.mark.parametrize("name", SETS)
def test_every_label_folds_to_what_it_computes(name):
    numbers, rows = (-2.0, -1.0, -0.5, 0.0, 1e-4, 0.5, 1.0, 2.5), []
    for label in isr.OperatorSet(name).labels.replace("k", ""):
        edges = [(2, 4)] if label in algebra_cases.UNARY else [(2, 4), (3, 4)]
        rows += [("kk" + label, edges, [a, b], [True] * 2) for a in numbers for b in numbers]
    dags = algebra_cases.batch_of_rows(rows, name)
    simple = isr.simplify(dags)
    before, after = (isr.evaluate(batch, [[1, 1]])[:, 0] for batch in (dags, simple))
    finite = np.isfinite(before)
    assert np.allclose(before[finite], after[finite], rtol=1e-12, atol=0)
    folded = {row[0] for row, size in zip(rows, simple.labels.lengths, strict=True) if size == 1}
    assert folded == {row[0] for row in rows}


def test_the_judges_notice_a_wrong_rule():
    dags = isr.parse(["sqrt(x^2)", "x*y/y", "x + x"], ["x", "y"], operators="gplearn")
    wrong = isr.parse(["x", "x", "2*x"], ["x", "y"], operators="gplearn")
    assert judges.compare_values(dags, wrong, np.array([[-1, 1e-4]]))[1] == [0, 1]
    line, scaled = isr.parse("2*x + 3"), isr.parse("2*x")
    assert judges.fits_values(line, scaled) and not judges.fits_values(scaled, line)


def test_merged_trees_fit_each_other():
    pairs = judges.draw_merged_pairs(isr.DagBatch.concatenate(judges.tree_batches(6)), 40)
    misfits = [judges.list_misfits(*pair) for pair in pairs]
    assert sum(map(bool, misfits)) <= 4
    assert all(judges.is_held_to_a_sign(model) for models in misfits for model in models)


@pytest.mark.parametrize("engine", ["operon", "bingo"])
def test_few_surplus_constants_are_left(engine):
    dags = judges.read_stream(engine, "feynman")
    before, after = judges.count_surplus(dags[:: 1 + len(dags) // 500], judges.draw_points(3, 80))
    assert after < 0.15 * before
