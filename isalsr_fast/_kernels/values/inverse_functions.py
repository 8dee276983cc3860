"""The inverses of the circular and the hyperbolic functions, on whole vectors."""

import math
from fractions import Fraction

from isalsr_fast._kernels.values.elementary import horner, shared_log
from isalsr_fast._kernels.values.float_pairs import FloatPair
from isalsr_fast._kernels.values.lanes import DOUBLE, SINGLE, Lanes, fma, native, subroutine, where
from isalsr_fast._kernels.values.series import PI, economize
from isalsr_fast._kernels.values.special_functions import share_lost

_ATAN_TERMS = {DOUBLE: 12, SINGLE: 5}
_MAX_TANGENT = 0.5  # the least at which y - x below is exact


def _atan_series(power: int) -> Fraction:
    """(atan(t) - t)/t³, in powers of t²."""
    return Fraction((-1) ** (power + 1), 2 * power + 3)


@subroutine
def _angle(y: Lanes, x: Lanes) -> Lanes:
    """The angle of a point with x, y ≥ 0. It is first turned back by 0, π/4 or π/2."""
    flat, steep = y <= _MAX_TANGENT * x, x < _MAX_TANGENT * y
    t = where(flat, y, where(steep, -x, y - x)) / where(flat, x, where(steep, y, y + x))
    eighths = where(flat, 0.0, where(steep, 2.0, x.like(1.0)))
    terms = economize(_atan_series, 0, _MAX_TANGENT**2, _ATAN_TERMS[x.element])
    eighth, square = FloatPair.of(PI / 4, x), t * t
    small = fma(t * square, horner(square, terms), eighths * eighth.low)
    return fma(eighths, eighth.high, t + small)


def _other_leg(x: Lanes) -> Lanes:
    return native("sqrt", fma(-x, x, 1.0))


def atan(x: Lanes) -> Lanes:
    return native("copysign", _angle(abs(x), x.like(1.0)), x)


def asin(x: Lanes) -> Lanes:
    return native("copysign", _angle(abs(x), _other_leg(x)), x)


def acos(x: Lanes) -> Lanes:
    angle, half_turn = _angle(_other_leg(x), abs(x)), FloatPair.of(PI, x)
    return where(x < 0.0, half_turn.high - (angle - half_turn.low), angle)


@subroutine
def _log1p(x: Lanes) -> Lanes:
    return shared_log(x + 1.0) + share_lost(x, x.like(1.0))


def _area(x: Lanes, excess: Lanes) -> Lanes:
    """log(1 + excess), where that sum nears 2x as x grows. `excess` may have overflowed by then."""
    huge = x > 1 / float(x.format.eps)
    return _log1p(where(huge, x, excess)) + where(huge, math.log(2), x.like(0.0))


def asinh(x: Lanes) -> Lanes:
    size = abs(x)
    excess = fma(size, size / (1.0 + native("sqrt", fma(x, x, 1.0))), size)
    return native("copysign", _area(size, excess), x)


def acosh(x: Lanes) -> Lanes:
    excess = x - 1.0 + native("sqrt", fma(x, x, -1.0))
    return _area(x, where(x < 1.0, math.nan, excess))


def atanh(x: Lanes) -> Lanes:
    size = abs(x)
    return native("copysign", 0.5 * _log1p((size + size) / (1.0 - size)), x)
