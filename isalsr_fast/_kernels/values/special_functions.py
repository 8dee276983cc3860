"""Values and slopes that are too long to stand in an operator's entry."""

import math

from isalsr_fast._kernels.values.elementary import horner, shared_exp, shared_log, tan
from isalsr_fast._kernels.values.lanes import (
    Lanes,
    fma,
    libm,
    native,
    subroutine,
    where,
    where_rarely,
)

_DIGAMMA_SHIFT = 10  # from here on, the series below is good to the last digit
# The Bernoulli numbers B(2n) over 2n.
_DIGAMMA_SERIES = (1 / 12, -1 / 120, 1 / 252, -1 / 240, 1 / 132, -691 / 32760, 1 / 12)
_LOG_ERROR = 8  # a bound, in units of ε, on the relative error of a logarithm times a constant


def sign(a: Lanes) -> Lanes:
    return where(a > 0.0, 1.0, where(a < 0.0, -1.0, abs(a)))


@subroutine
def modulo(a: Lanes, b: Lanes) -> Lanes:
    """The remainder that has the sign of b."""
    # The rest is exact and smaller than b, even if the quotient was rounded up to a whole number.
    times = native("trunc", a / b)
    too_many = (abs(times) > 1 / float(a.format.eps)) | abs(b).equals(math.inf)
    rest = where_rarely(too_many, lambda: libm("fmod", a, b), fma(-times, b, a))
    return native("copysign", where(rest * sign(b) < 0.0, rest + b, rest), b)


def asin_slope(a: Lanes) -> Lanes:
    return 1.0 / native("sqrt", (1.0 - a) * (1.0 + a))


def asinh_slope(a: Lanes) -> Lanes:
    square = a * a  # where it overflows, the 1 has long been lost beside it
    return 1.0 / where(square < math.inf, native("sqrt", 1.0 + square), abs(a))


def acosh_slope(a: Lanes) -> Lanes:
    return 1.0 / (native("sqrt", a - 1.0) * native("sqrt", a + 1.0))


def tanh_slope(a: Lanes) -> Lanes:
    # 1 - y² would lose every digit as y nears 1.
    decay = shared_exp(-2.0 * abs(a))
    return 4.0 * decay / ((1.0 + decay) * (1.0 + decay))


def erf_slope(a: Lanes) -> Lanes:
    return 2 / math.sqrt(math.pi) * shared_exp(-a * a)


@subroutine
def digamma(a: Lanes) -> Lanes:
    """ψ, the slope of log gamma, by ψ(z) = ψ(z + 1) - 1/z and ψ(a) = ψ(1 - a) - π / tan(πa)."""
    reflected = a < 0.0
    z = where(reflected, 1.0 - a, a)
    total = where(reflected, -math.pi / tan(math.pi * (a - native("rint", a))), a.like(0.0))
    for _ in range(_DIGAMMA_SHIFT):
        total, z = total - 1.0 / z, z + 1.0
    inverse_square = 1.0 / (z * z)
    tail = inverse_square * horner(inverse_square, _DIGAMMA_SERIES)
    return total + shared_log(z) - 0.5 / z - tail


def exact_near_whole(name: str, estimate: Lanes, a: Lanes) -> Lanes:
    """`estimate` is log(abs(a)) times a constant. Near a whole number, C's `name` replaces it."""
    slack = _LOG_ERROR * float(a.format.eps) * abs(estimate)

    def exact() -> Lanes:
        value = libm(name, abs(a))
        # They differ if a fit has moved the constant, or if the operator set has guarded the log.
        return where(abs(value - estimate) < slack, value, estimate)

    return where_rarely(abs(estimate - native("rint", estimate)) < slack, exact, estimate)


def share_lost(a: Lanes, b: Lanes) -> Lanes:
    """What rounding took from a + b, over that sum: log(a + b) is too small by this much."""
    total = a + b
    b_kept = total - a
    share = ((a - (total - b_kept)) + (b - b_kept)) / total
    return where(abs(share) < math.inf, share, a.like(0.0))
