import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import isalsr_fast as isr
from isalsr_fast._search import lookup
from tests.datasets import SAMPLES, read_lines
from tests.support import draw_strings, twin_of
from tests.twin.nauty import certificate

X = np.random.default_rng(0).uniform(0.5, 2, (60, 2))
x, z = X.T
y = 2 * np.sin(x) - 3 * z + 5


def parse(*formulas, **options):
    return isr.parse(formulas, **{"variables": ["x", "z"]} | options)


def counts(scorer):
    return len(scorer), scorer.hits, scorer.misses


@pytest.mark.parametrize(
    "options",
    [{"metric": metric} for metric in ("mse", "rmse", "nrmse", "mae", "r2")]
    + [{"weights": x}, {"linear_scaling": True}],
    ids=lambda options: options.get("metric", next(iter(options))),
)
def test_cached_scores_equal_direct_ones(options):
    dags = isr.parse(read_lines(SAMPLES / "engines/gplearn_nguyen5.txt.gz"), dialect="gplearn")
    scorer = isr.Scorer(X, y, **options)
    cached = np.concatenate([scorer(dags[start : start + 70]) for start in range(0, len(dags), 70)])
    np.testing.assert_allclose(cached, isr.score(dags, X, y, **options), rtol=1e-9)
    np.testing.assert_array_equal(scorer(dags), cached)


def test_each_class_of_nauty_is_computed_once(monkeypatch):
    dags, computed = isr.decode(draw_strings(900, 0, "+*sk", 5), 2), []

    def spy(dags, *arguments, score_data=lookup.score_data, **options):
        computed.extend(certificate(twin_of(dags, row)) for row in range(len(dags)))
        return score_data(dags, *arguments, **options)

    monkeypatch.setattr(lookup, "score_data", spy)
    scorer = isr.Scorer(X, y)
    for start in range(0, 900, 100):
        scorer(dags[start : start + 100])
    classes = {certificate(twin_of(dags, row)) for row in range(900)}
    assert sorted(computed) == sorted(classes)
    assert counts(scorer) == (len(classes), 900 - len(classes), len(classes))


def test_each_caller_gets_the_constants_in_their_own_order():
    scorer = isr.Scorer(X, y, fit=True)
    scorer(parse("1.1*sin(x) + 1.2*z + 1.3"))
    asked = parse("7 + z*8 + sin(x)*9", "z*7 + 8*sin(x) + 9")
    dags, scores = scorer.fit_constants(asked)
    for row, wanted in enumerate([{7: 5, 8: -3, 9: 2}, {7: -3, 8: 2, 9: 5}]):
        np.testing.assert_allclose(dags.constants[row], [wanted[c] for c in asked.constants[row]])
    assert scores.max() < 1e-20 and counts(scorer) == (1, 2, 1)


@pytest.mark.parametrize("metric", ["mse", "mae"])
def test_the_score_is_that_of_the_constants_handed_back(metric):
    rng = np.random.default_rng(1)
    dags = isr.decode(draw_strings(1500, 1, "+*kk", 8), 2)
    offsets = dags.constants.offsets
    values, held = rng.integers(1, 3, offsets[-1]) / 2, rng.random(offsets[-1]) < 0.3
    dags = dags.with_constants(isr.Ragged(values, offsets), isr.Ragged(held, offsets))
    scorer = isr.Scorer(X, y, metric, fit=True)
    for refit in False, True:
        fitted, scores = scorer.fit_constants(dags, refit=refit)
        np.testing.assert_allclose(isr.score(fitted, X, y, metric), scores, rtol=1e-9)
        np.testing.assert_array_equal(fitted.constants.values[held], values[held])
    assert scorer.hits > 1000


def test_a_cube_never_gets_the_result_of_a_square():
    scorer = isr.Scorer(X, 4 * x**2, fit=True)
    square, cube, free = (*parse("2*x^2", "2*x^3"), parse("2*x^3").with_constants(fixed=False))
    assert scorer(square)[0] < 1e-20
    assert scorer(cube)[0] == pytest.approx(np.linalg.lstsq(x[:, None] ** 3, 4 * x**2)[1][0] / 60)
    assert scorer(free)[0] < 1e-20
    assert counts(scorer) == (3, 0, 3)


def test_a_constant_that_cannot_be_fitted_does_not_spoil_its_structure():
    scores = isr.Scorer(X, 3 * x, fit=True)(parse("nan * x", "2 * x"))
    assert scores[0] == np.inf and scores[1] < 1e-20


@pytest.mark.parametrize(("metric", "perfect"), [("mse", 0), ("r2", 1)])
def test_a_refit_keeps_the_better_result(metric, perfect):
    scorer = isr.Scorer(X, np.sin(9 * x), metric, fit=True)
    stuck = scorer(parse("sin(1.5*x)"))[0]
    assert abs(stuck - perfect) > 0.1
    assert scorer(parse("sin(8.8*x)"))[0] == stuck
    for starts in ["sin(2.5*x)", "sin(8.8*x)", "sin(20.5*x)"], ["sin(1.5*x)"]:
        dags, scores = scorer.fit_constants(parse(*starts), refit=True)
        np.testing.assert_allclose(dags.constants.values, 9)
        np.testing.assert_allclose(scores, perfect, atol=1e-12)
    assert counts(scorer) == (1, 1, 5)


def test_restarts_leave_a_bad_start():
    plain, restarted = (isr.Scorer(X, np.sin(6 * x), fit=True, restarts=n) for n in (0, 100))
    assert plain(parse("sin(1.5*x)"))[0] > 0.1
    assert restarted(parse("sin(1.5*x)"))[0] < 1e-12


@pytest.mark.parametrize("fit", [False, True])
def test_the_cap_holds_and_spares_what_is_in_use(fit):
    scorer, favourite = isr.Scorer(X, y, fit=fit, max_bytes=8000), parse("2*tanh(x) + 3")
    wanted = scorer(favourite)
    for seed in range(40):
        dags = isr.random_dags(
            10, 5, variables=["x", "z"], labels="+*k", operators="ieee", seed=seed
        )
        dags, scores = scorer.fit_constants(dags) if fit else (dags, scorer(dags))
        np.testing.assert_allclose(scores, isr.score(dags, X, y), rtol=1e-9)
        misses = scorer.misses
        assert scorer(favourite) == wanted and scorer.misses == misses
        assert scorer.nbytes <= 8000
    assert 20 < len(scorer) < scorer.misses


@pytest.mark.parametrize("fit", [False, True])
def test_masked_and_empty_batches(fit):
    scorer = isr.Scorer(X, y, "r2", fit)
    assert scorer([], n_vars=2).shape == (0,)
    assert scorer(["?"], n_vars=2, errors="mask").tolist() == [-np.inf]
    scores = scorer(["Vs", "V", "Vs", None], n_vars=2, errors="mask")
    assert np.isfinite(scores).tolist() == [True, False, True, False]
    assert counts(scorer) == (1, 1, 1)
    with pytest.raises(isr.RowError, match="row 1"):
        scorer(["Vs", "V"], n_vars=2)


def test_a_row_too_large_to_fit_is_named_by_its_place_in_the_batch():
    scorer, strings = isr.Scorer(X, y, fit=True), ["Vk", "Vk", "Vk" * 3000]
    assert scorer.fit_constants(strings, n_vars=2, errors="mask").dags.errors.keys() == {2}
    with pytest.raises(isr.RowError, match=r"row 2.*free constants"):
        scorer(strings, n_vars=2)


@pytest.mark.parametrize("fit", [False, True])
def test_variables_are_aligned_by_name(fit):
    scorer = isr.Scorer(pd.DataFrame({"note": "text", "z": z, "x": x}), y, fit=fit)
    for formula, values in ("sin(z)", np.sin(z)), ("sin(x)", np.sin(x)), ("x / z", x / z):
        assert scorer(isr.parse(formula))[0] == pytest.approx(np.mean((values - y) ** 2))


def test_a_refused_batch_changes_nothing():
    scorer = isr.Scorer(X, y)
    with pytest.raises(isr.InputError, match="columns"):
        scorer("Vs", n_vars=3)
    scorer("Vs", n_vars=2)
    with pytest.raises(isr.InputError, match="operator set"):
        scorer(isr.decode("Vs", 2, operators="ieee"))
    assert counts(scorer) == (1, 0, 1)


def test_operators_of_one_name_but_other_code_are_refused():
    ieee, scorer = isr.OperatorSet("ieee"), isr.Scorer(X, y)
    scorer(parse("x", operators=ieee.extend("own", math.sin)))
    with pytest.raises(isr.InputError, match="operator set"):
        scorer(parse("own(x)", operators=ieee.extend("own", math.cos)))


def test_an_interrupted_call_leaves_no_key_without_its_score(monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    scorer = isr.Scorer(X, y)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(lookup, "score_data", interrupt)
        scorer(parse("x"))
    assert scorer(parse("x"))[0] == pytest.approx(np.mean((x - y) ** 2))


def test_later_changes_to_the_data_do_not_reach_it():
    mine, target = X.copy(), y.copy()
    scorer = isr.Scorer(mine, target)
    mine[:], target[:] = 0, 0
    assert scorer(parse("x"))[0] == pytest.approx(np.mean((x - y) ** 2))


def test_threads_may_share_one():
    scorer, batches = isr.Scorer(X, y), [draw_strings(300, seed, "+*s", 6) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        scores = list(pool.map(lambda batch: scorer(batch, n_vars=2), batches))
    np.testing.assert_allclose(scores, [isr.score(batch, X, y, n_vars=2) for batch in batches])
    assert scorer.hits + scorer.misses == 2400 and scorer.misses == len(scorer)


@pytest.mark.parametrize(
    "data",
    [X, pd.DataFrame({"z": z, "note": "text", "x": x}), {"x": x, "z": z, "tags": [[], [1]] * 30}],
    ids=type,
)
def test_it_pickles_and_saves(data, tmp_path):
    options = {"metric": "mae", "fit": True, "weights": 3 * z}
    scorer, dags = isr.Scorer(data, y, **options), parse("2*x + 3", "z", "2*sin(3*z)")
    wanted = scorer.fit_constants(dags)
    pickle.loads(pickle.dumps(scorer)).save(tmp_path / "scores")
    loaded = isr.Scorer.load(tmp_path / "scores", data, y, **options)
    for copy in pickle.loads(pickle.dumps(scorer)), loaded:
        found = copy.fit_constants(dags[::-1])
        assert found.scores.tolist() == wanted.scores[::-1].tolist()
        assert found.dags.constants.tolist() == wanted.dags.constants.tolist()[::-1]
        assert counts(copy) == (3, 3, 3)
        assert copy(parse("x"))[0] == pytest.approx(np.average(abs(x - y), weights=z))
        with pytest.raises(isr.InputError, match="operator set"):
            copy(parse("x", operators="protected"))


def test_a_file_of_the_first_release_opens():
    data = np.arange(1.0, 5.0)
    scorer = isr.Scorer.load(SAMPLES / "scorer_v1.npz", data, 3 * data + 2, fit=True)
    dags, _ = scorer.fit_constants(isr.parse("7*x + 8"))
    np.testing.assert_allclose(sorted(dags.constants[0]), [2, 3])
    assert counts(scorer) == (1, 1, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"X": X[:, ::-1]}, "other data"),
        ({"X": {"z": x, "x": z}}, "other data"),
        ({"y": np.nextafter(y, 0)}, "other data"),
        ({"weights": x}, "other data"),
        ({"metric": "mae"}, "metric='mse', not 'mae'"),
        ({"fit": True}, "fit=False"),
        ({"linear_scaling": True}, "linear_scaling=False"),
        ({"dtype": "float32"}, "dtype='float64'"),
    ],
)
def test_a_file_of_other_data_or_another_metric_is_refused(change, message, tmp_path):
    isr.Scorer(X, y).save(tmp_path / "scores")
    with pytest.raises(isr.InputError, match=message):
        isr.Scorer.load(tmp_path / "scores", **{"X": X, "y": y} | change)


def test_numpy_numbers_as_options_can_be_saved(tmp_path):
    isr.Scorer(X, y, fit=np.True_, restarts=np.int64(1)).save(tmp_path / "scores")
    assert len(isr.Scorer.load(tmp_path / "scores", X, y, fit=True)) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "l2"}, "metric"),
        ({"max_bytes": 10}, "max_bytes"),
        ({"restarts": -1}, "restarts"),
        ({"fit": True, "linear_scaling": True}, "choose one"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(isr.InputError, match=message):
        isr.Scorer(X, y, **options)


def test_fitting_must_be_asked_for():
    with pytest.raises(isr.InputError, match="fit=True"):
        isr.Scorer(X, y).fit_constants(parse("2*x"))
