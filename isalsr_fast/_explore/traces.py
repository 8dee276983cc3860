"""S2D and D2S, one token at a time."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, overload

import numpy as np

from isalsr_fast._base.errors import InputError
from isalsr_fast._base.ragged import Ragged, offsets_of, wrap_ragged
from isalsr_fast._base.threads import borrow
from isalsr_fast._dags.batch import (
    DagBatch,
    assemble,
    parts_of,
)
from isalsr_fast._dags.decoding import DagsLike, decode
from isalsr_fast._dags.one_row import as_one_row, number_nodes
from isalsr_fast._dags.operators import OperatorSet
from isalsr_fast._dags.tokens import tokenize
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import CONST, FIRST_EDGE, TOKENS
from isalsr_fast._kernels.dags.s2d import DECODER
from isalsr_fast._kernels.explore.replay import STATE, trace_tokens
from isalsr_fast._sameness.encoding import AS_NUMBERED, encode, write_strings

_STEPS_SHOWN = 200
_RING_SHOWN = 16


class Step(NamedTuple):
    """The machine after a token. Nodes have the numbers that they have in the trace's `dag`."""

    token: str  # empty at the start
    ring: tuple[int, ...]  # from the first variable
    primary: int
    secondary: int
    edges: tuple[tuple[int, int], ...]  # those made so far, in order
    effect: str  # what the token did, in words
    dag: DagBatch  # what the tokens so far decode to, numbered by insertion


class Trace(Sequence[Step]):
    """The start, and then a step for each token of `string`. Printing it gives a table."""

    string: str
    dag: DagBatch
    """The whole DAG: the result of S2D, or the input of D2S."""
    algorithm: str
    """Either "S2D" or "D2S"."""

    def __init__(self, algorithm: str, string: str, built: DagBatch, dag: DagBatch, nodes: Array):
        """`built` is the string decoded, and its node i is nodes[i] of `dag`."""
        self.algorithm, self.string, self.dag = algorithm, string, dag
        self._built, self._nodes = built, nodes
        self._tokens = tokenize(string).ids.values
        self._states = np.empty(len(self._tokens) + 1, STATE)
        self._ring = np.empty(len(nodes), np.int32)
        with borrow(DECODER) as scratch:
            trace_tokens(scratch, self._tokens, dag.n_vars, self._states, self._ring)
        self._names = number_nodes(dag)

    def __len__(self) -> int:
        return len(self._states)

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> list[Step]: ...
    def __getitem__(self, index: Any) -> Step | list[Step]:
        if isinstance(index, slice):
            return [self[step] for step in range(len(self))[index]]
        step = range(len(self))[index]
        primary, secondary, n_nodes, n_edges = self._states[step].tolist()
        # Nodes never change places in the ring, so the last ring holds every earlier one.
        ring = self._nodes[self._ring[self._ring < n_nodes]]
        edges = tuple(map(tuple, self._nodes[self._built.edges[0][:n_edges]].tolist()))
        pointers = int(self._nodes[primary]), int(self._nodes[secondary])
        token = TOKENS[self._tokens[step - 1]] if step else ""
        grew = step > 0 and n_edges > self._states[step - 1]["n_edges"]
        effect = self._describe(token, pointers, edges, grew)
        so_far = _first_part(self._built, n_nodes, n_edges)
        return Step(token, tuple(ring.tolist()), *pointers, edges, effect, so_far)

    def _describe(
        self, token: str, pointers: tuple[int, int], edges: tuple[tuple[int, int], ...], grew: bool
    ) -> str:
        if token in ("", "W"):
            return "nothing" if token else "start"
        acting, other = pointers if token[0].isupper() else pointers[::-1]
        if TOKENS.index(token) < FIRST_EDGE:
            return f"{'primary' if token.isupper() else 'secondary'} to {self._names[acting]}"
        if len(token) > 1:
            return f"new {self._names[edges[-1][1]]}, fed by {self._names[acting]}"
        edge = f"edge {self._names[acting]} -> {self._names[other]}"
        if grew:
            return edge
        if acting == other:
            return f"{edge} skipped: a loop"
        return f"{edge} skipped: {'already there' if (acting, other) in edges else 'a cycle'}"

    def __repr__(self) -> str:
        return f"Trace({self.algorithm}, {len(self) - 1:,} tokens)"

    def __str__(self) -> str:
        names = self._names
        rows = [("step", "token", "primary", "secondary", "effect", "ring")]
        for number, step in enumerate(self[:_STEPS_SHOWN]):
            ring = " ".join(names[node] for node in step.ring[:_RING_SHOWN])
            ring += " ..." * (len(step.ring) > _RING_SHOWN)
            pointers = names[step.primary], names[step.secondary]
            rows.append((str(number), step.token, *pointers, step.effect, ring))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        if len(self) > _STEPS_SHOWN:
            lines.append(f"... and {len(self) - _STEPS_SHOWN:,} more steps")
        return "\n".join(lines)


def _first_part(dag: DagBatch, n_nodes: int, n_edges: int) -> DagBatch:
    def first(column: Ragged, count: int) -> Ragged:
        return wrap_ragged(column.values[:count], offsets_of([count]))

    labels = first(dag.labels, n_nodes - dag.n_vars)
    n_constants = int(np.count_nonzero(labels.values == CONST))
    return assemble(
        parts_of(dag)._replace(
            labels=labels,
            edges=first(dag.edges, n_edges),
            constants=first(dag.constants, n_constants),
            fixed=first(dag.fixed, n_constants),
        )
    )


def trace_of(string: str, dag: DagBatch) -> Trace:
    """The steps of S2D on a string that is known to decode to `dag`."""
    return Trace("S2D", string, dag, dag, np.arange(dag.n_vars + len(dag.labels[0])))


def trace_decode(
    string: str,
    n_vars: int | None = None,
    constants: Any = None,
    operators: str | OperatorSet = "protected",
    *,
    variables: Iterable[str] | None = None,
) -> Trace:
    """Record each step of S2D, as it builds the DAG of one string.

    Parameters
    ----------
    string : str
        An IsalSR string.
    n_vars : int, optional
        The number of variables that strings start from.
    constants : list of list of float, optional
        One list, with a value for each `k` in order. By default, 1.0.
    operators : str or OperatorSet
        Which labels are allowed, and what they compute.
    variables : list of str, optional
        The variables' names, in order. It may stand in for `n_vars`.

    Returns
    -------
    Trace
        A sequence of steps: the start, and one for each token of its `string`. A step has the
        `token`, its `effect` in words, the `ring`, the `primary` and `secondary` pointers, and
        the `edges` and the `dag` so far. Printing the trace gives a table.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> [step.effect for step in isr.trace_decode("VsN", 1)]
    ['start', 'new sin#1, fed by x0', 'primary to sin#1']
    """
    if not isinstance(string, str):
        raise InputError(f"expected one string, not {type(string).__name__}")
    return trace_of(string, decode(string, n_vars, constants, operators, variables=variables))


def trace_encode(dag: DagsLike, *, n_vars: int | None = None) -> Trace:
    """Record each step of greedy D2S on one DAG, as `encode` runs it.

    On `canonicalize(dag).dags` it writes the canonical string.

    Parameters
    ----------
    dag : DagBatch or str
        A batch of one row, or a string together with `n_vars`.
    n_vars : int, optional
        The number of variables that strings start from.

    Returns
    -------
    Trace
        A sequence of steps: the start, and one for each token of its `string`. A step has the
        `token`, its `effect` in words, the `ring`, the `primary` and `secondary` pointers, and
        the `edges` and the `dag` so far. Printing the trace gives a table.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> [step.token for step in isr.trace_encode(isr.parse("exp(sin(x))"))]
    ['', 'Vs', 'p', 've']
    """
    dag = as_one_row(dag, n_vars)
    found = encode(dag)
    _, written = write_strings(dag, np.arange(1), AS_NUMBERED, None, with_nodes=True)
    nodes = np.concatenate([np.arange(dag.n_vars), written.nodes])
    return Trace("D2S", found.strings[0], found.dags, dag, nodes)
