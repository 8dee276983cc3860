"""erf and erfc on whole vectors. Near 0 erf has a series, and further out erfc is a scaled bell."""

import math
from decimal import Decimal
from fractions import Fraction

from isalsr_fast._kernels.values.elementary import horner, shared_exp
from isalsr_fast._kernels.values.float_pairs import FloatPair
from isalsr_fast._kernels.values.lanes import (
    DOUBLE,
    SINGLE,
    Lanes,
    clip,
    fma,
    native,
    subroutine,
    where,
    where_rarely,
)
from isalsr_fast._kernels.values.series import ROOT_PI, economize, interpolate

_NEAR_TERMS = {DOUBLE: 12, SINGLE: 7}
_FAR_TERMS = {DOUBLE: 23, SINGLE: 11}
_NEAR = 1.0  # erf's series serves up to here
_FAR = 0.5  # from here on, 1 - erf would cancel
_ERFC_IS_ZERO = 28.0
_CENTRE = 4  # t = (x - 4)/(x + 4) spreads the far range so that few terms do
_SHIFT = 0.5  # (x + 1/2) exp(x²) erfc(x) is nearly constant, so the rounding of t does no harm


def _erf_series(power: int) -> Fraction:
    """erf(x)/x - 1, in powers of x²."""
    term = 2 * (-1) ** power / (ROOT_PI * math.factorial(power) * (2 * power + 1))
    return term - 1 if power == 0 else term


def _scaled_erfc(t: Decimal) -> Decimal:
    """(x + 1/2) exp(x²) erfc(x), by Laplace's continued fraction, which is slow for a small x."""
    x = fraction = _CENTRE * (1 + t) / (1 - t)
    for level in range(40 + int(500 / x**2), 0, -1):
        fraction = x + level / (2 * fraction)
    return (x + Decimal(_SHIFT)) / fraction * ROOT_PI.denominator / ROOT_PI.numerator


@subroutine
def _near_erf(x: Lanes) -> Lanes:
    return fma(x, horner(x * x, economize(_erf_series, 0, _NEAR**2, _NEAR_TERMS[x.element])), x)


@subroutine
def _far_erfc(x: Lanes) -> Lanes:
    """erfc(abs(x))."""
    x = clip(abs(x), _FAR, _ERFC_IS_ZERO)
    low, high = ((end - _CENTRE) / (end + _CENTRE) for end in (_FAR, _ERFC_IS_ZERO))
    t = (x - _CENTRE) / (x + _CENTRE)
    scaled = horner(t, interpolate(_scaled_erfc, low, high, _FAR_TERMS[x.element]))
    inverse, square = 1.0 / (x + _SHIFT), FloatPair.product(x, x)
    ratio = scaled * inverse
    # What rounding took from the ratio, and from the bell through its exponent.
    lost = fma(-ratio, square.low, fma(-ratio, x, fma(ratio, -_SHIFT, scaled)) * inverse)
    bell = shared_exp(-square.high)
    return fma(bell, ratio, bell * lost)


def erf(x: Lanes) -> Lanes:
    def far() -> Lanes:
        return native("copysign", 1.0 - _far_erfc(x), x)

    return where_rarely(abs(x) >= _NEAR, far, _near_erf(x))


def erfc(x: Lanes) -> Lanes:
    far = _far_erfc(x)
    return where(abs(x) < _FAR, 1.0 - _near_erf(x), where(x < 0.0, 2.0 - far, far))
