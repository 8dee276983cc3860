"""Families of DAGs over one variable, in the twin's form: large, symmetric or hard."""

import itertools
import random

import networkx as nx

from tests.twin.strings import ORDERED, Dag


def from_inputs(*nodes):
    """Nodes are (label, inputs), numbered from 1."""
    edges = [(source, v) for v, (_, inputs) in enumerate(nodes, 1) for source in inputs]
    return Dag([None, *(label for label, _ in nodes)], edges)


def chain(size):
    return from_inputs(*(("s", [node]) for node in range(size)))


def star(size):
    return branches(size - 1, "k")


def branches(count, labels="sc", sums=1):
    """Identical chains that all feed each of the sums."""
    nodes, tips = [], []
    for _ in range(count):
        for step, label in enumerate(labels):
            nodes.append((label, [len(nodes) if step else 0]))
        tips.append(len(nodes))
    return from_inputs(*nodes, *[("+", tips)] * sums)


def repeated_blocks(seed):
    """Three copies of a random block of two nodes, some or all of which feed the output."""
    rng = random.Random(seed)
    lower, upper = rng.choice("ks+"), rng.choice("^+")
    offsets = rng.choice([[1], [0, 1], [1, 0]])  # 0 is the variable, and 1 the block's lower node
    nodes = []
    for first in (1, 3, 5):
        nodes += [(lower, [0]), (upper, [first * offset for offset in offsets])]
    tips = rng.choice([[2, 4, 6], [2, 4, 6], [2, 4, 6, 1]])
    return from_inputs(*nodes, (rng.choice("++^"), tips), ("s", [7]))


def repeated_sum(seed):
    """A formula in x and y: a long sum of a few terms, each many times over."""
    rng = random.Random(seed)
    terms = ["sin(2*x)", "(2+x)*y", "3*x*y", "x^2", "exp(0.5*y)/3", "cos(x + 1)", "2*y", "y/(x+2)"]
    chosen = [
        term for term in rng.sample(terms, rng.randint(1, 3)) for _ in range(rng.randint(5, 20))
    ]
    return " + ".join(rng.sample(chosen, len(chosen)))


def comb(size):
    nodes = [("s", [0])]
    while len(nodes) < size:
        nodes += [("k", [0]), ("+", [len(nodes), len(nodes) + 1])]
    return from_inputs(*nodes)


def random_tree(size, seed=0):
    """An expression tree of sums over constants: full of identical subtrees."""
    rng, inputs = random.Random(seed), [[] for _ in range(size + 1)]
    for node in range(1, size):
        inputs[rng.randint(node + 1, size)].append(node)
    return from_inputs(*(("+", sources) if sources else ("k", [0]) for sources in inputs[1:]))


def products(graph):
    """A constant for each vertex of a NetworkX graph and a product for each edge, all summed."""
    number = {vertex: node for node, vertex in enumerate(graph, 1)}
    pairs = [("*", [number[a], number[b]]) for a, b in graph.edges()]
    total = ("+", range(len(number) + 1, len(number) + len(pairs) + 1))
    return from_inputs(*[("k", [0])] * len(number), *pairs, total)


def cycles(*lengths):
    return products(nx.disjoint_union_all(map(nx.cycle_graph, lengths)))


def latin_square(size, seed):
    """The cells of a random Latin square, each tied to its row, column and symbol."""
    rng, free = random.Random(seed), list(itertools.product(range(size), range(size, 2 * size)))
    cells = []
    for symbol in range(2 * size, 3 * size):
        rng.shuffle(free)
        matching = nx.bipartite.hopcroft_karp_matching(nx.Graph(free), range(size))
        cells += [("*", [row + 1, matching[row] + 1, symbol + 1]) for row in range(size)]
        free = [(row, column) for row, column in free if matching[row] != column]
    return from_inputs(*[("k", [0])] * (3 * size), *cells)


def renumber(dag, seed, constants=None):
    """The same DAG with its nodes and edges shuffled; with `constants`, those too."""
    rng, n_vars = random.Random(seed), dag.n_vars
    old = [*range(n_vars), *rng.sample(range(n_vars, len(dag.labels)), len(dag.labels) - n_vars)]
    new = {node: place for place, node in enumerate(old)}
    first = {target: source for source, target in reversed(dag.edges)}
    edges = rng.sample(dag.edges, len(dag.edges))
    edges.sort(
        key=lambda edge: (dag.labels[edge[1]] or "x") not in ORDERED or first[edge[1]] != edge[0]
    )
    shuffled = Dag([dag.labels[node] for node in old], [(new[a], new[b]) for a, b in edges])
    if constants is None:
        return shuffled
    value = dict(
        zip([v for v, label in enumerate(dag.labels) if label == "k"], constants, strict=True)
    )
    return shuffled, [value[node] for node in old if node in value]
