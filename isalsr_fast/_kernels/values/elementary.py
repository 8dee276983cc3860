"""exp, log, and the circular and hyperbolic functions on whole vectors, to a few ulp everywhere.

Each brings its argument into a short interval and applies a polynomial there. A lane's result
never depends on the other lanes.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from llvmlite import ir

from isalsr_fast._kernels.values.lanes import (
    DOUBLE,
    SINGLE,
    Lanes,
    Operand,
    clip,
    fma,
    libm,
    native,
    subroutine,
    where,
    where_rarely,
)
from isalsr_fast._kernels.values.series import LN2, PI, economize, split


class _Precision(NamedTuple):
    wave_terms: int
    sinh_terms: int
    exp_terms: int
    log_terms: int
    largest_angle: float  # up to here, three parts of π reduce an angle accurately


_PRECISIONS = {DOUBLE: _Precision(8, 7, 10, 7, 2.0**40), SINGLE: _Precision(5, 3, 5, 3, 2.0**15)}

# The intervals, with a margin for a quotient that was rounded the wrong way.
_MAX_ANGLE_SQUARED = 2.5  # (π/2)²
_MAX_EXPONENT = 0.35  # ln(2)/2
MAX_RATIO_SQUARED = 0.03  # ((√2 - 1)/(√2 + 1))²
_TANH_IS_ONE = 20.0


def _sin_series(power: int) -> Fraction:
    """(sin(r)/r - 1)/r², in powers of r²."""
    return Fraction((-1) ** (power + 1), math.factorial(2 * power + 3))


def _exp_series(power: int) -> Fraction:
    """(exp(r) - 1 - r)/r², in powers of r."""
    return Fraction(1, math.factorial(power + 2))


def _log_series(power: int) -> Fraction:
    """(2 atanh(s) - 2s)/s³, in powers of s²."""
    return Fraction(2, 2 * power + 3)


def horner(x: Lanes, coefficients: Sequence[Operand]) -> Lanes:
    total = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = fma(total, x, coefficient)
    return total


def reduce_by(
    x: Lanes, period: Fraction, n_parts: int, half: bool = False
) -> tuple[Lanes, Lanes, Lanes]:
    """The integer n nearest to x / period, in a word's last bits and as a float; x - n * period.

    With `half`, n - 1/2 stands for n in the last two.
    """
    # Adding this pushes the fraction out of a float, and leaves n in its last bits.
    shifter, inverse = x.like(1.5 * 2.0**x.format.nmant), float(1 / period)
    shifted = fma(x, inverse, 0.5) + shifter if half else fma(x, inverse, shifter)
    whole = shifted - shifter - 0.5 if half else shifted - shifter
    for part in split(period, x.format.nmant + 1, n_parts):
        x = fma(whole, -part, x)
    return shifted.bits(), whole, x


def _wave(x: Lanes, cosine: bool) -> Lanes:
    """sin(x) is ±sin(x - nπ), and cos(x) is ±sin(x - (n - 1/2)π)."""
    half_turns, _, angle = reduce_by(x, PI, 3, cosine)
    terms = economize(_sin_series, 0, _MAX_ANGLE_SQUARED, _PRECISIONS[x.element].wave_terms)
    value = horner(angle * angle, [1.0, *terms]) * angle
    return value.from_bits(value.bits() ^ (half_turns << (value.format.bits - 1)))


def _circular(name: str, x: Lanes) -> Lanes:
    value = _wave(x, False) / _wave(x, True) if name == "tan" else _wave(x, name == "cos")
    huge = abs(x) > _PRECISIONS[x.element].largest_angle

    def of_huge() -> Lanes:
        if x.element == SINGLE:
            return _circular(name, x.to(DOUBLE)).to(SINGLE)
        # An infinite angle has given NaN already.
        finite = huge & (abs(x) < math.inf)
        return where_rarely(finite, lambda: libm(name, where(finite, x, x.like(0.0))), value)

    return where_rarely(huge, of_huge, value)


def sin(x: Lanes) -> Lanes:
    return _circular("sin", x)


def cos(x: Lanes) -> Lanes:
    return _circular("cos", x)


def tan(x: Lanes) -> Lanes:
    return _circular("tan", x)


def exp_tail(rest: Lanes) -> Lanes:
    """(exp(r) - 1 - r)/r², for an r that has been reduced by log(2)."""
    n_terms = _PRECISIONS[rest.element].exp_terms
    return horner(rest, economize(_exp_series, -_MAX_EXPONENT, _MAX_EXPONENT, n_terms))


def _split_exp(x: Lanes) -> tuple[Lanes, Lanes]:
    """n, in the last bits of a word, and q with exp(x) = 2ⁿ (1 + q)."""
    twos, _, rest = reduce_by(x, LN2, 2)
    return twos, fma(rest * rest, exp_tail(rest), rest)


def _power_of_two(exponent: Lanes, like: Lanes) -> Lanes:
    return like.from_bits((exponent << like.format.nmant) + like.like(1.0).bits())


def times_power_of_two(x: Lanes, twos: Lanes) -> Lanes:
    """Two factors reach 0 and inf, where one power of two cannot."""
    half = twos >> 1
    return x * _power_of_two(half, x) * _power_of_two(twos - half, x)


def exp_limit(like: Lanes) -> float:
    """Past this in size, an exponent gives 0 or inf."""
    return 1 - math.log(like.format.smallest_subnormal)


@subroutine
def _exp_of_any(x: Lanes) -> Lanes:
    twos, excess = _split_exp(clip(x, -exp_limit(x), exp_limit(x)))
    return times_power_of_two(excess + 1.0, twos)


def exp(x: Lanes) -> Lanes:
    limit = -math.log(x.format.smallest_normal) - 1
    extreme = abs(x) > limit
    twos, excess = _split_exp(x)
    scale = _power_of_two(twos, x)
    return where_rarely(extreme, lambda: _exp_of_any(x), fma(excess, scale, scale))


@subroutine
def _half_exp(x: Lanes) -> Lanes:
    """exp(abs(x))/2, which is finite a little further than exp."""
    twos, excess = _split_exp(clip(abs(x), 0.0, exp_limit(x)))
    return times_power_of_two(excess + 1.0, twos - 1)


def cosh(x: Lanes) -> Lanes:
    half = _half_exp(x)
    return half + 0.25 / half


@subroutine
def sinh(x: Lanes) -> Lanes:
    # The difference cancels near 0, where sinh(x) = sin(ix)/i does not.
    half, square = _half_exp(x), -x * x
    terms = economize(_sin_series, -1, 0, _PRECISIONS[x.element].sinh_terms)
    near = fma(x * square, horner(square, terms), x)
    return native("copysign", where(square > -1.0, near, half - 0.25 / half), x)


def tanh(x: Lanes) -> Lanes:
    twos, excess = _split_exp(2.0 * clip(abs(x), 0.0, _TANH_IS_ONE))
    scale = _power_of_two(twos, x)
    grown = fma(excess, scale, scale - 1.0)  # exp(2|x|) - 1, without cancellation
    return native("copysign", grown / (grown + 2.0), x)


def _split_normal(x: Lanes) -> tuple[Lanes, Lanes]:
    """n and f with x = 2ⁿ (1 + f), and 1 + f between √½ and √2."""
    digits = x.format.nmant
    twos = (x.bits() - x.like(math.sqrt(0.5)).bits()) >> digits
    f = x.from_bits(x.bits() - (twos << digits)) - 1.0
    return twos.cast("trunc", ir.IntType(32)).cast("sitofp", x.element), f


def split_any(x: Lanes) -> tuple[Lanes, Lanes]:
    """The same for any positive finite x."""
    subnormal, digits = x < float(x.format.smallest_normal), x.format.nmant
    n, f = _split_normal(where(subnormal, x * 2.0**digits, x))
    return n - where(subnormal, digits, x.like(0.0)), f


def _log_of_split(n: Lanes, f: Lanes) -> Lanes:
    # log(1 + f) = 2 atanh(s), and 2s = f - s f.
    s = f / (f + 2.0)
    terms = economize(_log_series, 0, MAX_RATIO_SQUARED, _PRECISIONS[f.element].log_terms)
    value = fma(s, fma(s * s, horner(s * s, terms), -f), f)
    high, low = split(LN2, f.format.nmant + 1, 2)
    return fma(n, high, fma(n, low, value))


@subroutine
def _log_of_any(x: Lanes) -> Lanes:
    special = where(x.equals(0.0), -math.inf, where(x < 0.0, math.nan, x))
    return where((x > 0.0) & (x < math.inf), _log_of_split(*split_any(x)), special)


def log(x: Lanes) -> Lanes:
    # A negative operand is too common in a population to take the slow way.
    special = (abs(x) < float(x.format.smallest_normal)) | ~(x < math.inf)
    usual = where(x < 0.0, math.nan, _log_of_split(*_split_normal(x)))
    return where_rarely(special, lambda: _log_of_any(x), usual)


# For use inside other functions, where a call costs little beside the rest.
shared_exp, shared_log = subroutine(exp), subroutine(log)
