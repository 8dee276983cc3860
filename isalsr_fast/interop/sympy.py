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
from isalsr_fast.interop._sympy_meanings import sp

__all__ = ["from_sympy", "symbols_of", "to_sympy"]


def symbols_of(dags: DagsLike, *, n_vars: int | None = None) -> list[Any]:
    """The symbols that `to_sympy` uses.

    Parameters
    ----------
    dags : DagBatch or strings
        The batch.
    n_vars : int, optional
        The number of variables, if `dags` are strings.

    Returns
    -------
    list
        In the order of the variables. Each is `Symbol(name)`, or a `Dummy` if `lambdify` would
        confuse the name with a function's.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.interop.sympy.symbols_of(isr.parse("x + y"))
    [x, y]
    """
    return make_symbols(as_dags(dags, n_vars, "mask"))


def to_sympy(
    dags: DagsLike, *, n_vars: int | None = None, protection: bool = True, errors: OnError = "raise"
) -> list[Any]:
    """Each row as a SymPy expression.

    Parameters
    ----------
    dags : DagBatch or strings
        The batch.
    n_vars : int, optional
        The number of variables, if `dags` are strings.
    protection : bool
        If true, an operator that the batch's set protects becomes a function such as `gplearn_div`,
        which `subs`, `evalf`, `lambdify`, `diff` and `rewrite(Piecewise)` all understand. If false,
        it is the plain mathematical operator.
    errors : {"raise", "mask"}
        Whether a row that is bad, or too large for SymPy, raises or gives None.

    Returns
    -------
    list
        An expression for each row, or None for a masked one.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.interop.sympy.to_sympy(isr.parse("x*x + relu(x)"))
    [x**2 + Piecewise((x, x > 0), (0, True))]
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
    """A batch of SymPy expressions, each in the form that SymPy holds it in.

    So x - y is x + (-1)*y, a root is a power, and a Rational is one constant.

    Parameters
    ----------
    expressions : expression or iterable of them
        Real SymPy expressions, or numbers.
    variables : iterable of str or Symbol, optional
        The columns, in order. By default those in use, sorted naturally.
    operators : str or OperatorSet, optional
        By default the set whose protected functions occur, and otherwise "ieee".
    tie_constants : bool
        Whether equal numbers in a row are one constant.
    errors : {"raise", "mask"}
        Whether an expression that cannot be read raises or becomes a masked row.

    Returns
    -------
    DagBatch
        A row for each expression.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> import sympy
    >>> isr.to_infix(isr.interop.sympy.from_sympy(sympy.sqrt(sympy.Symbol("x")) / 4))
    ['0.25*x^0.5']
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
