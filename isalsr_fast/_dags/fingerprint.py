"""A digest of what a Python function computes, the same in every process."""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(function: Any) -> bytes:
    """Covers its code and every value that it reads, but not its name or where it was written."""
    return hashlib.sha256(repr(_describe(function, ())).encode()).digest()


def _source_of(value: Any) -> Any:
    """The Python function behind one that Numba has compiled or vectorized; else the value."""
    compiled = type(value).__module__.startswith("numba.")
    return getattr(value, "py_func", getattr(value, "__wrapped__", value)) if compiled else value


def names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that it reads, in its inner functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def _describe(value: Any, path: tuple[Any, ...], names: tuple[str, ...] = ()) -> Any:
    """`path` holds the functions and modules on the way here, `names` what the last one reads."""
    if isinstance(value, ModuleType):
        return value.__name__, _describe_read(vars(value), (*path, value), names)
    value = _source_of(value)
    if isinstance(value, FunctionType):
        names, path = tuple(names_in(value.__code__)), (*path, value)
        cells = zip(value.__code__.co_freevars, value.__closure__ or (), strict=True)
        captured = {name: cell.cell_contents for name, cell in cells}
        own = _describe((value.__code__, value.__defaults__), path)
        return own, _describe_read(value.__globals__ | captured, path, (*captured, *names))
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _describe(value.co_consts, path)
    if isinstance(value, tuple):
        return [_describe(part, path, names) for part in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest()
    if hasattr(value, "__name__"):  # built in, and its repr may hold an address
        return type(value).__name__, getattr(value, "__module__", None), value.__name__
    return repr(value)


def _describe_read(scope: dict[str, Any], path: tuple[Any, ...], names: tuple[str, ...]) -> Any:
    def is_new(value: Any) -> bool:
        return not any(_source_of(value) is earlier for earlier in path)

    def is_read(value: Any) -> bool:
        # Of another module's attributes only data and compiled functions are the user's own. Its
        # submodules differ with what a process has imported.
        library = isinstance(value, ModuleType) or (callable(value) and _source_of(value) is value)
        return not (library and isinstance(path[-1], ModuleType)) and is_new(value)

    read = [name for name in names if name in scope and is_read(scope[name])]
    return [(name, _describe(scope[name], path, names)) for name in read]
