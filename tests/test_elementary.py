"""Our own vectorised functions against mpmath and the C library, and the loops that they run in."""

import itertools
import math
import platform
import re

import mpmath
import numba
import numpy as np
import pytest

import isalsr_fast as isr
from isalsr_fast._kernels.values.loops import apply
from isalsr_fast._kernels.values.scores import squared_error

CIRCULAR = ["sin", "cos", "tan"]
FUNCTIONS = [*CIRCULAR, "exp", "tanh", "log", "sinh", "cosh", "cbrt", "erf", "erfc"]
FUNCTIONS += ["asin", "acos", "atan", "asinh", "acosh", "atanh"]
DTYPES = [np.float64, np.float32]


def arguments(dtype):
    rng, info = np.random.default_rng(0), np.finfo(dtype)
    anything = rng.integers(0, 256, 20_000 * info.bits // 8, np.uint8).view(dtype)
    turns = [*range(1, 2000), *(2 ** rng.uniform(10, 60, 2000)).astype(int).tolist()]
    with mpmath.workdps(50):
        quarters = np.array([float(n * mpmath.pi / 2) for n in turns], dtype)
    ends = [0, info.smallest_subnormal, info.tiny, 1, 2.0**15, 2.0**40, info.max, np.inf]
    ends += [0.5, 2, 28, 1 / info.eps, math.log(info.max) + math.log(2)]
    ends += [math.log(size) for size in (info.max, info.tiny, info.smallest_subnormal)]
    # The float64 that is nearest of all to a multiple of π/2, and two close ones of usual size.
    ends += [min(6381956970095103 * 2.0**797, float(info.max)), 45.553093477052, 321307.9594422229]
    edges = np.concatenate([quarters, np.array(ends, dtype)])
    with np.errstate(over="ignore"):
        neighbours = [np.nextafter(edges, dtype(side)) for side in (0, np.inf)]
    spans = [rng.uniform(0, top, 5000) for top in (1, 2, 20, 110, 750, 5e4, 2.0**41)]
    spans += [rng.uniform(0, 1, 2000) * float(info.tiny), 1 + rng.normal(0, 1e-4, 2000)]
    x = np.concatenate([anything[~np.isnan(anything)], edges, *neighbours, *spans], dtype=dtype)
    return np.concatenate([x, -x])


def corners(dtype):
    """Every pair of the numbers at which pow or mod has a rule of its own."""
    info = np.finfo(dtype)
    sizes = [0, info.smallest_subnormal, info.tiny, 0.5, 1 - info.epsneg, 1, 1 + info.eps, 2, 2.5]
    sizes += [3, 1 / info.eps - 0.5, 1 / info.eps + 1, 2 / info.eps, info.max, np.inf, np.nan]
    numbers = np.array([*sizes, *(-size for size in np.array(sizes))], dtype)
    return np.array(list(itertools.product(numbers, numbers))).T


def values(formula, *columns):
    """Data may not hold NaN, so `a` and `b` are NaN where a further column is negative."""
    for name in "ab":
        formula = re.sub(rf"\b{name}\b", f"({name} * sqrt({name}_is_set))", formula)
    data = {}
    for name, column in zip("ab", columns, strict=False):
        data[name] = np.where(np.isnan(column), 1, column)
        data[f"{name}_is_set"] = np.where(np.isnan(column), -1, 1)
    return isr.evaluate(isr.parse(formula), data, dtype=columns[0].dtype)[0]


def worst_ulps(formula, rough, exact, *columns):
    """`rough` judges signs, inf and NaN. Where we differ from it most, `exact` judges."""
    ours, columns = values(formula, *columns), np.array(columns, float)
    with np.errstate(all="ignore"):
        expected = rough(*columns).astype(ours.dtype)
    finite = np.isfinite(expected)
    np.testing.assert_array_equal(ours[~finite], expected[~finite])
    ours, expected, columns = ours[finite], expected[finite], columns[:, finite]
    np.testing.assert_array_equal(np.signbit(ours), np.signbit(expected))
    ulp = np.spacing(np.minimum(abs(expected), np.finfo(ours.dtype).max / 1.5)).astype(float)
    distance = abs(ours - expected) / ulp
    assert distance.max() <= 8
    worst = np.argsort(-distance, kind="stable")[: min(400, np.count_nonzero(distance))]
    with mpmath.workprec(80):
        errors = [abs(exact(*columns[:, at]) - float(ours[at])) / ulp[at] for at in worst]
    return float(max(errors, default=0))


def worst_ulps_of(name, dtype):
    def real_cbrt(x):
        return mpmath.sign(x) * mpmath.cbrt(abs(x))

    def of_the_c_library(x):
        return math.nan if name in CIRCULAR and math.isinf(x) else getattr(math, name)(x)

    # Huge angles are left to the C library. NumPy does the same only on some processors.
    use_numpy = hasattr(np, name) and name not in CIRCULAR
    rough = getattr(np, name) if use_numpy else np.vectorize(of_the_c_library)
    exact = real_cbrt if name == "cbrt" else getattr(mpmath, name)
    return worst_ulps(f"{name}(a)", rough, exact, arguments(dtype))


def worst_ulps_of_pow(dtype):
    """The bases are of any size, or near 1 or √2. The powers reach past both ends of the range."""
    rng, info = np.random.default_rng(0), np.finfo(dtype)
    least = math.log(info.smallest_subnormal)
    logs = [rng.uniform(least, math.log(info.max), 20_000), rng.uniform(-1, 1, 20_000)]
    logs += [rng.normal(0, 1e-4, 10_000), rng.normal(math.log(2) / 2, 0.01, 20_000)]
    logs = np.concatenate(logs)
    a, b = np.exp(logs), rng.uniform(least - 3, 3 - least, len(logs)) / logs
    pairs = np.hstack([(a, b), (-a, np.rint(b)), rng.uniform(-4, 4, (2, 20_000))]).astype(dtype)
    return worst_ulps("a^b", np.power, mpmath.power, *pairs)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", FUNCTIONS)
def test_within_four_ulp(name, dtype):
    assert worst_ulps_of(name, dtype) <= 4


@pytest.mark.parametrize("dtype", DTYPES)
def test_pow_is_within_one_ulp_and_has_the_special_cases_of_c(dtype):
    assert worst_ulps_of_pow(dtype) < 1
    assert worst_ulps("a^b", np.power, mpmath.power, *corners(dtype)) < 1


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_power_that_a_float_can_hold_is_exact(dtype):
    info = np.finfo(dtype)
    most = 2 ** (info.nmant + 1)
    cases = [(2, n, 2.0**n) for n in range(info.minexp - info.nmant, info.maxexp)]
    cases += [(10, n, 10**n) for n in range(23) if 5**n < most]
    for root, down, up in itertools.product(range(1, 200), (1, 2, 4), range(34)):
        if max(root**down, root**up) < most:
            cases.append((root**down, up / down, root**up))
    a, b, expected = np.array(cases, float).astype(dtype).T
    np.testing.assert_array_equal(values("a^b", a, b), expected)
    x = arguments(dtype)
    np.testing.assert_array_equal(values("a^b", x, np.ones_like(x)), x)
    roots = np.outer(np.arange(-255, 256), 2.0 ** np.arange(-40, 30)).ravel().astype(dtype)
    np.testing.assert_array_equal(values("cbrt(a)", roots * roots * roots), roots)


def test_a_cube_root_written_as_a_power_is_whole():
    assert isr.evaluate(isr.parse("x^(1/3)"), [8, 27]).tolist() == [[2, 3]]


def test_the_slope_of_a_power_outlasts_its_range():
    a, b = np.array([(0, 1), (0, 2.5), (0, 0.5), (0, 0), (1e-200, 2), (1e200, 2), (-2, 3)]).T
    slopes = isr.differentiate(isr.parse("a^b"), {"a": a, "b": b}, "variables")[0, 0]
    assert slopes.tolist() == [1, 0, np.inf, 0, 2e-200, 2e200, 12]


@pytest.mark.parametrize("dtype", DTYPES)
def test_mod_is_numpys_to_the_bit(dtype):
    rng, x = np.random.default_rng(0), arguments(dtype)
    b = rng.normal(0, 3, 20_000).astype(dtype)
    multiples = b * np.rint(rng.choice([-1, 1], len(b)) * 2 ** rng.uniform(0, 60, len(b)))
    a, b = np.hstack([corners(dtype), (x, rng.permutation(x)), (multiples, b)]).astype(dtype)
    with np.errstate(all="ignore"):
        expected = np.mod(a, b)
    ours = values("mod(a, b)", a, b)
    np.testing.assert_array_equal(ours, expected)
    assert (np.signbit(ours) == np.signbit(expected))[expected == 0].all()


@pytest.mark.parametrize("dtype", DTYPES)
def test_nan_goes_through(dtype):
    dags = isr.parse([f"{name}(x - x)" for name in FUNCTIONS])
    assert np.isnan(isr.evaluate(dags, [np.inf], dtype=dtype)).all()


@pytest.mark.parametrize("dtype", DTYPES)
def test_a_value_does_not_depend_on_its_neighbours(dtype):
    dags = isr.parse([*(f"{name}(x)" for name in FUNCTIONS), "x^0.3", "x^x", "mod(x, 0.3)"])
    x = np.geomspace(0.01, 50, 64)
    alone = isr.evaluate(dags, x, dtype=dtype)
    for neighbour in 1e30, 0, -3, np.inf:
        mixed = np.column_stack([np.full(64, neighbour), x]).ravel()
        np.testing.assert_array_equal(isr.evaluate(dags, mixed, dtype=dtype)[:, 1::2], alone)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_the_loops_are_simd():
    @numba.njit
    def run(block, opcode, address):
        apply(block, opcode, 4, address, ((address, 64), (address, 64)), (address, address))
        return squared_error(block, block[1:], block[2:])

    run.compile((numba.float64[::1], numba.int64, numba.int64))
    assembly = run.inspect_asm(run.signatures[0])
    arithmetic = re.findall(r"\bv?(add|sub|mul|div|sqrt|fn?madd\d+)([ps])d\b", assembly)
    packed = [name for name, kind in arithmetic if kind == "p"]
    assert {"add", "sub", "mul", "div", "sqrt"} <= set(packed)
    assert len(packed) > 20 * (len(arithmetic) - len(packed))
    # All but gamma are for rare operands, such as huge angles.
    named = set(re.findall(r"\$_?(\w+)\b", assembly))
    in_libm = {*FUNCTIONS, "pow", "fmod", "tgamma"}
    assert named & in_libm == {"tgamma", "fmod", "sin", "cos", "tan"}
