"""pow and cbrt on whole vectors. A result that a float can hold is exact."""

import math
from fractions import Fraction

from isalsr_fast._kernels.values.elementary import (
    MAX_RATIO_SQUARED,
    exp_limit,
    exp_tail,
    horner,
    reduce_by,
    shared_exp,
    shared_log,
    split_any,
    times_power_of_two,
)
from isalsr_fast._kernels.values.float_pairs import FloatPair
from isalsr_fast._kernels.values.lanes import (
    DOUBLE,
    SINGLE,
    Lanes,
    fma,
    is_whole,
    native,
    subroutine,
    where,
    where_rarely,
)
from isalsr_fast._kernels.values.series import LN2, economize

_ATANH_TERMS = {DOUBLE: 8, SINGLE: 3}


def _atanh_series(power: int) -> Fraction:
    """(atanh(s) - s - s³/3)/s⁵, in powers of s²."""
    return Fraction(1, 2 * power + 5)


def _half_log(x: Lanes) -> FloatPair:
    """log(x)/2 with ten more bits than a float has: exp magnifies its error up to 745 times."""
    twos, f = split_any(x)
    # log(1 + f)/2 = atanh(s + lost), where s + lost = f/(2 + f).
    inverse = 1.0 / (f + 2.0)
    s = f * inverse
    lost = fma(-s, f, fma(s, -2.0, f)) * inverse
    square = FloatPair.product(s, s)
    z = square.high
    terms = economize(_atanh_series, 0, MAX_RATIO_SQUARED, _ATANH_TERMS[x.element])
    factor = FloatPair.of(Fraction(1, 3), x).plus_smaller(z * horner(z, terms))
    first = FloatPair(s, lost * horner(z, [1.0, 1.0, 1.0]))  # the slope of atanh is 1/(1 - s²)
    atanh = first.plus_smaller(square.times(s).times(factor))
    return FloatPair.of(LN2 / 2, x).times(twos).plus_smaller(atanh)


def _exp_of_pair(x: FloatPair) -> Lanes:
    """The error before the last rounding is too small to move a result off a float."""
    twos, whole, rest = reduce_by(x.high, LN2, 1)
    lost = fma(-whole, FloatPair.of(LN2, rest).low, x.low)
    linear = 1.0 + rest
    small = fma(rest * rest, exp_tail(rest), 1.0 - linear + rest)
    return times_power_of_two(linear + fma(linear + small, lost, small), twos)


def _extreme_power(size: Lanes, b: Lanes) -> Lanes:
    """An operand is 0, inf or NaN, or the power is out of range. So it is 0, 1, inf or NaN."""
    growth = native("copysign", size.like(1.0), size - 1.0) * b
    value = where(growth > 0.0, math.inf, where(growth < 0.0, 0.0, growth))
    return where(size.equals(1.0) | b.equals(0.0), 1.0, where(size >= 0.0, value, size))


def _with_sign(value: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """a^b from abs(a)^b, for an `a` with a minus sign."""
    fractional = where((a < 0.0) & (a > -math.inf), math.nan, value)
    return where(is_whole(b), where(is_whole(0.5 * b), value, -value), fractional)


@subroutine
def power(a: Lanes, b: Lanes) -> Lanes:
    """a^b, with the special cases of C's pow."""
    size = abs(a)
    exponent = _half_log(size).times(b + b)
    usual = (size > 0.0) & (size < math.inf) & (abs(exponent.high) < exp_limit(a))
    value = where_rarely(~usual, lambda: _extreme_power(size, b), _exp_of_pair(exponent))
    return where_rarely(a.bits() < 0, lambda: _with_sign(value, a, b), value)


def lower_power(a: Lanes, b: Lanes, y: Lanes) -> Lanes:
    """a^(b - 1), given y = a^b. A division does, unless y has left the range of normal floats."""
    spoilt = (abs(y) < float(y.format.smallest_normal)) | abs(y).equals(math.inf)
    return where_rarely(spoilt, lambda: power(a, b - 1.0), y / a)


def cbrt(x: Lanes) -> Lanes:
    size = abs(x)
    root = shared_exp(shared_log(size) * (1 / 3))
    # One step of Newton's method. root³ itself could overflow or underflow.
    root = root - fma(root, root, -size / root) / (3.0 * root)
    return where((size > 0.0) & (size < math.inf), native("copysign", root, x), x)
