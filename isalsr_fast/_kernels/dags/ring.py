"""The ring (a circular doubly linked list in an array) and its two pointers."""

import numpy as np

from isalsr_fast._kernels.base.jit import Record, inline, record
from isalsr_fast._kernels.base.limits import NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import BACKWARD, FORWARD, PRIMARY, SECONDARY

# A node is its own place in the ring. The search also needs a place for each node's gap.
RING_ROOM = 2 * NODE_ROOM
RING = record(pointer=(np.int32, 2), link=(np.int32, (RING_ROOM, 2)))


@inline
def start_ring(ring: Record, n_vars: int) -> None:
    ring.pointer[PRIMARY] = ring.pointer[SECONDARY] = 0
    for node in range(n_vars):
        ring.link[node, FORWARD], ring.link[node, BACKWARD] = node + 1, node - 1
    ring.link[n_vars - 1, FORWARD], ring.link[0, BACKWARD] = 0, n_vars - 1


@inline
def link(ring: Record, before: int, after: int) -> None:
    ring.link[before, FORWARD], ring.link[after, BACKWARD] = after, before


@inline
def insert_after(ring: Record, anchor: int, node: int) -> None:
    link(ring, node, ring.link[anchor, FORWARD])
    link(ring, anchor, node)
