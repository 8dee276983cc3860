"""One row as a SymPy expression."""

import math
import unicodedata
from collections.abc import Callable, Sequence
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.operators import OperatorSet, UserOperator
from isalsr_fast._kernels.dags.alphabet import ORDERED, UNARY
from isalsr_fast.interop._sympy_operators import (
    CASES,
    CEILINGS,
    FINITE,
    PLAIN,
    SYMPY_CALLED,
    Expr,
    as_float,
    as_number,
    compute,
    function_name,
    guarded,
    is_guard_name,
    plain,
    sp,
)

MAX_TERMS = 100_000  # SymPy walks a shared node once for each use
MAX_DEPTH = 100  # and it walks by recursion
SAMPLE_BOUND = 1e15  # a node that cannot overflow on samples up to this needs no guard
_EXACT_BITS = 62

_DUMMY_INDEX = 0  # a fixed one, so that every call gives the same symbol

_BOUNDS: dict[str, Callable[[list[float]], float]] = {
    **dict.fromkeys(("add", "sub"), sum),
    **dict.fromkeys(("neg", "abs", "min", "max"), max),
    **dict.fromkeys(("floor", "ceil", "sqrt", "cbrt"), lambda bounds: bounds[0] + 1),
    **dict.fromkeys(("sin", "cos", "tanh", "erf", "sign"), lambda _: 1),
    **dict.fromkeys(("asin", "acos", "atan"), lambda _: math.pi),
    **dict.fromkeys(("exp", "sinh", "cosh"), lambda bounds: math.exp(min(bounds[0], 709)) * 4),
    "mul": lambda bounds: math.prod(max(bound, 1.0) for bound in bounds),
    "log": lambda _: 745,
    "tan": lambda _: 1e19,  # no double is closer to a pole
}


def make_symbols(dags: DagBatch) -> list[Expr]:
    taken = {*SYMPY_CALLED, *PLAIN, *(function_name(user.name) for user in dags.operators._user)}
    taken -= {"add", "sub", "mul", "div", "pow", "neg", "inv", "const"}

    def symbol(name: str) -> Expr:
        # Python reads identifiers in their NFKC form, so two names could become one.
        unsafe = name in taken or is_guard_name(name) or not unicodedata.is_normalized("NFKC", name)
        return sp.Dummy(name, dummy_index=_DUMMY_INDEX) if unsafe else sp.Symbol(name)

    return [symbol(name) for name in dags.variables]


class _Term(NamedTuple):
    expr: Expr
    bound: float  # on the magnitude
    size: int = 1  # of the tree
    depth: int = 0
    value: float | None = None  # if it holds no variable
    divisor: "_Term | None" = None  # if it is an `i` node


def _constant(value: float, expr: Expr | None = None) -> _Term:
    bound = math.inf if math.isnan(value) else abs(value)
    return _Term(as_number(value) if expr is None else expr, bound, value=value)


def _user_function(user: UserOperator) -> Any:
    from sympy.utilities.lambdify import implemented_function

    on_arrays = np.vectorize(getattr(user.function, "py_func", user.function), [float])

    def implementation(*operands: Any) -> Any:
        return on_arrays(*(np.asarray(operand, float) for operand in operands))[()]

    return implemented_function(function_name(user.name), implementation)


class Exporter:
    def __init__(self, dags: DagBatch, protection: bool) -> None:
        operators: OperatorSet = dags.operators
        self._dags, self._names = dags, operators.names
        self._rules = operators.name if protection else "ieee"
        self._users = {user.name: _user_function(user) for user in operators._user}
        self._variables = [_Term(symbol, SAMPLE_BOUND) for symbol in make_symbols(dags)]
        # lambdify writes these as `e` and `pi`, which would then mean the variables.
        named = {"e": sp.E, "pi": sp.pi}
        self._hidden = {
            number: as_float(float(number))
            for name, number in named.items()
            if name in dags.variables
        }

    def export(self, row: int) -> Expr:
        dags = self._dags
        labels = dict(enumerate(dags.labels[row].tobytes().decode(), dags.n_vars))
        inputs: dict[int, list[int]] = {node: [] for node, label in labels.items() if label != "k"}
        for source, target in dags.edges[row].tolist():
            if target in inputs:
                inputs[target].append(source)
        constants = [node for node in labels if node not in inputs]
        terms = dict(enumerate(self._variables))
        terms.update(zip(constants, map(self._leaf, dags.constants[row].tolist()), strict=True))
        for node in TopologicalSorter(inputs).static_order():
            if node in inputs:
                terms[node] = self._node(labels[node], [terms[source] for source in inputs[node]])
        used = {source for sources in inputs.values() for source in sources}
        outputs = [node for node in inputs if node not in used] or constants or [0]
        return self._sum([terms[node] for node in outputs]).expr.xreplace(self._hidden)

    def _sum(self, terms: Sequence[_Term]) -> _Term:
        """What an operand or the output receives. It is no node, so it is not clamped."""
        if len(terms) == 1:
            return terms[0]._replace(divisor=None)
        return self._apply("add", *terms, rules="ieee" if self._rules == "reference" else None)

    def _leaf(self, value: float) -> _Term:
        clamped = self._rules == "reference"
        return _constant(float(compute(self._rules, FINITE, value)) if clamped else value)

    def _node(self, label: str, inputs: list[_Term]) -> _Term:
        name, arity = self._names[label], self._dags.operators._arity[ord(label)]
        if arity == UNARY:
            operand = self._sum(inputs)
            return self._apply(name, operand)._replace(divisor=operand if label == "i" else None)
        if len(inputs) == 1:
            return self._sum(inputs)
        if arity == ORDERED:
            return self._apply(name, inputs[0], self._sum(inputs[1:]))
        if label == "*" and self._rules == "protected":
            return self._divided_product(inputs)
        return self._apply(name, *inputs)

    def _divided_product(self, inputs: list[_Term]) -> _Term:
        """x * i(x) must be 1 exactly, or a guard further on would miss its pole."""
        factors = [term for term in inputs if term.divisor is None] or [_constant(1.0)]
        product = self._apply("mul", *factors) if len(factors) > 1 else factors[0]
        for term in inputs:
            if term.divisor is not None:
                product = self._apply("div", product, term.divisor)
        return product

    def _apply(self, name: str, *operands: _Term, rules: str | None = None) -> _Term:
        rules = rules or self._rules
        size, depth = 1 + sum(t.size for t in operands), 1 + max(t.depth for t in operands)
        if size > MAX_TERMS:
            raise InputError(f"as a tree it has more than SymPy's limit of {MAX_TERMS:,} nodes")
        if depth > MAX_DEPTH:
            raise InputError(f"it is nested deeper than SymPy's limit of {MAX_DEPTH} levels")
        exprs = [term.expr for term in operands]
        if name in self._users:
            result = _Term(self._users[name](*exprs), math.inf, size, depth)
            return self._apply(FINITE, result) if self._rules in CEILINGS else result
        if all(term.value is not None for term in operands):
            return _fold(rules, name, operands)
        bound, has_cases = _bound(rules, name, operands)
        ceiling = CEILINGS.get(rules, math.inf)
        if has_cases or bound > ceiling:
            return _Term(guarded(rules, name)(*exprs), min(bound, ceiling), size, depth)
        expr = plain(rules, name, *_tamed(name, exprs))
        if expr.is_number:  # it has cancelled, as x - x does
            value = complex(expr)
            return _constant(math.nan if value.imag else value.real)
        return _Term(expr, bound, size, depth)


def _fold(rules: str, name: str, operands: Sequence[_Term]) -> _Term:
    """In floats: SymPy would make log(-1) complex, and never finish 9^9^9."""
    value = float(compute(rules, name, *(term.value for term in operands)))
    last = operands[-1].expr
    if name == "inv" and last.is_Integer and last != 0:
        return _constant(value, 1 / last)
    return _constant(value)


def _bound(rules: str, name: str, operands: Sequence[_Term]) -> tuple[float, bool]:
    """A bound on the result's magnitude, and whether the operator's cases can arise."""
    bounds, last = [term.bound for term in operands], operands[-1].value
    has_cases = name in CASES.get(rules, ()) or name == FINITE
    if name == "pow" and rules == "protected" and last is not None:
        with np.errstate(over="ignore"):
            if last >= 0 and last.is_integer():
                return float(np.power(bounds[0], last)), False
    if name == "div" and last is not None and abs(last) >= 1:
        return bounds[0], False
    return _BOUNDS[name](bounds) if name in _BOUNDS else math.inf, has_cases


def _tamed(name: str, operands: list[Expr]) -> list[Expr]:
    """Operands on which SymPy's exact arithmetic stays real and small."""
    if name == "div" and operands[1] == 0:
        return [operands[0] * sp.oo, sp.S.One]
    if name == "pow" and operands[1].is_Rational:
        factor, exponent = operands[0].as_coeff_Mul()[0], operands[1]
        if (
            factor.is_Rational
            and abs(exponent) * math.log2(max(abs(factor.p), factor.q)) > _EXACT_BITS
        ):
            return [operands[0], as_float(float(exponent))]
    return operands
