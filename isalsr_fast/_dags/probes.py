"""Points at which two functions of floats that differ at all are likely to differ."""

import contextlib
import math
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from isalsr_fast._base.ragged import freeze
from isalsr_fast._kernels.base.jit import Array

_PLAIN = (1.0, 2.0, 0.7, 3.3, 0.03, 60.0, 600.0, 5e-4, 1e-7, 1e-11, 1e18, 1e-30)
_NOT_FINITE = (math.inf, -math.inf, math.nan)
# People set thresholds at round numbers, and every one of ours is among these.
_ROUND = [float(f"{digit}e{power}") for power in range(-20, 21) for digit in (1, 5)]
_TIES = (1.5, 2.5)  # of rounding
_DENSE = np.geomspace(1.3e-20, 1.3e20, 81)
_FAR = [10.0**power for power in range(-300, 301, 20)]
# The other operands, while one goes through every magnitude. No sum of them cancels.
_PARTNERS = (1.9, -0.73)
_MANY_OPERANDS_PROBES = 500
_RELATIVE_TOLERANCE = 1e-9


def _both_signs(magnitudes: Sequence[float]) -> list[float]:
    return [sign * magnitude for magnitude in magnitudes for sign in (1, -1)]


@cache
def probe_points(arity: int) -> Array:
    """One row of operands for each probe. The plainest come first, since a message quotes one."""
    plain = [0.0, *_both_signs(_PLAIN)]
    if arity <= 2:
        finite = list(product(plain, repeat=arity))
        odd = [point for point in product([*plain, *_NOT_FINITE], repeat=arity) if _is_odd(point)]
    else:  # moderate numbers, since the order of a long sum is ours to choose
        draws = np.random.default_rng(0)
        finite = list(draws.integers(-8, 9, (_MANY_OPERANDS_PROBES, arity)) / 4)
        odd = list(draws.choice([0.0, 1.0, -2.0, *_NOT_FINITE], (_MANY_OPERANDS_PROBES, arity)))
    beside = [*np.nextafter(_ROUND, 0), *np.nextafter(_ROUND, math.inf)]
    sweep = _both_signs([*_ROUND, *_TIES, *_DENSE, *_FAR, *beside])
    partners = _PARTNERS if arity > 1 else _PARTNERS[:1]
    swept = [
        np.where(np.arange(arity) == place, np.c_[sweep], partner)
        for place, partner in product(range(arity), partners)
    ]
    return freeze(np.concatenate([finite, *swept, odd]))


def _is_odd(point: Sequence[float]) -> bool:
    return not all(map(math.isfinite, point))


def call_on_points(
    function: Callable[..., Any], points: Array, conversions: Sequence[Callable[[float], Any]]
) -> tuple[Array, Array]:
    """The function's values, and where it raises for every conversion of the operands.

    There its value is NaN, as it is for a complex result.
    """

    def value_at(point: list[float]) -> float | None:
        for convert in conversions:
            with contextlib.suppress(Exception):
                value = np.asarray(function(*map(convert, point))).item()
                return math.nan if isinstance(value, complex) else float(value)
        return None

    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        values = list(map(value_at, points.tolist()))
    return np.array(values, np.float64), np.array([value is None for value in values])


def differ(first: Array, second: Array) -> Array:
    """Where two functions' values are not the same but for rounding. NaN equals NaN."""
    least = np.finfo(np.float64).tiny  # smaller numbers have too few digits
    with np.errstate(all="ignore"):
        return ~np.isclose(first, second, _RELATIVE_TOLERANCE, least, equal_nan=True)


def word_point(point: Array) -> str:
    """With every digit, since the probe may lie just beside a round number."""
    return "({})".format(", ".join(repr(operand).removesuffix(".0") for operand in point.tolist()))
