"""The ways in which fitted models give children: grown, reshaped, snapped, pruned and mutated."""

from typing import NamedTuple

import numpy as np

from isalsr_fast._base.ragged import join_ragged, offsets_of, rows_of_values, wrap_ragged
from isalsr_fast._base.threads import run_chunks
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import ADD, MUL, SUB
from isalsr_fast._kernels.search.grafting import FIXED, FREE
from isalsr_fast._search.terms import Terms, first_of_each, screen
from isalsr_fast._search.trees import Grammar, Trees, graft, is_constant, random_places, roots
from isalsr_fast._values.data import BoundData
from isalsr_fast._values.derivatives import differentiate
from isalsr_fast._values.fitting import FitOptions, fit_data

# To first order in a, these change v by a * t, and those by v * a * t. b is one over the size of t.
_SUMS = "add v mul a t", "add add v ~0 mul a t"
_FACTORS = (
    "mul v add ~1 mul a t",
    "div v sub ~1 mul a t",
    "mul mul ~1 v exp mul a t",
    "mul v sqrt add ~1 mul 2 mul a t",
    "div v sqrt sub ~1 mul 2 mul a t",
    "mul mul b v t",
)
_SAFE_CHANGE = 0.4  # no factor above has a pole or a root while a * t is less than this
# The screen compares y ** p with the model's, where 0 stands for the logarithm.
_POWERS = 1, 1, 0, 0, 2, -1
_N_DIRECTIONS, _N_INSERTIONS = 12, 8  # for each parent, as are the next
_N_RESHAPED, _N_FACTORED, _N_PRUNED, _N_MUTATED = 2, 4, 10, 16
_MOST_RESHAPED_COLUMNS, _LARGEST_EXPONENT = 10, 8
_RESHAPING = FitOptions(0, 0, 15, 1e-4)
_LARGEST_SNAPPED, _NEAR = 10, 0.05
_LARGEST_FACTOR = 5
_SCREEN_COST = 2_000_000  # nanoseconds


class Parents(NamedTuple):
    """Models, with arrays by the places of their subexpressions."""

    trees: Trees
    slopes: Array  # [place, sample]: of the model by the subexpression
    effects: Array  # the slopes times the subexpression's values
    mean: Array  # of those values, weighted by the slopes' squares
    magnitude: Array  # their root mean square, likewise


class Breeder:
    def __init__(
        self,
        grammar: Grammar,
        X: Array,
        data: BoundData,
        max_size: int,
        rng: np.random.Generator,
        workers: int | None,
    ) -> None:
        self._grammar, self._X, self._data = grammar, X, data
        self._max_size, self._rng, self._workers = max_size, rng, workers
        self._root_weights = np.ones(len(X)) if data.weights is None else np.sqrt(data.weights)
        self._mean_logs = np.log(abs(X)).mean(axis=0)
        calls = "{} v", "{} t", "mul a {} mul b v", "add mul a {} mul b v ~0", "mul v {} mul ~1 t"
        calls += ("mul a {} add mul b v ~1",)
        self._mutations = grammar.templates(
            *("t", "mul ~1 t", "add v ~0", "mul ~1 v", "pow v ~1", "mul a pow mul b v 2"),
            *("div a add mul b v ~1", "div v add mul b v ~1", "mul a pow ~2 mul b v"),
            *(call.format(name) for name in grammar.unary for call in calls),
            *(f"{name} {pair}" for name in grammar.binary for pair in ("v t", "t v")),
        )

    def breed(self, trees: Trees, terms: Terms) -> Trees:
        parents = self._examine(trees)
        children = [self._reshape(parents), self._snap(trees), self._factor(trees)]
        children += self._prune(parents)
        if len(terms.trees):
            children += [*self._grow(parents, terms), self._mutate(parents, terms)]
        return self._grammar.allowed(join_ragged(children))

    def _examine(self, trees: Trees) -> Parents:
        """Write each subexpression v as 0 + 1 * v, and differentiate by the 0 and the 1."""
        probes = np.zeros((len(trees.values), 5), trees.values.dtype)
        probes["opcode"], probes["value"] = (ADD, FREE, MUL, FREE, 0), (0, 0, 0, 1, 0)
        probes[:, -1] = trees.values
        dags = self._grammar.to_dags(wrap_ragged(probes.ravel(), trees.offsets * 5))
        by_constant = differentiate(dags, self._X, workers=1).values
        by_constant = np.where(np.isfinite(by_constant), by_constant, 0)
        first = offsets_of(2 + is_constant(trees))[:-1]
        slopes, effects = by_constant[first], by_constant[first + 1]
        total = np.square(slopes).sum(axis=1)
        mean = (slopes * effects).sum(axis=1) / total
        magnitude = np.sqrt(np.square(effects).sum(axis=1) / total)
        magnitude[~(np.isfinite(magnitude) & (magnitude > 0))] = 1
        return Parents(trees, slopes, effects, np.where(np.isfinite(mean), mean, 1), magnitude)

    def _some_places(self, trees: Trees, count: int) -> Array:
        return random_places(trees, np.arange(len(trees)).repeat(count), self._rng)

    def _grow(self, parents: Parents, terms: Terms) -> list[Trees]:
        """Insert the terms that the screen finds best, in each way that has the same slope."""
        rngs, squares = self._rng.spawn(len(parents.trees)), np.square(terms.shapes)

        def task(first: int, last: int, stop: Array) -> list[tuple[Array, ...]]:
            with np.errstate(all="ignore"):
                rows = range(first, last)
                return [self._insertions(parents, row, terms, squares, rngs[row]) for row in rows]

        chunks = run_chunks(task, np.full(len(rngs), _SCREEN_COST), self._workers)
        found = [one for chunk in chunks for one in chunk]
        as_factor, places, chosen, numbers = map(np.concatenate, zip(*found, strict=True))
        limits = np.where(as_factor, _SAFE_CHANGE / terms.largest[chosen], np.inf)
        numbers = np.nan_to_num(np.clip(numbers / terms.length[chosen], -limits, limits))
        children = []
        for texts, wanted in (_SUMS, as_factor == 0), (_FACTORS, as_factor == 1):
            templates = self._grammar.templates(*texts)
            at, which = np.nonzero(np.outer(wanted, np.ones(len(templates))))
            donors = terms.trees, roots(terms.trees)[chosen[at]]
            b = 1 / terms.largest[chosen[at]]
            children.append(
                graft(parents.trees, places[at], templates, which, *donors, numbers[at], b)
            )
        return children

    def _insertions(
        self, parents: Parents, row: int, terms: Terms, squares: Array, rng: np.random.Generator
    ) -> tuple[Array, ...]:
        """For one parent's best insertions: whether a factor, the place, the term, its number."""
        first, end = parents.trees.offsets[row : row + 2]
        residual, weights = self._compare(parents.effects[first], rng.choice(_POWERS))
        directions = np.concatenate([parents.slopes[first:end], parents.effects[first:end]])
        directions *= weights
        lengths = np.linalg.norm(directions, axis=1)
        usable = np.flatnonzero((lengths > 0) & (lengths < np.inf))
        jacobian = directions[usable[usable < end - first]]
        jacobian = jacobian[parents.trees[row]["opcode"][usable[usable < end - first]] == FREE]
        # The terms of a sum have one slope, and the factors of a product one effect.
        usable = usable[first_of_each(directions[usable] / lengths[usable, None])]
        usable = rng.permutation(usable)[:_N_DIRECTIONS]
        if not (len(usable) and np.isfinite(residual).all()):
            return (usable[:0],) * 4
        left, numbers = screen(terms.shapes, squares, directions[usable], jacobian, residual)
        sizes = terms.trees.lengths
        prices = sizes * rng.uniform(0, 0.06) + 100 * (sizes > self._max_size - (end - first))
        merits = np.log(left) + prices.astype(np.float32)
        # A few from each direction, so that one cannot crowd out the others.
        lines, shortlist, best = np.arange(len(usable)), [], []
        for rank in range(3):
            shortlist.append(merits.argmin(axis=1))
            best.append(merits[lines, shortlist[-1]] + 0.1 * rank)
            merits[lines, shortlist[-1]] = np.inf
        order = np.argsort(np.concatenate(best))[:_N_INSERTIONS]
        lines, chosen = order % len(usable), np.concatenate(shortlist)[order]
        as_factor, places = np.divmod(usable[lines], end - first)
        return as_factor, first + places, chosen, numbers[lines, chosen]

    def _compare(self, values: Array, power: int) -> tuple[Array, Array]:
        """The residual between powers of y and of the model, and the factor on its slopes."""
        y, weights = self._data.y, self._root_weights
        if power == 1:
            return (y - values) * weights, weights
        if not (y * values > 0).all():  # then only the weights can follow the power
            weights = weights / (abs(y) + np.median(abs(y)) + np.finfo(float).tiny)
            return (y - values) * weights, weights
        ratio = y / values
        weights = weights * (abs(values) / abs(values).max()) ** power
        return weights * (
            np.log(ratio) if power == 0 else (ratio**power - 1) / power
        ), weights / values

    def _reshape(self, parents: Parents) -> Trees:
        """Multiply two subexpressions by powers of all variables, fit those, and round them."""
        trees, rng = parents.trees, self._rng
        columns = rng.permutation(np.flatnonzero(np.isfinite(self._mean_logs)))
        columns = columns[:_MOST_RESHAPED_COLUMNS]
        rows = np.arange(len(trees)).repeat(_N_RESHAPED)
        hosts = trees[rows]
        outer, inner = np.sort([self._some_places(hosts, 1) - roots(hosts) for _ in "ab"], axis=0)
        outer[::_N_RESHAPED] = 0
        logs = "".join(f"add mul ~0 log abs x{column} " for column in columns)
        relaxed = self._grammar.write(f"mul exp {logs} ~0 v")
        probes = graft(hosts, roots(hosts) + inner, relaxed)
        probes = graft(probes, roots(probes) + outer, relaxed)
        dags = self._grammar.to_dags(probes)
        fit = fit_data(dags, self._data, _RESHAPING, workers=self._workers, progress=False)
        # Both sets of exponents are runs among the fitted constants; the rest are the host's own.
        width, before = len(columns) + 1, offsets_of(is_constant(probes))
        starts = roots(probes) + np.array([outer, inner + relaxed.lengths[0] - 1])
        runs = before[starts][:, :, None] + np.arange(width)
        fitted, symbols = fit.dags.constants.values, hosts.values.copy()
        symbols["value"][is_constant(hosts)] = np.delete(fitted, runs.ravel())
        hosts, exponents = wrap_ragged(symbols, hosts.offsets), fitted[runs]
        exponents[0, outer == inner] += exponents[1, outer == inner]
        exponents[1, outer == inner] = 0
        children, product = [], self._grammar.write("mul v t")
        for step in 1, 0.5:
            child = hosts
            for places, powers in (inner, exponents[1]), (outer, exponents[0]):
                texts = [self._product(columns, one, step) for one in powers]
                donors = self._grammar.write(*texts)
                child = graft(child, roots(child) + places, product, 0, donors, roots(donors))
            children.append(child)
        return join_ragged(children)

    def _product(self, columns: Array, exponents: Array, step: float) -> str:
        """A product of rounded powers, scaled to the fitted one. The last exponent is that of e."""
        rounded = np.round(exponents[:-1] / step) * step
        rounded[abs(rounded) > _LARGEST_EXPONENT] = 0
        scale = np.exp(exponents[-1] + (exponents[:-1] - rounded) @ self._mean_logs[columns])
        text = f"~{scale if 0 < scale < np.inf else 1}"
        for column, power in zip(columns.tolist(), rounded.tolist(), strict=True):
            factors = [f"x{column}"] * int(abs(power)) + [f"sqrt x{column}"] * (power % 1 > 0)
            for factor in factors:
                text = f"{'mul' if power > 0 else 'div'} {text} {factor}"
        return text

    def _snap(self, trees: Trees) -> Trees:
        """Fix a constant at the nearest half: each by itself, and all that are near one at once."""
        values, rows = trees.values["value"], rows_of_values(trees)
        nearest = np.round(2 * values) / 2 + 0.0
        snappable = (trees.values["opcode"] == FREE) & (abs(values) <= _LARGEST_SNAPPED)
        singles, near = np.flatnonzero(snappable), snappable & (abs(values - nearest) < _NEAR)
        children = join_ragged([trees, trees[rows[singles]]])
        moved = roots(children)[len(trees) :] + singles - roots(trees)[rows[singles]]
        places, symbols = np.concatenate([np.flatnonzero(near), moved]), children.values.copy()
        symbols["opcode"][places] = FIXED
        symbols["value"][places] = np.concatenate([nearest[near], nearest[singles]])
        return wrap_ragged(symbols, children.offsets)

    def _factor(self, trees: Trees) -> Trees:
        """Multiply each term of a sum by a subexpression, and divide the sum by it, or vice versa.

        The function stays, and simplifying cancels what it can.
        """
        sizes, rng = trees.values["size"], self._rng
        is_sum = np.isin(trees.values["opcode"], (ADD, SUB))
        places = np.flatnonzero(is_sum)
        places = rng.choice(places, _N_FACTORED * len(trees)) if len(places) else places
        rows = rows_of_values(trees)[places]
        inside = places + rng.integers(sizes[places])
        donors = np.where(rng.random(len(rows)) < 0.7, inside, random_places(trees, rows, rng))
        # A fitted constant would become several, each free of the others.
        kept = (sizes[donors] <= _LARGEST_FACTOR) & (trees.values["opcode"][donors] != FREE)
        places, rows, donors = places[kept], rows[kept], donors[kept]
        templates = self._grammar.write("mul v t", "div v t", "v")
        way, children = rng.integers(2, size=len(rows)), trees[rows]
        # Sums nest to the left. Going from the last term to the first, no place moves.
        link, going = places.copy(), np.ones(len(rows), bool)
        while going.any():
            term = np.where(is_sum[link], link + 1 + sizes[link + is_sum[link]], link)
            at = roots(children) + term - roots(trees)[rows]
            children = graft(children, at, templates, np.where(going, way, 2), trees, donors)
            going &= is_sum[link]
            link += going
        at = roots(children) + places - roots(trees)[rows]
        return graft(children, at, templates, 1 - way, trees, donors)

    def _prune(self, parents: Parents) -> list[Trees]:
        """Replace a subexpression by a constant, or by a multiple of one of its own parts."""
        trees, templates = parents.trees, self._grammar.templates
        places = np.unique(self._some_places(trees, _N_PRUNED))
        outer = places[trees.values["size"][places] > 1]
        inner = outer + 1 + self._rng.integers(trees.values["size"][outer] - 1)
        scales = parents.magnitude[outer] / parents.magnitude[inner]
        scales *= np.where(parents.mean[outer] * parents.mean[inner] < 0, -1, 1)
        return [
            graft(trees, places, templates("a"), a=parents.mean[places]),
            graft(trees, outer, templates("mul a t"), 0, trees, inner, scales),
            graft(trees, outer, templates("t"), 0, trees, inner),
        ]

    def _mutate(self, parents: Parents, terms: Terms) -> Trees:
        """Apply any template at any place. The donor is a small term, or the place's operand."""
        trees, rng = parents.trees, self._rng
        places = self._some_places(trees, _N_MUTATED)
        drawn = rng.integers(len(terms.trees), size=len(places)) * rng.random(len(places)) ** 4
        donors = join_ragged([trees, terms.trees[drawn.astype(int)]])
        own = (trees.values["size"][places] > 1) & (rng.random(len(places)) < 0.3)
        donor_places = np.where(own, places + 1, roots(donors)[len(trees) :])
        which = rng.integers(len(self._mutations), size=len(places))
        a = parents.magnitude[places] * np.where(parents.mean[places] < 0, -1, 1)
        b = rng.normal(0, 1, len(places)) / a
        return graft(trees, places, self._mutations, which, donors, donor_places, a, b)
