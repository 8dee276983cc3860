"""One SymPy expression as a list of steps in postfix order."""

import math
import numbers
from typing import Any, NamedTuple

from isalsr_fast._base.errors import InputError
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._kernels.base.limits import MAX_NODES
from isalsr_fast._kernels.dags.alphabet import CORE_LABELS
from isalsr_fast._kernels.values.built_ins import OPERATORS
from isalsr_fast.interop._sympy_meanings import FINITE, MEANINGS, Expr, sp
from isalsr_fast.interop._sympy_operators import Guarded, function_name

CONSTANT = "const"
_NAMES = {meaning.function: name for name, meaning in MEANINGS.items() if meaning.function}
# What `parse` expands, or reads as arithmetic on the truth values 0 and 1.
_NAMES |= {sp.cot: "cot", sp.Piecewise: "where", sp.ITE: "where", sp.And: "mul", sp.Or: "max"}
_NAMES |= {sp.Lt: "less", sp.Le: "less_equal", sp.Ne: "not_equal", sp.Not: "logical_not"}
_CORE_NAMES = {operator.name for operator in OPERATORS if operator.label in CORE_LABELS}
_VARIADIC = ("add", "mul", "min", "max")


class Variable(NamedTuple):
    name: str


class Postfix:
    """A step is a Variable, CONSTANT, or an operator's (name, number of operands)."""

    def __init__(self) -> None:
        self.steps: list[Any] = []
        self.constants: list[float] = []
        self.fixed: list[bool] = []
        self.symbols: dict[str, Expr] = {}
        self.rules: set[str] = set()  # the operator sets whose guarded functions occur

    def read(self, expression: Any, operators: OperatorSet) -> "Postfix":
        if isinstance(expression, numbers.Real) and not isinstance(expression, bool | sp.Basic):
            expression = sp.Number(
                int(expression) if isinstance(expression, numbers.Integral) else float(expression)
            )
        if not isinstance(expression, sp.Expr):
            hint = "; text goes to parse" if isinstance(expression, str) else ""
            raise InputError(f"expected a SymPy expression, not {type(expression).__name__}{hint}")
        # Each node before its operands and the last operand first, which is postfix backwards.
        waiting = [(expression, False)]
        while waiting:
            node, structural = waiting.pop()
            if node.is_Symbol:
                self._add_symbol(node)
            elif isinstance(node, sp.re) and node.args[0].is_Symbol:  # as in abs(exp(x))
                self._add_symbol(node.args[0])
            elif node is sp.true or node is sp.false:
                self._add_number(sp.Integer(bool(node)), True)
            elif node.is_Atom:
                self._add_number(node, structural)
            else:
                waiting += self._add_operator(node, operators)
            if len(self.steps) > MAX_NODES:
                raise InputError(f"as a tree it has more than the limit of {MAX_NODES:,} nodes")
        for column in (self.steps, self.constants, self.fixed):
            column.reverse()
        return self

    def _add_symbol(self, symbol: Expr) -> None:
        if not symbol.name or self.symbols.setdefault(symbol.name, symbol) != symbol:
            raise InputError(f"each symbol needs a name of its own, unlike {symbol.name!r}")
        self.steps.append(Variable(symbol.name))

    def _add_number(self, number: Expr, structural: bool) -> None:
        if not (number.is_Number or number.is_NumberSymbol):
            raise InputError(f"{number} is not a real number")
        value = float(number)
        if math.isinf(value) and number.is_finite:
            raise InputError(f"{number.evalf(3)!s} is too large for a float")
        self.steps.append(CONSTANT)
        self.constants.append(value)
        self.fixed.append(structural or bool(number.is_NumberSymbol))

    def _add_operator(self, node: Expr, operators: OperatorSet) -> list[tuple[Expr, bool]]:
        """Returns the operands, each with whether it is a number that fitting should leave."""
        name, operands = self._name(node, operators), [(operand, False) for operand in node.args]
        if isinstance(node, sp.Piecewise):
            (value, condition), *later = node.args
            operands = [(condition, False), (value, False), (_otherwise(later), not later)]
        if name == "pow":
            base, exponent = node.args
            if node.is_Pow and exponent is sp.S.NegativeOne:
                name, operands = "inv", operands[:1]
            else:
                whole = exponent.is_Float and float(exponent).is_integer()
                operands = [(base, False), (exponent, whole or exponent.is_Rational)]
        if name == "mul":  # how SymPy writes a minus sign
            operands = [(operand, operand is sp.S.NegativeOne) for operand in node.args]
        if name != FINITE and (name not in _VARIADIC or len(operands) > 1):
            self.steps.append((name, len(operands)))
        return operands

    def _name(self, node: Expr, operators: OperatorSet) -> str:
        if isinstance(node, Guarded):
            self.rules.add(node.rules)
            return node.operator
        written, arities = type(node).__name__, {user.name: user.arity for user in operators._user}
        users = {spelled: name for name in arities for spelled in (name, function_name(name))}
        ours = _NAMES.get(type(node))
        if ours in _CORE_NAMES:
            return str(ours)
        if (name := users.get(written)) is not None:
            if len(node.args) != arities[name]:
                raise InputError(
                    f"{written} has {len(node.args)} arguments, but takes {arities[name]}"
                )
            return name
        if ours is None:
            raise InputError(f"there is no operator for SymPy's {written}")
        if ours in arities:
            raise InputError(f"SymPy's {written} needs the built-in {ours!r}, which yours replaces")
        return ours


def _otherwise(branches: list[Expr]) -> Expr:
    """What a Piecewise is where its first condition fails."""
    if not branches:
        return sp.nan
    if branches[0].cond is sp.true:
        return branches[0].expr
    return sp.Piecewise(*branches, evaluate=False)
