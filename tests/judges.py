"""Judges of `simplify` that know none of its rules: values, ranks, and renumbering."""

import re
from functools import cache
from unittest.mock import patch

import numpy as np

import isalsr_fast as isr
from tests.datasets import data_file, read_lines
from tests.support import twin_of
from tests.twin.values import SETS, evaluate

TREE_TABLE = ["x", "const", "inv", "add", "sub", "mul", "div", "abspow"]
_LEAVES, _INV, _BINARY = (0, 1), 2, range(3, 8)
_NOISE, _NOISY_RUNS, _HUGE = 1e-12, 6, 1e13


def read_stream(engine, problem, **options):
    """The distinct candidates of one run."""
    lines = read_lines(data_file(f"engines/{engine}_{problem}.txt.gz"))
    return isr.parse(list(dict.fromkeys(lines)), dialect=engine, **options)


def draw_points(n_vars, count=12, low=-2.0, seed=0):
    return np.random.default_rng(seed).uniform(low, 2, (count, n_vars))


def _close(a, b, tolerance):
    with np.errstate(all="ignore"):
        return abs(a - b) <= tolerance * (1 + abs(a))


def twin_values(dags, row, X):
    """A row's values, and where they are finite, steady under rounding, and met no extreme size.

    A tiny value may be what rounding has left of a zero, which a guard would have caught. Every
    huge one is whole, and so may raise a negative base.
    """
    rng, extreme = np.random.default_rng(0), np.zeros(len(X), bool)

    def watch(values):
        size = abs(values)
        extreme[:] |= (size > _HUGE) | ((size < 1 / _HUGE) & (size > 0))
        return values

    def shake(values):
        return values * (1 + _NOISE * rng.uniform(-1, 1, len(X)))

    def watch_underflow(function):
        def call(*operands):
            values = function(*operands)
            extreme[:] |= (values == 0) & ((operands[0] != 0) | (len(operands) == 1))
            return values

        return call

    rules = SETS[dags.operators.name]
    given = twin_of(dags, row), dags.constants[row], X, dags.operators.name
    with patch.dict(rules, {label: watch_underflow(rules[label]) for label in "e^Q"}):
        values = evaluate(*given, watch)
    sound = np.isfinite(values) & ~extreme
    for _ in range(_NOISY_RUNS):
        sound &= _close(values, evaluate(*given, shake), 1e-8)
    return values, sound


def compare_values(dags, simple, X):
    """The rows that differ at a point where they are finite, and those that do at a sound one.

    The package's own values only pick the rows that the twin then judges.
    """
    before, after = isr.evaluate(dags, X), isr.evaluate(simple, X)
    differing = np.flatnonzero((np.isfinite(before) & ~_close(before, after, 1e-7)).any(axis=1))
    wrong = []
    for row in differing.tolist():
        values, sound = twin_values(dags, row, X)
        if (sound & ~_close(values, twin_values(simple, row, X)[0], 1e-6)).any():
            wrong.append(row)
    return differing.tolist(), wrong


def compare_ranks(dags, X):
    """The rows with generic free constants, simplified for fitting, and the ranks of both.

    At a special value a rank can be too low, as that of cos(c) is at 0. Rows that have no clear
    rank on either side are left out.
    """
    given, rng = dags.constants, np.random.default_rng(1)
    generic = np.copysign(rng.uniform(0.5, 1.5, len(given.values)), given.values)
    values = np.where(dags.fixed.values, given.values, generic)
    dags = dags.with_constants(isr.Ragged(values, given.offsets))
    simple, finite = isr.simplify(dags, for_fitting=True), np.isfinite(isr.evaluate(dags, X))
    before, after = _jacobian_ranks(dags, X, finite), _jacobian_ranks(simple, X, finite)
    clear = (before >= 0) & (after >= 0)
    return dags[clear], simple[clear], before[clear], after[clear]


def _jacobian_ranks(dags, X, finite):
    """Each row's rank by its free constants, at these points; -1 where that is not clear."""
    ranks, slopes = np.full(len(dags), -1), isr.differentiate(dags, X)
    values = isr.evaluate(dags, X)
    for row in range(len(dags)):
        columns = slopes[row][~dags.fixed[row]]
        usable = finite[row] & np.isfinite(values[row]) & np.isfinite(columns).all(axis=0)
        if usable.sum() < max(2 * len(columns), len(X) // 4):
            continue
        # A relative change of each constant, against the size of the value, at each sample.
        sizes = abs(dags.constants[row][~dags.fixed[row], None])
        with np.errstate(all="ignore"):
            columns = (columns * np.where(sizes > 0, sizes, 1))[:, usable]
            columns /= abs(columns).max(axis=0, initial=0) + abs(values[row, usable]) + 1e-300
        if np.isfinite(columns).all():
            singular = np.linalg.svd(columns, compute_uv=False) if len(columns) else np.zeros(0)
            if not ((singular > 1e-14) & (singular < 1e-7)).any():
                ranks[row] = (singular > 1e-10).sum()
    return ranks


def count_classes(dags, by_value=True):
    return len(isr.unique(dags, by_value).index)


def count_surplus(dags, X):
    """The free constants beyond the rank, in all rows, before and after simplifying."""
    dags, simple, ranks, _ = compare_ranks(dags, X)
    return int((count_free(dags) - ranks).sum()), int((count_free(simple) - ranks).sum())


def fits_values(model, source):
    """Whether one row over x can be fitted to another's values, on either of two ranges.

    A fit seldom carries a pole across the samples, and the second range lies beyond most poles.
    """
    for x in (np.linspace(0.3, 2.5, 24), np.geomspace(6, 40, 24)):
        y = isr.evaluate(source, x)[0]
        if np.isfinite(y).all():
            sizes = abs(y) + 1e-6
            options = {"restarts": 60, "max_iterations": 300, "tolerance": 1e-14}
            fitted = isr.fit_constants(model, x, y, weights=sizes**-2, **options).dags
            if (abs(isr.evaluate(fitted, x)[0] - y) < 1e-6 * sizes).all():
                return True
    return False


def list_misfits(a, b):
    """Those of two rows that cannot be fitted to the other."""
    return [model for model, source in ((a, b), (b, a)) if not fits_values(model, source)]


def is_held_to_a_sign(dag):
    """Whether it has the absolute value of constants. That is a constant, but never negative."""
    return bool(re.search(r"abs\([^x()]*\)", isr.to_infix(dag)[0]))


def draw_merged_pairs(trees, count):
    """Pairs of finite rows that have one family, from as many families as there are pairs."""
    trees = trees[np.isfinite(isr.evaluate(trees, [0.7, 9.0])).all(axis=1)]
    shapes = trees[isr.unique(trees, "fixed").index]
    shapes = shapes[np.random.default_rng(0).permutation(len(shapes))]
    families = isr.unique(isr.simplify(shapes, for_fitting=True), "fixed")
    chosen = np.flatnonzero(families.counts > 1)
    chosen = np.random.default_rng(0).choice(chosen, count, replace=False)
    rows = [np.flatnonzero(families.inverse == family)[:2] for family in chosen]
    return [(shapes[[first]], shapes[[second]]) for first, second in rows]


def count_free(dags):
    return np.array([np.count_nonzero(~flags) for flags in dags.fixed])


def renumbered(dags, seed):
    """The same DAGs, with nodes and edges in another order. First operands stay first."""
    rng, n_vars, rows = np.random.default_rng(seed), dags.n_vars, []
    for row in range(len(dags)):
        labels, edges = dags.labels[row], dags.edges[row]
        order = rng.permutation(len(labels))
        new = np.concatenate([np.arange(n_vars), n_vars + np.argsort(order)])
        ordered = np.flatnonzero(np.isin(labels, list(b"-/^>L=KIJ%0123456789"))) + n_vars
        leads = np.zeros(len(edges), bool)
        leads[np.unique(edges[:, 1], return_index=True)[1]] = True
        leads &= np.isin(edges[:, 1], ordered)
        shuffled = new[edges[np.argsort(rng.random(len(edges)) - leads)]]
        constants = (np.cumsum(labels == ord("k")) - 1)[order][labels[order] == ord("k")]
        given = dags.constants[row][constants], dags.fixed[row][constants]
        rows.append((bytes(labels[order]).decode(), shuffled.tolist(), *given))
    labels, edges, constants, fixed = map(list, zip(*rows, strict=True))
    return isr.DagBatch(
        labels, edges, None, constants, dags.operators, variables=dags.variables, fixed=fixed
    )


def differing_rows(one, other):
    """Where two batches are not the same DAGs, with the same bits and the same flags."""
    by_value = isr.keys(one) != isr.keys(other)
    by_flag = isr.keys(one, "fixed") != isr.keys(other, "fixed")
    return np.flatnonzero((by_value | by_flag).any(axis=1)).tolist()


@cache
def prefix_trees(size):
    """All trees of this many symbols over `TREE_TABLE`, a row of opcodes for each."""
    if size == 1:
        return np.array(_LEAVES, np.uint8)[:, None]
    bodies = [(_INV, prefix_trees(size - 1))]
    for left_size in range(1, size - 1):
        left, right = prefix_trees(left_size), prefix_trees(size - 1 - left_size)
        pairs = np.hstack([np.repeat(left, len(right), axis=0), np.tile(right, (len(left), 1))])
        bodies += [(operator, pairs) for operator in _BINARY]
    return np.vstack([np.insert(body, 0, operator, axis=1) for operator, body in bodies])


def tree_batches(max_size, chunk_size=200_000):
    """The trees of up to `max_size` symbols, with generic constants."""
    rng = np.random.default_rng(0)
    for size in range(1, max_size + 1):
        for first in range(0, len(prefix_trees(size)), chunk_size):
            rows = prefix_trees(size)[first : first + chunk_size]
            offsets = np.concatenate([[0], np.cumsum((rows == 1).sum(axis=1))])
            constants = isr.Ragged(rng.uniform(0.5, 2, offsets[-1]), offsets)
            yield isr.from_opcodes(rows, TREE_TABLE, constants=constants, variables=["x"])
