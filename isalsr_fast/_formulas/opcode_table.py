"""The table in which a user says what each opcode is."""

import contextlib
import numbers
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from isalsr_fast._base.errors import InputError, check_integer
from isalsr_fast._base.ragged import freeze
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.text.spelling import NUMBERS, RESERVED
from isalsr_fast._dags.variables import Origin, Variables, as_variables
from isalsr_fast._formulas.dialects import DIALECTS, FUNCTIONS, functions_of
from isalsr_fast._formulas.expansions import Function
from isalsr_fast._formulas.unknown_names import suggest
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_VARS
from isalsr_fast._kernels.dags.alphabet import LOG
from isalsr_fast._kernels.formulas import recipe
from isalsr_fast._kernels.formulas.opcode_rows import COMMAND_SIZE, FROM_ARGUMENT

MAX_OPCODE = 1 << 20  # and its negative is the least
_INDEXED = {"var": recipe.A_VARIABLE, "const": recipe.PARAMETER}
_BY_ARGUMENT = _INDEXED | {"int": recipe.NUMBER}
_Entries = tuple[tuple[Any, Any], ...]  # each opcode with its meaning


class _Meaning(NamedTuple):
    kind: int
    which: int = 0
    detail: int = 0
    value: float = 0.0


class OpcodeTable:
    """The kernel reads `meanings[opcode - least]`, or the last for an opcode out of range."""

    def __init__(
        self, entries: _Entries, operators: OperatorSet, variables: Variables | None, commands: bool
    ) -> None:
        self.entries = dict(entries)
        self.operators, self._commands = operators, commands
        self._columns = {name: at for at, name in enumerate(variables.names if variables else ())}
        self.n_vars = len(self._columns) or MAX_VARS
        self._functions = {"abspow": Function(recipe.ABS_POW, 2)}
        self._functions |= functions_of(DIALECTS["math"], operators)
        self._own = {user.name for user in operators._user}
        opcodes = [check_integer("an opcode", key, -MAX_OPCODE, MAX_OPCODE) for key in self.entries]
        self.least = min(opcodes, default=0)
        meanings = np.zeros(max(opcodes, default=0) - self.least + 2, recipe.MEANING)
        for opcode, entry in zip(opcodes, self.entries.values(), strict=True):
            try:
                meanings[opcode - self.least] = self._read(entry)
            except (InputError, OverflowError) as error:
                raise InputError(f"opcode {opcode} of the table, {entry!r}: {error}") from None
        self.meanings: Array = freeze(meanings)
        self.has_parameters = recipe.PARAMETER in meanings["kind"]
        if self.has_parameters and recipe.NEXT_CONSTANT in meanings["kind"]:
            raise InputError("a table may hold 'const' or entries like ('const', 0), but not both")

    def infer_variables(self) -> Variables:
        """The variables up to the last that the table speaks of."""
        columns = self.meanings["index"][self.meanings["kind"] == recipe.A_VARIABLE]
        if FROM_ARGUMENT in columns:
            raise InputError("commands that name their own variables need n_vars= or variables=")
        origin = Origin.NUMBERED if len(columns) else Origin.UNUSED
        return as_variables(int(columns.max(initial=0)) + 1)._replace(origin=origin)

    def _read(self, entry: Any) -> _Meaning:
        if entry is None and not self._commands:
            return _Meaning(recipe.PADDING)
        if isinstance(entry, numbers.Real) and not isinstance(entry, bool):
            is_unit = isinstance(entry, numbers.Integral) and entry == 1
            return _Meaning(recipe.NUMBER, 0, recipe.IS_FIXED | recipe.UNIT * is_unit, float(entry))
        if isinstance(entry, str):
            return self._read_name(entry)
        if isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[0], str):
            return self._read_pair(*entry)
        raise InputError("expected a name, a number, or a pair of a name and a whole number")

    def _read_name(self, name: str) -> _Meaning:
        # A variable named gamma or mod stays a variable.
        is_soft = name in FUNCTIONS and name not in RESERVED and name not in self._own
        is_built_in = (name in self._functions and not is_soft) or name in _BY_ARGUMENT
        if name in self._columns and not is_built_in:
            return _Meaning(recipe.A_VARIABLE, self._columns[name])
        if name in self._columns:
            raise InputError(
                f"a variable has this name too. Write ('var', {self._columns[name]}) for it, "
                "and (name, number of operands) for an operator"
            )
        if self._commands and name in _BY_ARGUMENT:
            return _Meaning(_BY_ARGUMENT[name], FROM_ARGUMENT)
        if name == "const":
            return _Meaning(recipe.NEXT_CONSTANT)
        if name in NUMBERS:
            return _Meaning(recipe.NUMBER, 0, recipe.IS_FIXED, NUMBERS[name])
        return self._read_pair(name, self._function(name).n_operands or 2)

    def _read_pair(self, name: str, number: Any) -> _Meaning:
        if name in _INDEXED:
            count = self.n_vars if name == "var" else recipe.MAX_PARTS
            return _Meaning(_INDEXED[name], check_integer("the index", number, 0, count - 1))
        operation, count = self._function(name)
        most = count or (COMMAND_SIZE - 1 if self._commands else recipe.MAX_PARTS)
        most += operation == LOG  # its base
        count = check_integer("the number of operands", number, count or 2, most)
        if self._commands and count >= COMMAND_SIZE:
            raise InputError(f"it takes {count} operands, but a command has room for 2")
        return _Meaning(recipe.FUNCTION, operation, count)

    def _function(self, name: str) -> Function:
        if name not in self._functions:
            hint = suggest(name, (*self._functions, *self._columns, "const"))
            raise InputError(
                "no operator or variable has this name"
                + (hint or "; list variables in variables=, or write them as ('var', 0)")
            )
        return self._functions[name]


@lru_cache(maxsize=16)
def _recent_table(spelling: str, *arguments: Any) -> OpcodeTable:
    """`spelling` tells apart entries that are equal yet mean different things, as 1 and 1.0 do."""
    return OpcodeTable(*arguments)


def as_opcode_table(
    table: Any, operators: OperatorSet, variables: Variables | None, commands: bool
) -> OpcodeTable:
    """A loop that converts one population after another reads its table once."""
    if isinstance(table, str | bytes | set | frozenset) or not isinstance(table, Iterable):
        raise InputError(f"table must be a list or a dict of opcodes' meanings, not {table!r}")
    entries = tuple(table.items() if hasattr(table, "items") else enumerate(table))
    with contextlib.suppress(TypeError):  # an entry that is a list has no hash
        return _recent_table(repr(entries), entries, operators, variables, commands)
    return OpcodeTable(entries, operators, variables, commands)
