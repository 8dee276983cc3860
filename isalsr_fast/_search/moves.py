"""The ways in which fitted models give children: grown, reshaped, snapped, pruned and mutated."""

import numpy as np

from isalsr_fast._base.ragged import join_ragged, offsets_of, rows_of_values, wrap_ragged
from isalsr_fast._kernels.base.jit import Array
from isalsr_fast._kernels.dags.alphabet import ADD, SUB
from isalsr_fast._kernels.search.grafting import FIXED, FREE
from isalsr_fast._search.growing import grow
from isalsr_fast._search.parents import Parents, Setting, examine
from isalsr_fast._search.rewriting import rewrite
from isalsr_fast._search.terms import Terms
from isalsr_fast._search.trees import Trees, graft, is_constant, random_places, roots
from isalsr_fast._values.fitting import FitOptions, fit_data

_N_RESHAPED, _N_FACTORED, _N_PRUNED, _N_MUTATED = 2, 4, 10, 16  # for each parent
_MOST_RESHAPED_COLUMNS, _LARGEST_EXPONENT = 10, 8
_RESHAPING = FitOptions(0, 0, 15, 1e-4)
_LARGEST_SNAPPED, _NEAR = 10, 0.05
_LARGEST_FACTOR, _INSIDE_SHARE = 5, 0.7  # of factors that come from the sum itself
_OPERAND_SHARE = 0.3  # of a mutation's donors
_N_TRIES = 3  # of each random move, when shortening
_CALLS = (  # the mutations by each unary operator
    *("{} v", "{} t", "mul a {} mul b v", "add mul a {} mul b v ~0", "mul v {} mul ~1 t"),
    "mul a {} add mul b v ~1",
)


class Breeder:
    def __init__(self, setting: Setting) -> None:
        grammar, X, self._data, _, self._rng = self._setting = setting
        self._grammar = grammar
        self._mean_logs = np.log(abs(X)).mean(axis=0)
        self._mutations = grammar.templates(
            *("t", "mul ~1 t", "add v ~0", "mul ~1 v", "pow v ~1", "mul a pow mul b v 2"),
            *("div a add mul b v ~1", "div v add mul b v ~1", "mul a pow ~2 mul b v"),
            *(call.format(name) for name in grammar.unary for call in _CALLS),
            *(f"{name} {pair}" for name in grammar.binary for pair in ("v t", "t v")),
        )

    def breed(self, trees: Trees, terms: Terms) -> Trees:
        parents = examine(self._setting, trees)
        children = [self._reshape(parents), self._snap(trees), self._factor(trees)]
        children += self._prune(parents, np.unique(self._some_places(trees, _N_PRUNED)))
        if len(terms.trees):
            children += grow(self._setting, parents, terms)
            children += [rewrite(self._setting, parents, terms), self._mutate(parents, terms)]
        return self._grammar.allowed(join_ragged(children))

    def shorten(self, trees: Trees) -> Trees:
        """Only the children that may be smaller, but with every place pruned."""
        children = [self._snap(trees), *(self._factor(trees) for _ in range(_N_TRIES))]
        places = np.arange(len(trees.values)).repeat(_N_TRIES)
        children += self._prune(examine(self._setting, trees), places)
        return self._grammar.allowed(join_ragged(children))

    def _some_places(self, trees: Trees, count: int) -> Array:
        return random_places(trees, np.arange(len(trees)).repeat(count), self._rng)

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
        fit = fit_data(dags, self._data, _RESHAPING, workers=1, progress=False)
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
        donors = np.where(
            rng.random(len(rows)) < _INSIDE_SHARE, inside, random_places(trees, rows, rng)
        )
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

    def _prune(self, parents: Parents, places: Array) -> list[Trees]:
        """Replace a subexpression by a constant, or by a multiple of one of its own parts."""
        trees, templates = parents.trees, self._grammar.templates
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
        own = (trees.values["size"][places] > 1) & (rng.random(len(places)) < _OPERAND_SHARE)
        donor_places = np.where(own, places + 1, roots(donors)[len(trees) :])
        which = rng.integers(len(self._mutations), size=len(places))
        a = parents.magnitude[places] * np.where(parents.mean[places] < 0, -1, 1)
        b = rng.normal(0, 1, len(places)) / a
        return graft(trees, places, self._mutations, which, donors, donor_places, a, b)
