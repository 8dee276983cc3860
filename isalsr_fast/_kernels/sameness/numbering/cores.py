"""Numbers a core: a connected stretch in which no node has a colour of its own.

This is individualisation and refinement, after McKay. Single out each node of one cell in turn,
refine, and go on until all colours differ. Of these leaves the one with the least traces and
certificate wins. Two leaves that tie reveal an automorphism, which prunes the rest of the tree.
"""

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Array, Record, helper, inline
from isalsr_fast._kernels.base.sorting import make_sort
from isalsr_fast._kernels.sameness.numbering.certificates import compare_words, write_certificate
from isalsr_fast._kernels.sameness.numbering.colours import (
    add_arcs_from,
    cell_size,
    count_colours,
    out_of_work,
    refine,
    single_out,
    sort_by_colour,
    update_ranks,
)
from isalsr_fast._kernels.sameness.numbering.state import SAVED_COLOUR_ROOM, add_factor
from isalsr_fast._kernels.sameness.twins import are_twins

_NONE = -1
_LEAF_WORK_PER_NODE = 24  # sorting and writing, against one visit in a sweep


@inline
def _is_upstream(state: Record, a: int, b: int) -> bool:
    return state.topological_place[a] < state.topological_place[b]


_sort_topologically = make_sort(_is_upstream)


@inline
def _enter_core(state: Record, start: int, end: int) -> None:
    for index in range(end - start):
        node = state.order[start + index]
        state.members[index] = state.queue[index] = node
        state.member_index[node] = state.orbit[index] = index
    _sort_topologically(state, state.queue, 0, end - start, state.spare)
    state.n_arcs = 0
    for index in range(end - start):
        add_arcs_from(state, state.queue[index], start, end)
    state.first_leaf.depth = state.best_leaf.depth = _NONE
    root = state.levels[0]
    root.on_first_path, root.like_first, root.versus_best = True, True, -1
    count_colours(state, start, end)


@inline
def _orbit_of(state: Record, index: int) -> int:
    """The least member known to be interchangeable with this one."""
    while state.orbit[index] != index:
        state.orbit[index] = state.orbit[state.orbit[index]]
        index = state.orbit[index]
    return index


@inline
def _open_level(state: Record, depth: int, size: int) -> None:
    """Save the colours, and choose the smallest cell that has a choice."""
    least_size, first = size + 1, 0
    for index in range(size):
        node = state.members[index]
        state.saved_colours[depth * size + index] = state.colour[node]
        n_alike = cell_size(state, node)
        if n_alike > 1 and (n_alike, state.colour[node]) < (least_size, state.colour[first]):
            least_size, first = n_alike, node
    level = state.levels[depth]
    level.cell, level.chosen, level.twins = state.colour[first], _NONE, True
    for index in range(size):
        node = state.members[index]
        if level.twins and node != first and state.colour[node] == level.cell:
            level.twins = (
                state.valued[node] == state.valued[first]
                and state.value[node] == state.value[first]
                and are_twins(state.graph, first, node, state.spare)
            )


@inline
def _choose_next(state: Record, depth: int, size: int) -> bool:
    level = state.levels[depth]
    if level.twins and level.chosen != _NONE:
        return False
    for index in range(level.chosen + 1, size):
        # Off the first path, the automorphisms found so far may move the nodes chosen above.
        if state.saved_colours[depth * size + index] == level.cell and (
            level.chosen == _NONE or not level.on_first_path or _orbit_of(state, index) == index
        ):
            level.chosen = index
            return True
    return False


@inline
def _close_level(state: Record, depth: int, size: int) -> None:
    """The group's order is the product of the orbit sizes along the first path."""
    level, n_alike = state.levels[depth], 0
    first = _orbit_of(state, state.first_leaf.chosen[depth])
    for index in range(size):
        if state.saved_colours[depth * size + index] == level.cell:
            n_alike += level.twins or _orbit_of(state, index) == first
            if level.twins:
                add_factor(state, n_alike)
                _join_orbits(state, index, level.chosen)
    if not level.twins:
        add_factor(state, n_alike)


@inline
def _apply_choice(state: Record, depth: int, size: int) -> None:
    level, turn = state.levels[depth], 0
    for index in range(size):
        node = state.members[index]
        state.colour[node] = state.saved_colours[depth * size + index]
        if index == level.chosen or (level.twins and state.colour[node] == level.cell):
            single_out(state, node, turn)
            turn += 1
    state.work += 2 * size


@inline
def _join_orbits(state: Record, a: int, b: int) -> None:
    a, b = _orbit_of(state, a), _orbit_of(state, b)
    state.orbit[max(a, b)] = min(a, b)


@inline
def _trace_child(state: Record, depth: int, size: int) -> bool:
    """Compare the refined colours with those on the way to both leaves. False: prune."""
    trace = np.uint64(0)
    for index in range(size):
        trace += state.colour[state.members[index]]
    parent, child = state.levels[depth], state.levels[depth + 1]
    first, best = state.first_leaf, state.best_leaf
    parent.trace = trace
    child.on_first_path = first.depth == _NONE
    child.like_first = parent.like_first and (
        first.depth == _NONE or (depth <= first.depth and trace == first.trace[depth])
    )
    child.versus_best = parent.versus_best
    if parent.versus_best == 0 and (depth > best.depth or trace != best.trace[depth]):
        child.versus_best = 1 if depth > best.depth or trace > best.trace[depth] else -1
    return child.like_first or child.versus_best <= 0


@helper
def _keep_leaf(state: Record, leaf: Record, depth: int, start: int, end: int, n_words: int) -> None:
    leaf.depth = depth
    for above in range(depth + 1):
        level = state.levels[above]
        leaf.chosen[above], leaf.trace[above], level.versus_best = level.chosen, level.trace, 0
    for index in range(end - start):
        leaf.order[index] = state.order[start + index]
    for at in range(n_words):
        leaf.words[at] = state.words[at]


@helper
def _use_automorphism(state: Record, leaf: Record, start: int, end: int) -> int:
    """Returns the depth where the paths part: all below it mirrors a finished subtree."""
    for index in range(end - start):
        image = state.order[start + index]
        _join_orbits(state, state.member_index[leaf.order[index]], state.member_index[image])
    depth = 0
    while depth < leaf.depth and state.levels[depth].chosen == leaf.chosen[depth]:
        depth += 1
    return depth


@helper
def _visit_leaf(state: Record, depth: int, start: int, end: int) -> int:
    """Returns the depth at which to go on."""
    sort_by_colour(state, start, end)
    n_words = write_certificate(state, start, end, 0)
    state.work += _LEAF_WORK_PER_NODE * (end - start) + n_words
    here, first, best = state.levels[depth + 1], state.first_leaf, state.best_leaf
    if first.depth == _NONE:
        _keep_leaf(state, first, depth, start, end, n_words)
    elif (
        here.like_first
        and depth == first.depth
        and compare_words(state.words, 0, first.words, 0, n_words) == 0
    ):
        return _use_automorphism(state, first, start, end)
    sign = here.versus_best or depth - best.depth
    sign = sign or compare_words(state.words, 0, best.words, 0, n_words)
    if sign < 0:
        _keep_leaf(state, best, depth, start, end, n_words)
    return _use_automorphism(state, best, start, end) if sign == 0 else depth


@helper
def number_core(state: Record, start: int, end: int, stop: Array) -> int:
    """Put order[start:end] in canonical order. Returns a status."""
    size, depth = end - start, 0
    _enter_core(state, start, end)
    opening = True
    while depth >= 0:
        if out_of_work(state, stop) or (depth + 1) * size > SAVED_COLOUR_ROOM or depth == size:
            return status.TOO_SYMMETRIC
        if opening:
            _open_level(state, depth, size)
            opening = False
        if not _choose_next(state, depth, size):
            if state.levels[depth].on_first_path:
                _close_level(state, depth, size)
            depth -= 1
            continue
        _apply_choice(state, depth, size)
        is_leaf = refine(state, start, end, stop)
        if _trace_child(state, depth, size):
            opening = not is_leaf
            depth = _visit_leaf(state, depth, start, end) if is_leaf else depth + 1
    for index in range(size):
        state.order[start + index] = state.best_leaf.order[index]
    update_ranks(state, start, end)
    return status.OK
