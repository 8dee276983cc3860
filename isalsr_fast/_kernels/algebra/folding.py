"""A label's value on numbers. NaN stands for a fold that is not to be made."""

import math

import numpy as np

from isalsr_fast._kernels.algebra.semantics import EVEN, KNOWN, STEPPED, has_label, has_trait
from isalsr_fast._kernels.base.jit import Record, helper, inline
from isalsr_fast._kernels.dags import alphabet as labels


@inline
def is_whole(number: float) -> bool:
    return bool(np.floor(number) == number)


@inline
def _cube_root(a: float) -> float:
    root = math.copysign(abs(a) ** (1 / 3), a)
    whole = float(np.rint(root))
    return whole if whole * whole * whole == a else root


@inline
def _unguarded(label: int, a: float) -> float:
    """The functions that every set computes alike."""
    if label == labels.SIN:
        return math.sin(a)
    if label == labels.COS:
        return math.cos(a)
    if label == labels.TAN:
        return math.tan(a)
    if label == labels.ATAN:
        return math.atan(a)
    if label == labels.SINH:
        return float(np.sinh(a))
    if label == labels.COSH:
        return float(np.cosh(a))
    if label == labels.TANH:
        return math.tanh(a)
    if label == labels.ASINH:
        return math.asinh(a)
    if label == labels.ERF:
        return math.erf(a)
    if label == labels.ERFC:
        return math.erfc(a)
    if label == labels.CBRT:
        return _cube_root(a)
    if label == labels.ABS:
        return abs(a)
    # Outside their domains these are not finite, and so are not folded under any set.
    if label == labels.ACOSH:
        return math.acosh(a)
    if label == labels.ATANH:
        return math.atanh(a)
    return math.gamma(a) if label == labels.GAMMA else math.nan


@inline
def _stepped(label: int, a: float, b: float) -> float:
    if label == labels.GREATER:
        return 1.0 * (a > b)
    if label == labels.GREATER_EQUAL:
        return 1.0 * (a >= b)
    if label == labels.EQUAL:
        return 1.0 * (a == b)
    if label in (labels.COND, labels.RELU):  # a lone operand is given twice
        return b * (a > 0)
    if label in (labels.IF_TRUE, labels.IF_FALSE):
        return b * ((a != 0) == (label == labels.IF_TRUE))
    if label == labels.MOD:
        return a % b
    if label == labels.ROUND:
        return float(np.rint(a))
    if label == labels.FLOOR:
        return float(np.floor(a))
    if label == labels.CEIL:
        return float(np.ceil(a))
    return float(np.sign(a)) if label == labels.SIGN else math.nan


@inline
def _power(semantics: Record, a: float, b: float) -> float:
    if semantics.clamps:
        a = abs(a) + semantics.offset
    elif semantics.magnitude_powers and not is_whole(b):
        a = abs(a)
    return float(np.power(a, b)) if abs(b) <= semantics.largest_exponent else math.nan


@inline
def _compute(semantics: Record, label: int, a: float, b: float, guarded: float) -> float:
    """`guarded` is added to each result that a guard decides: 0 to allow it, or NaN."""
    if label == labels.EXP:
        return float(np.exp(a)) if abs(a) <= semantics.largest_exp else math.nan
    if label == labels.LOG:
        return float(np.log(a + semantics.offset)) if abs(a) > semantics.log_guard else guarded
    if label == labels.SQRT:
        return float(np.sqrt(a))
    if label == labels.POW:
        return _power(semantics, a, b)
    if label == labels.DIV:
        return a / b if abs(b) > semantics.division_guard else math.nan
    if label == labels.INV:
        return 1.0 / a if abs(a) > semantics.division_guard else math.nan
    if label != labels.ASIN and label != labels.ACOS:
        return _unguarded(label, a)
    if semantics.saturates and abs(a) > 1:
        a = math.copysign(1.0, a) + guarded
    return float(np.arcsin(a) if label == labels.ASIN else np.arccos(a))


@helper
def fold(work: Record, label: int, a: float, b: float, unknown: bool) -> float:
    """label(a, b). A guard has no slope, so it does not fold an `unknown`."""
    if not has_trait(work, label, KNOWN):
        return math.nan
    a = abs(a) if has_trait(work, label, EVEN) else a
    if has_trait(work, label, STEPPED):
        value = _stepped(label, a, b)
    else:
        value = _compute(work.semantics, label, a, b, math.nan if unknown else 0.0)
    spellable = has_label(work, labels.CONST) or is_whole(value)
    return value if spellable and abs(value) <= work.semantics.largest else math.nan
