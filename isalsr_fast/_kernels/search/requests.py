"""What a workspace does with its candidate. Python and users' compiled code both call `perform`.

A request first checks that its calls are prepared. If one is not, it changes nothing and says
which, and is made again once Python has prepared that.
"""

import math

import numba
import numpy as np

from isalsr_fast._kernels.algebra.simplify_rows import CODE, N_CONSTANTS, N_EDGES, N_NODES
from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.addresses import array_at, try_lock, unlock
from isalsr_fast._kernels.base.jit import Array, Record, as_int, helper, inline, kernel
from isalsr_fast._kernels.base.limits import MAX_NODES
from isalsr_fast._kernels.formulas import faults
from isalsr_fast._kernels.formulas.output import OUTPUT
from isalsr_fast._kernels.formulas.recipe import FIRST_STEP, FIRST_VARIABLE_ITEM
from isalsr_fast._kernels.sameness.numbering.components import HAS_CORE
from isalsr_fast._kernels.search import desk as names
from isalsr_fast._kernels.search.desk import DESK
from isalsr_fast._kernels.search.prepared_calls import make_call
from isalsr_fast._kernels.values.region import MAX_FREE

# Python's own, which needs no GIL.
_this_thread = numba.types.ExternalFunction("PyThread_get_thread_ident", numba.types.ulong())


@inline
def _lacks(desk: Record, call: int) -> bool:
    return desk.edge_offsets[1] >= desk.calls[call].edge_room


@inline
def _run(desk: Record, call: int) -> None:
    make_call(desk.calls[call])


@inline
def _set_sizes(desk: Record, n_nodes: int, n_edges: int, n_constants: int) -> None:
    desk.node_offsets[1], desk.edge_offsets[1] = n_nodes, n_edges
    desk.constant_offsets[1] = n_constants


@inline
def _take_output(desk: Record, address: int) -> int:
    """The row that the parser or the reader of opcodes has built."""
    out = array_at(address, 1, OUTPUT)[0]
    if out.n_nodes > MAX_NODES - desk.n_vars:
        return status.TOO_MANY_NODES
    for node in range(out.n_nodes):
        desk.labels[node] = out.labels[node]
    shift = desk.n_vars - FIRST_STEP
    for edge in range(out.n_edges):
        for end in range(2):
            item = out.edges[edge, end]
            column = max(item - FIRST_VARIABLE_ITEM, 0)  # the anchor is the first variable
            desk.edges[edge, end] = column if item < FIRST_STEP else item + shift
    for at in range(out.n_constants):
        desk.constants[at], desk.fixed[at] = out.constants[at], out.fixed[at] != 0
    return status.OK


@inline
def _take_given(desk: Record) -> int:
    """The constants of a decoded string: those given, or 1.0 if none are."""
    n_given = desk.given_offsets[1]
    if n_given != 0 and n_given != desk.report.n_constants:
        return faults.CONSTANT_COUNT
    for at in range(desk.report.n_constants):
        desk.constants[at], desk.fixed[at] = desk.given[at] if n_given else 1.0, False
    return status.OK


@inline
def _load(desk: Record, request: int, length: int, n_given: int) -> int:
    call, report = names.PARSE + request - names.LOAD_FORMULA, desk.report
    if _lacks(desk, call):
        return ~call
    desk.text_offsets[1] = desk.opcode_offsets[1] = length
    desk.given_offsets[1] = n_given
    _run(desk, call)
    code = as_int(report.code)
    if code == status.OK and call == names.DECODE:
        code = _take_given(desk)
    elif code == status.OK:
        code = _take_output(desk, desk.parser_output if call == names.PARSE else desk.reader_output)
    kept = code == status.OK
    _set_sizes(desk, report.n_nodes * kept, report.n_edges * kept, report.n_constants * kept)
    desk.status = code
    return desk.status


@inline
def _find_key(desk: Record, by_value: int) -> int:
    if _lacks(desk, names.NUMBER):
        return ~names.NUMBER
    for at in range(desk.constant_offsets[1]):
        desk.numbers[at] = np.nan if math.isnan(desk.constants[at]) else desk.constants[at]
        desk.chosen[at] = desk.fixed[at] if by_value == names.BY_FIXED_VALUE else by_value
    _run(desk, names.NUMBER)
    if desk.numbering_code[0] == HAS_CORE:
        if _lacks(desk, names.NUMBER_WITH_CORES):
            return ~names.NUMBER_WITH_CORES
        _run(desk, names.NUMBER_WITH_CORES)
    if desk.numbering_code[0] != status.OK or desk.status != status.OK:
        desk.key[0] = desk.key[1] = 0
    return as_int(desk.numbering_code[0])


@inline
def _simplify(desk: Record, for_fitting: int) -> int:
    """The simplifier writes over the candidate, once it has read all of it."""
    call, report = names.REDUCE + for_fitting, desk.reduction
    if _lacks(desk, call):
        return ~call
    if desk.status == status.OK:
        _run(desk, call)
        desk.status = report[CODE]
    if desk.status == status.OK:
        _set_sizes(desk, report[N_NODES], report[N_EDGES], report[N_CONSTANTS])
    return desk.status


@helper
def _measure(desk: Record, summing: int) -> float:
    """Sum the errors, and finish them with the call after that."""
    _run(desk, summing)
    _run(desk, summing + 1)
    return desk.score[0]


@inline
def _swap_constants(desk: Record) -> None:
    for at in range(desk.constant_offsets[1]):
        desk.constants[at], desk.numbers[at] = desk.numbers[at], desk.constants[at]


@inline
def _fit(desk: Record) -> int:
    """As in `fit_constants`, the loss that `score` finds has the last word."""
    n_free = 0
    for at in range(desk.constant_offsets[1]):
        desk.numbers[at] = desk.constants[at]
        desk.chosen[at] = math.isfinite(desk.constants[at]) and desk.fixed[at] == 0
        n_free += desk.chosen[at]
    if n_free > MAX_FREE:
        desk.status = names.TOO_MANY_FREE
    elif n_free > 0:
        before = _measure(desk, as_int(names.SUM_SQUARES))
        desk.converged[0] = False
        _run(desk, names.DESCEND)
        _swap_constants(desk)
        if not _measure(desk, as_int(names.SUM_SQUARES)) <= before:
            _swap_constants(desk)
    return desk.status


@inline
def _score(desk: Record, fits: bool) -> int:
    for call in range(names.SUM_ERRORS, 1 + (names.DESCEND if fits else names.FINISH_SCORE)):
        if _lacks(desk, call):
            return ~call
    code = _fit(desk) if fits and desk.status == status.OK else status.OK
    is_good = desk.status == status.OK
    desk.score[0] = _measure(desk, as_int(names.SUM_ERRORS)) if is_good else desk.worst
    return code


@inline
def _evaluate(desk: Record) -> int:
    if _lacks(desk, names.PREDICT):
        return ~names.PREDICT
    if desk.status == status.OK:
        _run(desk, names.PREDICT)
    else:
        values = array_at(desk.values, desk.n_samples, np.float64)
        for sample in range(desk.n_samples):
            values[sample] = np.nan
    return status.OK


@inline
def _answer(desk: Record, request: int, first: int, second: int) -> int:
    thread = _this_thread()
    if request <= names.LOAD_PREFIX:
        if thread != desk.loader:
            desk.former_loader, desk.loader = desk.loader, thread
        return _load(desk, request, first, second)
    if thread == desk.former_loader:  # what it loaded is gone
        return ~names.OTHER_THREAD
    if desk.status == names.EMPTY_DESK:
        return ~names.NOTHING_LOADED
    if request == names.INSPECT:
        return desk.status
    if request == names.KEY:
        return _find_key(desk, first)
    if request == names.SIMPLIFY:
        return _simplify(desk, first)
    return _evaluate(desk) if request == names.EVALUATE else _score(desk, request == names.FIT)


@kernel
def perform(address: int, request: int, first: int, second: int) -> int:
    """Returns a status, or ~need. See `desk.py` for both, and for the requests."""
    desk = array_at(address, 1, DESK)[0]
    if not try_lock(desk.lock):
        return ~names.OTHER_THREAD
    answer = _answer(desk, request, first, second)
    unlock(desk.lock)
    return answer


_UTF8_LIMITS = np.array([0x80, 0x800, 0x10000])  # a code point below entry i takes i + 1 bytes
_UTF8_LEADS = np.array([0, 0xC0, 0xE0, 0xF0])
_UTF8_FOLLOWER, _UTF8_BITS = 0x80, 6


@inline
def _write_utf8(points: Array, out: Array) -> int:
    size = 0
    for at in range(len(points)):
        point, n_more = as_int(points[at]), 0
        while n_more < len(_UTF8_LIMITS) and point >= _UTF8_LIMITS[n_more]:
            n_more += 1
        if size + n_more >= len(out):
            return len(out) + 1
        for follower in range(size + n_more, size, -1):
            out[follower] = _UTF8_FOLLOWER | point % (1 << _UTF8_BITS)
            point >>= _UTF8_BITS
        out[size] = _UTF8_LEADS[n_more] | point
        size += n_more + 1
    return size


@kernel
def write_text(address: int, characters: int, count: int, width: int) -> int:
    """Put a `str` of compiled code on the desk as UTF-8. Returns its size, or more than fits."""
    out = array_at(address, 1, DESK)[0].text
    if width == 1:
        return _write_utf8(array_at(characters, count, np.uint8), out)
    if width == 2:
        return _write_utf8(array_at(characters, count, np.uint16), out)
    return _write_utf8(array_at(characters, count, np.uint32), out)
