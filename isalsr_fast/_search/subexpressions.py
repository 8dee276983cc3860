"""Crossover and mutation of subexpressions, and the size that limits them."""

import numpy as np

from isalsr_fast._base.errors import InputError, RowError, check_integer, raise_first
from isalsr_fast._base.ragged import join_ragged, rows_of_values
from isalsr_fast._base.seeds import Seed
from isalsr_fast._dags.batch import DagBatch, align, faults_of, variables_of, with_parts
from isalsr_fast._dags.operators import default_labels
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.search.grafting import MAX_SYMBOLS
from isalsr_fast._search.arguments import LabelsLike, draw_key, read_label_choice
from isalsr_fast._search.trees import Grammar, Trees, graft, random_places, roots


def _unfold(dags: DagBatch, which: str = "") -> tuple[Grammar, Trees]:
    if not isinstance(dags, DagBatch):
        raise InputError(f"expected a DagBatch, not {type(dags).__name__}: parse or decode it")
    raise_first(faults_of(dags), "raise")
    for row in np.flatnonzero(~dags.well_formed)[:1].tolist():
        raise RowError(row, None, f"it is not well formed{which}, which simplify would mend")
    grammar = Grammar(dags.operators, dags.operators.labels, dags.n_vars)
    trees = grammar.to_trees(dags)
    for row in np.flatnonzero(trees.lengths == 0)[:1].tolist():
        raise RowError(row, None, f"written out{which}, it has {MAX_SYMBOLS:,} symbols or more")
    return grammar, trees


def _read_limit(max_size: int | None) -> int:
    return MAX_SYMBOLS if max_size is None else check_integer("max_size", max_size, 1)


def _like(dags: DagBatch, grammar: Grammar, trees: Trees, workers: int | None) -> DagBatch:
    return with_parts(grammar.to_dags(trees, workers), variables=variables_of(dags))


def formula_sizes(dags: DagBatch) -> Array:
    """The number of variables, constants and operators in each row, written out as a formula.

    A shared subexpression counts each time it is used, and `a + b + c` has two operators.

    Parameters
    ----------
    dags : DagBatch
        Well-formed rows of fewer than 10,000 symbols.

    Returns
    -------
    ndarray of int64

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> isr.formula_sizes(isr.parse(["x", "2*x^2", "sin(x)/sin(x) - x"]))
    array([1, 5, 7])
    """
    return _unfold(dags)[1].lengths


def cross_subexpressions(
    a: DagBatch,
    b: DagBatch,
    *,
    max_size: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
) -> DagBatch:
    """One child for each pair: a[i] with a random subexpression replaced by one of b[i].

    Constants keep their values and flags. Each use of a shared constant becomes one of its own,
    and a min or max of several operands becomes nested ones.

    Parameters
    ----------
    a : DagBatch
        The hosts: well-formed rows of fewer than 10,000 symbols.
    b : DagBatch
        As many donors, of the same operator set. Variables are aligned by name.
    max_size : int, optional
        The largest child, as `formula_sizes` counts. The child of a larger host does not grow.
    seed : int, numpy.random.Generator or None
        An integer gives the same children in every call.
    workers : int, optional
        The number of threads. All cores by default.

    Returns
    -------
    DagBatch

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> a, b = isr.parse("x", ["x", "y"]), isr.parse("sin(y)", ["x", "y"])
    >>> isr.to_infix(isr.cross_subexpressions(a, b, max_size=1))
    ['y']
    """
    (a, b), limit = align(a, b), _read_limit(max_size)
    if len(a) != len(b):
        raise InputError(f"a has {len(a):,} rows, but b has {len(b):,}")
    (grammar, hosts), (_, donors) = _unfold(a, " in a"), _unfold(b, " in b")
    rng = np.random.default_rng(draw_key(seed, "cross_subexpressions"))
    places = random_places(hosts, np.arange(len(a)), rng)
    room = np.maximum(limit - hosts.lengths, 0) + hosts.values["size"][places]
    # Every donor has a leaf, so each row has a part that fits.
    rows = rows_of_values(donors)
    fitting = np.flatnonzero(donors.values["size"] <= room[rows])
    bounds = np.searchsorted(fitting, donors.offsets)
    parts = fitting[rng.integers(bounds[:-1], bounds[1:])]
    return _like(a, grammar, graft(hosts, places, grammar.write("t"), 0, donors, parts), workers)


def mutate_subexpressions(
    dags: DagBatch,
    *,
    labels: LabelsLike | None = None,
    max_size: int | None = None,
    seed: Seed = None,
    workers: int | None = None,
) -> DagBatch:
    """Each row with one random subexpression changed.

    It is replaced by a new leaf or by one of its own parts, or it becomes an operand of a new
    operator, whose other operand is a new leaf. These three kinds are equally likely. A leaf is a
    variable, or a free constant from the standard normal distribution.

    Parameters
    ----------
    dags : DagBatch
        Well-formed rows of fewer than 10,000 symbols.
    labels : str, list of str or OperatorSet, optional
        The new operators, as labels or names, with "const" for new constants. By default, those of
        the batch's operator set.
    max_size : int, optional
        The largest child, as `formula_sizes` counts. A change that would pass it inserts a leaf.
    seed : int, numpy.random.Generator or None
        An integer gives the same children in every call.
    workers : int, optional
        The number of threads. All cores by default.

    Returns
    -------
    DagBatch

    Examples
    --------
    >>> import isalsr_fast as isr
    >>> children = isr.mutate_subexpressions(isr.parse(["x"] * 50), labels=["sin"], seed=0)
    >>> sorted(set(isr.to_infix(children)))
    ['sin(x)', 'x']
    """
    (grammar, hosts), limit, n_rows = _unfold(dags), _read_limit(max_size), len(dags)
    labels = list(default_labels(dags.operators)) if labels is None else labels
    new = Grammar(dags.operators, chosen := read_label_choice(labels, dags.operators), dags.n_vars)
    wrappers = [f"{name} v" for name in new.unary]
    wrappers += [f"{name} {pair}" for name in new.binary for pair in ("v t", "t v")]
    templates = new.write("t", *wrappers)
    rng = np.random.default_rng(draw_key(seed, "mutate_subexpressions"))
    kinds = new.write(*(f"x{column}" for column in range(dags.n_vars)), *["a"] * ("k" in chosen))
    leaves = graft(
        kinds,
        np.zeros(n_rows, int),
        kinds,
        rng.integers(len(kinds), size=n_rows),
        a=rng.normal(size=n_rows),
    )
    places, kind = random_places(hosts, np.arange(n_rows), rng), rng.integers(3, size=n_rows)
    which = (kind == 0) * bool(wrappers) * (1 + rng.integers(max(len(wrappers), 1), size=n_rows))
    which *= hosts.lengths + templates.lengths[which] - 1 <= limit
    sizes, donors = hosts.values["size"][places], join_ragged([hosts, leaves])
    parts = places + 1 + rng.integers(np.maximum(sizes - 1, 1))
    parts = np.where((kind == 1) & (sizes > 1), parts, roots(donors)[n_rows:])
    return _like(dags, grammar, graft(hosts, places, templates, which, donors, parts), workers)
