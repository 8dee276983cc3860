"""An operation is a value with its slopes. These functions build one from others."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from isalsr_fast._kernels.values.lanes import Lanes, Operand, clip, is_nan, where

Slope: TypeAlias = Callable[[Lanes, Lanes, Lanes], Operand]


def flat(a: Lanes, b: Lanes, y: Lanes) -> float:
    """The slope 0. Operations that share a slope function share its compiled loop."""
    return 0.0


def unit(a: Lanes, b: Lanes, y: Lanes) -> float:
    return 1.0


class Operation(NamedTuple):
    """y = value(a, b), and its slopes in a and in b as functions of (a, b, y)."""

    value: Callable[[Lanes, Lanes], Lanes]
    by_a: Slope = flat
    by_b: Slope = flat


def chain(outer: Lanes, inner: Operand) -> Lanes:
    """The product of two slopes. Zero wins over inf and NaN: what is flat passes nothing on."""
    if not isinstance(inner, Lanes):
        return outer * inner if inner else outer.like(0.0)
    return where(outer.equals(0.0) | inner.equals(0.0), 0.0, outer * inner)


def unary(
    value: Callable[[Lanes], Lanes], slope: Callable[[Lanes, Lanes], Operand] | None = None
) -> Operation:
    """y = value(a), with the slope slope(a, y). Without one it is a step function."""
    return Operation(lambda a, b: value(a), flat if slope is None else lambda a, b, y: slope(a, y))


def constant(number: float) -> Operation:
    return unary(lambda a: a.like(number))


FIRST = Operation(lambda a, b: a, by_a=unit)
SECOND = Operation(lambda a, b: b, by_b=unit)
ZERO, ONE = constant(0.0), constant(1.0)


def either(test: Callable[[Lanes, Lanes], Lanes], yes: Operation, no: Operation) -> Operation:
    """Nothing of the operation that is not chosen reaches the value or the slopes."""

    def chosen(of_yes: Slope, of_no: Slope) -> Slope:
        if of_yes is of_no:
            return of_yes
        return lambda a, b, y: where(test(a, b), of_yes(a, b, y), a.like(of_no(a, b, y)))

    return Operation(
        lambda a, b: where(test(a, b), yes.value(a, b), no.value(a, b)),
        chosen(yes.by_a, no.by_a),
        chosen(yes.by_b, no.by_b),
    )


def composed(outer: Operation, on_a: Operation, on_b: Operation = FIRST) -> Operation:
    """`outer`, with each operand changed first. A change sees its own operand, then the other."""

    def by_a(a: Lanes, b: Lanes, y: Lanes) -> Lanes:
        u, v = on_a.value(a, b), on_b.value(b, a)
        return chain(y.like(outer.by_a(u, v, y)), on_a.by_a(a, b, u))

    def by_b(a: Lanes, b: Lanes, y: Lanes) -> Lanes:
        u, v = on_a.value(a, b), on_b.value(b, a)
        return chain(y.like(outer.by_b(u, v, y)), on_b.by_a(b, a, v))

    def value(a: Lanes, b: Lanes) -> Lanes:
        return outer.value(on_a.value(a, b), on_b.value(b, a))

    return Operation(value, by_a, flat if outer.by_b is flat else by_b)


def bounded(operation: Operation, bound: float = math.inf) -> Operation:
    """The result clipped to ±bound, or to the largest float."""

    def limit(x: Lanes) -> float:
        return min(bound, float(x.format.max))

    def flattened(slope: Slope) -> Slope:
        if slope is flat:
            return flat
        return lambda a, b, y: where(abs(y) >= limit(y), 0.0, y.like(slope(a, b, y)))

    return Operation(
        lambda a, b: clip(operation.value(a, b), -limit(a), limit(a)),
        flattened(operation.by_a),
        flattened(operation.by_b),
    )


NAN_TO_ZERO = either(lambda a, b: is_nan(a), ZERO, FIRST)
