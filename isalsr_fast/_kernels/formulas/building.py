"""Steps to a DAG: sums and products flattened, equal subexpressions merged, repeats chained.

A sum, a product or a number gets its node only when something else uses it. So each nested sum is
walked once, by the outermost, and no node is ever left without a use.
"""

import numpy as np

from isalsr_fast._kernels.base import status
from isalsr_fast._kernels.base.jit import Record, helper, inline, record
from isalsr_fast._kernels.base.limits import EDGE_ROOM, MAX_EDGES, MAX_NODES, NODE_ROOM
from isalsr_fast._kernels.dags.alphabet import ADD, CONST, MAX, MIN, MUL
from isalsr_fast._kernels.dags.graph import SOURCE, TARGET
from isalsr_fast._kernels.formulas import faults
from isalsr_fast._kernels.formulas.recipe import (
    BRACKETED,
    DIVIDED,
    FIRST_STEP,
    IS_FIXED,
    ITEM_ROOM,
    LIST,
    MAX_PARTS,
    NO_ITEM,
    RECIPE,
    STEP_LIMIT,
    UNIT,
    is_number,
    widen,
)

_MAX_WORK = 16 * MAX_PARTS  # operands gathered for one row; only shared sums can come near it
_BUCKET_ROOM = 1 << 17
_FEWEST_BUCKETS = 16
_MIXER = 0x2545F4914F6CDD1D
_HALF_WORD = 32

# A node is named by the first item that stands for it.
BUILDER = record(
    recipe=RECIPE,
    ties_constants=np.bool_,
    n_made=np.int64,
    n_edges=np.int64,
    work=np.int64,
    bucket_mask=np.int64,
    stamp=np.int64,  # counts the operand lists ever made, so that no mark needs clearing
    first_stamp=np.int64,  # of this row
    node=(np.int32, ITEM_ROOM),  # a step's node, or NO_ITEM
    depth=(np.int32, ITEM_ROOM),  # how deep the brackets in a sum or a product go
    marked=(np.int64, ITEM_ROOM),  # the stamp of the last operand list to hold the node
    last_repeat=(np.int32, ITEM_ROOM),  # what stood for the node last in that list
    repeat=(np.int32, ITEM_ROOM),  # its one-input sum, or NO_ITEM; valid if marked in this row
    first_edge=(np.int32, ITEM_ROOM),
    n_inputs=(np.int32, ITEM_ROOM),
    bucket=(np.int32, _BUCKET_ROOM),
    next_in_bucket=(np.int32, ITEM_ROOM),
    walk=(np.int32, ITEM_ROOM),
    operands=(np.int32, EDGE_ROOM),
    made=(np.int32, NODE_ROOM),  # the operator nodes, inputs first
    edges=(np.int32, (EDGE_ROOM + MAX_EDGES, 2)),
)


@inline
def _mix(value: int) -> int:
    """A hash of half a word, so that sums of them cannot overflow."""
    product = widen(np.uint64(value) * np.uint64(_MIXER))
    return (product ^ (product >> _HALF_WORD)) & ((1 << _HALF_WORD) - 1)


@inline
def _is_chain(label: int) -> bool:
    return (label == ADD) | (label == MUL)


@inline
def _bits_of(recipe: Record, step: int) -> int:
    return widen(np.float64(recipe.value[step]).view(np.int64))


@helper
def _tie(builder: Record, step: int) -> int:
    """The first number with the same bits. It is fixed if any of its uses is."""
    recipe = builder.recipe
    bits = _bits_of(recipe, step)
    slot = _mix(bits ^ (bits >> _HALF_WORD)) & builder.bucket_mask
    node = builder.bucket[slot]
    while node != NO_ITEM:
        if recipe.label[node] == CONST and _bits_of(recipe, widen(node)) == bits:
            recipe.flags[node] |= recipe.flags[step] & IS_FIXED
            return node
        node = builder.next_in_bucket[node]
    builder.next_in_bucket[step], builder.bucket[slot] = builder.bucket[slot], step
    return step


@inline
def _node_of(builder: Record, item: int) -> int:
    if item < FIRST_STEP:
        return item
    if builder.node[item] == NO_ITEM:  # only numbers wait this long
        tied = builder.ties_constants and is_number(builder.recipe, item)
        builder.node[item] = _tie(builder, item) if tied else item
    return builder.node[item]


@inline
def _gather(builder: Record, step: int) -> int:
    """List a step's operands from the left, those of nested sums or products included."""
    recipe = builder.recipe
    if recipe.right[step] == NO_ITEM:
        builder.operands[0] = recipe.left[step]
        return 1
    nested = recipe.label[step] if _is_chain(recipe.label[step]) else LIST
    builder.walk[0] = recipe.right[step]
    item, height, count = recipe.left[step], 1, 0
    while True:
        while recipe.label[item] == nested:
            builder.walk[height] = recipe.right[item]
            item, height = recipe.left[item], height + 1
        builder.operands[count] = item
        count += 1
        if height == 0 or count > MAX_EDGES:
            return count
        height -= 1
        item = builder.walk[height]


@helper
def _drop_units(builder: Record, count: int) -> int:
    """Each division in a product takes one integer 1 away, wherever in the product that stands."""
    flags = builder.recipe.flags
    divisions = kept = 0
    for at in range(count):
        divisions += flags[builder.operands[at]] & DIVIDED != 0
    for at in range(count):
        item = builder.operands[at]
        if divisions > 0 and flags[item] & UNIT:
            divisions -= 1
        else:
            builder.operands[kept] = item
            kept += 1
    return kept


@inline
def _add_node(builder: Record, node: int, count: int) -> None:
    builder.node[node] = node
    builder.first_edge[node], builder.n_inputs[node] = builder.n_edges, count
    builder.made[builder.n_made] = node
    builder.n_made += 1


@inline
def _add_edge(builder: Record, source: int, target: int) -> None:
    builder.edges[builder.n_edges, SOURCE], builder.edges[builder.n_edges, TARGET] = source, target
    builder.n_edges += 1


@inline
def _mark(builder: Record, node: int) -> None:
    if builder.marked[node] < builder.first_stamp:
        builder.repeat[node] = NO_ITEM
    builder.marked[node], builder.last_repeat[node] = builder.stamp, node


@helper
def _add_repeat(builder: Record, node: int, place: int) -> int:
    recipe = builder.recipe
    step = recipe.end
    recipe.end = step + 1
    recipe.label[step], recipe.place[step] = ADD, place
    _add_node(builder, step, 1)
    _add_edge(builder, node, step)
    return step


@helper
def _next_repeat(builder: Record, node: int, place: int) -> int:
    """The next link of the chain x, +(x), +(+(x))... that this operand list does not hold yet."""
    last = widen(builder.last_repeat[node])
    if builder.repeat[last] == NO_ITEM and builder.n_made < MAX_NODES:
        builder.repeat[last] = _add_repeat(builder, last, place)
    if builder.repeat[last] != NO_ITEM:  # else the row is about to be refused for its size
        builder.last_repeat[node] = builder.repeat[last]
    return builder.last_repeat[node]


@inline
def _mark_operands(builder: Record, count: int, place: int) -> int:
    """Turn the operands into distinct, marked nodes. Returns a hash that ignores their order."""
    builder.stamp += 1
    total = 0
    for at in range(count):
        node = _node_of(builder, widen(builder.operands[at]))
        if builder.marked[node] == builder.stamp:
            node = _next_repeat(builder, node, place)
        _mark(builder, node)
        builder.operands[at] = node
        total += _mix(node)
    return total


@inline
def _has_marked_inputs(builder: Record, node: int, label: int, count: int) -> bool:
    if builder.recipe.label[node] != label or builder.n_inputs[node] != count:
        return False
    first = builder.first_edge[node]
    for edge in range(first, first + count):
        if builder.marked[builder.edges[edge, SOURCE]] != builder.stamp:
            return False
    commutes = _is_chain(label) | (label == MIN) | (label == MAX)
    return commutes or builder.edges[first, SOURCE] == builder.operands[0]


@inline
def _find_or_add(builder: Record, step: int, count: int) -> int:
    label = builder.recipe.label[step]
    total = _mark_operands(builder, count, widen(builder.recipe.place[step]))
    slot = _mix(total + label) & builder.bucket_mask
    node = builder.bucket[slot]
    while node != NO_ITEM:
        if _has_marked_inputs(builder, node, label, count):
            return node
        node = builder.next_in_bucket[node]
    builder.next_in_bucket[step], builder.bucket[slot] = builder.bucket[slot], step
    _add_node(builder, step, count)
    for at in range(count):
        _add_edge(builder, widen(builder.operands[at]), step)
    return step


@helper
def _make_node(builder: Record, step: int) -> int:
    recipe = builder.recipe
    count = _gather(builder, step)
    builder.work += count
    if count > MAX_EDGES:
        return status.TOO_MANY_EDGES
    if recipe.flags_seen & UNIT and recipe.label[step] == MUL:
        count = _drop_units(builder, count)
    if count == 1 and recipe.label[step] == MUL:
        builder.node[step] = _node_of(builder, widen(builder.operands[0]))
    else:
        builder.node[step] = _find_or_add(builder, step, count)
    if builder.n_made >= MAX_NODES:
        return status.TOO_MANY_NODES
    if builder.n_edges > MAX_EDGES:
        return status.TOO_MANY_EDGES
    return faults.TOO_MANY_PARTS if builder.work > _MAX_WORK else status.OK


@inline
def _close(builder: Record, item: int, user: int) -> int:
    """Make the node of a sum or a product, unless it only continues in a step labelled `user`."""
    if item < FIRST_STEP:
        return status.OK
    label = builder.recipe.label[item]
    if _is_chain(label) and label != user and builder.node[item] == NO_ITEM:
        return _make_node(builder, item)
    return status.OK


@inline
def _put_innermost_first(builder: Record, step: int, label: int) -> None:
    """A flat sum is added up from its first edge on, so the deepest bracket must come first."""
    recipe = builder.recipe
    left, right = recipe.left[step], recipe.right[step]
    on_left = builder.depth[left] if recipe.label[left] == label else 0
    on_right = builder.depth[right] if recipe.label[right] == label else 0
    if on_right > on_left:
        recipe.left[step], recipe.right[step] = right, left
    builder.depth[step] = max(on_left, on_right) + (recipe.flags[step] & BRACKETED != 0)


@inline
def _run_step(builder: Record, step: int) -> int:
    recipe = builder.recipe
    label = widen(recipe.label[step])
    builder.node[step] = NO_ITEM
    if label == CONST:
        return status.OK
    code = _close(builder, widen(recipe.left[step]), label)
    if code == status.OK:
        code = _close(builder, widen(recipe.right[step]), label)
    if _is_chain(label):
        _put_innermost_first(builder, step, label)
    elif code == status.OK and label != LIST:
        code = _make_node(builder, step)
    return code


@inline
def _start(builder: Record, ties_constants: bool) -> None:
    builder.ties_constants = ties_constants
    builder.n_made = builder.n_edges = builder.work = 0
    builder.first_stamp = builder.stamp + 1
    n_buckets = _FEWEST_BUCKETS
    while n_buckets < min(2 * (builder.recipe.end - FIRST_STEP), _BUCKET_ROOM):
        n_buckets *= 2
    builder.bucket_mask = n_buckets - 1
    for slot in range(n_buckets):
        builder.bucket[slot] = NO_ITEM


@helper
def build(builder: Record, ties_constants: bool) -> int:
    """Make the nodes for the one item on the recipe's stack, which every step must lead to."""
    recipe = builder.recipe
    if recipe.end > STEP_LIMIT:
        return faults.TOO_MANY_PARTS
    recipe.own_end = recipe.end
    _start(builder, ties_constants)
    for step in range(FIRST_STEP, recipe.end):
        code = _run_step(builder, step)
        if code != status.OK:
            return code
    root = widen(recipe.stack[0])
    if root < FIRST_STEP:
        _add_repeat(builder, root, 0)
    elif recipe.label[root] == CONST:
        builder.node[root] = root
    return _close(builder, root, CONST)
