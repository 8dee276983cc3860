"""The shapes of log2, log10 and log1p, and the order of a sum."""

import numpy as np
import pytest

import isalsr_fast as isr

DTYPES = [np.float64, np.float32]


def values_of(formula, dtype=np.float64, rules="ieee", **columns):
    return isr.evaluate(isr.parse(formula, operators=rules), columns, dtype=dtype)[0]


def exact_powers(base, dtype):
    info = np.finfo(dtype)
    low, high = (int(np.emath.logn(base, float(x))) for x in (info.smallest_normal, info.max / 2))
    exponents = np.arange(low, high + 1)
    return exponents, np.array([float(f"1e{n}") if base == 10 else 2.0**n for n in exponents])


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("rules", ["ieee", "protected", "bingo"])
@pytest.mark.parametrize("base", [2, 10])
def test_every_power_has_a_whole_logarithm(base, rules, dtype):
    n, x = exact_powers(base, dtype)
    log, y = f"log{base}", np.full(len(x), 3.0)
    cases = {
        f"floor({log}(x))": n,
        f"ceil({log}(x))": n,
        f"7*{log}(x)": 7 * n,
        f"y*{log}(x)*5": 15 * n,
        f"{log}(x)/y": n.astype(dtype) / dtype(3),
        f"{log}(x)*{log}(x)": n * n,
        f"1 - {log}(x) + 0*log(x)": 1 - n,
        f"log2(y + 5)*{log}(x)*log10(y + 997)": 9 * n,
    }
    for formula, expected in cases.items():
        np.testing.assert_array_equal(values_of(formula, dtype, rules, x=x, y=y), expected, formula)


def test_the_shapes_are_found_in_any_order_of_nodes_and_edges():
    dags = isr.parse(["floor(3*log2(x))", "floor(log10(125*x))", "log2(x)*log2(8*x)", "log2(8)"])
    for same in (dags, isr.canonicalize(dags).dags, isr.canonicalize(dags, "fast").dags):
        assert isr.evaluate(same, [8]).ravel().tolist() == [9, 3, 18, 3]
    many = isr.parse("*".join(f"log2(x + {n} - {n})/3" for n in range(2, 200)))
    assert isr.evaluate(many, [8])[0, 0] == pytest.approx(1, rel=1e-14)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", ["log2", "log10", "log1p"])
def test_logarithms_agree_with_numpy(name, dtype):
    rng, powers = np.random.default_rng(0), exact_powers(2, dtype)[1].astype(dtype)
    beside = [np.nextafter(powers, dtype(side)) for side in (0, np.inf)]
    special = [0, -1, -2, np.inf, -1e-20, -0.999]
    x = np.concatenate([10 ** rng.uniform(-30, 30, 2000), *beside, special]).astype(dtype)
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x.astype(float)).astype(dtype)
    values = values_of(f"{name}(x)", dtype, x=x)
    np.testing.assert_allclose(values, expected, rtol=3 * np.finfo(dtype).eps)
    np.testing.assert_array_equal(np.floor(values), np.floor(expected))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("rules", ["ieee", "protected"])
def test_log1p_keeps_what_is_tiny(rules, dtype):
    cases = {"log1p(a)": 1, "log(1 + a)": 1, "log(1 - a)": -1, "log1p(-a)": -1, "log1p(3*a)": 3}
    cases |= {"log1p(a + b)": 5, "log1p(a - b)": -3, "2*log1p(a) + log1p(1e-20)": 3}
    cases["log(1 - 1 + a)"] = 1e20 * np.log(1e-20)  # its 1 is not added last
    for formula, times in cases.items():
        value = values_of(formula, dtype, rules, a=[1e-20], b=[4e-20])[0]
        assert value == pytest.approx(times * 1e-20, rel=4 * float(np.finfo(dtype).eps), abs=0), (
            formula
        )


def test_an_engine_s_set_rounds_as_the_engine_does():
    assert values_of("log(x + 1)", rules="deap", x=[1e-20]).tolist() == [0]


def test_protection_holds_for_the_shapes():
    x = [-8, 0, -1, -9]
    assert values_of("log2(x)", rules="protected", x=x)[:3].tolist() == [3, 0, 0]
    assert values_of("log2(x + 1)", rules="protected", x=x)[1:].tolist() == [0, 0, 3]
    assert values_of("log2(x)", rules="gplearn", x=[2.0**-12]).tolist() == [0]


def test_slopes_and_fits_see_the_exact_values():
    dags = isr.parse("2.5*floor(log2(x))")
    assert isr.differentiate(dags, [8])[0][dags.constants[0] == 2.5].tolist() == [[3]]
    slopes = isr.differentiate(isr.parse(["log2(x)", "log10(x)", "log1p(x)"]), [8], "variables")
    np.testing.assert_allclose(slopes.ravel(), [1 / np.log(2**8), 1 / np.log(1e8), 1 / 9])
    x = 2.0 ** np.arange(1, 40)
    fit = isr.fit_constants(dags, x, 4 * np.log2(x))
    assert fit.loss[0] < 1e-20 and 4 in fit.dags.constants[0].round(9)
    freed = isr.parse(["log2(x)", "log1p(x)"]).with_constants(fixed=False)
    assert isr.fit_constants(freed[0], x, 3 * np.log(x)).dags.constants[0] == pytest.approx([3])
    assert isr.fit_constants(freed[1], x, np.log(x + 3)).dags.constants[0] == pytest.approx([3])


@pytest.mark.parametrize("n_terms", [3, 5, 200])
@pytest.mark.parametrize("sum_first", [False, True])
def test_a_sum_is_added_in_the_order_of_its_edges(n_terms, sum_first):
    """Each term is a variable, a constant, or a negated variable. Large ones hide the small."""
    rng = np.random.default_rng(n_terms)
    for _ in range(20):
        terms = rng.choice([1.7e9, -1.7e9, 1e-3, 0.3], n_terms)
        kinds = rng.choice(list("xkg"), n_terms)
        labels = "".join(kind for kind in kinds if kind != "x")
        total = n_terms + (0 if sum_first else len(labels))
        nodes = iter(range(n_terms + sum_first, total + len(labels) + 2))
        sources = [at if kind == "x" else next(nodes) for at, kind in enumerate(kinds)]
        edges = [(at, node) for at, node in enumerate(sources) if node != at]
        edges += [(node, total) for node in sources]
        labels = "+" + labels if sum_first else labels + "+"
        dag = isr.DagBatch([labels], [edges], n_terms, [terms[kinds == "k"]], "ieee")
        X = np.where(kinds == "g", -terms, terms)[None]
        assert isr.evaluate(dag, X)[0, 0] == terms.cumsum()[-1]


def test_a_time_stamp_is_subtracted_before_the_small_term_is_added():
    assert values_of("(t - 1.7e9) + d", t=[1.7e9], d=[0.001]).tolist() == [0.001]
    assert values_of("(t - u) + d", t=[1.7e9], u=[1.7e9], d=[0.001]).tolist() == [0.001]
