"""Whether another library's function is one of our operators. A name alone would be a guess."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError, RowError
from isalsr_fast._dags.operators import SET_NAMES, OperatorSet, as_operators
from isalsr_fast._dags.probes import call_on_points, differ, probe_points, word_point
from isalsr_fast._formulas.dialects import DIALECTS, FUNCTIONS, functions_of
from isalsr_fast._formulas.opcodes import from_opcodes
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import LOG
from isalsr_fast._values.evaluation import evaluate

# Under these rules every value is finite, so no operator meets NaN or inf.
_FINITE_SETS = ("protected", "reference")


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
    has_base = known[name].operation == LOG and arity == 2
    if arity != wanted and (wanted or arity < 2) and not has_base:
        raise InputError(
            f"{what} takes {arity} operands, but {name!r} takes {wanted or 'two or more'}. {remedy}"
        )
    entry = name, arity
    probed = _probe(what, arity, function)
    if any(user.name == name for user in operators._user):
        # Compiled, the very same function goes on where Python raises, as on an overflow.
        probed = probed.only(~probed.raised)
    if difference := _compare(entry, operators, probed):
        sets = [as_operators(rules) for rules in SET_NAMES if name in FUNCTIONS]
        if not _compare(entry, operators, probed.finite):
            remedy = (
                "Let it treat NaN and inf as NumPy does, as np.maximum does and max does not. Or "
                "add it to the operators= with OperatorSet.extend, under another name"
            )
        elif fitting := [repr(one.name) for one in sets if not _compare(entry, one, probed)]:
            remedy = f"It agrees with operators={' or '.join(fitting)}"
        raise InputError(f"{what} is not the {name!r} of {operators!r}: {difference}. {remedy}")
    return entry


class _Probed(NamedTuple):
    points: Array
    values: Array
    raised: Array

    def only(self, chosen: Array) -> "_Probed":
        return _Probed(*(column[chosen] for column in self))

    @property
    def finite(self) -> "_Probed":
        return self.only(np.asarray(np.isfinite(self.points).all(axis=1)))


def _probe(what: str, arity: int, function: Callable[..., Any]) -> _Probed:
    points = probe_points(arity)
    # Some functions only take arrays, and `/` raises for numbers where it gives inf for arrays.
    values, raised = call_on_points(function, points, [float, np.atleast_1d])
    if raised.all():
        raise InputError(f"{what} fails on numbers, and on arrays of them")
    return _Probed(points, values, raised)


def _our_values(entry: tuple[str, int], operators: OperatorSet, points: Array) -> Array:
    arity, finite = entry[1], np.isfinite(points).all(axis=1)
    values = np.empty(len(points))
    table = [entry, *(("var", column) for column in range(arity))]
    call = from_opcodes([range(len(table))], table, operators=operators)
    values[finite] = evaluate(call, points[finite])[0]
    # Data must be finite, so each other point is a DAG with its operands as constants.
    odd = points[~finite]
    opcodes = np.tile([0] + [1] * arity, (len(odd), 1))
    calls = from_opcodes(opcodes, [entry, "const"], constants=odd, n_vars=1, operators=operators)
    values[~finite] = evaluate(calls, [0.0])[:, 0]
    return values


def _compare(entry: tuple[str, int], operators: OperatorSet, probed: _Probed) -> str:
    """Words for the plainest point at which our operator gives something else, if there is one."""
    points, theirs, raised = probed.finite if operators.name in _FINITE_SETS else probed
    try:
        ours = _our_values(entry, operators, points)
    except RowError as error:
        return error.cause
    wrong = np.where(raised, np.isfinite(ours), differ(ours, theirs))
    for at in np.flatnonzero(wrong)[:1]:
        found = "has no value" if np.isnan(theirs[at]) else f"gives {theirs[at]:.12g}"
        return f"at {word_point(points[at])} it {found}, and ours gives {ours[at]:.12g}"
    return ""
