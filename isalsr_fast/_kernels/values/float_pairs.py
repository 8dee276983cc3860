"""Numbers of twice the precision, each the sum of two floats."""

from fractions import Fraction
from typing import NamedTuple

from isalsr_fast._kernels.values.lanes import Lanes, fma
from isalsr_fast._kernels.values.series import split


class FloatPair(NamedTuple):
    """`low` is what rounding took from `high`. It means nothing unless `high` is finite."""

    high: Lanes
    low: Lanes

    @classmethod
    def of(cls, number: Fraction, like: Lanes) -> "FloatPair":
        return cls(*map(like.like, split(number, like.format.nmant + 1, 2)))

    @classmethod
    def product(cls, a: Lanes, b: Lanes) -> "FloatPair":
        high = a * b
        return cls(high, fma(a, b, -high))

    def times(self, other: "FloatPair | Lanes") -> "FloatPair":
        if isinstance(other, Lanes):
            high, low = self.product(self.high, other)
            return FloatPair(high, fma(self.low, other, low))
        high, low = self.times(other.high)
        return FloatPair(high, fma(self.high, other.low, low))

    def plus_smaller(self, other: "FloatPair | Lanes") -> "FloatPair":
        """`other` may be the larger in size only where this number is 0."""
        if isinstance(other, Lanes):
            high = self.high + other
            return FloatPair(high, (self.high - high + other) + self.low)
        high, low = self.plus_smaller(other.high)
        return FloatPair(high, low + other.low)
