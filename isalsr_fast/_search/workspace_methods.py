"""A workspace's methods as users' compiled functions call them.

They become part of each such function, so they do no more than copy the input to the desk and call
`perform` by its address. Numba compares the signatures of an overload and of its result, so
neither has annotations.
"""
# mypy: disable-error-code="no-untyped-def, no-untyped-call, untyped-decorator"

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload, overload_method, register_jitable

from isalsr_fast._base.errors import InputError
from isalsr_fast._base.handles import HandleType, ask_python, record_of
from isalsr_fast._kernels.base.addresses import array_at, call_at
from isalsr_fast._kernels.search import desk as names

WRONG_OUT = "out must be a flat array of floats, with one entry for each sample"
_NO_OPCODE = np.uint64(2**62)  # stands for any that an int64 cannot hold


class WorkspaceType(HandleType):
    record = names.DESK


WORKSPACE = WorkspaceType("Workspace", names.__name__)


@register_jitable
def _request(work, request, first, second):
    while True:
        answer = call_at(record_of(work).entry, (work._address, request, first, second))
        if answer >= 0:
            return answer
        ask_python(work, (~answer,))


def _is_absent(kind) -> bool:
    return kind is None or isinstance(kind, types.NoneType | types.Omitted)


def _item_of(kind):
    """The type of the items of a flat array, a list or a tuple; None for anything else."""
    is_flat = isinstance(kind, types.Buffer) and kind.ndim == 1
    is_list = isinstance(kind, types.List | types.ListType | types.UniTuple)
    return kind.dtype if is_flat or is_list else None


def _check_items(kind, allowed, message: str) -> None:
    if not isinstance(_item_of(kind), allowed):
        raise TypingError(f"{message}, not {kind}")


def _check_constants(kind) -> None:
    if not _is_absent(kind):
        _check_items(kind, types.Float | types.Integer, "constants must be a flat array of numbers")


def _put(room, given):
    """Copy as much as fits. Returns the whole length, so that the kernel can refuse more."""


@overload(_put)
def _compile_put(room, given):
    if _is_absent(given):
        return lambda room, given: 0
    is_wide = room.dtype == types.int64 and given.dtype == types.uint64

    def put(room, given):
        for at in range(min(len(given), len(room))):
            room[at] = min(given[at], _NO_OPCODE) if is_wide else given[at]
        return len(given)

    return put


def _put_text(work, text):
    """Returns its size in bytes."""


@overload(_put_text)
def _compile_put_text(work, text):
    if isinstance(text, types.UnicodeType):
        return lambda work, text: call_at(
            record_of(work).text_entry,
            (work._address, text._data, text._length, np.int64(text._kind)),
        )
    return lambda work, text: _put(record_of(work).text, text)


def _check_text(kind) -> None:
    if types.unliteral(kind) != types.unicode_type and _item_of(kind) != types.uint8:
        raise TypingError(f"text must be a str or a flat array of uint8, not {kind}")


@overload_method(WorkspaceType, "load_formula")
def _load_formula(work, text):
    _check_text(text)
    return lambda work, text: _request(work, names.LOAD_FORMULA, _put_text(work, text), 0)


@overload_method(WorkspaceType, "load_string")
def _load_string(work, text, constants=None):
    _check_text(text)
    _check_constants(constants)
    return lambda work, text, constants=None: _request(
        work, names.LOAD_STRING, _put_text(work, text), _put(record_of(work).given, constants)
    )


@overload_method(WorkspaceType, "load_prefix")
def _load_prefix(work, opcodes, constants=None):
    _check_items(opcodes, types.Integer, "opcodes must be a flat array of whole numbers")
    _check_constants(constants)

    def load_prefix(work, opcodes, constants=None):
        desk = record_of(work)
        return _request(
            work, names.LOAD_PREFIX, _put(desk.opcodes, opcodes), _put(desk.given, constants)
        )

    return load_prefix


def _is_flag(kind) -> bool:
    return isinstance(kind, bool | types.Boolean | types.Omitted)


@overload_method(WorkspaceType, "key", prefer_literal=True)
def _key(work, by_value=True):
    by_fixed = isinstance(by_value, types.StringLiteral) and by_value.literal_value == "fixed"
    if not by_fixed and not _is_flag(by_value):
        raise TypingError(
            f'by_value must be a bool, or "fixed" written in the call, not {by_value}'
        )

    def key(work, by_value=True):
        _request(work, names.KEY, names.BY_FIXED_VALUE if by_fixed else int(by_value), 0)
        return record_of(work).key[0], record_of(work).key[1]

    return key


@overload_method(WorkspaceType, "simplify")
def _simplify(work, for_fitting=False):
    if not _is_flag(for_fitting):
        raise TypingError(f"for_fitting must be True or False, not {for_fitting}")
    return lambda work, for_fitting=False: _request(work, names.SIMPLIFY, int(for_fitting), 0)


def _scoring(request: int):
    def method(work):
        _request(work, request, 0, 0)
        return record_of(work).score[0]

    return lambda work: method


overload_method(WorkspaceType, "score")(_scoring(names.SCORE))
overload_method(WorkspaceType, "fit")(_scoring(names.FIT))


@overload_method(WorkspaceType, "evaluate")
def _evaluate(work, out=None):
    if _is_absent(out):
        return lambda work, out=None: work.evaluate(np.empty(record_of(work).n_samples))
    if not (isinstance(out, types.Array) and out.mutable):
        raise TypingError(f"{WRONG_OUT}, not {out}")
    _check_items(out, types.Float, WRONG_OUT)

    def evaluate(work, out=None):
        _request(work, names.EVALUATE, 0, 0)
        desk = record_of(work)
        if len(out) != desk.n_samples:
            raise InputError(WRONG_OUT)
        _put(out, array_at(desk.values, desk.n_samples, np.float64))
        return out

    return evaluate


@overload_method(WorkspaceType, "constants")
def _constants(work):
    def constants(work):
        is_good = _request(work, names.INSPECT, 0, 0) == 0
        found = np.empty(record_of(work).constant_offsets[1] * is_good)
        _put(found, record_of(work).constants)
        return found

    return constants
