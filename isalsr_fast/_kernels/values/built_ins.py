"""The built-in operators, one entry each. Their SymPy meanings are in `interop/_sympy_meanings.py`.

A value or a slope is a function of `Lanes`, which runs only while a kernel compiles.
"""

from collections.abc import Mapping
from typing import NamedTuple

from isalsr_fast._kernels.dags.alphabet import (
    LABEL_ORDER,
    NULLARY,
    ORDERED,
    UNARY,
    USER_LABELS,
    VARIADIC,
)
from isalsr_fast._kernels.values import special_functions as special
from isalsr_fast._kernels.values.calculus import (
    FIRST,
    ONE,
    SECOND,
    ZERO,
    Operation,
    bounded,
    chain,
    composed,
    constant,
    either,
    unary,
    unit,
)
from isalsr_fast._kernels.values.elementary import (
    cos,
    cosh,
    exp,
    log,
    shared_log,
    sin,
    sinh,
    tan,
    tanh,
)
from isalsr_fast._kernels.values.error_functions import erf, erfc
from isalsr_fast._kernels.values.inverse_functions import acos, acosh, asin, asinh, atan, atanh
from isalsr_fast._kernels.values.lanes import is_nan, is_whole, libm, native
from isalsr_fast._kernels.values.real_powers import cbrt, lower_power, power

SET_NAMES = ("ieee", "protected", "reference", "gplearn", "deap", "bingo")

# The thresholds of protection. A divisor, or the operand of a log, is guarded up to the least.
GPLEARN_LEAST = 0.001
REFERENCE_LEAST = 1e-10
REFERENCE_LARGEST_NODE = 1e15
REFERENCE_LARGEST_EXP = 500.0  # as an operand of exp
REFERENCE_LARGEST_EXPONENT = 100.0


class Operator(NamedTuple):
    label: str
    name: str
    arity: int
    operation: Operation | None  # under "ieee"
    under: Mapping[str, Operation] = {}  # the operator sets under which it computes otherwise
    spellings: tuple[str, ...] = ()  # the other names that `parse` reads
    latex: str = ""  # a command, or two marks with … between them. By default \operatorname{name}


def _saturating(
    label: str, name: str, arity: int, operation: Operation, *spellings: str, latex: str = ""
) -> Operator:
    """An operator whose only danger is overflow."""
    under = {"protected": bounded(operation)}
    return Operator(label, name, arity, operation, under, spellings, latex)


def guarded_division(least: float, otherwise: Operation) -> Operation:
    return either(lambda a, b: abs(b) > least, _DIV, otherwise)


_DIV = Operation(lambda a, b: a / b, lambda a, b, y: 1.0 / b, lambda a, b, y: -y / b)
_POW = Operation(
    power,
    lambda a, b, y: chain(b, lower_power(a, b, y)),
    lambda a, b, y: chain(y, shared_log(a)),
)
_INV = unary(lambda a: 1.0 / a, lambda a, y: -y * y)
_ABS = unary(abs, lambda a, y: special.sign(a))
_EXP = unary(exp, lambda a, y: y)
_LOG = unary(log, lambda a, y: 1.0 / a)
_SQRT = unary(lambda a: native("sqrt", a), lambda a, y: 0.5 / y)
_ASIN = unary(asin, lambda a, y: special.asin_slope(a))
_ACOS = unary(acos, lambda a, y: -special.asin_slope(a))
_ACOSH = unary(acosh, lambda a, y: special.acosh_slope(a))
_ATANH = unary(atanh, lambda a, y: 1.0 / ((1.0 - a) * (1.0 + a)))
_GAMMA = unary(lambda a: libm("tgamma", a), lambda a, y: y * special.digamma(a))
_MOD = Operation(special.modulo, unit, lambda a, b, y: native("rint", (y - a) / b))

_LOG_ABS = composed(_LOG, _ABS)
_LOG_ABS_OR_ZERO = either(lambda a, b: a.equals(0.0), ZERO, _LOG_ABS)
_WITHIN_ONE = bounded(FIRST, 1.0)
_LIFTED = unary(lambda a: abs(a) + REFERENCE_LEAST, lambda a, y: special.sign(a))
_REAL_POW = composed(
    _POW._replace(by_b=lambda a, b, y: chain(y, shared_log(abs(a)))),
    either(lambda a, b: is_whole(b), FIRST, _ABS),
)
_NOTHING = constant(-0.0)  # adding it changes no number, where adding 0.0 changes -0.0

# fmt: off
OPERATORS = (
    _saturating("+", "add", VARIADIC, Operation(lambda a, b: a + b, unit, unit), "Add"),
    _saturating(
        "*", "mul", VARIADIC,
        Operation(lambda a, b: a * b, lambda a, b, y: b, lambda a, b, y: a), "Mul", "multiply",
    ),
    _saturating(
        "-", "sub", ORDERED, Operation(lambda a, b: a - b, unit, lambda a, b, y: -1.0), "subtract"
    ),
    Operator(
        "/", "div", ORDERED, _DIV, spellings=("divide", "truediv"),
        under={
            "protected": bounded(either(lambda a, b: b.equals(0.0), FIRST, _DIV)),
            "reference": guarded_division(REFERENCE_LEAST, ONE),
            "gplearn": guarded_division(GPLEARN_LEAST, ONE),
            "deap": either(lambda a, b: b.equals(0.0), ONE, _DIV),
        },
    ),
    Operator(
        "^", "pow", ORDERED, _POW, spellings=("Pow", "power"),
        under={
            "protected": bounded(either(lambda a, b: a.equals(0.0) & (b < 0.0), ONE, _REAL_POW)),
            "reference": composed(_POW, _LIFTED, bounded(FIRST, REFERENCE_LARGEST_EXPONENT)),
        },
    ),
    Operator("g", "neg", UNARY, unary(lambda a: -a, lambda a, y: -1.0), spellings=("negative",)),
    Operator(
        "i", "inv", UNARY, _INV, spellings=("reciprocal",),
        under={
            "protected": bounded(either(lambda a, b: a.equals(0.0), ONE, _INV)),
            "reference": either(lambda a, b: abs(a) > REFERENCE_LEAST, _INV, ONE),
            "gplearn": either(lambda a, b: abs(a) > GPLEARN_LEAST, _INV, ZERO),
        },
    ),
    Operator("s", "sin", UNARY, unary(sin, lambda a, y: cos(a)), latex=r"\sin"),
    Operator("c", "cos", UNARY, unary(cos, lambda a, y: -sin(a)), latex=r"\cos"),
    Operator(
        "e", "exp", UNARY, _EXP, latex=r"\exp",
        under={
            "protected": bounded(_EXP),
            "reference": composed(_EXP, bounded(FIRST, REFERENCE_LARGEST_EXP)),
        },
    ),
    Operator(
        "l", "log", UNARY, _LOG, spellings=("ln",), latex=r"\ln",
        under={
            "protected": _LOG_ABS_OR_ZERO,
            "reference": composed(_LOG, _LIFTED),
            "gplearn": either(lambda a, b: abs(a) > GPLEARN_LEAST, _LOG_ABS, ZERO),
            "deap": _LOG_ABS_OR_ZERO,
            "bingo": _LOG_ABS,
        },
    ),
    Operator(
        "r", "sqrt", UNARY, _SQRT, latex=r"\sqrt{…}",
        under=dict.fromkeys(("protected", "reference", "gplearn", "bingo"), composed(_SQRT, _ABS)),
    ),
    Operator(
        "a", "abs", UNARY, _ABS, spellings=("Abs", "fabs", "absolute"), latex=r"\left|…\right|"
    ),
    Operator("k", "const", NULLARY, None),
    Operator("t", "tan", UNARY, unary(tan, lambda a, y: 1.0 + y * y), latex=r"\tan"),
    Operator("h", "tanh", UNARY, unary(tanh, lambda a, y: special.tanh_slope(a)), latex=r"\tanh"),
    _saturating("y", "sinh", UNARY, unary(sinh, lambda a, y: cosh(a)), latex=r"\sinh"),
    _saturating("z", "cosh", UNARY, unary(cosh, lambda a, y: sinh(a)), latex=r"\cosh"),
    Operator(
        "S", "asin", UNARY, _ASIN, spellings=("arcsin",), latex=r"\arcsin",
        under={"protected": composed(_ASIN, _WITHIN_ONE)},
    ),
    Operator(
        "O", "acos", UNARY, _ACOS, spellings=("arccos",), latex=r"\arccos",
        under={"protected": composed(_ACOS, _WITHIN_ONE)},
    ),
    Operator(
        "T", "atan", UNARY, unary(atan, lambda a, y: 1.0 / (1.0 + a * a)),
        spellings=("arctan",), latex=r"\arctan",
    ),
    Operator(
        "b", "cbrt", UNARY, unary(cbrt, lambda a, y: 1.0 / (3.0 * y * y)), latex=r"\sqrt[3]{…}"
    ),
    Operator(
        "f", "floor", UNARY, unary(lambda a: native("floor", a)),
        latex=r"\left\lfloor …\right\rfloor",
    ),
    Operator(
        "F", "ceil", UNARY, unary(lambda a: native("ceil", a)), spellings=("ceiling",),
        latex=r"\left\lceil …\right\rceil",
    ),
    Operator("u", "sign", UNARY, unary(special.sign), spellings=("sgn",)),
    Operator("E", "erf", UNARY, unary(erf, lambda a, y: special.erf_slope(a))),
    Operator(
        "m", "min", VARIADIC, either(lambda a, b: (a <= b) | is_nan(a), FIRST, SECOND),
        spellings=("Min", "minimum"), latex=r"\min",
    ),
    Operator(
        "M", "max", VARIADIC, either(lambda a, b: (a >= b) | is_nan(a), FIRST, SECOND),
        spellings=("Max", "maximum"), latex=r"\max",
    ),
    # From here on, the labels are those of EXTRA_LABELS in their order.
    Operator(">", "greater", ORDERED, either(lambda a, b: a > b, ONE, ZERO)),
    Operator("L", "greater_equal", ORDERED, either(lambda a, b: a >= b, ONE, ZERO)),
    Operator("=", "equal", ORDERED, either(lambda a, b: a.equals(b), ONE, ZERO)),
    Operator("K", "cond", ORDERED, either(lambda a, b: a > 0.0, SECOND, ZERO)),
    Operator("I", "if_true", ORDERED, either(lambda a, b: a.equals(0.0), _NOTHING, SECOND)),
    Operator("J", "if_false", ORDERED, either(lambda a, b: a.equals(0.0), SECOND, _NOTHING)),
    Operator("R", "relu", UNARY, either(lambda a, b: a > 0.0, FIRST, ZERO)),
    Operator(
        "%", "mod", ORDERED, _MOD, spellings=("Mod", "remainder"),
        under={"protected": either(lambda a, b: b.equals(0.0), FIRST, _MOD)},
    ),
    Operator("o", "round", UNARY, unary(lambda a: native("rint", a)), spellings=("rint",)),
    Operator(
        "Y", "asinh", UNARY, unary(asinh, lambda a, y: special.asinh_slope(a)),
        spellings=("arcsinh",),
    ),
    Operator(
        "Z", "acosh", UNARY, _ACOSH, spellings=("arccosh",),
        under={"protected": either(lambda a, b: a <= 1.0, ZERO, _ACOSH)},
    ),
    Operator(
        "H", "atanh", UNARY, _ATANH, spellings=("arctanh",),
        under={"protected": either(lambda a, b: abs(a) >= 1.0, ZERO, _ATANH)},
    ),
    Operator("Q", "erfc", UNARY, unary(erfc, lambda a, y: -special.erf_slope(a))),
    Operator(
        "G", "gamma", UNARY, _GAMMA, latex=r"\Gamma",
        under={
            "protected": bounded(either(lambda a, b: (a <= 0.0) & is_whole(a), ONE, _GAMMA))
        },
    ),
)
# fmt: on

BUILT_IN_LABELS = "".join(operator.label for operator in OPERATORS)
LABELS = LABEL_ORDER[: len(OPERATORS) + len(USER_LABELS)]  # those that a string may hold
assert sorted(LABELS) == sorted(BUILT_IN_LABELS + USER_LABELS), "take the next of EXTRA_LABELS"
