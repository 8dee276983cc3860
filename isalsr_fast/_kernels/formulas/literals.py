"""Decimal numbers, read to the nearest float64 as Python's `float` reads them.

Three ways, each for what the one before cannot decide: one exact float operation (Clinger), a
product with a truncated power of ten (after Eisel and Lemire), and a comparison of all digits.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, intrinsic, record
from isalsr_fast._kernels.formulas.symbols import MINUS, PLUS, read_symbol

_ZERO, _POINT, _LOWER_E, _UPPER_E, _JULIA_F = b"0.eEf"
_WORD_BITS = 64
_MANTISSA_BITS = 53
_LEAST_UNIT = -1074  # the exponent of the least float above zero
_FULL = 10**17  # a significand this large takes no more digits
_EXPONENT_CAP = 10**9  # far past any float, whatever the number of digits
_LEAST_POWER, _GREATEST_POWER = -342, 308  # outside these, every significand gives 0 or inf
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_FACTORS_PER_PASS = 24  # 5**24 times a digit, plus a carry, fits in 63 bits
_HALFWAY_DIGITS = 800  # a point halfway between floats has at most 768

LITERAL = record(
    significand=np.int64,  # the first 18 significant digits
    power=np.int64,  # of ten
    truncated=np.bool_,
    is_integer=np.bool_,  # written with no point and no exponent
    start=np.int64,
    digits_end=np.int64,
    halfway=(np.uint8, _HALFWAY_DIGITS),  # least significant digit first
)


def _truncated_power(power: int) -> tuple[int, int]:
    """The leading 64 bits of 10**power, and the exponent of the last of them."""
    scale = 4 * -_LEAST_POWER  # enough bits for the least power to keep 64
    scaled = (10 ** max(power, 0) << scale) // 10 ** max(-power, 0)
    extra = scaled.bit_length() - _WORD_BITS
    return scaled >> extra, extra - scale


_POWERS = [_truncated_power(power) for power in range(_LEAST_POWER, _GREATEST_POWER + 1)]
_POWER_BITS = np.array([bits for bits, _ in _POWERS], np.uint64)
_POWER_EXPONENTS = np.array([exponent for _, exponent in _POWERS], np.int64)


@intrinsic
def _leading_zeros(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], ir.IntType(1)(0))

    return numba.int64(numba.int64), generate


@intrinsic
def _top_of_product(typing_context: Any, left: Any, right: Any) -> Any:
    """The top 63 bits of the 128-bit product of two unsigned words."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(2 * _WORD_BITS)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(_WORD_BITS + 1)), arguments[0].type)

    return numba.int64(numba.uint64, numba.uint64), generate


@inline
def digit_at(data: Array, at: int, end: int) -> int:
    """The digit's value, or -1 if there is none."""
    digit = data[at] - _ZERO if at < end else -1
    return digit if 0 <= digit <= 9 else -1


@inline
def _read_digits(literal: Record, data: Array, at: int, end: int, scale: int) -> int:
    """`scale` is -1 after the point, and 0 before it."""
    significand, power = literal.significand, literal.power
    while digit_at(data, at, end) >= 0:
        digit = digit_at(data, at, end)
        if significand < _FULL:
            significand, power = 10 * significand + digit, power + scale
        else:
            literal.truncated |= digit != 0
            power += scale + 1
        at += 1
    literal.significand, literal.power = significand, power
    return at


@helper
def _read_exponent(literal: Record, data: Array, letter: int, end: int) -> int:
    """Returns where the number ends: at the letter, if no digits follow it."""
    sign, at = read_symbol(data, letter + 1, end)
    if sign not in (PLUS, MINUS):
        at = letter + 1
    if digit_at(data, at, end) < 0:
        return letter
    exponent = 0
    while digit_at(data, at, end) >= 0:
        exponent = min(10 * exponent + digit_at(data, at, end), _EXPONENT_CAP)
        at += 1
    literal.power += -exponent if sign == MINUS else exponent
    literal.is_integer = False
    return at


@inline
def _spell_halfway(literal: Record, mantissa: int, unit: int) -> int:
    """Write the digits of (mantissa + 1/2) * 2**unit, with no point. Returns how many."""
    base = 2 if unit > 0 else 5
    count, carry, left = 0, 2 * mantissa + 1, abs(unit - 1)
    while True:
        while carry > 0:
            carry, literal.halfway[count] = divmod(carry, 10)
            count += 1
        if left == 0:
            return count
        factor = 1
        for _ in range(min(left, _FACTORS_PER_PASS)):
            factor, left = factor * base, left - 1
        for at in range(count):
            carry, literal.halfway[at] = divmod(literal.halfway[at] * factor + carry, 10)


@helper
def _rounds_up(literal: Record, data: Array, mantissa: int, unit: int) -> bool:
    """Whether the number is nearer to the next mantissa; a tie goes to the even one."""
    left = _spell_halfway(literal, mantissa, unit)
    magnitude, rest = literal.power, literal.significand
    while rest > 0:
        magnitude, rest = magnitude + 1, rest // 10
    if magnitude != left + min(unit - 1, 0):
        return magnitude > left + min(unit - 1, 0)
    started = False
    for at in range(literal.start, literal.digits_end):
        digit = digit_at(data, at, literal.digits_end)
        started |= digit > 0
        if started and digit >= 0:
            left -= 1
            other = literal.halfway[left] if left >= 0 else 0
            if digit != other:
                return digit > other
    while left > 0 and literal.halfway[left - 1] == 0:
        left -= 1
    return left <= 0 and mantissa & 1 == 1


@helper
def _round(literal: Record, data: Array) -> float:
    if literal.significand == 0 or literal.power < _LEAST_POWER:
        return 0.0
    if literal.power > _GREATEST_POWER:
        return math.inf
    shift, entry = _leading_zeros(literal.significand), literal.power - _LEAST_POWER
    product = _top_of_product(np.uint64(literal.significand << shift), _POWER_BITS[entry])
    # The number is at least product * 2**exponent, and less than `slack` such units above that.
    exponent = _POWER_EXPONENTS[entry] + _WORD_BITS + 1 - shift
    slack = 2 + (1 << shift if literal.truncated else 0)
    dropped = max(_WORD_BITS - _leading_zeros(product) - _MANTISSA_BITS, _LEAST_UNIT - exponent)
    unit = exponent + dropped
    if dropped >= _WORD_BITS - 1:  # less than the least float
        return math.ldexp(1.0 if _rounds_up(literal, data, 0, unit) else 0.0, unit)
    mantissa = product >> dropped
    past_half = product - (mantissa << dropped) - (1 << (dropped - 1))
    if past_half > 0 or (past_half > -slack and _rounds_up(literal, data, mantissa, unit)):
        mantissa += 1
    return math.ldexp(float(mantissa), unit)


@inline
def read_literal(literal: Record, data: Array, at: int, end: int) -> tuple[float, int]:
    """The value of the number at `at`, and where it ends."""
    literal.significand, literal.power, literal.truncated, literal.start = 0, 0, False, at
    at = _read_digits(literal, data, at, end, 0)
    literal.is_integer = at == end or data[at] != _POINT
    if not literal.is_integer:
        at = _read_digits(literal, data, at + 1, end, -1)
    literal.digits_end = at
    if at < end and (data[at] == _LOWER_E or data[at] == _UPPER_E or data[at] == _JULIA_F):
        at = _read_exponent(literal, data, at, end)
    significand, power = literal.significand, literal.power
    if significand > 1 << _MANTISSA_BITS or abs(power) >= len(_EXACT_POWERS):
        return _round(literal, data), at
    scale = _EXACT_POWERS[abs(power)]
    return (significand / scale if power < 0 else significand * scale), at
