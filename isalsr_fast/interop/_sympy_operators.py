"""What each operator computes under each operator set, in SymPy's terms."""

import keyword
import math
import sys
from collections.abc import Callable
from functools import cache, partial, reduce
from operator import neg, sub, truediv
from typing import Any, ClassVar

import numpy as np

from isalsr_fast._base.errors import import_extra

sp = import_extra("sympy", "sympy")

Expr = Any
_DOUBLE_DIGITS = 17
_NEAR_ZERO = {"gplearn": 0.001, "reference": 1e-10}
FINITE = "finite"  # what a set with a ceiling does to a user's operator; NaN becomes 0
CEILINGS = {"protected": sys.float_info.max, "reference": 1e15}

# What the code that lambdify writes may refer to, besides our operators' names.
SYMPY_CALLED = frozenset(
    "arcsin arccos arctan arctan2 atan2 ceiling fabs minimum maximum amin amax asarray reduce "  # noqa: SIM905
    "real imag angle conjugate copysign select equal not_equal less less_equal greater "
    "greater_equal logical_and logical_or mpf mpc inf nan numpy math builtins __debug__".split()
)


def as_float(value: float) -> Expr:
    """lambdify writes as many digits as a Float has, which by default are too few."""
    return sp.Float(value) if float(f"{value:.15g}") == value else sp.Float(value, _DOUBLE_DIGITS)


def as_number(value: float) -> Expr:
    small = value.is_integer() and abs(value) < 2**31
    return sp.Integer(int(value)) if small else as_float(value)


def _abs(a: Expr) -> Expr:
    # SymPy would take a plain symbol for complex, and bring in its real and imaginary parts.
    return sp.Abs(a, evaluate=a.is_Number or isinstance(a, sp.Abs))


def _clip(a: Expr, limit: float) -> Expr:
    return sp.Max(as_number(-limit), sp.Min(as_number(limit), a, evaluate=False), evaluate=False)


def _unless(condition: Expr, instead: Expr, value: Expr) -> Expr:
    return sp.Piecewise((instead, condition), (value, True))


def _away_from_zero(rules: str, a: Expr, value: Expr, otherwise: int) -> Expr:
    return sp.Piecewise((value, _abs(a) > _NEAR_ZERO[rules]), (otherwise, True))


def _log_or_zero(a: Expr) -> Expr:
    return _unless(sp.Eq(a, 0), 0, sp.log(_abs(a)))


def _protected_power(a: Expr, b: Expr) -> Expr:
    return sp.Piecewise(
        (1, sp.Eq(a, 0) & (b < 0)), (a**b, sp.Eq(sp.floor(b), b)), (_abs(a) ** b, True)
    )


def _circular(function: Any) -> Callable[[Expr], Expr]:
    # SymPy would turn tan(acos(x)) into a quotient, whose pole at 0 floats never reach.
    return lambda a: function(a, evaluate=not a.has(sp.asin, sp.acos, sp.atan))


# The operators that are one SymPy function each.
SYMPY_FUNCTIONS = {
    name: getattr(sp, name)
    for name in "sin cos tan sinh cosh tanh asin acos atan exp log floor sign erf".split()  # noqa: SIM905
} | {"ceil": sp.ceiling, "abs": sp.Abs, "min": sp.Min, "max": sp.Max}

PLAIN: dict[str, Callable[..., Expr]] = SYMPY_FUNCTIONS | {
    "add": sp.Add,
    "mul": sp.Mul,
    "sub": sub,
    "div": truediv,
    "pow": sp.Pow,
    "neg": neg,
    "inv": lambda a: 1 / a,
    "sqrt": sp.sqrt,
    "cbrt": lambda a: sp.sign(a) * sp.cbrt(_abs(a)),
    "abs": _abs,
    **{name: _circular(SYMPY_FUNCTIONS[name]) for name in ("sin", "cos", "tan")},
    FINITE: lambda a: a,
    "min": lambda *operands: sp.Min(*operands, evaluate=False),
    "max": lambda *operands: sp.Max(*operands, evaluate=False),
}

# The operators that take the absolute value of their operand, and are otherwise plain.
OF_ABSOLUTE = {
    "protected": ("sqrt",),
    "gplearn": ("sqrt",),
    "bingo": ("sqrt", "log"),
}

# The operators that have cases. A set's ceiling comes on top.
CASES: dict[str, dict[str, Callable[..., Expr]]] = {
    "protected": {
        "div": lambda a, b: _unless(sp.Eq(b, 0), a, a / b),
        "inv": lambda a: _unless(sp.Eq(a, 0), 1, 1 / a),
        "log": _log_or_zero,
        "pow": _protected_power,
        "asin": lambda a: sp.asin(_clip(a, 1.0)),
        "acos": lambda a: sp.acos(_clip(a, 1.0)),
    },
    "reference": {
        "div": lambda a, b: _away_from_zero("reference", b, a / b, 1),
        "inv": lambda a: _away_from_zero("reference", a, 1 / a, 1),
        "log": lambda a: sp.log(_abs(a) + _NEAR_ZERO["reference"]),
        "exp": lambda a: sp.exp(_clip(a, 500.0)),
        "pow": lambda a, b: (_abs(a) + _NEAR_ZERO["reference"]) ** _clip(b, 100.0),
        "asin": lambda a: _unless(_abs(a) > 1, 0, sp.asin(a)),
        "acos": lambda a: _unless(_abs(a) > 1, 0, sp.acos(a)),
    },
    "gplearn": {
        "div": lambda a, b: _away_from_zero("gplearn", b, a / b, 1),
        "inv": lambda a: _away_from_zero("gplearn", a, 1 / a, 0),
        "log": lambda a: _away_from_zero("gplearn", a, sp.log(_abs(a)), 0),
    },
    "deap": {"div": lambda a, b: _unless(sp.Eq(b, 0), 1, a / b), "log": _log_or_zero},
}
# SymPy would write these as powers, which mean something else to the reference set.
CASES["reference"] |= {
    "mul": sp.Mul,
    "sqrt": lambda a: sp.sqrt(_abs(a)),
    "cbrt": PLAIN["cbrt"],
}
# These are computed two operands at a time, and each step saturates.
_STEPWISE = {("protected", name) for name in ("add", "mul", "min", "max")}


def plain(rules: str, name: str, *operands: Expr) -> Expr:
    """The operator where it has no cases and cannot reach the ceiling."""
    return PLAIN[name](*(map(_abs, operands) if name in OF_ABSOLUTE.get(rules, ()) else operands))


def _unclipped(rules: str, name: str, *operands: Expr) -> Expr:
    return CASES.get(rules, {}).get(name, partial(plain, rules, name))(*operands)


def _defined(rules: str, name: str, *operands: Expr) -> Expr:
    if (rules, name) in _STEPWISE and len(operands) > 2:
        return reduce(partial(_defined, rules, name), operands)
    value = _unclipped(rules, name, *operands)
    return _clip(value, CEILINGS[rules]) if rules in CEILINGS else value


def _placeholders(count: int) -> tuple[Expr, ...]:
    return sp.symbols(f"a:{count}", real=True)


@cache
def _compiled(rules: str, name: str, n_operands: int) -> Callable[..., Any]:
    modules = [{"erf": np.vectorize(math.erf, [float])}, "numpy"]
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
        slope = _unclipped(self.rules, self.operator, *symbols).diff(symbols[argindex - 1])
        slope = slope.xreplace(dict(zip(symbols, self.args, strict=True)))
        if self.rules not in CEILINGS:
            return slope
        return _unless(_abs(self) >= as_float(CEILINGS[self.rules]), 0, slope)


@cache
def guarded(rules: str, name: str) -> Any:
    """The SymPy function `rules_name`."""
    fields = {"rules": rules, "operator": name, "__module__": __name__}
    metaclass: Any = type(Guarded)
    return metaclass(f"{rules}_{name}", (Guarded,), fields)


def is_guard_name(name: str) -> bool:
    rules, _, operator = name.partition("_")
    return rules in CASES and operator in PLAIN


def function_name(name: str) -> str:
    """What a user's operator is called in SymPy, whose printers go by the name alone."""
    taken = hasattr(sp, name) or keyword.iskeyword(name) or name in {*SYMPY_CALLED, "e"}
    return name + "_" * (taken or is_guard_name(name))


def __getattr__(name: str) -> Any:
    """Lets pickle find the guarded functions."""
    if not is_guard_name(name):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return guarded(*name.split("_"))
