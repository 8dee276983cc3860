"""DAGs as SymPy expressions, and back."""

from collections.abc import Iterable, Mapping
from typing import Any

from isalsr_fast._base.errors import Fault, InputError, OnError, check_flag, raise_first
from isalsr_fast._dags.batch import (
    DagBatch,
    assemble,
    parts_of,
    with_parts,
)
from isalsr_fast._dags.decoding import DagsLike, as_dags
from isalsr_fast._dags.operators import OperatorSet, as_operators
from isalsr_fast._dags.variables import Variables, list_names
from isalsr_fast._formulas.naming import infer_variables, read_variables
from isalsr_fast._formulas.opcodes import from_opcodes
from isalsr_fast.interop._sympy_export import Exporter, make_symbols
from isalsr_fast.interop._sympy_import import Postfix, Variable
from isalsr_fast.interop._sympy_operators import sp

__all__ = ["from_sympy", "symbols_of", "to_sympy"]


def symbols_of(dags: DagsLike, *, n_vars: int | None = None) -> list[Any]:
    """The symbols that `to_sympy` uses, in the order of the variables.

    Each is `Symbol(name)`, or a Dummy if lambdify would confuse the name with a function's.
    """
    return make_symbols(as_dags(dags, n_vars, "mask"))


def to_sympy(
    dags: DagsLike, *, n_vars: int | None = None, protection: bool = True, errors: OnError = "raise"
) -> list[Any]:
    """Each row as a SymPy expression, or None for a masked row.

    An operator that the batch's set protects becomes a function such as `gplearn_div`, which
    `subs`, `evalf`, `lambdify`, `diff` and `rewrite(Piecewise)` all understand.
    `protection=False` gives the plain mathematical operators instead.
    """
    dags = as_dags(dags, n_vars, errors)
    exporter = Exporter(dags, check_flag("protection", protection))
    expressions = [None] * len(dags)
    for row in dags.valid.nonzero()[0].tolist():
        try:
            expressions[row] = exporter.export(row)
        except InputError as error:
            raise_first({row: Fault(None, str(error))}, errors)
    return expressions


def from_sympy(
    expressions: Any,
    variables: Iterable[Any] | None = None,
    operators: str | OperatorSet | None = None,
    *,
    tie_constants: bool = False,
    errors: OnError = "raise",
) -> DagBatch:
    """A batch of one SymPy expression or of many, each in the form that SymPy holds it in.

    So x - y is x + (-1)*y, a root is a power, and a Rational is one constant. `variables` lists
    the columns as names or symbols, and defaults to those in use, sorted naturally. `operators`
    defaults to the set whose protected functions occur, and otherwise to "ieee".
    """
    if isinstance(expressions, str | Mapping | sp.Expr) or not isinstance(expressions, Iterable):
        expressions = [expressions]
    declared = read_variables(_name_symbols(variables))
    known = as_operators("ieee" if operators is None else operators)
    rows, faults = [], {}
    for row, expression in enumerate(expressions):
        try:
            rows.append(Postfix().read(expression, known))
            if declared and (others := sorted(rows[row].symbols.keys() - declared.names)):
                listed = list_names(declared.names)
                raise InputError(f"{others[0]!r} is not among the variables {listed}")
            if operators is None and rows[row].rules:
                operators = known = as_operators(min(rows[row].rules))
            if others := sorted(rows[row].rules - {known.name}):
                raise InputError(f"it has functions of the {others[0]!r} set, not of {known!r}")
        except InputError as error:
            rows[row:], faults[row] = [Postfix()], Fault(None, str(error))
    names = declared or infer_variables(name for row in rows for name in row.symbols)
    parts = parts_of(_build(rows, names, known, tie_constants))
    faults = {row: Fault(None, fault.cause) for row, fault in parts.faults.items()} | faults
    raise_first(faults, errors)
    return assemble(parts._replace(faults=faults))


def _name_symbols(variables: Any) -> Any:
    """`variables` with names for its symbols. Whatever is wrong with it stays so."""
    if isinstance(variables, sp.Symbol):
        return [variables.name]
    if isinstance(variables, str) or not isinstance(variables, Iterable):
        return variables
    names = [entry.name if isinstance(entry, sp.Symbol) else entry for entry in variables]
    return set(names) if isinstance(variables, set | frozenset) else names


def _build(rows: list[Postfix], names: Variables, operators: OperatorSet, tie: bool) -> DagBatch:
    opcodes: dict[Any, int] = {Variable(name): column for column, name in enumerate(names.names)}
    coded = [[opcodes.setdefault(step, len(opcodes)) for step in row.steps] for row in rows]
    table = [("var", at) if isinstance(step, Variable) else step for step, at in opcodes.items()]
    dags = from_opcodes(
        coded,
        table,
        "postfix",
        constants=[row.constants for row in rows],
        fixed=[row.fixed for row in rows],
        n_vars=len(names.names),
        operators=operators,
        tie_constants=tie,
        errors="mask",
    )
    return with_parts(dags, variables=names)
