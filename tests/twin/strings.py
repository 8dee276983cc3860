"""S2D, the normal form, tau, D2S and the searches, written as their definitions read."""

import functools
import re
from typing import NamedTuple

ORDERED = "-/^"


class Dag(NamedTuple):
    labels: list  # None for a variable
    edges: list  # (source, target), in order of arrival

    @property
    def n_vars(self):
        return self.labels.count(None)

    def inputs(self, node):
        return [source for source, target in self.edges if target == node]

    def outputs(self, node):
        return [target for source, target in self.edges if source == node]


def tokenize(string):
    return re.findall(r"[Vv].|.", string)


def layers(node, neighbours):
    """The nodes at distance 1, 2, ... from a node."""
    seen, layer = {node}, {node}
    while layer := {other for member in layer for other in neighbours(member)} - seen:
        seen |= layer
        yield layer


def reaches(dag, start, goal):
    return start == goal or any(goal in layer for layer in layers(start, dag.outputs))


def s2d(string, n_vars):
    dag, ring, at = Dag([None] * n_vars, []), list(range(n_vars)), {"N": 0, "n": 0}
    for token in tokenize(string):
        pointer, other = ("N", "n") if token[0].isupper() else ("n", "N")
        if token in "NnPp":
            step = 1 if token in "Nn" else -1
            at[pointer] = ring[(ring.index(at[pointer]) + step) % len(ring)]
        elif token in "Cc":
            edge = at[pointer], at[other]
            if edge not in dag.edges and not reaches(dag, edge[1], edge[0]):
                dag.edges.append(edge)
        elif token != "W":
            dag.edges.append((at[pointer], len(dag.labels)))
            ring.insert(ring.index(at[pointer]) + 1, len(dag.labels))
            dag.labels.append(token[1])
    return dag


def normal_form(dag):
    edges = [edge for edge in dag.edges if dag.labels[edge[1]] not in (None, "k")]
    return Dag(dag.labels, edges + [(0, v) for v, label in enumerate(dag.labels) if label == "k"])


def tau(dag, node):
    against = [len(layer) for layer in layers(node, dag.inputs)] + [0] * 3
    along = [len(layer) for layer in layers(node, dag.outputs)] + [0] * 3
    return against[0], along[0], against[1], along[1], against[2], along[2]


def _displacements(size):
    for cost in range(size + 1):
        pairs = {(a, sign * (cost - abs(a))) for a in range(-cost, cost + 1) for sign in (-1, 1)}
        yield from sorted(pairs, key=lambda pair: (abs(pair[0]), *pair))


def _moves(count, letters):
    return letters[count < 0] * abs(count)


def _next_states(dag, choose, text, ring, p, q, left):
    def candidates(node):
        return [
            target
            for source, target in left
            if source == node
            and target not in ring
            and (dag.labels[target] not in ORDERED or dag.inputs(target)[0] == node)
        ]

    def inserted(node, anchor):
        at = ring.index(anchor) + 1
        return [*ring[:at], node, *ring[at:]]

    for a, b in _displacements(len(ring)):
        P, Q = (ring[(ring.index(at) + steps) % len(ring)] for at, steps in ((p, a), (q, b)))
        primary, secondary = _moves(a, "NP"), _moves(b, "np")
        for anchor, prefix, pointers in ((P, primary + "V", (P, q)), (Q, secondary + "v", (p, Q))):
            if found := candidates(anchor):
                return [
                    (
                        text + prefix + dag.labels[v],
                        inserted(v, anchor),
                        *pointers,
                        left - {(anchor, v)},
                    )
                    for v in choose(found)
                ]
        for edge, token in (((P, Q), "C"), ((Q, P), "c")):
            if edge in left:
                return [(text + primary + secondary + token, ring, P, Q, left - {edge})]
    raise AssertionError("D2S is stuck")


def all_strings(dag, choose):
    """Every string that D2S writes when `choose` says which candidates may be taken."""
    states = [("", list(range(dag.n_vars)), 0, 0, frozenset(dag.edges))]
    while states:
        state = states.pop()
        if state[-1]:
            states += _next_states(dag, choose, *state)
        else:
            yield state[0]


def d2s(dag):
    return next(all_strings(dag, lambda found: [min(found)]))


def hashes(dag):
    """FNV-1a of each node's label, and then of the sorted hashes of the nodes that it feeds."""

    @functools.cache
    def of(node):
        data = (dag.labels[node] or "var").encode()
        data += b"".join(fed.to_bytes(8, "little") for fed in sorted(map(of, dag.outputs(node))))
        state = 0xCBF29CE484222325
        for byte in data:
            state = (state ^ byte) * 0x100000001B3 % 2**64
        return state

    return [of(node) for node in range(len(dag.labels))]


def canonical(dag, method, normalize=True):
    dag = normal_form(dag) if normalize else dag
    taus = [tau(dag, node) for node in range(len(dag.labels))]
    marks = list(zip(dag.labels, hashes(dag), strict=True))

    def greatest_of_their_label(found):
        return [
            v
            for v in found
            if all(taus[v] >= taus[u] for u in found if dag.labels[u] == dag.labels[v])
        ]

    def least_label_and_hash(found):
        return [v for v in found if marks[v] == min(marks[u] for u in found)]

    choose = {"pruned": greatest_of_their_label, "wl": least_label_and_hash}.get(method, list)
    return min(all_strings(dag, choose), key=lambda string: (len(string), string))
