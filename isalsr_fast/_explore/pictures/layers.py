"""Places a DAG's nodes in layers (Sugiyama's method).

An edge gets a slot of its own in each layer that it passes, so it never crosses a node.
"""

from collections.abc import Collection, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from isalsr_fast._base.errors import InputError

Edge = tuple[int, int]

MAX_SLOTS = 4_000
_NODE_GAP = 18.0  # points
_EDGE_GAP = 10.0
_ORDER_SWEEPS = 6
_PLACE_SWEEPS = 24
_SWAPPED_OPERANDS = 0.75  # the cost of operands in the wrong order, where a crossing costs 1
_STRAIGHTNESS = 4.0  # how much more a passing edge resists being pushed aside than a node


class Layers(NamedTuple):
    """Slots are the nodes, and then the places where edges pass a layer."""

    level: list[int]  # of each slot, from the bottom
    x: list[float]  # of each slot's centre
    routes: list[list[int]]  # the slots of each edge, from its source to its target


class _Slots(NamedTuple):
    rows: list[list[int]]  # each level's slots, from left to right
    below: list[list[int]]  # each slot's neighbours, in operand order
    above: list[list[int]]
    ordered: Collection[int]  # nodes whose first operand reads best on the left


def _levels(n_nodes: int, n_vars: int, edges: Sequence[Edge]) -> list[int]:
    inputs: list[list[int]] = [[] for _ in range(n_nodes)]
    outputs: list[list[int]] = [[] for _ in range(n_nodes)]
    for source, target in edges:
        inputs[target].append(source)
        outputs[source].append(target)
    order = list(TopologicalSorter(dict(enumerate(inputs))).static_order())
    level = [0] * n_nodes
    for node in order:
        level[node] = max((level[source] + 1 for source in inputs[node]), default=0)
    for node in reversed(order):  # rise towards the nodes it feeds, unless that lengthens edges
        if node >= n_vars and len(outputs[node]) >= max(len(inputs[node]), 1):
            level[node] = min(level[target] for target in outputs[node]) - 1
    return level


def _first_rows(
    level: list[int], below: list[list[int]], above: list[list[int]]
) -> list[list[int]]:
    """Depth first from the outputs: a tree comes out with no crossing, operands in order."""
    rows: list[list[int]] = [[] for _ in range(max(level) + 1)]
    stack, seen = [slot for slot in reversed(range(len(level))) if not above[slot]], set()
    while stack:
        slot = stack.pop()
        if slot not in seen:
            seen.add(slot)
            rows[level[slot]].append(slot)
            stack += reversed(below[slot])
    return rows


def _pair_cost(slots: _Slots, place: dict[int, int], left: int, right: int) -> float:
    """The crossings between two slots' edges, if they stand in this order."""
    cost = 0.0
    for sides in (slots.below, slots.above):
        cost += sum(place[a] > place[b] for a in sides[left] for b in sides[right])
    for target in slots.above[right]:
        if target in slots.ordered and slots.below[target][0] == right:
            cost += _SWAPPED_OPERANDS * (target in slots.above[left])
    return cost


def _untangle(slots: _Slots, place: dict[int, int], row: list[int]) -> float:
    """Move each slot left to where it costs least. Returns what the row then costs."""
    for at in range(len(row)):
        slot, change, best = row[at], 0.0, (0.0, 0)
        for moves, other in enumerate(reversed(row[:at]), 1):
            change += _pair_cost(slots, place, slot, other) - _pair_cost(slots, place, other, slot)
            best = min(best, (change, moves))
        row.insert(at - best[1], row.pop(at))
    place.update((slot, at) for at, slot in enumerate(row))
    return sum(_pair_cost(slots, place, a, b) for at, a in enumerate(row) for b in row[at + 1 :])


def _order(slots: _Slots) -> list[list[int]]:
    """The least tangled rows of a few sweeps, each slot drawn to the mean of its neighbours."""
    rows = slots.rows
    place = {slot: at for row in rows for at, slot in enumerate(row)}
    tried = []
    for sweep in range(_ORDER_SWEEPS):
        cost = sum(_untangle(slots, place, row) for row in rows)
        tried.append((cost, sweep, [row.copy() for row in rows]))
        if cost == 0:
            break
        sides, in_turn = (slots.above, rows[::-1]) if sweep % 2 else (slots.below, rows)
        for row in in_turn:
            row.sort(key=lambda slot: fmean(place[other] for other in sides[slot] or [slot]))
            place.update((slot, at) for at, slot in enumerate(row))
    return min(tried)[-1]


def _rising(values: list[float], weights: list[float]) -> list[float]:
    """The nearest sequence that never falls, by pooling adjacent violators."""
    pools: list[tuple[float, float, int]] = []
    for mean, weight in zip(values, weights, strict=True):
        size = 1
        while pools and pools[-1][0] > mean:
            last_mean, last_weight, last_size = pools.pop()
            mean = (mean * weight + last_mean * last_weight) / (weight + last_weight)
            weight, size = weight + last_weight, size + last_size
        pools.append((mean, weight, size))
    return [mean for mean, _, size in pools for _ in range(size)]


def _place(slots: _Slots, rows: list[list[int]], widths: Sequence[float]) -> list[float]:
    """Each slot as near to its neighbours as the slots beside it allow."""
    n_passing = len(slots.below) - len(widths)
    room = [width + _NODE_GAP for width in widths] + [_EDGE_GAP] * n_passing
    weights = [1.0] * len(widths) + [_STRAIGHTNESS] * n_passing
    packed = [0.0] * len(room)
    for row in rows:
        for left, right in pairwise(row):
            packed[right] = packed[left] + (room[left] + room[right]) / 2
    x = packed.copy()
    for sweep in range(_PLACE_SWEEPS):
        for row in rows[::-1] if sweep % 2 else rows:
            shifts = []
            for slot in row:
                near = slots.below[slot] + slots.above[slot] or [slot]
                wanted = fmean([x[other] for other in near], [weights[other] for other in near])
                shifts.append(wanted - packed[slot])
            for slot, shift in zip(row, _rising(shifts, [weights[s] for s in row]), strict=True):
                x[slot] = packed[slot] + shift
    return x


def lay_out(
    widths: Sequence[float], edges: Sequence[Edge], n_vars: int, ordered: Collection[int]
) -> Layers:
    """`widths` has each node's, in points. The first `n_vars` nodes stay as low as they can."""
    level = _levels(len(widths), n_vars, edges)
    routes = []
    for source, target in edges:
        passed = range(level[source] + 1, level[target])
        routes.append([source, *range(len(level), len(level) + len(passed)), target])
        level += passed
    if len(level) > MAX_SLOTS:
        raise InputError(f"too large to draw: its edges pass a layer over {MAX_SLOTS:,} times")
    below: list[list[int]] = [[] for _ in level]
    above: list[list[int]] = [[] for _ in level]
    for route in routes:
        for lower, upper in pairwise(route):
            above[lower].append(upper)
            below[upper].append(lower)
    slots = _Slots(_first_rows(level, below, above), below, above, ordered)
    return Layers(level, _place(slots, _order(slots), widths), routes)
