"""Which of an anchor's candidates a method lets D2S take first.

A node's priority is two words, compared in turn, and the less comes first. They hold its label,
and then what the method uses to decide between candidates of one label.
"""

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline, stopped
from isalsr_fast._kernels.base.limits import MAX_NODES
from isalsr_fast._kernels.base.sorting import make_sort
from isalsr_fast._kernels.dags.graph import sort_topologically
from isalsr_fast._kernels.dags.neighbourhoods import AGAINST, ALONG, measure_tau
from isalsr_fast._kernels.sameness.strings.walk import is_leaf

# Which candidates may be taken: the one with the least number; of each label those with the
# greatest tau; all; or those with the least label and hash.
GREEDY, PRUNED, EXHAUSTIVE, LEAST_HASH = range(4)

_COUNT_BITS = MAX_NODES.bit_length()
_LABEL_SHIFT = 3 * _COUNT_BITS
_FNV_START, _FNV_PRIME = np.uint64(0xCBF29CE484222325), np.uint64(0x100000001B3)
_VARIABLE_LABEL = np.frombuffer(b"var", np.uint8).copy()
_BYTE_BITS, _BYTE_MASK, _WORD_BITS = 8, np.uint64(0xFF), 64
_TOP_BIT = np.uint64(1 << 63)


@inline
def _label_word(walk: Record, node: int) -> int:
    return int(np.int64(walk.graph.label[node]) << _LABEL_SHIFT)


@inline
def _pack(first: int, second: int, third: int) -> int:
    return (((first << _COUNT_BITS) + second) << _COUNT_BITS) + third


@inline
def _add_tau(walk: Record, node: int) -> None:
    """Subtracted, since the greatest tau comes first."""
    measure_tau(walk.bfs, walk.graph, node)
    tau = walk.bfs.tau
    walk.priority[node, 0] -= _pack(tau[0, AGAINST], tau[0, ALONG], tau[1, AGAINST])
    walk.priority[node, 1] = -_pack(tau[1, ALONG], tau[2, AGAINST], tau[2, ALONG])


@inline
def _mark_repeated_labels(walk: Record, anchor: int) -> bool:
    """Whether two candidates share a label. Such a label's stamp ends above the walk's."""
    graph, any_repeated = walk.graph, False
    walk.stamp += 2
    for at in range(graph.output_start[anchor], walk.offer_end[anchor]):
        label = graph.label[graph.target[walk.offers[at]]]
        repeated = walk.label_stamp[label] >= walk.stamp
        walk.label_stamp[label] = walk.stamp + repeated
        any_repeated |= repeated
    return any_repeated


@inline
def _add_tau_to_rivals(walk: Record, anchor: int, stop: Array) -> None:
    """Tau is needed only where labels repeat. A leaf's is the least there is, so it stays 0."""
    graph = walk.graph
    for at in range(graph.output_start[anchor], walk.offer_end[anchor]):
        node = graph.target[walk.offers[at]]
        has_rival = walk.label_stamp[graph.label[node]] > walk.stamp
        unmeasured = walk.priority[node, 0] == _label_word(walk, node)
        if has_rival & unmeasured & (not is_leaf(walk, node)) and not stopped(stop):
            _add_tau(walk, node)


@inline
def _has_lesser_hash(walk: Record, a: int, b: int) -> bool:
    return walk.priority[a, 1] < walk.priority[b, 1]


_sort_by_hash = make_sort(_has_lesser_hash)


@inline
def _hash_byte(state: np.uint64, byte: np.uint64) -> np.uint64:
    return (state ^ np.uint64(byte)) * _FNV_PRIME


@inline
def _hash_label(graph: Record, node: int) -> np.uint64:
    if node >= graph.n_vars:
        return _hash_byte(_FNV_START, graph.label[node])
    state = _FNV_START
    for at in range(len(_VARIABLE_LABEL)):
        state = _hash_byte(state, _VARIABLE_LABEL[at])
    return state


@helper
def _add_hashes(walk: Record) -> None:
    """Give each node the FNV-1a hash of its label and of the hashes of the nodes that it feeds.

    A hash is stored with its top bit flipped, so that signed order is its unsigned order.
    """
    graph = walk.graph
    for place in range(sort_topologically(graph) - 1, -1, -1):
        node = graph.topological[place]
        first, end = graph.output_start[node], graph.output_start[node + 1]
        _sort_by_hash(walk, graph.outputs, first, end, walk.spare)
        state = _hash_label(graph, node)
        for at in range(first, end):
            fed = np.uint64(walk.priority[graph.outputs[at], 1]) ^ _TOP_BIT
            for shift in range(0, _WORD_BITS, _BYTE_BITS):
                state = _hash_byte(state, (fed >> np.uint64(shift)) & _BYTE_MASK)
        walk.priority[node, 1] = np.int64(state ^ _TOP_BIT)


@inline
def set_priorities(walk: Record, method: int, stop: Array) -> None:
    """The walk's offers must be listed. Without rivals of one label, the label is enough."""
    for node in range(walk.graph.n_nodes):
        walk.priority[node, 0] = _label_word(walk, node) * (method != GREEDY)
        walk.priority[node, 1] = 0
    if method in (PRUNED, LEAST_HASH):
        for anchor in range(walk.graph.n_nodes):
            if walk.n_candidates[anchor] > 1 and _mark_repeated_labels(walk, anchor):
                if method == LEAST_HASH:
                    _add_hashes(walk)
                    return
                _add_tau_to_rivals(walk, anchor, stop)


@inline
def same_priority(walk: Record, a: int, b: int) -> bool:
    priority = walk.priority
    return (priority[a, 0] == priority[b, 0]) & (priority[a, 1] == priority[b, 1])
