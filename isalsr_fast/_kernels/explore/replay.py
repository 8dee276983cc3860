"""Runs the S2D machine, and records its state after each token."""

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, inline, kernel, record
from isalsr_fast._kernels.dags.alphabet import FORWARD, PRIMARY, SECONDARY
from isalsr_fast._kernels.dags.s2d import run_token, start_machine

# Nodes and edges are only ever added, so two counts say which ones a step has.
STATE = record(primary=np.int32, secondary=np.int32, n_nodes=np.int32, n_edges=np.int32)


@inline
def _note(machine: Record, state: Record) -> None:
    state.primary, state.secondary = machine.ring.pointer[PRIMARY], machine.ring.pointer[SECONDARY]
    state.n_nodes, state.n_edges = machine.n_nodes, machine.n_edges


@kernel
def trace_tokens(scratch: Array, tokens: Array, n_vars: int, states: Array, ring: Array) -> None:
    """Fill `states`, the start first, and the last `ring`. The tokens are known to decode."""
    machine = scratch[0]
    start_machine(machine, n_vars)
    _note(machine, states[0])
    for at in range(len(tokens)):
        run_token(machine, tokens[at])
        _note(machine, states[at + 1])
    node = 0
    for place in range(machine.n_nodes):
        ring[place] = node
        node = machine.ring.link[node, FORWARD]
