"""Random strings and random DAGs."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from isalsr_fast._base.errors import InputError, check_integer
from isalsr_fast._base.ragged import Ragged, count_in_rows, freeze, offsets_of, wrap_ragged
from isalsr_fast._base.seeds import Seed
from isalsr_fast._base.text_columns import Strings, make_text, wrap_strings
from isalsr_fast._base.threads import borrow, run_chunks
from isalsr_fast._dags.batch import DagBatch, assemble
from isalsr_fast._dags.operators import OperatorSet, as_operators
from isalsr_fast._dags.parts import Parts, default_constants
from isalsr_fast._dags.variables import Variables, as_variables
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.base.limits import MAX_CHARS, MAX_NODES
from isalsr_fast._kernels.dags.alphabet import CONST, NULLARY, PAPER_LABELS, UNARY
from isalsr_fast._kernels.dags.tokenizer import TOKEN_ROOM
from isalsr_fast._kernels.search.draws import STREAM
from isalsr_fast._kernels.search.generators import (
    DagRecipe,
    Drawn,
    StringRecipe,
    draw_dags,
    draw_strings,
)
from isalsr_fast._kernels.search.writing import Page
from isalsr_fast._search.arguments import (
    LabelsLike,
    check_share,
    draw_key,
    read_label_choice,
    tokens_over,
)

MAX_TOKENS = MAX_CHARS // TOKEN_ROOM
TOKEN_COST = 3  # nanoseconds
_NODE_COST = 10
_PAPER_DAG_LABELS = "+*-/scela"


def blank_page(token_counts: Array) -> Page:
    """Room for rows of up to this many tokens."""
    offsets = offsets_of(token_counts * TOKEN_ROOM)
    return Page(np.empty(offsets[-1], np.uint8), offsets[:-1], np.empty_like(offsets[:-1]))


def assemble_new(
    labels: Ragged, edges: Ragged, variables: Variables, operators: OperatorSet
) -> DagBatch:
    """A batch of DAGs that a kernel built, with every constant 1.0 and free."""
    offsets = offsets_of(count_in_rows(labels.values == CONST, labels.offsets))
    return assemble(Parts(labels, edges, *default_constants(offsets), variables, operators, {}))


def random_strings(
    count: int,
    max_tokens: int = 20,
    *,
    min_tokens: int = 1,
    labels: LabelsLike = PAPER_LABELS,
    seed: Seed = None,
    workers: int | None = None,
) -> Strings:
    """Strings with a uniform number of tokens, each uniform over the tokens of these `labels`.

    Row i depends on the seed and on i, but not on `count`.

    Parameters
    ----------
    count : int
        The number of strings.
    max_tokens : int
        The most tokens in a string.
    min_tokens : int
        The fewest.
    labels : str, list of str or OperatorSet
        The operators to insert, as labels or names. By default those of the paper.
    seed : int, optional
        The same seed gives the same result. By default a new one is drawn.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.

    Returns
    -------
    Strings
        Every one of them decodes.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> strings = isr.random_strings(2, 5, min_tokens=5, seed=0)
    >>> [len(tokens) for tokens in isr.tokenize(strings)]
    [5, 5]
    """
    count = check_integer("count", count, 0)
    min_tokens = check_integer("min_tokens", min_tokens, 0, MAX_TOKENS)
    max_tokens = check_integer("max_tokens", max_tokens, min_tokens, MAX_TOKENS)
    tokens = tokens_over(read_label_choice(labels))
    recipe = StringRecipe(draw_key(seed, "strings"), tokens, min_tokens, max_tokens)
    room = np.full(count, max_tokens)
    page = blank_page(room)

    def task(first: int, last: int, stop: Array) -> None:
        with borrow(STREAM) as scratch:
            draw_strings(scratch, recipe, first, last, page)

    run_chunks(task, room * TOKEN_COST, workers)
    return wrap_strings(make_text(*page))


def random_dags(
    count: int,
    size: int | ArrayLike,
    n_vars: int | None = None,
    *,
    labels: LabelsLike = _PAPER_DAG_LABELS,
    unary_share: float = 0.6,
    operators: str | OperatorSet = "protected",
    variables: Iterable[str] | None = None,
    seed: Seed = None,
    workers: int | None = None,
) -> DagBatch:
    """Random DAGs, in which each node's inputs are uniform over the earlier nodes.

    Parameters
    ----------
    count : int
        The number of DAGs.
    size : int or array of int
        The number of nodes beside the variables, for all rows or for each.
    n_vars : int, optional
        The number of variables, unless `variables` names them.
    labels : str, list of str or OperatorSet
        The operators to draw from, as labels or names.
    unary_share : float
        The chance that a node gets a unary label or `k`. Otherwise it gets another label, and two
        different inputs.
    operators : str or OperatorSet
        The operator set of the batch.
    variables : iterable of str, optional
        The names of the variables.
    seed : int, optional
        The same seed gives the same result. By default a new one is drawn.
    workers : int, optional
        The most threads to use. By default, as many as there are cores.

    Returns
    -------
    DagBatch
        Every constant is 1.0, and free.

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.to_infix(isr.random_dags(2, 1, 1, labels=["sin"], seed=0))
    ['sin(x0)', 'sin(x0)']
    """
    names, operators = as_variables(n_vars, variables), as_operators(operators)
    sizes = _read_sizes(size, check_integer("count", count, 0), MAX_NODES - len(names.names))
    recipe = _dag_recipe(labels, unary_share, operators, len(names.names), seed)
    offsets = offsets_of(sizes)
    drawn_labels, edge_counts = np.empty(offsets[-1], np.uint8), np.empty(count, np.int64)

    def task(first: int, last: int, stop: Array) -> Array:
        edges = np.empty((2 * (offsets[last] - offsets[first]), 2), np.int32)
        with borrow(STREAM) as scratch:
            out = Drawn(offsets, drawn_labels, edge_counts, edges)
            return edges[: draw_dags(scratch, recipe, first, last, out)]

    edges = np.concatenate(run_chunks(task, sizes * _NODE_COST, workers))
    columns = wrap_ragged(drawn_labels, offsets), wrap_ragged(edges, offsets_of(edge_counts))
    return assemble_new(*columns, names, operators)


def _read_sizes(size: int | ArrayLike, count: int, most: int) -> Array:
    if np.ndim(size) == 0:
        return np.full(count, check_integer("size", size, 0, most))
    sizes = np.asarray(size)
    if sizes.shape != (count,):
        raise InputError(f"size must be one number, or one for each of the {count} rows")
    for extreme in (sizes.min(), sizes.max()) if count else ():
        check_integer("size", extreme, 0, most)
    return sizes.astype(np.int64)


def _dag_recipe(
    labels: LabelsLike, unary_share: float, operators: OperatorSet, n_vars: int, seed: Seed
) -> DagRecipe:
    chosen = np.frombuffer(read_label_choice(labels, operators).encode(), np.uint8)
    is_unary = np.isin(operators._arity[chosen], (UNARY, NULLARY))
    unary, binary = freeze(chosen[is_unary]), freeze(chosen[~is_unary])
    share = check_share("unary_share", unary_share)
    if not unary.size and (n_vars == 1 or not binary.size):
        raise InputError("labels must hold a unary one or 'k', or a binary one for two variables")
    if not unary.size or not binary.size:
        share = float(unary.size > 0)
    return DagRecipe(draw_key(seed, "dags"), n_vars, unary, binary, share)
