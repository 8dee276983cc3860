"""The constants of the elementary functions, derived in exact arithmetic."""

from collections.abc import Callable
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import cache
from math import cos, floor, frexp, isqrt, pi

import numpy as np
from numpy.polynomial.polynomial import polymul, polysub

PI = Fraction("3.14159265358979323846264338327950288419716939937510582097494")
LN2 = Fraction("0.69314718055994530941723212145817656807550013436025525412068")
ROOT_PI = Fraction(isqrt(floor(PI * 4**100)), 2**100)
_EXTRA_TERMS = 6  # of a Taylor series, and more until one is far below the last bit
_NEGLIGIBLE = 2.0**-64
_DIGITS = 60  # an interpolation loses about half of them


def split(number: Fraction, digits: int, n_parts: int) -> list[float]:
    """Positive floats of `digits` bits, largest first, whose sum is all but `number`."""
    parts = []
    for _ in range(n_parts):
        unit = Fraction(2) ** (frexp(number)[1] - digits)
        parts.append(float(floor(number / unit) * unit))
        number -= Fraction(parts[-1])
    return parts


@cache
def economize(taylor: Callable[[int], Fraction], low: float, high: float, n: int) -> list[float]:
    """The n coefficients, lowest first, of a near-best polynomial for a series on [low, high].

    Each term past those is traded for the lower terms of a Chebyshev polynomial, which is the
    polynomial of its degree that stays closest to zero.
    """
    start, width = Fraction(low), Fraction(high) - Fraction(low)
    unit = np.array([-1 - 2 * start / width, 2 / width])
    chebyshev = [np.array([Fraction(1)]), unit]
    length = n + _EXTRA_TERMS
    while abs(taylor(length)) * max(-low, high) ** length > _NEGLIGIBLE:
        length += 1
    series = np.array([taylor(power) for power in range(length)])
    while len(chebyshev) < len(series):
        chebyshev.append(polysub(2 * polymul(unit, chebyshev[-1]), chebyshev[-2]))
    for traded in reversed(chebyshev[n:]):
        series = (series - traded * (series[-1] / traded[-1]))[:-1]
    return [float(coefficient) for coefficient in series]


@cache
def interpolate(
    function: Callable[[Decimal], Decimal], low: float, high: float, n: int
) -> list[float]:
    """As `economize`, for a function without a handy series: it is met at Chebyshev's points."""
    spread = [(1 + cos(pi * (index + 0.5) / n)) / 2 for index in range(n)]
    with localcontext(Context(_DIGITS)):
        points = np.array([Decimal(low + share * (high - low)) for share in spread])
        slopes = np.array([function(point) for point in points])
        for order in range(1, n):  # Newton's divided differences
            slopes[order:] = np.diff(slopes[order - 1 :]) / (points[order:] - points[:-order])
        series = slopes[-1:]
        for point, slope in zip(points[-2::-1], slopes[-2::-1], strict=True):
            series = np.append(slope, series) - np.append(point * series, 0)
    return [float(coefficient) for coefficient in series]
