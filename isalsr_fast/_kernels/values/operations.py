"""The table: what each label computes under each operator set, and its derivatives."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

from isalsr_fast._kernels.dags import alphabet as label
from isalsr_fast._kernels.values.elementary import cos, exp, log, sin, tan, tanh
from isalsr_fast._kernels.values.lanes import Lanes, Operand, clip, is_nan, libm, native, where

# Steps that no label stands for. They take bytes that are not labels.
COPY = 1
PLAIN_DIV = 2  # a product's factor times an `i` node, given that node's operand
POWER_INVERSE = 3  # a ^ -1, for sets in which a whole power is a product
AFTER_USER = 4  # applied to what a user's operator gives
AFTER_NODE = 5  # applied to every node

_Slope: TypeAlias = Callable[[Lanes, Lanes, Lanes], Operand]


class Operation(NamedTuple):
    """y = value(a, b), and its slopes in a and in b as functions of (a, b, y)."""

    value: Callable[[Lanes, Lanes], Lanes]
    by_a: _Slope
    by_b: _Slope = lambda a, b, y: 0.0


def chain(outer: Lanes, inner: Operand) -> Lanes:
    """The product of two slopes. Zero wins over inf and NaN: what is flat passes nothing on."""
    if not isinstance(inner, Lanes):
        return outer * inner if inner else outer.like(0.0)
    return where(outer.equals(0.0) | inner.equals(0.0), 0.0, outer * inner)


def _unary(value: Callable[[Lanes], Lanes], slope: Callable[[Lanes, Lanes], Operand]) -> Operation:
    return Operation(lambda a, b: value(a), lambda a, b, y: slope(a, y))


def _constant(number: float) -> Operation:
    return _unary(lambda a: a.like(number), lambda a, y: 0.0)


def _either(test: Callable[[Lanes, Lanes], Lanes], yes: Operation, no: Operation) -> Operation:
    return Operation(
        lambda a, b: where(test(a, b), yes.value(a, b), no.value(a, b)),
        lambda a, b, y: where(test(a, b), yes.by_a(a, b, y), a.like(no.by_a(a, b, y))),
        lambda a, b, y: where(test(a, b), yes.by_b(a, b, y), a.like(no.by_b(a, b, y))),
    )


_FIRST = _unary(lambda a: a, lambda a, y: 1.0)
_SECOND = Operation(lambda a, b: b, lambda a, b, y: 0.0, lambda a, b, y: 1.0)
_ZERO, _ONE = _constant(0.0), _constant(1.0)


def _of(outer: Operation, on_a: Operation, on_b: Operation = _FIRST) -> Operation:
    """`outer`, with each operand changed first. A change sees its own operand, then the other."""

    def by_a(a: Lanes, b: Lanes, y: Lanes) -> Lanes:
        u, v = on_a.value(a, b), on_b.value(b, a)
        return chain(y.like(outer.by_a(u, v, y)), on_a.by_a(a, b, u))

    def by_b(a: Lanes, b: Lanes, y: Lanes) -> Lanes:
        u, v = on_a.value(a, b), on_b.value(b, a)
        return chain(y.like(outer.by_b(u, v, y)), on_b.by_a(b, a, v))

    return Operation(lambda a, b: outer.value(on_a.value(a, b), on_b.value(b, a)), by_a, by_b)


def _bounded(operation: Operation, bound: float = math.inf) -> Operation:
    """The result clipped to ±bound, or to the largest float."""

    def limit(x: Lanes) -> float:
        return min(bound, float(x.format.max))

    def flattened(slope: _Slope) -> _Slope:
        return lambda a, b, y: where(abs(y) >= limit(y), 0.0, y.like(slope(a, b, y)))

    return Operation(
        lambda a, b: clip(operation.value(a, b), -limit(a), limit(a)),
        flattened(operation.by_a),
        flattened(operation.by_b),
    )


def _sign(a: Lanes) -> Lanes:
    return where(a > 0.0, 1.0, where(a < 0.0, -1.0, abs(a)))


def _asin_slope(a: Lanes) -> Lanes:
    return 1.0 / native("sqrt", (1.0 - a) * (1.0 + a))


def _tanh_slope(a: Lanes) -> Lanes:
    # 1 - y² would lose every digit as y nears 1.
    decay = exp(-2.0 * abs(a))
    return 4.0 * decay / ((1.0 + decay) * (1.0 + decay))


_ADD = Operation(lambda a, b: a + b, lambda a, b, y: 1.0, lambda a, b, y: 1.0)
_SUB = Operation(lambda a, b: a - b, lambda a, b, y: 1.0, lambda a, b, y: -1.0)
_MUL = Operation(lambda a, b: a * b, lambda a, b, y: b, lambda a, b, y: a)
_DIV = Operation(lambda a, b: a / b, lambda a, b, y: 1.0 / b, lambda a, b, y: -y / b)
_POW = Operation(
    lambda a, b: libm("pow", a, b),
    lambda a, b, y: chain(b, libm("pow", a, b - 1.0)),
    lambda a, b, y: chain(y, log(a)),
)
_INV = _unary(lambda a: 1.0 / a, lambda a, y: -y * y)
_ABS = _unary(abs, lambda a, y: _sign(a))
_LOG = _unary(log, lambda a, y: 1.0 / a)
_SQRT = _unary(lambda a: native("sqrt", a), lambda a, y: 0.5 / y)

_IEEE = {
    label.ADD: _ADD,
    label.MUL: _MUL,
    label.SUB: _SUB,
    label.DIV: _DIV,
    label.POW: _POW,
    label.NEG: _unary(lambda a: -a, lambda a, y: -1.0),
    label.INV: _INV,
    label.SIN: _unary(sin, lambda a, y: cos(a)),
    label.COS: _unary(cos, lambda a, y: -sin(a)),
    label.EXP: _unary(exp, lambda a, y: y),
    label.LOG: _LOG,
    label.SQRT: _SQRT,
    label.ABS: _ABS,
    label.TAN: _unary(tan, lambda a, y: 1.0 + y * y),
    label.TANH: _unary(tanh, lambda a, y: _tanh_slope(a)),
    label.SINH: _unary(lambda a: libm("sinh", a), lambda a, y: libm("cosh", a)),
    label.COSH: _unary(lambda a: libm("cosh", a), lambda a, y: libm("sinh", a)),
    label.ASIN: _unary(lambda a: libm("asin", a), lambda a, y: _asin_slope(a)),
    label.ACOS: _unary(lambda a: libm("acos", a), lambda a, y: -_asin_slope(a)),
    label.ATAN: _unary(lambda a: libm("atan", a), lambda a, y: 1.0 / (1.0 + a * a)),
    label.CBRT: _unary(lambda a: libm("cbrt", a), lambda a, y: 1.0 / (3.0 * y * y)),
    label.FLOOR: _unary(lambda a: native("floor", a), lambda a, y: 0.0),
    label.CEIL: _unary(lambda a: native("ceil", a), lambda a, y: 0.0),
    label.SIGN: _unary(_sign, lambda a, y: 0.0),
    label.ERF: _unary(lambda a: libm("erf", a), lambda a, y: 2 / math.sqrt(math.pi) * exp(-a * a)),
    label.MIN: _either(lambda a, b: (a <= b) | is_nan(a), _FIRST, _SECOND),
    label.MAX: _either(lambda a, b: (a >= b) | is_nan(a), _FIRST, _SECOND),
    COPY: _FIRST,
    PLAIN_DIV: _DIV,
    POWER_INVERSE: _INV,
}

_LOG_ABS, _SQRT_ABS = _of(_LOG, _ABS), _of(_SQRT, _ABS)
_LOG_ABS_OR_ZERO = _either(lambda a, b: a.equals(0.0), _ZERO, _LOG_ABS)
_NAN_TO_ZERO = _either(lambda a, b: is_nan(a), _ZERO, _FIRST)


def _protected() -> dict[int, Operation]:
    divide = _bounded(_either(lambda a, b: b.equals(0.0), _FIRST, _DIV))
    invert = _bounded(_either(lambda a, b: a.equals(0.0), _ONE, _INV))
    base = _either(lambda a, b: native("floor", b).equals(b), _FIRST, _ABS)
    power = _of(_POW._replace(by_b=lambda a, b, y: chain(y, log(abs(a)))), base)
    overflowing = label.ADD, label.SUB, label.MUL, label.EXP, label.SINH, label.COSH
    return {
        **{key: _bounded(_IEEE[key]) for key in overflowing},
        **{key: _of(_IEEE[key], _bounded(_FIRST, 1.0)) for key in (label.ASIN, label.ACOS)},
        label.DIV: divide,
        label.INV: invert,
        label.POW: _bounded(_either(lambda a, b: a.equals(0.0) & (b < 0.0), _ONE, power)),
        label.LOG: _LOG_ABS_OR_ZERO,
        label.SQRT: _SQRT_ABS,
        PLAIN_DIV: divide,
        POWER_INVERSE: invert,
        AFTER_USER: _bounded(_NAN_TO_ZERO),
    }


def _guarded_division(least: float, small_inverse: float) -> dict[int, Operation]:
    """Unless abs(b) > least, a/b is 1 and 1/b is `small_inverse`."""
    scaled = _unary(lambda a: a * small_inverse, lambda a, y: small_inverse)
    return {
        label.DIV: _either(lambda a, b: abs(b) > least, _DIV, _ONE),
        label.INV: _either(lambda a, b: abs(a) > least, _INV, _constant(small_inverse)),
        PLAIN_DIV: _either(lambda a, b: abs(b) > least, _DIV, scaled),
    }


def _reference() -> dict[int, Operation | None]:
    least, largest_node, largest_exp, largest_exponent = 1e-10, 1e15, 500.0, 100.0
    positive = _unary(lambda a: abs(a) + least, lambda a, y: _sign(a))
    return {
        **_guarded_division(least, 1.0),
        label.LOG: _of(_LOG, positive),
        label.SQRT: _SQRT_ABS,
        label.EXP: _of(_IEEE[label.EXP], _bounded(_FIRST, largest_exp)),
        label.POW: _of(_POW, positive, _bounded(_FIRST, largest_exponent)),
        POWER_INVERSE: None,
        AFTER_NODE: _bounded(_NAN_TO_ZERO, largest_node),
    }


def _gplearn() -> dict[int, Operation]:
    least = 0.001
    logarithm = _either(lambda a, b: abs(a) > least, _LOG_ABS, _ZERO)
    return {**_guarded_division(least, 0.0), label.LOG: logarithm, label.SQRT: _SQRT_ABS}


_CHANGES: dict[str, Mapping[int, Operation | None]] = {
    "ieee": {},
    "protected": _protected(),
    "reference": _reference(),
    "gplearn": _gplearn(),
    "deap": {
        label.DIV: _either(lambda a, b: b.equals(0.0), _ONE, _DIV),
        label.LOG: _LOG_ABS_OR_ZERO,
    },
    "bingo": {label.LOG: _LOG_ABS, label.SQRT: _SQRT_ABS},
}
OPERATOR_SETS: dict[str, dict[int, Operation]] = {
    name: {key: operation for key, operation in {**_IEEE, **changes}.items() if operation}
    for name, changes in _CHANGES.items()
}

# An opcode names one operation. Those of users' operators follow the table's.
NO_OPCODE = 0
_DISTINCT = dict.fromkeys(step for steps in OPERATOR_SETS.values() for step in steps.values())
OPCODES = {operation: opcode for opcode, operation in enumerate(_DISTINCT, NO_OPCODE + 1)}
FIRST_USER_OPCODE = len(OPCODES) + 1
PLAIN_MUL = OPCODES[_MUL]
