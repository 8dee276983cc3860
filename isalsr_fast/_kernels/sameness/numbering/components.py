"""Breaks the ties that refinement leaves, by dividing the DAG.

A node with a colour of its own stays put under every symmetry. Take those nodes out, and the
rest falls into components that can be numbered apart and then sorted by their certificates.
Within a component more nodes are alone in their colour, so trees dissolve with no backtracking.
"""

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline
from isalsr_fast._kernels.base.sorting import make_sort
from isalsr_fast._kernels.sameness.numbering.certificates import compare_words, write_certificate
from isalsr_fast._kernels.sameness.numbering.colours import update_ranks
from isalsr_fast._kernels.sameness.numbering.cores import number_core
from isalsr_fast._kernels.sameness.numbering.state import add_factor

HAS_CORE = 255  # a status that never reaches users
_ALONE, _UNVISITED = -1, -2  # in `component`, which otherwise holds a segment's index


@inline
def _mark_tied(state: Record, start: int, end: int) -> int:
    """Returns how many nodes are alone in their colour. The stretch is sorted by colour."""
    n_alone, tied_before = 0, False
    for at in range(start, end):
        node, following = state.order[at], state.order[min(at + 1, end - 1)]
        tied_after = (following != node) & (state.colour[following] == state.colour[node])
        alone = not (tied_before | tied_after)
        state.component[node] = _ALONE if alone else _UNVISITED
        n_alone, tied_before = n_alone + alone, tied_after
    return n_alone


@inline
def _spread(state: Record, start: Array, nodes: Array, node: int, size: int) -> int:
    for at in range(start[node], start[node + 1]):
        if state.component[nodes[at]] == _UNVISITED:
            state.component[nodes[at]] = state.component[node]
            state.queue[size] = nodes[at]
            size += 1
    return size


@inline
def _flood(state: Record, seed: int, component: int) -> int:
    """Claim the tied nodes that are connected to `seed`, and count them."""
    graph = state.graph
    state.component[seed], state.queue[0] = component, seed
    done, size = 0, 1
    while done < size:
        size = _spread(state, graph.input_start, graph.inputs, state.queue[done], size)
        size = _spread(state, graph.output_start, graph.outputs, state.queue[done], size)
        done += 1
    return size


@inline
def _divide(state: Record, segment: Record) -> None:
    """Move the lone nodes to the front, and make each component of the rest a segment."""
    start, end = segment.start, segment.end
    free = start + _mark_tied(state, start, end)
    segment.first_child = state.n_segments
    for at in range(start, end):
        node = state.spare[at] = state.order[at]
        if state.component[node] == _UNVISITED:
            child = state.segments[state.n_segments]
            child.start, child.end, child.n_children = free, free, 0
            free += _flood(state, node, state.n_segments)
            state.n_segments += 1
    segment.n_children = state.n_segments - segment.first_child
    front = start
    for at in range(start, end):
        node = state.spare[at]
        if state.component[node] == _ALONE:
            state.order[front] = node
            front += 1
        else:
            child = state.segments[state.component[node]]
            state.order[child.end] = node
            child.end += 1
    update_ranks(state, start, end)


@inline
def _compare_segments(state: Record, a_index: int, b_index: int) -> int:
    a, b = state.segments[a_index], state.segments[b_index]
    n_words = a.end_word - a.first_word
    longer = n_words - (b.end_word - b.first_word)
    return longer or compare_words(state.words, a.first_word, state.words, b.first_word, n_words)


@inline
def _has_lesser_certificate(state: Record, a: int, b: int) -> bool:
    return _compare_segments(state, a, b) < 0


_sort_segments = make_sort(_has_lesser_certificate)


@inline
def _sort_children(state: Record, segment: Record) -> None:
    children, n_words = state.queue, 0
    for index in range(segment.n_children):
        children[index] = segment.first_child + index
        child = state.segments[children[index]]
        child.first_word = n_words
        n_words = child.end_word = write_certificate(state, child.start, child.end, n_words)
    _sort_segments(state, children, 0, segment.n_children, state.spare)
    start = free = state.segments[segment.first_child].start
    n_alike = 0
    for index in range(segment.n_children):
        alike = index > 0 and _compare_segments(state, children[index - 1], children[index]) == 0
        n_alike = n_alike + 1 if alike else 1
        add_factor(state, n_alike)
        child = state.segments[children[index]]
        for at in range(child.start, child.end):
            state.spare[free] = state.order[at]
            free += 1
    for at in range(start, segment.end):
        state.order[at] = state.spare[at]
    update_ranks(state, start, segment.end)


@inline
def _is_core(state: Record, segment: Record) -> bool:
    """Whether dividing it changed nothing."""
    return segment.n_children == 1 and state.segments[segment.first_child].start == segment.start


@helper
def break_ties(state: Record, stop: Array, with_cores: bool | None) -> int:
    """Finish a numbering that is sorted by colour. Returns a status.

    Few DAGs have a core. With None the search for them is not even compiled, and they get HAS_CORE.
    """
    graph, whole = state.graph, state.segments[0]
    for place in range(graph.n_nodes):
        state.component[place] = _ALONE
        state.topological_place[graph.topological[place]] = place
    whole.start, whole.end, state.n_segments = 0, graph.n_nodes - graph.n_vars, 1
    index = 0
    while index < state.n_segments:
        segment = state.segments[index]
        index += 1
        if segment.end - segment.start == 1:
            continue
        _divide(state, segment)
        if _is_core(state, segment):
            if with_cores is None:
                return HAS_CORE
            segment.n_children = 0
            state.n_segments -= 1
            if number_core(state, segment.start, segment.end, stop) != status.OK:
                return status.TOO_SYMMETRIC
    # Children come after their parents, so this sorts the inner segments first.
    for index in range(state.n_segments - 1, -1, -1):
        if state.segments[index].n_children > 1:
            _sort_children(state, state.segments[index])
    return status.OK
