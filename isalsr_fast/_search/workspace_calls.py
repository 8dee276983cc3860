"""Prepares a workspace's calls of the batch kernels, each when a request first needs it.

The arguments have the very types of a batch call's, so both run the same machine code.
"""

from functools import cache, cached_property
from typing import Any, NamedTuple

import numba
import numpy as np

from isalsr_fast._algebra.assumptions import semantics_of
from isalsr_fast._base.errors import InputError
from isalsr_fast._base.handles import find_entry
from isalsr_fast._base.metrics import METRICS
from isalsr_fast._base.ragged import freeze
from isalsr_fast._base.threads import map_scratch
from isalsr_fast._formulas.construction import build_options
from isalsr_fast._formulas.expansions import pack_templates
from isalsr_fast._formulas.naming import get_naming
from isalsr_fast._formulas.parameters import read_parameter_values
from isalsr_fast._kernels.algebra.forms import SIMPLIFIER
from isalsr_fast._kernels.algebra.listing import SimplifiedRows
from isalsr_fast._kernels.algebra.simplify_rows import simplify_rows
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_EDGES
from isalsr_fast._kernels.base.text import Text
from isalsr_fast._kernels.dags.graph import Columns
from isalsr_fast._kernels.dags.s2d import DECODER, Decoded, decode_rows
from isalsr_fast._kernels.formulas.opcode_rows import PREFIX, READER, Opcodes, read_opcode_rows
from isalsr_fast._kernels.formulas.parse_rows import parse_rows
from isalsr_fast._kernels.formulas.parser_state import PARSER
from isalsr_fast._kernels.sameness.numbering.number_rows import CountedValues, Numbered, number_rows
from isalsr_fast._kernels.sameness.numbering.state import NUMBERING
from isalsr_fast._kernels.search import desk as names
from isalsr_fast._kernels.search.prepared_calls import pin_arguments, relay_call
from isalsr_fast._kernels.values.fits import FITTER, FitTask, fit_rows
from isalsr_fast._kernels.values.machine import Job
from isalsr_fast._kernels.values.region import MAX_FREE
from isalsr_fast._kernels.values.scores import SUMMER, evaluate_items, finish_scores, sum_errors
from isalsr_fast._search.workspace_setup import Setup
from isalsr_fast._values.data import BoundData, Samples, count_segments
from isalsr_fast._values.evaluation import finish_for
from isalsr_fast._values.fitting import TOLERANCE
from isalsr_fast._values.jobs import arena_type
from isalsr_fast._values.operation_tables import operation_tables

_FIRST_EDGE_ROOM = 1024  # an arena for the largest row would map half a gigabyte
_NEVER_STOP = np.zeros(1, np.uint8)
_NOT_MASKED = freeze(np.zeros(1, bool))


class _Call(NamedTuple):
    kernel: Any
    arguments: tuple[Any, ...]
    edge_room: int = MAX_EDGES + 1


@cache
def _link(kernel: Any, kinds: Any) -> tuple[int, int, int]:
    """The addresses of the relay and of the kernel, and the bytes that the arguments take."""
    relay_kinds = numba.int64, numba.types.CPointer(kinds)
    target, relay = find_entry(kernel, tuple(kinds)), find_entry(relay_call, relay_kinds)
    context = relay_call.targetctx  # type: ignore[attr-defined]
    return relay, target, context.get_abi_sizeof(context.get_data_type(kinds))


class Linker:
    """Owns all memory that the desk has an address of, and frees none while it lives."""

    def __init__(self, desks: Array, setup: Setup) -> None:
        self._desks, self._desk, self._setup = desks, desks[0], setup
        self._scratch = cache(map_scratch)  # calls run in turn, so they share it
        self._pinned: list[tuple[Array, _Call]] = []

    def prepare(self, which: int) -> None:
        call = self._describe(which)
        relay, target, size = _link(call.kernel, numba.typeof(call.arguments))
        room = np.empty(size, np.uint8)
        pin_arguments(room.ctypes.data, call.arguments)
        self._pinned.append((room, call))
        self._desk["calls"][which] = relay, target, room.ctypes.data, call.edge_room

    def _describe(self, which: int) -> _Call:
        match which:
            case names.PARSE:
                return self._parse()
            case names.DECODE:
                return self._decode()
            case names.READ_OPCODES:
                return self._read_opcodes()
            case names.NUMBER | names.NUMBER_WITH_CORES:
                return self._number(which == names.NUMBER_WITH_CORES or None)
            case names.REDUCE | names.REDUCE_FOR_FITTING:
                return self._simplify(which == names.REDUCE_FOR_FITTING)
            case names.SUM_ERRORS | names.SUM_SQUARES:
                return self._sum(self._setup.metric if which == names.SUM_ERRORS else "mse")
            case names.FINISH_SCORE | names.FINISH_LOSS:
                return self._finish(self._setup.metric if which == names.FINISH_SCORE else "mse")
        return self._fit() if which == names.DESCEND else self._evaluate()

    def _read_only(self, *fields: str) -> list[Array]:
        return [freeze(self._desk[field]) for field in fields]

    def _flags(self, field: str) -> Array:
        return self._desk[field].view(bool)

    @property
    def _n_vars(self) -> int:
        return len(self._setup.variables.names)

    @property
    def _text(self) -> Text:
        data, offsets = self._read_only("text", "text_offsets")
        return Text(data, offsets[:1], offsets[1:])

    @property
    def _columns(self) -> Columns:
        fields = "node_offsets", "labels", "edge_offsets", "edges", "constant_offsets", "constants"
        return Columns(self._n_vars, self._setup.operators._arity, *self._read_only(*fields))

    def _parse(self) -> _Call:
        setup, scratch = self._setup, self._scratch(PARSER)
        self._desk["parser_output"] = scratch["out"].ctypes.data
        vocabulary = get_naming(setup.dialect, setup.operators, setup.variables, ()).vocabulary
        options = read_parameter_values({}, None, 1), build_options(setup.operators, False)
        arguments = scratch, self._text, vocabulary, *options, self._desks["report"], _NEVER_STOP
        return _Call(parse_rows, arguments)

    def _decode(self) -> _Call:
        fields = "n_nodes", "n_edges", "n_constants", "code", "place"
        report = (self._desks["report"][field] for field in fields)
        out = Decoded(self._desk["labels"], self._desk["edges"], *report)
        arity, scratch = self._setup.operators._arity, self._scratch(DECODER)
        return _Call(decode_rows, (scratch, self._text, self._n_vars, arity, out, _NEVER_STOP))

    def _read_opcodes(self) -> _Call:
        table, scratch = self._setup.table, self._scratch(READER)
        if table is None:
            raise InputError("load_prefix needs a workspace that was made with table=")
        self._desk["reader_output"] = scratch["out"].ctypes.data
        opcodes, offsets, given, given_offsets = self._read_only(
            "opcodes", "opcode_offsets", "given", "given_offsets"
        )
        meanings = table.least, table.meanings, pack_templates(), self._n_vars, table.has_parameters
        rows = Opcodes(PREFIX, opcodes, offsets, *meanings, given, given_offsets, _NOT_MASKED[:0])
        options, reports = build_options(self._setup.operators, False), self._desks["report"]
        return _Call(read_opcode_rows, (scratch, rows, 0, options, reports, _NEVER_STOP))

    def _number(self, with_cores: bool | None) -> _Call:
        numbers, counted = freeze(self._desk["numbers"]), freeze(self._flags("chosen"))
        values, unwanted = CountedValues(numbers.view(np.uint64), counted), np.empty(0, np.int32)
        out = Numbered(self._desks["key"], self._desk["numbering_code"], *[unwanted] * 3)
        scratch = self._scratch(NUMBERING)
        arguments = scratch, self._columns, 0, 1, values, out, _NEVER_STOP, with_cores
        return _Call(number_rows, arguments)

    def _simplify(self, for_fitting: bool) -> _Call:
        desk, scratch = self._desk, map_scratch(SIMPLIFIER)
        scratch["semantics"] = semantics_of(self._setup.operators, for_fitting)
        out = SimplifiedRows(desk["labels"], desk["edges"], desk["constants"], self._flags("fixed"))
        fixed, reports = freeze(out.fixed), desk["reduction"].reshape(-1, 1)
        return _Call(
            simplify_rows, (scratch, self._columns, fixed, 0, 1, out, reports, _NEVER_STOP)
        )

    @property
    def _samples(self) -> Samples:
        if self._setup.samples is None:
            raise InputError("evaluate needs a workspace that was made with X")
        return self._setup.samples

    @property
    def _data(self) -> BoundData:
        if not isinstance(self._setup.samples, BoundData):
            raise InputError("score and fit need a workspace that was made with X and y")
        return self._setup.samples

    @cached_property
    def _sums(self) -> Array:
        return np.zeros((1, count_segments(self._data.n_samples)))

    @cached_property
    def values(self) -> Array:
        """Where `evaluate` leaves the value at each sample."""
        return np.empty((1, self._samples.n_samples))

    def _on_samples(self, kernel: Any, scratch_type: np.dtype[Any], *arguments: Any) -> _Call:
        """As `run_kernel` calls it, with an arena that is more than enough for the candidate."""
        samples, slopes = self._samples, kernel is fit_rows
        tables = operation_tables(self._setup.operators, samples.dtype, slopes)
        X = samples.columns_for(self._setup.variables)
        job = Job(self._columns, tables, _NOT_MASKED, X, samples.n_samples)
        n_edges = min(max(2 * int(self._desk["edge_offsets"][1]), _FIRST_EDGE_ROOM), MAX_EDGES)
        arena = self._scratch(arena_type(n_edges, self._n_vars))["bytes"][0].view(samples.dtype)
        n_items = 1 if slopes else count_segments(samples.n_samples)
        leading = self._scratch(scratch_type), arena, job, 0, n_items
        return _Call(kernel, (*leading, *arguments, _NEVER_STOP), n_edges + 1)

    def _sum(self, metric: str) -> _Call:
        arguments = self._data.target, METRICS[metric].absolute, self._sums
        return self._on_samples(sum_errors, SUMMER, *arguments)

    def _finish(self, metric: str) -> _Call:
        finish = finish_for(metric, self._data)
        return _Call(finish_scores, (self._sums, finish, self._desk["score"]))

    def _fit(self) -> _Call:
        data, desk, no_jumps = self._data, self._desk, freeze(np.zeros((1, MAX_FREE)))
        targets, limits = (data.target, data.root_target), (self._setup.max_iterations, TOLERANCE)
        problem = FitTask(*targets, data.y_length, freeze(self._flags("chosen")), no_jumps, *limits)
        return self._on_samples(
            fit_rows, FITTER, problem, desk["numbers"], self._flags("converged")
        )

    def _evaluate(self) -> _Call:
        self._desk["values"] = self.values.ctypes.data
        return self._on_samples(evaluate_items, SUMMER, self.values)
