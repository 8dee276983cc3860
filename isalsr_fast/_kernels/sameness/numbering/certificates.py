"""Certificates: a stretch of the numbering written out in full, as words.

Two stretches with equal certificates can trade places, node for node. The certificate of all
nodes is what a key hashes.
"""

from typing import Any

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, helper, inline
from isalsr_fast._kernels.base.sorting import make_sort
from isalsr_fast._kernels.dags.graph import NO_NODE, in_degree

# A variable is written as its index, and any other node as one of these plus its place.
_INSIDE = 1 << 20
_OUTSIDE = 1 << 21
_AS_FIRST_OPERAND = 1 << 22
_VALUED = 1 << 7
_DEGREE_SHIFT = 8
_END_OF_NODE = 0xFFFFFFFF


@inline
def _is_less(context: Any, a: int, b: int) -> bool:
    return a < b


_sort_words = make_sort(_is_less)


@inline
def _reference(state: Record, node: int, start: int, end: int) -> int:
    """The word for a node: its index, _INSIDE + its place in the stretch, or _OUTSIDE + its rank.

    Each product with a condition stands for an `if`, which would be mispredicted half the time.
    """
    rank = state.rank[node]
    place = _OUTSIDE + rank + ((start <= rank) & (rank < end)) * (_INSIDE - start - _OUTSIDE)
    return place + (node < state.graph.n_vars) * (node - place)


@inline
def _sort_from(state: Record, first: int, size: int) -> None:
    if size - first > 1:
        _sort_words(state, state.words, first, size, state.spare_words)


@inline
def _write_node(state: Record, node: int, start: int, end: int, size: int) -> int:
    graph, words, valued = state.graph, state.words, state.valued[node]
    words[size] = graph.label[node] + _VALUED * valued + (in_degree(graph, node) << _DEGREE_SHIFT)
    # The value is always written. Where it does not count, the inputs overwrite it.
    words[size + 1], words[size + 2] = state.value[node], state.value[node] >> np.uint64(32)
    size += 1 + 2 * valued
    first, last = graph.input_start[node], graph.input_start[node + 1] - 1
    ordered = graph.first_operand[node] != NO_NODE
    if last - first < 2:
        # One path for one input or two, since the count is hard to predict. A single input is
        # written twice, and the next node overwrites the copy.
        a = _reference(state, graph.inputs[first], start, end)
        b = _reference(state, graph.inputs[last], start, end)
        lead = a if ordered else min(a, b)
        words[size], words[size + 1] = lead, a + b - lead
    else:
        for at in range(last - first + 1):
            words[size + at] = _reference(state, graph.inputs[first + at], start, end)
        _sort_from(state, size + ordered, size + last - first + 1)
    return size + last - first + 1


@inline
def _write_exits(state: Record, node: int, start: int, end: int, size: int) -> int:
    """The node's edges that leave the stretch."""
    graph, first = state.graph, size
    for at in range(graph.output_start[node], graph.output_start[node + 1]):
        target = graph.outputs[at]
        word = _reference(state, target, start, end)
        state.words[size] = word + _AS_FIRST_OPERAND * (graph.first_operand[target] == node)
        size += word >= _OUTSIDE  # an edge within the stretch is overwritten by the next
    _sort_from(state, first, size)
    state.words[size] = _END_OF_NODE
    return size + 1


@helper
def write_certificate(state: Record, start: int, end: int, size: int) -> int:
    """Write that of order[start:end] to `words` from `size` on, and return its end."""
    partial = end - start < state.graph.n_nodes - state.graph.n_vars
    for at in range(start, end):
        size = _write_node(state, state.order[at], start, end, size)
        if partial:
            size = _write_exits(state, state.order[at], start, end, size)
    return size


@inline
def compare_words(a: Array, a_start: int, b: Array, b_start: int, count: int) -> int:
    """-1, 0 or 1, by the first words that differ."""
    for offset in range(count):
        if a[a_start + offset] != b[b_start + offset]:
            return -1 if a[a_start + offset] < b[b_start + offset] else 1
    return 0
