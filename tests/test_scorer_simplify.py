"""A Scorer that simplifies, and what release 1.1 stored of simplified DAGs."""

import json
import pickle

import numpy as np
import pytest

import isalsr_fast as isr
from isalsr_fast._algebra.simplifying import RULES_VERSION
from tests import judges
from tests.datasets import SAMPLES

FROZEN = SAMPLES / "frozen"
# The frozen files were made from these, and from the formulas 2*(x + y/2), x^2 and 3*x^3.
X, NAMES = [[1.0, 2.0], [2.0, 1.0], [3.0, 5.0]], ["x", "y"]
Y = [5.0, 7.0, 14.0]


def header_of(path):
    with np.load(path) as archive:
        return json.loads(archive["header"].tobytes())


def test_scores_are_those_of_the_rows_with_fewer_misses():
    dags, points = judges.read_stream("deap", "nguyen5"), np.linspace(0.1, 2, 20)
    scorer = isr.Scorer(points, np.sin(points), simplify=True)
    scores = np.concatenate([scorer(dags[:100]), scorer(dags[100:])])
    assert np.allclose(scores, isr.score(dags, points, np.sin(points)))
    assert scorer.misses == judges.count_classes(isr.simplify(dags)) < judges.count_classes(dags)


def test_a_family_is_fitted_once_whatever_the_order_of_the_variables():
    scorer = isr.Scorer(X, Y, fit=True, simplify=True)
    first = scorer.fit_constants(isr.parse(["2*(x + y/2)", "x*4 + x + 3*y/2"], NAMES))
    later = scorer.fit_constants(isr.parse("y/3 - 2*x", ["y", "x"]))
    assert (scorer.hits, scorer.misses) == (2, 1)
    for dags, scores in (first, later):
        assert dags.variables == ("x", "y")
        assert np.allclose(scores, 0) and judges.count_free(dags).tolist() == [2] * len(dags)
        assert np.allclose(isr.evaluate(dags, X), Y)


def test_masked_rows_score_worst():
    scorer = isr.Scorer(X, Y, fit=True, simplify=True)
    dags, scores = scorer.fit_constants(
        isr.parse(["(", "x + y"], NAMES, errors="mask"), errors="mask"
    )
    assert dags.valid.tolist() == np.isfinite(scores).tolist() == [False, True]


def test_files_and_pickles_record_the_rules(tmp_path):
    for simplify, rules in (True, RULES_VERSION), (False, None):
        scorer = isr.Scorer(X, Y, simplify=simplify)
        scorer(isr.parse("x + x + y", NAMES))
        pickle.loads(pickle.dumps(scorer)).save(tmp_path / "scores.npz")
        assert header_of(tmp_path / "scores.npz")["rules"] == rules


def test_a_file_of_the_first_release_serves_a_scorer_that_simplifies():
    scorer = isr.Scorer.load(FROZEN / "1.0" / "scorer.npz", X, Y, fit=True, simplify=True)
    misses = scorer.misses
    assert scorer(isr.parse("y + x*7 + x"))[0] == pytest.approx(0, abs=1e-9)
    assert scorer.misses == misses


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((FROZEN / "1.1" / "simplified.pickle").read_bytes())


def test_a_stored_scorer_that_simplifies(pickled):
    path = FROZEN / "1.1" / "simplified_scorer.npz"
    assert header_of(path)["rules"] == 1
    for scorer in isr.Scorer.load(path, X, Y, fit=True, simplify=True), pickled["scorer"]:
        dags, _ = scorer.fit_constants(isr.parse("x*4 + x + 3*y/2", NAMES))
        assert (scorer.hits, scorer.misses) == (1, 3)
        assert np.allclose(isr.evaluate(dags, dict(zip(NAMES, np.transpose(X), strict=True))), Y)


def test_a_stored_seen_by_fixed_values(pickled):
    for seen in isr.Seen.load(FROZEN / "1.1" / "fixed_seen.npz"), pickled["seen"]:
        assert seen.by_value == "fixed"
        assert seen.contains(isr.parse(["5*x^3", "3*x^2", "x^2"])).tolist() == [True, False, True]
