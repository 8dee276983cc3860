"""The paper's two generators."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._kernels.base.jit import Array, Record, inline, kernel
from isalsr_fast._kernels.dags.alphabet import CONST
from isalsr_fast._kernels.dags.graph import SOURCE, TARGET
from isalsr_fast._kernels.search.draws import draw_below, draw_fraction, draw_from, start_stream
from isalsr_fast._kernels.search.writing import Page, write_token


class StringRecipe(NamedTuple):
    key: np.uint64
    tokens: Array
    min_tokens: int
    max_tokens: int


class DagRecipe(NamedTuple):
    key: np.uint64
    n_vars: int
    unary: Array  # labels that get one edge, CONST among them
    binary: Array
    unary_share: float


class Drawn(NamedTuple):
    """Labels and edge counts for the whole batch, and room for one chunk's edges."""

    node_offsets: Array
    labels: Array
    edge_counts: Array
    edges: Array


@kernel
def draw_strings(scratch: Array, recipe: StringRecipe, first: int, last: int, page: Page) -> None:
    stream = scratch[0]
    for row in range(first, last):
        start_stream(stream, recipe.key, row)
        count = recipe.min_tokens + draw_below(stream, recipe.max_tokens - recipe.min_tokens + 1)
        at = page.starts[row]
        for _ in range(count):
            at = write_token(page, at, draw_from(stream, recipe.tokens))
        page.stops[row] = at


@inline
def _draw_node(
    stream: Record, recipe: DagRecipe, node: int, edges: Array, edge: int
) -> tuple[int, int]:
    """Write the node's edges from `edge` on. Returns its label, and how many they are."""
    source = draw_below(stream, node)
    edges[edge, SOURCE], edges[edge, TARGET] = source, node
    if node == 1 or draw_fraction(stream) < recipe.unary_share:
        label = draw_from(stream, recipe.unary)
        if label == CONST:
            edges[edge, SOURCE] = 0
        return label, 1
    other = draw_below(stream, node - 1)
    edges[edge + 1, SOURCE], edges[edge + 1, TARGET] = other + (other >= source), node
    return draw_from(stream, recipe.binary), 2


@kernel
def draw_dags(scratch: Array, recipe: DagRecipe, first: int, last: int, out: Drawn) -> int:
    """Returns how many edges it wrote."""
    stream = scratch[0]
    n_edges = 0
    for row in range(first, last):
        start_stream(stream, recipe.key, row)
        start, before = out.node_offsets[row], n_edges
        for at in range(start, out.node_offsets[row + 1]):
            node = recipe.n_vars + at - start
            out.labels[at], count = _draw_node(stream, recipe, node, out.edges, n_edges)
            n_edges += count
        out.edge_counts[row] = n_edges - before
    return n_edges
