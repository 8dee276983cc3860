"""What each operator means in SymPy, keyed by its name in `_kernels/values/built_ins.py`."""

import math
import sys
from collections.abc import Callable, Mapping
from operator import neg, sub, truediv
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import import_extra
from isalsr_fast._kernels.values.built_ins import (
    GPLEARN_LEAST,
    REFERENCE_LARGEST_EXP,
    REFERENCE_LARGEST_EXPONENT,
    REFERENCE_LARGEST_NODE,
    REFERENCE_LEAST,
)

sp = import_extra("sympy", "sympy")
_c_functions = import_extra("sympy.codegen.cfunctions", "sympy")

Expr = Any
_Bound = Callable[[list[float]], float]

FINITE = "finite"  # what a set with a ceiling does to a user's operator; NaN becomes 0
CEILINGS = {"protected": sys.float_info.max, "reference": REFERENCE_LARGEST_NODE}
_DOUBLE_DIGITS = 17
_LARGEST_LOG = 1075  # in magnitude, of a float, to any base from 2 up


class Meaning(NamedTuple):
    plain: Callable[..., Expr]  # makes the expression from the operands
    function: Any = None  # SymPy's class that is read as this operator
    bound: _Bound = lambda _: math.inf  # on the magnitude, given those of the operands
    of_absolute: tuple[str, ...] = ()  # the sets under which it is plain but takes abs(operand)
    cases: Mapping[str, Callable[..., Expr]] = {}  # by set; a set's ceiling comes on top
    on_floats: Callable[[float], float] | None = None  # if NumPy lacks the function


def as_float(value: float) -> Expr:
    """lambdify writes as many digits as a Float has, which by default are too few."""
    return sp.Float(value) if float(f"{value:.15g}") == value else sp.Float(value, _DOUBLE_DIGITS)


def as_number(value: float) -> Expr:
    small = value.is_integer() and abs(value) < 2**31
    return sp.Integer(int(value)) if small else as_float(value)


def absolute(a: Expr) -> Expr:
    # SymPy would take a plain symbol for complex, and bring in its real and imaginary parts.
    return sp.Abs(a, evaluate=a.is_Number or isinstance(a, sp.Abs))


def clip(a: Expr, limit: float) -> Expr:
    return sp.Max(as_number(-limit), sp.Min(as_number(limit), a, evaluate=False), evaluate=False)


def unless(condition: Expr, instead: Expr, value: Expr) -> Expr:
    return sp.Piecewise((instead, condition), (value, True))


def _is_whole(a: Expr) -> Expr:
    return sp.Eq(sp.floor(a), a)


def _cbrt(a: Expr) -> Expr:
    return sp.sign(a) * sp.cbrt(absolute(a))


def _mod(a: Expr, b: Expr) -> Expr:
    return sp.nan if b == 0 else sp.Mod(a, b, evaluate=False)


def _gamma(a: float) -> float:
    try:
        return math.gamma(a)
    except (OverflowError, ValueError):
        return math.copysign(math.inf, a) if a > -1 else math.nan


class rint(sp.Function):  # type: ignore[misc, name-defined]
    """The nearest whole number, and the even one of two. SymPy has no such function."""

    is_integer = True
    _imp_ = staticmethod(np.rint)

    @classmethod
    def eval(cls, a: Expr) -> Expr | None:
        return as_number(float(np.rint(float(a)))) if a.is_comparable else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return sp.S.Zero

    def _eval_rewrite_as_Piecewise(self, a: Expr, **hints: Any) -> Expr:
        half = sp.S.Half
        return unless(_is_whole(a + half), 2 * sp.floor(a / 2 + half), sp.floor(a + half))


def _two_branches(expr: Expr) -> tuple[Expr, Expr, Expr] | None:
    """The arguments of `unless` that give this expression."""
    if isinstance(expr, sp.Piecewise) and len(expr.args) == 2 and expr.args[1].cond is sp.true:
        return expr.args[0].cond, expr.args[0].expr, expr.args[1].expr
    return None


def _condition_of(a: Expr) -> Expr | None:
    """Where an expression that is always 0 or 1 is 1. None for any other."""
    if isinstance(a, sp.Mul | sp.Max):
        parts = [_condition_of(part) for part in a.args]
        return None if None in parts else (sp.And if a.is_Mul else sp.Or)(*parts)
    condition, *values = _two_branches(a) or (None,)
    return condition if values == [1, 0] else sp.Not(condition) if values == [0, 1] else None


def _holds(relation: Any, a: Expr, b: Expr = sp.S.Zero) -> Expr:
    if b == 0 and relation in (sp.Gt, sp.Ne) and (condition := _condition_of(a)) is not None:
        return condition
    try:
        return relation(a, b)
    except TypeError:  # one of them is NaN, or complex where we compute NaN
        return sp.false


def _equal(a: Expr, b: Expr) -> Expr:
    negated = _condition_of(a) if b == 0 else None
    return unless(_holds(sp.Eq, a, b), 1, 0) if negated is None else unless(negated, 0, 1)


def _add(*terms: Expr) -> Expr:
    """The two halves of a `where` become one Piecewise."""
    kept: list[Expr] = []
    for term in terms:
        first, second = _two_branches(kept[-1]) if kept else None, _two_branches(term)
        if first and second and first[0] == second[0] and first[2] == second[1] == 0:
            rest = second[2].args if isinstance(second[2], sp.Piecewise) else [(second[2], True)]
            kept[-1] = sp.Piecewise((first[1], first[0]), *rest)
        else:
            kept.append(term)
    return sp.Add(*kept)


def _function(function: Any, bound: float | _Bound = math.inf, **more: Any) -> Meaning:
    """An operator that is one function of SymPy's."""
    return Meaning(function, function, bound if callable(bound) else lambda _: bound, **more)


def _circular(function: Any, bound: float) -> Meaning:
    # SymPy would turn tan(acos(x)) into a quotient, whose pole at 0 floats never reach.
    return _function(function, bound)._replace(
        plain=lambda a: function(a, evaluate=not a.has(sp.asin, sp.acos, sp.atan))
    )


def _arc(function: Any) -> Meaning:
    cases = {
        "protected": lambda a: function(clip(a, 1.0)),
        "reference": lambda a: unless(absolute(a) > 1, 0, function(a)),
    }
    return _function(function, math.pi, cases=cases)


def _logarithm(function: Any) -> Meaning:
    cases = {
        **dict.fromkeys(
            ("protected", "deap"), lambda a: unless(sp.Eq(a, 0), 0, function(absolute(a)))
        ),
        "reference": lambda a: function(absolute(a) + REFERENCE_LEAST),
        "gplearn": lambda a: unless(absolute(a) > GPLEARN_LEAST, function(absolute(a)), 0),
    }
    return _function(function, _LARGEST_LOG, of_absolute=("bingo",), cases=cases)


def _plus_one(bounds: list[float]) -> float:
    return bounds[0] + 1


def _exponential(bounds: list[float]) -> float:
    return math.exp(min(bounds[0], 709)) * 4


MEANINGS: dict[str, Meaning] = {
    "add": Meaning(_add, sp.Add, sum),
    # The "reference" cases of mul, sqrt and cbrt keep SymPy from writing them as powers, which mean
    # something else under that set.
    "mul": _function(
        sp.Mul,
        lambda bounds: math.prod(max(bound, 1.0) for bound in bounds),
        cases={"reference": sp.Mul},
    ),
    "sub": Meaning(sub, bound=sum),
    "div": Meaning(
        truediv,
        cases={
            "protected": lambda a, b: unless(sp.Eq(b, 0), a, a / b),
            "reference": lambda a, b: unless(absolute(b) > REFERENCE_LEAST, a / b, 1),
            "gplearn": lambda a, b: unless(absolute(b) > GPLEARN_LEAST, a / b, 1),
            "deap": lambda a, b: unless(sp.Eq(b, 0), 1, a / b),
        },
    ),
    "pow": _function(
        sp.Pow,
        cases={
            "protected": lambda a, b: sp.Piecewise(
                (1, sp.Eq(a, 0) & (b < 0)), (a**b, _is_whole(b)), (absolute(a) ** b, True)
            ),
            "reference": lambda a, b: (
                (absolute(a) + REFERENCE_LEAST) ** clip(b, REFERENCE_LARGEST_EXPONENT)
            ),
        },
    ),
    "neg": Meaning(neg, bound=max),
    "inv": Meaning(
        lambda a: 1 / a,
        cases={
            "protected": lambda a: unless(sp.Eq(a, 0), 1, 1 / a),
            "reference": lambda a: unless(absolute(a) > REFERENCE_LEAST, 1 / a, 1),
            "gplearn": lambda a: unless(absolute(a) > GPLEARN_LEAST, 1 / a, 0),
        },
    ),
    "sin": _circular(sp.sin, 1),
    "cos": _circular(sp.cos, 1),
    "exp": _function(
        sp.exp, _exponential, cases={"reference": lambda a: sp.exp(clip(a, REFERENCE_LARGEST_EXP))}
    ),
    "log": _logarithm(sp.log),
    "sqrt": Meaning(
        sp.sqrt,
        bound=_plus_one,
        of_absolute=("protected", "gplearn", "bingo"),
        cases={"reference": lambda a: sp.sqrt(absolute(a))},
    ),
    "abs": Meaning(absolute, sp.Abs, max),
    "tan": _circular(sp.tan, 1e19),  # no double is closer to a pole
    "tanh": _function(sp.tanh, 1),
    "sinh": _function(sp.sinh, _exponential),
    "cosh": _function(sp.cosh, _exponential),
    "asin": _arc(sp.asin),
    "acos": _arc(sp.acos),
    "atan": _function(sp.atan, math.pi),
    "cbrt": Meaning(_cbrt, bound=_plus_one, cases={"reference": _cbrt}),
    "floor": _function(sp.floor, _plus_one),
    "ceil": _function(sp.ceiling, _plus_one),
    "sign": _function(sp.sign, 1),
    "erf": _function(sp.erf, 1, on_floats=math.erf),
    "min": Meaning(lambda *operands: sp.Min(*operands, evaluate=False), sp.Min, max),
    "max": Meaning(lambda *operands: sp.Max(*operands, evaluate=False), sp.Max, max),
    "greater": Meaning(lambda a, b: unless(_holds(sp.Gt, a, b), 1, 0), sp.Gt, lambda _: 1),
    "greater_equal": Meaning(lambda a, b: unless(_holds(sp.Ge, a, b), 1, 0), sp.Ge, lambda _: 1),
    "equal": Meaning(_equal, sp.Eq, lambda _: 1),
    "cond": Meaning(lambda a, b: unless(_holds(sp.Gt, a), b, 0), bound=max),
    "if_true": Meaning(lambda a, b: unless(_holds(sp.Ne, a), b, 0), bound=max),
    "if_false": Meaning(lambda a, b: unless(_holds(sp.Ne, a), 0, b), bound=max),
    "relu": Meaning(lambda a: unless(_holds(sp.Gt, a), a, 0), bound=max),
    "mod": Meaning(
        _mod,
        sp.Mod,
        max,
        cases={
            "protected": lambda a, b: unless(sp.Eq(b, 0), a, _mod(a, b)),
            "reference": lambda a, b: unless(sp.Eq(b, 0), 0, _mod(a, b)),
        },
    ),
    "round": _function(rint, _plus_one),
    "asinh": _function(sp.asinh, _LARGEST_LOG),
    "acosh": _function(
        sp.acosh,
        _LARGEST_LOG,
        cases=dict.fromkeys(CEILINGS, lambda a: unless(a < 1, 0, sp.acosh(a))),
    ),
    "atanh": _function(
        sp.atanh,
        cases={
            "protected": lambda a: unless(absolute(a) >= 1, 0, sp.atanh(a)),
            "reference": lambda a: unless(absolute(a) > 1, 0, sp.atanh(a)),
        },
    ),
    "erfc": _function(sp.erfc, 2, on_floats=math.erfc),
    "gamma": _function(
        sp.gamma,
        cases={
            "protected": lambda a: unless((a <= 0) & _is_whole(a), 1, sp.gamma(a)),
            "reference": lambda a: unless((a < 0) & _is_whole(a), 0, sp.gamma(a)),
        },
        on_floats=_gamma,
    ),
    # These have no label.
    "log2": _logarithm(_c_functions.log2),
    "log10": _logarithm(_c_functions.log10),
    "log1p": _function(
        _c_functions.log1p,
        _LARGEST_LOG,
        cases={
            "protected": lambda a: sp.Piecewise(
                (_c_functions.log1p(a), a > -1), (0, sp.Eq(a, -1)), (sp.log(-1 - a), True)
            )
        },
    ),
    FINITE: Meaning(lambda a: a),
}
