"""Operators under an operator set as SymPy functions, and their values on floats."""

import keyword
import math
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any, ClassVar

import numpy as np

from isalsr_fast.interop._sympy_meanings import (
    CEILINGS,
    FINITE,
    MEANINGS,
    Expr,
    absolute,
    as_float,
    as_number,
    clip,
    sp,
    unless,
)

# What the code that lambdify writes may refer to, besides our operators' names.
SYMPY_CALLED = frozenset(
    "arcsin arccos arctan arctan2 atan2 ceiling fabs minimum maximum amin amax asarray reduce "  # noqa: SIM905
    "real imag angle conjugate copysign select equal not_equal less less_equal greater "
    "greater_equal logical_and logical_or logical_not rint mpf mpc inf nan numpy math builtins "
    "__debug__".split()
)
_GUARDED_SETS = {rules for meaning in MEANINGS.values() for rules in meaning.cases}
# These are computed two operands at a time, and each step saturates.
_STEPWISE = {("protected", name) for name in ("add", "mul", "min", "max")}


def plain(rules: str, name: str, *operands: Expr) -> Expr:
    """The operator where it has no cases and cannot reach the ceiling."""
    meaning = MEANINGS[name]
    return meaning.plain(*(map(absolute, operands) if rules in meaning.of_absolute else operands))


def _unclipped(rules: str, name: str, *operands: Expr) -> Expr:
    return MEANINGS[name].cases.get(rules, partial(plain, rules, name))(*operands)


def _defined(rules: str, name: str, *operands: Expr) -> Expr:
    if (rules, name) in _STEPWISE and len(operands) > 2:
        return reduce(partial(_defined, rules, name), operands)
    value = _unclipped(rules, name, *operands)
    return clip(value, CEILINGS[rules]) if rules in CEILINGS else value


def _placeholders(count: int) -> tuple[Expr, ...]:
    return sp.symbols(f"a:{count}", real=True)


@cache
def _compiled(rules: str, name: str, n_operands: int) -> Callable[..., Any]:
    function, on_floats = MEANINGS[name].function, MEANINGS[name].on_floats
    modules = [{function.__name__: np.vectorize(on_floats, [float])} if on_floats else {}, "numpy"]
    operands = _placeholders(n_operands)
    return sp.lambdify(operands, _defined(rules, name, *operands), modules, docstring_limit=0)


def compute(rules: str, name: str, *operands: Any) -> Any:
    """The operator on floats or arrays of them."""
    if (rules, name) in _STEPWISE and len(operands) > 2:
        return reduce(partial(compute, rules, name), operands)
    arrays = np.broadcast_arrays(*(np.asarray(operand, float) for operand in operands))
    with np.errstate(all="ignore"):
        values = _compiled(rules, name, len(arrays))(*arrays)
    drops_nan = rules == "reference" or name == FINITE
    return (np.nan_to_num(values) if drops_nan else np.asarray(values, float))[()]


class Guarded(sp.Function):  # type: ignore[misc, name-defined]
    """An operator together with its protection.

    Written as a Piecewise it would name its operands several times, so a formula would grow
    exponentially with its depth, and SymPy would cancel what the conditions are there to catch.
    """

    rules: ClassVar[str]
    operator: ClassVar[str]
    is_extended_real = True

    @classmethod
    def _imp_(cls, *operands: Any) -> Any:
        """What lambdify calls."""
        return compute(cls.rules, cls.operator, *operands)

    @classmethod
    def eval(cls, *operands: Expr) -> Expr | None:
        if not all(operand.is_number for operand in operands):
            return None
        values = [complex(operand) for operand in operands]
        return as_number(float(cls._imp_(*(math.nan if v.imag else v.real for v in values))))

    def _eval_rewrite_as_Piecewise(self, *operands: Expr, **hints: Any) -> Expr:
        return _defined(self.rules, self.operator, *operands)

    def fdiff(self, argindex: int = 1) -> Expr:
        symbols = _placeholders(len(self.args))
        # SymPy cannot differentiate Mod. Between its jumps the whole quotient is a constant.
        quotient = sp.Dummy()
        value = _unclipped(self.rules, self.operator, *symbols)
        slope = value.replace(sp.Mod, lambda a, b: a - quotient * b).diff(symbols[argindex - 1])
        slope = slope.xreplace({quotient: sp.floor(symbols[0] / symbols[-1])})
        slope = slope.xreplace(dict(zip(symbols, self.args, strict=True)))
        if self.rules not in CEILINGS:
            return slope
        return unless(absolute(self) >= as_float(CEILINGS[self.rules]), 0, slope)


@cache
def guarded(rules: str, name: str) -> Any:
    """The SymPy function `rules_name`."""
    fields = {"rules": rules, "operator": name, "__module__": __name__}
    metaclass: Any = type(Guarded)
    return metaclass(f"{rules}_{name}", (Guarded,), fields)


def is_guard_name(name: str) -> bool:
    rules, _, operator = name.partition("_")
    return rules in _GUARDED_SETS and operator in MEANINGS


def function_name(name: str) -> str:
    """What a user's operator is called in SymPy, whose printers go by the name alone."""
    taken = hasattr(sp, name) or keyword.iskeyword(name) or name in {*SYMPY_CALLED, "e"}
    return name + "_" * (taken or is_guard_name(name))


def __getattr__(name: str) -> Any:
    """Lets pickle find the guarded functions."""
    if not is_guard_name(name):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return guarded(*name.split("_", 1))
