"""Python's side of a workspace's desk: putting input on it, and reading the candidate from it."""

from functools import cache
from typing import Any

import numba
import numpy as np

from isalsr_fast._base.errors import Fault, InputError
from isalsr_fast._base.handles import find_entry
from isalsr_fast._base.ragged import offsets_of, wrap_ragged
from isalsr_fast._base.text_columns import make_text, wrap_strings
from isalsr_fast._base.threads import map_scratch
from isalsr_fast._dags.batch import DagBatch, assemble
from isalsr_fast._dags.decoding import decode
from isalsr_fast._dags.parts import Parts, mask_rows
from isalsr_fast._dags.variables import list_names
from isalsr_fast._formulas.opcodes import from_opcodes
from isalsr_fast._formulas.parsing import parse
from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_CHARS
from isalsr_fast._kernels.search import desk as names
from isalsr_fast._kernels.search.requests import perform, write_text
from isalsr_fast._search.workspace_calls import Linker
from isalsr_fast._search.workspace_methods import WORKSPACE
from isalsr_fast._search.workspace_setup import Setup
from isalsr_fast._values.evaluation import worst_score

# The size given for input that cannot be put on the desk. Every kernel refuses it unread.
_TOO_LONG = MAX_CHARS + 1
# A batch's columns, and the field of the desk that has the length of each.
_COLUMNS = {
    "labels": "node_offsets",
    "edges": "edge_offsets",
    "constants": "constant_offsets",
    "fixed": "constant_offsets",
}
_MISUSES = {
    names.NOTHING_LOADED: "the workspace holds no candidate yet: load one first",
    names.OTHER_THREAD: (
        "two threads are using one workspace. Give each its own, which copy.copy makes"
    ),
}


@cache
def _entries() -> tuple[int, int]:
    four_numbers = (numba.int64,) * 4
    return find_entry(perform, four_numbers), find_entry(write_text, four_numbers)


def _as_bytes(text: Any) -> bytes | None:
    if isinstance(text, str):
        return text.encode("utf-8", "surrogatepass")
    is_array = isinstance(text, np.ndarray) and text.dtype == np.uint8 and text.ndim == 1
    return bytes(text) if is_array or isinstance(text, bytes | bytearray) else None


def _as_row(text: Any) -> Any:
    """A column of one row, for a batch call."""
    data = _as_bytes(text)
    if data is None:
        raise InputError(f"text must be a str or a flat array of uint8, not {text!r:.60}")
    return wrap_strings(
        make_text(np.frombuffer(data, np.uint8), np.zeros(1), np.full(1, len(data)))
    )


class DeskOwner:
    """All of `Workspace` that is not public."""

    _numba_type_ = WORKSPACE

    def __init__(self, setup: Setup) -> None:
        if hasattr(self, "_address"):  # compiled code may hold that
            raise InputError("a workspace is set up only once")
        desks = map_scratch(names.DESK)
        self._desk = desk = desks[0]
        self._setup, self._linker, self._address = setup, Linker(desks, setup), desks.ctypes.data
        desk["entry"], desk["text_entry"] = _entries()
        desk["status"], desk["worst"] = names.EMPTY_DESK, worst_score(setup.metric)
        desk["n_vars"] = len(setup.variables.names)
        desk["n_samples"] = setup.samples.n_samples if setup.samples else 0
        self._opcodes, self._given, self._key = desk["opcodes"], desk["given"], desk["key"]
        # These are quicker to index than arrays.
        self._text: Any = desk["text"].data
        self._score: Any = desk["score"].data

    def _serve(self, need: int) -> None:
        """Do what `perform` has asked for. Compiled code calls this too."""
        if need in _MISUSES:
            raise InputError(_MISUSES[need])
        self._linker.prepare(need)

    def _request(self, request: int, first: int = 0, second: int = 0) -> int:
        while (answer := perform(self._address, request, first, second)) < 0:
            self._serve(~answer)
        return answer

    def _put_text(self, text: Any) -> int:
        data = text.encode() if type(text) is str and text.isascii() else _as_bytes(text)
        if data is None or (size := len(data)) > MAX_CHARS:
            return _TOO_LONG
        self._text[:size] = data
        return size

    def _put_numbers(self, room: Array, given: Any) -> int:
        if given is None:
            return 0
        try:
            values = np.asarray(given)
        except ValueError:
            return _TOO_LONG
        kind, is_flat = values.dtype.kind, values.ndim == 1 and len(values) <= len(room)
        if not is_flat or not (kind in (room.dtype.kind, "i") or values.dtype == np.uint8):
            return _TOO_LONG
        room[: len(values)] = values
        return len(values)

    def _load_slowly(self, request: int, row: Any, constants: Any) -> None:
        """A load that has failed: for want of its call, on input of a rare type, or on a fault.

        The batch call reads what the desk cannot take, and words the faults.
        """
        is_text = request != names.LOAD_PREFIX
        size = self._put_text(row) if is_text else self._put_numbers(self._opcodes, row)
        if self._request(request, size, self._put_numbers(self._given, constants)) == status.OK:
            return
        setup, values = self._setup, None if constants is None else [constants]
        options = {"operators": setup.operators, "constants": values, **setup.naming}
        if request == names.LOAD_FORMULA:
            variables: Any = setup.variables
            dags = parse(_as_row(row), variables, (), setup.dialect.name, setup.operators)
        elif request == names.LOAD_STRING:
            dags = decode(_as_row(row), **options)
        else:
            assert setup.table is not None
            dags = from_opcodes([row], setup.table.entries, **options)
        if len(dags) != 1:
            raise InputError(f"a workspace loads one candidate, not {len(dags):,}")
        self._hold(dags)

    def _hold(self, dags: DagBatch) -> None:
        """Make the one row of a batch the candidate."""
        for column, offsets in _COLUMNS.items():
            values = getattr(dags, column).values
            self._desk[column][: len(values)], self._desk[offsets][1] = values, len(values)
        self._desk["status"] = status.OK if dags.valid[0] else status.MISSING

    def _read_column(self, column: str, offsets: str) -> Array:
        values = self._desk[column][: self._desk[offsets][1]]
        return values.astype(bool if column == "fixed" else values.dtype)

    def _read_batch(self, masks: bool = False) -> DagBatch:
        """The candidate. Unless `masks`, one that has just proved bad comes as it was before."""
        columns = (self._read_column(*fields) for fields in _COLUMNS.items())
        labels, edges, values, fixed = (wrap_ragged(one, offsets_of([len(one)])) for one in columns)
        parts = Parts(
            labels, edges, values, fixed, self._setup.variables, self._setup.operators, {}
        )
        is_masked = masks and self._desk["status"] != status.OK
        faults = {0: Fault(None, "the workspace has refused this candidate")} if is_masked else {}
        return assemble(mask_rows(parts, faults))

    def __getstate__(self) -> dict[str, Any]:
        is_empty = self._desk["status"] == names.EMPTY_DESK
        candidate = None if is_empty else self._read_batch(masks=True)
        return {"options": self._setup.to_options(), "candidate": candidate}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__init__(**state["options"])  # type: ignore[misc]
        if state["candidate"] is not None:
            self._hold(state["candidate"])

    def __repr__(self) -> str:
        setup = self._setup
        data = f", {setup.samples.n_samples:,} samples" if setup.samples else ""
        return f"Workspace(variables {list_names(setup.variables.names)}{data})"
