"""Rows of opcodes to steps."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, kernel, record, stopped
from isalsr_fast._kernels.formulas import faults
from isalsr_fast._kernels.formulas.building import BUILDER
from isalsr_fast._kernels.formulas.output import (
    NO_PLACE,
    OUTPUT,
    has_room,
    refuse,
    start_output,
    write_row,
)
from isalsr_fast._kernels.formulas.recipe import (
    A_VARIABLE,
    DECIDED,
    FIRST_STEP,
    FIRST_VARIABLE_ITEM,
    FUNCTION,
    IS_FIXED,
    ITEM_ROOM,
    MAX_PARTS,
    NEXT_CONSTANT,
    NO_ITEM,
    NUMBER,
    PADDING,
    PARAMETER,
    SHARED,
    UNIT,
    UNKNOWN,
    BuildOptions,
    add_number,
    push,
    start_recipe,
    widen,
)
from isalsr_fast._kernels.formulas.templates import Templates, call_function

PREFIX, POSTFIX, COMMANDS = range(3)
COMMAND_SIZE = 3  # an opcode and two arguments
FROM_ARGUMENT = -1  # as a meaning's index: the command's first argument takes its place
_NEEDED = 0  # a command's result before it is known

READER = record(
    builder=BUILDER,
    out=OUTPUT,
    first=np.int64,  # the row's first opcode
    first_constant=np.int64,
    n_constants=np.int64,
    n_read=np.int64,  # of the constants
    place=np.int64,
    detail=np.int64,
    top=np.int64,
    # In prefix order, the operators that wait, and the stack's height once each has its operands.
    waiting=(np.int32, ITEM_ROOM),
    complete_at=(np.int64, ITEM_ROOM),
    result=(np.int32, ITEM_ROOM),  # each command's item; NO_ITEM if the last does not need it
)


class Opcodes(NamedTuple):
    """Rows of opcodes, and all that says what they mean. All arrays are read-only."""

    order: int
    values: Array  # int64; COMMAND_SIZE of them for each command
    offsets: Array  # counted in opcodes or commands
    least: int  # the opcode of meanings[0]
    meanings: Array  # the last is UNKNOWN
    templates: Templates
    n_vars: int
    has_parameters: bool  # constants are named by index, and not taken in turn
    constants: Array
    constant_offsets: Array
    fixed: Array  # a flag for each constant, or none at all


@inline
def _value_at(reader: Record, rows: Opcodes, place: int, field: int) -> int:
    return rows.values[
        (reader.first + place) * (COMMAND_SIZE if rows.order == COMMANDS else 1) + field
    ]


@inline
def _meaning_at(reader: Record, rows: Opcodes, place: int) -> Record:
    opcode, unknown = _value_at(reader, rows, place, 0), len(rows.meanings) - 1
    return rows.meanings[
        opcode - rows.least if rows.least <= opcode < rows.least + unknown else unknown
    ]


@inline
def _add_constant(reader: Record, rows: Opcodes, index: int, flags: int) -> int:
    at = reader.first_constant + index
    if len(rows.fixed) > 0:
        flags |= DECIDED | (IS_FIXED if rows.fixed[at] else 0)
    return add_number(reader.builder.recipe, rows.constants[at], flags, reader.place)


@inline
def _read_leaf(reader: Record, rows: Opcodes, meaning: Record) -> int:
    """The leaf's item, or NO_ITEM if it names a variable or a constant that is not there."""
    recipe, index = reader.builder.recipe, widen(meaning.index)
    if meaning.kind == NEXT_CONSTANT:
        reader.n_read += 1
        if reader.n_read > reader.n_constants:  # read on, to say how many the row needs
            return add_number(recipe, 1.0, 0, reader.place)
        return _add_constant(reader, rows, reader.n_read - 1, 0)
    if index == FROM_ARGUMENT:
        index = _value_at(reader, rows, reader.place, 1)
        if meaning.kind == NUMBER:
            return add_number(recipe, float(index), IS_FIXED | UNIT * (index == 1), reader.place)
    if meaning.kind == A_VARIABLE:
        return FIRST_VARIABLE_ITEM + index if 0 <= index < rows.n_vars else NO_ITEM
    if meaning.kind == PARAMETER:
        return FIRST_STEP + index if 0 <= index < reader.n_constants else NO_ITEM
    return add_number(recipe, meaning.value, meaning.detail, reader.place)


@inline
def _push_leaf(reader: Record, rows: Opcodes, meaning: Record) -> int:
    if meaning.kind == UNKNOWN:
        return faults.UNKNOWN_OPCODE
    item = _read_leaf(reader, rows, meaning)
    if item == NO_ITEM:
        reader.detail = meaning.kind
        return faults.BAD_REFERENCE
    push(reader.builder.recipe, item)
    return status.OK


@inline
def _apply(reader: Record, rows: Opcodes, function: Record, place: int) -> None:
    operation, count = widen(function.index), widen(function.detail)
    call_function(reader.builder.recipe, rows.templates, operation, count, place)


@inline
def _release_complete(reader: Record, rows: Opcodes) -> None:
    while reader.top > 0 and reader.complete_at[reader.top] == reader.builder.recipe.height:
        place = widen(reader.waiting[reader.top])
        _apply(reader, rows, _meaning_at(reader, rows, place), place)
        reader.top -= 1


@inline
def _take_function(reader: Record, rows: Opcodes, function: Record) -> int:
    recipe = reader.builder.recipe
    if rows.order == PREFIX:
        reader.top += 1
        reader.waiting[reader.top] = reader.place
        reader.complete_at[reader.top] = recipe.height + function.detail
        return status.OK
    if rows.order == COMMANDS:
        for field in range(1, function.detail + 1):
            push(recipe, reader.result[_value_at(reader, rows, reader.place, field)])
    if recipe.height < function.detail:
        reader.detail = recipe.height
        return faults.ARGUMENT_COUNT
    _apply(reader, rows, function, reader.place)
    return status.OK


@inline
def _take(reader: Record, rows: Opcodes, meaning: Record) -> int:
    """One opcode, or one command that is needed."""
    recipe = reader.builder.recipe
    if rows.order == COMMANDS:
        recipe.height = 0
    elif rows.order == PREFIX and reader.top == 0 and recipe.height > 0:
        return faults.LEFT_OVER
    if meaning.kind == FUNCTION:
        code = _take_function(reader, rows, meaning)
    else:
        code = _push_leaf(reader, rows, meaning)
        _release_complete(reader, rows)
    if rows.order == COMMANDS:
        reader.result[reader.place] = recipe.stack[0]
    return code


@inline
def _mark_needed(reader: Record, rows: Opcodes, count: int) -> int:
    """The last command is the formula. Those that it does not depend on are never looked at."""
    for place in range(count):
        reader.result[place] = _NEEDED if place == count - 1 else NO_ITEM
    for place in range(count - 1, -1, -1):
        meaning = _meaning_at(reader, rows, place)
        if reader.result[place] == _NEEDED and meaning.kind == FUNCTION:
            for field in range(1, meaning.detail + 1):
                operand = _value_at(reader, rows, place, field)
                if not 0 <= operand < place:
                    reader.place, reader.detail = place, FUNCTION
                    return faults.BAD_REFERENCE
                reader.result[operand] = _NEEDED
    return status.OK


@inline
def _finish(reader: Record, rows: Opcodes) -> int:
    height = reader.builder.recipe.height
    if reader.top > 0:
        reader.place = reader.waiting[reader.top]
        wanted = _meaning_at(reader, rows, reader.place).detail
        reader.detail = wanted - (reader.complete_at[reader.top] - height)
        return faults.ARGUMENT_COUNT
    reader.place, reader.detail = NO_PLACE, height
    if height != 1:
        return faults.NO_OPERAND if height == 0 else faults.LEFT_OVER
    reader.detail = reader.n_read
    counted = rows.has_parameters or reader.n_read == reader.n_constants
    return status.OK if counted else faults.CONSTANT_COUNT


@helper
def _read_row(reader: Record, rows: Opcodes, row: int) -> int:
    reader.first, reader.first_constant = rows.offsets[row], rows.constant_offsets[row]
    reader.n_constants = rows.constant_offsets[row + 1] - reader.first_constant
    reader.n_read, reader.top, reader.place = 0, 0, NO_PLACE
    count = rows.offsets[row + 1] - reader.first
    if max(count, reader.n_constants) > MAX_PARTS:
        return faults.TOO_MANY_PARTS
    for index in range(reader.n_constants if rows.has_parameters else 0):
        _add_constant(reader, rows, index, SHARED)
    if rows.order == COMMANDS and _mark_needed(reader, rows, count) != status.OK:
        return faults.BAD_REFERENCE
    for place in range(count):
        reader.place, meaning = place, _meaning_at(reader, rows, place)
        if meaning.kind != PADDING and (rows.order != COMMANDS or reader.result[place] != NO_ITEM):
            code = _take(reader, rows, meaning)
            if code != status.OK:
                return code
    return _finish(reader, rows)


@kernel
def read_opcode_rows(
    scratch: Array, rows: Opcodes, first: int, options: BuildOptions, reports: Array, stop: Array
) -> int:
    """Read rows from `first`, one for each report, until the output is full. Returns how many."""
    reader = scratch[0]
    start_output(reader.out)
    for done in range(len(reports)):
        if stopped(stop):
            break
        if not has_room(reader.out):
            return done
        start_recipe(reader.builder.recipe, options)
        code = _read_row(reader, rows, first + done)
        if code == status.OK:
            write_row(reader.builder, options, reader.out, reports[done])
        else:
            refuse(reports[done], code, reader.place, reader.detail)
    return len(reports)
