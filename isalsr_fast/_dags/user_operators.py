"""Users' own operators, compiled to C functions that fill a block."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from numba.extending import overload

from isalsr_fast._base.errors import InputError
from isalsr_fast._dags.fingerprint import fingerprint
from isalsr_fast._dags.probes import call_on_points, differ, probe_points, word_point
from isalsr_fast._dags.user_functions import compile_copy, has_guard
from isalsr_fast._kernels.base.fallback import require_jit
from isalsr_fast._kernels.dags.alphabet import UNARY

# A compiled function of two float64 numbers. A unary operator ignores the second.
_Scalar: TypeAlias = Callable[[float, float], float]

_SCALAR = "float64(float64, float64)"
# Central differences are best with a step of eps^(1/3), relative to an operand not too small.
_RELATIVE_STEP = np.finfo(np.float64).eps ** (1 / 3)
_SMALL_OPERAND = 1e-3
_ERROR_LINES = 4

# Kernels get bare addresses, so compiled code is kept for good. Equal operators share it.
_scalars: dict[tuple[bytes, int], list[_Scalar]] = {}
_blocks: dict[tuple[bytes, int, int, np.dtype[Any]], Any] = {}


@dataclasses.dataclass(frozen=True, order=True)
class UserOperator:
    """Equal to another of the same label, name and arity, with the same code and data."""

    label: str
    name: str
    arity: int  # UNARY or ORDERED, which equal their number of operands
    function: Callable[..., float] = dataclasses.field(compare=False)
    derivative: Callable[..., Any] | None = dataclasses.field(compare=False)
    digest: bytes = dataclasses.field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "digest", fingerprint((self.function, self.derivative)))
        # Now, so that a fault shows where it was made, and the values read are those digested.
        if (self.digest, self.arity) not in _scalars:
            _scalars[self.digest, self.arity] = self._compile_scalars()

    def fields(self) -> tuple[Any, ...]:
        """The arguments that make this operator again."""
        if fingerprint((self.function, self.derivative)) != self.digest:
            raise InputError(
                f"cannot pickle or copy the operator {self.name!r}: a value that its function "
                "reads has changed since it was added, so the copy would compute something else"
            )
        return self.label, self.name, self.arity, self.function, self.derivative

    def _compile_scalars(self) -> list[_Scalar]:
        """The value, and the slopes that the user gave."""
        scalars = [_compile(self.function, self.arity, None, f"the operator {self.name!r}")]
        if self.derivative is not None:
            what = f"the derivative of {self.name!r}"
            sides = [None] if self.arity == UNARY else range(self.arity)
            scalars += [_compile(self.derivative, self.arity, side, what) for side in sides]
        return scalars

    def address(self, part: int, dtype: np.dtype[Any]) -> int:
        """Of the block function for the value (0), or the slope in the first or second operand."""
        key = self.digest, self.arity, part, dtype
        if key not in _blocks:
            scalars = _scalars[self.digest, self.arity]
            scalar = scalars[part] if part < len(scalars) else _difference(scalars[0], part - 1)
            _blocks.setdefault(key, _over_block(scalar, dtype))
        return _blocks[key].address


def _jit(function: Any, *signature: str) -> Any:
    return numba.njit(*signature, error_model="numpy", boundscheck=not signature)(function)


def _compile(given: Any, arity: int, side: int | None, what: str) -> _Scalar:
    """`side` picks one of a pair of results. An exception becomes NaN: C cannot pass it on."""
    if not callable(given):
        raise InputError(f"{what} must be a function, not {given!r}")
    require_jit()
    function = compile_copy(given)
    called = _jit((lambda a, b: function(a)) if arity == UNARY else (lambda a, b: function(a, b)))
    picked = called if side is None else _jit(lambda a, b: _pair(called(a, b))[side])

    def scalar(a: float, b: float) -> float:
        try:
            return _as_float(picked(a, b))
        except Exception:
            return math.nan

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            compiled = _jit(scalar, _SCALAR)
    except Exception as error:
        operands = "one float" if arity == UNARY else "two floats"
        result = "a float" if side is None else "a pair of floats"
        raise InputError(
            f"cannot compile {what}. It must take {operands} and return {result}, using only "
            "arithmetic, math, NumPy and functions decorated with numba.njit. "
            f"Numba says: {_gist(error)}"
        ) from error
    if has_guard(given):
        _check_guard(
            given if side is None else lambda a, b: given(a, b)[side], compiled, arity, what
        )
    return compiled


def _check_guard(given: Any, compiled: _Scalar, arity: int, what: str) -> None:
    """Refuse a function whose `try` catches something in Python that compiled code lets pass."""
    points = probe_points(arity)
    wanted, raised = call_on_points(given, points, [float])
    found = np.array([compiled(point[0], point[-1]) for point in points.tolist()])
    for at in np.flatnonzero(differ(found, wanted) & ~raised)[:1]:
        raise InputError(
            f"at {word_point(points[at])} {what} gives {wanted[at]:.12g} in Python, but "
            f"{found[at]:.12g} when compiled. There, only a division and the functions of math "
            "raise. Write the guard with `if`, or math.pow in the place of **"
        )


def _as_float(result: Any) -> float:
    """Numba's `float` takes neither a bool nor the 0-d array that `np.where` gives."""
    return float(result)


@overload(_as_float)
def _compile_as_float(result):  # type: ignore[no-untyped-def]  # Numba compares the signatures
    if isinstance(result, numba.types.Array) and result.ndim == 0:
        return lambda result: _as_float(result[()])
    if isinstance(result, numba.types.Boolean | numba.types.Integer | numba.types.Float):
        return lambda result: np.float64(result)
    return None


@numba.njit  # type: ignore[untyped-decorator]
def _pair(slopes: Any) -> tuple[float, float]:
    by_a, by_b = slopes
    return _as_float(by_a), _as_float(by_b)


def _gist(error: Exception) -> str:
    lines = [line.strip() for line in str(error).splitlines()]
    told = [line for line in lines if line and not line.startswith("Failed in nopython")]
    return " ".join(told[:_ERROR_LINES])


def _difference(function: _Scalar, side: int) -> _Scalar:
    """The slope by central differences, or by one-sided ones at the edge of the domain."""

    def slope(a: float, b: float) -> float:
        step = _RELATIVE_STEP * max(abs(b if side else a), _SMALL_OPERAND)
        step_a, step_b = (0.0, step) if side else (step, 0.0)
        above, below = function(a + step_a, b + step_b), function(a - step_a, b - step_b)
        if math.isfinite(above) and math.isfinite(below):
            return (above - below) / (2 * step)
        middle = function(a, b)
        return (above - middle if math.isfinite(above) else middle - below) / step

    return _jit(slope, _SCALAR)


def _over_block(scalar: _Scalar, dtype: np.dtype[Any]) -> Any:
    """The function that `call_user` expects. A step of 0 means one value for all samples."""
    block, word = numba.types.CPointer(numba.from_dtype(dtype)), numba.int64

    def fill(count: int, out: Any, a: Any, a_step: int, b: Any, b_step: int) -> None:
        a_varies, b_varies = a_step != 0, b_step != 0
        for at in range(count):
            out[at] = scalar(a[at] if a_varies else a[0], b[at] if b_varies else b[0])

    return numba.cfunc(numba.void(word, block, block, word, block, word))(fill)
