"""Arrays of opcodes to DAGs, for loops that never make text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from isalsr_fast._base.errors import Fault, InputError, OnError, check_choice, raise_first
from isalsr_fast._base.ragged import (
    Ragged,
    freeze,
)
from isalsr_fast._dags.batch import DagBatch
from isalsr_fast._dags.operators import OperatorSet, as_operators
from isalsr_fast._formulas.construction import (
    Piece,
    build_options,
    columns_in_order,
    describe_absent,
    describe_size,
    join_pieces,
    read_pieces,
    take_piece,
)
from isalsr_fast._formulas.expansions import pack_templates
from isalsr_fast._formulas.given_rows import as_ragged, no_numbers, read_numbers
from isalsr_fast._formulas.naming import read_variables
from isalsr_fast._formulas.opcode_table import OpcodeTable, as_opcode_table
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.formulas import faults, recipe
from isalsr_fast._kernels.formulas.opcode_rows import (
    COMMAND_SIZE,
    COMMANDS,
    POSTFIX,
    PREFIX,
    READER,
    Opcodes,
    read_opcode_rows,
)
from isalsr_fast._kernels.formulas.output import NO_PLACE, REPORT

_ORDERS = {"prefix": PREFIX, "postfix": POSTFIX, "commands": COMMANDS}
_OPCODE_COST = 40  # nanoseconds, for sizing chunks
_TEMPLATES = pack_templates()


def from_opcodes(
    opcodes: Any,
    table: Sequence[Any] | Mapping[int, Any],
    order: str = "prefix",
    *,
    offsets: Any = None,
    constants: Any = None,
    fixed: Any = None,
    n_vars: int | None = None,
    variables: Iterable[str] | None = None,
    operators: str | OperatorSet = "ieee",
    tie_constants: bool = False,
    errors: OnError = "raise",
    workers: int | None = None,
    progress: bool = False,
) -> DagBatch:
    """Build the DAGs that `parse` would, from rows of opcodes.

    Parameters
    ----------
    opcodes : sequence, array or Ragged
        A list of rows, a matrix, a Ragged, or one flat array that `offsets` cuts.
    table : list or dict
        What each opcode is: a function's name or (name, number of operands); a variable's name or
        ("var", column); a number; "const" for the next of the row's `constants`, or ("const", i)
        for its i-th, which is then one node however often it is used; or None for padding.
    order : {"prefix", "postfix", "commands"}
        With "commands" a row is a list of (opcode, a, b), and its last is the formula. A function's
        operands are the earlier commands a and b. The entries "var", "const" and "int" stand for
        variable a, constant a and the number a.
    offsets : array, optional
        Where each row of a flat array starts, and where the last ends.
    constants : sequence or Ragged, optional
        For each row, the values of its constants.
    fixed : bool, sequence or Ragged, optional
        For each of the `constants`, or for all, whether fitting leaves it alone. By default only
        whole-number exponents are fixed.
    n_vars : int, optional
        The number of variables. By default the table's last variable decides.
    variables : list of str, optional
        The names of the variables, in order.
    operators : str or OperatorSet
        What the functions compute.
    tie_constants : bool
        Make equal numbers one node.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or keep it in place, masked.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.
    progress : bool
        Show a progress bar.

    Returns
    -------
    DagBatch
        One row for each row of opcodes.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> table = ["mul", "sin", "const", ("var", 0)]
    >>> isr.to_infix(isr.from_opcodes([[0, 2, 1, 3]], table, constants=[[2.5]]))
    ['2.5*sin(x0)']
    """
    raise_first({}, errors)
    check_choice("order", order, _ORDERS)
    operators, commands = as_operators(operators), order == "commands"
    names = read_variables(variables, n_vars)
    meanings = as_opcode_table(table, operators, names, commands)
    names = names or meanings.infer_variables()
    codes = _read_opcodes(opcodes, offsets, (COMMAND_SIZE,) if commands else ())
    values, flags = _read_constants(constants, fixed, len(codes))
    rows = Opcodes(
        _ORDERS[order],
        freeze(codes.values.astype(np.int64, copy=False).ravel()),
        codes.offsets,
        meanings.least,
        meanings.meanings,
        _TEMPLATES,
        len(names.names),
        meanings.has_parameters,
        freeze(values.values.astype(np.float64, copy=False)),
        values.offsets,
        flags,
    )
    options, reports = build_options(operators, tie_constants), np.zeros(len(codes), REPORT)

    def read(scratch: Array, first: int, last: int, stop: Array) -> tuple[int, Piece]:
        count = read_opcode_rows(scratch, rows, first, options, reports[first:last], stop)
        return count, take_piece(scratch)

    def describe(row: int) -> Fault:
        return _describe(reports[row], codes[row], len(values[row]), meanings)

    title = "from_opcodes" if progress else None
    most = (len(codes.values) + 1) * _OPCODE_COST
    pieces = read_pieces(
        read, READER, len(codes), most, lambda: (codes.lengths + 1) * _OPCODE_COST, workers, title
    )
    columns = [columns_in_order(rows.n_vars)] * len(pieces)
    return join_pieces(pieces, columns, reports, names, operators, describe, errors)


def _describe(report: Any, opcodes: Array, n_constants: int, table: OpcodeTable) -> Fault:
    if fault := describe_size(report["code"]):
        return fault
    place = None if report["place"] == NO_PLACE else int(report["place"])
    if report["code"] == faults.NOT_IN_SET:
        return Fault(place, describe_absent(report["detail"], table.operators))
    if place is None:
        return Fault(None, _describe_row(report, n_constants))
    written = np.atleast_1d(opcodes[place]).tolist()
    return Fault(place, _describe_opcode(report, written, n_constants, table))


def _describe_row(report: Any, n_constants: int) -> str:
    if report["code"] == faults.CONSTANT_COUNT:
        return f"it takes {report['detail']} constants, but constants gives {n_constants}"
    if report["code"] == faults.LEFT_OVER:
        return f"it holds {report['detail']} expressions with no operator to join them"
    return "the row is empty"


def _describe_opcode(report: Any, written: list[int], n_constants: int, table: OpcodeTable) -> str:
    code, detail, opcode = report["code"], report["detail"], written[0]
    if opcode not in table.entries:
        return f"opcode {opcode} is not in the table"
    what = f"opcode {opcode} ({table.entries[opcode]!r})"
    if code == faults.LEFT_OVER:
        return f"{what} comes after the end of the expression; is the order really prefix?"
    if code == faults.ARGUMENT_COUNT:
        wanted = table.meanings[opcode - table.least]["detail"]
        return f"{what} has {detail} of its {wanted} operands"
    if written[1:]:
        what += f" with the arguments {written[1:]}"
    if detail == recipe.FUNCTION:
        return f"{what} has an operand that is not an earlier command"
    if detail == recipe.A_VARIABLE:
        return f"{what} names a variable that is not among the {table.n_vars}"
    return f"{what} names a constant that is not among the row's {n_constants}"


def _read_opcodes(opcodes: Any, offsets: Any, shape: tuple[int, ...]) -> Ragged:
    codes = as_ragged(opcodes, "opcodes", shape) if offsets is None else Ragged(opcodes, offsets)
    values = codes.values
    if len(values) and (values.dtype.kind not in "iu" or values.shape[1:] != shape):
        wanted = "(opcode, a, b) triples of whole numbers" if shape else "whole numbers"
        raise InputError(
            f"each row of opcodes must hold {wanted}; together they are {values.dtype} "
            f"of shape {values.shape}"
        )
    if values.dtype == np.uint64 and values.max(initial=0) > np.iinfo(np.int64).max:
        raise InputError(f"opcodes must fit a signed 64-bit integer, unlike {values.max()}")
    return codes


def _read_constants(constants: Any, fixed: Any, n_rows: int) -> tuple[Ragged, Array]:
    """The values by row, and their flags end to end; no flags if none were given."""
    values = (
        no_numbers(n_rows) if constants is None else read_numbers(constants, "constants", n_rows)
    )
    if fixed is None or isinstance(fixed, bool | np.bool_):
        return values, freeze(np.full(0 if fixed is None else len(values.values), bool(fixed)))
    flags = read_numbers(fixed, "fixed", n_rows)
    for row in np.flatnonzero(flags.lengths != values.lengths)[:1].tolist():
        raise InputError(
            f"row {row} has {len(values[row])} constants, but fixed gives {len(flags[row])} flags"
        )
    return values, freeze(flags.values.astype(bool))
