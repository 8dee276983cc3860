"""SIMD vectors, written as ordinary arithmetic.

A function of `Lanes` runs once, while a kernel compiles, and leaves LLVM instructions behind. One
definition thus serves float64 and float32, and does not depend on the auto-vectoriser. LLVM splits
the vectors on processors with narrower registers, with the same results.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeAlias

import numpy as np
from llvmlite import binding, ir
from numba import config
from numba.core import cgutils


def _has_avx512() -> bool:
    """Whether Numba compiles for it. Its choice of features is part of each cached build's name."""
    if config.CPU_FEATURES is not None:
        return "+avx512f" in config.CPU_FEATURES
    try:
        return bool(config.ENABLE_AVX and binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot tell on this platform
        return False


# Four registers, whose instructions then overlap. With more, a polynomial's terms spill to memory.
VECTOR_BYTES = 256 if _has_avx512() else 128
DOUBLE, SINGLE = ir.DoubleType(), ir.FloatType()
_INDEX = ir.IntType(32)

Operand: TypeAlias = "Lanes | float"
_Method: TypeAlias = Callable[["Lanes", Operand], "Lanes"]


def _instruction(on_floats: str | None, on_integers: str | None, swapped: bool = False) -> _Method:
    def method(self: "Lanes", other: Operand) -> "Lanes":
        name = on_floats if self.element in (DOUBLE, SINGLE) else on_integers
        operands = self.value, self.like(other).value
        return self.wrap(getattr(self.builder, str(name))(*operands[:: -1 if swapped else 1]))

    return method


def _comparison(sign: str) -> _Method:
    def method(self: "Lanes", other: Operand) -> "Lanes":
        floats = self.element in (DOUBLE, SINGLE)
        compare = self.builder.fcmp_ordered if floats else self.builder.icmp_signed
        return self.wrap(compare(sign, self.value, self.like(other).value))

    return method


class Lanes:
    """A vector of floats, of integers or of truth values. Every comparison with NaN is false."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value
        self.element, self.count = value.type.element, value.type.count

    __add__ = __radd__ = _instruction("fadd", "add")
    __mul__ = __rmul__ = _instruction("fmul", "mul")
    __sub__, __rsub__ = _instruction("fsub", "sub"), _instruction("fsub", "sub", True)
    __truediv__, __rtruediv__ = _instruction("fdiv", None), _instruction("fdiv", None, True)
    __and__, __or__ = _instruction(None, "and_"), _instruction(None, "or_")
    __xor__ = _instruction(None, "xor")
    __lshift__, __rshift__ = _instruction(None, "shl"), _instruction(None, "ashr")
    __lt__, __le__ = _comparison("<"), _comparison("<=")
    __gt__, __ge__ = _comparison(">"), _comparison(">=")
    equals = _comparison("==")

    def __neg__(self) -> "Lanes":
        return self.wrap(self.builder.fneg(self.value))

    def __abs__(self) -> "Lanes":
        return native("fabs", self)

    def __invert__(self) -> "Lanes":
        return self ^ 1

    def __bool__(self) -> bool:
        raise TypeError("lanes have no value until the kernel runs: use where()")

    @property
    def format(self) -> "np.finfo[Any]":
        return np.finfo(np.float64 if self.element == DOUBLE else np.float32)

    def wrap(self, value: Any) -> "Lanes":
        return Lanes(self.builder, value)

    def like(self, other: Operand) -> "Lanes":
        """`other`, with a number repeated in each lane."""
        if isinstance(other, Lanes):
            return other
        return self.wrap(ir.Constant(self.value.type, [self.element(other)] * self.count))

    def cast(self, instruction: str, element: Any) -> "Lanes":
        convert = getattr(self.builder, instruction)
        return self.wrap(convert(self.value, ir.VectorType(element, self.count)))

    def to(self, element: Any) -> "Lanes":
        """The same floats in another precision."""
        return self.cast("fpext" if element == DOUBLE else "fptrunc", element)

    def bits(self) -> "Lanes":
        return self.cast("bitcast", ir.IntType(self.format.bits))

    def from_bits(self, bits: "Lanes") -> "Lanes":
        return bits.cast("bitcast", self.element)

    def pick(self, lanes: range) -> "Lanes":
        order = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
        return self.wrap(self.builder.shuffle_vector(self.value, self.value, order))


def repeat(builder: Any, scalar: Any, count: int) -> Lanes:
    """A number that is known only at run time, in each lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, count), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INDEX(0))
    order = ir.Constant(ir.VectorType(_INDEX, count), None)
    return Lanes(builder, builder.shuffle_vector(first, empty, order))


def _call(builder: Any, name: str, arguments: list[Any]) -> Any:
    signature = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def native(name: str, x: Lanes, *others: Operand) -> Lanes:
    """One of LLVM's own functions, such as sqrt or floor."""
    arguments = [x.value, *(x.like(other).value for other in others)]
    return x.wrap(_call(x.builder, f"llvm.{name}.v{x.count}f{x.format.bits}", arguments))


def fma(x: Lanes, factor: Operand, term: Operand) -> Lanes:
    """x * factor + term, rounded once."""
    return native("fma", x, factor, term)


def where(test: Lanes, chosen: Operand, other: Lanes) -> Lanes:
    return test.wrap(test.builder.select(test.value, other.like(chosen).value, other.value))


def is_nan(x: Lanes) -> Lanes:
    return ~x.equals(x)


def is_whole(x: Lanes) -> Lanes:
    return native("floor", x).equals(x)


def clip(x: Lanes, low: float, high: float) -> Lanes:
    """NaN stays."""
    x = where(x < low, low, x)
    return where(x > high, high, x)


def libm(name: str, *arguments: Lanes) -> Lanes:
    """A function of the C library, called for each lane in float64."""
    wide = [argument.to(DOUBLE) for argument in arguments]
    builder = wide[0].builder
    result = cgutils.alloca_once(builder, wide[0].value.type)
    builder.store(wide[0].value, result)
    with cgutils.for_range(builder, _INDEX(wide[0].count)) as lane:
        scalars = [builder.extract_element(vector.value, lane.index) for vector in wide]
        value = _call(builder, name, scalars)
        builder.store(builder.insert_element(builder.load(result), value, lane.index), result)
    return Lanes(builder, builder.load(result)).to(arguments[0].element)


def subroutine(function: Callable[..., Lanes]) -> Callable[..., Lanes]:
    """Emit a long function once and call it, since each copy would take its time to compile.

    Its operands and its result are vectors of one type.
    """

    @wraps(function)
    def call(x: Lanes, *others: Lanes) -> Lanes:
        name = f"{function.__module__}.{function.__name__}.v{x.count}f{x.format.bits}"
        arguments = [operand.value for operand in (x, *others)]
        result = _call(x.builder, name, arguments)
        if (callee := result.callee).is_declaration:
            callee.linkage = "internal"
            callee.attributes.add("noinline")
            builder = ir.IRBuilder(callee.append_basic_block())
            builder.ret(function(*(Lanes(builder, operand) for operand in callee.args)).value)
        return x.wrap(result)

    return call


def where_rarely(test: Lanes, compute: Callable[[], Lanes], usual: Lanes) -> Lanes:
    """As `where`, but only a vector that needs `compute()` pays for it."""
    builder = test.builder
    flags = builder.bitcast(test.value, ir.IntType(test.count))
    start = builder.block
    with builder.if_then(builder.icmp_unsigned("!=", flags, flags.type(0)), likely=False):
        mended, end = where(test, compute(), usual), builder.block
    result = builder.phi(usual.value.type)
    result.add_incoming(usual.value, start)
    result.add_incoming(mended.value, end)
    return usual.wrap(result)
