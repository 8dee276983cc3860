"""One row as a SymPy expression."""

import math
import unicodedata
from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.operators import OperatorSet, UserOperator
from isalsr_fast._kernels.dags.alphabet import CORE_LABELS, ORDERED, UNARY
from isalsr_fast._kernels.values.built_ins import OPERATORS
from isalsr_fast._kernels.values.exact_logs import LOG2_SCALE, LOG10_SCALE
from isalsr_fast._kernels.values.operations import LOST_IN_SUM, MEND_LOG2, OPERATOR_SETS
from isalsr_fast.interop._sympy_meanings import (
    CEILINGS,
    FINITE,
    MEANINGS,
    Expr,
    as_float,
    as_number,
    sp,
)
from isalsr_fast.interop._sympy_operators import (
    SYMPY_CALLED,
    compute,
    function_name,
    guarded,
    is_guard_name,
    plain,
)

MAX_TERMS = 100_000  # SymPy walks a shared node once for each use
MAX_DEPTH = 100  # and it walks by recursion
SAMPLE_BOUND = 1e15  # a node that cannot overflow on samples up to this needs no guard
_EXACT_BITS = 62

_DUMMY_INDEX = 0  # a fixed one, so that every call gives the same symbol

_SCALED_LOGS = {LOG2_SCALE: "log2", LOG10_SCALE: "log10"}


def make_symbols(dags: DagBatch) -> list[Expr]:
    taken = {*SYMPY_CALLED, *MEANINGS}
    for entry in OPERATORS[len(CORE_LABELS) :]:  # gamma is a common name for a variable
        is_used = ord(entry.label) in dags.labels.values
        taken = taken | set(entry.spellings) if is_used else taken - {entry.name}
    taken |= {function_name(user.name) for user in dags.operators._user}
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
    logged: "_Term | None" = None  # its operand, if it is an `l` node
    is_fixed: bool = False  # whether it is a fixed constant
    besides_one: "Sequence[_Term]" = ()  # its other terms, if it is a sum that adds a fixed 1 last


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
        leaves = map(self._leaf, dags.constants[row].tolist(), dags.fixed[row].tolist())
        terms.update(zip(constants, leaves, strict=True))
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

    def _leaf(self, value: float, is_fixed: bool) -> _Term:
        clamped = self._rules == "reference"
        leaf = _constant(float(compute(self._rules, FINITE, value)) if clamped else value)
        return leaf._replace(is_fixed=is_fixed)

    def _node(self, label: str, inputs: list[_Term]) -> _Term:
        name, arity = self._names[label], self._dags.operators._arity[ord(label)]
        if label == "l":
            return self._logarithm(self._sum(inputs))
        if arity == UNARY:
            operand = self._sum(inputs)
            return self._apply(name, operand)._replace(divisor=operand if label == "i" else None)
        if label == "*" and MEND_LOG2 in OPERATOR_SETS[self._rules]:
            inputs = self._pair_logs(inputs)
        if len(inputs) == 1:
            return self._sum(inputs)
        if arity == ORDERED:
            return self._apply(name, inputs[0], self._sum(inputs[1:]))
        if label == "*" and self._rules == "protected":
            return self._divided_product(inputs)
        if label == "+":
            return self._apply(name, *inputs)._replace(besides_one=_besides_one(inputs))
        return self._apply(name, *inputs)

    def _logarithm(self, operand: _Term) -> _Term:
        has_log1p = LOST_IN_SUM in OPERATOR_SETS[self._rules] and "log1p" not in self._users
        if operand.besides_one and has_log1p:
            return self._apply("log1p", self._sum(operand.besides_one))._replace(logged=operand)
        return self._apply("log", operand)._replace(logged=operand)

    def _pair_logs(self, inputs: list[_Term]) -> list[_Term]:
        """A product's factors, with each logarithm and its scale as one, as in `exact_logs`."""
        factors, unpaired = [], list[_Term]()
        for term in inputs:
            name = _SCALED_LOGS.get(term.value or 0.0)
            if term.logged is None and (name is None or name in self._users):
                factors.append(term)
            elif unpaired and (unpaired[-1].logged is None) != (term.logged is None):
                log, scale = (term, unpaired.pop()) if term.logged else (unpaired.pop(), term)
                assert log.logged is not None and scale.value is not None
                factors.append(self._apply(_SCALED_LOGS[scale.value], log.logged))
            else:
                unpaired.append(term)
        return inputs if len(factors) + len(unpaired) == len(inputs) else factors + unpaired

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


def _besides_one(terms: list[_Term]) -> list[_Term]:
    """Only `log1p` fixes its 1, and log(x + 1) is to stay as it was written."""
    for *others, last in (terms, terms[::-1]) if len(terms) == 2 else (terms,):
        if last.is_fixed and last.value == 1:
            return others
    return []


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
    has_cases = rules in MEANINGS[name].cases or name == FINITE
    if name == "pow" and rules == "protected" and last is not None:
        with np.errstate(over="ignore"):
            if last >= 0 and last.is_integer():
                return float(np.power(bounds[0], last)), False
    if name == "div" and last is not None and abs(last) >= 1:
        return bounds[0], False
    return MEANINGS[name].bound(bounds), has_cases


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
