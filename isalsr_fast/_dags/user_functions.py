"""Hands a user's function to Numba, so that it stays as it was and its guards still work.

Numba compiles a callee under its first caller's rules, and keeps the result. So we compile copies.
"""

import dis
import math
from collections.abc import Callable
from functools import cache
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
from numba.extending import is_jitted

from isalsr_fast._dags.fingerprint import names_in

# In Python these raise outside their domain or on an overflow. Compiled, they give NaN or inf.
_RAISING = (
    *(math.acos, math.acosh, math.asin, math.atanh, math.cos, math.cosh, math.exp, math.expm1),
    *(math.gamma, math.lgamma, math.log, math.log10, math.log1p, math.log2, math.pow, math.sin),
    *(math.sinh, math.sqrt, math.tan),
)


def has_guard(function: Any) -> bool:
    """Whether it is a Python function with a `try` statement."""
    return isinstance(function, FunctionType) and any(
        instruction.opname == "PUSH_EXC_INFO" for instruction in dis.get_instructions(function)
    )


@cache
def _raising(function: Callable[..., float]) -> Any:
    def checked(*operands: float) -> float:
        result, first, last = function(*operands), operands[0], operands[-1]
        if math.isnan(result) and not (math.isnan(first) or math.isnan(last)):
            raise ValueError("math domain error")
        if math.isinf(result) and math.isfinite(first) and math.isfinite(last):
            raise OverflowError("math range error")
        return result

    return numba.njit(checked)


class _Copier:
    """`guarded` says that a `try` is waiting, in the function or in one that calls it."""

    def __init__(self) -> None:
        self._copies: dict[tuple[Any, bool], Any] = {}

    def copy(self, given: Any, guarded: bool) -> Any:
        source = given.py_func if is_jitted(given) else given
        guarded = guarded or has_guard(source)
        if (given, guarded) in self._copies:
            return self._copies[given, guarded]
        scope, code = dict(source.__globals__), source.__code__
        cells = tuple(CellType(cell.cell_contents) for cell in source.__closure__ or ())
        twin = FunctionType(code, scope, source.__name__, source.__defaults__, cells)
        options = {"error_model": "python" if guarded else "numpy", "boundscheck": True}
        if is_jitted(given):
            stated = {key: value for key, value in given.targetoptions.items() if value is not None}
            options |= stated | {"locals": given.locals}
        # Noted before its callees are copied, since it may be one of them.
        compiled = self._copies[given, guarded] = numba.jit(**options | {"nopython": True})(twin)
        names = set(names_in(code))

        def replace(value: Any, modules: tuple[ModuleType, ...] = ()) -> Any:
            if isinstance(value, ModuleType) and value not in modules:
                read = {name: vars(value)[name] for name in names & vars(value).keys()}
                new = {name: replace(old, (*modules, value)) for name, old in read.items()}
                return value if all(new[name] is read[name] for name in read) else _with(value, new)
            if _is_open(value) or (has_guard(value) and value.__globals__ is source.__globals__):
                return self.copy(value, guarded)
            # In a function that the user has compiled, `math` does not raise either.
            raises = guarded and given is source and any(value is one for one in _RAISING)
            return _raising(value) if raises else value

        scope.update({name: replace(scope[name]) for name in names & scope.keys()})
        for cell in cells:
            cell.cell_contents = replace(cell.cell_contents)
        return compiled


def _with(module: ModuleType, attributes: dict[str, Any]) -> ModuleType:
    changed = ModuleType(module.__name__)
    vars(changed).update(vars(module) | attributes)
    return changed


def _is_open(value: Any) -> bool:
    """Whether it is an `njit` function that a call can compile: one without listed signatures."""
    return is_jitted(value) and getattr(value, "_can_compile", True)


def compile_copy(given: Any) -> Any:
    """What compiled code calls in the place of `given`.

    A division by zero gives inf or NaN, as in NumPy. Under a `try` it raises, as in Python.
    """
    is_source = isinstance(given, FunctionType) or _is_open(given)
    return _Copier().copy(given, guarded=False) if is_source else given
