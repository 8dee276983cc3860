import numpy as np
import pytest

import isalsr_fast as isr
from tests import fit_problems as problems
from tests.support import draw_strings

x = np.linspace(0.5, 3, 100)


def fit(formula, y, data=x, options=None, **start):
    return isr.fit_constants(isr.parse(formula, parameters=start), data, y, **options or {})


def test_it_solves_as_many_problems_as_scipy():
    ours = theirs = total = 0
    for problem in problems.planted_problems(15, 4):
        enough = problems.SOLVED * problem.y.var()
        function = problems.numpy_function(problem.formula)
        theirs += sum(problems.scipy_loss(function, c, problem.y) < enough for c in problem.starts)
        dags = isr.parse(problem.formulas, problems.VARIABLES, dialect="operon")
        ours += (isr.fit_constants(dags, problems.X, problem.y).loss < enough).sum()
        total += len(problem.starts)
    assert ours >= theirs > total / 2


def test_a_step_out_of_the_domain_is_rejected():
    data = np.arange(1.0, 5)
    result = fit("log(x - c)", np.log(data - 0.9), data, c=0)
    assert result.dags.constants[0] == pytest.approx([0.9]) and result.converged[0]


def test_restarts_leave_a_saddle():
    stuck = fit("a*b*x", 6 * x, a=0, b=0)
    assert stuck.loss[0] == pytest.approx(np.mean(36 * x * x)) and not stuck.converged[0]
    freed = fit("a*b*x", 6 * x, options={"restarts": 2}, a=0, b=0)
    assert freed.dags.constants[0].prod() == pytest.approx(6) and freed.converged[0]


def test_restarts_find_a_far_minimum_and_a_valid_start():
    for formula, y in ("sin(c*x)", np.sin(6 * x)), ("log(c - x)", np.log(4 - x)):
        assert fit(formula, y, c=1).loss[0] > 0.1
        assert fit(formula, y, options={"restarts": 100}, c=1).loss[0] < 1e-20


@pytest.mark.parametrize("formula", ["a*b*x + c", "(a + b)*x + c", "a*x/b + c", "a*(b*x + c)"])
def test_redundant_constants(formula):
    result = fit(formula, 2 - 3 * x, a=1, b=1, c=1)
    assert result.loss[0] < 1e-20 and result.converged[0]


def test_a_product_of_constants_can_change_sign():
    assert fit("a*b*x", -3 * x, a=0.5, b=0.2).dags.constants[0].prod() == pytest.approx(-3)


@pytest.mark.parametrize("size", [1e-100, 1e-9, 1e9, 1e100])
def test_any_scale_of_data(size):
    result = fit("a*x + b", 2 * x + 1, x * size, a=1, b=1)
    assert result.loss[0] < 1e-20 and result.converged[0]


@pytest.mark.parametrize("n_samples", [30, 257, 20_000])
def test_weighted_polynomials_match_numpy(n_samples):
    rng, data = np.random.default_rng(0), np.linspace(0.5, 3, n_samples)
    y, weights = np.sin(3 * data) + rng.normal(0, 0.1, n_samples), rng.uniform(0, 2, n_samples)
    dags = isr.parse(" + ".join(f"1.0*x^{power}" for power in range(7)))
    result = isr.fit_constants(dags, data, y, weights=weights)
    best = np.polyval(np.polyfit(data, y, 6, w=np.sqrt(weights)), data)
    assert result.loss[0] == pytest.approx(np.average((best - y) ** 2, weights=weights), 1e-8)
    assert result.converged[0]


def test_fixed_constants_are_held_until_freed():
    dags, y = isr.parse("1.5 * x^2"), 3 * x**2.5
    held = isr.fit_constants(dags, x, y).dags
    assert held.constants.values[dags.fixed.values].tolist() == [2]
    assert held.fixed.tolist() == dags.fixed.tolist()
    freed = isr.fit_constants(dags.with_constants(fixed=False), x, y)
    assert sorted(freed.dags.constants[0]) == pytest.approx([2.5, 3])
    frozen = isr.fit_constants(dags.with_constants(fixed=True), x, y, restarts=3)
    assert frozen.dags.constants.tolist() == dags.constants.tolist() and frozen.converged[0]


def test_the_verdict():
    y = 2 * np.exp(-1.3 * x)
    assert fit("a*exp(b*x)", y, a=1, b=1).converged[0]
    assert not fit("a*exp(b*x)", y, options={"max_iterations": 2}, a=1, b=1).converged[0]
    assert not fit("floor(c*x)", y, c=1).converged[0]  # no slope to follow
    assert not fit("log(c - x)", y, c=0).converged[0]  # no loss to start from
    assert not fit("cos(c)", y, c=0).converged[0]  # a maximum
    assert fit("cos(c)", y + 2, c=1).converged[0]  # a minimum at which the slopes vanish


@pytest.mark.parametrize("rules", ["ieee", "protected", "reference"])
def test_no_loss_gets_worse_and_each_is_the_score(rules):
    dags = isr.decode(draw_strings(500, 0, "+*-/^giscelrakkkk", 40), 1, operators=rules)
    y = np.sin(x) + x
    result, before = isr.fit_constants(dags, x, y, restarts=1), isr.score(dags, x, y)
    assert (result.loss <= before).all() and (result.loss < 0.99 * before).sum() > 50
    np.testing.assert_array_equal(result.loss, isr.score(result.dags, x, y))
    assert np.isfinite(result.dags.constants.values).all()
    assert np.isfinite(result.loss[result.converged]).all()


def test_a_converged_fit_gains_nothing_from_another():
    dags = isr.parse(problems.operon_formulas(300), problems.VARIABLES, dialect="operon")
    y = problems.X[:, 0] * problems.X[:, 1]
    first = isr.fit_constants(dags, problems.X, y)
    second = isr.fit_constants(first.dags[first.converged], problems.X, y, max_iterations=1)
    assert len(second.loss) > 150
    assert np.mean(second.loss >= 0.999 * first.loss[first.converged]) > 0.98


def test_a_fit_depends_on_the_seed_but_not_on_the_batch_or_workers():
    dags = isr.parse(problems.operon_formulas(60), problems.VARIABLES, dialect="operon")

    def constants(dags, **options):
        result = isr.fit_constants(dags, problems.X, problems.X[:, 0] ** 2, restarts=2, **options)
        return result.dags.constants.tolist()

    together = constants(dags, workers=1)
    assert constants(dags[::-1], workers=3) == together[::-1]
    assert [constants(dag)[0] for dag in dags[:10]] == together[:10]
    assert constants(dags, seed=1) != together


def test_masked_rows_and_the_limit_on_constants():
    dags = isr.parse(["2*x", "(", "+".join(["1.5*x"] * 1001)], errors="mask")
    with pytest.raises(isr.RowError, match="row 2: it has 1,001 free constants"):
        isr.fit_constants(dags, x, x)
    result = isr.fit_constants(dags, x, x, errors="mask")
    assert result.dags.valid.tolist() == result.converged.tolist() == [True, False, False]
    assert result.loss.tolist() == pytest.approx([0, np.inf, np.inf])


@pytest.mark.parametrize(
    "option",
    [{"restarts": -1}, {"seed": 0.5}, {"max_iterations": 0}, {"tolerance": np.nan}, {"errors": ""}],
)
def test_bad_options_are_named(option):
    with pytest.raises(isr.InputError, match=f"{next(iter(option))} must be"):
        fit("c*x", x, options=option, c=1)


@pytest.mark.parametrize(
    ("degree", "first", "span"), [(1, 1.7e9, 60), (2, 1.7e9, 86_400), (3, 1990, 30), (4, 1990, 30)]
)
def test_a_polynomial_far_from_zero_is_fitted_or_not_converged(degree, first, span):
    u = np.linspace(0, 1, 100)
    y = np.sin(3 * u) + u
    best = np.mean((np.polyval(np.polyfit(u, y, degree), u) - y) ** 2)
    formula = " + ".join(["1.0", *(f"1.0 * t^{power}" for power in range(1, degree + 1))])
    fit = isr.fit_constants(isr.parse(formula), first + span * u, y)
    assert fit.converged[0] == (fit.loss[0] == pytest.approx(best, 1e-3)) == (degree < 4)
