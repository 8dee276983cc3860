"""DagBatch: many expression DAGs in flat columns."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from isalsr_fast._base.errors import (
    Fault,
    Faults,
    InputError,
    OnError,
    raise_first,
    word_faults,
)
from isalsr_fast._base.ragged import (
    ROWS_SHOWN,
    Ragged,
    consecutive_rows,
    count_in_rows,
    freeze,
    join_ragged,
    select_rows,
    valid_rows,
)
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.checks import (
    NODE_COST,
    find_graph_faults,
    hang_constants,
    read_edges,
    read_labels,
    read_per_constant,
)
from isalsr_fast._dags.operators import OperatorSet, as_operators, check_same_operators
from isalsr_fast._dags.parts import Parts, columns_of, mask_rows, move_variables, take_rows
from isalsr_fast._dags.variables import Origin, Variables, as_variables, join_variables, list_names
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import CONST
from isalsr_fast._kernels.dags.graph import GRAPH, Columns
from isalsr_fast._kernels.dags.validity import find_well_formed

_PICKLE_VERSION = 1
_NODES_SHOWN = 8
_NO_COLUMNS = (
    Ragged(np.empty(0, np.uint8), [0]),
    Ragged(np.empty((0, 2), np.int32), [0]),
    Ragged(np.empty(0), [0]),
    Ragged(np.empty(0, bool), [0]),
)


class DagBatch:
    """A read-only batch of expression DAGs.

    A row's nodes are its variables, numbered from 0, and then one for each of its `labels`.
    Its `edges` are (source, target) pairs; a node's operands are its incoming edges, in order.
    A constant with no input hangs on the first variable.

    Most batches come from `parse`, `decode` or `from_opcodes`. Indexing with an integer, a slice,
    a mask or a list of rows gives a batch. `==` does not compare expressions: `keys` does.

    Parameters
    ----------
    labels : sequence or Ragged
        For each row, the labels of its nodes, as a str or as ASCII codes.
    edges : sequence or Ragged
        For each row, its (source, target) pairs.
    n_vars : int, optional
        The number of variables. Give this or `variables`.
    constants : sequence or Ragged, optional
        For each row, a value for each `k` label. They are 1.0 by default.
    operators : str or OperatorSet
        What the labels compute.
    errors : {"raise", "mask"}
        Raise `RowError` for the first bad row, or keep it in place, masked.
    variables : list of str, optional
        The names of the variables, in order.
    fixed : sequence or Ragged, optional
        For each constant, whether fitting leaves it alone. None is fixed by default.

    Attributes
    ----------
    labels, edges, constants, fixed : Ragged
        The columns, with one entry for each row.
    variables, n_vars, operators
        What all rows share.
    valid, errors, well_formed
        The state of each row.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> dags = isr.DagBatch(["k^"], [[(0, 2), (1, 2)]], n_vars=1, constants=[[3.0]])
    >>> isr.to_infix(dags)
    ['x0^3']
    """

    __module__ = "isalsr_fast"
    _parts: Parts
    _kept_columns: Columns | None = None

    def __init__(
        self,
        labels: Any,
        edges: Any,
        n_vars: int | None = None,
        constants: Any = None,
        operators: str | OperatorSet = "protected",
        errors: OnError = "raise",
        *,
        variables: Iterable[str] | None = None,
        fixed: Any = None,
    ) -> None:
        names = as_variables(n_vars, variables)
        labels, edges = read_labels(labels), read_edges(edges)
        if len(labels) != len(edges):
            raise InputError(f"labels has {len(labels)} rows, but edges has {len(edges)}")
        edges = hang_constants(labels, edges, len(names.names))
        counts = count_in_rows(labels.values == CONST, labels.offsets)
        values, value_faults = read_per_constant(constants, counts, 1.0, "constants")
        flags, flag_faults = read_per_constant(fixed, counts, False, "fixed")
        parts = Parts(labels, edges, values, flags, names, as_operators(operators), {})
        faults = flag_faults | value_faults | find_graph_faults(columns_of(parts))
        raise_first(faults, errors)
        self._parts = mask_rows(parts, faults)

    @property
    def labels(self) -> Ragged:
        """The label of each node that is not a variable.

        Returns
        -------
        Ragged
            ASCII codes, by row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> bytes(isr.parse("x^2 + 0.5").labels[0])
        b'kk^+'
        """
        return self._parts.labels

    @property
    def edges(self) -> Ragged:
        """The edges of each row, in operand order.

        Returns
        -------
        Ragged
            (source, target) pairs of node numbers, by row.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.parse("x^y").edges.tolist()
        [[[0, 2], [1, 2]]]
        """
        return self._parts.edges

    @property
    def constants(self) -> Ragged:
        """The values of the constants.

        Returns
        -------
        Ragged
            Floats, by row. A row's i-th belongs to its i-th `k` label.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.parse("x^2 + 0.5").constants.tolist()
        [[2.0, 0.5]]
        """
        return self._parts.constants

    @property
    def fixed(self) -> Ragged:
        """For each constant, whether fitting leaves it alone.

        Returns
        -------
        Ragged
            Bools, in the shape of `constants`.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.parse("x^2 + 0.5").fixed.tolist()
        [[True, False]]
        """
        return self._parts.fixed

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the variables.

        Returns
        -------
        tuple of str
            In the order of their nodes, which is that of a data matrix's columns.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.parse("t - a").variables
        ('a', 't')
        """
        return self._parts.variables.names

    @property
    def n_vars(self) -> int:
        """The number of variables.

        Returns
        -------
        int
            At least 1, and the same for all rows.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.parse(["x", "y"]).n_vars
        2
        """
        return len(self.variables)

    @property
    def operators(self) -> OperatorSet:
        """What the labels compute.

        Returns
        -------
        OperatorSet
            The same for all rows.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.parse("x").operators
        OperatorSet('ieee')
        """
        return self._parts.operators

    @property
    def errors(self) -> dict[int, str]:
        """Why rows are masked.

        Returns
        -------
        dict
            The message for each masked row, by row number.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.parse(["x", ""], errors="mask").errors
        {1: 'row 1, position 0: the formula is empty'}
        """
        return word_faults(self._parts.faults)

    @cached_property
    def valid(self) -> Array:
        """Which rows hold a DAG.

        Returns
        -------
        ndarray of bool
            False for the bad rows that `errors="mask"` kept in place.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.parse(["x", "x +"], errors="mask").valid.tolist()
        [True, False]
        """
        return valid_rows(self._parts.faults, len(self))

    @cached_property
    def well_formed(self) -> Array:
        """Which rows are expressions in the usual sense.

        Returns
        -------
        ndarray of bool
            True where unary nodes have one input, ordered nodes two, and there is one output.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.decode(["Vs", "VsVc"], 1).well_formed.tolist()
        [True, False]
        """
        result = np.empty(len(self), bool)

        def task(first: int, last: int, stop: Array) -> None:
            with borrow(GRAPH) as scratch:
                find_well_formed(scratch, self._columns, first, last, result)

        run_chunks(task, self.labels.lengths * NODE_COST, None)
        return freeze(result & self.valid)

    @property
    def _columns(self) -> Columns:
        # By hand, since cached_property takes a lock that costs more than the columns.
        if self._kept_columns is None:
            self._kept_columns = columns_of(self._parts)
        return self._kept_columns

    def with_constants(self, constants: Any = None, fixed: Any = None) -> "DagBatch":
        """The same DAGs with other constants.

        Parameters
        ----------
        constants : sequence or Ragged, optional
            For each row, its new values. By default they stay.
        fixed : bool, sequence or Ragged, optional
            For each row, its new flags; one bool sets them all. By default they stay.

        Returns
        -------
        DagBatch
            A new batch.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.to_infix(isr.parse("2*x + 1").with_constants([[3, 4]]))
        ['3*x + 4']
        """
        counts, parts = self.constants.lengths, self._parts
        faults: dict[int, Fault] = {}
        if constants is not None:
            values, faults = read_per_constant(constants, counts, 1.0, "constants")
            parts = parts._replace(constants=values)
        if fixed is not None:
            given, default = (
                (None, bool(fixed)) if isinstance(fixed, bool | np.bool_) else (fixed, False)
            )
            flags, flag_faults = read_per_constant(given, counts, default, "fixed")
            parts, faults = parts._replace(fixed=flags), faults | flag_faults
        raise_first({row: faults[row] for row in faults if self.valid[row]}, "raise")
        return assemble(parts)

    def with_variables(self, variables: Iterable[str]) -> "DagBatch":
        """The same expressions over another list of variables, matched by name.

        Parameters
        ----------
        variables : list of str
            The new names, in order. They must include all that some row uses.

        Returns
        -------
        DagBatch
            A new batch.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> dags = isr.parse("t - a").with_variables(["t", "a"])
        >>> isr.evaluate(dags, [[5.0, 1.0]]).tolist()
        [[4.0]]
        """
        names = as_variables(None, variables)
        # A list that leaves E out says that E is the number.
        numbers = (pair for pair in self._parts.variables.numbers if pair[0] in names.names)
        names = names._replace(numbers=tuple(numbers))
        places = {name: place for place, name in enumerate(names.names)}
        moves = [places.get(name, -1) for name in self.variables]
        return assemble(move_variables(self._parts, names, moves))

    @staticmethod
    def concatenate(batches: Iterable["DagBatch"]) -> "DagBatch":
        """Join batches end to end.

        Parameters
        ----------
        batches : iterable of DagBatch
            One or more, with equal operator sets. Their variables are aligned by name.

        Returns
        -------
        DagBatch
            The rows of all. The first batch's variables keep their places.

        Examples
        --------
        >>> import isalsr_fast as isr
        >>> isr.DagBatch.concatenate([isr.parse("y"), isr.parse("x + y")]).variables
        ('y', 'x')
        """
        every = [batch._parts for batch in align(*batches)]
        faults: dict[int, Fault] = {}
        first = 0
        for parts in every:
            faults.update((first + row, fault) for row, fault in parts.faults.items())
            first += len(parts.labels)
        return assemble(
            every[0]._replace(
                labels=join_ragged([parts.labels for parts in every]),
                edges=join_ragged([parts.edges for parts in every]),
                constants=join_ragged([parts.constants for parts in every]),
                fixed=join_ragged([parts.fixed for parts in every]),
                faults=faults,
            )
        )

    def __len__(self) -> int:
        return len(self._parts.labels)

    def __getitem__(self, index: int | slice | Sequence[int] | Array) -> "DagBatch":
        """A batch of the chosen rows; an integer gives a batch of one."""
        rows = consecutive_rows(index, len(self))
        chosen = select_rows(index, len(self)) if rows is None else rows
        return assemble(take_rows(self._parts, chosen))

    def __eq__(self, other: object) -> bool:
        """Whether both are one object. Anything else would break `in`, and batches in sets."""
        if not isinstance(other, DagBatch):
            return NotImplemented
        if self is not other:
            warnings.warn(
                "== tells whether two batches are one object. To compare their expressions, "
                "use (isr.keys(a) == isr.keys(b)).all(axis=1)",
                stacklevel=2,
            )
        return self is other

    def __hash__(self) -> int:
        return object.__hash__(self)

    def __iter__(self) -> Iterator["DagBatch"]:
        return (self[row] for row in range(len(self)))

    def __getstate__(self) -> dict[str, Any]:
        # Only public types, so that a stored pickle outlives our private ones.
        parts = self._parts
        return parts._asdict() | {
            "version": _PICKLE_VERSION,
            "variables": (parts.variables.names, parts.variables.origin.value),
            "numbers": parts.variables.numbers,
            "faults": {row: fault.plain for row, fault in parts.faults.items()},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise InputError("this DagBatch was pickled by a later release of isalsr_fast")
        names, origin = state["variables"]
        self._parts = Parts(*(state[field] for field in Parts._fields))._replace(
            variables=Variables(names, Origin(origin), state.get("numbers", ())),
            faults={row: Fault(*fault) for row, fault in state["faults"].items()},
        )

    def __repr__(self) -> str:
        lines = [_heading(self)]
        lines += [f"  {row}: {_sketch(self, row)}" for row in range(min(len(self), ROWS_SHOWN))]
        return "\n".join(lines + ["  ..."] * (len(self) > ROWS_SHOWN))

    def _repr_html_(self) -> str | None:
        from isalsr_fast._dags.text.notebook import batch_html  # late, as it loads the printer

        return batch_html(self._parts, _heading(self))


def _heading(dags: DagBatch) -> str:
    return (
        f"DagBatch of {len(dags):,} row{'s' * (len(dags) != 1)}, "
        f"variables {list_names(dags.variables)}, {dags.operators!r}"
    )


def _sketch(dags: DagBatch, row: int) -> str:
    """A row's first nodes, as assignments."""
    if not dags.valid[row]:
        return f"masked: {dags._parts.faults[row].cause}"
    labels, edges, constants = dags.labels[row], dags.edges[row], iter(dags.constants[row])

    def name(node: int) -> str:
        return dags.variables[node] if node < dags.n_vars else f"n{node}"

    def definition(node: int, label: int) -> str:
        if label == CONST:
            return f"{next(constants):g}"
        inputs = [name(source) for source in edges[edges[:, 1] == node, 0][: _NODES_SHOWN + 1]]
        inputs[_NODES_SHOWN:] = ["..."] * (len(inputs) > _NODES_SHOWN)
        return f"{dags.operators.names[chr(label)]}({', '.join(inputs)})"

    nodes = enumerate(labels[:_NODES_SHOWN].tolist(), dags.n_vars)
    shown = [f"{name(node)} = {definition(node, label)}" for node, label in nodes]
    return "; ".join(shown + ["..."] * (len(labels) > _NODES_SHOWN)) or dags.variables[0]


def assemble(parts: Parts) -> DagBatch:
    """A batch of columns that our own kernels made: not copied, not checked."""
    dags = DagBatch.__new__(DagBatch)
    dags._parts = parts
    return dags


def align(*batches: DagBatch) -> list[DagBatch]:
    """The batches over one list of variables. Refuses different operator sets."""
    if not batches or not all(isinstance(batch, DagBatch) for batch in batches):
        raise InputError("expected one or more DagBatch objects")
    joined, places = batches[0]._parts.variables, []
    for batch in batches:
        check_same_operators(batches[0].operators, batch.operators)
        joined, batch_places = join_variables(joined, batch._parts.variables)
        places.append(batch_places)
    return [
        assemble(move_variables(batch._parts, joined, at))
        for batch, at in zip(batches, places, strict=True)
    ]


def without_rows(dags: DagBatch) -> DagBatch:
    """An empty batch with the same variables and operator set."""
    return assemble(Parts(*_NO_COLUMNS, dags._parts.variables, dags._parts.operators, {}))


def parts_of(dags: DagBatch) -> Parts:
    return dags._parts


def faults_of(dags: DagBatch) -> Faults:
    """Why each masked row is masked."""
    return dags._parts.faults


def variables_of(dags: DagBatch) -> Variables:
    """The variables, with the way that they got their names."""
    return dags._parts.variables


def with_parts(dags: DagBatch, **changes: Any) -> DagBatch:
    """The batch with some fields of `Parts` replaced, unchecked."""
    return assemble(dags._parts._replace(**changes))
