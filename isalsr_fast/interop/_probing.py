"""Whether another library's function is one of our operators. A name alone would be a guess."""

import contextlib
import math
import warnings
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import numpy as np

from isalsr_fast._base.errors import InputError, RowError
from isalsr_fast._dags.operators import SET_NAMES, OperatorSet, as_operators
from isalsr_fast._formulas.dialects import DIALECTS, FUNCTIONS, functions_of
from isalsr_fast._formulas.opcodes import from_opcodes
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._values.evaluation import evaluate

# Where the usual ways to protect a function part company: at zero, under a threshold, far out.
_MAGNITUDES = (0.0, 1e-30, 1e-11, 1e-7, 5e-4, 0.03, 0.7, 1.0, 2.0, 3.3, 60.0, 600.0, 1e18)
_PROBES = (*_MAGNITUDES, *(-magnitude for magnitude in _MAGNITUDES[1:]))
_MANY_OPERANDS_PROBES = 500
_RELATIVE_TOLERANCE = 1e-9


def read_aliases(names: Mapping[str, str] | None, operators: OperatorSet) -> Mapping[str, str]:
    """The `names=` option: our name for each function that the user calls otherwise."""
    if not isinstance(names, Mapping | None):
        raise InputError(f"names must be a dict such as {{'over': 'div'}}, not {names!r}")
    known = functions_of(DIALECTS["math"], operators)
    for theirs, ours in (names or {}).items():
        if not isinstance(ours, str) or ours not in known:
            raise InputError(f"names= maps {theirs!r} to {ours!r}, which is no operator's name")
    return names or {}


def recognise(
    what: str, name: str, arity: int, function: Callable[..., Any], operators: OperatorSet
) -> tuple[str, int]:
    """The opcode table's entry for the operator `name`, if `function` computes what it does.

    `what` is how messages speak of the function.
    """
    known = functions_of(DIALECTS["math"], operators)
    remedy = (
        "If it is one of ours, say which with names=. Otherwise add it to the operators= "
        "with OperatorSet.extend"
    )
    if name not in known:
        raise InputError(f"{what} is not a known operator. {remedy}")
    wanted = known[name].n_operands
    if arity != wanted and (wanted or arity < 2):
        raise InputError(
            f"{what} takes {arity} operands, but {name!r} takes {wanted or 'two or more'}. {remedy}"
        )
    entry = name, arity
    points, theirs, raised = _probe(what, arity, function)
    if any(user.name == name for user in operators._user):
        # Compiled, the very same function goes on where Python raises, as on an overflow.
        points, theirs = points[~raised], theirs[~raised]
    if difference := _compare(entry, operators, points, theirs):
        sets = [as_operators(rules) for rules in SET_NAMES if name in FUNCTIONS]
        if fitting := [repr(one.name) for one in sets if not _compare(entry, one, points, theirs)]:
            remedy = f"It agrees with operators={' or '.join(fitting)}"
        raise InputError(f"{what} is not the {name!r} of {operators!r}: {difference}. {remedy}")
    return entry


def _probe(what: str, arity: int, function: Callable[..., Any]) -> tuple[Array, Array, Array]:
    """Points, the function's values at them, and where it raised. There its value is NaN."""
    if arity <= 2:
        grid = list(product(_PROBES, repeat=arity))
    else:  # moderate numbers, since the order of a long sum is ours to choose
        shape = _MANY_OPERANDS_PROBES, arity
        grid = list(map(tuple, (np.random.default_rng(0).integers(-8, 9, shape) / 4).tolist()))
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        values = [_value_at(point, function) for point in grid]
    raised = np.array([value is None for value in values])
    if raised.all():
        raise InputError(f"{what} fails on numbers, and on arrays of them")
    return np.array(grid), np.array(values, np.float64), raised


def _value_at(point: tuple[float, ...], function: Callable[..., Any]) -> float | None:
    # Some functions only take arrays, and `/` raises for numbers where it gives inf for arrays.
    for convert in (float, np.atleast_1d):
        with contextlib.suppress(Exception):
            value = complex(np.asarray(function(*map(convert, point))).item())
            return math.nan if value.imag else value.real
    return None


def _compare(entry: tuple[str, int], operators: OperatorSet, points: Array, theirs: Array) -> str:
    """Words for the plainest point at which our operator gives something else, if there is one."""
    table = [entry, *(("var", column) for column in range(entry[1]))]
    try:
        call = from_opcodes([range(len(table))], table, operators=operators)
    except RowError as error:
        return error.cause
    ours = evaluate(call, points)[0]
    differ = ~np.isclose(ours, theirs, _RELATIVE_TOLERANCE, 0, equal_nan=True)
    for at in np.flatnonzero(differ & (np.isfinite(ours) | np.isfinite(theirs)))[:1]:
        operands = ", ".join(f"{operand:g}" for operand in points[at])
        found = "has no value" if np.isnan(theirs[at]) else f"gives {theirs[at]:.12g}"
        return f"at ({operands}) it {found}, and ours gives {ours[at]:.12g}"
    return ""
